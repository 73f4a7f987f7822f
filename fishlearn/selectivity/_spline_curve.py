"""The penalized smoothing spline: lambda, its grid, and calls to the kernels."""

import os
from dataclasses import dataclass
from functools import partial

import numpy as np

from fishlearn._core._irls import available_builds, covariance_times
from fishlearn._core._outcome import Outcome
from fishlearn._core._smoothing import Rule, best_flexibility, fit_splines
from fishlearn._core._types import Floats
from fishlearn.base._smoothing import SMOOTHING_FLOOR
from fishlearn.base._validation import check_choice
from fishlearn.selectivity._curve import (
    Coded,
    Curve,
    Logits,
    constant_curve,
    irls_weights,
)

RULES = {"auto": Rule.AVERAGE, "gcv": Rule.GCV, "reml": Rule.REML}

# The largest last Newton step; the error left in the logits is about its square.
_FIT_TOLERANCE, _REPLICATE_TOLERANCE = 1e-9, 0.02


def _vector_build() -> str:
    builds = available_builds()
    chosen = os.environ.get("FISHLEARN_SIMD") or builds[-1]
    return check_choice(chosen, "FISHLEARN_SIMD", builds)


@dataclass(frozen=True)
class SplineModel:
    """Splines on given knots. The kernels take `flexibility`, 1 / (2 s lambda)."""

    origin: float
    span: float
    knots: Floats  # in spans from the origin
    n_lengths: int
    lambdas: Floats  # the grid, falling
    rule: Rule

    @classmethod
    def for_survey(
        cls, smoothing: str | float, knots: Floats, fitted_lengths: Floats, coded: Coded
    ) -> "SplineModel":
        """Lambda is scaled by the distinct lengths of the fitted fish. Other knots
        hold no fish, and leave the curve as it is."""
        n_lengths = max(len(fitted_lengths), 1)
        origin = fitted_lengths[0] if len(fitted_lengths) else knots[0]
        span = (np.ptp(fitted_lengths) if n_lengths > 1 else np.ptp(knots)) or 1.0
        if isinstance(smoothing, str):
            lambdas, rule = _half_decades(coded, n_lengths), RULES[smoothing]
        else:
            lambdas, rule = np.array([float(smoothing)]), Rule.REML
        return cls(origin, span, (knots - origin) / span, n_lengths, lambdas, rule)

    @property
    def searches(self) -> bool:
        return len(self.lambdas) > 1

    def _flexibility(self, lambdas: Floats) -> Floats:
        return 0.5 / self.n_lengths / lambdas

    def _run(
        self, coded: Coded, grid: Floats, tolerance: float, build: str, *path: Floats
    ) -> Logits:
        curves = np.empty((3, *coded.trials.shape))
        outcome = np.empty(len(coded.trials), dtype=np.intc)
        fit_splines(
            self.knots,
            coded.successes,
            coded.trials,
            grid,
            self.rule,
            tolerance,
            build,
            curves,
            outcome,
            *path,
        )
        logit, slope, variance = curves
        return Logits(logit, variance, outcome, partial(self._at, logit, slope))

    def refit(self, coded: Coded) -> Logits:
        grid = self._flexibility(self.lambdas)
        return self._run(coded, grid, _REPLICATE_TOLERANCE, _vector_build())

    def fit(self, coded: Coded) -> Curve:
        lambdas, grid = self.lambdas, self._flexibility(self.lambdas)
        if self.rule != Rule.AVERAGE and len(grid) > 1:
            best = best_flexibility(self.knots, *coded, grid, self.rule)
            if best in grid:
                lambdas = lambdas[grid == best]
            elif not np.isnan(best):
                lambdas = self._flexibility(np.array([best]))  # its own inverse
            grid = self._flexibility(lambdas)

        scores, path = np.empty(len(grid)), np.empty((2, len(grid), len(self.knots)))
        one_row = Coded(coded.successes[None], coded.trials[None])
        logits = self._run(one_row, grid, _FIT_TOLERANCE, "scalar", scores, path)
        if logits.outcome[0] != Outcome.FITTED:
            return constant_curve(self, coded, logits, {"smoothing": np.nan})

        share = np.exp((scores.min() - scores) / 2) if len(grid) > 1 else np.ones(1)
        share /= share.sum()
        weights = irls_weights(coded.trials, path[0])
        stiffest = _barely_bends(coded, self.n_lengths)
        freer = np.exp(share @ np.log(np.minimum(lambdas, stiffest))) / 100
        return Curve(
            self,
            coded,
            logits,
            leverage=share @ (weights * path[1]),
            parameters={"smoothing": float(lambdas[share.argmax()])},
            respond=partial(_respond, self.knots, weights, grid, share),
            doubt=np.sqrt(share)[:, None] * (path[0] - logits.logit),
            respond_freely=partial(
                _respond,
                self.knots,
                share[None] @ weights,
                self._flexibility(np.array([freer])),
                np.ones(1),
            ),
        )

    def _at(self, logit: Floats, slope: Floats, lengths: Floats) -> Floats:
        """Cubic between the knots, and straight beyond them."""
        u = (lengths - self.origin) / self.span
        inside = np.clip(u, self.knots[0], self.knots[-1])
        right = np.searchsorted(self.knots, inside)
        left = np.maximum(right - 1, 0)
        width = self.knots[right] - self.knots[left]
        t = (inside - self.knots[left]) / np.where(width > 0, width, 1)
        return (
            logit[:, left]
            + (logit[:, right] - logit[:, left]) * (t * t * (3 - 2 * t))
            + slope[:, left] * (width * t * (1 - t) ** 2)
            + slope[:, right] * (width * t * t * (t - 1) + u - inside)
        )


def _barely_bends(coded: Coded, n_lengths: int) -> float:
    """The lambda for an edf of 2.03. With lengths spread evenly, a stiff curve has
    edf = 2 + information / (840 s lambda)."""
    successes, fish = map(float, coded.pooled())
    return max(successes * (fish - successes) / max(fish, 1), 1) / (
        840 * n_lengths * 0.03
    )


def _half_decades(coded: Coded, n_lengths: int) -> Floats:
    """Infinity, then half decades from where the curve barely bends to the floor."""
    barely_bends = _barely_bends(coded, n_lengths)
    top = max(np.ceil(2 * np.log10(barely_bends / SMOOTHING_FLOOR)), 1)
    return np.append(np.inf, SMOOTHING_FLOOR * 10 ** (np.arange(top, -1, -1) / 2))


def _respond(
    knots: Floats, weights: Floats, flexibility: Floats, share: Floats, rows: Floats
) -> Floats:
    product = np.zeros(rows.shape)
    rows = np.ascontiguousarray(rows)
    covariance_times(knots, weights, flexibility, share, rows, product)
    return product
