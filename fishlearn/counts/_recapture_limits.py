"""Confidence limits from recaptures, elementwise over sites."""

from collections.abc import Callable

import numpy as np
from scipy import special, stats

from fishlearn._core._types import Flags, Floats
from fishlearn.base._intervals import Limits

# Robson and Regier (1964): with this many, bias is very probably negligible.
ADEQUATE_RECAPTURES = 7
FEW_RECAPTURES = (
    f"With fewer than {ADEQUATE_RECAPTURES} recaptures the estimate is imprecise and "
    "may be biased. Mark or examine more fish."
)


def poisson_limits(count: Floats, level: float) -> Limits:
    tail = (1 - level) / 2
    low = np.where(count > 0, special.gammaincinv(count, tail), 0)
    return low, special.gammainccinv(count + 1, tail)


def clopper_pearson(successes: Floats, trials: Floats, level: float) -> Limits:
    tail, failures = (1 - level) / 2, trials - successes
    return (
        np.where(successes > 0, special.betaincinv(successes, failures + 1, tail), 0),
        np.where(
            failures > 0, special.betaincinv(successes + 1, failures, 1 - tail), 1
        ),
    )


def hypergeometric_limits(counts: Floats, level: float) -> Limits:
    """Every abundance at which neither tail of the recaptures is too small."""
    marked, caught, recaptured = counts
    tail, none = (1 - level) / 2, recaptured == 0

    def at_most(count: Floats, fish: Floats) -> Floats:
        return np.nan_to_num(stats.hypergeom.cdf(count, fish, marked, caught), nan=1)

    low = _first(lambda n: at_most(recaptured, n) >= tail, marked + caught - recaptured)
    beyond = _first(lambda n: none | (at_most(recaptured - 1, n) > 1 - tail), low)
    return low, np.where(none, np.inf, beyond - 1)


def _first(holds: Callable[[Floats], Flags], least: Floats) -> Floats:
    """The first whole number from `least` at which a lasting condition holds."""
    low, high = least - 1, least.copy()
    while not np.all(done := holds(high) | (high > 1e18)):
        low, high = np.where(done, low, high), np.where(done, high, 2 * high + 1)
    while np.any(
        open_ := ((middle := np.floor((low + high) / 2)) > low) & (middle < high)
    ):
        found = holds(np.where(open_, middle, high))
        low = np.where(open_ & ~found, middle, low)
        high = np.where(open_ & found, middle, high)
    return np.where(high > 1e18, np.inf, high)
