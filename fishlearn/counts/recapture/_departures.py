"""Score tests for unequal catchability, a response to capture, and a lack of closure.

They serve every model of three or more passes, and need no refit.
benchmarks/checks.py gives their false alarms and their power.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import logit, ndtr

from fishlearn._core._departures import score_departures
from fishlearn._core._huggins import Likelihood
from fishlearn._core._types import Flags, Floats, Ints
from fishlearn._utils._matrices import invert_information
from fishlearn.base import Check, Finding, Histories, Remedy, matters

# The departures, in the kernel's order.
HETEROGENEITY, RESPONSE, TURNOVER = range(3)
ASSUMPTIONS = ("no hidden heterogeneity", "no response to capture", "closed population")
# All three run in every fit, so they make an estimate weak only below these P values.
_LEVELS = (0.02, 0.02, 0.01)
_SIGN_OF_HETEROGENEITY = 0.1
_NEEDS = (
    "The test needs three passes or more, and enough fish.",
    "The test needs recaptures over three passes or more, in a model that does not "
    "already give them a probability of their own.",
    "The test needs recaptures over three passes or more.",
)
# A departure cannot be tested if under this share of its information is its own, or if
# that is less than this many fish would give.
_LEAST_SHARE, _LEAST_INFORMATION = 1e-5, 0.02
# Turnover at some rate biases abundance by about this share of it, times the passes.
_BIAS_OF_TURNOVER = 1 / 3


class Design(NamedTuple):
    """A model's sparse design and its cells, as the Huggins kernels take them."""

    row_start: Ints
    column: Ints
    value: Floats
    pattern_start: Ints
    recapture_start: Ints
    occasion: Ints  # of each cell
    stratum: Ints  # of each pattern


class Fish(NamedTuple):
    """The distinct histories, and the pattern, history and fish of each row."""

    codes: Ints
    pattern: Ints
    history: Ints
    counts: Floats


class ScoreTest(NamedTuple):
    """One test. `shift` is the change in each stratum's abundance that it implies."""

    z: float
    pvalue: float
    shift: Floats


@dataclass(frozen=True)
class Departures:
    """The three tests of one fit."""

    tests: tuple[ScoreTest, ...]
    information: Floats  # of the coefficients, and then the departures
    n_passes: int

    def weakens(self, departure: int, se: Floats | float) -> Flags:
        """Flag the strata that this test makes weak, given their standard errors."""
        _, pvalue, shift = self.tests[departure]
        weak = (pvalue < _LEVELS[departure]) & matters(shift, se)
        # A lack of closure fails the other tests too, whose remedies would then
        # mislead.
        return weak if departure == TURNOVER else weak & ~self.weakens(TURNOVER, se)

    def check(self, departure: int, *remedies: Remedy, remark: str = "") -> Check:
        """Return a test's check, whose advice ends in the `remark` and `remedies`."""
        z, pvalue, _ = self.tests[departure]
        if departure == RESPONSE and z < 0:
            wording = "New fish arriving look the same. For a shorter survey, use {}."
            remedies += fewer_samples(self.n_passes, wording)
        return Check.from_test(
            ASSUMPTIONS[departure],
            z,
            pvalue,
            if_failed=f"{self._fault(departure)} {remark}".strip(),
            remedies=remedies,
            if_untestable=_NEEDS[departure],
        )

    def _fault(self, departure: int) -> str:
        if departure == HETEROGENEITY:
            return (
                "Some fish are caught more readily than the model allows, so the "
                "estimate is too low."
            )
        if departure == TURNOVER:
            return (
                "A fish's captures are closer together in time than chance allows, as "
                "when fish die, leave, arrive or lose tags. The estimate is then of no "
                "one time, and may be too high."
            )
        if self.tests[RESPONSE].z > 0:
            return (
                "Fish are caught more readily after their first capture, so the "
                "estimate is too low."
            )
        return (
            "Marked fish are caught less readily than the rest, so the estimate is too "
            "high."
        )


