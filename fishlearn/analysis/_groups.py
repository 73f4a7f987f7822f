"""Divide a survey into the groups that each get an estimate, and ready their fish."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from fishlearn._core._types import Flags, Floats, Ints
from fishlearn._utils._groups import group_of_rows, split_groups
from fishlearn._utils._parameters import is_number
from fishlearn.analysis._fitting import Data
from fishlearn.analysis._methods import Traits, uses_lengths
from fishlearn.analysis._options import Options
from fishlearn.analysis._times import years_of
from fishlearn.base import (
    CAPTURE_COLUMNS,
    DataError,
    Finding,
    Histories,
    final_estimator,
)
from fishlearn.io import Survey
from fishlearn.sizes import assign_lengths, check_length_range, classify

SIZE_CLASS = "size_class"
RECAPTURE_COLUMNS = ["marked", "caught", "recaptured"]
# With a larger share of fish unmeasured, the intervals are noticeably too narrow.
_MOST_UNMEASURED = 0.1


def check_has_lengths(survey: Survey, asked_for: str) -> None:
    if "length" not in survey.X:
        raise ValueError(
            f"{asked_for} needs the lengths of the fish. Name their column with "
            "columns={'length': 'NAME'}."
        )


def pass_columns(X: pd.DataFrame) -> list[str]:
    """Return the columns of a table of tallies that hold the catch of each pass."""
    return X.columns[X.columns.astype(str).str.fullmatch(r"pass \d+")].tolist()


@dataclass(frozen=True)
class Groups:
    """The groups of a survey. Any that the reader rejected come last, with no rows."""

    survey: Survey
    labels: pd.DataFrame
    data: Data  # with lengths for the unmeasured fish, wherever lengths are needed
    source: Ints  # for each row of `data`, its row of the survey
    inside: Flags  # whether each row of `data` was fished, and has a length asked for
    rows: list[Ints]  # of `data`, for each group that was not rejected
    findings: dict[int, list[Finding]]  # from the reading and the preparation

    @classmethod
    def of(cls, survey: Survey, options: Options) -> "Groups":
        labels, rows = split_groups(survey.groups)
        findings: dict[int, list[Finding]] = defaultdict(list)
        doubts = survey.doubts.to_numpy()[[group_rows[0] for group_rows in rows]]
        for group in np.flatnonzero(doubts != "").tolist():
            findings[group].append(Finding.doubt("reading", doubts[group]))
        source, inside = np.arange(len(survey.X)), np.ones(len(survey.X), bool)
        if (
            survey.kind == "removal"
        ):  # a site that was not fished is no part of its pool
            made = survey.X[pass_columns(survey.X)].notna().any(axis=1).to_numpy()
            group_of = group_of_rows(rows)
            inside = made | (np.bincount(group_of, made) == 0)[group_of]
        groups = cls(survey, labels, Data.of(survey), source, inside, rows, findings)
        is_cut = options.length_range is not None or options.split_at is not None
        if "length" in survey.X and (is_cut or uses_lengths(options)):
            groups = groups.with_every_length(must_have=is_cut)
        if options.split_at is not None:
            groups = groups.split_by_size(options.split_at)
        if options.length_range is not None:
            groups = groups.within(*check_length_range(options.length_range))
        return groups.with_rejected()

    @cached_property
    def first_rows(self) -> Ints:
        return np.array([rows[0] for rows in self.rows], np.intp)

    @cached_property
    def visit(self) -> Ints:
        """Each group's row of `survey.site_visits`."""
        return self.survey.site.to_numpy(np.intp)[self.source[self.first_rows]]

    @cached_property
    def visit_years(self) -> Ints | None:
        """The year of each row of `survey.site_visits`, if its labels show them all."""
        return years_of(self.survey)

    @cached_property
    def counts(self) -> Floats:
        """The fish within the lengths asked for that each row of `data` stands for."""
        return self.data.counts.to_numpy(np.float64) * self.inside

    @cached_property
    def lengths(self) -> Floats:
        return self.data.X.reindex(columns=["length"]).to_numpy(np.float64)[:, 0]

    @cached_property
    def is_measured(self) -> Flags:
        """Whether each row of `data` has its own length, and not an assigned one."""
        lengths = self.survey.X.reindex(columns=["length"])["length"]
        return lengths.notna().to_numpy()[self.source]

    @cached_property
    def histories(self) -> list[Histories]:
        """Each group's capture histories, within the lengths asked for."""
        return Histories.of_groups(self.data.y, self.counts, self.rows)

    @cached_property
    def catches(self) -> Floats:
        """Each group's new fish on each removal pass, or NaN for a pass not made."""
        if self.data.y is None:
            table = self.data.X[pass_columns(self.data.X)].to_numpy(np.float64)
            catches = np.zeros((len(self.rows), table.shape[1]))
            np.add.at(
                catches, group_of_rows(self.rows)[self.inside], table[self.inside]
            )
            return catches
        by_group = [histories.by_pass.new_fish for histories in self.histories]
        catches = np.full((len(by_group), max(map(len, by_group))), np.nan)
        for row, new_fish in zip(catches, by_group, strict=True):
            row[: len(new_fish)] = new_fish
        return catches

    @cached_property
    def is_blank(self) -> Flags:
        """Whether each group is a row of tallies in which no pass was recorded."""
        columns = [*pass_columns(self.data.X), "marked"]
        if self.survey.kind not in ("removal", "mixed"):
            return np.zeros(len(self.rows), bool)
        filled = self.data.X.reindex(columns=columns).notna().any(axis=1)
        return np.bincount(group_of_rows(self.rows), filled, len(self.rows)) == 0

    @cached_property
    def traits(self) -> list[Traits]:
        """What the choice of a method, and of a remedy, depends on in each group."""
        if self.data.y is None:
            X, kind = self.data.X, self.survey.kind
            kinds = X["kind"].to_numpy()[self.first_rows] if kind == "mixed" else None
            passes = np.isfinite(self.catches).sum(axis=1).tolist()
            return list(
                map(Traits, [kind] * len(passes) if kinds is None else kinds, passes)
            )
        measured = np.bincount(group_of_rows(self.rows), ~np.isnan(self.lengths)) > 0
        return [
            Traits(
                "lengths" if has_lengths else "histories",
                histories.codes.shape[1],
                histories.has_marks,
                histories.batch_marked,
            )
            for histories, has_lengths in zip(self.histories, measured, strict=True)
        ]

    def rows_for(self, estimator: BaseEstimator, group: int) -> Ints:
        """Return the rows to fit. An estimator with its own length range gets all."""
        rows = self.rows[group]
        return rows if has_length_range(estimator) else rows[self.inside[rows]]

    def take(self, estimator: BaseEstimator, rows: Ints) -> Data:
        """Return some rows, with only the columns that this estimator takes."""
        data = self.data.take(rows)
        if self.survey.kind == "mixed":
            is_removal = data.X["kind"].iloc[0] == "removal"
            return Data(
                data.X[pass_columns(data.X) if is_removal else RECAPTURE_COLUMNS]
            )
        return for_estimator(estimator, data)

    def with_every_length(self, *, must_have: bool) -> "Groups":
        """Give unmeasured fish the lengths of measured fish with the same history."""
        counts, lengths = self.counts, self.lengths
        blank = np.isnan(lengths) & (counts > 0)
        pieces = [(rows, lengths[rows], counts[rows]) for rows in self.rows]
        for group in np.unique(group_of_rows(self.rows)[blank]).tolist():
            rows = self.rows[group]
            n_blank, n_fish = counts[rows] @ blank[rows], counts[rows].sum()
            if n_blank < n_fish:
                X = pd.DataFrame({"length": lengths[rows], "row": rows})
                X, _, assigned = assign_lengths(
                    X, self.data.y.to_numpy()[rows], counts[rows]
                )
                pieces[group] = (
                    X["row"].to_numpy(),
                    X["length"].to_numpy(),
                    assigned.to_numpy(),
                )
                self.findings[group] += _unmeasured(n_blank, n_fish)
            elif must_have:
                sentence = (
                    f"No fish of the survey in line {self.data.X.index[rows[0]]} has a "
                    "length, so its fish cannot be divided by size. Fill in their "
                    "lengths."
                )
                self.findings[group].append(Finding.failure("bad_data", sentence))
        if not blank.any():
            return self
        source, lengths, counts = map(np.concatenate, zip(*pieces, strict=True))
        X, y, _ = self.data.take(source)
        data = Data(
            X.assign(length=lengths), y, pd.Series(counts, X.index, name="count")
        )
        ends = np.cumsum([len(rows) for rows, _, _ in pieces])
        rows = np.split(np.arange(len(source)), ends[:-1])
        return replace(self, data=data, source=source, inside=source >= 0, rows=rows)

    def split_by_size(self, split_at: float | Sequence[float]) -> "Groups":
        """Return a group for each size class, which starts at its edge."""
        edges = list(np.ravel(np.array(split_at, object)))
        if not edges or not all(
            is_number(edge) and 0 < edge < np.inf for edge in edges
        ):
            raise ValueError(f"`split_at` takes lengths above 0; got {split_at!r}.")
        names = size_class_names(split_at)
        bounds = [-np.inf, *sorted(set(edges)), np.inf]
        size = classify(np.nan_to_num(self.lengths, nan=bounds[-2]), np.array(bounds))
        parent, rows, classes = [], [], []
        for group, group_rows in enumerate(self.rows):
            for number in np.unique(size[group_rows]):
                parent.append(group)
                rows.append(group_rows[size[group_rows] == number])
                is_unknown = np.isnan(self.lengths[rows[-1]]) @ self.counts[rows[-1]]
                classes.append("" if is_unknown else names[number])
        labels = self.labels.iloc[parent].reset_index(drop=True)
        labels[SIZE_CLASS] = pd.Series(classes, dtype=object)
        findings = {
            k: list(self.findings.get(group, ())) for k, group in enumerate(parent)
        }
        return replace(
            self, labels=labels, rows=rows, findings=defaultdict(list, findings)
        )

    def within(self, shortest: float, longest: float) -> "Groups":
        inside = ~((self.lengths < shortest) | (self.lengths > longest))
        if not np.any(inside & ~np.isnan(self.lengths)):
            raise DataError(
                "No fish lies in that range of lengths. Give it in their unit."
            )
        outside = np.bincount(group_of_rows(self.rows), self.counts * ~inside)
        for group in np.flatnonzero(outside).tolist():
            sentence = (
                f"{outside[group]:,.0f} fish outside the length range are left out."
            )
            self.findings[group].append(Finding.note("outside_range", sentence))
        return replace(self, inside=inside)

    def with_rejected(self) -> "Groups":
        rejected = self.survey.rejected
        if not len(rejected):
            return self
        for group, message in enumerate(rejected.iloc[:, -1], len(self.rows)):
            self.findings[group].append(Finding.failure("bad_data", message))
        labels = rejected.iloc[:, :-1].reindex(
            columns=self.labels.columns, fill_value=""
        )
        return replace(self, labels=pd.concat([self.labels, labels], ignore_index=True))


