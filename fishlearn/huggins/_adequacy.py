"""Judge each stratum of a Huggins fit, and name the term or the lengths at fault."""

import numpy as np

from fishlearn._core._types import Flags, Floats
from fishlearn.base._smoothing import SMOOTHING_FLOOR
from fishlearn.base._statuses import Statuses
from fishlearn.huggins._fit import Expansion, Fit

# Standard errors of the logarithm of the number never caught.
_IMPRECISE, _UNBOUNDED = 0.5, 10.0
# Fish this many times harder to catch than the median one should not make this share.
_RARELY_CAUGHT, _MOST_SHARE = 10, 0.1
# A variance of a scaled coefficient that only one on its way to infinity has.
INFINITE = 1e6


def judge(expansion: Expansion, n_strata: int, searched: bool) -> Statuses:
    fit, kinds = expansion.fit, expansion.fit.kinds
    statuses = Statuses(n_strata)
    plain = Expansion(fit, expansion.counts, fit.plain_odds)
    gradient = plain.gradient(kinds.stratum[kinds.of_row], n_strata)
    uncaught = np.bincount(kinds.stratum, kinds.fish * plain.odds, n_strata)
    gradient /= np.maximum(uncaught, 1e-300)[:, None]
    spread = np.sqrt(
        np.maximum(np.sum(gradient @ fit.covariance * gradient, axis=1), 0)
    )
    strata = np.arange(n_strata)
    handled = np.bincount(kinds.stratum, kinds.fish, n_strata)
    statuses.fail(~np.isin(strata, kinds.stratum), "no_catch", "No fish was caught.")
    _fail_undetermined(statuses, fit)
    for k in np.flatnonzero(
        ~(spread < _UNBOUNDED) & (uncaught > 0.01) & ~statuses.failed
    ):
        statuses.fail(strata == k, *_describe_unbounded(fit, int(k), gradient[k]))
    statuses.fail(
        np.full(n_strata, not fit.peak.converged),
        "not_converged",
        "The fit did not settle. Use a simpler formula.",
    )
    for k in np.flatnonzero(~statuses.failed):
        if doubt := _describe_rare_fish(expansion, kinds.stratum == k):
            statuses.doubt(strata == k, doubt)
    statuses.doubt(
        (spread > _IMPRECISE) & (spread * uncaught > np.maximum(0.1 * handled, 1)),
        "The number of fish never caught is very uncertain. Rely on the interval; more "
        "passes, more marks or a simpler formula would narrow it.",
    )
    statuses.doubt(
        ~(spread < _UNBOUNDED),
        "Capture probability on some pass is estimated as 1, so the interval has no "
        "width. Compare a simpler formula.",
    )
    if np.any((kinds.lengths <= 0) & kinds.made & (kinds.first_length > 0)[:, None]):
        statuses.doubt(
            np.ones(n_strata, dtype=bool),
            "Growth projects some fish back to a length of 0 or less. Check that its "
            "asymptote has the unit of the lengths, and its days.",
        )
    everywhere = np.ones(n_strata, dtype=bool)
    if searched and fit.smoothing <= SMOOTHING_FLOOR * 1.001:
        statuses.doubt(
            everywhere,
            "The search for smoothing ended on its floor, so the curve may be "
            "following noise.",
        )
    if np.any(lost := fit.terms.whole_terms(~fit.kept)):
        statuses.doubt(
            everywhere,
            f"The data do not identify {fit.terms.name_terms(lost)}, which never "
            "varies or repeats other terms, and so had no part in the fit.",
        )
    if np.any(infinite := infinite_columns(fit)):
        statuses.note(
            everywhere,
            f"A coefficient of {fit.terms.name_terms(infinite)} is infinite, as on a "
            "pass that caught nothing; abundance does not depend on it.",
        )
    return statuses


def _among_columns(fit: Fit, chosen: Flags) -> Flags:
    columns = np.zeros(len(fit.kept), dtype=bool)
    columns[fit.kept] = chosen
    return columns


