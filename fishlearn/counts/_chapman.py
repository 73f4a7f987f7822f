"""Abundance from one marking sample and one recapture sample."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import xlogy
from scipy.stats import chi2_contingency

from fishlearn._core._draws import draw_surveys
from fishlearn._core._types import Flags, Floats
from fishlearn.base import _intervals
from fishlearn.base._chapman import (
    chapman,
    chapman_variance,
    history_chances,
    profile_limits,
)
from fishlearn.base._statuses import Statuses
from fishlearn.base._validation import check_choice, check_flag
from fishlearn.counts import _recapture_limits
from fishlearn.counts._recapture_limits import ADEQUATE_RECAPTURES, FEW_RECAPTURES
from fishlearn.counts._sites import SiteEstimator, Sites
from fishlearn.counts._tables import NEEDED, Tallies, read_columns

FORMS = ("chapman", "petersen", "ricker", "bailey")


def _abundance(form: str, marked: Floats, caught: Floats, recaptured: Floats) -> Floats:
    if form == "chapman":
        return chapman(marked, caught, recaptured)
    if form == "petersen":
        with np.errstate(all="ignore"):
            return marked * caught / recaptured
    return (marked + (form == "ricker")) * (caught + 1) / (recaptured + 1)


def _variance(form: str, marked: Floats, caught: Floats, recaptured: Floats) -> Floats:
    if form == "chapman":
        return chapman_variance(marked, caught, recaptured)
    add = form != "petersen"
    with np.errstate(all="ignore"):
        relative = (caught - recaptured) / ((caught + add) * (recaptured + 2 * add))
        variance = _abundance(form, marked, caught, recaptured) ** 2 * relative
    return np.where(np.isinf(variance), np.nan, variance)


def _estimate(form: str, counts: Floats) -> Floats:
    """NaN without a catch in each sample, or where the formula is infinite."""
    abundance = _abundance(form, *counts)
    return np.where(
        (counts[0] * counts[1] > 0) & np.isfinite(abundance), abundance, np.nan
    )


class ChapmanEstimator(SiteEstimator):
    """Mark-recapture abundance from two samples, with no correction for size.

    A row of `X` is a site or size group: ``marked, caught, recaptured``. `caught` is
    all of the second sample, recaptures included. Abundance is of the fish alive when
    the marked ones were released; add any that died at marking.

    The default interval is the profile of the hypergeometric likelihood, widened if
    need be to take in the estimate. The other methods are ``"profile"``, ``"exact"``
    and ``"wald"``, and FSA's ``"binomial"`` (Wilson's), ``"binomial-exact"``,
    ``"poisson"``, ``"normal"`` and ``"hypergeometric"``. With FSA's methods, the
    interval of a sum of rows is Wald's.

    Parameters
    ----------
    method : {"chapman", "petersen", "ricker", "bailey"}, default="chapman"
    pool : bool, default=False
        Give all the rows the same capture probabilities. The estimate from their summed
        counts is divided among them as the fish handled are.

    Attributes
    ----------
    abundance_, abundance_se_ : float
        Summed over the rows; NaN if any has no estimate.
    capture_probability_ : float
        In the first sample, for the rows together. A row with only `marked` borrows it.
    status_, message_ : str
        The worst of the rows'. Fewer than seven recaptures are ``"weak"``.

    Examples
    --------
    >>> round(ChapmanEstimator().fit([418, 485, 198]).abundance_, 1)
    1022.3
    """

    _INTERVALS = (
        *("auto", "profile", "exact", "wald"),
        *("binomial", "binomial-exact", "poisson", "normal", "hypergeometric"),
    )

    def __init__(self, *, method: str = "chapman", pool: bool = False) -> None:
        self.method = method
        self.pool = pool

    def _read(self, X: Any) -> Tallies:
        tallies = read_columns(X, ("marked", "caught", "recaptured")).check_counts()
        marked, caught, recaptured = tallies.values.T
        blank = np.isnan(tallies.values)
        blank[:, 1:] &= ~blank[:, 1:].all(axis=1, keepdims=True)
        tallies.refuse(blank, NEEDED)
        tallies.refuse_in(
            2,
            recaptured > marked,
            "more than were marked. Check the order: marked, caught, recaptured.",
        )
        tallies.refuse_in(
            2,
            recaptured > caught,
            "more than were caught. Count the recaptures among the fish caught.",
        )
        return tallies

    def _stands_alone(self, X: Any) -> Flags:
        return ~np.isnan(self._read(X).values[:, 1]) & (
            not check_flag(self.pool, "pool")
        )

    def _learn(self, tallies: Tallies) -> None:
        self._form = check_choice(self.method, "method", FORMS)
        self._pool = check_flag(self.pool, "pool")
        self._pooled = tallies.values[~np.isnan(tallies.values[:, 1])].sum(axis=0)
        self._pooled_fish = _estimate(self._form, self._pooled)
        self.capture_probability_ = float(self._pooled[0] / self._pooled_fish)

    def _seen(self, pooled: Floats, single: Flags) -> Floats:
        """The pooled fish that were caught as those of each row could be."""
        return np.where(single, pooled[0], pooled[0] + pooled[1] - pooled[2])

    def _estimate(self, tallies: Tallies) -> Sites:
        counts = tallies.values.T
        single = np.isnan(counts[1])
        sharing = single | self._pool
        handled = np.where(single, counts[0], counts[0] + counts[1] - counts[2])
        fish, variance = self._pooled_fish, _variance(self._form, *self._pooled)
        with np.errstate(all="ignore"):
            seen = self._seen(self._pooled, single)
            share = np.where(sharing, handled / seen, 0)
            # A pooled row's own catch is part of the pooled estimate's error.
            own = (
                share
                * np.where(single, 1, np.abs(1 - share))
                * fish
                * np.maximum(fish / seen - 1, 0)
            )
            shared_se = np.where(sharing, share * np.sqrt(variance), 0)
            abundance = np.where(sharing, share * fish, _estimate(self._form, counts))
            se = np.sqrt(
                np.where(sharing, shared_se**2 + own, _variance(self._form, *counts))
            )
        source_se = 0.0 if self._pool else float(np.nan_to_num(np.sqrt(variance)))
        judged = np.where(sharing, self._pooled[:, None], counts)
        statuses = _judge(judged, single, abundance, handled)
        se[statuses.failed] = np.nan
        columns = {
            name: column if single.any() else column.astype(np.int64)
            for name, column in zip(tallies.names, counts, strict=True)
        }
        return Sites(
            tallies,
            handled,
            abundance,
            se,
            statuses,
            sharing,
            shared_se,
            source_se,
            columns,
        )

    def fit(self, X: Any, y: None = None) -> "ChapmanEstimator":
        """Estimate abundance at each site: a row of `X`, or all of a flat list."""
        super().fit(X)
        if self._pool and not np.isnan(self._sites.tallies.values).any():
            variance = _variance(self._form, *self._pooled) + 0 * self.abundance_
            self.abundance_se_ = float(np.sqrt(variance))
        return self

    def _limits_of(
        self, counts: Floats, level: float, method: str
    ) -> _intervals.Limits:
        form, (marked, caught, recaptured) = self._form, counts
        if method in ("auto", "profile"):
            return profile_limits(counts.T[:, None], level)
        if method in ("exact", "hypergeometric"):
            low, high = _recapture_limits.hypergeometric_limits(counts, level)
            return low, high + (method == "hypergeometric")  # FSA stops one fish later
        with np.errstate(all="ignore"):
            if method == "normal" and form != "petersen":
                se = np.sqrt(_variance(form, *counts))
                return _intervals.wald(_abundance(form, *counts), se, level)
            if method == "poisson":
                few, many = _recapture_limits.poisson_limits(recaptured, level)
            else:
                add = form != "petersen"
                shares = _share_limits(
                    counts + np.array([[0], [add], [add]]), level, method
                )
                few, many = (caught + add) * np.array(shares) - add
            return _abundance(form, marked, caught, many), _abundance(
                form, marked, caught, few
            )

    def _own_limits(self, level: float, method: str) -> _intervals.Limits:
        return self._limits_of(
            np.nan_to_num(self._sites.tallies.values).T, level, method
        )

    def _shared_limits(
        self, level: float, method: str, summed: bool
    ) -> _intervals.Limits:
        sites = self._sites
        single = np.isnan(sites.tallies.values[sites.sharing, 1])
        low, high = self._limits_of(self._pooled[:, None], level, method)
        if (summed or len(single) == 1) and not single.any():
            return low, high
        with np.errstate(all="ignore"):
            fish = np.array([[self._pooled_fish], low, high])
            odds = np.maximum(fish / self._seen(self._pooled, single) - 1, 0)
        return _intervals.at_uncertain_odds(
            sites.handled[sites.sharing], odds, level, summed
        )

    def _alike_pvalue(self) -> float:
        marked, caught, both = self._sites.tallies.values.T
        fish = np.array([marked - both, caught - both, both])
        fish = fish[:, fish.sum(axis=0) > 0]  # false for a row with only `marked`
        fish = fish[fish.any(axis=1)]
        return float(chi2_contingency(fish).pvalue) if fish.size else np.nan

    def _log_likelihood(self, tallies: Tallies) -> tuple[float, float]:
        marked, caught, both = tallies.values[~np.isnan(tallies.values[:, 1])].sum(
            axis=0
        )
        chances = history_chances(*np.minimum(self._pooled[:2] / self._pooled_fish, 1))
        fish = np.array([marked - both, caught - both, both])
        return xlogy(fish, chances / chances.sum()).sum(), fish.sum()

    def _replicator(self) -> tuple[Callable[[int, int, int], Floats], int]:
        sites = self._sites
        single = np.isnan(sites.tallies.values[:, 1])
        fish = np.maximum(sites.abundance, sites.handled)
        with np.errstate(all="ignore"):
            shared = np.minimum(self._pooled[:2, None] / self._pooled_fish, 1)
            first, second = np.where(
                sites.sharing, shared, sites.tallies.values.T[:2] / fish
            )
        chances = history_chances(first, np.where(single, 0, second))

        def replicate(seed: int, start: int, count: int) -> Floats:
            counts = np.empty((3, count, len(fish)))
            draw_surveys(fish, chances, seed, start, counts)
            pooled = counts[..., ~single].sum(axis=2, keepdims=True)
            with np.errstate(all="ignore"):
                share = (counts[0] + counts[1] - counts[2]) / self._seen(pooled, single)
            shared = share * _estimate(self._form, pooled)
            return np.where(sites.sharing, shared, _estimate(self._form, counts)).sum(
                axis=1
            )

        return replicate, len(fish)


def _share_limits(counts: Floats, level: float, method: str) -> _intervals.Limits:
    """For the marked share of the second sample."""
    marked, caught, recaptured = counts
    share = recaptured / caught
    if method == "binomial":
        return _intervals.wilson(share, caught, level)
    if method == "binomial-exact":
        return _recapture_limits.clopper_pearson(recaptured, caught, level)
    # Seber's (1982) normal interval, with the continuity correction as FSA adds it.
    se = np.sqrt((1 - recaptured / marked) * share * (1 - share) / (caught - 1))
    low, high = _intervals.wald(share + 0.5 / caught, se, level)
    return np.maximum(low, 0), high


def _judge(
    counts: Floats, single: Flags, abundance: Floats, handled: Floats
) -> Statuses:
    statuses, unknown = Statuses(len(handled)), np.isnan(abundance)
    statuses.fail(
        unknown & single,
        "too_few_passes",
        "There is no second sample, and no other row to borrow capture probability "
        "from.",
    )
    statuses.fail(
        counts[0] * counts[1] == 0, "no_catch", "One of the two samples has no fish."
    )
    statuses.fail(
        unknown,
        "no_recaptures",
        "No marked fish was recaptured, so the data put no upper limit on abundance.",
    )
    statuses.doubt(
        counts[2] == 0,
        "No marked fish was recaptured, so there is no upper limit and the formula's "
        "value means little. Report the lower limit.",
    )
    statuses.doubt((counts[2] > 0) & (counts[2] < ADEQUATE_RECAPTURES), FEW_RECAPTURES)
    statuses.doubt(
        abundance < handled * (1 - 1e-12), "The estimate is below the fish handled."
    )
    statuses.note(
        single, "This single catch borrows the capture probability of the other rows."
    )
    return statuses
