"""A score test of whether a formula's terms in length are enough. It needs no refit."""

import numpy as np
from scipy.sparse import csr_array, hstack
from scipy.special import chdtrc

from fishlearn._utils._matrices import invert_information
from fishlearn.base import Check, Remedy
from fishlearn.multipass._expressions import with_length_curve
from fishlearn.multipass._fit import HugginsFit
from fishlearn.multipass._length_scale import LengthScale

# The test runs in every fit, so its level is stricter than that of other checks.
# benchmarks/many_passes.py gives its false alarms and its power.
_LEVEL = 0.02
# The bends that are tried: these multiples of half a wave over the range of lengths.
_HALF_WAVES = np.array([2, 3])
# A bend adds nothing to the formula if under this share of its information is its own.
_LEAST_OWN = 1e-6


def _score_test(fit: HugginsFit) -> tuple[float, float]:
    """Return Rao's score statistic for adding bends in length, and its P value.

    Both are NaN if the formula can follow any such bend.
    """
    cells, patterns = fit.likelihood.cells, fit.patterns
    if not fit.maximum.converged:
        return np.nan, np.nan
    scale = LengthScale.of(patterns.first_length, np.maximum(patterns.fish, 0))
    position = scale.position(patterns.lengths[cells.pattern, cells.occasion])
    bends = np.cos(np.outer(position, np.pi * _HALF_WAVES))
    design = hstack([csr_array(bends), fit.likelihood.design], format="csr")
    n, likelihood = len(_HALF_WAVES), fit.likelihood.on_cells(cells, design)
    coef = np.append(np.zeros(n), fit.maximum.coef)
    score, information = likelihood.score_and_information(coef)
    if not np.isfinite(information).all():
        return np.nan, np.nan
    cross, covariance = information[:n, n:], invert_information(information[n:, n:])
    values, vectors = np.linalg.eigh(information[:n, :n] - cross @ covariance @ cross.T)
    own = values > _LEAST_OWN * np.abs(information[:n, :n]).max()
    if not own.any():
        return np.nan, np.nan
    statistic = float(np.sum((score[:n] @ vectors[:, own]) ** 2 / values[own]))
    return statistic, float(chdtrc(own.sum(), statistic))


def linearity_check(fit: HugginsFit) -> Check | None:
    """Return the check of the formula's shape in length, if it has a fixed one."""
    if fit.terms.length is None or fit.terms.has_spline:
        return None
    return Check.from_test(
        "straight line in length",
        *_score_test(fit),
        if_failed="Capture probability bends with length in a way that this formula "
        "cannot follow, so the estimate is probably too low and its interval too "
        "short.",
        remedies=[
            Remedy.of(method="bayesian", formula=with_length_curve(fit.terms.text))
        ],
        if_untestable="The test needs an estimate, and more different lengths than the "
        "formula can fit exactly.",
        significance=_LEVEL,
    )
