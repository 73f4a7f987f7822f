"""Confidence limits that several estimators use. All work elementwise."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from fishlearn._core._types import Floats

Limits = tuple[Floats, Floats]


def normal_quantile(level: float) -> float:
    return float(-special.ndtri((1 - level) / 2))


def profile_drop(level: float) -> float:
    """How far the log-likelihood falls from its peak to a limit."""
    return normal_quantile(level) ** 2 / 2


def reaching(limits: Any, estimate: ArrayLike, handled: ArrayLike) -> Floats:
    """Widen limits to take in any estimate, but never below the fish handled."""
    low, high = limits
    low = np.where(estimate < low, estimate, low)
    high = np.where(estimate > high, estimate, high)
    return np.maximum([low, high], handled)


def stretch(fish: Floats, handled: Floats | float, factor: Floats) -> Floats:
    """Multiply the uncaught part. Beyond any use, that is no limit at all."""
    with np.errstate(all="ignore"):
        uncaught = np.where(fish == handled, 0, (fish - handled) * factor)
    return np.where(uncaught > 1e7 * np.maximum(handled, 1), np.inf, handled + uncaught)


def of_sum(
    handled: Floats, abundance: Floats, limits: Floats, se: float, level: float
) -> Limits:
    """Limits for the sum of independent estimates.

    Their distances to their own limits add in squares (Zou and Donner 2008). That keeps
    too much skew when there are many, so the lognormal limits are taken if wider.
    One more fish allows for small parts whose own limits have no width.
    """
    total = abundance.sum()
    below, above = np.linalg.norm(limits - abundance, axis=1)
    low, high = lognormal(handled.sum(), total, se, level)
    low, high = np.fmin(total - below, low), np.fmax(total + above, high)
    return np.floor(low), np.ceil(high) + 1


def at_uncertain_odds(
    handled: Floats, odds: Floats, level: float, summed: bool
) -> Limits:
    """Limits for catches expanded by one estimated capture probability, or their sum.

    The rows of `odds` are those of being missed: estimated, least and most. The error
    of the catch and that of the odds add in squares.
    """
    with np.errstate(all="ignore"):
        uncaught = np.where(np.isinf(odds), np.inf, handled * odds)
        variance, one_more = uncaught[0] * (1 + odds[0]), odds[0]
        if summed:
            handled, uncaught, variance = (
                part.sum(axis=-1, keepdims=True)
                for part in (handled, uncaught, variance)
            )
            one_more = one_more.max(keepdims=True)
        low, high = whole_fish(
            handled, handled + uncaught[0], np.sqrt(variance), one_more, level
        )
        centre = handled + uncaught[0]
        low = centre - np.hypot(centre - low, uncaught[0] - uncaught[1])
        high = centre + np.hypot(high - centre, uncaught[2] - uncaught[0])
    return np.maximum(low, handled), high


def wald(estimate: ArrayLike, se: ArrayLike, level: float) -> Limits:
    half = normal_quantile(level) * np.asarray(se)
    with np.errstate(invalid="ignore"):
        return estimate - half, estimate + half


def lognormal(
    handled: ArrayLike, abundance: ArrayLike, se: ArrayLike, level: float
) -> Limits:
    """Lognormal on the fish never caught (Chao 1987), so never below the catch.

    With none uncaught it has no width. Below that, where there is no logarithm to
    take, it runs from the catch to the Wald half-width above the catch.
    """
    uncaught = np.subtract(abundance, handled)
    z = normal_quantile(level)
    with np.errstate(all="ignore"):
        factor = np.exp(z * np.sqrt(np.log1p((se / uncaught) ** 2)))
        low = np.where(uncaught <= 0, 0, uncaught / factor)
        high = np.where(uncaught <= 0, z * np.asarray(se), uncaught * factor)
    return handled + low, handled + high


def whole_fish(
    handled: Floats, abundance: Floats, se: Floats, missed_odds: Floats, level: float
) -> Limits:
    """Limits for a class of fish that may hold few or none.

    The fish never caught are taken as negative binomial, which they are when capture
    probability is known. The upper limit allows for one more fish in the catch, as
    exact binomial and Poisson limits do, and keeps the lognormal's longer tail.
    """
    uncaught = np.maximum(abundance - handled, 0)
    tail = (1 - level) / 2
    with np.errstate(all="ignore"):
        mean = uncaught + missed_odds
        variance = se**2 + missed_odds * (1 + missed_odds)
        low = _count_quantile(tail, uncaught, se**2)
        high = _count_quantile(1 - tail, mean, variance)
        long_tail = np.ceil(lognormal(0, mean, np.sqrt(variance), level)[1])
    # A long tail can leave the mean outside the quantiles.
    low = np.minimum(low, np.floor(uncaught))
    high = np.where(np.isinf(mean + variance), np.inf, np.maximum(high, long_tail))
    return handled + low, handled + high


def _count_quantile(probability: float, mean: Floats, variance: Floats) -> Floats:
    excess = np.maximum(variance / mean - 1, 1e-6)
    # The gamma is as good for large counts, and its quantile needs no search.
    large = np.round(
        special.gammaincinv(mean / (1 + excess), probability) * (1 + excess)
    )
    small = (mean > 1e-9) & (mean * (1 + excess) < 1e6)
    large[small] = stats.nbinom.ppf(
        probability, (mean / excess)[small], 1 / (1 + excess[small])
    )
    return np.where(mean <= 1e-9, 0, large)


def logit_limits(probability: Floats, se: Floats, level: float) -> Limits:
    with np.errstate(all="ignore"):
        spread = np.nan_to_num(se / (probability * (1 - probability)))
        low, high = wald(special.logit(probability), spread, level)
    return special.expit(low), special.expit(high)


def wilson(proportion: Floats, n: Floats, level: float) -> Limits:
    """Wilson's (1927) score interval. An infinite n gives it no width."""
    with np.errstate(all="ignore"):
        k = normal_quantile(level) ** 2 / n
        half = np.sqrt(k * proportion * (1 - proportion) + k * k / 4)
        low, high = ((proportion + k / 2 + side * half) / (1 + k) for side in (-1, 1))
    return np.clip(low, 0, proportion), np.clip(high, proportion, 1)


def percentile(replicates: Floats, level: float, *, unbounded: bool) -> Limits:
    """Percentiles down the first axis, where NaN is a replicate that failed.

    Abundance mostly fails by being too large to estimate. If `unbounded`, failures
    are therefore ranked above every other replicate for the upper limit.
    """
    ordered = np.sort(replicates, axis=0)
    n_good = np.sum(~np.isnan(ordered), axis=0)
    n_ranked = np.full_like(n_good, len(ordered)) if unbounded else n_good

    def at(rank: Floats) -> Floats:
        below, above = (
            np.take_along_axis(ordered, whole.astype(np.intp)[None], axis=0)[0]
            for whole in (np.floor(rank), np.ceil(rank))
        )
        value = below + (rank % 1) * (above - below)
        return np.where(np.isnan(value) & (n_good > 0), np.inf, value)

    tail = (1 - level) / 2
    return (
        at(np.asarray(tail * np.maximum(n_good - 1, 0))),
        at(np.asarray((1 - tail) * np.maximum(n_ranked - 1, 0))),
    )
