"""Gather what a sheet says of each site, and find the labels that separate sites."""

import numpy as np
import pandas as pd

from fishlearn._core._types import Ints
from fishlearn._utils._row_numbers import count_distinct, number_rows
from fishlearn.io.layouts._reading import Reading
from fishlearn.io.sheet._headers import has_word, is_incidental, roles_of
from fishlearn.io.sheet._numbers import (
    could_be_number,
    is_blank,
    is_numeric,
    peek_numbers,
)
from fishlearn.io.sheet._sheet import MARGIN, Sheet

_KINDS_OF_FISH = "age stage lifestage cohort sex origin".split()
# These may describe the fish, as in 'size class', or the site, as in 'habitat class'.
_CLASSES = "class size".split()
_PLACE_WORDS = "habitat stream site reach unit channel river lake stratum".split()
_KINDS = [*_KINDS_OF_FISH, *_CLASSES, "gear"]


def site_table(reading: Reading) -> tuple[pd.DataFrame, Ints]:
    """Return each site's labels and constant columns, and the site of each row."""
    of_fish = _labels_of_fish(reading)
    labels = [n for n in reading.labels if n != reading.line_label and n not in of_fish]
    others = _other_columns(reading)
    site = reading.group_numbers(labels)
    if reading.line_label:
        kind = reading.group_numbers(of_fish)
        site = _tell_sites_apart(site, kind, [codes for _, codes in others.values()])
    first_rows = np.unique(site, return_index=True)[1]
    table = {
        name: pd.Series(reading.labels[name][first_rows], dtype=object)
        for name in labels
    }
    for name, (values, codes) in others.items():
        filled = codes >= 0
        of_site = np.full(len(first_rows), -1)
        of_site[site[filled]] = codes[filled]
        if filled.any() and np.array_equal(of_site[site[filled]], codes[filled]):
            table[name] = pd.Series(np.where(of_site >= 0, values[of_site], np.nan))
    return pd.DataFrame(table, pd.RangeIndex(len(first_rows))), site


def pooled_sites(reading: Reading, site: Ints, *, rows_are_surveys: bool) -> Ints:
    """Return the number that each row's site would have if no sites were pooled."""
    sheet = reading.sheet
    of_fish = [name for name in reading.pooled if _is_of_fish(reading, name)]

    def parts_sites(name: str) -> bool:
        if name in of_fish or has_word(name, ["gear"]) or is_incidental(name):
            return False
        # Pooled dates are those of one survey, unless each row is a whole survey.
        return rows_are_surveys or not reading.is_a(name, "visit", "date", "sample")

    keys = [_comparable_values(sheet, n)[1] for n in reading.pooled if parts_sites(n)]
    unpooled = number_rows([site, *keys], len(sheet))
    if not (rows_are_surveys and reading.pooled):
        return unpooled
    kinds = [reading.group_numbers(_labels_of_fish(reading))]
    kinds += [
        sheet.columns[name].codes for name in reading.pooled if not parts_sites(name)
    ]
    others = [codes for _, codes in _other_columns(reading).values()]
    return _tell_sites_apart(unpooled, number_rows(kinds, len(sheet)), others)


def names_a_place(header: str) -> bool:
    return has_word(header, _PLACE_WORDS)


def _is_of_fish(reading: Reading, name: str) -> bool:
    """Return whether a column's header says that it holds kinds of fish."""
    is_class = has_word(name, _CLASSES) and not names_a_place(name)
    return reading.is_a(name, "species") or has_word(name, _KINDS_OF_FISH) or is_class


def _labels_of_fish(reading: Reading) -> list[str]:
    """Return the labels that divide the fish of one visit, and not the visits.

    Beside those that a header names, a label such as the family goes with the species.
    """

    def n_distinct(*names: str) -> int:
        return reading.group_numbers(names).max()

    visit = reading.labels_of("site", "visit", "date", "sample")
    kinds = [name for name in reading.labels if _is_of_fish(reading, name)]
    return [
        name
        for name in reading.labels
        if reading.is_a(name, "species")
        or (
            name != reading.line_label
            and not has_word(name, ["gear"])
            and n_distinct(*visit, name) > n_distinct(*visit)
            and n_distinct(*visit, *kinds, name) == n_distinct(*visit, *kinds)
        )
    ]


