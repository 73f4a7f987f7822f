"""Removal with a different capture probability on the first pass."""

import numpy as np
from scipy.special import xlog1py, xlogy

from fishlearn._core._removal import Removal
from fishlearn._core._types import Floats
from fishlearn.base import _intervals
from fishlearn.counts._removal_estimator import RemovalEstimator
from fishlearn.counts._removal_series import Series, caught_at_all
from fishlearn.counts._shared_probability import single_catch_variance
from fishlearn.counts._sites import Sites
from fishlearn.counts._tables import Tallies


class SchnuteRemoval(RemovalEstimator):
    """Removal abundance when the first pass catches differently (Schnute 1983).

    It needs three passes or more, and is much less precise than
    :class:`ZippinRemoval`, whose data, intervals and attributes it has. The estimate
    and its limits are not rounded to whole fish. A single catch borrows the first
    pass's capture probability.

    Attributes
    ----------
    first_probability_ : float
        Capture probability in the first pass, for the sites together.
    capture_probability_ : float
        That in each later pass.

    Examples
    --------
    >>> round(SchnuteRemoval().fit([45, 11, 18, 8]).abundance_, 1)
    123.6
    """

    _method = Removal.CONTINUOUS
    _first_apart = True

    def __init__(self) -> None:
        pass

    def _check_parameters(self) -> None:
        pass

    def _first_probability(self, series: Series, p: Floats, n_blocks: int) -> Floats:
        """In each block of sites, given its capture probability in later passes."""
        able = (series.passes > 1).reshape(n_blocks, -1)
        first = np.sum(series.table[:, 3].reshape(able.shape), axis=1, where=able)
        if able[0].sum() == 1:
            return first / series.estimate(self._method)[able.ravel()]
        with np.errstate(all="ignore"):
            seen = caught_at_all(p[:, None], series.passes.reshape(able.shape))
            left = np.sum(series.total.reshape(able.shape) / seen, axis=1, where=able)
            return np.where((p > 0) & (first > 0), first / (first + left), np.nan)

    def _learn(self, tallies: Tallies) -> None:
        super()._learn(tallies)
        series, shared = self._shared.series, self._shared
        p1 = self._first_probability(series, np.array([shared.p]), 1)[0]
        self.first_probability_ = float(p1) if p1 > 0 else np.nan
        able = series.passes > 1
        with np.errstate(all="ignore"):
            left = series.total[able] / caught_at_all(shared.p, series.passes[able])
            from_p = shared.errors(left, series.passes[able])[1].sum()
            fish = series.table[able, 3].sum() / p1
            self._first_variance = p1 * (1 - p1) / fish + (p1 * from_p / fish) ** 2

    def _expand(self, series: Series, p: Floats | float) -> Floats:
        return series.handled / self.first_probability_

    def _estimate(self, tallies: Tallies) -> Sites:
        sites, p1 = super()._estimate(tallies), self.first_probability_
        fish, single = sites.abundance, sites.sharing
        mse = self._first_variance / p1**4
        sites.se[single] = np.sqrt(
            single_catch_variance(fish[single], p1, mse, mse * p1)
        )
        sites.shared_se[single] = fish[single] * p1 * np.sqrt(mse)
        with np.errstate(all="ignore"):
            first = np.where(single, p1, tallies.values[:, 0] / fish)
            variance = first * (1 - first) / fish + (first * sites.se / fish) ** 2
        variance[single] = self._first_variance
        sites.columns |= {"p_first": first, "p_first_se": np.sqrt(variance)}
        series = self._series(tallies.values)
        sites.statuses.doubt(
            ~single & ~series.falls,
            "The catches after the first do not fall, so they say little about how "
            "many fish were left.",
        )
        return sites

    def _profile(self, series: Series, level: float, cautious: bool) -> Floats:
        limits = super()._profile(series, level, cautious)
        # With no later catch, later passes may not have worked at all.
        limits[1, (series.total == 0) & (series.passes > 1)] = np.inf
        return limits

    def _shared_limits(
        self, level: float, method: str, summed: bool
    ) -> _intervals.Limits:
        sites = self._sites
        p1 = self.first_probability_
        with np.errstate(all="ignore"):
            spread = np.sqrt(self._first_variance) / (p1 * (1 - p1))
            factor = np.exp(_intervals.normal_quantile(level) * np.nan_to_num(spread))
            ends = (1 - p1) / p1 * np.array([1, 1 / factor, factor])
        if not self._shared.limits(level)[0] > 0:
            ends[2] = np.inf
        handled = sites.handled[sites.sharing]
        odds = np.outer(ends, np.ones(len(handled)))
        return _intervals.at_uncertain_odds(handled, odds, level, summed)

    def _log_likelihood(self, tallies: Tallies) -> tuple[float, float]:
        series, p1 = self._series(tallies.values), self.first_probability_
        later, _ = super()._log_likelihood(tallies)
        total, _, passes, first = series.table[series.passes > 1].T
        share = p1 / (p1 + (1 - p1) * caught_at_all(self._shared.p, passes))
        split = np.sum(xlogy(first, share) + xlog1py(total, -share))
        return later + split, np.sum(first + total)

    def _pass_probabilities(self) -> Floats:
        later = np.nan_to_num(self._sites.columns["p"])
        probability = 0 * self._sites.tallies.values + later[:, None]
        probability[:, 0] = self._sites.columns["p_first"]
        return probability

    def _replicate_sites(self, series: Series, count: int) -> Floats:
        abundance, single = series.estimate(self._method), self._sharing(series)
        if single.any():
            p1 = self._first_probability(
                series, series.pooled_probability(count), count
            )
            abundance[single] = (series.handled / p1.repeat(len(single) // count))[
                single
            ]
        return abundance
