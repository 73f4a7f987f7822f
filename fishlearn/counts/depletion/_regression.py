"""Abundance from the fall in catch per effort: Leslie's and DeLury's regressions."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from fishlearn._core._types import Floats
from fishlearn._utils._parameters import check_choice
from fishlearn.base import Check, Finding, Remedy, Status
from fishlearn.counts._from_histories import has_histories, tally_removals
from fishlearn.counts._result import BELOW_CATCH, Simulator, summary_row
from fishlearn.counts._tables import read_columns
from fishlearn.counts.depletion._effort_likelihood import EffortLikelihood
from fishlearn.inference import USUAL_LEVEL, wald_limits, widen_to_estimate

# Catch and effort are below this, and effort is above its inverse.
_LARGEST = 1e15
# A slope this small, relative to the terms of its sum, is rounding error.
_ROUNDING = 1e-13
# The estimate is weak if it lies outside the likelihood's interval by this share.
_OUTSIDE_INTERVAL = 0.01


def read_catch_and_effort(
    X: Any, y: Any, sample_weight: Any, *, allow_idle: bool = False
) -> tuple[Floats, Floats]:
    """Return the validated periods of `X`, or the passes of the histories in `y`.

    With `allow_idle`, a period may have neither effort nor catch.
    """
    if has_histories(X, y, sample_weight):
        catch = tally_removals(y, sample_weight)
        X = np.column_stack([catch, np.ones(len(catch))])
    tallies = read_columns(X, ("catch", "effort"), in_time=True)
    catch, effort = tallies.values.T
    tallies.refuse_in(
        "catch",
        ~((catch >= 0) & (catch < _LARGEST)),
        "but a catch is a number or weight from 0 up.",
    )
    idle = (catch == 0) & (effort == 0) & allow_idle & effort.any()
    tallies.refuse_in(
        "effort",
        ~((effort > 1 / _LARGEST) & (effort < _LARGEST) | idle),
        "but effort is above 0. Leave out a period with no fishing.",
    )
    return catch, effort


class Line(NamedTuple):
    """A regression line and its points. Catchability, q, is minus the slope."""

    x: Floats
    y: Floats
    intercept: Floats
    q: Floats

    @property
    def fitted(self) -> Floats:
        return self.intercept - self.q * self.x

    @property
    def positive_q(self) -> Floats:
        """q, or NaN if the line does not fall."""
        return np.where(self.q > 0, self.q, np.nan)


def least_squares(x: Floats, y: Floats) -> Line:
    """Return the least-squares line along the last axis."""
    centred = x - x.mean(axis=-1, keepdims=True)
    fall = -np.sum(centred * (y - y[..., :1]), axis=-1)
    # A fall that is only rounding error would give 1e17 fish.
    noise = _ROUNDING * np.sum(np.abs(centred * y), axis=-1)
    squares = np.sum(centred**2, axis=-1)
    q = np.where(np.abs(fall) <= noise, 0, fall) / np.where(
        squares > 0, squares, np.nan
    )
    return Line(x, y, intercept=y.mean(axis=-1) + q * x.mean(axis=-1), q=q)


class DepletionFit(ABC):
    """A `TallyFit` of a regression, with the interval of the removal likelihood."""

    n_summed = 1

    def __init__(self, catch: Floats, effort: Floats, *, ricker: bool) -> None:
        self.catch, self.effort, self.ricker = catch, effort, ricker
        self.handled, self.n_draws = float(catch.sum()), len(catch)
        self.likelihood = EffortLikelihood(catch, effort / effort.sum())
        line, abundance = self.regress(catch)
        self.line, self.abundance, self.q = line, float(abundance), float(line.q)

        n, centre = len(catch), line.x.mean()
        squares = np.sum((line.y - line.intercept + line.q * line.x) ** 2)
        residual_sd = np.sqrt(squares / (n - 2)) if n > 2 else np.nan
        x_squares = np.sum((line.x - centre) ** 2)
        x, fish_per_unit = self.delta_method_terms()
        with np.errstate(divide="ignore", invalid="ignore"):  # x or y may be constant
            leverage = 1 / n + (x - centre) ** 2 / x_squares
            self.q_se = float(residual_sd / np.sqrt(x_squares))
            self.r_squared = float(1 - squares / np.sum((line.y - line.y.mean()) ** 2))
        self.se = float(residual_sd * fish_per_unit * np.sqrt(leverage))
        self.status = self._assign_status()

    @abstractmethod
    def regress(self, catch: Floats) -> tuple[Line, Floats]:
        """Return the line for catches (..., periods), and its abundance or NaN."""

    @abstractmethod
    def delta_method_terms(self) -> tuple[float, float]:
        """Return the x at which the error of the line sets that of abundance, and the
        fish that a unit of that error stands for."""

    @abstractmethod
    def regression_table(self) -> pd.DataFrame:
        """Return the ``catch`` or ``effort`` so far, whichever is regressed on, with
        ``catch_per_effort`` and its ``fitted`` value."""

    def _accumulate(self, values: Floats) -> Floats:
        """Return the sum before each period, or with Ricker's, up to its middle."""
        return np.cumsum(values, axis=-1) - (values / 2 if self.ricker else values)

    def _assign_status(self) -> Status:
        if len(self.catch) < 2:
            return Status.failure(
                "too_few_passes", "A regression needs two periods or more."
            )
        if not self.catch.any():
            return Status.failure(
                "no_catch", "Nothing was caught, which fits any abundance."
            )
        if np.isnan(self.abundance):
            return Status.failure(
                "no_depletion",
                "Catch per effort does not fall, so it puts no upper limit on "
                "abundance. Fish harder, or mark fish.",
            )
        findings, (low, high) = [], self.likelihood.limits(USUAL_LEVEL)
        least, most = low * (1 - _OUTSIDE_INTERVAL), high * (1 + _OUTSIDE_INTERVAL)
        if self.abundance < self.handled * BELOW_CATCH:
            findings.append(
                Finding.doubt(
                    "below_catch",
                    f"The estimate is below the catch of {self.handled:,.6g}. The "
                    "regression does poorly when one period takes a large share of the "
                    "fish.",
                )
            )
        elif not least <= self.abundance <= most:
            findings.append(
                Finding.doubt(
                    "outside_interval",
                    f"The regression's estimate lies outside the {low:,.0f} to "
                    f"{high:,.0f} that the catches support. Compare Leslie's and "
                    "DeLury's methods, with and without Ricker's modification.",
                )
            )
        if len(self.catch) == 2:
            findings.append(
                Finding.doubt(
                    "no_standard_error", "Two periods give no standard error."
                )
            )
        return Status(*findings)

    def _t_limits(self, value: float, se: float, level: float) -> tuple[float, float]:
        half = float(stdtrit(len(self.catch) - 2, (1 + level) / 2)) * se
        return value - half, value + half

    def confidence_interval(
        self, level: float, method: str = "auto"
    ) -> tuple[float, float]:
        """Return confidence limits for abundance."""
        check_choice(method, "method", ("auto", "profile", "t", "wald"))
        if method == "t":
            return self._t_limits(self.abundance, self.se, level)
        if method == "wald":
            low, high = map(float, wald_limits(self.abundance, self.se, level))
        elif len(self.catch) < 2 or not self.catch.any():
            low, high = self.handled, np.inf
        else:
            low, high = self.likelihood.limits(level)
        if method == "auto":
            low, high = widen_to_estimate([low, high], self.abundance, self.handled)
            if self.status.code == "no_depletion":
                high = np.inf
        return float(low), float(high)

    def summary(self, level: float, method: str) -> pd.DataFrame:
        """Return the estimate and catchability, as a table of one row."""
        q_low, q_high = self._t_limits(self.q, self.q_se, level)
        return summary_row(
            self,
            level,
            method,
            handled=int(self.handled) if self.likelihood.counts_fish else self.handled,
            periods=len(self.catch),
            q=self.q,
            q_se=self.q_se,
            q_low=q_low,
            q_high=q_high,
            r_squared=self.r_squared,
        )

    def simulator(self, seed: int) -> Simulator:
        """Return a function that simulates catches and estimates abundance in each."""
        draw = self.likelihood.sampler(seed)
        return lambda first, count: self.regress(draw(first, count))[1]

    def checks(self) -> list[Check]:
        return [self.likelihood.fit_check(self.status)]