def infinite_columns(fit: Fit) -> Flags:
    return _among_columns(
        fit, (np.diag(fit.covariance) > INFINITE) & (fit.peak.penalty == 0)
    )


def _fail_undetermined(statuses: Statuses, fit: Fit) -> None:
    if not fit.undetermined.size:
        return
    cells, n = fit.problem.cells, len(statuses.code)
    shift = np.abs(fit.problem.design @ fit.undetermined).max(axis=1) * ~cells.recapture
    affected = np.bincount(cells.kinds.stratum[cells.kind], shift > 1e-4, n) > 0
    single = np.bincount(cells.kinds.stratum, cells.kinds.made.sum(axis=1) > 1, n) == 0
    statuses.fail(
        affected & single, "too_few_passes", "One pass cannot show capture probability."
    )
    columns = _among_columns(fit, np.abs(fit.undetermined).max(axis=1) > 1e-4)
    statuses.fail(
        affected,
        "unidentified",
        f"The data do not identify {fit.terms.name_terms(columns)}: other values fit "
        "as well and give another abundance. A probability for each pass needs "
        "recaptures that share it, so leave out occasion or recapture.",
    )


def _describe_unbounded(fit: Fit, stratum: int, gradient: Floats) -> tuple[str, str]:
    kinds = fit.kinds
    these = kinds.stratum == stratum
    if _median(fit.plain_odds[these], kinds.fish[these]) < 1e3:
        hardest = these & (fit.plain_odds > 0.01 * fit.plain_odds[these].max())
        return "separation", (
            f"{_describe_fish(fit, hardest)} falls to 0, so abundance has no finite "
            "estimate. Use a simpler formula, or leave those fish out."
        )
    if not kinds.trials[these, 1].any():
        return (
            "no_depletion",
            "The catches do not fall, so abundance has no upper limit.",
        )
    if not kinds.successes[these, 1].any():
        return (
            "no_recaptures",
            "No fish was recaptured, so abundance has no upper limit.",
        )
    direction = np.abs(fit.covariance @ gradient)
    terms = fit.terms.name_terms(
        _among_columns(fit, direction > 0.05 * direction.max())
    )
    return "unidentified", (
        f"The data do not identify {terms}: the likelihood goes on rising as abundance "
        "grows without limit. Use a simpler formula."
    )


def _median(values: Floats, fish: Floats) -> float:
    return float(np.quantile(values, 0.5, weights=fish, method="inverted_cdf"))


def _describe_fish(fit: Fit, these: Flags) -> str:
    lengths = fit.kinds.first_length
    text = f"The capture probability of {fit.kinds.fish[these].sum():,.0f} fish"
    if fit.terms.length is None:
        return (
            f"{text} with some values of {', '.join(fit.terms.levels) or 'the formula'}"
        )
    small = lengths < _median(lengths, fit.kinds.fish)
    ends = [lengths[these & side] for side in (small, ~small) if np.any(these & side)]
    spans = [
        f"{end.min():g}" + f" to {end.max():g}" * bool(np.ptp(end)) for end in ends
    ]
    return f"{text} of lengths {' and '.join(spans)}"


def _describe_rare_fish(expansion: Expansion, these: Flags) -> str | None:
    fit = expansion.fit
    fish, plain = fit.kinds.fish * these, 1 + fit.plain_odds
    rare = these & (plain > _RARELY_CAUGHT * _median(plain[these], fish[these]))
    share = (fish * plain)[rare].sum() / (fish @ plain)
    if share <= _MOST_SHARE:
        return None
    return (
        f"{_describe_fish(fit, rare)} is only {1 / plain[rare].min():.2g} or less over "
        f"all the passes, yet they make {share:.0%} of the estimate"
        + (
            " before its bias correction"
            if expansion.odds is not fit.plain_odds
            else ""
        )
        + ". Consider leaving them out, or a simpler formula."
    )
