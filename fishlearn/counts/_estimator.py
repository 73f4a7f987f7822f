"""What the estimators for tallies share. Each hands the statistics to its `result_`."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from fishlearn._core._types import Flags, Floats
from fishlearn._utils._parameters import check_flag, check_level
from fishlearn.base import AbundanceEstimator, Check, DataError, RandomState, mean_score
from fishlearn.counts._result import TallyFit
from fishlearn.counts._sites import SiteFit
from fishlearn.inference import BootstrapResult, Run

# A replicate of tallies is so cheap that it takes this many to make a chunk of work.
_REPLICATES_IN_CHUNK = 4096


class TallyEstimator(AbundanceEstimator):
    """An estimator of abundance from counts of fish."""

    result_: TallyFit

    def confidence_interval(
        self, level: float = 0.95, method: str = "auto"
    ) -> tuple[float, float]:
        """Return confidence limits for abundance, summed over any sites.

        Parameters
        ----------
        level : float, default=0.95
        method : str, default="auto"
            Interval method: "auto", "profile", "wald", or another that the estimator's
            description names.
        """
        check_is_fitted(self)
        return self.result_.confidence_interval(check_level(level), method)

    def summary(self, level: float = 0.95, method: str = "auto") -> pd.DataFrame:
        """Return the estimate, its interval and its status, a row for each site."""
        check_is_fitted(self)
        table = self.result_.summary(check_level(level), method)
        statuses = self._row_statuses().columns()
        for position, name in enumerate(statuses, list(table).index("high") + 1):
            table.insert(position, name, statuses[name])
        return table

    def bootstrap(
        self,
        n_resamples: int = 1000,
        *,
        random_state: RandomState = None,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> BootstrapResult:
        """Simulate surveys from the fit, and estimate total abundance from each.

        Parameters
        ----------
        n_resamples : int, default=1000
        random_state : int or NumPy generator, optional
            One seed gives one result, whatever `n_jobs` is.
        n_jobs : int, optional
            Threads; -1 for all the processors.
        progress : bool, default=False
            Show a progress bar on standard error.
        """
        check_is_fitted(self)
        run = Run.checked(n_resamples, random_state, n_jobs, progress)
        fit = self.result_
        if np.isnan(fit.abundance):
            return BootstrapResult(np.full(run.n_resamples, np.nan), fit.handled)
        totals = run.collect(fit.simulator(run.seed), fit.n_draws, _REPLICATES_IN_CHUNK)
        bias = 0.0
        if fit.n_summed > 1 and not np.isnan(totals).all():
            bias = float(np.nanmedian(totals)) - fit.abundance
        return BootstrapResult(
            totals, fit.handled, bias=bias, model_interval=fit.confidence_interval
        )

    def _method_checks(self) -> list[Check]:
        return self.result_.checks()


class SitesMixin:
    """The methods of an estimator whose rows are sites."""

    fits_sites_together = True
    result_: SiteFit
    borrowed_: Flags

    def predict(self, X: ArrayLike | pd.DataFrame) -> Floats:
        """Return abundance at each site, a row of tallies in `X`.

        A site with only a first catch borrows the capture probability learned in
        ``fit``, as every site does if they were pooled.
        """
        check_is_fitted(self)
        tallies = self.result_.read(X)
        sites = self.result_.estimate(tallies)
        sites.statuses.warn_of_failures(tallies.rows)
        return sites.abundance

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Return the mean log-probability of when each fish was caught, given that it
        was, at the capture probability learned in ``fit``. Higher is better.

        The data are tallies or capture histories, as for ``fit``.
        """
        check_is_fitted(self)
        tallies = self.result_.read(X, y, sample_weight)
        total, n_fish = self.result_.log_likelihood(tallies)
        if n_fish == 0:
            raise DataError("X has no fish from a site with two samples or more.")
        return float(total / n_fish) if y is None else mean_score(total, n_fish, np.inf)

    def check_assumptions(self, *, by_site: bool = False) -> pd.DataFrame:
        """Test what the counts can show of the method's assumptions.

        Parameters
        ----------
        by_site : bool, default=False
            Check each site, in place of all the sites together.

        Returns
        -------
        DataFrame
            A row for each ``check``, with its ``statistic``, ``pvalue``, ``verdict``
            (``"pass"``, ``"fail"`` or ``"untestable"``) and ``advice``. With `by_site`,
            a first column ``site`` gives the site's position, counted from 0.
        """
        check_is_fitted(self)
        if check_flag(by_site, "by_site"):
            return self.result_.checks_by_site()
        return super().check_assumptions()  # type: ignore[misc]
