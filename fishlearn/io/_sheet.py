"""A table of text cells, with what has been noted and found wrong in it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from fishlearn._core._types import Flags, Ints

Row = tuple[int, list[str]]  # its line in the file, and its cells


def list_some(items: Iterable[Any], most: int = 5) -> str:
    items = list(items)
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + rest


@dataclass
class Sheet:
    """Each column is its different texts, and which of them each row has, so that a
    text is parsed once. A fault spoils only the survey that its row belongs to."""

    lines: Ints
    columns: dict[str, tuple[list[str], Ints]]
    decimal_comma: bool = False
    notes: list[str] = field(default_factory=list)
    faults: list[tuple[Ints, Callable[[int], str]]] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.lines)

    def distinct(self, name: str) -> list[str]:
        return self.columns[name][0]

    def convert(self, name: str, parse: Callable[[str], Any], dtype: Any) -> np.ndarray:
        texts, which = self.columns[name]
        return np.array([parse(text) for text in texts], dtype=dtype)[which]

    def text(self, name: str) -> np.ndarray:
        return self.convert(name, str, object)

    def cell(self, name: str, row: int) -> str:
        texts, which = self.columns[name]
        return texts[which[row]]

    def fault(self, bad: Flags, describe: Callable[[int], str]) -> None:
        if np.any(bad):
            self.faults.append((np.flatnonzero(bad), describe))

    def bad_cells(self, name: str, bad: Any, problem: str) -> None:
        def describe(row: int) -> str:
            text = self.cell(name, row)
            shown = repr(text[:60]) if text else "blank"
            return f"Column {name!r} in line {self.lines[row]} is {shown}, {problem}"

        self.fault(bad, describe)

    def note(self, rows: Flags, what: str) -> None:
        """Note something about some rows. `what` follows their number."""
        if rows.any():
            lines = list_some(self.lines[rows])
            self.notes.append(f"{rows.sum():,} {what} (line {lines}).")

    def leave_out(self, rows: Flags, what: str) -> None:
        """Only before any fault is recorded, since those hold positions."""
        if not rows.any():
            return
        if what:
            self.note(rows, what)
        self.lines = self.lines[~rows]
        for name, (texts, which) in self.columns.items():
            which, used = pd.factorize(which[~rows])
            self.columns[name] = [texts[k] for k in used], which.astype(np.int32)
