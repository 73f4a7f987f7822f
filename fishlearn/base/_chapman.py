"""Two samples: Chapman's (1951) estimator and Seber's (1970) variance, elementwise."""

import numpy as np

from fishlearn._core._recapture import recapture_limits
from fishlearn._core._types import Floats
from fishlearn.base._intervals import Limits, profile_drop


def chapman(marked: Floats, caught: Floats, recaptured: Floats) -> Floats:
    """(M + 1)(C + 1) / (R + 1) - 1, written as the fish handled and those missed."""
    missed = (marked - recaptured) * (caught - recaptured) / (recaptured + 1)
    return marked + caught - recaptured + missed


def chapman_variance(marked: Floats, caught: Floats, recaptured: Floats) -> Floats:
    once_only = np.maximum((marked - recaptured) * (caught - recaptured), 0)
    product = (marked + 1) * (caught + 1) * once_only
    return product / ((recaptured + 1) ** 2 * (recaptured + 2))


def profile_limits(counts: Floats, level: float) -> Limits:
    """`counts` is (surveys, occasions, 3): marks at large, caught and recaptured."""
    limits = np.empty((2, len(counts)))
    recapture_limits(np.ascontiguousarray(counts), profile_drop(level), limits)
    return limits[0], limits[1]


def history_chances(first: Floats, second: Floats) -> Floats:
    """The probabilities of the histories 10, 01 and 11."""
    return np.array([first * (1 - second), (1 - first) * second, first * second])
