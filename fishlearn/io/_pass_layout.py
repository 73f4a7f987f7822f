"""Removal with a row for each fish, or each count of fish, and its pass."""

import numpy as np
import pandas as pd

from fishlearn._core._types import Floats, Ints
from fishlearn.base._errors import DataError
from fishlearn.base._histories import MAX_PASSES
from fishlearn.io._mixed_surveys import (
    check_dates,
    check_one_count_a_pass,
    check_pooled_passes,
    separate_visits,
)
from fishlearn.io._numbers import is_numeric
from fishlearn.io._reading import Reading, Table
from fishlearn.io._tally_layouts import removal_histories
from fishlearn.io._words import read_order

# A pass that should have caught this many fish is empty less than once in a hundred.
_UNLIKELY = 4.6


def read_passes(reading: Reading) -> Table:
    sheet, name = reading.sheet, reading.roles.need("pass", "sample")
    number = read_order(sheet, name)
    most = reading.passes if isinstance(reading.passes, int) else MAX_PASSES
    bad = (number < 1) | (number > most)
    sheet.bad_cells(name, bad, f"but passes are numbered from 1 to {most}. Correct it.")
    number = np.where(bad, 1, number).astype(np.intp)
    separate_visits(reading, number)
    check_dates(reading, number)
    counts, group = reading.counts("catch"), reading.group_numbers()
    n_passes = _passes_made(reading, number, counts, group)
    X = reading.lengths(counts)
    if X:
        # A survey that caught nothing keeps a row, so that it is reported.
        rows = np.flatnonzero((counts > 0) | (np.bincount(group, counts) == 0)[group])
        y = removal_histories(number[rows] - 1, n_passes[rows])
        return Table(rows, {"length": X["length"][rows]}, y, counts[rows])
    _check_has_counts(reading, number, group)
    check_one_count_a_pass(reading, number, counts)
    rows = np.unique(group, return_index=True)[1]
    catches = _catches(number, counts, group, n_passes.max())
    catches[np.arange(catches.shape[1]) >= n_passes[rows, None]] = np.nan
    return Table(rows, {f"pass {k}": catch for k, catch in enumerate(catches.T, 1)})


def _check_has_counts(reading: Reading, number: Ints, group: Ints) -> None:
    """One fish on every pass of every survey is a sheet of counts, not of fish."""
    roles, pairs = reading.roles, pd.DataFrame({"group": group, "pass": number})
    if roles.used.keys() & {"count", "catch"} or pairs.duplicated().any():
        return
    others = (name for name in roles.unused() if name not in reading.labels)
    if names := [name for name in others if is_numeric(reading.sheet, name)]:
        raise DataError(
            "Each pass has one row, but no column was recognised as its catch. Name "
            f"it, as in --column 'count={names[0]}'."
        )


def _catches(number: Ints, counts: Floats, group: Ints, width: int) -> Floats:
    catches = np.zeros((group.max() + 1, width))
    np.add.at(catches, (group, number - 1), counts)
    return catches


def _passes_made(reading: Reading, number: Ints, counts: Floats, group: Ints) -> Ints:
    """For each row. A last pass with no fish leaves no row, like one not made."""
    sheet = reading.sheet
    if isinstance(reading.passes, int):
        return np.full(len(number), reading.passes)
    place = reading.group_numbers(
        [name for name in reading.labels if not reading.is_a(name, "species")]
    )
    recorded = pd.Series(number).groupby(place).transform("max").to_numpy()
    if reading.passes == "recorded" or np.any(counts == 0):
        if np.ptp(recorded):
            sheet.notes.append(
                "Each site was taken to have had only the passes that it has rows for."
            )
        check_pooled_passes(reading, number, recorded)
        return recorded
    most = number.max()
    catches, sites = _catches(number, counts, place, most), np.arange(place.max() + 1)
    last = pd.Series(number - 1).groupby(place).max().to_numpy(np.intp)
    # The last catch, times the share that each pass seems to leave.
    total = catches.sum(axis=1)
    left = np.where(
        last > 0,
        (total - catches[:, 0]) / np.maximum(total - catches[sites, last], 1),
        0.3,
    )
    surprising = (catches[sites, last] * np.minimum(left, 1) > _UNLIKELY)[place] & (
        recorded < most
    )
    sheet.fault(
        surprising & (number == recorded),
        lambda row: (
            f"The survey in line {sheet.lines[row]} has no fish after pass "
            f"{recorded[row]}, though others have {most} passes and its catches "
            f"promised more. If later passes caught nothing give --passes {most}; if "
            "they were not made, give --passes recorded."
        ),
    )
    first_rows = np.isin(np.arange(len(place)), np.unique(place, return_index=True)[1])
    sheet.note(
        first_rows & (recorded < most) & ~surprising,
        f"survey(s) have no row for pass {most}, which was taken to have caught "
        "nothing; if it was not made, give --passes recorded",
    )
    return np.full(len(number), most)
