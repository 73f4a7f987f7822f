"""Chapman's (1951) estimator and Seber's (1970) variance, elementwise."""

import numpy as np

from fishlearn._core._types import Floats


def chapman(marked: Floats, caught: Floats, recaptured: Floats) -> Floats:
    """(M + 1)(C + 1) / (R + 1) - 1, written as the fish handled and those missed."""
    missed = (marked - recaptured) * (caught - recaptured) / (recaptured + 1)
    return marked + caught - recaptured + missed


def chapman_variance(marked: Floats, caught: Floats, recaptured: Floats) -> Floats:
    once_only = np.maximum((marked - recaptured) * (caught - recaptured), 0)
    product = (marked + 1) * (caught + 1) * once_only
    return product / ((recaptured + 1) ** 2 * (recaptured + 2))
