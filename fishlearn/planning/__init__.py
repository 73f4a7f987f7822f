"""Simulation studies, and the design of surveys."""

from fishlearn.planning._chapman_bias import (
    chapman_bias,
    conditional_chapman,
    expected_chapman,
)
from fishlearn.planning._dispersal import simulate_dispersal
from fishlearn.planning._effort import plan_effort
from fishlearn.planning._population import Population, SimulatedSurvey
from fishlearn.planning._schemes import compare_schemes
from fishlearn.planning._sizing import plan_mark_recapture, plan_removal
from fishlearn.planning._study import Study, compare_estimators

__all__ = [
    "Population",
    "SimulatedSurvey",
    "Study",
    "chapman_bias",
    "compare_estimators",
    "compare_schemes",
    "conditional_chapman",
    "expected_chapman",
    "plan_effort",
    "plan_mark_recapture",
    "plan_removal",
    "simulate_dispersal",
]
