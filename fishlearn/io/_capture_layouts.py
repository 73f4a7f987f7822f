"""One row for each capture: the samples, and batch marks."""

import numpy as np
import pandas as pd

from fishlearn._core._types import Flags, Floats, Ints
from fishlearn.base._errors import DataError
from fishlearn.base._histories import MAX_PASSES
from fishlearn.io._mixed_surveys import check_dates
from fishlearn.io._reading import Reading, Table
from fishlearn.io._words import read_answers, read_order


def number_samples(reading: Reading) -> tuple[Ints, Ints]:
    """Each row's sample, from 0, and how many samples its survey has.

    A sample in which one species was not caught was still made, so the samples of a
    site are those of all its species. Numbered samples are the same at every site.
    """
    sheet, name = reading.sheet, reading.roles.need("sample", "date")
    order = pd.Series(read_order(sheet, name))
    check_dates(reading, order.to_numpy())
    few_numbers = order.max() <= 2
    place = reading.group_numbers(
        [] if few_numbers else reading.labels_of("site", "visit")
    )
    sample = order.groupby(place).rank(method="dense").to_numpy(np.intp) - 1
    n_samples = pd.Series(sample).groupby(place).transform("max").to_numpy() + 1
    if n_samples.max() > MAX_PASSES:
        raise DataError(
            f"Column {name!r} gives {n_samples.max():,} samples, and the limit is "
            f"{MAX_PASSES}. Name the column of samples with --column sample=NAME."
        )
    sheet.bad_cells(
        name,
        n_samples < 2,
        "as in every row of its survey, but an estimate needs two samples or more. If "
        "the second caught nothing, there is no estimate.",
    )
    return sample, n_samples


def read_marks(reading: Reading, first: Flags) -> tuple[Flags, Flags]:
    """Which fish bore a mark from an earlier sample, and which of the first sample
    bore one from that same sample."""
    sheet, name = reading.sheet, reading.roles.need("marked")
    answers = read_answers(sheet, name)
    blank = np.isnan(answers) & ~first
    if np.any(answers[~first] == 0):
        sheet.bad_cells(
            name, blank, "but the fish either bore a mark or did not. Write yes or no."
        )
    else:
        sheet.note(blank, f"blank(s) in {name!r}, which never says no, were read as no")
    yes = answers == 1
    share = pd.Series(np.where(first, yes, np.nan)).groupby(reading.group_numbers())
    in_first = share.transform("mean").to_numpy()
    sheet.fault(
        first & ~yes & (in_first > 0.5),
        lambda row: (
            f"Column {name!r} says yes for most fish of the first sample, but not in "
            f"line {sheet.lines[row]}. It can mean that a fish was given a mark, or "
            "that it already had one. Make it no for all of the first sample, and list "
            "any fish that was not released with a mark in a column called removed."
        ),
    )
    return yes & ~first, yes & first & (in_first <= 0.5)


def read_batch(reading: Reading) -> Table:
    sheet = reading.sheet
    sample, n_samples = number_samples(reading)
    first = sample == 0
    marked, again = read_marks(reading, first)
    counts, removed = reading.counts(), reading.removed()
    sheet.note(
        again, "row(s) of the first sample already had a mark, and were not recounted"
    )
    group = reading.group_numbers()
    if n_samples.max() > 2:
        return _census(reading, sample, counts * ~again, marked, removed)
    n_marked = np.bincount(group, counts * (first & ~again & ~removed))
    n_again = np.bincount(group, counts * marked)
    sheet.fault(
        marked & (n_again > n_marked)[group],
        lambda row: (
            f"Line {sheet.lines[row]} is one of {n_again[group[row]]:,.0f} recaptures, "
            f"but only {n_marked[group[row]]:,.0f} fish were marked in its survey. "
            "Check that both samples have the same labels, or give --pool for a column "
            "that differs."
        ),
    )
    y = np.where(
        first,
        np.where(removed, "x0", "1?"),
        np.char.add(np.where(marked, "1", "0"), np.where(removed, "x", "1")),
    )
    rows = np.flatnonzero(~again & (counts > 0))
    X = {name: values[rows] for name, values in reading.lengths(counts).items()}
    return Table(rows, X, y[rows].astype(object), counts[rows])


def _census(
    reading: Reading, sample: Ints, counts: Floats, marked: Flags, removed: Flags
) -> Table:
    reading.sheet.notes.append(
        "With more than two samples, batch marks make a Schnabel census, which does "
        "not use lengths. To correct for them, give a column with two samples: marking "
        "and recapture."
    )
    _, rows, occasion = np.unique(
        reading.group_numbers() * (sample.max() + 1) + sample,
        return_index=True,
        return_inverse=True,
    )
    fish = {
        "caught": counts,
        "recaptured": counts * marked,
        "released": counts * ~removed,
    }
    return Table(rows, {name: np.bincount(occasion, n) for name, n in fish.items()})
