"""Give each stratum of a Huggins fit a status that names what is at fault."""

import numpy as np
from scipy.sparse import csr_array

from fishlearn._core._types import Flags, Floats
from fishlearn.base import (
    SMOOTHING_FLOOR,
    Finding,
    Remedy,
    Statuses,
    warn,
)
from fishlearn.counts import (
    ADEQUATE_RECAPTURES,
    SURE_CATCH,
    TOO_FEW_RECAPTURES,
)
from fishlearn.multipass._abundance import HorvitzThompson
from fishlearn.multipass._captures import CaptureData, CaptureHistories
from fishlearn.multipass._cells import RECAPTURE, CovariatePatterns
from fishlearn.multipass._expressions import names_in
from fishlearn.multipass._fit import HugginsFit

# Standard errors of the logarithm of the number of fish never caught.
_IMPRECISE, _UNBOUNDED = 0.5, 10.0
# Imprecision matters only if the standard error is above this share of the catch.
_NOTABLE_ERROR = 0.1
# Fish this many times harder to catch than the median one should not make up more than
# this share of the estimate.
_RARELY_CAUGHT, _MAX_RARE_SHARE = 10, 0.1
# A unit step in an unidentified direction moves an affected logit by more than this.
_NEGLIGIBLE_SHIFT = 1e-4
# A Huggins estimate is weak if its upper 95% limit is over this many times it.
WIDEST = 3

NOT_SETTLED = "The fit did not settle. Use a simpler formula."
ONE_PASS = "One pass cannot show capture probability."
RUNAWAY = Finding.failure(
    "unidentified",
    "The likelihood goes on rising as some fish become impossible to catch, so "
    "abundance has no finite estimate.",
    Remedy.of(
        "For one that a prior makes finite, use {}.",
        method="bayesian",
        heterogeneity="normal",
    ),
)


def informative_recaptures(histories: CaptureHistories, formula: str) -> float | None:
    """Return the number of recaptures, if they are what shows capture probability.

    Return None if the fall in the catch shows it instead: that is so if most fish were
    removed, or if the formula gives recaptures a probability of their own.
    """
    if histories.is_removal or "recapture" in names_in(formula):
        return None
    return histories.n_recaptures


def assess_strata(
    statuses: Statuses,
    estimate: HorvitzThompson,
    recaptures: float | None,
    *,
    reml: bool,
) -> None:
    """Add the faults of each stratum. `reml` says if REML chose the smoothing."""
    n_strata = len(statuses)
    fit, rows = estimate.fit, estimate.fit.patterns.source
    handled = np.bincount(rows.stratum, rows.counts, n_strata)
    by_row = rows.counts * fit.row_odds
    uncaught = np.bincount(rows.stratum, by_row, n_strata)
    gradient = fit.patterns.row_map.sum_rows(
        fit.sensitivity, by_row, rows.stratum, n_strata
    )
    gradient /= np.maximum(uncaught, 1e-300)[:, None]
    log_variance = np.sum(gradient @ fit.covariance * gradient, axis=1)
    log_se = np.sqrt(np.maximum(log_variance, 0))
    unbounded = ~(log_se < _UNBOUNDED)

    strata, everywhere = np.arange(n_strata), np.ones(n_strata, dtype=bool)
    statuses.fail(handled == 0, "no_catch", "No fish was caught.")
    _fail_unidentified(statuses, fit)
    for k in np.flatnonzero(unbounded & (uncaught > 0.01) & ~statuses.failed):
        failure = _explain_unbounded(fit, int(k), gradient[k])
        statuses.add(strata == k, failure)
    if not fit.maximum.converged:
        statuses.fail(everywhere, "not_converged", NOT_SETTLED)

    if recaptures is not None and recaptures < ADEQUATE_RECAPTURES:
        statuses.add(everywhere, TOO_FEW_RECAPTURES)
    for k in np.flatnonzero(~statuses.failed):
        if weakness := _describe_rare_fish(estimate, rows.stratum == k):
            statuses.add(strata == k, Finding.doubt("rarely_caught", weakness))
    notable = log_se * uncaught > np.maximum(_NOTABLE_ERROR * handled, 1)
    statuses.add(
        (log_se > _IMPRECISE) & notable,
        Finding.width(
            "imprecise",
            "The number of fish never caught is very uncertain. Rely on the interval; "
            "more passes, more marks or a simpler formula would narrow it.",
        ),
    )
    statuses.add(
        unbounded,
        Finding.doubt(
            "certain_capture",
            "Capture probability on some pass is estimated as 1, so the interval has "
            "no width. Compare a simpler formula.",
        ),
    )
    _assess_model(statuses, fit, reml=reml)


