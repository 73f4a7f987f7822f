"""Intervals, totals and checks for a fit whose rows are sites."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fishlearn._core._types import Flags, Floats
from fishlearn._utils._parameters import check_choice, check_whole
from fishlearn.base import (
    Check,
    Finding,
    Remedy,
    Status,
    Statuses,
    common_columns,
    site_check_table,
    unless_failed,
    upper_limit_check,
)
from fishlearn.counts._result import PLOTTED_LEVEL, Simulator, profile_grid
from fishlearn.counts._tables import Tallies
from fishlearn.inference import (
    BIASES_ADD_UP,
    USUAL_LEVEL,
    Estimate,
    Limits,
    Total,
    limits_of_sum,
    wald_limits,
    widen_to_estimate,
)

# The P value below which sites are taken to differ in capture probability.
_SITES_DIFFER = 0.01
# The intervals whose sum over sites is built from the sites' own. Others sum as Wald's.
_COMBINED_METHODS = ("auto", "profile", "exact")
_SITES_ARE_UNALIKE = Finding.doubt(
    "sites_differ",
    f"The sites differ in capture probability (P < {_SITES_DIFFER}), but this estimate "
    "takes it to be the same at them all.",
    Remedy.of(method="hierarchical"),
)
# The total of up to this many sites has a closed-form interval. With more, that form
# covers over 98% of the time, and the interval comes from draws.
_MOST_IN_CLOSED_FORM = 4
BORROWING = (
    "A site with a single catch borrowed the capture probability of the others. Its "
    "interval, and that of the total, allow for the error of that probability."
)


@dataclass(kw_only=True)
class SiteEstimates:
    """An estimate for each site.

    The `borrowed` sites use one capture probability. `shared_se` is the part of their
    standard error that comes from it, and so adds up over them. `source_se` is that
    part of the error of the other sites, from which it was learned. `columns` are the
    method's own in the summary. `usual_limits` are the default limits of each site by
    its own counts, if the statuses needed them.
    """

    handled: Floats
    abundance: Floats
    se: Floats
    statuses: Statuses
    borrowed: Flags
    shared_se: Floats
    source_se: Floats
    columns: dict[str, Floats]
    usual_limits: Floats | None = None

    def total_se(self) -> float:
        """Return the standard error of the sum, allowing for what the sites share."""
        own = np.sum(self.se**2 - self.shared_se**2)
        shared = self.shared_se.sum()
        return float(
            np.sqrt(max(own, 0) + shared * (shared + 2 * self.source_se.sum()))
        )


class SiteFit(ABC):
    """A `TallyFit` to any number of sites.

    A subclass learns the capture probability to share, and then calls this `__init__`.
    """

    interval_methods: tuple[str, ...]
    #: The bias that `site_biases` misses, in standard errors of a site.
    bias_per_se = 0.0

    def __init__(self, tallies: Tallies) -> None:
        self.tallies = tallies
        self.sites = sites = self.estimate(tallies)
        if sites.borrowed.any() and self.equal_probability_check().verdict == "fail":
            sites.statuses.add(sites.borrowed, _SITES_ARE_UNALIKE)
        self.handled = float(sites.handled.sum())
        self.abundance = float(sites.abundance.sum())
        self.se = sites.total_se()
        self.statuses = sites.statuses
        self.n_summed = int(np.sum(~sites.borrowed))
        self.n_draws = tallies.values.size

    @property
    def status(self) -> Status:
        """The status of the sum of the sites."""
        status = self.statuses.of_total(self.sites.abundance, self.tallies.rows)
        if self._is_summed_by_draws and self._usual_total.is_biased:
            return status.plus(BIASES_ADD_UP)
        return status

    @property
    def _is_summed_by_draws(self) -> bool:
        is_many = len(self.statuses) > _MOST_IN_CLOSED_FORM
        return is_many and not (self.sites.borrowed.all() or self.statuses.failed.any())

    @cached_property
    def _usual_total(self) -> Total:
        return self.by_site.total(USUAL_LEVEL, whole=True)

    @cached_property
    def by_site(self) -> Estimate:
        """The sites' estimates, in the form from which any sum of them is made."""
        sites, limits = self.sites, self.site_limits(USUAL_LEVEL, "auto")
        return Estimate.of(
            sites.abundance,
            handled=sites.handled,
            se=sites.se,
            low=limits[0],
            high=limits[1],
            bias=np.nan_to_num(
                np.add(*self.site_biases(limits)) + self.bias_per_se * sites.se
            ),
            borrowed_se=sites.shared_se,
            source_se=sites.source_se,
        )

    @staticmethod
    @abstractmethod
    def read(X: Any, y: Any = None, sample_weight: Any = None) -> Tallies:
        """Return the validated tallies of `X`, or those of the histories in `y`."""

    @abstractmethod
    def estimate(self, tallies: Tallies) -> SiteEstimates:
        """Return estimates for these sites, which may borrow from the fitted ones."""

    @abstractmethod
    def log_likelihood(self, tallies: Tallies) -> tuple[float, float]:
        """Return the conditional log-likelihood of these sites, and their fish."""

    @abstractmethod
    def own_limits(self, level: float, method: str) -> Floats:
        """Return the limits of each site by its own counts, with shape (2, sites)."""

    @abstractmethod
    def borrowed_limits(self, level: float, method: str, *, summed: bool) -> Limits:
        """Return the limits of each site that borrows, or those of their sum."""

    @abstractmethod
    def simulator(self, seed: int) -> Simulator:
        """Return a function that simulates surveys and estimates the total in each."""

    @abstractmethod
    def equal_probability_test(self) -> tuple[float, float]:
        """Return the chi-square and P value for one capture probability at all sites.

        Both are NaN unless two sites have data on it.
        """

    @abstractmethod
    def total_check(self) -> Check:
        """Return the method's own check, for all the sites that have an estimate."""

    @abstractmethod
    def site_checks(self) -> list[Check]:
        """Return the method's own check for each site."""

    def site_biases(self, limits: Floats) -> tuple[Floats, Floats]:
        """Return each site's bias in fish: from rounding, and from a small sample."""
        return np.zeros(len(self.statuses)), np.zeros(len(self.statuses))

    def site_limits(self, level: float, method: str) -> Floats:
        """Return the confidence limits of each site, with shape (2, sites)."""
        if method == "auto" and level == USUAL_LEVEL:
            return self._usual_limits.copy()
        return self._find_limits(level, method)

    @cached_property
    def _usual_limits(self) -> Floats:
        return self._find_limits(USUAL_LEVEL, "auto")

    def _find_limits(self, level: float, method: str) -> Floats:
        sites = self.sites
        if check_choice(method, "method", self.interval_methods) == "wald":
            return np.array(wald_limits(sites.abundance, sites.se, level))
        limits = self.own_limits(level, method)
        if sites.borrowed.any():
            limits[:, sites.borrowed] = self.borrowed_limits(
                level, method, summed=False
            )
        if method == "auto":
            return widen_to_estimate(limits, sites.abundance, sites.handled)
        return limits

    def confidence_interval(
        self, level: float, method: str = "auto"
    ) -> tuple[float, float]:
        """Return confidence limits for the sum of the sites."""
        if method == "auto" and self._is_summed_by_draws:
            if level == USUAL_LEVEL:
                return self._usual_total[2:4]
            return self.by_site.total(level, whole=True)[2:4]
        limits, sites = self.site_limits(level, method), self.sites
        total = sites.abundance.sum()
        if len(sites.abundance) == 1:
            low, high = limits[:, 0]
        elif sites.borrowed.all() and method != "wald":
            low, high = np.ravel(self.borrowed_limits(level, method, summed=True))
        elif method in _COMBINED_METHODS:
            low, high = limits_of_sum(
                sites.handled, sites.abundance, limits, self.se, level
            )
            if method == "auto":
                # The sites' small biases add up faster than their errors do.
                rounding, small_sample = self.site_biases(limits)
                low -= max(np.floor(np.nansum(rounding + small_sample)), 0)
                high += max(np.floor(-np.nansum(rounding)), 0)
        else:
            low, high = wald_limits(total, self.se, level)
        if method == "auto":
            low, high = widen_to_estimate([low, high], total, sites.handled.sum())
        return float(low), float(high)

    def method_columns(self, level: float, method: str) -> dict[str, Floats]:
        """Return the columns of the summary that follow the status."""
        return self.sites.columns

    def summary(self, level: float, method: str) -> pd.DataFrame:
        """Return the estimate and its interval, a row for each site."""
        sites, (low, high) = self.sites, self.site_limits(level, method)
        columns = common_columns(sites.handled, sites.abundance, sites.se, (low, high))
        columns |= self.method_columns(level, method)
        return pd.DataFrame(columns, index=self.tallies.rows)

    def check_site(self, site: int) -> int:
        """Return `site`, or raise if it is not the position of a fitted site."""
        return check_whole(site, "site", 0, len(self.tallies.rows) - 1)

    def profile_abundances(self, site: int) -> Floats:
        """Return the abundances at which to plot a site's profile likelihood."""
        sites, site = self.sites, self.check_site(site)
        too_little_data = sites.statuses.code[site] in ("incomplete", "too_few_passes")
        if sites.borrowed[site] or too_little_data:
            raise ValueError(f"Site {site} has no likelihood of its own to plot.")
        low, high = self.site_limits(PLOTTED_LEVEL, "auto")[:, site]
        return profile_grid(sites.handled[site], low, high)

    def equal_probability_check(self) -> Check:
        """Return the check that sites may borrow each other's capture probability."""
        return Check.from_test(
            "equal capture probability at all sites",
            *self.equal_probability_test(),
            if_failed="The sites differ in capture probability. An estimate that "
            "borrows it is too low where fish are harder to catch, and too high where "
            "they are easier. Next time, fish every site at least twice.",
            remedies=[Remedy.of(method="hierarchical")],
            if_untestable="The test needs two sites that each show their own capture "
            "probability.",
            significance=_SITES_DIFFER,
        )

    def checks(self) -> list[Check]:
        """Return the checks for all the sites together."""
        checks = [self.total_check()]
        if self.sites.borrowed.any():
            checks.append(self.equal_probability_check())
        return unless_failed(checks, failed=bool(self.sites.statuses.failed.all()))

    def checks_by_site(self) -> pd.DataFrame:
        """Return a row for each site and check."""
        borrowed, failed = self.sites.borrowed, self.sites.statuses.failed
        shared = [self.equal_probability_check()] if borrowed.any() else []
        _, high = self.site_limits(USUAL_LEVEL, "auto")
        rows = []
        for site, own in enumerate(self.site_checks()):
            bounded = upper_limit_check(high[site])
            for check in [own, *shared, bounded] if borrowed[site] else [own, bounded]:
                rows.append(
                    (site, Check.untestable(check.check) if failed[site] else check)
                )
        return site_check_table(rows)
