"""Simulate two-sample surveys."""
from libc.math cimport floor
from libc.stdint cimport uint64_t

from fishlearn._core._random cimport Stream, binomial, open_stream, uniform

# Up to here one uniform number a fish costs less than three binomial draws.
cdef double FEW_FISH = 48


def draw_surveys(
    const double[::1] fish,
    const double[:, ::1] chances,
    uint64_t seed,
    Py_ssize_t first_replicate,
    double[:, :, ::1] counts_out,
):
    """Draw the fate of each fish at each length.

    `chances`, shaped (3, lengths), holds the probabilities of the histories 10, 01
    and 11. `counts_out`, shaped (3, replicates, lengths), gets the fish marked,
    caught and recaptured. Fractions in `fish` are rounded at random but
    systematically, so that rounding moves the total by less than one fish.
    """
    cdef Py_ssize_t row, i
    cdef Stream stream, lent
    cdef double carried, whole, n, u, p10, p01, p11, only_first, only_second, both
    cdef int _, in_first, in_both, in_either
    with nogil:
        for row in range(counts_out.shape[1]):
            stream = open_stream(seed, first_replicate + row)
            carried = uniform(&stream)
            for i in range(fish.shape[0]):
                whole = <long long>fish[i] if fish[i] < 1e18 else floor(fish[i])
                carried += fish[i] - whole
                n = whole + (carried >= 1)
                carried -= carried >= 1
                p10, p01, p11 = chances[0, i], chances[1, i], chances[2, i]
                if n <= FEW_FISH:
                    in_both = in_first = in_either = 0
                    for _ in range(<int>n):
                        u = uniform(&stream)
                        in_both += u < p11
                        in_first += u < p11 + p10
                        in_either += u < p11 + p10 + p01
                    both = in_both
                    only_first = in_first - in_both
                    only_second = in_either - in_first
                else:
                    lent = stream  # so that `stream` itself can stay in registers
                    n = binomial(&lent, n, p10 + p01 + p11)
                    both = binomial(&lent, n, p11 / (p10 + p01 + p11))
                    only_first = binomial(&lent, n - both, p10 / (p10 + p01))
                    only_second = n - both - only_first
                    stream = lent
                counts_out[0, row, i] = only_first + both
                counts_out[1, row, i] = only_second + both
                counts_out[2, row, i] = both
