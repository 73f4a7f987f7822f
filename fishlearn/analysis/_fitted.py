"""Fit every group of a survey, and settle the one status and estimate of each."""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from fishlearn._core._types import Ints
from fishlearn.analysis._fitting import fit_clone, total_row
from fishlearn.analysis._groups import Groups, has_length_range
from fishlearn.analysis._methods import is_hierarchical, method_name
from fishlearn.analysis._options import Options
from fishlearn.analysis._plan import Plan, plan_fits
from fishlearn.analysis._remedies import Adviser
from fishlearn.analysis._runner import Fit, Task, run, stack_summaries
from fishlearn.analysis._two_samples import TwoSampleChecks
from fishlearn.base import (
    AbundanceEstimator,
    DataError,
    Finding,
    Resamples,
    Spelling,
    Status,
    Statuses,
    add_findings,
    as_estimator,
    collect_warnings,
    final_estimator,
    status_of_sum,
    statuses_of,
    width_findings,
)
from fishlearn.inference import USUAL_LEVEL, Estimate, Total
from fishlearn.sizes import SizeEstimator, SizeStructure, size_structure


@dataclass(frozen=True)
class _Extras:
    """What is worked out beside each fit, in the process that made it."""

    estimate: Estimate
    total: Total | None = None  # of all the sites of a shared model
    bootstraps: dict[int, Resamples] = field(default_factory=dict)


@dataclass(frozen=True)
class FittedSurvey:
    """The fits of a survey. `add` may give its groups more findings."""

    groups: Groups
    options: Options
    fits: list[Fit]
    summary: pd.DataFrame  # whose statuses and messages are not yet the final ones
    statuses: list[Status]
    two_samples: dict[int, TwoSampleChecks]

    @cached_property
    def _position(self) -> Ints:
        """Each group's position among the groups of all the fits."""
        return np.argsort(np.concatenate([fit.groups for fit in self.fits]))

    @cached_property
    def abundance(self) -> Estimate:
        """The fish in each group. Its `fit` and `column` lead to the group's model."""
        return self.by_group([self.estimate_of(fit) for fit in self.fits])

    def by_group(self, estimates: list[Estimate]) -> Estimate:
        """Return the estimates of all the fits, in the order of the groups."""
        return Estimate.join(estimates).take(self._position)

    @staticmethod
    def estimate_of(fit: Fit) -> Estimate:
        if fit.attachment is None:
            blank = np.full(1, np.nan)
            return Estimate.of(blank, handled=blank, se=blank, low=blank, high=blank)
        return fit.attachment.estimate

    def fit_of(self, group: int) -> tuple[Fit, int]:
        """Return a group's fit, and its position among the groups of that fit."""
        return self.fits[self.abundance.fit[group]], int(self.abundance.column[group])

    def model_of(self, group: int) -> BaseEstimator | None:
        fit, position = self.fit_of(group)
        return fit.models[0 if fit.is_shared else position] if fit.models else None

    def X_of(self, group: int) -> pd.DataFrame:
        """Return the X that a group's own model was fitted to."""
        model = self.model_of(group)
        return self.groups.take(model, self.groups.rows_for(model, group)).X

    def sizes_of(self, members: Ints) -> SizeStructure | None:
        """Return the estimate at each length, for one group or several of one model."""
        groups, model = self.groups, self.model_of(members[0])
        has_sizes = isinstance(final_estimator(model), SizeEstimator)
        if not has_sizes or groups.traits[members[0]].kind != "lengths":
            return None
        is_bare = final_estimator(model) is model
        sizes = size_structure(model, None if is_bare else self.X_of(members[0]))
        if self.fit_of(members[0])[0].is_shared and sizes.strata is not None:
            strata = self.abundance.column[members]
            sizes = sizes.subset(np.flatnonzero(np.isin(sizes.strata[1], strata)))
        rows = np.concatenate([groups.rows[group] for group in members])
        cut = groups.lengths[rows[~groups.inside[rows]]]
        return (
            replace(sizes, excluded=cut)
            if len(cut) and not has_length_range(model)
            else sizes
        )

    def add(self, group: int, findings: list[Finding]) -> None:
        self.statuses[group] = self.statuses[group].plus(*findings)

    def spelling(self, group: int) -> Spelling:
        """Return how remedies are put to the user for this group."""
        return self._advisers[group]

    @cached_property
    def _advisers(self) -> list[Spelling]:
        groups, options = self.groups, self.options
        table = self.summary.iloc[: len(groups.rows), groups.labels.shape[1] :]
        formulas = (
            table.reindex(columns=["formula"]).astype(object)["formula"].fillna("")
        )
        keys = list(zip(groups.traits, table["method"], formulas, strict=True))
        made: dict[Any, Spelling] = {
            key: Adviser(groups, options, *key) for key in set(keys)
        }
        # The groups that the reader rejected come last, and have no remedies.
        return [made[key] for key in keys] + [as_estimator] * (
            len(self.summary) - len(keys)
        )

    def final_summary(self) -> pd.DataFrame:
        """Return the summary with the groups' statuses, which their models get too."""
        for fit in self.fits:
            _restate_models(
                fit, [self.statuses[group] for group in fit.groups.tolist()]
            )
        pairs = list(zip(self.statuses, map(id, self._advisers), strict=True))
        spellings = dict(zip(pairs, self._advisers, strict=True))
        texts = {pair: pair[0].text(spell) for pair, spell in spellings.items()}
        codes = [status.code for status in self.statuses]
        return self.summary.assign(
            status=codes, message=[texts[pair] for pair in pairs]
        )


