"""Add the size structures of several fits into one."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.special import ndtri

from fishlearn._core._types import Floats, Ints
from fishlearn.inference import (
    MEDIAN_BIAS_PER_SKEW,
    USUAL_LEVEL,
    credible_limits,
    skewed_errors,
)
from fishlearn.sizes._length_classes import class_totals
from fishlearn.sizes._structure import SizeStructure

_N_DRAWS = 2048


def add_structures(parts: Sequence[SizeStructure], total: float) -> SizeStructure:
    """Return the sum of independent structures.

    The uncaught fish are scaled to make the `total`, since a joint posterior's median
    is not quite the sum of its strata's. The summed draws are centred on the estimates.
    """
    # The order of the file's rows must not affect the draws.
    parts = sorted(parts, key=lambda sizes: sizes.abundance.sum())
    lengths, handled, abundance, odds, excluded = (
        np.concatenate([getattr(sizes, name) for sizes in parts])
        for name in ("lengths", "handled", "abundance", "missed_odds", "excluded")
    )
    if (uncaught := np.sum(abundance - handled)) > 0:
        abundance = handled + (abundance - handled) * (total - handled.sum()) / uncaught
    draws = partial(_draws, parts, handled, abundance)

    def covariance(classes: Ints, n: int) -> Floats:
        each = zip(parts, _split(parts, classes), strict=True)
        return np.sum([sizes.covariance(of_part, n) for sizes, of_part in each], axis=0)

    return SizeStructure(
        lengths, handled, abundance, odds, covariance, excluded, draws=draws
    )


def _split(parts: Sequence[SizeStructure], classes: Ints) -> list[Ints]:
    return np.split(classes, np.cumsum([len(sizes.lengths) for sizes in parts])[:-1])


def _draws(
    parts: Sequence[SizeStructure],
    handled: Floats,
    abundance: Floats,
    classes: Ints,
    n: int,
) -> Floats:
    sums, bias = np.zeros((_N_DRAWS, n)), np.zeros(n)
    for seed, of_part in enumerate(_split(parts, classes)):
        draws = _draws_of_one(parts[seed], of_part, n, np.random.default_rng(seed))
        sums += draws
        if parts[seed].draws is not None:
            low, high = credible_limits(draws, USUAL_LEVEL)
            bias += MEDIAN_BIAS_PER_SKEW * (low + high - 2 * np.median(draws, axis=0))
    # One part keeps its own draws. See `Estimate.total`.
    centre = class_totals(classes, abundance, n) - bias
    sums += (1 - 1 / len(parts)) * (centre - np.median(sums, axis=0))
    return np.maximum(sums, class_totals(classes, handled, n))


def _draws_of_one(
    sizes: SizeStructure, classes: Ints, n: int, rng: np.random.Generator
) -> Floats:
    """Return a posterior's draws, or draws with a fit's limits and correlations."""
    if sizes.draws is not None:
        draws = sizes.draws(classes, n)
        return draws[rng.permutation(_N_DRAWS) * len(draws) // _N_DRAWS]
    _, abundance, se = sizes.estimates(classes, n)
    low, high = sizes.limits(classes, n, USUAL_LEVEL)
    scale = np.where(se > 0, se, np.inf)
    values, vectors = np.linalg.eigh(
        np.nan_to_num(sizes.covariance(classes, n) / np.outer(scale, scale))
    )
    evenly = ndtri((np.arange(_N_DRAWS) + 0.5) / _N_DRAWS)
    normal = rng.permuted(np.tile(evenly, (n, 1)), axis=1).T
    normal = normal @ (vectors * np.sqrt(values.clip(0))) @ vectors.T
    return abundance + skewed_errors(abundance - low, high - abundance, normal)
