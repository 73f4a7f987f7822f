"""The record of a Bayesian Huggins fit, and its posterior draws."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import cast

import numpy as np
from scipy.sparse import eye_array

from fishlearn._core._types import Floats, Ints
from fishlearn._utils._parameters import check_choice, check_level
from fishlearn._utils._row_numbers import number_rows, one_of_each
from fishlearn.base import common_columns
from fishlearn.inference import (
    MEDIAN_BIAS_PER_SKEW,
    lognormal_limits,
    ordered_limits,
    robust_sd,
    wald_limits,
)
from fishlearn.multipass._abundance import HorvitzThompson
from fishlearn.multipass._cells import Cells, CovariatePatterns
from fishlearn.multipass._fit import HugginsFit
from fishlearn.multipass._likelihood import ConditionalLikelihood
from fishlearn.multipass._prediction import TypicalFish
from fishlearn.multipass._result import ModelResult
from fishlearn.multipass.bayesian._posterior import HugginsPosterior, Parts, evaluate
from fishlearn.multipass.bayesian._terms import BayesianTerms
from fishlearn.multipass.bayesian._variance import BY_VARIANCE
from fishlearn.multipass.heterogeneity._fit import extend
from fishlearn.sizes import Replicates

# Up to this many, each different length in a pattern gets draws of its own.
_MOST_CELLS = 4000


@dataclass(frozen=True)
class BayesianResult(ModelResult):
    """The `result_` of BayesianHuggins. `posterior` is None if there is no estimate."""

    handled: Floats  # by stratum
    terms: BayesianTerms
    patterns: CovariatePatterns  # with recaptures apart from first captures
    posterior: HugginsPosterior | None
    prior_scale: float

    bias_per_skew = MEDIAN_BIAS_PER_SKEW

    @property
    def _found(self) -> HugginsPosterior:
        if self.posterior is None:
            raise ValueError(f"The model has no estimate. {self.statuses[0].text()}")
        return self.posterior

    @cached_property
    def fit(self) -> HugginsFit:
        if not self.heterogeneity:
            return self.plain_fit
        return extend(self.plain_fit, BY_VARIANCE, self._found.mode.coef)

    @cached_property
    def plain_fit(self) -> HugginsFit:
        cells, mode = Cells.of(self.patterns), self._found.plain_mode
        return HugginsFit(
            terms=self.terms,
            likelihood=ConditionalLikelihood(cells, cells.design(self.terms)),
            transform=eye_array(len(mode.coef), format="csr"),
            kept=np.ones(len(mode.coef), dtype=bool),
            maximum=mode,
            smoothing=np.nan,
            unidentified=np.empty((len(mode.coef), 0)),
        )

    @property
    def coef(self) -> Floats:
        return self._found.mean

    @property
    def covariance(self) -> Floats:
        return self._found.covariance

    @property
    def estimate_at_maximum(self) -> HorvitzThompson:
        return HorvitzThompson(self.fit, self.sizes.handled, correct_bias=False)

    def resampler(self, scheme: str) -> "PosteriorResampler":
        return PosteriorResampler(self)

    def _total_and_se(self) -> tuple[float, float]:
        abundance = self.handled.sum() + self._found.median[-1]
        return abundance, float(robust_sd(self._found.uncaught[:, -1]))

    def stratum_draws(self) -> Floats | None:
        """Return joint draws of abundance by stratum, if there are several strata."""
        if self.sizes.draws is None or len(self.handled) < 2:
            return None
        return self.sizes.draws(*self._classes(pool=False))

    def with_limits(
        self, level: float, method: str, *, pool: bool
    ) -> dict[str, Floats]:
        level = check_level(level)
        check_choice(method, "method", ("auto", "lognormal", "wald"))
        handled = self.handled.sum(keepdims=True) if pool else self.handled
        draws = np.full((1, len(handled)), np.nan)
        if self.posterior is not None:
            uncaught = self.posterior.uncaught
            draws = handled + (uncaught[:, -1:] if pool else uncaught[:, :-1])
            draws[:, handled == 0] = np.nan
        abundance, se = ordered_limits(draws, 0)[0], robust_sd(draws)
        if method == "wald":
            limits = wald_limits(abundance, se, level)
        elif method == "lognormal":
            limits = lognormal_limits(handled, abundance, se, level)
        else:
            limits = ordered_limits(draws, level)
        return common_columns(handled, abundance, se, limits)


@dataclass(frozen=True)
class PosteriorResampler:
    """Random draws from the posterior. See `Resampler` for its interface."""

    result: BayesianResult

    @cached_property
    def cell_of_length(self) -> Ints:
        pattern, lengths = self.result.patterns.of_row, self.result.sizes.lengths
        cell = number_rows([pattern, lengths], len(pattern))
        return cell if cell.max() < _MOST_CELLS else pattern

    @property
    def set_aside(self) -> Floats:
        return np.zeros(len(self.cell_of_length))

    @cached_property
    def _parts(self) -> Parts:
        cell, result = self.cell_of_length, self.result
        fish = np.bincount(cell, result.sizes.handled)
        return Parts(
            result.patterns.of_row[one_of_each(cell)], np.arange(len(fish)), fish
        )

    @cached_property
    def _typical(self) -> TypicalFish:
        return TypicalFish.of(self.result.fit)

    def capture_probability(self, lengths: Floats, occasion: int | None) -> Floats:
        if self.result.posterior is None:
            return np.full(len(lengths), np.nan)
        return self._typical.probability(self.result.coef[None], lengths, occasion)[0]

    def replicate(self, seed: int, first: int, count: int) -> Replicates:
        posterior, fish = (
            cast(HugginsPosterior, self.result.posterior),
            self._parts.fish,
        )
        rng = np.random.default_rng([seed, first])
        coef = posterior.points[rng.choice(posterior.chosen, count)]
        _, (mean, _) = evaluate(posterior.likelihood, coef, self._parts, len(fish))
        # A Poisson count with a gamma mean is negative binomial.
        rate = rng.gamma(fish, mean / fish)
        uncaught = np.where(rate < 1e15, rng.poisson(np.minimum(rate, 1e15)), rate)
        return Replicates(fish + uncaught, partial(self._probability, coef))

    def _probability(
        self, coef: Floats, lengths: Floats, occasion: int | None
    ) -> Floats:
        return self._typical.probability(coef, lengths, occasion)
