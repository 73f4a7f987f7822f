"""The record of a hierarchical removal: its draws, its statuses and its checks."""

from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import chdtrc, gammaln, logsumexp

from fishlearn._core._types import Floats
from fishlearn._utils._parameters import check_choice
from fishlearn._utils._row_numbers import one_of_each
from fishlearn.base import (
    Check,
    DataError,
    Finding,
    Remedy,
    Statuses,
    common_columns,
    site_check_table,
    upper_limit_check,
    width_findings,
)
from fishlearn.counts._result import Simulator
from fishlearn.counts.removal._fit import INCOMPLETE, NOT_FISHED
from fishlearn.counts.removal.hierarchical._posterior import (
    FIRST_PASS,
    Programme,
    SiteDraws,
)
from fishlearn.counts.removal.hierarchical._sites import SiteReader, Sites
from fishlearn.inference import (
    USUAL_LEVEL,
    Estimate,
    Mode,
    Posterior,
    credible_limits,
    ordered_limits,
    robust_sd,
    wald_limits,
)

# The total is weak if its upper 95% limit is over this many times it.
WIDEST_TOTAL = 3
_CHECK = "constant capture probability"
_FALLS = "Capture probability changes after the first pass"
_RESTS_ON_PRIOR = Finding.doubt(
    "prior",
    "The catches say little about capture probability, so the upper limit rests on the "
    "prior. Make more passes at some sites.",
)
_POOR_INTEGRATION = Finding.doubt(
    "poor_integration",
    "The integration over the posterior was poor, so the limits are rough. Use fewer "
    "covariates.",
)


