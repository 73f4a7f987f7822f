"""Removal with one capture probability for all the passes."""

from typing import Any

import numpy as np
import pandas as pd

from fishlearn._core._removal import (
    Removal,
    draw_removals,
    removal_limits,
    removal_profile,
)
from fishlearn._core._types import Flags, Floats
from fishlearn.base import SIGNIFICANCE, Check, Finding, Remedy, Statuses
from fishlearn.counts._from_histories import has_histories, tally_removals
from fishlearn.counts._result import Simulator
from fishlearn.counts._sites import SiteEstimates, SiteFit
from fishlearn.counts._tables import Tallies, read_passes
from fishlearn.counts.removal._catches import RemovalCatches, chi_square_tail
from fishlearn.counts.removal._formulas import (
    abundance_variance,
    caught_at_all,
    conditional_bias,
    probability_variance,
    small_catch_inflation,
    two_catch_is_valid,
)
from fishlearn.counts.removal._shared_probability import SharedProbability
from fishlearn.inference import (
    USUAL_LEVEL,
    Limits,
    limits_at_uncertain_odds,
    profile_drop,
    wald_limits,
    wilson_limits,
)

# Added before rounding down, so that rounding error cannot lose a whole fish.
_ROUNDING = 1e-9
INCOMPLETE = (
    "A pass before the last is blank, so the fish removed in it are unknown. Write 0 "
    "if it caught nothing; only trailing blanks are passes not made."
)
NOT_FISHED = "No pass was made."
# Whole-number estimates that lose this share of a pool's fish are too low to be ok.
_MOST_LOST = 0.05


