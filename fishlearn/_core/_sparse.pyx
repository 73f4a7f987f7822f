"""Passes over a sparse design that would cost SciPy several copies of it."""


def column_moments(
    const int[::1] column, const double[::1] value, double[:, ::1] moments_out
):
    """Of each column's entries: their number, their mean, and the sum of squares about
    it. Assumes that `moments_out` starts at 0."""
    cdef Py_ssize_t at, j
    with nogil:
        for at in range(value.shape[0]):
            moments_out[0, column[at]] += 1
            moments_out[1, column[at]] += value[at]
        for j in range(moments_out.shape[1]):
            moments_out[1, j] /= max(moments_out[0, j], 1.0)
        for at in range(value.shape[0]):
            j = column[at]
            moments_out[2, j] += (value[at] - moments_out[1, j]) ** 2


def multiply_columns(
    const int[::1] row_start,
    const int[::1] column,
    double[::1] value,
    const unsigned char[::1] chosen,
    const double[::1] factor,
):
    """Multiply the chosen columns, in place, by a factor for each row."""
    cdef Py_ssize_t row, at
    with nogil:
        for row in range(factor.shape[0]):
            for at in range(row_start[row], row_start[row + 1]):
                value[at] *= factor[row] if chosen[column[at]] else 1


def add_rows(
    const int[::1] row_start,
    const int[::1] column,
    const double[::1] value,
    const Py_ssize_t[::1] row,
    const double[::1] weight,
    const Py_ssize_t[::1] group,
    double[:, ::1] sums_out,
):
    """Add each listed row, times its weight, to its group's sums. A negative group
    is left out."""
    cdef Py_ssize_t k, at
    with nogil:
        for k in range(row.shape[0]):
            if group[k] >= 0:
                for at in range(row_start[row[k]], row_start[row[k] + 1]):
                    sums_out[group[k], column[at]] += weight[k] * value[at]
