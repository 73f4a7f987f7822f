"""Sheets of counts: a row for each site, size class, occasion or period."""

import numpy as np
import pandas as pd

from fishlearn._core._types import Floats, Ints
from fishlearn.base._errors import DataError
from fishlearn.io._headers import roles_of
from fishlearn.io._mixed_surveys import check_bins_apart, check_dates
from fishlearn.io._numbers import is_numeric, peek_numbers, read_counts, read_numbers
from fishlearn.io._reading import Reading, Table
from fishlearn.io._words import peek_dates, read_order


def _label_each_row(reading: Reading) -> Ints:
    """Where every row is a survey, each column of words helps to name it."""
    sheet = reading.sheet
    reading.add_labels(
        [
            name
            for name in reading.roles.unused()
            if name not in reading.labels
            and name not in reading.pooled
            and "remark" not in roles_of(name)
            and (roles_of(name) & {"date", "sample"} or not is_numeric(sheet, name))
        ]
    )
    if not reading.pooled and len(np.unique(reading.group_numbers())) < len(sheet):
        name = "line" if "line" not in reading.labels else "line in file"
        reading.labels[name] = sheet.lines.astype(str).astype(object)
    return np.arange(len(sheet))


def read_removal(reading: Reading) -> Table:
    names = reading.roles.take_passes()
    X = {
        f"pass {k}": read_counts(reading.sheet, name, blanks=True)
        for k, name in enumerate(names, 1)
    }
    return Table(_label_each_row(reading), X)


def _second_sample(reading: Reading, blanks: bool) -> dict[str, Floats]:
    roles = reading.roles
    caught, recaptured = (
        read_counts(reading.sheet, name, blanks=blanks)
        for name in (roles.need("caught", "unmarked"), roles.need("recaptured"))
    )
    if "caught" not in roles.used:
        caught = caught + np.nan_to_num(recaptured)
    return {"caught": caught, "recaptured": recaptured}


def _recapture_counts(reading: Reading) -> dict[str, Floats]:
    sheet, name = reading.sheet, reading.roles.need("marks")
    for dead in reading.roles.candidates("removed"):
        sheet.bad_cells(
            dead,
            peek_numbers(sheet, dead) > 0,
            f"but {name!r} must count only the fish released alive. See that it does, "
            "give --column removed= and add the dead to the estimate.",
        )
    return {"marked": read_counts(sheet, name)} | _second_sample(reading, blanks=False)


def read_petersen(reading: Reading) -> Table:
    X = _recapture_counts(reading)
    return Table(_label_each_row(reading), X)


def read_bins(reading: Reading) -> Table:
    sheet, (lower, upper) = reading.sheet, reading.bins()
    check_bins_apart(reading, lower, upper)
    if not reading.roles.pass_columns():
        return Table(
            np.arange(len(sheet)),
            {"lower": lower, "upper": upper} | _recapture_counts(reading),
        )
    names = reading.roles.take_passes()
    catches = np.column_stack([read_counts(sheet, name, blanks=True) for name in names])
    group = reading.group_numbers()
    made = pd.DataFrame(~np.isnan(catches)).groupby(group).transform("any").to_numpy()
    made_later = np.logical_or.accumulate(made[:, ::-1], axis=1)[:, ::-1]
    for k, name in enumerate(names):
        sheet.bad_cells(
            name,
            np.isnan(catches[:, k]) & made_later[:, k],
            "but that pass was made. Write 0 for no fish.",
        )
    rows, passes = np.nonzero(catches > 0)
    y = removal_histories(passes, made[rows].sum(axis=1))
    return Table(
        rows, {"length": ((lower + upper) / 2)[rows]}, y, catches[rows, passes]
    )


def removal_histories(passes: Ints, n_passes: Ints) -> np.ndarray:
    which, pairs = pd.MultiIndex.from_arrays([passes, n_passes]).factorize()
    return np.array([("0" * k + "x").ljust(n, "0") for k, n in pairs], dtype=object)[
        which
    ]


def _in_time(reading: Reading) -> Ints:
    """The rows in order of time, or as they stand if nothing gives it."""
    sheet = reading.sheet
    name = reading.roles.take("sample") or reading.roles.take("date")
    if not name:
        if sites := [n for n in reading.pooled if reading.is_a(n, "site")]:
            raise DataError(
                f"Pooling {sites[0]!r} would run one site's samples on from another's. "
                "Add the sites' counts for each sample, or leave out --pool."
            )
        sheet.notes.append("The rows were taken to be in order of time.")
        return np.arange(len(sheet))
    order = read_order(sheet, name)
    check_dates(reading, order)
    order = order + np.nan_to_num(peek_dates(sheet, name)) % 1
    sheet.bad_cells(
        name,
        pd.DataFrame({"group": reading.group_numbers(), "order": order})
        .duplicated()
        .to_numpy(),
        "as in an earlier row. If a column separates the two, name it with --by; if "
        "they are successive samples, number them in a column called sample.",
    )
    return np.argsort(order, kind="stable")


def read_schnabel(reading: Reading) -> Table:
    sheet, roles = reading.sheet, reading.roles
    X = _second_sample(reading, blanks=True)
    released, marks = roles.take("released"), None
    if released:
        X["released"] = read_counts(sheet, released, blanks=True)
    elif name := roles.take("marks"):
        marks = read_counts(sheet, name, blanks=True)
    elif name := roles.take("removed"):
        dead = np.nan_to_num(read_counts(sheet, name, blanks=True))
        sheet.bad_cells(name, dead > X["caught"], "more than were caught. Correct it.")
        X["released"] = X["caught"] - dead
    rows = _in_time(reading)
    X = {role: values[rows] for role, values in X.items()}
    if marks is not None:
        by_group = pd.Series(marks[rows]).groupby(reading.group_numbers()[rows])
        at_large = not np.nan_to_num(by_group.head(1)).any()
        new = -by_group.diff(-1).to_numpy() if at_large else marks[rows]
        X["released"] = new + np.nan_to_num(X["recaptured"])
        meaning = (
            "marks at large before each sample"
            if at_large
            else "fish newly marked in each sample"
        )
        sheet.notes.append(f"Column {name!r} was read as the {meaning}.")
    return Table(rows, X)


def read_depletion(reading: Reading) -> Table:
    sheet, roles = reading.sheet, reading.roles
    effort = read_numbers(sheet, roles.need("effort"))
    names = roles.given_lists.get("catch") or list(
        filter(None, [roles.take("catch") or roles.take("count")])
    )
    rows = _in_time(reading)
    if not names:
        others = [
            name
            for name in roles.unused()
            if name not in reading.labels and is_numeric(sheet, name)
        ]
        raise DataError(
            "No column was recognised as the catch. Name it, or one for each species, "
            f"as in --column 'catch={','.join(others) or 'NAME'}'."
        )
    roles.used |= {
        f"catch {k}": name
        for k, name in enumerate(names, 1)
        if name not in roles.used.values()
    }
    catch = np.concatenate([read_numbers(sheet, name)[rows] for name in names])
    species = (
        np.repeat(np.array(names, dtype=object), len(rows)) if len(names) > 1 else None
    )
    rows = np.tile(rows, len(names))
    return Table(rows, {"catch": catch, "effort": effort[rows]}, species=species)
