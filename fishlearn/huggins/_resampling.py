"""Simulate surveys from a Huggins fit: the bootstrap, and the check of fit."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.special import expit

from fishlearn._core._histories import draw_histories
from fishlearn._core._types import Flags, Floats, Ints
from fishlearn.base._replicates import Run
from fishlearn.base._row_numbers import number_rows
from fishlearn.base._size_bootstrap import Replicates
from fishlearn.huggins._cells import Cells, Counts
from fishlearn.huggins._fit import Expansion, Fit
from fishlearn.huggins._likelihood import Problem
from fishlearn.huggins._prediction import TypicalFish

# A replicate with this many times the survey's uncaught fish has run away.
_RUNAWAY = 1000


@dataclass(frozen=True)
class Simulator:
    expansion: Expansion
    correct: bool
    scheme: str
    sound: Flags  # the strata that have an estimate

    @property
    def fit(self) -> Fit:
        return self.expansion.fit

    @property
    def cell_of_length(self) -> Ints:
        return self.fit.kinds.of_row

    @property
    def set_aside(self) -> Floats:
        return np.zeros(len(self.cell_of_length))

    @cached_property
    def problem(self) -> Problem:
        cells = Cells.of(self.fit.kinds, every=True)
        return Problem(cells, cells.design(self.fit.terms) @ self.fit.transform)

    def probability(self, coef: Floats) -> Floats:
        return expit((self.problem.design @ coef).clip(-200, 200))

    @cached_property
    def _source(self) -> tuple[Floats, Floats, Floats]:
        cells, kinds = self.problem.cells, self.fit.kinds
        p = self.probability(self.fit.peak.coef)
        grows = self.sound[kinds.stratum] & (self.scheme == "population")
        return (
            kinds.fish * (1 + self.expansion.odds * grows),
            np.where(grows[cells.kind], p, cells.given_capture(p)),
            kinds.removed[kinds.stratum[cells.kind], cells.occasion],
        )

    def draw(self, seed: int, first: int, count: int) -> tuple[Counts, Floats]:
        fish, probability, removal = self._source
        by_cell = np.empty((2, count, len(probability)))
        caught = np.empty((count, len(fish)))
        repeats = np.zeros((count, self.fit.kinds.made.shape[1] + 1))
        draw_histories(
            fish,
            *self.problem.cells.starts,
            probability,
            removal,
            seed,
            first,
            by_cell,
            caught,
            repeats,
        )
        return Counts(by_cell[0], by_cell[1], caught), repeats

    def refit(self, counts: Counts) -> tuple[Floats, Floats, Flags]:
        return self.problem.refit(
            counts, self.fit.peak.coef, self.fit.peak.penalty, self.correct
        )

    @cached_property
    def _typical(self) -> TypicalFish:
        return TypicalFish.of(self.fit)

    def capture_probability(self, lengths: Floats, occasion: int | None) -> Floats:
        return self._typical.probability(self.fit.peak.coef[None], lengths, occasion)[0]

    def replicate(self, seed: int, first: int, count: int) -> Replicates:
        counts, _ = self.draw(seed, first, count)
        coef, odds, converged = self.refit(counts)
        kinds, uncaught = self.fit.kinds, counts.fish * odds
        most = _RUNAWAY * (kinds.fish @ self.expansion.odds + kinds.fish.sum() / 100)
        failed = ~converged | ~(uncaught.sum(axis=1) < most) | ~counts.fish.any(axis=1)
        uncaught[failed] = np.nan
        return Replicates(
            counts.fish + uncaught, partial(self._typical.probability, coef)
        )


def goodness_of_fit(simulator: Simulator, repeats: Floats, run: Run) -> pd.DataFrame:
    """`repeats` counts the fish that were caught 0, 1, 2, ... times."""
    cells, kinds = simulator.problem.cells, simulator.fit.kinds
    size = np.zeros(len(kinds.fish), dtype=np.intp)
    if not np.isnan(kinds.first_length).any():
        cuts = np.quantile(
            kinds.first_length,
            [0.2, 0.4, 0.6, 0.8],
            weights=kinds.fish,
            method="inverted_cdf",
        )
        size = np.searchsorted(cuts, kinds.first_length)
    poolings = [
        _pooling([kinds.stratum[cells.kind], cells.occasion, cells.recapture]),
        _pooling([size[cells.kind], cells.recapture, cells.occasion == 0]),
    ]

    def measure(
        successes: Floats, trials: Floats, coef: Floats, times: Floats
    ) -> Floats:
        p = cells.given_capture(simulator.probability(coef))
        residual, variance = successes - trials * p, trials * p * (1 - p)
        # The 0.5 keeps a cell that expects almost nothing from deciding the sum.
        pearson = [
            np.sum((pool @ residual) ** 2 / (pool @ variance + 0.5))
            for pool in poolings
        ]
        return np.array([*pearson, _clumping(times)])

    def replicate(first: int, count: int) -> Floats:
        counts, times = simulator.draw(run.seed, first, count)
        rows = zip(
            counts.successes,
            counts.trials,
            simulator.refit(counts)[0],
            times,
            strict=True,
        )
        return np.array([measure(*row) for row in rows])

    observed = measure(*cells.counts[:2], simulator.fit.peak.coef, repeats)
    simulated = run.collect(replicate, len(cells.kind))
    as_large = np.sum(simulated >= observed - 1e-6, axis=0)
    return pd.DataFrame(
        {
            "statistic": observed,
            "expected": simulated.mean(axis=0),
            "pvalue": (1 + as_large) / (1 + len(simulated)),
        },
        index=pd.Index(["passes", "lengths", "repeat captures"], name="check"),
    )


def _pooling(keys: list[np.ndarray]) -> csr_array:
    group = number_rows(keys, len(keys[0]))
    return csr_array((np.ones(len(group)), (group, np.arange(len(group)))))


def _clumping(repeats: Floats) -> float:
    """A ratio of factorial moments that hardly depends on the mean capture probability,
    and rises when some fish are caught more readily than others."""
    k = np.arange(len(repeats))
    once, twice, thrice = (
        repeats @ moment for moment in (k, k * (k - 1), k * (k - 1) * (k - 2))
    )
    return float(once * thrice / twice**2) if twice else 0.0
