"""The estimate from a design's curves, with its status and its intervals."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fishlearn._core._abundance import Formula
from fishlearn._core._outcome import Outcome
from fishlearn.base import Finding, Status, warn
from fishlearn.counts import SampleLengths, removed_at_marking
from fishlearn.inference import lognormal_limits, wald_limits
from fishlearn.selectivity._adequacy import find_doubts, find_failure
from fishlearn.selectivity._designs import Design, binomial_data
from fishlearn.selectivity._fit import CurveFit, MakeModel, fit_design
from fishlearn.selectivity._resampling import CurveResampler
from fishlearn.selectivity._scoring import mean_per_fish, score_fish
from fishlearn.selectivity._tally import LengthTally
from fishlearn.selectivity._variance import DeltaMethod, abundance_by_length
from fishlearn.sizes import SizeStructure, read_lengths


@dataclass(frozen=True)
class CurveResult:
    """The `result_` of an estimator with a selectivity curve."""

    fit: CurveFit
    status: Status
    abundance: float = np.nan
    se: float = np.nan

    read_lengths = staticmethod(read_lengths)
    # Smoothing makes the estimate a little low. See `Estimate.bias`.
    bias_per_skew = -1 / 8

    @cached_property
    def delta_method(self) -> DeltaMethod | None:
        """The errors of the estimate, or None if there is no estimate."""
        return None if self.status.failed else DeltaMethod.of(self.fit)

    @cached_property
    def sizes(self) -> SizeStructure:
        if self.delta_method is None:
            return SizeStructure.unknown(self.fit.tally.lengths, self.fit.tally.handled)
        return sizes_of(self.delta_method)

    @property
    def sample_lengths(self) -> SampleLengths:
        return self.fit.tally.sample_lengths

    def resampler(self, scheme: str) -> CurveResampler:
        return CurveResampler(self.fit, scheme)

    def score(self, held_out: LengthTally) -> float:
        """Return the mean log-probability of the fish that the design describes."""
        design, logits = self.fit.design, self.fit.logits_at(held_out.lengths)
        batch_marked = self.fit.tally.batch_marked or held_out.batch_marked
        if batch_marked or design.formula == Formula.EITHER_SAMPLE:
            return score_fish(self.fit.tally, held_out, *design.probabilities(logits))
        counts, _ = design.counts(held_out)
        data = binomial_data(design.curves[0], counts)
        return mean_per_fish(data.log_likelihood(logits[0]), data.trials)

    def limits(self, level: float, method: str) -> tuple[Any, Any]:
        """Return the limits of :meth:`SplineSelectivity.confidence_interval`."""
        if self.delta_method is None:
            return np.nan, np.nan
        handled = self.sizes.handled.sum()
        if method == "conditional":
            return wald_limits(self.abundance, self.delta_method.curve_only_se(), level)
        if method == "wald":
            return wald_limits(self.abundance, self.se, level)
        if method == "lognormal":
            return lognormal_limits(handled, self.abundance, self.se, level)
        one_class = np.zeros(len(self.sizes.lengths), np.intp)
        low, high = np.ravel(self.sizes.limits(one_class, 1, level))
        if np.isinf(self.delta_method.missed_odds).any():  # lengths with no estimate
            return low, np.where(np.isnan(high), np.nan, np.inf)
        return low, np.maximum(high, handled + _exact_uncaught_limit(self.fit, level))


def estimate_from_curves(
    tally: LengthTally, design: Design, make_model: MakeModel, *, bias_correction: bool
) -> CurveResult:
    """Fit the curves and return the estimate. Warn if another design had to be used."""
    fit = fit_design(tally, design, make_model, bias_correction)
    if failure := find_failure(fit):
        return CurveResult(fit, failure)
    delta_method = DeltaMethod.of(fit)
    abundance, se = delta_method.total()
    uncorrected = abundance
    if fit.bias_correction:
        by_length = abundance_by_length(replace(fit, bias_correction=False))
        uncorrected = by_length.sum() + fit.at_knots.set_aside.sum()
    status = judge(fit, design, abundance, se, uncorrected)
    result = CurveResult(fit, status, abundance, se)
    vars(result)["delta_method"] = delta_method  # it need not be worked out again
    return result


def sizes_of(delta_method: DeltaMethod) -> SizeStructure:
    """Return the estimate at each length, with that before any bias correction."""
    fit, sizes = delta_method.fit, delta_method.sizes()
    if not fit.bias_correction:
        return sizes
    before = DeltaMethod.of(replace(fit, bias_correction=False))
    return replace(sizes, uncorrected=before.sizes(with_shortfall=False))


def judge(
    fit: CurveFit, requested: Design, abundance: float, se: float, uncorrected: float
) -> Status:
    """Return the status of a fit that gives an estimate."""
    doubts = find_doubts(fit, abundance, uncorrected)
    if not fit.design.is_depletion:
        doubts += fit.tally.sample_lengths.recruitment_doubts(abundance, se)
    return Status(*doubts, *_notes(fit, requested))


def _notes(fit: CurveFit, requested: Design) -> list[Finding]:
    """Return what a reader should know of an estimate. Warn of a change of design."""
    notes, pairing = [], fit.at_knots.pairing
    if fit.design != requested:
        sentence = (
            f"The batch marks cannot be paired credibly ({pairing}), so the "
            "cross-sectional design was used."
        )
        notes.append(Finding.note("unpaired", sentence))
        warn(sentence)
    elif fit.design.needs_fates and pairing:
        sentence = f"Batch marks were paired by length: {pairing}."
        notes.append(Finding.note("paired", sentence))
    if n := fit.tally.n_outside:
        sentence = (
            f"{n:,.0f} fish handled lie outside the length range, and the estimate "
            "does not cover their lengths."
        )
        notes.append(Finding.note("outside_range", sentence))
    return notes + removed_at_marking(fit.at_knots.set_aside.sum())


def _exact_uncaught_limit(fit: CurveFit, level: float) -> float:
    """Return an upper limit on the uncaught fish, if a curve's trials all ended alike.

    The delta method sees no error in such a curve. Without one, return 0.
    """
    marked, caught, recaptured, _ = map(float, fit.at_knots.counts.totals())
    most = 0.0
    for curve in fit.curves:
        if curve.outcome in (Outcome.ALL_SUCCESSES, Outcome.NO_SUCCESSES):
            # The exact binomial limit on the odds of what never happened.
            odds = np.expm1(-np.log((1 - level) / 2) / curve.data.trials.sum())
            if fit.design.is_depletion:
                return marked * odds / (1 - odds) if odds < 1 else np.inf
            most = max(most, (max(marked, caught) - recaptured) * odds)
    return most
