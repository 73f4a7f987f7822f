"""Abundance and size structure, with selectivity as a logistic curve."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fishlearn._core._types import Floats
from fishlearn.selectivity._curve import Coded
from fishlearn.selectivity._curve_estimator import CurveEstimator
from fishlearn.selectivity._logistic_curve import LogisticModel


class LogisticSelectivity(CurveEstimator):
    """Two-sample mark-recapture with a three-parameter logistic selectivity curve.

    Capture probability is ``asymptote / (1 + exp(-intercept - slope * length))``, with
    the asymptote at most 1 (Anderson 1995). The variance is by the delta method. The
    curve can only rise or only fall; if in doubt use :class:`SplineSelectivity`.

    Parameters
    ----------
    design : str, default="both"
    length_range : (float or None, float or None), optional
        Both as in :class:`SplineSelectivity`.

    Attributes
    ----------
    coef_ : ndarray of shape (n_curves, 3)
        Intercept, slope and asymptote. :meth:`curves` gives them with labels.
    abundance_, abundance_se_, status_, message_, suggested_length_range_
    design_, pairing_, edf_, deviance_
        As in :class:`SplineSelectivity`.

    Examples
    --------
    >>> from fishlearn.datasets import make_trout_survey
    >>> fish = make_trout_survey(100_000, random_state=0)
    >>> model = LogisticSelectivity().fit(fish[["length"]], fish["history"])
    >>> model.curves()["asymptote"].round(1).tolist()
    [0.5, 0.5]
    """

    def __init__(
        self,
        *,
        design: str = "both",
        length_range: tuple[float | None, float | None] | None = None,
    ) -> None:
        self.design = design
        self.length_range = length_range

    def fit(
        self,
        X: ArrayLike | pd.DataFrame,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
    ) -> "LogisticSelectivity":
        """Estimate selectivity and abundance; see :meth:`SplineSelectivity.fit`."""
        fit = self._fit_curves(X, y, sample_weight, _make_model, correct=False)
        self.coef_ = np.array([list(c.parameters.values()) for c in fit.curves])
        return self


def _make_model(
    curve: str, knots: Floats, fitted: Floats, coded: Coded
) -> LogisticModel:
    return LogisticModel.for_survey(knots, coded, depletion=curve == "depletion")
