"""The one runner of fits, which serves both `analyze` and `estimate_by`."""

from collections.abc import Callable, Iterable, Iterator
from copy import copy
from dataclasses import dataclass
from functools import partial
from itertools import islice, pairwise
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from fishlearn._core._types import Ints
from fishlearn._utils._groups import stack_groups
from fishlearn._utils._parallel import run_batches
from fishlearn.analysis._fitting import Data, FitError, fit_clone, total_row
from fishlearn.analysis._wording import name_group
from fishlearn.base import (
    DataError,
    Finding,
    Status,
    collect_warnings,
    final_estimator,
    finding_in,
    statuses_of,
    warn,
)
from fishlearn.selectivity import can_fit_many, fit_many

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_IN_BATCH = 50
# Up to this many unrelated groups get a call each. More gain by going together.
_FEW_GROUPS = 20
_MOST_SIDE_BY_SIDE, _N_TASKS = 1000, 8


@dataclass(frozen=True)
class Task:
    """One call to an estimator. Its summary is to have a row for each of the groups."""

    estimator: BaseEstimator
    groups: Ints
    data: Data
    # Where each group's fish end, if the estimator is to fit them side by side.
    ends: Ints | None = None
    may_borrow: bool = True  # whether sites may use each other's capture probability
    is_one_model: bool = (
        False  # whether the groups must stay together, even if it fails
    )


@dataclass(frozen=True)
class Fit:
    """The outcome of a task, with a row of `summary` and a status for each group."""

    groups: Ints
    summary: pd.DataFrame
    statuses: list[Status]
    models: list[BaseEstimator]  # one for each group, or one that they share; or none
    is_shared: bool = False  # whether the groups are the sites or strata of one model
    attachment: Any = None  # whatever the caller worked out to finish the fit

    @classmethod
    def failed(cls, group: int, *findings: Finding) -> "Fit":
        status = Status(*findings)
        blank = dict.fromkeys(["handled", "abundance", "se", "low", "high"], np.nan)
        row = blank | {"status": status.code, "message": status.text()}
        return cls(np.array([group]), pd.DataFrame([row]), [status], [])


Finish = Callable[[Task, Fit], Fit]


def tasks_for_sites(
    estimator: BaseEstimator, X: pd.DataFrame, groups: Ints, blocks: Ints
) -> list[Task]:
    """Return as few tasks as can be, for sites that are a row of X and a group each.

    A site borrows only from the others that have its number in `blocks`.
    """
    if not getattr(final_estimator(estimator), "fits_sites_together", False):
        return []
    alone = np.bincount(blocks)[blocks] == 1
    sets = [(blocks == block, True) for block in np.unique(blocks[~alone])]
    # In a pipeline or a search, unrelated sites would affect each other.
    if alone.sum() > _FEW_GROUPS and final_estimator(estimator) is estimator:
        sets.append((alone, False))
    return [
        Task(estimator, groups[rows], Data(X[rows]), may_borrow=may_borrow)
        for rows, may_borrow in sets
    ]