def size_class_names(split_at: Any) -> list[str]:
    """Return the labels of the size classes, in order."""
    edges = sorted(set(np.ravel(split_at)))
    between = [f"{low:g} to {high:g}" for low, high in pairwise(edges)]
    return [f"under {edges[0]:g}", *between, f"{edges[-1]:g} and over"]


def has_length_range(estimator: BaseEstimator) -> bool:
    """Return whether an estimator leaves out the fish beyond a length range itself.

    Behind a scaler its range would be in another unit, so a pipeline never does.
    """
    return hasattr(estimator, "length_range")


def for_estimator(estimator: BaseEstimator, data: Data) -> Data:
    """Return the data with only those `Survey.captures` that the estimator takes."""
    taken = getattr(final_estimator(estimator), "capture_columns", ())
    unused = [name for name in CAPTURE_COLUMNS if name in data.X and name not in taken]
    return data._replace(X=data.X.drop(columns=unused)) if unused else data


def _unmeasured(n_blank: float, n_fish: float) -> list[Finding]:
    counted = (
        f"{n_blank:,.0f} fish without a length are counted, at the lengths of measured "
        "fish with the same history."
    )
    too_many = (
        f"Over {_MOST_UNMEASURED:.0%} of fish have no length. The intervals ignore "
        "this, so they are too narrow."
    )
    findings = [Finding.note("unmeasured", counted)]
    if n_blank > _MOST_UNMEASURED * n_fish:
        findings.append(Finding.doubt("many_unmeasured", too_many))
    return findings
