"""A random stream for each replicate, so that threads cannot change the draws.

NumPy's generators need the GIL to be seeded; its samplers do not, and are used here.
"""
from libc.math cimport round
from libc.stdint cimport int64_t, uint32_t


cdef extern from "numpy/random/distributions.h" nogil:
    ctypedef struct bitgen_t:
        void* state
        uint64_t (*next_uint64)(void*) noexcept nogil
        uint32_t (*next_uint32)(void*) noexcept nogil
        double (*next_double)(void*) noexcept nogil
        uint64_t (*next_raw)(void*) noexcept nogil

    ctypedef struct binomial_t:
        int has_binomial

    int64_t random_binomial(bitgen_t*, double, int64_t, binomial_t*)


cdef uint64_t GOLDEN_GAMMA = 0x9E3779B97F4A7C15ULL
# Below this the sampler's exact acceptance test keeps enough digits.
cdef double LARGEST_EXACT = 9e15


cdef inline uint64_t mix(uint64_t x) noexcept nogil:
    """The output function of SplitMix64 (Steele, Lea and Flood 2014)."""
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9ULL
    x = (x ^ (x >> 27)) * 0x94D049BB133111EBULL
    return x ^ (x >> 31)


cdef Stream open_stream(uint64_t seed, uint64_t replicate) noexcept nogil:
    cdef uint64_t start = seed + 4 * replicate * GOLDEN_GAMMA
    return Stream(
        mix(start + GOLDEN_GAMMA),
        mix(start + 2 * GOLDEN_GAMMA),
        mix(start + 3 * GOLDEN_GAMMA),
        mix(start + 4 * GOLDEN_GAMMA),
    )


cdef uint64_t next_uint64(void* stream) noexcept nogil:
    return next_bits(<Stream*>stream)


cdef uint32_t next_uint32(void* stream) noexcept nogil:
    return next_bits(<Stream*>stream) >> 32


cdef double next_double(void* stream) noexcept nogil:
    return uniform(<Stream*>stream)


cdef double binomial(Stream* stream, double n, double p) noexcept nogil:
    """Successes in a whole number n of trials. A p outside 0 to 1 is taken to its
    nearer end, and NaN to 0."""
    if not (n > 0 and p > 0):
        return 0
    if p >= 1:
        return n
    if n > LARGEST_EXACT:
        # Only a vanishing p meets such an n; this keeps the Poisson mean.
        return binomial(stream, LARGEST_EXACT, p * (n / LARGEST_EXACT))
    cdef bitgen_t generator = bitgen_t(
        stream, next_uint64, next_uint32, next_double, next_uint64
    )
    cdef binomial_t cache
    cache.has_binomial = 0
    return <double>random_binomial(&generator, p, <int64_t>round(n), &cache)
