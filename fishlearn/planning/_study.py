"""Run estimators on the same simulated surveys, and score them against the truth."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone

from fishlearn._core._types import Floats
from fishlearn.base._errors import DataError, quietly
from fishlearn.base._estimator import RandomState, final_estimator
from fishlearn.base._length_classes import classify
from fishlearn.base._parallel import run_batches
from fishlearn.base._replicates import MAX_RESAMPLES, draw_seed
from fishlearn.base._size_estimator import length_frequency, psd
from fishlearn.base._validation import check_level, check_whole
from fishlearn.counts._from_histories import TALLY_ESTIMATORS, tallies_for
from fishlearn.planning._population import Population, SimulatedSurvey
from fishlearn.planning._scores import score

_COLUMNS = [
    "survey",
    "estimator",
    "quantity",
    "interval",
    "truth",
    "estimate",
    "se",
    "low",
    "high",
    "status",
]


@dataclass(frozen=True)
class Study:
    """The result of :func:`compare_estimators`.

    Attributes
    ----------
    surveys : DataFrame
        A row for each ``survey``, ``estimator``, ``quantity`` and ``interval``, with
        ``truth``, ``estimate``, ``se``, ``low``, ``high`` and ``status``.
    """

    surveys: pd.DataFrame

    def summary(self) -> pd.DataFrame:
        """Score each estimator, quantity and interval.

        Returns
        -------
        DataFrame
            ``n``; then ``percent_failed``, ``percent_bias``, ``rmse``,
            ``percent_se_bias`` and ``coverage``, each with its Monte Carlo standard
            error in a column ending ``_mc``; and ``median_width``. Coverage is a
            percentage of all the surveys, so one with no interval is a miss. The others
            are over the surveys that gave an estimate.
        """
        groups = self.surveys.groupby(["estimator", "quantity", "interval"], sort=False)
        scores = pd.DataFrame([score(rows) for _, rows in groups], groups.size().index)
        return scores.astype({"n": int})


@dataclass(frozen=True)
class _Plan:
    population: Population
    estimators: dict[str, Any]
    level: float
    n_resamples: int
    bin_width: float | None
    thresholds: dict[str, float] | None
    seed: int


def compare_estimators(
    population: Population,
    estimators: Mapping[str, Any] | Sequence[Any],
    n_surveys: int = 1000,
    *,
    level: float = 0.95,
    n_resamples: int = 0,
    bin_width: float | None = None,
    stock: float | None = None,
    quality: float | None = None,
    random_state: RandomState = None,
    n_jobs: int | None = None,
    progress: bool = False,
) -> Study:
    """Simulate surveys, and run every estimator on each. No survey is discarded.

    Parameters
    ----------
    population : Population
    estimators : dict or list
        Any of fishlearn's, by name. Those for tallies get the survey's tallies.
    n_surveys : int, default=1000
    level : float, default=0.95
    n_resamples : int, default=0
        If above 0, score a bootstrap of each survey too.
    bin_width : float, optional
        Score the bins of this width that lie inside the range of lengths caught.
    stock, quality : float, optional
        Score the PSD for these lengths too.
    random_state : int or NumPy generator, optional
        One seed gives one result, whatever `n_jobs` is.
    n_jobs : int, optional
        Processes, through joblib and whichever backend is active.
    progress : bool, default=False

    Returns
    -------
    Study
    """
    if (stock is None) != (quality is None):
        raise ValueError("PSD needs both stock and quality.")
    if isinstance(estimators, BaseEstimator):
        estimators = [estimators]
    if not isinstance(estimators, Mapping):
        estimators = {repr(estimator): estimator for estimator in estimators}
    if not estimators:
        raise ValueError("Give at least one estimator.")
    n_surveys = check_whole(n_surveys, "n_surveys", 1, MAX_RESAMPLES)
    plan = _Plan(
        population,
        dict(estimators),
        check_level(level),
        check_whole(n_resamples, "n_resamples", 0, MAX_RESAMPLES),
        bin_width,
        None
        if stock is None or quality is None
        else {"stock": stock, "quality": quality},
        draw_seed(random_state),
    )
    size = min(25, max(1, n_surveys // 16))
    batches = (range(k, min(k + size, n_surveys)) for k in range(0, n_surveys, size))
    results = run_batches(
        partial(_run, plan),
        batches,
        label="Simulating",
        total=n_surveys,
        n_jobs=n_jobs,
        progress=progress,
    )
    return Study(
        pd.DataFrame([row for rows in results for row in rows], columns=_COLUMNS)
    )


def _run(plan: _Plan, numbers: range) -> list[list[tuple[Any, ...]]]:
    results = []
    for number in numbers:
        survey, rows = plan.population.survey([plan.seed, number]), []
        for name, estimator in plan.estimators.items():
            with quietly():
                rows += [
                    (number, name, *row)
                    for row in _score_one(plan, estimator, survey, number)
                ]
        results.append(rows)
    return results


def _score_one(
    plan: _Plan, estimator: Any, survey: SimulatedSurvey, number: int
) -> list[tuple[Any, ...]]:
    truth, model, added = len(survey.lengths), clone(estimator), 0.0
    intervals = ["default", "bootstrap"][: 1 + bool(plan.n_resamples)]
    if not len(survey.y):
        return [
            ("abundance", kind, truth, *[np.nan] * 4, "no_catch") for kind in intervals
        ]
    if isinstance(model, TALLY_ESTIMATORS):
        X, added = tallies_for(model, survey.y)
        model.fit(X)
    else:
        try:
            model.fit(survey.X, survey.y)
        except DataError as error:
            raise DataError(
                f"{estimator!r} cannot take simulated survey {number}: {error}"
            ) from None
    fitted = final_estimator(model)
    sources = {"default": (fitted, fitted.abundance_se_)}
    if plan.n_resamples:
        result = fitted.bootstrap(plan.n_resamples, random_state=[plan.seed, number, 1])
        sources["bootstrap"] = result, result.se
    rows: list[tuple[Any, ...]] = []
    for kind, (source, se) in sources.items():
        limits = np.add(source.confidence_interval(plan.level), added)
        rows.append(("abundance", kind, truth, fitted.abundance_ + added, se, *limits))
        if hasattr(source, "psd") and (kind == "default" or fitted is model):
            tables = source
            if kind == "default":
                tables = _Tables(model, survey.X)
            rows += [
                (quantity, kind, *row)
                for quantity, row in _size_rows(plan, tables, survey)
            ]
    return [(*row, fitted.status_) for row in rows]


class _Tables:
    """A model's tables in the unit of X, even behind a scaler."""

    def __init__(self, model: Any, X: pd.DataFrame) -> None:
        self.length_frequency = partial(length_frequency, model, X)
        self.psd = partial(psd, model, X)


def _size_rows(
    plan: _Plan, tables: Any, survey: SimulatedSurvey
) -> list[tuple[str, Floats]]:
    rows = []
    if plan.bin_width is not None:
        bins = tables.length_frequency(plan.bin_width, level=plan.level)
        edges = np.append(bins["lower"], [bins["upper"].iloc[-1], np.inf])
        truth = np.bincount(classify(survey.lengths, edges) + 1, minlength=len(edges))[
            1:-1
        ]
        found = np.column_stack(
            [truth, *(bins[name] for name in ("abundance", "se", "low", "high"))]
        )
        rows += [("bins", row) for row in found[1:-1]]
    if plan.thresholds is not None:
        stock, quality = (
            np.sum(survey.lengths >= length) for length in plan.thresholds.values()
        )
        index = tables.psd(**plan.thresholds, level=plan.level)
        values = [index[name].iloc[0] for name in ("corrected", "se", "low", "high")]
        rows.append(
            ("psd", np.array([100 * quality / stock if stock else np.nan, *values]))
        )
    return rows
