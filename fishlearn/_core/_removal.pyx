"""Removal estimates, site by site.

A site is four numbers: T, its total catch; X, the sum over its passes of the catch so
far; k, its passes; and a first catch with its own probability, or 0, which the other
three leave out.
"""
from libc.math cimport INFINITY, NAN, exp, expm1, fabs, floor, isfinite, log1p
from libc.stdint cimport uint64_t

from fishlearn._core._factorials cimport (
    log_falling_excess, log_falling_slope, shortfall,
)
from fishlearn._core._random cimport Stream, binomial, open_stream
from fishlearn._core._search cimport first_whole, profile_limits, root_below


cpdef enum Removal:
    WHOLE  # the whole-number maximum of the full likelihood
    CONTINUOUS  # its continuous maximum
    CONDITIONAL
    ZIPPIN_RULE
    CARLE_STRUB

cdef struct Site:
    double total, before, passes, first, alpha, beta


cdef inline Site site_at(const double[:, ::1] sites, Py_ssize_t i) noexcept nogil:
    return Site(sites[i, 0], sites[i, 1], sites[i, 2], sites[i, 3], 1, 1)


cdef inline double part(double fish, double T, double X, double k) noexcept nogil:
    if T == 0:
        return 0
    cdef double chances = k * fish - X
    return (
        log_falling_excess(fish, T)
        + T * log1p((X + k / 2) / chances)
        + shortfall(T, chances)
    )


cdef inline double part_slope(double fish, double T, double X, double k) noexcept nogil:
    if T == 0:
        return 0
    return log_falling_slope(fish, T) + k * log1p(-T / (k * fish - X))


cdef double log_likelihood(double fish, const void* data) noexcept nogil:
    """At the best capture probability, less its limit for infinitely many fish."""
    cdef const Site* s = <const Site*>data
    return part(fish, s.first, 0, 1) + part(fish - s.first, s.total, s.before, s.passes)


cdef double slope(double fish, const void* data) noexcept nogil:
    cdef const Site* s = <const Site*>data
    return part_slope(fish, s.first, 0, 1) + part_slope(
        fish - s.first, s.total, s.before, s.passes
    )


cdef double zippin_rule(double fish, const void* data) noexcept nogil:
    cdef const Site* s = <const Site*>data
    return log1p(s.total / (fish - s.total + 0.5)) + s.passes * log1p(
        -s.total / (s.passes * fish - s.before)
    )


cdef double carle_strub(double fish, const void* data) noexcept nogil:
    """Positive until one more fish lowers the weighted likelihood; a tie goes on."""
    cdef const Site* s = <const Site*>data
    cdef double chances = s.passes * fish - s.before + s.alpha + s.beta
    cdef double gain = log1p(s.total / (fish - s.total + 1)) * (1 + 4e-15)
    cdef int i
    for i in range(<int>s.passes):
        gain += log1p(-(s.total + s.alpha) / (chances + i))
    return gain


cdef inline double depletion(const Site* s) noexcept nogil:
    return 2 * s.before - s.total * (s.passes - 1)


cdef double peak(const Site* s, bint whole) noexcept nogil:
    cdef double least = s.total + s.first, fish
    # The likelihood turns down only if it nears its limit from above.
    if s.first + s.total * (1 + depletion(s) / s.passes) <= 0:
        return INFINITY
    fish = first_whole(slope, s, least)
    if not whole:
        return root_below(slope, s, least, fish)
    if fish == least or fish == INFINITY:
        return fish
    return fish - (log_likelihood(fish - 1, s) >= log_likelihood(fish, s) - 1e-13)


cdef inline double lead(double rate, double k) noexcept nogil:
    """How many passes before the middle one a caught fish is caught, on average."""
    if k * rate < 1e-2:
        return (k * k - 1) * rate / 12 * (1 - (k * k + 1) * rate * rate / 60)
    return (k - 1) / 2 - 1 / expm1(rate) + k / expm1(k * rate)


cdef inline double lead_slope(double rate, double k) noexcept nogil:
    if k * rate < 1e-2:
        return (k * k - 1) / 12
    cdef double one = 1 / expm1(rate), each = 1 / expm1(k * rate)
    return one * (1 + one) - k * k * each * (1 + each)


cdef double conditional_rate(
    const double[:, ::1] sites, Py_ssize_t start, Py_ssize_t stop
) noexcept nogil:
    """-log(1 - p) for these sites together, given their totals; 0 with no depletion.

    The lead is concave in the rate, so Newton's steps from 0 never overshoot.
    """
    cdef double observed = 0, most = 0, rate = 0, gap, gradient
    cdef Py_ssize_t i
    cdef int _
    for i in range(start, stop):
        if sites[i, 2] > 1:
            observed += sites[i, 1] - sites[i, 0] * (sites[i, 2] - 1) / 2
            most += sites[i, 0] * (sites[i, 2] - 1) / 2
    if observed <= 0:
        return 0
    if observed >= most:
        return INFINITY
    for _ in range(100):
        gap, gradient = observed, 0
        for i in range(start, stop):
            if sites[i, 2] > 1:
                gap -= sites[i, 0] * lead(rate, sites[i, 2])
                gradient += sites[i, 0] * lead_slope(rate, sites[i, 2])
        rate += gap / gradient
        if fabs(gap / gradient) < 1e-8 * rate:
            break
    return rate


