"""The slope of a yearly series whose good and bad years come in runs."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import softmax, stdtr, stdtrit

from fishlearn._core._types import Floats, Ints

# The correlation of one year with the next has a normal prior, on this grid.
_CORRELATIONS = np.linspace(-0.2, 0.9, 23)
_PRIOR_MEAN, _PRIOR_SD = 0.4, 0.25


def slope_with_runs(
    values: Floats, years: Ints, series: Ints, least_variance: float, level: float
) -> Floats:
    """Return the posterior median of the slope, and its limits.

    `values` are by draw and year, and each numbered `series` of years has its own
    level. The errors are a first-order autoregression, with a variance of
    `least_variance` or more. Given their correlation the slope is Student's t about its
    generalized least squares estimate, and each correlation is weighted by its
    restricted likelihood.
    """
    design = np.column_stack([years - years.mean(), np.eye(series.max() + 1)[series]])
    df, mean = len(years) - design.shape[1], values.mean(axis=0)
    lags = np.abs(years[:, None] - years)
    correlation = _CORRELATIONS[:, None, None] ** lags
    precision = np.linalg.inv(correlation)
    information = design.T @ precision @ design
    inverse = np.linalg.inv(information)
    to_coef = inverse @ design.T @ precision
    residuals = mean - (to_coef @ mean) @ design.T
    squares = np.einsum("ki,kij,kj->k", residuals, precision, residuals)
    squares = np.maximum(squares, df * max(least_variance, 1e-24))
    log_weights = -(((_CORRELATIONS - _PRIOR_MEAN) / _PRIOR_SD) ** 2) / 2
    log_weights -= (
        np.linalg.slogdet(correlation)[1] + np.linalg.slogdet(information)[1]
    ) / 2
    weights = softmax(log_weights - df / 2 * np.log(squares))
    slopes = to_coef[:, 0] @ values.T
    centres = slopes.mean(axis=1)
    scales = np.sqrt(squares / df * inverse[:, 0, 0] + slopes.var(axis=1))

    def quantile(share: float) -> float:
        each = centres + stdtrit(df, share) * scales
        ends = each.min() - scales.min(), each.max() + scales.min()
        return brentq(
            lambda slope: weights @ stdtr(df, (slope - centres) / scales) - share,
            *ends,
            xtol=1e-14,
        )

    return np.array(
        [quantile(0.5), quantile((1 - level) / 2), quantile((1 + level) / 2)]
    )
