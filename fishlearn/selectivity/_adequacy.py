"""Judge whether a fit gives an estimate, and whether to trust it."""

from itertools import groupby

import numpy as np

from fishlearn._core._abundance import ADEQUATE_PROBABILITY, Formula
from fishlearn._core._outcome import Outcome
from fishlearn._core._types import Flags, Floats
from fishlearn.base._chapman import chapman
from fishlearn.base._errors import Status
from fishlearn.selectivity._designs import RUNAWAY, runs_away
from fishlearn.selectivity._fit import Fit
from fishlearn.selectivity._survey import Counts

# Anderson (1995), after Ricker (1975).
ADEQUATE_RECAPTURES = 4
# The share of the fish that should lie within the lengths that a curve is fitted to.
_LEAST_WITHIN = 0.75

_FITTED_FISH = {
    "first": "fish of the second sample",
    "second": "marked fish",
    "shared": "fish",
    "depletion": "fish",
}


def missing_counts(counts: Counts, *, needs_recaptures: bool) -> Status | None:
    """Why no method could give an estimate, if none could."""
    if not counts.marked.any():
        return Status(
            "no_catch",
            "No fish was marked in the first sample. If it had a batch mark, give each "
            "marked fish a row with the history '1?'.",
        )
    if needs_recaptures and not counts.caught.any():
        return Status("no_catch", "No fish was caught in the second sample.")
    if needs_recaptures and not counts.recaptured.any():
        return Status(
            "no_recaptures",
            "No marked fish was recaptured, so the data put no upper limit on "
            "abundance. Mark or examine more fish.",
        )
    return None


def find_failure(fit: Fit) -> Status | None:
    data, depletion = fit.data, fit.design.formula == Formula.DEPLETION
    if missing := missing_counts(data.counts, needs_recaptures=not depletion):
        return missing
    if fit.design.needs_fates and not data.fates_known:
        return Status(
            "unpaired",
            f"The {fit.design.name} design needs each marked fish's fate, but the "
            f"batch marks cannot be paired credibly: {data.pairing}. Use "
            "design='cross-sectional'.",
        )
    outcomes = [curve.outcome for curve in fit.curves]
    if Outcome.SEPARATED in outcomes:
        kinds = (
            "the two catches" if depletion else "the recaptures and of the other fish"
        )
        return Status(
            "separation",
            f"The lengths of {kinds} do not overlap, so capture probability jumps to 0 "
            "and abundance has no finite estimate. Use BinnedSelectivity with few "
            "length groups, or sample more fish.",
        )
    if depletion and np.all(fit.probabilities()[0] <= ADEQUATE_PROBABILITY):
        return Status(
            "no_depletion",
            "At no length did the catch of new fish fall enough in the second sample. "
            "Use a design that counts recaptures, such as design='both'.",
        )
    if Outcome.NOT_CONVERGED in outcomes:
        return Status(
            "not_converged",
            "The curve does not settle on these data. Use a stiffer spline, or "
            "BinnedSelectivity.",
        )
    if not depletion and runs_away(
        fit.abundance(data.counts, fit.weights()), data.counts
    ):
        return Status(
            "separation",
            "The curve falls to nearly 0 at lengths where fish were caught, which "
            f"would make abundance over {RUNAWAY} times Chapman's estimate. "
            + _low_probability_remedy(fit),
        )
    return None


def _too_low(fit: Fit) -> Flags:
    """The knots where an inadequate probability is divided into some fish."""
    counts, formula = fit.data.counts, fit.design.formula_for(fit.correct)
    p1, p2 = fit.probabilities()
    if formula == Formula.NEVER_CAUGHT:  # either gear may make up for the other
        p1 = p2 = (p1 + p2) / 2
    low1, low2 = p1 <= ADEQUATE_PROBABILITY, p2 <= ADEQUATE_PROBABILITY
    return (low1 | low2) & (counts.marked + counts.caught > 0)


def _runs(fit: Fit, chosen: Flags) -> list[tuple[float, float, Floats]]:
    """Each run of chosen knots: its shortest and longest fish, and its counts."""
    survey, runs, start = fit.data.survey, [], 0
    table = np.array([survey.handled, survey.counts.recaptured])
    for is_chosen, run in groupby(chosen[fit.data.knot_of_length].tolist()):
        stop = start + len(list(run))
        if is_chosen:
            ends = survey.lengths[[start, stop - 1]].tolist()
            runs.append((ends[0], ends[1], table[:, start:stop].sum(axis=1)))
        start = stop
    return runs


