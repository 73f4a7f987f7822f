"""Abundance from the fall in catch per effort: Leslie's and DeLury's regressions."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit
from sklearn.utils.validation import check_is_fitted

from fishlearn._core._removal import draw_removals
from fishlearn._core._types import Floats
from fishlearn.base import _intervals
from fishlearn.base._bootstrap import BootstrapMixin
from fishlearn.base._errors import Status, warn
from fishlearn.base._estimator import AbundanceEstimator
from fishlearn.base._validation import check_choice, check_flag, check_level
from fishlearn.counts._effort_likelihood import EffortLikelihood
from fishlearn.counts._tables import read_columns


class Line(NamedTuple):
    """Least squares along the last axis. q is minus the slope."""

    x: Floats
    y: Floats
    intercept: Floats
    q: Floats

    @classmethod
    def through(cls, x: Floats, y: Floats) -> "Line":
        centred = x - x.mean(axis=-1, keepdims=True)
        fall = -np.sum(centred * (y - y[..., :1]), axis=-1)
        # A fall that is only rounding error would give 1e17 fish.
        noise = 1e-13 * np.sum(np.abs(centred * y), axis=-1)
        q = np.where(np.abs(fall) > noise, fall, 0 * fall) / np.sum(centred**2, axis=-1)
        return cls(x, y, y.mean(axis=-1) + q * x.mean(axis=-1), q)


class DepletionEstimator(BootstrapMixin, AbundanceEstimator):
    def __init__(self, *, ricker: bool = False) -> None:
        self.ricker = ricker

    def _regress(self, catch: Floats) -> tuple[Line, Floats]:
        """The line, and the abundance that it gives."""
        raise NotImplementedError

    def _se_terms(self) -> tuple[float, float]:
        """Where the line's error matters, and what turns that error into fish."""
        raise NotImplementedError

    def _so_far(self, values: Floats) -> Floats:
        return np.cumsum(values, axis=-1) - values * (0.5 if self._ricker else 1)

    def _abundance(self, catch: Floats) -> tuple[Line, Floats]:
        with np.errstate(all="ignore"):
            line, fish = self._regress(catch)
        return line, np.where((line.q > 0) & np.isfinite(fish), fish, np.nan)

    def fit(self, X: ArrayLike | pd.DataFrame, y: None = None) -> "DepletionEstimator":
        """Estimate abundance from the periods in `X`."""
        self._ricker = check_flag(self.ricker, "ricker")
        tallies = read_columns(X, ("catch", "effort"), in_time=True)
        catch, effort = self._catch, self._effort = tallies.values.T
        tallies.refuse_in(
            0,
            ~((catch >= 0) & (catch < 1e15)),
            "but a catch is a number or weight from 0 up.",
        )
        tallies.refuse_in(
            1,
            ~((effort > 1e-15) & (effort < 1e15)),
            "but effort is above 0. Leave out a period with no fishing.",
        )
        self.n_features_in_ = 2
        self._likelihood = EffortLikelihood(catch, effort / effort.sum())
        line, fish = self._abundance(catch)
        self._line, self.abundance_ = line, float(fish)
        self.intercept_, self.catchability_ = float(line.intercept), float(line.q)
        n, centre = len(catch), line.x.mean()
        with np.errstate(all="ignore"):
            squares = np.sum((line.y - line.intercept + line.q * line.x) ** 2)
            s = np.sqrt(squares / (n - 2 if n > 2 else np.nan))
            spread = np.sum((line.x - centre) ** 2)
            at, scale = self._se_terms()
            self.abundance_se_ = float(
                s * scale * np.sqrt(1 / n + (at - centre) ** 2 / spread)
            )
            self.catchability_se_ = float(s / np.sqrt(spread))
            self._r_squared = float(1 - squares / np.sum((line.y - line.y.mean()) ** 2))
        status = self._judge()
        self.status_, self.message_ = status
        if status.failed:
            warn(status.message)
        return self

    def _handled(self) -> float:
        return float(self._catch.sum())

    def _judge(self) -> Status:
        if len(self._catch) < 2:
            return Status("too_few_passes", "A regression needs two periods or more.")
        if not self._catch.any():
            return Status("no_catch", "Nothing was caught, which fits any abundance.")
        if not np.isfinite(self._line.y).all():
            return Status(
                "no_catch",
                "A period caught nothing, and DeLury's method takes the logarithm of "
                "the catch. Use LeslieDepletion.",
            )
        if np.isnan(self.abundance_):
            return Status(
                "no_depletion",
                "Catch per effort does not fall, so it puts no upper limit on "
                "abundance. Fish harder, or mark fish.",
            )
        doubts, (low, high) = [], self._likelihood.limits(0.95)
        if self.abundance_ < self._handled() * (1 - 1e-12):
            doubts.append(
                f"The estimate is below the catch of {self._handled():,.6g}. The "
                "regression does poorly when one period takes a large share of the "
                "fish."
            )
        elif not low * 0.99 <= self.abundance_ <= high * 1.01:
            doubts.append(
                f"The regression's estimate lies outside the {low:,.0f} to {high:,.0f} "
                "that the catches support. Compare Leslie's and DeLury's methods, with "
                "and without Ricker's modification."
            )
        if len(self._catch) == 2:
            doubts.append("Two periods give no standard error.")
        if np.isinf(high):
            doubts.append(
                "Catch per effort falls too little to give an upper 95% limit."
            )
        return Status.from_doubts(doubts)

    def _t_limits(
        self, estimate: float, se: float, level: float
    ) -> tuple[float, float]:
        half = float(stdtrit(len(self._catch) - 2, (1 + level) / 2)) * se
        return estimate - half, estimate + half

    def confidence_interval(
        self, level: float = 0.95, method: str = "auto"
    ) -> tuple[float, float]:
        """Confidence limits for abundance.

        Parameters
        ----------
        level : float, default=0.95
        method : {"auto", "profile", "t", "wald"}, default="auto"
            ``"profile"`` is that of the removal likelihood with these efforts, allowing
            for extra scatter; it stays above the catch. ``"auto"`` is the same, widened
            if need be to take in the estimate. ``"t"`` is the regression's, as in Ogle
            (2013) and FSA.
        """
        check_is_fitted(self)
        level = check_level(level)
        check_choice(method, "method", ("auto", "profile", "t", "wald"))
        if method == "t":
            return self._t_limits(self.abundance_, self.abundance_se_, level)
        if method == "wald":
            limits = np.array(
                _intervals.wald(self.abundance_, self.abundance_se_, level)
            )
        elif len(self._catch) < 2 or not self._catch.any():
            limits = np.array([self._handled(), np.inf])
        else:
            limits = np.array(self._likelihood.limits(level))
        if method == "auto":
            limits = _intervals.reaching(limits, self.abundance_, self._handled())
            limits[1] = np.inf if self.status_ == "no_depletion" else limits[1]
        return float(limits[0]), float(limits[1])

    def summary(self, level: float = 0.95, method: str = "auto") -> pd.DataFrame:
        """The estimate and catchability ``q``, with its t interval, as one row."""
        check_is_fitted(self)
        low, high = self._t_limits(
            self.catchability_, self.catchability_se_, check_level(level)
        )
        return self._total_row(
            int(self._handled()) if self._likelihood.counts_fish else self._handled(),
            level,
            method,
            periods=len(self._catch),
            q=self.catchability_,
            q_se=self.catchability_se_,
            q_low=low,
            q_high=high,
            r_squared=self._r_squared,
        )

    def _replicator(self) -> tuple[Callable[[int, int, int], Floats], int]:
        likelihood, total = self._likelihood, self._handled()
        left, rate = likelihood.best
        # Fish caught in schools of this size would have the scatter that was seen.
        school = max(
            likelihood.dispersion, 1 if likelihood.counts_fish else 1e-9 * total
        )
        schools = np.array([(total + left) / school])
        probability = -np.expm1(-rate * likelihood.effort)[None]

        def replicate(seed: int, first: int, count: int) -> Floats:
            catches = np.empty((count, *probability.shape))
            draw_removals(schools, probability, seed, first, catches)
            return self._abundance(school * catches[:, 0])[1]

        return replicate, probability.size


