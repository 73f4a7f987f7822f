"""Tally two samples of fish by length."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fishlearn._core._types import Flags, Floats
from fishlearn.base._errors import DataError
from fishlearn.base._histories import (
    MISSED,
    NOT_MADE,
    RELEASED,
    REMOVED,
    UNKNOWN,
    check_histories,
)
from fishlearn.base._length_classes import distinct_lengths, rounding_noise
from fishlearn.base._validation import (
    check_sample_weight,
    is_number,
    name_first,
    name_row,
)


class Counts(NamedTuple):
    """Fish by length, on the last axis."""

    marked: Floats  # released from the first sample
    caught: Floats  # in the second sample
    recaptured: Floats  # those of `caught` that bore a mark
    resighted: Floats  # those of `marked` that were caught again

    @property
    def different(self) -> Floats:
        return self.marked + self.caught - self.recaptured


@dataclass(frozen=True)
class Survey:
    """With batch marks nobody knows which fish were resighted, and that count is 0."""

    lengths: Floats
    counts: Counts
    removed: Floats  # in the first sample
    batch_marked: bool
    n_outside: float  # fish beyond the length range
    excluded: Floats  # their lengths

    @property
    def handled(self) -> Floats:
        return self.counts.different + self.removed


def check_length_range(length_range: Any) -> tuple[float, float]:
    if length_range is None:
        return -np.inf, np.inf
    if np.ndim(length_range) == 1 and len(length_range) == 2:
        low, high = length_range
        low, high = -np.inf if low is None else low, np.inf if high is None else high
        if is_number(low) and is_number(high) and low <= high:
            return float(low), float(high)
    raise ValueError(
        "length_range must be (shortest, longest), with None for an open end; got "
        f"{length_range!r}."
    )


def tally(
    lengths: Floats,
    y: Any,
    sample_weight: Any,
    length_range: tuple[float, float] = (-np.inf, np.inf),
    *,
    whole_survey: bool = True,
) -> Survey:
    """Validate and count. A held-out part of a survey may lack its marked fish."""
    codes, which = check_histories(y, len(lengths), n_passes=2)
    weight = check_sample_weight(sample_weight, len(lengths))
    first, second = codes[which].T
    _check_both_samples_made(y, (first == NOT_MADE) | (second == NOT_MADE), first)
    caught = (second == RELEASED) | (second == REMOVED)
    recaptured = caught & (first == RELEASED)
    marked, batch = first == RELEASED, (second == UNKNOWN) & (weight > 0)
    if batch.any():
        tagged = marked & (second == MISSED) & (weight > 0)
        _check_one_kind_of_mark(y, batch, tagged)
        marked = batch
        if whole_survey:
            _check_enough_marks(weight[marked].sum(), weight[recaptured].sum())

    noise = rounding_noise(lengths[weight > 0])
    inside = (lengths >= length_range[0] - noise) & (lengths <= length_range[1] + noise)
    kept = inside & (weight > 0)
    if not kept.any():
        raise DataError(
            f"No fish lies in length_range={length_range}. The lengths run from "
            f"{lengths.min():g} to {lengths.max():g}; give a range in their unit."
        )
    values, position = distinct_lengths(lengths[kept])

    def count(rows: Flags) -> Floats:
        return np.bincount(position, (weight * rows)[kept], len(values))

    return Survey(
        values,
        Counts(*map(count, (marked, caught, recaptured, recaptured & marked))),
        count(first == REMOVED),
        bool(batch.any()),
        float(weight[~inside & (marked | ~recaptured)].sum()),
        np.unique(lengths[~inside & (weight > 0)]),
    )


def _check_both_samples_made(y: Any, not_made: Flags, first: np.ndarray) -> None:
    # "x." is a natural way to write a fish that was gone before the second sample.
    bad = not_made & (first != REMOVED)
    if bad.any():
        _, row, rest = name_first(y, bad)
        raise DataError(
            f"The capture history in {row} has '.', a pass not made, but this "
            f"estimator needs both samples.{rest} Write 0 if the fish was not caught, "
            "or leave out the sites that were sampled once."
        )


def _check_one_kind_of_mark(y: Any, batch: Flags, tagged: Flags) -> None:
    if tagged.any():
        raise DataError(
            f"The capture history in {name_row(y, int(batch.argmax()))} is '1?', a "
            f"batch mark, but that in {name_row(y, int(tagged.argmax()))} is '10', a "
            "tag. If any marks do not tell fish apart, give every fish released from "
            "the first sample a row of '1?', and every recapture its own row of '11'."
        )


def _check_enough_marks(marked: float, recaptured: float) -> None:
    if recaptured > marked:
        raise DataError(
            f"{recaptured:,.0f} rows are recaptures ('11'), but only {marked:,.0f} "
            "fish were marked ('1?'). Give every marked fish a row of '1?', and count "
            "a fish once in the second sample."
        )
