"""A capture probability learned at some sites and used at others."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtrc, xlog1py, xlogy

from fishlearn._core._types import Floats
from fishlearn.base import _intervals
from fishlearn.counts._removal_series import (
    Series,
    caught_at_all,
    caution,
    probability_variance,
)


@dataclass(frozen=True)
class SharedProbability:
    """`p` is NaN if the catches do not fall. `bias` is its own, not that of 1 / p."""

    series: Series
    p: float
    variance: float
    bias: float

    @classmethod
    def of(cls, series: Series, p: float) -> "SharedProbability":
        used = (series.passes > 1) & (series.total > 0)
        if not p > 0:
            return cls(series, np.nan, np.nan, np.nan)
        passes = series.passes[used]
        fish = series.total[used] / caught_at_all(p, passes)
        with np.errstate(divide="ignore"):
            variance = 1 / np.sum(1 / probability_variance(fish, np.array(p), passes))
        bias = -(1 - p) / (fish.sum() * p) if np.all(passes == 2) else 0.0
        return cls(series, p, variance, bias)

    def log_likelihood(self, p: Floats | float, series: Series) -> float:
        """Of the pass on which each fish was caught, given that it was."""
        total, before, passes, _ = series.table[series.passes > 1].T
        missed = total * (passes - 1) - before
        chance = p / caught_at_all(p, passes)
        return float(np.sum(xlogy(total, chance) + xlog1py(missed, -p)))

    def alike_pvalue(self) -> float:
        """The likelihood ratio of a probability for each site against one for all."""
        series = self.series
        own, shared = (
            series.pooled_probability(n_blocks).clip(1e-15, 1 - 1e-15)
            for n_blocks in (len(series.table), 1)
        )
        gain = self.log_likelihood(
            np.nan_to_num(own, nan=0.5)[series.passes > 1], series
        )
        gain -= self.log_likelihood(shared[0], series)
        df = np.sum((series.passes > 1) & (series.total > 0)) - 1
        return float(chdtrc(df, 2 * max(gain, 0))) if df > 0 else np.nan

    def limits(self, level: float) -> tuple[float, float]:
        """Profile limits of the conditional likelihood. The lower one may be 0."""
        least, most = 1e-15, 1 - 1e-15
        best = float(np.clip(self.series.pooled_probability(1)[0], least, most))
        drop = _intervals.profile_drop(level) * caution(
            self.series.total[self.series.passes > 1].sum()
        )
        height = self.log_likelihood(best, self.series) - drop

        def above(log_p: float) -> float:
            return float(self.log_likelihood(np.exp(log_p), self.series) - height)

        low, high = (
            round(end)
            if above(np.log(end)) >= 0
            else np.exp(brentq(above, np.log(best), np.log(end)))
            for end in (least, most)
        )
        return float(low), float(high)

    def errors(self, fish: Floats, passes: Floats) -> tuple[Floats, Floats]:
        """The standard error of total / P(caught at all), and the part of it that is
        from p. For one pass it is Seber and Le Cren's (1967) equation 4.1."""
        p, seen = self.p, caught_at_all(self.p, passes)
        with np.errstate(all="ignore"):
            relative = passes * (1 - p) ** (passes - 1) / seen * np.sqrt(self.variance)
            variance = (fish * relative) ** 2 + fish * (1 - seen) / seen
        single = single_catch_variance(
            fish, p, self.variance / p**4, self.variance / p**3 - self.bias / p**2
        )
        return np.sqrt(np.where(passes == 1, single, variance)), fish * relative


def single_catch_variance(fish: Floats, p: float, mse: float, bias: float) -> Floats:
    """Of a catch times theta = 1 / p, from the mean squared error and bias of theta."""
    return (fish * p) ** 2 * mse + fish * (1 - p) * (1 / p + p * mse + 2 * bias)
