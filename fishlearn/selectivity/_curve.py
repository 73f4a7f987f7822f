"""What a design needs of a selectivity curve, be it a spline or a logistic."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import expit, xlogy

from fishlearn._core._outcome import Outcome
from fishlearn._core._types import Floats, Ints


class Coded(NamedTuple):
    """Anderson's coded data set: successes among trials, by length on the last axis."""

    successes: Floats
    trials: Floats

    def log_likelihood(self, logit: Floats) -> Floats:
        """The Bernoulli log-likelihood at each length."""
        failures = self.trials - self.successes
        with np.errstate(invalid="ignore"):
            return -(
                self.successes * np.logaddexp(0, -logit)
                + failures * np.logaddexp(0, logit)
            )

    def saturated(self) -> Floats:
        """The same with one probability for each length."""
        failures, n = self.trials - self.successes, np.maximum(self.trials, 1)
        return xlogy(self.successes, self.successes / n) + xlogy(failures, failures / n)

    def pooled(self) -> "Coded":
        return Coded(self.successes.sum(axis=-1), self.trials.sum(axis=-1))


class Logits(NamedTuple):
    """Curves fitted to several coded data sets, a row for each. Failures are NaN."""

    logit: Floats  # at the knots
    variance: Floats
    outcome: Ints
    at: Callable[[Floats], Floats]  # the logits at any lengths


class Model(Protocol):
    """A family of curves on given knots, with its rule for choosing among them."""

    @property
    def searches(self) -> bool:
        """Whether the data choose how flexible the curve is."""

    def fit(self, coded: Coded) -> "Curve": ...

    def refit(self, coded: Coded) -> Logits:
        """Fit many replicates, a row for each."""


@dataclass(frozen=True)
class Curve:
    """A curve fitted to the real survey.

    `respond(rows)` multiplies rows by the covariance of the logits at a given
    smoothing, which is also how the logits respond to the residuals. The rows of
    `doubt` are how they differ among the smoothings that were averaged.
    """

    model: Model
    coded: Coded
    logits: Logits
    leverage: Floats
    parameters: dict[str, float]
    respond: Callable[[Floats], Floats]
    doubt: Floats
    respond_freely: Callable[[Floats], Floats] | None = None  # with less smoothing

    @property
    def logit(self) -> Floats:
        return self.logits.logit[0]

    @property
    def probability(self) -> Floats:
        """Of a success, at the knots."""
        return expit(self.logit)

    @property
    def outcome(self) -> Outcome:
        return Outcome(self.logits.outcome[0])

    @property
    def edf(self) -> float:
        return float(self.leverage.sum())


def irls_weights(trials: Floats, logit: Floats) -> Floats:
    """n p (1 - p), with the kernel's floor."""
    odds = np.exp(-np.minimum(np.abs(logit), 100))
    return trials * odds / (1 + odds) ** 2


def constant_curve(
    model: Model, coded: Coded, logits: Logits, parameters: dict[str, float]
) -> Curve:
    """The curve of data that fix no slope: a constant, or NaN if not even that."""
    leverage = coded.trials / max(coded.trials.sum(), 1) + 0 * logits.logit[0]
    respond = _Constant(float(logits.variance[0, 0]))
    no_doubt = np.empty((0, len(leverage)))
    return Curve(model, coded, logits, leverage, parameters, respond, no_doubt)


@dataclass(frozen=True)
class _Constant:
    variance: float

    def __call__(self, rows: Floats) -> Floats:
        return self.variance * rows.sum(axis=1, keepdims=True) * np.ones_like(rows)
