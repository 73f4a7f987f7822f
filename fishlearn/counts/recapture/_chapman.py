"""Abundance from one marking sample and one recapture sample."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import xlogy
from scipy.stats import chi2_contingency

from fishlearn._core._draws import draw_surveys
from fishlearn._core._types import Flags, Floats
from fishlearn.base import (
    Check,
    Finding,
    Histories,
    Statuses,
    matters,
)
from fishlearn.counts._from_histories import has_histories
from fishlearn.counts._result import BELOW_CATCH, BELOW_HANDLED, Simulator
from fishlearn.counts._sites import SiteEstimates, SiteFit
from fishlearn.counts._tables import NEEDED, Tallies, read_columns
from fishlearn.counts.recapture._adequacy import (
    ADEQUATE_RECAPTURES,
    TOO_FEW_RECAPTURES,
    recapture_check,
    removed_at_marking,
)
from fishlearn.counts.recapture._formulas import (
    RecaptureCounts,
    form_estimate,
    form_variance,
    history_chances,
)
from fishlearn.counts.recapture._limits import profile_table, two_sample_limits
from fishlearn.counts.recapture._size_tests import (
    IGNORES_SIZE,
    USE_SPLINE,
    SampleLengths,
)
from fishlearn.inference import Limits, limits_at_uncertain_odds


def read_recaptures(
    X: Any, y: Any, sample_weight: Any
) -> tuple[Tallies, int, SampleLengths | None]:
    """Return each site's tallies, and what only capture histories can show.

    That is the number of fish removed at marking, and the lengths of the samples.
    """
    n_removed, sample_lengths = 0, None
    if has_histories(X, y, sample_weight):
        histories = Histories.parse(y, sample_weight)
        sample_lengths = _read_sample_lengths(X, histories)
        X, n_removed = tally_recaptures(histories)
    tallies = read_columns(X, RecaptureCounts._fields).check_counts()
    marked, caught, recaptured = tallies.values.T
    blank = np.isnan(tallies.values)
    # A site with no second sample leaves both of its counts blank.
    blank[np.isnan(caught) & np.isnan(recaptured), 1:] = False
    tallies.refuse(blank, NEEDED)
    tallies.refuse_in(
        "recaptured",
        recaptured > marked,
        "more than were marked. Check the order: marked, caught, recaptured.",
    )
    tallies.refuse_in(
        "recaptured",
        recaptured > caught,
        "more than were caught. Count the recaptures among the fish caught.",
    )
    return tallies, n_removed, sample_lengths


def tally_recaptures(histories: Histories) -> tuple[Floats, int]:
    """Return ``[marked, caught, recaptured]``, and the fish removed at marking."""
    marked, removed, unmarked, recaptured = map(np.sum, histories.two_samples[:4])
    return np.array([marked, unmarked + recaptured, recaptured]), int(removed)


def _read_sample_lengths(X: Any, histories: Histories) -> SampleLengths | None:
    """Return the lengths of the fish, if `X` has that column beside their histories."""
    if not isinstance(X, pd.DataFrame):
        return None
    lengths = X.get("length")
    if not isinstance(lengths, pd.Series) or lengths.dtype.kind not in "iuf":
        return None
    if len(lengths) != len(histories.which) or lengths.isna().all():
        return None
    values = lengths.to_numpy(np.float64, na_value=np.nan)
    return SampleLengths.of(histories.two_samples, values)


class ChapmanFit(SiteFit):
    """One of the FORMS of the Petersen estimator, fitted to each site.

    `n_removed` fish were taken out at marking, which only the histories of one site
    can show. They are in the totals, the summary and the profile, but not in `sites`.
    """

    interval_methods = (
        *("auto", "profile", "exact", "wald"),
        *("binomial", "binomial-exact", "poisson", "normal", "hypergeometric"),
    )

    def __init__(
        self,
        tallies: Tallies,
        *,
        form: str,
        pool: bool,
        n_removed: int,
        sample_lengths: SampleLengths | None = None,
    ) -> None:
        self.sample_lengths = sample_lengths
        self.form, self.pool, self.n_removed = form, pool, n_removed
        self.counts = RecaptureCounts(*tallies.values.T)
        self.single_catch = np.isnan(self.counts.caught)
        self.pooled = _sum_complete_sites(tallies)
        self.pooled_abundance = form_estimate(form, self.pooled)
        super().__init__(tallies)
        if pool and not self.single_catch.any() and not self.statuses.failed.any():
            self.se = float(np.sqrt(form_variance(form, self.pooled)))
        self.handled += n_removed
        self.abundance += n_removed
        if sample_lengths is not None:
            for finding in self._doubts_by_size(sample_lengths):
                self.statuses.add(True, finding)
        self.statuses.append(0, removed_at_marking(n_removed))
        if len(self.statuses) > 1:  # one site's width is judged as the total's
            self.statuses.judge_width(self.by_site.value, self.by_site.high)

    def _doubts_by_size(self, sample_lengths: SampleLengths) -> list[Finding]:
        doubts = sample_lengths.recruitment_doubts(self.abundance, self.se)
        bias = sample_lengths.pooling_bias()
        if matters(bias * self.abundance, self.se):
            sentence = (
                "Both samples are size-selective, and split by size they give "
                f"{abs(bias):.0%} {'more' if bias > 0 else 'fewer'} fish. "
                f"{IGNORES_SIZE}"
            )
            doubts.append(Finding.doubt("size_selective", sentence, USE_SPLINE))
        return doubts

    def checks(self) -> list[Check]:
        lengths = self.sample_lengths
        by_size = lengths.checks(allows_for_size=False) if lengths else []
        return super().checks() + by_size

    @staticmethod
    def read(X: Any, y: Any = None, sample_weight: Any = None) -> Tallies:
        return read_recaptures(X, y, sample_weight)[0]

    def estimate(self, tallies: Tallies) -> SiteEstimates:
        counts = RecaptureCounts(*tallies.values.T)
        single = np.isnan(counts.caught)
        borrowed = single | self.pool
        handled = np.where(single, counts.marked, counts.handled)

        # A site that borrows gets a share of the pooled estimate, and of its error.
        fish = self.pooled_abundance
        pooled_se = np.sqrt(form_variance(self.form, self.pooled))
        comparable = _comparable_catch(self.pooled, single)
        share = handled / comparable
        shared_se = np.where(borrowed, share * pooled_se, 0)
        missed_odds = np.maximum(fish / comparable - 1, 0)
        # A pooled site's own catch is already part of the pooled estimate's error.
        independent = np.where(single, 1, np.abs(1 - share))
        variance = shared_se**2 + share * independent * fish * missed_odds

        abundance = np.where(borrowed, share * fish, form_estimate(self.form, counts))
        se = np.sqrt(np.where(borrowed, variance, form_variance(self.form, counts)))
        used = self._counts_used(counts, borrowed)
        statuses = _assign_statuses(used, single, abundance, handled)
        se[statuses.failed] = np.nan
        dtype = np.float64 if single.any() else np.int64
        return SiteEstimates(
            handled=handled,
            abundance=abundance,
            se=se,
            statuses=statuses,
            borrowed=borrowed,
            shared_se=shared_se,
            source_se=np.where(borrowed, 0, np.nan_to_num(share * pooled_se)),
            columns={name: n.astype(dtype) for name, n in counts._asdict().items()},
        )

    def _counts_used(self, counts: RecaptureCounts, borrowed: Flags) -> RecaptureCounts:
        """Return the counts behind each estimate: the site's own, or the pooled."""
        return RecaptureCounts(*np.where(borrowed, np.vstack(self.pooled), counts))

    def _pooled_probabilities(self) -> Floats:
        """Return the capture probability in each sample, for the sites together."""
        catches = np.array([self.pooled.marked, self.pooled.caught])
        return np.minimum(catches / self.pooled_abundance, 1)

    def log_likelihood(self, tallies: Tallies) -> tuple[float, float]:
        fish = _sum_complete_sites(tallies).by_history()
        chances = history_chances(*self._pooled_probabilities())
        return xlogy(fish, chances / chances.sum()).sum(), fish.sum()

    def own_limits(self, level: float, method: str) -> Floats:
        counts = RecaptureCounts(*np.nan_to_num(self.counts))
        return np.array(two_sample_limits(self.form, counts, level, method))

    def borrowed_limits(self, level: float, method: str, *, summed: bool) -> Limits:
        borrowed = self.sites.borrowed
        single = self.single_catch[borrowed]
        pooled = RecaptureCounts(*np.vstack(self.pooled))
        low, high = two_sample_limits(self.form, pooled, level, method)
        if (summed or len(single) == 1) and not single.any():
            return low, high
        fish = np.array([[self.pooled_abundance], low, high])
        odds = np.maximum(fish / _comparable_catch(self.pooled, single) - 1, 0)
        handled = self.sites.handled[borrowed]
        return limits_at_uncertain_odds(handled, odds, level, summed)

    def confidence_interval(
        self, level: float, method: str = "auto"
    ) -> tuple[float, float]:
        low, high = super().confidence_interval(level, method)
        return low + self.n_removed, high + self.n_removed

    def summary(self, level: float, method: str) -> pd.DataFrame:
        table = super().summary(level, method)
        if self.n_removed:
            table[["handled", "abundance", "low", "high"]] += self.n_removed
        return table

    def profile(self, site: int) -> pd.DataFrame:
        """Return a site's ``log_likelihood``, less its peak, by ``abundance``."""
        fish = self.profile_abundances(site)
        table = profile_table(self.tallies.values[[site]], fish)
        return table.assign(abundance=fish + self.n_removed)

    def simulator(self, seed: int) -> Simulator:
        borrowed, single = self.sites.borrowed, self.single_catch
        fish = np.maximum(self.sites.abundance, self.sites.handled)
        catches = np.array([self.counts.marked, self.counts.caught])
        own = catches / np.where(borrowed, np.nan, fish)
        first, second = np.where(borrowed, self._pooled_probabilities()[:, None], own)
        chances = history_chances(first, np.where(single, 0, second))

        def simulate(start: int, count: int) -> Floats:
            draws = np.empty((3, count, len(fish)))
            draw_surveys(fish, chances, seed, start, draws)
            counts = RecaptureCounts(*draws)
            pooled = RecaptureCounts(*draws[..., ~single].sum(axis=2, keepdims=True))
            share = counts.handled / _comparable_catch(pooled, single)
            shared = share * form_estimate(self.form, pooled)
            abundance = np.where(borrowed, shared, form_estimate(self.form, counts))
            return abundance.sum(axis=1) + self.n_removed

        return simulate

    def equal_probability_test(self) -> tuple[float, float]:
        fish = self.counts.by_history()[:, self.counts.handled > 0]
        fish = fish[fish.any(axis=1)]
        if min(fish.shape) < 2:
            return np.nan, np.nan
        test = chi2_contingency(fish)
        return float(test.statistic), float(test.pvalue)

    def total_check(self) -> Check:
        used = self._counts_used(self.counts, self.sites.borrowed)
        estimated = ~self.sites.statuses.failed
        return recapture_check(used.recaptured.min(where=estimated, initial=np.inf))

    def site_checks(self) -> list[Check]:
        used = self._counts_used(self.counts, self.sites.borrowed)
        return [recapture_check(n) for n in used.recaptured.tolist()]


