"""Abundance and tag retention from double-tagged fish, by maximum likelihood."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from fishlearn._core._types import Floats
from fishlearn._utils._parameters import check_choice
from fishlearn.base import Check, Finding, Remedy, Status
from fishlearn.counts._result import (
    BELOW_CATCH,
    BELOW_HANDLED,
    Simulator,
    multinomial_sampler,
    summary_row,
)
from fishlearn.counts.recapture._adequacy import (
    ADEQUATE_RECAPTURES,
    TOO_FEW_RECAPTURES,
    recapture_check,
    removed_at_marking,
)
from fishlearn.counts.recapture.tag_loss._counts import TagCounts, TagStudy
from fishlearn.inference import wald_limits, widen_to_estimate


class Rates(NamedTuple):
    """Estimates, or NaN, with variances that take the counts as Poisson."""

    capture: Floats  # the chance that a released fish is in the second sample
    capture_variance: Floats  # of its logarithm
    retention: tuple[Floats, Floats]  # of tags A and B
    retention_variance: tuple[Floats, Floats]


def _told_apart(counts: TagCounts, *, permanent: bool) -> Rates:
    """Return the rates for tags that can be told apart, which have a closed form."""
    both, b_only = counts.recaptured_both, counts.recaptured_b_only
    tested = both + counts.recaptured_a_only
    b = np.ones_like(both) if permanent else np.where(both > 0, both / tested, np.nan)
    b_variance = np.zeros_like(both) if permanent else b * (1 - b) / tested
    with_a = (counts.recaptured_single + tested) / counts.released
    without_a = b_only / counts.released_double / b
    with_variance = with_a / counts.released
    without_variance = (
        b_only / counts.released_double**2 + without_a**2 * b_variance
    ) / b**2
    capture = with_a + without_a
    a_variance = without_a**2 * with_variance + with_a**2 * without_variance
    return Rates(
        capture,
        (with_variance + without_variance) / capture**2,
        (with_a / capture, b),
        (a_variance / capture**4, b_variance),
    )


def _alike(counts: TagCounts) -> Rates:
    """Return the rates for two tags with one retention, which solves a quadratic."""
    single, both, one = (
        counts.recaptured_single,
        counts.recaptured_both,
        counts.lost_one,
    )
    k = 2 + counts.released_single / counts.released_double
    middle = single - both * k - one * (k - 1)
    a = 2 * both * k / (np.sqrt(middle**2 + 4 * single * both * k) - middle)
    a = np.where(both > 0, np.where(one > 0, a, 1), np.nan)
    n = counts.recaptured
    # Given the retention, the tagged recaptures are Poisson with a mean that rises by
    # 1 / a - 1 / (k - a) of itself for each unit of retention.
    a_variance = np.where(
        one > 0, 1 / (both / a**2 + one / (1 - a) ** 2 - n / (k - a) ** 2), 0
    )
    return Rates(
        n / (counts.released_double * a * (k - a)),
        1 / n + a_variance * (1 / a - 1 / (k - a)) ** 2,
        (a, a),
        (a_variance, a_variance),
    )


def estimate_rates(counts: TagCounts, design: str) -> Rates:
    with np.errstate(divide="ignore", invalid="ignore"):
        if design == "indistinguishable":
            rates = _alike(counts)
        else:
            rates = _told_apart(counts, permanent=design == "permanent")
    return rates._replace(capture=np.where(rates.capture > 0, rates.capture, np.nan))


class DoubleTagFit:
    """A `TallyFit` to the counts of a double-tagging study."""

    n_summed, n_draws = 1, len(TagCounts._fields)

    def __init__(self, study: TagStudy) -> None:
        self.study, counts = study, study.counts
        self.rates = rates = estimate_rates(counts, study.design)
        released, examined = counts.released, counts.examined
        self.fish = fish = float(examined / rates.capture)  # in the second sample
        self.abundance = fish + study.n_removed
        # Some fish with no tag had been handled before, and only their number is known.
        again = np.fmax(np.ceil(released * rates.capture - 1e-9), counts.recaptured)
        again = min(again, released, examined)
        self.handled = float(released + examined - again + study.n_removed)
        # The second sample is drawn without replacement, which takes off the last term.
        with np.errstate(divide="ignore", invalid="ignore"):
            variance = rates.capture_variance - 1 / examined - (1 / released - 1 / fish)
        self.se = float(fish * np.sqrt(np.maximum(variance, 0)))
        self.status = self._assign_status()

    @property
    def _evidence(self) -> float:
        """The recaptures on which the estimate rests most."""
        counts = self.study.counts
        if self.study.design != "permanent":
            return float(counts.recaptured_both)
        return float(counts.recaptured_both + counts.recaptured_b_only)

    def _assign_status(self) -> Status:
        counts = self.study.counts
        if not counts.released * counts.examined:
            return Status.failure("no_catch", "One of the two samples has no fish.")
        if not counts.recaptured:
            return Status.failure(
                "no_recaptures",
                "No tagged fish was recaptured, so abundance has no upper limit.",
            )
        if np.isnan(self.abundance):
            return Status(
                Finding.failure(
                    "unidentified",
                    "No fish was recaptured with both of its tags, so there is no "
                    "telling how many lost both. Chapman's method can take a "
                    "`retention` from another study.",
                    Remedy.of(
                        "Or if the second mark cannot be lost, give {}.",
                        design="permanent",
                    ),
                )
            )
        findings = removed_at_marking(self.study.n_removed)
        if self._evidence < ADEQUATE_RECAPTURES:
            few = "Few recaptures show both tags' fates."
            findings.append(TOO_FEW_RECAPTURES.after(few))
        if self.abundance < self.handled * BELOW_CATCH:
            findings.append(BELOW_HANDLED)
        if not counts.lost_one:
            no_loss = "No loss of a tag was seen, so this is Petersen's estimate."
            findings.append(Finding.note("no_tag_loss", no_loss))
        return Status(*findings)

    def confidence_interval(
        self, level: float, method: str = "auto"
    ) -> tuple[float, float]:
        if check_choice(method, "method", ("auto", "wald")) == "wald":
            low, high = wald_limits(self.abundance, self.se, level)
        else:
            limits = self.fish * np.exp(wald_limits(0, self.se / self.fish, level))
            limits += self.study.n_removed
            low, high = widen_to_estimate(limits, self.abundance, self.handled)
        return float(low), float(high)

    def retention(self) -> tuple[Floats, Floats]:
        """Return that of tags A and B, and their standard errors."""
        rates = self.rates
        found = np.array([rates.retention, np.sqrt(rates.retention_variance)])
        retention, se = np.where(self.status.failed, np.nan, found)
        return retention, se

    def summary(self, level: float, method: str) -> pd.DataFrame:
        counts, (retention, se) = self.study.counts, self.retention()
        return summary_row(
            self,
            level,
            method,
            handled=int(self.handled),
            design=self.study.design,
            marked=int(counts.released),
            caught=int(counts.examined),
            recaptured=int(counts.recaptured),
            retention_a=retention[0],
            retention_a_se=se[0],
            retention_b=retention[1],
            retention_b_se=se[1],
        )

    def simulator(self, seed: int) -> Simulator:
        study, (a, b) = self.study, self.rates.retention
        single, double = study.counts.released_single, study.counts.released_double
        # By tags given, then: missed; caught with both, A, B and neither. Last, new
        # fish.
        caught = min(float(self.rates.capture), 1)
        fates = np.array(
            [[0, a, 0, 1 - a], [a * b, a * (1 - b), (1 - a) * b, (1 - a) * (1 - b)]]
        )
        marked = np.column_stack([np.full(2, 1 - caught), caught * fates]) * [
            [single],
            [double],
        ]
        new = caught * max(float(self.fish - single - double), 0)
        draw = multinomial_sampler(self.fish, np.append(marked, new), seed)

        def simulate(first: int, count: int) -> Floats:
            cells = draw(first, count).T
            singles, doubles, new = cells[:5], cells[5:10], cells[10]
            _, both, a_only, b_only, neither = doubles
            counts = TagCounts(
                released_single=singles.sum(axis=0),
                released_double=doubles.sum(axis=0),
                recaptured_single=singles[2],
                recaptured_both=both,
                recaptured_a_only=a_only,
                recaptured_b_only=b_only,
                recaptured_one_of_two=np.zeros(count),
                no_tag=new + neither + singles[-1],
            )
            capture = estimate_rates(counts, study.design).capture
            return counts.examined / capture + study.n_removed

        return simulate

    def checks(self) -> list[Check]:
        evidence = np.nan if self.status.failed else self._evidence
        allowed = "This method allows for that, if the tags are lost independently."
        return [tag_loss_check(self.study.counts, allowed), recapture_check(evidence)]


def tag_loss_check(counts: TagCounts, remark: str = "", *remedies: Remedy) -> Check:
    """Check that no recapture lost one of two marks. One is proof, so P is 0 or 1."""
    n = counts.recaptured_both + counts.lost_one
    return Check.from_test(
        "tags kept",
        counts.lost_one / max(n, 1),
        float(not counts.lost_one) if n else np.nan,
        if_failed=f"{counts.lost_one:,.0f} of {n:,.0f} recaptures with two marks had "
        "lost one. A fish that has lost all its marks looks new, which makes an "
        f"estimate too high. {remark}".strip(),
        remedies=remedies,
        if_untestable="No fish with two marks was recaptured.",
    )
