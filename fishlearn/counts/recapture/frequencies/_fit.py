"""Fit Chao's estimator or the jackknife to capture histories."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from fishlearn._core._types import Floats
from fishlearn.base import (
    REMOVED,
    Check,
    Finding,
    Histories,
    Remedy,
    Status,
    bad_data_error,
    matters,
    name_first,
    unless_failed,
)
from fishlearn.counts._result import (
    BELOW_HANDLED,
    Simulator,
    lognormal_interval,
    multinomial_sampler,
    summary_row,
)
from fishlearn.counts.recapture._adequacy import (
    ADEQUATE_RECAPTURES,
    TOO_FEW_RECAPTURES,
    recapture_check,
)
from fishlearn.counts.recapture._departures import (
    RESPONSE,
    TURNOVER,
    PassChecks,
    check_passes,
)
from fishlearn.counts.recapture.frequencies._formulas import (
    Jackknives,
    chao_uncaught,
    chao_variance,
    contributions,
)

# The estimate is weak if over this share of the fish were removed before the last pass.
_MOST_REMOVED = 0.1
_RANDOM_EFFECT = {"method": "huggins", "heterogeneity": "normal"}


def read_frequencies(X: Any, y: Any, sample_weight: Any) -> Histories:
    """Return the histories on the passes that were made. They are `y`, or else `X`."""
    y = X if y is None else y
    histories = Histories.parse(y, sample_weight)
    bad = (histories.lacks_a_pass | histories.is_batch_mark)[histories.which]
    if bad.any():
        raise bad_data_error(
            f"The capture history in {name_first(y, bad)[1]} has a batch mark, "
            "or lacks a pass that other fish had. This method needs every fish's whole "
            "history.",
            Remedy.of(method="chapman" if histories.batch_marked else "huggins"),
        )
    return replace(histories, codes=histories.codes[:, histories.passes_made])


class FrequencyFit(ABC):
    """A `TallyFit` to the numbers of fish that were caught once, twice and so on.

    Fish that were removed before the last pass are left out, and then added back.
    """

    n_summed = 1

    def __init__(self, histories: Histories) -> None:
        codes, fish, caught = histories.codes, histories.fish, histories.caught
        self.n_passes, self.n_draws = codes.shape[1], len(fish)
        removed = np.any(codes[:, :-1] == REMOVED, axis=1)
        self.handled, self.n_removed = float(fish.sum()), float(fish[removed].sum())
        self.each, self.fish = contributions(caught[~removed]), fish[~removed]
        self.counts = np.tensordot(self.fish, self.each, 1)
        self.n_recaptures = float(self.counts[0] @ np.arange(self.n_passes))
        self.abundance = self.se = np.nan
        failure = self._find_failure()
        if failure is None:
            self.abundance = float(self.estimate(self.counts[None])[0]) + self.n_removed
            self.se = float(np.sqrt(self.variance()))
        passes = check_passes(histories, self.se, (RESPONSE, TURNOVER))
        of_method = self.own_checks()
        self._checks = passes.checks + of_method.checks
        self.status = failure or self._assess(passes.doubts + of_method.doubts)

    @abstractmethod
    def estimate(self, counts: Floats) -> Floats:
        """Return abundance for each replicate of the counts."""

    @abstractmethod
    def variance(self) -> float:
        """Return that of the estimate."""

    @abstractmethod
    def own_checks(self) -> PassChecks:
        """Return the checks and weaknesses of this method alone."""

    def notes(self) -> list[Finding]:
        sentence = (
            f"{self.n_removed:,.0f} fish that were removed before the last pass were "
            "left out of the frequencies, and added to the estimate."
        )
        return [Finding.note("removals", sentence)] if self.n_removed else []

    def _find_failure(self) -> Status | None:
        if not self.handled:
            return Status.failure("no_catch", "No fish was caught.")
        if self.n_passes < 3:
            sentence = (
                "Differences in catchability show only over three passes or more."
            )
            for_two = Remedy.of("For two, use {}.", method="chapman")
            return Status(Finding.failure("too_few_passes", sentence, for_two))
        if not self.n_recaptures:
            return Status.failure(
                "no_recaptures",
                "No fish was released and caught again, so abundance has no upper "
                "limit.",
            )
        return None

    def _assess(self, findings: list[Finding]) -> Status:
        if self.n_recaptures < ADEQUATE_RECAPTURES:
            findings.append(TOO_FEW_RECAPTURES)
        if self.n_removed > _MOST_REMOVED * self.handled:
            sentence = "So many fish were removed that the rest may not stand for them."
            remedy = Remedy("To allow for removals, use {}.", _RANDOM_EFFECT)
            findings.append(Finding.doubt("removals", sentence, remedy))
        if self.abundance < self.handled:
            findings.append(BELOW_HANDLED)
        return Status(*findings, *self.notes())

    def confidence_interval(
        self, level: float, method: str = "auto"
    ) -> tuple[float, float]:
        return lognormal_interval(self, level, method)

    def summary(self, level: float, method: str) -> pd.DataFrame:
        once, twice = np.append(self.counts[0], 0)[:2].astype(np.int64)
        return summary_row(
            self,
            level,
            method,
            handled=int(self.handled),
            passes=self.n_passes,
            caught_once=once,
            caught_twice=twice,
        )

    def simulator(self, seed: int) -> Simulator:
        """Return a function that resamples the histories, the empty one included."""
        draw = multinomial_sampler(self.abundance - self.n_removed, self.fish, seed)

        def simulate(first: int, count: int) -> Floats:
            counts = np.tensordot(draw(first, count), self.each, 1)
            recaptured = counts[:, 0, 1:].any(axis=1)
            return np.where(recaptured, self.estimate(counts) + self.n_removed, np.nan)

        return simulate

    def checks(self) -> list[Check]:
        checks = [recapture_check(self.n_recaptures), *self._checks]
        return unless_failed(checks, failed=self.status.failed)


class ChaoFit(FrequencyFit):
    """One of Chao's forms."""

    def __init__(self, histories: Histories, form: str) -> None:
        self.form, self.passes_differ = form, False
        super().__init__(histories)

    def estimate(self, counts: Floats) -> Floats:
        return counts[:, 0].sum(axis=1) + chao_uncaught(self.form, counts)

    def variance(self) -> float:
        return chao_variance(self.form, self.each, self.fish)

    def own_checks(self) -> PassChecks:
        """Return Cochran's test that the passes are alike, if this form assumes so."""
        if self.form in ("passes", "coverage"):
            return PassChecks([], [])
        (frequencies, catches, _), t = self.counts, self.n_passes
        k, statistic, shift = np.arange(1, t + 1), np.nan, 0.0
        if self.se >= 0 and (spread := frequencies @ (k * (t - k))):
            statistic = t * (t - 1) * np.sum((catches - catches.mean()) ** 2) / spread
            bound = self.handled + chao_uncaught("passes", self.counts)
            shift = max(float(self.abundance - bound), 0)
        check = Check.from_test(
            "passes alike",
            statistic,
            chdtrc(t - 1, statistic),
            if_failed="Some passes caught more than others, which makes this bound too "
            "high.",
            remedies=[Remedy.of(form="passes")],
            if_untestable="Every fish was caught on every pass.",
        )
        self.passes_differ = check.verdict == "fail" and bool(matters(shift, self.se))
        return PassChecks([check], [check.as_doubt()] if self.passes_differ else [])

    def notes(self) -> list[Finding]:
        if self.form == "coverage":
            return super().notes()
        floor = (
            "This is a lower bound: if fish differ in catchability, only the lower "
            "limit can be relied on."
        )
        return [Finding.note("lower_bound", floor), *super().notes()]


