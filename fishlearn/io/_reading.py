"""What a layout is given, and what it gives back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fishlearn._core._types import Flags, Floats, Ints
from fishlearn.base._groups import number_rows
from fishlearn.io._headers import roles_of
from fishlearn.io._numbers import read_counts, read_lengths
from fishlearn.io._roles import Roles
from fishlearn.io._sheet import Sheet
from fishlearn.io._words import read_answers


class Table(NamedTuple):
    """`rows` are the sheet's rows that the results come from, one for each."""

    rows: Ints
    X: dict[str, np.ndarray]
    y: np.ndarray | None = None
    counts: Floats | None = None


@dataclass
class Reading:
    sheet: Sheet
    roles: Roles
    labels: dict[str, np.ndarray]
    asked_by: Sequence[str]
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
                self.sheet.note(
                    self.labels[name] == "",
                    f"row(s) have no {name!r}, and were kept apart from the others",
                )

    def group_numbers(self, names: Sequence[str] | None = None) -> Ints:
        """Which survey each row belongs to, in order of appearance."""
        names = list(self.labels) if names is None else names
        return number_rows((self.labels[name] for name in names), len(self.sheet))

    def labels_of(self, *roles: str) -> list[str]:
        given = {self.roles.given.get(role) for role in roles}
        return [n for n in self.labels if n in given or roles_of(n) & set(roles)]

    def counts(self) -> Floats:
        name = self.roles.take("count")
        return read_counts(self.sheet, name) if name else np.ones(len(self.sheet))

    def removed(self) -> Flags:
        name = self.roles.take("removed")
        if not name:
            return np.zeros(len(self.sheet), dtype=bool)
        return read_answers(self.sheet, name, fates=True) == 1

    def lengths(self, counts: Floats) -> dict[str, np.ndarray]:
        if not (name := self.roles.take("length")):
            return {}
        species = self.group_numbers(self.labels_of("species"))
        return {"length": read_lengths(self.sheet, name, species, counts)}
