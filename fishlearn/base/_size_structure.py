"""An estimate by length, and the totals and limits of classes of its fish."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fishlearn._core._types import Flags, Floats, Ints
from fishlearn.base import _intervals
from fishlearn.base._errors import DataError
from fishlearn.base._length_classes import class_totals
from fishlearn.base._validation import check_flag

# One more round of smoothing recovers about 40% of the bias. The limits take a range
# round that; benchmarks/spline_coverage.py checks these multiples, and the next share.
_WHOLE_BIAS, _LEAST_BIAS, _MOST_BIAS = 2.5, 1.5, 3.5
# How far the upper limit goes towards that of the fit with no bias correction.
_TO_UNCORRECTED = 0.75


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
    uncorrected: "SizeStructure | None" = None  # from before a bias correction
    # The fish that smoothing the residuals would add: with the same smoothing, and in a
    # second row with a hundredth of it.
    shortfall: Floats | None = None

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
            lengths,
            handled,
            abundance,
            odds,
            covariance,
            self.excluded,
            None,
            self.uncorrected and self.uncorrected._only(rows),
            None if self.shortfall is None else self.shortfall[:, rows],
        )

    def estimates(self, classes: Ints, n: int) -> tuple[Floats, Floats, Floats]:
        """The fish handled, abundance and its standard error in each class."""
        abundance = class_totals(classes, self.abundance, n)
        se = np.sqrt(np.maximum(np.diag(self.covariance(classes, n)), 0))
        return class_totals(classes, self.handled, n), abundance, se + 0 * abundance

    def smoothing_bias(
        self, classes: Ints, n: int, multiple: float = _WHOLE_BIAS
    ) -> Floats:
        """The factor by which smoothing may have lowered each class's uncaught fish."""
        if self.shortfall is None:
            return np.ones(n)
        uncaught = class_totals(classes, self.abundance - self.handled, n)
        with np.errstate(all="ignore"):
            share = np.nan_to_num(
                class_totals(classes, self.shortfall[0], n) / uncaught
            )
        return np.exp(multiple * np.clip(share, -0.5, 0.5))

    def allowance(self, classes: Ints, n: int, level: float) -> Floats:
        """The factor on the upper limit of each class's uncaught fish: for smoothing,
        and towards the limit from before the bias correction."""
        factor = self.smoothing_bias(classes, n, _MOST_BIAS)
        if self.uncorrected is None:
            return factor
        own, plain = (
            _intervals.lognormal(0, abundance - handled, se, level)[1]
            for handled, abundance, se in (
                self.estimates(classes, n),
                self.uncorrected.estimates(classes, n),
            )
        )
        with np.errstate(all="ignore"):
            return factor * np.fmax(plain / own, 1) ** _TO_UNCORRECTED

    def limits(self, classes: Ints, n: int, level: float) -> _intervals.Limits:
        """The default interval for large classes: lognormal, with those allowances."""
        handled, abundance, se = self.estimates(classes, n)
        low, high = _intervals.lognormal(handled, abundance, se, level)
        low = _intervals.stretch(
            low, handled, self.smoothing_bias(classes, n, _LEAST_BIAS)
        )
        high = _intervals.stretch(high, handled, self.allowance(classes, n, level))
        return np.maximum(np.minimum(low, abundance), handled), np.maximum(
            high, abundance
        )

    def totals(self, classes: Ints, n: int) -> tuple[Floats, Floats]:
        abundance = class_totals(classes, self.abundance, n)
        if np.isnan(self.abundance).any():
            abundance[:] = np.nan
        return class_totals(classes, self.handled, n), abundance

    def beyond(self, lower: Floats, upper: Floats) -> Flags:
        """Classes wholly past an end of the estimate at which fish were excluded."""
        shortest, longest = self.lengths.min(), self.lengths.max()
        return ((upper <= shortest) & np.any(self.excluded < shortest)) | (
            (lower > longest) & np.any(self.excluded > longest)
        )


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
