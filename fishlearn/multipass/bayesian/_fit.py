"""Fit a Bayesian Huggins model to a survey, and give each stratum its status."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from fishlearn._core._types import Floats, Ints
from fishlearn.base import Finding, Statuses
from fishlearn.counts import ADEQUATE_RECAPTURES, TOO_FEW_RECAPTURES
from fishlearn.multipass._adequacy import (
    NOT_SETTLED,
    ONE_PASS,
    WIDEST,
    assess_empty_passes,
    assess_growth,
    informative_recaptures,
)
from fishlearn.multipass._binding import bind_formula
from fishlearn.multipass._captures import CaptureData
from fishlearn.multipass._cells import (
    FIRST_CAPTURE,
    Cells,
    CovariatePatterns,
    Rows,
    pool_rows,
)
from fishlearn.multipass._departures import (
    assess_departures,
    departures_of,
    note_lower_bounds,
)
from fishlearn.multipass._expressions import names_in
from fishlearn.multipass._formula import Terms
from fishlearn.multipass._length_scale import LengthScale
from fishlearn.multipass._likelihood import ConditionalLikelihood
from fishlearn.multipass.bayesian._curve import LengthCurve, count_classes
from fishlearn.multipass.bayesian._posterior import HugginsPosterior, find_posterior
from fishlearn.multipass.bayesian._result import BayesianResult
from fishlearn.multipass.bayesian._terms import STRATUM, BayesianTerms
from fishlearn.multipass.bayesian._variance import VariancePrior
from fishlearn.multipass.heterogeneity._fit import lower_bounds, too_few_passes
from fishlearn.sizes import SizeStructure

# A result rests mostly on the prior above this share. That matters only if its interval
# is wider than this share of the estimate.
_MOST_PRIOR, _NOTABLE_WIDTH = 0.5, 0.25


def fit_bayesian(
    captures: CaptureData,
    formula: str,
    *,
    length_at: str,
    prior_scale: float,
    heterogeneity: str | None,
) -> BayesianResult:
    """Return the posterior of `formula`, with a status for each stratum."""
    sampling, histories, counted = (
        captures.sampling,
        captures.histories,
        captures.counted,
    )
    counts, stratum = histories.counts[counted], captures.stratum[counted]
    terms = BayesianTerms.of(bind_formula(formula, captures, "s(length)"), sampling)
    patterns = _pool_in_classes(captures, terms)
    has_response = "recapture" in names_in(terms.text)
    cells = Cells.of(patterns if has_response else _merged(patterns))
    likelihood = ConditionalLikelihood(cells, cells.design(terms))
    prior = terms.prior(removal=histories.is_removal, scale=prior_scale)

    n_strata, posterior = len(sampling.labels), None
    statuses, everywhere = Statuses(n_strata), np.ones(n_strata, dtype=bool)
    handled = np.bincount(stratum, counts, n_strata)
    statuses.fail(handled == 0, "no_catch", "No fish was caught.")
    n_passes, variance = patterns.made.sum(axis=1).max(), None
    if heterogeneity:
        variance = VariancePrior.on(likelihood, has_response=has_response)
    if n_passes < 2:
        statuses.fail(everywhere, "too_few_passes", ONE_PASS)
    elif heterogeneity and (failure := too_few_passes(heterogeneity, n_passes)):
        statuses.add(everywhere, failure)
    elif (posterior := find_posterior(likelihood, prior, n_strata, variance)) is None:
        statuses.fail(everywhere, "not_converged", NOT_SETTLED)

    recaptures = informative_recaptures(histories, terms.text)
    lengths = captures.lengths[counted]
    if length_at == "first pass" and sampling.growth is not None:
        made, first = histories.made[counted], histories.first_pass[counted]
        on_passes = sampling.lengths_on_passes(lengths, first, made, stratum)
        lengths = on_passes[np.arange(len(made)), made.argmax(axis=1)]
    sizes, checks = SizeStructure.unknown(lengths, counts), []
    if posterior is not None:
        _assess(statuses, posterior, handled, recaptures)
        assess_growth(statuses, patterns)
        assess_empty_passes(statuses, captures, terms.text)
        sizes = _by_length(sizes, posterior)
        abundance = handled + posterior.median[:-1]
        departures = departures_of(likelihood, posterior.plain_mode, abundance)
        # A long tail would inflate the standard deviation, so quantiles stand for it.
        se = np.diff(posterior.limits(0.6827), axis=0)[0, :-1] / 2
        checks = assess_departures(
            statuses, departures, histories, terms.text, se, has_effects=bool(variance)
        )
    bounds = lower_bounds(captures) if heterogeneity else None
    note_lower_bounds(statuses, bounds)
    return BayesianResult(
        sampling=sampling,
        sizes=replace(
            sizes, strata=(sampling.labels, stratum) if sampling.strata else None
        ),
        statuses=statuses,
        frequencies=histories.frequencies,
        recaptures=recaptures,
        score_checks=checks,
        heterogeneity=heterogeneity,
        lower_bounds=bounds,
        handled=handled,
        terms=terms,
        patterns=patterns,
        posterior=posterior,
        prior_scale=prior_scale,
    )


def _pool_in_classes(captures: CaptureData, terms: BayesianTerms) -> CovariatePatterns:
    """Return patterns of lengths and covariates in classes, and set the terms' curve.

    The classes bound the work of integration, however many fish there are.
    """
    counted = captures.counted
    counts = captures.histories.counts[counted]
    n_classes = count_classes(counts.sum())
    covariates = Terms.read_covariates(terms, captures.table, counted)
    covariates = {name: values[counted] for name, values in covariates.items()}
    for name, values in covariates.items():
        if terms.levels[name] is None and len(pd.unique(values)) > n_classes:
            covariates[name] = _quantile_means(values, counts, n_classes)
    if terms.has_strata:
        covariates[STRATUM] = captures.stratum[counted]

    lengths = captures.lengths[counted]
    if not np.isfinite(captures.lengths).all():
        terms.read_lengths(captures.table)  # raises if the formula needs them
        return pool_rows(Rows.of(captures, np.full(len(counts), np.nan), covariates))
    scale = LengthScale.of(lengths, counts)
    means = scale.class_means(lengths, counts, n_classes)
    patterns = pool_rows(Rows.of(captures, means, covariates))
    terms.set_curve(LengthCurve.on(scale, patterns.first_length, patterns.fish))
    return patterns


def _quantile_means(values: Floats, fish: Floats, n_classes: int) -> Floats:
    """Return each value's class mean. Classes are narrow both in value and in rank."""
    distinct, which = np.unique(values, return_inverse=True)
    weights = np.bincount(which, fish)
    rank = (np.cumsum(weights) - weights / 2) / fish.sum()
    position = (rank + (distinct - distinct[0]) / np.ptp(distinct)) / 2
    classes = (position * n_classes).astype(np.intp)[which]
    return (
        np.bincount(classes, fish * values)[classes]
        / np.bincount(classes, fish)[classes]
    )


