"""Decide what to fit: the estimator of each group, and which groups go together."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from sklearn.base import BaseEstimator

from fishlearn._core._types import Ints
from fishlearn._utils._row_numbers import number_rows
from fishlearn.analysis._fitting import Data
from fishlearn.analysis._groups import SIZE_CLASS, Groups, pass_columns
from fishlearn.analysis._hierarchy import hierarchical_tasks, table_of_catches
from fishlearn.analysis._methods import (
    Traits,
    bare_estimator,
    choose_estimator,
    is_hierarchical,
    kinds_taken,
)
from fishlearn.analysis._options import Options
from fishlearn.analysis._runner import Task, tasks_for_sites, tasks_side_by_side
from fishlearn.base import DataError, Finding, Status, finding_in
from fishlearn.counts import ZippinRemoval


@dataclass
class Plan:
    """The estimator of each group that can be fitted, and why any other cannot be."""

    groups: Groups
    options: Options
    estimators: dict[int, BaseEstimator] = field(default_factory=dict)
    failures: dict[int, Finding] = field(default_factory=dict)
    together: list[Task] = field(default_factory=list)
    # The estimator that reports a group with no fish, if that group's own cannot.
    of_no_fish: BaseEstimator = field(default_factory=ZippinRemoval)

    def alone(self, group: int) -> Task:
        """Return the task of one group."""
        groups, estimator = self.groups, self.estimators[group]
        number, rows = np.array([group]), groups.rows_for(estimator, group)
        if estimator is self.of_no_fish or not len(rows):
            return Task(estimator, number, Data(table_of_catches(groups, number)))
        return Task(estimator, number, groups.take(estimator, rows))


def plan_fits(groups: Groups, options: Options) -> Plan:
    """Return the plan for every group of a survey."""
    plan = Plan(groups, options)
    _check_covariates_are_used(groups, options)
    for group, findings in groups.findings.items():
        if (status := Status(*findings)).failed:
            plan.failures[group] = status.findings[0]
    alike: dict[Traits, list[int]] = defaultdict(list)
    for group, traits in enumerate(groups.traits):
        if group not in plan.failures:
            alike[traits].append(group)

    sets: dict[tuple[str, bool], tuple[BaseEstimator, list[int]]] = {}
    no_fish, refusals = [], []
    for traits, members in alike.items():
        if traits.kind in ("histories", "lengths"):
            is_empty = [not groups.histories[group].counts.any() for group in members]
        else:
            is_empty = groups.is_blank[members].tolist()
        try:
            estimator = _estimator_for(plan, traits)
        except DataError as error:
            refusals.append(error)
            plan.failures |= dict.fromkeys(members, finding_in(error))
            estimator = None
        # An estimator of removal tallies takes a catch of 0 as it takes any other.
        if (
            traits.kind != "removal"
            and estimator
            and "removal" in kinds_taken(estimator)
        ):
            is_empty = [False] * len(members)
        no_fish += [
            group for group, empty in zip(members, is_empty, strict=True) if empty
        ]
        if estimator is not None:
            key = repr(estimator), traits.kind == "recapture"
            fished = [
                g for g, empty in zip(members, is_empty, strict=True) if not empty
            ]
            sets.setdefault(key, (estimator, []))[1].extend(fished)
    if refusals and not any(members for _, members in sets.values()):
        raise refusals[0]

    for estimator, members in sets.values():
        plan.estimators |= dict.fromkeys(members, estimator)
        if members:
            plan.together += _tasks(plan, estimator, np.sort(members))
    if no_fish:
        empty = np.sort(no_fish)
        plan.failures = {
            g: why for g, why in plan.failures.items() if g not in set(no_fish)
        }
        plan.estimators |= dict.fromkeys(no_fish, plan.of_no_fish)
        catches = table_of_catches(groups, empty)
        plan.together += tasks_for_sites(
            plan.of_no_fish, catches, empty, np.zeros_like(empty)
        )
    plan.estimators = dict(sorted(plan.estimators.items()))
    return plan


def _estimator_for(plan: Plan, traits: Traits) -> BaseEstimator:
    groups, options = plan.groups, plan.options
    if groups.survey.kind == "mixed":
        taken = {"removal", "recapture"} & set(
            kinds_taken(bare_estimator(options, traits))
        )
        # A method that suits neither kind of row is kept, to be refused.
        if taken and traits.kind not in taken:
            options = replace(options, method=None)
    is_by_length = isinstance(options.method, str) and groups.data.has_lengths
    if is_hierarchical(options.method) and is_by_length and traits.kind != "lengths":
        raise DataError("No fish of this group has a length, which the model needs.")
    return choose_estimator(options, traits, groups.data.X.columns)


def _tasks(plan: Plan, estimator: BaseEstimator, members: Ints) -> list[Task]:
    """Return the tasks in which several of one estimator's groups can go together."""
    groups, options, survey = plan.groups, plan.options, plan.groups.survey
    is_removal = groups.traits[members[0]].kind != "recapture"
    if is_hierarchical(options.method) and is_removal:
        return hierarchical_tasks(groups, options, estimator, members)
    if len(members) < 2 or "lower" in survey.X:
        return []
    if survey.y is None:
        members = members[[len(groups.rows[group]) == 1 for group in members]]
        if not len(members):
            return []
        X = groups.take(estimator, groups.first_rows[members]).X
    elif "removal" in kinds_taken(estimator):
        X = table_of_catches(groups, members)
    else:
        take = partial(groups.take, estimator)
        members = members[[groups.traits[group].n_passes == 2 for group in members]]
        return tasks_side_by_side(estimator, take, groups.rows, members)
    separating = [
        name for name in [*survey.separate_by, SIZE_CLASS] if name in groups.labels
    ]
    blocks = number_rows(
        (groups.labels[name].iloc[members] for name in separating), len(X)
    )
    return tasks_for_sites(estimator, X, members, blocks)


def _check_covariates_are_used(groups: Groups, options: Options) -> None:
    X, is_removal = groups.survey.X, groups.survey.kind == "removal"
    if (
        is_removal
        and len(pass_columns(X)) < X.shape[1]
        and not is_hierarchical(options.method)
    ):
        raise ValueError(
            "Only method='hierarchical' takes `covariates` for a table of catches. "
            "Give that, or leave them out."
        )
