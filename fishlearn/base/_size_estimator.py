"""Size structure from any estimator of individual fish, alone or in a pipeline."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.pipeline import Pipeline
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from fishlearn._core._types import Floats
from fishlearn.base._errors import DataError
from fishlearn.base._estimator import AbundanceEstimator, RandomState
from fishlearn.base._length_classes import rounding_noise
from fishlearn.base._length_frequency import length_table
from fishlearn.base._psd import psd_table
from fishlearn.base._replicates import Run
from fishlearn.base._size_bootstrap import SCHEMES, Resampler, SizeBootstrapResult
from fishlearn.base._size_structure import SizeStructure
from fishlearn.base._validation import check_choice, check_lengths, length_column


class FishEstimator(AbundanceEstimator):
    """An estimator for single fish. Its `fit` sets `_sizes`."""

    _sizes: SizeStructure

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags

    def _resampler(self, scheme: str) -> Resampler:
        raise NotImplementedError

    def _lengths(self, X: Any) -> Floats:
        return check_lengths(length_column(X))

    def bootstrap(
        self,
        n_resamples: int = 1000,
        *,
        scheme: str = "population",
        random_state: RandomState = None,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> SizeBootstrapResult:
        """Simulate surveys from the fit, and estimate again from each.

        Parameters
        ----------
        n_resamples : int, default=1000
        scheme : {"population", "conditional"}, default="population"
            ``"population"`` draws both samples from the estimated population.
            ``"conditional"`` is Anderson's: it keeps the fish and redraws their codes.
        random_state : int or NumPy generator, optional
            One seed gives one result, whatever `n_jobs` is.
        n_jobs : int, optional
            Threads; -1 for all the processors.
        progress : bool, default=False
            Show a progress bar on standard error.
        """
        check_is_fitted(self)
        resampler = self._resampler(check_choice(scheme, "scheme", SCHEMES))
        run = Run.checked(n_resamples, random_state, n_jobs, progress)
        return SizeBootstrapResult(self._sizes, resampler, run)

    def length_frequency(
        self,
        width: float | None = None,
        edges: ArrayLike | None = None,
        *,
        level: float = 0.95,
        method: str = "auto",
        pool: bool = False,
    ) -> pd.DataFrame:
        """Abundance in length bins, corrected for selectivity.

        Parameters
        ----------
        width : float, optional
            Bins start at multiples of it. By default a round width is chosen.
        edges : array-like, optional
            All the edges, in place of a width. A fish on an edge is in the bin above.
        level : float, default=0.95
        method : {"auto", "lognormal"}, default="auto"
            ``"auto"`` allows for whole fish: it can start at the catch, and an empty
            bin's upper limit is above 0. ``"lognormal"`` is that of Breton et al.
            (2013).
        pool : bool, default=False
            Sum over any strata. Otherwise each has its rows, named in ``stratum``.

        Returns
        -------
        DataFrame
            ``lower``, ``upper``, ``handled``, ``abundance``, ``se``, ``low``, ``high``
            and ``percent_bias``, the error of taking the catch for the abundance.
        """
        check_is_fitted(self)
        return length_table(self._sizes, width, edges, level, method, pool)

    def psd(
        self,
        *,
        stock: float,
        quality: float,
        preferred: float | None = None,
        memorable: float | None = None,
        trophy: float | None = None,
        level: float = 0.95,
        pool: bool = False,
    ) -> pd.DataFrame:
        """Proportional size distribution: the percentage of stock fish that are larger.

        Parameters
        ----------
        stock, quality, preferred, memorable, trophy : float
            The least length of each category, in the unit of `X`. The last three are
            optional.
        level : float, default=0.95
        pool : bool, default=False
            Sum over any strata. Otherwise each has its rows, named in ``stratum``.

        Returns
        -------
        DataFrame
            A row for ``"PSD"`` and for each of ``"PSD-P"``, ``"PSD-M"`` and ``"PSD-T"``
            that was asked for, with ``raw``, ``corrected``, ``se``, ``low``, ``high``
            and the lengths used, ``stock`` and ``threshold``. NaN without stock fish.
        """
        check_is_fitted(self)
        return psd_table(
            self._sizes, (stock, quality, preferred, memorable, trophy), level, pool
        )


def length_frequency(
    model: Any,
    X: Any = None,
    width: float | None = None,
    edges: ArrayLike | None = None,
    *,
    level: float = 0.95,
    method: str = "auto",
    pool: bool = False,
) -> pd.DataFrame:
    """The corrected length frequency of a fitted pipeline, in the unit of `X`.

    Parameters
    ----------
    model : fitted Pipeline, search or estimator
    X : DataFrame or array
        What `model` was fitted to, before any transformation.
    width, edges, level, method, pool
        As in :meth:`SplineSelectivity.length_frequency`.
    """
    return length_table(_in_original_unit(model, X), width, edges, level, method, pool)


def psd(
    model: Any,
    X: Any = None,
    *,
    stock: float,
    quality: float,
    preferred: float | None = None,
    memorable: float | None = None,
    trophy: float | None = None,
    level: float = 0.95,
    pool: bool = False,
) -> pd.DataFrame:
    """The proportional size distribution of a fitted pipeline, in the unit of `X`.

    Parameters
    ----------
    model : fitted Pipeline, search or estimator
    X : DataFrame or array
        What `model` was fitted to, before any transformation.
    stock, quality, preferred, memorable, trophy, level, pool
        As in :meth:`SplineSelectivity.psd`.
    """
    sizes = _in_original_unit(model, X)
    return psd_table(sizes, (stock, quality, preferred, memorable, trophy), level, pool)


def _in_original_unit(model: Any, X: Any) -> SizeStructure:
    check_is_fitted(model)
    if X is not None and np.ndim(X) == 0:
        raise TypeError(f"X must be the table of lengths; for a width, give width={X}.")
    transformed = X
    while isinstance(model, Pipeline) or hasattr(model, "best_estimator_"):
        if not isinstance(model, Pipeline):
            model = model.best_estimator_
            continue
        if X is None:
            raise ValueError("With a pipeline, pass also the X that it was fitted to.")
        for _, step in model.steps[:-1]:
            if step not in (None, "passthrough"):
                transformed = step.transform(transformed)
        model = model[-1]
    if not isinstance(model, FishEstimator):
        raise TypeError(
            f"{type(model).__name__} does not estimate abundance by length. Pass a "
            "fitted estimator such as SplineSelectivity, or a pipeline that ends in "
            "one."
        )
    if transformed is X:
        return model._sizes
    sizes = model._sizes
    columns = model._lengths(transformed), check_lengths(length_column(X))
    return replace(
        sizes,
        lengths=_match(sizes.lengths, *columns),
        excluded=_match(sizes.excluded, *columns),
    )


def _match(fitted: Floats, transformed: Floats, original: Floats) -> Floats:
    """The original length behind each of the estimator's own."""
    order = np.argsort(transformed, kind="stable")
    transformed, original = transformed[order], original[order]
    noise = 2 * rounding_noise(transformed)
    first = np.searchsorted(transformed, fitted - noise)
    last = np.searchsorted(transformed, fitted + noise, side="right") - 1
    if np.any(last < first):
        raise DataError(
            "X lacks some of the lengths that the pipeline was fitted to. Pass the "
            "same X as to fit, untransformed."
        )
    slack = 20 * rounding_noise(original)
    steps = np.diff(original)
    rising_or_falling = np.all(steps >= -slack) or np.all(steps <= slack)
    apart = np.abs(original[last] - original[first])
    if not rising_or_falling or np.any(apart > slack + 1e-4 * np.ptp(original)):
        raise DataError(
            "The pipeline does not map the lengths in X one to one, so its results "
            "cannot be put back in their unit. Name the column of lengths 'length', "
            "and transform it only by scaling, logarithms or the like."
        )
    return (original[first] + original[last]) / 2
