"""Simulated surveys."""

from fishlearn.datasets._trout import make_trout_survey, trout_selectivity

__all__ = ["make_trout_survey", "trout_selectivity"]
