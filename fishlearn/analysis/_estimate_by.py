"""Many surveys in one call."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from fishlearn._utils._groups import split_groups
from fishlearn._utils._parallel import count_workers
from fishlearn._utils._parameters import check_flag, check_level
from fishlearn.analysis._fitting import Data
from fishlearn.analysis._runner import (
    Fit,
    Task,
    run,
    stack_summaries,
    tasks_for_sites,
    tasks_side_by_side,
    warn_of_failures,
)
from fishlearn.base import DataError, check_row_order, check_same_rows, final_estimator


def estimate_by(
    estimator: BaseEstimator,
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
        As for its ``fit``, with the rows of all the groups. The weights reach the
        estimator inside a pipeline, and a search's scores, with no need to route them.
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
        group that cannot be fitted has the status ``"bad_data"``. Groups never borrow
        from each other.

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
    finish = partial(_keep_summary, check_level(level), check_flag(parts, "parts"))
    count_workers(n_jobs)
    if sample_weight is not None and y is None:
        raise ValueError("Tallies are already counts of fish. Leave out sample_weight.")
    check_row_order(X=X, y=y, sample_weight=sample_weight, by=by)
    table, by = _separate(X, by)
    data = Data(
        table, _aligned(y, "y", table), _aligned(sample_weight, "sample_weight", table)
    )
    labels, rows = split_groups(by)
    groups, together = np.arange(len(rows)), []
    if y is not None and not parts:
        together = tasks_side_by_side(estimator, data.take, rows, groups)
    elif not parts:
        sites = groups[[len(group_rows) == 1 for group_rows in rows]]
        together = tasks_for_sites(
            estimator, table.iloc[[rows[k][0] for k in sites]], sites, sites
        )
    fits = run(
        together,
        groups.tolist(),
        lambda group: Task(estimator, groups[[group]], data.take(rows[group])),
        finish,
        level=level,
        n_jobs=n_jobs,
        progress=progress,
    )
    summary = stack_summaries(labels, fits)
    warn_of_failures(summary, labels.shape[1])
    return summary


def _keep_summary(level: float, parts: bool, task: Task, fit: Fit) -> Fit:
    """Return a fit without its models, with a row for each part if those are asked."""
    if parts:
        summary = (
            final_estimator(fit.models[0]).summary(level).reset_index(names="part")
        )
        fit = replace(fit, groups=fit.groups.repeat(len(summary)), summary=summary)
    return replace(fit, models=[])


def _separate(X: Any, by: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return X without any columns of labels, and the labels."""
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
    """Return the values as a Series or DataFrame with the row labels of X."""
    if values is None:
        return None
    array = np.asarray(values, dtype=object if isinstance(values, list) else None)
    check_same_rows(len(array) if array.ndim else 0, name, len(table))
    kind = pd.Series if array.ndim == 1 else pd.DataFrame
    return kind(array, index=table.index)
