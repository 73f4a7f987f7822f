"""The layout with a row for each site, and a column that names its method."""

import numpy as np
import pandas as pd

from fishlearn._core._types import Floats
from fishlearn._utils._formatting import list_some
from fishlearn.base import DataError
from fishlearn.io.layouts._clues import has_pass_columns, passes_hold_catches
from fishlearn.io.layouts._layout import Evidence, Layout, SurveyArrays
from fishlearn.io.layouts._reading import Reading
from fishlearn.io.layouts._tallies import label_each_row
from fishlearn.io.sheet._numbers import read_counts
from fishlearn.io.sheet._roles import Roles
from fishlearn.io.sheet._words import method_kind

_RECAPTURE = {"marked": "marks", "caught": "caught", "recaptured": "recaptured"}


def _matches(roles: Roles) -> bool:
    name = roles.method_column()
    return (
        name is not None
        and "recapture" in map(method_kind, roles.sheet.distinct(name))
        and has_pass_columns(roles)
        and passes_hold_catches(roles)
        and not roles.has("length")
    )


def _read(reading: Reading) -> SurveyArrays:
    sheet, roles = reading.sheet, reading.roles
    if not (name := roles.method_column()):
        raise DataError(
            "No column was recognised as the method. Name it, as in "
            "columns={'method': 'NAME'}."
        )
    kind, names = sheet.convert(name, method_kind, object), roles.take_passes()
    passes = np.column_stack([read_counts(sheet, n, blanks=True) for n in names])
    tables = {"removal": {f"pass {k}": own for k, own in enumerate(passes.T, 1)}}
    if np.any(marking := kind == "recapture"):
        tables["recapture"] = _recapture_counts(reading, passes, marking)
    n_counts = np.isfinite(passes).sum(axis=1)
    sheet.bad_cells(
        name,
        (kind == "") & (n_counts > 1),
        "which does not say what its counts are. Write depletion or mark-recapture.",
    )
    unknown = (kind == "") & (n_counts < 2)
    others = list_some(pd.unique(sheet.text(name)[unknown]), show=repr)
    sheet.note_left_out(unknown, f"are of methods that give no estimate here: {others}")
    label_each_row(reading)
    roles.why[name] = "It names each row's method."
    kinds = pd.Series(kind).mask(unknown).groupby(reading.group_numbers())
    sheet.bad_cells(
        name,
        (kinds.transform("nunique") > 1).to_numpy(),
        "unlike others of its pool. Leave out `pool`.",
    )
    rows = np.flatnonzero(~unknown)
    if not len(rows):
        raise DataError(f"No row is of depletion or mark-recapture, only of {others}.")
    X = {
        column: np.where(kind == own, values, np.nan)[rows]
        for own, table in tables.items()
        if own in kind
        for column, values in table.items()
    }
    if not marking.any():
        return SurveyArrays("removal", rows, X)
    if "removal" not in kind:
        return SurveyArrays("recapture", rows, X)
    return SurveyArrays("mixed", rows, {"kind": kind[rows]} | X)


def _recapture_counts(
    reading: Reading, passes: Floats, marking: np.ndarray
) -> dict[str, Floats]:
    """Return M, C and R from their own columns, or else from the first passes."""
    sheet, roles = reading.sheet, reading.roles
    if roles.has(*_RECAPTURE.values()):
        return {
            column: read_counts(sheet, roles.need(role), blanks=~marking)
            for column, role in _RECAPTURE.items()
        }
    padded = np.pad(passes, ((0, 0), (0, 1)), constant_values=np.nan)
    sheet.fault(
        marking
        & (np.isnan(padded[:, :3]).any(axis=1) | (padded[:, 3:] > 0).any(axis=1)),
        lambda row: (
            f"Line {sheet.line(row)} is of mark-recapture, so its passes must be three "
            "counts: the fish marked, caught and recaptured. Correct it."
        ),
    )
    sheet.notes.append(
        "In rows of mark-recapture, the first three passes were read as the fish "
        "marked, caught and recaptured."
    )
    return dict(zip(_RECAPTURE, padded.T, strict=False))


LAYOUT = Layout(
    "a row for each site, with the name of its method",
    Evidence.NAMED_METHODS,
    _matches,
    _read,
)
