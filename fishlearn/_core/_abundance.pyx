"""Turn selectivity curves and catches into abundance at each length."""
from libc.math cimport exp, expm1, sqrt

from fishlearn._core._shrink cimport shrink


cpdef enum Formula:
    FIRST_SAMPLE  # M / P1
    SECOND_SAMPLE  # C / P2
    EITHER_SAMPLE  # the mean of those two
    NEVER_CAUGHT  # (M + C - R) / P(caught at all)
    DEPLETION  # M / P, where P is high enough

# Anderson (1995) does not trust a capture probability at or below this.
cdef double ADEQUATE = 0.02
ADEQUATE_PROBABILITY = ADEQUATE


cdef inline double expand(
    double fish, double logit, double variance, double typical
) noexcept nogil:
    """fish / P."""
    if fish == 0:
        return 0
    cdef double odds = exp(min(-logit, 700.0))
    return fish * (1 + (shrink(odds, variance, typical) if variance > 0 else odds))


cdef inline double never_caught(
    double logit1, double variance1, double logit2, double variance2, double typical
) noexcept nogil:
    """The odds of being missed twice."""
    cdef double odds1 = exp(min(logit1, 300.0)), odds2 = exp(min(logit2, 300.0))
    cdef double caught = max(odds1 + odds2 + odds1 * odds2, 1e-300)
    cdef double missed = 1 / caught
    # How much each curve's logit moves the logarithm of that.
    cdef double by1 = odds1 * (1 + odds2) * missed, by2 = odds2 * (1 + odds1) * missed
    cdef double covariance = sqrt(variance1 * variance2 / (1 + caught))
    return shrink(
        missed,
        by1 * by1 * variance1 + by2 * by2 * variance2 + 2 * by1 * by2 * covariance,
        typical,
    )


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
    const double[:, ::1] totals,
    double[:, ::1] abundance_out,
):
    """All arrays are shaped (surveys, lengths). A design with one curve passes it
    twice; for depletion it is the logit of being first caught in the second sample.
    But `totals` is shaped (surveys, 3): all the fish marked, caught and recaptured."""
    cdef Py_ssize_t row, i
    cdef double v1, v2, fish, p, value, both, odds1, odds2, neither
    with nogil:
        for row in range(marked.shape[0]):
            # Chapman's odds of being missed by the first sample, the second, and both.
            both = totals[row, 2]
            odds1 = max(totals[row, 1] - both, 0.0) / (both + 1)
            odds2 = max(totals[row, 0] - both, 0.0) / (both + 1)
            fish = max(totals[row, 0] + totals[row, 1] - both, 1.0)
            neither = odds1 * odds2 * (both + 1) / fish
            for i in range(marked.shape[1]):
                v1 = max(variance1[row, i], 0.0) if correct else 0
                v2 = max(variance2[row, i], 0.0) if correct else 0
                if formula == FIRST_SAMPLE:
                    value = expand(marked[row, i], logit1[row, i], v1, odds1)
                elif formula == SECOND_SAMPLE:
                    value = expand(caught[row, i], logit2[row, i], v2, odds2)
                elif formula == EITHER_SAMPLE:
                    value = (
                        expand(marked[row, i], logit1[row, i], v1, odds1)
                        + expand(caught[row, i], logit2[row, i], v2, odds2)
                    ) / 2
                elif formula == NEVER_CAUGHT:
                    value = fish = marked[row, i] + caught[row, i] - recaptured[row, i]
                    if fish > 0:
                        value += fish * never_caught(
                            logit1[row, i], v1, logit2[row, i], v2, neither
                        )
                else:
                    p = -expm1(logit1[row, i])
                    value = marked[row, i] / p if p > ADEQUATE else 0
                abundance_out[row, i] = value
