"""Tell from the counts alone whether a selectivity curve can be fitted."""
from libc.math cimport NAN, log

# A logit whose probability rounds to 1. Infinity would turn to NaN in interpolation.
cdef double CERTAIN = 40.0


cdef Coded examine(
    const double* successes, const double* trials, Py_ssize_t n_knots
) noexcept nogil:
    """A straight logit is not penalized, so a fit exists just when one of those does:
    when the lengths of the successes and of the failures overlap."""
    cdef Py_ssize_t i
    cdef Py_ssize_t first_success = 0, last_success = n_knots - 1
    cdef Py_ssize_t first_failure = 0, last_failure = n_knots - 1
    cdef double fish = 0, hits = 0
    for i in range(n_knots):
        fish += trials[i]
        hits += successes[i]
    if fish == 0:
        return Coded(NO_FISH, fish, NAN, NAN)
    if hits == 0:
        return Coded(NO_SUCCESSES, fish, -CERTAIN, 0)
    if hits >= fish:
        return Coded(ALL_SUCCESSES, fish, CERTAIN, 0)

    while successes[first_success] == 0:
        first_success += 1
    while successes[last_success] == 0:
        last_success -= 1
    while successes[first_failure] >= trials[first_failure]:
        first_failure += 1
    while successes[last_failure] >= trials[last_failure]:
        last_failure -= 1
    cdef Outcome outcome = FITTED
    if last_success <= first_failure and last_failure <= first_success:
        outcome = ONE_LENGTH
    elif last_success <= first_failure or last_failure <= first_success:
        return Coded(SEPARATED, fish, NAN, NAN)
    return Coded(outcome, fish, log(hits / (fish - hits)), 1 / hits + 1 / (fish - hits))
