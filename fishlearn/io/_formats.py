"""Open a file of any format as a sheet of text."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from fishlearn.base._errors import DataError
from fishlearn.base._names import BRACKETS
from fishlearn.io._delimited import split_rows
from fishlearn.io._headers import MILLIMETRES, unit_of
from fishlearn.io._inp import parse_inp
from fishlearn.io._numbers import is_numeric, read_numbers
from fishlearn.io._rows import build_sheet
from fishlearn.io._sheet import Sheet
from fishlearn.io._text import decode, read_bytes
from fishlearn.io._workbook import workbook_rows


def open_sheet(
    path: Path,
    named: Sequence[str],
    encoding: str | None = None,
    sheet: str | None = None,
    groups: Sequence[str] = (),
    covariates: Sequence[str] = (),
) -> Sheet:
    """`named` are columns that the user has named, and so help to find the header."""
    raw, inp = read_bytes(path), path.suffix.lower() == ".inp"
    notes: list[str] = []
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError(
            "This is an old or a password-protected workbook. Save it as plain xlsx or "
            "CSV."
        )
    if groups and not inp:
        raise DataError(
            "--groups names those of an .inp file. For a column, give --by."
        )
    if raw.startswith(b"PK\x03\x04"):
        return build_sheet(workbook_rows(raw, sheet, named, notes), named, notes)
    if sheet is not None:
        raise DataError("Only a workbook has sheets. Leave out --sheet.")
    text = decode(raw, encoding, notes)
    if inp:
        return _from_records(parse_inp(text, groups, covariates), notes)
    rows, delimiter = split_rows(text, named)
    table = build_sheet(rows, named, notes)
    table.decimal_comma = delimiter == ";"
    return table


def _from_records(records: pd.DataFrame, notes: list[str]) -> Sheet:
    if records.empty:
        raise DataError("Every count is 0, so the file holds no fish.")
    columns = {}
    for name in records.columns:
        which, values = pd.factorize(records[name])
        columns[name] = [str(value) for value in values], which
    sheet = Sheet(records.index.to_numpy(), columns, notes=notes)
    sheet.note(
        records["removed"].to_numpy(),
        "record(s) have a negative count: fish not released after their last capture",
    )
    return sheet


def read_standards(path: Path, unit: str | None) -> pd.DataFrame:
    """In `unit`, where that and their own are known."""
    sheet = open_sheet(path, ["stock", "quality"])
    columns = {
        name: read_numbers(sheet, name) if is_numeric(sheet, name) else sheet.text(name)
        for name in sheet.columns
    }
    for name, values in columns.items():
        own = unit_of(f"length {''.join(BRACKETS.findall(name))}")
        if own and unit and values.dtype.kind == "f":
            columns[name] = values * (MILLIMETRES[own] / MILLIMETRES[unit])
    for rows, describe in sheet.faults:
        raise DataError(f"In {path.name}: {describe(rows[0])}")
    return pd.DataFrame(columns, pd.Index(sheet.lines, name="line"))
