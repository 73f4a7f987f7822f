"""Recognise how a sheet is laid out."""

from itertools import product

from fishlearn._utils._formatting import list_some
from fishlearn.base import DataError
from fishlearn.io.layouts._layout import Evidence
from fishlearn.io.layouts._registry import LAYOUT_NAMES, get_layout
from fishlearn.io.sheet._roles import Roles


def recognise(roles: Roles) -> str:
    """Return the name of the one layout that matches on the strongest evidence.

    Weaker evidence is not looked at after a match, because it can raise an error about
    columns that the match does not use, such as ambiguous dates. Headers that only
    suggest a role are tried last.
    """
    layouts = {name: get_layout(name) for name in LAYOUT_NAMES}
    strong, weakest = sorted(Evidence, reverse=True)[:-1], min(Evidence)
    for hints, evidence in [*product([False, True], strong), (True, weakest)]:
        roles.hints = hints
        matching = {
            name: f"{layout.description} (layout={name!r})"
            for name, layout in layouts.items()
            if layout.evidence == evidence and layout.matches(roles)
        }
        roles.hints = True
        if len(matching) > 1:
            readings = ", or as ".join(matching.values())
            raise DataError(f"The file can be read as {readings}. Say which.")
        if matching:
            return next(iter(matching))
    odd = list_some(roles.misfits())
    misfits = f"Some do not hold what their names suggest: {odd}. " if odd else ""
    raise DataError(
        "The layout was not recognised from the columns "
        f"{list_some(map(repr, roles.sheet.columns), 30)}. {misfits}Say what they "
        "hold, as in columns={'history': 'NAME'}, or columns={'sample': 'NAME', "
        "'tag': 'NAME'}, or columns={'sample': 'NAME', 'marked': 'NAME'}; or give "
        "`layout` to be told what is missing."
    )
