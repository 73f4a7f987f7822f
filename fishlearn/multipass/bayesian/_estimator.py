"""Abundance and size structure from many passes, with a prior on the curve."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from fishlearn._utils._parameters import check_choice, is_number
from fishlearn.base import Check, record_columns
from fishlearn.multipass._captures import read_captures
from fishlearn.multipass._checks import huggins_checks
from fishlearn.multipass._description import (
    GROWTH_SENTENCE,
    HETEROGENEITY_SENTENCES,
    huggins_sources,
)
from fishlearn.multipass._estimator import HugginsLengthFreq
from fishlearn.multipass._growth import Growth
from fishlearn.multipass._stratified import StratifiedMixin
from fishlearn.multipass.bayesian._fit import fit_bayesian
from fishlearn.multipass.bayesian._result import BayesianResult
from fishlearn.sizes import SizeEstimator


class BayesianHuggins(StratifiedMixin, SizeEstimator):
    """Estimate abundance over many passes, whatever the shape of the selectivity.

    The likelihood is that of :class:`HugginsLengthFreq`. A prior holds the curve level
    where there are too few fish to show its shape, and the estimate averages over how
    much it bends. The estimate is the posterior median, and the interval is
    equal-tailed. There is no Markov chain, and ``fit`` gives one answer every time.

    Parameters
    ----------
    formula : str, default="auto"
        As in :class:`HugginsLengthFreq`. ``s(length)`` is the flexible curve.
        ``"auto"`` is ``occasion + s(length)``, or ``s(length)`` if no fish was
        released. There is always an intercept.
    length : str or None, default="length"
        The column of lengths at first capture; by default ``length``, or else the first
        that is not a stratum. None if there are none.
    strata : str or list of str, optional
        Columns, such as site or year, whose values are separate populations. They share
        the curve, and each has a random effect on its level.
    growth : Growth, optional
        With the growth days of the passes.
    length_at : {"first pass", "first capture"}, default="first pass"
        With growth, the length by which fish are binned: that projected back to the
        first pass, when the abundance applies, or that measured.
    prior_scale : float, default=1.0
        Multiplies every standard deviation of the prior. It may be from 0.01 to 100.
    heterogeneity : {None, "normal"}, default=None
        A normal random effect on each fish's logit, for differences that the formula
        lacks. It needs three passes. The summary then has Chao's ``lower_bound``.

    Attributes
    ----------
    abundance_, abundance_se_ : float
        The posterior median and standard deviation of all the strata together. That
        median is usually a little above the sum of the strata's medians.
    status_, message_ : str
        The status of the total, and its reason. The total fails if any stratum does,
        and is "weak" if strata in doubt make up over a tenth of it, or if its own
        interval is too wide.
    formula_ : str
    prior_share_ : ndarray of shape (n_strata,)
        The share of the information on each stratum's uncaught fish that came from the
        prior and not from the data.
    effective_draws_ : float
        How many independent draws the integration is worth.
    heterogeneity_ : Series
        The effect's ``sd`` in logits, from its mean variance. It is empty without one.

    See Also
    --------
    HugginsLengthFreq : The same likelihood, by maximum likelihood.
    SplineSelectivity : For two samples of marked fish.

    Notes
    -----
    :meth:`bootstrap` returns draws from the posterior, and ignores `scheme`.

    References
    ----------
    Breton, A. R., J. A. Hawkins and D. L. Winkelman. 2013. Correcting length-frequency
    distributions for imperfect detection. North American Journal of Fisheries
    Management 33:1156-1165.

    Huggins, R. M. 1989. On the statistical analysis of capture experiments. Biometrika
    76:133-140.

    Coull, B. A. and A. Agresti. 1999. The use of mixed logit models to reflect
    heterogeneity in capture-recapture studies. Biometrics 55:294-301.

    Examples
    --------
    >>> lengths = [[62], [68], [75], [131], [150], [171]] * 3
    >>> passes = ["x00"] * 6 + ["0x0"] * 6 + ["00x"] * 6
    >>> counts = [4, 5, 4, 6, 5, 3] + [3, 2, 2, 2, 1, 1] + [1, 2, 1, 0, 1, 0]
    >>> model = BayesianHuggins().fit(lengths, passes, counts)
    >>> model.abundance_, model.status_
    (48.0, 'ok')
    """

    method_name = "bayesian"
    takes = ("histories", "lengths")
    assumptions = HugginsLengthFreq.assumptions

    result_: BayesianResult

    def __init__(
        self,
        *,
        formula: str = "auto",
        length: str | None = "length",
        strata: str | list[str] | None = None,
        growth: Growth | None = None,
        length_at: str = "first pass",
        prior_scale: float = 1.0,
        heterogeneity: str | None = None,
    ) -> None:
        self.formula = formula
        self.length = length
        self.strata = strata
        self.growth = growth
        self.length_at = length_at
        self.prior_scale = prior_scale
        self.heterogeneity = heterogeneity

    @property
    def sources(self) -> tuple[str, ...]:  # type: ignore[override]
        """The full references for :meth:`describe_method`."""
        return huggins_sources(self.heterogeneity)

    def fit(
        self,
        X: ArrayLike | pd.DataFrame | None,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
    ) -> "BayesianHuggins":
        """Find the posterior; the data are as in :meth:`HugginsLengthFreq.fit`."""
        check_choice(self.length_at, "length_at", ("first pass", "first capture"))
        if not (is_number(self.prior_scale) and 0.01 <= self.prior_scale <= 100):
            raise ValueError(
                f"prior_scale must be from 0.01 to 100; got {self.prior_scale!r}."
            )
        if self.heterogeneity is not None:
            check_choice(self.heterogeneity, "heterogeneity", ("normal",))
        captures = read_captures(
            X,
            y,
            sample_weight,
            length=self.length,
            strata=self.strata,
            growth=self.growth,
        )
        if captures.table.shape[1]:
            record_columns(self, X, fitting=True)
        result = self.result_ = fit_bayesian(
            captures,
            self.formula,
            length_at=self.length_at,
            prior_scale=self.prior_scale,
            heterogeneity=self.heterogeneity,
        )
        self.formula_, posterior = result.terms.text, result.posterior
        unknown = np.full(len(captures.sampling.labels), np.nan)
        self.prior_share_ = posterior.prior_share.clip(0, 1) if posterior else unknown
        self.effective_draws_ = posterior.effective_size if posterior else np.nan
        self.heterogeneity_ = result.effects_table()
        self._set_estimate(*result.total())
        return self

    def describe_method(self) -> str:
        """Return a paragraph on the fitted model and its default interval."""
        check_is_fitted(self)
        terms, sampling = self.result_.terms, self.result_.sampling
        sentences = [
            "Capture probability was modelled with Huggins's conditional likelihood "
            f"(Huggins 1989; Breton et al. 2013) and the formula {terms.text}, with "
            "normal priors on the logit scale."
        ]
        if "s(length)" in terms.usual:
            sentences.append(
                "The curve in length was averaged over straight lines and Gaussian "
                "processes of several amplitudes."
            )
        if self.result_.prior_scale != 1:
            sentences.append(
                f"The priors were {self.result_.prior_scale:g} times as wide as usual."
            )
        if kind := self.result_.heterogeneity:
            sentences.append(HETEROGENEITY_SENTENCES[kind])
        if terms.has_strata:
            sentences.append(
                f"Each {' and '.join(sampling.strata)} had a random effect on capture "
                "probability."
            )
        if sampling.growth and terms.length:
            sentences.append(GROWTH_SENTENCE)
        sentences.append(
            "Given capture probability, the fish never caught are negative binomial. "
            "The estimate is the posterior median and the interval is equal-tailed, "
            "both by importance sampling."
        )
        return " ".join(sentences)

    def _method_checks(self) -> list[Check]:
        return huggins_checks(self.result_)
