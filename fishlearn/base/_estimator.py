"""The base class of the estimators of abundance."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any, Literal, Protocol

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from fishlearn._core._types import Floats
from fishlearn._utils._formatting import html_table
from fishlearn.base._checks import Check, check_table, upper_limit_check
from fishlearn.base._description import CLOSED
from fishlearn.base._errors import warn
from fishlearn.base._findings import Finding
from fishlearn.base._statuses import (
    WIDE_INTERVAL,
    WIDEST,
    Status,
    Statuses,
    width_findings,
)

RandomState = int | np.random.Generator | np.random.RandomState | None
# The first six are tallies. The next two are capture histories, without and with the
# lengths of the fish. A mixed table has removals in some rows and recaptures in others.
SurveyKind = Literal[
    "removal",
    "recapture",
    "census",
    "depletion",
    "stratified",
    "double-tag",
    "histories",
    "lengths",
    "mixed",
]


class Resamples(Protocol):
    """What every `bootstrap` returns."""

    abundance: Floats
    se: float
    n_failed: int

    def confidence_interval(self, level: float = 0.95) -> tuple[float, float]: ...


class AbundanceEstimator(BaseEstimator, ABC):
    """An estimator of abundance. Its `fit` ends by calling `_set_estimate`."""

    #: The kinds of survey that ``fit`` takes.
    takes: tuple[SurveyKind, ...]
    #: Whether the rows of `X` are sites, which may borrow from each other.
    fits_sites_together = False
    #: The columns of ``Survey.captures`` that it needs beside capture histories.
    capture_columns: tuple[str, ...] = ()
    #: What the method assumes, a sentence for each.
    assumptions: tuple[str, ...] = (CLOSED,)
    #: The full references for :meth:`describe_method`.
    sources: tuple[str, ...] = ()
    # The total is weak if its upper 95% limit is over this many times it.
    _widest: float = WIDEST

    abundance_: float
    abundance_se_: float
    status_: str
    message_: str

    @property
    @abstractmethod
    def method_name(self) -> str:
        """The method's name on the command line and in results."""

    @abstractmethod
    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> "AbundanceEstimator":
        """Estimate abundance."""

    @abstractmethod
    def confidence_interval(
        self, level: float = 0.95, method: str = "auto"
    ) -> tuple[float, float]:
        """Return confidence limits for total abundance."""

    @abstractmethod
    def summary(self, level: float = 0.95, method: str = "auto") -> pd.DataFrame:
        """Return the estimate, its interval and its status, a row for each part."""

    @abstractmethod
    def bootstrap(
        self,
        n_resamples: int = 1000,
        *,
        random_state: RandomState = None,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> Resamples:
        """Return replicates of total abundance."""

    @abstractmethod
    def describe_method(self) -> str:
        """Return a paragraph on the fitted method and its default interval."""

    def check_assumptions(self) -> pd.DataFrame:
        """Test what the data can show of the method's assumptions.

        Returns
        -------
        DataFrame
            A row for each ``check``, with its ``statistic``, ``pvalue``, ``verdict``
            (``"pass"``, ``"fail"`` or ``"untestable"``) and ``advice``. Tests that
            resample use a fixed seed, so the table is the same every time.
        """
        check_is_fitted(self)
        high = np.nan if np.isnan(self.abundance_) else self.confidence_interval()[1]
        return check_table([*self._method_checks(), upper_limit_check(high)])

    def _method_checks(self) -> list[Check]:
        """Return the checks of this method, beyond those that every estimator has."""
        return []

    def _set_estimate(self, abundance: float, se: float, status: Status) -> None:
        """Store the total, judge the width of its interval, and warn if it has none."""
        self.abundance_, self.abundance_se_ = float(abundance), float(se)
        if status.failed:
            warn(status.text())
        elif all(finding.code != WIDE_INTERVAL for finding in status.findings):
            high = self.confidence_interval()[1]
            status = status.plus(*width_findings(abundance, high, self._widest))
        self._set_status(status)

    def _set_status(self, status: Status) -> None:
        self._status, self.status_, self.message_ = status, status.code, status.text()

    def _row_statuses(self) -> Statuses:
        """Return the status of each row of the summary. One row has the total's."""
        rows = getattr(getattr(self, "result_", None), "statuses", ())
        return rows if len(rows) > 1 else Statuses.of([self._status])  # type: ignore[return-value]

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "abundance_")

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        """In a notebook, a fitted estimator shows its summary and its whole message."""
        if not self.__sklearn_is_fitted__():
            return super()._repr_mimebundle_(**options)
        table = html_table(self.summary().drop(columns="message"))
        title, message = escape(repr(self)), escape(self.message_)
        return {
            "text/plain": repr(self),
            "text/html": f"<p><code>{title}</code></p>{table}<p>{message}</p>",
        }


def statuses_of(
    model: BaseEstimator, summary: pd.DataFrame | None = None
) -> tuple[Status, Statuses]:
    """Return the status of any fitted estimator's total, and of any `summary` rows.

    An estimator that gives only a code and a message gets one finding that has them.
    """

    def as_status(code: str, message: str, known: Status | None) -> Status:
        if known is not None and known.code == code:
            return known
        make = {"ok": Finding.note, "weak": Finding.doubt}.get(code, Finding.failure)
        return Status(make(code, message)) if message or code != "ok" else Status()

    known = getattr(model, "_status", None)
    total = as_status(model.status_, model.message_, known)
    if summary is None:
        return total, Statuses(0)
    codes = summary["status"].to_numpy()
    if known is not None:
        rows = model._row_statuses()  # noqa: SLF001
        if np.array_equal(rows.code, codes):
            return total, rows
    pairs = zip(codes, summary["message"], strict=True)
    return total, Statuses.of(as_status(*pair, None) for pair in pairs)


def add_findings(
    model: BaseEstimator,
    total: Status,
    added: Sequence[Finding] | Mapping[int, Sequence[Finding]],
) -> None:
    """Give a fitted estimator the status that an analysis found for its total.

    The `added` findings go to every row of its summary, or to the rows that they name.
    """
    if not hasattr(model, "_status"):
        model.status_, model.message_ = total.code, total.text()
        return
    rows = model._row_statuses()  # noqa: SLF001
    by_row = (
        added if isinstance(added, Mapping) else dict.fromkeys(range(len(rows)), added)
    )
    for row, findings in by_row.items():
        rows.append(row, findings)
    model._set_status(total)  # noqa: SLF001


def total_summary(
    model: AbundanceEstimator, handled: float, level: float, method: str, **own: Any
) -> pd.DataFrame:
    """Return a summary of one row for the total, followed by the `own` columns."""
    low, high = model.confidence_interval(level, method)
    row = {
        "handled": handled,
        "abundance": model.abundance_,
        "se": model.abundance_se_,
        "low": low,
        "high": high,
        "status": model.status_,
        "message": model.message_,
    }
    return pd.DataFrame([row | own])


def common_columns(
    handled: Floats, abundance: Floats, se: Floats, limits: tuple[Floats, Floats]
) -> dict[str, Floats]:
    """Return the columns that start every summary, before the status."""
    return {
        "handled": handled.astype(np.int64),
        "abundance": abundance,
        "se": se,
        "low": limits[0],
        "high": limits[1],
    }
