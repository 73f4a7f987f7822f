"""The checks of the assumptions of each group."""

from inspect import signature

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from fishlearn.analysis._fitted import FittedSurvey
from fishlearn.analysis._runner import map_items
from fishlearn.base import (
    UPPER_LIMIT,
    DataError,
    check_table,
    final_estimator,
    spell_advice,
    upper_limit_check,
)


def check_groups(
    fitted: FittedSurvey, groups: list[int], known: dict[int, pd.DataFrame]
) -> pd.DataFrame:
    """Return the checks of these groups, indexed by group.

    `known` keeps each model's checks by its first group, so that they are made once.
    """
    members: dict[int, list[int]] = {}
    for group in groups:
        fit = fitted.fit_of(group)[0]
        if fit.models:
            members.setdefault(fit.groups[0] if fit.is_shared else group, []).append(
                group
            )
    new, options = [first for first in members if first not in known], fitted.options
    jobs = (
        (fitted.model_of(first), fitted.fit_of(first)[0].is_shared) for first in new
    )
    outcomes = map_items(
        _check_model, jobs, len(new), n_jobs=options.n_jobs, progress=options.progress
    )
    for first, outcome in zip(new, outcomes, strict=True):
        if isinstance(outcome, DataError):
            raise outcome
        known[first] = outcome
    tables = [check_table([])]
    for first, of_model in members.items():
        table = known[first].copy()
        if "site" in table:
            owner = fitted.fit_of(of_model[0])[0].groups[table.pop("site").to_numpy()]
            table = table.set_axis(owner)[np.isin(owner, of_model)]
        else:
            each = np.tile(np.arange(len(table)), len(of_model))
            table = table.iloc[each].set_axis(np.repeat(of_model, len(table)))
        table = spell_advice(table, map(fitted.spelling, table.index))
        tables.append(_with_two_samples(fitted, of_model[0], table))
    return pd.concat(tables[1:] or tables)


def _check_model(job: tuple[BaseEstimator, bool]) -> pd.DataFrame:
    final, is_shared = final_estimator(job[0]), job[1]
    check = getattr(final, "check_assumptions", None)
    if check is None:
        return check_table([upper_limit_check(final.confidence_interval()[1])])
    return (
        check(by_site=True)
        if is_shared and "by_site" in signature(check).parameters
        else check()
    )


def _with_two_samples(
    fitted: FittedSurvey, group: int, table: pd.DataFrame
) -> pd.DataFrame:
    """Add the checks of two samples, which replace any that have the same names."""
    if group not in fitted.two_samples or not (
        checks := fitted.two_samples[group].checks()
    ):
        return table
    more = spell_advice(check_table(checks), [fitted.spelling(group)] * len(checks))
    table = pd.concat([table, more.set_axis([group] * len(more))])
    table = table.drop_duplicates("check", keep="last")
    # The check that every estimator has stays the last.
    return table.sort_values(
        "check", key=lambda name: name == UPPER_LIMIT, kind="stable"
    )
