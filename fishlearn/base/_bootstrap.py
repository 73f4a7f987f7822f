"""The result of a bootstrap."""

import numpy as np

from fishlearn._core._types import Floats
from fishlearn.base import _intervals
from fishlearn.base._validation import check_level


def spread(replicates: Floats) -> Floats:
    """The standard deviation down the first axis, over the replicates that are not
    NaN."""
    n = np.sum(~np.isnan(replicates), axis=0)
    with np.errstate(all="ignore"):
        squares = (replicates - np.nansum(replicates, axis=0) / n) ** 2
        return np.where(n > 1, np.sqrt(np.nansum(squares, axis=0) / (n - 1)), np.nan)


class BootstrapResult:
    """Bootstrap replicates of abundance, from an estimator's ``bootstrap``.

    Attributes
    ----------
    abundance : ndarray of shape (n_resamples,)
        One estimate for each replicate; NaN where it gave none.
    se : float
        The standard deviation of the replicates that gave an estimate.
    n_failed : int
        How many gave none.
    """

    def __init__(self, abundance: Floats, handled: float) -> None:
        self.abundance = abundance
        self.se = float(spread(abundance))
        self.n_failed = int(np.isnan(abundance).sum())
        self._handled = handled

    def confidence_interval(self, level: float = 0.95) -> tuple[float, float]:
        """The percentile interval, never below the fish handled.

        Failed replicates count as larger than all the others, so `high` is infinite
        when they fill the upper tail.
        """
        limits = _intervals.percentile(
            self.abundance, check_level(level), unbounded=True
        )
        low, high = np.maximum(limits, self._handled)
        return float(low), float(high)

    def __repr__(self) -> str:
        low, high = self.confidence_interval()
        return (
            f"<{type(self).__name__}: {len(self.abundance):,} replicates, "
            f"{self.n_failed:,} failed, se {self.se:,.1f}, "
            f"95% interval {low:,.1f} to {high:,.1f}>"
        )
