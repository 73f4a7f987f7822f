"""Read and validate the fish of a many-pass survey, for any model of them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils import check_array
from sklearn.utils.validation import check_is_fitted

from fishlearn._core._types import Flags, Floats, Ints
from fishlearn._utils._row_numbers import one_of_each
from fishlearn.base import (
    NOT_MADE,
    REMOVED,
    UNKNOWN,
    DataError,
    Histories,
    Remedy,
    as_numbers,
    bad_data_error,
    check_histories,
    check_is_table,
    check_length_comes_first,
    check_row_order,
    check_sample_weight,
    length_column,
    name_first,
    record_columns,
)
from fishlearn.multipass._growth import Growth, project_lengths


@dataclass(frozen=True)
class CaptureHistories(Histories):
    """Capture histories whose rows, as in strata, may differ in their passes."""

    made: Flags  # whether each pass (column) was made for each row

    @property
    def last_pass(self) -> Ints:
        """The last pass that was made for each row, from 0."""
        return self.made.shape[1] - 1 - self.made[:, ::-1].argmax(axis=1)


@dataclass(frozen=True)
class Sampling:
    """What a fitted model keeps of its survey, in order to read new fish."""

    length: str | None  # the column of X that holds the lengths
    strata: list[str]  # the columns of X that hold the strata
    labels: pd.Index  # one for each stratum; a survey without strata has the label 0
    made: Flags  # whether each stratum (row) had each pass (column)
    growth: Growth | None

    def read_lengths(self, table: pd.DataFrame) -> Floats:
        """Return the length in each row of `table`, or NaN where there is none."""
        if self.length is None or self.length not in table:
            return np.full(len(table), np.nan)
        return as_numbers(table[self.length], "length")

    def read_strata(self, table: pd.DataFrame) -> Ints:
        """Return the position in `labels` of each new fish's stratum."""
        labels, which = _find_strata(table, self.strata)
        stratum = self.labels.get_indexer(labels)
        if np.any(stratum < 0):
            raise DataError(
                f"The stratum {labels[stratum < 0][0]!r} was not in the fit, which had "
                f"{list(self.labels)[:10]}."
            )
        return stratum[which]

    def read_new_captures(
        self, table: pd.DataFrame, y: Any, sample_weight: Any
    ) -> "CaptureData":
        """Return new fish with their histories, on the passes of this survey."""
        stratum = self.read_strata(table)
        made = self.made[stratum]
        histories = _read_histories(
            y, sample_weight, stratum, stratified=False, n_passes=made.shape[1]
        )
        if np.any(histories.made & ~made):
            raise DataError(
                "Some of these fish have a pass that their stratum lacked in the fit."
            )
        if self.strata:
            histories = replace(histories, made=made)
        return CaptureData(self, table, histories, stratum, self.read_lengths(table))

    def lengths_on_passes(
        self, length: Floats, first_pass: Ints, made: Flags, stratum: Ints
    ) -> Floats:
        """Return each fish's length (row) on each pass (column), with any growth."""
        if self.growth is None or np.isnan(length).all():
            return np.broadcast_to(length[:, None], made.shape)
        if length.min() <= 0:
            raise DataError(
                f"A length is {length.min():g}, but growth needs lengths as they were "
                "measured. Use no scaler: the fit scales them itself."
            )
        lengths = np.empty(made.shape)
        for k in np.unique(stratum):
            rows, label = stratum == k, self.labels[k] if self.strata else None
            passes = made[rows].any(axis=0)
            lengths[rows] = project_lengths(
                self.growth, length[rows], first_pass[rows], passes, label
            )
        return lengths


@dataclass(frozen=True)
class CaptureData:
    """The validated fish of a survey, with an entry for each row of X."""

    sampling: Sampling
    table: pd.DataFrame  # X itself, from which a formula takes its covariates
    histories: CaptureHistories
    stratum: Ints  # positions in `sampling.labels`
    lengths: Floats  # at first capture; NaN where there is none

    @cached_property
    def counted(self) -> Flags:
        """Whether each row stands for any fish."""
        return self.histories.counts > 0


def read_captures(
    X: Any,
    y: Any,
    sample_weight: Any,
    *,
    length: str | None,
    strata: str | list[str] | None,
    growth: Growth | None,
) -> CaptureData:
    """Validate the arguments of `fit`, and the parameters that describe the survey."""
    if not (growth is None or isinstance(growth, Growth)):
        raise ValueError(f"growth must be a fishlearn.Growth or None; got {growth!r}.")
    check_row_order(X=X, y=y, sample_weight=sample_weight)
    table = as_frame(X, y)
    if length is not None and X is not None and not hasattr(X, "columns"):
        check_length_comes_first(table.shape[1])
    strata = [strata] if isinstance(strata, str) else list(strata or [])
    length = _find_length(table, length, strata)
    labels, stratum = _find_strata(table, strata)
    histories = _read_histories(
        y, sample_weight, stratum, stratified=bool(strata), n_passes=None
    )
    if strata:
        has_fish = np.bincount(stratum, histories.counts) > 0
        made = histories.made[one_of_each(stratum)] & has_fish[:, None]
    else:
        made = np.atleast_2d(histories.made[histories.counts > 0].any(axis=0))
    sampling = Sampling(length, strata, labels, made, growth)
    lengths = sampling.read_lengths(table)
    return CaptureData(sampling, table, histories, stratum, lengths)