def estimate_removals(
    const double[:, ::1] sites,
    Removal method,
    double alpha,
    double beta,
    double[::1] abundance_out,
):
    """NaN where there is no catch, one pass or no depletion; but Carle and Strub's
    prior, beta(alpha, beta), needs no depletion."""
    cdef Py_ssize_t i
    cdef Site s
    cdef double fish, overall
    with nogil:
        for i in range(sites.shape[0]):
            s = site_at(sites, i)
            s.alpha, s.beta = alpha, beta
            overall = depletion(&s)
            if s.first > 0:
                overall += s.first * s.passes - s.total
            if s.total + s.first == 0 or s.passes < 2:
                fish = NAN
            elif method == CARLE_STRUB:
                fish = first_whole(carle_strub, &s, s.total)
            elif overall <= 0:
                fish = NAN
            elif method == CONDITIONAL:
                fish = s.total / -expm1(-s.passes * conditional_rate(sites, i, i + 1))
            elif method == ZIPPIN_RULE:
                fish = first_whole(zippin_rule, &s, s.total)
            else:
                fish = peak(&s, method == WHOLE)
            abundance_out[i] = fish if isfinite(fish) else NAN


def removal_limits(
    const double[:, ::1] sites,
    const double[::1] drop,
    bint whole,
    double[:, ::1] limits_out,
):
    """Profile limits, shaped (2, sites). Assumes two passes or more."""
    cdef Py_ssize_t i
    cdef Site s
    cdef double best
    with nogil:
        for i in range(sites.shape[0]):
            s = site_at(sites, i)
            best = peak(&s, whole)
            limits_out[0, i], limits_out[1, i] = profile_limits(
                log_likelihood, &s, s.total + s.first, best, drop[i], 0, whole
            )


def removal_profile(
    const double[:, ::1] sites, const double[::1] fish, double[::1] log_likelihood_out
):
    """The profile log-likelihood of the first site, less its limit."""
    cdef Site s = site_at(sites, 0)
    cdef Py_ssize_t i
    with nogil:
        for i in range(fish.shape[0]):
            log_likelihood_out[i] = log_likelihood(fish[i], &s)


cdef inline double likeliest(double T, double k, double rate) noexcept nogil:
    return max(T, floor(T / -expm1(-k * rate)))


cdef (double, double) pooled_likelihood(
    const double[:, ::1] sites, Py_ssize_t start, Py_ssize_t stop, double rate
) noexcept nogil:
    """With each site at its likeliest whole number for this rate: the best rate for
    those numbers, and the log-likelihood there."""
    cdef double total = 0, chances = 0, value = 0, fish, T
    cdef Py_ssize_t i
    for i in range(start, stop):
        T = sites[i, 0]
        if sites[i, 2] > 1 and T > 0:
            fish = likeliest(T, sites[i, 2], rate)
            total += T
            chances += sites[i, 2] * fish - sites[i, 1]
            value += log_falling_excess(fish, T) + T * log1p((fish + 0.5 - T) / T)
    return (
        -log1p(-total / chances),
        value + shortfall(total, chances) - total * log1p((chances - total) / total),
    )


cdef double whole_number_rate(
    const double[:, ::1] sites, Py_ssize_t start, Py_ssize_t stop, double rate
) noexcept nogil:
    """The likelihood has a ripple for each fish, so it is scanned on ever finer grids.
    Rounding down raises the rate above the conditional one, where the scan starts."""
    cdef int side = 32 if stop - start < 200 else 4
    cdef double step = 3.0 / side, best = -INFINITY, answer = rate
    cdef double centre, value, refined
    cdef int point
    while step > 1e-9:
        centre = rate
        for point in range(-side, side + 1):
            refined, value = pooled_likelihood(
                sites, start, stop, centre * exp(point * step)
            )
            if value > best:
                best, rate, answer = value, centre * exp(point * step), refined
        step *= 2.0 / side
    return answer


def pooled_rates(const double[:, ::1] sites, bint whole, double[::1] rates_out):
    """-log(1 - p) for each of the equal blocks into which `rates_out` divides the
    sites. Sites with one pass take no part."""
    cdef Py_ssize_t block, size = sites.shape[0] // rates_out.shape[0]
    cdef double rate
    with nogil:
        for block in range(rates_out.shape[0]):
            rate = conditional_rate(sites, block * size, (block + 1) * size)
            if whole and 0 < rate < INFINITY:
                rate = whole_number_rate(sites, block * size, (block + 1) * size, rate)
            rates_out[block] = rate


def draw_removals(
    const double[::1] fish,
    const double[:, ::1] probability,
    uint64_t seed,
    Py_ssize_t first_replicate,
    double[:, :, ::1] catches_out,
):
    """Catches, shaped (replicates, sites, passes), from the capture probability of
    each site and pass. A pass whose probability is NaN is not made."""
    cdef Py_ssize_t row, i, j
    cdef Stream stream
    cdef double left, p
    with nogil:
        for row in range(catches_out.shape[0]):
            stream = open_stream(seed, first_replicate + row)
            for i in range(fish.shape[0]):
                left = floor(fish[i])
                left += binomial(&stream, 1, fish[i] - left)
                for j in range(probability.shape[1]):
                    p = probability[i, j]
                    catches_out[row, i, j] = binomial(&stream, left, p) if p == p else p
                    left -= catches_out[row, i, j]
