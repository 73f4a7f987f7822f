cpdef enum Outcome:
    FITTED
    ONE_LENGTH
    ALL_SUCCESSES
    NO_SUCCESSES
    NO_FISH
    SEPARATED
    NOT_CONVERGED
    ASYMPTOTE_FIXED

cdef struct Coded:
    # A coded data set, and the constant curve that stands in if it needs no fit.
    Outcome outcome
    double fish
    double logit
    double variance

cdef Coded examine(
    const double* successes, const double* trials, Py_ssize_t n_knots
) noexcept nogil
