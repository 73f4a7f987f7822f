"""The yearly trend in the density of a programme's sites."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from fishlearn._core._types import Flags, Floats, Ints
from fishlearn._utils._row_numbers import number_rows
from fishlearn.analysis._frame import Selection
from fishlearn.analysis._sums import Sums
from fishlearn.analysis._times import names_the_year
from fishlearn.base import DataError, Finding, Status
from fishlearn.inference import slope_with_runs

_LEAST_YEARS = 3
_MOST_ROUNDS = 2000
# No yearly change in the logarithm of density is taken to be steeper than this.
_STEEPEST = 10.0


class _Counts(NamedTuple):
    """The visits behind a trend. `site` and `year` number them from 0."""

    fish: Floats  # by draw and visit
    variance: Floats  # of the counting errors that the draws leave out
    sizes: Floats
    site: Ints
    year: Ints
    years: Ints  # the calendar year of each number

    @classmethod
    def of(
        cls, fish: Floats, variance: Floats, sizes: Floats, site: Ints, year: Ints
    ) -> "_Counts":
        years, number = np.unique(year, return_inverse=True)
        return cls(fish, variance, sizes, pd.factorize(site)[0], number, years)

    def only(self, kept: Flags) -> "_Counts":
        year = self.years[self.year[kept]]
        return self.of(
            self.fish[:, kept],
            self.variance[kept],
            self.sizes[kept],
            self.site[kept],
            year,
        )

    def by_site_and_year(self, values: Floats) -> Floats:
        table = np.zeros((self.site.max() + 1, len(self.years)))
        np.add.at(table, (self.site, self.year), values)
        return table


def trends(sums: Sums, by: Sequence[str]) -> pd.DataFrame:
    """Return the table of `Results.trend`."""
    frame = sums.frame
    if frame.years is None:
        remedy = frame.explain_no_years()
        raise DataError(f"A trend needs the year of each visit. {remedy}")
    # A site has a level for each season, so that a change of season makes no trend.
    site = number_rows([frame.site, frame.seasons], len(frame.site))
    # The totals may be by year, but a trend runs over the years.
    by = [name for name in by if not names_the_year(name)]
    return sums.table(by, partial(_one_trend, sums, site, frame.years))


def _one_trend(
    sums: Sums, site: Ints, year: Ints, selection: Selection
) -> dict[str, Any]:
    frame, findings = sums.frame, []
    span = year[selection.visits] if len(selection.visits) else year
    sizes = frame.sizes
    if np.isnan(sizes[selection.visits]).all():
        sentence = "These sites have no size, so the trend is in the fish at each site."
        sizes, findings = np.ones(len(sizes)), [Finding.note("no_size", sentence)]
    else:
        selection, findings = sums.with_sizes(selection, "the trend")
    # A site that was fished in one year only says nothing of change.
    n_years = (
        pd.Series(year[selection.visits])
        .groupby(site[selection.visits])
        .transform("nunique")
    )
    linked = sums.narrowed(selection, n_years.to_numpy() > 1)
    visits, groups, _ = linked
    status, change = sums.status(linked), np.full(3, np.nan)
    handled = np.bincount(
        np.searchsorted(visits, frame.groups.visit[groups]),
        sums.abundance.estimate.handled[groups],
        len(visits),
    )
    if len(np.unique(year[visits])) < _LEAST_YEARS:
        status = Status.failure(
            "too_few_passes", "A trend needs sites that were fished in three years."
        )
    elif not handled.any():
        status = Status.failure(
            "no_catch", "None was caught at the sites that were fished again."
        )
    elif not status.failed:
        (amounts,) = sums.by_visit(sums.abundance, linked)
        counts = _Counts.of(*amounts, sizes[visits], site[visits], year[visits])
        slope, more = _slope(counts, handled > 0, sums.level)
        change, findings = 100 * np.expm1(np.minimum(slope, 50)), findings + more
    return {
        "first_year": int(span.min()),
        "last_year": int(span.max()),
        "years": len(np.unique(year[visits])),
        "sites": len(np.unique(frame.site[visits])),
        **dict(zip(("percent_per_year", "low", "high"), change, strict=True)),
        **sums.columns(status.plus(*findings), groups),
    }


def _slope(
    counts: _Counts, has_fish: Flags, level: float
) -> tuple[Floats, list[Finding]]:
    """Return the slope of log density with its limits, and any findings."""
    is_occupied = (np.bincount(counts.site, has_fish) > 0)[counts.site]
    counts, has_fish = counts.only(is_occupied), has_fish[is_occupied]
    empty_years = counts.years[np.bincount(counts.year, has_fish) == 0]
    if len(empty_years):
        return _slope_of_counts(counts, empty_years, level)
    series, is_linked = _link_years(counts, has_fish)
    counts, series = counts.only(is_linked), series[np.unique(counts.year[is_linked])]
    series = pd.factorize(series)[0]
    if len(counts.years) < len(set(series)) + 2:
        sentence = (
            "Too few of the years share sites that had fish, so no trend can be told "
            "from a change of sites."
        )
        return np.full(3, np.nan), [Finding.failure("unidentified", sentence)]
    index = np.log(_yearly_index(counts))
    totals = np.bincount(counts.year, counts.fish.mean(axis=0))
    counting = float(np.mean(np.bincount(counts.year, counts.variance) / totals**2))
    findings = []
    if series.max():
        starts = ", ".join(
            str(counts.years[series == k][0]) for k in range(series.max() + 1)
        )
        sentence = (
            f"No site links the series of years that start in {starts}, so the trend "
            "is the change within each."
        )
        findings.append(Finding.note("unlinked", sentence))
    return slope_with_runs(index, counts.years, series, counting, level), findings


def _link_years(counts: _Counts, has_fish: Flags) -> tuple[Ints, Flags]:
    """Return each year's series, within which sites link the years, and those visits.

    Two years' indices have a finite ratio only if sites with fish lead from each to the
    other, which makes a series a strongly connected part of this graph.
    """
    n_years, site = len(counts.years), len(counts.years) + counts.site
    starts = np.append(site, counts.year[has_fish])
    ends = np.append(counts.year, site[has_fish])
    graph = coo_array(
        (np.ones(len(starts)), (starts, ends)), shape=(site.max() + 1,) * 2
    )
    component = connected_components(graph.tocsr(), connection="strong")[1]
    is_long = np.bincount(component[:n_years], minlength=component.max() + 1) > 1
    return component[:n_years], (component[site] == component[counts.year]) & is_long[
        component[site]
    ]


def _yearly_index(counts: _Counts) -> Floats:
    """Return each draw's year effects in a log-link count model with site effects."""
    effort = counts.by_site_and_year(counts.sizes)
    by_site, by_year = (np.zeros((n, len(counts.fish))) for n in effort.shape)
    np.add.at(by_site, counts.site, counts.fish.T)
    np.add.at(by_year, counts.year, counts.fish.T)
    index = np.ones_like(by_year)
    for _ in range(_MOST_ROUNDS):  # iterative proportional fitting
        before, index = index, by_year / (effort.T @ (by_site / (effort @ index)))
        if np.allclose(index, before, rtol=1e-9, atol=0):
            break
    return index.T


