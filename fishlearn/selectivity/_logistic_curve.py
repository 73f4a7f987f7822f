"""The three-parameter logistic curve: calls to its kernel, and its covariance."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from fishlearn._core._logistic import fit_logistics, logistic_logits
from fishlearn._core._outcome import Outcome
from fishlearn._core._types import Floats, Ints
from fishlearn.selectivity._curve import (
    Coded,
    Curve,
    Logits,
    constant_curve,
    irls_weights,
)


@dataclass(frozen=True)
class LogisticModel:
    centre: float
    scale: float
    knots: Floats
    depletion: bool
    searches = False

    @classmethod
    def for_survey(
        cls, knots: Floats, coded: Coded, *, depletion: bool
    ) -> "LogisticModel":
        fish = coded.trials if np.count_nonzero(coded.trials) > 1 else None
        centre = np.average(knots, weights=fish)
        scale = np.sqrt(np.average((knots - centre) ** 2, weights=fish))
        return cls(centre, scale or 1.0, knots, depletion)

    def _at(
        self, theta: Floats, lengths: Floats, derivative: Floats | None = None
    ) -> Floats:
        logit = np.empty((len(theta), len(lengths)))
        u = (lengths - self.centre) / self.scale
        logistic_logits(theta, u, self.depletion, logit, derivative)
        return logit

    def _climb(self, coded: Coded) -> tuple[Floats, Ints]:
        theta = np.empty((len(coded.trials), 3))
        outcome = np.empty(len(theta), dtype=np.intc)
        u = (self.knots - self.centre) / self.scale
        fit_logistics(u, *coded, self.depletion, theta, outcome)
        return theta, outcome

    def refit(self, coded: Coded) -> Logits:
        theta, outcome = self._climb(coded)
        logit = self._at(theta, self.knots)
        return Logits(logit, np.zeros_like(logit), outcome, partial(self._at, theta))

    def fit(self, coded: Coded) -> Curve:
        theta, outcome = self._climb(Coded(coded.successes[None], coded.trials[None]))
        derivative = np.empty((len(self.knots), 3))
        logit = self._at(theta, self.knots, derivative)
        logits = Logits(logit, np.zeros_like(logit), outcome, partial(self._at, theta))
        intercept, slope, log_asymptote = theta[0].tolist()
        parameters = {
            "intercept": intercept - slope * self.centre / self.scale,
            "slope": slope / self.scale,
            "asymptote": float(np.exp(log_asymptote)),
        }
        weights = irls_weights(coded.trials, logit[0])
        if outcome[0] == Outcome.ONE_LENGTH:
            logits.variance[:] = 1 / weights.sum()
        if outcome[0] not in (Outcome.FITTED, Outcome.ASYMPTOTE_FIXED):
            return constant_curve(self, coded, logits, parameters)

        if outcome[0] == Outcome.ASYMPTOTE_FIXED:
            derivative = derivative[:, :2]
        # The parameters can be nearly confounded while the curve is well known, so the
        # covariance is built from the singular vectors, never from an inverse.
        _, size, axes = np.linalg.svd(
            np.sqrt(weights)[:, None] * derivative, full_matrices=False
        )
        known = size > 1e-7 * size[0]
        root = derivative @ axes[known].T / size[known]
        logits.variance[:] = np.sum(root**2, axis=1)
        return Curve(
            self,
            coded,
            logits,
            leverage=weights * logits.variance[0],
            parameters=parameters,
            respond=partial(_respond, root),
            doubt=np.empty((0, len(self.knots))),
        )


def _respond(root: Floats, rows: Floats) -> Floats:
    return rows @ root @ root.T
