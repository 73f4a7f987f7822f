"""The checks of two samples that need more than an estimator is given.

They use `Survey.captures`: where each fish was caught, its second length, and its tags.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from fishlearn._core._types import Floats
from fishlearn._utils._formatting import tidy_number
from fishlearn.analysis._fitting import Data, fit_clone
from fishlearn.analysis._groups import Groups, for_estimator
from fishlearn.analysis._methods import kinds_taken
from fishlearn.analysis._options import Options
from fishlearn.base import (
    MARKING_STRATUM,
    RECAPTURE_LENGTH,
    RECAPTURE_STRATUM,
    TAGS_GIVEN,
    Check,
    DataError,
    Finding,
    Histories,
    Remedy,
    TwoSamples,
    final_estimator,
    matters,
)
from fishlearn.counts import (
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
from fishlearn.sizes import assign_lengths

# Growth of less than this share of the spread of the lengths changes no estimate.
_SLIGHT_GROWTH = 0.03
# A least length is advised if growth took this share of the new fish past the shortest
# that was marked.
_NOTABLE_RECRUITS = 0.01


class _Outcome(NamedTuple):
    """Some checks, and any reason that they give to distrust the estimate."""

    checks: list[Check]
    doubt: Finding | None = None


@dataclass(frozen=True)
class TwoSampleChecks:
    """The checks of one group's fish, and of the `model` that was fitted to them."""

    groups: Groups
    group: int
    model: BaseEstimator
    options: Options

    @cached_property
    def data(self) -> Data:
        """The group's fish of all lengths, without the lengths that were assigned."""
        rows = self.groups.rows[self.group]
        data, is_measured = self.groups.data.take(rows), self.groups.is_measured[rows]
        if "length" not in data.X or is_measured.all():
            return data
        return data._replace(
            X=data.X.assign(length=data.X["length"].where(is_measured))
        )

    @cached_property
    def _within_range(self) -> Data:
        inside = self.groups.inside[self.groups.rows[self.group]]
        return self.data if inside.all() else self.data.take(np.flatnonzero(inside))

    @cached_property
    def _fish(self) -> TwoSamples:
        return Histories.parse(*self._within_range[1:]).two_samples

    def _column(self, name: str) -> Floats:
        return self._within_range.X[name].to_numpy(np.float64)

    def _has(self, name: str) -> bool:
        return name in self.groups.data.X and bool(
            self._within_range.X[name].notna().any()
        )

    def _is_used(self, name: str) -> bool:
        """Return whether the estimator takes this column, and so has its checks."""
        return name in getattr(final_estimator(self.model), "capture_columns", ())

    def _matters(self, share: float) -> bool:
        """Return whether an error of this share of the estimate does; NaN may."""
        final = final_estimator(self.model)
        shift = share * final.abundance_
        return bool(np.isnan(share) or matters(shift, final.abundance_se_))

    @cached_property
    def _outcomes(self) -> list[_Outcome]:
        outcomes = []
        if self._has(RECAPTURE_STRATUM) and not self._is_used(RECAPTURE_STRATUM):
            outcomes.append(self._mixing())
        if self._has(TAGS_GIVEN) and not self._is_used(TAGS_GIVEN):
            outcomes.append(self._tag_loss())
        if RECAPTURE_LENGTH in self.groups.data.X:
            outcomes.append(self._growth())
        return outcomes

    def doubts(self) -> list[Finding]:
        return [outcome.doubt for outcome in self._outcomes if outcome.doubt]

    def checks(self) -> list[Check]:
        """Return them all. They replace any of the estimator's with the same names."""
        checks = [check for outcome in self._outcomes for check in outcome.checks]
        if (lengths := self.sample_lengths()) is None:
            return checks
        uses_lengths = "lengths" in kinds_taken(self.model)
        return lengths.checks(allows_for_size=uses_lengths) + checks

    def sample_lengths(self) -> SampleLengths | None:
        if not self._has("length"):
            return None
        as_measured = self._has(RECAPTURE_LENGTH) and self.options.growth is None
        later = self._column(RECAPTURE_LENGTH) if as_measured else None
        return SampleLengths.of(self._fish, self._column("length"), later)

    def _mixing(self) -> _Outcome:
        data, fish = self._within_range, self._fish
        stratum = pd.factorize(data.X[RECAPTURE_STRATUM])[0]
        if fish.batch_marked:
            marked, new = (
                np.bincount(stratum + 1, n)[1:]
                for n in (fish.recaptured, fish.unmarked)
            )
            remark = (
                "If the strata were also fished unequally the second time, the "
                "estimate errs. Batch marks cannot show that, but if fish seldom move "
                "between the strata, give their column to `by`."
            )
            return _Outcome([proportions_check(marked, new, remark)])
        unplaced = (fish.marked > 0) & data.X[MARKING_STRATUM].isna().to_numpy()
        unplaced |= (fish.recaptured + fish.unmarked > 0) & (stratum < 0)
        table = tally_strata(*data.take(np.flatnonzero(~unplaced)))
        harmless = (
            "A pooled estimate errs only if the tests of complete mixing and of equal "
            "proportions both fail."
        )
        checks = pooling_checks(
            table, harmless, Remedy.of("Compare {}.", method="darroch")
        )
        if max(table.recaptured.shape) > MAX_STRATA or not table.recaptured.any():
            return _Outcome(checks)
        both_fail = checks[0].verdict == checks[1].verdict == "fail"
        if not any(check.verdict == "fail" for check in checks):
            return _Outcome(checks)

        fit = DarrochFit.unpooled(table)
        darroch = {"method": "darroch"} | ({} if fit.is_sound else fit.sound_pooling())
        remedies = [Remedy("Compare {}.", darroch)]
        if unplaced.any():
            harmless += (
                " Darroch's method can allow for it once every fish has its stratum."
            )
            remedies = []
        checks = pooling_checks(table, harmless, *remedies)
        if not (both_fail and self._matters(fit.pooling_error())):
            return _Outcome(checks)
        sentence = (
            "The strata were fished unequally in both samples, and the marked fish did "
            "not mix, so a pooled estimate errs, usually low."
        )
        if unplaced.any():
            sentence += (
                " Fill in the stratum of every fish, so that it can be allowed for."
            )
        remedies = [remedy._replace(wording="Use {}.") for remedy in remedies]
        return _Outcome(checks, Finding.doubt("complete mixing", sentence, *remedies))

    def _tag_loss(self) -> _Outcome:
        study = tally_tags(*self._within_range)
        if getattr(final_estimator(self.model), "retention", None) is not None:
            return _Outcome(
                [tag_loss_check(study.counts, "The retention allows for that.")]
            )
        capture, counts = DoubleTagFit(study).rates.capture, study.counts
        unseen = 1 - self._fish.recaptured.sum() / (counts.released * capture)
        if counts.lost_one and not unseen < 1e-9 and self._matters(float(unseen)):
            check = tag_loss_check(counts, "", Remedy.of(method="double-tag"))
            return _Outcome([check], check.as_doubt())
        compare = Remedy.of("Compare {}.", method="double-tag")
        return _Outcome(
            [tag_loss_check(counts, "Here few were missed in that way.", compare)]
        )

    def _growth(self) -> _Outcome:
        lengths, fish = self._column("length"), self._fish
        increments = Increments.of(
            lengths, self._column(RECAPTURE_LENGTH), fish.recaptured
        )
        if self.options.growth is not None:
            return _Outcome([increments.check("That growth has been taken off.")])
        check = increments.check("", Remedy.of(growth="auto"))
        if check.verdict != "fail" or check.statistic < _SLIGHT_GROWTH * np.nanstd(
            lengths
        ):
            return _Outcome([check])
        with suppress(DataError):
            return self._refit_without_growth(increments)
        return _Outcome([check])

    def _refit_without_growth(self, increments: Increments) -> _Outcome:
        X, y, counts = self.data
        earlier = lengths_at_marking(
            X["length"].to_numpy(np.float64), y, counts, increments.line()
        )
        low, high = self.options.length_range or (None, None)
        remedy = Remedy.of(growth="auto")
        if low is None:
            new = self._fish.unmarked
            shortest = np.nanmin(
                np.where(self._fish.marked > 0, self._column("length"), np.nan)
            )
            if counts @ (earlier < shortest) > _NOTABLE_RECRUITS * new.sum():
                low = shortest
                remedy = Remedy.of(growth="auto", min_length=tidy_number(shortest))
        data = self.data._replace(X=X.assign(length=earlier))
        data = _between(data, low or -np.inf, high or np.inf)
        if "lengths" in kinds_taken(self.model) and data.X["length"].isna().any():
            data = Data(*assign_lengths(*data))
        refitted = fit_clone(self.model, for_estimator(self.model, data))
        now, then = (final_estimator(m).abundance_ for m in (self.model, refitted))
        check = increments.check("", remedy)
        weak = np.isfinite(then) and self._matters(then / now - 1)
        return _Outcome([check], check.as_doubt() if weak else None)


def _between(data: Data, low: float, high: float) -> Data:
    """Return the fish of these lengths, and those that have none."""
    lengths = data.X["length"]
    return data.take(np.flatnonzero(~((lengths < low) | (lengths > high))))
