"""Say how a sheet was read, so that the user can check it."""

import numpy as np
import pandas as pd

from fishlearn._core._types import Flags
from fishlearn._utils._formatting import list_some
from fishlearn.io.layouts._mixed_surveys import find_dates
from fishlearn.io.layouts._reading import Reading
from fishlearn.io.layouts._registry import get_layout
from fishlearn.io.sheet._dates import show_day
from fishlearn.io.sheet._headers import GROUP_ROLES, has_word, is_incidental
from fishlearn.io.sheet._numbers import is_numeric
from fishlearn.io.sheet._roles import public_name
from fishlearn.io.sheet._sheet import LeftOut, Sheet

_NAMING_WORDS = (
    "id",
    "code",
    "type",
    "gear",
    "crew",
    "net",
    "habitat",
    "unit",
    "stratum",
)


def describe_reading(reading: Reading, layout: str) -> list[str]:
    """Return the notes that say how the sheet was read."""
    roles = reading.roles
    used = list_some(
        (f"{public_name(role)}={name}" for role, name in roles.used.items()), 12
    )
    description = get_layout(layout).description
    notes = [f"Layout: {layout} ({description}).", f"Columns: {used}."]
    if reading.labels:
        notes.append(f"Separate estimates for each {', '.join(reading.labels)}.")
    sheet = reading.sheet
    unused = [
        name for name in reading.unused() if sheet.columns[name] is not sheet.files
    ]
    if unused:
        notes.append(
            f"Not used: {list_some(unused, 15)}. If one of these separates "
            "populations, name it with `by`."
        )
    for name in unused:
        role, why = roles.refused(name) or ("", "")
        if role in ("length", "count", "tag") and why != "it is empty":
            notes.append(
                f"Column {name!r} was not read as the {role}, because {why}. To use "
                f"it, give columns={{{role!r}: {name!r}}}."
            )
    return notes


def role_table(reading: Reading) -> pd.DataFrame:
    """Return each column with its role, and the reason for it."""
    rows = [(name, *_role(reading, name)) for name in reading.sheet.columns]
    return pd.DataFrame(rows, columns=["column", "role", "why"], dtype=object)


def _role(reading: Reading, name: str) -> tuple[str, str]:
    roles = reading.roles
    named = {*roles.given.values(), *map(roles.column, reading.asked_by)}
    is_named = name in named.union(*roles.given_lists.values(), reading.covariates)
    why = "You named it." if is_named else roles.why.get(name)
    if used := [role for role, own in roles.used.items() if own == name]:
        shown = [
            "covariate" if r.startswith("covariate ") else public_name(r) for r in used
        ]
        return ", ".join(shown), why or "Its header names it, and its values fit."
    if name in reading.labels:
        kind = next((role for role in GROUP_ROLES if reading.is_a(name, role)), None)
        if kind:
            return kind, why or "Its header names it. Each value is estimated apart."
        return "label", why or "Each of its values is estimated apart."
    if name in reading.pooled:
        return "not used", "You pooled it."
    if why:
        return "not used", why
    if refused := roles.refused(name):
        return "not used", f"It is not the {public_name(refused[0])}: {refused[1]}."
    if name in roles.find("date"):
        return "not used", "Its dates only check the samples."
    if is_incidental(name):
        return "not used", "It is of remarks, people or conditions."
    return "not used", "It has no role in this layout."


def left_out_table(sheet: Sheet) -> pd.DataFrame:
    rows = [row._replace(why=f"They {row.why}.") for row in sheet.left_out]
    return pd.DataFrame(rows, columns=LeftOut._fields)


def sample_table(reading: Reading, kept: Flags) -> pd.DataFrame:
    """Return the rows and the dates of each sample at each site."""
    if reading.sample is None:
        return pd.DataFrame(columns=["sample", "rows", "first", "last"])
    names = [name for name in reading.labels if not reading.is_a(name, "species")]
    found = find_dates(reading, of_labels=True)
    rows = pd.DataFrame(
        {
            "place": reading.group_numbers(names),
            "sample": reading.sample + 1,
            "row": np.arange(len(kept)),
            "day": found[1] if found else np.nan,
        }
    )
    table = (
        rows[kept]
        .groupby(["place", "sample"])
        .agg(
            row=("row", "min"),
            rows=("row", "size"),
            first=("day", "min"),
            last=("day", "max"),
        )
        .reset_index()
    )
    labels = pd.DataFrame({name: reading.labels[name][table["row"]] for name in names})
    dates = {end: table[end].map(show_day) for end in ("first", "last")}
    return pd.concat([labels, table[["sample", "rows"]].assign(**dates)], axis=1)


def find_factors(reading: Reading) -> list[str]:
    """Return the covariates whose numbers only name things, as their headers show."""
    return [
        role.removeprefix("covariate ")
        for role, name in reading.roles.used.items()
        if role.startswith("covariate ")
        and is_numeric(reading.sheet, name)
        and (reading.is_a(name, *GROUP_ROLES) or has_word(name, _NAMING_WORDS))
    ]
