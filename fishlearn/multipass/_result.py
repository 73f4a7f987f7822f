"""Fit one Huggins model to a survey, and keep the record of it."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from fishlearn._core._types import Floats
from fishlearn.base import Check, Statuses
from fishlearn.multipass._abundance import HorvitzThompson
from fishlearn.multipass._adequacy import (
    WIDEST,
    assess_empty_passes,
    assess_strata,
    informative_recaptures,
    note_growth_before_capture,
)
from fishlearn.multipass._basis import SplineBasis
from fishlearn.multipass._binding import bind_formula
from fishlearn.multipass._captures import CaptureData
from fishlearn.multipass._cells import Cells, pool_rows, read_rows
from fishlearn.multipass._departures import (
    assess_departures,
    departures_of,
    note_lower_bounds,
)
from fishlearn.multipass._fit import HugginsFit, fit_rows
from fishlearn.multipass._linearity import linearity_check
from fishlearn.multipass._prediction import mean_probability, pass_design
from fishlearn.multipass._resampling import HugginsResampler
from fishlearn.multipass._stratified import StratifiedResult
from fishlearn.multipass.heterogeneity._fit import (
    Heterogeneity,
    ProfilePoint,
    effect_parameters,
    fit_heterogeneity,
    lower_bounds,
    profile_upper_limit,
)
from fishlearn.multipass.heterogeneity._resampling import MixedResampler
from fishlearn.sizes import SizeStructure


@dataclass(frozen=True)
class ModelResult(StratifiedResult):
    """The record of one model of capture probability."""

    frequencies: Floats  # the number of fish that were caught 0, 1, 2, ... times
    recaptures: float | None  # None unless they are what shows capture probability
    score_checks: list[Check]  # those that were made in the fit
    heterogeneity: str | None
    lower_bounds: Floats | None  # Chao's for each stratum, beside a random effect

    @property
    @abstractmethod
    def fit(self) -> HugginsFit:
        """The maximum of the likelihood, with any penalty."""

    @property
    @abstractmethod
    def coef(self) -> Floats:
        """The estimate of the coefficients, on the scaled design."""

    @property
    @abstractmethod
    def covariance(self) -> Floats:
        """That of `coef`."""

    @property
    @abstractmethod
    def plain_fit(self) -> HugginsFit:
        """That maximum without any random effect on the fish."""

    @property
    @abstractmethod
    def estimate_at_maximum(self) -> HorvitzThompson:
        """The estimate of abundance from `fit`."""

    def simulator(self, scheme: str) -> HugginsResampler:
        """Return the simulator of surveys from `fit`."""
        estimate = replace(self.estimate_at_maximum, fit=self.fit.without_nodes())
        arguments = estimate, scheme, ~self.statuses.failed
        if self.fit.effects.size:
            return MixedResampler(*arguments, self.plain_fit.without_nodes())
        return HugginsResampler(*arguments)

    def effects_table(self) -> pd.Series:
        """Return the estimator's `heterogeneity_`."""
        if not self.heterogeneity:
            return pd.Series(dtype=np.float64)
        names = ["sd"] if self.heterogeneity == "normal" else ["difference", "share"]
        if self.statuses.failed.all():
            return pd.Series(np.nan, names)
        return pd.Series(effect_parameters(self.fit.effects, self.coef), names)

    def own_columns(self) -> dict[str, Floats]:
        return {} if self.lower_bounds is None else {"lower_bound": self.lower_bounds}

    def capture_probability(
        self, table: pd.DataFrame, occasion: int | None, recapture: bool
    ) -> tuple[Floats, Floats]:
        made = self.sampling.made[self.sampling.read_strata(table)]
        lengths = self.fit.terms.read_lengths(table)
        covariates = self.fit.terms.read_covariates(table)
        passes = pass_design(self.fit, covariates, lengths, made, occasion, recapture)
        return mean_probability(self.fit.effects, self.coef, self.covariance, passes)

    def log_likelihood(self, captures: CaptureData) -> float:
        cells = Cells.of(pool_rows(read_rows(captures, self.fit.terms)))
        likelihood = self.fit.likelihood_of(cells)
        return likelihood.derivatives(self.coef).objective


