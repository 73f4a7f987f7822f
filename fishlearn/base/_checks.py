"""Checks of an estimator's assumptions."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fishlearn._core._types import Flags
from fishlearn.base._findings import Finding, Remedy, Spelling, with_remedies

# The P value below which a test fails.
SIGNIFICANCE = 0.05
# Replicates behind a test that resamples, and their seed, which makes it repeatable.
CHECK_RESAMPLES, CHECK_SEED = 199, 0
UPPER_LIMIT = "finite upper limit"
_LEAST_SHIFT = 1.5  # fish


class Check(NamedTuple):
    """One row of `check_assumptions`. `check` names the assumption."""

    check: str
    statistic: float
    pvalue: float
    verdict: str
    advice: str
    remedies: tuple[Remedy, ...] = ()  # which follow the advice

    @classmethod
    def untestable(cls, name: str, reason: str = "There is no estimate.") -> "Check":
        return cls(name, np.nan, np.nan, "untestable", reason)

    @classmethod
    def from_test(
        cls,
        name: str,
        statistic: float,
        pvalue: float,
        *,
        if_failed: str,
        if_untestable: str,
        remedies: Iterable[Remedy] = (),
        significance: float = SIGNIFICANCE,
    ) -> "Check":
        """Judge a test by its P value, which is NaN if it could not be made."""
        if np.isnan(pvalue):
            return cls.untestable(name, if_untestable)
        if pvalue < significance:
            test = float(statistic), float(pvalue)
            return cls(name, *test, "fail", if_failed, tuple(remedies))
        return cls(name, float(statistic), float(pvalue), "pass", "")

    def as_doubt(self) -> Finding:
        """Return a failed check as the reason why an estimate is weak."""
        return Finding.doubt(self.check, self.advice, *self.remedies)


def matters(shift: ArrayLike, se: ArrayLike) -> Flags:
    """Return whether a failed check makes an estimate weak.

    It does if allowing for the fault would `shift` the estimate by over its standard
    error, at which a 95% interval covers only 83%, and by over a fish or so.
    """
    return np.abs(shift) > np.maximum(se, _LEAST_SHIFT)


def upper_limit_check(high: float) -> Check:
    """Check that the upper 95% limit of abundance, `high`, is finite."""
    name = UPPER_LIMIT
    if np.isnan(high):
        return Check.untestable(name)
    if np.isinf(high):
        advice = (
            "The data allow any abundance above the lower limit, so the estimate may "
            "be far too low. Report the lower limit, and catch more fish next time."
        )
        return Check(name, high, np.nan, "fail", advice)
    return Check(name, float(high), np.nan, "pass", "")


def unless_failed(checks: list[Check], *, failed: bool) -> list[Check]:
    """Return the checks, or all of them as untestable if there is no estimate."""
    return [Check.untestable(check.check) for check in checks] if failed else checks


def check_table(checks: Iterable[Check]) -> pd.DataFrame:
    """Return a row for each check. Its `attrs` keep the remedies for `spell_advice`."""
    rows, remedies = [], {}
    for check in checks:
        advice = with_remedies(check.advice, check.remedies)
        rows.append((*check[:4], advice))
        if check.remedies:
            remedies[advice] = check.advice, check.remedies
    table = pd.DataFrame(rows, columns=list(Check._fields[:5]))
    table.attrs = {"remedies": remedies} if remedies else {}
    return table


def site_check_table(checks: Sequence[tuple[int, Check]]) -> pd.DataFrame:
    """Return the `check_table` of checks by site, with a first column ``site``."""
    table = check_table(check for _, check in checks)
    table.insert(0, "site", [site for site, _ in checks])
    return table


def spell_advice(table: pd.DataFrame, spellings: Iterable[Spelling]) -> pd.DataFrame:
    """Return a `check_table` with each row's remedies in the terms of its spelling."""
    remedies = table.attrs.get("remedies", {})
    advice = [
        with_remedies(*remedies[text], spell=spell) if text in remedies else text
        for text, spell in zip(table["advice"], spellings, strict=True)
    ]
    spelled = table.assign(advice=advice)
    spelled.attrs = {}
    return spelled
