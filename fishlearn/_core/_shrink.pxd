from libc.math cimport exp


cdef inline double shrink(double odds, double variance, double typical) noexcept nogil:
    """Take the upward bias out of uncertain odds, from the variance of their logarithm.

    Where almost nothing is known that would leave no fish uncaught, so they are kept
    near the survey's typical odds.
    """
    cdef double kept = exp(-variance / 2)
    return max(odds * kept, min(odds, typical) * (1 - kept))
