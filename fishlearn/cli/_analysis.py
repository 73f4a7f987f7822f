"""Run the chosen method on one group, and gather the tables that were asked for."""

from typing import Any, NamedTuple

import pandas as pd

from fishlearn.base._errors import quietly
from fishlearn.base._estimator import one_row
from fishlearn.base._unmeasured import assign_lengths
from fishlearn.cli._methods import choose_method, in_flags, make_estimator
from fishlearn.cli._options import Options, TableName

# With more unmeasured fish than this, the intervals are noticeably too narrow.
_FEW_UNMEASURED = 0.1


class Outcome(NamedTuple):
    method: str
    tables: dict[TableName, pd.DataFrame]


def analyse(
    options: Options,
    wanted: list[TableName],
    X: pd.DataFrame,
    y: pd.Series,
    counts: pd.Series,
) -> Outcome:
    method = choose_method(options, X)
    n_unmeasured, n_fish = counts[X["length"].isna()].sum(), counts.sum()
    if n_unmeasured:
        X, y, counts = assign_lengths(X, y, counts)
    model = make_estimator(method, options).fit(X, y, sample_weight=counts)

    summary = one_row(model, options.level)
    summary.insert(0, "method", method)
    if n_unmeasured:
        _note_unmeasured(summary, n_unmeasured, n_fish)
    if options.n_resamples:
        summary = summary.assign(**_bootstrap_columns(model, options))
    tables = {TableName.summary: summary}
    with quietly() as warnings:
        if TableName.lengths in wanted:
            tables[TableName.lengths] = model.length_frequency(
                options.bin_width, level=options.level
            )
        if TableName.psd in wanted:
            psd = model.psd(**options.thresholds, level=options.level)
            tables[TableName.psd] = psd.reset_index()
    summary["message"] = [
        in_flags(" ".join([m, *warnings]).strip()) for m in summary["message"]
    ]
    return Outcome(method, tables)


def _note_unmeasured(summary: pd.DataFrame, n_unmeasured: float, n_fish: float) -> None:
    note = (
        f"{n_unmeasured:,.0f} fish without a length are counted, at the lengths of "
        "measured fish with the same history."
    )
    if n_unmeasured > _FEW_UNMEASURED * n_fish:
        note += " They are so many that the intervals are too narrow."
        summary["status"] = summary["status"].replace("ok", "weak")
    summary["message"] = (summary["message"] + " " + note).str.strip()


def _bootstrap_columns(model: Any, options: Options) -> dict[str, float]:
    result = model.bootstrap(
        options.n_resamples,
        random_state=options.seed,
        n_jobs=options.n_jobs,
        progress=options.progress,
    )
    low, high = result.confidence_interval(options.level)
    return {
        "bootstrap_replicates": len(result.abundance),
        "bootstrap_failed": result.n_failed,
        "bootstrap_se": result.se,
        "bootstrap_low": low,
        "bootstrap_high": high,
    }
