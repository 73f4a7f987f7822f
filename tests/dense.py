"""The smoothing spline by dense algebra (Green and Silverman 1994, section 2.1).

It shares nothing with the kernels, and can run in many digits.
"""

from typing import NamedTuple

import mpmath
import numpy as np
from scipy.special import expit


class Dense(NamedTuple):
    logit: np.ndarray
    variance: np.ndarray
    leverage: np.ndarray
    gcv: float
    reml: float


def fit(lengths, successes, trials, smoothing, digits=None):
    if digits is None:
        return _fit(lengths, successes, trials, smoothing, float, np.linalg.inv, expit)

    def inverse(matrix):
        return np.array(mpmath.inverse(mpmath.matrix(matrix.tolist())).tolist())

    with mpmath.workdps(digits):
        sigmoid = np.vectorize(mpmath.sigmoid)
        return _fit(lengths, successes, trials, smoothing, mpmath.mpf, inverse, sigmoid)


def _fit(lengths, successes, trials, smoothing, number, inverse, sigmoid):
    z, y, n = (
        np.array([number(float(v)) for v in a]) for a in (lengths, successes, trials)
    )
    s, h = len(z), np.diff(z) / (z[-1] - z[0])
    Q, R = np.zeros((s, s - 2), z.dtype), np.zeros((s - 2, s - 2), z.dtype)
    for j in range(s - 2):
        Q[j : j + 3, j] = 1 / h[j], -1 / h[j] - 1 / h[j + 1], 1 / h[j + 1]
        R[j, j] = (h[j] + h[j + 1]) / 3
        if j:
            R[j, j - 1] = R[j - 1, j] = h[j] / 6
    penalty = 2 * s * number(smoothing) * (Q @ inverse(R) @ Q.T)
    f = 0 * z
    for _ in range(100):
        p = sigmoid(f)
        information = np.diag(n * p * (1 - p)) + penalty
        covariance = inverse(information)
        step = covariance @ (y - n * p - penalty @ f)
        f = f + step / max(1, max(abs(step)) / 2)
        if max(abs(step)) < 1e-8:
            break
    else:
        raise AssertionError("the dense solution did not converge")
    variance = np.diag(covariance)
    leverage = (n * p * (1 - p) * variance).astype(float)
    logit, fish = f.astype(float), float(n.sum())
    deviance = 2 * np.sum(trials * np.logaddexp(0, logit) - successes * logit)
    log_det = np.linalg.slogdet(information.astype(float))[1] - (s - 2) * np.log(
        smoothing
    )
    return Dense(
        logit,
        variance.astype(float),
        leverage,
        deviance / fish / (1 - leverage.sum() / fish) ** 2,
        deviance + float(f @ penalty @ f) + log_det,
    )
