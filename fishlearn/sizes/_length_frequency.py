"""The corrected length frequency."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fishlearn._core._types import Floats, Ints
from fishlearn._utils._parameters import check_choice, check_level
from fishlearn.base import warn
from fishlearn.inference import (
    Limits,
    credible_limits,
    lognormal_limits,
    negative_binomial_limits,
    robust_sd,
    scale_uncaught,
)
from fishlearn.sizes._length_classes import bin_edges, class_totals, classify
from fishlearn.sizes._structure import SizeStructure, stack_strata


class LengthBins(NamedTuple):
    """Totals by bin. `classes` is the bin of each length, or -1 outside the edges."""

    edges: Floats
    classes: Ints
    handled: Floats
    abundance: Floats
    missed_odds: Floats

    def table(self, se: Floats, low: Floats, high: Floats) -> pd.DataFrame:
        """Return the length frequency. A bin with no estimate has no error either."""
        known = np.isfinite(self.abundance)
        return pd.DataFrame(
            {
                "lower": self.edges[:-1],
                "upper": self.edges[1:],
                "handled": self.handled.astype(np.int64),
                "abundance": self.abundance,
                "se": np.where(known, se, np.nan),
                "low": np.where(known, low, np.nan),
                "high": np.where(known, high, np.nan),
                "percent_bias": percent_bias(self.handled, self.abundance),
            }
        )


def percent_bias(handled: Floats, abundance: Floats) -> Floats:
    """Return the error of taking the catch for the abundance; NaN if there is none."""
    positive = np.where(np.isfinite(abundance) & (abundance > 0), abundance, np.nan)
    return 100 * (handled - positive) / positive


def find_bins(sizes: SizeStructure, edges: Floats) -> LengthBins:
    """Return the totals between `edges`, and warn of any fish outside them."""
    classes, n = classify(sizes.lengths, edges), len(edges) - 1
    if outside := sizes.handled[classes < 0].sum():
        warn(
            f"{outside:,.0f} fish lie outside the edges and are not in the table. "
            f"Their lengths run from {sizes.lengths[classes < 0].min():g} to "
            f"{sizes.lengths[classes < 0].max():g}."
        )
    handled, abundance = sizes.totals(classes, n)
    abundance = _not_below_catch(handled, abundance)
    order = np.argsort(sizes.lengths)
    ends = np.clip(edges, sizes.lengths.min(), sizes.lengths.max())
    # An empty bin takes the odds of being missed at its middle.
    middles = (ends[:-1] + ends[1:]) / 2
    odds = np.interp(middles, sizes.lengths[order], sizes.missed_odds[order])
    summed_odds = class_totals(classes, sizes.handled * sizes.missed_odds, n)
    np.divide(summed_odds, handled, out=odds, where=handled > 0)
    has_excluded = np.isin(np.arange(n), classify(sizes.excluded, edges))
    beyond = sizes.outside_range(edges[:-1], edges[1:])
    unknown = (has_excluded | beyond) & (handled == 0)
    abundance[unknown] = odds[unknown] = np.nan
    return LengthBins(edges, classes, handled, abundance, odds)


def _not_below_catch(handled: Floats, abundance: Floats) -> Floats:
    """Raise any bin that a curve puts below its catch, at the cost of the others.

    A total below the whole catch leaves nothing to share out, and is `weak` already.
    """
    uncaught = abundance - handled
    if not 0 < uncaught.sum() < np.inf or uncaught.min() > -1e-9:
        return abundance
    positive = uncaught.clip(0)
    return handled + positive * uncaught.sum() / positive.sum()


def length_table(
    sizes: SizeStructure, width: Any, edges: Any, level: float, method: str, pool: bool
) -> pd.DataFrame:
    """Return the table of :meth:`SizeEstimator.length_frequency`."""
    level, strata = check_level(level), sizes.split(pool)
    check_choice(method, "method", ("auto", "lognormal"))
    edges = bin_edges(sizes.lengths, width, edges)
    tables = [_one_table(own.sizes, edges, level, method) for own in strata]
    return stack_strata(strata, tables).reset_index(drop=True)


def _one_table(
    sizes: SizeStructure, edges: Floats, level: float, method: str
) -> pd.DataFrame:
    bins = find_bins(sizes, edges)
    _, _, se = sizes.estimates(bins.classes, len(bins.handled))
    if sizes.draws and method == "auto":
        draws = sizes.draws(bins.classes, len(bins.handled))
        return _posterior_table(bins, draws, np.minimum(se, robust_sd(draws)), level)
    if method == "lognormal":
        limits = lognormal_limits(bins.handled, bins.abundance, se, level)
        return bins.table(se, *limits)
    limits = negative_binomial_limits(
        bins.handled, bins.abundance, se, bins.missed_odds, level
    )
    return bins.table(se, *allow_for_smoothing(sizes, bins, *limits))


def _posterior_table(
    bins: LengthBins, draws: Floats, se: Floats, level: float
) -> pd.DataFrame:
    """Return the length frequency with the equal-tailed limits of these draws."""
    low, high = credible_limits(draws, level)
    # The draws hold no length that the survey missed. An empty bin gets the exact upper
    # limit for a catch of 0: the number of fish that could all have escaped.
    with np.errstate(divide="ignore"):
        unseen = np.log((1 - level) / 2) / -np.log1p(1 / bins.missed_odds)
    high = np.where(bins.handled > 0, high, np.ceil(unseen))
    low = np.floor(np.minimum(low, bins.abundance))
    high = np.ceil(np.maximum(high, bins.abundance))
    return bins.table(se, low, high)


def allow_for_smoothing(
    sizes: SizeStructure, bins: LengthBins, low: Floats, high: Floats
) -> Limits:
    """Return limits in whole fish, widened on the side of the smoothing bias."""
    factor = sizes.smoothing_bias(bins.classes, len(low))
    return (
        np.floor(scale_uncaught(low, bins.handled, np.minimum(factor, 1))),
        np.ceil(scale_uncaught(high, bins.handled, np.maximum(factor, 1))),
    )
