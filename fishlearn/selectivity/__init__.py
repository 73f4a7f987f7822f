"""Estimators for two samples of measured fish."""

from fishlearn.selectivity._binned import BinnedSelectivity
from fishlearn.selectivity._forecast import forecast_fit
from fishlearn.selectivity._growth import (
    Increments,
    correct_growth,
    find_growth,
    lengths_at_marking,
)
from fishlearn.selectivity._logistic import LogisticSelectivity
from fishlearn.selectivity._many import can_fit_many, fit_many
from fishlearn.selectivity._spline import SplineSelectivity

__all__ = [
    "BinnedSelectivity",
    "Increments",
    "LogisticSelectivity",
    "SplineSelectivity",
    "can_fit_many",
    "correct_growth",
    "find_growth",
    "fit_many",
    "forecast_fit",
    "lengths_at_marking",
]
