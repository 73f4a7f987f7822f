"""What the estimators share whose rows are sites."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from fishlearn._core._types import Flags, Floats
from fishlearn.base import _intervals
from fishlearn.base._bootstrap import BootstrapMixin
from fishlearn.base._errors import DataError
from fishlearn.base._estimator import AbundanceEstimator, common_columns
from fishlearn.base._statuses import Statuses
from fishlearn.base._validation import check_choice, check_level
from fishlearn.counts._tables import Tallies

_UNLIKE = 0.01


@dataclass
class Sites:
    """Estimates by site.

    The `sharing` sites use one capture probability. `shared_se` is the part of their
    standard error that comes from it, and so adds up over them. `source_se` is that
    part of the error of the other sites, from which it was learned.
    """

    tallies: Tallies
    handled: Floats
    abundance: Floats
    se: Floats
    statuses: Statuses
    sharing: Flags
    shared_se: Floats
    source_se: float
    columns: dict[str, Any] = field(default_factory=dict)
    usual_limits: Floats = field(default_factory=lambda: np.empty((2, 0)))  # if known

    def total_se(self) -> float:
        own = np.sum(self.se**2 - self.shared_se**2)
        shared = self.shared_se.sum()
        return float(np.sqrt(max(own, 0) + shared * (shared + 2 * self.source_se)))


class SiteEstimator(BootstrapMixin, AbundanceEstimator):
    _sites: Sites
    _INTERVALS: tuple[str, ...]

    def _read(self, X: Any) -> Tallies:
        raise NotImplementedError

    def _learn(self, tallies: Tallies) -> None:
        """Check the parameters, and estimate the capture probability to share."""
        raise NotImplementedError

    def _estimate(self, tallies: Tallies) -> Sites:
        raise NotImplementedError

    def _own_limits(self, level: float, method: str) -> _intervals.Limits:
        """For each site, by its own counts."""
        raise NotImplementedError

    def _shared_limits(
        self, level: float, method: str, summed: bool
    ) -> _intervals.Limits:
        """For each of the sharing sites, or for their sum."""
        raise NotImplementedError

    def _bias_of_sum(self, limits: Floats) -> tuple[float, float]:
        """How many fish too high, and too low, the sum may be. The sites' small biases
        add up faster than their errors do."""
        return 0, 0

    def _alike_pvalue(self) -> float:
        """The test that the sites which show capture probability have the same one."""
        raise NotImplementedError

    def _log_likelihood(self, tallies: Tallies) -> tuple[float, float]:
        """The total, and the number of fish that it is over."""
        raise NotImplementedError

    def fit(self, X: ArrayLike | pd.DataFrame, y: None = None) -> "SiteEstimator":
        """Estimate abundance at each site: a row of `X`, or all of a flat list."""
        tallies = self._read(X)
        self._learn(tallies)
        sites = self._sites = self._estimate(tallies)
        if sites.sharing.any():
            sites.statuses.doubt(
                sites.sharing & (self._alike_pvalue() < _UNLIKE),
                f"The sites differ in capture probability (P < {_UNLIKE}), but this "
                "estimate takes it to be the same at them all.",
            )
        self.n_features_in_ = tallies.values.shape[1]
        self.abundance_ = float(sites.abundance.sum())
        self.abundance_se_ = sites.total_se()
        self.status_, self.message_ = sites.statuses.overall(tallies.rows)
        sites.statuses.warn_of_failures(tallies.rows)
        return self

    def predict(self, X: ArrayLike | pd.DataFrame) -> Floats:
        """Abundance at each site of `X`.

        A site with only a first catch borrows the capture probability learned in
        ``fit``, as every site does if they were pooled.
        """
        check_is_fitted(self)
        tallies = self._read(X)
        sites = self._estimate(tallies)
        sites.statuses.warn_of_failures(tallies.rows)
        return sites.abundance

    def score(self, X: ArrayLike | pd.DataFrame, y: None = None) -> float:
        """The mean log-probability of when each fish of `X` was caught, given that it
        was, at the capture probability learned in ``fit``. Higher is better."""
        check_is_fitted(self)
        total, n_fish = self._log_likelihood(self._read(X))
        if n_fish == 0:
            raise DataError("X has no fish from a site with two samples or more.")
        return float(total / n_fish)

    def _limits(self, level: float, method: str) -> Floats:
        check_is_fitted(self)
        level, sites = check_level(level), self._sites
        if check_choice(method, "method", self._INTERVALS) == "wald":
            return np.array(_intervals.wald(sites.abundance, sites.se, level))
        limits = np.array(self._own_limits(level, method))
        if sites.sharing.any():
            limits[:, sites.sharing] = self._shared_limits(level, method, summed=False)
        return (
            _intervals.reaching(limits, sites.abundance, sites.handled)
            if method == "auto"
            else limits
        )

    def confidence_interval(
        self, level: float = 0.95, method: str = "auto"
    ) -> tuple[float, float]:
        """Confidence limits for abundance, summed over the sites.

        Parameters
        ----------
        level : float, default=0.95
        method : str, default="auto"
            The class lists them. :meth:`summary` gives each site's limits.
        """
        limits, sites = self._limits(level, method), self._sites
        own, abundance = ~sites.sharing, sites.abundance
        if len(abundance) == 1:
            low, high = limits[:, 0]
        elif not own.any() and method != "wald":
            low, high = np.ravel(self._shared_limits(level, method, summed=True))
        elif method in ("auto", "profile", "exact"):
            low, high = _intervals.of_sum(
                sites.handled, abundance, limits, self.abundance_se_, level
            )
            too_high, too_low = (
                self._bias_of_sum(limits) if method == "auto" else (0, 0)
            )
            low, high = low - too_high, high + too_low
        else:
            low, high = _intervals.wald(self.abundance_, self.abundance_se_, level)
        if method == "auto":
            low, high = _intervals.reaching(
                [low, high], self.abundance_, sites.handled.sum()
            )
        return float(low), float(high)

    def summary(self, level: float = 0.95, method: str = "auto") -> pd.DataFrame:
        """The estimate, its interval and its status, a row for each site."""
        low, high = self._limits(level, method)
        sites = self._sites
        columns = common_columns(sites.handled, sites.abundance, sites.se, (low, high))
        columns |= (
            sites.statuses.columns() | sites.columns | self._more_columns(level, method)
        )
        return pd.DataFrame(columns, index=sites.tallies.rows)

    def _more_columns(self, level: float, method: str) -> dict[str, Floats]:
        return {}

    def _handled(self) -> float:
        return float(self._sites.handled.sum())

    def _n_parts(self) -> int:
        return int(np.sum(~self._sites.sharing))

    def _stands_alone(self, X: Any) -> Flags:
        """The rows whose estimate is the same in a table as on its own."""
        raise NotImplementedError
