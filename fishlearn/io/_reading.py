"""What a layout is given, and what it gives back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from fishlearn._core._types import Flags, Floats, Ints
from fishlearn.base._names import plain
from fishlearn.base._row_numbers import number_rows
from fishlearn.io._headers import GROUP_ROLES, roles_of, unit_of
from fishlearn.io._numbers import (
    is_blank,
    is_numeric,
    peek_ranges,
    read_counts,
    read_lengths,
    read_numbers,
)
from fishlearn.io._roles import Roles
from fishlearn.io._sheet import Sheet
from fishlearn.io._words import read_answers

_NO_FISH = frozenset(["nofish", "nofishcaught", "nonecaught", "nocatch", "nfc"])


class Table(NamedTuple):
    """`rows` are the sheet's rows that the results come from, one for each."""

    rows: Ints
    X: dict[str, np.ndarray]
    y: np.ndarray | None = None
    counts: Floats | None = None
    species: np.ndarray | None = None  # where each had a column of its own


@dataclass
class Reading:
    sheet: Sheet
    roles: Roles
    labels: dict[str, np.ndarray]
    asked_by: Sequence[str]
    pooled: Sequence[str]
    passes: int | str | None

    def add_labels(self, names: Sequence[str]) -> None:
        """Spellings that differ only in letter case are one label."""
        for name in names:
            spellings: dict[str, str] = {}
            for text in self.sheet.distinct(name):
                first = spellings.setdefault(text.casefold(), text)
                if first != text:
                    self.sheet.notes.append(
                        f"In column {name!r}, {text!r} was taken to be {first!r}."
                    )
            same = {
                text: spellings[text.casefold()] for text in self.sheet.distinct(name)
            }
            self.labels[name] = self.sheet.convert(name, same.__getitem__, object)
            if "" in spellings and len(spellings) > 1:
                self._explain_blanks(name)

    def _explain_blanks(self, name: str) -> None:
        """A label may be written once above its rows, as it is in merged cells."""
        labels = self.labels[name]
        blank = labels == ""
        repeated = np.any((labels[1:] == labels[:-1]) & ~blank[1:])
        heading = self.is_a(name, *GROUP_ROLES, "date") or name in self.asked_by
        if not heading or blank[0] or repeated or blank.mean() < 0.4:
            what = f"row(s) have no {name!r}, and were kept apart from the others"
        else:
            self.labels[name] = labels[~blank][np.cumsum(~blank) - 1]
            what = f"blank(s) in {name!r} were given the label above them"
        self.sheet.note(blank, what)

    def group_numbers(self, names: Sequence[str] | None = None) -> Ints:
        """Which survey each row belongs to, in order of appearance."""
        names = list(self.labels) if names is None else names
        return number_rows((self.labels[name] for name in names), len(self.sheet))

    def is_a(self, name: str, *roles: str) -> bool:
        given = {self.roles.given.get(role) for role in roles}
        return name in given or bool(roles_of(name) & set(roles))

    def labels_of(self, *roles: str) -> list[str]:
        return [name for name in self.labels if self.is_a(name, *roles)]

    def counts(self, other_role: str = "count") -> Floats:
        sheet, roles = self.sheet, self.roles
        if name := roles.take("count") or roles.take(other_role):
            return read_counts(sheet, name)
        empty = np.zeros(len(sheet), dtype=bool)
        for name in sheet.columns:
            empty |= sheet.convert(name, lambda text: plain(text) in _NO_FISH, bool)
        sheet.note(empty, "row(s) say that no fish was caught, and count for none")
        return np.where(empty, 0.0, 1.0)

    def removed(self) -> Flags:
        name = self.roles.take("removed") or self.roles.take("fate")
        if not name:
            return np.zeros(len(self.sheet), dtype=bool)
        return read_answers(self.sheet, name, fates=True) == 1

    def bins(self) -> tuple[Floats, Floats]:
        """The ends of each row's length bin. A bin with one number starts there."""
        sheet, roles = self.sheet, self.roles
        ranges = not roles.has("lower") and roles.has_bins()
        name = roles.need("length") if ranges else roles.need("lower", "length")
        if ranges:
            lower, upper = peek_ranges(sheet, name)
            widths = (upper - lower)[np.isfinite(upper)]
            sheet.note(np.isinf(upper), "open bin(s) were given the widest bin's width")
            upper = np.where(np.isinf(upper), lower + widths.max(initial=0), upper)
        elif end := roles.take("upper"):
            lower, upper = read_numbers(sheet, name), read_numbers(sheet, end)
        else:
            lower = read_numbers(sheet, name)
            steps = np.diff(np.unique(lower[~np.isnan(lower)]))
            upper = lower + (steps.min() if len(steps) else 1)
            sheet.notes.append(
                f"Column {name!r} was read as the shortest length of each bin."
            )
        bad = ~((lower >= 0) & (upper > lower))
        sheet.bad_cells(
            name, bad, "but a bin needs two ends, the shorter first, as in 100-150."
        )
        return np.where(bad, 0, lower), np.where(bad, 1, upper)

    def lengths(self, counts: Floats) -> dict[str, np.ndarray]:
        if self.roles.has_bins() and (
            "lower" in self.roles.given or not self.roles.has("length", "lower")
        ):
            self.sheet.notes.append("Each fish was given the middle length of its bin.")
            return {"length": np.mean(self.bins(), axis=0)}
        if not (name := self.roles.take("length")):
            return {}
        species = self.group_numbers(self.labels_of("species"))
        return {"length": read_lengths(self.sheet, name, species, counts)}

    def covariate(self, name: str) -> np.ndarray:
        """Numbers or words, with NaN for a blank."""
        column = self.roles.used[f"covariate {name}"] = self.roles.column(name)
        if is_numeric(self.sheet, column):
            return read_numbers(self.sheet, column)
        return self.sheet.convert(
            column, lambda text: np.nan if is_blank(text) else text, object
        )

    def unit(self) -> str | None:
        """That of the lengths, if it is one for the whole sheet."""
        header = self.roles.used.get("length") or self.roles.used.get("lower")
        names = self.roles.candidates("unit") if header else []
        if not names:
            return unit_of(header or "")
        name = self.roles.used["unit"] = names[0]
        units = pd.Series(self.sheet.convert(name, str.lower, object))
        usual = units.groupby(self.group_numbers()).transform("first")
        self.sheet.bad_cells(
            name,
            (units != usual).to_numpy(),
            "unlike the rest of its survey. Convert to one unit.",
        )
        return unit_of(f"length ({units[0]})") if units.nunique() == 1 else None
