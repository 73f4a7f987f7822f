"""Recognise how a sheet is laid out."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fishlearn._core._types import Floats
from fishlearn.base._errors import DataError
from fishlearn.base._names import plain
from fishlearn.base._row_numbers import number_rows
from fishlearn.io import _tally_layouts as tallies
from fishlearn.io._capture_layouts import read_batch
from fishlearn.io._history_layout import read_histories
from fishlearn.io._numbers import peek_numbers
from fishlearn.io._pass_layout import read_passes
from fishlearn.io._reading import Reading, Table
from fishlearn.io._roles import Roles
from fishlearn.io._sheet import list_some
from fishlearn.io._tag_layout import read_tags


class Layout(NamedTuple):
    description: str
    read: Callable[[Reading], Table]


LAYOUTS = {
    "histories": Layout("a row for each fish, with its history", read_histories),
    "tags": Layout("a row for each capture, with tags", read_tags),
    "batch": Layout("a row for each capture, with batch marks", read_batch),
    "removal": Layout(
        "a row for each site, with its catch on each pass", tallies.read_removal
    ),
    "passes": Layout("removal, with a row for each fish and its pass", read_passes),
    "petersen": Layout(
        "a row for each site: marked, caught, recaptured", tallies.read_petersen
    ),
    "schnabel": Layout(
        "a row for each sample of a Schnabel census", tallies.read_schnabel
    ),
    "depletion": Layout(
        "a row for each period: catch and effort", tallies.read_depletion
    ),
    "bins": Layout("a row for each length bin, with counts", tallies.read_bins),
}


def recognise(roles: Roles) -> str:
    fitting = _fitting_layouts(roles)
    if len(fitting) > 1:
        one, two = fitting[:2]
        raise DataError(
            f"The file can be read as {LAYOUTS[one].description} (--layout {one}), or "
            f"as {LAYOUTS[two].description} (--layout {two}). Say which."
        )
    if not fitting:
        odd = list_some(roles.misfits())
        raise DataError(
            "The layout was not recognised from the columns "
            f"{list_some(map(repr, roles.sheet.columns), 30)}. "
            + f"Some do not hold what their names suggest: {odd}. "
            * bool(odd)
            + "Say what they hold, as in --column history=NAME, or --column "
            "sample=NAME with tag=NAME or marked=NAME; or give --layout to be told "
            "what is missing."
        )
    return fitting[0]


def _fitting_layouts(roles: Roles) -> list[str]:
    if roles.has("history") and "passes" not in roles.given_lists:
        return ["histories"]
    if roles.pass_columns():
        return _by_pass_values(roles)
    timed = roles.has("sample") or roles.has("date")
    if (
        roles.has("recaptured")
        and (roles.has("caught") or roles.has("unmarked"))
        and not roles.has("tag")
        and not _of_single_fish(roles)
    ):
        if roles.has("released", "marks") and not _rows_share_a_site(roles):
            return ["petersen", "schnabel"]
        if roles.has("released") or not roles.has("marks"):
            return ["schnabel"]
        if roles.has_bins() or roles.has("length"):
            return ["bins"]
        return (
            ["petersen", "schnabel"]
            if timed and _rows_share_a_site(roles)
            else ["petersen"]
        )
    if (
        timed
        and roles.has("tag")
        and ("marked" not in roles.given or "tag" in roles.given)
    ):
        return ["tags"]
    if timed and roles.has("marked"):
        # A clip beside removal passes may only tell hatchery fish from wild.
        clipped = plain(roles.candidates("marked")[0]).startswith(("clip", "finclip"))
        removal = roles.has("pass") and plain(roles.candidates("pass")[0]) == "pass"
        unsure = clipped and removal and "marked" not in roles.given
        return ["batch", "passes"] if unsure else ["batch"]
    if (
        roles.has("effort")
        and not roles.has("length")
        and (roles.has("catch") or roles.has("count") or not roles.has("pass"))
    ):
        return ["depletion"]
    return ["passes"] if roles.has("pass") else []


def _of_single_fish(roles: Roles) -> bool:
    """A count of fish beside a yes or no for their mark."""
    return roles.has("length", "marked") and not roles.has("marks")


def _rows_share_a_site(roles: Roles) -> bool:
    sheet = roles.sheet
    names = (
        roles.candidates("site")
        + roles.candidates("species")
        + roles.candidates("visit")
    )
    return bool(
        number_rows((sheet.text(name) for name in names), len(sheet)).max() + 1
        < len(sheet)
    )


def _like_lengths(values: Floats) -> bool:
    """Lists of lengths have gaps, and unlike catches do not fall from pass to pass."""
    filled = np.isfinite(values) & (values > 0)
    first, later = values[:, 0][filled[:, 0]], values[:, 1:][filled[:, 1:]]
    return bool(
        len(values) >= 6
        and not filled.all()
        and min(len(first), len(later)) > 0
        and values[filled].min() > 1
        and later.mean() > 0.7 * first.mean()
    )


def _by_pass_values(roles: Roles) -> list[str]:
    values = np.column_stack(
        [peek_numbers(roles.sheet, name, whole=True) for name in roles.pass_columns()]
    )
    rows_of_counts = np.any(np.isfinite(values) & (values > 1), axis=1)
    sized = roles.has_bins() or roles.has("length")
    if rows_of_counts.mean() > 0.05:
        if not sized and _like_lengths(values) and _rows_share_a_site(roles):
            raise DataError(
                f"The columns {list_some(map(repr, roles.pass_columns()))} seem to "
                "hold lengths, not catches: their numbers do not fall from pass to "
                "pass. Give each capture a row, with columns for its pass, its length "
                "and any tag. If they are catches, give --layout removal."
            )
        # At most one length to a site is its mean, or the length of its reach.
        return (
            ["bins"]
            if sized and _rows_share_a_site(roles) and len(values) > 1
            else ["removal"]
        )
    if sized or roles.has("count") or _rows_share_a_site(roles):
        return ["histories"]
    return ["removal", "histories"]
