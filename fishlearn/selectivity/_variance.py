"""The sampling variance of abundance, by the delta method.

A fish adds to the error twice: by the weight that its history gives it, less the one
fish that it is, and by its pull on the curves. Fish are independent, so the squares
are summed over the four histories. To that is added the allowance for smoothing bias
that the Bayesian covariance of a spline holds (Wahba 1983).
"""

from dataclasses import dataclass

import numpy as np

from fishlearn._core._abundance import Formula
from fishlearn._core._types import Flags, Floats, Ints
from fishlearn.base._chapman import history_chances
from fishlearn.base._size_structure import SizeStructure
from fishlearn.selectivity._curve import irls_weights
from fishlearn.selectivity._fit import UNBOUNDED, Fit


@dataclass(frozen=True)
class Linearised:
    """Arrays are by knot. Four rows are the histories 10, 01, 11 and 00."""

    fit: Fit
    by_length: Floats  # abundance, without the fish set aside
    missed_odds: Floats
    fish: Floats
    own_error: Floats
    residuals: list[Floats]  # for each curve
    sensitivities: list[Floats]  # the fall in abundance for a rise in each logit

    @classmethod
    def of(cls, fit: Fit) -> "Linearised":
        weights = fit.weights()
        by_length = fit.abundance(
            fit.data.by_length, weights[:, fit.data.knot_of_length]
        )
        in_first, unmarked, again = weights
        own_error = np.array([in_first, unmarked, in_first + again, 0 * again]) - 1
        with np.errstate(all="ignore"):
            fish, odds = _expected_fish(fit, weights)
            sensitivities = _sensitivities(fit, weights)
        own_error[:, np.isinf(odds)] = 0
        residuals = [
            _residuals(name, curve.probability)
            for name, curve in zip(fit.design.curves, fit.curves, strict=True)
        ]
        return cls(fit, by_length, odds, fish, own_error, residuals, sensitivities)

    def sizes(self, with_shortfall: bool = True) -> SizeStructure:
        data = self.fit.data
        return SizeStructure(
            data.survey.lengths,
            data.survey.handled,
            self.by_length + data.set_aside,
            self.missed_odds[data.knot_of_length],
            self.covariance,
            data.survey.excluded,
            shortfall=self._shortfall()[:, data.knot_of_length] * self._share_of_knot()
            if with_shortfall
            else None,
        )

    def _share_of_knot(self) -> Floats:
        knot, size = self.fit.data.knot_of_length, self.by_length.clip(1e-9)
        return size / np.bincount(knot, size)[knot]

    def _shortfall(self) -> Floats:
        change = np.zeros((2, len(self.missed_odds)))
        for curve, sensitivity in zip(self.fit.curves, self.sensitivities, strict=True):
            residuals = curve.coded.successes - curve.coded.trials * curve.probability
            for row, respond in enumerate([curve.respond, curve.respond_freely]):
                if respond is not None:
                    change[row] -= sensitivity * respond(residuals[None])[0]
        return change

    def covariance(self, classes: Ints, n: int) -> Floats:
        knot, n_knots = self.fit.data.knot_of_length, len(self.missed_odds)
        share = np.bincount(
            (classes + 1) * n_knots + knot, self._share_of_knot(), (n + 1) * n_knots
        ).reshape(n + 1, n_knots)[1:]

        with np.errstate(all="ignore"):
            covariance = np.diag(share @ np.sum(self.fish * self.own_error**2, axis=0))
            pull = np.zeros((4, n, n_knots))
            for curve, residual, sensitivity in zip(
                self.fit.curves, self.residuals, self.sensitivities, strict=True
            ):
                gradient = share * sensitivity
                response, doubt = curve.respond(gradient), gradient @ curve.doubt.T
                pull += response * residual[:, None]
                noise = response * irls_weights(curve.coded.trials, curve.logit)
                covariance += (gradient - noise) @ response.T + doubt @ doubt.T
            for fish, own, pulled in zip(self.fish, self.own_error, pull, strict=True):
                shared = (share * (fish * own)) @ pulled.T
                covariance += (pulled * fish) @ pulled.T - shared - shared.T
        return np.where(np.isfinite(covariance), covariance, np.inf)

    def total(self) -> tuple[float, float]:
        """Abundance and its standard error."""
        variance = self.covariance(np.zeros(len(self.by_length), dtype=np.intp), 1)
        abundance = self.by_length.sum() + self.fit.data.set_aside.sum()
        return float(abundance), float(np.sqrt(max(variance[0, 0], 0)))

    def curve_only_se(self, knots: Flags | bool = True) -> float:
        """Anderson's delta method, for a given catch and independent curves."""
        variance = 0.0
        for curve, sensitivity in zip(self.fit.curves, self.sensitivities, strict=True):
            gradient = sensitivity * knots
            variance += gradient @ curve.respond(gradient[None])[0]
            variance += np.sum((curve.doubt @ gradient) ** 2)
        return float(np.sqrt(max(variance, 0)))


