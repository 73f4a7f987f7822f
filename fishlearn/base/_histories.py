"""What a set of capture histories holds. Every tally of histories is made here."""

from collections.abc import Sized
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fishlearn._core._types import Flags, Floats, Ints
from fishlearn.base._errors import DataError
from fishlearn.base._history_codes import (
    NOT_MADE,
    RELEASED,
    REMOVED,
    UNKNOWN,
    check_histories,
    encode,
)
from fishlearn.base._validation import (
    check_counts,
    check_row_order,
    check_same_rows,
    check_sample_weight,
)


class PassTotals(NamedTuple):
    """The numbers of fish on each pass. `caught` includes the `recaptured`."""

    caught: Floats
    recaptured: Floats
    released: Floats

    @property
    def new_fish(self) -> Floats:
        """The catch on each pass, as if the marked fish had been removed."""
        return self.caught - self.recaptured


class TwoSamples(NamedTuple):
    """The fish of each row that had each fate. A row may stand for several fish."""

    marked: Floats  # released from the first sample
    removed: Floats  # in the first sample
    unmarked: Floats  # new in the second
    recaptured: Floats
    batch_marked: bool  # if so, the recaptures are not among the rows of `marked`


@dataclass(frozen=True)
class Histories:
    """The distinct capture histories of one survey, and which of them each row has."""

    codes: Ints  # by distinct history and pass
    which: Ints  # each row's position in `codes`
    counts: Floats  # the number of fish that each row stands for

    @classmethod
    def parse(cls, y: Any, sample_weight: Any = None) -> "Histories":
        """Validate and read the arguments of `fit`.

        The counts may all be 0, which records a survey that caught nothing.
        """
        check_row_order(y=y, sample_weight=sample_weight)
        codes, which = check_histories(y, len(y) if isinstance(y, Sized) else 0)
        if not np.iterable(sample_weight):
            return cls(codes, which, check_sample_weight(sample_weight, len(which)))
        counts = check_counts(sample_weight, "sample_weight")
        check_same_rows(len(counts), "sample_weight", len(which))
        return cls(codes, which, counts)

    @classmethod
    def of_groups(
        cls, texts: pd.Series, counts: Floats, rows: list[Ints]
    ) -> list["Histories"]:
        """Return the histories of each group of `rows`, from text that is valid."""
        which, distinct = pd.factorize(texts)
        widths = np.array(list(map(len, distinct)), np.intp)
        width = widths.max(initial=0)
        codes = encode([text.ljust(width, ".") for text in distinct], width)
        groups = []
        for group_rows in rows:
            present, position = np.unique(which[group_rows], return_inverse=True)
            group_codes = codes[present, : widths[present].max()]
            groups.append(cls(group_codes, position, counts[group_rows]))
        return groups

    @cached_property
    def fish(self) -> Floats:
        """The number of fish that have each distinct history."""
        return np.bincount(self.which, self.counts, len(self.codes))

    @cached_property
    def caught(self) -> Flags:
        """Whether each distinct history has a capture on each pass."""
        return (self.codes == RELEASED) | (self.codes == REMOVED)

    @cached_property
    def at_large(self) -> Flags:
        """Whether each distinct history was still in the water for each pass."""
        removed = self.codes == REMOVED
        return np.cumsum(removed, axis=1) == removed

    @cached_property
    def passes_made(self) -> Flags:
        """Whether each pass was made while any of these fish were at large."""
        return np.any((self.codes != NOT_MADE) & self.at_large, axis=0)

    @property
    def lacks_a_pass(self) -> Flags:
        """Whether each distinct history has '.' for a pass that was made."""
        not_made = (self.codes == NOT_MADE) & self.at_large
        return np.any(not_made & self.passes_made, axis=1)

    @property
    def is_batch_mark(self) -> Flags:
        """Whether each distinct history is of a fish given a mark with no number."""
        return (self.codes == UNKNOWN).any(axis=1)

    @cached_property
    def batch_marked(self) -> bool:
        return bool(self.fish[self.is_batch_mark].any())

    @property
    def has_marks(self) -> bool:
        """Whether any fish was released before the last pass."""
        return bool(self.fish @ (self.codes[:, :-1] == RELEASED).any(axis=1))

    @cached_property
    def first_pass(self) -> Ints:
        """The pass of each row's first capture, from 0."""
        return self.caught.argmax(axis=1)[self.which]

    @property
    def last_pass(self) -> Ints | int:
        """The last pass on which the fish could have been caught, from 0."""
        return int(np.flatnonzero((self.codes != NOT_MADE).any(axis=0))[-1])

    @cached_property
    def share_released(self) -> float:
        """The share of the fish caught before the last pass that were released."""
        early = np.where(self.first_pass < self.last_pass, self.counts, 0)
        released = (self.codes == RELEASED).any(axis=1)[self.which]
        return float(early[released].sum() / max(early.sum(), 1))

    @property
    def is_removal(self) -> bool:
        """Whether the fall in the catch, and not marks, shows capture probability."""
        return self.share_released <= 0.5

    @cached_property
    def frequencies(self) -> Floats:
        """The number of fish that were caught 0, 1, 2, ... times."""
        return np.bincount(self.caught.sum(axis=1), self.fish)

    @property
    def n_recaptures(self) -> float:
        """The number of captures of fish that had been caught before."""
        return float(self.frequencies[1:] @ np.arange(len(self.frequencies) - 1))

    @cached_property
    def by_pass(self) -> PassTotals:
        """The fish caught, recaptured and released on each pass that was made."""
        codes = self.codes
        # If the first pass removed every fish, no history shows which others were made.
        made = (codes != NOT_MADE).any(axis=0) | (codes[:, 0] == REMOVED).all()
        caught, released = self.caught[:, made], codes[:, made] == RELEASED
        again = caught & (np.cumsum(caught, axis=1) > 1)
        if self.batch_marked:  # a recapture then has a row in each sample
            caught[again[:, 1], 0] = released[again[:, 1], 0] = False
        return PassTotals(self.fish @ caught, self.fish @ again, self.fish @ released)

    @cached_property
    def two_samples(self) -> TwoSamples:
        """The fates of each row's fish. It is an error unless there are two samples."""
        codes, fish = self.codes, self.counts
        if codes.shape[1] > 2:
            codes = codes[:, (codes != NOT_MADE).any(axis=0)]
        if codes.shape[1] != 2:
            raise DataError(
                "This method is for two samples, but the histories have "
                f"{codes.shape[1]}. Use Schnabel's method, or a Huggins model."
            )
        first, second = codes[self.which].T
        caught = (second == RELEASED) | (second == REMOVED)
        return TwoSamples(
            marked=fish
            * (second == UNKNOWN if self.batch_marked else first == RELEASED),
            removed=fish * (first == REMOVED),
            unmarked=fish * (caught & (first != RELEASED)),
            recaptured=fish * (caught & (first == RELEASED)),
            batch_marked=self.batch_marked,
        )

    def distinct(self) -> "Histories":
        """Return the histories that have fish, with one row for each."""
        has_fish = self.fish > 0
        rows = np.arange(has_fish.sum())
        return Histories(self.codes[has_fish], rows, self.fish[has_fish])
