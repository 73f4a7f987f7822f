"""Keep the rows that meet the user's conditions, such as 'Season=Summer'."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from fishlearn._core._types import Flags
from fishlearn._utils._formatting import list_some
from fishlearn.base import DataError
from fishlearn.io.formats._cells import NUMBER, tidy
from fishlearn.io.sheet._dates import is_dates, is_same_day
from fishlearn.io.sheet._roles import Roles

Where = str | Sequence[str] | Mapping[str, Any]
_CONDITION = re.compile(r"(.+?)(!=|==?)(.*)", re.DOTALL)


class Condition(NamedTuple):
    column: str
    equal: bool
    value: str

    def __str__(self) -> str:
        return f"{self.column}{'=' if self.equal else '!='}{self.value}"


def parse_conditions(where: Where) -> list[Condition]:
    if isinstance(where, Mapping):
        return [
            Condition(column, True, tidy(str(value)))
            for column, values in where.items()
            for value in (values if isinstance(values, list | tuple) else [values])
        ]
    conditions = []
    for text in [where] if isinstance(where, str) else where:
        if not (isinstance(text, str) and (found := _CONDITION.fullmatch(text))):
            raise ValueError(
                "`where` takes COLUMN=VALUE or COLUMN!=VALUE, as in 'Season=Summer'; "
                f"got {text!r}."
            )
        conditions.append(Condition(found[1].strip(), found[2] != "!=", tidy(found[3])))
    return conditions


def _comparable(text: str) -> str | float:
    return float(text) if NUMBER.fullmatch(text) and len(text) < 16 else text.casefold()


def rows_that_fail(roles: Roles, conditions: Sequence[Condition]) -> Flags:
    """Return the rows to leave out. A column may equal any value given for it."""
    sheet, allowed = roles.sheet, dict[str, Flags]()
    fails = np.zeros(len(sheet), dtype=bool)
    for condition in conditions:
        name, value = roles.column(condition.column), _comparable(condition.value)
        texts = [_comparable(text) == value for text in sheet.distinct(name)]
        same = np.array(texts)[sheet.columns[name].codes]
        if not same.any() and is_dates(sheet, name):
            same = is_same_day(sheet, name, condition.value)
        if not same.any():
            message = (
                f"No row has {condition.value!r} in column {name!r}, which holds "
                f"{list_some(sheet.distinct(name), 12, repr)}."
            )
            if condition.equal:
                raise DataError(f"{message} Correct `where`.")
            sheet.notes.append(message)
        if condition.equal:
            allowed[name] = allowed.get(name, False) | same
        else:
            fails |= same
    for same in allowed.values():
        fails |= ~same
    if fails.all():
        raise DataError(f"No row meets {describe(conditions)}. Correct `where`.")
    return fails


def describe(conditions: Sequence[Condition]) -> str:
    return list_some(map(str, conditions), 10, repr)
