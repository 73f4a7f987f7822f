"""The rule for too few recaptures, which serves every estimator that counts them."""

import numpy as np

from fishlearn.base import Check, Finding, Remedy

# Robson and Regier (1964): with this many, bias is very probably negligible.
ADEQUATE_RECAPTURES = 7
FEW_RECAPTURES = (
    f"With fewer than {ADEQUATE_RECAPTURES} recaptures the estimate is imprecise and "
    "may be biased. Mark or examine more fish."
)
TOO_FEW_RECAPTURES = Finding.doubt("few_recaptures", FEW_RECAPTURES)


def recapture_check(recaptures: float, remark: str = "", *remedies: Remedy) -> Check:
    """Return the check that there are enough recaptures, which are NaN if unused."""
    name = "enough recaptures"
    if np.isnan(recaptures):
        return Check.untestable(name, "No estimate rests on the recaptures.")
    if recaptures >= ADEQUATE_RECAPTURES:
        return Check(name, float(recaptures), np.nan, "pass", "")
    advice = (
        f"{FEW_RECAPTURES} An estimate with a bias correction errs low, and one "
        f"without errs high. {remark}"
    )
    return Check(name, float(recaptures), np.nan, "fail", advice.strip(), remedies)


def removed_at_marking(n_fish: float) -> list[Finding]:
    """Return the note on any fish that died or were kept in the marking sample."""
    sentence = f"The estimate includes {n_fish:,.0f} fish removed in the first sample."
    return [Finding.note("removed_at_marking", sentence)] if n_fish else []
