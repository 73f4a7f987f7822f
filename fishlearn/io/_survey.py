"""Read a field data file into what the estimators take."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from fishlearn.base._errors import DataError
from fishlearn.base._histories import MAX_PASSES
from fishlearn.base._validation import check_choice, check_flag, check_whole
from fishlearn.io._formats import open_sheet
from fishlearn.io._layouts import LAYOUTS, recognise
from fishlearn.io._reading import Reading, Table
from fishlearn.io._roles import Roles, spoken
from fishlearn.io._sheet import Sheet, list_some


@dataclass(frozen=True, repr=False, eq=False)
class Survey:
    """What :func:`read_survey` found. The tables are indexed by line in the file.

    Attributes
    ----------
    X : DataFrame
    y, sample_weight : Series or None
        The arguments of an estimator's ``fit``. A missing length stays NaN.
    groups : DataFrame
        Species, site and such for each row of `X`; it may have no columns.
    layout : str
    columns : dict
        The column that was used for each role.
    unit : str or None
        That of the lengths, if their header gives one.
    notes : list of str
        All that was assumed or left out.
    rejected : DataFrame
        With ``strict=False``, the labels and ``message`` of each group with a fault.
    """

    X: pd.DataFrame
    y: pd.Series | None
    sample_weight: pd.Series | None
    groups: pd.DataFrame
    layout: str
    columns: dict[str, str]
    unit: str | None
    notes: list[str]
    rejected: pd.DataFrame

    def __repr__(self) -> str:
        n_groups = len(self.groups.drop_duplicates()) if self.groups.shape[1] else 1
        title = f"<Survey: {len(self.X):,} rows in {n_groups:,} group(s)>"
        return "\n".join([title, *self.notes])


def read_survey(
    path: str | PathLike[str],
    *,
    layout: str | None = None,
    columns: Mapping[str, str] | None = None,
    by: str | Sequence[str] = (),
    pool: str | Sequence[str] = (),
    passes: int | str | None = None,
    covariates: Sequence[str] = (),
    groups: Sequence[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    strict: bool = True,
) -> Survey:
    """Read a field data file, as ``fishlearn estimate`` does.

    Parameters
    ----------
    path : path-like
        A CSV, TSV, xlsx or Program MARK ``.inp`` file.
    layout : str, optional
        By default it is recognised from the headers and values.
    columns : dict, optional
        The column for a role, as in ``{"length": "FL"}``; ``""`` for none.
    by : str or list of str, optional
        More columns that separate populations. Species, site and year already do.
    pool : str or list of str, optional
        Columns that should not separate them.
    passes : int or "recorded", optional
        The number of passes, where the file cannot show it; or that each site had only
        those that it has rows for.
    covariates : list of str, optional
        More columns to put in `X`. For an ``.inp`` file, the names of all its
        covariates.
    groups : list of str, optional
        The names of the groups of an ``.inp`` file.
    sheet : str, optional
        The sheet of a workbook.
    encoding : str, optional
    strict : bool, default=True
        If false, a group with a bad cell goes to ``rejected`` and the rest are read.

    Returns
    -------
    Survey

    Raises
    ------
    DataError
        If the file is unreadable, has a bad cell or can be read in two ways.
    """
    if layout is not None:
        check_choice(layout, "layout", LAYOUTS)
    if passes not in (None, "recorded"):
        passes = check_whole(passes, "passes", 2, MAX_PASSES)
    by, pool = (
        [names] if isinstance(names, str) else list(names) for names in (by, pool)
    )
    columns = dict(columns or {})
    named = [
        part for name in [*columns.values(), *by] for part in name.split(",") if part
    ]
    table = open_sheet(
        Path(path), [*named, *covariates], encoding, sheet, groups, covariates
    )
    roles = Roles(table, columns)
    layout = layout or recognise(roles)
    reading = Reading(table, roles, {}, by, list(map(roles.column, pool)), passes)
    reading.add_labels(roles.group_columns(by, [*pool, *covariates]))
    found = LAYOUTS[layout].read(reading)
    if Path(path).suffix.lower() == ".inp":
        covariates = [name for name in roles.unused() if name not in reading.labels]
    if covariates and found.y is None:
        raise DataError(
            f"The {layout} layout has no rows of fish to take covariates. Leave them "
            "out."
        )
    for name in covariates:
        found.X.setdefault(name, reading.covariate(name)[found.rows])
    return _assemble(reading, found, layout, check_flag(strict, "strict"))


def _assemble(reading: Reading, table: Table, layout: str, strict: bool) -> Survey:
    sheet, group = reading.sheet, reading.group_numbers()
    unit = reading.unit()
    faults = _first_faults(sheet, group)
    if faults and strict:
        others = f" {len(faults) - 1:,} more group(s) have faults." * (len(faults) > 1)
        raise DataError(min(faults.values())[1] + others)
    if not len(table.rows) and not faults:
        raise DataError("Every count is 0, so the file holds no fish.")
    labels = pd.DataFrame(
        reading.labels, pd.Index(sheet.lines, name="line"), dtype=object
    )
    rejected = labels.iloc[[row for row, _ in faults.values()]].copy()
    messages = [message for _, message in faults.values()]
    rejected.insert(
        labels.shape[1], "message", np.array(messages, object), allow_duplicates=True
    )

    kept = ~np.isin(group[table.rows], list(faults))
    groups = labels.iloc[table.rows[kept]]
    if table.species is not None:
        groups = groups.assign(catch_of=table.species[kept])
        rejected.insert(labels.shape[1], "catch_of", "")
    y, counts = (
        None if values is None else pd.Series(values[kept], groups.index, name=name)
        for name, values in (("history", table.y), ("count", table.counts))
    )
    return Survey(
        X=pd.DataFrame(
            {k: values[kept] for k, values in table.X.items()}, groups.index
        ),
        y=y,
        sample_weight=counts,
        groups=groups,
        layout=layout,
        columns=reading.roles.used,
        unit=unit,
        notes=[*_describe(reading, layout), *sheet.notes],
        rejected=rejected,
    )


def _first_faults(sheet: Sheet, group: np.ndarray) -> dict[int, tuple[int, str]]:
    """For each group with a fault, the row and description of its first."""
    faults: dict[int, tuple[int, str]] = {}
    for rows, describe in sheet.faults:
        spoiled, first, counts = np.unique(
            group[rows], return_index=True, return_counts=True
        )
        for number, row, count in zip(
            spoiled.tolist(), rows[first].tolist(), counts, strict=True
        ):
            if number not in faults:
                rest = f" {count - 1:,} more row(s) have such a fault." * bool(
                    count > 1
                )
                faults[number] = row, describe(row) + rest
    return faults


def _describe(reading: Reading, layout: str) -> list[str]:
    used = list_some(
        (f"{spoken(role)}={name}" for role, name in reading.roles.used.items()), 12
    )
    notes = [f"Layout: {layout} ({LAYOUTS[layout].description}).", f"Columns: {used}."]
    if reading.labels:
        notes.append(f"Separate estimates for each {', '.join(reading.labels)}.")
    if unused := [
        name for name in reading.roles.unused() if name not in reading.labels
    ]:
        notes.append(
            f"Not used: {list_some(unused, 15)}. If one of these separates "
            "populations, name it with --by."
        )
    return notes
