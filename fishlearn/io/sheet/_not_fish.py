"""Leave out the rows of a sheet of captures that are not part of the survey."""

import re
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np
import pandas as pd

from fishlearn._core._types import Flags, Ints
from fishlearn._utils._formatting import list_some
from fishlearn._utils._row_numbers import number_rows
from fishlearn.base import pass_number
from fishlearn.io.sheet._headers import GROUP_ROLES, is_incidental
from fishlearn.io.sheet._numbers import peek_numbers
from fishlearn.io.sheet._roles import Roles
from fishlearn.io.sheet._sheet import Sheet
from fishlearn.io.sheet._words import named_passes, peek_answers, peek_order

# A column that is filled for this share of the fish is one that every fish has.
_NEARLY_ALL = 0.9
_NUMBER_WORDS = "pass first second third fourth one two three four last final".split()


class BareRows(NamedTuple):
    """Rows that are kept although they say nothing of a fish."""

    empty: Flags  # each shows that a pass was made, and counts for no fish
    unsure: Flags  # each counts as a fish that was not measured
    not_fished: Flags  # each is also `empty`, and shows a visit that was not made


def leave_out_other_methods(roles: Roles) -> None:
    """Leave out rows such as 'Spot shock' in a column of 'Pass 1' and 'Pass 2'."""
    sheet = roles.sheet
    if roles.find("tag", "marked", "history", "recaptured") or (
        roles.has("effort", "catch")
    ):
        return
    names = roles.find("pass") or roles.find("sample")
    if not names and sum(bool(pass_number(name)) for name in sheet.columns) < 2:
        names = [name for name in sheet.columns if not is_incidental(name)]
        names = [name for name in names if name not in roles.find(*GROUP_ROLES)]
    name = next((name for name in names if named_passes(sheet, name).any()), None)
    if name is None:
        return

    def is_no_pass(text: str) -> bool:
        words = re.findall("[a-z]+", text.lower())
        mistyped = any(get_close_matches(w, _NUMBER_WORDS, cutoff=0.75) for w in words)
        return len(text) > 3 and bool(words) and not mistyped

    other = sheet.find_words(name, is_no_pass) & ~named_passes(sheet, name)
    other &= ~np.isfinite(peek_order(sheet, name))
    texts = list_some(pd.unique(sheet.text(name)[other]), show=repr)
    sheet.leave_out(other, f"belong to no pass: {name!r} is {texts}")


