"""Fit a design's curves to a survey."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fishlearn._core._abundance import abundance_by_length
from fishlearn._core._types import Floats, Ints
from fishlearn.selectivity._curve import Coded, Curve, Model
from fishlearn.selectivity._designs import DESIGNS, Design, code
from fishlearn.selectivity._knots import place_knots
from fishlearn.selectivity._pairing import Pairing, pair
from fishlearn.selectivity._survey import Counts, Survey

# From the curve's name, the knots, the distinct lengths of its fish and their codes.
MakeModel = Callable[[str, Floats, Floats, Coded], Model]

# A weight this large has overflowed. It is capped, as no fish may need it.
UNBOUNDED = 1e100

# Fish marked, caught and recaptured (rows) in each kind of capture (columns).
_ONE_CAPTURE = np.array([[1.0, 0, 0], [0, 1, 1], [0, 0, 1]])


@dataclass(frozen=True)
class PooledSurvey:
    """A survey on its knots, with batch marks paired."""

    survey: Survey
    by_length: Counts
    set_aside: Floats
    knots: Floats
    knot_of_length: Ints
    counts: Counts
    pairing: Pairing | None

    @classmethod
    def of(cls, survey: Survey, design: Design) -> "PooledSurvey":
        by_length, set_aside = design.counts(survey)
        rows = by_length.marked + by_length.caught + set_aside
        knots, knot = place_knots(survey.lengths, rows)
        counts = Counts(*(np.bincount(knot, column) for column in by_length))
        pairing = None
        if survey.batch_marked:
            resighted, pairing = pair(
                knots, counts.marked, counts.recaptured, np.bincount(knot, rows)
            )
            counts = counts._replace(resighted=resighted)
        return cls(survey, by_length, set_aside, knots, knot, counts, pairing)

    @property
    def fates_known(self) -> bool:
        return self.pairing is None or self.pairing.credible

    def model(self, curve: str, make_model: MakeModel) -> Model:
        fitted = self.survey.lengths[code(curve, self.by_length).trials > 0]
        return make_model(curve, self.knots, fitted, code(curve, self.counts))


@dataclass(frozen=True)
class Fit:
    data: PooledSurvey
    design: Design
    curves: tuple[Curve, ...]
    correct: bool

    @classmethod
    def of(
        cls, survey: Survey, design: Design, make_model: MakeModel, correct: bool
    ) -> "Fit":
        data = PooledSurvey.of(survey, design)
        if design.name == "both" and not data.fates_known:
            design = DESIGNS["cross-sectional"]
        curves = tuple(
            data.model(name, make_model).fit(code(name, data.counts))
            for name in design.curves
        )
        return cls(data, design, curves, correct)

    def probabilities(self) -> tuple[Floats, Floats]:
        """At the knots, in each sample."""
        return self.design.probabilities([curve.logit for curve in self.curves])

    def logits_at(self, lengths: Floats) -> list[Floats]:
        return [curve.logits.at(lengths)[0] for curve in self.curves]

    def capture_probability(self, lengths: Floats, occasion: int | None) -> Floats:
        return self.design.capture_probability(self.logits_at(lengths), occasion)

    def weights(self) -> Floats:
        """How many fish each capture stands for, by knot. The rows are for a fish in
        the first sample, an unmarked fish in the second, and a recapture."""
        one, two = self.curves[0].logits, self.curves[-1].logits
        weights = np.empty((3, len(self.data.knots)))
        marked, caught, recaptured = _ONE_CAPTURE[:, :, None].repeat(
            weights.shape[1], 2
        )
        abundance_by_length(
            self.design.formula_for(self.correct),
            self.correct,
            marked,
            caught,
            recaptured,
            one.logit.repeat(3, axis=0),
            one.variance.repeat(3, axis=0),
            two.logit.repeat(3, axis=0),
            two.variance.repeat(3, axis=0),
            np.tile(np.sum(self.data.counts[:3], axis=1), (3, 1)),
            weights,
        )
        return np.minimum(weights, UNBOUNDED)

    def abundance(self, counts: Counts, weights: Floats) -> Floats:
        unmarked = counts.caught - counts.recaptured
        return np.sum(weights * [counts.marked, unmarked, counts.recaptured], axis=0)
