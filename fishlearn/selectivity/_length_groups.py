"""Chapman's estimator in length groups: the estimate, its variance and replicates."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from fishlearn._core._types import Floats, Ints
from fishlearn.base._chapman import chapman, chapman_variance, history_chances
from fishlearn.base._length_classes import rounding_noise
from fishlearn.base._size_bootstrap import Replicates
from fishlearn.base._size_structure import SizeStructure
from fishlearn.base._validation import check_whole
from fishlearn.selectivity._designs import pick_occasion
from fishlearn.selectivity._resampling import Source, given_capture
from fishlearn.selectivity._survey import Counts, Survey


@dataclass(frozen=True)
class LengthGroups:
    survey: Survey
    edges: Floats
    group_of_length: Ints

    def totals(self, by_length: Floats) -> Floats:
        """Sum over each group, on the last axis."""
        bounds = np.searchsorted(self.group_of_length, np.arange(len(self.edges)))
        running = np.cumsum(np.insert(by_length, 0, 0, axis=-1), axis=-1)
        return np.diff(running[..., bounds], axis=-1)

    def pool(self, by_length: Counts) -> Counts:
        return Counts(*map(self.totals, by_length))

    @cached_property
    def counts(self) -> Counts:
        return self.pool(self.survey.counts)

    def abundance_by_length(self, by_length: Counts, pooled: Counts) -> Floats:
        """A group's estimate is divided among its lengths as its catch is."""
        weight = chapman(*pooled[:3]) / np.maximum(pooled.different, 1)
        return by_length.different * weight[..., self.group_of_length]

    def probabilities(self, pooled: Counts, lengths: Floats) -> tuple[Floats, Floats]:
        """With half a fish added each way, so that no history is impossible."""
        nudged = lengths + rounding_noise(self.survey.lengths)
        group = np.searchsorted(self.edges[1:-1], nudged, side="right")
        first, second = (
            np.minimum(pooled.recaptured, sample)[..., group] + 0.5
            for sample in (pooled.caught, pooled.marked)
        )
        return (
            first / (pooled.caught[..., group] + 1),
            second / (pooled.marked[..., group] + 1),
        )

    def capture_probability(
        self, pooled: Counts, lengths: Floats, occasion: int | None
    ) -> Floats:
        if occasion is not None:
            check_whole(occasion, "occasion", 1, 2)
        return pick_occasion(*self.probabilities(pooled, lengths), occasion)

    def sizes(self) -> SizeStructure:
        survey = self.survey
        p1, p2 = self.probabilities(self.counts, survey.lengths)
        missed = (1 - p1) * (1 - p2)
        return SizeStructure(
            survey.lengths,
            survey.handled,
            self.abundance_by_length(survey.counts, self.counts) + survey.removed,
            missed / (1 - missed),
            self.covariance,
        )

    def covariance(self, classes: Ints, n: int) -> Floats:
        """That of the groups' totals, and of how each divides among the classes."""
        n_groups = len(self.edges) - 1
        fish = np.bincount(
            (classes + 1) * n_groups + self.group_of_length,
            self.survey.counts.different,
            (n + 1) * n_groups,
        ).reshape(n + 1, n_groups)[1:]
        handled = np.maximum(self.counts.different, 1)
        share, abundance = fish / handled, chapman(*self.counts[:3])
        division = abundance * np.maximum(abundance / handled - 1, 0)
        total = chapman_variance(*self.counts[:3])
        return np.diag(share @ division) + (share * (total - division)) @ share.T


@dataclass(frozen=True)
class GroupResampler:
    groups: LengthGroups
    scheme: str

    @property
    def cell_of_length(self) -> Ints:
        return np.arange(len(self.groups.survey.lengths))

    @property
    def set_aside(self) -> Floats:
        return self.groups.survey.removed

    @cached_property
    def source(self) -> Source:
        groups, survey = self.groups, self.groups.survey
        size = np.maximum(chapman(*groups.counts[:3]), 1)
        p1, p2 = (
            np.minimum(sample / size, 1)[groups.group_of_length]
            for sample in groups.counts[:2]
        )
        if self.scheme == "conditional":
            return given_capture(survey.counts, p1, p2)
        fish = groups.abundance_by_length(survey.counts, groups.counts)
        return Source(fish, history_chances(p1, p2))

    def capture_probability(self, lengths: Floats, occasion: int | None) -> Floats:
        return self.groups.capture_probability(self.groups.counts, lengths, occasion)

    def replicate(self, seed: int, first: int, count: int) -> Replicates:
        by_length = self.source.draw(seed, first, count)
        pooled = self.groups.pool(by_length)
        abundance = self.groups.abundance_by_length(by_length, pooled)
        abundance[~pooled.recaptured.any(axis=1)] = np.nan
        return Replicates(abundance, partial(self.groups.capture_probability, pooled))
