"""Removal at many thin sites, which borrow strength from each other."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit
from sklearn.utils.validation import check_is_fitted

from fishlearn._core._types import Floats
from fishlearn._utils._parameters import check_choice, check_flag
from fishlearn.base import CLOSED, RandomState, Source
from fishlearn.counts._estimator import TallyEstimator
from fishlearn.counts.removal.hierarchical._fit import WIDEST_TOTAL, HierarchicalFit
from fishlearn.counts.removal.hierarchical._posterior import (
    FIRST_PASS,
    FIRST_PASS_CHANCE,
    LEVEL,
    site_deviation,
)
from fishlearn.counts.removal.hierarchical._sites import SiteReader
from fishlearn.inference import BootstrapResult

_PRIORS = {
    "linked": "negative binomial, with a mean that could depend on that probability",
    "independent": "negative binomial, and independent of that probability",
    "reciprocal": "given the prior 1 / N",
}


class HierarchicalRemoval(TallyEstimator):
    """Estimate abundance at many removal sites, which borrow from each other.

    A row of `X` is a site's catch on each pass, and a trailing NaN is a pass not made.
    Thin, empty and single-pass sites all get an estimate and a finite interval. The
    estimates are posterior medians, and ``fit`` gives the same ones every time.

    Parameters
    ----------
    covariates : list of str, default=()
        Columns of `X` that may bear on capture probability. Text is a factor.
    size : str, optional
        The column of each site's area or length, in any unit.
    first_pass : {"auto", True, False}, default="auto"
        Whether capture probability changes after the first pass, by the same amount at
        every site. ``"auto"`` averages the two models by their posterior probability.
    abundance_covariates : list of str, default=()
        Columns that may bear on density, such as the year. Without them, thin sites
        are drawn towards the mean of all.
    prior : {"linked", "independent", "reciprocal"}, default="linked"
        That of a site's abundance. The first two are negative binomial, and
        ``"linked"`` lets crowded sites be fished less well, or better. ``"reciprocal"``
        is 1 / N, which draws no site towards the others but is too high with many
        single passes.

    Attributes
    ----------
    abundance_, abundance_se_ : float
        The posterior median and standard deviation of the total. That median is usually
        a little above the sum of the sites' medians. If a far tail sets the standard
        deviation, it is replaced by the one that the 95% interval implies.
    capture_probability_, capture_probability_se_ : float
        On the first pass at a typical site.
    site_deviation_ : float
        The standard deviation between sites of the logit of capture probability.
    coef_ : Series
        The posterior means on the logit scale, for standardized covariates.
    first_pass_effect_ : float
        The change in the logit after the first pass.
    first_pass_probability_ : float
        The posterior probability that there is such a change.
    borrowed_ : ndarray of bool, shape (n_sites,)
        All True.
    status_, message_ : str

    See Also
    --------
    ZippinRemoval : Each site alone.
    BayesianHuggins : With `strata`, for fish that were measured.

    References
    ----------
    Dorazio, R. M., H. L. Jelks and F. Jordan. 2005. Improving removal-based estimates
    of abundance by sampling a population of spatially distinct subpopulations.
    Biometrics 61:1093-1101.

    Examples
    --------
    >>> catches = [[12, 5, 2], [4, 3, 3], [0, 0, 0], [31, 14, 5], [9, None, None]]
    >>> model = HierarchicalRemoval().fit(catches)
    >>> model.summary()[["handled", "abundance", "low", "high", "status"]]
       handled  abundance   low  high status
    0       19       21.0  19.0  32.0     ok
    1       10       12.0  10.0  25.0     ok
    2        0        0.0   0.0   3.0     ok
    3       50       55.0  50.0  71.0     ok
    4        9       18.0  10.0  42.0     ok
    """

    method_name = "hierarchical"
    takes = ("removal", "histories")
    fits_sites_together = True
    assumptions = (
        CLOSED,
        "Within a site, all the fish were equally easy to catch, and every pass had "
        "the same effort.",
        "The sites with several passes are typical of those with one.",
    )
    sources = (Source.DORAZIO,)
    _widest = WIDEST_TOTAL
    result_: HierarchicalFit

    def __init__(
        self,
        *,
        covariates: Sequence[str] = (),
        size: str | None = None,
        first_pass: bool | str = "auto",
        abundance_covariates: Sequence[str] = (),
        prior: str = "linked",
    ) -> None:
        self.covariates = covariates
        self.size = size
        self.first_pass = first_pass
        self.abundance_covariates = abundance_covariates
        self.prior = prior

    def fit(
        self, X: Any, y: Any = None, sample_weight: Any = None
    ) -> "HierarchicalRemoval":
        """Find the posterior, from a row of `X` for each site.

        If `y` holds capture histories, they are tallied as one site.
        """
        first_pass: bool | str = "auto"
        if not (isinstance(self.first_pass, str) and self.first_pass == "auto"):
            first_pass = check_flag(self.first_pass, "first_pass, unless 'auto',")
        prior = check_choice(self.prior, "prior", _PRIORS)
        names = _names(self.covariates), _names(self.abundance_covariates)
        reader = SiteReader.learn(X, *names, self.size)
        sites = reader.read(X, y, sample_weight)
        fit = self.result_ = HierarchicalFit(reader, sites, first_pass, prior)
        points = np.full((1, LEVEL + len(reader.names)), np.nan)
        if fit.posterior is not None:
            points = fit.posterior.coef[fit.posterior.resample()]
        self.coef_ = pd.Series(
            points[:, LEVEL : LEVEL + len(reader.names)].mean(axis=0), reader.names
        )
        self.capture_probability_ = float(np.median(expit(points[:, LEVEL])))
        self.capture_probability_se_ = float(expit(points[:, LEVEL]).std())
        self.site_deviation_ = (
            np.nan
            if fit.posterior is None
            else float(np.median(site_deviation(points)))
        )
        self.first_pass_probability_ = fit.first_pass_probability
        effect = points[:, FIRST_PASS].mean()
        self.first_pass_effect_ = float(effect) if fit.first_pass_probability else 0.0
        self.borrowed_ = np.ones(len(sites.incomplete), dtype=bool)
        self.n_features_in_ = (
            X.shape[1]
            if np.ndim(X) == 2 and hasattr(X, "shape")
            else len(sites.tallies.names)
        )
        self._set_estimate(fit.abundance, fit.se, fit.status)
        return self

    def predict(self, X: Any) -> Floats:
        """Return abundance at new sites, given their catches.

        A site whose passes are all NaN gets what its size and covariates suggest.
        """
        check_is_fitted(self)
        return self.result_.predict(self.result_.reader.read(X))

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """Return the mean log-probability of new sites' catches. Higher is better."""
        check_is_fitted(self)
        return self.result_.score(self.result_.reader.read(X, y, sample_weight))

    def site_draws(self) -> Floats:
        """Return joint posterior draws of abundance, of shape (n_draws, n_sites).

        Sum each draw over some sites to get the posterior of their total.
        """
        check_is_fitted(self)
        return self.result_.abundance_draws.copy()

    def bootstrap(
        self,
        n_resamples: int = 1000,
        *,
        random_state: RandomState = None,
        n_jobs: int | None = None,
        progress: bool = False,
    ) -> BootstrapResult:
        """Return draws of total abundance from the posterior."""
        draws = super().bootstrap(
            n_resamples, random_state=random_state, n_jobs=n_jobs, progress=progress
        )
        draws.is_posterior = True
        return draws

    def check_assumptions(self, *, by_site: bool = False) -> pd.DataFrame:
        """Test whether capture probability changes after the first pass.

        The table is as in :meth:`ZippinRemoval.check_assumptions`.
        """
        check_is_fitted(self)
        if check_flag(by_site, "by_site"):
            return self.result_.checks_by_site()
        return super().check_assumptions()

    def describe_method(self) -> str:
        """Return a paragraph on the fitted model and its default interval."""
        check_is_fitted(self)
        reader, fit = self.result_.reader, self.result_
        sentences = [
            "Abundance was estimated from removal passes with a hierarchical model "
            "(see Dorazio et al. 2005). The logit of capture probability was normal "
            f"between sites, and each site's abundance was {_PRIORS[self.prior]}."
        ]
        if reader.size and self.prior != "reciprocal":
            sentences.append("Its mean was in proportion to the size of the site.")
        for what, own in (
            ("Capture probability", reader.covariates),
            ("Mean abundance", reader.mean_covariates),
        ):
            if own:
                names = ", ".join(one.name for one in own)
                sentences.append(f"{what} also depended on {names}.")
        if fit.first_pass_probability:
            sentences.append(
                "Capture probability could change after the first pass"
                + (
                    "."
                    if fit.first_pass is True
                    else f", with a prior probability of {FIRST_PASS_CHANCE}."
                )
            )
        sentences.append(
            "Estimates are posterior medians and intervals are equal-tailed, by "
            "importance sampling. Totals come from the joint posterior."
        )
        return " ".join(sentences)


def _names(names: Any) -> list[str]:
    listed = [names] if isinstance(names, str) else names
    if not isinstance(listed, list | tuple) or not all(
        isinstance(n, str) for n in listed
    ):
        raise ValueError(
            f"The covariates must be names of columns of X; got {names!r}."
        )
    return list(dict.fromkeys(listed))
