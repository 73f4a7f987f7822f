"""Search over abundance with no ceiling, in steps that double and then halve."""
from libc.math cimport INFINITY, ceil, floor, isfinite


cdef struct Contour:
    Function log_likelihood
    const void* data
    double height
    double best


cdef double first_whole(Function f, const void* data, double least) noexcept nogil:
    """The first whole number from `least` at which f, which changes sign once, is not
    positive. Infinity if there is none."""
    cdef double low = least, step = 1 + floor(least / 16), high = least + step, middle
    if not f(least, data) > 0:
        return least
    while f(high, data) > 0:
        step *= 2
        low, high = high, high + step
        if high > 1e100:
            return INFINITY
    while True:
        middle = floor((low + high) / 2)
        if middle <= low or middle >= high:
            return high
        if f(middle, data) > 0:
            low = middle
        else:
            high = middle


cdef double root_below(
    Function f, const void* data, double least, double whole
) noexcept nogil:
    """Refine what `first_whole` found to the fraction of a fish."""
    cdef double low = max(whole - 1, least), high = whole, middle
    cdef int _
    if high <= least or not isfinite(high):
        return high
    for _ in range(34):
        middle = (low + high) / 2
        if f(middle, data) > 0:
            low = middle
        else:
            high = middle
    return (low + high) / 2


cdef double too_few(double fish, const void* data) noexcept nogil:
    cdef const Contour* contour = <const Contour*>data
    if fish >= contour.best:
        return -1
    return contour.height - contour.log_likelihood(fish, contour.data)


cdef double not_too_many(double fish, const void* data) noexcept nogil:
    cdef const Contour* contour = <const Contour*>data
    if fish <= contour.best:
        return 1
    return contour.log_likelihood(fish, contour.data) - contour.height


cdef (double, double) profile_limits(
    Function log_likelihood,
    const void* data,
    double least,
    double best,
    double drop,
    double at_infinity,
    bint whole,
) noexcept nogil:
    """Where the log-likelihood is within `drop` of its peak at `best`, which may be
    infinite."""
    cdef double peak = log_likelihood(best, data) if isfinite(best) else at_infinity
    cdef Contour contour = Contour(log_likelihood, data, peak - drop, best)
    cdef double low = first_whole(too_few, &contour, least), high = INFINITY
    if at_infinity < contour.height:
        high = first_whole(not_too_many, &contour, ceil(best))
    if whole:
        return low, high - 1
    return (
        root_below(too_few, &contour, least, low),
        root_below(not_too_many, &contour, least, high),
    )