def tasks_side_by_side(
    estimator: BaseEstimator,
    take: Callable[[Ints], Data],
    rows: list[Ints],
    groups: Ints,
) -> list[Task]:
    """Return tasks for many groups of fish each, if the estimator offers that."""
    if len(groups) < _FEW_GROUPS or not can_fit_many(estimator):
        return []
    # Rounding depends on a task's size, which therefore ignores the number of workers.
    size = np.clip(-(-len(groups) // _N_TASKS), _FEW_GROUPS, _MOST_SIDE_BY_SIDE)
    tasks = []
    for start in range(0, len(groups), size):
        batch = [rows[group] for group in groups[start : start + size]]
        data, ends = take(np.concatenate(batch)), np.cumsum(list(map(len, batch)))
        tasks.append(Task(estimator, groups[start : start + size], data, ends))
    return tasks


def run(
    together: list[Task],
    groups: Iterable[int],
    alone: Callable[[int], Task],
    finish: Finish,
    *,
    level: float,
    n_jobs: int | None,
    progress: bool,
) -> list[Fit]:
    """Return fits for all the `groups`, each passed through `finish`.

    The tasks of several groups run first. Any group that they leave, as one with
    impossible data, gets a task `alone`. If that fails too, the group is bad data.
    """
    each = partial(
        map_items, partial(_run_task, finish, level), n_jobs=n_jobs, progress=progress
    )
    fits: list[Fit] = []
    for outcome in each(iter(together), len(together)):
        if isinstance(outcome, DataError):
            raise outcome
        fits += outcome
    covered = {group for fit in fits for group in fit.groups.tolist()}
    left = [group for group in groups if group not in covered]
    refusals = set()
    for group, outcome in zip(left, each(map(alone, left), len(left)), strict=True):
        if isinstance(outcome, FitError):
            refusals.add(str(outcome))
        is_bad = isinstance(outcome, DataError)
        fits += [Fit.failed(group, finding_in(outcome))] if is_bad else outcome  # type: ignore[arg-type]
    if len(refusals) == 1 and not any(fit.summary["handled"].any() for fit in fits):
        raise ValueError(refusals.pop())  # a parameter is at fault, not the data
    return fits


def _run_task(finish: Finish, level: float, task: Task) -> list[Fit]:
    if task.ends is not None:
        fits = _fit_side_by_side(task, level)
    elif task.is_one_model:
        fits = [_as_fit(fit_clone(task.estimator, task.data), task.groups, level, True)]
    elif len(task.groups) > 1:
        fits = _fit_sites(task, np.arange(len(task.groups)), level)
    else:
        fits = [
            _as_fit(fit_clone(task.estimator, task.data), task.groups, level, False)
        ]
    return [finish(task, fit) for fit in fits]


def _as_fit(model: BaseEstimator, groups: Ints, level: float, is_shared: bool) -> Fit:
    final = final_estimator(model)
    summary = final.summary(level) if is_shared else total_row(model, level)
    total, by_row = statuses_of(final, summary)
    return Fit(
        groups, summary, list(by_row) if is_shared else [total], [model], is_shared
    )


def _fit_side_by_side(task: Task, level: float) -> list[Fit]:
    assert task.ends is not None
    spans = [slice(*span) for span in pairwise([0, *task.ends.tolist()])]
    summary, models = fit_many(task.estimator, *task.data, spans, level)
    groups = task.groups[summary.index.to_numpy(np.intp)]
    statuses = [statuses_of(model)[0] for model in models]
    return [Fit(groups, summary, statuses, list(models))] if models else []


def _fit_sites(task: Task, rows: Ints, level: float) -> list[Fit]:
    """Fit these rows in one call, except any that cannot or should not be in it."""

    def fit(chosen: Ints) -> BaseEstimator:
        return fit_clone(task.estimator, task.data.take(chosen))

    def valid(chosen: Ints) -> Ints:
        try:
            fit(chosen)
        except DataError as error:
            if isinstance(error, FitError) or len(chosen) == 1:
                return chosen[:0]
            return np.concatenate([valid(half) for half in np.array_split(chosen, 2)])
        return chosen

    if len(rows) < 2:
        return []
    try:
        model = fit(rows)
    except DataError:
        kept = valid(rows)
        return _fit_sites(task, kept, level) if len(kept) < len(rows) else []
    borrowed = final_estimator(model).borrowed_
    if borrowed.any() and not task.may_borrow:
        return _fit_sites(task, rows[~borrowed], level)
    sites = _as_fit(model, task.groups[rows], level, True)
    # A site with no fish and no estimate would leave the model without a total.
    idle = (
        sites.summary["abundance"].isna() & (sites.summary["handled"] == 0)
    ).to_numpy()
    if idle.any() and not idle.all():
        return [
            fit
            for subset in (~idle, idle)
            for fit in _fit_sites(task, rows[subset], level)
        ]
    return [sites]


def map_items(
    job: Callable[[Item], Result],
    items: Iterator[Item],
    n_items: int,
    *,
    n_jobs: int | None,
    progress: bool,
) -> list[Result | DataError]:
    """Return job(item) for each item, or its DataError. Warnings are not issued."""
    size = min(_MOST_IN_BATCH, max(1, n_items // 16))
    return run_batches(
        partial(_run_batch, job),
        iter(lambda: list(islice(items, size)), []),
        label="Estimating",
        total=n_items,
        n_jobs=n_jobs if n_items > 1 else 1,
        progress=progress and n_items > 1,
    )


def _run_batch(
    job: Callable[[Item], Result], batch: list[Item]
) -> list[Result | DataError]:
    results: list[Result | DataError] = []
    for item in batch:
        try:
            with collect_warnings():
                results.append(job(item))
        except DataError as error:
            results.append(copy(error))  # without the frames that it holds
    return results


def stack_summaries(labels: pd.DataFrame, fits: list[Fit]) -> pd.DataFrame:
    """Return the rows of all the summaries, in the order of their groups' labels."""
    owners = np.concatenate([fit.groups for fit in fits])
    return stack_groups(labels, [fit.summary for fit in fits], owners)


def warn_of_failures(summary: pd.DataFrame, n_labels: int) -> None:
    failed = ~summary["status"].isin(["ok", "weak"]).to_numpy()
    if failed.any():
        first = summary.iloc[failed.argmax()]
        message, name = first["message"], name_group(first.iloc[:n_labels])
        if len(summary) > 1:
            message = (
                f"{failed.sum():,} of {len(summary):,} rows have no estimate. The "
                f"first is {name}: {message}"
            )
        warn(message)
