"""Fit P(u) = asymptote / (1 + exp(-intercept - slope * u)) by Marquardt's method."""
from libc.math cimport INFINITY, NAN, exp, fabs, log

from fishlearn._core._outcome cimport (
    ASYMPTOTE_FIXED, FITTED, NOT_CONVERGED, Coded, examine,
)


cdef enum:
    MAX_STEPS = 400

# Lengths come in standard deviations. A curve this steep rises from 10% to 90% of
# its asymptote in a ninth of one: it is on its way to a step, where no maximum is.
cdef double STEP_SLOPE = 40

cdef struct Data:
    Py_ssize_t n
    const double* u
    const double* successes
    const double* trials
    bint depletion

cdef struct Point:
    double theta[3]  # intercept, slope, log asymptote
    double deviance
    double gradient[3]
    double information[3][3]


cdef inline double odds_at(
    const double* theta, double u, bint depletion, double* derivative
) noexcept nogil:
    """The odds of a success, and the derivatives of their logarithm."""
    cdef double t = exp(-max(min(theta[0] + theta[1] * u, 200.0), -200.0))
    cdef double asymptote = exp(theta[2])
    cdef double p = asymptote / (1 + t), q = (1 - asymptote + t) / (1 + t)
    # In a depletion a success is a first capture in the second sample: odds q to 1.
    derivative[2] = -p / q if depletion else 1 / q
    derivative[0] = derivative[2] * t / (1 + t)
    derivative[1] = derivative[0] * u
    return q if depletion else p / q


cdef void evaluate(const Data* data, Point* at) noexcept nogil:
    cdef double derivative[3]
    cdef double odds, y, n, q
    cdef Py_ssize_t i, j, k
    at.deviance = 0
    for j in range(3):
        at.gradient[j] = 0
        for k in range(3):
            at.information[j][k] = 0
    for i in range(data.n):
        y, n = data.successes[i], data.trials[i]
        if n == 0:
            continue
        odds = odds_at(at.theta, data.u[i], data.depletion, derivative)
        q = 1 / (1 + odds)
        if y > 0:
            at.deviance -= 2 * y * log(odds * q)
        if y < n:
            at.deviance -= 2 * (n - y) * log(q)
        for j in range(3):
            at.gradient[j] += (y * q - (n - y) * odds * q) * derivative[j]
            for k in range(3):
                at.information[j][k] += n * odds * q * q * derivative[j] * derivative[k]


cdef double damped_step(
    Point* at, double damping, int n_free, double* step
) noexcept nogil:
    """Solve for the first `n_free` parameters; return the promised fall in deviance."""
    cdef double a[3][3]
    cdef double ratio, promised = 0
    cdef int i, j, k
    a = at.information
    for i in range(3):
        step[i] = at.gradient[i] if i < n_free else 0
        a[i][i] += damping * at.information[i][i] + 1e-12
    for i in range(n_free):
        for j in range(i + 1, n_free):
            ratio = a[j][i] / a[i][i]
            step[j] -= ratio * step[i]
            for k in range(i, n_free):
                a[j][k] -= ratio * a[i][k]
    for i in range(n_free - 1, -1, -1):
        for j in range(i + 1, n_free):
            step[i] -= a[i][j] * step[j]
        step[i] /= a[i][i]
        promised += step[i] * at.gradient[i]
    return promised