def _expected_fish(fit: Fit, weights: Floats) -> tuple[Floats, Floats]:
    """The fish of each history, and the odds of the history 00."""
    counts, formula = fit.data.counts, fit.design.formula_for(fit.correct)
    marked, caught, recaptured, resighted = counts
    in_first, unmarked, _ = weights
    p1, p2 = fit.probabilities()
    if formula == Formula.DEPLETION:
        late = counts.different * fit.curves[0].probability
        odds = np.where(in_first > 0, (1 - p1) ** 2 / (p1 * (2 - p1)), np.inf)
        missed = np.where(in_first > 0, counts.different * odds, 0)
        return np.array([counts.different - late, late, 0 * late, missed]), odds

    # With one curve, the other sample's part is taken as observed.
    if formula == Formula.FIRST_SAMPLE:
        once = marked - resighted
        fish = [once, caught * (1 - p1), caught * p1, once * (in_first - 1)]
        missed = (1 - 1 / in_first) * once.sum() / marked.sum()
    elif formula == Formula.SECOND_SAMPLE:
        once = caught - recaptured
        fish = [marked * (1 - p2), once, marked * p2, once * (unmarked - 1)]
        missed = (1 - 1 / unmarked) * once.sum() / caught.sum()
    else:
        chances = history_chances(p1.clip(1 / UNBOUNDED), p2.clip(1 / UNBOUNDED))
        seen = chances.sum(axis=0)
        odds = (1 - p1) * (1 - p2) / seen
        if formula == Formula.NEVER_CAUGHT:
            odds = in_first - 1
        return counts.different * np.array([*chances / seen, odds]), odds
    return np.array(fish), missed / (1 - missed)


def _sensitivities(fit: Fit, weights: Floats) -> list[Floats]:
    counts, formula = fit.data.counts, fit.design.formula_for(fit.correct)
    in_first, unmarked, _ = weights
    if formula == Formula.FIRST_SAMPLE:
        return [counts.marked * (in_first - 1)]
    if formula == Formula.SECOND_SAMPLE:
        return [counts.caught * (unmarked - 1)]
    if formula == Formula.DEPLETION:
        return [-counts.marked * in_first * (in_first - 1)]
    if formula == Formula.NEVER_CAUGHT:
        p1, p2 = (p.clip(1 / UNBOUNDED) for p in fit.probabilities())
        missed = counts.different * (in_first - 1)
        return [missed * p / (p1 + p2 - p1 * p2) for p in (p1, p2)]
    halves = [counts.marked * (in_first - 0.5), counts.caught * (unmarked - 0.5)]
    return halves if len(fit.curves) == 2 else [halves[0] + halves[1]]


def _residuals(curve: str, p: Floats) -> Floats:
    """The successes less their expectation that each history adds to a curve."""
    trials, successes = {
        "first": ([0, 1, 1, 0], [0, 0, 1, 0]),
        "second": ([1, 0, 1, 0], [0, 0, 1, 0]),
        "shared": ([1, 1, 2, 0], [0, 0, 2, 0]),
        "depletion": ([1, 1, 1, 0], [0, 1, 0, 0]),
    }[curve]
    return np.array(successes)[:, None] - np.outer(trials, p)
