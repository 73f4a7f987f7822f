"""Fit a Huggins model, and expand the catch by Horvitz and Thompson's estimator."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.special import expit, logit

from fishlearn._core._types import Flags, Floats, Ints
from fishlearn.huggins._cells import Cells, Counts, Kinds
from fishlearn.huggins._formula import Terms
from fishlearn.huggins._likelihood import (
    Peak,
    Problem,
    covariance_of,
    independent,
    scaling,
)
from fishlearn.huggins._sparse import sum_rows


@dataclass(frozen=True)
class Fit:
    """Coefficients are on the scaled design; `transform` undoes the scaling."""

    terms: Terms
    problem: Problem
    transform: csr_array
    kept: Flags  # the formula's columns that are estimated
    peak: Peak
    smoothing: float
    undetermined: Floats  # directions, as columns

    @classmethod
    def of(cls, kinds: Kinds, terms: Terms, smoothing: float | None) -> "Fit":
        cells = Cells.of(kinds, every=False)
        design = cells.design(terms)
        transform, kept = scaling(design, terms.bends)
        if not kept.any():
            raise ValueError(
                f"The formula {terms.text!r} is 0 for every fish. Keep its intercept."
            )
        problem, bends = Problem(cells, design @ transform), terms.bends[kept]
        sums, gram = problem.cross_products()
        if not (own := independent(gram, bends)).all():
            problem = Problem(cells, problem.design[:, own])
            transform = transform[:, own]
            sums, gram, bends = sums[own], gram[np.ix_(own, own)], bends[own]
            kept[kept] = own
        start, plain = np.zeros(len(bends)), np.ix_(~bends, ~bends)
        rate = np.clip(kinds.successes.sum() / kinds.trials.sum(), 0.02, 0.7)
        start[~bends] = np.linalg.solve(gram[plain], sums[~bends] * logit(rate))
        if terms.basis is not None and bends.any():
            peak, chosen = problem.smooth(
                start, bends, terms.basis.n_lengths, smoothing
            )
        else:
            start = problem.better_start(start)
            peak, chosen = problem.climb(start, np.zeros(len(start))), np.nan
        undetermined = problem.undetermined(bends, np.diag(gram))
        return cls(terms, problem, transform, kept, peak, chosen, undetermined)

    @property
    def kinds(self) -> Kinds:
        return self.problem.cells.kinds

    @cached_property
    def covariance(self) -> Floats:
        return covariance_of(self.peak.information)

    @property
    def edf(self) -> float:
        return float(len(self.peak.coef) - np.diag(self.covariance) @ self.peak.penalty)

    @cached_property
    def probability(self) -> Floats:
        """By cell."""
        return expit((self.problem.design @ self.peak.coef).clip(-200, 200))

    @cached_property
    def plain_odds(self) -> Floats:
        """That a fish of each kind is never caught."""
        return self.problem.missed_odds(self.peak.coef)

    @cached_property
    def sensitivity(self) -> csr_array:
        """The fall in the logarithm of those odds for a rise in each coefficient."""
        cells = self.problem.cells
        weights = (
            self.probability * ~cells.recapture * (1 + self.plain_odds)[cells.kind]
        )
        each = np.arange(len(weights), dtype=np.intc)
        by_kind = csr_array((weights, each, cells.starts[0]))
        return by_kind @ self.problem.design

    def corrected_odds(self) -> Floats:
        counts = Counts(*(part[None] for part in self.problem.cells.counts))
        return self.problem.refit(counts, self.peak.coef, self.peak.penalty, True)[1][0]


@dataclass(frozen=True)
class Expansion:
    """The fish that each row of the survey stands for."""

    fit: Fit
    counts: Floats  # by row
    odds: Floats  # by kind

    @classmethod
    def of(cls, fit: Fit, counts: Floats, correct: bool) -> "Expansion":
        return cls(fit, counts, fit.corrected_odds() if correct else fit.plain_odds)

    @cached_property
    def row_odds(self) -> Floats:
        return self.odds[self.fit.kinds.of_row]

    def shortfall(self) -> Floats | None:
        """By row, what smoothing the residuals would add; see SizeStructure."""
        fit, peak = self.fit, self.fit.peak
        if not peak.penalty.any():
            return None
        # Beyond this penalty the curve barely bends.
        freer = np.minimum(peak.penalty, fit.kinds.fish.sum() / 60) / 100
        loose = covariance_of(fit.problem.derivatives(peak.coef, freer)[2])
        residuals = peak.penalty * peak.coef
        fall = fit.sensitivity @ (np.array([fit.covariance, loose]) @ residuals).T
        return -self.counts * self.row_odds * fall.T[:, fit.kinds.of_row]

    def gradient(self, classes: Ints, n: int) -> Floats:
        """The fall in each class's abundance for a rise in each coefficient."""
        fit, uncaught = self.fit, self.counts * self.row_odds
        return sum_rows(fit.sensitivity, fit.kinds.of_row, uncaught, classes, n)

    def covariance(self, classes: Ints, n: int) -> Floats:
        """Huggins's (1989): the chance of being caught, and the error of the model."""
        own = np.bincount(
            classes + 1, self.counts * self.row_odds * (1 + self.row_odds), n + 1
        )
        gradient = self.gradient(classes, n)
        return np.diag(own[1:]) + gradient @ self.fit.covariance @ gradient.T
