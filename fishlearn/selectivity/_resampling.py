"""Bootstrap surveys: draw them from a fit, refit them and estimate again."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from fishlearn._core._abundance import Formula
from fishlearn._core._draws import draw_surveys
from fishlearn._core._types import Floats, Ints
from fishlearn.base._chapman import history_chances
from fishlearn.base._size_bootstrap import Replicates
from fishlearn.selectivity._curve import Coded, Logits
from fishlearn.selectivity._designs import Design, code
from fishlearn.selectivity._fit import UNBOUNDED, Fit
from fishlearn.selectivity._spline_curve import SplineModel
from fishlearn.selectivity._survey import Counts


@dataclass(frozen=True)
class Source:
    """Fish by length, and their chances of the histories 10, 01 and 11. A sample that
    is given is the same in every replicate."""

    fish: Floats
    chances: Floats
    marked: Floats | None = None
    caught: Floats | None = None

    def draw(self, seed: int, first: int, count: int) -> Counts:
        counts = np.empty((3, count, len(self.fish)))
        draw_surveys(self.fish, self.chances, seed, first, counts)
        marked, caught, recaptured = counts
        if self.marked is not None:
            marked[:] = self.marked
        if self.caught is not None:
            caught[:] = self.caught
        return Counts(marked, caught, recaptured, recaptured)


def given_capture(counts: Counts, first: Floats, second: Floats) -> Source:
    """The fish that were handled, each with a new history."""
    chances = history_chances(first.clip(1 / UNBOUNDED), second.clip(1 / UNBOUNDED))
    return Source(counts.different, chances / chances.sum(axis=0))


def given_lengths(design: Design, counts: Counts, coded: list[Floats]) -> Source:
    """Anderson's scheme: new codes, with these probabilities, for the fitted fish."""
    p, never = coded[0], np.zeros_like(coded[0])
    if design.formula == Formula.FIRST_SAMPLE:
        return Source(counts.caught, np.array([never, 1 - p, p]), marked=counts.marked)
    if design.formula == Formula.SECOND_SAMPLE:
        return Source(counts.marked, np.array([1 - p, never, p]), caught=counts.caught)
    if design.formula == Formula.DEPLETION:
        return Source(counts.different, np.array([1 - p, p, never]))
    return given_capture(counts, p, coded[-1])


def whole_population(fit: Fit) -> Source:
    counts = fit.data.counts
    fish = fit.abundance(counts, fit.weights())
    p1, p2 = fit.probabilities()
    if fit.design.formula == Formula.FIRST_SAMPLE:
        p2 = np.minimum(p1 * _second_over_first(fit), 1)
    elif fit.design.formula == Formula.SECOND_SAMPLE:
        p1 = np.minimum(p2 / _second_over_first(fit), 1)
    chances = history_chances(p1, p2)
    if fit.design.formula == Formula.DEPLETION:
        # Lengths with no estimate still shape the curve, so they keep their fish.
        left_out, kept = fit.weights()[0] == 0, _same_fish(fit)
        fish[left_out] = kept.fish[left_out]
        chances[:, left_out] = kept.chances[:, left_out]
    return Source(fish, chances)


def _same_fish(fit: Fit) -> Source:
    coded = [curve.probability for curve in fit.curves]
    return given_lengths(fit.design, fit.data.counts, coded)


def _second_over_first(fit: Fit) -> Floats:
    """P2 / P1 at each knot, for designs that estimate only one of them.

    It is the ratio of the two catches, smoothed, and so needs no pairing of marks.
    """
    counts, knots = fit.data.counts, fit.data.knots
    coded = Coded(counts.caught, counts.marked + counts.caught)
    model = SplineModel.for_survey("auto", knots, knots[coded.trials > 0], coded)
    logit = model.fit(coded).logit
    if np.isnan(logit).any():
        return np.full(len(knots), counts.caught.sum() / counts.marked.sum())
    return np.exp(logit.clip(-100, 100))


@dataclass(frozen=True)
class CurveResampler:
    fit: Fit
    scheme: str

    @property
    def cell_of_length(self) -> Ints:
        return self.fit.data.knot_of_length

    @property
    def set_aside(self) -> Floats:
        return self.fit.data.set_aside

    @cached_property
    def source(self) -> Source:
        make = whole_population if self.scheme == "population" else _same_fish
        return make(self.fit)

    def capture_probability(self, lengths: Floats, occasion: int | None) -> Floats:
        return self.fit.capture_probability(lengths, occasion)

    def replicate(self, seed: int, first: int, count: int) -> Replicates:
        design, counts = self.fit.design, self.source.draw(seed, first, count)
        curves = [
            curve.model.refit(code(name, counts))
            for name, curve in zip(design.curves, self.fit.curves, strict=True)
        ]
        return Replicates(
            design.abundance(counts, curves, self.fit.correct),
            partial(_capture_probability, design, curves),
        )


def _capture_probability(
    design: Design, curves: list[Logits], lengths: Floats, occasion: int | None
) -> Floats:
    return design.capture_probability([curve.at(lengths) for curve in curves], occasion)
