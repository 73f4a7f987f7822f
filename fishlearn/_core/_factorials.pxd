cdef double shortfall(double taken, double among) noexcept nogil
cdef double log_falling_excess(double fish, double taken) noexcept nogil
cdef double log_falling_slope(double fish, double taken) noexcept nogil
