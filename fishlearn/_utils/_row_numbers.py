"""Number the rows that are alike."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from fishlearn._core._types import Ints


def number_rows(keys: Iterable[Any], n_rows: int) -> Ints:
    """Give rows that are alike in every key one number, in order of appearance."""
    number = np.zeros(n_rows, dtype=np.intp)
    for key in keys:
        which, values = pd.factorize(key, use_na_sentinel=False)
        if len(values) > 1:
            number = (
                pd.factorize(number * len(values) + which)[0] if number.any() else which
            )
    return number


def count_distinct(keys: Iterable[Any], n_rows: int) -> int:
    """Return how many different rows the keys make."""
    return int(number_rows(keys, n_rows).max()) + 1


def one_of_each(number: Ints) -> Ints:
    """A row for each number."""
    rows = np.empty(number.max() + 1, dtype=np.intp)
    rows[number] = np.arange(len(number))
    return rows
