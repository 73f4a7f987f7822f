"""A quantity and its uncertainty in each of several parts, and any sum of them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import ndtri

from fishlearn._core._types import Flags, Floats, Ints
from fishlearn.base import Finding, Remedy
from fishlearn.inference._intervals import normal_quantile
from fishlearn.inference._posterior import credible_limits, ordered_limits, robust_sd
from fishlearn.inference._quasi_random import uniform_points

#: The level of the limits that an `Estimate` holds, at which statuses judge them.
USUAL_LEVEL = 0.95
_USUAL_Z = normal_quantile(USUAL_LEVEL)
_N_DRAWS = 2048
# The draws that carry shared errors through a trend, a comparison or an expansion.
_N_SHARED_DRAWS = 256
# So many of the largest errors get draws of their own. The sum of the rest is normal.
_MOST_DRAWN = 32
# An error is no more skewed than if its limits' distances had this ratio. With more
# skew, the far tails of a few thin sites would set the width of a whole sum.
_MOST_SKEW = 4

BIASES_ADD_UP = Finding.doubt(
    "summed_bias",
    "The small biases of so many separate estimates add up to more than their random "
    "error, and the interval allows for them only roughly.",
    Remedy.of(method="hierarchical"),
)


class Total(NamedTuple):
    """A sum, with its limits at the level that was asked for."""

    value: float
    se: float
    low: float
    high: float
    usual_high: float = np.nan  # the upper 95% limit
    is_biased: bool = False  # whether the parts' biases outweigh their errors

    def times(self, factor: float) -> "Total":
        value, se, low, high, usual_high = (n * factor for n in self[:5])
        return Total(value, se, low, high, usual_high, self.is_biased)


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """An amount in each part, such as the fish at each site. NaN is no estimate.

    The parts of one posterior keep their joint draws. Any other part's draws are made
    from its limits when a sum needs them, so that memory grows only with the parts.
    """

    handled: Floats  # the amount that is known to be there
    value: Floats
    se: Floats
    low: Floats  # the 95% limits
    high: Floats
    bias: Floats  # by how much `value` is expected to be too high
    # The parts of `se` that come from the capture probability that a fit's sites share.
    # `borrowed_se` is at the sites that use it, and `source_se` at those that show it.
    borrowed_se: Floats
    source_se: Floats
    # The part of `se` from a rate or a length-weight line that all the fits share.
    common_se: Floats
    fit: Ints  # the number of the fit that each part is from
    # Each posterior's draws by the number of its fit. A part is `scale` times a column.
    draws: dict[int, Floats]
    column: Ints
    scale: Floats

    @classmethod
    def of(
        cls, value: Floats, draws: Floats | None = None, **arrays: Any
    ) -> "Estimate":
        """Return the parts of one fit. Any array that is not given is 0."""
        zeros = np.zeros(len(value))
        by_name: dict[str, Any] = dict.fromkeys(_ARRAYS, zeros) | arrays
        by_name |= {"value": value, "scale": zeros + 1, "fit": zeros.astype(np.intp)}
        by_name["column"] = np.arange(len(value))
        return cls(**by_name, draws={} if draws is None else {0: draws})

    @classmethod
    def join(cls, estimates: Sequence["Estimate"]) -> "Estimate":
        """Return the parts of several fits, each made by `of`, one after another."""
        estimates = estimates or [cls.of(np.empty(0))]
        arrays: dict[str, Any] = {
            name: np.concatenate([getattr(one, name) for one in estimates])
            for name in _ARRAYS
        }
        sizes = [len(one.value) for one in estimates]
        arrays["fit"] = np.arange(len(estimates)).repeat(sizes)
        draws = {k: one.draws[0] for k, one in enumerate(estimates) if one.draws}
        return cls(**arrays, draws=draws)

    def take(self, parts: Ints | Flags) -> "Estimate":
        return replace(self, **{name: getattr(self, name)[parts] for name in _ARRAYS})

    def times(self, weights: Floats | float) -> "Estimate":
        """Return each part times its weight, which is above 0."""
        amounts = [name for name in _ARRAYS if name not in ("fit", "column")]
        return replace(self, **{n: getattr(self, n) * weights for n in amounts})

    @property
    def is_drawn(self) -> Flags:
        """Whether each part has joint posterior draws."""
        return np.array([fit in self.draws for fit in self.fit.tolist()], bool)

    @property
    def independent_variance(self) -> Floats:
        """The variance of each part's error that `shared_draws` leaves out."""
        variance = self.se**2 - self.borrowed_se**2 - self.common_se**2
        return np.where(self.is_drawn, 0, np.maximum(variance, 0))

    def total(self, level: float, *, whole: bool = False) -> Total:
        """Return the sum of the parts. With `whole`, its limits are whole fish.

        The parts' draws are added up, and the more evenly they share the variance, the
        closer their sums are centred on the sum of the estimates less their biases.
        Otherwise the skew of many estimates would put the interval above the truth.
        """
        if not np.isfinite(self.value).all():
            return Total(np.nan, np.nan, np.nan, np.nan)
        separate = self.take(~self.is_drawn) if self.draws else self
        value, sums = separate.value.sum(), _sum_of_errors(*self._errors(separate))
        # One part's limits allow for its own skew and bias. Those of many would add up.
        bias = separate.evenness * separate.bias.sum()
        sums += value - bias - separate.evenness * np.median(sums)
        borrowed, source = separate.by_fit(separate.borrowed_se, separate.source_se)
        variance = separate.independent_variance.sum() + self.common_se.sum() ** 2
        variance += borrowed @ (borrowed + 2 * source)
        joint = np.zeros(_N_DRAWS)
        for number, draws in enumerate(self._posterior_sums()):
            median = credible_limits(draws, 0)[0]
            value, sums = value + median, sums + median
            variance += robust_sd(draws) ** 2
            joint += draws[_shuffled(_N_DRAWS, len(draws), number)]
        sums = np.sort(sums + joint - np.median(joint))
        limits = np.array(
            [*ordered_limits(sums, level), *ordered_limits(sums, USUAL_LEVEL)]
        )
        is_biased = abs(bias) > (limits[3] - limits[2]) / 2
        low, high, _, usual_high = limits.round() if whole else limits
        handled = self.handled.sum()
        # No sum is lower than if every part were at its own lower limit at once.
        least = np.nansum(self.low) if level <= USUAL_LEVEL else handled
        low = max(min(max(low, np.floor(least) if whole else least), value), handled)
        high, usual_high = np.maximum([high, usual_high], max(value, handled))
        if not np.isfinite(self.high).all():
            high = usual_high = self.high.max()
        return Total(value, np.sqrt(variance), low, high, usual_high, is_biased)

    def by_fit(self, *amounts: Floats) -> list[Floats]:
        """Return each array's sum within each of the fits that have parts here."""
        fit = np.unique(self.fit, return_inverse=True)[1]
        return [np.bincount(fit, amount) for amount in amounts]

    def _errors(self, separate: "Estimate") -> Floats:
        """Return the distances below and above of errors that are independent.

        Those are each separate part's own error, the error that each fit's sites
        borrow, and the error that all the parts have in common.
        """
        distances = separate.distances_in_sum()
        borrowed_share = separate.share_of_se(separate.borrowed_se)
        shared = borrowed_share**2 + separate.share_of_se(separate.common_se) ** 2
        *borrowed, borrowed_se, source_se = separate.by_fit(
            *distances * borrowed_share, separate.borrowed_se, separate.source_se
        )
        # The borrowed error also moves with that of the sites that it came from.
        with_source = np.sqrt(1 + 2 * source_se / np.where(borrowed_se, borrowed_se, 1))
        return np.column_stack(
            [
                distances * np.sqrt(np.maximum(1 - shared, 0)),
                borrowed * with_source,
                self.distances() @ self.share_of_se(self.common_se),
            ]
        )

    def distances(self) -> Floats:
        """Return how far each part's limits are below and above it, both finite."""
        below = np.nan_to_num(self.value - self.low)
        above = np.where(np.isfinite(self.high), self.high - self.value, below)
        return np.maximum([below, above], 0)

    @property
    def evenness(self) -> float:
        """0 if one part has all the variance, and near 1 if many parts share it."""
        variance = np.nan_to_num(self.se, posinf=0) ** 2
        return 1 - np.sum((variance / variance.sum()) ** 2) if variance.any() else 0.0

    def distances_in_sum(self) -> Floats:
        """Return the `distances`, drawn up to halfway towards what `se` implies.

        One part's far upper limit allows for an error in its own `se`. Such errors
        cancel among many parts of like size, and the sum would be too wide with them.
        """
        below, above = self.distances()
        normal = np.where(self.se > 0, np.minimum(_USUAL_Z * self.se, above), above)
        share = self.evenness / 2
        below += share * np.maximum(normal - below, 0)
        return np.array([below, above ** (1 - share) * normal**share])

    def share_of_se(self, part: Floats) -> Floats:
        return np.divide(part, self.se, out=np.zeros(len(part)), where=part > 0)

    def _posterior_parts(self) -> list[tuple[Floats, Ints]]:
        """Return each posterior's draws and its parts, whatever their order here."""
        fits = [fit for fit in np.unique(self.fit).tolist() if fit in self.draws]
        posteriors = [
            (self.draws[fit], np.flatnonzero(self.fit == fit)) for fit in fits
        ]
        return sorted(posteriors, key=lambda posterior: self.value[posterior[1]].sum())

    def _posterior_sums(self) -> list[Floats]:
        return [
            draws[:, self.column[parts]] @ self.scale[parts]
            for draws, parts in self._posterior_parts()
        ]

    def shared_draws(self) -> Floats:
        """Return draws, by part (column), that vary only by errors that parts share.

        The spread among separate estimates already holds their independent errors, so a
        statistic that uses that spread must not count them again. There is one row if
        nothing is shared.
        """
        posteriors, n = self._posterior_parts(), _N_SHARED_DRAWS
        if not (posteriors or self.borrowed_se.any() or self.common_se.any()):
            return self.value[None]
        values = np.tile(self.value, (n, 1))
        for number, (draws, parts) in enumerate(posteriors):
            chosen = np.ix_(_shuffled(n, len(draws), number), self.column[parts])
            values[:, parts] = draws[chosen] * self.scale[parts]
        fit = np.unique(self.fit, return_inverse=True)[1]
        normal = _normal_points()[:n]
        shift = normal[:, 1 + fit % _MOST_DRAWN] * self.borrowed_se
        shift += normal[:, :1] * self.common_se
        return values * np.exp(shift / np.where(self.value > 0, self.value, np.inf))


