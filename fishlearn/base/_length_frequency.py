"""The corrected length frequency."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fishlearn._core._types import Floats, Ints
from fishlearn.base import _intervals
from fishlearn.base._errors import warn
from fishlearn.base._length_classes import bin_edges, class_totals, classify
from fishlearn.base._size_structure import SizeStructure, join
from fishlearn.base._validation import check_choice, check_level


class LengthBins(NamedTuple):
    edges: Floats
    classes: Ints
    handled: Floats
    abundance: Floats
    missed_odds: Floats

    def table(self, se: Floats, low: Floats, high: Floats) -> pd.DataFrame:
        with np.errstate(all="ignore"):
            bias = 100 * (self.handled - self.abundance) / self.abundance
        return pd.DataFrame(
            {
                "lower": self.edges[:-1],
                "upper": self.edges[1:],
                "handled": self.handled.astype(np.int64),
                "abundance": self.abundance,
                "se": se + 0 * self.abundance,
                "low": low + 0 * self.abundance,
                "high": high + 0 * self.abundance,
                "percent_bias": np.where(self.abundance > 0, bias, np.nan),
            }
        )


def find_bins(sizes: SizeStructure, edges: Floats) -> LengthBins:
    classes, n = classify(sizes.lengths, edges), len(edges) - 1
    if outside := sizes.handled[classes < 0].sum():
        warn(
            f"{outside:,.0f} fish lie outside the edges and are not in the table. "
            f"Their lengths run from {sizes.lengths[classes < 0].min():g} to "
            f"{sizes.lengths[classes < 0].max():g}."
        )
    handled, abundance = sizes.totals(classes, n)
    order = np.argsort(sizes.lengths)
    ends = np.clip(edges, sizes.lengths.min(), sizes.lengths.max())
    with np.errstate(invalid="ignore"):
        odds = np.where(
            handled > 0,
            class_totals(classes, sizes.handled * sizes.missed_odds, n) / handled,
            np.interp(
                (ends[:-1] + ends[1:]) / 2,
                sizes.lengths[order],
                sizes.missed_odds[order],
            ),
        )
    partial = np.isin(np.arange(n), classify(sizes.excluded, edges))
    unknown = (partial | sizes.beyond(edges[:-1], edges[1:])) & (handled == 0)
    abundance[unknown] = odds[unknown] = np.nan
    return LengthBins(edges, classes, handled, abundance, odds)


def length_table(
    sizes: SizeStructure, width: Any, edges: Any, level: float, method: str, pool: bool
) -> pd.DataFrame:
    level, parts = check_level(level), sizes.parts(pool)
    check_choice(method, "method", ("auto", "lognormal"))
    edges = bin_edges(sizes.lengths, width, edges)
    tables = [_one_table(part.sizes, edges, level, method) for part in parts]
    return join(parts, tables).reset_index(drop=True)


def _one_table(
    sizes: SizeStructure, edges: Floats, level: float, method: str
) -> pd.DataFrame:
    bins = find_bins(sizes, edges)
    se = sizes.estimates(bins.classes, len(bins.handled))[2]
    if method == "lognormal":
        return bins.table(
            se, *_intervals.lognormal(bins.handled, bins.abundance, se, level)
        )
    limits = _intervals.whole_fish(
        bins.handled, bins.abundance, se, bins.missed_odds, level
    )
    return bins.table(se, *allow_for_smoothing(sizes, bins, *limits))


def allow_for_smoothing(
    sizes: SizeStructure, bins: LengthBins, low: Floats, high: Floats
) -> _intervals.Limits:
    factor = sizes.smoothing_bias(bins.classes, len(low))
    return (
        np.floor(_intervals.stretch(low, bins.handled, np.minimum(factor, 1))),
        np.ceil(_intervals.stretch(high, bins.handled, np.maximum(factor, 1))),
    )
