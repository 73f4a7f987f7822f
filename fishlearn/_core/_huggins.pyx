"""Huggins's conditional likelihood: Newton steps with its gradient and Hessian.

Fish with the same covariates are a kind. A kind has a cell for a first capture on each
pass, and then cells for recaptures. A cell is a row of a sparse design, and counts
successes among trials.
"""
cimport cython
from libc.math cimport exp, fabs, isfinite, log, log1p
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset
from scipy.linalg.cython_lapack cimport dpotrf, dpotri, dpotrs

from fishlearn._core._shrink cimport shrink


cdef enum:
    MAX_STEPS = 200

# Coefficients are scaled, so this is about that many logits.
cdef double LONGEST_STEP = 4
# Where a coefficient runs to infinity the gain falls by a factor of e a step.
cdef double LEAST_GAIN = 1e-10
cdef double NEGLIGIBLE_STEP = 1e-10
cdef double RIDGE = 1e-10

cdef struct Counts:
    const double* successes
    const double* trials
    const double* fish


cdef inline double one_more_pass(double caught, double odds) noexcept nogil:
    """The odds of being caught at all, after a further pass with these odds."""
    return min(caught + odds + caught * odds, 1e200)


@cython.final
cdef class Likelihood:
    """Assumes that every kind has a first-capture cell, and at most 1,000 cells. The
    height is right for whole numbers of trials. Not for two threads at once."""

    cdef const int[::1] row_start
    cdef const int[::1] column
    cdef const double[::1] value
    cdef const int[::1] kind_start
    cdef const int[::1] recapture_start
    cdef const double[::1] penalty
    cdef int size
    cdef int n_touched
    cdef double height
    cdef double unchecked
    cdef double* memory
    cdef double* gradient
    cdef double* pull
    cdef double* step
    cdef double* trial
    cdef double* information
    cdef double* factor
    cdef double* chance
    cdef int* touched
    cdef int* is_touched

    def __cinit__(
        self,
        const int[::1] row_start,
        const int[::1] column,
        const double[::1] value,
        const int[::1] kind_start,
        const int[::1] recapture_start,
        const double[::1] penalty,
    ):
        self.row_start, self.column, self.value = row_start, column, value
        self.kind_start, self.recapture_start = kind_start, recapture_start
        self.penalty = penalty
        cdef Py_ssize_t g, most = 0, n = penalty.shape[0]
        for g in range(recapture_start.shape[0]):
            most = max(most, recapture_start[g] - kind_start[g])
        self.size = n
        self.memory = <double*>calloc(4 * n + 2 * n * n + 2 * most, sizeof(double))
        self.touched = <int*>calloc(2 * n, sizeof(int))
        if self.memory == NULL or self.touched == NULL:
            raise MemoryError()
        self.gradient, self.pull = self.memory, self.memory + n
        self.step, self.trial = self.memory + 2 * n, self.memory + 3 * n
        self.information = self.memory + 4 * n
        self.factor = self.information + n * n
        self.chance = self.factor + n * n
        self.is_touched = self.touched + n

    def __dealloc__(self):
        free(self.memory)
        free(self.touched)

    cdef inline double logit(self, Py_ssize_t cell, const double* coef) noexcept nogil:
        cdef double total = 0
        cdef int at
        for at in range(self.row_start[cell], self.row_start[cell + 1]):
            total += self.value[at] * coef[self.column[at]]
        return min(max(total, -200.0), 200.0)

    cdef inline void add_cell(
        self, Py_ssize_t cell, double residual, double weight
    ) noexcept nogil:
        """Columns rise within a row, so this fills the lower triangle."""
        cdef int i, j, start = self.row_start[cell]
        cdef double weighted
        cdef double* row
        for i in range(start, self.row_start[cell + 1]):
            self.gradient[self.column[i]] += residual * self.value[i]
            weighted = weight * self.value[i]
            row = self.information + self.column[i] * self.size
            for j in range(start, i + 1):
                row[self.column[j]] += weighted * self.value[j]

    cdef inline void add_pull(self, Py_ssize_t cell, double p) noexcept nogil:
        """Build the gradient of -log P(never caught), over the columns that it has."""
        cdef int at, j
        for at in range(self.row_start[cell], self.row_start[cell + 1]):
            j = self.column[at]
            if not self.is_touched[j]:
                self.is_touched[j], self.pull[j] = True, 0
                self.touched[self.n_touched] = j
                self.n_touched += 1
            self.pull[j] += p * self.value[at]

    cdef inline void clear_pull(self) noexcept nogil:
        cdef int i
        for i in range(self.n_touched):
            self.is_touched[self.touched[i]] = False
        self.n_touched = 0

    cdef void clear(self) noexcept nogil:
        memset(self.gradient, 0, self.size * sizeof(double))
        memset(self.information, 0, self.size * self.size * sizeof(double))

    cdef void copy_out(
        self, double[::1] gradient, double[:, ::1] information
    ) noexcept nogil:
        cdef Py_ssize_t i, j
        for i in range(self.size):
            gradient[i] = self.gradient[i]
            for j in range(i + 1):
                information[i, j] = self.information[i * self.size + j]
                information[j, i] = information[i, j]

    cdef double evaluate(self, const Counts* counts, const double* coef) noexcept nogil:
        """The penalized log-likelihood; also sets its gradient and information."""
        cdef Py_ssize_t g, cell, first, n = self.size
        cdef int i, j, a, b
        cdef double total = 0, f, t, p, pq, y, trials, fish, odds, weight
        cdef double caught, singles
        self.clear()
        for g in range(self.recapture_start.shape[0]):
            fish, first, caught, singles = counts.fish[g], self.kind_start[g], 0, 1
            if fish == 0:
                continue
            for cell in range(first, self.kind_start[g + 1]):
                y, trials = counts.successes[cell], counts.trials[cell]
                if trials == 0 and cell >= self.recapture_start[g]:
                    continue
                f = self.logit(cell, coef)
                t = exp(-fabs(f))
                total -= fabs(f) * (trials - y if f > 0 else y)
                # The cells of a single fish share one logarithm.
                if trials <= 1:
                    singles *= 1 + trials * t
                else:
                    total -= trials * log1p(t)
                p = 1 / (1 + t)
                pq = t * p * p
                p = p if f > 0 else t * p
                if cell >= self.recapture_start[g]:
                    self.add_cell(cell, y - trials * p, trials * pq)
                    continue
                caught = one_more_pass(caught, 1 / t if f > 0 else t)
                self.chance[2 * (cell - first)] = p
                self.chance[2 * (cell - first) + 1] = pq
            # The fish never caught act as further failures in every first capture.
            odds = 1 / caught
            total += fish * log1p(odds) - log(singles)
            for cell in range(first, self.recapture_start[g]):
                p = self.chance[2 * (cell - first)]
                pq = self.chance[2 * (cell - first) + 1]
                trials = counts.trials[cell] + fish * odds
                self.add_cell(cell, counts.successes[cell] - trials * p, trials * pq)
                self.add_pull(cell, p)
            for i in range(self.n_touched):
                a = self.touched[i]
                weight = fish * odds * ((1 + odds) * self.pull[a])
                for j in range(i + 1):
                    b = self.touched[j]
                    self.information[max(a, b) * n + min(a, b)] -= weight * self.pull[b]
            self.clear_pull()
        for i in range(n):
            total -= self.penalty[i] * coef[i] * coef[i] / 2
            self.gradient[i] -= self.penalty[i] * coef[i]
            self.information[i * n + i] += self.penalty[i]
        return total

    cdef bint factorise(self) noexcept nogil:
        """Away from the peak the likelihood need not be concave, so a ridge grows until
        the information is positive definite. LAPACK's upper triangle is our lower."""
        cdef double ridge = RIDGE
        cdef int i, failed, n = self.size
        while ridge < 1e30:
            memcpy(self.factor, self.information, n * n * sizeof(double))
            for i in range(n):
                self.factor[i * n + i] += ridge
            dpotrf(b"U", &n, self.factor, &n, &failed)
            if not failed:
                return True
            ridge *= 10
        return False

    cdef bint climb(self, const Counts* counts, double* coef) noexcept nogil:
        """The height and the information are left `unchecked` short of `coef`."""
        cdef int _, i, failed, one = 1, n = self.size
        cdef double found, gain, longest, share
        self.height, self.unchecked = self.evaluate(counts, coef), 0
        for _ in range(MAX_STEPS):
            if not (isfinite(self.height) and self.factorise()):
                return False
            memcpy(self.step, self.gradient, n * sizeof(double))
            dpotrs(b"U", &n, &one, self.factor, &n, self.step, &n, &failed)
            gain = longest = 0
            for i in range(n):
                gain += self.step[i] * self.gradient[i]
                longest = max(longest, fabs(self.step[i]))
            if gain < LEAST_GAIN + 1e-15 * fabs(self.height):
                if longest < 1e-3:  # needs no check, and doubles the digits
                    self.unchecked = longest
                    for i in range(n):
                        coef[i] += self.step[i]
                return True
            share = min(1.0, LONGEST_STEP / longest)
            while True:
                for i in range(n):
                    self.trial[i] = coef[i] + share * self.step[i]
                found = self.evaluate(counts, self.trial)
                # A gain this small is lost in the rounding of the sum.
                if found >= self.height - 1e-13 * fabs(self.height):
                    break
                share /= 2
                if share * longest < 1e-12:
                    self.evaluate(counts, coef)
                    return gain < 1e-5
            self.height = found
            memcpy(coef, self.trial, n * sizeof(double))
        return gain < 1e-5

    cdef void missed_odds(self, const double* coef, double* odds_out) noexcept nogil:
        cdef Py_ssize_t g, cell
        cdef double caught
        for g in range(self.recapture_start.shape[0]):
            caught = 0
            for cell in range(self.kind_start[g], self.recapture_start[g]):
                caught = one_more_pass(caught, exp(self.logit(cell, coef)))
            odds_out[g] = 1 / caught

    cdef void correct_odds(
        self, const double* fish, const double* coef, double* odds
    ) noexcept nogil:
        """Needs the information at `coef`."""
        cdef Py_ssize_t g, cell, n_kinds = self.recapture_start.shape[0]
        cdef int i, j, a, b, failed, n = self.size
        cdef double seen = 0, missed = 0, variance, entry
        if not self.factorise():
            return
        dpotri(b"U", &n, self.factor, &n, &failed)
        for g in range(n_kinds):
            seen += fish[g] / (1 + odds[g])
            missed += fish[g] * odds[g] / (1 + odds[g])
        for g in range(n_kinds):
            for cell in range(self.kind_start[g], self.recapture_start[g]):
                self.add_pull(cell, (1 + odds[g]) / (1 + exp(-self.logit(cell, coef))))
            variance = 0
            for i in range(self.n_touched):
                for j in range(self.n_touched):
                    a, b = self.touched[i], self.touched[j]
                    entry = self.factor[max(a, b) * n + min(a, b)]
                    variance += self.pull[a] * self.pull[b] * entry
            self.clear_pull()
            odds[g] = shrink(odds[g], max(variance, 0.0), missed / (seen + 1))

    def derivatives(
        self,
        const double[::1] successes,
        const double[::1] trials,
        const double[::1] fish,
        const double[::1] coef,
        double[::1] gradient_out,
        double[:, ::1] information_out,
    ):
        """Return the penalized log-likelihood at `coef`."""
        cdef Counts counts = Counts(&successes[0], &trials[0], &fish[0])
        cdef double height
        with nogil:
            height = self.evaluate(&counts, &coef[0])
            self.copy_out(gradient_out, information_out)
        return height

    def cross_products(self, double[::1] sums_out, double[:, ::1] products_out):
        """The sums of the design's columns, and of their products."""
        cdef Py_ssize_t cell
        with nogil:
            self.clear()
            for cell in range(self.row_start.shape[0] - 1):
                self.add_cell(cell, 1, 1)
            self.copy_out(sums_out, products_out)

    def odds_at(self, const double[::1] coef, double[::1] odds_out):
        """Each kind's odds of never being caught."""
        with nogil:
            self.missed_odds(&coef[0], &odds_out[0])

    def peak(
        self,
        const double[::1] successes,
        const double[::1] trials,
        const double[::1] fish,
        double[::1] coef,
        double[::1] gradient_out,
        double[:, ::1] information_out,
    ):
        """Climb from `coef`, in place. Return the height, and whether it converged."""
        cdef Counts counts = Counts(&successes[0], &trials[0], &fish[0])
        cdef bint converged
        with nogil:
            converged = self.climb(&counts, &coef[0])
            if self.unchecked > NEGLIGIBLE_STEP:
                self.height = self.evaluate(&counts, &coef[0])
            self.copy_out(gradient_out, information_out)
        return self.height, converged

    def maximise(
        self,
        const double[:, ::1] successes,
        const double[:, ::1] trials,
        const double[:, ::1] fish,
        bint correct,
        double[:, ::1] coef,
        double[:, ::1] odds_out,
        int[::1] converged_out,
    ):
        """Climb from each row of `coef`, in place, for that row of the counts.
        `odds_out` gets each kind's odds of never being caught."""
        cdef Py_ssize_t row
        cdef Counts counts
        with nogil:
            for row in range(coef.shape[0]):
                counts = Counts(&successes[row, 0], &trials[row, 0], &fish[row, 0])
                converged_out[row] = self.climb(&counts, &coef[row, 0])
                self.missed_odds(&coef[row, 0], &odds_out[row, 0])
                if correct:
                    self.correct_odds(counts.fish, &coef[row, 0], &odds_out[row, 0])
