"""Integrate over a posterior by importance sampling, with no Markov chain.

The prior may be a mixture. Each of its components has a posterior mode, and fixed
quasi-random points of a Student t are placed round each mode and weighted.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fishlearn._core._importance import factorize, negative_binomial_draws, place_points
from fishlearn._core._types import Floats, Ints
from fishlearn.inference._intervals import Limits
from fishlearn.inference._quasi_random import student_points, uniform_points

# Heavy tails guard against skew, but waste more points the more dimensions there are.
_LEAST_DF = 6
# The weighted points are resampled to this many equally likely draws.
N_DRAWS = 2048
_MOST_DIMENSIONS = 2048
#: A skewed posterior's median is too high by about this share of the difference between
#: its distances to the upper and the lower 95% limits.
MEDIAN_BIAS_PER_SKEW = 1 / 12
# The width of a normal 95% interval, in standard deviations.
_WIDTH_IN_SD = 3.92
# A far tail sets a standard deviation that is over this many times the one that the
# interval implies. A lognormal whose limits are 50 times apart stays just under it.
_FAR_TAIL = 1.25


class Precision(NamedTuple):
    """How closely to integrate.

    The rounds stop at `enough_points` effective points, if the Monte Carlo error of the
    upper 95% limit is also within `small_error` of the interval's width. That error is
    the one for random points, and quasi-random ones have about half of it. An
    integration is poor if it ends with a quarter of those points, or twice that error.
    """

    rounds: tuple[int, ...] = (1024, 4096, 16_384)  # the points of each
    enough_points: int = 400
    small_error: float = 0.08


_USUAL = Precision()


class Modes(NamedTuple):
    """The maximum of the posterior under each component of the prior."""

    coef: Floats  # by component and coefficient
    information: Floats  # minus the Hessian, for each component
    precision: Floats  # the part of its diagonal that comes from the prior
    log_density: Floats  # as `evaluate` would give it


class Evaluation(NamedTuple):
    """What a model gives for each point."""

    log_density: Floats  # with the weight and normalizing constant of its component
    quantity: Floats  # the one of most interest, such as the fish that were missed
    values: Floats  # anything else to keep


@dataclass(frozen=True)
class Posterior:
    """Weighted points that stand for a posterior."""

    coef: Floats  # by point and coefficient
    weights: Floats  # they sum to 1
    component: Ints  # of the prior, for each point
    evaluation: Evaluation
    precision: Precision

    @cached_property
    def effective_size(self) -> float:
        """The number of independent draws that would be as precise (Kish's)."""
        return float(1 / (self.weights @ self.weights))

    @cached_property
    def _ranking(self) -> tuple[Ints, Floats]:
        """The points in order of their quantity, and their cumulative weight."""
        order = np.argsort(self.evaluation.quantity)
        return order, np.cumsum(self.weights[order])

    def _at_ranks(self, ranks: ArrayLike) -> Ints:
        order, cumulative = self._ranking
        return order[np.searchsorted(cumulative[:-1], ranks)]

    @cached_property
    def tail_error(self) -> float:
        """The Monte Carlo error of the quantity's upper 95% limit, over the width."""
        quantity = self.evaluation.quantity
        low, high = quantity[self._at_ranks([0.025, 0.975])]
        residuals = self.weights * ((quantity >= high) - 0.025)
        error = np.sqrt(residuals @ residuals)
        below, above = quantity[self._at_ranks([0.975 - error, 0.975 + error])]
        return float((above - below) / 2 / (high - low)) if high > low else 0.0

    @property
    def is_poor(self) -> bool:
        _, enough, small = self.precision
        return self.effective_size < enough / 4 or self.tail_error > 2 * small

    def resample(self) -> Ints:
        """Return the points of N_DRAWS equally likely draws, in order of the quantity.

        They are evenly spaced quantiles of it, so resampling adds it no noise.
        """
        return self._at_ranks((np.arange(N_DRAWS) + 0.5) / N_DRAWS)


def integrate(
    modes: Modes,
    direction: Floats,
    evaluate: Callable[[Floats, Ints], Evaluation],
    precision: Precision | None = None,
) -> Posterior | None:
    """Return weighted points of the posterior, or None if a mode is not a maximum.

    `evaluate` takes the points and their components. They are spread most evenly along
    `direction`, whose product with the coefficients is the logit that matters most to
    the quantity of interest.
    """
    factors, log_root = modes.information.copy(), np.empty(len(modes.coef))
    if not factorize(factors, log_root):
        return None
    # Laplace's method gives the probability of each component.
    size, log_evidence = len(direction), modes.log_density - log_root
    share = np.exp(np.maximum(log_evidence - log_evidence.max(), -100))
    best = share.argmax()
    power = _tempering(modes.information[best], modes.precision[best], direction)
    np.multiply(modes.information, power, out=factors)
    np.einsum("kii->ki", factors)[:] += (1 - power) * modes.precision
    factorize(factors, log_root)
    shift, precision = np.zeros(size), precision or _USUAL
    for n_points in precision.rounds:
        standard, log_proposal = student_points(n_points, size, max(_LEAST_DF, size))
        counts = _allot(share, n_points)
        coef, ends = standard + shift, np.cumsum(counts)
        for k in np.flatnonzero(counts):
            own = coef[ends[k] - counts[k] : ends[k]]
            place_points(modes.coef[k], factors[k], direction.copy(), own)
        component = np.arange(len(counts)).repeat(counts)
        evaluation = evaluate(coef, component)
        log_offset = log_root + np.log(np.maximum(counts, 1))
        log_weights = evaluation.log_density - log_proposal - log_offset[component]
        weights = np.exp(log_weights - log_weights.max())
        posterior = Posterior(
            coef, weights / weights.sum(), component, evaluation, precision
        )
        enough = posterior.effective_size >= precision.enough_points
        if enough and posterior.tail_error <= precision.small_error:
            break
        if not enough:
            expected = np.log(share / np.maximum(counts, 1))[component]
            shift += _step_to_mean(standard, log_weights - expected)
    return posterior


def _tempering(information: Floats, precision: Floats, direction: Floats) -> float:
    """Return the share of the data's information that the points should assume.

    Information on a logit fades as the probability falls, by up to exp(2) for each
    unit. Points placed by the information at the mode would so miss the tail, two
    standard errors away, that sets the upper limit. But wider points are wasted in each
    dimension that the data determine, and no more than half of them may be.
    """
    covariance = np.linalg.inv(information)
    standard_error = np.sqrt(direction @ covariance @ direction)
    determined = max(len(precision) - float(covariance.diagonal() @ precision), 1)
    least = 1 - np.sqrt(1 - 0.5 ** (2 / determined))
    return float(max(np.exp(-4 * standard_error), least))


def _allot(share: Floats, n_points: int) -> Ints:
    """Return each component's points, in pairs so that mirror images stay together.

    Improbable components get more than their share, because they often hold the tails.
    """
    bounds = np.cumsum(np.sqrt(share))
    pairs = np.rint(bounds * (n_points / 2 / bounds[-1])).astype(np.intp)
    return 2 * np.diff(pairs, prepend=0)


def _step_to_mean(standard: Floats, log_weights: Floats) -> Floats:
    """Return the move that takes the points' centre towards the posterior mean.

    It is the slope of the log-weights, which has far less noise than a weighted mean.
    Points in the thin tail of a skewed posterior would otherwise set it alone.
    """
    floor, middle = np.quantile(log_weights, [0.05, 0.5])
    gain = np.maximum(log_weights, floor) - middle
    return gain @ standard / np.sum(standard**2, axis=0)


def count_draws(moments: Floats, chosen: Ints) -> Floats:
    """Return a negative binomial count for each of the `chosen` points and each class.

    `moments`, shaped (2, points, classes), holds the means and the variances.
    """
    counts = np.empty((len(chosen), moments.shape[2]))
    # Sobol's sequence has a limited number of dimensions, so later classes reuse them.
    width = min(counts.shape[1], _MOST_DIMENSIONS)
    uniform = uniform_points(len(chosen), width)
    if width < counts.shape[1]:
        uniform = uniform[:, np.arange(counts.shape[1]) % width]
    negative_binomial_draws(moments, chosen, uniform, counts)
    return counts


def credible_limits(draws: Floats, level: float) -> Limits:
    """Return equal-tailed limits down the first axis. Each is one of the draws."""
    return ordered_limits(np.sort(draws, axis=0), level)


def ordered_limits(ordered: Floats, level: float) -> Limits:
    """Return `credible_limits` of draws that are already sorted."""
    beyond = int(len(ordered) * (1 - level) / 2)
    return ordered[beyond], ordered[-1 - beyond]


def robust_sd(draws: Floats) -> Floats:
    """Return the standard deviation down the first axis, unless a far tail sets it.

    In that case return the one that a normal distribution with the same 95% interval
    would have. A few huge draws move the first, and hardly the second.
    """
    low, high = credible_limits(draws, 0.95)
    # An interval of whole fish reaches half a fish beyond each of its limits.
    is_whole = np.all(draws == draws.round(), axis=0)
    from_width, sd = (high - low + is_whole) / _WIDTH_IN_SD, draws.std(axis=0)
    return np.where((sd > _FAR_TAIL * from_width) & (from_width > 0), from_width, sd)
