"""The symbols of capture histories: one validator, and a builder for batch marks."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fishlearn._core._types import Ints
from fishlearn._utils._row_numbers import number_rows, one_of_each
from fishlearn.base._errors import DataError
from fishlearn.base._validation import (
    as_numbers,
    check_lengths,
    check_same_rows,
    name_first,
    name_row,
)

SYMBOLS = "01x.?"
MISSED, RELEASED, REMOVED, NOT_MADE, UNKNOWN = range(len(SYMBOLS))
MAX_PASSES = 500
_TO_CODES = bytes.maketrans(SYMBOLS.encode(), bytes(range(len(SYMBOLS))))

_READ_AS_TEXT = (
    "Leading zeros are lost when a column is read as numbers ('01' becomes 1). Read "
    'it as text: pd.read_csv(path, dtype={"history": str}).'
)


def check_histories(
    y: Any, n_rows: int, n_passes: int | None = None
) -> tuple[Ints, Ints]:
    """The different histories, as a (histories, passes) array of positions in
    SYMBOLS, and which of them each row has."""
    if y is None:
        raise DataError(
            "This estimator requires y to be passed, but the target y is None. Give "
            "the capture history of each fish, such as '10', '01' or '11'."
        )
    try:
        # Without dtype=object, NumPy would turn a list's stray numbers into text.
        cells = np.asarray(y, dtype=object if isinstance(y, list | tuple) else None)
    except ValueError:
        cells = np.empty(())
    if cells.ndim == 2 and cells.shape[1] == 1:
        cells = cells[:, 0]
    if cells.ndim not in (1, 2) or cells.size == 0:
        raise DataError(
            "y must hold one capture history for each fish: text such as '01', or a "
            f"column of 0 and 1 for each pass. It has shape {cells.shape}."
        )
    check_same_rows(len(cells), "y", n_rows)

    which, texts = _from_text(cells, y) if cells.ndim == 1 else _from_columns(cells, y)
    n_passes = n_passes or max(map(len, texts))
    for kind, text in enumerate(texts):
        if fault := find_fault(text, n_passes):
            _, row, rest = name_first(y, which == kind)
            raise DataError(f"The capture history in {row} is {text!r}, {fault}{rest}")
    return encode(texts, n_passes), which


def encode(texts: list[str], n_passes: int) -> Ints:
    """Return the codes of valid histories, with a row for each history."""
    codes = bytearray("".join(texts), "ascii").translate(_TO_CODES)
    return np.frombuffer(codes, dtype=np.int8).reshape(len(texts), n_passes)


def spell(codes: Ints) -> np.ndarray:
    return np.array(["".join(SYMBOLS[code] for code in row) for row in codes], object)


def _from_text(cells: np.ndarray, y: Any) -> tuple[Ints, list[str]]:
    try:
        which, values = pd.factorize(cells, use_na_sentinel=False)
    except TypeError:
        raise DataError(
            "The rows of y differ in length. Give every fish a value for every pass."
        ) from None
    for kind, value in enumerate(values):
        if isinstance(value, str):
            continue
        row = name_row(y, int(np.argmax(which == kind)))
        if pd.isna(value):
            raise DataError(
                f"The capture history in {row} is missing. Fill it in, or remove the "
                "row if it is not a fish that was caught."
            )
        raise DataError(
            f"The capture history in {row} is {value}, which is not text. "
            + _READ_AS_TEXT
        )
    return which, [value.strip().lower() for value in values]


def _from_columns(cells: np.ndarray, y: Any) -> tuple[Ints, list[str]]:
    native = cells if cells.dtype.isnative else cells.astype(cells.dtype.newbyteorder())
    if native.dtype.kind in "iub" and native.min() >= 0 and native.max() <= 1:
        which_value, values = native.ravel().astype(np.intp, copy=False), np.arange(2)
    else:
        which_value, values = pd.factorize(native.ravel(), use_na_sentinel=False)
    symbols = []
    for kind, value in enumerate(values):
        if isinstance(value, str) and value.strip().lower() in tuple(SYMBOLS):
            symbols.append(value.strip().lower())
        elif not pd.isna(value) and value in (0, 1):
            symbols.append("1" if value else "0")
        else:
            row, column = divmod(int(np.argmax(which_value == kind)), cells.shape[1])
            shown = "missing" if pd.isna(value) else repr(str(value))
            raise DataError(
                f"Pass {column + 1} of the capture history in {name_row(y, row)} is "
                f"{shown}. Write 1 for caught, 0 for not caught, 'x' for caught and "
                "removed, or '.' for a pass not made."
            )
    # Eight passes at a time make one number, which is quicker to compare than text.
    n_fish, n_passes = cells.shape
    letters = np.zeros((n_fish, -(-n_passes // 8) * 8), dtype="S1")
    letters[:, :n_passes] = np.array(symbols, "S1")[which_value].reshape(cells.shape)
    which = number_rows(letters.view(np.uint64).T, n_fish)
    texts = letters[one_of_each(which)].view(f"S{letters.shape[1]}")[:, 0]
    return which, [text.decode() for text in texts]


def find_fault(text: str, n_passes: int) -> str | None:
    if strange := set(text) - set(SYMBOLS):
        return (
            f"but {min(strange)!r} is not a capture code. Write 1 for caught, 0 for "
            "not caught, x for caught and removed, or . for a pass not made."
        )
    if len(text) > MAX_PASSES:
        return f"but the limit is {MAX_PASSES} passes. Pool neighbouring passes."
    if len(text) < n_passes:
        return f"but there are {n_passes} passes; write . if not made. {_READ_AS_TEXT}"
    if len(text) > n_passes:
        return (
            f"but this estimator is for {n_passes} samples. Give one symbol for each "
            "sample, pooling the days within it."
        )
    if "?" in text and text != "1?":
        return "but ? belongs only in '1?': a batch mark in the first of two samples."
    if not set(text) & set("1x"):
        return "a fish that was never caught. Correct the row or remove it."
    if set(text.partition("x")[2]) & set("1x"):
        return "a fish caught after its removal. Write 1, not x, if it was released."
    return None


def batch_histories(
    first: ArrayLike,
    second: ArrayLike,
    marked: ArrayLike,
    *,
    removed: ArrayLike | None = None,
) -> tuple[pd.DataFrame, pd.Series]:
    """Build `X, y` from two samples whose marks do not tell fish apart.

    Parameters
    ----------
    first : array-like of shape (n_first,)
        Lengths of the fish caught in the first sample.
    second : array-like of shape (n_second,)
        Lengths of the fish caught in the second sample.
    marked : array-like of bool, shape (n_second,)
        Whether each fish of the second sample bore the mark.
    removed : array-like of bool, shape (n_first,), optional
        Whether each fish of the first sample died or was kept, and so was not
        released with a mark.

    Returns
    -------
    X : DataFrame with the column ``length``, one row for each capture.
    y : Series of ``"1?"``, ``"x0"``, ``"01"`` and ``"11"``.

    Examples
    --------
    >>> X, y = batch_histories([150, 210], [209, 180], marked=[True, False])
    >>> list(y)
    ['1?', '1?', '11', '01']
    """
    lengths = [check_lengths(first), check_lengths(second)]
    if removed is None:
        removed = np.zeros(len(lengths[0]))
    histories = [
        np.where(_yes_or_no(removed, "removed", len(lengths[0])), "x0", "1?"),
        np.where(_yes_or_no(marked, "marked", len(lengths[1])), "11", "01"),
    ]
    return (
        pd.DataFrame({"length": np.concatenate(lengths)}),
        pd.Series(np.concatenate(histories), name="history"),
    )


def _yes_or_no(values: Any, name: str, n_fish: int) -> np.ndarray:
    array = np.asarray(values, dtype=object)
    if array.shape != (n_fish,):
        raise DataError(
            f"{name} has shape {array.shape}, but its sample has {n_fish:,} fish. Give "
            "True or False for each."
        )
    bad = ~pd.Series(array).isin([0, 1]).to_numpy()
    if bad.any():
        first, row, rest = name_first(values, bad)
        raise DataError(
            f"{name} is {array[first]!r} in {row}.{rest} Give True or False, from a "
            'comparison such as fish["recap"] == "YES".'
        )
    return as_numbers(array, name) == 1
