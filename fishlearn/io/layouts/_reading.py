"""What a layout is given: the sheet, its roles and labels, and the user's choices."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from unicodedata import normalize

import numpy as np
import pandas as pd

from fishlearn._core._types import Flags, Floats, Ints
from fishlearn._utils._missing import is_missing_code
from fishlearn._utils._names import BRACKETS, plain
from fishlearn._utils._row_numbers import number_rows
from fishlearn.io.layouts._counts import rule_out_settings
from fishlearn.io.sheet._headers import counts_extra_fish, is_class, roles_of, unit_of
from fishlearn.io.sheet._not_fish import BareRows
from fishlearn.io.sheet._numbers import (
    is_blank,
    is_numeric,
    peek_numbers,
    peek_ranges,
    read_counts,
    read_lengths,
    read_numbers,
)
from fishlearn.io.sheet._roles import Roles
from fishlearn.io.sheet._sheet import Sheet
from fishlearn.io.sheet._words import peek_deaths, read_answers

_MOST_BARE = 0.1
_NO_FISH = frozenset(["nofish", "nofishcaught", "nonecaught", "nocatch", "nfc"])


def means_no_fish(label: object) -> bool:
    """Return whether a species' label is blank, or says that no fish was caught."""
    return plain(str(label)) in {"", "none", *_NO_FISH}


def _as_meant(label: str) -> str:
    """Return a label without its letter case, Unicode form or a final full stop."""
    folded = normalize("NFKC", label).casefold()
    return folded[:-1] if folded[-1:] == "." and folded[-2:-1].isalpha() else folded


