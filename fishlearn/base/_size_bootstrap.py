"""The result of a bootstrap of fish with lengths."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from fishlearn._core._types import Floats, Ints
from fishlearn.base import _intervals
from fishlearn.base._bootstrap import BootstrapResult, spread
from fishlearn.base._length_classes import bin_edges, class_totals
from fishlearn.base._length_frequency import LengthBins, allow_for_smoothing, find_bins
from fishlearn.base._psd import SizeCategories, find_categories, proportions, psd_errors
from fishlearn.base._replicates import Run
from fishlearn.base._size_structure import Part, SizeStructure, join
from fishlearn.base._validation import check_lengths, check_level, length_column

SCHEMES = ("population", "conditional")


class Replicates(NamedTuple):
    """A chunk of refitted surveys. One that failed has NaN in its abundance."""

    abundance: Floats  # (replicates, cells)
    capture_probability: Callable[[Floats, int | None], Floats]


class Resampler(Protocol):
    @property
    def cell_of_length(self) -> Ints:
        """The column of a replicate's abundance that holds each length."""

    @property
    def set_aside(self) -> Floats:
        """The fish at each length that are added to every replicate unchanged."""

    def capture_probability(self, lengths: Floats, occasion: int | None) -> Floats:
        """That of the fit to the real survey."""

    def replicate(self, seed: int, first: int, count: int) -> Replicates: ...


class SizeBootstrapResult(BootstrapResult):
    """Bootstrap replicates of abundance, size structure and selectivity.

    Only total abundance is stored. The methods make the same replicates again from the
    seed, so each takes as long as the bootstrap did, and memory does not grow with the
    number of fish.

    Attributes
    ----------
    abundance : ndarray of shape (n_resamples,)
        One estimate for each replicate; NaN where it gave none.
    se : float
        The standard deviation of the replicates that gave an estimate.
    n_failed : int
        How many gave none.
    """

    def __init__(self, sizes: SizeStructure, resampler: Resampler, run: Run) -> None:
        self._sizes, self._resampler, self._run = sizes, resampler, run
        self._n_cells = int(resampler.cell_of_length.max()) + 1
        if np.isnan(sizes.abundance).any():
            total = np.full(run.n_resamples, np.nan)
        else:
            total = self._collect(lambda chunk: chunk.abundance.sum(axis=1))
            total[np.isinf(total)] = np.nan
        super().__init__(total + resampler.set_aside.sum(), sizes.handled.sum())
        self._run = replace(run, progress=False)

    def _adjust(self, low: Floats, high: Floats, level: float) -> _intervals.Limits:
        sizes = self._sizes
        if np.isinf(sizes.missed_odds).any():  # lengths with no estimate
            return low, high + np.inf
        if sizes.uncorrected is None or np.isnan(low).all():
            return low, high
        whole = np.zeros(len(sizes.lengths), np.intp)
        handled, total, se = sizes.estimates(whole, 1)
        low, high = _centred(self.abundance[:, None], total, low, high)
        if self.se > 0:  # replicates of one curve lack the doubt about its shape
            high = total + (high - total) * np.maximum(se / self.se, 1)
        high = _intervals.stretch(high, handled, sizes.allowance(whole, 1, level))
        return np.minimum(low, total), np.maximum(high, total)

    def _collect(self, reduce: Callable[[Replicates], Floats]) -> Floats:
        def make(first: int, count: int) -> Floats:
            with np.errstate(all="ignore"):
                return reduce(self._resampler.replicate(self._run.seed, first, count))

        return self._run.collect(make, self._n_cells)

    def _replay(self, reduce: Callable[[Replicates], Floats], width: int) -> Floats:
        if self.n_failed == len(self.abundance):
            return np.full((1, width), np.nan)
        values = self._collect(reduce)
        values[np.isnan(self.abundance)] = np.nan
        return values

    def _by_class(self, classes: Ints, n: int) -> Floats:
        cells, set_aside = self._resampler.cell_of_length, self._resampler.set_aside
        # A cell that holds several lengths is divided as the estimate divides it.
        size = np.nan_to_num(self._sizes.abundance - set_aside).clip(1e-9)
        share, kept = size / np.bincount(cells, size)[cells], classes >= 0
        shares = csr_array(
            (share[kept], (classes[kept], cells[kept])), shape=(n, self._n_cells)
        )
        values = self._replay(lambda chunk: (shares @ chunk.abundance.T).T, n)
        return values + class_totals(classes, set_aside, n)

    def _by_part(self, parts: list[Part], classes: list[Ints], n: int) -> list[Floats]:
        """All the parts come from one replay."""
        among_all = np.full(len(self._sizes.lengths), -1)
        for k, (part, own) in enumerate(zip(parts, classes, strict=True)):
            among_all[part.rows] = np.where(own < 0, -1, own + k * n)
        return np.split(self._by_class(among_all, n * len(parts)), len(parts), axis=1)

    def length_frequency(
        self,
        width: float | None = None,
        edges: ArrayLike | None = None,
        *,
        level: float = 0.95,
        pool: bool = False,
    ) -> pd.DataFrame:
        """The estimator's table, with bootstrap standard errors and percentile limits.

        Replicates hold no length that the survey missed, so each upper limit is at
        least that for whole fish at a known capture probability.
        """
        level, parts = check_level(level), self._sizes.parts(pool)
        edges = bin_edges(self._sizes.lengths, width, edges)
        bins = [find_bins(part.sizes, edges) for part in parts]
        values = self._by_part(parts, [own.classes for own in bins], len(edges) - 1)
        tables = [
            _bin_table(*row, level) for row in zip(parts, bins, values, strict=True)
        ]
        return join(parts, tables).reset_index(drop=True)

    def psd(
        self,
        *,
        stock: float,
        quality: float,
        preferred: float | None = None,
        memorable: float | None = None,
        trophy: float | None = None,
        level: float = 0.95,
        pool: bool = False,
    ) -> pd.DataFrame:
        """The estimator's table, with bootstrap standard errors and percentile limits.

        An index of 0 or 100 cannot vary in replicates, and keeps Wilson's limits.
        """
        level, parts = check_level(level), self._sizes.parts(pool)
        sizes = [
            find_categories(p.sizes, stock, quality, preferred, memorable, trophy)
            for p in parts
        ]
        values = self._by_part(
            parts, [own.classes for own in sizes], len(sizes[0].thresholds)
        )
        return join(
            parts,
            [_psd_table(*row, level) for row in zip(parts, sizes, values, strict=True)],
        )

    def _probabilities(
        self, lengths: Any, occasion: int | None
    ) -> tuple[Floats, Floats, Floats]:
        if lengths is None:
            seen = self._sizes.lengths
            lengths = np.linspace(seen.min(), seen.max(), 100)
        elif np.ndim(lengths) == 2:
            lengths = length_column(lengths)
        at = check_lengths([lengths] if np.ndim(lengths) == 0 else lengths)
        fitted = self._resampler.capture_probability(at, occasion)
        values = self._replay(
            lambda chunk: chunk.capture_probability(at, occasion), len(at)
        )
        return at, fitted, values

    def band(
        self,
        lengths: ArrayLike | None = None,
        *,
        level: float = 0.95,
        occasion: int | None = None,
    ) -> pd.DataFrame:
        """Pointwise percentile limits round the selectivity curve.

        Parameters
        ----------
        lengths : array-like, optional
            By default, 100 lengths across those caught.
        level : float, default=0.95
        occasion : int, optional
            As in the estimator's ``predict``.

        Returns
        -------
        DataFrame with ``length``, ``probability``, ``se``, ``low`` and ``high``.
        """
        level = check_level(level)
        at, fitted, values = self._probabilities(lengths, occasion)
        low, high = _intervals.percentile(values, level, unbounded=False)
        return pd.DataFrame(
            {
                "length": at,
                "probability": fitted,
                "se": spread(values),
                "low": low,
                "high": high,
            }
        )

    def weight_cv(
        self, lengths: ArrayLike | None = None, *, occasion: int | None = None
    ) -> pd.DataFrame:
        """How precisely each length is corrected (Anderson 1995, Figure 3).

        Returns
        -------
        DataFrame with ``length``, ``weight`` (1 / capture probability) and ``cv``, the
        weight's coefficient of variation over the replicates, in percent.
        """
        at, fitted, values = self._probabilities(lengths, occasion)
        with np.errstate(all="ignore"):
            weights = 1 / values
            mean = np.nansum(weights, axis=0) / np.sum(~np.isnan(weights), axis=0)
            cv = np.where(np.isinf(mean), np.inf, 100 * spread(weights) / mean)
            return pd.DataFrame({"length": at, "weight": 1 / fitted, "cv": cv})


