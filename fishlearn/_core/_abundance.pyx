"""Turn selectivity curves and catches into abundance at each length."""
from libc.math cimport exp, expm1, sqrt


cpdef enum Formula:
    FIRST_SAMPLE  # M / P1
    SECOND_SAMPLE  # C / P2
    EITHER_SAMPLE  # the mean of those two
    NEVER_CAUGHT  # (M + C - R) / P(caught at all)
    DEPLETION  # M / P, where P is high enough

# Anderson (1995) does not trust a capture probability at or below this.
cdef double ADEQUATE = 0.02
ADEQUATE_PROBABILITY = ADEQUATE


cdef inline double expand(double fish, double logit, double variance) noexcept nogil:
    """fish / P. The variance of the logit takes the upward bias out of the odds."""
    return fish * (1 + exp(-logit - variance / 2)) if fish > 0 else 0


cdef inline double never_caught(
    double logit1, double variance1, double logit2, double variance2
) noexcept nogil:
    """The odds of being missed twice, with the same correction."""
    cdef double odds1 = exp(min(logit1, 300.0)), odds2 = exp(min(logit2, 300.0))
    cdef double caught = odds1 + odds2 + odds1 * odds2
    # How much each curve's standard error moves the logarithm of 1 / caught.
    cdef double by1 = odds1 * (1 + odds2) / caught * sqrt(variance1)
    cdef double by2 = odds2 * (1 + odds1) / caught * sqrt(variance2)
    cdef double correlation = 1 / sqrt(1 + caught)
    return exp(-(by1 * by1 + by2 * by2) / 2 - correlation * by1 * by2) / caught


def abundance_by_length(
    Formula formula,
    bint correct,
    const double[:, ::1] marked,
    const double[:, ::1] caught,
    const double[:, ::1] recaptured,
    const double[:, ::1] logit1,
    const double[:, ::1] variance1,
    const double[:, ::1] logit2,
    const double[:, ::1] variance2,
    double[:, ::1] abundance_out,
):
    """All arrays are shaped (surveys, lengths). A design with one curve passes it
    twice; for depletion it is the logit of being first caught in the second sample."""
    cdef Py_ssize_t row, i
    cdef double v1, v2, fish, p, value
    with nogil:
        for row in range(marked.shape[0]):
            for i in range(marked.shape[1]):
                v1 = max(variance1[row, i], 0.0) if correct else 0
                v2 = max(variance2[row, i], 0.0) if correct else 0
                if formula == FIRST_SAMPLE:
                    value = expand(marked[row, i], logit1[row, i], v1)
                elif formula == SECOND_SAMPLE:
                    value = expand(caught[row, i], logit2[row, i], v2)
                elif formula == EITHER_SAMPLE:
                    value = (
                        expand(marked[row, i], logit1[row, i], v1)
                        + expand(caught[row, i], logit2[row, i], v2)
                    ) / 2
                elif formula == NEVER_CAUGHT:
                    value = fish = marked[row, i] + caught[row, i] - recaptured[row, i]
                    if fish > 0:
                        value += fish * never_caught(
                            logit1[row, i], v1, logit2[row, i], v2
                        )
                else:
                    p = -expm1(logit1[row, i])
                    value = marked[row, i] / p if p > ADEQUATE else 0
                abundance_out[row, i] = value