class RemovalFit(SiteFit):
    """A removal `method` of the kernel, fitted to each site."""

    interval_methods = ("auto", "profile", "wald")
    #: Whether the first pass has its own capture probability.
    first_apart = False
    #: The name of the goodness-of-fit check, and what to run if it fails.
    check_name = "constant capture probability"
    check_remedy = Remedy.of(
        "Try {}, which gives the first pass its own probability.", method="schnute"
    )

    def __init__(
        self,
        tallies: Tallies,
        method: Removal,
        *,
        pool: bool = False,
        prior: tuple[float, float] = (1.0, 1.0),
    ) -> None:
        self.method, self.pool, self.prior = method, pool, prior
        # In simulations, whole-number estimates are a little lower than the formula
        # says.
        self.bias_per_se = 0.0 if method == Removal.CONDITIONAL else -0.04
        self.catches = self._summarize(tallies.values)
        p = float(self._probability_to_share(self.catches, n_blocks=1)[0])
        self.shared = SharedProbability(self.catches, p)
        super().__init__(tallies)
        high = self.site_limits(USUAL_LEVEL, "auto")[1]
        self.statuses.judge_width(self.sites.abundance, high)

    def _assess_pool(self, sites: SiteEstimates, catches: RemovalCatches) -> None:
        """Mark the sites if their whole-number estimates add up to far too few."""
        p = self.catches.pooled_probability(1)[0]
        with np.errstate(divide="ignore", invalid="ignore"):
            conditional = catches.total / caught_at_all(p, catches.passes)
        lost = np.nansum(conditional - sites.abundance)
        most = min(_MOST_LOST * np.nansum(conditional), 2.5 * sites.total_se())
        if lost > max(most, 2):
            finding = Finding.doubt(
                "summed_bias",
                "With many thin sites, whole-number estimates that share a capture "
                "probability add up too low.",
                Remedy.of(likelihood="conditional"),
                Remedy.of("Or use {}.", method="hierarchical"),
            )
            sites.statuses.add(sites.borrowed, finding)

    @staticmethod
    def read(X: Any, y: Any = None, sample_weight: Any = None) -> Tallies:
        if has_histories(X, y, sample_weight):
            X = tally_removals(y, sample_weight)
        return read_passes(X)

    def _summarize(self, catches: Floats) -> RemovalCatches:
        return RemovalCatches(catches, first_apart=self.first_apart)

    def _borrows(self, catches: RemovalCatches) -> Flags:
        """Return whether each site uses the shared capture probability."""
        return ~catches.incomplete & (
            catches.made > 0 if self.pool else catches.made == 1
        )

    def _probability_to_share(self, catches: RemovalCatches, n_blocks: int) -> Floats:
        """Return the capture probability of each block of sites, such as a replicate.

        If only one site in a block can show it, it is that site's own.
        """
        if self.pool or catches.informative.sum() != n_blocks:
            whole = self.pool and self.method == Removal.WHOLE
            return catches.pooled_probability(n_blocks, whole=whole)
        abundance = catches.estimate(self.method, self.prior)
        return catches.probability(abundance)[catches.informative]

    def _expand(self, catches: RemovalCatches, p: Floats | float) -> Floats:
        """Return each site's abundance at a given capture probability."""
        seen = caught_at_all(p, catches.passes)
        fish = catches.total / np.where(seen > 0, seen, np.nan)
        if self.method != Removal.WHOLE:
            return fish
        return np.where(catches.made > 1, np.floor(fish + _ROUNDING), fish)

    def _borrowed_estimates(
        self, catches: RemovalCatches, borrowed: Flags
    ) -> tuple[Floats, Floats, Floats]:
        """Return the abundance, standard error and shared part of it at those sites."""
        shared, passes = self.shared, catches.passes[borrowed]
        fish = self._expand(catches, shared.p)[borrowed]
        return fish, shared.abundance_se(fish, passes), shared.shared_se(fish, passes)

    def estimate(self, tallies: Tallies) -> SiteEstimates:
        catches = self._summarize(tallies.values)
        abundance = catches.estimate(self.method, self.prior)
        p, exposed = catches.probability(abundance), abundance - catches.first
        se = np.sqrt(abundance_variance(exposed, p, catches.passes))
        p_se = np.sqrt(probability_variance(exposed, p, catches.passes))
        limits = self._profile_limits(catches, USUAL_LEVEL, inflate=True)
        shared, borrowed = self.shared, self._borrows(catches)
        shared_se, source_se = np.zeros((2, len(se)))
        if borrowed.any():
            own = ~borrowed & catches.informative
            source_se[own] = np.nan_to_num(
                shared.shared_se(exposed[own], catches.passes[own])
            )
            abundance[borrowed], se[borrowed], shared_se[borrowed] = (
                self._borrowed_estimates(catches, borrowed)
            )
            p[borrowed], p_se[borrowed] = shared.p, np.sqrt(shared.variance)
        columns = {"passes": catches.made.astype(np.int64), "p": p, "p_se": p_se}
        sites = SiteEstimates(
            handled=catches.handled,
            abundance=abundance,
            se=se,
            statuses=self._first_statuses(catches, abundance),
            borrowed=borrowed,
            shared_se=shared_se,
            source_se=source_se,
            columns=columns | catches.goodness_of_fit(),
            usual_limits=limits,
        )
        _note_weaknesses(sites, catches.made, bounded=np.isfinite(limits[1]))
        if self.pool and self.method == Removal.WHOLE and len(se) > 1:
            self._assess_pool(sites, catches)
        return sites

    def _first_statuses(self, catches: RemovalCatches, abundance: Floats) -> Statuses:
        """Return the statuses that the catches alone decide."""
        statuses, unknown = Statuses(len(abundance)), np.isnan(abundance)
        statuses.fail(
            catches.incomplete,
            "incomplete",
            INCOMPLETE,
        )
        statuses.fail(catches.made == 0, "too_few_passes", NOT_FISHED)
        statuses.fail(
            unknown & ~catches.informative,
            "too_few_passes",
            f"This method needs {3 if self.first_apart else 2} passes or more, or for "
            "a single catch, other sites whose catches fall.",
        )
        statuses.fail(
            unknown & (catches.handled == 0),
            "no_catch",
            "Nothing was caught, which fits any abundance if the gear did not work.",
        )
        statuses.fail(
            unknown,
            "no_depletion",
            "The catches do not fall, so they put no upper limit on abundance. Make "
            "more passes, or mark fish.",
        )
        return statuses

    def log_likelihood(self, tallies: Tallies) -> tuple[float, float]:
        catches = self._summarize(tallies.values)
        n_fish = catches.total[catches.informative].sum()
        return catches.log_likelihood(self.shared.p), n_fish

    def _profile_limits(
        self, catches: RemovalCatches, level: float, *, inflate: bool
    ) -> Floats:
        """Return each site's profile limits. `inflate` widens a small catch's."""
        used = catches.informative
        drop = np.full(used.sum(), profile_drop(level))
        if inflate:
            drop *= small_catch_inflation(catches.total[used])
        found, whole = np.empty((2, used.sum())), self.method != Removal.CONTINUOUS
        removal_limits(catches.packed[used], drop, whole, found)
        limits = np.full((2, len(used)), np.nan)
        limits[:, used] = found
        return limits

    def own_limits(self, level: float, method: str) -> Floats:
        if (level, method) == (USUAL_LEVEL, "auto"):
            return np.array(self.sites.usual_limits)
        return self._profile_limits(self.catches, level, inflate=method == "auto")

    def borrowed_limits(self, level: float, method: str, *, summed: bool) -> Limits:
        borrowed = self.sites.borrowed
        passes, (low, high) = self.catches.made[borrowed], self.shared.limits(level)
        p = np.array([[self.shared.p], [high], [low]])
        # At p = 0 the odds are infinite, and abs keeps them positive.
        with np.errstate(divide="ignore"):
            odds = (1 - p) ** passes / np.abs(caught_at_all(p, passes))
        handled = self.sites.handled[borrowed]
        return limits_at_uncertain_odds(handled, odds, level, summed)

    def site_biases(self, limits: Floats) -> tuple[Floats, Floats]:
        sites, catches = self.sites, self.catches
        conditional = catches.estimate(Removal.CONDITIONAL)
        p = catches.probability(conditional)
        # With the whole catch on one pass, a few fish were missed all the same.
        p = np.minimum(p, (catches.total + 0.5) / (catches.total + 1))
        bias = np.minimum(conditional_bias(p, catches.passes), conditional - limits[0])
        offset = np.where(sites.borrowed, np.nan, sites.abundance - conditional)
        return offset, bias

    def method_columns(self, level: float, method: str) -> dict[str, Floats]:
        p, se = self.sites.columns["p"], self.sites.columns["p_se"]
        if method == "wald":
            low, high = wald_limits(p, se, level)
        else:
            # Wilson's interval for the binomial sample that would be as precise.
            n = self.sites.handled.copy()
            np.divide(p * (1 - p), se**2, out=n, where=se > 0)
            low, high = wilson_limits(p, n, level)
        return self.sites.columns | {"p_low": low, "p_high": high}

    def pass_probabilities(self) -> Floats:
        """Return capture probability by site and pass, or NaN for a pass not made."""
        p = self.sites.columns["p"][:, None]
        return np.where(np.isnan(self.tallies.values), np.nan, p)

    def expected_catches(self, site: int) -> pd.DataFrame:
        """Return a site's ``catch`` on each ``pass``, and that ``expected``."""
        site = self.check_site(site)
        catch, p = self.tallies.values[site], self.pass_probabilities()[site]
        share_left = np.cumprod(np.append(1, 1 - p[:-1]))
        table = pd.DataFrame({"pass": np.arange(1, len(p) + 1), "catch": catch})
        table["expected"] = self.sites.abundance[site] * p * share_left
        return table[~np.isnan(catch)]

    def profile(self, site: int) -> pd.DataFrame:
        """Return a site's ``log_likelihood``, less its peak, by ``abundance``."""
        fish = self.profile_abundances(site)
        values = np.empty(len(fish))
        removal_profile(self.catches.packed[[site]], fish, values)
        # Where the curve is still rising, its supremum is its limit, 0.
        peak = max(values.max(), 0)
        return pd.DataFrame({"abundance": fish, "log_likelihood": values - peak})

    def _expand_replicates(self, catches: RemovalCatches, count: int) -> Floats:
        """Return abundance in `count` replicates, at each one's shared probability."""
        p = self._probability_to_share(catches, count)
        return self._expand(catches, p.repeat(len(self.sites.abundance)))

    def simulator(self, seed: int) -> Simulator:
        probability = self.pass_probabilities()

        def simulate(first: int, count: int) -> Floats:
            draws = np.empty((count, *probability.shape))
            draw_removals(self.sites.abundance, probability, seed, first, draws)
            catches = self._summarize(draws.reshape(-1, probability.shape[1]))
            abundance = catches.estimate(self.method, self.prior)
            if (borrowed := self._borrows(catches)).any():
                abundance[borrowed] = self._expand_replicates(catches, count)[borrowed]
            return abundance.reshape(count, -1).sum(axis=1)

        return simulate

    def equal_probability_test(self) -> tuple[float, float]:
        return self.shared.equality_test()

    def _goodness_of_fit_check(self, statistic: float, pvalue: float) -> Check:
        return Check.from_test(
            self.check_name,
            statistic,
            pvalue,
            if_failed="Capture probability changed between passes. If later passes "
            "caught less well, the estimate is too low.",
            remedies=[self.check_remedy],
            if_untestable="The test needs three passes that share a capture "
            "probability, and a catch in them.",
        )

    def total_check(self) -> Check:
        columns = self.sites.columns
        tested = ~self.sites.statuses.failed & ~np.isnan(columns["fit_df"])
        if not tested.any():
            return self._goodness_of_fit_check(np.nan, np.nan)
        statistic = columns["fit_statistic"][tested].sum(keepdims=True)
        pvalue = chi_square_tail(
            columns["fit_df"][tested].sum(keepdims=True), statistic
        )
        return self._goodness_of_fit_check(statistic.item(), pvalue.item())

    def site_checks(self) -> list[Check]:
        columns = self.sites.columns
        tests = columns["fit_statistic"], columns["fit_pvalue"]
        return list(map(self._goodness_of_fit_check, *tests))


