"""The estimates of length groups, with their statuses and their intervals."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fishlearn._core._types import Floats
from fishlearn.base import Finding, Status, Statuses
from fishlearn.counts import (
    ADEQUATE_RECAPTURES,
    FEW_RECAPTURES,
    SampleLengths,
    profile_limits,
)
from fishlearn.inference import (
    USUAL_LEVEL,
    Limits,
    limits_of_sum,
    lognormal_limits,
    wald_limits,
    widen_to_estimate,
)
from fishlearn.selectivity._adequacy import count_recaptures, find_missing_counts
from fishlearn.selectivity._length_groups import GroupResampler, LengthGroups
from fishlearn.sizes import SizeStructure, read_lengths


@dataclass(frozen=True)
class BinnedResult:
    """The `result_` of `BinnedSelectivity`. `status` is that of the total."""

    groups: LengthGroups
    sizes: SizeStructure
    status: Status
    # For each group:
    statuses: Statuses
    abundance: Floats
    se: Floats

    read_lengths = staticmethod(read_lengths)

    @property
    def handled(self) -> Floats:
        return self.groups.totals(self.sizes.handled)

    @property
    def sample_lengths(self) -> SampleLengths:
        return self.groups.tally.sample_lengths

    def resampler(self, scheme: str) -> GroupResampler:
        return GroupResampler(self.groups, scheme)

    def group_limits(self, level: float, method: str) -> Limits:
        """Return each group's limits. The default is from the profile likelihood."""
        if method == "wald":
            return wald_limits(self.abundance, self.se, level)
        if method == "lognormal":
            return lognormal_limits(self.handled, self.abundance, self.se, level)
        counts = self.groups.counts
        # Growth across an edge can leave a group more recaptures than marks.
        marked = np.maximum(counts.marked, counts.recaptured)
        table = np.column_stack([marked, counts.caught, counts.recaptured])
        limits = np.array(profile_limits(table[:, None], level))
        limits[:, counts.distinct == 0] = 0
        limits += self.groups.totals(self.groups.tally.removed)
        low, high = widen_to_estimate(limits, self.abundance, self.handled)
        return low, high

    def limits(self, level: float, method: str) -> tuple[Any, Any]:
        """Return the limits of the total."""
        total, se, handled = self.abundance.sum(), np.linalg.norm(self.se), self.handled
        if method == "wald":
            return wald_limits(total, se, level)
        if method == "lognormal":
            return lognormal_limits(handled.sum(), total, se, level)
        limits = np.array(self.group_limits(level, method))
        if len(handled) == 1 and not self.status.failed:
            return tuple(limits.ravel())
        summed = limits_of_sum(handled, self.abundance, limits, float(se), level)
        return tuple(np.maximum(summed, handled.sum()))


def estimate_in_groups(groups: LengthGroups, n_requested: int) -> BinnedResult:
    """Return Chapman's estimate in each group, with a note if groups are lacking."""
    tally, n_groups = groups.tally, len(groups.edges) - 1
    if failure := find_missing_counts(tally.counts, needs_recaptures=True):
        sizes = SizeStructure.unknown(tally.lengths, tally.handled)
        blank, statuses = np.full(n_groups, np.nan), Statuses.of([failure] * n_groups)
        return BinnedResult(groups, sizes, failure, statuses, abundance=blank, se=blank)
    doubts = [_find_doubts(groups, k) for k in range(n_groups)]
    abundance = groups.counts.chapman_estimate() + groups.totals(tally.removed)
    se = np.sqrt(groups.counts.chapman_variance())
    # Any recruits are in the first group.
    doubts[0] += tally.sample_lengths.recruitment_doubts(
        abundance.sum(), float(np.linalg.norm(se))
    )
    # Advice that several groups share is given once, after the last of them.
    last_first = [finding for in_group in doubts for finding in in_group][::-1]
    findings = list(Status(*last_first).findings[::-1])
    if n_groups < n_requested:
        too_few = f"The lengths allow only {n_groups} group(s)."
        findings.append(Finding.note("few_groups", too_few))
    result = BinnedResult(
        groups=groups,
        sizes=groups.sizes(),
        status=Status(*findings),
        statuses=Statuses.of(Status(*in_group) for in_group in doubts),
        abundance=abundance,
        se=se,
    )
    result.statuses.judge_width(abundance, result.group_limits(USUAL_LEVEL, "auto")[1])
    return result


def _find_doubts(groups: LengthGroups, k: int) -> list[Finding]:
    """Return the reasons to distrust the estimate of group k."""
    marked, caught, recaptured, _ = (column[k] for column in groups.counts)
    where = f" from length {groups.edges[k]:g} to {groups.edges[k + 1]:g}"
    if recaptured > marked:
        sentence = (
            f"More fish were recaptured than marked{where}: they grew or were "
            "measured across an edge. Move the edges."
        )
        return [Finding.doubt("crossed_edge", sentence)]
    if recaptured >= ADEQUATE_RECAPTURES or not marked + caught:
        return []
    sentences = [count_recaptures(recaptured, where), FEW_RECAPTURES]
    if len(groups.edges) > 2:
        sentences.append("Or use fewer groups.")
    return [Finding.doubt("few_recaptures", sentence) for sentence in sentences]