def fit_survey(groups: Groups, options: Options) -> FittedSurvey:
    """Return the fits of all the groups, or raise if the only group has bad data."""
    plan = plan_fits(groups, options)
    is_single = len(groups.labels) == 1
    # Several groups have a process each, in place of threads.
    in_worker = options if is_single else replace(options, n_jobs=None, progress=False)
    fits = run(
        plan.together,
        plan.estimators,
        plan.alone,
        partial(_finish, replace(in_worker, standards=None)),
        level=options.level,
        n_jobs=options.n_jobs,
        progress=options.progress,
    )
    fits += [Fit.failed(group, finding) for group, finding in plan.failures.items()]
    fits.sort(key=lambda fit: (not fit.models, _has_no_fish(plan, fit)))
    statuses = [Status()] * len(groups.labels)
    for fit in fits:
        fit.summary.insert(0, "method", _method_of(plan, fit))
        for group, status in zip(fit.groups.tolist(), fit.statuses, strict=True):
            statuses[group] = status
    summary = stack_summaries(groups.labels, fits)
    fitted = FittedSurvey(groups, options, fits, summary, statuses, {})
    if is_single and not fits[0].models:
        raise DataError(statuses[0].text(fitted.spelling(0)))
    for group, findings in groups.findings.items():
        if has_length_range(fitted.model_of(group)):  # it has its own note on that
            findings = [one for one in findings if one.code != "outside_range"]
        fitted.add(group, findings)
    _check_two_samples(fitted)
    return fitted


def _has_no_fish(plan: Plan, fit: Fit) -> bool:
    return plan.estimators.get(fit.groups[0]) is plan.of_no_fish


def _method_of(plan: Plan, fit: Fit) -> str:
    method = plan.options.method
    if not fit.models:
        return ""
    if isinstance(method, str) and (
        _has_no_fish(plan, fit) or (fit.is_shared and is_hierarchical(method))
    ):
        return method.lower()
    return method_name(fit.models[0])


def _finish(options: Options, task: Task, fit: Fit) -> Fit:
    """Add to a fit its formula, its bootstrap and the form that sums need."""
    final, level = final_estimator(fit.models[0]), options.level
    summary = fit.summary.drop(columns="stratum", errors="ignore")
    if hasattr(final, "formula_"):
        summary["formula"] = final.formula if fit.is_shared else final.formula_
    extras = _Extras(_estimate(fit, level), bootstraps=_bootstrap(options, task, fit))
    if fit.is_shared:
        limits = final.confidence_interval(level)
        total = Total(final.abundance_, final.abundance_se_, *limits)
        extras = replace(extras, total=total)
    if extras.bootstraps:
        rows = [_bootstrap_columns(extras.bootstraps.get(g), level) for g in fit.groups]
        summary = pd.concat(
            [summary.reset_index(drop=True), _with_counts(rows)], axis=1
        )
    statuses = fit.statuses
    if not isinstance(final, AbundanceEstimator):  # ours judge their own widths
        widths = map(width_findings, extras.estimate.value, extras.estimate.high)
        statuses = [one.plus(*wide) for one, wide in zip(statuses, widths, strict=True)]
    return replace(fit, summary=summary, statuses=statuses, attachment=extras)