_ARRAYS = [field.name for field in fields(Estimate) if field.name != "draws"]


@cache
def _normal_points() -> Floats:
    """Return fixed standard normal draws, so that a sum is the same every time."""
    return ndtri(uniform_points(_N_DRAWS, _MOST_DRAWN + 1))


def _shuffled(n: int, n_available: int, seed: int) -> Ints:
    """Return n of a posterior's draws in an order that differs for each seed."""
    return np.random.default_rng(seed).permutation(n) * n_available // n


def skewed_errors(below: Floats, above: Floats, normal: Floats) -> Floats:
    """Turn standard normal values into errors that have these 95% distances.

    Each error is a shifted lognormal with a median of 0, and a scale for each side.
    """
    ratio = np.divide(above, below, out=np.full(len(below), np.inf), where=below > 0)
    skew = np.log(np.clip(ratio, 1 + 1e-6, _MOST_SKEW))
    scale = np.where(normal > 0, above / np.expm1(skew), -below / np.expm1(-skew))
    return scale * np.expm1(normal * (skew / _USUAL_Z))


def _sum_of_errors(below: Floats, above: Floats) -> Floats:
    """Return draws of the sum of independent errors, whatever their order."""
    # Rounding keeps errors of one size in the same order in every unit.
    size = np.round(np.array([below, above]) / (above.max() or 1), 9)
    order = np.lexsort(size)[::-1]
    order = order[(below + above)[order] > 0]
    drawn, rest = order[:_MOST_DRAWN], order[_MOST_DRAWN:]
    normal = _normal_points()
    sums = skewed_errors(below[drawn], above[drawn], normal[:, : len(drawn)]).sum(
        axis=1
    )
    nodes, weights = _quadrature()
    errors = skewed_errors(below[rest], above[rest], nodes[:, None])
    variance = np.sum(weights @ errors**2 - (weights @ errors) ** 2)
    return sums + np.sqrt(variance) * normal[:, -1]


@cache
def _quadrature() -> tuple[Floats, Floats]:
    """Return the nodes and weights of a mean over the standard normal distribution."""
    nodes, weights = hermegauss(8)
    return nodes, weights / weights.sum()
