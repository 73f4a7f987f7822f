"""Recognise numbers, such as -9999, that stand for a missing value."""

import numpy as np

from fishlearn._core._types import Flags, Floats

_LARGE_CODES = [999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999, 8888, 32767]
# These are codes only when negative, and among values that are otherwise never so.
_SMALL_CODES = [-1, -9, -9.9, -9.99, -99, -99.9, -99.99]
# A large code is over this many times as far from 0 as any other value.
_FAR_BEYOND = 2


def looks_like_code(values: Floats) -> Flags:
    """Flag the values that are commonly codes, whatever the other values are."""
    return np.isin(np.abs(values), _LARGE_CODES)


def is_missing_code(values: Floats) -> Flags:
    """Flag the values that are commonly codes, and that lie far from all the others."""
    is_large, is_small = looks_like_code(values), np.isin(values, _SMALL_CODES)
    others = values[~is_large & ~is_small & np.isfinite(values)]
    if len(np.unique(others)) < 2:
        return is_large & (len(others) > 0)
    far = np.abs(values) > _FAR_BEYOND * np.abs(others).max()
    # A measure that comes near 0, as a temperature does, may well reach -1.
    is_below_all = (
        (others.min() >= 0) & (values < 0) & ((values < -1) | (others.min() > 5))
    )
    return (is_large & far) | ((is_large | is_small) & is_below_all)
