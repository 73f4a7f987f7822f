"""Read a stratified table of marks and recaptures, pool it and test it."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from fishlearn._core._types import Floats, Ints
from fishlearn.base import (
    MARKING_STRATUM,
    RECAPTURE_STRATUM,
    Check,
    DataError,
    Remedy,
    bad_data_error,
    name_first,
)
from fishlearn.counts._from_histories import read_beside_captures
from fishlearn.counts._tables import NEEDED, as_table, take_columns

Pooling = str | Sequence[Sequence[int]] | None

MAX_STRATA = 100
_GROUP = re.compile(r"\d+(?:[+-]\d+)*")
_LEAST_EXPECTED = 5


class StratifiedTable(NamedTuple):
    """The counts of two samples, by marking stratum (row) and recapture stratum."""

    recaptured: Floats
    never_seen: Floats  # the marks of each row that were not recaptured
    unmarked: Floats  # by column
    rows: list[str]
    columns: list[str]
    n_removed: float = 0.0  # at marking

    @property
    def marked(self) -> Floats:
        return self.recaptured.sum(axis=1) + self.never_seen

    @property
    def caught(self) -> Floats:
        return self.recaptured.sum(axis=0) + self.unmarked

    def cells(self) -> Floats:
        """Return the table as DarrochEstimator takes it, with 0 in its corner."""
        above = np.column_stack([self.recaptured, self.never_seen])
        return np.vstack([above, np.append(self.unmarked, 0)])

    def frame(self) -> pd.DataFrame:
        rows, columns = [*self.rows, "unmarked"], [*self.columns, "not recaptured"]
        return pd.DataFrame(self.cells().astype(np.int64), rows, columns)

    def pooled(self, row_group: Ints, column_group: Ints) -> "StratifiedTable":
        """Return the sums over each group of rows and columns; -1 is no group."""
        by_row, by_column = (
            (group == np.arange(group.max(initial=-1) + 1)[:, None]).astype(float)
            for group in (row_group, column_group)
        )

        def names(members: Floats, labels: list[str]) -> list[str]:
            return [" + ".join(np.compress(own, labels)) for own in members]

        return StratifiedTable(
            by_row @ self.recaptured @ by_column.T,
            by_row @ self.never_seen,
            by_column @ self.unmarked,
            names(by_row, self.rows),
            names(by_column, self.columns),
            self.n_removed,
        )

    def without_empty_strata(self) -> "StratifiedTable":
        kept = self.marked > 0, self.caught > 0
        return self.pooled(*(np.where(own, np.cumsum(own) - 1, -1) for own in kept))


def read_table(X: Any, y: Any, sample_weight: Any) -> StratifiedTable:
    """Return the table that is `X`, or that of the fish in `X` and `y`."""
    table = _read_cells(X) if y is None else tally_strata(X, y, sample_weight)
    if max(table.recaptured.shape) > MAX_STRATA:
        raise DataError(
            f"There are {max(table.recaptured.shape):,} strata, and the limit is "
            f"{MAX_STRATA}. Join neighbouring areas or periods."
        )
    return table


def _read_cells(X: Any) -> StratifiedTable:
    table = as_table(X)
    if isinstance(table, pd.DataFrame) and isinstance(table.iloc[0, 0], str):
        table = table.set_index(table.columns[0])
    if min(table.shape) < 2:
        raise DataError(
            "X must be recaptures by marking stratum (rows) and recapture stratum "
            "(columns), with a last column of marks never seen again and a last row of "
            f"unmarked fish. It has shape {table.shape}."
        )

    def labels(index: Any, n: int) -> list[str]:
        named = index is not None and not isinstance(index, pd.RangeIndex)
        return list(map(str, index if named else range(1, n + 1)))

    rows = labels(getattr(table, "index", None), table.shape[0])
    columns = labels(getattr(table, "columns", None), table.shape[1])
    names = [f"column {name}" for name in columns]
    tallies = take_columns(table, range(len(names)), names).check_counts()
    cells, corner = tallies.values, np.zeros(table.shape, dtype=bool)
    corner[-1, -1] = True
    tallies.refuse(
        corner & (cells > 0),
        "but that corner must be blank or 0. The last column is the marks never seen "
        "again and the last row is the unmarked fish; neither is a total.",
    )
    tallies.refuse(np.isnan(cells) & ~corner, NEEDED)
    return StratifiedTable(
        cells[:-1, :-1], cells[:-1, -1], cells[-1, :-1], rows[:-1], columns[:-1]
    )


def tally_strata(X: Any, y: Any, sample_weight: Any) -> StratifiedTable:
    """Return the table of fish with tags, whose strata are columns of `X`."""
    fish = read_beside_captures(
        X, y, sample_weight, (MARKING_STRATUM, RECAPTURE_STRATUM)
    )
    if fish.batch_marked:
        raise bad_data_error(
            "Batch marks do not show where each recapture was marked. Give the table "
            "of recaptures by stratum.",
            Remedy.of("Or use {}.", method="chapman"),
        )
    row, rows = _strata(X[MARKING_STRATUM], fish.marked)
    column, columns = _strata(X[RECAPTURE_STRATUM], fish.unmarked + fish.recaptured)
    cells = np.zeros((len(rows) + 1, len(columns) + 1))
    np.add.at(cells, (row, column), fish.marked + fish.unmarked)
    return StratifiedTable(
        cells[:-1, :-1],
        cells[:-1, -1],
        cells[-1, :-1],
        rows,
        columns,
        fish.removed.sum(),
    )


def _strata(values: pd.Series, fish: Floats) -> tuple[Ints, list[str]]:
    """Return the stratum of each row, which is -1 if it has no fish, and the names."""
    if np.any(blank := values.isna().to_numpy() & (fish > 0)):
        _, row, rest = name_first(values, blank)
        raise DataError(
            f"The {values.name} is blank in {row}.{rest} Fill it in: every fish that "
            "was marked or examined needs one."
        )
    stratum, labels = pd.factorize(values.where(fish > 0), sort=True)
    return stratum, list(map(str, labels))


def read_pooling(pooling: Pooling, name: str, n: int) -> Ints:
    """Return the group of each of n strata, from text such as '1+2,4-6' or lists."""
    groups: Any = pooling if pooling is not None else []
    try:
        if isinstance(groups, str):
            texts = filter(None, groups.replace(" ", "").split(","))
            groups = [_read_group(text) for text in texts]
        listed = [k for own in groups for k in own]
        valid = len(set(listed)) == len(listed) and set(listed) <= set(range(1, n + 1))
    except (TypeError, ValueError):
        valid = False
    if not valid:
        raise ValueError(
            f"`{name}` must join strata by their numbers, from 1 to {n} and each only "
            f"once, as '1+2,4-6' or [[1, 2], [4, 5, 6]] do; got {pooling!r}."
        )
    first = np.arange(n)
    for own in filter(len, groups):
        first[np.array(own, np.intp) - 1] = min(own) - 1
    return np.unique(first, return_inverse=True)[1]


def _read_group(text: str) -> list[int]:
    if not _GROUP.fullmatch(text):
        raise ValueError(text)
    spans = ([int(end) for end in span.split("-")] for span in text.split("+"))
    return [k for ends in spans for k in range(min(ends), min(max(ends), 999) + 1)]


def spell_pooling(group: Ints) -> str:
    """Return the text that `read_pooling` reads as these groups."""
    members = (np.flatnonzero(group == k) + 1 for k in range(group.max() + 1))
    return ",".join(
        f"{own[0]}-{own[-1]}"
        if len(own) > 2 and np.ptp(own) < len(own)
        else "+".join(map(str, own))
        for own in members
        if len(own) > 1
    )


class ChiSquare(NamedTuple):
    statistic: float
    pvalue: float
    is_sparse: bool


def homogeneity_test(counts: Floats) -> ChiSquare:
    """Return Pearson's test, without Yates's correction, that the rows are alike."""
    counts = counts[counts.any(axis=1)][:, counts.any(axis=0)]
    if min(counts.shape) < 2:
        return ChiSquare(np.nan, np.nan, is_sparse=True)
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    statistic = float(np.sum((counts - expected) ** 2 / expected))
    df = (counts.shape[0] - 1) * (counts.shape[1] - 1)
    return ChiSquare(statistic, chdtrc(df, statistic), expected.min() < _LEAST_EXPECTED)


def _check(
    name: str, counts: Floats, fault: str, remark: str, *remedies: Remedy
) -> Check:
    statistic, pvalue, is_sparse = homogeneity_test(counts)
    sparse = f" Some expected counts are under {_LEAST_EXPECTED}, so P is rough."
    return Check.from_test(
        name,
        statistic,
        pvalue,
        if_failed=f"{fault} {remark}{sparse if is_sparse else ''}",
        remedies=remedies,
        if_untestable="The test needs recaptures, and two strata or more.",
    )


def proportions_check(
    recaptured: Floats, unmarked: Floats, remark: str, *remedies: Remedy
) -> Check:
    """Check that each recapture stratum has the same share of marked fish."""
    return _check(
        "equal proportions",
        np.column_stack([recaptured, unmarked]),
        "The share of marked fish differs between the recapture strata.",
        remark,
        *remedies,
    )


def pooling_checks(
    table: StratifiedTable, remark: str, *remedies: Remedy
) -> list[Check]:
    """Return the tests of two conditions, either of which lets the strata be pooled."""
    return [
        _check(
            "complete mixing",
            np.column_stack([table.recaptured.sum(axis=1), table.never_seen]),
            "The chance of recapture differs between the marking strata.",
            remark,
            *remedies,
        ),
        proportions_check(
            table.recaptured.sum(axis=0), table.unmarked, remark, *remedies
        ),
    ]


def movement_check(table: StratifiedTable, remark: str) -> Check:
    """Check a stricter condition, which implies both of those."""
    fault = "Where a fish is recaptured depends on where it was marked."
    return _check("equal movement", table.cells()[:-1], fault, remark)
