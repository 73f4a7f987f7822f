"""Correct a two-sample estimate by a rate of tag retention from another study."""

from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fishlearn._core._types import Floats
from fishlearn._utils._parameters import is_number
from fishlearn.base import Check, Finding
from fishlearn.counts._result import BELOW_CATCH, Simulator
from fishlearn.counts._sites import SiteEstimates
from fishlearn.counts._tables import Tallies
from fishlearn.counts.recapture._chapman import ChapmanFit
from fishlearn.counts.recapture._formulas import RecaptureCounts
from fishlearn.inference import USUAL_LEVEL, Estimate, normal_quantile, wald_limits


class Retention(NamedTuple):
    rate: float
    se: float


def check_retention(retention: Any) -> Retention:
    """Return a rate and its standard error, from a pair or from a rate alone."""
    pair = tuple(retention) if np.ndim(retention) == 1 else (retention, 0)
    if len(pair) == 2 and all(map(is_number, pair)):
        rate, se = map(float, pair)
        if 0 < rate <= 1 and 0 <= se < rate:
            return Retention(rate, se)
    raise ValueError(
        "`retention` must be the share of tags that are kept, above 0 and at most 1, "
        f"or that and its standard error, as in (0.9, 0.05); got {retention!r}."
    )


class RetentionFit:
    """A `TallyFit` that scales the estimates of a `ChapmanFit` by the retention."""

    def __init__(self, plain: ChapmanFit, retention: Retention) -> None:
        self.plain, self.retention = plain, retention
        self.common_cv = retention.se / retention.rate
        self.sample_lengths = plain.sample_lengths
        self.n_summed, self.n_draws = plain.n_summed, plain.n_draws
        self.sites = self._corrected(plain.sites)
        self.handled = float(self.sites.handled.sum()) + plain.n_removed
        self.abundance = float(self.sites.abundance.sum()) + plain.n_removed
        fish = plain.abundance - plain.n_removed
        se = plain.se if self.plain.pool else self._drawn_once(plain.sites).total_se()
        self.se = float(self._se(fish, se))
        self.statuses = self.sites.statuses
        if len(self.statuses) > 1:  # one site's width is judged as the total's
            self.statuses.judge_width(self.by_site.value, self.by_site.high)
        self.status = plain.status

    read = staticmethod(ChapmanFit.read)

    def _drawn_once(self, sites: SiteEstimates) -> SiteEstimates:
        """Return the estimates with errors that count no fish twice in a sample.

        The usual variance of Petersen's own form allows for that, unlike Chapman's.
        """
        if self.plain.form != "petersen":
            return sites
        marked, _, recaptured = RecaptureCounts(**sites.columns)
        factor = np.where(
            sites.borrowed, 1, np.sqrt(1 - recaptured / np.maximum(marked, 1))
        )
        return replace(sites, se=sites.se * factor)

    def _added_variance(self, fish: Floats | float) -> Floats:
        """Return what the loss adds to the variance of the logarithm of `fish`."""
        rate, se = self.retention
        return (se / rate) ** 2 + (1 - rate) / (rate * np.asarray(fish))

    def _se(self, fish: Floats | float, se: Floats | float) -> Floats:
        return self.retention.rate * np.sqrt(
            se**2 + fish**2 * self._added_variance(fish)
        )

    def _corrected(self, sites: SiteEstimates) -> SiteEstimates:
        rate, sites = self.retention.rate, self._drawn_once(sites)
        marked, caught, recaptured = RecaptureCounts(**sites.columns)
        # Some fish with no tag had been handled before, and only their number is known.
        again = np.minimum(
            np.ceil(recaptured / rate - 1e-9), np.minimum(marked, caught)
        )
        handled = sites.handled - np.nan_to_num(again - recaptured)
        abundance = rate * sites.abundance
        sites.statuses.add(
            (abundance < handled * BELOW_CATCH) & (sites.abundance >= sites.handled),
            Finding.doubt(
                "below_catch",
                "With that retention, the estimate is below the fish handled.",
            ),
        )
        sites.statuses.add(
            np.isfinite(abundance),
            Finding.note(
                "retention",
                f"The estimate allows for {1 - rate:.0%} of the tags being lost.",
            ),
        )
        se = self._se(sites.abundance, sites.se)
        return replace(sites, handled=handled, abundance=abundance, se=se)

    def estimate(self, tallies: Tallies) -> SiteEstimates:
        return self._corrected(self.plain.estimate(tallies))

    def log_likelihood(self, tallies: Tallies) -> tuple[float, float]:
        return self.plain.log_likelihood(tallies)

    def _limits(self, fish: Floats | float, limits: Floats, level: float) -> Floats:
        """Return limits whose two errors add in squares, on the scale of logarithms."""
        added = normal_quantile(level) * np.sqrt(self._added_variance(fish))
        with np.errstate(divide="ignore", invalid="ignore"):
            below, above = np.hypot(np.log(np.maximum(limits, 0) / fish), added)
        scaled = self.retention.rate * fish * np.exp([-below, above])
        return np.where(np.isnan(fish), self.retention.rate * limits, scaled)

    def confidence_interval(
        self, level: float, method: str = "auto"
    ) -> tuple[float, float]:
        removed = self.plain.n_removed
        limits = np.array(self.plain.confidence_interval(level, method)) - removed
        if method == "wald":
            low, high = wald_limits(self.abundance, self.se, level)
        else:
            limits = self._limits(self.plain.abundance - removed, limits, level)
            low, high = np.maximum(limits + removed, self.handled)
        return float(low), float(high)

    def _site_limits(self, level: float, method: str) -> Floats:
        plain = self.plain
        limits = plain.site_limits(level, method)
        limits = self._limits(plain.sites.abundance, limits, level)
        return np.maximum(limits, self.sites.handled)

    @cached_property
    def by_site(self) -> Estimate:
        """The sites' estimates, in the form from which any sum of them is made."""
        sites, (low, high) = self.sites, self._site_limits(USUAL_LEVEL, "auto")
        scaled = self.plain.by_site.times(self.retention.rate)
        return replace(scaled, handled=sites.handled, se=sites.se, low=low, high=high)

    def summary(self, level: float, method: str) -> pd.DataFrame:
        plain, sites = self.plain, self.sites
        low, high = self._site_limits(level, method)
        if method == "wald":
            low, high = wald_limits(sites.abundance, sites.se, level)
        columns = {
            "handled": sites.handled.astype(np.int64),
            "abundance": sites.abundance,
        }
        columns |= {"low": low, "high": high}
        return plain.summary(level, method).assign(
            **{name: values + plain.n_removed for name, values in columns.items()},
            se=sites.se,
            retention=self.retention.rate,
            retention_se=self.retention.se,
        )

    def simulator(self, seed: int) -> Simulator:
        """Return a function that redraws the counts, and the retention."""
        rate, removed = self.retention.rate, self.plain.n_removed
        plain = self.plain.simulator(seed)

        def simulate(first: int, count: int) -> Floats:
            fish = plain(first, count) - removed
            normal = np.random.default_rng([seed, first]).standard_normal(count)
            noise = np.sqrt(self._added_variance(self.plain.abundance - removed))
            return rate * fish * np.exp(noise * normal) + removed

        return simulate

    def checks(self) -> list[Check]:
        return self.plain.checks()

    def checks_by_site(self) -> pd.DataFrame:
        return self.plain.checks_by_site()
