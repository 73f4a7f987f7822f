"""Abundance and size structure, with selectivity as a smoothing spline."""

from copy import copy
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from fishlearn._utils._parameters import check_choice, check_flag
from fishlearn.base import CLOSED, MARKS_KEPT, Source, check_smoothing
from fishlearn.selectivity._curve_mixin import CurveMixin
from fishlearn.selectivity._curve_result import CurveResult, estimate_from_curves
from fishlearn.selectivity._description import (
    EQUAL_AT_ONE_LENGTH,
    describe_curves,
)
from fishlearn.selectivity._designs import DESIGNS, Design
from fishlearn.selectivity._fit import MakeModel
from fishlearn.selectivity._spline_curve import RULES, SplineModel
from fishlearn.selectivity._tally import read_tally
from fishlearn.sizes import SizeEstimator, check_length_range

_RULES_IN_WORDS = {
    "auto": "averaged over smoothing parameters with REML weights",
    "gcv": "smoothing chosen by generalized cross-validation",
    "reml": "smoothing chosen by REML",
}


class SplineSelectivity(CurveMixin, SizeEstimator):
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

    See Also
    --------
    LogisticSelectivity : A curve of three parameters.
    BinnedSelectivity : Chapman's estimator in length groups.
    BayesianHuggins : For three passes or more.

    References
    ----------
    Anderson, C. S. 1995. Measuring and correcting for size selection in electrofishing
    mark-recapture experiments. Transactions of the American Fisheries Society
    124:663-676.

    Examples
    --------
    >>> from fishlearn.datasets import make_trout_survey
    >>> fish = make_trout_survey(1000, random_state=0)
    >>> model = SplineSelectivity().fit(fish[["length"]], fish["history"])
    >>> low, high = model.confidence_interval()
    >>> round(model.abundance_), round(low), round(high)
    (952, 850, 1261)
    """

    method_name = "spline"
    takes = ("lengths",)
    assumptions = (CLOSED, MARKS_KEPT, EQUAL_AT_ONE_LENGTH)
    sources = (Source.ANDERSON,)
    result_: CurveResult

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
        design, make_model, correct, length_range = read_settings(self)
        tally = read_tally(self, X, y, sample_weight, length_range)
        result = estimate_from_curves(
            tally, design, make_model, bias_correction=correct
        )
        self._set_result(result)
        self._set_estimate(result.abundance, result.se, result.status)
        return self

    def _set_result(self, result: CurveResult) -> None:
        super()._set_result(result)
        lambdas = [curve.parameters["smoothing"] for curve in result.fit.curves]
        self.smoothing_ = lambdas[0] if len(lambdas) == 1 else np.array(lambdas)

    def _with_result(self, result: CurveResult) -> "SplineSelectivity":
        """Return a copy that holds a result whose status is already complete."""
        model = copy(self)
        model._set_result(result)  # noqa: SLF001
        model.abundance_ = float(result.abundance)
        model.abundance_se_ = float(result.se)
        model._set_status(result.status)  # noqa: SLF001
        return model

    def describe_method(self) -> str:
        """Return a paragraph on the fitted method and its default interval."""
        check_is_fitted(self)
        if self.smoothing == np.inf:
            shape = "a logistic regression on length"
            return describe_curves(self.result_, shape, smoothed=False)
        if isinstance(self.smoothing, str):
            how = _RULES_IN_WORDS[self.smoothing]
        else:
            how = f"smoothing parameter {self.smoothing:g}"
        shape = f"a smoothing spline of length ({how})"
        return describe_curves(self.result_, shape, smoothed=True)


def read_settings(
    model: SplineSelectivity,
) -> tuple[Design, MakeModel, bool, tuple[float, float]]:
    """Return the design, the maker of splines, the bias correction and the range."""
    smoothing = check_smoothing(model.smoothing, RULES)
    correct = check_flag(model.bias_correction, "bias_correction")
    design = DESIGNS[check_choice(model.design, "design", DESIGNS)]
    length_range = check_length_range(model.length_range)
    return design, partial(SplineModel.for_data, smoothing), correct, length_range