@dataclass
class Reading:
    """A sheet that is being read. Rows with the same `labels` are one survey."""

    sheet: Sheet
    roles: Roles
    asked_by: Sequence[str]
    pooled: Sequence[str]
    passes: int | str | None
    starts: Sequence[str]  # the dates on which samples start, if the user gave them
    bare: BareRows
    covariates: Sequence[str]
    layout_given: bool
    labels: dict[str, np.ndarray] = field(default_factory=dict)
    line_label: str | None = None  # the label of line numbers, if the rows needed one
    sample: Ints | None = None  # of each row, from 0, if a survey has many rows

    def add_labels(self, names: Sequence[str]) -> None:
        """Add these columns to the labels, ignoring mere differences of typing."""
        for name in names:
            if self.is_a(name, "date"):
                self.sheet.fill_down(name)
            spellings: dict[str, str] = {}
            for text in self.sheet.distinct(name):
                first = spellings.setdefault(_as_meant(text), text)
                if first != text:
                    self.sheet.notes.append(
                        f"In column {name!r}, {text!r} was taken to be {first!r}."
                    )
            same = [spellings[_as_meant(text)] for text in self.sheet.distinct(name)]
            self.labels[name] = np.array(same, object)[self.sheet.columns[name].codes]
            if "" in spellings and len(spellings) > 1:
                self.sheet.note(
                    self.labels[name] == "",
                    f"row(s) have no {name!r}, and were kept apart from the others",
                )

    def group_numbers(self, names: Sequence[str] | None = None) -> Ints:
        """Return the number of each row's survey, in order of appearance."""
        names = list(self.labels) if names is None else names
        return number_rows((self.labels[name] for name in names), len(self.sheet))

    def is_a(self, name: str, *roles: str) -> bool:
        """Return whether a column has one of these roles, given or by its header."""
        given = {self.roles.given.get(role) for role in roles}
        return name in given or bool(roles_of(name) & set(roles))

    def labels_of(self, *roles: str) -> list[str]:
        return [name for name in self.labels if self.is_a(name, *roles)]

    def unused(self) -> list[str]:
        """Return the columns that have no role and are not labels."""
        return [name for name in self.roles.unused() if name not in self.labels]

    def counts(self, kinds: Ints, other_role: str = "count") -> Floats:
        """Return the number of fish in each row, which is 1 if no column gives it.

        `kinds` numbers what a count would be a count of, such as the fish of one pass.
        """
        sheet, roles, group = self.sheet, self.roles, self.group_numbers()
        lengths = roles.find("length")[:1]
        measured = sheet.columns[lengths[0]].filled() if lengths else None
        for role in ("count", other_role):
            rule_out_settings(roles, role, group, kinds)
            if not (name := roles.take(role)):
                continue
            if measured is None or not counts_extra_fish(name):
                return np.nan_to_num(read_counts(sheet, name, blanks=self.bare.empty))
            sheet.notes.append(f"Column {name!r} was added to the fish measured.")
            return np.nan_to_num(read_counts(sheet, name, blanks=True)) + measured
        empty = self.bare.empty | self.says_no_fish()
        if lengths:
            empty &= ~(np.nan_to_num(peek_numbers(sheet, lengths[0]), posinf=0) > 0)
        sheet.note(
            empty & ~self.bare.not_fished,
            "row(s) show that no fish was caught, and count for none",
        )
        self._doubt_bare_rows(self.bare.unsure & ~empty, group)
        return np.where(empty, 0.0, 1.0)

    def says_no_fish(self) -> Flags:
        """Return the rows with words such as 'no fish' in any cell."""
        sheet, says = self.sheet, np.zeros(len(self.sheet), bool)
        for name in sheet.columns.keys() - self.labels_of("site", "visit"):
            says |= sheet.find_words(name, lambda text: plain(text) in _NO_FISH)
        return says

    def _doubt_bare_rows(self, bare: Flags, group: Ints) -> None:
        many = (
            bare & (np.bincount(group, bare) > _MOST_BARE * np.bincount(group))[group]
        )
        if many.any() and (names := self.roles.find("length")):
            self.sheet.doubt(
                many,
                "Many rows have nothing but their sample, and were counted as fish "
                f"(line {self.sheet.some_lines(many)}). If they are empty rows of a "
                f"form, give where={names[0] + '!='!r}. If they are fish, add a column "
                "of counts.",
            )

    def removed(self) -> Flags:
        """Return which rows are of fish that died or were kept."""
        name = self.roles.take("removed") or self.roles.take("fate")
        if not name:
            return np.zeros(len(self.sheet), dtype=bool)
        deaths = peek_deaths(self.sheet, name)
        if (
            deaths.any()
            and "removed" in self.roles.given
            and "removed" not in roles_of(name)
        ):
            return deaths  # it is a column of remarks
        return read_answers(self.sheet, name, fates=True) == 1

    def bins(self) -> tuple[Floats, Floats]:
        """Return the ends of each row's bin. A bin with one number starts there."""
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

    def lengths(
        self, counts: Floats, fish: Ints | None = None
    ) -> dict[str, np.ndarray]:
        """Return the columns of `X`: the length of each row, if the sheet has it."""
        if self._has_class_from_zero() or (
            self.roles.has_bins()
            and ("lower" in self.roles.given or not self.roles.has("length", "lower"))
        ):
            self.sheet.notes.append("Each fish was given the middle length of its bin.")
            return {"length": np.mean(self.bins(), axis=0)}
        if not (name := self.roles.take("length")):
            return {}
        species = self.group_numbers(self.labels_of("species"))
        return {"length": read_lengths(self.sheet, name, species, counts, fish)}

    def _has_class_from_zero(self) -> bool:
        """Return whether the lengths are the lower ends of classes, the first at 0."""
        names = self.roles.find("length")
        if len(names) != 1 or self.roles.has("lower"):
            return False
        values = peek_numbers(self.sheet, names[0])
        ends = np.unique(values[np.isfinite(values)])
        if len(ends) < 2 or ends[0] != 0 or np.isnan(values).any():
            return False
        steps = ends / np.diff(ends).min()
        # Under a plain header, a 0 far below the rest is a code for 'not measured'.
        return np.allclose(steps, steps.round()) and bool(
            is_class(names[0]) or (steps[1] == 1 and len(ends) > 2 and ends[1] > 1)
        )

    def covariate(self, name: str) -> np.ndarray:
        """Return a column as numbers or as words, with NaN for a blank."""
        column = self.roles.used[f"covariate {name}"] = self.roles.column(name)
        if is_numeric(self.sheet, column):
            values = read_numbers(self.sheet, column)
            self.sheet.bad_cells(
                column,
                is_missing_code(values),
                "which looks like a code for a missing value. Give the real value, or "
                "leave the column out of the model.",
            )
            return values
        return self.sheet.convert(
            column, lambda text: np.nan if is_blank(text) else text, object
        )

    def unit(self) -> str | None:
        """Return the unit of the lengths, if the whole sheet has the same one."""
        header = self.roles.used.get("length") or self.roles.used.get("lower")
        names = self.roles.candidates("unit") if header else []
        if not names:
            beside = "".join(BRACKETS.findall(self.roles.used.get("pass 1", "")))
            return unit_of(header or f"length {beside}")
        name = self.roles.used["unit"] = names[0]
        units = pd.Series(self.sheet.convert(name, str.lower, object))
        usual = units.groupby(self.group_numbers()).transform("first")
        self.sheet.bad_cells(
            name,
            (units != usual).to_numpy(),
            "unlike the rest of its survey. Convert to one unit.",
        )
        return unit_of(f"length ({units[0]})") if units.nunique() == 1 else None
