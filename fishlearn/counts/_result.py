"""What the record of a fit to tallies must offer, and helpers for making one."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
import pandas as pd

from fishlearn._core._removal import draw_removals
from fishlearn._core._types import Floats
from fishlearn._utils._parameters import check_choice
from fishlearn.base import Check, Finding, Status
from fishlearn.inference import lognormal_limits, wald_limits

# simulate(first, count) returns the total abundance in each of those replicates.
Simulator = Callable[[int, int], Floats]
# A plotted profile spans the interval at this level.
PLOTTED_LEVEL = 0.99
# An estimate must be this far below the catch for the gap not to be rounding error.
BELOW_CATCH = 1 - 1e-12
_FEW_UNCAUGHT = 5
BELOW_HANDLED = Finding.doubt("below_catch", "The estimate is below the fish handled.")


class TallyFit(Protocol):
    """The `result_` of an estimator for tallies. Its numbers are totals over sites."""

    handled: float
    abundance: float
    se: float
    #: How many independent estimates the total adds up.
    n_summed: int
    #: About how many counts one simulated survey holds.
    n_draws: int

    @property
    def status(self) -> Status: ...

    def confidence_interval(
        self, level: float, method: str = "auto"
    ) -> tuple[float, float]:
        """Return confidence limits for abundance."""

    def summary(self, level: float, method: str) -> pd.DataFrame:
        """Return the estimator's summary, without the status and the message."""

    def simulator(self, seed: int) -> Simulator:
        """Return a function that simulates surveys and estimates abundance in each."""

    def checks(self) -> list[Check]:
        """Return the checks of the method's own assumptions."""


def summary_row(fit: TallyFit, level: float, method: str, **own: Any) -> pd.DataFrame:
    """Return the summary of a fit to one site, followed by the `own` columns."""
    low, high = fit.confidence_interval(level, method)
    row = {"handled": fit.handled, "abundance": fit.abundance, "se": fit.se}
    row |= {"low": low, "high": high}
    return pd.DataFrame([row | own])


def lognormal_interval(fit: TallyFit, level: float, method: str) -> tuple[float, float]:
    """Return limits that are lognormal on the fish never caught, or else Wald's."""
    if check_choice(method, "method", ("auto", "lognormal", "wald")) == "wald":
        low, high = wald_limits(fit.abundance, fit.se, level)
    else:
        low, high = lognormal_limits(fit.handled, fit.abundance, fit.se, level)
    # Lognormal limits never include the catch, which may well be all the fish.
    if method == "auto" and fit.abundance - fit.handled < _FEW_UNCAUGHT:
        low, high = np.floor(low), np.ceil(high)
    return float(low), float(high)


def multinomial_sampler(
    fish: float, expected: Floats, seed: int
) -> Callable[[int, int], Floats]:
    """Return draw(first, count), which shares out `fish` among cells in each replicate.

    The cells have these `expected` numbers, and any other fish are never seen.
    """
    fish, means = max(fish, expected.sum()), expected.ravel()
    left = np.cumsum(means[::-1])[::-1] + (fish - means.sum())
    chances = np.minimum(means / np.maximum(left, 1e-300), 1)[None]

    def draw(first: int, count: int) -> Floats:
        counts = np.empty((count, *chances.shape))
        draw_removals(np.array([float(fish)]), chances, seed, first, counts)
        return counts.reshape(count, *expected.shape)

    return draw


def profile_grid(handled: float, low: float, high: float) -> Floats:
    """Return the abundances at which to plot a profile: the interval and a margin.

    A very long or unbounded interval is cut off at eight times its lower limit.
    """
    high = min(high, 8 * max(low, handled, 1))
    margin = 0.1 * (high - low)
    return np.linspace(max(handled, low - margin), high + margin + 3, 300)
