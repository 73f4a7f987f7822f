"""How many fish there are, and of what sizes, when the gear is size-selective."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from fishlearn import counts as counts
    from fishlearn import datasets as datasets
    from fishlearn import planning as planning
    from fishlearn import report as report
    from fishlearn.base._bootstrap import BootstrapResult as BootstrapResult
    from fishlearn.base._errors import DataError as DataError
    from fishlearn.base._errors import EstimationWarning as EstimationWarning
    from fishlearn.base._histories import batch_histories as batch_histories
    from fishlearn.base._size_bootstrap import (
        SizeBootstrapResult as SizeBootstrapResult,
    )
    from fishlearn.base._size_estimator import length_frequency as length_frequency
    from fishlearn.base._size_estimator import psd as psd
    from fishlearn.base._standards import raw_psd as raw_psd
    from fishlearn.base._standards import size_categories as size_categories
    from fishlearn.base._unmeasured import assign_lengths as assign_lengths
    from fishlearn.batch import estimate_by as estimate_by
    from fishlearn.counts._chapman import ChapmanEstimator as ChapmanEstimator
    from fishlearn.counts._depletion import DeLuryDepletion as DeLuryDepletion
    from fishlearn.counts._depletion import LeslieDepletion as LeslieDepletion
    from fishlearn.counts._removal import CarleStrubRemoval as CarleStrubRemoval
    from fishlearn.counts._removal import ZippinRemoval as ZippinRemoval
    from fishlearn.counts._schnabel import SchnabelEstimator as SchnabelEstimator
    from fishlearn.counts._schnute import SchnuteRemoval as SchnuteRemoval
    from fishlearn.huggins._average import HugginsModelAverage as HugginsModelAverage
    from fishlearn.huggins._estimator import HugginsLengthFreq as HugginsLengthFreq
    from fishlearn.huggins._growth import Growth as Growth
    from fishlearn.huggins._growth import fit_growth as fit_growth
    from fishlearn.huggins._growth import growth_days as growth_days
    from fishlearn.io._inp import read_inp as read_inp
    from fishlearn.io._inp import write_inp as write_inp
    from fishlearn.io._survey import Survey as Survey
    from fishlearn.io._survey import read_survey as read_survey
    from fishlearn.selectivity._binned import BinnedSelectivity as BinnedSelectivity
    from fishlearn.selectivity._logistic import (
        LogisticSelectivity as LogisticSelectivity,
    )
    from fishlearn.selectivity._spline import SplineSelectivity as SplineSelectivity

# Imported on first use, so that the command's help does not wait for scikit-learn.
_HOMES = {
    "BinnedSelectivity": "selectivity._binned",
    "BootstrapResult": "base._bootstrap",
    "CarleStrubRemoval": "counts._removal",
    "ChapmanEstimator": "counts._chapman",
    "DataError": "base._errors",
    "DeLuryDepletion": "counts._depletion",
    "EstimationWarning": "base._errors",
    "Growth": "huggins._growth",
    "HugginsLengthFreq": "huggins._estimator",
    "HugginsModelAverage": "huggins._average",
    "LeslieDepletion": "counts._depletion",
    "LogisticSelectivity": "selectivity._logistic",
    "SchnabelEstimator": "counts._schnabel",
    "SchnuteRemoval": "counts._schnute",
    "SizeBootstrapResult": "base._size_bootstrap",
    "SplineSelectivity": "selectivity._spline",
    "Survey": "io._survey",
    "ZippinRemoval": "counts._removal",
    "assign_lengths": "base._unmeasured",
    "batch_histories": "base._histories",
    "estimate_by": "batch",
    "fit_growth": "huggins._growth",
    "growth_days": "huggins._growth",
    "length_frequency": "base._size_estimator",
    "psd": "base._size_estimator",
    "raw_psd": "base._standards",
    "read_inp": "io._inp",
    "read_survey": "io._survey",
    "size_categories": "base._standards",
    "write_inp": "io._inp",
}
_SUBPACKAGES = ["counts", "datasets", "planning", "report"]

__all__ = [*_HOMES, *_SUBPACKAGES]


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return import_module(f"fishlearn.{name}")
    if name in _HOMES:
        return getattr(import_module(f"fishlearn.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'fishlearn' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
