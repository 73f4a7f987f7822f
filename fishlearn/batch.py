"""Many surveys in one call."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from fishlearn._core._types import Ints
from fishlearn.base._errors import DataError, quietly, warn
from fishlearn.base._estimator import final_estimator, one_row
from fishlearn.base._groups import bad_data_summary, map_groups, split, stack
from fishlearn.base._statuses import overall_status
from fishlearn.base._validation import (
    check_flag,
    check_level,
    check_row_order,
    check_same_rows,
)
from fishlearn.counts._from_histories import TALLY_ESTIMATORS
from fishlearn.counts._sites import SiteEstimator

__all__ = ["estimate_by"]


def estimate_by(
    estimator: Any,
    X: Any,
    y: Any = None,
    *,
    by: Any,
    sample_weight: Any = None,
    n_jobs: int | None = None,
    level: float = 0.95,
    parts: bool = False,
    progress: bool = False,
) -> pd.DataFrame:
    """Fit an estimator to each group, and stack the summaries.

    Parameters
    ----------
    estimator : estimator, or a pipeline or search that ends in one
    X, y, sample_weight
        As for its ``fit``, with the rows of all the groups.
    by : str, list of str, array-like or DataFrame
        Columns of `X`, which are then left out of the fit; or a label for each row. A
        missing label makes a group of its own.
    n_jobs : int, optional
        Processes, through joblib and whichever backend is active.
    level : float, default=0.95
    parts : bool, default=False
        Give a row for each site, size group or stratum within a group, numbered in
        ``part``, in place of one for its total.
    progress : bool, default=False
        Show a progress bar on standard error.

    Returns
    -------
    DataFrame
        A row for each group, in order of appearance: its labels, then the summary. A
        group whose data are impossible has the status ``"bad_data"``.

    Examples
    --------
    >>> from fishlearn import ZippinRemoval
    >>> estimate_by(ZippinRemoval(), [[40, 18, 7], [187, 77, 35]], by=["up", "down"])[
    ...     ["group", "abundance", "status"]
    ... ]
      group  abundance status
    0    up       69.0     ok
    1  down      323.0     ok
    """
    job = partial(_summarise, estimator, check_level(level), check_flag(parts, "parts"))
    if sample_weight is not None and isinstance(estimator, TALLY_ESTIMATORS):
        raise ValueError("Tallies are already counts of fish. Leave out sample_weight.")
    check_row_order(X=X, y=y, sample_weight=sample_weight, by=by)
    table, labels = _separate(X, by)
    tables = [
        table,
        _aligned(y, "y", table),
        _aligned(sample_weight, "sample_weight", table),
    ]
    groups, rows = split(labels)
    together, summary = np.empty(0, dtype=np.intp), None
    if isinstance(estimator, SiteEstimator) and len(rows) == len(table) and not parts:
        together, summary = _in_one_call(estimator, table, level)
    apart = np.setdiff1d(np.arange(len(rows)), together)
    results = map_groups(job, tables, [rows[k] for k in apart], n_jobs, progress)
    summaries = [
        bad_data_summary(str(r)) if isinstance(r, DataError) else r for r in results
    ]
    owners = np.repeat(apart, list(map(len, summaries)))
    if summary is not None:
        summaries, owners = [summary, *summaries], np.append(together, owners)
    stacked = stack(groups, summaries, owners.astype(np.intp))
    status = overall_status(stacked["status"], stacked["message"], stacked.index)
    if status.failed:
        warn(status.message)
    return stacked


def _separate(X: Any, by: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    table = X if isinstance(X, pd.DataFrame) else pd.DataFrame(X)
    if not len(table):
        raise DataError("X has no rows. Give the rows of all the groups.")
    one = isinstance(by, str | int)
    names = [by] if one else by
    if one or (isinstance(by, list | tuple) and all(isinstance(n, str) for n in by)):
        unknown = [name for name in names if name not in table.columns]
        if not unknown:
            return table.drop(columns=list(names)), table[list(names)]
        if one or len(names) != len(table):
            raise DataError(
                f"by names {unknown[0]!r}, but X has the columns "
                f"{list(table.columns)}. Give columns of X, or a label for each row."
            )
    if not isinstance(by, pd.DataFrame):
        name = getattr(by, "name", None) or "group"
        labels = pd.DataFrame(by)
        many = [f"{name}_{k + 1}" for k in range(labels.shape[1])]
        by = labels.set_axis([name] if len(many) == 1 else many, axis=1)
    check_same_rows(len(by), "by", len(table))
    return table, by


def _aligned(values: Any, name: str, table: pd.DataFrame) -> Any:
    """By position, with the row labels of X for messages."""
    if values is None:
        return None
    array = np.asarray(values, dtype=object if isinstance(values, list) else None)
    check_same_rows(len(array) if array.ndim else 0, name, len(table))
    kind = pd.Series if array.ndim == 1 else pd.DataFrame
    return kind(array, index=table.index)


def _summarise(
    estimator: Any, level: float, parts: bool, X: Any, y: Any, sample_weight: Any
) -> pd.DataFrame:
    model, route = clone(estimator), "sample_weight"
    if isinstance(model, Pipeline):
        route = f"{model.steps[-1][0]}__{route}"
    weights = {} if sample_weight is None else {route: sample_weight}
    fitted = final_estimator(model.fit(X, y, **weights))
    return (
        fitted.summary(level).reset_index(names="part")
        if parts
        else one_row(fitted, level)
    )


def _in_one_call(
    estimator: SiteEstimator, table: pd.DataFrame, level: float
) -> tuple[Ints, pd.DataFrame | None]:
    """Sites that are a group each go to the kernel together."""

    def sound(rows: Ints) -> Ints:
        try:
            return rows[clone(estimator)._stands_alone(table.iloc[rows])]
        except DataError:
            if len(rows) == 1:
                return rows[:0]
            return np.concatenate([sound(half) for half in np.array_split(rows, 2)])

    rows = sound(np.arange(len(table)))
    if not len(rows):
        return rows, None
    with quietly():
        return rows, clone(estimator).fit(table.iloc[rows]).summary(level)
