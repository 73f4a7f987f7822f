"""Anderson's (1995) tests: does capture probability vary with length, or by sample?"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from fishlearn._core._types import Floats
from fishlearn.base._replicates import Run
from fishlearn.base._validation import check_choice
from fishlearn.selectivity._curve import Coded, Curve, Model
from fishlearn.selectivity._designs import code
from fishlearn.selectivity._fit import Fit, MakeModel
from fishlearn.selectivity._resampling import Source, given_capture, given_lengths
from fishlearn.selectivity._survey import Counts

_MODEL_NAMES = {"both": ("Mtz", "Mt"), "depletion": ("Mbz", "Mb")}


class BootstrapTestResult(NamedTuple):
    """The outcome of :meth:`SplineSelectivity.bootstrap_test`."""

    model: str
    """Anderson's name for the fitted model, such as ``"Mz"``."""
    null: str
    """His name for the simpler one."""
    statistic: float
    pvalue: float
    null_distribution: Floats
    """The statistic in each replicate; NaN where its curve could not be fitted."""

    def __repr__(self) -> str:
        return (
            f"<{self.model} against {self.null}: statistic {self.statistic:.2f}, "
            f"P = {self.pvalue:.3g} from {len(self.null_distribution):,} replicates>"
        )


def _shared_curve(fit: Fit, null: str, make_model: MakeModel) -> Curve | None:
    if check_choice(null, "null", ("constant", "shared")) == "constant":
        return None
    if len(fit.curves) != 2:
        raise ValueError(
            "null='shared' compares the curves of the two samples, but the "
            f"{fit.design.name} design has one. It needs design='both', and tags or "
            "batch marks that can be paired."
        )
    return fit.data.model("shared", make_model).fit(code("shared", fit.data.counts))


def _log_likelihood(curve: Curve) -> float:
    return float(curve.coded.log_likelihood(curve.logit).sum())


def _mean_probability(curve: Curve) -> float:
    successes, trials = curve.coded.pooled()
    return float(successes / trials) if trials else np.nan


def deviance_test(fit: Fit, null: str, make_model: MakeModel) -> pd.DataFrame:
    # A recapture is in both coded data sets. That inflates the variance of what they
    # share by 1 + q, and shrinks that of their difference to 1 - q.
    shared = _shared_curve(fit, null, make_model)
    if shared is None:
        rows = {
            name: (
                2 * (_log_likelihood(curve) - float(curve.coded.pooled().saturated())),
                curve.edf - 1,
                2 - _mean_probability(curve) if name == "shared" else 1.0,
            )
            for name, curve in zip(fit.design.curves, fit.curves, strict=True)
        }
    else:
        gain = sum(map(_log_likelihood, fit.curves)) - _log_likelihood(shared)
        # Smoothing differs between the models, but two lines always have two more.
        more = max(sum(curve.edf for curve in fit.curves) - shared.edf, 2)
        rows = {"both": (2 * gain, more, _mean_probability(shared))}
    table = pd.DataFrame.from_dict(
        rows, orient="index", columns=["change", "df", "dispersion"]
    ).rename_axis("curve")
    # Bends that the data chose cost twice their edf; otherwise a test at 5% rejects
    # about one true null in ten.
    bends = (table["df"] - (1 if shared is None else 2)).clip(lower=0)
    df = table["reference_df"] = table["df"] + bends * fit.curves[0].model.searches
    scaled = table["change"].clip(lower=0) / table["dispersion"]
    table["pvalue"] = chdtrc(df.where(df > 1e-9), scaled)
    return table


def bootstrap_test(
    fit: Fit, null: str, statistic: str, make_model: MakeModel, run: Run
) -> BootstrapTestResult:
    check_choice(statistic, "statistic", ("deviance", "likelihood"))
    shared = _shared_curve(fit, null, make_model)

    def refitted(model: Model, coded: Coded) -> Floats:
        return coded.log_likelihood(model.refit(coded).logit).sum(axis=1)

    def measure(counts: Counts) -> Floats:
        coded = [code(name, counts) for name in fit.design.curves]
        full = np.sum(
            [
                refitted(c.model, data)
                for c, data in zip(fit.curves, coded, strict=True)
            ],
            axis=0,
        )
        if statistic == "likelihood":
            return full
        if shared is not None:
            return 2 * (full - refitted(shared.model, code("shared", counts)))
        return 2 * (full - sum(data.pooled().saturated() for data in coded))

    # The survey goes the way of the replicates, on their grid, to be comparable.
    observed = measure(Counts(*(column[None] for column in fit.data.counts)))[0]
    source = _null_source(fit, shared)
    values = run.collect(
        lambda first, count: measure(source.draw(run.seed, first, count)),
        len(fit.data.knots),
    )
    # A replicate fails when its codes are separated by length: as extreme as can be.
    as_large = np.sum(~(values < observed - 1e-9 * (1 + abs(observed))))
    pvalue = np.nan if np.isnan(observed) else (1 + as_large) / (1 + len(values))
    model, simpler = _MODEL_NAMES.get(fit.design.name, ("Mz", "Mo"))
    return BootstrapTestResult(
        model, "Mz" if shared else simpler, float(observed), float(pvalue), values
    )


def _null_source(fit: Fit, shared: Curve | None) -> Source:
    counts = fit.data.counts
    if shared is not None:
        return given_capture(counts, shared.probability, shared.probability)
    flat = [np.full(len(fit.data.knots), _mean_probability(c)) for c in fit.curves]
    return given_lengths(fit.design, counts, flat)
