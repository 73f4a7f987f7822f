"""Removal with a different capture probability on the first pass."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import xlog1py, xlogy

from fishlearn._core._removal import Removal
from fishlearn._core._types import Flags, Floats
from fishlearn.base import Finding, Remedy
from fishlearn.counts._sites import SiteEstimates
from fishlearn.counts._tables import Tallies
from fishlearn.counts.removal._catches import RemovalCatches
from fishlearn.counts.removal._fit import RemovalFit
from fishlearn.counts.removal._formulas import caught_at_all, single_catch_variance
from fishlearn.inference import Limits, limits_at_uncertain_odds, normal_quantile


class FirstProbability(NamedTuple):
    """Capture probability in the first pass, for the sites together."""

    p: float
    variance: float


class SchnuteFit(RemovalFit):
    """Schnute's (1983) model. A single catch borrows the first pass's probability."""

    first_apart = True
    check_name = "constant capture probability after the first pass"
    check_remedy = Remedy.of(
        "If the fish differ in catchability, try {}.",
        method="bayesian",
        heterogeneity="normal",
    )

    def __init__(self, tallies: Tallies) -> None:
        super().__init__(tallies, Removal.CONTINUOUS)

    @cached_property
    def first_probability(self) -> FirstProbability:
        catches, shared, used = self.catches, self.shared, self.catches.informative
        p = _first_probabilities(catches, np.array([shared.p]))[0]
        if not p > 0:
            return FirstProbability(np.nan, np.nan)
        left = catches.total[used] / caught_at_all(shared.p, catches.passes[used])
        left_se = shared.shared_se(left, catches.passes[used]).sum()
        fish = catches.first[used].sum() / p
        return FirstProbability(
            float(p), p * (1 - p) / fish + (p * left_se / fish) ** 2
        )

    def _borrowed_estimates(
        self, catches: RemovalCatches, borrowed: Flags
    ) -> tuple[Floats, Floats, Floats]:
        p, variance = self.first_probability
        fish, theta_mse = catches.handled[borrowed] / p, variance / p**4
        se = np.sqrt(single_catch_variance(fish, p, theta_mse, bias=theta_mse * p))
        return fish, se, fish * p * np.sqrt(theta_mse)

    def estimate(self, tallies: Tallies) -> SiteEstimates:
        sites, catches = super().estimate(tallies), self._summarize(tallies.values)
        fish = np.where(sites.borrowed, np.nan, sites.abundance)
        p = catches.first / fish
        variance = p * (1 - p) / fish + (p * sites.se / fish) ** 2
        p[sites.borrowed], variance[sites.borrowed] = self.first_probability
        sites.columns |= {"p_first": p, "p_first_se": np.sqrt(variance)}
        sites.statuses.add(
            ~sites.borrowed & ~catches.falls,
            Finding.doubt(
                "no_fall",
                "The catches after the first do not fall, so they say little about how "
                "many fish were left.",
            ),
        )
        return sites

    def log_likelihood(self, tallies: Tallies) -> tuple[float, float]:
        catches, p = self._summarize(tallies.values), self.first_probability.p
        later, _, passes, first = catches.packed[catches.informative].T
        share = p / (p + (1 - p) * caught_at_all(self.shared.p, passes))
        first_or_later = np.sum(xlogy(first, share) + xlog1py(later, -share))
        total = catches.log_likelihood(self.shared.p) + first_or_later
        return total, np.sum(first + later)

    def _profile_limits(
        self, catches: RemovalCatches, level: float, *, inflate: bool
    ) -> Floats:
        low, high = super()._profile_limits(catches, level, inflate=inflate)
        # With no later catch, later passes may not have worked at all.
        high[(catches.total == 0) & catches.informative] = np.inf
        return np.array([low, high])

    def borrowed_limits(self, level: float, method: str, *, summed: bool) -> Limits:
        p, variance = self.first_probability
        # The odds of being missed have normal limits on the log scale.
        log_odds_se = np.sqrt(variance) / (p * (1 - p)) if p < 1 else 0.0
        with np.errstate(over="ignore"):
            factor = np.exp(normal_quantile(level) * np.nan_to_num(log_odds_se))
            odds, least, most = (1 - p) / p * np.array([1, 1 / factor, factor])
        if not self.shared.limits(level)[0] > 0:
            most = np.inf
        handled = self.sites.handled[self.sites.borrowed]
        by_site = np.outer([odds, least, most], np.ones(len(handled)))
        return limits_at_uncertain_odds(handled, by_site, level, summed)

    def pass_probabilities(self) -> Floats:
        later = np.nan_to_num(self.sites.columns["p"])[:, None]
        probability = np.where(np.isnan(self.tallies.values), np.nan, later)
        probability[:, 0] = self.sites.columns["p_first"]
        return probability

    def _expand_replicates(self, catches: RemovalCatches, count: int) -> Floats:
        p = _first_probabilities(catches, catches.pooled_probability(count))
        with np.errstate(divide="ignore", invalid="ignore"):  # with no first catch
            return catches.handled / p.repeat(len(self.sites.abundance))


def _first_probabilities(catches: RemovalCatches, later_p: Floats) -> Floats:
    """Return the first pass's capture probability in each equal block of sites.

    `later_p` has each block's probability in the later passes.
    """
    used = catches.informative.reshape(len(later_p), -1)
    first = np.sum(catches.first.reshape(used.shape), axis=1, where=used)
    if used[0].sum() == 1:
        return first / catches.estimate(Removal.CONTINUOUS)[catches.informative]
    seen = caught_at_all(later_p[:, None], catches.passes.reshape(used.shape))
    with np.errstate(divide="ignore", invalid="ignore"):  # where later_p is 0
        left = np.sum(catches.total.reshape(used.shape) / seen, axis=1, where=used)
        return np.where((later_p > 0) & (first > 0), first / (first + left), np.nan)
