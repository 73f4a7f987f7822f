"""Length frequencies and proportional size distributions from abundance by length."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fishlearn._core._types import Flags, Floats, Ints
from fishlearn.base import _intervals
from fishlearn.base._errors import DataError, warn
from fishlearn.base._length_classes import bin_edges, class_totals, classify
from fishlearn.base._validation import check_choice, check_flag, check_level, is_number

_INDICES = {
    "quality": "PSD",
    "preferred": "PSD-P",
    "memorable": "PSD-M",
    "trophy": "PSD-T",
}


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


@dataclass(frozen=True)
class SizeStructure:
    """An estimate, by length.

    `missed_odds` is the odds that a fish of each length is never caught.
    `covariance(classes, n)` is that of the abundance in n classes of the lengths,
    where class -1 is left out. `excluded` are lengths that were caught but lie outside
    the range of the estimate.
    """

    lengths: Floats
    handled: Floats
    abundance: Floats
    missed_odds: Floats
    covariance: Callable[[Ints, int], Floats]
    excluded: Floats = field(default_factory=lambda: np.empty(0))
    strata: tuple[pd.Index, Ints] | None = None  # their labels, and each length's

    @classmethod
    def unknown(cls, lengths: Floats, handled: Floats) -> "SizeStructure":
        blank = np.full(len(lengths), np.nan)
        return cls(lengths, handled, blank, blank, _unknown_covariance)

    def parts(self, pool: Any) -> list["Part"]:
        """Each stratum, or the whole."""
        if np.any(unmeasured := ~np.isfinite(self.lengths)):
            raise DataError(
                f"{self.handled[unmeasured].sum():,.0f} fish have no length, so there "
                "is no size structure. Give X a column 'length'; "
                "fishlearn.assign_lengths fills gaps."
            )
        if check_flag(pool, "pool") or self.strata is None:
            return [Part(None, np.arange(len(self.lengths)), self)]
        labels, stratum = self.strata
        return [
            Part(labels[k], rows := np.flatnonzero(stratum == k), self._only(rows))
            for k in np.unique(stratum)
        ]

    def _only(self, rows: Ints) -> "SizeStructure":
        def covariance(classes: Ints, n: int) -> Floats:
            among_all = np.full(len(self.lengths), -1)
            among_all[rows] = classes
            return self.covariance(among_all, n)

        columns = self.lengths, self.handled, self.abundance, self.missed_odds
        lengths, handled, abundance, odds = (column[rows] for column in columns)
        return SizeStructure(
            lengths, handled, abundance, odds, covariance, self.excluded
        )

    def _totals(self, classes: Ints, n: int) -> tuple[Floats, Floats]:
        abundance = class_totals(classes, self.abundance, n)
        if np.isnan(self.abundance).any():
            abundance[:] = np.nan
        return class_totals(classes, self.handled, n), abundance

    def bins(self, edges: Floats) -> LengthBins:
        classes, n = classify(self.lengths, edges), len(edges) - 1
        if outside := self.handled[classes < 0].sum():
            warn(
                f"{outside:,.0f} fish lie outside the edges and are not in the table. "
                f"Their lengths run from {self.lengths[classes < 0].min():g} to "
                f"{self.lengths[classes < 0].max():g}."
            )
        handled, abundance = self._totals(classes, n)
        order = np.argsort(self.lengths)
        ends = np.clip(edges, self.lengths.min(), self.lengths.max())
        with np.errstate(invalid="ignore"):
            odds = np.where(
                handled > 0,
                class_totals(classes, self.handled * self.missed_odds, n) / handled,
                np.interp(
                    (ends[:-1] + ends[1:]) / 2,
                    self.lengths[order],
                    self.missed_odds[order],
                ),
            )
        partial = np.isin(np.arange(n), classify(self.excluded, edges))
        unknown = (partial | self._beyond(edges[:-1], edges[1:])) & (handled == 0)
        abundance[unknown] = odds[unknown] = np.nan
        return LengthBins(edges, classes, handled, abundance, odds)

    def _beyond(self, lower: Floats, upper: Floats) -> Flags:
        """Classes wholly past an end of the estimate at which fish were excluded."""
        shortest, longest = self.lengths.min(), self.lengths.max()
        return ((upper <= shortest) & np.any(self.excluded < shortest)) | (
            (lower > longest) & np.any(self.excluded > longest)
        )

    def length_frequency(
        self, width: Any, edges: Any, level: float, method: str, pool: bool
    ) -> pd.DataFrame:
        level, parts = check_level(level), self.parts(pool)
        check_choice(method, "method", ("auto", "lognormal"))
        edges = bin_edges(self.lengths, width, edges)
        tables = [part.sizes._bin_table(edges, level, method) for part in parts]
        return join(parts, tables).reset_index(drop=True)

    def _bin_table(self, edges: Floats, level: float, method: str) -> pd.DataFrame:
        bins = self.bins(edges)
        variance = np.diag(self.covariance(bins.classes, len(bins.handled)))
        se = np.sqrt(np.maximum(variance, 0))
        if method == "lognormal":
            limits = _intervals.lognormal(bins.handled, bins.abundance, se, level)
        else:
            limits = _intervals.whole_fish(
                bins.handled, bins.abundance, se, bins.missed_odds, level
            )
        return bins.table(se, *limits)

    def categories(self, stock: Any, *larger: Any) -> SizeCategories:
        given = {"stock": stock} | {
            name: length
            for name, length in zip(_INDICES, larger, strict=True)
            if length is not None or name == "quality"
        }
        if not all(map(is_number, given.values())) or any(
            low >= high for low, high in pairwise([*given.values(), np.inf])
        ):
            listed = ", ".join(f"{name}={length!r}" for name, length in given.items())
            raise ValueError(
                f"The size thresholds must be rising lengths; got {listed}."
            )
        thresholds = np.array(list(given.values()), dtype=np.float64)
        classes = classify(self.lengths, np.append(thresholds, np.inf))
        names = [_INDICES[name] for name in given if name != "stock"]
        totals = self._totals(classes, len(thresholds))
        lost = self.excluded[classify(self.excluded, np.array([stock, np.inf])) == 0]
        if len(lost):
            warn(
                f"Stock-length fish of lengths {lost.min():g} to {lost.max():g} lie "
                "outside length_range. An index is NaN if it starts outside the range, "
                "and otherwise leaves them out."
            )
        unknown = self._beyond(thresholds[1:], thresholds[1:] + np.inf)
        unknown |= np.any(lost < self.lengths.min())
        return SizeCategories(names, thresholds, classes, *totals, unknown)

    def psd(
        self, thresholds: tuple[Any, ...], level: float, pool: bool
    ) -> pd.DataFrame:
        parts = self.parts(pool)
        return join(parts, [part.sizes._psd_table(thresholds, level) for part in parts])

    def _psd_table(self, thresholds: tuple[Any, ...], level: float) -> pd.DataFrame:
        categories = self.categories(*thresholds)
        n = len(categories.thresholds)
        share = proportions(categories.abundance)
        with np.errstate(all="ignore"):
            gradient = (np.triu(np.ones((n, n)))[1:] - share[:, None]) / np.sum(
                categories.abundance
            )
            covariance = self.covariance(categories.classes, n)
            variance = np.maximum(np.sum(gradient @ covariance * gradient, axis=1), 0)
        limits = self.proportion_limits(categories, variance, check_level(level))
        return categories.table(np.sqrt(variance), *limits)

    def proportion_limits(
        self, categories: SizeCategories, variance: Floats, level: float
    ) -> _intervals.Limits:
        """Wilson's limits, at the sample size that has this variance. A proportion of
        0 or 1 has none, and takes Kish's effective number of stock fish."""
        share, stock = proportions(categories.abundance), categories.classes >= 0
        with np.errstate(all="ignore"):
            kish = self.abundance[stock].sum() ** 2 / np.sum(
                self.abundance[stock] ** 2 / self.handled[stock].clip(1)
            )
            n = np.where(share * (1 - share) > 0, share * (1 - share) / variance, kish)
        return _intervals.wilson(share, n, level)


class Part(NamedTuple):
    stratum: Any
    rows: Ints
    sizes: SizeStructure


def join(parts: list[Part], tables: list[pd.DataFrame]) -> pd.DataFrame:
    if parts[0].stratum is None:
        return tables[0]
    for part, table in zip(parts, tables, strict=True):
        table.insert(0, "stratum", pd.Series([part.stratum] * len(table), table.index))
    return pd.concat(tables)


def _unknown_covariance(classes: Ints, n: int) -> Floats:
    return np.full((n, n), np.nan)
