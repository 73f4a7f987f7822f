"""Choose a sheet of a workbook, and read its rows."""

import io
from collections.abc import Iterator, Sequence
from typing import NamedTuple
from zipfile import ZipFile

from fishlearn._utils._formatting import list_some
from fishlearn.base import DataError
from fishlearn.io.formats._cells import HeaderScore, Row
from fishlearn.io.formats._grid import Book, cell_text
from fishlearn.io.formats._limits import MAX_UNPACKED, check_limit
from fishlearn.io.formats._ods import OdsBook
from fishlearn.io.formats._xls import XlsBook
from fishlearn.io.formats._xlsx import XlsxBook

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


class WorkbookSheet(NamedTuple):
    rows: Iterator[Row]
    merged: dict[int, list[int]]  # the lines that a merged cell filled, by column


def is_workbook(raw: bytes) -> bool:
    return raw.startswith((_ZIP, _COMPOUND_FILE))


def workbook_sheets(
    raw: bytes, names: Sequence[str], score: HeaderScore, notes: list[str]
) -> list[WorkbookSheet]:
    """Return the sheets of these names, or else the one that seems to hold data."""
    try:
        book, sheets = _open(raw), []
        for name in names or [_choose_sheet(book, score, notes)]:
            if name not in book.hidden:
                raise DataError(
                    f"The workbook has no sheet {name!r}. It has "
                    f"{list_some(book.hidden, 20)}."
                )
            if book.hidden[name]:
                notes.append(f"Sheet {name!r}, which was read, is hidden.")
            grid = book.read(name)
            merged = grid.fill_merged()
            rows = (
                (row + 1, list(map(cell_text, cells)))
                for row, cells in sorted(grid.rows.items())
            )
            sheets.append(WorkbookSheet(rows, merged))
    except (DataError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a panic in the Rust reader is not an Exception
        raise DataError(
            "The file is not an xlsx, xls or ods workbook, or is damaged. Save it "
            "again as xlsx or CSV."
        ) from error
    return sheets


def _open(raw: bytes) -> Book:
    if raw.startswith(_COMPOUND_FILE):
        return XlsBook(raw)
    archive = ZipFile(io.BytesIO(raw))
    unpacked = sum(member.file_size for member in archive.infolist())
    check_limit(unpacked, MAX_UNPACKED, "unpacked bytes")
    if "content.xml" in archive.namelist():
        return OdsBook(archive)
    if not any(name.endswith("workbook.xml") for name in archive.namelist()):
        raise ValueError("another kind of archive")
    return XlsxBook(raw, archive)


def _choose_sheet(book: Book, score: HeaderScore, notes: list[str]) -> str:
    """Return the only visible sheet with a known header, or with anything at all."""
    names = list(book.hidden)
    if len(names) == 1:
        return names[0]
    starts = {name: rows for name, rows in book.starts(names).items() if rows}
    hidden = [name for name in starts if book.hidden[name]]
    filled = [name for name in starts if name not in hidden] or hidden or names[:1]

    def has_header(name: str) -> bool:
        return any(score(map(cell_text, row))[0] > 1 for row in starts.get(name, []))

    likely = list(filter(has_header, filled)) or filled
    if len(likely) > 1:
        raise DataError(
            f"The sheets {list_some(map(repr, likely), 20)} could each hold the data. "
            f"Choose with `sheet`, or read several as one survey, as in "
            f"sheet={likely[:2]!r}."
        )
    if len(starts) > 1:
        notes.append(f"Sheet {likely[0]!r} was read, and the others were not.")
    if unread := [name for name in hidden if name != likely[0]]:
        notes.append(
            f"Hidden, and not read: sheet {list_some(map(repr, unread))}. To read one, "
            "name it with `sheet`."
        )
    return likely[0]
