"""Hand SciPy's sparse tables to the kernels."""

import numpy as np
from scipy.sparse import csr_array

from fishlearn._core._sparse import add_rows
from fishlearn._core._types import Floats, Ints


def parts(table: csr_array) -> tuple[Ints, Ints, Floats]:
    """Where each row starts, and the entries' columns and values."""
    return (
        table.indptr.astype(np.intc, copy=False),
        table.indices.astype(np.intc, copy=False),
        table.data,
    )


def sum_rows(
    table: csr_array, rows: Ints, weights: Floats, groups: Ints, n_groups: int
) -> Floats:
    """For each group, the weighted sum of its `rows` of the table; -1 is no group."""
    sums = np.zeros((n_groups, table.shape[1]))
    rows, groups = (np.ascontiguousarray(a, dtype=np.intp) for a in (rows, groups))
    add_rows(*parts(table), rows, weights, groups, sums)
    return sums
