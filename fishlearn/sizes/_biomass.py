"""The weights of a catch, with the fish that were not weighed put on a line."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fishlearn._core._types import Flags, Floats
from fishlearn.sizes._length_classes import class_totals, classify

# What is known of any fish: weight goes about as the cube of length, and scatters by
# about 15%. The scatter counts as two fish. This lets a few weighed fish give a line.
_USUAL_SLOPE, _SLOPE_SD, _USUAL_SCATTER, _SCATTER_DF = 3.0, 0.25, 0.15, 2
# A weight is far from the line if it is off by this many standard deviations, and also
# by this factor.
_FAR_IN_SD, _FAR_BY_FACTOR = 5, 2
_MAD_TO_SD = 1.4826
_ROUNDS = 3
# The coefficient of variation of the fish within a batch that was weighed together.
_SPREAD_IN_BATCH = 0.5


@dataclass(frozen=True)
class LengthWeightLine:
    """The logarithm of a fish's mean weight, as a line in that of its length."""

    coef: Floats
    covariance: Floats
    variance: float  # of one fish's logarithm about the line

    @classmethod
    def given(cls, a: float, b: float) -> "LengthWeightLine":
        """Return the line log10 W = a + b log10 L, which has no error of its own."""
        return cls(np.array([a * np.log(10), b]), np.zeros((2, 2)), _USUAL_SCATTER**2)

    @classmethod
    def fit(
        cls, lengths: Floats, weights: Floats
    ) -> "tuple[LengthWeightLine | None, Flags]":
        """Return the line, if any fish has both measures, and flag those far off."""
        both, is_far = (lengths > 0) & (weights > 0), np.zeros(len(lengths), bool)
        if not both.any():
            return None, is_far
        design, y = _design(lengths[both]), np.log(weights[both])
        coef, variance = np.array([0, _USUAL_SLOPE]), _USUAL_SCATTER**2
        kept = np.ones(len(y), bool)
        for _ in range(_ROUNDS):
            # Medians keep even many wrong weights from hiding each other.
            if len(y) > 2:
                distance = np.abs(y - design @ coef - np.median(y - design @ coef))
                scatter = _MAD_TO_SD * np.median(distance)
                kept = distance <= max(_FAR_IN_SD * scatter, np.log(_FAR_BY_FACTOR))
            information = design[kept].T @ design[kept] / variance
            covariance = np.linalg.inv(information + np.diag([0, _SLOPE_SD**-2]))
            score = y[kept] @ design[kept] / variance + [0, _USUAL_SLOPE / _SLOPE_SD**2]
            coef = covariance @ score
            squares = (
                np.sum((y - design @ coef)[kept] ** 2) + _SCATTER_DF * _USUAL_SCATTER**2
            )
            variance = float(squares / (max(kept.sum() - 2, 0) + _SCATTER_DF))
        is_far[both] = ~kept
        return cls(coef + np.array([variance / 2, 0]), covariance, variance), is_far

    def mean_weight(self, lengths: Floats) -> Floats:
        return np.exp(_design(lengths) @ self.coef)

    def error_of_sum(self, lengths: Floats, masses: Floats) -> float:
        """Return the error that the coefficients give to a sum of predicted masses."""
        gradient = masses @ _design(lengths)
        return float(np.sqrt(max(gradient @ self.covariance @ gradient, 0)))


def _design(lengths: Floats) -> Floats:
    return np.column_stack([np.ones(len(lengths)), np.log(lengths)])


class Weighed(NamedTuple):
    """The catch of one group, with a weight for every row."""

    lengths: Floats  # NaN where there is none
    counts: Floats
    weights: Floats  # of one fish
    variances: Floats  # of one fish's true weight about that; 0 if it was weighed
    batch_variances: Floats  # among the fish of a row that were weighed together
    line_error: float  # of the catch's mass, from the line, which groups share

    @classmethod
    def of(
        cls,
        lengths: Floats,
        counts: Floats,
        weights: Floats,
        line: LengthWeightLine | None,
    ) -> "Weighed":
        """Fill in weights from the line, or else with the mean of the other fish."""
        weights, variances, error = weights.copy(), np.zeros(len(counts)), 0.0
        is_batch = (counts > 1) & ~np.isnan(weights) & np.isnan(lengths)
        in_batch = np.where(is_batch, (_SPREAD_IN_BATCH * weights) ** 2, 0)
        on_line = np.isnan(weights) & (lengths > 0)
        if line is not None and on_line.any():
            weights[on_line] = line.mean_weight(lengths[on_line])
            variances[on_line] = weights[on_line] ** 2 * np.expm1(line.variance)
            error = line.error_of_sum(lengths[on_line], (counts * weights)[on_line])
        known = ~np.isnan(weights) & (counts > 0)
        if known.any() and not known.all():
            n_known, n_other = counts[known].sum(), counts[~known].sum()
            mean = np.average(weights[known], weights=counts[known])
            squares = counts[known] @ (weights[known] - mean) ** 2
            spread = squares / (n_known - 1) if n_known > 1 else mean**2
            # The error of that mean is common to them all.
            weights[~known], variances[~known] = mean, spread * (1 + n_other / n_known)
        return cls(lengths, counts, weights, variances, in_batch, error)

    @property
    def mass(self) -> float:
        return float(self.counts @ self.weights)

    @property
    def mass_se(self) -> float:
        """The error of the catch's own mass, from the weights that were filled in."""
        return float(np.hypot(np.sqrt(self.counts @ self.variances), self.line_error))

    def edges(self, n: int) -> Floats:
        """Return the edges of up to n classes of length, each of which has fish."""
        lengths = np.unique(self.lengths[(self.counts > 0) & ~np.isnan(self.lengths)])
        starts = np.unique(
            np.linspace(0, len(lengths), n, endpoint=False).astype(np.intp)
        )
        inner = (lengths[starts[1:]] + lengths[starts[1:] - 1]) / 2
        return np.concatenate([[-np.inf], inner, [np.inf]])

    def by_class(self, edges: Floats, uncaught: Floats) -> tuple[Floats, float]:
        """Return each class's mean weight, and the variance that the weights add.

        `uncaught` is the fish that were missed in each class.
        """
        n, classes = len(uncaught), classify(np.nan_to_num(self.lengths), edges)
        fish = np.maximum(class_totals(classes, self.counts, n), 1)
        means = class_totals(classes, self.counts * self.weights, n) / fish
        squares = (self.weights - means[classes]) ** 2 + self.batch_variances
        spread = class_totals(classes, self.counts * squares, n) / np.maximum(
            fish - 1, 1
        )
        if n == 1 and fish[0] == 1:
            spread = means**2  # one fish shows nothing of how the others differ
        # The uncaught fish differ from the mean, which is itself of a sample.
        variance = spread @ (np.maximum(uncaught, 0) * (1 + uncaught / fish))
        stands_for = 1 + (uncaught / fish)[classes]
        return means, float(variance + self.counts @ (self.variances * stands_for**2))
