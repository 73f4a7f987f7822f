"""Numbers as a biologist would write them."""

import math
from typing import Any

import numpy as np
import pandas as pd

from fishlearn.base._validation import is_number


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


def show_interval(low: float, high: float) -> str:
    if not math.isfinite(low) or math.isnan(high):
        return "not available"
    low = math.floor(low + 1e-6)  # whole fish, rounded outwards
    if math.isinf(high):
        return f"{show_number(low)} or more, with no upper limit"
    return f"{show_number(low)} to {show_number(math.ceil(high - 1e-6))}"


def show_table(table: pd.DataFrame, n_labels: int = 0) -> pd.DataFrame:
    """Every cell as text. Labels and the lengths that name a row keep their digits."""
    exact = {
        *table.columns[:n_labels],
        "lower",
        "upper",
        "stock",
        "threshold",
        "stratum",
    }

    def show(name: Any, value: Any) -> str:
        if isinstance(value, str | bool | np.bool_) or not (
            is_number(value) or pd.isna(value) is True
        ):
            return str(value)
        return f"{value:.10g}" if name in exact else show_number(value)

    return pd.DataFrame({name: [show(name, v) for v in table[name]] for name in table})
