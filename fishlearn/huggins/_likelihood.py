"""Scale a design, and climb its likelihood in the kernel."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.sparse import csr_array

from fishlearn._core._huggins import Likelihood
from fishlearn._core._sparse import column_moments
from fishlearn._core._types import Flags, Floats
from fishlearn.base._smoothing import SMOOTHING_FLOOR
from fishlearn.huggins._cells import Cells, Counts
from fishlearn.huggins._sparse import parts

_LEAST_INFORMATION = 1e-10
_SAMPLED_KINDS = 700


def scaling(design: csr_array, bends: Flags) -> tuple[csr_array, Flags]:
    """A matrix that centres and scales the design's columns, and which it keeps.

    A column that earlier ones add up to is left out. Sparse columns are not centred,
    so that they stay sparse, and bends are already scaled by their penalty.
    """
    n, size = design.shape
    moments = np.zeros((3, size))
    column_moments(design.indices.astype(np.intc, copy=False), design.data, moments)
    filled, mean = moments[0], moments[1] * moments[0] / n
    variance = (moments[2] + (n - filled) * mean * moments[1]) / n
    constant = (variance <= (1e-10 * mean) ** 2) & (mean != 0) & ~bends
    transform = np.eye(size)
    if constant.any():
        dense = (filled > 0.9 * n) & ~bends
        dense[constant.argmax()] = False
        transform[constant.argmax(), dense] = -mean[dense] / mean[constant.argmax()]
        mean = np.where(dense, 0, mean)
    spread = np.where(
        bends, 1, np.sqrt((variance + mean**2) * n / np.maximum(filled, 1))
    )
    kept = (filled > 0) & (spread > 0) & ~(constant & (np.cumsum(constant) > 1))
    return csr_array(transform[:, kept] / spread[kept]), kept


def independent(gram: Floats, exempt: Flags) -> Flags:
    """The columns that are not sums of earlier ones, by Cholesky's method."""
    kept, factor = exempt.copy(), np.zeros(gram.shape)
    for j in np.flatnonzero(~exempt):
        rest = gram[j] - factor[:, j] @ factor
        if rest[j] > 1e-11 * gram[j, j]:
            kept[j], factor[j] = True, rest / np.sqrt(rest[j])
    return kept


def covariance_of(information: Floats) -> Floats:
    """Its inverse, with a huge variance where there is no information."""
    unit = 1 / np.sqrt(np.maximum(np.diag(information), 1))
    sizes, axes = np.linalg.eigh(information * np.outer(unit, unit))
    axes *= unit[:, None]
    return axes / np.maximum(sizes, _LEAST_INFORMATION) @ axes.T


class Peak(NamedTuple):
    coef: Floats
    penalty: Floats
    height: float  # penalized
    information: Floats  # penalized
    converged: bool

    @property
    def log_likelihood(self) -> float:
        return self.height + float(self.penalty @ self.coef**2) / 2


