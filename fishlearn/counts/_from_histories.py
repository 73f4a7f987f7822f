"""Tally capture histories for the estimators that take counts."""

from typing import Any

import numpy as np

from fishlearn._core._types import Floats
from fishlearn.base._errors import DataError
from fishlearn.base._histories import (
    NOT_MADE,
    RELEASED,
    REMOVED,
    UNKNOWN,
    check_histories,
)
from fishlearn.base._validation import check_sample_weight
from fishlearn.counts._chapman import ChapmanEstimator
from fishlearn.counts._depletion import DepletionEstimator
from fishlearn.counts._removal_estimator import RemovalEstimator
from fishlearn.counts._schnabel import SchnabelEstimator

TALLY_ESTIMATORS = (
    ChapmanEstimator,
    DepletionEstimator,
    RemovalEstimator,
    SchnabelEstimator,
)


def tallies_for(
    estimator: Any, y: Any, sample_weight: Any = None
) -> tuple[Floats, float]:
    """Its `X`, and the fish removed at marking, which Chapman's estimate leaves out."""
    codes, which = check_histories(y, len(y))
    fish = np.bincount(which, check_sample_weight(sample_weight, len(which)))
    codes = codes[:, (codes != NOT_MADE).any(axis=0) | (codes[:, 0] == REMOVED).all()]
    caught, released = (codes == RELEASED) | (codes == REMOVED), codes == RELEASED
    again = caught & (np.cumsum(caught, axis=1) > 1)
    if np.any(fish[(codes == UNKNOWN).any(axis=1)]):
        # A batch-marked recapture has a row in each sample.
        caught[again[:, 1], 0] = released[again[:, 1], 0] = False
    n_caught, n_again, n_released = fish @ caught, fish @ again, fish @ released
    if isinstance(estimator, ChapmanEstimator):
        if len(n_caught) != 2:
            raise DataError(
                f"Chapman's estimator is for two samples, but the histories have "
                f"{len(n_caught)}. Use Schnabel's, or a Huggins model."
            )
        dead = n_caught[0] - n_released[0]
        return np.array([n_released[0], n_caught[1], n_again[1]]), dead
    if isinstance(estimator, SchnabelEstimator):
        return np.column_stack([n_caught, n_again, n_released]), 0
    new = n_caught - n_again
    if isinstance(estimator, DepletionEstimator):
        return np.column_stack([new, np.ones(len(new))]), 0
    return new, 0
