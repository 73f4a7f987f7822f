"""Test a Huggins fit for what its formula leaves out, and mark the strata affected."""

import numpy as np

from fishlearn._core._types import Floats
from fishlearn.base import Check, Statuses
from fishlearn.counts import (
    HETEROGENEITY,
    RESPONSE,
    TURNOVER,
    Departures,
    Design,
    find_departures,
)
from fishlearn.multipass._captures import CaptureHistories
from fishlearn.multipass._expressions import names_in
from fishlearn.multipass._likelihood import ConditionalLikelihood, MaximumLikelihoodFit

ALLOWED_FOR = (
    "Some fish are caught more readily than the formula allows. The model's random "
    "effect allows for that, as far as it has the right shape: compare ChaoEstimator."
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
    is_removal = histories.is_removal
    remedies = {
        HETEROGENEITY: "In a removal that shows as a fall in capture probability. Use "
        "BayesianHuggins with heterogeneity='normal'."
        if is_removal
        else "Add to the formula what sets them apart, such as sex, or else use "
        "heterogeneity='normal'."
    }
    if histories.n_recaptures and departures.n_passes > 2:
        if "recapture" not in names_in(formula):
            remedies[RESPONSE] = _response_remedy(formula)
        remedies[TURNOVER] = departures.fewer_samples
    checks = []
    for departure, remedy in remedies.items():
        check = departures.check(departure, remedy)
        if check.verdict == "fail" and departure == HETEROGENEITY and has_effects:
            check = check._replace(advice=ALLOWED_FOR)
        elif check.verdict == "fail":
            statuses.mark_weak(departures.weakens(departure, se), check.advice)
        checks.append(check)
    return checks


def _response_remedy(formula: str) -> str:
    """Return a formula with a response to capture, which the data can identify."""
    terms = [term.strip() for term in formula.lstrip("~ ").split(" + ")]
    kept = [term for term in terms if term not in ("occasion", "1")]
    remedy = f"Use formula={' + '.join([*kept, 'recapture'])!r}"
    if "occasion" in terms:
        return f"{remedy}, and if the passes differed in effort, add occasion to it."
    passes = " + ".join(["occasion", *kept])
    return f"{remedy}; or if the passes differed in effort, formula={passes!r}."


def note_lower_bounds(statuses: Statuses, bounds: Floats | None) -> None:
    """Give Chao's bound in every stratum that has one, even if it has no estimate."""
    if bounds is None:
        return
    for k in np.flatnonzero(np.isfinite(bounds)):
        bound = f"Chao's lower bound is {bounds[k]:,.0f} fish."
        statuses.message[k] = f"{statuses.message[k]} {bound}".strip()
