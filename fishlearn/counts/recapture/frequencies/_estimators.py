"""The estimators for fish that differ in catchability, with no covariate."""

from typing import Any

from sklearn.utils.validation import check_is_fitted

from fishlearn._utils._parameters import check_choice, check_whole
from fishlearn.base import CLOSED, MARKS_KEPT, Source
from fishlearn.counts._estimator import TallyEstimator
from fishlearn.counts.recapture.frequencies._fit import (
    ChaoFit,
    JackknifeFit,
    read_frequencies,
)
from fishlearn.counts.recapture.frequencies._formulas import CHAO_FORMS, MAX_ORDER

_ASSUMPTIONS = (CLOSED, MARKS_KEPT, "Capture did not change a fish's catchability.")
_INTERVAL = "The interval is lognormal on the number of fish never caught."
_DESCRIPTIONS = {
    "bound": "Chao's (1987) lower bound, with the factor (t - 1)/t for t passes",
    "corrected": "the bias-corrected form of Chao's (1987) lower bound",
    "1987": "Chao's (1987) lower bound",
    "passes": "Chao's lower bound for passes that differ (see Chao 1987)",
    "coverage": "Chao's sample coverage, for passes that differ (see Chao 1987)",
}


class ChaoEstimator(TallyEstimator):
    """Put a lower bound on abundance, however the fish differ in catchability.

    It needs tagged fish over three passes or more. With n fish caught over t passes, f1
    of them once and f2 twice, the bound is n + A f1² / (2 f2), where A = (t - 1) / t.
    Only the lower limit of its interval says anything of abundance. That interval is
    lognormal on the fish never caught; there is also ``"wald"``.

    Parameters
    ----------
    form : {"bound", "corrected", "1987", "passes", "coverage"}, default="bound"
        ``"corrected"`` has f1 (f1 - 1) / (2 (f2 + 1)), as every form has when f2 is 0.
        ``"1987"`` has A = 1. ``"passes"`` is the bound when the passes differ too.
        ``"coverage"`` is Program CAPTURE's Chao Mth, which is not a bound.

    Attributes
    ----------
    abundance_, abundance_se_ : float
    frequencies_ : ndarray of shape (n_passes,)
        The fish that were caught once, twice and so on.
    status_, message_ : str

    See Also
    --------
    HugginsLengthFreq : With `heterogeneity`, an estimate in place of a bound.

    References
    ----------
    Chao, A. 1987. Estimating the population size for capture-recapture data with
    unequal catchability. Biometrics 43:783-791.

    Examples
    --------
    >>> histories = ["100", "010", "001", "110", "011", "101", "111"]
    >>> model = ChaoEstimator().fit(None, histories, [20, 22, 18, 5, 6, 4, 5])
    >>> model.abundance_, round(model.confidence_interval()[0])
    (160.0, 119)
    """

    method_name = "chao"
    takes = ("histories",)
    assumptions = _ASSUMPTIONS
    sources = (Source.CHAO,)
    result_: ChaoFit

    def __init__(self, *, form: str = "bound") -> None:
        self.form = form

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> "ChaoEstimator":
        """Estimate from the histories in `y`, each standing for `sample_weight` fish.

        `X` is ignored, unless there is no `y` and it holds the histories.
        """
        form = check_choice(self.form, "form", CHAO_FORMS)
        self.result_ = fit = ChaoFit(read_frequencies(X, y, sample_weight), form)
        self.frequencies_ = fit.counts[0].copy()
        self._set_estimate(fit.abundance, fit.se, fit.status)
        return self

    def describe_method(self) -> str:
        """Return a paragraph on the fitted method and its default interval."""
        check_is_fitted(self)
        return (
            "Abundance was estimated from how often each fish was caught, by "
            f"{_DESCRIPTIONS[self.result_.form]}. {_INTERVAL}"
        )


class JackknifeEstimator(TallyEstimator):
    """Estimate abundance by the jackknife, to compare with reports that used it.

    It is biased however many fish are caught, so its status is never ``"ok"``. The data
    and the intervals are those of :class:`ChaoEstimator`.

    Parameters
    ----------
    order : "auto" or int, default="auto"
        From 1 to 5. ``"auto"`` chooses it by Burnham and Overton's tests, and
        interpolates between that order and the one before, as Program CAPTURE does.

    Attributes
    ----------
    abundance_, abundance_se_ : float
    order_ : int
    frequencies_ : ndarray of shape (n_passes,)
        The fish that were caught once, twice and so on.
    status_, message_ : str

    See Also
    --------
    ChaoEstimator : A lower bound from the same data.
    HugginsLengthFreq : With `heterogeneity`, a less biased estimate.

    References
    ----------
    Burnham, K. P. and W. S. Overton. 1979. Robust estimation of population size when
    capture probabilities vary among animals. Ecology 60:927-936.

    Examples
    --------
    >>> histories = ["100", "010", "001", "110", "011", "101", "111"]
    >>> fish = [20, 22, 18, 5, 6, 4, 5]
    >>> round(JackknifeEstimator(order=1).fit(None, histories, fish).abundance_)
    120
    """

    method_name = "jackknife"
    takes = ("histories",)
    assumptions = (*_ASSUMPTIONS, "The passes were alike.")
    sources = (Source.BURNHAM_AND_OVERTON,)
    result_: JackknifeFit

    def __init__(self, *, order: int | str = "auto") -> None:
        self.order = order

    def fit(
        self, X: Any, y: Any = None, sample_weight: Any = None
    ) -> "JackknifeEstimator":
        """Estimate abundance; the data are as in :meth:`ChaoEstimator.fit`."""
        automatic = isinstance(self.order, str) and self.order == "auto"
        order = None if automatic else check_whole(self.order, "order", 1, MAX_ORDER)
        self.result_ = fit = JackknifeFit(read_frequencies(X, y, sample_weight), order)
        self.frequencies_, self.order_ = fit.counts[0].copy(), fit.chosen_order
        self._set_estimate(fit.abundance, fit.se, fit.status)
        return self

    def describe_method(self) -> str:
        """Return a paragraph on the fitted method and its default interval."""
        check_is_fitted(self)
        order = self.result_.order
        which = f"of order {order}" if order else "interpolated between two orders"
        return (
            "Abundance was estimated from how often each fish was caught, by the "
            f"jackknife {which} (Burnham and Overton 1979), which is biased. "
            f"{_INTERVAL}"
        )
