"""Which estimator suits a survey."""

import re
from typing import Any

import pandas as pd

from fishlearn.base._errors import DataError
from fishlearn.base._validation import check_choice
from fishlearn.cli._options import Options
from fishlearn.counts._chapman import FORMS, ChapmanEstimator
from fishlearn.counts._depletion import DeLuryDepletion, LeslieDepletion
from fishlearn.counts._removal import CarleStrubRemoval, ZippinRemoval
from fishlearn.counts._schnabel import SchnabelEstimator
from fishlearn.counts._schnute import SchnuteRemoval
from fishlearn.huggins._estimator import HugginsLengthFreq
from fishlearn.selectivity._binned import BinnedSelectivity
from fishlearn.selectivity._logistic import LogisticSelectivity
from fishlearn.selectivity._spline import SplineSelectivity

_CURVES = {
    "spline": SplineSelectivity,
    "logistic": LogisticSelectivity,
    "binned": BinnedSelectivity,
}
# By a column that only their kind of tally has. The first of each is its default.
_FOR_TALLIES: dict[str, dict[str, Any]] = {
    "pass 1": {
        "zippin": ZippinRemoval,
        "carle-strub": CarleStrubRemoval,
        "schnute": SchnuteRemoval,
    },
    "marked": dict.fromkeys(FORMS, ChapmanEstimator),
    "caught": dict.fromkeys(["schnabel", "schumacher-eschmeyer"], SchnabelEstimator),
    "effort": {"leslie": LeslieDepletion, "delury": DeLuryDepletion},
}
METHODS = (
    _CURVES
    | {"huggins": HugginsLengthFreq}
    | {k: v for m in _FOR_TALLIES.values() for k, v in m.items()}
)


def choose_method(options: Options, X: pd.DataFrame, y: pd.Series | None) -> str:
    if y is None:
        suited = next(
            methods for column, methods in _FOR_TALLIES.items() if column in X
        )
        return check_choice(
            options.method or next(iter(suited)), "For this layout, --method", suited
        )
    measured = "length" in X and X["length"].notna().any()
    if options.method in _CURVES and not measured:
        raise DataError(
            f"The {options.method} method needs lengths. Name their column with "
            "--column length=NAME."
        )
    if options.method:
        return check_choice(options.method, "--method", METHODS)
    histories = y.unique()
    removal = not any("1" in history[:-1] for history in histories)
    if "formula" in options.parameters:
        return "huggins"
    if len(histories[0]) == 2 and not removal:
        return "spline" if measured else "chapman"
    return "zippin" if removal and not measured else "huggins"


def make_estimator(method: str, options: Options) -> Any:
    estimator = METHODS[method]()
    known = estimator.get_params()
    for name in options.parameters.keys() - known.keys():
        raise ValueError(
            f"The {method} method takes no --{name}. Leave that out, or choose another "
            "--method."
        )
    shared = {"method": method, "length_range": options.length_range}
    return estimator.set_params(
        **options.parameters, **{name: shared[name] for name in shared.keys() & known}
    )


def in_flags(message: str) -> str:
    """Give the library's advice in the command's words."""
    message = re.sub(
        r"length_range=\((\S+), (\S+)\)", r"--min-length \1 --max-length \2", message
    )
    message = re.sub(r"design='([\w-]+)'", r"--design \1", message)
    for name, estimator in METHODS.items():
        message = message.replace(estimator.__name__, f"--method {name}")
    return message.replace("length_range", "the length range")
