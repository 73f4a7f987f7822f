"""The estimators for the catches of removal passes."""

from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from fishlearn._core._removal import Removal
from fishlearn._utils._parameters import check_choice, check_flag, is_number
from fishlearn.base import CLOSED, EQUAL_CATCHABILITY, MAX_COUNT, Source
from fishlearn.counts._estimator import SitesMixin, TallyEstimator
from fishlearn.counts._sites import BORROWING
from fishlearn.counts.removal._fit import CarleStrubFit, RemovalFit
from fishlearn.counts.removal._formulas import LARGE_CATCH
from fishlearn.counts.removal._schnute import SchnuteFit

_LIKELIHOODS = {
    "full": Removal.WHOLE,
    "conditional": Removal.CONDITIONAL,
    "continuous": Removal.CONTINUOUS,
    "approximate": Removal.ZIPPIN_RULE,
}
_ZIPPIN_TEXTS = {
    Removal.WHOLE: "Zippin's maximum likelihood",
    Removal.CONDITIONAL: "Zippin's maximum likelihood, conditional on the total catch",
    Removal.CONTINUOUS: "Zippin's maximum likelihood, without rounding to whole fish",
    Removal.ZIPPIN_RULE: "an approximation to Zippin's maximum likelihood",
}
_EQUAL_EFFORT = "Every pass had the same effort."


class ZippinRemoval(SitesMixin, TallyEstimator):
    """Maximum-likelihood abundance from catches that are not put back.

    A row of `X` is a site's catch on each pass. A trailing NaN is a pass not made.
    Capture histories in `y` may take the place of `X`; only first captures count.

    The intervals are ``"profile"``, ``"wald"``, and ``"auto"``, which is the profile
    interval, widened for a catch under 60 fish and if need be to take in the estimate.

    Parameters
    ----------
    likelihood : {"full", "conditional", "continuous", "approximate"}, default="full"
        ``"full"`` is the whole-number maximum. ``"conditional"`` is the continuous
        solution given the total catch, which for two passes is Seber and Le Cren's. The
        last two reproduce FSA: its ``"Moran"``, the continuous maximum of the full
        likelihood, and its ``"Zippin"``, a rule that can give one fish more.
    pool : bool, default=False
        Give all the sites one capture probability.

    Attributes
    ----------
    abundance_, abundance_se_ : float
        Summed over the sites; NaN if any has no estimate.
    capture_probability_, capture_probability_se_ : float
        In one pass, for the sites together. :meth:`summary` has each site's.
    borrowed_ : ndarray of bool, shape (n_sites,)
        Whether each site's estimate used the other sites.
    status_, message_ : str
        The status of the total, and its reason. The total fails if any site does, and
        is ``"weak"`` if sites in doubt make up over a tenth of it, or if its own
        interval is too wide.

    See Also
    --------
    CarleStrubRemoval : For tiny catches.
    SchnuteRemoval : For a first pass that differs.
    HierarchicalRemoval : For many thin sites.
    BayesianHuggins : For fish that were measured.

    References
    ----------
    Zippin, C. 1958. The removal method of population estimation. Journal of Wildlife
    Management 22:82-90.

    Seber, G. A. F. and E. D. Le Cren. 1967. Estimating population parameters from
    catches large relative to the population. Journal of Animal Ecology 36:631-643.

    Examples
    --------
    >>> model = ZippinRemoval().fit([40, 18, 7])
    >>> model.abundance_, model.confidence_interval()
    (69.0, (65.0, 81.0))
    >>> model = ZippinRemoval(likelihood="conditional").fit([79, 28])
    >>> model.predict([[111, np.nan]]).round(1)
    array([171.9])
    """

    method_name = "zippin"
    takes = ("removal", "histories")
    assumptions = (CLOSED, EQUAL_CATCHABILITY, _EQUAL_EFFORT)
    sources = (Source.ZIPPIN, Source.SEBER_AND_LE_CREN)
    result_: RemovalFit

    def __init__(self, *, likelihood: str = "full", pool: bool = False) -> None:
        self.likelihood = likelihood
        self.pool = pool

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> "ZippinRemoval":
        """Estimate abundance at each site: a row of `X`, or all of a flat list.

        If `y` holds capture histories, they are tallied as one site, each standing for
        `sample_weight` fish, and `X` is ignored.
        """
        pool = check_flag(self.pool, "pool")
        choices = ("full", "conditional") if pool else _LIKELIHOODS
        name = "With pool=True, likelihood" if pool else "likelihood"
        method = _LIKELIHOODS[check_choice(self.likelihood, name, choices)]
        fit = RemovalFit(RemovalFit.read(X, y, sample_weight), method, pool=pool)
        self.result_, self.borrowed_ = fit, fit.sites.borrowed.copy()
        self.n_features_in_ = len(fit.tallies.names)
        self.capture_probability_ = fit.shared.p
        self.capture_probability_se_ = float(np.sqrt(fit.shared.variance))
        self._set_estimate(fit.abundance, fit.se, fit.status)
        return self

    def describe_method(self) -> str:
        """Return a paragraph on the fitted method and its default interval."""
        check_is_fitted(self)
        return (
            "Abundance was estimated from removal passes by "
            f"{_ZIPPIN_TEXTS[self.result_.method]} (Zippin 1958; Seber and Le Cren "
            f"1967). {_describe_interval(self.result_)}"
        )


