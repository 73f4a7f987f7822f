"""The stratified estimate, with its status and its checks."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from fishlearn._core._types import Floats, Ints
from fishlearn.base import Check, Finding, Remedy, Status
from fishlearn.counts._result import (
    Simulator,
    lognormal_interval,
    multinomial_sampler,
    summary_row,
)
from fishlearn.counts.recapture._adequacy import (
    ADEQUATE_RECAPTURES,
    TOO_FEW_RECAPTURES,
    recapture_check,
    removed_at_marking,
)
from fishlearn.counts.recapture._formulas import chapman
from fishlearn.counts.recapture.darroch._solution import (
    Solution,
    fewest_recaptures,
    find_pooling,
    fit_odds,
    total_abundance,
)
from fishlearn.counts.recapture.darroch._table import (
    StratifiedTable,
    movement_check,
    pooling_checks,
    spell_pooling,
)

# The test of fit runs in every fit, so it makes one weak only below this P.
_FIT_LEVEL = 0.01
_ALLOWED_FOR = (
    "Darroch's method allows for this. Pooling the strata errs only if the tests of "
    "complete mixing and of equal proportions both fail."
)


class DarrochFit:
    """A `TallyFit` to a table whose rows and columns are pooled in these `groups`."""

    n_summed = 1

    def __init__(self, given: StratifiedTable, groups: tuple[Ints, Ints]) -> None:
        self.given, self.groups = given, groups
        self.table = table = given.pooled(*groups).without_empty_strata()
        self.n_draws = table.cells().size
        self.handled = float(given.cells().sum() + given.n_removed)
        self.totals = given.marked.sum(), given.caught.sum(), given.recaptured.sum()
        self.abundance = self.se = np.nan
        self.solution = Solution.of(table) if given.recaptured.any() else None
        if self.solution is not None:
            self.abundance = self.solution.abundance + given.n_removed
            self.se = self.solution.se
        self.status = self._assign_status()

    @classmethod
    def unpooled(cls, table: StratifiedTable) -> "DarrochFit":
        return cls(table, (np.arange(len(table.rows)), np.arange(len(table.columns))))

    @property
    def is_sound(self) -> bool:
        """Whether the table needs no more pooling."""
        enough = fewest_recaptures(self.table) >= ADEQUATE_RECAPTURES
        return enough and self.solution is not None and self.solution.is_admissible

    def pooling_error(self) -> float:
        """Return the share by which pooling every stratum errs, or by which it could.

        It is at most the product of the two capture probabilities' coefficients of
        variation, which stands in for it where the table has no sound solution.
        """
        if self.is_sound:
            marked, caught, recaptured = self.totals
            return (
                self.abundance / (marked * caught / recaptured + self.given.n_removed)
                - 1
            )
        table, bound = self.table, 1.0
        for n, axis in (table.marked, 1), (table.caught, 0):
            counts = table.recaptured.sum(axis=axis)
            expected = n * counts.sum() / n.sum()
            beyond_chance = np.sum((counts - expected) ** 2 / expected) - (len(n) - 1)
            bound *= np.sqrt(max(beyond_chance, 0) / counts.sum())
        return float(bound)

    @property
    def pooled_abundance(self) -> float:
        """Chapman's estimate, with no strata."""
        return float(chapman(*self.totals) + self.given.n_removed)

    def sound_pooling(self) -> dict[str, str]:
        """Return the parameters of a pooling that has a sound solution."""
        texts = map(spell_pooling, find_pooling(self.given, self.groups))
        pooling = zip(("pool_rows", "pool_columns"), texts, strict=True)
        return {name: text for name, text in pooling if text}

    def _remedies(self) -> list[Remedy]:
        if self.table.recaptured.size == 1:
            return []
        return [Remedy("Pool neighbouring strata, as with {}.", self.sound_pooling())]

    def _assign_status(self) -> Status:
        solution, table = self.solution, self.table
        if not (table.rows and table.columns):
            return Status.failure("no_catch", "One of the two samples has no fish.")
        if solution is None:
            return Status.failure(
                "no_recaptures",
                "No marked fish was recaptured, so abundance has no upper limit.",
            )
        if solution.is_singular:
            singular = (
                "The table is singular: some stratum has no recaptures, or has them in "
                "the same proportions as others. Very different abundances then fit "
                "equally well."
            )
            return Status(Finding.failure("unidentified", singular, *self._remedies()))
        if np.isnan(self.abundance):
            unsettled = "not_converged", "The fit did not settle."
            return Status(Finding.failure(*unsettled, *self._remedies()))
        doubts = []
        if not solution.is_admissible:
            inadmissible = (
                "The table is inadmissible: to fit it, some stratum's capture "
                "probability would have to be 1 or more, or below 0. The estimate may "
                "be far off, and the sizes of the strata are withheld."
            )
            doubts.append(Finding.doubt("inadmissible", inadmissible))
        if fewest_recaptures(table) < ADEQUATE_RECAPTURES:
            doubts.append(TOO_FEW_RECAPTURES.after("Some stratum has few recaptures."))
        if doubts:
            doubts[-1] = doubts[-1]._replace(remedies=tuple(self._remedies()))
        elif (fit := self._fit_check()).pvalue < _FIT_LEVEL:
            doubts.append(fit.as_doubt())
        return Status(*doubts, *self._notes(solution))

    def _notes(self, solution: Solution) -> list[Finding]:
        pooled = f"Chapman's estimate is {self.pooled_abundance:,.0f}."
        notes = [Finding.note("pooled", f"With the strata pooled, {pooled}")]
        if solution.is_transposed:
            assumption = (
                "With more marking strata than recapture strata, the estimate assumes "
                "that no marked fish died or left between the samples."
            )
            notes.append(Finding.note("no_losses", assumption))
        return notes + removed_at_marking(self.given.n_removed)

    def _fit_check(self) -> Check:
        statistic, df = self.solution.chi_square() if self.solution else (np.nan, 0)
        return Check.from_test(
            "stratified model fits",
            statistic,
            chdtrc(df, statistic) if df else np.nan,
            if_failed="The unmarked fish are not spread over the strata as the marked "
            "ones are, so the estimate may err either way. Strata that differ may have "
            "been pooled: compare other values of `pool_rows` and `pool_columns`.",
            if_untestable="A square table is fitted exactly.",
        )

    def confidence_interval(
        self, level: float, method: str = "auto"
    ) -> tuple[float, float]:
        return lognormal_interval(self, level, method)

    def summary(self, level: float, method: str) -> pd.DataFrame:
        marked, caught, recaptured = map(int, self.totals)
        return summary_row(
            self,
            level,
            method,
            handled=int(self.handled),
            marked=marked,
            caught=caught,
            recaptured=recaptured,
            marking_strata=len(self.table.rows),
            recapture_strata=len(self.table.columns),
            pooled_abundance=self.pooled_abundance,
        )

    def strata(self) -> pd.DataFrame:
        """Return the counts, capture probability and abundance of each stratum."""
        table = self.table
        caught = np.append(table.marked, table.caught)
        probability = np.full(len(caught), np.nan)
        if self.solution is not None:
            probability = np.concatenate(self.solution.probabilities())
        recaptured = np.append(
            table.recaptured.sum(axis=1), table.recaptured.sum(axis=0)
        )
        return pd.DataFrame(
            {
                "sample": ["marking"] * len(table.rows)
                + ["recapture"] * len(table.columns),
                "stratum": table.rows + table.columns,
                "caught": caught.astype(np.int64),
                "recaptured": recaptured.astype(np.int64),
                "capture_probability": probability,
                "abundance": caught / probability,
            }
        )

    def simulator(self, seed: int) -> Simulator:
        assert self.solution is not None
        draw = multinomial_sampler(self.solution.abundance, self.solution.fitted, seed)

        def simulate(first: int, count: int) -> Floats:
            cells = draw(first, count)
            return total_abundance(cells, fit_odds(cells)[0]) + self.given.n_removed

        return simulate

    def checks(self) -> list[Check]:
        tests = pooling_checks(self.table, _ALLOWED_FOR)
        tests.append(movement_check(self.table, _ALLOWED_FOR))
        if self.status.failed:
            return [
                *tests,
                recapture_check(np.nan),
                Check.untestable("stratified model fits"),
            ]
        fewest = fewest_recaptures(self.table)
        remedies = self._remedies() if fewest < ADEQUATE_RECAPTURES else []
        return [*tests, recapture_check(fewest, "", *remedies), self._fit_check()]
