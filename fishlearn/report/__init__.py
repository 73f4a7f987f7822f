"""Plots, as scikit-learn Display classes. They need the `plot` extra."""

from fishlearn.report._curve_plots import (
    ResidualDisplay,
    SelectivityDisplay,
    WeightCVDisplay,
)
from fishlearn.report._estimate_plots import BootstrapDisplay, LengthFrequencyDisplay
from fishlearn.report._tally_plots import (
    DepletionDisplay,
    ProfileDisplay,
    RemovalDisplay,
    SchemeBiasDisplay,
)

__all__ = [
    "BootstrapDisplay",
    "DepletionDisplay",
    "LengthFrequencyDisplay",
    "ProfileDisplay",
    "RemovalDisplay",
    "ResidualDisplay",
    "SchemeBiasDisplay",
    "SelectivityDisplay",
    "WeightCVDisplay",
]
