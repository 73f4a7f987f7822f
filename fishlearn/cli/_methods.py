"""Which estimator suits a survey."""

import re
from typing import Any

import pandas as pd

from fishlearn.base._errors import DataError
from fishlearn.base._validation import check_choice
from fishlearn.cli._options import Options
from fishlearn.selectivity._binned import BinnedSelectivity
from fishlearn.selectivity._logistic import LogisticSelectivity
from fishlearn.selectivity._spline import SplineSelectivity

METHODS = {
    "spline": SplineSelectivity,
    "logistic": LogisticSelectivity,
    "binned": BinnedSelectivity,
}
_FLAGS = {"length_range": "--min-length and --max-length"}


def choose_method(options: Options, X: pd.DataFrame) -> str:
    if "length" not in X:
        raise DataError(
            "No column was recognised as the length. Name it with --column length=NAME."
        )
    return check_choice(options.method or "spline", "--method", METHODS)


def make_estimator(method: str, options: Options) -> Any:
    estimator = METHODS[method]()
    for name in options.parameters.keys() - estimator.get_params().keys():
        raise ValueError(
            f"The {method} method takes no {_FLAGS.get(name, '--' + name)}. Leave that "
            "out, or choose another --method."
        )
    return estimator.set_params(**options.parameters)


def in_flags(message: str) -> str:
    """Give the library's advice in the command's words."""
    message = re.sub(
        r"length_range=\((\S+), (\S+)\)", r"--min-length \1 --max-length \2", message
    )
    message = re.sub(r"design='([\w-]+)'", r"--design \1", message)
    for name, estimator in METHODS.items():
        message = message.replace(estimator.__name__, f"--method {name}")
    return message.replace("length_range", "the length range")
