"""Test a Huggins fit for what its formula leaves out, and mark the strata affected."""

import numpy as np

from fishlearn._core._types import Floats
from fishlearn.base import Check, Finding, Remedy, Statuses
from fishlearn.counts import (
    HETEROGENEITY,
    RESPONSE,
    TURNOVER,
    Departures,
    Design,
    fewer_samples,
    find_departures,
)
from fishlearn.multipass._captures import CaptureHistories
from fishlearn.multipass._expressions import names_in, split_terms
from fishlearn.multipass._likelihood import ConditionalLikelihood, MaximumLikelihoodFit

ALLOWED_FOR = (
    "Some fish are caught more readily than the formula allows. The model's random "
    "effect allows for that, as far as it has the right shape. Chao's lower bound, in "
    "the summary, assumes no shape."
)


def departures_of(
    likelihood: ConditionalLikelihood, maximum: MaximumLikelihoodFit, abundance: Floats
) -> Departures:
    """Return the tests of a model with no random effect. `abundance` is by stratum."""
    cells, patterns = likelihood.cells, likelihood.cells.patterns
    design = Design(*likelihood.kernel_arrays, cells.occasion, patterns.stratum)
    return find_departures(
        design, patterns.rows, maximum.coef, maximum.penalty, abundance
    )


def assess_departures(
    statuses: Statuses,
    departures: Departures,
    histories: CaptureHistories,
    formula: str,
    se: Floats,
    *,
    has_effects: bool,
) -> list[Check]:
    """Return the checks that apply, and mark the strata in which a failure matters."""
    if histories.is_removal:
        remark = "In a removal that shows as a fall in capture probability."
        remedy = Remedy.of(method="bayesian", heterogeneity="normal")
    else:
        remark = "Add to the formula anything known that sets them apart, such as sex."
        remedy = Remedy.of("Or else use {}.", heterogeneity="normal")
    checks = {HETEROGENEITY: departures.check(HETEROGENEITY, remedy, remark=remark)}
    if histories.n_recaptures and departures.n_passes > 2:
        if "recapture" not in names_in(formula):
            checks[RESPONSE] = departures.check(RESPONSE, *response_remedies(formula))
        checks[TURNOVER] = departures.check(
            TURNOVER, *fewer_samples(departures.n_passes)
        )
    for departure, check in checks.items():
        if check.verdict == "fail" and departure == HETEROGENEITY and has_effects:
            checks[departure] = check._replace(advice=ALLOWED_FOR, remedies=())
        elif check.verdict == "fail":
            statuses.add(departures.weakens(departure, se), check.as_doubt())
    return list(checks.values())


def response_remedies(formula: str) -> list[Remedy]:
    """Return formulas with a response to capture, which the data can identify."""
    terms = split_terms(formula)
    kept = [term for term in terms if term != "occasion"]
    response = Remedy.of(formula=" + ".join([*kept, "recapture"]))
    if "occasion" in terms:
        return [response]
    wording = "Or if the passes differed in effort, use {}."
    return [response, Remedy.of(wording, formula=" + ".join(["occasion", *kept]))]


def note_lower_bounds(statuses: Statuses, bounds: Floats | None) -> None:
    """Give Chao's bound in every stratum that has one, even if it has no estimate."""
    if bounds is None:
        return
    for k in np.flatnonzero(np.isfinite(bounds)):
        bound = f"Chao's lower bound is {bounds[k]:,.0f} fish."
        statuses.append(int(k), [Finding.note("lower_bound", bound)])
