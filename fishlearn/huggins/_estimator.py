"""Abundance and size structure from many passes."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted, validate_data

from fishlearn._core._types import Floats
from fishlearn.base import _intervals
from fishlearn.base._errors import DataError
from fishlearn.base._estimator import RandomState
from fishlearn.base._replicates import Run
from fishlearn.base._size_structure import SizeStructure
from fishlearn.base._smoothing import check_smoothing
from fishlearn.base._validation import (
    as_numbers,
    check_choice,
    check_flag,
    check_lengths,
    check_level,
    check_row_order,
)
from fishlearn.huggins._adequacy import infinite_columns, judge
from fishlearn.huggins._cells import Cells, Kinds
from fishlearn.huggins._fish import Histories, as_frame, find_length, find_strata
from fishlearn.huggins._fit import Expansion, Fit
from fishlearn.huggins._formula import Terms
from fishlearn.huggins._growth import Growth
from fishlearn.huggins._likelihood import Problem
from fishlearn.huggins._prediction import mean_probability, on_passes
from fishlearn.huggins._resampling import Simulator, goodness_of_fit
from fishlearn.huggins._stratified import StratifiedEstimator


class HugginsLengthFreq(StratifiedEstimator):
    """Capture probability as a function of length and other covariates, over any
    passes.

    The logit is fitted by Huggins's conditional likelihood, and each fish counts for
    one over its chance of being caught at all (Breton et al. 2013).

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
        only with ``s(length)``.

    Attributes
    ----------
    abundance_, abundance_se_ : float
        Before the first pass, summed over the strata; NaN if any has no estimate.
    status_, message_ : str
        The worst of the strata's.
    formula_ : str
    coef_ : Series
        On the logit scale; NaN for a column that the others make redundant.
    log_likelihood_, aicc_, edf_ : float
        AICc takes the number of different fish for the sample size, and `edf_` for the
        number of parameters.
    smoothing_ : float
        NaN without ``s(length)``.

    Examples
    --------
    >>> histories = ["100", "010", "001", "110", "011", "101"]
    >>> model = HugginsLengthFreq(formula="1").fit(None, histories, [6, 6, 5, 1, 1, 1])
    >>> round(model.abundance_, 1), round(model.abundance_se_, 1)
    (56.1, 26.6)
    """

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
    ) -> None:
        self.formula = formula
        self.length = length
        self.strata = strata
        self.growth = growth
        self.length_at = length_at
        self.smoothing = smoothing
        self.bias_correction = bias_correction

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
        rule = check_smoothing(self.smoothing, ("reml", "auto"))
        smoothing = None if isinstance(rule, str) else rule
        if not (self.growth is None or isinstance(self.growth, Growth)):
            raise ValueError(
                f"growth must be a fishlearn.Growth or None; got {self.growth!r}."
            )
        check_choice(self.length_at, "length_at", ("first capture", "first pass"))
        check_row_order(X=X, y=y, sample_weight=sample_weight)
        table = as_frame(X, y)
        if table.shape[1]:
            validate_data(self, X, skip_check_array=True)
        self._strata = (
            [self.strata] if isinstance(self.strata, str) else list(self.strata or [])
        )
        self._length = find_length(table, self.length, self._strata)
        self._labels, stratum = find_strata(table, self._strata)
        histories = Histories.checked(y, sample_weight, stratum, bool(self._strata))
        counted = histories.counts > 0
        self.formula_ = self.formula
        if isinstance(self.formula, str) and self.formula == "auto":
            parts = ["occasion"] * histories.any_released + ["length"] * (
                self._length is not None
            )
            self.formula_ = " + ".join(parts) or "1"
        passes = np.flatnonzero(histories.made[counted].any(axis=0))
        terms = Terms.bind(
            self.formula_, table, counted, self._length, self._strata, passes
        )
        self._correct = terms.basis is not None
        if not (
            isinstance(self.bias_correction, str) and self.bias_correction == "auto"
        ):
            self._correct = check_flag(self.bias_correction, "bias_correction")
        kinds = self._kinds(table, histories, stratum, terms)
        self._set_model(Fit.of(kinds, terms, smoothing))
        self._stratum, counts = stratum[counted], histories.counts[counted]
        self._repeats = np.bincount(
            histories.caught.sum(axis=1)[histories.which], histories.counts
        )
        self._set_estimate(counts, searched=smoothing is None)
        return self

    def _given_lengths(self, table: pd.DataFrame) -> Floats:
        if self._length is None or self._length not in table:
            return np.full(len(table), np.nan)
        return as_numbers(table[self._length], "length")

    def _lengths(self, X: Any) -> Floats:
        return check_lengths(self._given_lengths(as_frame(X)))

    def _kinds(
        self, table: pd.DataFrame, histories: Histories, stratum: Any, terms: Terms
    ) -> Kinds:
        labels = self._labels if self._strata else [None]
        return Kinds.of(
            table,
            self._given_lengths(table),
            histories,
            (labels, stratum),
            terms,
            self.growth,
        )

    def _set_model(self, fit: Fit) -> None:
        self._fit, self.smoothing_, self.edf_ = fit, fit.smoothing, fit.edf
        coef = np.where(fit.kept, fit.transform @ fit.peak.coef, np.nan)
        self.coef_ = pd.Series(coef, fit.terms.names, name="coef")
        self.log_likelihood_ = fit.peak.log_likelihood
        fish, k = fit.kinds.fish.sum(), self.edf_
        self.aicc_ = (
            float(-2 * self.log_likelihood_ + 2 * k * fish / (fish - k - 1))
            if fish > k + 1
            else np.inf
        )

    def _set_estimate(self, counts: Floats, searched: bool) -> None:
        kinds, n = self._fit.kinds, len(self._labels)
        self._made = np.zeros((n, kinds.made.shape[1]), dtype=bool)
        self._made[np.unique(kinds.stratum)] = [
            kinds.made[kinds.stratum == k].any(axis=0) for k in np.unique(kinds.stratum)
        ]
        self._passes = self._made.sum(axis=1)
        self._expansion = Expansion.of(self._fit, counts, self._correct)
        self._statuses = judge(self._expansion, n, searched)
        self._sizes = self._by_length(self._expansion)
        if self._correct:
            plain = self._by_length(Expansion.of(self._fit, counts, False))
            self._sizes = replace(self._sizes, uncorrected=plain)
        self._conclude()

    def _by_length(self, expansion: Expansion) -> SizeStructure:
        kinds = self._fit.kinds
        odds = np.where(
            self._statuses.failed[self._stratum], np.nan, expansion.row_odds
        )
        lengths = kinds.first_length
        if self.length_at == "first pass":
            lengths = kinds.lengths[np.arange(len(lengths)), kinds.made.argmax(axis=1)]
        return SizeStructure(
            lengths[kinds.of_row],
            expansion.counts,
            expansion.counts * (1 + odds),
            odds,
            expansion.covariance,
            strata=(self._labels, self._stratum) if self._strata else None,
            shortfall=expansion.shortfall(),
        )

    def _new_fish(self, X: Any, y: Any = None) -> tuple[pd.DataFrame, Any]:
        check_is_fitted(self)
        table = as_frame(X, y)
        if not isinstance(X, pd.DataFrame) and X is not None:
            validate_data(self, X, reset=False, skip_check_array=True)
            table = table.set_axis(
                getattr(self, "feature_names_in_", table.columns), axis=1
            )
        if (length := self._fit.terms.length) is not None and length not in table:
            raise DataError(
                f"X has no column {length!r}, which the model was fitted to."
            )
        labels, which = find_strata(table, self._strata)
        stratum = self._labels.get_indexer(labels)
        if np.any(stratum < 0):
            raise DataError(
                f"The stratum {labels[stratum < 0][0]!r} was not in the fit, which had "
                f"{list(self._labels)[:10]}."
            )
        return table, stratum[which]

    def _probability(
        self, X: Any, occasion: int | None, recapture: bool
    ) -> tuple[Floats, Floats]:
        table, stratum = self._new_fish(X)
        terms = self._fit.terms
        lengths = (
            check_lengths(table[terms.length]) if terms.length else np.zeros(len(table))
        )
        cells = on_passes(
            self._fit,
            terms.covariates(table),
            lengths,
            self._made[stratum],
            occasion,
            check_flag(recapture, "recapture"),
        )
        return mean_probability(self._fit, *cells)

    def score(
        self,
        X: ArrayLike | pd.DataFrame | None,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
    ) -> float:
        """The mean log-probability of the histories `y`, given capture at all."""
        check_row_order(X=X, y=y, sample_weight=sample_weight)
        table, stratum = self._new_fish(X, y)
        fit = self._fit
        histories = Histories.checked(
            y, sample_weight, stratum, False, self._made.shape[1]
        )
        if np.any(histories.made & ~self._made[stratum]):
            raise DataError(
                "Some of these fish have a pass that their stratum lacked in the fit."
            )
        if self._strata:
            histories = Histories(
                histories.codes, histories.which, histories.counts, self._made[stratum]
            )
        cells = Cells.of(self._kinds(table, histories, stratum, fit.terms), every=False)
        problem = Problem(cells, cells.design(fit.terms) @ fit.transform)
        return (
            problem.derivatives(fit.peak.coef, 0 * fit.peak.penalty)[0]
            / histories.counts.sum()
        )

    def coef_table(self, level: float = 0.95) -> pd.DataFrame:
        """The coefficients, with Wald limits and odds ratios.

        Returns
        -------
        DataFrame
            ``coef``, ``se``, ``low`` and ``high``; and ``odds_ratio``, ``odds_low`` and
            ``odds_high``, for one unit of the column. For 100 units, raise them to the
            power 100. ``se`` is infinite where the coefficient has no finite estimate.
        """
        check_is_fitted(self)
        fit, coef = self._fit, self.coef_.to_numpy()
        variance = (fit.transform * (fit.transform @ fit.covariance)).sum(axis=1)
        se = (
            np.where(infinite_columns(fit), np.inf, np.sqrt(np.maximum(variance, 0)))
            + 0 * coef
        )
        low, high = _intervals.wald(coef, se, check_level(level))
        with np.errstate(over="ignore"):
            odds = {
                "odds_ratio": np.exp(coef),
                "odds_low": np.exp(low),
                "odds_high": np.exp(high),
            }
        columns = {"coef": coef, "se": se, "low": low, "high": high} | odds
        return pd.DataFrame(columns, index=self.coef_.index.rename("term"))

    def _resampler(self, scheme: str) -> Simulator:
        return Simulator(self._expansion, self._correct, scheme, ~self._statuses.failed)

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
        return goodness_of_fit(self._resampler("conditional"), self._repeats, run)
