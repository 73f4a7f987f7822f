"""What every estimator of abundance has."""

from html import escape
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline

from fishlearn._core._types import Floats
from fishlearn.base._intervals import Limits
from fishlearn.base._wording import show_table

_MOST_SHOWN = 30

RandomState = int | np.random.Generator | np.random.RandomState | None


class AbundanceEstimator(BaseEstimator):
    abundance_: float
    abundance_se_: float
    status_: str
    message_: str

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "abundance_")

    def confidence_interval(
        self, level: float = 0.95, method: str = "auto"
    ) -> tuple[float, float]:
        raise NotImplementedError

    def summary(self, level: float = 0.95, method: str = "auto") -> pd.DataFrame:
        raise NotImplementedError

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        """In a notebook, a fitted estimator shows its summary and its whole message."""
        if not self.__sklearn_is_fitted__():
            return super()._repr_mimebundle_(**options)
        summary = self.summary().drop(columns="message")
        table = show_table(summary.head(_MOST_SHOWN)).set_axis(
            summary.index[:_MOST_SHOWN]
        )
        more = f"The first {_MOST_SHOWN} of {len(summary):,} rows. " * (
            len(summary) > _MOST_SHOWN
        )
        title, grid = escape(repr(self)), table.to_html(index=len(table) > 1)
        page = f"<p><code>{title}</code></p>{grid}"
        return {
            "text/plain": repr(self),
            "text/html": f"{page}<p>{escape(more + self.message_)}</p>",
        }

    def _total_row(
        self, handled: float, level: float, method: str, **own: Any
    ) -> pd.DataFrame:
        low, high = self.confidence_interval(level, method)
        row = {
            "handled": handled,
            "abundance": self.abundance_,
            "se": self.abundance_se_,
            "low": low,
            "high": high,
            "status": self.status_,
            "message": self.message_,
        }
        return pd.DataFrame([row | own])


def common_columns(
    handled: Floats, abundance: Floats, se: Floats, limits: Limits
) -> dict[str, Floats]:
    """Those that start every summary, before the status."""
    return {
        "handled": handled.astype(np.int64),
        "abundance": abundance,
        "se": se,
        "low": limits[0],
        "high": limits[1],
    }


def final_estimator(model: Any) -> Any:
    """The fitted estimator inside any pipelines and searches."""
    while isinstance(model, Pipeline) or hasattr(model, "best_estimator_"):
        model = model[-1] if isinstance(model, Pipeline) else model.best_estimator_
    return model


def one_row(model: AbundanceEstimator, level: float) -> pd.DataFrame:
    """The summary of the total."""
    parts = model.summary(level)
    if len(parts) == 1:
        return parts.drop(columns=["lower", "upper"]) if "lower" in parts else parts
    counts = {
        n: parts[n].sum() for n in ("marked", "caught", "recaptured") if n in parts
    }
    return model._total_row(parts["handled"].sum(), level, "auto", **counts)
