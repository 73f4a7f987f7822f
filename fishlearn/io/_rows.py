"""Find the header among a file's rows, and gather those below it into a sheet."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, islice, repeat

import numpy as np

from fishlearn._core._types import Ints
from fishlearn.base._errors import DataError
from fishlearn.base._names import plain
from fishlearn.io._headers import header_score, unit_of
from fishlearn.io._limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, check_limit
from fishlearn.io._other_rows import leave_out_other_rows
from fishlearn.io._sheet import Row, Sheet

TITLE_ROWS = 100
_CHUNK = 5_000
_UNIT_WORDS = frozenset(
    "mm cm in inches g kg lb h hr hours min sec fish count number units yesno "
    "yyyymmdd ddmmyyyy mmddyyyy".split()
)


def build_sheet(rows: Iterator[Row], named: Sequence[str], notes: list[str]) -> Sheet:
    start = list(islice((row for row in rows if "".join(row[1]).strip()), TITLE_ROWS))
    if not start:
        raise DataError("The file is empty. Give a header row and rows of data.")
    at = _find_header(start, named)
    header = [_tidy(cell) for cell in start[at][1]]
    if at:
        notes.append(
            f"The header is in line {start[at][0]}; the {at} row(s) above it were "
            "taken for a title."
        )
    body = start[at + 1 :]
    if body and _gives_units(body[0][1]):
        line, units = body.pop(0)
        notes.append(f"Line {line} was read as the units of the columns.")
        header = [
            f"{name} ({unit})" if unit_of(f"{name} ({unit})") else name
            for name, unit in zip(
                header, chain(map(plain, units), repeat("")), strict=False
            )
        ]
    width = max(i for i, cell in enumerate(header) if cell) + 1
    check_limit(width, MAX_COLUMNS, "columns")
    # One more column holds whatever lies beyond the header.
    lines, columns = _read_columns(chain(body, rows), width)
    names = [*_unique_names(header[:width]), ""]
    sheet = Sheet(lines, dict(zip(names, columns, strict=True)), notes=notes)
    leave_out_other_rows(sheet, header[:width])
    if not len(sheet):
        raise DataError(
            f"The file has no rows below its header in line {start[at][0]}. Give a "
            "header row and rows of data."
        )
    texts, which = sheet.columns.pop("")
    sheet.fault(
        np.array([bool(text) for text in texts])[which],
        lambda row: (
            f"Line {sheet.lines[row]} has {texts[which[row]][:60]!r} beyond the "
            "header's last column. Name every column in one header row, or put quotes "
            "round any cell that holds the delimiter."
        ),
    )
    for name in [name for name in sheet.columns if sheet.distinct(name) == [""]]:
        if name.startswith("column "):
            del sheet.columns[name]
    return sheet


def _tidy(cell: str) -> str:
    return " ".join(cell.replace("\u200b", "").split())


def _gives_units(cells: list[str]) -> bool:
    return set(map(plain, cells)) - {""} <= _UNIT_WORDS


def _find_header(start: list[Row], named: Sequence[str]) -> int:
    scores = [header_score(cells, named) for _, cells in start]
    filled = [sum(bool(cell.strip()) for cell in cells) for _, cells in start]
    numbers = [
        any(cell.strip().replace(".", "").isdigit() for cell in cells)
        for _, cells in start
    ]
    if not any(filled):
        raise DataError("The file is empty. Give a header row and rows of data.")
    usual = Counter(filled).most_common(1)[0][0]
    ranks = [
        (n >= min(usual, 2), max(score[0] - 2 * digits, 0), score[1], n >= usual)
        for score, n, digits in zip(scores, filled, numbers, strict=True)
    ]
    at = ranks.index(max(ranks))
    # Rows of numbers above it are data, whose header has names that we do not know.
    if any(numbers[i] and filled[i] >= max(usual, 2) for i in range(1, at)):
        at = next(i for i, n in enumerate(filled) if n >= usual)
    if not any(map(_tidy, start[at][1])):
        raise DataError(
            f"The header in line {start[at][0]} is blank. Name the columns."
        )
    return at


def _unique_names(header: list[str]) -> list[str]:
    names: list[str] = []
    for position, cell in enumerate(header, 1):
        name = cell or f"column {position}"
        while name in names:
            name += f" (column {position})"
        names.append(name)
    return names


def _read_columns(
    rows: Iterator[Row], width: int
) -> tuple[Ints, list[tuple[list[str], Ints]]]:
    known: list[dict[str, int]] = [{} for _ in range(width + 1)]
    parts: list[list[Ints]] = [[np.empty(0, np.int32)] for _ in known]
    lines: list[Ints] = [np.empty(0, np.int64)]
    n_rows = 0
    while chunk := list(islice(rows, _CHUNK)):
        chunk = [row for row in chunk if any(row[1])]
        n_rows += len(chunk)
        check_limit(n_rows, MAX_ROWS, "rows")
        check_limit(n_rows * width, MAX_CELLS, "cells")
        lines.append(np.array([line for line, _ in chunk], dtype=np.int64))
        table = [
            [*cells[:width], " ".join(cells[width:])]
            if len(cells) >= width
            else cells + [""] * (width + 1 - len(cells))
            for _, cells in chunk
        ]
        for seen, part, cells in zip(
            known, parts, zip(*table, strict=True), strict=False
        ):
            codes = [seen.setdefault(cell, len(seen)) for cell in cells]
            part.append(np.array(codes, dtype=np.int32))
    columns = []
    for seen, part in zip(known, parts, strict=True):
        tidy: dict[str, int] = {}
        merged = [tidy.setdefault(_tidy(cell), len(tidy)) for cell in seen]
        columns.append((list(tidy), np.array(merged, np.int32)[np.concatenate(part)]))
    return np.concatenate(lines), columns
