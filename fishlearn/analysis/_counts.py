"""The counts of each sample, which a biologist would check by hand."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from fishlearn._core._types import Floats, Ints
from fishlearn._utils._groups import split_groups, stack_groups
from fishlearn.analysis._fitting import Data
from fishlearn.base import DataError, Histories, SurveyKind
from fishlearn.counts import TagCounts
from fishlearn.io import Survey
from fishlearn.sizes import assign_lengths, check_length_range

MIXED_KINDS: tuple[SurveyKind, ...] = ("removal", "recapture")
_RECAPTURE = ["marked", "caught", "recaptured"]
_COLUMNS = ["caught", "recaptured", "released"]
_MOST_IN_WORDS = 24

LengthRange = tuple[float | None, float | None] | None


def columns_of_kind(X: pd.DataFrame, kind: SurveyKind) -> pd.DataFrame:
    """Return the columns of a mixed table that one kind of row uses."""
    return X[_RECAPTURE] if kind == "recapture" else X.filter(like="pass ")


def sample_counts(
    survey: Survey, rows: list[Ints], length_range: LengthRange = None
) -> list[Floats]:
    """Return each group's fish caught, recaptured and released, by sample (row)."""
    if survey.y is not None:
        data = Data(survey.X, survey.y, survey.sample_weight)
        return [_of_fish(data.take(own), length_range) for own in rows]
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


def _of_fish(data: Data, length_range: LengthRange) -> Floats:
    with suppress(DataError):  # such a group is bad data, which its status says
        if length_range:
            data = Data(*assign_lengths(*data))
            inside = data.X["length"].between(*check_length_range(length_range))
            data = data._replace(counts=data.counts * inside)
        counts = np.column_stack(Histories.parse(data.y, data.counts).by_pass)
        counts[-1, 2] = np.nan  # it does not matter what became of the last sample
        return counts
    return np.empty((0, 3))


def _of_tallies(survey: Survey, rows: list[Ints]) -> Iterator[Floats]:
    X = survey.X
    kinds = X["kind"].to_numpy() if "kind" in X else np.full(len(X), survey.kind)
    passes = columns_of_kind(X, "removal").to_numpy(np.float64)
    named = X.reindex(columns=[*_RECAPTURE, "released", "catch"]).to_numpy(np.float64)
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
    labels, rows = split_groups(survey.groups)
    words = {
        "counts": list(map(counts_in_words, sample_counts(survey, rows))),
        "doubt": survey.doubts.to_numpy()[[own[0] for own in rows]],
    }
    return stack_groups(labels, [pd.DataFrame(words)], np.arange(len(rows)))
