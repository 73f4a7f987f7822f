"""Put several files, or several sheets of a workbook, into one sheet."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from fishlearn._utils._formatting import list_some
from fishlearn._utils._names import plain
from fishlearn.base import DataError, pass_number
from fishlearn.io.formats._cells import Column
from fishlearn.io.sheet._headers import (
    GROUP_ROLES,
    counts_extra_fish,
    hinted_roles,
    is_incidental,
    is_trait,
    length_type,
    roles_of,
    unit_of,
)
from fishlearn.io.sheet._numbers import could_be_number, is_numeric
from fishlearn.io.sheet._sheet import MARGIN, Sheet

_ORDER = {"sample", "pass", "date"}
# A file with one of these holds whole surveys, and so is not one sample of a survey.
_WHOLE = {"history", "effort", "caught"}


def combine(parts: dict[str, Sheet], given: Mapping[str, str]) -> Sheet:
    """Return the rows of all the named parts, under one set of columns."""
    notes = [f"In {file!r}: {note}" for file in parts for note in parts[file].notes]
    roles = _RoleNames(given)
    tables = _align(parts, roles, notes)
    names = list(dict.fromkeys(name for table in tables.values() for name in table))
    sizes = [len(part) for part in parts.values()]
    alike = [set(table) - {MARGIN} for table in tables.values()]
    _check_counts_are_known(parts, tables, roles)
    for name in names:
        for file, table in tables.items():
            if name not in table:
                table[name] = _missing(name, file, tables, roles, notes)
    which = np.arange(len(parts), dtype=np.int32).repeat(sizes)
    sheet = Sheet(
        lines=np.concatenate([part.lines for part in parts.values()]),
        columns={n: _stack([table[n] for table in tables.values()]) for n in names},
        decimal_comma=all(part.decimal_comma for part in parts.values()),
        notes=notes,
        left_out=[
            rows._replace(lines=f"{rows.lines} of {file!r}")
            for file, part in parts.items()
            for rows in part.left_out
        ],
        line_note=max(part.line_note for part in parts.values()),
        files=Column(np.array(list(parts), object), which),
        files_are_alike=len({frozenset(table) for table in alike}) == 1,
        is_workbook=all(part.is_workbook for part in parts.values()),
    )
    for name in {name for part in parts.values() for name in part.merged} & set(names):
        sheet.merged[name] = np.concatenate(
            [
                part.merged.get(name, np.zeros(len(part), bool))
                for part in parts.values()
            ]
        )
    _number_the_files(sheet, parts, roles)
    if "file" not in map(plain, sheet.columns) and sheet.files:
        sheet.columns["file"] = sheet.files
    return sheet


class _RoleNames:
    """The roles of headers: as the user gave them, or else as they are named."""

    def __init__(self, given: Mapping[str, str]) -> None:
        self.given = given

    def __call__(self, name: str) -> set[str]:
        own = {
            role for role, other in self.given.items() if plain(other) == plain(name)
        }
        return own or set(roles_of(name) or hinted_roles(name)) - {"remark", "time"}


def _align(
    parts: dict[str, Sheet], roles: _RoleNames, notes: list[str]
) -> dict[str, dict[str, Column]]:
    """Return each part's columns, under the first name that each role or header had."""
    known: dict[str, str] = {}
    tables = {}
    for file, part in parts.items():
        renamed = {name: known.get(plain(name)) for name in part.columns}
        absent = [name for name in known.values() if name not in renamed.values()]
        new = [name for name, old in renamed.items() if old is None]
        for name in new:
            like = [old for old in absent if roles(old) & roles(name)]
            if (
                len(like) == 1
                and sum(bool(roles(n) & roles(like[0])) for n in new) == 1
            ):
                _check_same_measure(like[0], name, file, roles)
                renamed[name] = like[0]
                notes.append(f"In {file!r}, {name!r} was taken to be {like[0]!r}.")
        table: dict[str, Column] = {}
        for name, column in part.columns.items():
            old = renamed[name]
            table[old if old and old not in table else name] = column
        known = {plain(name): name for name in table} | known
        tables[file] = table
    return tables


def _check_same_measure(first: str, other: str, file: str, roles: _RoleNames) -> None:
    kinds = [{kind(first), kind(other)} - {None} for kind in (unit_of, length_type)]
    efforts = "effort" in roles(first)
    if efforts or ("length" in roles(first) and max(map(len, kinds)) > 1):
        raise DataError(
            f"{file!r} has {other!r} where the files before it have {first!r}. Convert "
            "them to one measure, under one header."
        )


