"""What one Huggins model and an average of several share: results by stratum."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from fishlearn._core._types import Floats, Ints
from fishlearn.base import _intervals
from fishlearn.base._estimator import common_columns
from fishlearn.base._size_estimator import FishEstimator
from fishlearn.base._statuses import Statuses
from fishlearn.base._validation import check_choice, check_level

_FEW_UNCAUGHT = 20


class StratifiedEstimator(FishEstimator):
    _statuses: Statuses
    _labels: pd.Index
    _stratum: Ints  # of each row that counts any fish
    _passes: Ints  # in each stratum

    def _probability(
        self, X: Any, occasion: int | None, recapture: bool
    ) -> tuple[Floats, Floats]:
        """With its standard error."""
        raise NotImplementedError

    def _conclude(self) -> None:
        _, abundance, se = self._sizes.estimates(0 * self._stratum, 1)
        self.abundance_, self.abundance_se_ = float(abundance[0]), float(se[0])
        if self._statuses.failed.any():
            self.abundance_ = self.abundance_se_ = np.nan
        self.status_, self.message_ = self._statuses.overall(self._labels)
        self._statuses.warn_of_failures(self._labels)

    def _with_limits(
        self, classes: Ints, n: int, level: float, method: str
    ) -> dict[str, Floats]:
        check_is_fitted(self)
        level = check_level(level)
        handled, abundance, se = self._sizes.estimates(classes, n)
        abundance[handled == 0] = se[handled == 0] = np.nan
        low, high = _intervals.lognormal(handled, abundance, se, level)
        if check_choice(method, "method", ("auto", "lognormal", "wald")) == "wald":
            low, high = _intervals.wald(abundance, se, level)
        elif method == "auto":
            low, high = np.array(self._sizes.limits(classes, n, level)) + 0 * abundance
            # A lognormal never starts at the catch, which may well be all the fish.
            few = abundance - handled < _FEW_UNCAUGHT
            low, high = np.where(few, [np.floor(low), np.ceil(high)], [low, high])
        return common_columns(handled, abundance, se, (low, high))

    def confidence_interval(
        self, level: float = 0.95, method: str = "auto"
    ) -> tuple[float, float]:
        """Confidence limits for the abundance of all the strata together.

        Parameters
        ----------
        level : float, default=0.95
        method : {"auto", "lognormal", "wald"}, default="auto"
            ``"lognormal"`` is on the fish never caught, as in Program MARK. ``"auto"``
            is the same, with limits that allow for any smoothing and bias correction,
            rounded outwards to whole fish if under 20 are uncaught.
        """
        check_is_fitted(self)
        total = self._with_limits(0 * self._stratum, 1, level, method)
        low, high = np.ravel([total["low"], total["high"]]) + 0 * self.abundance_
        return float(low), float(high)

    def summary(self, level: float = 0.95, method: str = "auto") -> pd.DataFrame:
        """The estimate, its interval and its status, a row for each stratum."""
        check_is_fitted(self)
        columns = self._with_limits(self._stratum, len(self._labels), level, method)
        columns |= self._statuses.columns() | {"passes": self._passes}
        with np.errstate(all="ignore"):
            columns["percent_bias"] = 100 * (
                columns["handled"] / columns["abundance"] - 1
            )
        if self._sizes.strata is not None:
            columns["stratum"] = self._labels.to_numpy()
        return pd.DataFrame(columns, index=self._labels)

    def predict(
        self,
        X: ArrayLike | pd.DataFrame,
        occasion: int | None = None,
        *,
        recapture: bool = False,
    ) -> Floats:
        """Capture probability in one pass, for fish of the lengths and covariates in
        `X`.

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
        check_is_fitted(self)
        return self._probability(X, occasion, recapture)[0]

    def predict_interval(
        self,
        X: ArrayLike | pd.DataFrame,
        occasion: int | None = None,
        *,
        recapture: bool = False,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """As :meth:`predict`, with limits from the logit scale.

        Returns
        -------
        DataFrame with ``probability``, ``se``, ``low`` and ``high``.
        """
        check_is_fitted(self)
        p, se = self._probability(X, occasion, recapture)
        low, high = _intervals.logit_limits(p, se, check_level(level))
        index = X.index if isinstance(X, pd.DataFrame) else None
        return pd.DataFrame(
            {"probability": p, "se": se, "low": low, "high": high}, index
        )
