"""Run the chosen method on one group, and gather the tables that were asked for."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import pandas as pd

from fishlearn.base._errors import DataError, quietly
from fishlearn.base._estimator import one_row
from fishlearn.base._standards import Standards
from fishlearn.base._unmeasured import assign_lengths
from fishlearn.cli._methods import choose_method, in_flags, make_estimator
from fishlearn.cli._options import Options, TableName
from fishlearn.counts._from_histories import TALLY_ESTIMATORS, tallies_for
from fishlearn.selectivity._survey import check_length_range

# With more unmeasured fish than this, the intervals are noticeably too narrow.
_FEW_UNMEASURED = 0.1


class Outcome(NamedTuple):
    tables: dict[TableName, pd.DataFrame]
    model: Any = None  # these two only for a report
    bootstrap: Any = None


class _Fitted(NamedTuple):
    model: Any
    notes: list[str]
    weak: bool = False
    added: float = 0  # fish that the estimator itself leaves out


@dataclass(frozen=True)
class Analysis:
    options: Options
    wanted: list[TableName]
    standards: Standards | None
    keep_model: bool

    def __call__(
        self,
        X: pd.DataFrame,
        y: pd.Series | None,
        counts: pd.Series | None,
        labels: pd.DataFrame,
    ) -> Outcome:
        options, result = self.options, None
        if y is not None and counts is not None and not counts.any():
            # Only removal passes record a survey that caught nothing.
            X = pd.DataFrame({f"pass {k + 1}": [0] for k in range(len(y.iloc[0]))})
            options = replace(options, method=None, parameters={}, length_range=None)
            y = counts = None
        method = choose_method(options, X, y)
        model = make_estimator(method, options)
        cut: list[str] = []
        if options.length_range and "length_range" not in model.get_params():
            X, y, counts, cut = _within(options.length_range, X, y, counts)
        model, notes, weak, added = _fit(model, X, y, counts)
        notes += cut
        summary = one_row(model, options.level)
        summary = summary.drop(columns="stratum", errors="ignore").reset_index(
            drop=True
        )
        summary.insert(0, "method", method)
        if hasattr(model, "formula_"):
            summary["formula"] = model.formula_
        if options.n_resamples:
            result = model.bootstrap(
                options.n_resamples,
                random_state=options.seed,
                n_jobs=options.n_jobs,
                progress=options.progress,
            )
            summary = summary.assign(**_bootstrap_columns(result, options.level))
        if added:
            counted = summary.columns.intersection(
                [
                    "handled",
                    "abundance",
                    "low",
                    "high",
                    "bootstrap_low",
                    "bootstrap_high",
                ]
            )
            summary[counted] += int(added)
        with quietly() as warnings:
            tables = self._size_tables(model, X, labels.iloc[0], notes)
        summary["message"] = in_flags(
            " ".join([summary["message"].iloc[0], *notes, *warnings]).strip()
        )
        if weak:
            summary["status"] = summary["status"].replace("ok", "weak")
        tables[TableName.summary] = summary
        return Outcome(tables, model, result) if self.keep_model else Outcome(tables)

    def _size_tables(
        self, model: Any, X: pd.DataFrame, labels: pd.Series, notes: list[str]
    ) -> dict[TableName, pd.DataFrame]:
        options, tables = self.options, {}
        if "lower" in X and TableName.lengths in self.wanted:
            classes = model.summary(options.level)[
                ["handled", "abundance", "se", "low", "high"]
            ]
            table = (
                X[["lower", "upper"]]
                .reset_index(drop=True)
                .join(classes.reset_index(drop=True))
            )
            tables[TableName.lengths] = table.assign(
                percent_bias=100 * (table["handled"] / table["abundance"] - 1)
            )
        if not (hasattr(model, "psd") and "length" in X and X["length"].notna().any()):
            return tables
        if TableName.lengths in self.wanted:
            tables[TableName.lengths] = model.length_frequency(
                options.bin_width, level=options.level
            )
        if TableName.psd in self.wanted:
            thresholds = (
                self.standards.find(labels.to_dict())
                if self.standards
                else options.thresholds
            )
            if thresholds:
                tables[TableName.psd] = model.psd(
                    **thresholds, level=options.level
                ).reset_index()
            else:
                notes.append("No size standard fits this group, so it has no PSD.")
        return tables


def _within(
    length_range: tuple[float | None, float | None],
    X: pd.DataFrame,
    y: pd.Series | None,
    counts: pd.Series | None,
) -> tuple[pd.DataFrame, pd.Series, pd.Series, list[str]]:
    if y is None or counts is None or "length" not in X:
        raise ValueError("--min-length and --max-length need the lengths of the fish.")
    notes = [_count_unmeasured(X, counts)] * bool(X["length"].isna().any())
    X, y, counts = assign_lengths(X, y, counts)
    kept = X["length"].between(*check_length_range(length_range))
    if not kept.any():
        raise DataError("No fish lies in that range of lengths. Give it in their unit.")
    notes.append(
        f"{counts[~kept].sum():,.0f} fish outside the length range are left out."
    )
    return X[kept], y[kept], counts[kept], notes


def _count_unmeasured(X: pd.DataFrame, counts: pd.Series) -> str:
    return (
        f"{counts[X['length'].isna()].sum():,.0f} fish without a length are counted, "
        "at the lengths of measured fish with the same history."
    )


def _fit(
    model: Any, X: pd.DataFrame, y: pd.Series | None, counts: pd.Series | None
) -> _Fitted:
    if y is None or counts is None:
        return _Fitted(model.fit(X), [])
    if isinstance(model, TALLY_ESTIMATORS):
        tallies, dead = tallies_for(model, y, counts)
        note = f"The estimate includes {dead:,.0f} fish removed in the first sample."
        return _Fitted(model.fit(tallies), [note] * bool(dead), added=dead)
    if "length" not in X or X["length"].isna().all():
        if "length" not in model.get_params():
            raise DataError("No fish has a length. Choose a --method for tallies.")
        return _Fitted(model.set_params(length=None).fit(X, y, counts), [])
    n_unmeasured, notes = counts[X["length"].isna()].sum(), []
    if weak := n_unmeasured > _FEW_UNMEASURED * counts.sum():
        notes.append("They are so many that the intervals are too narrow.")
    if X["length"].isna().any():
        notes.insert(0, _count_unmeasured(X, counts))
        X, y, counts = assign_lengths(X, y, counts)
    return _Fitted(model.fit(X, y, counts), notes, weak)


def _bootstrap_columns(result: Any, level: float) -> dict[str, float]:
    low, high = result.confidence_interval(level)
    return {
        "bootstrap_replicates": len(result.abundance),
        "bootstrap_failed": result.n_failed,
        "bootstrap_se": result.se,
        "bootstrap_low": low,
        "bootstrap_high": high,
    }