@dataclass(frozen=True)
class HugginsResult(ModelResult):
    """The `result_` of HugginsLengthFreq."""

    estimate: HorvitzThompson
    plain: HugginsFit
    class_profile: tuple[ProfilePoint, ...]  # of a mixture
    linearity: Check | None  # None unless the formula has length without a spline

    @property
    def fit(self) -> HugginsFit:
        return self.estimate.fit

    @property
    def coef(self) -> Floats:
        return self.fit.maximum.coef

    @property
    def covariance(self) -> Floats:
        return self.fit.covariance

    @property
    def plain_fit(self) -> HugginsFit:
        return self.plain

    @property
    def estimate_at_maximum(self) -> HorvitzThompson:
        return self.estimate

    def with_limits(
        self, level: float, method: str, *, pool: bool
    ) -> dict[str, Floats]:
        columns = super().with_limits(level, method, pool=pool)
        if self.class_profile and method == "auto":
            classes = self._classes(pool=pool)
            most = profile_upper_limit(
                self.class_profile, self.estimate.counts, *classes, level
            )
            columns["high"] = np.maximum(columns["high"], most)
        return columns

    def resampler(self, scheme: str) -> HugginsResampler:
        return self.simulator(scheme)


def fit_huggins(
    captures: CaptureData,
    formula: str,
    *,
    smoothing: float | None,
    correct_bias: bool | None,
    length_at: str,
    heterogeneity: str | None,
) -> HugginsResult:
    """Return the fit of `formula`, with abundance and a status for each stratum.

    If `smoothing` is None, REML chooses it. If `correct_bias` is None, the bias is
    corrected only when the formula has a spline and there is no `heterogeneity`.
    """
    sampling, histories = captures.sampling, captures.histories
    terms = bind_formula(formula, captures, default_curve="length")
    if terms.has_spline:
        terms.basis = SplineBasis.on(
            terms.read_lengths(captures.table)[captures.counted]
        )
    if correct_bias is None:
        correct_bias = terms.has_spline and not heterogeneity
    source = read_rows(captures, terms)
    # The bias correction has a floor, and so is not smooth in length.
    plain = fit_rows(source, terms, smoothing, may_interpolate=not correct_bias)
    estimate = HorvitzThompson(plain, source.counts, correct_bias)
    recaptures = informative_recaptures(histories, terms.text)
    stratum, n_strata = source.stratum, len(sampling.labels)
    statuses, everywhere = Statuses(n_strata), np.ones(n_strata, dtype=bool)
    assess = partial(assess_strata, recaptures=recaptures, reml=smoothing is None)
    assess(statuses, estimate)
    abundance = np.bincount(
        stratum, estimate.counts * (1 + estimate.row_odds), n_strata
    )
    departures = departures_of(plain.likelihood, plain.maximum, abundance)
    found = Heterogeneity(plain)
    if heterogeneity and not statuses.failed.all():
        found = fit_heterogeneity(plain, heterogeneity, departures)
        estimate, statuses = replace(estimate, fit=found.fit), statuses.only_failures()
        for finding in filter(None, [found.failure, found.doubt]):
            statuses.add(everywhere, finding)
        assess(statuses, estimate)
    fit = found.fit

    def by_length(estimate: HorvitzThompson) -> SizeStructure:
        odds = np.where(statuses.failed[stratum], np.nan, estimate.row_odds)
        return SizeStructure(
            lengths=fit.patterns.lengths_at(length_at),
            handled=estimate.counts,
            abundance=estimate.counts * (1 + odds),
            missed_odds=odds,
            covariance=estimate.covariance,
            strata=(sampling.labels, stratum) if sampling.strata else None,
            shortfall=estimate.shortfall(),
        )

    sizes = by_length(estimate)
    if correct_bias:
        uncorrected = by_length(replace(estimate, correct_bias=False))
        sizes = replace(sizes, uncorrected=uncorrected)
    assess_empty_passes(statuses, captures, fit.terms.text)
    linearity = linearity_check(fit)
    result = HugginsResult(
        sampling=sampling,
        sizes=sizes,
        statuses=statuses,
        estimate=estimate,
        plain=plain,
        class_profile=found.profile,
        frequencies=histories.frequencies,
        recaptures=recaptures,
        linearity=linearity,
        score_checks=[],
        heterogeneity=heterogeneity,
        lower_bounds=lower_bounds(captures) if heterogeneity else None,
    )
    if linearity and linearity.verdict == "fail":
        statuses.add(everywhere, linearity.as_doubt())
    rows = result.with_limits(0.95, "auto", pool=False)
    checks = assess_departures(
        statuses,
        departures,
        histories,
        terms.text,
        rows["se"],
        has_effects=bool(heterogeneity),
    )
    statuses.judge_width(rows["abundance"], rows["high"], WIDEST)
    if length_at == "first capture":
        note_growth_before_capture(statuses, fit.patterns)
    note_lower_bounds(statuses, result.lower_bounds)
    return replace(result, score_checks=[found.check or checks[0], *checks[1:]])