def _merged(patterns: CovariatePatterns) -> CovariatePatterns:
    """Count recaptures with first captures, whose probability they share."""
    successes, trials = np.zeros((2, *patterns.trials.shape))
    successes[:, FIRST_CAPTURE] = patterns.successes.sum(axis=1)
    trials[:, FIRST_CAPTURE] = patterns.trials.sum(axis=1)
    return replace(patterns, successes=successes, trials=trials)


def _by_length(sizes: SizeStructure, posterior: HugginsPosterior) -> SizeStructure:
    """Return the estimate at each length, which adds up to each stratum's median.

    The uncaught fish are divided among the lengths as the posterior mean curve has
    them.
    """
    patterns, medians = posterior.likelihood.cells.patterns, posterior.median
    odds = posterior.likelihood.missed_odds(posterior.mean)
    expected = np.bincount(patterns.stratum, patterns.fish * odds, len(medians) - 1)
    ratio = medians[:-1] / np.maximum(expected, 1e-300)
    row_odds, draws = (
        odds[patterns.of_row],
        partial(posterior.class_draws, sizes.handled),
    )
    pooled = None
    if len(expected) > 1:
        pooled = sizes.handled * (1 + row_odds * medians[-1] / expected.sum())
    return replace(
        sizes,
        abundance=sizes.handled
        * (1 + (odds * ratio[patterns.stratum])[patterns.of_row]),
        missed_odds=row_odds,
        covariance=partial(_covariance, draws),
        draws=draws,
        pooled=pooled,
    )


def _covariance(draws: Callable[[Ints, int], Floats], classes: Ints, n: int) -> Floats:
    return np.atleast_2d(np.cov(draws(classes, n), rowvar=False, bias=True))


def _assess(
    statuses: Statuses,
    posterior: HugginsPosterior,
    handled: Floats,
    recaptures: float | None,
) -> None:
    """Mark the strata whose estimate is weak."""
    everywhere = np.ones(len(handled), dtype=bool)
    abundance = handled + posterior.median[:-1]
    low, high = handled + np.array(posterior.limits(0.95))[:, :-1]
    if recaptures is not None and recaptures < ADEQUATE_RECAPTURES:
        statuses.add(everywhere, TOO_FEW_RECAPTURES)
    statuses.add(
        (posterior.prior_share > _MOST_PRIOR)
        & (high - low > _NOTABLE_WIDTH * abundance),
        Finding.doubt(
            "prior",
            "The estimate rests mostly on the prior, since the catches say little "
            "about capture probability. More passes, or more marked fish, would show "
            "it.",
        ),
    )
    statuses.judge_width(abundance, high, WIDEST)
    statuses.add(
        high > WIDEST * abundance,
        Finding.note("prior_limit", "The upper limit rests on the prior."),
    )
    if posterior.is_poor:
        statuses.add(
            everywhere,
            Finding.doubt(
                "poor_integration",
                "The integration over the posterior was poor, so the limits are rough. "
                "Use fewer strata or terms in one fit, or a smaller prior_scale.",
            ),
        )