def _slope_of_counts(
    counts: _Counts, empty_years: Ints, level: float
) -> tuple[Floats, list[Finding]]:
    """Return the slope fitted to the counts, since an empty year has no logarithm."""
    effort = counts.by_site_and_year(counts.sizes)
    fish = counts.by_site_and_year(np.median(counts.fish, axis=0))
    time = counts.years - counts.years.mean()

    def expected(slope: float) -> Floats:
        log_shares = np.where(effort > 0, slope * time, -np.inf)
        shares = effort * np.exp(log_shares - log_shares.max(axis=1, keepdims=True))
        return fish.sum(axis=1) @ (shares / shares.sum(axis=1, keepdims=True))

    def score(slope: float) -> float:
        return float((fish.sum(axis=0) - expected(slope)) @ time)

    listed = ", ".join(map(str, empty_years))
    if len(time) < _LEAST_YEARS or not score(-_STEEPEST) > 1e-9 > -1e-9 > score(
        _STEEPEST
    ):
        sentence = (
            f"None was caught in {listed}, and the other years are too few to give a "
            "rate of change."
        )
        return np.full(3, np.nan), [Finding.failure("unidentified", sentence)]
    slope = brentq(score, -_STEEPEST, _STEEPEST)
    departures = fish.sum(axis=0) / np.maximum(expected(slope), 1) - np.minimum(
        expected(slope), 1
    )
    about = slope_with_runs(
        departures[None], counts.years, np.zeros(len(time), np.intp), 0, level
    )
    sentence = (
        f"None was caught in {listed}, so the trend is fitted to the counts "
        "themselves, and its interval is rough."
    )
    return slope + about - about[0], [Finding.doubt("empty_year", sentence)]
