"""Judge whether a fit gives an estimate, and whether to trust it."""

from typing import NamedTuple

import numpy as np

from fishlearn._core._abundance import ADEQUATE_PROBABILITY, Formula
from fishlearn._core._outcome import Outcome
from fishlearn._core._types import Flags
from fishlearn._utils._formatting import tidy_number
from fishlearn.base import SMOOTHING_FLOOR, Finding, Remedy, Status
from fishlearn.counts import ADEQUATE_RECAPTURES, TOO_FEW_RECAPTURES
from fishlearn.selectivity._curve import Curve
from fishlearn.selectivity._designs import MAX_CHAPMAN_MULTIPLE, is_implausible
from fishlearn.selectivity._fit import CurveFit, weighted_catch
from fishlearn.selectivity._tally import SampleCounts

# The share of the fish that should lie within the lengths that a curve is fitted to.
_LEAST_SHARE_WITHIN = 0.75
# An estimate is weak if the bias correction divides the uncaught fish by more than
# this, or if a depletion estimate differs from Chapman's by this factor.
_MAX_RATIO = 2

_USE_GROUPS = Remedy.of("To estimate in a few length groups, use {}.", method="binned")
_FITTED_FISH = {
    "first": "fish of the second sample",
    "second": "marked fish",
    "shared": "fish",
    "depletion": "fish",
}


def find_missing_counts(
    counts: SampleCounts, *, needs_recaptures: bool
) -> Status | None:
    """Return a failure if a sample or the recaptures are lacking, or else None."""
    if not counts.marked.any():
        return Status.failure(
            "no_catch",
            "No fish was marked in the first sample. If it had a batch mark, give each "
            "marked fish a row with the history '1?'.",
        )
    if needs_recaptures and not counts.caught.any():
        return Status.failure("no_catch", "No fish was caught in the second sample.")
    if needs_recaptures and not counts.recaptured.any():
        return Status.failure(
            "no_recaptures",
            "No marked fish was recaptured, so the data put no upper limit on "
            "abundance. Mark or examine more fish.",
        )
    return None


def find_failure(fit: CurveFit) -> Status | None:
    """Return the reason why the curves give no estimate, or None if they give one."""
    data, depletion = fit.at_knots, fit.design.is_depletion
    if missing := find_missing_counts(data.counts, needs_recaptures=not depletion):
        return missing
    if fit.design.needs_fates and not data.fates_known:
        sentence = (
            f"The {fit.design.name} design needs each marked fish's fate, but the "
            f"batch marks cannot be paired credibly: {data.pairing}."
        )
        remedy = Remedy.of(design="cross-sectional")
        return Status(Finding.failure("unpaired", sentence, remedy))
    outcomes = [curve.outcome for curve in fit.curves]
    if Outcome.SEPARATED in outcomes:
        fish = "two catches" if depletion else "recaptures and of the other fish"
        sentence = (
            f"The lengths of the {fish} do not overlap, so capture probability jumps "
            "to 0 and abundance has no finite estimate. Sample more fish next time."
        )
        return Status(Finding.failure("separation", sentence, _USE_GROUPS))
    if depletion and np.all(fit.probabilities[0] <= ADEQUATE_PROBABILITY):
        sentence = (
            "At no length did the catch of new fish fall enough in the second sample."
        )
        remedy = Remedy.of("To count the recaptures, use {}.", design="both")
        remedies = [remedy] if data.counts.recaptured.any() else []
        return Status(Finding.failure("no_depletion", sentence, *remedies))
    if Outcome.NOT_CONVERGED in outcomes:
        sentence = (
            "The fit of the curve did not converge on these data. A spline with more "
            "smoothing may."
        )
        return Status(Finding.failure("not_converged", sentence, _USE_GROUPS))
    if not depletion and is_implausible(
        weighted_catch(data.counts, fit.weights), data.counts
    ):
        sentence = (
            "The curve falls to nearly 0 at lengths where fish were caught, which "
            f"would make abundance over {MAX_CHAPMAN_MULTIPLE} times Chapman's "
            "estimate."
        )
        return Status(_with_length_range(fit, Finding.failure("separation", sentence)))
    return None


def _too_low(fit: CurveFit) -> Flags:
    """Flag the knots that have fish and an inadequate capture probability."""
    counts, formula = fit.at_knots.counts, fit.design.formula_for(fit.bias_correction)
    p1, p2 = fit.probabilities
    if formula == Formula.NEVER_CAUGHT:  # either gear may make up for the other
        p1 = p2 = (p1 + p2) / 2
    low1, low2 = p1 <= ADEQUATE_PROBABILITY, p2 <= ADEQUATE_PROBABILITY
    return (low1 | low2) & (counts.marked + counts.caught > 0)


class _Stretch(NamedTuple):
    """Consecutive lengths, and their fish."""

    shortest: float
    longest: float
    handled: float
    recaptured: float


def _stretches(fit: CurveFit, chosen: Flags) -> list[_Stretch]:
    """Return each unbroken stretch of the lengths whose knots are chosen."""
    lengths, handled = fit.tally.lengths.tolist(), fit.tally.handled
    recaptured = fit.tally.counts.recaptured
    changes = np.diff(chosen[fit.at_knots.knot_of_length], prepend=False, append=False)
    return [
        _Stretch(lengths[i], lengths[j - 1], handled[i:j].sum(), recaptured[i:j].sum())
        for i, j in np.flatnonzero(changes).reshape(-1, 2)
    ]


