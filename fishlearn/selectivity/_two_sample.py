"""What the estimators for two samples of measured fish share."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import xlogy
from sklearn.utils.validation import check_is_fitted, validate_data

from fishlearn._core._types import Floats
from fishlearn.base._chapman import history_chances
from fishlearn.base._errors import DataError
from fishlearn.base._size_bootstrap import SCHEMES
from fishlearn.base._size_estimator import FishEstimator
from fishlearn.base._validation import check_lengths, check_row_order, length_column
from fishlearn.selectivity._survey import Counts, Survey, tally


class TwoSampleEstimator(FishEstimator):
    _survey: Survey
    _length_range = (-np.inf, np.inf)

    def _read_lengths(self, X: Any, *, reset: bool) -> Floats:
        if not reset:
            check_is_fitted(self)
        column = length_column(X)  # first, as its errors are clearer
        validate_data(self, X, reset=reset, skip_check_array=True)
        return check_lengths(column)

    def _log_likelihood(self, held_out: Survey) -> tuple[float, float]:
        """The total, and the number of fish that it is over."""
        raise NotImplementedError

    def predict(
        self, X: ArrayLike | pd.DataFrame, occasion: int | None = None
    ) -> Floats:
        """Capture probability in one sample, for fish of the lengths in `X`.

        Parameters
        ----------
        X : DataFrame or array of shape (n_fish, n_columns)
        occasion : {1, 2}, optional
            The sample. By default, the mean over those that the model estimates.
        """
        lengths = self._read_lengths(X, reset=False)
        return self._resampler(SCHEMES[0]).capture_probability(lengths, occasion)

    def score(
        self,
        X: ArrayLike | pd.DataFrame,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
    ) -> float:
        """The mean log-probability of the histories `y`, given that a fish was caught.

        Higher is better. For batch marks it is that of the second sample's marks. A
        design with one curve scores the fish that the curve is fitted to, and fish
        outside `length_range` are not scored.
        """
        lengths = self._read_lengths(X, reset=False)
        check_row_order(X=X, y=y, sample_weight=sample_weight)
        held_out = tally(
            lengths, y, sample_weight, self._length_range, whole_survey=False
        )
        total, n_fish = self._log_likelihood(held_out)
        if n_fish == 0:
            raise DataError(
                "None of these fish can be scored, as none is from the sample that the "
                "curve is fitted to. Shuffle the folds: cv=KFold(5, shuffle=True)."
            )
        return total / n_fish


def marks_log_likelihood(counts: Counts, p1: Floats) -> tuple[float, float]:
    """Of the marks in the second sample."""
    unmarked = counts.caught - counts.recaptured
    total = np.sum(xlogy(counts.recaptured, p1) + xlogy(unmarked, 1 - p1))
    return float(total), float(counts.caught.sum())


def histories_log_likelihood(
    survey: Survey, p1: Floats, p2: Floats
) -> tuple[float, float]:
    """Of whole histories. A fish removed at once tells only of its first capture."""
    marked, caught, both, _ = survey.counts
    chances = history_chances(p1, p2)
    fish = [marked - both, caught - both, both, survey.removed]
    with np.errstate(all="ignore"):
        total = np.sum(xlogy(fish, np.array([*chances, p1]) / chances.sum(axis=0)))
    return float(total), float(survey.handled.sum())