class HierarchicalFit:
    """A `TallyFit` whose numbers are summaries of joint posterior draws."""

    n_summed = 1

    def __init__(
        self, reader: SiteReader, sites: Sites, first_pass: bool | str, prior: str
    ) -> None:
        self.reader, self.sites, self.first_pass = reader, sites, first_pass
        self.statuses = statuses = _first_statuses(sites, first_pass is True)
        self.programme: Programme | None = None
        self.posterior: Posterior | None = None
        self.statistic, self.first_pass_probability = np.nan, 0.0
        if not statuses.failed.all():
            distinct, which = sites.arrays.take(~statuses.failed).distinct()
            self.programme = Programme(
                distinct, np.bincount(which).astype(float), prior
            )
            self.posterior = self._integrate(self.programme)
        if self.posterior is None:
            statuses.fail(~statuses.failed, "not_converged", "The fit did not settle.")
        self.draws, self._stand_in = self.draw(sites, ~statuses.failed)
        self.handled, self.n_draws = float(sites.handled.sum()), 1
        self.totals = self.handled + self.draws.uncaught.sum(axis=1)
        self.abundance = float(credible_limits(self.totals, 0)[0])
        self.se = float(robust_sd(self.totals))
        if self.posterior is not None:
            self._assess(self.posterior)
        self.status = statuses.of_total(self.by_site.value, sites.tallies.rows)

    def _integrate(self, programme: Programme) -> Posterior | None:
        if (constant := programme.mode(first_pass=False)) is None:
            return None
        modes: dict[bool, Mode] = {False: constant}
        if _shows_first_pass(self.sites):
            if (changing := programme.mode(True, constant.point)) is None:
                return None
            effect = changing.point[FIRST_PASS]
            self.statistic = (
                effect**2 / np.linalg.inv(changing.information)[FIRST_PASS, FIRST_PASS]
            )
            if self.first_pass is True:
                modes = {}
            if self.first_pass is not False:
                modes[True] = changing
        posterior = programme.integrate(modes)
        if posterior is not None and True in modes:
            with_effect = posterior.component == len(modes) - 1
            self.first_pass_probability = float(posterior.weights[with_effect].sum())
        return posterior

    def draw(self, sites: Sites, usable: np.ndarray) -> tuple[SiteDraws, np.ndarray]:
        """Return draws, which are NaN if not `usable`, and the site that sums up each.

        Sites that are alike are summed up by one of them, and so get one estimate.
        """
        stand_in = np.arange(len(usable))
        if self.programme is None or self.posterior is None or not usable.any():
            return SiteDraws(*np.full((2, 1, len(usable)), np.nan)), stand_in
        rows = np.flatnonzero(usable)
        _, which = sites.arrays.take(rows).distinct()
        # Sorted, so that the order of the rows is immaterial.
        order = np.argsort(which, kind="stable")
        own = self.programme.draw(sites.arrays.take(rows[order]), self.posterior)
        draws = SiteDraws(*np.full((2, len(own.p), len(usable)), np.nan))
        draws.uncaught[:, rows[order]], draws.p[:, rows[order]] = own
        stand_in[rows] = rows[one_of_each(which)][which]
        return draws, stand_in

    def _assess(self, posterior: Posterior) -> None:
        statuses = self.statuses
        everywhere = ~statuses.failed
        known = self.sites.handled[everywhere].sum()
        totals = known + self.draws.uncaught[:, everywhere].sum(axis=1)
        high = credible_limits(totals, USUAL_LEVEL)[1]
        if width_findings(np.median(totals), float(high), WIDEST_TOTAL):
            statuses.add(everywhere, _RESTS_ON_PRIOR)
        if posterior.is_poor:
            statuses.add(everywhere, _POOR_INTEGRATION)
        if self.first_pass is False and self.first_pass_check().verdict == "fail":
            statuses.add(everywhere, self.first_pass_check().as_doubt())
        statuses.judge_width(self.by_site.value, self.by_site.high)
        if self.first_pass_probability > 0.5:
            statuses.add(
                everywhere,
                Finding.note(
                    "first_pass", f"{_FALLS}, and the estimate allows for it."
                ),
            )
        statuses.add(
            self.sites.passes == 1,
            Finding.note(
                "borrowed",
                "This single catch takes its capture probability from the other sites.",
            ),
        )

    @cached_property
    def abundance_draws(self) -> Floats:
        """Joint draws, of shape (n_draws, n_sites)."""
        return self.sites.handled + self.draws.uncaught

    @cached_property
    def by_site(self) -> Estimate:
        """The sites' estimates, in the form from which any sum of them is made."""
        abundance, (low, high) = self._site_estimates(USUAL_LEVEL)
        se = robust_sd(self._ordered)[self._stand_in]
        handled, draws = self.sites.handled, self.abundance_draws
        return Estimate.of(abundance, draws, handled=handled, se=se, low=low, high=high)

    @cached_property
    def _ordered(self) -> Floats:
        return _sort_draws(self.abundance_draws)

    def _site_estimates(self, level: float) -> tuple[Floats, Floats]:
        limits = np.array(ordered_limits(self._ordered, level))[:, self._stand_in]
        return ordered_limits(self._ordered, 0)[0][self._stand_in], limits

    def confidence_interval(
        self, level: float, method: str = "auto"
    ) -> tuple[float, float]:
        if check_choice(method, "method", ("auto", "wald")) == "wald":
            low, high = wald_limits(self.abundance, self.se, level)
        else:
            low, high = credible_limits(self.totals, level)
        return float(low), float(high)

    def summary(self, level: float, method: str) -> pd.DataFrame:
        (abundance, (low, high)), same = self._site_estimates(level), self._stand_in
        se, p = self.by_site.se, _sort_draws(self.draws.p)
        if check_choice(method, "method", ("auto", "wald")) == "wald":
            low, high = wald_limits(abundance, se, level)
        p_low, p_high = ordered_limits(p, level)
        columns = common_columns(self.sites.handled, abundance, se, (low, high))
        columns |= {
            "passes": self.sites.passes.astype(np.int64),
            "p": ordered_limits(p, 0)[0][same],
            "p_se": p.std(axis=0)[same],
            "p_low": p_low[same],
            "p_high": p_high[same],
        }
        return pd.DataFrame(columns, index=self.sites.tallies.rows)

    def simulator(self, seed: int) -> Simulator:
        return lambda first, count: np.random.default_rng([seed, first]).choice(
            self.totals, count
        )

    def predict(self, sites: Sites) -> Floats:
        statuses = Statuses(len(sites.incomplete))
        statuses.fail(sites.incomplete, "incomplete", INCOMPLETE)
        if self.programme is not None and self.programme.prior == "reciprocal":
            statuses.fail(sites.passes == 0, "too_few_passes", NOT_FISHED)
        statuses.warn_of_failures(sites.tallies.rows)
        draws, stand_in = self.draw(sites, ~statuses.failed)
        return sites.handled + credible_limits(draws.uncaught, 0)[0][stand_in]

    def score(self, sites: Sites) -> float:
        """Return the mean log-probability of the catches of each of these sites."""
        usable = ~sites.incomplete & (sites.passes > 0)
        if not usable.any():
            raise DataError("X has no site whose passes are complete.")
        if self.programme is None or self.posterior is None:
            return -np.inf
        points = self.posterior.coef[self.posterior.resample()[4::8]]
        by_point = self.programme.by_site(sites.arrays.take(usable), points)[0]
        factorials = np.nansum(gammaln(sites.tallies.values[usable] + 1), axis=1)
        return float(
            np.mean(logsumexp(by_point, axis=0, b=1 / len(points)) - factorials)
        )

    def first_pass_check(self) -> Check:
        return Check.from_test(
            _CHECK,
            self.statistic,
            chdtrc(1, self.statistic),
            if_failed=f"{_FALLS}. If it falls, an estimate that ignores this is too "
            "low." + ("" if self.first_pass is False else " This one allows for it."),
            remedies=[Remedy.of(first_pass="auto")] if self.first_pass is False else [],
            if_untestable="The test needs sites with three passes, and a catch after "
            "the first.",
        )

    def checks(self) -> list[Check]:
        return [self.first_pass_check()]

    def checks_by_site(self) -> pd.DataFrame:
        shared = self.first_pass_check()
        return site_check_table(
            [
                (site, check)
                for site, high in enumerate(self.by_site.high)
                for check in (shared, upper_limit_check(high))
            ]
        )


def _sort_draws(draws: Floats) -> Floats:
    """Sort each site's draws, which is quicker along rows."""
    by_site = draws.T.copy()
    by_site.sort(axis=1)
    return by_site.T


def _shows_first_pass(sites: Sites) -> bool:
    later = sites.arrays.counts[:, 1]
    return bool(np.any((sites.passes > 2) & (later > 0) & ~sites.incomplete))


def _first_statuses(sites: Sites, needs_three: bool) -> Statuses:
    """Return the statuses that the catches alone decide."""
    statuses, passes = Statuses(len(sites.incomplete)), sites.passes
    statuses.fail(sites.incomplete, "incomplete", INCOMPLETE)
    statuses.fail(passes == 0, "too_few_passes", NOT_FISHED)
    left = ~statuses.failed
    if not np.any(left & (passes >= (3 if needs_three else 2))):
        statuses.fail(
            left,
            "too_few_passes",
            "first_pass=True needs a site with three passes."
            if needs_three
            else "No site has two passes, so nothing shows capture probability.",
        )
    if not np.any(left & (passes > 1) & (sites.handled > 0)):
        statuses.fail(
            left,
            "no_catch",
            "No site with two passes caught a fish, so nothing shows capture "
            "probability.",
        )
    return statuses