def suggest_length_range(fit: CurveFit) -> tuple[float, float] | None:
    """Return the adequate stretch of lengths with most fish, if some are inadequate."""
    too_low, counts = _too_low(fit), fit.at_knots.counts
    if not too_low.any() or not np.any((counts.marked + counts.caught)[~too_low]):
        return None
    least = 0 if fit.design.is_depletion else ADEQUATE_RECAPTURES
    adequate = [own for own in _stretches(fit, ~too_low) if own.recaptured >= least]
    best = max(adequate, key=lambda stretch: stretch.handled, default=None)
    return None if best is None else (best.shortest, best.longest)


def count_recaptures(recaptured: float, where: str = "") -> str:
    """Return a sentence that says how few fish were recaptured."""
    verb = "was" if recaptured == 1 else "were"
    return f"Only {recaptured:.0f} fish {verb} recaptured{where}."


def find_doubts(fit: CurveFit, abundance: float, uncorrected: float) -> list[Finding]:
    """Return the reasons to distrust an estimate, given it before bias correction."""
    totals, handled = fit.at_knots.counts.totals(), fit.tally.handled.sum()
    findings, recaptured = [], float(totals.recaptured)
    if not fit.design.is_depletion and recaptured < ADEQUATE_RECAPTURES:
        findings.append(TOO_FEW_RECAPTURES.after(count_recaptures(recaptured)))
    if _too_low(fit).any():
        findings.append(_describe_low_probability(fit))
    elif uncorrected - handled > _MAX_RATIO * max(abundance - handled, 1):
        findings.append(
            Finding.doubt(
                "bias_correction",
                "The curve is so uncertain at some lengths that the bias correction "
                f"takes the estimate from {uncorrected:,.0f} to {abundance:,.0f}. Rely "
                "on the interval, or leave out the lengths that were not recaptured.",
            )
        )
    for name, curve in fit.named_curves.items():
        findings += _describe_curve(fit, name, curve)
    if fit.design.is_depletion and totals.recaptured > 0:
        by_marks = totals.chapman_estimate()
        if not 1 / _MAX_RATIO < by_marks / abundance < _MAX_RATIO:
            findings.append(
                Finding.doubt(
                    "design",
                    f"The recaptures give {by_marks:,.0f} fish. Unless marking changed "
                    "the fish's behaviour, the samples differed in gear or effort, and "
                    "this design does not apply.",
                )
            )
    if abundance < handled * (1 - 1e-9):  # by more than rounding
        findings.append(
            Finding.doubt(
                "below_catch", f"The estimate is below the {handled:,.0f} fish handled."
            )
        )
    if any(curve.at_smoothing_floor for curve in fit.curves):
        findings.append(
            Finding.doubt(
                "smoothing_floor",
                f"The search for smoothing ended on its floor, {SMOOTHING_FLOOR}, so "
                "the curve may be following noise. Look at the curve and at any "
                "extreme lengths, and compare a larger, fixed smoothing.",
            )
        )
    return findings


def _describe_low_probability(fit: CurveFit) -> Finding:
    stretches = _stretches(fit, _too_low(fit))
    where = " and ".join(
        f"{low:.7g}" if low == high else f"{low:.7g} to {high:.7g}"
        for low, high, _, _ in stretches
    )
    effect = "so the estimate there is unstable"
    if fit.design.is_depletion:
        n = sum(stretch.handled for stretch in stretches)
        effect = f"so the estimate leaves out those lengths ({n:,.0f} fish handled)"
    sentence = (
        f"Capture probability is {ADEQUATE_PROBABILITY} or less at lengths {where}, "
        f"{effect}."
    )
    return _with_length_range(fit, Finding.doubt("rarely_caught", sentence))


def _with_length_range(fit: CurveFit, finding: Finding) -> Finding:
    """Return the finding with a range of lengths that avoids it, if there is one."""
    if suggestion := suggest_length_range(fit):
        shortest, longest = map(tidy_number, suggestion)
        remedy = Remedy.of("Consider {}.", min_length=shortest, max_length=longest)
        return finding._replace(remedies=(remedy,))
    no_range = "No range of lengths with enough fish avoids this."
    return finding._replace(sentence=f"{finding.sentence} {no_range}")


def _describe_curve(fit: CurveFit, name: str, curve: Curve) -> list[Finding]:
    """Return any doubt about one curve."""
    fish, outcome = _FITTED_FISH[name], curve.outcome
    distinct, fitted = fit.at_knots.counts.distinct, np.flatnonzero(curve.data.trials)
    within = distinct[fitted[0] : fitted[-1] + 1].sum()
    if outcome == Outcome.FITTED and within < _LEAST_SHARE_WITHIN * distinct.sum():
        sentence = (
            f"Many fish lie outside the lengths of the {fish}, where the curve is "
            "extrapolated. Check that both samples have the same unit."
        )
        return [Finding.doubt("extrapolated", sentence)]
    if outcome == Outcome.ONE_LENGTH and len(fit.at_knots.knots) > 1:
        sentence = (
            f"All {fish} have one length, so capture probability is taken to be the "
            "same at the others."
        )
        return [Finding.doubt("one_length", sentence)]
    if outcome in (Outcome.ALL_SUCCESSES, Outcome.NO_SUCCESSES):
        event = f"All {fish} were recaptures"
        if fit.design.is_depletion:
            event = "The second sample caught no new fish"
        sentence = (
            f"{event}, so capture probability is estimated as 1 and the upper limit "
            "takes no account of length."
        )
        return [Finding.doubt("certain_capture", sentence)]
    if outcome == Outcome.ASYMPTOTE_FIXED:
        sentence = (
            "The three-parameter curve has no finite best fit, so its asymptote was "
            "fixed at 1."
        )
        remedy = Remedy.of("For a curve with no asymptote, use {}.", method="spline")
        return [Finding.doubt("asymptote_fixed", sentence, remedy)]
    return []
