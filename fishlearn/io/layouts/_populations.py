"""Look for an unused column that divides a survey into several populations."""

import re

import numpy as np
import pandas as pd

from fishlearn._core._types import Flags, Floats, Ints
from fishlearn._utils._formatting import list_some
from fishlearn._utils._names import plain
from fishlearn._utils._row_numbers import number_rows, one_of_each
from fishlearn.io.layouts._reading import Reading
from fishlearn.io.sheet._headers import is_incidental, is_trait
from fishlearn.io.sheet._numbers import is_numeric, peek_numbers

_MOST_LEVELS = 500
_NEARLY_ALL = 0.9
# A sample with no recaptures is notable if its like would have had this many.
_NOTABLE_RECAPTURES = 3
_TRAIT_WORDS = frozenset(
    "m f u male female unknown adult juvenile juv yoy fry parr smolt wild hatchery "
    "y n yes no true false 0 1".split()
)
_PLACE = re.compile(
    r"\b(lake|lac|loch|pond|reservoir|river|creek|brook|stream|fork|bay)\b",
    re.IGNORECASE,
)


def check_one_population(
    reading: Reading,
    sample: Ints,
    counts: Floats,
    *,
    recaptures: Floats | None = None,
    restarts: Flags | None = None,
    fish: Ints | None = None,
) -> None:
    """Report a label each of whose values has a whole survey of its own.

    That alone is true of a crew or a sex, so there must be a further sign: in the
    `recaptures` of each row, in the rows where a depletion `restarts`, or in the
    numbers of tagged `fish`.
    """
    sheet, group = reading.sheet, reading.group_numbers()
    if any(reading.is_a(name, "site") for name in reading.pooled):
        return  # the user has said that the fish of different places mix
    names = [name for name in reading.unused() if _may_be_a_place(reading, name)]
    for name in sorted(names, key=lambda name: is_numeric(sheet, name)):
        codes = sheet.convert(name, str.casefold, object)
        part = number_rows([group, codes], len(sheet))
        named = one_of_each(part)[sheet.columns[name].filled()[one_of_each(part)]]
        n_parts = np.bincount(group[named], minlength=group.max() + 1)
        whole = (pd.Series(sample).groupby(part).transform("nunique") > 1).to_numpy()
        rows = (n_parts > 1)[group] & _mostly(whole, group)
        if not rows.any() or _is_size_class(reading, part, group, rows):
            continue
        if fish is not None:
            stays = part == part[one_of_each(fish)][fish]
            rows &= (np.bincount(group, ~stays) == 0)[group]
        message = (
            f"Each value of {name!r} ({list_some(sheet.distinct(name), 3)}) has a "
            "whole survey, as if it were a population. If each is one, give "
            f"by={name!r}. If the fish mix, give pool={name!r}."
        )
        certain = rows & (
            sheet.columns[name] is sheet.files
            or _are_fished_apart(sample, group, part, counts, recaptures)
        )
        likely = rows & (
            sum(
                bool(_PLACE.search(text)) and " " in text
                for text in sheet.distinct(name)
            )
            > 1
            or _never_mix(group, part, fish, sample)
            | _are_stacked(sample, group, part, counts, restarts)
        )
        sheet.survey_fault(certain, group, message)
        sheet.doubt(likely & ~certain, message)
        if certain.any() or likely.any():
            return


def _mostly(flags: Flags, group: Ints) -> Flags:
    return (np.bincount(group, flags) >= _NEARLY_ALL * np.bincount(group))[group]


def _may_be_a_place(reading: Reading, name: str) -> bool:
    sheet, column = reading.sheet, reading.sheet.columns[name]
    if (
        name
        in {*reading.pooled, *reading.covariates, reading.roles.given.get("stratum")}
        or not 1 < len(column.values) <= min(_MOST_LEVELS, len(sheet) / 2)
        or column.filled().mean() < _NEARLY_ALL
    ):
        return False
    if column is sheet.files:
        return sheet.files_are_alike
    if is_incidental(name) or is_trait(name) or reading.is_a(name, "date", "sample"):
        return False
    if is_numeric(sheet, name) and np.any(np.nan_to_num(peek_numbers(sheet, name)) % 1):
        return False
    return not set(map(plain, column.texts)) - {""} <= _TRAIT_WORDS


def _is_size_class(reading: Reading, part: Ints, group: Ints, rows: Flags) -> bool:
    """Return whether the lengths of the parts do not overlap."""
    names = reading.roles.find("length")
    if not names:
        return False
    table = pd.DataFrame({"group": group, "z": peek_numbers(reading.sheet, names[0])})
    ends = table[rows].groupby(part[rows]).agg({"group": "first", "z": ["min", "max"]})
    ends = ends.set_axis(["group", "min", "max"], axis=1).sort_values("min")
    gaps = (ends["min"] - ends.groupby("group")["max"].shift()).dropna()
    return len(gaps) > 0 and bool((gaps > 0).all())


def _are_fished_apart(
    sample: Ints, group: Ints, part: Ints, counts: Floats, recaptures: Floats | None
) -> Flags:
    """Return the surveys whose parts have their own samples, and each start afresh."""
    if recaptures is None:
        return np.zeros(len(sample), dtype=bool)
    occasion = number_rows([group, sample], len(sample))
    mixed = np.bincount(occasion, part != part[one_of_each(occasion)][occasion]) > 0
    own = ~mixed[occasion] & (np.bincount(occasion, counts) > 2)[occasion]
    rank = pd.Series(sample).groupby(part).rank(method="dense").to_numpy()
    first, second = rank == 1, rank == 2
    later = sample > pd.Series(sample).groupby(group).transform("min").to_numpy()

    def total(values: Floats | Flags) -> Floats:
        return np.bincount(group, values)[group]

    rate = total(recaptures * second) / np.maximum(total(counts * second), 1)
    return (
        (total(own) > 0.5 * total(np.ones(len(group))))
        & (total(recaptures * first) == 0)
        & (rate * total(counts * (first & later)) >= _NOTABLE_RECAPTURES)
    )


def _never_mix(group: Ints, part: Ints, fish: Ints | None, sample: Ints) -> Flags:
    """Return the surveys with so many recaptures that some would have changed part."""
    if fish is None:
        return np.zeros(len(group), dtype=bool)
    again = sample > pd.Series(sample).groupby(fish).transform("min").to_numpy()
    share = np.bincount(part)[part] / np.bincount(group)[group]
    return (np.bincount(group, again * np.log(share)) < np.log(1e-3))[group]


def _are_stacked(
    sample: Ints, group: Ints, part: Ints, counts: Floats, restarts: Flags | None
) -> Flags:
    """Return the surveys whose parts follow one another, each from the first sample."""
    order = np.argsort(group, kind="stable")
    starts = np.diff(part[order], prepend=-1) != 0
    n_parts = np.bincount(group[one_of_each(part)])
    in_blocks = np.bincount(group[order], starts) == n_parts
    firsts = pd.Series(sample).groupby(part).transform("min").to_numpy()
    together = firsts == pd.Series(sample).groupby(group).transform("min").to_numpy()
    if restarts is not None:
        together |= (np.bincount(part, restarts & (sample == firsts)) > 0)[part]
    # A few single fish can fall into blocks by chance.
    large = np.bincount(group, counts) >= 6 * n_parts
    return (in_blocks & large)[group] & _mostly(together, group)
