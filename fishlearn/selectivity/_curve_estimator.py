"""What the estimators with a selectivity curve share."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from fishlearn._core._abundance import Formula
from fishlearn._core._outcome import Outcome
from fishlearn.base import _intervals
from fishlearn.base._errors import Status, warn
from fishlearn.base._estimator import RandomState
from fishlearn.base._replicates import Run
from fishlearn.base._size_structure import SizeStructure
from fishlearn.base._validation import check_choice, check_level, check_row_order
from fishlearn.selectivity import _adequacy, _diagnostics, _hypotheses
from fishlearn.selectivity._designs import DESIGNS, code
from fishlearn.selectivity._fit import Fit, MakeModel
from fishlearn.selectivity._resampling import CurveResampler
from fishlearn.selectivity._survey import Survey, check_length_range, tally
from fishlearn.selectivity._two_sample import (
    TwoSampleEstimator,
    histories_log_likelihood,
    marks_log_likelihood,
)
from fishlearn.selectivity._variance import Linearised


class CurveEstimator(TwoSampleEstimator):
    design: str
    length_range: tuple[float | None, float | None] | None

    def _own_doubts(self, fit: Fit) -> list[str]:
        return []

    def _fit_curves(
        self, X: Any, y: Any, sample_weight: Any, make_model: MakeModel, correct: bool
    ) -> Fit:
        design = DESIGNS[check_choice(self.design, "design", DESIGNS)]
        length_range = check_length_range(self.length_range)
        check_row_order(X=X, y=y, sample_weight=sample_weight)
        survey = tally(
            self._read_lengths(X, reset=True), y, sample_weight, length_range
        )
        fit = Fit.of(survey, design, make_model, correct)
        self._survey, self._length_range = survey, length_range
        self._fit, self._make_model = fit, make_model

        self.design_, self.pairing_ = fit.design.name, fit.data.pairing
        self.edf_ = sum(curve.edf for curve in fit.curves)
        self.deviance_ = float(sum(_diagnostics.deviances(c).sum() for c in fit.curves))
        self.suggested_length_range_ = _adequacy.suggest_length_range(fit)
        notes = self._notes(fit)
        if failure := _adequacy.find_failure(fit):
            self._set_no_estimate(failure)
        else:
            self._set_estimate(fit, notes)
        if failure or fit.design != design:
            warn(self.message_ if failure else notes[0])
        return fit

    def _set_no_estimate(self, failure: Status) -> None:
        self.status_, self.message_ = failure
        self.abundance_ = self.abundance_se_ = np.nan
        self._sizes = SizeStructure.unknown(self._survey.lengths, self._survey.handled)

    def _set_estimate(self, fit: Fit, notes: list[str]) -> None:
        self._linearised = Linearised.of(fit)
        self._sizes = self._linearised.sizes()
        self.abundance_, self.abundance_se_ = self._linearised.total()
        if fit.correct:
            plain = Linearised.of(replace(fit, correct=False)).sizes(
                with_shortfall=False
            )
            self._sizes = replace(self._sizes, uncorrected=plain)
        before = (self._sizes.uncorrected or self._sizes).abundance.sum()
        doubts = _adequacy.find_doubts(fit, self.abundance_, before)
        self.status_, self.message_ = Status.from_doubts(
            doubts + self._own_doubts(fit), notes
        )

    def _notes(self, fit: Fit) -> list[str]:
        notes, survey = [], fit.data.survey
        if fit.design.name != self.design:
            notes.append(
                f"The batch marks cannot be paired credibly ({fit.data.pairing}), so "
                "the cross-sectional design was used."
            )
        elif fit.design.needs_fates and fit.data.pairing:
            notes.append(f"Batch marks were paired by length: {fit.data.pairing}.")
        if survey.n_outside:
            notes.append(
                f"{survey.n_outside:,.0f} fish handled lie outside length_range, and "
                "the estimate does not cover their lengths."
            )
        if n_removed := fit.data.set_aside.sum():
            notes.append(
                f"The estimate includes {n_removed:,.0f} fish removed in the first "
                "sample."
            )
        return notes

    def _resampler(self, scheme: str) -> CurveResampler:
        return CurveResampler(self._fit, scheme)

    def _log_likelihood(self, held_out: Survey) -> tuple[float, float]:
        design, logits = self._fit.design, self._fit.logits_at(held_out.lengths)
        p1, p2 = design.probabilities(logits)
        if self._survey.batch_marked or held_out.batch_marked:
            return marks_log_likelihood(held_out.counts, p1)
        if design.formula == Formula.EITHER_SAMPLE:
            return histories_log_likelihood(held_out, p1, p2)
        coded = code(design.curves[0], design.counts(held_out)[0])
        return float(coded.log_likelihood(logits[0]).sum()), float(coded.trials.sum())

    def confidence_interval(
        self, level: float = 0.95, method: str = "auto"
    ) -> tuple[float, float]:
        """Confidence limits for abundance, without a bootstrap.

        Parameters
        ----------
        level : float, default=0.95
        method : {"auto", "lognormal", "wald", "conditional"}, default="auto"
            ``"lognormal"`` is on the fish never caught. ``"auto"`` is the same, with
            limits that allow for smoothing and for the bias correction.
            ``"wald"`` is the estimate plus and minus a multiple of `abundance_se_`, and
            ``"conditional"`` the same with Anderson's delta method, which counts only
            the error of the curve.
        """
        check_is_fitted(self)
        level = check_level(level)
        check_choice(method, "method", ("auto", "lognormal", "wald", "conditional"))
        if np.isnan(self.abundance_):
            return np.nan, np.nan
        handled, se = self._survey.handled.sum(), self.abundance_se_
        if method == "conditional":
            se = self._linearised.curve_only_se()
        if method in ("wald", "conditional"):
            low, high = _intervals.wald(self.abundance_, se, level)
            return float(low), float(high)
        if method == "lognormal":
            low, high = _intervals.lognormal(handled, self.abundance_, se, level)
        else:
            whole = np.zeros(len(self._sizes.lengths), np.intp)
            low, high = np.ravel(self._sizes.limits(whole, 1, level))
            unseen = _most_missed_unseen(self._linearised, level)
            high = np.maximum(high, handled + unseen)
        return float(low), float(high)

    def summary(self, level: float = 0.95, method: str = "auto") -> pd.DataFrame:
        """The estimate, its interval and its status, as a table of one row."""
        check_is_fitted(self)
        counts = self._survey.counts
        return self._total_row(
            int(self._survey.handled.sum()),
            level,
            method,
            design=self.design_,
            marked=int(counts.marked.sum()),
            caught=int(counts.caught.sum()),
            recaptured=int(counts.recaptured.sum()),
            edf=self.edf_,
            deviance=self.deviance_,
        )

    def curves(self) -> pd.DataFrame:
        """A row for each fitted curve, with its parameters and its deviance.

        The curves are ``"first"`` and ``"second"`` (capture probability in that
        sample), ``"shared"`` and ``"depletion"``.
        """
        check_is_fitted(self)
        return _diagnostics.curve_table(self._fit)

    def diagnostics(self) -> pd.DataFrame:
        """Deviance residuals and leverages, a row for each curve and length.

        Of the ``fish`` at a ``length``, ``successes`` were caught in both samples (for
        depletion: first caught in the second), with probability ``fitted``. The squares
        of ``residual`` add up to `deviance_`, and ``leverage`` to `edf_`.
        """
        check_is_fitted(self)
        return _diagnostics.residual_table(self._fit)

    def deviance_test(self, null: str = "constant") -> pd.DataFrame:
        """The change-of-deviance test against a simpler model.

        It is approximate, since the same data chose the curve's shape;
        :meth:`bootstrap_test` allows for that.

        Parameters
        ----------
        null : {"constant", "shared"}, default="constant"
            Capture probability that does not vary with length, tested for each curve;
            or, for ``design="both"``, one curve for the two samples.

        Returns
        -------
        DataFrame
            ``change``, ``df``, ``dispersion``, ``reference_df`` and ``pvalue``, the
            chi-square tail of change / dispersion. If smoothing was searched for,
            ``reference_df`` counts the degrees of freedom beyond a straight line twice.
        """
        check_is_fitted(self)
        table = _hypotheses.deviance_test(self._fit, null, self._make_model)
        return table.assign(pvalue=np.nan) if np.isnan(self.edf_) else table

    def bootstrap_test(
        self,
        null: str = "constant",
        *,
        n_resamples: int = 1000,
        statistic: str = "deviance",
        random_state: RandomState = None,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> _hypotheses.BootstrapTestResult:
        """Test against a simpler model, by refitting surveys drawn from it.

        Parameters
        ----------
        null : {"constant", "shared"}, default="constant"
            ``"constant"`` is Anderson's Mz against Mo, or Mbz against Mb for the
            depletion design. ``"shared"``, for ``design="both"``, is Mtz against Mz.
        statistic : {"deviance", "likelihood"}, default="deviance"
            The change of deviance, or Anderson's statistic, the fuller model's
            log-likelihood alone. His varies with the number of recaptures drawn, and so
            has less power.
        n_resamples, random_state, n_jobs, progress
            As in :meth:`bootstrap`.
        """
        check_is_fitted(self)
        run = Run.checked(n_resamples, random_state, n_jobs, progress)
        return _hypotheses.bootstrap_test(
            self._fit, null, statistic, self._make_model, run
        )


def _most_missed_unseen(linearised: Linearised, level: float) -> float:
    """An upper limit on the fish never caught, where the delta method sees no error."""
    if np.isinf(linearised.missed_odds).any():  # lengths with no estimate
        return np.inf
    fit, most = linearised.fit, 0.0
    marked, caught, recaptured, _ = (column.sum() for column in fit.data.counts)
    for name, curve in zip(fit.design.curves, fit.curves, strict=True):
        if curve.outcome not in (Outcome.ALL_SUCCESSES, Outcome.NO_SUCCESSES):
            continue
        # The exact binomial limit on the odds of what never happened.
        odds = np.expm1(-np.log((1 - level) / 2) / curve.coded.trials.sum())
        if name == "depletion":
            most = marked * odds / (1 - odds) if odds < 1 else np.inf
        else:
            most = max(most, (max(marked, caught) - recaptured) * odds)
    return most
