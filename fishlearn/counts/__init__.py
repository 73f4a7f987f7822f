"""Seber and Le Cren's (1967) formulas. The estimators are exported from `fishlearn`."""

from fishlearn.counts._known_size import (
    Theta,
    constant_capture_test,
    estimate_theta,
    single_catch,
)
from fishlearn.counts._survival import equal_capture_test, survival
from fishlearn.counts._two_catch import marking_with_removal, two_catch

__all__ = [
    "Theta",
    "constant_capture_test",
    "equal_capture_test",
    "estimate_theta",
    "marking_with_removal",
    "single_catch",
    "survival",
    "two_catch",
]