def suggest_length_range(fit: Fit) -> tuple[float, float] | None:
    """The run of adequate lengths with the most fish, if some are inadequate."""
    too_low = _too_low(fit)
    if not too_low.any():
        return None
    least = 0 if fit.design.formula == Formula.DEPLETION else ADEQUATE_RECAPTURES
    in_use = fit.data.counts.marked + fit.data.counts.caught > 0
    runs = [run for run in _runs(fit, ~too_low) if run[2][1] >= least]
    if not runs or not np.any(in_use & ~too_low):
        return None
    return max(runs, key=lambda run: run[2][0])[:2]


def find_doubts(fit: Fit, abundance: float, uncorrected: float) -> list[str]:
    counts, handled = fit.data.counts, fit.data.survey.handled.sum()
    doubts = []
    depletion = fit.design.formula == Formula.DEPLETION
    if not depletion and counts.recaptured.sum() < ADEQUATE_RECAPTURES:
        doubts.append(
            f"Only {counts.recaptured.sum():.0f} fish were recaptured; an adequate "
            f"survey has at least {ADEQUATE_RECAPTURES}."
        )
    if _too_low(fit).any():
        doubts.append(_describe_low_probability(fit))
    elif uncorrected - handled > 2 * max(abundance - handled, 1):
        doubts.append(
            "The curve is so uncertain at some lengths that the bias correction takes "
            f"the estimate from {uncorrected:,.0f} to {abundance:,.0f}. Rely on the "
            "interval, or narrow length_range to the sizes that were recaptured."
        )
    for name, curve in zip(fit.design.curves, fit.curves, strict=True):
        doubts += _describe_outcome(fit, name, curve.outcome)
        fitted = np.flatnonzero(curve.coded.trials)
        within = counts.different[fitted[0] : fitted[-1] + 1].sum()
        if (
            curve.outcome == Outcome.FITTED
            and within < _LEAST_WITHIN * counts.different.sum()
        ):
            doubts.append(
                f"Many fish lie outside the lengths of the {_FITTED_FISH[name]}, where "
                "the curve is a guess. Check that both samples have the same unit."
            )
    if depletion and counts.recaptured.any():
        by_marks = chapman(*(column.sum() for column in counts[:3]))
        if not 0.5 < by_marks / abundance < 2:
            doubts.append(
                f"The recaptures give {by_marks:,.0f} fish. Unless marking changed the "
                "fish's behaviour, the samples differed in gear or effort, and this "
                "design does not apply."
            )
    if abundance < handled * (1 - 1e-9):
        doubts.append(f"The estimate is below the {handled:,.0f} fish handled.")
    return list(dict.fromkeys(doubts))


def _describe_low_probability(fit: Fit) -> str:
    runs = _runs(fit, _too_low(fit))
    where = " and ".join(
        f"{low:.7g}" if low == high else f"{low:.7g} to {high:.7g}"
        for low, high, _ in runs
    )
    effect = "so the estimate there is unstable"
    if fit.design.formula == Formula.DEPLETION:
        n_fish = sum(run[2][0] for run in runs)
        effect = (
            f"so the estimate leaves out those lengths ({n_fish:,.0f} fish handled)"
        )
    return (
        f"Capture probability is {ADEQUATE_PROBABILITY} or less at lengths {where}, "
        f"{effect}. {_low_probability_remedy(fit)}"
    )


def _low_probability_remedy(fit: Fit) -> str:
    if suggestion := suggest_length_range(fit):
        return f"Consider length_range=({suggestion[0]:.7g}, {suggestion[1]:.7g})."
    return "No range of lengths avoids this."


def _describe_outcome(fit: Fit, curve: str, outcome: Outcome) -> list[str]:
    fish = _FITTED_FISH[curve]
    if outcome == Outcome.ONE_LENGTH and len(fit.data.knots) > 1:
        return [
            f"All {fish} have one length, so capture probability is taken to be the "
            "same at the others."
        ]
    if outcome in (Outcome.ALL_SUCCESSES, Outcome.NO_SUCCESSES):
        event = (
            "The second sample caught no new fish"
            if curve == "depletion"
            else f"All {fish} were recaptures"
        )
        return [
            f"{event}, so capture probability is estimated as 1 and the upper limit "
            "takes no account of length."
        ]
    if outcome == Outcome.ASYMPTOTE_FIXED:
        return [
            "The three-parameter curve has no finite best fit, so its asymptote was "
            "fixed at 1. SplineSelectivity does not need one."
        ]
    return []