def _check_counts_are_known(
    parts: dict[str, Sheet], tables: dict[str, dict[str, Column]], roles: _RoleNames
) -> None:
    """Refuse a file of unmeasured fish whose counts may have been missed."""
    found = {file: set().union(*map(roles, table)) for file, table in tables.items()}
    if "count" in roles.given or not any("length" in own for own in found.values()):
        return
    for file, part in parts.items():
        if found[file] & {"length", "count", "catch", "tag"}:
            continue
        for name in part.columns:
            is_own = sum(name in table for table in tables.values()) == 1
            is_known = roles(name) or is_incidental(name) or is_trait(name)
            if is_own and not is_known and is_numeric(part, name):
                raise DataError(
                    f"{file!r} has no lengths, but has numbers in {name!r}. If they "
                    f"count fish, give columns={{'count': {name!r}}}. If each row is "
                    "one fish, give columns={'count': ''}."
                )


def _missing(
    name: str,
    file: str,
    tables: dict[str, dict[str, Column]],
    roles: _RoleNames,
    notes: list[str],
) -> Column:
    """Return the column for a file that lacks it: blank, unless the others tell it."""
    table = tables[file]
    n_rows = len(next(iter(table.values())).codes)
    if roles(name) & {"count", "catch"}:
        notes.append(f"{file!r} has no {name!r}, so each of its rows is one fish.")
        measured = counts_extra_fish(name) and any("length" in roles(n) for n in table)
        return Column.constant("0" if measured else "1", n_rows)
    kind = roles(name) & set(GROUP_ROLES)
    if not kind:
        return Column.constant("", n_rows)
    # A blank label would set these fish apart from the rest of their survey.
    other = next(other for other in tables.values() if name in other)
    shared = [n for n in table if n in other and roles(n) & set(GROUP_ROLES)]
    keys = [n for n in shared if roles(n) & kind] or shared

    def labels(columns: dict[str, Column], n_rows: int) -> pd.Series:
        texts = [np.array(columns[n].texts, object)[columns[n].codes] for n in keys]
        return pd.Series(list(zip(*texts, strict=True)) if keys else [()] * n_rows)

    codes = other[name].codes
    pairs = pd.DataFrame({"key": labels(other, len(codes)), "code": codes})
    pairs = pairs.drop_duplicates()
    if pairs["key"].duplicated().any():
        raise DataError(
            f"{file!r} has no column {name!r}, which separates the surveys of the "
            f"other files ({list_some(other[name].texts, 3)}). Add it."
        )
    code_of, texts = dict(pairs.to_numpy().tolist()), [*other[name].texts, ""]
    found = [code_of.get(key, -1) for key in labels(table, n_rows)]
    notes.append(f"{file!r} has no {name!r}, which was taken from the other files.")
    whole = Column.from_texts(texts, np.array(found, np.int32))
    return whole.select(np.ones(n_rows, dtype=bool))


def _stack(columns: list[Column]) -> Column:
    starts = np.cumsum([0, *(len(column.values) for column in columns)])
    codes = [
        c.codes % len(c.values) + at for c, at in zip(columns, starts, strict=False)
    ]
    texts = (text for column in columns for text in column.texts)
    return Column.from_texts(texts, np.concatenate(codes))


def _number_the_files(sheet: Sheet, parts: dict[str, Sheet], roles: _RoleNames) -> None:
    """Make the files the samples, if no column of theirs gives the sample."""
    assert sheet.files is not None
    found = {role for name in sheet.columns for role in roles(name)}
    if found & _WHOLE or sum(bool(pass_number(name)) for name in sheet.columns) > 1:
        return
    if "passes" in roles.given or {"m", "r"} <= set(map(plain, sheet.columns)):
        return
    orders = [
        name
        for name, column in sheet.columns.items()
        if roles(name) & _ORDER and (roles_of(name) or not _are_numbers(column))
    ]
    file = sheet.files.codes
    for name in orders:
        if np.bincount(file, sheet.columns[name].filled()).all():
            return
    for name in orders:
        values = pd.Series(sheet.columns[name].codes)[sheet.columns[name].filled()]
        if "date" not in roles(name):
            if (values.groupby(file[values.index]).nunique() > 1).any():
                raise DataError(
                    f"Only some of the files have {name!r}. Add it to the others."
                )
            del sheet.columns[name]
    role = "sample" if found & {"tag", "marked"} else "pass"
    numbers = np.array([str(k + 1) for k in range(len(parts))], object)
    sheet.columns[f"{role} (file)"] = Column(numbers, file)
    sheet.notes.append(
        f"Each file is one {role}, in the order given: {list_some(parts, 10, repr)}."
    )


def _are_numbers(column: Column) -> bool:
    """Return whether a column has only numbers and times of day, and so no dates."""
    return all(could_be_number(text.replace(":", "") or "0") for text in column.texts)
