"""All that ``method="hierarchical"`` adds to the bare estimators.

It adds the sites' sizes, their years and their streams. Each shows in the parameters
of the fitted estimator. An estimator that the user gives is left as it is.
"""

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone

from fishlearn._core._types import Ints
from fishlearn._utils._groups import split_groups
from fishlearn.analysis._fitting import Data
from fishlearn.analysis._groups import SIZE_CLASS, Groups, pass_columns
from fishlearn.analysis._options import Options
from fishlearn.analysis._runner import Task
from fishlearn.base import DataError
from fishlearn.multipass import BayesianHuggins

SITE, YEAR, _SIZE = "site_number", "survey_year", "site_size"
# A Huggins model has a coefficient for each site, and for each of its passes if fish
# were marked. With more than this many, the sites are fitted in several sets.
_MOST_COEFFICIENTS = 250
_LEAST_YEARS = 3
# Streams and the like get their own mean density, up to this many coefficients, if
# each has this many visits.
_MOST_FOR_STRATA, _LEAST_IN_STRATUM = 6, 3


def table_of_catches(groups: Groups, members: Ints) -> pd.DataFrame:
    """Return a row for each of these groups, with its catch on each pass."""
    names = [f"pass {k + 1}" for k in range(groups.catches.shape[1])]
    lines = groups.data.X.index[groups.first_rows[members]]
    return pd.DataFrame(groups.catches[members], lines, names)


def hierarchical_tasks(
    groups: Groups, options: Options, estimator: BaseEstimator, members: Ints
) -> list[Task]:
    """Return a task for each species and size class, with all its sites."""
    survey, labels = groups.survey, groups.labels.iloc[members]
    separating = [name for name in [*survey.species, SIZE_CLASS] if name in labels]
    tasks = []
    for rows in split_groups(labels[separating])[1]:
        if isinstance(estimator, BayesianHuggins):
            tasks += _of_fish(groups, options, estimator, members[rows])
        else:
            tasks.append(_of_catches(groups, options, estimator, members[rows]))
    return tasks


def _covariates(groups: Groups) -> list[str]:
    X = groups.survey.X
    of_counts = {"length", "kind", "marked", "caught", "recaptured", *pass_columns(X)}
    return [name for name in X.columns if name not in of_counts]


def _years(groups: Groups, members: Ints) -> dict[str, Ints]:
    """Return a column of the groups' years, without which a model flattens a trend."""
    years = groups.visit_years
    if years is None or len(np.unique(years[groups.visit[members]])) < _LEAST_YEARS:
        return {}
    return {YEAR: years[groups.visit[members]]}


def _strata(groups: Groups, members: Ints) -> dict[str, np.ndarray]:
    """Return the columns by which the sites are classed, such as the stream."""
    survey, labels = groups.survey, groups.labels
    sites = survey.sites.iloc[groups.visit[members]]
    strata, left = {}, _MOST_FOR_STRATA
    for name in sorted(sites, key=lambda name: name not in labels):
        classes = np.array([f"class {value}" for value in sites[name]], object)
        counts = pd.Series(classes).value_counts()
        is_measure = pd.to_numeric(sites[name], errors="coerce").notna().all()
        if name in survey.visits or (is_measure and name not in labels):
            continue
        if 1 < len(counts) <= left + 1 and counts.min() >= _LEAST_IN_STRATUM:
            strata[f"by_{name}"] = classes
            left -= len(counts) - 1
    return strata


def _sizes(groups: Groups, members: Ints) -> dict[str, np.ndarray]:
    """Return a column of the sites' areas, or else of their lengths.

    A size only centres a site's prior, so the median serves for one that is unknown.
    """
    visits = groups.survey.site_visits.iloc[groups.visit[members]]
    sizes = max(visits["area_m2"], visits["reach_length_m"], key=pd.Series.count)
    return {_SIZE: sizes.fillna(sizes.median()).to_numpy()} if sizes.count() else {}


def _of_catches(
    groups: Groups, options: Options, estimator: BaseEstimator, members: Ints
) -> Task:
    covariates, X = _covariates(groups), table_of_catches(groups, members)
    if groups.data.y is None:
        _check_same_passes(groups, members)
    first_rows = groups.data.X.iloc[groups.first_rows[members]]
    X = X.assign(**{name: first_rows[name].array for name in covariates})
    if isinstance(options.method, str):
        years, strata = _years(groups, members), _strata(groups, members)
        sizes = _sizes(groups, members)
        X = X.assign(**strata, **years, **sizes)
        estimator = clone(estimator).set_params(
            covariates=[*covariates, *years],
            abundance_covariates=[*years, *strata],
            size=_SIZE if sizes else None,
        )
    return Task(estimator, members, Data(X), is_one_model=True)


def _check_same_passes(groups: Groups, members: Ints) -> None:
    """Refuse a pool whose sites had different passes, since its catches do not add."""
    X = groups.data.X
    made = X[pass_columns(X)].notna().to_numpy()
    for rows in (groups.rows[group] for group in members):
        rows = rows[groups.inside[rows]]
        if len(rows) > 1 and np.any(made[rows] != made[rows[0]]):
            raise DataError(
                f"The sites pooled with line {X.index[rows[0]]} had different numbers "
                "of passes, so a hierarchical model needs them apart. Leave out `pool`."
            )


def _of_fish(
    groups: Groups, options: Options, estimator: BaseEstimator, members: Ints
) -> list[Task]:
    """Return tasks with the sites as strata, in an order that rows do not affect."""
    labels = groups.labels.iloc[members].astype(str)
    members = (
        members[np.lexsort(labels.to_numpy(str).T[::-1])]
        if labels.shape[1]
        else members
    )
    each = [groups.histories[group] for group in members]
    has_marks = sum(not histories.is_removal for histories in each) > len(each) / 2
    n_passes = max(histories.codes.shape[1] for histories in each)
    n_coefficients = len(members) * (1 + n_passes if has_marks else 1)
    tasks = []
    for strata in np.array_split(members, -(-n_coefficients // _MOST_COEFFICIENTS)):
        rows = [groups.rows_for(estimator, group) for group in strata]
        X, y, counts = groups.take(estimator, np.concatenate(rows))
        site = np.arange(len(strata)).repeat(list(map(len, rows)))
        years = _years(groups, strata)
        X = X.assign(
            **{SITE: site}, **{name: year[site] for name, year in years.items()}
        )
        terms = ["s(length)", *(f"`{name}`" for name in _covariates(groups)), *years]
        formula = options.formula or " + ".join(["occasion"] * has_marks + terms)
        model = clone(estimator).set_params(formula=formula, strata=SITE)
        data = Data(X, y.str.ljust(n_passes, "."), counts)
        tasks.append(Task(model, strata, data, is_one_model=True))
    return tasks
