"""Compare groups of sites, or years, allowing for the variation among the sites."""

from collections.abc import Sequence
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from fishlearn._core._types import Floats, Ints
from fishlearn._utils._groups import split_groups, stack_groups
from fishlearn._utils._parameters import check_choice
from fishlearn.analysis._frame import Selection
from fishlearn.analysis._sums import Sums, VisitAmounts
from fishlearn.analysis._times import names_the_year
from fishlearn.base import DataError, Finding, Status, width_findings

QUANTITIES = ("density", "abundance", "biomass", "biomass_density")
_COLUMNS = ["first", "second", "ratio", "low", "high", "pvalue", "paired"]
_MORE_COLUMNS = ["quantity", "first_sites", "second_sites", "status", "message"]
# Sites are paired if this many are in both groups, and are half of the smaller group.
_LEAST_PAIRS = 3
_MOST_ROWS = 20_000
_NORMAL_DF = 1e9
# The variance of the logarithm of half a fish, which stands in for a catch of none.
_VARIANCE_OF_NONE = 2.0


class _Sites(NamedTuple):
    """One side of a comparison. A site's several visits are averaged."""

    amounts: Floats  # by draw and site
    sizes: Floats
    variance: float  # of the summed amounts, from the errors that the draws leave out

    @classmethod
    def of(cls, visits: VisitAmounts, sizes: Floats, site: Ints) -> "_Sites":
        _, which, n_visits = np.unique(site, return_inverse=True, return_counts=True)
        amounts = np.zeros((len(n_visits), len(visits.draws)))
        share = 1 / n_visits[which]
        np.add.at(amounts, which, (visits.draws * share).T)
        return cls(
            amounts.T,
            np.bincount(which, sizes * share),
            float(visits.variance @ share**2),
        )

    def log_means(self, least: float) -> tuple[Floats, Floats]:
        """Return the logarithm of the mean in each draw, and that without each site."""
        total, size = self.amounts.sum(axis=1, keepdims=True), self.sizes.sum()
        whole = np.log(np.maximum(total, least) / size)
        if len(self.sizes) == 1:
            return whole[:, 0], whole
        return whole[:, 0], np.log(
            np.maximum(total - self.amounts, least) / (size - self.sizes)
        )


