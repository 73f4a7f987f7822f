"""Add a random effect on each fish to a Huggins fit, and maximize again."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.special import chdtrc, erf, expit

from fishlearn._core._types import Floats, Ints
from fishlearn.base import Check, Finding, Histories, Remedy
from fishlearn.counts import ASSUMPTIONS, HETEROGENEITY, Departures, chao_lower_bound
from fishlearn.inference import lognormal_limits, profile_drop
from fishlearn.multipass._abundance import HorvitzThompson
from fishlearn.multipass._adequacy import RUNAWAY
from fishlearn.multipass._captures import CaptureData
from fishlearn.multipass._departures import ALLOWED_FOR
from fishlearn.multipass._effects import LEAST_VARIANCE, NORMAL, TWO_CLASSES, Effects
from fishlearn.multipass._expressions import names_in
from fishlearn.multipass._fit import HugginsFit
from fishlearn.multipass._likelihood import MaximumLikelihoodFit
from fishlearn.multipass.heterogeneity._likelihood import (
    MixedLikelihood,
    with_zero_columns,
)

# The difference between the classes' logits, and the logit of the easier one's share.
_CLASS_STARTS = [(d, 0) for d in (0.8, 1.2, 1.6, 2, 2.5, 3.2, 4.2)] + [(2, -3), (4, -3)]
# The best of those fits start a search each.
_SEARCHES = 3
# A class with a smaller share of the fish makes the estimate weak.
_SMALL_CLASS = 0.15
# The information on a parameter that is held fixed.
_KNOWN = 1e12
# With this difference, the harder class is all but never caught.
_INVISIBLE = 12
# Log-likelihoods that differ by less than this are equal.
_TIE = 1e-4
# A fit has run away if it has this many uncaught fish for each one caught.
_RUNAWAY_ODDS = 1000

_ONE_CLASS = Finding.doubt(
    "one_class",
    "The data show only one class of fish, and cannot rule out a second that is hard "
    "to catch.",
)
_INVISIBLE_CLASS = Finding.doubt(
    "invisible_class",
    "A class of fish that is almost never caught fits nearly as well.",
)
_CHANCE_CLASS = Finding.doubt(
    "small_class",
    "One class has few fish, and may be a chance group that hides differences among "
    "the rest.",
    Remedy.of("Compare {}.", heterogeneity="normal"),
)


class ProfilePoint(NamedTuple):
    """A fit with the difference between two classes held; None if it is unbounded."""

    drop: float  # in the log-likelihood
    fit: HugginsFit | None


class Heterogeneity(NamedTuple):
    """A fit with a random effect, and what is wrong with it."""

    fit: HugginsFit
    failure: Finding | None = None
    doubt: Finding | None = None
    check: Check | None = None  # in place of the score test
    profile: tuple[ProfilePoint, ...] = ()


def extend(
    plain: HugginsFit, effects: Effects, coef: Floats | None = None
) -> HugginsFit:
    """Return the model with these effects, at `coef` or else where they vanish."""
    n, maximum = effects.size, plain.maximum
    if coef is None:
        coef = np.append(maximum.coef, np.full(n, LEAST_VARIANCE))
    return replace(
        plain,
        likelihood=MixedLikelihood.extending(
            plain.likelihood,
            effects,
            has_response="recapture" in names_in(plain.terms.text),
        ),
        transform=with_zero_columns(plain.transform, n),
        maximum=maximum._replace(
            coef=coef,
            penalty=np.append(maximum.penalty, np.zeros(n)),
            information=block_diag(maximum.information, np.eye(n)),
        ),
        unidentified=np.pad(plain.unidentified, ((0, n), (0, 0))),
        effects=effects,
    )


def too_few_passes(kind: str, n_passes: int) -> Finding | None:
    """Return a failure if the passes cannot show this kind of heterogeneity."""
    needed = 3 if kind == "normal" else 4
    if n_passes >= needed:
        return None
    return Finding.failure(
        "too_few_passes",
        f"With heterogeneity={kind!r} the model needs {needed} passes or more.",
    )


def fit_heterogeneity(
    plain: HugginsFit, kind: str, departures: Departures
) -> Heterogeneity:
    """Return the fit with a "normal" effect or a "mixture" of two classes."""
    if failure := too_few_passes(kind, plain.patterns.made.sum(axis=1).max()):
        return Heterogeneity(plain, failure)
    found = _fit_normal(plain, departures) if kind == "normal" else _fit_classes(plain)
    fish = plain.patterns.fish
    if fish @ found.fit.missed_odds > _RUNAWAY_ODDS * (fish @ (1 + plain.missed_odds)):
        return found._replace(failure=RUNAWAY)
    return found


def _fit_normal(plain: HugginsFit, departures: Departures) -> Heterogeneity:
    fit = extend(plain, NORMAL)
    alike = fit.maximum
    best = fit.likelihood.maximize(np.append(plain.maximum.coef, 0.3), alike.penalty)
    gain = best.objective - alike.objective
    if best.coef[-1] <= LEAST_VARIANCE or gain <= 0:
        # On the boundary the likelihood may not be concave. The score test's
        # information always is, and keeps the doubt about the variance in the standard
        # error.
        size, gain = len(alike.coef), 0
        best = alike._replace(information=departures.information[:size, :size])
    # A variance of 0 is on the boundary, which halves the tail of chi-square.
    check = Check.from_test(
        ASSUMPTIONS[HETEROGENEITY],
        2 * gain,
        chdtrc(1, 2 * gain) / 2,
        if_failed=ALLOWED_FOR,
        if_untestable="There is no estimate.",
    )
    return Heterogeneity(replace(fit, maximum=best), check=check)


def _fit_classes(plain: HugginsFit) -> Heterogeneity:
    fit = extend(plain, TWO_CLASSES)
    likelihood, alike = fit.likelihood, fit.maximum
    assert isinstance(likelihood, MixedLikelihood)
    # The change of the coefficients that comes nearest to adding 1 to every logit.
    sums, gram = plain.likelihood.cross_products()
    level = np.linalg.lstsq(gram + np.diag(plain.maximum.penalty), sums, rcond=None)[0]

    def maximize(start: Floats, *, hold: bool) -> MaximumLikelihoodFit:
        fixed = (np.arange(len(start)) == len(level)) & hold
        return likelihood.maximize(start, alike.penalty, fixed=fixed)

    def start_at(difference: float, tilt: float) -> Floats:
        """Return coefficients with the mean logit where it was."""
        shift = difference * (0.5 - expit(tilt))
        return np.r_[plain.maximum.coef + shift * level, difference, tilt]

    # Here the easier class starts where all the fish were, and gives most of the catch.
    start = np.r_[
        plain.maximum.coef - _INVISIBLE / 2 * level, _INVISIBLE, 2 - _INVISIBLE
    ]
    limit = maximize(start, hold=True).objective
    held = [maximize(start_at(d, tilt), hold=True) for d, tilt in _CLASS_STARTS]
    nearest = sorted(held, key=lambda maximum: -maximum.objective)[:_SEARCHES]
    maxima = (maximize(maximum.coef, hold=False) for maximum in nearest)
    best = max(maxima, key=lambda maximum: maximum.objective)
    if max(best.objective, limit) < alike.objective + _TIE:
        return Heterogeneity(fit, doubt=_ONE_CLASS, profile=(ProfilePoint(0, None),))
    if limit > best.objective - _TIE or not best.converged:
        return Heterogeneity(replace(fit, maximum=best), failure=RUNAWAY)
    profile = [ProfilePoint(best.objective - limit, None)]
    for maximum in held:
        information = maximum.information.copy()
        information[-2, -2] = _KNOWN
        point = replace(fit, maximum=maximum._replace(information=information))
        profile.append(ProfilePoint(best.objective - maximum.objective, point))
    doubt = None
    if profile[0].drop < profile_drop(0.95):
        doubt = _INVISIBLE_CLASS
    elif expit(-abs(best.coef[-1])) < _SMALL_CLASS:
        doubt = _CHANCE_CLASS
    return Heterogeneity(replace(fit, maximum=best), None, doubt, None, tuple(profile))


def profile_upper_limit(
    profile: tuple[ProfilePoint, ...],
    counts: Floats,
    classes: Ints,
    n: int,
    level: float,
) -> Floats:
    """Return the most fish in each class of the rows that any two classes allow.

    The likelihood is far from quadratic in the difference between the classes, so that
    is profiled. What is left of the level goes to a lognormal limit at each point.
    """
    most, handled = np.zeros(n), np.bincount(classes, counts, n)
    for drop, fit in profile:
        if (spare := profile_drop(level) - max(drop, 0)) <= 0:
            continue
        if fit is None:
            return np.full(n, np.inf)
        estimate = HorvitzThompson(fit, counts, correct_bias=False)
        abundance = handled + np.bincount(classes, counts * estimate.row_odds, n)
        se = np.sqrt(np.diag(estimate.covariance(classes, n)))
        high = lognormal_limits(handled, abundance, se, erf(np.sqrt(spare)))[1]
        most = np.fmax(most, high)
    return most


def effect_parameters(effects: Effects, coef: Floats) -> list[float]:
    """Return the standard deviation; or the difference, and the easier share."""
    spread, tilt = map(float, effects.spread_and_tilt(coef))
    if effects.size == 1:
        return [spread if coef[-1] > 2 * LEAST_VARIANCE else 0.0]
    return [abs(spread), float(expit(np.sign(spread) * tilt))]


def lower_bounds(captures: CaptureData) -> Floats:
    """Return Chao's lower bound in each stratum; NaN where it has none."""
    histories, made = captures.histories, captures.sampling.made
    bounds = np.full(len(made), np.nan)
    for k, passes in enumerate(made):
        rows = (captures.stratum == k) & captures.counted
        if rows.any() and np.all(histories.made[rows] == passes):
            codes = histories.codes[:, passes]
            stratum = Histories(codes, histories.which[rows], histories.counts[rows])
            bounds[k] = chao_lower_bound(stratum.distinct())
    return bounds
