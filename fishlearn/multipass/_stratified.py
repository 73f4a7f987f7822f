"""What one Huggins model and an average of several share: results by stratum."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from fishlearn._core._types import Floats, Ints
from fishlearn._utils._parameters import check_choice, check_flag, check_level
from fishlearn.base import (
    Status,
    Statuses,
    check_lengths,
    check_row_order,
    common_columns,
    mean_score,
)
from fishlearn.inference import logit_limits, lognormal_limits, wald_limits
from fishlearn.multipass._adequacy import WIDEST
from fishlearn.multipass._captures import (
    CaptureData,
    Sampling,
    as_frame,
    read_new_table,
)
from fishlearn.sizes import Resampler, SizeStructure, class_totals, percent_bias

# With fewer uncaught fish than this, the default limits are rounded outwards.
FEW_UNCAUGHT = 20


@dataclass(frozen=True)
class StratifiedResult(ABC):
    """The record of a fit to a many-pass survey."""

    sampling: Sampling
    sizes: SizeStructure  # an entry for each row of X that stands for any fish
    statuses: Statuses  # by stratum

    @abstractmethod
    def resampler(self, scheme: str) -> Resampler:
        """Return the simulator of surveys for the bootstrap."""

    @abstractmethod
    def capture_probability(
        self, table: pd.DataFrame, occasion: int | None, recapture: bool
    ) -> tuple[Floats, Floats]:
        """Return the capture probability of new fish, and its standard error."""

    @abstractmethod
    def log_likelihood(self, captures: CaptureData) -> float:
        """Return the log-probability of new histories, given capture at all."""

    def own_columns(self) -> dict[str, Floats]:
        """Return any further columns of the summary."""
        return {}

    def read_lengths(self, X: Any) -> Floats:
        """Return the lengths in X, from the column that the fit took them from."""
        return check_lengths(self.sampling.read_lengths(as_frame(X)))

    def total(self) -> tuple[float, float, Status]:
        """Return total abundance, its standard error and its status."""
        classes, n = self._classes(pool=False)
        by_stratum = class_totals(classes, self.sizes.abundance, n)
        status = self.statuses.of_total(by_stratum, self.sampling.labels)
        if status.failed:
            return np.nan, np.nan, status
        return *self._total_and_se(), status

    def _total_and_se(self) -> tuple[float, float]:
        _, abundance, se = self.sizes.estimates(*self._classes(pool=True))
        return abundance[0], se[0]

    def _classes(self, *, pool: bool) -> tuple[Ints, int]:
        """Return the stratum of each entry of `sizes`, and the number of strata."""
        if pool or self.sizes.strata is None:
            return np.zeros(len(self.sizes.lengths), dtype=np.intp), 1
        labels, stratum = self.sizes.strata
        return stratum, len(labels)

    def with_limits(
        self, level: float, method: str, *, pool: bool
    ) -> dict[str, Floats]:
        """Return the numbers of a summary, for each stratum or for their sum."""
        level, (classes, n) = check_level(level), self._classes(pool=pool)
        check_choice(method, "method", ("auto", "lognormal", "wald"))
        handled, abundance, se = self.sizes.estimates(classes, n)
        abundance[handled == 0] = se[handled == 0] = np.nan
        if method == "wald":
            low, high = wald_limits(abundance, se, level)
        elif method == "lognormal":
            low, high = lognormal_limits(handled, abundance, se, level)
        else:
            low, high = self.sizes.limits(classes, n, level)
            low, high = np.where(np.isfinite(abundance), [low, high], np.nan)
            # Lognormal limits never include the catch, which may well be all the fish.
            few = abundance - handled < FEW_UNCAUGHT
            low, high = np.where(few, [np.floor(low), np.ceil(high)], [low, high])
        return common_columns(handled, abundance, se, (low, high))


class StratifiedMixin:
    """The public methods that read a `StratifiedResult`."""

    result_: StratifiedResult
    _widest: float = WIDEST
    if TYPE_CHECKING:

        def _row_statuses(self) -> Statuses: ...

    def confidence_interval(
        self, level: float = 0.95, method: str = "auto"
    ) -> tuple[float, float]:
        """Return confidence limits for the abundance of all the strata together.

        Parameters
        ----------
        level : float, default=0.95
        method : {"auto", "lognormal", "wald"}, default="auto"
            ``"lognormal"`` is on the fish never caught, as in Program MARK. ``"auto"``
            is the same, with limits that allow for any smoothing and bias correction,
            rounded outwards to whole fish if under 20 are uncaught.
        """
        check_is_fitted(self)
        total = self.result_.with_limits(level, method, pool=True)
        if self.result_.statuses.failed.any():
            return np.nan, np.nan
        return float(total["low"][0]), float(total["high"][0])

    def summary(self, level: float = 0.95, method: str = "auto") -> pd.DataFrame:
        """Return the estimate, its interval and its status, a row for each stratum."""
        check_is_fitted(self)
        result, sampling = self.result_, self.result_.sampling
        columns = result.with_limits(level, method, pool=False)
        columns |= self._row_statuses().columns() | {
            "passes": sampling.made.sum(axis=1)
        }
        columns["percent_bias"] = percent_bias(columns["handled"], columns["abundance"])
        if sampling.strata:
            columns["stratum"] = sampling.labels.to_numpy()
        return pd.DataFrame(columns | result.own_columns(), index=sampling.labels)

    def predict(
        self,
        X: ArrayLike | pd.DataFrame,
        occasion: int | None = None,
        *,
        recapture: bool = False,
    ) -> Floats:
        """Return the capture probability in one pass of each fish in `X`.

        Parameters
        ----------
        X : DataFrame or array
            Lengths are taken as given, with no growth.
        occasion : int, optional
            The pass, from 1; NaN where it was not made. By default, the mean over the
            passes of each fish's stratum.
        recapture : bool, default=False
            For a fish that has been caught before.
        """
        table, recapture = read_new_table(self, X), check_flag(recapture, "recapture")
        return self.result_.capture_probability(table, occasion, recapture)[0]

    def predict_interval(
        self,
        X: ArrayLike | pd.DataFrame,
        occasion: int | None = None,
        *,
        recapture: bool = False,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """Return :meth:`predict`'s probabilities, with limits from the logit scale.

        Returns
        -------
        DataFrame with ``probability``, ``se``, ``low`` and ``high``.
        """
        table, recapture = read_new_table(self, X), check_flag(recapture, "recapture")
        p, se = self.result_.capture_probability(table, occasion, recapture)
        low, high = logit_limits(p, se, check_level(level))
        index = X.index if isinstance(X, pd.DataFrame) else None
        columns = {"probability": p, "se": se, "low": low, "high": high}
        return pd.DataFrame(columns, index)

    def score(
        self,
        X: ArrayLike | pd.DataFrame | None,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
    ) -> float:
        """Return the log-probability per fish of the histories, given capture."""
        check_row_order(X=X, y=y, sample_weight=sample_weight)
        table = read_new_table(self, X, y)
        captures = self.result_.sampling.read_new_captures(table, y, sample_weight)
        histories, total = captures.histories, self.result_.log_likelihood(captures)
        return mean_score(total, histories.counts.sum(), histories.codes.shape[1])
