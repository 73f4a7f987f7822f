"""Simulate surveys of many passes."""
from libc.math cimport floor
from libc.stdint cimport uint64_t

from fishlearn._core._random cimport Stream, binomial, open_stream, uniform


cdef inline double catch(Stream* stream, double n, double p) noexcept nogil:
    cdef double caught = 0
    cdef int _
    if n > 16:
        return binomial(stream, n, p)
    for _ in range(<int>n):
        caught += uniform(stream) < p
    return caught


def draw_histories(
    const double[::1] fish,
    const int[::1] kind_start,
    const int[::1] recapture_start,
    const double[::1] probability,
    const double[::1] removal,
    uint64_t seed,
    Py_ssize_t first_replicate,
    double[:, :, ::1] cells_out,
    double[:, ::1] fish_out,
    double[:, ::1] repeats_out,
):
    """Draw each kind's fish through its passes.

    The cells are those of the Huggins likelihood, with one for a recapture on every
    pass but the first. Each has a probability of capture, and of removal if caught.
    `cells_out`, shaped (2, replicates, cells), gets the successes and trials.
    `repeats_out` must be zeros, with one more column than there are passes, and gets
    the number of fish caught 0, 1, 2, ... times. Fractions in `fish` are rounded at
    random.
    """
    cdef double[::1] free = repeats_out[0].copy()  # at large, by captures so far
    cdef Py_ssize_t row, g, t, k, cell, n_passes
    cdef Stream stream
    cdef double carried, caught, gone
    with nogil:
        for row in range(fish_out.shape[0]):
            stream = open_stream(seed, first_replicate + row)
            carried = uniform(&stream)
            for cell in range(cells_out.shape[2]):
                cells_out[0, row, cell] = cells_out[1, row, cell] = 0
            for g in range(fish.shape[0]):
                carried += fish[g] - floor(fish[g])
                free[0] = fish_out[row, g] = floor(fish[g]) + (carried >= 1)
                carried -= carried >= 1
                n_passes = recapture_start[g] - kind_start[g]
                for t in range(n_passes):
                    for k in range(t, -1, -1):
                        if free[k] == 0:
                            continue
                        cell = recapture_start[g] + t - 1 if k else kind_start[g] + t
                        caught = catch(&stream, free[k], probability[cell])
                        gone = catch(&stream, caught, removal[cell])
                        cells_out[0, row, cell] += caught
                        # Those never caught are taken out of the trials below.
                        cells_out[1, row, cell] += free[k]
                        free[k] -= caught
                        free[k + 1] += caught - gone
                        repeats_out[row, k + 1] += gone
                fish_out[row, g] -= free[0]
                for t in range(n_passes):
                    cells_out[1, row, kind_start[g] + t] -= free[0]
                for k in range(n_passes + 1):
                    repeats_out[row, k] += free[k]
                    free[k] = 0