class LeslieFit(DepletionFit):
    """The regression of catch per effort on the catch so far."""

    def regress(self, catch: Floats) -> tuple[Line, Floats]:
        line = least_squares(self._accumulate(catch), catch / self.effort)
        return line, line.intercept / line.positive_q

    def delta_method_terms(self) -> tuple[float, float]:
        return self.abundance, float(1 / self.line.positive_q)

    def regression_table(self) -> pd.DataFrame:
        columns = {"catch": self.line.x, "catch_per_effort": self.catch / self.effort}
        return pd.DataFrame(columns | {"fitted": self.line.fitted})


class DeLuryFit(DepletionFit):
    """The regression of log catch per effort on the effort so far."""

    def regress(self, catch: Floats) -> tuple[Line, Floats]:
        rate = catch / self.effort
        log_rate = np.log(np.where(rate > 0, rate, np.nan))
        line = least_squares(self._accumulate(self.effort), log_rate)
        with np.errstate(over="ignore"):
            fish = np.exp(line.intercept) / line.positive_q
        return line, np.where(np.isinf(fish), np.nan, fish)

    def delta_method_terms(self) -> tuple[float, float]:
        return float(1 / self.line.positive_q), self.abundance

    def regression_table(self) -> pd.DataFrame:
        columns = {"effort": self.line.x, "catch_per_effort": self.catch / self.effort}
        return pd.DataFrame(columns | {"fitted": np.exp(self.line.fitted)})

    def _assign_status(self) -> Status:
        if self.catch.any() and np.isnan(self.line.y).any():
            return Status(
                Finding.failure(
                    "no_catch",
                    "A period caught nothing, and DeLury's method takes the logarithm "
                    "of the catch.",
                    Remedy.of(method="leslie"),
                )
            )
        return super()._assign_status()