def _sum_complete_sites(tallies: Tallies) -> RecaptureCounts:
    """Return the counts summed over the sites that have both samples."""
    complete = ~np.isnan(tallies.values).any(axis=1)
    return RecaptureCounts(*tallies.values[complete].sum(axis=0))


def _comparable_catch(pooled: RecaptureCounts, single: Flags) -> Floats:
    """Return the pooled fish caught in the samples that each site has; NaN for none."""
    catch = np.where(single, pooled.marked, pooled.handled)
    return np.where(catch > 0, catch, np.nan)


def _assign_statuses(
    counts: RecaptureCounts, single: Flags, abundance: Floats, handled: Floats
) -> Statuses:
    """Return the status of each site, given the counts behind its estimate."""
    marked, caught, recaptured = counts
    statuses, unknown = Statuses(len(handled)), np.isnan(abundance)
    statuses.fail(
        unknown & single,
        "too_few_passes",
        "There is no second sample, and no other row to borrow capture probability "
        "from.",
    )
    statuses.fail(
        marked * caught == 0, "no_catch", "One of the two samples has no fish."
    )
    statuses.fail(
        unknown,
        "no_recaptures",
        "No marked fish was recaptured, so the data put no upper limit on abundance.",
    )
    statuses.add(
        recaptured == 0,
        Finding.doubt(
            "no_recaptures",
            "No marked fish was recaptured, so there is no upper limit and the "
            "formula's value means little. Report the lower limit.",
        ),
    )
    statuses.add(
        (recaptured > 0) & (recaptured < ADEQUATE_RECAPTURES), TOO_FEW_RECAPTURES
    )
    statuses.add(abundance < handled * BELOW_CATCH, BELOW_HANDLED)
    statuses.add(
        single,
        Finding.note(
            "borrowed",
            "This single catch borrows the capture probability of the other rows.",
        ),
    )
    return statuses