def assess_empty_passes(
    statuses: Statuses, captures: CaptureData, formula: str
) -> None:
    """Warn of an empty pass among full ones, if the formula takes them as alike."""
    histories, made = captures.histories, captures.sampling.made
    if "occasion" in names_in(formula) or histories.is_removal:
        return
    n_strata, n_histories = len(made), len(histories.codes)
    cells = captures.stratum, histories.which
    fish = csr_array((histories.counts, cells), shape=(n_strata, n_histories))
    catches = fish @ histories.caught.astype(np.float64)
    mean = catches.sum(axis=1) / np.maximum(made.sum(axis=1), 1)
    empty = made & (catches == 0) & (mean > SURE_CATCH)[:, None]
    for k in np.flatnonzero(empty.any(axis=0)):
        message = (
            f"No fish was caught on pass {k + 1}, though the formula takes it to be "
            "like the others. If it was not made, leave it out or write . for it. If "
            "it was, add occasion to the formula."
        )
        statuses.add(empty[:, k], Finding.doubt("empty_pass", message))
        warn(message)


def assess_growth(statuses: Statuses, patterns: CovariatePatterns) -> None:
    """Mark every stratum if growth gives any fish an impossible length."""
    shrunk_away = (patterns.lengths <= 0) & (patterns.first_length > 0)[:, None]
    if np.any(shrunk_away & patterns.made):
        statuses.add(
            np.ones(len(statuses), dtype=bool),
            Finding.doubt(
                "growth",
                "Growth projects some fish back to a length of 0 or less. Check that "
                "its asymptote has the unit of the lengths, and its days.",
            ),
        )


def note_growth_before_capture(statuses: Statuses, patterns: CovariatePatterns) -> None:
    """Note the strata whose size structure is shifted by growth before capture.

    That is so if their mean length moved by over half of its standard error.
    """
    rows, n = patterns.source, len(statuses)
    if rows.sampling.growth is None:
        return
    length = rows.length
    gain = length - patterns.lengths_at("first pass")
    if not np.any(gain > 0):
        return
    fish, gained, total, squares = (
        np.bincount(rows.stratum, rows.counts * value, n)
        for value in (1, gain, length, length**2)
    )
    statuses.add(
        (2 * gained) ** 2 > squares - total**2 / np.maximum(fish, 1),
        Finding.note(
            "growth",
            "Fish grew noticeably before their first capture, which shifts the length "
            "frequency and PSD. For those, use length_at='first pass'.",
        ),
    )


def _assess_model(statuses: Statuses, fit: HugginsFit, *, reml: bool) -> None:
    """Add the faults of growth, smoothing and terms, which all the strata share."""
    everywhere = np.ones(len(statuses), dtype=bool)
    assess_growth(statuses, fit.patterns)
    if reml and fit.smoothing <= SMOOTHING_FLOOR * 1.001:
        statuses.add(
            everywhere,
            Finding.doubt(
                "smoothing_floor",
                "The search for smoothing ended on its floor, so the curve may be "
                "following noise.",
            ),
        )
    if np.any(dropped := fit.terms.whole_terms(~fit.kept)):
        statuses.add(
            everywhere,
            Finding.doubt(
                "dropped_term",
                f"The data do not identify {fit.terms.name_terms(dropped)}, which "
                "never varies or repeats other terms, and so had no part in the fit.",
            ),
        )
    if np.any(infinite := fit.infinite_columns()):
        statuses.add(
            everywhere,
            Finding.note(
                "infinite_coefficient",
                f"A coefficient of {fit.terms.name_terms(infinite)} is infinite, as on "
                "a pass that caught nothing; abundance does not depend on it.",
            ),
        )