class LeslieDepletion(DepletionEstimator):
    """Regress catch per effort on the catch so far (Leslie and Davis 1939).

    A row of `X` is a period: ``catch, effort``. A column ``period`` puts the rows in
    order. The catch may be a weight, and abundance is then a biomass.

    Parameters
    ----------
    ricker : bool, default=False
        Count half of each period's own catch as already taken.

    Attributes
    ----------
    abundance_, abundance_se_ : float
    catchability_, catchability_se_ : float
        The share of the fish that a unit of effort takes: minus the slope.
    intercept_ : float
    status_, message_ : str

    Examples
    --------
    >>> X = {"catch": [7, 7, 4, 1, 2, 1], "effort": [10, 10, 10, 10, 6, 10]}
    >>> round(LeslieDepletion().fit(X).abundance_, 2)
    26.05
    """

    def _regress(self, catch: Floats) -> tuple[Line, Floats]:
        line = Line.through(self._so_far(catch), catch / self._effort)
        return line, line.intercept / line.q

    def _se_terms(self) -> tuple[float, float]:
        return self.abundance_, float(1 / self._line.q)


class DeLuryDepletion(DepletionEstimator):
    """Regress the logarithm of catch per effort on the effort so far (DeLury 1947).

    It assumes that a period takes a small share of the fish, and is too low otherwise.
    The data and attributes are those of :class:`LeslieDepletion`.

    Parameters
    ----------
    ricker : bool, default=False
        Count half of each period's own effort as already spent, which removes most of
        that bias.

    Examples
    --------
    >>> X = {"catch": [7, 7, 4, 1, 2, 1], "effort": [10, 10, 10, 10, 6, 10]}
    >>> round(DeLuryDepletion(ricker=True).fit(X).abundance_, 2)
    23.67
    """

    def _regress(self, catch: Floats) -> tuple[Line, Floats]:
        line = Line.through(self._so_far(self._effort), np.log(catch / self._effort))
        return line, np.exp(line.intercept) / line.q

    def _se_terms(self) -> tuple[float, float]:
        return float(1 / self._line.q), self.abundance_
