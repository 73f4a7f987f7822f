"""Let the estimators that take counts take capture histories too."""

import re
from typing import Any

import numpy as np
import pandas as pd

from fishlearn._core._types import Floats
from fishlearn.base import (
    DataError,
    Histories,
    TwoSamples,
    check_row_order,
)

_HISTORY = re.compile(r"\s*([01xX.?]{2,}|[xX])\s*")
_HISTORY_CELLS = [0, 1, *"01xX.?"]
# These rows tell histories from other labels. check_histories then reads them all.
_ROWS_INSPECTED = 1000


def has_histories(X: Any, y: Any, sample_weight: Any) -> bool:
    """Return whether the data are capture histories in `y`, and not tallies in `X`.

    Beside tallies, a `y` that does not look like histories is ignored.
    """
    if y is None:
        if sample_weight is not None:
            raise ValueError(
                "Tallies are already counts of fish. Leave out sample_weight."
            )
        return False
    no_tallies = X is None or 0 in getattr(X, "shape", ())
    return sample_weight is not None or no_tallies or _looks_like_histories(y)


def _looks_like_histories(y: Any) -> bool:
    """Return whether `y` is mostly text of history symbols, or a table of them."""
    try:
        cells = np.atleast_1d(np.asarray(y, dtype=object))[:_ROWS_INSPECTED]
    except ValueError:  # arrays of different shapes
        return False
    if cells.ndim == 2 and cells.shape[1] > 1:
        filled = pd.Series(cells.ravel()).dropna()
        return len(filled) > 0 and bool(filled.isin(_HISTORY_CELLS).all())
    texts = [cell for cell in cells.flat if isinstance(cell, str)]
    return sum(bool(_HISTORY.fullmatch(text)) for text in texts) > cells.size / 2


def read_beside_captures(
    X: Any, y: Any, sample_weight: Any, columns: tuple[str, str]
) -> TwoSamples:
    """Return the fates of two samples' fish, or raise unless `X` has these columns."""
    if not set(columns) <= set(getattr(X, "columns", ())):
        raise DataError(
            f"Beside capture histories, X needs the columns {columns[0]!r} and "
            f"{columns[1]!r}, as the captures of a survey have them."
        )
    check_row_order(X=X, y=y, sample_weight=sample_weight)
    return Histories.parse(y, sample_weight).two_samples


def tally_removals(y: Any, sample_weight: Any = None) -> Floats:
    """Return the catch of new fish on each pass, as if marked fish had been removed."""
    return Histories.parse(y, sample_weight).by_pass.new_fish
