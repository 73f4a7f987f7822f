"""Validate the fish of a many-pass survey: covariates, strata and histories."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import check_array

from fishlearn._core._types import Flags, Floats, Ints
from fishlearn.base._errors import DataError
from fishlearn.base._histories import (
    NOT_MADE,
    RELEASED,
    REMOVED,
    UNKNOWN,
    check_histories,
)
from fishlearn.base._validation import (
    check_is_table,
    check_sample_weight,
    length_column,
    name_first,
)


def as_frame(X: Any, y: Any = None) -> pd.DataFrame:
    """The columns of an array are called length, x1, x2 and so on."""
    if X is None and y is not None:
        return pd.DataFrame(
            index=getattr(y, "index", None) if hasattr(y, "iloc") else range(len(y))
        )
    if hasattr(X, "columns") and not isinstance(X, pd.DataFrame):
        X = pd.DataFrame({name: np.asarray(X[name]) for name in X.columns})
    check_is_table(X)
    if not isinstance(X, pd.DataFrame):
        X = pd.DataFrame(
            check_array(X, dtype=None, ensure_all_finite=False, input_name="X")
        ).infer_objects()
    if not all(isinstance(name, str) for name in X.columns):
        X = X.set_axis(["length", *(f"x{k}" for k in range(1, X.shape[1]))], axis=1)
    if not len(X) or X.columns.has_duplicates:
        raise DataError(
            "X must have a row for each fish, and a different name for each column."
        )
    return X


def find_length(X: pd.DataFrame, length: str | None, strata: list[str]) -> str | None:
    if length is None or length in X.columns:
        return length
    if length != "length":
        raise DataError(
            f"X has no column {length!r}; its columns are {list(X.columns)}."
        )
    named = [name for name in X.columns if name.strip().lower() == "length"]
    others = [name for name in X.columns if name not in strata]
    if named or not others or X[others[0]].dtype.kind not in "iuf":
        return named[0] if named else None
    return str(length_column(X[others]).name)


def complete(X: pd.DataFrame, name: str) -> pd.Series:
    if name not in X.columns:
        raise DataError(f"X has no column {name!r}; its columns are {list(X.columns)}.")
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


def find_strata(X: pd.DataFrame, names: list[str]) -> tuple[pd.Index, Ints]:
    """The strata in order, and that of each row."""
    if not names:
        return pd.RangeIndex(1), np.zeros(len(X), dtype=np.intp)
    columns = [complete(X, name) for name in names]
    keys = (
        pd.Index(columns[0]) if len(names) == 1 else pd.MultiIndex.from_arrays(columns)
    )
    which, labels = keys.factorize(sort=True)
    if len(names) == 1:
        return pd.Index(labels).set_names(names), which
    return pd.MultiIndex.from_tuples(labels, names=names), which


@dataclass(frozen=True)
class Histories:
    """The different histories of a survey, and which of them each row has."""

    codes: Ints
    which: Ints
    counts: Floats
    made: Flags  # by row and pass

    @classmethod
    def checked(
        cls,
        y: Any,
        sample_weight: Any,
        stratum: Ints,
        stratified: bool,
        n_passes: int | None = None,
    ) -> "Histories":
        codes, which = check_histories(y, len(stratum), n_passes)
        if np.any(batch := (codes == UNKNOWN).any(axis=1)[which]):
            raise DataError(
                f"The capture history in {name_first(y, batch)[1]} is '1?', a batch "
                "mark, but this model needs each fish's history. Use SplineSelectivity."
            )
        counts = check_sample_weight(sample_weight, len(which))
        return cls(
            codes, which, counts, _passes_made(y, codes, which, stratum, stratified)
        )

    @property
    def caught(self) -> Flags:
        return (self.codes == RELEASED) | (self.codes == REMOVED)

    @property
    def first_pass(self) -> Ints:
        return self.caught.argmax(axis=1)[self.which]

    @property
    def any_released(self) -> bool:
        """On a pass that another followed."""
        follows = np.cumsum(self.made[:, ::-1], axis=1)[:, ::-1] > 1
        return bool(
            np.any(((self.codes == RELEASED)[self.which] & follows)[self.counts > 0])
        )


def _passes_made(
    y: Any, codes: Ints, which: Ints, stratum: Ints, stratified: bool
) -> Flags:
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
