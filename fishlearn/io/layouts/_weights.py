"""Read the weights of the fish, with their unit."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from fishlearn._core._types import Flags, Floats, Ints
from fishlearn._utils._missing import is_missing_code
from fishlearn._utils._names import plain
from fishlearn._utils._row_numbers import number_rows
from fishlearn.io.layouts._layout import SurveyArrays
from fishlearn.io.layouts._measures import MEAN, WEIGHTS, find_measure, read_positive
from fishlearn.io.layouts._reading import Reading

# The weights of counted rows are taken for each fish's if they grow with the count to a
# power under this. That power is 1 for batches, and must be known to within the second.
_BATCH_POWER, _MOST_POWER_ERROR = 0.5, 0.2
# Fish cannot weigh the same if one is this many times as long as another.
_UNLIKE_LENGTHS = 1.6


class Weights(NamedTuple):
    """The weight of one fish, which is NaN if it is unknown."""

    of_rows: Floats  # of `SurveyArrays`; for a tally, the mean
    unit: str
    # For tallies that were made from rows of fish: the entry of `SurveyArrays` that
    # holds the fish of each such row, their `count` and their `weight`.
    tallied: pd.DataFrame | None = None


def read_weights(reading: Reading, table: SurveyArrays) -> Weights | None:
    """Return the weights, if one column holds them and its meaning is clear."""
    names, units = find_measure(reading, "weight")
    is_repeated = len(np.unique(table.rows)) < len(table.rows)
    if len(names) != 1 or table.species is not None or is_repeated:
        return None
    name, unit = names[0], WEIGHTS.get(units[names[0]])
    is_total = bool(re.search("total|batch|bulk", plain(name)))
    is_mean = not is_total and bool(re.search(MEAN, plain(name)))
    rows, counts = table.rows, table.counts
    if table.row_counts is not None:
        rows, counts = np.arange(len(reading.sheet)), table.row_counts
    elif counts is None and table.kind == "removal" and is_total:
        passes = [catch for header, catch in table.X.items() if header[:5] == "pass "]
        counts = np.nansum(passes, axis=0)
    elif counts is None:
        is_each = is_mean or ("weight" in reading.roles.given and not is_total)
        if not is_each or table.kind in ("census", "depletion"):
            return None  # a bare weight of a tally may be that of its whole catch
        counts = np.ones(len(rows))
    weights = read_positive(reading, name, "weight")[rows]
    # A code such as 9999 would no longer show once it was divided.
    is_divided = (counts > 1) | (unit == "oz")
    weights = np.where(is_divided & is_missing_code(weights), np.nan, weights)
    weights /= 16 if unit == "oz" else 1
    if np.isnan(weights).all():
        return None
    lengths = table.X.get("length", np.full(len(rows), np.nan))
    batch = _batches(reading, rows, weights, lengths, is_total)
    if batch is not None and not (is_total or is_mean):
        reading.sheet.notes.append(
            f"Column {name!r} is the same for fish of all lengths, so it is not used. "
            "If it is their weight together, put 'total' before its header, or else "
            "'mean'."
        )
        return None
    if batch is not None:
        weights = _share_batches(batch, weights, counts, lengths, is_total)
        reading.sheet.notes.append(
            f"Column {name!r} repeats one weight on the rows of a batch. It was shared "
            "among their fish by the cubes of any lengths."
        )
    elif is_total:
        weights = weights / np.maximum(counts, 1)
    elif not is_mean:
        weights = _of_one_fish(reading, name, rows, weights, counts, lengths)
    reading.roles.assign("weight", name, "Its header names it, and its values fit.")
    if unit is None:
        reading.sheet.notes.append(
            f"Column {name!r} was taken to be in grams. Put any other unit in its "
            "header."
        )
    unit = "lb" if unit == "oz" else unit or "g"
    if table.row_counts is None:
        return Weights(weights, unit)
    # Such a table has an entry for each group, in order.
    entry = reading.group_numbers()
    weighed = np.where(np.isnan(weights), 0, counts)
    n_weighed = np.bincount(entry, weighed)
    masses = np.bincount(entry, weighed * np.nan_to_num(weights))
    means = masses / np.where(n_weighed > 0, n_weighed, np.nan)
    tallied = pd.DataFrame({"count": counts, "weight": weights}, entry)
    return Weights(means, unit, tallied[counts > 0])


def _batches(
    reading: Reading, rows: Ints, weights: Floats, lengths: Floats, is_total: bool
) -> Ints | None:
    """Number the batches, if a survey's or a pass's weight is repeated on its rows."""
    cell = reading.group_numbers()
    if reading.sample is not None:
        cell = number_rows([cell, reading.sample], len(cell))
    fish = pd.DataFrame({"weight": weights, "length": lengths}).dropna(subset="weight")
    by_cell = fish.groupby(cell[rows][fish.index])
    n_rows, least, most = by_cell.size(), by_cell.min(), by_cell.max()
    # Fry may all round to one weight, but not fish whose lengths are far apart.
    is_telling = (n_rows > 2) & (
        is_total | (most["length"] > _UNLIKE_LENGTHS * least["length"])
    )
    is_repeated = (least["weight"] == most["weight"])[is_telling]
    if not (is_repeated.any() and is_repeated.mean() > 0.5):
        return None
    return number_rows([cell[rows], np.nan_to_num(weights)], len(rows))


def _share_batches(
    batch: Ints, weights: Floats, counts: Floats, lengths: Floats, is_total: bool
) -> Floats:
    """Return each fish's part of the total or the mean weight of its batch."""
    known = pd.Series(lengths**3)
    cubes = known.fillna(known.groupby(batch).transform("mean")).fillna(1).to_numpy()
    mass = weights if is_total else weights * np.bincount(batch, counts)[batch]
    return mass * cubes / np.maximum(np.bincount(batch, counts * cubes), 1e-300)[batch]


