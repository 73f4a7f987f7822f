"""Simulated surveys, and small published examples."""

from fishlearn.datasets._published import (
    load_bass_depletion,
    load_marked_catches,
    load_steelhead_removal,
    load_survival_catches,
    load_trout_removals,
)
from fishlearn.datasets._trout import make_trout_survey, trout_selectivity

__all__ = [
    "load_bass_depletion",
    "load_marked_catches",
    "load_steelhead_removal",
    "load_survival_catches",
    "load_trout_removals",
    "make_trout_survey",
    "trout_selectivity",
]