def leave_out_template_rows(roles: Roles) -> BareRows:
    """Leave out the rows of a form that were prepared but have no fish in them.

    Such a row lacks two things that the fish of its sample have. One that lacks only
    its length is a fish that was not measured. A sample with no other row keeps one, to
    show that it was made.
    """
    sheet = roles.sheet
    own = roles.find("tag", "recovery", "marked", "length", "count", "catch", "history")
    samples = roles.find("sample", "pass") or roles.find("date")
    none = np.zeros(len(sheet), dtype=bool)
    if not own or not (samples or roles.has("history")):
        return BareRows(none, none, none)
    marks = roles.find("marked")
    # A form may come with a no for the mark already in it.
    bare = ~np.any(
        [
            peek_answers(sheet, name) > 0 if name in marks else _has_value(roles, name)
            for name in own
        ],
        axis=0,
    )
    if set(own) <= set(marks):
        bare &= ~sheet.columns[own[0]].filled()
    if not bare.any() or bare.all():
        return BareRows(none, none, none)
    sample = _cells(sheet, samples[:1])
    labels = roles.find(*GROUP_ROLES, "date", "sample", "pass")
    places = roles.find("site", "visit")
    place = _cells(sheet, places)
    # A column with one value at each visit, such as its area, is not about the fish.
    others = {
        name
        for name in set(sheet.columns) - {*own, *labels}
        if _cells(sheet, [*places, name]).max() > place.max()
    }
    for name in others:
        bare &= ~_tells_of_a_fish(sheet, name, bare, sample)
    # A number or a species of its own is some sign of a fish.
    told = none.copy()
    species = [] if roles.find("tag", "marked") else roles.find("species")
    for name in others | {*species}:
        if len(sheet.columns[name].values) > 2 or name in species:
            told |= sheet.columns[name].filled()

    n_fish = np.bincount(sample, ~bare)
    n_lacking = np.zeros(len(sheet), np.intp)
    for name in {*own, *roles.find("species", "date", "sample", "pass")}:
        filled = _has_value(roles, name)
        share = np.bincount(sample, filled & ~bare) / np.maximum(n_fish, 1)
        share[n_fish == 0] = filled[~bare].mean()
        # Where only recaptures were measured, their tags are not those of every fish.
        if name in roles.find("tag", "recovery") and marks:
            new = filled & (peek_answers(sheet, marks[0]) != 1)
            share[np.bincount(sample, new) == 0] = 0
        n_lacking += ~filled & (share >= _NEARLY_ALL)[sample]
    template = bare & (n_lacking >= 2)
    # One sample's empty rows show what the like rows of the others are.
    if template.sum() > max(2, 0.05 * n_fish.sum()):
        template = bare & (n_lacking >= 1)

    cell = _cells(sheet, [*places, *samples[:1]])
    stays = template & (np.bincount(cell, ~template) == 0)[cell]
    if stays.any() and roles.has("pass") and not roles.find("tag", "marked"):
        has_pass = np.isfinite(peek_order(sheet, samples[0]))
        has_fish = (np.bincount(place, ~template) > 0)[place]
        is_first = ~pd.Series(cell).duplicated().to_numpy()
        # One row for each pass records a visit with no fish. A form has many rows, and
        # a table of counts has zeros.
        is_fishless = (np.bincount(place, ~(has_pass & is_first)) == 0)[place]
        is_fishless &= bool(roles.find("length"))
        is_named = np.all([sheet.columns[n].filled() for n in places], axis=0)
        not_fished = ~has_fish & ~is_fishless & is_named
        not_fished &= ~pd.Series(place).duplicated().to_numpy()
        stays &= has_pass & is_first & (has_fish | (is_fishless & is_named))
        stays |= not_fished
    else:
        stays = not_fished = none
    dropped = template & ~stays
    sheet.leave_out(dropped, "have no fish in them")
    unsure = bare & ~template & (n_lacking > 0) & ~told
    return BareRows(stays[~dropped], unsure[~dropped], not_fished[~dropped])


def _has_value(roles: Roles, name: str) -> Flags:
    """Return the rows with more than a blank, a dash, or a 0 for a tag or a length."""
    sheet, zero = roles.sheet, name in roles.find("tag", "length")
    filled = sheet.columns[name].filled()
    if sheet.columns[name].holds_numbers:
        return filled & ((peek_numbers(sheet, name) != 0) | (not zero))
    nothing = ["-", "--", "0" if zero else ""]
    return (
        filled
        & ~np.isin(sheet.columns[name].values, nothing)[sheet.columns[name].codes]
    )


def _cells(sheet: Sheet, names: list[str]) -> Ints:
    return number_rows((sheet.columns[name].codes for name in names), len(sheet))


def _tells_of_a_fish(sheet: Sheet, name: str, bare: Flags, sample: Ints) -> Flags:
    """Return the cells that a form would not have had before it was filled in."""
    column = sheet.columns[name]
    filled = column.filled()
    if not np.any(filled & bare):
        return filled
    value = number_rows([sample, column.codes], len(sheet))
    times, n_rows = np.bincount(value)[value], np.bincount(sample)[sample]
    is_serial = filled.mean() > _NEARLY_ALL and np.mean(times == 1) > _NEARLY_ALL
    on_every_bare_row = filled[bare].all() and bare.sum() > 2
    return filled & (2 * times <= n_rows) & (not is_serial and not on_every_bare_row)