def _of_one_fish(
    reading: Reading,
    name: str,
    rows: Ints,
    weights: Floats,
    counts: Floats,
    lengths: Floats,
) -> Floats:
    """Return each fish's weight, where a row of several may give their sum or mean."""
    species = reading.group_numbers(reading.labels_of("species"))[rows]
    weighed, one_fish = (weights > 0) & (counts > 0), weights.copy()
    counted = weighed & (counts > 1)
    # Rows with lengths can be compared with single fish, and the others only together.
    for compared in (weighed & (lengths > 0), counted & ~(lengths > 0)):
        if not np.any(chosen := compared & counted):
            continue
        in_sheet = np.isin(np.arange(len(reading.sheet)), rows[chosen])
        what, meaning = "their fish together", "mean"
        if _are_of_each_fish(compared, species, weights, counts, lengths):
            what, meaning = "each of their fish", "total"
        else:
            one_fish[chosen] /= counts[chosen]
        reading.sheet.note(
            in_sheet,
            f"row(s) count several fish, and {name!r} was taken for the weight of "
            f"{what}; if it is not, put {meaning!r} before that header",
        )
    return one_fish


def _are_of_each_fish(
    rows: Flags, species: Ints, weights: Floats, counts: Floats, lengths: Floats
) -> bool:
    """Return whether the weights of these rows clearly do not grow with the count."""
    log_weights = np.log(weights[rows]) - 3 * np.log(
        np.nan_to_num(lengths[rows], nan=1)
    )
    table = pd.DataFrame({"x": np.log(counts[rows]), "y": log_weights})
    x, y = (table - table.groupby(species[rows]).transform("mean")).to_numpy().T
    df = len(x) - len(np.unique(species[rows])) - 1
    if df < 1 or x @ x < 1e-9:
        return False
    power = x @ y / (x @ x)
    error = np.sqrt(np.sum((y - power * x) ** 2) / df / (x @ x))
    return bool(power < _BATCH_POWER and error < _MOST_POWER_ERROR)
