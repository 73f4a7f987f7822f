"""The rows and columns of cells that every format is turned into."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from fishlearn._core._types import Flags, Floats, Ints

Row = tuple[int, list[str]]  # its line in the file, and its cells
# Counts the cells of a row that name a measurement, and those that name a label.
HeaderScore = Callable[[Iterable[str]], tuple[int, int]]
TITLE_ROWS = 100  # the header is looked for in this many rows
NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
UNCOMPUTED = "a formula with no saved value"
# What a spreadsheet shows in place of a value.
ERROR = re.compile(rf"#N/A|#[A-Z/0]{{3,8}}[!?]|Err:\d+|\((\w+: )?{UNCOMPUTED}\)")


@dataclass
class Column:
    """The distinct values of a column, and for each row the position of its value.

    So a value is parsed once, however many rows have it. The values are text, except
    that a DataFrame's numbers stay numbers until their text is needed.
    """

    values: np.ndarray
    codes: Ints
    # The values as numbers, for each decimal mark that they have been parsed with.
    parsed: dict[str, Floats] = field(default_factory=dict)

    @classmethod
    def from_texts(cls, texts: Iterable[str], codes: Ints) -> "Column":
        """Return a column in which texts that differ only in spacing are one value."""
        known: dict[str, int] = {}
        merged = [known.setdefault(tidy(text), len(known)) for text in texts]
        return cls(np.array(list(known), object), np.array(merged, np.int32)[codes])

    @classmethod
    def constant(cls, text: str, n_rows: int) -> "Column":
        return cls(np.array([text], object), np.zeros(n_rows, np.int32))

    @property
    def holds_numbers(self) -> bool:
        return self.values.dtype.kind != "O"

    @cached_property
    def texts(self) -> list[str]:
        """The text of each distinct value."""
        if self.values.dtype.kind == "f":
            return list(map(float_text, self.values))
        return list(map(str, self.values.tolist()))

    @cached_property
    def words(self) -> Ints:
        """The positions of the values that are text, and more than digits."""
        if self.holds_numbers:
            return np.empty(0, np.intp)
        return np.flatnonzero([not text.isdigit() for text in self.values])

    def filled(self) -> Flags:
        """Return whether each row has anything in its cell."""
        empty = np.isnan(self.values) if self.holds_numbers else self.values == ""
        return ~empty[self.codes]

    def select(self, rows: Flags) -> "Column":
        """Return the column of these rows, without the values that they lack."""
        codes, used = pd.factorize(self.codes[rows])
        return Column(self.values[used], codes.astype(np.int32))


def tidy(cell: str) -> str:
    """Return the text with single spaces between its words, and none round them."""
    return " ".join(cell.replace("\u200b", "").split())


def float_text(value: float | np.floating) -> str:
    """Return every digit of a float, with no point if it is whole, or '' for NaN."""
    if value != value:
        return ""
    if not float(value).is_integer():
        return str(value)
    # A float this large has lost digits. The exponent shows that a tag was rounded.
    rounded = abs(float(value)) >= (2**24 if isinstance(value, np.float32) else 2**53)
    return f"{value:.16E}" if rounded else str(int(value))
