"""Each group's biomass, with the errors of its abundance by size and of its weights."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from fishlearn._core._types import Floats
from fishlearn.analysis._fitted import FittedSurvey
from fishlearn.analysis._runner import Fit
from fishlearn.analysis._sums import Quantity
from fishlearn.base import final_estimator
from fishlearn.inference import (
    USUAL_LEVEL,
    Estimate,
    credible_limits,
    normal_quantile,
    robust_sd,
)
from fishlearn.sizes import SizeStructure, Weighed, classify

# The classes of length within which fish are taken to be alike in weight.
_CLASSES, _CLASSES_OF_A_STRATUM = 24, 8
_ONE_CLASS = np.array([-np.inf, np.inf])


class _Biomass(NamedTuple):
    """One group's biomass. Each array has a value at 95% and at the chosen level."""

    value: float
    se: float
    least: Floats  # the least that the catch itself may weigh
    low: Floats
    high: Floats
    per_fish: float  # its change with each further fish in the estimate of abundance
    line_se: float
    draws: Floats | None = None  # without the error of the line

    @classmethod
    def constant(cls, value: float) -> "_Biomass":
        both = np.full(2, value)
        return cls(value, value, both, both, both, 0.0, 0.0)


def biomass_of(
    fitted: FittedSurvey, catches: list[Weighed | None], abundance: Quantity
) -> Quantity:
    """Return the biomass of every group. It is NaN where a catch has no weights."""
    levels, estimates = (USUAL_LEVEL, fitted.options.level), []
    low, high = np.full((2, len(catches)), np.nan)
    for fit in fitted.fits:
        fish, rows = fitted.estimate_of(fit), {}
        weighed = [k for k, group in enumerate(fit.groups.tolist()) if catches[group]]
        sizes = (
            fitted.sizes_of(fit.groups if fit.is_shared else fit.groups[:1])
            if weighed
            else None
        )
        if sizes is not None and sizes.draws is not None:
            rows = _from_posterior(
                fitted, fit, {k: catches[fit.groups[k]] for k in weighed}, levels
            )
        for k in (k for k in weighed if k not in rows):
            group = fit.groups[k]
            limits = np.array(
                [
                    [fish.low[k], abundance.low[group]],
                    [fish.high[k], abundance.high[group]],
                ]
            )
            rows[k] = _from_abundance(
                fish,
                k,
                limits,
                catches[group],
                fitted.sizes_of(fit.groups[[k]]),
                levels,
            )
        parts = [
            rows.get(k)
            or _Biomass.constant(
                0.0 if fish.handled[k] == 0 == fish.value[k] else np.nan
            )
            for k in range(len(fit.groups))
        ]
        estimates.append(_as_estimate(parts, fish))
        low[fit.groups] = [biomass.low[1] for biomass in parts]
        high[fit.groups] = [biomass.high[1] for biomass in parts]
    return Quantity(fitted.by_group(estimates), low, high, is_of_fish=False)


def _as_estimate(parts: list[_Biomass], fish: Estimate) -> Estimate:
    """Return the biomass of one fit's groups, which shares the errors of their fish."""
    value, se, least, low, high, per_fish, line_se = map(
        np.array, list(zip(*parts, strict=True))[:7]
    )
    draws = None
    if fish.draws:
        no_fish = np.zeros(len(fish.draws[0]))
        draws = np.column_stack(
            [no_fish if biomass.draws is None else biomass.draws for biomass in parts]
        )
    return Estimate.of(
        value,
        draws,
        handled=least[:, 0],
        se=se,
        low=low[:, 0],
        high=high[:, 0],
        bias=per_fish * fish.bias,
        borrowed_se=per_fish * fish.borrowed_se,
        source_se=per_fish * fish.source_se,
        common_se=np.hypot(per_fish * fish.common_se, line_se),
    )


def _least(catch: Weighed, mass: float, value: float, z: Floats) -> Floats:
    return np.clip(mass - z * catch.mass_se, 0, value)


def _noise(n: int, seed: int) -> Floats:
    """Return n evenly spread standard normal values, in an order that the seed sets."""
    return ndtri((np.random.default_rng([seed, 1]).permutation(n) + 0.5) / n)


