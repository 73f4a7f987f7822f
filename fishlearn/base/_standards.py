"""Size categories from a table of standards by species and habitat."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fishlearn.base._errors import DataError, warn
from fishlearn.base._groups import split, stack
from fishlearn.base._names import bare
from fishlearn.base._psd import find_categories, psd_errors
from fishlearn.base._size_structure import SizeStructure
from fishlearn.base._validation import (
    as_numbers,
    check_level,
    check_row_order,
    check_sample_weight,
    length_column,
)

CATEGORIES = ("stock", "quality", "preferred", "memorable", "trophy")


def _key(value: Any) -> str:
    text = "" if pd.isna(value) else " ".join(str(value).split()).casefold()
    return text.removesuffix(".0")


class Standards:
    """Columns other than the categories are labels. A blank label matches anything."""

    def __init__(self, table: pd.DataFrame) -> None:
        sizes = {
            bare(str(name)): name
            for name in table.columns
            if bare(str(name)) in CATEGORIES
        }
        if not {"stock", "quality"} <= sizes.keys():
            raise DataError(
                "The standards need columns stock and quality; they have "
                f"{list(table.columns)}."
            )
        self.names = [name for name in table.columns if name not in sizes.values()]
        self._labels = np.array(
            [[_key(v) for v in row] for row in table[self.names].to_numpy()],
            dtype=object,
        )
        self._sizes = {
            c: as_numbers(table[sizes[c]], f"{c} length")
            for c in CATEGORIES
            if c in sizes
        }

    def find(self, labels: Mapping[Any, Any]) -> dict[str, float] | None:
        """The thresholds for fish with these labels, if there are any."""
        known = {bare(str(name)): _key(value) for name, value in labels.items()}
        own = np.array(
            [known.get(bare(str(name)), "") for name in self.names], dtype=object
        )
        # With no species there is no standard; with no habitat there is a choice to
        # make.
        if len(own) and not own[0] and self._labels[:, 0].all():
            return None
        rows = np.flatnonzero(
            np.all((self._labels == own) | (self._labels == "") | (own == ""), axis=1)
        )
        exact = (self._labels[rows] == own).sum(axis=1)
        rows = rows[exact == exact.max(initial=0)]
        if len(rows) > 1:
            choices = sorted(" ".join(self._labels[row]).strip() for row in rows)
            raise DataError(
                f"More than one standard fits {' '.join(own).strip()!r}: "
                f"{'; '.join(choices)}. Give these fish a value for each of "
                f"{', '.join(map(str, self.names))}."
            )
        if not len(rows):
            return None
        return {
            name: float(sizes[rows[0]])
            for name, sizes in self._sizes.items()
            if not np.isnan(sizes[rows[0]])
        }


def _by_standard(
    fish: pd.DataFrame, standards: pd.DataFrame, counts: np.ndarray
) -> tuple[pd.DataFrame, list[Any]]:
    """The groups that have a standard: their measured rows, sizes and categories."""
    table, lengths = Standards(standards), as_numbers(length_column(fish), "length")
    wanted = {bare(str(name)) for name in table.names}
    labels, groups = split(
        fish[[name for name in fish.columns if bare(str(name)) in wanted]]
    )
    found, kept, lacking = [], [], 0.0
    for k, rows in enumerate(groups):
        if (thresholds := table.find(labels.iloc[k].to_dict())) is None:
            lacking += counts[rows].sum()
            continue
        rows = rows[~np.isnan(lengths[rows])]
        # Counting is the estimate that each fish stands for itself.
        sizes = SizeStructure(
            lengths[rows],
            counts[rows],
            counts[rows],
            0 * counts[rows],
            _counting(counts[rows]),
        )
        if len(rows):
            found.append(
                (
                    rows,
                    sizes,
                    find_categories(sizes, *map(thresholds.get, CATEGORIES)),
                    list(thresholds),
                )
            )
            kept.append(k)
    unmeasured = counts.sum() - lacking - sum(counts[rows].sum() for rows, *_ in found)
    if lacking or unmeasured:
        warn(
            f"Left out: {lacking:,.0f} fish whose labels are blank or have no "
            f"standard, and {unmeasured:,.0f} more with no length."
        )
    return labels.iloc[kept], found


def _counting(counts: np.ndarray) -> Any:
    return lambda classes, n: np.diag(np.bincount(classes + 1, counts, n + 1)[1:])


def size_categories(fish: pd.DataFrame, standards: pd.DataFrame) -> pd.Series:
    """Each fish's size category, in the order of the rows.

    Parameters
    ----------
    fish : DataFrame
        ``length``, and the label columns of `standards`.
    standards : DataFrame
        Labels, species first and then such as habitat; ``stock`` and ``quality``; and
        optionally ``preferred``, ``memorable`` and ``trophy``.

    Returns
    -------
    Series
        ``"substock"``, ``"stock"`` and so on. It is missing, with one warning, for fish
        that lack a length or a standard.
    """
    names = np.full(len(fish), None)
    for rows, _, categories, present in _by_standard(
        fish, standards, np.ones(len(fish))
    )[1]:
        names[rows] = np.array(["substock", *present])[categories.classes + 1]
    return pd.Series(
        pd.Categorical(names, ["substock", *CATEGORIES], ordered=True),
        fish.index,
        name="category",
    )


def raw_psd(
    fish: pd.DataFrame,
    standards: pd.DataFrame,
    sample_weight: Any = None,
    *,
    level: float = 0.95,
) -> pd.DataFrame:
    """The PSD of a catch as it stands, with no correction for selectivity.

    Parameters
    ----------
    fish, standards : DataFrame
        As in :func:`size_categories`.
    sample_weight : array-like, optional
    level : float, default=0.95

    Returns
    -------
    DataFrame
        The labels, ``index``, ``raw``, ``se``, Wilson's ``low`` and ``high``,
        ``stock``, ``threshold`` and ``stock_fish``.
    """
    check_row_order(fish=fish, sample_weight=sample_weight)
    labels, found = _by_standard(
        fish, standards, check_sample_weight(sample_weight, len(fish))
    )
    tables = []
    for _, sizes, categories, _ in found:
        se, limits, _ = psd_errors(sizes, categories, check_level(level))
        table = categories.table(se, *limits).drop(columns="corrected").reset_index()
        tables.append(table.assign(stock_fish=int(categories.handled.sum())))
    return stack(labels, tables)