def _fail_unidentified(statuses: Statuses, fit: HugginsFit) -> None:
    """Fail the strata whose first captures depend on unidentified coefficients."""
    if not fit.unidentified.size:
        return
    cells, patterns, n = fit.likelihood.cells, fit.patterns, len(statuses)
    shift = np.abs(fit.likelihood.design @ fit.unidentified).max(axis=1)
    shifted = (shift > _NEGLIGIBLE_SHIFT) & ~cells.recapture
    affected = np.bincount(patterns.stratum[cells.pattern], shifted, n) > 0
    single = np.bincount(patterns.stratum, patterns.made.sum(axis=1) > 1, n) == 0
    statuses.fail(affected & single, "too_few_passes", ONE_PASS)
    involved = np.abs(fit.unidentified).max(axis=1) > _NEGLIGIBLE_SHIFT
    terms = fit.terms.name_terms(fit.formula_columns(involved))
    statuses.fail(
        affected,
        "unidentified",
        f"The data do not identify {terms}: other values fit as well and give another "
        "abundance. A probability for each pass needs recaptures that share it, so "
        "leave out occasion or recapture.",
    )


def _explain_unbounded(fit: HugginsFit, stratum: int, gradient: Floats) -> Finding:
    """Return the reason why a stratum's abundance has no finite estimate."""
    if fit.effects.size:  # the model without them had an estimate
        return RUNAWAY
    patterns, rows, odds = fit.patterns, fit.patterns.source, fit.row_odds
    in_stratum = rows.stratum == stratum
    # If the median fish can be caught, the fault lies with only some of the fish.
    if _median(odds[in_stratum], rows.counts[in_stratum]) < 1e3:
        hardest = in_stratum & (odds > 0.01 * odds[in_stratum].max())
        return Finding.failure(
            "separation",
            f"{_describe_fish(fit, hardest)} falls to 0, so abundance has no finite "
            "estimate. Use a simpler formula, or leave those fish out.",
        )
    no_limit = "so abundance has no upper limit."
    if not patterns.trials[patterns.stratum == stratum, RECAPTURE].any():
        return Finding.failure("no_depletion", f"The catches do not fall, {no_limit}")
    if not patterns.successes[patterns.stratum == stratum, RECAPTURE].any():
        return Finding.failure("no_recaptures", f"No fish was recaptured, {no_limit}")
    direction = np.abs(fit.covariance @ gradient)
    involved = fit.formula_columns(direction > 0.05 * direction.max())
    return Finding.failure(
        "unidentified",
        f"The data do not identify {fit.terms.name_terms(involved)}: the likelihood "
        "goes on rising as abundance grows without limit. Use a simpler formula.",
    )


def _median(values: Floats, fish: Floats) -> float:
    return float(np.quantile(values, 0.5, weights=fish, method="inverted_cdf"))


def _describe_fish(fit: HugginsFit, chosen: Flags) -> str:
    """Return the subject of a sentence about the `chosen` rows."""
    lengths, fish = fit.patterns.source.length, fit.patterns.source.counts
    text = f"The capture probability of {fish[chosen].sum():,.0f} fish"
    if fit.terms.length is None:
        covariates = ", ".join(fit.terms.levels) or "the formula"
        return f"{text} with some values of {covariates}"
    small = lengths < _median(lengths, fish)
    spans = [
        f"{end.min():g} to {end.max():g}" if np.ptp(end) else f"{end.min():g}"
        for end in (lengths[chosen & small], lengths[chosen & ~small])
        if len(end)
    ]
    return f"{text} of lengths {' and '.join(spans)}"


def _describe_rare_fish(estimate: HorvitzThompson, in_stratum: Flags) -> str | None:
    """Return a warning if rarely caught fish make up much of a stratum's estimate."""
    fit = estimate.fit
    fish, weight = np.where(in_stratum, estimate.counts, 0), 1 + fit.row_odds
    # The median needs a sort, which its least value usually makes needless.
    may_be_rare = weight > _RARELY_CAUGHT * weight[in_stratum].min()
    if fish @ (weight * may_be_rare) <= _MAX_RARE_SHARE * (fish @ weight):
        return None
    typical = _median(weight[in_stratum], fish[in_stratum])
    rare = in_stratum & (weight > _RARELY_CAUGHT * typical)
    share = (fish * weight)[rare].sum() / (fish @ weight)
    if share <= _MAX_RARE_SHARE:
        return None
    when = " before its bias correction" if estimate.correct_bias else ""
    return (
        f"{_describe_fish(fit, rare)} is only {1 / weight[rare].min():.2g} or less "
        f"over all the passes, yet they make {share:.0%} of the estimate{when}. "
        "Consider leaving them out, or a simpler formula."
    )
