"""The removal likelihood with varying effort, for the regressions' default interval.

A fish escapes effort E with probability exp(-q E). The deviance is in the unit of the
catch, so catches may be weights; their dispersion then scales it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtri, exprel, fdtri, xlogy

from fishlearn._core._types import Floats

# Bounds of the search on log(q times all the effort), and on the log of the ratio of
# fish left to fish caught. Beyond them the likelihood equals its limit.
_RATES, _LEFT = (-60.0, 40.0), (-35.0, 35.0)


@dataclass(frozen=True)
class EffortLikelihood:
    catch: Floats
    effort: Floats  # as shares of the whole

    @cached_property
    def _before(self) -> Floats:
        return np.cumsum(self.effort) - self.effort

    def _rate(self, left: float | None) -> float:
        """The best q times all the effort, given the fish left or else for any."""
        total, waited = self.catch.sum(), self.catch @ self._before

        def score(log_rate: float) -> float:
            rate = np.exp(log_rate)
            unseen = total / exprel(rate) if left is None else left * rate
            return (
                self.catch @ (1 / exprel(rate * self.effort)) - waited * rate - unseen
            )

        low = _RATES[0] if left is not None else np.log(1e-6)
        if score(low) <= 0:
            return float(np.exp(low))
        if score(_RATES[1]) >= 0:
            return float(np.exp(_RATES[1]))
        return float(np.exp(brentq(score, low, _RATES[1], xtol=1e-11)))

    def _expected(self, fish: float, rate: float) -> Floats:
        return fish * np.exp(-rate * self._before) * -np.expm1(-rate * self.effort)

    def deviance(self, left: float) -> float:
        total, rate = self.catch.sum(), self._rate(left)
        log_expected = (
            np.log(-(total + left) * np.expm1(-rate * self.effort))
            - rate * self._before
        )
        caught = np.sum(xlogy(self.catch, self.catch) - self.catch * log_expected)
        return 2 * (caught + left * (rate - np.log1p(total / left)))

    @cached_property
    def best(self) -> tuple[float, float]:
        """The fish left, and q times all the effort."""
        rate = self._rate(None)
        return max(self.catch.sum() / rate / exprel(rate), self._left(_LEFT[0])), rate

    def _left(self, log_ratio: float) -> float:
        return float(self.catch.sum() * np.exp(log_ratio))

    @property
    def counts_fish(self) -> bool:
        return not np.any(self.catch % 1)

    @cached_property
    def dispersion(self) -> float:
        """Pearson's. Two periods leave nothing to estimate it from."""
        left, rate = self.best
        expected = self._expected(self.catch.sum() + left, rate).clip(1e-100)
        df = len(self.catch) - 2
        return (
            float(np.sum((self.catch - expected) ** 2 / expected) / df) if df else 0.0
        )

    def limits(self, level: float) -> tuple[float, float]:
        total, df = self.catch.sum(), len(self.catch) - 2
        if df < 1 and not self.counts_fish:
            return total, np.inf
        rise = self.dispersion * fdtri(1, df, level) if df else 0.0
        rise = max(rise, chdtri(1, 1 - level) if self.counts_fish else 1e-9 * total)
        height = self.deviance(self.best[0]) + rise

        def above(log_ratio: float) -> float:
            return self.deviance(self._left(log_ratio)) - height

        best = np.log(self.best[0] / total)
        low, high = (
            total
            + (
                beyond
                if above(end) <= 0
                else self._left(brentq(above, best, end, xtol=1e-9))
            )
            for end, beyond in zip(_LEFT, (0, np.inf), strict=True)
        )
        return (np.floor(low), np.ceil(high)) if self.counts_fish else (low, high)
