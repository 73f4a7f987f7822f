"""The prior and the posterior of what the sites of a programme share."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fishlearn._core._hierarchy import draw_sites, site_likelihoods
from fishlearn._core._types import Floats, Ints
from fishlearn._utils._simd import vector_build
from fishlearn.counts.removal.hierarchical._sites import SiteArrays
from fishlearn.inference import (
    Evaluation,
    Mode,
    Modes,
    Posterior,
    Precision,
    find_mode,
    integrate,
)

# The columns of a point. The coefficients of capture probability and of mean abundance
# follow. The shape is held as its logarithm, and sigma as in `site_deviation`.
SIGMA, FIRST_PASS, LINK, SHAPE, LEVEL = range(5)
# Prior standard deviations, in logits or logarithms. Sigma is half-normal. They were
# chosen on the programmes of benchmarks/programmes.py, but not its held-out ones.
_SIGMA, _FIRST_PASS, _LINK, _SHAPE = 0.5, 0.4, 0.5, 1.5
_LEVEL, _MEAN, _COVARIATE = 1.2, 3.0, 1.0
# The prior probability that capture probability changes after the first pass.
FIRST_PASS_CHANCE = 0.2
# That of a parameter which is left out of the model, so that every model has them all.
_LEFT_OUT = 1e-3
# Mean abundance is expected to be about this multiple of the mean catch.
_MEAN_OVER_CATCH = 1.3
_STEEPNESS = 4
# Each point costs a quadrature at every site, and the sites add error of their own.
_PRECISION = Precision((512, 2048, 8192), enough_points=200, small_error=0.2)
_CELLS_AT_ONCE = 500_000
# With many sites there are fewer draws, so that they take at most this many values.
_MOST_VALUES, _LEAST_DRAWS = 20_000_000, 256


def site_deviation(points: Floats) -> Floats:
    """Return sigma, whose own scale is logarithmic near 0 and then linear."""
    return _SIGMA * np.logaddexp(0, _STEEPNESS * points[:, SIGMA]) / _STEEPNESS


class SiteDraws(NamedTuple):
    """Joint draws, of shape (n_draws, n_sites)."""

    uncaught: Floats
    p: Floats  # on the first pass


@dataclass(frozen=True)
class Programme:
    """The different sites of a fit, and the prior on what they share."""

    sites: SiteArrays
    n_alike: Floats
    prior: str

    @cached_property
    def means(self) -> Floats:
        n_logit, n_mean = self.sites.design.shape[1], self.sites.mean_design.shape[1]
        catch = self.n_alike @ self.sites.counts[:, :2].sum(axis=1) / self.n_alike.sum()
        means = np.zeros(LEVEL + n_logit + n_mean)
        means[LEVEL + n_logit] = np.log(_MEAN_OVER_CATCH * catch)
        return means

    def deviations(self, first_pass: bool) -> Floats:
        deviations = np.full(len(self.means), _COVARIATE)
        deviations[: LEVEL + 1] = 1, _FIRST_PASS, _LINK, _SHAPE, _LEVEL
        deviations[LEVEL + self.sites.design.shape[1]] = _MEAN
        deviations[FIRST_PASS] = _FIRST_PASS if first_pass else _LEFT_OUT
        return deviations

    def for_kernel(self, points: Floats) -> Floats:
        own = points.copy()
        own[:, SIGMA] = site_deviation(points)
        own[:, LINK] *= self.prior == "linked"
        own[:, FIRST_PASS] = own[:, FIRST_PASS].clip(-30, 30)
        own[:, SHAPE] = np.exp(own[:, SHAPE].clip(-15, 15)) * (
            self.prior != "reciprocal"
        )
        return own

    def evaluate(self, points: Floats, deviations: Floats) -> Evaluation:
        """Return the log-posterior, and the mean uncaught fish at all the sites."""
        log_likelihood, uncaught = np.empty((2, len(points)))
        size = max(_CELLS_AT_ONCE // len(self.n_alike), 1)
        for at in range(0, len(points), size):
            own = slice(at, at + size)
            by_site = self.by_site(self.sites, points[own])
            log_likelihood[own], uncaught[own] = by_site @ self.n_alike
        standard = (points - self.means) / deviations
        standard[:, SIGMA] = site_deviation(points) / _SIGMA
        log_prior = -np.sum(standard**2 / 2 + np.log(deviations), axis=1)
        log_prior -= np.logaddexp(0, -_STEEPNESS * points[:, SIGMA])  # the Jacobian
        changes = deviations[..., FIRST_PASS] > _LEFT_OUT
        log_prior += np.log(np.where(changes, FIRST_PASS_CHANCE, 1 - FIRST_PASS_CHANCE))
        log_density = log_likelihood + log_prior
        return Evaluation(log_density, uncaught, uncaught)

    def by_site(self, sites: SiteArrays, points: Floats) -> Floats:
        """Return the log-likelihood and the uncaught fish: (2, points, sites)."""
        found = np.empty((2, len(points), len(sites.counts)))
        site_likelihoods(*sites, self.for_kernel(points), vector_build(), *found)
        return found

    def mode(self, first_pass: bool, start: Floats | None = None) -> Mode | None:
        deviations = self.deviations(first_pass)
        if start is None:
            start = self.means.copy()
            start[SIGMA] = 0.6
        return find_mode(
            lambda points: self.evaluate(points, deviations).log_density,
            start,
            deviations,
        )

    def integrate(self, modes: dict[bool, Mode]) -> Posterior | None:
        """Return the posterior over models without and with a first-pass effect."""
        deviations = np.array(list(map(self.deviations, modes)))
        point, information, log_density = map(
            np.array, zip(*modes.values(), strict=True)
        )
        return integrate(
            Modes(point, information, deviations**-2.0, log_density),
            np.eye(len(self.means))[LEVEL],
            lambda points, component: self.evaluate(points, deviations[component]),
            _PRECISION,
        )

    def draw(self, sites: SiteArrays, posterior: Posterior) -> SiteDraws:
        """Return draws for these sites. The seed is fixed, so they never change."""
        chosen, n_sites = posterior.resample(), len(sites.counts)
        every = min(
            -(-len(chosen) * n_sites // _MOST_VALUES), len(chosen) // _LEAST_DRAWS
        )
        chosen = np.ascontiguousarray(chosen[every // 2 :: every])
        points, rng = self.for_kernel(posterior.coef), np.random.default_rng(0)
        draws = SiteDraws(*np.empty((2, len(chosen), n_sites)))
        size = max(_CELLS_AT_ONCE // len(chosen), 1)
        for at in range(0, n_sites, size):
            own = sites.take(slice(at, at + size))
            uncaught, p = _draw(own, points, chosen, rng)
            draws.uncaught[:, at : at + size], draws.p[:, at : at + size] = uncaught, p
        return draws


def _draw(
    sites: SiteArrays, points: Floats, chosen: Ints, rng: np.random.Generator
) -> SiteDraws:
    p, odds = np.empty((2, len(chosen), len(sites.counts)))
    draw_sites(
        *sites, points, chosen, rng.random((2, *p.shape)), vector_build(), p, odds
    )
    shape = sites.counts[:, :2].sum(axis=1) + points[chosen, SHAPE, None]
    # The prior 1 / N is improper for an empty site, which takes Jeffreys's instead.
    mean = rng.standard_gamma(np.where(shape > 0, shape, 0.5)) * np.minimum(odds, 1e30)
    # A Poisson count with a gamma mean is negative binomial.
    return SiteDraws(
        np.where(mean < 1e15, rng.poisson(np.minimum(mean, 1e15)), mean), p
    )
