"""Format numbers and tables for people to read."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from fishlearn._utils._parameters import is_number

# These name a row, so they keep all their digits.
_EXACT_COLUMNS = (
    "first_year",
    "last_year",
    "lower",
    "upper",
    "stock",
    "threshold",
    "stratum",
)
MOST_ROWS_SHOWN = 30
_OUTWARDS = {
    **dict.fromkeys(["low", "bootstrap_low"], math.floor),
    **dict.fromkeys(["high", "bootstrap_high"], math.ceil),
}


def show_number(value: Any) -> str:
    if pd.isna(value):
        return "-"
    if math.isinf(value):
        return "no limit"
    size = abs(value)
    if size >= 1e13:
        return f"{value:.2e}"
    if size >= 1000 or abs(value - round(value)) < 1e-6:
        return f"{round(value):,}"
    return f"{value:.1f}" if size >= 1 else f"{value:.3g}"


def tidy_number(value: float) -> float:
    """Return a number to seven digits, and as an integer if it is whole."""
    rounded = float(f"{value:.7g}")
    return int(rounded) if rounded.is_integer() else rounded


def list_some(
    items: Iterable[Any], most: int = 5, show: Callable[[Any], str] = str
) -> str:
    """Return the first items and the number of the others, for a message."""
    items = items if isinstance(items, np.ndarray) else list(items)
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(show, items[:most])) + rest


def show_interval(low: float, high: float) -> str:
    if not math.isfinite(low) or math.isnan(high):
        return "not available"
    low = math.floor(low + 1e-6)  # whole numbers, rounded outwards
    if math.isinf(high):
        return f"{show_number(low)} or more, with no upper limit"
    return f"{show_number(low)} to {show_number(math.ceil(high - 1e-6))}"


def show_table(table: pd.DataFrame, n_labels: int = 0) -> pd.DataFrame:
    """Return every cell as text. The first `n_labels` columns keep their digits."""
    exact = {*table.columns[:n_labels], *_EXACT_COLUMNS}
    of_ratio = {"ratio", "low", "high"} - exact if "ratio" in table else set()

    def show(name: Any, value: Any) -> str:
        # Limits that lose their decimals are rounded outwards, as in `show_interval`.
        if name in _OUTWARDS and is_number(value) and 1000 <= value < 1e13:
            value = _OUTWARDS[name](round(value, 6))
        if isinstance(value, str | bool | np.bool_) or not (
            is_number(value) or pd.isna(value) is True
        ):
            return str(value)
        if name in of_ratio and 1 <= value < 100:  # to show which side of 1 it is on
            return f"{value:.2f}"
        return f"{value:.10g}" if name in exact else show_number(value)

    return pd.DataFrame({name: [show(name, v) for v in table[name]] for name in table})


def html_table(table: pd.DataFrame, n_labels: int = 0) -> str:
    """Return the first rows as HTML. The index shows if there are no labels."""
    head = table.head(MOST_ROWS_SHOWN)
    cells = show_table(head, n_labels).set_axis(head.index)
    html = cells.to_html(index=len(table) > 1 and not n_labels)
    if len(head) < len(table):
        html += f"<p>The first {len(head)} of {len(table):,} rows.</p>"
    return html


def show_unit(quantity: str, unit: str) -> str:
    """Return a unit in words, such as 'fish per 100 m²' for a density per '100m2'."""
    unit = f"fish/{unit}" if quantity == "density" else unit
    return unit.replace("/", " per ").replace("100", "100 ").replace("m2", "m²")


def show_amount(
    value: float, *, whole: bool, rounding: Callable[[float], int] = round
) -> str:
    """Return whole fish, or any other amount to three figures or to the unit."""
    if not math.isfinite(value) or abs(value) >= 1e13:
        return show_number(value)
    decimals = (
        0 if whole or not value else max(2 - math.floor(math.log10(abs(value))), 0)
    )
    return f"{rounding(round(value * 10**decimals, 6)) / 10**decimals:,.{decimals}f}"


def show_range(low: float, high: float, *, whole: bool) -> str:
    """Return such amounts as an interval, rounded outwards, or '' if there is none."""
    if not math.isfinite(low) or math.isnan(high):
        return ""
    start = show_amount(low, whole=whole, rounding=math.floor)
    if math.isinf(high):
        return f"{start} or more"
    return f"{start} to {show_amount(high, whole=whole, rounding=math.ceil)}"