def fewer_samples(
    n_samples: int,
    wording: str = "A shorter survey is closer to closed, so analyze it with {}.",
) -> tuple[Remedy, ...]:
    """Return the remedy for a lack of closure, if there are samples to spare."""
    last = max(n_samples // 2, 2)
    return (Remedy.of(wording, last_sample=last),) if last < n_samples else ()


def find_departures(
    design: Design, fish: Fish, coef: Floats, penalty: Floats, abundance: Floats
) -> Departures:
    """Test a model at or near its maximum, `coef`. `abundance` is by stratum."""
    size, n_passes = len(coef), fish.codes.shape[1]
    score, lower = np.zeros(size + 3), np.zeros((size + 3, size + 3))
    gradient = np.zeros((len(abundance), size + 3))
    score_departures(*design, *fish, coef, score, lower, gradient)
    information = lower + lower.T
    information[np.diag_indices(size + 3)] = lower.diagonal() + np.r_[penalty, 0, 0, 0]
    score[:size] -= penalty * coef
    untested = ScoreTest(np.nan, np.nan, np.zeros(len(abundance)))
    if not np.isfinite(information).all() or n_passes < 3:
        return Departures((untested,) * 3, information, n_passes)

    # What is left of each departure once the coefficients have moved to absorb it.
    absorbed = invert_information(information[:size, :size]) @ information[:size, size:]
    own = information[size:, size:] - information[size:, :size] @ absorbed
    score = score[size:] - score[:size] @ absorbed
    effect = gradient[:, size:] - gradient[:, :size] @ absorbed
    least = np.maximum(_LEAST_SHARE * lower.diagonal()[size:], _LEAST_INFORMATION)

    def test(departure: int, given: list[int]) -> tuple[float, float, Floats]:
        """Return z, the departure's size and its shift, allowing for those `given`."""
        basis = np.eye(3)
        for other in given:
            direction = basis[other].copy()
            if (variance := direction @ own @ direction) > least[other]:
                basis -= np.outer(basis @ own @ direction / variance, direction)
        direction = basis[departure]
        if not (variance := direction @ own @ direction) > least[departure]:
            return np.nan, np.nan, untested.shift
        amount = score @ direction / variance
        return amount * np.sqrt(variance), amount, effect @ direction * amount

    def judge(departure: int, given: list[int]) -> ScoreTest:
        z, amount, shift = test(departure, given)
        if departure == TURNOVER:
            return ScoreTest(
                z, ndtr(z), abundance * amount * n_passes * _BIAS_OF_TURNOVER
            )
        return ScoreTest(
            z, 2 * ndtr(-abs(z)) if departure == RESPONSE else ndtr(-z), shift
        )

    # Each mimics the others, so where there is a sign of one, the next must go beyond
    # it.
    heterogeneity = judge(HETEROGENEITY, [])
    may_differ = heterogeneity.pvalue < _SIGN_OF_HETEROGENEITY
    response = judge(RESPONSE, [HETEROGENEITY] if may_differ else [])
    if response.pvalue < _LEVELS[RESPONSE]:
        heterogeneity = judge(HETEROGENEITY, [RESPONSE])
    tests = heterogeneity, response, judge(TURNOVER, [HETEROGENEITY, RESPONSE])
    return Departures(tests, information, n_passes)


def departures_from_passes(histories: Histories) -> Departures | None:
    """Test the model with a probability for each pass.

    Return None unless some fish were recaptured, and all had the same three passes.
    """
    histories = histories.distinct()
    made, fish = histories.passes_made, histories.fish
    caught = histories.caught[:, made]
    if histories.lacks_a_pass.any() or made.sum() < 3 or caught.sum(axis=1).max() < 2:
        return None
    n = made.sum()
    cells, pattern = np.arange(n + 1, dtype=np.intc), np.array([0, n], np.intc)
    design = cells, cells[:-1], np.ones(n), pattern, pattern[1:]
    successes, trials = fish @ caught, fish @ histories.at_large[:, made]
    coef, penalty = logit((successes + 0.5) / (2 * trials + 1)), np.zeros(n)
    likelihood, odds = Likelihood(*design, penalty), np.empty(1)
    total = fish.sum(keepdims=True)
    likelihood.maximize(successes, trials, total, coef, np.empty((n, n)))
    likelihood.missed_odds(coef, odds)
    codes, rows = np.ascontiguousarray(histories.codes[:, made]), histories.which
    return find_departures(
        Design(*design, np.arange(n), np.zeros(1, np.intp)),
        Fish(codes, np.zeros_like(rows), rows, fish),
        coef,
        penalty,
        total * (1 + odds),
    )


class PassChecks(NamedTuple):
    """The checks of an estimator for tallies, and those that make it weak."""

    checks: list[Check]
    doubts: list[Finding]


def check_passes(
    histories: Histories, se: float, tested: tuple[int, ...]
) -> PassChecks:
    """Return the `tested` checks of some histories, for an estimate with this error."""
    departures = departures_from_passes(histories)
    if departures is None or np.isnan(se):
        return PassChecks(
            [Check.untestable(ASSUMPTIONS[k], _NEEDS[k]) for k in tested], []
        )
    remedies = (
        (Remedy.of(method="huggins", heterogeneity="normal"),),
        (Remedy.of(method="huggins", formula="recapture"),),
        fewer_samples(departures.n_passes),
    )
    checks = {k: departures.check(k, *remedies[k]) for k in tested}
    doubts = [checks[k].as_doubt() for k in tested if departures.weakens(k, se).any()]
    return PassChecks(list(checks.values()), doubts)