def _other_columns(reading: Reading) -> dict[str, tuple[np.ndarray, Ints]]:
    """Return the `_comparable_values` of the columns that may describe a site."""
    used = reading.roles.used
    covariates = [used[role] for role in used if role.startswith("covariate ")]
    return {
        name: _comparable_values(reading.sheet, name)
        for name in [*reading.roles.unused(), *covariates]
        if (name not in reading.labels or name == reading.line_label)
        and name != MARGIN
        and "remark" not in roles_of(name)
    }


def _comparable_values(sheet: Sheet, name: str) -> tuple[np.ndarray, Ints]:
    """Return a column's distinct values, and each row's position in them or -1.

    A blank has -1. Words that differ only in letter case are one value. In a column of
    numbers, each word has a position of its own but the value NaN.
    """
    column = sheet.columns[name]
    # The first test spares a column of many names from being parsed.
    parse = column.holds_numbers or any(map(could_be_number, column.texts[:1000]))
    if parse and is_numeric(sheet, name):
        numbers = peek_numbers(sheet, name, whole=True)
        codes, values = pd.factorize(np.where(np.isinf(numbers), np.nan, numbers))
        if (is_word := np.isinf(numbers)).any():
            words, distinct = pd.factorize(column.codes[is_word])
            codes[is_word] = len(values) + words
            values = np.append(values, np.full(len(distinct), np.nan))
        return values, codes
    folded = [None if is_blank(text) else text.casefold() for text in column.texts]
    codes = pd.factorize(np.array(folded, object))[0]
    distinct, first = np.unique(codes, return_index=True)
    return np.array(column.texts, object)[first[distinct >= 0]], codes[column.codes]


def _tell_sites_apart(site: Ints, species: Ints, columns: list[Ints]) -> Ints:
    """Return each row's site, after splitting sites until none has a species twice.

    They are split by as few columns as will do, because a column such as mean weight
    would also split a site by species. Rows that no column tells apart go in order.
    """
    n_rows = len(site)

    def merit(split: Ints) -> tuple[int, bool]:
        # Of columns that do equally well, prefer one that does not number every row.
        return count_distinct([split, species], n_rows), split.max() + 1 < n_rows

    while columns and (n_apart := merit(site)[0]) < n_rows:
        best = max((number_rows([site, codes], n_rows) for codes in columns), key=merit)
        if merit(best)[0] == n_apart:
            break
        site = best
    repeat = pd.Series(site).groupby([site, species]).cumcount()
    return number_rows([site, repeat], n_rows)


def separating_labels(reading: Reading) -> list[str]:
    """Return the labels across which sites must not share a capture probability."""
    species = reading.labels_of("species")
    asked = set(map(reading.roles.column, reading.asked_by))
    places_and_times = reading.labels_of("site", "visit", "date", "sample")

    def separates(name: str) -> bool:
        if name not in asked:
            # A label of unknown meaning may be a gear, an age or a species.
            harmless = name == reading.line_label or is_incidental(name)
            is_file = reading.sheet.columns.get(name) is reading.sheet.files
            return not (harmless or is_file or name in places_and_times)
        # To ask for each site apart is only to name the sites.
        n_named = reading.group_numbers([*species, name]).max()
        return not (
            reading.is_a(name, "site") and n_named == reading.group_numbers().max()
        )

    return [name for name in reading.labels if name in species or separates(name)]


def species_labels(reading: Reading) -> list[str]:
    """Return the labels of kinds of fish or of gear, which no model or total joins."""
    sheet = reading.sheet
    return [
        name
        for name in reading.labels
        if reading.is_a(name, "species")
        or (has_word(name, _KINDS) and len(sheet.columns[name].values) > 1)
    ]
