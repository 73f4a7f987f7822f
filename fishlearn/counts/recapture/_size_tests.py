"""What the lengths of two samples show: size selectivity, and recruitment."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import betaln, kolmogorov

from fishlearn._core._types import Floats
from fishlearn._utils._formatting import tidy_number
from fishlearn.base import (
    SIGNIFICANCE,
    Check,
    Finding,
    Remedy,
    TwoSamples,
    matters,
)
from fishlearn.counts.recapture._adequacy import ADEQUATE_RECAPTURES
from fishlearn.counts.recapture._formulas import chapman

IGNORES_SIZE = "This method ignores size."
USE_SPLINE = Remedy.of("To allow for it, use {}.", method="spline")
_ALLOWS_FOR_SIZE = (
    "This method allows for size, and its length frequency is corrected. The plot of "
    "cumulative lengths shows how the samples differ."
)
# The case that each outcome of the tests M against R, and C against R, gives.
_CASES = {
    (False, False): "case I, in which neither sample is clearly selective",
    (True, False): "case II: pooling is sound, and the first sample shows the sizes",
    (False, True): "case III: pooling is sound, and the second sample shows the sizes",
    (True, True): "case IV: both samples are selective, so a pooled estimate errs",
}
# The test of recruitment runs in every fit, so it makes one weak only below this P.
_RECRUITMENT_LEVEL = 0.01
_MOST_GROUPS = 5


class Comparison(NamedTuple):
    """A Kolmogorov-Smirnov test."""

    gap: float
    pvalue: float

    @property
    def rejects(self) -> bool:
        return self.pvalue < SIGNIFICANCE


def compare_lengths(one: Floats, other: Floats) -> Comparison:
    """Compare two sets of fish, given as counts at the same sorted lengths."""
    n, m = one.sum(), other.sum()
    if min(n, m) <= 0:
        return Comparison(np.nan, np.nan)
    gap = float(np.abs(np.cumsum(one) / n - np.cumsum(other) / m).max())
    return Comparison(gap, float(kolmogorov(gap * np.sqrt(n * m / (n + m)))))


@dataclass(frozen=True)
class SampleLengths:
    """The measured fish at each distinct length, in rising order."""

    lengths: Floats
    marked: Floats
    resighted: Floats  # the recaptures, by their lengths at marking if those are known
    unmarked: Floats  # in the second sample
    recaptured: Floats  # by their lengths at recapture, if those are known

    @classmethod
    def of(
        cls, fish: TwoSamples, lengths: Floats, at_recapture: Floats | None = None
    ) -> "SampleLengths":
        """Tally rows of fish. Those with no length are left out."""
        later = (
            lengths
            if at_recapture is None
            else np.where(np.isnan(at_recapture), lengths, at_recapture)
        )
        distinct = np.unique(np.append(lengths, later))
        distinct = distinct[np.isfinite(distinct)]

        def count(sizes: Floats, n: Floats) -> Floats:
            known = np.isfinite(sizes)
            position = np.searchsorted(distinct, sizes[known])
            return np.bincount(position, n[known], len(distinct))

        return cls(
            distinct,
            marked=count(lengths, fish.marked),
            resighted=count(lengths, fish.recaptured),
            unmarked=count(lengths, fish.unmarked),
            recaptured=count(later, fish.recaptured),
        )

    @property
    def caught(self) -> Floats:
        return self.unmarked + self.recaptured

    def cumulative(self) -> pd.DataFrame:
        """Return the share of each set of fish that is no longer than each length."""
        sets = {
            "marked": self.marked,
            "caught": self.caught,
            "recaptured": self.recaptured,
        }
        shares = {name: np.cumsum(n) / (n.sum() or np.nan) for name, n in sets.items()}
        return pd.DataFrame({"length": self.lengths} | shares)

    def _disjoint_tests(self) -> tuple[Comparison, Comparison]:
        """Return the tests of the second sample and the first that hold their level."""
        return (
            compare_lengths(self.marked - self.resighted, self.resighted),
            compare_lengths(self.unmarked, self.recaptured),
        )

    def checks(self, *, allows_for_size: bool) -> list[Check]:
        """Return every check, with advice for a method that allows for size or not."""
        return [*self._selectivity_checks(allows_for_size), self._recruitment_check()]

    def _selectivity_checks(self, allows_for_size: bool) -> list[Check]:
        """Return the three tests that agencies print, and two that hold their level.

        In the first three the recaptures are in both sets, so they reject too seldom.
        """
        second = compare_lengths(self.marked, self.resighted)
        first = compare_lengths(self.caught, self.recaptured)
        only_marked, only_caught = self._disjoint_tests()
        case = f"M vs R and C vs R give {_CASES[second.rejects, first.rejects]}."
        selects = "The {} sample caught some sizes more readily than others."
        tests = {
            "second sample unselective (KS, M vs R)": (
                second,
                selects.format("second"),
            ),
            "first sample unselective (KS, C vs R)": (first, selects.format("first")),
            "same lengths in both samples (KS, M vs C)": (
                compare_lengths(self.marked, self.caught),
                "The samples differ in their lengths, from selectivity or growth.",
            ),
            "second sample unselective (KS, M only vs R)": (
                only_marked,
                selects.format("second"),
            ),
            "first sample unselective (KS, C only vs R)": (
                only_caught,
                selects.format("first"),
            ),
        }
        of_method = _ALLOWS_FOR_SIZE if allows_for_size else IGNORES_SIZE
        return [
            Check.from_test(
                name,
                *test,
                if_failed=f"{fault} {case} {of_method}",
                remedies=[] if allows_for_size else [USE_SPLINE],
                if_untestable="One of the two sets has no measured fish.",
            )
            for name, (test, fault) in tests.items()
        ]

    def pooling_bias(self) -> float:
        """Return the share that splitting by size would add to Chapman's estimate.

        It is 0 unless both samples are shown to be selective.
        """
        n_groups = int(min(self.resighted.sum() // ADEQUATE_RECAPTURES, _MOST_GROUPS))
        if n_groups < 2 or not all(test.rejects for test in self._disjoint_tests()):
            return 0.0
        before = np.cumsum(self.resighted) - self.resighted
        group = np.minimum(before / self.resighted.sum() * n_groups, n_groups - 1)
        sets = self.marked, self.unmarked + self.resighted, self.resighted
        counts = np.array([np.bincount(group.astype(np.intp), n) for n in sets])
        return float(chapman(*counts).sum() / chapman(*counts.sum(axis=1)) - 1)

    def _recruits(self) -> tuple[float, float]:
        """Return the length of the shortest marked fish, and the new fish below it."""
        shortest = int(np.argmax(self.marked > 0))
        return float(self.lengths[shortest]), float(self.unmarked[:shortest].sum())

    def _recruitment_check(self) -> Check:
        """Check for more new fish below the shortest marked one than chance allows."""
        name, marked, new = "no recruitment", self.marked.sum(), self.unmarked.sum()
        if not marked * new:
            return Check.untestable(
                name, "The test needs measured fish in both samples."
            )
        shortest, n = self._recruits()
        # The chance that the n shortest of all the fish are from the second sample.
        pvalue = np.exp(betaln(new + 1, marked) - betaln(new - n + 1, marked))
        return Check.from_test(
            name,
            n,
            pvalue,
            if_failed=f"{n:,.0f} fish of the second sample are shorter than any that "
            "was marked. They may be recruits, which make the estimate too high, or "
            "sizes that the first gear missed, which it cannot count.",
            remedies=[
                Remedy.of("Leave them out, with {}.", min_length=tidy_number(shortest))
            ],
            if_untestable="",
        )

    def recruitment_doubts(self, abundance: float, se: float) -> list[Finding]:
        """Return the check of recruitment as a doubt, if it fails and that matters."""
        if not (self.marked.any() and self.unmarked.any()):
            return []
        if not matters(abundance * self._recruits()[1] / self.caught.sum(), se):
            return []
        check = self._recruitment_check()
        return [check.as_doubt()] if check.pvalue < _RECRUITMENT_LEVEL else []
