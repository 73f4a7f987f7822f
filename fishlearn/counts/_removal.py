"""Removal estimators with one capture probability for all the passes."""

from typing import Any

import numpy as np

from fishlearn._core._removal import Removal
from fishlearn.base._validation import check_choice, check_flag, is_number
from fishlearn.counts._removal_estimator import RemovalEstimator

_LIKELIHOODS = {
    "full": Removal.WHOLE,
    "conditional": Removal.CONDITIONAL,
    "continuous": Removal.CONTINUOUS,
    "approximate": Removal.ZIPPIN_RULE,
}


class ZippinRemoval(RemovalEstimator):
    """Maximum-likelihood abundance from catches that are not put back.

    A row of `X` is a site's catch on each pass. A trailing NaN is a pass not made.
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
    status_, message_ : str
        The worst of the sites'.

    Examples
    --------
    >>> model = ZippinRemoval().fit([40, 18, 7])
    >>> model.abundance_, model.confidence_interval()
    (69.0, (65.0, 81.0))
    >>> model = ZippinRemoval(likelihood="conditional").fit([79, 28])
    >>> model.predict([[111, np.nan]]).round(1)
    array([171.9])
    """

    def __init__(self, *, likelihood: str = "full", pool: bool = False) -> None:
        self.likelihood = likelihood
        self.pool = pool

    def _check_parameters(self) -> None:
        self._pool = check_flag(self.pool, "pool")
        choices = ("full", "conditional") if self._pool else _LIKELIHOODS
        name = "With pool=True, likelihood" if self._pool else "likelihood"
        self._method = _LIKELIHOODS[check_choice(self.likelihood, name, choices)]


class CarleStrubRemoval(RemovalEstimator):
    """Carle and Strub's (1978) removal, with a beta prior on capture probability.

    It gives a number even when the catches do not fall, and marks it ``"weak"``. The
    data, intervals and attributes are those of :class:`ZippinRemoval`; the profile
    interval takes no account of the prior.

    Parameters
    ----------
    prior : (float, float), default=(1, 1)
        Alpha and beta. The default is uniform.

    Examples
    --------
    >>> CarleStrubRemoval().fit([20, 14, 11]).abundance_
    63.0
    """

    _method = Removal.CARLE_STRUB

    def __init__(self, *, prior: tuple[float, float] = (1, 1)) -> None:
        self.prior = prior

    def _check_parameters(self) -> None:
        prior: Any = self.prior
        if np.shape(prior) != (2,) or not all(
            is_number(v) and 0 < v < 1e12 for v in prior
        ):
            raise ValueError(f"prior must be two positive numbers; got {prior!r}.")
        self._prior = float(prior[0]), float(prior[1])