class CarleStrubFit(RemovalFit):
    """Carle and Strub's method, whose prior gives an estimate from any catches."""

    def __init__(self, tallies: Tallies, prior: tuple[float, float]) -> None:
        super().__init__(tallies, Removal.CARLE_STRUB, prior=prior)

    def _first_statuses(self, catches: RemovalCatches, abundance: Floats) -> Statuses:
        statuses = super()._first_statuses(catches, abundance)
        on_prior = "The catches do not fall, so the estimate rests on the prior alone."
        flat = catches.informative & ~catches.falls
        statuses.add(flat, Finding.doubt("prior", on_prior))
        return statuses


def _note_weaknesses(sites: SiteEstimates, passes: Floats, bounded: Flags) -> None:
    """Add to the statuses what the estimates show."""
    statuses = sites.statuses
    valid = two_catch_is_valid(sites.abundance, sites.columns["p"])
    statuses.add(
        ~sites.borrowed & bounded & (passes == 2) & ~valid,
        Finding.width(
            "small_catches",
            "The two catches are too small or too alike for the standard error to "
            "hold; rely on the profile interval.",
        ),
    )
    statuses.add(
        sites.borrowed & (passes == 1),
        Finding.note(
            "borrowed",
            "This single catch borrows the capture probability of the other sites.",
        ),
    )
    statuses.add(
        sites.columns["fit_pvalue"] < SIGNIFICANCE,
        Finding.note(
            "poor_fit",
            f"A constant capture probability fits poorly (P < {SIGNIFICANCE}). If "
            "later passes caught less well, the estimate is too low.",
        ),
    )