@dataclass(frozen=True)
class Problem:
    cells: Cells
    design: csr_array  # scaled

    def kernel(self, penalty: Floats) -> Likelihood:
        self.design.sort_indices()
        return Likelihood(*parts(self.design), *self.cells.starts, penalty)

    def derivatives(
        self, coef: Floats, penalty: Floats, counts: Counts | None = None
    ) -> tuple[float, Floats, Floats]:
        gradient, information = np.empty(len(coef)), np.empty((len(coef), len(coef)))
        counts = counts or self.cells.counts
        height = self.kernel(penalty).derivatives(*counts, coef, gradient, information)
        return height, gradient, information

    def cross_products(self) -> tuple[Floats, Floats]:
        n = self.design.shape[1]
        sums, products = np.empty(n), np.empty((n, n))
        self.kernel(np.zeros(n)).cross_products(sums, products)
        return sums, products

    def missed_odds(self, coef: Floats) -> Floats:
        odds = np.empty(len(self.cells.kinds.fish))
        self.kernel(0 * coef).odds_at(coef, odds)
        return odds

    def sample(self) -> Floats | None:
        """Among many kinds, the fish of a few of them, and 0 for the rest."""
        fish = self.cells.kinds.fish
        if (every := len(fish) // _SAMPLED_KINDS) < 4:
            return None
        sample = np.zeros(len(fish))
        sample[::every] = fish[::every]
        return sample

    def better_start(self, start: Floats) -> Floats:
        """Climb first on a sample, which saves steps."""
        if (sample := self.sample()) is None:
            return start
        counts = self.cells.counts._replace(fish=sample)
        peak = self.climb(start, np.full(len(start), 0.1), counts)
        return peak.coef if peak.converged else start

    def refit(
        self, counts: Counts, start: Floats, penalty: Floats, correct: bool
    ) -> tuple[Floats, Floats, Flags]:
        """For each row of counts: the coefficients, the odds that each kind is never
        caught, and whether it converged."""
        coef, odds = np.tile(start, (len(counts.fish), 1)), np.empty(counts.fish.shape)
        converged = np.empty(len(coef), dtype=np.intc)
        self.kernel(penalty).maximise(*counts, correct, coef, odds, converged)
        return coef, odds, converged == 1

    def climb(
        self, start: Floats, penalty: Floats, counts: Counts | None = None
    ) -> Peak:
        coef, information = start.copy(), np.empty((len(start), len(start)))
        height, converged = self.kernel(penalty).peak(
            *(counts or self.cells.counts), coef, np.empty(len(coef)), information
        )
        return Peak(coef, penalty, height, information, converged)

    def even_information(self, fish: Floats) -> Floats:
        """The expected information if these fish had an even chance on every pass."""
        cells, (starts, recaptures) = self.cells, self.cells.starts
        at = np.flatnonzero((fish > 0)[cells.kind] & ~cells.recapture)
        kind, trials = cells.kind[at], cells.counts.trials.copy()
        never = np.ldexp(1.0, starts[:-1] - recaptures)[kind]
        waiting = np.ldexp(1.0, (starts[kind] - at).astype(np.intc)) - never
        trials[at] = fish[kind] * waiting / (1 - never)
        zeros = np.zeros(self.design.shape[1])
        return self.derivatives(zeros, zeros, Counts(trials / 2, trials, fish))[2]

    def undetermined(self, bends: Flags, squares: Floats) -> Floats:
        """Directions, as columns, that have no information at even chances.

        They are identified only by the shape of the logistic curve, if at all.
        `squares` is each column's sum of squares.
        """
        fish, unit = self.cells.kinds.fish, 1 / np.sqrt(squares[~bends])

        def spectrum(fish: Floats) -> tuple[Floats, Floats]:
            information = self.even_information(fish)[np.ix_(~bends, ~bends)]
            return np.linalg.eigh(information * np.outer(unit, unit))

        # More fish only add information, so what a sample determines is settled.
        sample = self.sample()
        if sample is not None and np.all(spectrum(sample)[0] > 1e-9 * fish.max()):
            return np.zeros((len(bends), 0))
        sizes, axes = spectrum(fish)
        flat = sizes < 1e-13 * max(sizes[-1], fish.max())
        directions = np.zeros((len(bends), flat.sum()))
        directions[~bends] = axes[:, flat] * unit[:, None]
        return directions / np.linalg.norm(directions, axis=0)

    def smooth(
        self, start: Floats, bends: Flags, n_lengths: int, smoothing: float | None
    ) -> tuple[Peak, float]:
        """The peak at this smoothing, or at the one that REML chooses."""
        last = start

        def at(exponent: float) -> Peak:
            nonlocal last
            peak = self.climb(last, bends * min(2 * n_lengths * 10.0**exponent, 1e14))
            # A coefficient on its way to infinity makes a poor start.
            last = peak.coef if np.abs(peak.coef[~bends]).max(initial=0) < 10 else start
            return peak

        if smoothing is not None:
            return at(min(np.log10(smoothing), 20)), smoothing
        top = np.ceil(np.log10(max(self.cells.kinds.fish.sum() / n_lengths, 1))) + 1
        grid = np.arange(top, np.log10(SMOOTHING_FLOOR) - 0.25, -0.5)
        scores = [_reml(at(exponent), bends) for exponent in grid]
        best = int(np.argmin(scores))
        if best == 0:
            return at(20), np.inf
        exponent = grid[best]
        if best < len(grid) - 1:
            exponent = minimize_scalar(
                lambda e: _reml(at(e), bends),
                bounds=(exponent - 0.5, exponent + 0.5),
                options={"xatol": 1e-3},
            ).x
        return at(exponent), float(10.0**exponent)


def _reml(peak: Peak, bends: Flags) -> float:
    """-2 log marginal likelihood by Laplace's method, up to a constant."""
    unit = np.ones(len(bends))
    unit[bends] = peak.penalty[bends] ** -0.5
    sizes = np.linalg.eigvalsh(peak.information * np.outer(unit, unit))
    # The floor keeps a coefficient that runs to infinity from deciding the score.
    return -2 * peak.height + float(np.log(np.maximum(sizes, 1e-3)).sum())