cdef bint climb(const Data* data, Point* at, bint free_asymptote) noexcept nogil:
    """Climb from `at`; False unless it ends on a finite maximum."""
    cdef Point trial
    cdef double step[3]
    cdef double damping = 1e-3, promised, fall
    cdef int _, j, n_free
    evaluate(data, at)
    for _ in range(MAX_STEPS):
        n_free = 3 if free_asymptote else 2
        promised = damped_step(at, damping, n_free, step)
        if at.theta[2] == 0 and (step[2] > 0 or at.gradient[2] > 0):
            promised = damped_step(at, damping, 2, step)
        if promised < 1e-13 * (1 + at.deviance):
            # Towards a step or a constant the likelihood flattens, but a full step
            # stays long.
            damped_step(at, 0, 3 if at.theta[2] < 0 else 2, step)
            return fabs(step[0]) + fabs(step[1]) < 0.1 and (
                at.information[0][0] > 1e-6 or not free_asymptote
            )
        for j in range(3):
            trial.theta[j] = at.theta[j] + step[j]
        trial.theta[2] = min(trial.theta[2], 0.0)
        evaluate(data, &trial)
        fall = at.deviance - trial.deviance
        if fall > 0:
            at[0] = trial
        if fall > 0.75 * promised:
            damping = max(damping / 5, 1e-12)
        elif not fall > 0.25 * promised:
            damping *= 4
        if free_asymptote and fabs(at.theta[1]) > STEP_SLOPE:
            return False
    return False


cdef int fit_one(const Data* data, double logit, double* theta) noexcept nogil:
    """The best finite maximum from several starts, else the plain logistic curve."""
    cdef double p = 1 - exp(logit) if data.depletion else 1 / (1 + exp(-logit))
    cdef double asymptote, best = INFINITY
    cdef Point plain, at
    cdef int start, j
    p = min(max(p, 1e-12), 1 - 1e-9) if p > 0 else 0.05
    plain.theta[0], plain.theta[1], plain.theta[2] = log(p / (1 - p)), 0, 0
    cdef bint plain_found = climb(data, &plain, False)
    for start in range(5):
        at = plain
        if start > 0:  # rising and falling, with a low and a high asymptote
            asymptote = p / (p + (1 - p) * (0.75 if start > 2 else 0.4))
            at.theta[0] = log(p / (asymptote - p))
            at.theta[1] = (2 if start > 2 else 1) * (1 if start % 2 else -1)
            at.theta[2] = log(asymptote)
        if climb(data, &at, True) and at.deviance < best - 1e-7:
            best = at.deviance
            for j in range(3):
                theta[j] = at.theta[j]
    if best < INFINITY and (not plain_found or best <= plain.deviance + 1e-6):
        return FITTED
    for j in range(3):
        theta[j] = plain.theta[j] if plain_found else NAN
    return ASYMPTOTE_FIXED if plain_found else NOT_CONVERGED


def fit_logistics(
    const double[::1] u,
    const double[:, ::1] successes,
    const double[:, ::1] trials,
    bint depletion,
    double[:, ::1] theta_out,
    int[::1] outcome_out,
):
    """Fit each row of counts. `theta_out` gets intercept, slope and log asymptote."""
    cdef Py_ssize_t row
    cdef Data data
    cdef Coded coded
    with nogil:
        for row in range(successes.shape[0]):
            data = Data(
                u.shape[0], &u[0], &successes[row, 0], &trials[row, 0], depletion
            )
            coded = examine(data.successes, data.trials, data.n)
            outcome_out[row] = coded.outcome
            if coded.outcome == FITTED:
                outcome_out[row] = fit_one(&data, coded.logit, &theta_out[row, 0])
                continue
            theta_out[row, 0], theta_out[row, 1], theta_out[row, 2] = coded.logit, 0, 0
            if depletion and coded.logit == coded.logit:
                theta_out[row, 0] = log(max(exp(-coded.logit) - 1, 1e-20))


def logistic_logits(
    const double[:, ::1] theta,
    const double[::1] u,
    bint depletion,
    double[:, ::1] logit_out,
    double[:, ::1] derivative_out=None,
):
    """The logit of a success for each row of `theta`, and the last row's derivatives
    with respect to it, shaped (lengths, 3)."""
    cdef Py_ssize_t row, i
    cdef double spare[3]
    cdef double* derivative = spare
    cdef bint keep = derivative_out is not None
    with nogil:
        for row in range(theta.shape[0]):
            for i in range(u.shape[0]):
                if keep:
                    derivative = &derivative_out[i, 0]
                logit_out[row, i] = log(
                    odds_at(&theta[row, 0], u[i], depletion, derivative)
                )
                if theta[row, 0] != theta[row, 0]:
                    logit_out[row, i] = NAN
