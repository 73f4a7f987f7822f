"""Abundance and size structure, with selectivity as a smoothing spline."""

from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fishlearn._core._types import Floats
from fishlearn.base._smoothing import SMOOTHING_FLOOR, check_smoothing
from fishlearn.base._validation import check_flag
from fishlearn.selectivity._curve import Coded
from fishlearn.selectivity._curve_estimator import CurveEstimator
from fishlearn.selectivity._fit import Fit
from fishlearn.selectivity._spline_curve import RULES, SplineModel


class SplineSelectivity(CurveEstimator):
    """Two-sample mark-recapture with capture probability a smooth function of length.

    Anderson's (1995) own method has ``design="cross-sectional"``, ``smoothing="gcv"``
    and ``bias_correction=False``.

    Parameters
    ----------
    design : str, default="both"
        ``"both"`` fits a curve for each sample; ``"cross-sectional"`` only the first
        sample's; ``"longitudinal"`` only the second's; ``"shared"`` one for the two;
        ``"depletion"`` uses the fall in the catch of new fish and ignores recaptures.
    smoothing : {"auto", "gcv", "reml"} or float, default="auto"
        Lambda, which has no unit (infinity gives a straight logit), or the rule that
        chooses it. ``"auto"`` averages over a grid of lambdas with REML weights.
    bias_correction : bool, default=True
        Remove the upward bias of dividing by an uncertain probability. The depletion
        design has no correction.
    length_range : (float or None, float or None), optional
        Estimate only the fish of these lengths, both ends included.

    Attributes
    ----------
    abundance_, abundance_se_ : float
        All the fish, those caught included; NaN if the data give no estimate.
    status_, message_ : str
        ``"ok"``, ``"weak"`` or the reason for no estimate, and the same in words.
    suggested_length_range_ : tuple or None
        The lengths with adequate capture probability, if some lack it.
    design_ : str
        The design used: ``"cross-sectional"`` if `design` is ``"both"`` and batch marks
        could not be paired.
    pairing_ : named tuple or None
        For batch marks: ``n_pairs``, ``n_exact``, ``n_unpaired``, ``mean_difference``,
        ``largest_difference`` and ``credible``.
    smoothing_ : float, or ndarray of shape (2,) for two curves
        Lambda; for ``"auto"``, the one with most weight.
    edf_, deviance_ : float
        Effective number of parameters, and deviance against one probability for each
        length, summed over the curves. :meth:`curves` gives them apart.

    References
    ----------
    Anderson, C. S. (1995). Measuring and correcting for size selection in
    electrofishing mark-recapture experiments. Trans. Am. Fish. Soc. 124.

    Examples
    --------
    >>> from fishlearn.datasets import make_trout_survey
    >>> fish = make_trout_survey(1000, random_state=0)
    >>> model = SplineSelectivity().fit(fish[["length"]], fish["history"])
    >>> low, high = model.confidence_interval()
    >>> low < 1000 < high
    True
    """

    def __init__(
        self,
        *,
        design: str = "both",
        smoothing: str | float = "auto",
        bias_correction: bool = True,
        length_range: tuple[float | None, float | None] | None = None,
    ) -> None:
        self.design = design
        self.smoothing = smoothing
        self.bias_correction = bias_correction
        self.length_range = length_range

    def fit(
        self,
        X: ArrayLike | pd.DataFrame,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
    ) -> "SplineSelectivity":
        """Estimate selectivity and abundance.

        Parameters
        ----------
        X : DataFrame or array of shape (n_fish, n_columns)
            Lengths are the column ``length``, or else the first.
        y : array-like of str, or of shape (n_fish, 2)
            Capture histories, such as ``"10"``, ``"01"`` and ``"11"``.
        sample_weight : array-like of shape (n_fish,), optional
            The whole number of fish that each row stands for.
        """
        smoothing = check_smoothing(self.smoothing, RULES)
        correct = check_flag(self.bias_correction, "bias_correction")
        fit = self._fit_curves(
            X, y, sample_weight, partial(_make_model, smoothing), correct
        )
        lambdas = [curve.parameters["smoothing"] for curve in fit.curves]
        self.smoothing_ = lambdas[0] if len(lambdas) == 1 else np.array(lambdas)
        return self

    def _own_doubts(self, fit: Fit) -> list[str]:
        lambdas = [curve.parameters["smoothing"] for curve in fit.curves]
        if isinstance(self.smoothing, str) and SMOOTHING_FLOOR in lambdas:
            return [
                f"The search for smoothing ended on its floor, {SMOOTHING_FLOOR}, so "
                "the curve may be following noise. Look at the curve and at any "
                "extreme lengths, and compare a larger, fixed smoothing."
            ]
        return []


def _make_model(
    smoothing: str | float, curve: str, knots: Floats, fitted: Floats, coded: Coded
) -> SplineModel:
    return SplineModel.for_survey(smoothing, knots, fitted, coded)
