"""The likelihood of recaptures: a hypergeometric for each occasion.

Counts are shaped (surveys, occasions, 3): marks at large, caught and recaptured.
"""
from libc.math cimport INFINITY, floor, log, log1p
from libc.stdint cimport uint64_t

from fishlearn._core._factorials cimport log_falling_excess
from fishlearn._core._random cimport Stream, binomial, open_stream
from fishlearn._core._search cimport first_whole, profile_limits


cdef struct Census:
    Py_ssize_t n_occasions
    const double* counts


cdef double log_likelihood(double fish, const void* data) noexcept nogil:
    """Up to a constant. With no recaptures its limit is 0."""
    cdef const Census* census = <const Census*>data
    cdef double total = 0, marks, caught, again
    cdef Py_ssize_t t
    for t in range(census.n_occasions):
        marks, caught = census.counts[3 * t], census.counts[3 * t + 1]
        again = census.counts[3 * t + 2]
        total += (
            log_falling_excess(fish - marks, caught - again)
            - log_falling_excess(fish, caught)
            + (caught - again) * log1p(-marks / (fish + 0.5))
            - again * log(fish + 0.5)
        )
    return total


cdef double gain(double fish, const void* data) noexcept nogil:
    """The logarithm of the likelihood's ratio for one more fish."""
    cdef const Census* census = <const Census*>data
    cdef double total = 0, marks, caught, again
    cdef Py_ssize_t t
    fish += 1
    for t in range(census.n_occasions):
        marks, caught = census.counts[3 * t], census.counts[3 * t + 1]
        again = census.counts[3 * t + 2]
        total += log1p(
            (marks * caught - again * fish) / (fish * (fish - marks - caught + again))
        )
    return total


def recapture_limits(
    const double[:, :, ::1] counts, double drop, double[:, ::1] limits_out
):
    """Whole-number profile limits, shaped (2, surveys). Assumes possible counts."""
    cdef Py_ssize_t i, t
    cdef Census census
    cdef double least, again, best
    with nogil:
        for i in range(counts.shape[0]):
            census = Census(counts.shape[1], &counts[i, 0, 0])
            least = again = 0
            for t in range(counts.shape[1]):
                least = max(least, counts[i, t, 0] + counts[i, t, 1] - counts[i, t, 2])
                again += counts[i, t, 2]
            best = first_whole(gain, &census, least) if again > 0 else INFINITY
            limits_out[0, i], limits_out[1, i] = profile_limits(
                log_likelihood,
                &census,
                least,
                best,
                drop,
                -INFINITY if again > 0 else 0,
                True,
            )


def recapture_profile(
    const double[:, :, ::1] counts,
    const double[::1] fish,
    double[::1] log_likelihood_out,
):
    """The log-likelihood of the first survey, up to a constant."""
    cdef Census census = Census(counts.shape[1], &counts[0, 0, 0])
    cdef Py_ssize_t i
    with nogil:
        for i in range(fish.shape[0]):
            log_likelihood_out[i] = log_likelihood(fish[i], &census)


def draw_censuses(
    double fish,
    const double[::1] caught,
    const double[::1] released,
    uint64_t seed,
    Py_ssize_t first_replicate,
    double[:, :, ::1] counts_out,
):
    """Simulate Schnabel censuses from the chances, on each occasion, of being caught
    and then of being released with a mark."""
    cdef Py_ssize_t row, t
    cdef Stream stream
    cdef double size, marks, again, catch
    with nogil:
        for row in range(counts_out.shape[0]):
            stream = open_stream(seed, first_replicate + row)
            size, marks = floor(fish) + binomial(&stream, 1, fish - floor(fish)), 0
            for t in range(caught.shape[0]):
                again = binomial(&stream, marks, caught[t])
                catch = again + binomial(&stream, size - marks, caught[t])
                counts_out[row, t, 0] = marks
                counts_out[row, t, 1] = catch
                counts_out[row, t, 2] = again
                marks += binomial(&stream, catch, released[t]) - again