class CarleStrubRemoval(SitesMixin, TallyEstimator):
    """Carle and Strub's (1978) removal, with a beta prior on capture probability.

    It gives a number even when the catches do not fall, and marks it ``"weak"``. The
    data, intervals and attributes are those of :class:`ZippinRemoval`; the profile
    interval takes no account of the prior.

    Parameters
    ----------
    prior : (float, float), default=(1, 1)
        Alpha and beta. The default is uniform.

    Attributes
    ----------
    abundance_, abundance_se_ : float
        Summed over the sites; NaN if any has no estimate.
    capture_probability_, capture_probability_se_ : float
        In one pass, for the sites together.
    borrowed_ : ndarray of bool, shape (n_sites,)
    status_, message_ : str

    See Also
    --------
    ZippinRemoval : The same with no prior.
    HierarchicalRemoval : With a prior that is learned from other sites.

    References
    ----------
    Carle, F. L. and M. R. Strub. 1978. A new method for estimating population size from
    removal data. Biometrics 34:621-630.

    Examples
    --------
    >>> CarleStrubRemoval().fit([20, 14, 11]).abundance_
    63.0
    """

    method_name = "carle-strub"
    takes = ("removal", "histories")
    assumptions = (CLOSED, EQUAL_CATCHABILITY, _EQUAL_EFFORT)
    sources = (Source.CARLE_AND_STRUB,)
    result_: CarleStrubFit

    def __init__(self, *, prior: tuple[float, float] = (1, 1)) -> None:
        self.prior = prior

    def fit(
        self, X: Any, y: Any = None, sample_weight: Any = None
    ) -> "CarleStrubRemoval":
        """Estimate abundance at each site: a row of `X`, or all of a flat list.

        If `y` holds capture histories, they are tallied as one site, each standing for
        `sample_weight` fish, and `X` is ignored.
        """
        prior = _check_prior(self.prior)
        fit = CarleStrubFit(CarleStrubFit.read(X, y, sample_weight), prior)
        self.result_, self.borrowed_ = fit, fit.sites.borrowed.copy()
        self.n_features_in_ = len(fit.tallies.names)
        self.capture_probability_ = fit.shared.p
        self.capture_probability_se_ = float(np.sqrt(fit.shared.variance))
        self._set_estimate(fit.abundance, fit.se, fit.status)
        return self

    def describe_method(self) -> str:
        """Return a paragraph on the fitted method and its default interval."""
        check_is_fitted(self)
        alpha, beta = self.result_.prior
        return (
            "Abundance was estimated from removal passes by Carle and Strub's (1978) "
            f"weighted likelihood, with a beta({alpha:g}, {beta:g}) prior on "
            f"capture probability. {_describe_interval(self.result_)} The profile "
            "likelihood takes no account of the prior."
        )