def read_new_table(model: BaseEstimator, X: Any, y: Any = None) -> pd.DataFrame:
    """Return new fish as a table. An array gets the column names of the fit."""
    check_is_fitted(model)
    table = as_frame(X, y)
    if X is None or isinstance(X, pd.DataFrame):
        return table
    record_columns(model, X, fitting=False)
    return table.set_axis(getattr(model, "feature_names_in_", table.columns), axis=1)


def as_frame(X: Any, y: Any = None) -> pd.DataFrame:
    """Return X as a table. The columns of an array are called length, x1, x2, ..."""
    if X is None and y is not None:
        return pd.DataFrame(index=y.index if hasattr(y, "iloc") else range(len(y)))
    if hasattr(X, "columns") and not isinstance(X, pd.DataFrame):
        X = pd.DataFrame({name: np.asarray(X[name]) for name in X.columns})
    check_is_table(X)
    if not isinstance(X, pd.DataFrame):
        array = check_array(X, dtype=None, ensure_all_finite=False, input_name="X")
        X = pd.DataFrame(array).infer_objects()
    if not all(isinstance(name, str) for name in X.columns):
        X = X.set_axis(["length", *(f"x{k}" for k in range(1, X.shape[1]))], axis=1)
    if not len(X) or X.columns.has_duplicates:
        raise DataError(
            "X must have a row for each fish, and a different name for each column."
        )
    return X


def _find_length(X: pd.DataFrame, length: str | None, strata: list[str]) -> str | None:
    """Return the name of the column of lengths, or None if there is none."""
    if length is None or length in X.columns:
        return length
    if length != "length":
        raise _no_column(X, length)
    named = [name for name in X.columns if name.strip().lower() == "length"]
    others = [name for name in X.columns if name not in strata]
    if named:
        return named[0]
    if not others or X[others[0]].dtype.kind not in "iuf":
        return None
    return str(length_column(X[others]).name)


def _no_column(X: pd.DataFrame, name: str) -> DataError:
    return DataError(f"X has no column {name!r}; its columns are {list(X.columns)}.")


def complete_column(X: pd.DataFrame, name: str) -> pd.Series:
    """Return a column of X, after checking that no value is missing or infinite."""
    if name not in X.columns:
        raise _no_column(X, name)
    column = X[name]
    bad = column.isna().to_numpy()
    if column.dtype.kind == "f":
        bad = ~(np.abs(column.to_numpy(np.float64, na_value=np.nan)) < 1e100)
    if bad.any():
        first, row, rest = name_first(column, bad)
        value = "missing (NaN)" if pd.isna(column.iloc[first]) else column.iloc[first]
        raise DataError(
            f"{name!r} is {value} in {row}, but the model needs it for every "
            f"fish.{rest} Fill it in, or leave it out of the model; no row is ever "
            "dropped."
        )
    return column


def _find_strata(X: pd.DataFrame, names: list[str]) -> tuple[pd.Index, Ints]:
    """Return the sorted labels of the strata, and each row's position among them."""
    if not names:
        return pd.RangeIndex(1), np.zeros(len(X), dtype=np.intp)
    columns = [complete_column(X, name) for name in names]
    if len(names) == 1:
        which, labels = pd.Index(columns[0]).factorize(sort=True)
        return pd.Index(labels).set_names(names), which
    which, labels = pd.MultiIndex.from_arrays(columns).factorize(sort=True)
    return pd.MultiIndex.from_tuples(labels, names=names), which


def _read_histories(
    y: Any, sample_weight: Any, stratum: Ints, *, stratified: bool, n_passes: int | None
) -> CaptureHistories:
    """Validate the histories and counts of fish whose strata are `stratum`."""
    codes, which = check_histories(y, len(stratum), n_passes)
    if np.any(batch := (codes == UNKNOWN).any(axis=1)[which]):
        raise bad_data_error(
            f"The capture history in {name_first(y, batch)[1]} is '1?', a batch "
            "mark, but this model needs each fish's history.",
            Remedy.of(method="spline"),
        )
    counts = check_sample_weight(sample_weight, len(which))
    made = _passes_made(y, codes, which, stratum, stratified)
    return CaptureHistories(codes, which, counts, made)


def _passes_made(
    y: Any, codes: Ints, which: Ints, stratum: Ints, stratified: bool
) -> Flags:
    """Return whether each pass was made for each row.

    The fish of a stratum must agree. Without strata, each fish may have its own passes.
    """
    written = (codes != NOT_MADE)[which]
    if written.all():
        return written
    in_stratum = np.zeros((stratum.max() + 1, codes.shape[1]), dtype=bool)
    np.logical_or.at(in_stratum, stratum, written)
    # 'x..' is a natural way to write a fish that was gone for the later passes.
    gone = np.cumsum(codes == REMOVED, axis=1) > (codes == REMOVED)
    if not stratified:
        gone &= np.all(~gone | (codes == NOT_MADE), axis=1, keepdims=True)
    differs = np.any((written != in_stratum[stratum]) & ~gone[which], axis=1)
    if not differs.any():
        return in_stratum[stratum]
    if stratified:
        _, row, rest = name_first(y, differs)
        raise DataError(
            f"The capture history in {row} has '.' for a pass that was made for other "
            f"fish of its stratum.{rest} Write 0 if the fish was not caught."
        )
    return written
