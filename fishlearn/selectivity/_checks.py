"""The checks of the estimators for two samples."""

import numpy as np

from fishlearn._core._outcome import Outcome
from fishlearn.base import (
    CHECK_RESAMPLES,
    CHECK_SEED,
    Check,
    Remedy,
    Status,
    unless_failed,
)
from fishlearn.counts import recapture_check
from fishlearn.inference import Run
from fishlearn.selectivity._curve_result import CurveResult
from fishlearn.selectivity._hypotheses import bootstrap_test

_NO_ESTIMATE = "There is no estimate to check."
_VARIES = (
    "Capture probability varies with length. The fitted curve already allows for "
    "this, so there is nothing to change. "
)
_CHAPMAN_ERRS = (
    "Chapman's method ignores length: it would be too low if both samples favour the "
    "same sizes, and too high if they favour opposite sizes."
)
_REMOVAL_ERRS = "Zippin's method ignores length, and would be too low."
_SAMPLES_DIFFER = (
    "Capture probability differed between the samples. The fit already allows for "
    "this with a curve for each, so there is nothing to change. With design='shared', "
    "which has one curve, the estimate would be too high."
)


def check_recaptures(recaptured: float, status: Status, remark: str = "") -> Check:
    """Check the fewest recaptures behind any part of an estimate. NaN is none used."""
    return recapture_check(np.nan if status.failed else recaptured, remark)


def check_curves(result: CurveResult) -> list[Check]:
    """Return the bootstrap tests of a design's curves, and the check of recaptures."""
    fit, design = result.fit, result.fit.design
    simpler_errs = _REMOVAL_ERRS if design.is_depletion else _CHAPMAN_ERRS
    has_slope = any(
        curve.outcome in (Outcome.FITTED, Outcome.ASYMPTOTE_FIXED)
        for curve in fit.curves
    )

    simpler = Remedy.of(
        "To see by how much, compare {}.",
        method="zippin" if design.is_depletion else "chapman",
    )

    def test(
        name: str, null: str, advice: str, *remedies: Remedy, testable: bool = True
    ) -> Check:
        statistic = pvalue = np.nan
        if testable and not result.status.failed:
            run = Run.checked(CHECK_RESAMPLES, CHECK_SEED, n_jobs=None, progress=False)
            found = bootstrap_test(fit, null, "deviance", run)
            statistic, pvalue = found.statistic, found.pvalue
        why = (
            _NO_ESTIMATE
            if result.status.failed
            else "The fish are too few or too alike."
        )
        return Check.from_test(
            name,
            statistic,
            pvalue,
            if_failed=advice,
            if_untestable=why,
            remedies=remedies,
        )

    checks = [
        test(
            "same catchability at all lengths",
            "constant",
            _VARIES + simpler_errs,
            simpler,
            testable=has_slope,
        )
    ]
    if design.name == "both":
        checks.append(
            test("same catchability in both samples", "shared", _SAMPLES_DIFFER)
        )
    recaptured = np.nan if design.is_depletion else fit.tally.counts.recaptured.sum()
    remark = (
        "The curve is then poorly known, and the estimate may be far off either way. "
        "Rely on the interval, not on Chapman's estimate, which tends to be too low."
    )
    checks.append(check_recaptures(float(recaptured), result.status, remark))
    if design.is_depletion:
        return checks
    by_size = result.sample_lengths.checks(allows_for_size=True)
    return checks + unless_failed(by_size, failed=result.status.failed)