class JackknifeFit(FrequencyFit):
    """The jackknife of one order, or if that is None, interpolated between orders."""

    def __init__(self, histories: Histories, order: int | None) -> None:
        n_passes = histories.codes.shape[1]
        if order is not None and order > n_passes >= 3:
            raise ValueError(
                f"order is {order}, but it cannot be above the {n_passes} passes."
            )
        self.order = order
        super().__init__(histories)

    def estimate(self, counts: Floats) -> Floats:
        found = Jackknives(counts[:, 0])
        return found.abundance[:, self.order] if self.order else found.interpolated()

    def variance(self) -> float:
        found = Jackknives(self.counts[:1])
        if self.order:
            return float(found.variance[0, self.order])
        return found.interpolated_variance()

    @property
    def chosen_order(self) -> int:
        """That which was given, or else chosen by the tests; 0 with no estimate."""
        if self.status.failed:
            return 0
        return self.order or int(Jackknives(self.counts[:1]).order[0])

    def own_checks(self) -> PassChecks:
        bias = (
            "The jackknife is biased, however many fish are caught, and its interval "
            "often misses. Use it only to compare with old reports."
        )
        remedy = Remedy("Otherwise use {}.", _RANDOM_EFFECT)
        return PassChecks([], [Finding.doubt("jackknife", bias, remedy)])


def chao_lower_bound(histories: Histories) -> float:
    """Return Chao's bound in the form that suits the passes, or NaN if it has none."""
    fit = ChaoFit(histories, "bound")
    return (ChaoFit(histories, "passes") if fit.passes_differ else fit).abundance
