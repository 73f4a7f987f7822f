ctypedef double (*Function)(double fish, const void* data) noexcept nogil

cdef double first_whole(Function f, const void* data, double least) noexcept nogil
cdef double root_below(
    Function f, const void* data, double least, double whole
) noexcept nogil
cdef (double, double) profile_limits(
    Function log_likelihood,
    const void* data,
    double least,
    double best,
    double drop,
    double at_infinity,
    bint whole,
) noexcept nogil
