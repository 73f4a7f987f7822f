"""Recognise how a sheet is laid out."""

from collections.abc import Callable
from typing import NamedTuple

from fishlearn.base._errors import DataError
from fishlearn.io._capture_layouts import read_batch
from fishlearn.io._history_layout import read_histories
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
        raise DataError(
            "The layout was not recognised from the columns "
            f"{list_some(map(repr, roles.sheet.columns), 30)}. Say what they hold, as "
            "in --column history=NAME, or --column sample=NAME with tag=NAME or "
            "marked=NAME."
        )
    return fitting[0]


def _fitting_layouts(roles: Roles) -> list[str]:
    if roles.has("history") or roles.pass_columns():
        return ["histories"]
    if roles.has("sample") or roles.has("date"):
        if roles.has("tag") and ("marked" not in roles.given or "tag" in roles.given):
            return ["tags"]
        if roles.has("marked"):
            return ["batch"]
    return []
