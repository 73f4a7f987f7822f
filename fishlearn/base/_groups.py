"""Split rows into groups, do a job on each, and stack the tables that come back."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fishlearn._core._types import Ints
from fishlearn.base._errors import DataError, quietly
from fishlearn.base._parallel import run_batches
from fishlearn.base._row_numbers import number_rows

_MOST_IN_BATCH = 50


def split(labels: pd.DataFrame) -> tuple[pd.DataFrame, list[Ints]]:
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


def map_groups(
    job: Callable[..., Any],
    tables: Sequence[Any],
    rows: list[Ints],
    n_jobs: int | None,
    progress: bool,
) -> list[Any]:
    """job(*tables) on each group's rows. A DataError is returned, not raised."""
    size = min(_MOST_IN_BATCH, max(1, len(rows) // 16))

    def batches() -> Iterator[tuple[list[Any], list[int]]]:
        for start in range(0, len(rows), size):
            batch = rows[start : start + size]
            taken = np.concatenate(batch)
            yield [_take(table, taken) for table in tables], list(map(len, batch))

    return run_batches(
        partial(_run_batch, job),
        batches(),
        label="Estimating",
        total=len(rows),
        n_jobs=n_jobs,
        progress=progress,
    )


def _take(table: Any, rows: Any) -> Any:
    return None if table is None else table.iloc[rows]


def _run_batch(
    job: Callable[..., Any], batch: tuple[list[Any], list[int]]
) -> list[Any]:
    (tables, sizes), results, start = batch, [], 0
    for size in sizes:
        part, start = slice(start, start + size), start + size
        try:
            with quietly():
                results.append(job(*(_take(table, part) for table in tables)))
        except DataError as error:
            results.append(DataError(str(error)))  # without the frames that it holds
    return results


def bad_data_summary(message: str) -> pd.DataFrame:
    blank = dict.fromkeys(["handled", "abundance", "se", "low", "high"], np.nan)
    return pd.DataFrame([blank | {"status": "bad_data", "message": message}])


def stack(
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
