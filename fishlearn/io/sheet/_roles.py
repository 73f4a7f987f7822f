"""Decide which column plays each role."""

import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from fishlearn._utils._formatting import list_some
from fishlearn._utils._names import plain
from fishlearn.base import DataError, pass_number
from fishlearn.io.sheet._dates import is_dates, is_times
from fishlearn.io.sheet._fits import is_answers, misfit
from fishlearn.io.sheet._headers import (
    GROUP_ROLES,
    ROLES,
    has_word,
    hinted_roles,
    is_incidental,
    is_trait,
    roles_of,
)
from fishlearn.io.sheet._numbers import is_ranges
from fishlearn.io.sheet._series import numbered_series
from fishlearn.io.sheet._sheet import Sheet
from fishlearn.io.sheet._words import (
    is_mark_codes,
    is_some_mark_codes,
    named_passes,
    peek_answers,
    peek_order,
    rate_methods,
)

_NO_COLUMN = ""
_SUFFIX = re.compile(r"(?<=\d)[\W_]*[mcr]$", re.IGNORECASE)
_CODE_WORDS = ("mark", "capture", "fish")
_MOST_RECAPTURES_AT_FIRST = 0.15
_LETTERS = {
    "Mnm": ("marks", "caught", "recaptured"),
    "mcr": ("marks", "caught", "recaptured"),
    "mur": ("marks", "unmarked", "recaptured"),
    "nmr": ("caught", "recaptured", "released"),
    "nm": ("caught", "recaptured"),
    "cr": ("caught", "recaptured"),
}


def _from_letters(names: Collection[str]) -> dict[str, str]:
    """Return the roles of textbook symbols such as M, C and R, if a set is whole."""
    lower = {name.lower(): name for name in names}
    if {"n1", "n2", "m2"} <= lower.keys():  # Seber's symbols
        return {"marks": lower["n1"], "caught": lower["n2"], "recaptured": lower["m2"]}
    for letters, found in _LETTERS.items():
        known = {name: name for name in names} if letters == "Mnm" else lower
        if set(letters) <= known.keys():
            return {
                role: known[letter] for role, letter in zip(found, letters, strict=True)
            }
    return {}


def _with_suffixes(names: Collection[str]) -> list[list[tuple[int, str]]]:
    """Return the series of headers such as Pass1.M and Pass2.C, which have two uses."""
    bare = {name: _SUFFIX.sub("", name) for name in names}
    found = [(n[1], name) for name in names if (n := pass_number(bare[name]))]
    return [sorted(found)] if any(bare[name] != name for _, name in found) else []


def public_name(role: str) -> str:
    """Return the name by which the user knows a role."""
    return "marked" if role == "marks" else role


