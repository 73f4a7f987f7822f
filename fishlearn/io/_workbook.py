"""Read the rows of an xlsx workbook."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

from python_calamine import CalamineWorkbook

from fishlearn.base._errors import DataError
from fishlearn.io._headers import header_score
from fishlearn.io._limits import MAX_CELLS, MAX_UNPACKED, check_limit
from fishlearn.io._sheet import TITLE_ROWS, Row, list_some

_FILLED_CELL = re.compile(
    rb"""[<:]c\s[^<>]*?\br=["']([A-Za-z]+)(\d{1,12})["'][^<>]*?(?<!/)>"""
)
_DAMAGED = (
    "The file is not an xlsx workbook, or is damaged. Save it again as xlsx or CSV."
)


def workbook_rows(
    raw: bytes, sheet: str | None, named: Sequence[str], notes: list[str]
) -> Iterator[Row]:
    _check_size(raw)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        names = [name for name in book.sheet_names if sheet in (None, name)]
        tables = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in names
        }
    except (KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a panic in the Rust reader is not an Exception
        raise DataError(_DAMAGED) from error
    if not tables:
        raise DataError(
            f"The workbook has no sheet {sheet!r}. It has "
            f"{list_some(book.sheet_names, 20)}."
        )
    filled = [name for name in tables if tables[name]] or names[:1]
    likely = [
        name
        for name in filled
        if any(
            header_score(map(_text, row), named)[0] > 1
            for row in tables[name][:TITLE_ROWS]
        )
    ] or filled
    if len(likely) > 1:
        raise DataError(
            f"The sheets {list_some(map(repr, likely), 20)} could each hold the data. "
            "Choose with --sheet."
        )
    if len(filled) > 1:
        notes.append(f"Sheet {likely[0]!r} was read, and the others were not.")
    return (
        (line, list(map(_text, row))) for line, row in enumerate(tables[likely[0]], 1)
    )


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        # A spreadsheet keeps 15 digits, so a longer history or tag is no longer whole.
        return f"{cell:.15g}" if abs(cell) < 1e15 else f"{cell:.14E}"
    return cell.isoformat(" ") if isinstance(cell, datetime) else str(cell)


def _check_size(raw: bytes) -> None:
    """The reader holds a sheet as a full rectangle, so one stray cell can make it
    huge."""
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            members = archive.infolist()
            check_limit(
                sum(member.file_size for member in members),
                MAX_UNPACKED,
                "unpacked bytes",
            )
            if not any(member.filename.endswith("workbook.xml") for member in members):
                raise DataError(_DAMAGED)
            for member in members:
                n_rows, n_columns, rest = 0, 0, b""
                with archive.open(member) as file:
                    while chunk := file.read(1 << 22):
                        if found := _FILLED_CELL.findall(rest + chunk):
                            n_rows = max(n_rows, *(int(row) for _, row in found))
                            n_columns = max(
                                n_columns,
                                *map(_column_number, {letters for letters, _ in found}),
                            )
                        rest = chunk[-200:]
                check_limit(
                    n_rows * n_columns,
                    MAX_CELLS // 4,
                    "cells up to a sheet's last filled one",
                )
    except (
        zipfile.BadZipFile,
        zlib.error,
        NotImplementedError,
        RuntimeError,
        EOFError,
        OSError,
        ValueError,
    ) as error:
        raise (error if isinstance(error, DataError) else DataError(_DAMAGED)) from None


def _column_number(letters: bytes) -> int:
    return sum(
        (letter - 64) * 26**place
        for place, letter in enumerate(letters.upper()[:8][::-1])
    )
