"""Fit the splines of many surveys side by side."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd
from sklearn.base import clone

from fishlearn._core._abundance import Formula
from fishlearn._core._outcome import Outcome
from fishlearn._core._types import Floats, Ints
from fishlearn.base import (
    DataError,
    as_numbers,
    length_column,
    record_columns,
    width_findings,
)
from fishlearn.inference import USUAL_LEVEL
from fishlearn.selectivity._adequacy import find_failure
from fishlearn.selectivity._curve_result import CurveResult, judge, sizes_of
from fishlearn.selectivity._fit import CurveFit, KnotTally, plan_fit
from fishlearn.selectivity._spline import SplineSelectivity, read_settings
from fishlearn.selectivity._spline_curve import SplineStack, stack_rows
from fishlearn.selectivity._tally import (
    SampleCounts,
    read_fish,
    tally_fish,
)
from fishlearn.selectivity._variance import DeltaMethod

# The knots in a stack, whose arrays should stay in the processor's cache.
_KNOTS_IN_STACK = 8000


def can_fit_many(model: Any) -> bool:
    """Return whether this is a spline whose arithmetic all goes knot by knot."""
    if type(model) is not SplineSelectivity:
        return False
    with suppress(ValueError):
        return read_settings(model)[0].formula == Formula.EITHER_SAMPLE
    return False


def fit_many(
    model: SplineSelectivity,
    X: Any,
    y: Any,
    sample_weight: Any,
    spans: Sequence[slice],
    level: float,
) -> tuple[pd.DataFrame, list[SplineSelectivity]]:
    """Return the summaries and the fitted estimators of the surveys in these rows.

    The summaries are indexed by position in `spans`. A survey is left out if it has a
    fault, no estimate, or anything else out of the ordinary. It must be fitted alone.
    """
    try:
        all_fish = read_fish(as_numbers(length_column(X), "length"), y, sample_weight)
    except ValueError:
        return pd.DataFrame(), []
    model = clone(model)
    record_columns(model, X, fitting=True)
    design, make_model, correct, length_range = read_settings(model)
    plans = {}
    for k, fish in enumerate(map(all_fish.take, spans)):
        if not np.abs(fish.lengths).max() < 1e100:
            continue
        with suppress(DataError):
            tally = tally_fish(fish, length_range, None, fitting=True)
            plan = plan_fit(tally, design, make_model, correct)
            own_knots = len(plan.at_knots.knots) == len(tally.lengths)
            if own_knots and plan.at_knots.fates_known:
                plans[k] = plan
    # Surveys of like size go together, so that they need little padding.
    order = sorted(plans, key=lambda k: -len(plans[k].tally.lengths))
    tables = []
    results: dict[int, CurveResult] = {}
    while order:
        size = max(_KNOTS_IN_STACK // len(plans[order[0]].tally.lengths) // 16, 1) * 16
        chosen, order = order[:size], order[size:]
        with np.errstate(all="ignore"):  # in the rows of surveys that are left out
            columns, fitted = _fit_stack([plans[k] for k in chosen], level)
        tables.append(pd.DataFrame(columns, chosen))
        results |= {chosen[k]: result for k, result in fitted.items()}
    if not results:
        return pd.DataFrame(), []
    models = [model._with_result(results[k]) for k in sorted(results)]  # noqa: SLF001
    summary = pd.concat(tables).loc[sorted(results)]
    summary.insert(5, "status", [fitted.status_ for fitted in models])
    summary.insert(6, "message", [fitted.message_ for fitted in models])
    return summary, models


def _fit_stack(
    plans: list[CurveFit], level: float
) -> tuple[dict[str, Any], dict[int, CurveResult]]:
    """Return the numbers of the summaries, and the result of each ordinary survey."""
    design, n = plans[0].design, len(plans)
    stacks = []
    for name in design.curves:
        models, data = zip(*(plan.model_and_data(name) for plan in plans), strict=True)
        stacks.append(SplineStack.fitted(cast(Any, models), data))
    whole = replace(
        _end_to_end(plans), curves=tuple(own.end_to_end() for own in stacks)
    )
    sizes = sizes_of(DeltaMethod.of(whole))
    survey = np.arange(n).repeat(len(sizes.lengths) // n)
    handled, abundance, se = sizes.estimates(survey, n)
    low, high = sizes.limits(survey, n, level)
    usual_high = (
        high if level == USUAL_LEVEL else sizes.limits(survey, n, USUAL_LEVEL)[1]
    )
    uncorrected = whole.by_survey((sizes.uncorrected or sizes).abundance)

    results = {}
    weights = whole.weights.reshape(3, n, -1)
    fitted = np.all([stack.outcome == Outcome.FITTED for stack in stacks], axis=0)
    for k in np.flatnonzero(fitted).tolist():
        plan = plans[k]
        fit = plan.with_curves(
            tuple(stack.curve(k) for stack in stacks),
            weights[:, k, : len(plan.tally.lengths)],
        )
        if not find_failure(fit):
            status = judge(fit, design, abundance[k], se[k], uncorrected[k])
            status = status.plus(*width_findings(abundance[k], usual_high[k]))
            results[k] = CurveResult(fit, status, abundance[k], se[k])
    marked, caught, recaptured, _ = whole.by_survey(np.array(whole.tally.counts))
    return {
        "handled": handled.astype(np.int64),
        "abundance": abundance,
        "se": se,
        "low": low,
        "high": high,
        "design": np.full(n, design.name, object),
        "marked": marked.astype(np.int64),
        "caught": caught.astype(np.int64),
        "recaptured": recaptured.astype(np.int64),
        "edf": sum(whole.by_survey(curve.leverage) for curve in whole.curves),
        "deviance": sum(whole.by_survey(curve.deviances) for curve in whole.curves),
    }, results


def _end_to_end(plans: list[CurveFit]) -> CurveFit:
    """Return one fit whose lengths are those of all the surveys, padded alike."""

    def joined(rows: Sequence[Floats]) -> Floats:
        return stack_rows(rows, 0).ravel()

    tallies = [plan.tally for plan in plans]
    lengths, removed = (
        joined([t.lengths for t in tallies]),
        joined([t.removed for t in tallies]),
    )
    counts = SampleCounts(
        *map(joined, zip(*(plan.at_knots.counts for plan in plans), strict=True))
    )
    knot: Ints = np.arange(len(lengths))
    return replace(
        plans[0],
        tally=replace(tallies[0], lengths=lengths, counts=counts, removed=removed),
        at_knots=KnotTally(counts, removed, lengths, knot, counts, None),
        n_surveys=len(plans),
    )