def _from_abundance(
    fish: Estimate,
    k: int,
    limits: Floats,
    catch: Weighed,
    sizes: SizeStructure | None,
    levels: tuple[float, float],
) -> _Biomass:
    """Return the biomass of part k from its abundance, by size if that is known."""
    edges, abundance = _ONE_CLASS, fish.value[k]
    handled, by_class = np.array([[fish.handled[k]], [abundance]])
    covariance = np.array([[fish.se[k] ** 2]])
    if sizes is not None:
        edges = catch.edges(_CLASSES)
        classes = classify(sizes.lengths, edges)
        handled, by_class = sizes.totals(classes, len(edges) - 1)
        covariance = sizes.covariance(classes, len(edges) - 1)
    means, variance = catch.by_class(edges, by_class - handled)
    value = float(means @ by_class)
    # The part of the error that goes with that of the abundance takes its skewed
    # limits.
    per_fish = value / abundance
    if 0 < covariance.sum() < np.inf:
        per_fish = np.clip(
            (covariance @ means).sum() / covariance.sum(), means.min(), means.max()
        )
        variance += max(means @ covariance @ means - per_fish**2 * covariance.sum(), 0)
    line_se = catch.line_error * value / catch.mass
    z = np.array(list(map(normal_quantile, levels)))
    other_se = np.hypot(np.sqrt(variance), line_se)
    below, above = np.hypot(per_fish * (limits - abundance), z * other_se)
    least, draws = _least(catch, means @ handled, value, z), None
    if fish.draws:
        draws = value + per_fish * (fish.draws[0][:, k] - abundance)
        draws += np.sqrt(variance) * _noise(
            len(draws), int(fish.handled[k]) + round(value)
        )
    se = np.hypot(per_fish * fish.se[k], other_se)
    return _Biomass(
        value,
        se,
        least,
        np.maximum(value - below, least),
        value + above,
        per_fish,
        line_se,
        draws,
    )


def _from_posterior(
    fitted: FittedSurvey,
    fit: Fit,
    catches: dict[int, Weighed],
    levels: tuple[float, float],
) -> dict[int, _Biomass]:
    """Return the biomass of the groups of one Bayesian model, from draws by size."""
    sizes = (
        final_estimator(fit.models[0]).result_.sizes
        if fit.is_shared
        else fitted.sizes_of(fit.groups)
    )
    assert sizes is not None
    assert sizes.draws is not None
    width = _CLASSES_OF_A_STRATUM if fit.is_shared else _CLASSES
    stratum = (
        sizes.strata[1]
        if fit.is_shared and sizes.strata
        else np.zeros(len(sizes.lengths), np.intp)
    )
    classes, edges = np.full(len(sizes.lengths), -1), {}
    for number, (k, catch) in enumerate(catches.items()):
        edges[k] = catch.edges(width)
        classes[stratum == k] = number * width + classify(
            sizes.lengths[stratum == k], edges[k]
        )
    draws = sizes.draws(classes, len(catches) * width)
    handled, abundance = sizes.totals(classes, len(catches) * width)
    z, rows = np.array(list(map(normal_quantile, levels))), {}
    for number, (k, catch) in enumerate(catches.items()):
        columns = slice(number * width, number * width + len(edges[k]) - 1)
        uncaught = abundance[columns] - handled[columns]
        means, variance = catch.by_class(edges[k], uncaught)
        value = float(means @ abundance[columns])
        least = _least(catch, float(means @ handled[columns]), value, z)
        mass = draws[:, columns] @ means + np.sqrt(variance) * _noise(len(draws), k + 1)
        line_share = catch.line_error / catch.mass
        with_line = mass * (1 + line_share * _noise(len(draws), 0))
        low, high = np.array([credible_limits(with_line, level) for level in levels]).T
        per_fish = (
            means @ uncaught / uncaught.sum() if uncaught.sum() > 0 else means.mean()
        )
        rows[k] = _Biomass(
            value,
            float(robust_sd(with_line)),
            least,
            np.clip(low, least, value),
            np.maximum(high, value),
            per_fish,
            line_share * value,
            mass,
        )
    return rows
