"""Leave out the rows that are not data: comments, repeated headers and totals."""

import re
from collections.abc import Callable

import numpy as np

from fishlearn._core._types import Flags, Ints
from fishlearn.io._headers import roles_of
from fishlearn.io._numbers import peek_numbers
from fishlearn.io._sheet import Sheet

_TOTAL = re.compile(
    r"((\w+ )?(sub-?)?totals?|sum)( (catch|fish|all))?:?", re.IGNORECASE
)
# Headers of what a total would not add up.
_NOT_SUMMED = {"length", "lower", "upper", "date", "sample", "pass", "site", "visit"}


def leave_out_other_rows(sheet: Sheet, header: list[str]) -> None:
    def count(test: Callable[[str], bool]) -> Ints:
        return sum(
            (sheet.convert(name, test, bool) for name in sheet.columns),
            np.zeros(len(sheet), dtype=np.intp),
        )

    sheet.leave_out(count(bool) == 0, "")
    repeats = [
        sheet.convert(name, cell.__eq__, bool)
        for name, cell in zip(sheet.columns, header, strict=False)
    ]
    sheet.leave_out(
        np.all(repeats, axis=0), "row(s) repeat the header and were skipped"
    )
    first = next(iter(sheet.columns))
    sheet.leave_out(
        sheet.convert(first, lambda text: text.startswith("# "), bool)
        & (count(bool) == 1),
        "comment row(s) were skipped",
    )
    totals = np.zeros(len(sheet), dtype=bool)
    for name in sheet.columns:
        # In another column, 'total' may be the kind of a fish's length.
        if name == first or roles_of(name) & {"species", *_NOT_SUMMED}:
            found = sheet.convert(name, lambda t: bool(_TOTAL.fullmatch(t)), bool)
            totals |= found & (2 * found.sum() <= len(found))
    sheet.leave_out(totals, "row(s) of totals were skipped")
    sheet.leave_out(
        _sums_the_rest(sheet), "row adds up those above it, and was skipped"
    )


def _sums_the_rest(sheet: Sheet) -> Flags:
    last, matches = np.arange(len(sheet)) == len(sheet) - 1, []
    if len(sheet) < 4:
        return last & False
    for name in sheet.columns:
        values = peek_numbers(sheet, name, whole=True)
        if np.isfinite(values[-1]) and not roles_of(name) & _NOT_SUMMED:
            above = values[:-1][np.isfinite(values[:-1])]
            if above.sum() > above.max(initial=0):
                matches.append(values[-1] * (abs(above.sum() - values[-1]) < 1e-6))
    # Small counts can add up by chance.
    enough = np.count_nonzero(matches) >= max(2, len(matches) - 1) and max(matches) > 19
    return last & enough
