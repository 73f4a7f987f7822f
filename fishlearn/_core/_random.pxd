from libc.stdint cimport uint64_t


cdef struct Stream:
    uint64_t s0, s1, s2, s3


cdef inline uint64_t rotate(uint64_t x, int by) noexcept nogil:
    return (x << by) | (x >> (64 - by))


cdef inline uint64_t next_bits(Stream* stream) noexcept nogil:
    """The xoshiro256++ generator of Blackman and Vigna (2021)."""
    cdef uint64_t result = rotate(stream.s0 + stream.s3, 23) + stream.s0
    cdef uint64_t shifted = stream.s1 << 17
    stream.s2 ^= stream.s0
    stream.s3 ^= stream.s1
    stream.s1 ^= stream.s2
    stream.s0 ^= stream.s3
    stream.s2 ^= shifted
    stream.s3 = rotate(stream.s3, 45)
    return result


cdef inline double uniform(Stream* stream) noexcept nogil:
    return <long long>(next_bits(stream) >> 11) * (1.0 / 9007199254740992.0)


cdef Stream open_stream(uint64_t seed, uint64_t replicate) noexcept nogil
cdef double binomial(Stream* stream, double n, double p) noexcept nogil
