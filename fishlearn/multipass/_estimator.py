"""Abundance and size structure from many passes."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from fishlearn._utils._parameters import check_choice, check_flag, check_level
from fishlearn.base import CLOSED, Check, RandomState, check_smoothing, record_columns
from fishlearn.inference import Run, wald_limits
from fishlearn.multipass._captures import read_captures
from fishlearn.multipass._checks import huggins_checks, simulate_statistics
from fishlearn.multipass._description import describe_model, huggins_sources
from fishlearn.multipass._growth import Growth
from fishlearn.multipass._result import HugginsResult, fit_huggins
from fishlearn.multipass._stratified import StratifiedMixin
from fishlearn.sizes import SizeEstimator


class HugginsLengthFreq(StratifiedMixin, SizeEstimator):
    """Estimate abundance over any number of passes, from length and other covariates.

    The logit of capture probability is fitted by Huggins's conditional likelihood, and
    each fish counts for one over its chance of being caught at all (Breton et al.
    2013).

    Parameters
    ----------
    formula : str, default="auto"
        A formulaic formula in the columns of `X` and ``occasion`` (a factor),
        ``recapture`` (1 after the first capture), ``length`` (as grown to that pass)
        and ``s(length)`` (a penalized spline). ``"1"`` is the constant model.
        ``"auto"`` is ``occasion + length``, or ``length`` if no fish was released. A
        formula is run as Python, so never take one from a data file.
    length : str or None, default="length"
        The column of lengths at first capture; by default ``length``, or else the first
        that is not a stratum. None if there are none.
    strata : str or list of str, optional
        Columns, such as year, whose values are separate populations. They share the
        coefficients unless the formula names them, where they are factors.
    growth : Growth, optional
        With the growth days of the passes.
    length_at : {"first capture", "first pass"}, default="first capture"
        With growth, the length by which fish are binned: that measured, as in the
        paper, or that projected back to the first pass, when the abundance applies.
    smoothing : "reml" or float, default="reml"
        Lambda for ``s(length)``, on the scale of :class:`SplineSelectivity`.
    bias_correction : "auto" or bool, default="auto"
        Shrink each fish's odds of being missed by their uncertainty. ``"auto"`` does so
        only with ``s(length)``, and never with `heterogeneity`.
    heterogeneity : {None, "normal", "mixture"}, default=None
        A random effect on each fish's logit, for differences that the formula lacks:
        normal, which needs three passes, or of two classes, which needs four. The
        summary then has Chao's ``lower_bound``. Any smoothing is chosen without it.

    Attributes
    ----------
    abundance_, abundance_se_ : float
        Before the first pass, summed over the strata; NaN if any has no estimate.
    status_, message_ : str
        The status of the total, and its reason. The total fails if any stratum does,
        and is "weak" if strata in doubt make up over a tenth of it, or if its own
        interval is too wide.
    formula_ : str
    coef_ : Series
        On the logit scale; NaN for a column that the others make redundant.
    log_likelihood_, aicc_, edf_ : float
        AICc takes the number of different fish for the sample size, and `edf_` for the
        number of parameters.
    smoothing_ : float
        NaN without ``s(length)``.
    heterogeneity_ : Series
        In logits: the effect's ``sd``, or the ``difference`` between the classes and
        the ``share`` of the fish in the easier one. It is empty without an effect.

    See Also
    --------
    BayesianHuggins : The default, for any shape of selectivity and for few fish.
    HugginsModelAverage : An average of several formulas.

    References
    ----------
    Breton, A. R., J. A. Hawkins and D. L. Winkelman. 2013. Correcting length-frequency
    distributions for imperfect detection. North American Journal of Fisheries
    Management 33:1156-1165.

    Huggins, R. M. 1989. On the statistical analysis of capture experiments. Biometrika
    76:133-140.

    Coull, B. A. and A. Agresti. 1999. The use of mixed logit models to reflect
    heterogeneity in capture-recapture studies. Biometrics 55:294-301.

    Pledger, S. 2000. Unified maximum likelihood estimates for closed capture-recapture
    models using mixtures. Biometrics 56:434-442.

    Examples
    --------
    >>> histories = ["100", "010", "001", "110", "011", "101"]
    >>> model = HugginsLengthFreq(formula="1").fit(None, histories, [6, 6, 5, 1, 1, 1])
    >>> round(model.abundance_, 1), round(model.abundance_se_, 1)
    (56.1, 26.6)
    """

    method_name = "huggins"
    takes = ("histories", "lengths")
    assumptions = (
        CLOSED,
        "No tag was lost or overlooked.",
        "The formula holds all that makes one fish easier to catch than another.",
    )

    result_: HugginsResult

    def __init__(
        self,
        *,
        formula: str = "auto",
        length: str | None = "length",
        strata: str | list[str] | None = None,
        growth: Growth | None = None,
        length_at: str = "first capture",
        smoothing: str | float = "reml",
        bias_correction: str | bool = "auto",
        heterogeneity: str | None = None,
    ) -> None:
        self.formula = formula
        self.length = length
        self.strata = strata
        self.growth = growth
        self.length_at = length_at
        self.smoothing = smoothing
        self.bias_correction = bias_correction
        self.heterogeneity = heterogeneity

    @property
    def sources(self) -> tuple[str, ...]:  # type: ignore[override]
        """The full references for :meth:`describe_method`."""
        return huggins_sources(self.heterogeneity)

    def fit(
        self,
        X: ArrayLike | pd.DataFrame | None,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
    ) -> "HugginsLengthFreq":
        """Estimate capture probability and abundance.

        Parameters
        ----------
        X : DataFrame or array of shape (n_fish, n_columns), or None
            The columns of an array are called ``length``, ``x1``, ``x2`` and so on.
        y : array-like of str, or of shape (n_fish, n_passes)
            Histories of ``1``, ``0``, ``x`` (caught and removed) and ``.`` (not made).
        sample_weight : array-like of shape (n_fish,), optional
            The whole number of fish that each row stands for.
        """
        smoothing = check_smoothing(self.smoothing, ("reml", "auto"))
        check_choice(self.length_at, "length_at", ("first capture", "first pass"))
        correct = self.bias_correction
        automatic = isinstance(correct, str) and correct == "auto"
        correct_bias = None if automatic else check_flag(correct, "bias_correction")
        if self.heterogeneity is not None:
            check_choice(self.heterogeneity, "heterogeneity", ("normal", "mixture"))
            if correct_bias:
                raise ValueError(
                    "The bias correction is for fish that differ only as the formula "
                    "says. Leave out bias_correction, or heterogeneity."
                )
        captures = read_captures(
            X,
            y,
            sample_weight,
            length=self.length,
            strata=self.strata,
            growth=self.growth,
        )
        if captures.table.shape[1]:
            record_columns(self, X, fitting=True)
        self.result_ = fit_huggins(
            captures,
            self.formula,
            smoothing=None if isinstance(smoothing, str) else smoothing,
            correct_bias=correct_bias,
            length_at=self.length_at,
            heterogeneity=self.heterogeneity,
        )
        fit = self.result_.fit
        self.formula_, self.smoothing_ = fit.terms.text, fit.smoothing
        self.coef_ = pd.Series(fit.formula_coef, fit.terms.names, name="coef")
        self.log_likelihood_ = fit.maximum.log_likelihood
        self.edf_, self.aicc_ = fit.edf, fit.aicc
        self.heterogeneity_ = self.result_.effects_table()
        self._set_estimate(*self.result_.total())
        return self

    def describe_method(self) -> str:
        """Return a paragraph on the fitted model and its default interval."""
        check_is_fitted(self)
        return describe_model(self.result_)

    def _method_checks(self) -> list[Check]:
        checks, linearity = huggins_checks(self.result_), self.result_.linearity
        if linearity and np.isnan(self.abundance_):
            linearity = Check.untestable(linearity.check)
        return [*checks, linearity] if linearity else checks

    def coef_table(self, level: float = 0.95) -> pd.DataFrame:
        """Return the coefficients, with Wald limits and odds ratios.

        Returns
        -------
        DataFrame
            ``coef``, ``se``, ``low`` and ``high``; and ``odds_ratio``, ``odds_low`` and
            ``odds_high``, for one unit of the column. For 100 units, raise them to the
            power 100. ``se`` is infinite where the coefficient has no finite estimate.
        """
        check_is_fitted(self)
        fit, coef = self.result_.fit, self.coef_.to_numpy()
        variance = (fit.transform * (fit.transform @ fit.covariance)).sum(axis=1)
        se = np.sqrt(np.maximum(variance, 0))
        se[fit.infinite_columns()] = np.inf
        se[~fit.kept] = np.nan
        low, high = wald_limits(coef, se, check_level(level))
        columns = {"coef": coef, "se": se, "low": low, "high": high}
        with np.errstate(over="ignore"):
            odds, odds_low, odds_high = np.exp([coef, low, high])
        columns |= {"odds_ratio": odds, "odds_low": odds_low, "odds_high": odds_high}
        return pd.DataFrame(columns, index=self.coef_.index.rename("term"))

    def goodness_of_fit(
        self,
        n_resamples: int = 200,
        *,
        random_state: RandomState = None,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> pd.DataFrame:
        """Compare the survey with ones that are simulated from the fit and refitted.

        Returns
        -------
        DataFrame
            ``statistic``, its ``expected`` value and ``pvalue``, for three checks:
            ``"passes"``, of the first captures and recaptures on each pass;
            ``"lengths"``, of those in five length classes; and ``"repeat captures"``,
            of whether some fish are caught more readily than the model says.
        """
        check_is_fitted(self)
        run = Run.checked(n_resamples, random_state, n_jobs, progress)
        return simulate_statistics(self.result_, run).table()
