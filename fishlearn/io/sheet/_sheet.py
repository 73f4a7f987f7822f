"""A table of cells, with what has been noted and found wrong in it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from fishlearn._core._types import Flags, Ints
from fishlearn._utils._formatting import list_some
from fishlearn.io.formats._cells import Column

# The name of the column that holds whatever lies beyond the header.
MARGIN = "(margin)"


class LeftOut(NamedTuple):
    rows: int
    why: str
    lines: str


@dataclass
class Sheet:
    """Named columns, and the line in the file of each row.

    A fault is recorded with its rows, not raised, so that it spoils only their surveys.
    A doubt is a reading that may be wrong, and makes their estimates weak.
    """

    lines: Ints
    columns: dict[str, Column]
    decimal_comma: bool = False
    notes: list[str] = field(default_factory=list)
    faults: list[tuple[Ints, Callable[[int], str]]] = field(default_factory=list)
    doubts: list[tuple[Ints, str]] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    line_note: str = ""  # says what a line is, where the rows are not from a file
    files: Column | None = None  # the file or sheet of each row, if there are several
    files_are_alike: bool = False  # whether they have the same columns
    merged: dict[str, Flags] = field(default_factory=dict)  # cells that a merge filled
    is_workbook: bool = False

    def __len__(self) -> int:
        return len(self.lines)

    def distinct(self, name: str) -> list[str]:
        return self.columns[name].texts

    def convert(self, name: str, parse: Callable[[str], Any], dtype: Any) -> np.ndarray:
        """Return `parse` of the text of each row, calling it once for each text."""
        column = self.columns[name]
        return np.array([parse(text) for text in column.texts], dtype)[column.codes]

    def find_words(self, name: str, test: Callable[[str], Any]) -> Flags:
        """Return which rows pass a test that no number can pass."""
        column = self.columns[name]
        passes = np.zeros(len(column.values), dtype=bool)
        passes[column.words] = [
            bool(test(text)) for text in column.values[column.words]
        ]
        return passes[column.codes]

    def text(self, name: str) -> np.ndarray:
        return self.convert(name, str, object)

    def cell(self, name: str, row: int) -> str:
        return self.distinct(name)[self.columns[name].codes[row]]

    def line(self, row: int) -> str:
        """Return a row's line, and its file if there are several."""
        if self.files is None:
            return str(self.lines[row])
        return f"{self.lines[row]} of {self.files.texts[self.files.codes[row]]!r}"

    def some_lines(self, rows: Flags) -> str:
        """Return the lines of the first of these rows, for a message."""
        at = np.flatnonzero(rows)
        if self.files is None or not len(at) or np.ptp(self.files.codes[at]):
            return list_some(at, show=self.line)
        file = self.files.texts[self.files.codes[at[0]]]
        return f"{list_some(self.lines[at])} of {file!r}"

    def explain_lines(self, message: str) -> str:
        """Return a message that names a line, with any note on what a line is."""
        return f"{message} {self.line_note}".rstrip()

    def fault(self, bad: Flags, describe: Callable[[int], str]) -> None:
        """Record a fault in some rows. `describe` gives the message for one of them."""
        if np.any(bad):
            self.faults.append((np.flatnonzero(bad), describe))

    def survey_fault(self, bad: Flags, group: Ints, message: str) -> None:
        """Record a fault of the whole of each survey that has one of these rows."""
        rows = np.flatnonzero(bad)
        if len(rows):
            first = rows[np.unique(group[rows], return_index=True)[1]]
            self.faults.append((first, lambda _: message))

    def fill_down(self, name: str) -> None:
        """Fill in a label that is written once above its rows."""
        column = self.columns[name]
        filled, codes = column.filled(), column.codes
        repeated = np.any((codes[1:] == codes[:-1]) & filled[1:])
        if filled[0] and not repeated and filled.mean() <= 0.6:
            self.note(~filled, f"blank(s) in {name!r} were given the label above them")
            whole = Column(column.values, codes[filled][np.cumsum(filled) - 1])
            self.columns[name] = whole.select(np.ones(len(self), dtype=bool))

    def bad_cells(self, name: str, bad: Any, problem: str) -> None:
        """Record a fault in some cells. `problem` follows the cell's place and text."""

        def describe(row: int) -> str:
            text = self.cell(name, row)
            shown = repr(text[:60]) if text else "blank"
            return f"Column {name!r} in line {self.line(row)} is {shown}, {problem}"

        self.fault(bad, describe)

    def doubt(self, rows: Flags | bool, message: str) -> None:
        """Record that the surveys of these rows may have been read wrongly."""
        if np.any(rows):
            every = np.broadcast_to(rows, len(self))
            self.doubts.append((np.flatnonzero(every), message))

    def note(self, rows: Flags, what: str) -> None:
        """Note something about some rows. `what` follows their number."""
        if rows.any():
            self.notes.append(f"{rows.sum():,} {what} (line {self.some_lines(rows)}).")

    def note_left_out(self, rows: Flags, why: str) -> None:
        """Note that some rows count for nothing. `why` completes 'because they'."""
        if rows.any():
            self.note(rows, f"row(s) were left out because they {why}")
            self.left_out.append(LeftOut(int(rows.sum()), why, self.some_lines(rows)))

    def leave_out(self, rows: Flags, why: str = "") -> None:
        """Drop some rows. Call it before recording any fault, which holds positions."""
        if not rows.any():
            return
        if why:
            self.note_left_out(rows, why)
        self.lines = self.lines[~rows]
        files = self.files and self.files.select(~rows)
        self.columns = {
            name: files if files and column is self.files else column.select(~rows)
            for name, column in self.columns.items()
        }
        self.files = files
        self.merged = {name: cells[~rows] for name, cells in self.merged.items()}
