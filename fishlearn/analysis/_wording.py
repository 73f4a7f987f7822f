"""Put an analysis into words, for the terminal, the report and a notebook."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

_MOST_REPEATS = 3
_MAIN_COLUMNS = [
    "handled",
    "abundance",
    "se",
    "low",
    "high",
    "bootstrap_low",
    "bootstrap_high",
    "density",
    "density_low",
    "density_high",
    "biomass",
    "biomass_low",
    "biomass_high",
    "status",
]


def name_group(labels: Mapping[Any, Any] | pd.Series) -> str:
    """Return words such as 'site Upper, year 2024'."""
    return ", ".join(
        f"{name} {str(value) or '(blank)'}" for name, value in labels.items()
    )


def count_labels(table: pd.DataFrame) -> int:
    """Return how many columns of labels a table of sums starts with."""
    starts = ("sites", "units", "first_year", "first", "lower", "index")
    return next(k for k, name in enumerate(table) if name in starts)


def main_columns(
    summary: pd.DataFrame, n_labels: int, counts: list[str] | None = None
) -> pd.DataFrame:
    """Return the columns that people read first; the method only if it varies."""
    columns = list(summary.columns[:n_labels])
    if len(set(summary["method"]) - {""}) > 1:
        columns.append("method")
    table = summary[
        columns + [name for name in _MAIN_COLUMNS if name in summary]
    ].copy()
    if counts is not None:
        table.insert(table.shape[1], "counts", np.array(counts, object), True)
    return table


def status_lines(summary: pd.DataFrame, n_labels: int) -> list[str]:
    """Return a line for each message. One that many groups share stands once."""
    lines, noted = [], summary[summary["message"] != ""]
    for (status, message), rows in noted.groupby(["status", "message"], sort=False):
        if len(rows) > _MOST_REPEATS:
            lines.append(f"{len(rows):,} groups ({status}): {message}")
            continue
        names = (name_group(row.iloc[:n_labels]) for _, row in rows.iterrows())
        lines += [f"{name or 'Status'} ({status}): {message}" for name in names]
    return lines
