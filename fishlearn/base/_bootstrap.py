"""The result of a bootstrap."""

from collections.abc import Callable
from copy import copy

import numpy as np
from sklearn.utils.validation import check_is_fitted

from fishlearn._core._types import Floats
from fishlearn.base import _intervals
from fishlearn.base._estimator import RandomState
from fishlearn.base._replicates import Run
from fishlearn.base._validation import check_choice, check_level


def spread(replicates: Floats) -> Floats:
    """The standard deviation down the first axis, leaving out NaN."""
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

    def confidence_interval(
        self, level: float = 0.95, method: str = "auto"
    ) -> tuple[float, float]:
        """Confidence limits, never below the fish handled.

        Failed replicates count as larger than all the others, so `high` is infinite
        when they fill the upper tail.

        Parameters
        ----------
        level : float, default=0.95
        method : {"auto", "percentile"}, default="auto"
            ``"auto"`` extends the percentiles where replicates repeat the estimate's
            own bias: for a bias-corrected spline, and for a sum of sites. It has no
            upper limit where the estimator's own interval has none.
        """
        level = check_level(level)
        limits = _intervals.percentile(self.abundance[:, None], level, unbounded=True)
        if check_choice(method, "method", ("auto", "percentile")) == "auto":
            limits = self._adjust(*limits, level)
        low, high = np.maximum(np.ravel(limits), self._handled)
        return float(low), float(high)

    def _adjust(self, low: Floats, high: Floats, level: float) -> _intervals.Limits:
        return low, high

    def __repr__(self) -> str:
        low, high = self.confidence_interval()
        return (
            f"<{type(self).__name__}: {len(self.abundance):,} replicates, "
            f"{self.n_failed:,} failed, se {self.se:,.1f}, "
            f"95% interval {low:,.1f} to {high:,.1f}>"
        )


class _TallyResult(BootstrapResult):
    """`bias` is the replicates' own, which they add to that of the estimate."""

    def __init__(
        self, abundance: Floats, handled: float, bias: float, model: "BootstrapMixin"
    ) -> None:
        super().__init__(abundance, handled)
        self._bias, self._own_limits = bias, copy(model).confidence_interval

    def _adjust(self, low: Floats, high: Floats, level: float) -> _intervals.Limits:
        if np.isinf(self._own_limits(level)[1]):
            high = high + np.inf
        # The estimate's bias is a little more than the replicates show.
        return low - 2.5 * max(self._bias, 0), high - 2.5 * min(self._bias, 0)


class BootstrapMixin:
    """For estimators whose replicates are only totals."""

    abundance_: float
    confidence_interval: Callable[..., tuple[float, float]]

    def _n_parts(self) -> int:
        """How many separate estimates the total adds up."""
        return 1

    def _handled(self) -> float:
        raise NotImplementedError

    def _replicator(self) -> tuple[Callable[[int, int, int], Floats], int]:
        """replicate(seed, first, count), and how many values one replicate draws."""
        raise NotImplementedError

    def bootstrap(
        self,
        n_resamples: int = 1000,
        *,
        random_state: RandomState = None,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> BootstrapResult:
        """Simulate surveys from the fit, and estimate total abundance from each.

        Parameters
        ----------
        n_resamples : int, default=1000
        random_state : int or NumPy generator, optional
            One seed gives one result, whatever `n_jobs` is.
        n_jobs : int, optional
            Threads; -1 for all the processors.
        progress : bool, default=False
            Show a progress bar on standard error.
        """
        check_is_fitted(self)
        run = Run.checked(n_resamples, random_state, n_jobs, progress)
        if np.isnan(self.abundance_):
            return BootstrapResult(np.full(run.n_resamples, np.nan), self._handled())
        replicate, cells = self._replicator()
        totals = run.collect(
            lambda first, count: replicate(run.seed, first, count), cells, most=4096
        )
        bias = 0.0
        if self._n_parts() > 1 and not np.isnan(totals).all():
            bias = float(np.nanmedian(totals)) - self.abundance_
        return _TallyResult(totals, self._handled(), bias, self)
