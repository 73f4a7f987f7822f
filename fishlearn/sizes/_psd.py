"""Proportional size distribution, raw and corrected."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

from fishlearn._core._types import Flags, Floats, Ints
from fishlearn._utils._parameters import check_level, is_number
from fishlearn.base import warn
from fishlearn.inference import credible_limits, robust_sd, wilson_limits
from fishlearn.sizes._length_classes import class_totals, classify
from fishlearn.sizes._structure import SizeStructure, stack_strata

_INDICES = {
    "quality": "PSD",
    "preferred": "PSD-P",
    "memorable": "PSD-M",
    "trophy": "PSD-T",
}
# A limit is kept within this many natural logarithms of its estimate, so that infinite
# limits can be combined.
_MAX_LOG_DISTANCE = 50


class Thresholds(NamedTuple):
    """The least length of each size category."""

    stock: float
    quality: float
    preferred: float | None = None
    memorable: float | None = None
    trophy: float | None = None


class SizeCategories(NamedTuple):
    """Totals by size category. Class k runs from threshold k to the next."""

    names: list[str]
    thresholds: Floats
    classes: Ints
    handled: Floats
    abundance: Floats
    unknown: Flags  # the indices that reach outside the range of the estimate

    def table(self, se: Floats, low: Floats, high: Floats) -> pd.DataFrame:
        """Return the table of indices in percent, given errors as proportions."""
        percent = np.where(self.unknown, np.nan, 100)
        return pd.DataFrame(
            {
                "raw": percent * proportions(self.handled),
                "corrected": percent * proportions(self.abundance),
                "se": percent * se,
                "low": percent * low,
                "high": percent * high,
                "stock": self.thresholds[0],
                "threshold": self.thresholds[1:],
            },
            index=pd.Index([_INDICES[name] for name in self.names[1:]], name="index"),
        )


def proportions(by_category: Floats) -> Floats:
    """Return the share of stock fish from each larger threshold up (last axis)."""
    at_least = np.cumsum(by_category[..., ::-1], axis=-1)[..., ::-1]
    with np.errstate(invalid="ignore"):
        return at_least[..., 1:] / at_least[..., :1]


def find_categories(sizes: SizeStructure, least: Thresholds) -> SizeCategories:
    """Return the totals by category, and warn if stock fish were excluded."""
    given = {
        name: length
        for name, length in least._asdict().items()
        if length is not None or name in ("stock", "quality")
    }
    if not all(map(is_number, given.values())) or any(
        low >= high for low, high in pairwise([*given.values(), np.inf])
    ):
        listed = ", ".join(f"{name}={length!r}" for name, length in given.items())
        raise ValueError(f"The size thresholds must be rising lengths; got {listed}.")
    thresholds = np.array(list(given.values()), dtype=np.float64)
    classes = classify(sizes.lengths, np.append(thresholds, np.inf))
    handled, abundance = sizes.totals(classes, len(thresholds))
    if not handled.any() and len(sizes.lengths):
        warn(
            f"No fish reaches the stock length of {least.stock:g}, so there is no PSD. "
            f"The longest is {sizes.lengths.max():g}. Give the thresholds in the unit "
            "of the lengths, such as millimetres or inches."
        )
    is_stock = classify(sizes.excluded, np.array([least.stock, np.inf])) == 0
    lost = sizes.excluded[is_stock]
    if len(lost):
        warn(
            f"Stock-length fish of lengths {lost.min():g} to {lost.max():g} lie "
            "outside length_range. An index is NaN if it starts outside the range, "
            "and otherwise leaves them out."
        )
    unknown = sizes.outside_range(thresholds[1:], np.full(len(given) - 1, np.inf))
    unknown |= np.any(lost < sizes.lengths.min())
    return SizeCategories(list(given), thresholds, classes, handled, abundance, unknown)


def psd_table(
    sizes: SizeStructure, least: Thresholds, level: float = 0.95, pool: bool = False
) -> pd.DataFrame:
    """Return the table of :meth:`SizeEstimator.psd`."""
    level, strata, tables = check_level(level), sizes.split(pool), []
    for stratum in strata:
        categories = find_categories(stratum.sizes, least)
        se, wilson = psd_errors(stratum.sizes, categories, level)
        limits = widen_for_curve(stratum.sizes, categories, wilson, level)
        if draws := stratum.sizes.draws:
            shares = proportions(draws(categories.classes, len(categories.thresholds)))
            share = proportions(categories.abundance)
            low, high = credible_limits(shares, level)
            # Whole fish can give exactly the limit, which rounding must not exclude.
            credible = np.clip(
                [np.minimum(low, share) - 1e-12, np.maximum(high, share) + 1e-12], 0, 1
            )
            # An index of 0 or 100 cannot vary in the draws, and keeps Wilson's limits.
            se = robust_sd(shares)
            limits = np.where(share * (1 - share) > 0, credible, wilson)
        tables.append(categories.table(se, *limits))
    return stack_strata(strata, tables)


def psd_errors(
    sizes: SizeStructure, categories: SizeCategories, level: float
) -> tuple[Floats, Floats]:
    """Return the proportions' standard errors, and limits of shape (2, n_indices).

    The limits are Wilson's, at the sample size that would give those standard errors.
    """
    n, share = len(categories.thresholds), proportions(categories.abundance)
    stock, covariance = categories.classes >= 0, sizes.covariance(categories.classes, n)
    fish, in_index = sizes.abundance[stock], np.triu(np.ones((n, n)))[1:]
    # There may be no stock fish, and a variance may be 0 or infinite.
    with np.errstate(divide="ignore", invalid="ignore"):
        gradient = (in_index - share[:, None]) / categories.abundance.sum()
        variance = np.maximum(np.sum(gradient @ covariance * gradient, axis=1), 0)
        # A share of 0 or 1 has no variance, and takes Kish's effective number of fish.
        kish = fish.sum() ** 2 / np.sum(fish**2 / sizes.handled[stock].clip(1))
        binomial = share * (1 - share)
        n_effective = np.where(binomial > 0, binomial / variance, kish)
    return np.sqrt(variance), np.array(wilson_limits(share, n_effective, level))


def widen_for_curve(
    sizes: SizeStructure, categories: SizeCategories, limits: Floats, level: float
) -> Floats:
    """Return Wilson's `limits`, widened for the skew and the bias of a fitted curve.

    A stiff curve can be right in total, yet wrong in opposite ways at two sizes.
    """
    if sizes.shortfall is None:
        return limits
    classes, abundance = categories.classes, categories.abundance
    _, less_smoothing = sizes.shortfall
    change = class_totals(classes, less_smoothing, len(abundance))
    # Less smoothing may at most halve or double a category's uncaught fish.
    uncaught = np.maximum(abundance - categories.handled, 0)
    share = proportions(abundance)
    shift = proportions(abundance + np.clip(change, -uncaught / 2, uncaught)) - share
    low, high = limits.copy()
    for k in np.flatnonzero(share * (1 - share) > 0):
        is_larger = np.where(classes >= 0, classes > k, -1)
        skewed_low, skewed_high = _ratio_limits(sizes, is_larger, level)
        low[k] = np.fmin(skewed_low, low[k]) + min(shift[k], 0)
        high[k] = np.fmax(skewed_high, high[k]) + max(shift[k], 0)
    return np.clip([low, high], 0, 1)


def _ratio_limits(sizes: SizeStructure, is_larger: Ints, level: float) -> Floats:
    """Return limits for the share of class 1 in classes 0 and 1.

    They combine the skewed limits of the two classes (Zou and Donner 2008).
    """
    _, abundance, se = sizes.estimates(is_larger, 2)
    covariance, limits = (
        sizes.covariance(is_larger, 2),
        sizes.limits(is_larger, 2, level),
    )
    with np.errstate(divide="ignore", invalid="ignore"):  # se may be 0 or infinite
        correlation = np.clip(covariance[0, 1] / se.prod(), -1, 1)
        below, above = np.minimum(np.abs(np.log(limits / abundance)), _MAX_LOG_DISTANCE)
        # The share is lowest when class 1 is low and class 0 is high, and conversely.
        below = below[::-1]
        down, up = np.sqrt(below**2 + above**2 - 2 * correlation * below * above)
    smaller, larger = abundance
    return expit(np.log(larger / smaller) + np.array([-down, up]))
