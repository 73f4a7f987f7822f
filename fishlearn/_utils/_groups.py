"""Split rows by their labels, and stack tables after their labels."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from fishlearn._core._types import Ints
from fishlearn._utils._row_numbers import number_rows


def split_groups(labels: pd.DataFrame) -> tuple[pd.DataFrame, list[Ints]]:
    """The groups in order of appearance, and the rows of each. A blank is a label."""
    number = number_rows(
        [labels.iloc[:, k] for k in range(labels.shape[1])], len(labels)
    )
    if not len(number):
        return labels, []
    rows = np.split(
        np.argsort(number, kind="stable"), np.cumsum(np.bincount(number))[:-1]
    )
    return labels.iloc[[group[0] for group in rows]].reset_index(drop=True), rows


def group_of_rows(rows: Sequence[Ints]) -> Ints:
    """Return the group of each row, given the rows of each group."""
    group = np.empty(sum(map(len, rows)), np.intp)
    if len(group):
        group[np.concatenate(rows)] = np.arange(len(rows)).repeat(list(map(len, rows)))
    return group


def stack_groups(
    labels: pd.DataFrame, tables: Sequence[pd.DataFrame], owners: Ints | None = None
) -> pd.DataFrame:
    """Each group's table, after its labels. A label never hides a result's column.

    `owners` is the group of each row, if the tables are not one for each group in turn.
    """
    if not tables:
        return labels.iloc[:0]
    results = pd.concat(tables, ignore_index=True)
    whole = {
        name
        for table in {tuple(t.columns): t for t in tables}.values()
        for name, dtype in table.dtypes.items()
        if dtype.kind == "i"
    }
    for name in whole:  # a group with no result leaves blanks among the counts
        if results[name].dtype.kind == "f" and not np.any(results[name] % 1 > 0):
            results[name] = results[name].astype("Int64")
    names: list[Any] = []
    for name in labels.columns:
        while name in results.columns or name in names:
            name = f"{name}_label"
        names.append(name)
    if owners is None:
        owners = np.repeat(np.arange(len(tables)), list(map(len, tables)))
    order = np.argsort(owners, kind="stable")
    parts = [labels.iloc[owners[order]].set_axis(names, axis=1), results.iloc[order]]
    return pd.concat([part.reset_index(drop=True) for part in parts], axis=1)