def compare(
    sums: Sums, column: str, by: Sequence[str], quantity: str | None
) -> pd.DataFrame:
    """Return the table of `Results.compare`."""
    frame = sums.frame
    name, quantity = frame.column(column), _choose_quantity(sums, quantity)
    labels, selections = frame.select(
        [*(n for n in map(frame.column, by) if n != name), name]
    )
    values, is_year = labels[name].tolist(), names_the_year(name)
    known = np.flatnonzero((labels[name].notna() & (labels[name] != "")).to_numpy())
    others, rows = split_groups(labels.drop(columns=name).iloc[known])
    if is_year:
        pairs = [list(pairwise(known[k].tolist())) for k in rows]
    elif sum(len(k) * (len(k) - 1) // 2 for k in rows) <= _MOST_ROWS:
        pairs = [list(combinations(known[k].tolist(), 2)) for k in rows]
    else:
        raise DataError(
            f"{name!r} has so many values that they make over {_MOST_ROWS:,} pairs. "
            "Compare a column that divides the sites into a few groups."
        )
    if not any(pairs):
        raise DataError(
            f"There is nothing to compare, since {name!r} has only one value in each "
            "group. Choose another column, or divide the groups less."
        )
    # Like is compared with like, in whatever respect the column is not about.
    is_time = is_year or name in frame.survey.visits
    alike = [] if is_time or frame.years is None else [(frame.years, "years")]
    alike += [(frame.seasons, "seasons")] if is_year or not is_time else []
    table = [
        {"first": values[first], "second": values[second], "quantity": quantity}
        | _one_pair(sums, [selections[first], selections[second]], quantity, alike)
        for in_group in pairs
        for first, second in in_group
    ]
    owners = np.arange(len(pairs)).repeat(list(map(len, pairs)))
    return stack_groups(others, [pd.DataFrame(table)[_COLUMNS + _MORE_COLUMNS]], owners)


def _choose_quantity(sums: Sums, quantity: str | None) -> str:
    has_sizes = sums.frame.options.per is not None
    if quantity is None:
        return "density" if has_sizes else "abundance"
    check_choice(quantity, "`quantity`", QUANTITIES)
    if quantity.endswith("density") and not has_sizes:
        raise DataError(
            "A density needs the size of each site. Name its column, as in "
            "columns={'area': 'NAME'}, or give one `area` or `reach_length` for all."
        )
    if quantity.startswith("biomass") and sums.biomass is None:
        raise DataError(
            "Biomass needs the weights of the fish. Name their column, as in "
            "columns={'weight': 'NAME'}, or give `length_weight`."
        )
    return quantity


def _one_pair(
    sums: Sums, sides: list[Selection], quantity: str, alike: list[tuple[Ints, str]]
) -> dict[str, Any]:
    frame, findings = sums.frame, []
    sizes = np.ones(len(frame.site))
    if quantity.endswith("density"):
        sized = [sums.with_sizes(side, "the comparison") for side in sides]
        sizes = frame.sizes
        sides = [side for side, _ in sized]
        findings = sized[0][1] + sized[1][1]
    for times, word in alike:
        sides, more = _at_the_same_times(sums, sides, times, word)
        findings += more
    sites = [np.unique(frame.site[side.visits]) for side in sides]
    common, fewest = np.intersect1d(sites[0], sites[1]), min(map(len, sites))
    is_paired = (
        len(common) >= max(_LEAST_PAIRS, fewest / 2)
        or len(common) == max(map(len, sites)) > 0
    )
    if is_paired and (n_unpaired := sum(map(len, sites)) - 2 * len(common)):
        sides = [
            sums.narrowed(side, np.isin(frame.site[side.visits], common))
            for side in sides
        ]
        sentence = (
            f"{n_unpaired:,} site(s) are in only one of the two groups, and are left "
            "out."
        )
        sites = [common, common]
        findings = [*findings, Finding.note("unpaired", sentence)]

    both = Selection(
        *(np.unique(np.concatenate(arrays)) for arrays in zip(*sides, strict=True))
    )
    amount = sums.biomass if quantity.startswith("biomass") else sums.abundance
    assert amount is not None
    status, numbers = sums.status(both), dict.fromkeys(_COLUMNS[2:6], np.nan)
    fish = sums.abundance.estimate.value[both.groups].sum()
    if not fewest:
        status = Status.failure(
            "too_few_passes", "One of the two groups has no visit that can be used."
        )
    elif fish == 0:
        status = Status.failure("no_catch", "None was caught in either group.")
    elif np.isnan(amount.estimate.value[both.groups]).any() and not status.failed:
        reasons = [reason.sentence for reason in sums.lack_of_biomass(both.groups)]
        status = Status.failure(
            "unidentified", " ".join(reasons) or "The only catch has no biomass."
        )
    elif not status.failed:
        first, second = (
            _Sites.of(visits, sizes[side.visits], frame.site[side.visits])
            for visits, side in zip(sums.by_visit(amount, *sides), sides, strict=True)
        )
        half_a_fish = amount.estimate.value[both.groups].sum() / fish / 2
        numbers, more = _test(first, second, half_a_fish, is_paired, sums.level)
        findings += more
    counts = {
        "paired": bool(is_paired),
        "first_sites": len(sites[0]),
        "second_sites": len(sites[1]),
    }
    return numbers | counts | sums.columns(status.plus(*findings), both.groups)


def _at_the_same_times(
    sums: Sums, sides: list[Selection], times: Ints, word: str
) -> tuple[list[Selection], list[Finding]]:
    """Return the visits in the years, or the seasons, that both groups have."""
    first, second = (times[side.visits] for side in sides)
    common = np.intersect1d(first, second)
    n_other = np.sum(~np.isin(np.append(first, second), common))
    if not n_other:
        return sides, []
    if not len(common):
        sentence = (
            f"The two groups were fished in different {word}, which may be why they "
            "differ."
        )
        return sides, [Finding.doubt("different_times", sentence)]
    sentence = (
        f"{n_other:,} visit(s) are in {word} that only one group has, and are left out."
    )
    kept = [sums.narrowed(side, np.isin(times[side.visits], common)) for side in sides]
    return kept, [Finding.note("different_times", sentence)]


def _jackknife_variance(without_each: Floats) -> float:
    """Return the variance among sites of a statistic, averaged over the draws."""
    return float(np.mean(without_each.var(axis=1)) * (without_each.shape[1] - 1))


def _test(
    first: _Sites, second: _Sites, least: float, is_paired: bool, level: float
) -> tuple[dict[str, float], list[Finding]]:
    """Return the ratio of the means, by Student's t on its logarithm."""
    before, before_without = first.log_means(least)
    after, after_without = second.log_means(least)
    totals = np.array([np.median(side.amounts.sum(axis=1)) for side in (first, second)])
    n = np.array([len(first.sizes), len(second.sizes)])
    is_none = totals < least
    counting = (
        np.array([first.variance, second.variance]) / np.maximum(totals, least) ** 2
    )
    counting[is_none] = _VARIANCE_OF_NONE
    if is_paired:
        among = _jackknife_variance(after_without - before_without)
        df = _effective_sites(np.mean(first.amounts + second.amounts, axis=0)) - 1
    else:
        each = list(map(_jackknife_variance, (before_without, after_without)))
        # Sites with no fish show no spread.
        n_useful = np.where(
            is_none, 1, [_effective_sites(s.sizes) for s in (first, second)]
        )
        variances = np.where(n_useful > 1, each, counting)
        among, df = variances.sum(), _unpaired_df(variances, n_useful)
    findings = []
    if n.min() == 1:
        sentence = (
            "A group has only one site, so the interval leaves out the variation among "
            "its sites, and holds only for that site."
        )
        findings.append(Finding.doubt("one_site", sentence))
    change = float(np.median(after - before))
    # The spread among sites includes the counting error, unless it is small by chance.
    # The interval is therefore the wider of theirs and that of the counting alone.
    se = np.sqrt(np.array([among, counting.sum()]) + np.var(after - before) + 1e-30)
    dfs = np.array([df or _NORMAL_DF, _NORMAL_DF], float)
    reach = np.max(stdtrit(dfs, (1 + level) / 2) * se)
    ratio, low, high = np.exp(np.clip(change + np.array([0, -reach, reach]), -700, 700))
    pvalue = 2 * np.max(stdtr(dfs, -abs(change) / se))
    if width_findings(1, np.exp(min(np.max(stdtrit(dfs, 0.975) * se), 700))):
        sentence = (
            "The 95% limits are over 5 times the ratio and under a fifth of it, so "
            "these sites say little of it. Fish more sites."
        )
        findings.append(Finding.width("wide_ratio", sentence))
    if is_none.any():
        ratio, low, high = (np.inf, low, np.inf) if is_none[0] else (0.0, 0.0, high)
        sentence = (
            "None was caught in one of the groups, so the limit and the P value are "
            "rough."
        )
        findings.append(Finding.doubt("no_catch_in_one", sentence))
    return {"ratio": ratio, "low": low, "high": high, "pvalue": pvalue}, findings


def _effective_sites(weights: Floats) -> float:
    """Return the number of equal sites that these are worth, but two at least."""
    return max(weights.sum() ** 2 / (weights @ weights), min(len(weights), 2))


def _unpaired_df(variances: Floats, n: Floats) -> float:
    """Return Welch's degrees of freedom, or 0 if no group has two sites.

    A small group's sites are often alike by chance, and beside a large group Welch's
    formula then trusts the large one too much. A cap that falls with the imbalance
    prevents that, and leaves groups of one size alone.
    """
    squares = np.sum(variances[n > 1] ** 2 / (n[n > 1] - 1))
    cap = (n.min() - 1) * (1 + n.min() / n.max()) or np.inf
    return float(min(variances.sum() ** 2 / squares, cap)) if squares else 0.0