def _estimate(fit: Fit, level: float) -> Estimate:
    """Return the abundance of a fit's groups, with whatever errors they share."""
    final = final_estimator(fit.models[0])
    result, summary = getattr(final, "result_", None), fit.summary
    by_site = getattr(result, "by_site", None)
    if by_site is not None and fit.is_shared:
        estimate = by_site
    else:
        if level != USUAL_LEVEL and fit.is_shared:
            summary = final.summary(USUAL_LEVEL)
        elif level != USUAL_LEVEL:
            summary = pd.concat([total_row(model, USUAL_LEVEL) for model in fit.models])
        handled, value, se, low, high = (
            summary[name].to_numpy(np.float64, na_value=np.nan)
            for name in ("handled", "abundance", "se", "low", "high")
        )
        skew = np.nan_to_num(high + low - 2 * value, posinf=0)
        bias = getattr(result, "bias_per_skew", 0) * skew
        if by_site is not None:
            bias = by_site.bias.sum(keepdims=True)
        draw = getattr(result, "stratum_draws", None)
        draws = draw() if draw and fit.is_shared else None
        estimate = Estimate.of(
            value, draws, handled=handled, se=se, low=low, high=high, bias=bias
        )
    # An error in a given rate, such as tag retention, is the same in every fit.
    common_cv = getattr(result, "common_cv", 0)
    return (
        replace(estimate, common_se=estimate.value * common_cv)
        if common_cv
        else estimate
    )


def _bootstrap(options: Options, task: Task, fit: Fit) -> dict[int, Resamples]:
    """Return each group's replicates. A site that borrows has none of its own."""
    finals = dict(
        zip(fit.groups.tolist(), map(final_estimator, fit.models), strict=False)
    )
    first = finals[fit.groups[0]]
    if not options.bootstrap or not hasattr(first, "bootstrap") or task.is_one_model:
        return {}
    if fit.is_shared:
        rows = np.searchsorted(task.groups, fit.groups[~first.borrowed_])
        finals = {
            int(task.groups[row]): final_estimator(
                fit_clone(task.estimator, task.data.take(np.array([row])))
            )
            for row in rows
        }
    asked: dict[str, Any] = {"n_jobs": options.n_jobs} if options.n_jobs else {}
    asked |= {"progress": True} if options.progress else {}
    return {
        group: final.bootstrap(options.bootstrap, random_state=options.seed, **asked)
        for group, final in finals.items()
    }


def _bootstrap_columns(result: Resamples | None, level: float) -> dict[str, float]:
    if result is None:
        return {}
    low, high = result.confidence_interval(level)
    posterior = getattr(result, "is_posterior", False)
    return {
        "bootstrap_replicates": len(result.abundance),
        "bootstrap_failed": result.n_failed,
        "bootstrap_se": result.se,
        "bootstrap_low": low,
        "bootstrap_high": high,
    } | ({"bootstrap_posterior": True} if posterior else {})


def _with_counts(rows: list[dict[str, float]]) -> pd.DataFrame:
    """Return the rows as a table, whose counts stay whole beside any blanks."""
    whole = dict.fromkeys(["bootstrap_replicates", "bootstrap_failed"], "Int64")
    return pd.DataFrame(rows) if all(rows) else pd.DataFrame(rows).astype(whole)


def _check_two_samples(fitted: FittedSurvey) -> None:
    """Add the doubts that only the captures of two samples can raise."""
    groups = fitted.groups
    for group, traits in enumerate(groups.traits):
        fit, model = fitted.fit_of(group)[0], fitted.model_of(group)
        if (
            traits.n_passes == 2
            and traits.has_marks
            and model is not None
            and not fit.is_shared
        ):
            checks = TwoSampleChecks(groups, group, model, fitted.options)
            fitted.two_samples[group] = checks
            if not fitted.statuses[group].failed:
                with collect_warnings():
                    fitted.add(group, checks.doubts())


def _restate_models(fit: Fit, statuses: list[Status]) -> None:
    """Give a fit's models the findings that the analysis added to their groups."""
    added = {
        row: [finding for finding in now.findings if finding not in before.findings]
        for row, (before, now) in enumerate(zip(fit.statuses, statuses, strict=True))
        if now is not before
    }
    if not (added and fit.models):
        return
    if not fit.is_shared:
        for row, findings in added.items():
            add_findings(final_estimator(fit.models[row]), statuses[row], findings)
        return
    final, values = final_estimator(fit.models[0]), fit.attachment.estimate.value
    of_parts = status_of_sum(Statuses.of(statuses), values, str, "rows")
    of_sum = statuses_of(final)[0].of_the_sum_itself() if len(statuses) > 1 else []
    add_findings(final, of_parts.plus(*of_sum), added)
