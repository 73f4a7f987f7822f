"""log N! / (N - T)!, keeping its digits when N is far larger than T.

Differences of lgamma lose them all. These use Stirling's series about N + 1/2.
"""
from libc.math cimport log, log1p


cdef enum:
    SERIES_FROM = 16


cdef double shortfall(double taken, double among) noexcept nogil:
    """taken + (among - taken) log(1 - taken / among), which falls to 0."""
    return taken if taken >= among else taken + (among - taken) * log1p(-taken / among)


cdef double log_remainder(double y) noexcept nogil:
    """log Gamma(y + 1/2) - y log y + y - log(2 pi) / 2."""
    cdef double product = 1, shifted = y, r
    while shifted < SERIES_FROM:
        product *= shifted + 0.5
        shifted += 1
    r = 1 / (shifted * shifted)
    r = (-1. / 24 + r * (7. / 2880 + r * (-31. / 40320 + r * 127. / 215040))) / shifted
    if shifted == y:
        return r
    return r + shifted * (log(shifted) - 1) - y * (log(y) - 1) - log(product)


cdef double slope_remainder(double y) noexcept nogil:
    """digamma(y + 1/2) - log y."""
    cdef double total = 0, shifted = y, r
    while shifted < SERIES_FROM:
        total += 1 / (shifted + 0.5)
        shifted += 1
    r = 1 / (shifted * shifted)
    r *= 1. / 24 + r * (-7. / 960 + r * (31. / 8064 - r * 127. / 30720))
    return r if shifted == y else r + log(shifted / y) - total


cdef double log_falling_excess(double fish, double taken) noexcept nogil:
    """log fish! / (fish - taken)! - taken log(fish + 1/2)."""
    return (
        log_remainder(fish + 0.5)
        - log_remainder(fish - taken + 0.5)
        - shortfall(taken, fish + 0.5)
    )


cdef double log_falling_slope(double fish, double taken) noexcept nogil:
    """The derivative of log fish! / (fish - taken)! in fish."""
    cdef double left = fish - taken + 0.5
    return log1p(taken / left) + slope_remainder(fish + 0.5) - slope_remainder(left)