def _centred(
    values: Floats, estimate: Floats, low: Floats, high: Floats
) -> _intervals.Limits:
    """Extend limits by as much as the median replicate misses the estimate."""
    shift = estimate - _intervals.percentile(values, 0, unbounded=False)[0]
    return low + np.minimum(shift, 0), high + np.maximum(shift, 0)


def _bin_table(
    part: Part, bins: LengthBins, values: Floats, level: float
) -> pd.DataFrame:
    low, high = _intervals.percentile(values, level, unbounded=True)
    if part.sizes.uncorrected:
        low, high = allow_for_smoothing(
            part.sizes, bins, *_centred(values, bins.abundance, low, high)
        )
    uncaught = np.maximum(bins.abundance - bins.handled, 0)
    with np.errstate(invalid="ignore"):
        known_se = np.sqrt(np.nan_to_num(uncaught * (1 + bins.missed_odds)))
    _, least_high = _intervals.whole_fish(
        bins.handled, bins.abundance, known_se, bins.missed_odds, level
    )
    low = np.maximum(np.minimum(low, bins.abundance), bins.handled)
    return bins.table(spread(values), low, np.maximum(high, least_high))


def _psd_table(
    part: Part, sizes: SizeCategories, by_category: Floats, level: float
) -> pd.DataFrame:
    values, share = proportions(by_category), proportions(sizes.abundance)
    se = spread(values)
    _, wilson, margins = psd_errors(part.sizes, sizes, level)
    limits = _intervals.percentile(values, level, unbounded=False)
    if part.sizes.uncorrected:
        limits = _centred(values, share, *limits)
    low, high = np.where(
        share * (1 - share) > 0, np.clip(limits + margins, 0, 1), wilson
    )
    return sizes.table(se, low, high)
