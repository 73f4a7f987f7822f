"""The counts of each sample, which a biologist would check by hand."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from fishlearn._core._types import Floats, Ints
from fishlearn._utils._groups import stack_groups
from fishlearn.analysis._groups import RECAPTURE_COLUMNS, Groups, pass_columns
from fishlearn.analysis._options import Options
from fishlearn.base import Histories
from fishlearn.counts import TagCounts
from fishlearn.io import Survey

_COLUMNS = ["caught", "recaptured", "released"]
_MOST_IN_WORDS = 24


def sample_counts(groups: Groups) -> list[Floats]:
    """Return each group's fish caught, recaptured and released, by sample (row)."""
    rejected = [np.empty((0, 3))] * (len(groups.labels) - len(groups.rows))
    if groups.data.y is None:
        return _of_tables(groups.survey, groups.rows) + rejected
    return list(map(_of_fish, groups.histories)) + rejected


def _of_tables(survey: Survey, rows: list[Ints]) -> list[Floats]:
    if survey.kind == "stratified":
        cells = np.nan_to_num(survey.X.iloc[:, 1:].to_numpy(np.float64))
        return [
            _of_two_samples(
                table[:-1].sum(), table[:, :-1].sum(), table[:-1, :-1].sum()
            )
            for table in map(cells.__getitem__, rows)
        ]
    if survey.kind == "double-tag":
        cells = survey.X.reindex(columns=TagCounts._fields).fillna(0).to_numpy()
        studies = (TagCounts(*cells[own].sum(axis=0)) for own in rows)
        return [_of_two_samples(s.released, s.examined, s.recaptured) for s in studies]
    return list(_of_tallies(survey, rows))


def _of_two_samples(marked: Any, caught: Any, recaptured: Any) -> Floats:
    return np.array([[marked, 0, marked], [caught, recaptured, np.nan]])


def _of_fish(histories: Histories) -> Floats:
    counts = np.column_stack(histories.by_pass)
    counts[-1, 2] = np.nan  # it does not matter what became of the last sample
    return counts


def _of_tallies(survey: Survey, rows: list[Ints]) -> Iterator[Floats]:
    X = survey.X
    kinds = X["kind"].to_numpy() if "kind" in X else np.full(len(X), survey.kind)
    passes = X[pass_columns(X)].to_numpy(np.float64)
    named = X.reindex(columns=[*RECAPTURE_COLUMNS, "released", "catch"]).to_numpy(
        np.float64
    )
    for own in rows:
        marked, caught, recaptured, released, catch = named[own].T
        if kinds[own[0]] == "recapture":
            yield _of_two_samples(marked.sum(), caught.sum(), recaptured.sum())
        elif kinds[own[0]] == "census":
            put_back = released if "released" in X else caught
            yield np.column_stack([caught, recaptured, put_back])
        else:
            if kinds[own[0]] == "removal":
                catch = passes[own].sum(axis=0)
                catch = catch[: np.flatnonzero(~np.isnan(catch)).max(initial=-1) + 1]
            yield np.column_stack([catch, np.zeros((len(catch), 2))])


def count_table(labels: pd.DataFrame, counts: list[Floats]) -> pd.DataFrame:
    """Return the counts after the labels of their groups, a row for each sample."""
    sizes = list(map(len, counts))
    table = pd.DataFrame(np.concatenate([np.empty((0, 3)), *counts]), columns=_COLUMNS)
    with suppress(TypeError):  # a catch may be a weight
        table = table.astype("Int64")
    owners = np.arange(len(counts)).repeat(sizes)
    table.insert(0, "sample", pd.Series(owners).groupby(owners).cumcount() + 1)
    return stack_groups(labels, [table], owners)


def counts_in_words(counts: Floats) -> str:
    """Return words such as '40 marked, 35 caught, 12 recaptured'."""
    caught, recaptured, released = counts.T

    def listed(values: Floats) -> str:
        shown = ["blank" if np.isnan(n) else f"{n:.10g}" for n in values]
        more = " and more" if len(shown) > _MOST_IN_WORDS else ""
        return ", ".join(shown[:_MOST_IN_WORDS]) + more

    if not np.any(released[:-1] > 0):
        return f"catch by pass {listed(caught)}" if len(counts) else ""
    if len(counts) > 2:
        return f"caught {listed(caught)}, of which recaptured {listed(recaptured)}"
    removed = caught[0] - released[0]
    return (
        f"{released[0]:,.0f} marked, {caught[1]:,.0f} caught, {recaptured[1]:,.0f} "
        "recaptured" + (f"; {removed:,.0f} not released at marking" if removed else "")
    )


def describe_counts(survey: Survey) -> pd.DataFrame:
    """Return each group's labels, its counts in words, and any doubt about them."""
    # A method that ignores lengths leaves the fish as they were read.
    groups = Groups.of(survey, Options(method="zippin"))
    n_read = len(groups.rows)
    words = {
        "counts": list(map(counts_in_words, sample_counts(groups)[:n_read])),
        "doubt": survey.doubts.to_numpy()[groups.first_rows],
    }
    return stack_groups(groups.labels, [pd.DataFrame(words)], np.arange(n_read))