class Roles:
    """The columns that the user gave for roles, and guesses for the other roles.

    `used` records the column that was taken for each role, and `why` the reason for any
    whose header did not name it. With `hints`, a role that no header names may go to a
    column whose header only suggests it. The `labels` are never taken on a hint.
    """

    def __init__(
        self, sheet: Sheet, given: Mapping[str, str], labels: Sequence[str] = ()
    ) -> None:
        self.sheet, self.hints = sheet, True
        self.why: dict[str, str] = {}
        self._misfits: dict[tuple[str, str], str | None] = {}
        self._found: dict[str, str | None] = {}
        self._labels = set(map(self.column, labels))
        self.given: dict[str, str] = {}
        self.given_lists: dict[str, list[str]] = {}
        self._letters = _from_letters(sheet.columns)
        self.used: dict[str, str] = {}
        for role, name in given.items():
            if role == "passes" or (
                role == "catch" and "," in name and name not in sheet.columns
            ):
                self.given_lists[role] = [self.column(part) for part in name.split(",")]
            elif role in ROLES:
                self.given[role] = name and self.column(name)
            else:
                raise DataError(
                    f"{role!r} is not a role. The roles are {', '.join(ROLES)} and "
                    "passes."
                )

        if "marked" in self.given:  # a count in a sheet of tallies
            self.given["marks"] = self.given["marked"]
        if "pass" in self.given:
            self.given.setdefault("sample", self.given["pass"])

    def column(self, name: str) -> str:
        """Return the column that the user means, whatever its case and spacing."""
        if name in self.sheet.columns:
            return name
        close = [found for found in self.sheet.columns if plain(found) == plain(name)]
        if len(close) != 1:
            raise DataError(
                f"The file has no column {name!r}. Its columns are "
                f"{list_some(map(repr, self.sheet.columns), 30)}."
            )
        return close[0]

    def candidates(self, role: str) -> list[str]:
        """Return the given column, or the free ones whose header and values fit."""
        if role in self.used:
            return [self.used[role]]
        if role in self.given:
            return [self.given[role]] if self.given[role] != _NO_COLUMN else []
        # A column of tags can also show which fish were given one.
        shared = "given_mark" if role == "tag" else None
        chosen = [*self.given.items(), *self.used.items()]
        taken = {name for other, name in chosen if other != shared}
        taken = taken.union(*self.given_lists.values())
        free = [name for name in self.sheet.columns if name not in taken]
        for suggests in (self._is_named, self._is_shown, self._is_hinted):
            found = [
                name
                for name in free
                if suggests(role, name) and not self.misfit(role, name)
            ]
            if found:
                return found
        return []

    def suggested(self, role: str) -> list[str]:
        """Return the free columns that are named for a role, even if one has it."""
        others = {*self.given.values(), *self.used.values()}
        if self.given.get(role) == _NO_COLUMN:
            return []
        return [
            name
            for name in self.sheet.columns
            if self._is_named(role, name)
            and name not in others
            and not self.misfit(role, name)
        ]

    def _is_named(self, role: str, name: str) -> bool:
        return role in roles_of(name) or self._letters.get(role) == name

    def _is_shown(self, role: str, name: str) -> bool:
        """Return whether a column's values show its role, whatever its header."""
        if role == "marked":
            return is_mark_codes(self.sheet, name) and self._may_be_codes(name)
        return (
            role == "pass"
            and self.hints
            and not roles_of(name) & set(GROUP_ROLES)
            and bool(named_passes(self.sheet, name).any())
        )

    def _may_be_codes(self, name: str) -> bool:
        """Return whether M, U and R could be marks, and not mud, rock or the like."""
        others = (n for n in self.sheet.columns if roles_of(n) & {"tag", "history"})
        if any(others) or is_incidental(name) or is_trait(name):
            return False
        samples = [
            n for n in self.sheet.columns if "sample" in roles_of(n) and n != name
        ]
        if not samples or self.misfit("sample", samples[0]):
            return True
        order = peek_order(self.sheet, samples[0])
        again = peek_answers(self.sheet, name)[order == np.nanmin(order)] == 1
        return bool(again.mean() < _MOST_RECAPTURES_AT_FIRST)

    def _is_hinted(self, role: str, name: str) -> bool:
        if not self.hints or name in self._labels:
            return False
        is_codes = role == "marked" and has_word(name, ("code", "status"), _CODE_WORDS)
        if is_codes and is_some_mark_codes(self.sheet, name):
            return self._may_be_codes(name)
        if role == "time":
            return is_times(self.sheet, name) and has_word(
                name, ("time", "hour", "start")
            )
        if role not in hinted_roles(name):
            return False
        if role == "date":
            return is_dates(self.sheet, name)
        return role != "removed" or is_answers(self.sheet, name, fates=True)

    def misfit(self, role: str, name: str) -> str | None:
        """Return why a column's values do not fit a role, or None if they do."""
        if (role, name) not in self._misfits:
            filled = self.sheet.columns[name].filled().any()
            self._misfits[role, name] = (
                misfit(self.sheet, role, name, self.find) if filled else "it is empty"
            )
        return self._misfits[role, name]

    def rule_out(self, role: str, name: str, why: str) -> None:
        self._misfits[role, name] = why

    def refused(self, name: str) -> tuple[str, str] | None:
        """Return a role that a header names but its values do not fit, and why."""
        found = ((r, why) for (r, n), why in self._misfits.items() if n == name and why)
        return next(found, None)

    def find(self, *roles: str) -> list[str]:
        """Return the candidates for any of these roles, each once."""
        return list(dict.fromkeys(n for role in roles for n in self.candidates(role)))

    def assign(self, role: str, name: str, why: str) -> str:
        """Give a role to a column for a reason other than its header."""
        self.used[role], self.why[name] = name, why
        return name

    def has(self, *roles: str) -> bool:
        return all(role in self.given_lists or self.candidates(role) for role in roles)

    def has_bins(self) -> bool:
        return self.has("lower") or any(
            is_ranges(self.sheet, n) for n in self.candidates("length")
        )

    def take(self, role: str) -> str | None:
        """Return the one column for a role, or None, and record that it is used."""
        found = self.candidates(role)
        if len(found) > 1:
            # A column of fates is named under the role "removed".
            choice = {"removed" if role == "fate" else public_name(role): found[0]}
            raise DataError(
                f"Columns {found[0]!r} and {found[1]!r} could each be the "
                f"{public_name(role)}. Choose one, as in columns={choice}."
            )
        if found and not self._is_named(role, found[0]) and role not in self.used:
            shown = self._is_shown(role, found[0])
            why = "Its values show it." if shown else "The words of its header say so."
            self.why.setdefault(found[0], why)
        if found:
            self.used[role] = found[0]
        return self.used.get(role)

    def need(self, *roles: str) -> str:
        """Take the column of the first of these roles that has one, or raise."""
        for role in roles:
            if name := self.take(role):
                return name
        raise DataError(
            f"No column was recognised as the {public_name(roles[0])}. Name it, as in "
            f"columns={{{public_name(roles[0])!r}: 'NAME'}}. The columns are "
            f"{list_some(map(repr, self.sheet.columns), 30)}."
        )

    def pass_columns(self) -> list[str]:
        """Return the columns numbered from 1 under one stem, such as p1 and p2."""
        if "passes" in self.given_lists:
            return self.given_lists["passes"]
        stems: dict[str, list[tuple[int, str]]] = {}
        for name in self.sheet.columns:
            if (numbered := pass_number(name)) and name not in self.given.values():
                stems.setdefault(numbered[0], []).append((numbered[1], name))
        series = [sorted(found) for found in stems.values() if len(found) > 1]
        series = [s for s in series if not is_trait(s[0][1])] or series  # as of seconds
        if self.method_column():
            series = _with_suffixes(self.sheet.columns) or series
        if not series and self.hints and not self.find("sample", "history"):
            others = numbered_series(self.unused()).items()
            lengths = [names for stem, names in others if "length" in roles_of(stem)]
            series = [list(enumerate(names, 1)) for names in lengths[:1]]
        shown = [",".join(name for _, name in found) for found in series]
        if len(series) > 1:
            raise DataError(
                f"Either {shown[0]} or {shown[1]} could be the passes. Choose, as in "
                f"columns={{'passes': {shown[0]!r}}}."
            )
        if series and [k for k, _ in series[0]] != list(range(1, len(series[0]) + 1)):
            raise DataError(
                f"The columns {shown[0]} look like passes, but are not numbered 1, 2, "
                "3 in turn. Correct the header, or list the passes in order with "
                "columns={'passes': 'A,B,C'}."
            )
        return [name for _, name in series[0]] if series else []

    def method_column(self) -> str | None:
        """Return the column that names each row's method, such as 'Depletion'."""
        if "method" in self.given:
            return self.given["method"] or None
        if "method" not in self._found:
            rates = {
                name: rate_methods(self.sheet, name) for name in self.sheet.columns
            }
            best = max(sorted(rates), key=rates.__getitem__)
            self._found["method"] = best if rates[best] else None
        return self._found["method"]

    def take_passes(self) -> list[str]:
        names = self.pass_columns()
        if len(names) < 2:
            raise DataError(
                "No columns were recognised as passes. List two or more in order, as "
                "in columns={'passes': 'A,B,C'}."
            )
        self.used |= {f"pass {k}": name for k, name in enumerate(names, 1)}
        return names

    def group_columns(self, by: Sequence[str], pool: Sequence[str]) -> list[str]:
        """Return the columns that separate surveys, in the order of the sheet."""
        found = set(self.find(*GROUP_ROLES))
        chosen = (found - set(map(self.column, pool))) | set(map(self.column, by))
        return [name for name in self.sheet.columns if name in chosen]

    def misfits(self) -> list[str]:
        """Return an example from each column whose values do not fit its header."""
        return [
            f"{name!r} holds {max(self.sheet.distinct(name), key=len)[:30]!r}"
            for name in self.sheet.columns
            if (roles := roles_of(name))
            and not any(name in self.candidates(r) for r in roles)
        ]

    def unused(self) -> list[str]:
        return [name for name in self.sheet.columns if name not in self.used.values()]
