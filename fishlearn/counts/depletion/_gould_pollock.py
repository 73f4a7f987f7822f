"""Abundance from catch and effort, by the likelihood given the total catch."""

import numpy as np
import pandas as pd
from scipy.optimize import brentq, minimize_scalar
from scipy.special import betaln, exprel

from fishlearn._core._depletion import depletion_rates
from fishlearn._core._types import Floats
from fishlearn._utils._parameters import check_choice
from fishlearn.base import Check, Finding, Status
from fishlearn.counts._result import Simulator, summary_row
from fishlearn.counts.depletion._effort_likelihood import EffortLikelihood
from fishlearn.inference import (
    profile_drop,
    wald_limits,
    widen_to_estimate,
)

# With over this many times the catch left, abundance has no limit.
_MOST_LEFT = 1e7


class GouldPollockFit:
    """A `TallyFit` of the removal model in which a fish escapes effort E with
    probability exp(-q E)."""

    n_summed = 1

    def __init__(self, catch: Floats, effort: Floats) -> None:
        self.n_idle = int(np.sum(effort == 0))
        self.catch, self.effort = catch[effort > 0], effort[effort > 0]
        self.handled, self.n_draws = float(catch.sum()), len(self.catch)
        self.likelihood = EffortLikelihood(self.catch, self.effort / effort.sum())
        rate, abundance = self._estimate(self.catch[None])
        self.abundance, self.q = float(abundance[0]), float(rate[0] / effort.sum())
        self.se, rate_se = self._standard_errors(rate[0])
        self.q_se = rate_se / float(effort.sum())
        self.status = self._assign_status()

    def _estimate(self, catches: Floats) -> tuple[Floats, Floats]:
        """Return q times all the effort, and abundance, for each row of catches."""
        rates = np.empty(len(catches))
        depletion_rates(catches, self.likelihood.effort, rates)
        return rates, catches.sum(axis=1) / -np.expm1(-rates)

    def _standard_errors(self, rate: float) -> tuple[float, float]:
        """Return those of abundance and the rate, allowing for the dispersion."""
        likelihood = self.likelihood
        if np.isnan(rate) or (len(self.catch) < 3 and not likelihood.counts_fish):
            return np.nan, np.nan
        if np.isinf(rate):
            return 0.0, np.nan

        def curvature(exposure: Floats | float) -> Floats:
            return 1 / (exprel(exposure) * exprel(np.negative(exposure)))

        information = self.catch @ curvature(rate * likelihood.effort)
        information -= self.handled * curvature(rate)
        if information <= 0:  # by rounding, when the catches barely fall
            return np.inf, np.inf
        left = self.handled / rate / exprel(rate)
        odds = left / self.handled
        variance = (
            self.abundance * odds + (self.abundance * odds * rate) ** 2 / information
        )
        scale = max(likelihood.dispersion, likelihood.least_dispersion)
        return float(np.sqrt(scale * variance)), float(
            rate * np.sqrt(scale / information)
        )

    def _assign_status(self) -> Status:
        if len(self.catch) < 2:
            return Status.failure(
                "too_few_passes", "A depletion needs two periods or more."
            )
        if not self.catch.any():
            return Status.failure(
                "no_catch", "Nothing was caught, which fits any abundance."
            )
        if np.isnan(self.abundance):
            return Status.failure(
                "no_depletion",
                "The average fish was not caught before half of the effort was spent, "
                "so abundance has no upper limit. Fish harder, or mark fish.",
            )
        findings = []
        if not self.se >= 0:
            no_error = "Two periods of weights show nothing of the error."
            findings.append(Finding.doubt("no_standard_error", no_error))
        if self.n_idle:
            idle = f"{self.n_idle:,} period(s) with no fishing were left out."
            findings.append(Finding.note("idle_periods", idle))
        return Status(*findings)

    def _multinomial_limits(self, level: float) -> tuple[float, float]:
        """Return the profile limits of the full likelihood, with no dispersion."""
        total, most = self.handled, np.log(_MOST_LEFT * self.handled)

        def height(log_left: float) -> float:
            left = np.exp(log_left)
            # The deviance holds Stirling's form of the binomial coefficient.
            stirling = left * np.log1p(total / left) + total * np.log(total + left)
            exact = -np.log1p(total + left) - betaln(left + 1, total + 1)
            return exact - stirling - self.likelihood.deviance(left) / 2

        least = np.log(1e-6)
        peak = minimize_scalar(lambda x: -height(x), bounds=(least, most)).x
        floor = height(peak) - profile_drop(level)

        def limit(bound: float, if_unbounded: float) -> float:
            if height(bound) >= floor:
                return if_unbounded
            return total + np.exp(brentq(lambda x: height(x) - floor, peak, bound))

        return limit(least, total), limit(most, np.inf)

    def confidence_interval(
        self, level: float, method: str = "auto"
    ) -> tuple[float, float]:
        """Return confidence limits for abundance."""
        check_choice(method, "method", ("auto", "profile", "multinomial", "wald"))
        if method == "wald":
            low, high = map(float, wald_limits(self.abundance, self.se, level))
        elif len(self.catch) < 2 or not self.catch.any():
            low, high = self.handled, np.inf
        elif method == "multinomial":
            low, high = self._multinomial_limits(level)
        else:
            low, high = self.likelihood.limits(level)
        if method == "auto":
            low, high = widen_to_estimate([low, high], self.abundance, self.handled)
        return float(low), float(high)

    def summary(self, level: float, method: str) -> pd.DataFrame:
        """Return the estimate and catchability, as a table of one row."""
        likelihood = self.likelihood
        # The limits of catchability are lognormal, which keeps them above 0.
        with np.errstate(over="ignore"):
            q_low, q_high = self.q * np.exp(wald_limits(0, self.q_se / self.q, level))
        has_df = len(self.catch) > 2 and not self.status.failed
        return summary_row(
            self,
            level,
            method,
            handled=int(self.handled) if likelihood.counts_fish else self.handled,
            periods=len(self.catch),
            q=self.q,
            q_se=self.q_se,
            q_low=q_low,
            q_high=q_high,
            dispersion=likelihood.dispersion if has_df else np.nan,
        )

    def regression_table(self) -> pd.DataFrame:
        """Return the ``catch`` so far, ``catch_per_effort`` and ``fitted``."""
        expected = np.nan if self.status.failed else self.likelihood.expected
        columns = {"catch": np.cumsum(self.catch) - self.catch}
        columns["catch_per_effort"] = self.catch / self.effort
        return pd.DataFrame(columns | {"fitted": expected / self.effort})

    def simulator(self, seed: int) -> Simulator:
        draw = self.likelihood.sampler(seed)
        return lambda first, count: self._estimate(draw(first, count))[1]

    def checks(self) -> list[Check]:
        return [self.likelihood.fit_check(self.status)]
