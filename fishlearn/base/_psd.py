"""Proportional size distribution, raw and corrected."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

from fishlearn._core._types import Flags, Floats, Ints
from fishlearn.base import _intervals
from fishlearn.base._errors import warn
from fishlearn.base._length_classes import class_totals, classify
from fishlearn.base._size_structure import SizeStructure, join
from fishlearn.base._validation import check_level, is_number

_INDICES = {
    "quality": "PSD",
    "preferred": "PSD-P",
    "memorable": "PSD-M",
    "trophy": "PSD-T",
}


class SizeCategories(NamedTuple):
    """Stock length and the larger thresholds. Class k runs from threshold k upwards."""

    names: list[str]
    thresholds: Floats
    classes: Ints
    handled: Floats
    abundance: Floats
    unknown: Flags  # the indices that reach outside the range of the estimate

    def table(self, se: Floats, low: Floats, high: Floats) -> pd.DataFrame:
        """Takes proportions, and gives percentages."""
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
            index=pd.Index(self.names, name="index"),
        )


def proportions(by_category: Floats) -> Floats:
    """The share of stock fish at or above each larger threshold, on the last axis."""
    at_least = np.cumsum(by_category[..., ::-1], axis=-1)[..., ::-1]
    with np.errstate(invalid="ignore"):
        return at_least[..., 1:] / at_least[..., :1]


def find_categories(sizes: SizeStructure, stock: Any, *larger: Any) -> SizeCategories:
    given = {"stock": stock} | {
        name: length
        for name, length in zip(_INDICES, larger, strict=True)
        if length is not None or name == "quality"
    }
    if not all(map(is_number, given.values())) or any(
        low >= high for low, high in pairwise([*given.values(), np.inf])
    ):
        listed = ", ".join(f"{name}={length!r}" for name, length in given.items())
        raise ValueError(f"The size thresholds must be rising lengths; got {listed}.")
    thresholds = np.array(list(given.values()), dtype=np.float64)
    classes = classify(sizes.lengths, np.append(thresholds, np.inf))
    names = [_INDICES[name] for name in given if name != "stock"]
    totals = sizes.totals(classes, len(thresholds))
    lost = sizes.excluded[classify(sizes.excluded, np.array([stock, np.inf])) == 0]
    if len(lost):
        warn(
            f"Stock-length fish of lengths {lost.min():g} to {lost.max():g} lie "
            "outside length_range. An index is NaN if it starts outside the range, "
            "and otherwise leaves them out."
        )
    unknown = sizes.beyond(thresholds[1:], thresholds[1:] + np.inf)
    unknown |= np.any(lost < sizes.lengths.min())
    return SizeCategories(names, thresholds, classes, *totals, unknown)


def psd_table(
    sizes: SizeStructure, thresholds: tuple[Any, ...], level: float, pool: bool
) -> pd.DataFrame:
    level, parts, tables = check_level(level), sizes.parts(pool), []
    for part in parts:
        categories = find_categories(part.sizes, *thresholds)
        se, limits, margins = psd_errors(part.sizes, categories, level)
        tables.append(categories.table(se, *limits + margins))
    return join(parts, tables)


def psd_errors(
    sizes: SizeStructure, categories: SizeCategories, level: float
) -> tuple[Floats, Floats, Floats]:
    """The standard errors; Wilson's limits, at the sample size that has those; and how
    far a smoothed curve's limits reach beyond them."""
    n, share = len(categories.thresholds), proportions(categories.abundance)
    stock = categories.classes >= 0
    with np.errstate(all="ignore"):
        gradient = (
            np.triu(np.ones((n, n)))[1:] - share[:, None]
        ) / categories.abundance.sum()
        covariance = sizes.covariance(categories.classes, n)
        variance = (
            np.maximum(np.sum(gradient @ covariance * gradient, axis=1), 0) + 0 * share
        )
        # A share of 0 or 1 has no variance, and takes Kish's effective number of fish.
        fish = sizes.abundance[stock]
        kish = fish.sum() ** 2 / np.sum(fish**2 / sizes.handled[stock].clip(1))
        varies = share * (1 - share) > 0
        limits = np.array(
            _intervals.wilson(
                share, np.where(varies, share * (1 - share) / variance, kish), level
            )
        )
        wider = limits.copy()
        if sizes.shortfall is not None:
            # A stiff curve can be right in total, yet wrong in opposite ways at two
            # sizes.
            change = class_totals(categories.classes, sizes.shortfall[1], n)
            uncaught = np.maximum(categories.abundance - categories.handled, 0)
            freer = categories.abundance + np.clip(change, -uncaught / 2, uncaught)
            shift = proportions(freer) - share
            for k in np.flatnonzero(varies):
                skewed = _ratio_limits(
                    sizes, np.where(stock, categories.classes > k, -1), level
                )
                wider[0, k] = np.fmin(skewed[0], limits[0, k]) + min(shift[k], 0)
                wider[1, k] = np.fmax(skewed[1], limits[1, k]) + max(shift[k], 0)
    return np.sqrt(variance), limits, wider.clip(0, 1) - limits


def _ratio_limits(sizes: SizeStructure, larger: Ints, level: float) -> Floats:
    """From the skewed limits of the smaller and the larger fish (Zou and Donner
    2008)."""
    _, abundance, se = sizes.estimates(larger, 2)
    correlation = np.clip(sizes.covariance(larger, 2)[0, 1] / se.prod(), -1, 1)
    below, above = np.minimum(
        np.abs(np.log(sizes.limits(larger, 2, level) / abundance)), 50
    )
    reach = np.sqrt(below[::-1] ** 2 + above**2 - 2 * correlation * below[::-1] * above)
    return expit(np.log(abundance[1] / abundance[0]) + reach * [-1, 1])
