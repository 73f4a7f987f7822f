"""Anderson's (1995) designs: which fish each curve is fitted to, and what it means."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from fishlearn._core._abundance import Formula, abundance_by_length
from fishlearn._core._outcome import Outcome
from fishlearn._core._types import Floats
from fishlearn.base._chapman import chapman
from fishlearn.base._validation import check_whole
from fishlearn.selectivity._curve import Coded, Logits
from fishlearn.selectivity._survey import Counts, Survey

RUNAWAY = 100


def code(curve: str, counts: Counts) -> Coded:
    marked, caught, recaptured, resighted = counts
    if curve == "first":
        return Coded(recaptured, caught)
    if curve == "second":
        return Coded(resighted, marked)
    if curve == "shared":
        return Coded(recaptured + resighted, marked + caught)
    return Coded(caught - recaptured, counts.different)


def runs_away(abundance: Floats, counts: Counts) -> Any:
    """Whether an estimate rests on fish that its curve says could hardly be caught.

    No size selection that two samples can measure biases Chapman's estimate so much.
    """
    pooled = chapman(*(column.sum(axis=-1) for column in counts[:3]))
    return ~(abundance.sum(axis=-1) <= RUNAWAY * pooled)


class Design(NamedTuple):
    name: str
    curves: tuple[str, ...]
    formula: Formula
    occasions: tuple[int, ...]  # the samples whose capture probability it estimates
    needs_fates: bool

    def counts(self, survey: Survey) -> tuple[Counts, Floats]:
        """The fish to fit, and those set aside to be added to the estimate."""
        if self.formula != Formula.DEPLETION:
            return survey.counts, survey.removed
        # A depletion treats all of the first catch as removed, whether it was or not.
        marked = survey.counts.marked + survey.removed
        return survey.counts._replace(marked=marked), np.zeros_like(marked)

    def formula_for(self, correct: bool) -> Formula:
        two_curves = len(self.curves) == 2
        return Formula.NEVER_CAUGHT if correct and two_curves else self.formula

    def abundance(
        self, counts: Counts, curves: Sequence[Logits], correct: bool
    ) -> Floats:
        """By survey and length; a row of NaN for a survey with no estimate."""
        abundance = np.empty(counts.marked.shape)
        one, two = curves[0], curves[-1]
        abundance_by_length(
            self.formula_for(correct),
            correct,
            *counts[:3],
            one.logit,
            one.variance,
            two.logit,
            two.variance,
            np.column_stack([column.sum(axis=1) for column in counts[:3]]),
            abundance,
        )
        failed = np.isnan(one.logit[:, 0] + two.logit[:, 0])
        if self.formula == Formula.DEPLETION:
            failed |= ~abundance.any(axis=1)
        else:
            failed |= one.outcome == Outcome.NO_SUCCESSES
            failed |= two.outcome == Outcome.NO_SUCCESSES
            failed |= runs_away(abundance, counts)
        abundance[failed] = np.nan
        return abundance

    def probabilities(self, logits: Sequence[Floats]) -> tuple[Floats, Floats]:
        """Capture probability in each sample. One curve stands for both."""
        if self.formula == Formula.DEPLETION:
            p = -np.expm1(np.minimum(logits[0], 0))
            return p + 0.0, p + 0.0  # never minus zero
        return expit(logits[0]), expit(logits[-1])

    def capture_probability(self, logits: Sequence[Floats], occasion: Any) -> Floats:
        if occasion is not None:
            occasion = check_whole(occasion, "occasion", 1, 2)
            if occasion not in self.occasions:
                raise ValueError(
                    f"The {self.name} design does not estimate capture probability in "
                    f"sample {occasion}. Use design='both'."
                )
        return pick_occasion(*self.probabilities(logits), occasion)


def pick_occasion(first: Floats, second: Floats, occasion: int | None) -> Floats:
    if occasion is None:
        return (first + second) / 2
    return first if occasion == 1 else second


DESIGNS = {
    design.name: design
    for design in (
        Design("both", ("first", "second"), Formula.EITHER_SAMPLE, (1, 2), True),
        Design("cross-sectional", ("first",), Formula.FIRST_SAMPLE, (1,), False),
        Design("longitudinal", ("second",), Formula.SECOND_SAMPLE, (2,), True),
        Design("shared", ("shared",), Formula.EITHER_SAMPLE, (1, 2), True),
        Design("depletion", ("depletion",), Formula.DEPLETION, (1, 2), False),
    )
}
