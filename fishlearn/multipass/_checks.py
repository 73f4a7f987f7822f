"""Check a Huggins fit, by comparing the survey with ones simulated from it."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from fishlearn._core._types import Floats, Ints
from fishlearn._utils._row_numbers import number_rows, one_of_each
from fishlearn.base import (
    CHECK_RESAMPLES,
    CHECK_SEED,
    Check,
    Remedy,
)
from fishlearn.counts import ASSUMPTIONS, HETEROGENEITY, recapture_check
from fishlearn.inference import Run
from fishlearn.multipass._cells import Rows
from fishlearn.multipass._departures import response_remedies
from fishlearn.multipass._expressions import names_in, with_length_curve
from fishlearn.multipass._result import ModelResult

_STATISTICS = "passes", "lengths", "repeat captures"
# Statistics that differ by less than this are equal but for rounding.
_TIE = 1e-6
# This is added to each variance, so that a group of cells that expects almost no fish
# cannot decide Pearson's statistic.
_ADDED_VARIANCE = 0.5
# For the first two statistics: the assumption that each tests, the advice if the test
# fails, and what the test needs. The score tests have more power than the third.
_TESTS = (
    (
        "model fits each pass",
        "The catches by pass do not follow the model. The estimate is too high if "
        "marked fish avoid the gear, and too low if they seek it or if capture "
        "probability falls during a removal.",
        "The passes are too few to show whether the model fits each of them.",
    ),
    (
        "model fits each length",
        "Capture probability varies with length in a way that the formula misses, "
        "which usually makes the estimate too low.",
        "The test needs a length for every fish, and more different lengths than the "
        "model can fit exactly.",
    ),
)


class FitStatistics(NamedTuple):
    """The three statistics of the survey, and a row of them for each simulation."""

    observed: Floats
    simulated: Floats

    @property
    def pvalue(self) -> Floats:
        as_large = np.sum(self.simulated >= self.observed - _TIE, axis=0)
        return (1 + as_large) / (1 + len(self.simulated))

    def table(self) -> pd.DataFrame:
        mean = self.simulated.mean(axis=0)
        columns = {"statistic": self.observed, "expected": mean, "pvalue": self.pvalue}
        return pd.DataFrame(columns, index=pd.Index(_STATISTICS, name="check"))


def simulate_statistics(result: ModelResult, run: Run) -> FitStatistics:
    """Return the statistics of the survey, and of refitted simulations of it."""
    resampler = result.simulator("conditional")
    cells, patterns = resampler.likelihood.cells, resampler.fit.patterns
    stratum, size = patterns.stratum, _length_quintiles(patterns.source)
    size = size[one_of_each(patterns.of_row)]
    by_pass = _pooling(stratum[cells.pattern], cells.occasion, cells.recapture)
    by_length = _pooling(size[cells.pattern], cells.recapture, cells.occasion == 0)

    def statistics(
        successes: Floats, trials: Floats, coef: Floats, frequencies: Floats
    ) -> Floats:
        p = cells.given_capture(resampler.likelihood.probability(coef))
        residual, variance = successes - trials * p, trials * p * (1 - p)
        pearson = [
            np.sum((pool @ residual) ** 2 / (pool @ variance + _ADDED_VARIANCE))
            for pool in (by_pass, by_length)
        ]
        return np.array([*pearson, _heterogeneity_index(frequencies)])

    def replicate(first: int, count: int) -> Floats:
        counts, frequencies = resampler.draw(run.seed, first, count)
        coef = resampler.refit(counts).coef
        surveys = zip(counts.successes, counts.trials, coef, frequencies, strict=True)
        return np.array([statistics(*survey) for survey in surveys])

    counts, coef = cells.counts, resampler.tested_fit.maximum.coef
    observed = statistics(counts.successes, counts.trials, coef, result.frequencies)
    return FitStatistics(observed, run.collect(replicate, len(cells.pattern)))


def _length_quintiles(rows: Rows) -> Ints:
    """Return each row's fifth of the catch by length; all 0 if any has none."""
    lengths, shares = rows.length, [0.2, 0.4, 0.6, 0.8]
    if np.isnan(lengths).any():
        return np.zeros(len(lengths), dtype=np.intp)
    cuts = np.quantile(lengths, shares, weights=rows.counts, method="inverted_cdf")
    return np.searchsorted(cuts, lengths)


def _pooling(*keys: np.ndarray) -> csr_array:
    """Return the matrix that sums the cells that are alike in every key."""
    group = number_rows(keys, len(keys[0]))
    return csr_array((np.ones(len(group)), (group, np.arange(len(group)))))


def _heterogeneity_index(frequencies: Floats) -> float:
    """Return a ratio of the factorial moments of the number of captures of a fish.

    It hardly depends on the mean capture probability, and rises when some fish are
    caught more readily than others.
    """
    k = np.arange(len(frequencies))
    first, second = frequencies @ k, frequencies @ (k * (k - 1))
    third = frequencies @ (k * (k - 1) * (k - 2))
    return float(first * third / second**2) if second else 0.0


def huggins_checks(result: ModelResult) -> list[Check]:
    """Return the tests of fit, and the count of recaptures if the fit rests on it."""
    failed = result.statuses.failed.any()
    if failed:
        names = [name for name, _, _ in _TESTS] + [ASSUMPTIONS[HETEROGENEITY]]
        checks = list(map(Check.untestable, names))
    else:
        checks = _tests_of_fit(result) + result.score_checks
    if result.recaptures is not None:
        checks.append(recapture_check(np.nan if failed else result.recaptures))
    return checks


def _tests_of_fit(result: ModelResult) -> list[Check]:
    run = Run.checked(CHECK_RESAMPLES, CHECK_SEED, n_jobs=None, progress=False)
    found = simulate_statistics(result, run)
    # A statistic that is 0 in the survey and in most simulations can show nothing. That
    # happens if the model is saturated.
    typical = np.median(found.simulated, axis=0)
    passes, lengths, _ = np.maximum(found.observed, typical) > _TIE
    lengths_vary = _length_quintiles(result.fit.patterns.source).any()
    # Two removal passes can estimate capture probability, but not a change in it.
    passes &= result.recaptures is not None or result.sampling.made.sum(1).max() > 2
    pvalues = np.where([passes, lengths and lengths_vary], found.pvalue[:2], np.nan)
    curve = Remedy.of(
        method="bayesian", formula=with_length_curve(result.fit.terms.text)
    )
    remedies = _remedies_for_passes(result), [curve]
    return [
        Check.from_test(
            name,
            found.observed[k],
            pvalues[k],
            if_failed=advice,
            remedies=remedies[k],
            if_untestable=needs,
        )
        for k, (name, advice, needs) in enumerate(_TESTS)
    ]


def _remedies_for_passes(result: ModelResult) -> list[Remedy]:
    """Return a model that lets the passes differ, unless this one already does."""
    formula = result.fit.terms.text
    if {"occasion", "recapture"} & set(names_in(formula)):
        return []
    if result.recaptures is not None:
        return response_remedies(formula)
    # Schnute's own check leads to a model with heterogeneity, so that is the last step.
    return [] if result.heterogeneity else [Remedy.of("Compare {}.", method="schnute")]