class SchnuteRemoval(SitesMixin, TallyEstimator):
    """Removal abundance when the first pass catches differently (Schnute 1983).

    It needs three passes or more, and is much less precise than
    :class:`ZippinRemoval`, whose data, intervals and attributes it has. The estimate
    and its limits are not rounded to whole fish. A single catch borrows the first
    pass's capture probability.

    Attributes
    ----------
    first_probability_ : float
        Capture probability in the first pass, for the sites together.
    capture_probability_ : float
        That in each later pass.

    See Also
    --------
    ZippinRemoval : With one capture probability for all the passes.

    References
    ----------
    Schnute, J. 1983. A new approach to estimating populations by the removal method.
    Canadian Journal of Fisheries and Aquatic Sciences 40:2153-2169.

    Examples
    --------
    >>> round(SchnuteRemoval().fit([45, 11, 18, 8]).abundance_, 1)
    123.6
    """

    method_name = "schnute"
    takes = ("removal", "histories")
    sources = (Source.SCHNUTE,)
    assumptions = (
        CLOSED,
        "After the first pass, all the fish left were equally easy to catch, with the "
        "same effort.",
    )
    result_: SchnuteFit

    def __init__(self) -> None:
        pass

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> "SchnuteRemoval":
        """Estimate abundance at each site: a row of `X`, or all of a flat list.

        If `y` holds capture histories, they are tallied as one site, each standing for
        `sample_weight` fish, and `X` is ignored.
        """
        fit = SchnuteFit(SchnuteFit.read(X, y, sample_weight))
        self.result_, self.borrowed_ = fit, fit.sites.borrowed.copy()
        self.n_features_in_ = len(fit.tallies.names)
        self.first_probability_ = fit.first_probability.p
        self.capture_probability_ = fit.shared.p
        self.capture_probability_se_ = float(np.sqrt(fit.shared.variance))
        self._set_estimate(fit.abundance, fit.se, fit.status)
        return self

    def describe_method(self) -> str:
        """Return a paragraph on the fitted method and its default interval."""
        check_is_fitted(self)
        return (
            "Abundance was estimated from removal passes by Schnute's (1983) "
            "likelihood, in which the first pass has its own capture probability. "
            + _describe_interval(self.result_, counted="fish after the first pass")
        )


def _check_prior(prior: Any) -> tuple[float, float]:
    """Return the two parameters of a beta prior, or raise."""
    if np.shape(prior) != (2,) or not all(
        is_number(value) and 0 < value < MAX_COUNT for value in prior
    ):
        raise ValueError(f"prior must be two positive numbers; got {prior!r}.")
    return float(prior[0]), float(prior[1])


def _describe_interval(fit: RemovalFit, counted: str = "fish") -> str:
    """Return the sentences on a fit's default interval, and on what its sites share."""
    if fit.pool:
        return (
            "All the sites were given one capture probability. The interval combines "
            "the negative binomial error of the catch with the profile interval of "
            f"that probability, which is widened for a catch of under {LARGE_CATCH} "
            "fish."
        )
    profile = (
        f"from the profile likelihood, widened for a catch of under {LARGE_CATCH} "
        f"{counted} and if necessary to include the estimate."
    )
    if len(fit.sites.borrowed) == 1:
        return f"The interval is {profile}"
    text = (
        f"The interval of a site with enough passes is {profile} Any total is "
        "the sum of the sites, with an interval that combines theirs and allows for "
        "their summed bias."
    )
    return f"{text} {BORROWING}" if fit.sites.borrowed.any() else text
