"""The checks of two samples that need more than an estimator is given.

They use `Survey.captures`: where each fish was caught, its second length, and its tags.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from fishlearn._core._types import Flags, Floats, Ints
from fishlearn.analysis._fitting import Data, fit_clone
from fishlearn.analysis._methods import kinds_taken
from fishlearn.analysis._options import Options
from fishlearn.analysis._preparing import prepare
from fishlearn.base import (
    MARKING_STRATUM,
    RECAPTURE_LENGTH,
    RECAPTURE_STRATUM,
    TAGS_GIVEN,
    Check,
    DataError,
    Histories,
    TwoSamples,
    final_estimator,
    matters,
)
from fishlearn.counts import (
    ALLOWS_FOR_SIZE,
    IGNORES_SIZE,
    MAX_STRATA,
    DarrochFit,
    DoubleTagFit,
    SampleLengths,
    pooling_checks,
    proportions_check,
    tag_loss_check,
    tally_strata,
    tally_tags,
)
from fishlearn.selectivity import Increments, lengths_at_marking
from fishlearn.sizes import check_length_range

# Growth of less than this share of the spread of the lengths changes no estimate.
_SLIGHT_GROWTH, _SLIGHT_SHRINKING = 0.03, 0.1
# A least length is advised if growth took this share of the new fish past the shortest
# that was marked.
_NOTABLE_RECRUITS = 0.01


class Finding(NamedTuple):
    """Some checks, and any reason that they give to distrust the estimate."""

    checks: list[Check]
    weakness: str = ""


@dataclass(frozen=True)
class TwoSampleChecks:
    """The checks of one group's fish, and of the `model` that was fitted to them."""

    data: Data  # before any preparation, with the columns of `Survey.captures`
    model: BaseEstimator
    options: Options

    @classmethod
    def of(
        cls, data: Data, model: BaseEstimator, options: Options
    ) -> "TwoSampleChecks | None":
        """Return the checks, or None unless these are two samples of marked fish."""
        if data.y is None or len(data.y.iloc[0]) != 2:
            return None
        is_marked = any(history[0] == "1" for history in data.y.unique())
        return cls(data, model, options) if is_marked else None

    @cached_property
    def _within_range(self) -> Data:
        if not self.options.length_range:
            return self.data
        return _between(self.data, *check_length_range(self.options.length_range))

    @cached_property
    def _fish(self) -> TwoSamples:
        return Histories.parse(*self._within_range[1:]).two_samples

    def _column(self, name: str) -> Floats:
        return self._within_range.X[name].to_numpy(np.float64)

    def _has(self, name: str) -> bool:
        return name in self.data.X and bool(self._within_range.X[name].notna().any())

    def _is_used(self, name: str) -> bool:
        """Return whether the estimator takes this column, and so has its checks."""
        return name in getattr(final_estimator(self.model), "capture_columns", ())

    def _matters(self, share: float) -> bool:
        """Return whether an error of this share of the estimate does; NaN may."""
        final = final_estimator(self.model)
        shift = share * final.abundance_
        return bool(np.isnan(share) or matters(shift, final.abundance_se_))

    def _findings(self) -> Iterator[Finding]:
        if self._has(RECAPTURE_STRATUM) and not self._is_used(RECAPTURE_STRATUM):
            yield self._mixing()
        if self._has(TAGS_GIVEN) and not self._is_used(TAGS_GIVEN):
            yield self._tag_loss()
        if RECAPTURE_LENGTH in self.data.X:
            yield self._growth()

    @cached_property
    def findings(self) -> list[Finding]:
        return list(self._findings())

    def weaknesses(self) -> list[str]:
        return [finding.weakness for finding in self.findings if finding.weakness]

    def checks(self) -> list[Check]:
        """Return them all. They replace any of the estimator's with the same names."""
        checks = [check for finding in self.findings for check in finding.checks]
        if (lengths := self.sample_lengths()) is None:
            return checks
        uses_lengths = "lengths" in kinds_taken(self.model)
        return (
            lengths.checks(ALLOWS_FOR_SIZE if uses_lengths else IGNORES_SIZE) + checks
        )

    def sample_lengths(self) -> SampleLengths | None:
        if not self._has("length"):
            return None
        as_measured = self._has(RECAPTURE_LENGTH) and self.options.growth is None
        later = self._column(RECAPTURE_LENGTH) if as_measured else None
        return SampleLengths.of(self._fish, self._column("length"), later)

    def _mixing(self) -> Finding:
        data, fish = self._within_range, self._fish
        stratum = pd.factorize(data.X[RECAPTURE_STRATUM])[0]
        if fish.batch_marked:
            marked, new = (
                np.bincount(stratum + 1, n)[1:]
                for n in (fish.recaptured, fish.unmarked)
            )
            remedy = (
                "If the strata were also fished unequally the second time, the "
                "estimate errs. Batch marks cannot show that, but if fish seldom move "
                "between the strata, give their column to `by`."
            )
            return Finding([proportions_check(marked, new, remedy)])
        unplaced = (fish.marked > 0) & data.X[MARKING_STRATUM].isna().to_numpy()
        unplaced |= (fish.recaptured + fish.unmarked > 0) & (stratum < 0)
        table = tally_strata(*data.take(np.flatnonzero(~unplaced)))
        harmless = (
            "A pooled estimate errs only if the tests of complete mixing and of equal "
            "proportions both fail."
        )
        checks = pooling_checks(table, f"{harmless} Compare method='darroch'.")
        if max(table.recaptured.shape) > MAX_STRATA or not table.recaptured.any():
            return Finding(checks)
        both_fail = checks[0].verdict == checks[1].verdict == "fail"
        if not any(check.verdict == "fail" for check in checks):
            return Finding(checks)

        fit = DarrochFit.unpooled(table)
        call = "method='darroch'"
        if not fit.is_sound and (pooling := fit.pooling_advice()):
            call += f", {pooling}"
        if unplaced.any():
            call += ", once every fish has its stratum"
        checks = pooling_checks(table, f"{harmless} Compare {call}.")
        if not (both_fail and self._matters(fit.pooling_error())):
            return Finding(checks)
        return Finding(
            checks,
            "The strata were fished unequally in both samples, and the marked fish did "
            f"not mix, so a pooled estimate errs, usually low. Use {call}.",
        )

    def _tag_loss(self) -> Finding:
        study = tally_tags(*self._within_range)
        if getattr(final_estimator(self.model), "retention", None) is not None:
            return Finding(
                [tag_loss_check(study.counts, "`retention` allows for that.")]
            )
        capture, counts = DoubleTagFit(study).rates.capture, study.counts
        unseen = 1 - self._fish.recaptured.sum() / (counts.released * capture)
        if counts.lost_one and not unseen < 1e-9 and self._matters(float(unseen)):
            check = tag_loss_check(counts, "Use method='double-tag'.")
            return Finding([check], check.advice)
        remedy = "Here few were missed in that way: compare method='double-tag'."
        return Finding([tag_loss_check(counts, remedy)])

    def _growth(self) -> Finding:
        lengths, fish = self._column("length"), self._fish
        increments = Increments.of(
            lengths, self._column(RECAPTURE_LENGTH), fish.recaptured
        )
        if self.options.growth is not None:
            return Finding([increments.check("`growth` has taken it off.")])
        check = increments.check("Use growth='auto'.")
        if check.verdict != "fail" or check.statistic < _SLIGHT_GROWTH * np.nanstd(
            lengths
        ):
            return Finding([check])
        with suppress(DataError):
            return self._refit_without_growth(increments)
        return Finding([check])

    def _refit_without_growth(self, increments: Increments) -> Finding:
        X, y, counts = self.data
        earlier = lengths_at_marking(
            X["length"].to_numpy(np.float64), y, counts, increments.line()
        )
        low, high = self.options.length_range or (None, None)
        remedy = "Use growth='auto'."
        if low is None:
            new = self._fish.unmarked
            shortest = np.nanmin(
                np.where(self._fish.marked > 0, self._column("length"), np.nan)
            )
            if counts @ (earlier < shortest) > _NOTABLE_RECRUITS * new.sum():
                low, remedy = shortest, f"Use growth='auto', min_length={shortest:.7g}."
        data = self.data._replace(X=X.assign(length=earlier))
        data = _between(data, low or -np.inf, high or np.inf)
        refitted = fit_clone(self.model, prepare(self.model, data, None).data)
        now, then = (final_estimator(m).abundance_ for m in (self.model, refitted))
        check = increments.check(remedy)
        weak = np.isfinite(then) and self._matters(then / now - 1)
        return Finding([check], check.advice if weak else "")


def _between(data: Data, low: float, high: float) -> Data:
    """Return the fish of these lengths, and those that have none."""
    lengths = data.X["length"]
    return data.take(np.flatnonzero(~((lengths < low) | (lengths > high))))


def may_need_checks(data: Data, group: Ints, options: Options) -> Flags:
    """Flag the groups that these checks could make weak, given each row's group."""
    X, n = data.X, group.max() + 1
    named = X.reindex(columns=[RECAPTURE_STRATUM, TAGS_GIVEN]).notna().any(axis=1)
    flagged = np.bincount(group, named, n) > 0
    if RECAPTURE_LENGTH not in X or options.growth is not None:
        return flagged
    lengths = X["length"].groupby(group)
    gain = (X[RECAPTURE_LENGTH] - X["length"]).to_numpy(np.float64)
    spread = lengths.transform("std").to_numpy()
    # A fish that seems to have shrunk a great deal must not hide the growth of the
    # rest.
    excess = np.maximum(gain, -_SLIGHT_SHRINKING * spread) - _SLIGHT_GROWTH * spread
    return flagged | (np.bincount(group, np.nan_to_num(excess), n) > 0)
