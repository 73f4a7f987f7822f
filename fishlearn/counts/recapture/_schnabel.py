"""Abundance from marking and recapturing on many occasions."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtrit

from fishlearn._core._recapture import draw_censuses
from fishlearn._core._types import Floats
from fishlearn._utils._parameters import check_choice, check_whole
from fishlearn.base import (
    Check,
    Finding,
    Histories,
    Status,
    matters,
    unless_failed,
)
from fishlearn.counts._from_histories import has_histories
from fishlearn.counts._result import PLOTTED_LEVEL, Simulator, profile_grid, summary_row
from fishlearn.counts._tables import NEEDED, read_columns
from fishlearn.counts.recapture._adequacy import (
    ADEQUATE_RECAPTURES,
    TOO_FEW_RECAPTURES,
    recapture_check,
)
from fishlearn.counts.recapture._departures import (
    HETEROGENEITY,
    RESPONSE,
    TURNOVER,
    PassChecks,
    check_passes,
    fewer_samples,
)
from fishlearn.counts.recapture._limits import (
    poisson_limits,
    profile_limits,
    profile_table,
)
from fishlearn.inference import wald_limits, widen_to_estimate

# The estimate is weak if more than this share of it was not released.
_MOST_REMOVED = 0.1
# An estimate this close to a whole number, relatively, differs by rounding error alone.
_ROUNDING = 1e-14
# The test of a trend runs in every fit, so it makes one weak only below this P.
_TREND_LEVEL = 0.01


class Census(NamedTuple):
    """The counts on each occasion. `marks` were at large before it."""

    marks: Floats
    caught: Floats
    recaptured: Floats
    released: Floats
    n_columns: int
    histories: Histories | None  # if the counts were tallied from them


def read_census(X: Any, y: Any, sample_weight: Any) -> Census:
    """Return the validated occasions of `X`, or those of the histories in `y`."""
    histories = None
    if has_histories(X, y, sample_weight):
        histories = Histories.parse(y, sample_weight)
        X = np.column_stack(histories.by_pass)
    names = ("caught", "recaptured", "released")
    tallies = read_columns(X, names, n_optional=1, in_time=True).check_counts()
    columns = dict(zip(tallies.names, tallies.values.T, strict=True))
    caught, recaptured = columns["caught"], columns["recaptured"]
    released = columns.get("released", caught)
    # The formulas never use these three cells, so they may be blank.
    if np.isnan(recaptured[0]):
        recaptured[0] = 0
    if np.isnan(caught[0]):
        caught[0] = released[0]
    if np.isnan(released[-1]):
        released[-1] = caught[-1]
    tallies.refuse(np.isnan(tallies.values), NEEDED)
    tallies.refuse_in(
        "recaptured",
        recaptured > caught,
        "more than were caught. Count the recaptures among the fish caught.",
    )
    tallies.refuse_in(
        "released",
        released > caught,
        "more than were caught. Count only the marked fish put back on that occasion.",
    )
    new_marks = released - recaptured
    marks = np.cumsum(new_marks) - new_marks
    tallies.refuse_in(
        "recaptured",
        recaptured > marks,
        "more than the marks at large. Put the occasions in order, and count in "
        "released all the marked fish put back, recaptures included.",
    )
    return Census(marks, caught, recaptured, released, len(columns), histories)


class SchnabelFit:
    """A `TallyFit` of Schnabel's formula, or Schumacher and Eschmeyer's regression."""

    n_summed = 1

    def __init__(
        self, census: Census, *, regression: bool, bias_correction: bool
    ) -> None:
        self.census, self.regression = census, regression
        self.added_recaptures = 1 if bias_correction and not regression else 0
        self.counts = np.column_stack([census.marks, census.caught, census.recaptured])
        self.n_draws = len(self.counts)
        self.handled = float(np.sum(census.caught - census.recaptured))
        inverse, inverse_se = self._estimate_inverse(self.counts)
        self.inverse, self.inverse_se = float(inverse), float(inverse_se)
        self.abundance = float(_invert(inverse))
        self.se = self.abundance**2 * self.inverse_se
        self.tests = self._test_marked_share()
        if census.histories and len(census.marks) > 2:
            own = check_passes(
                census.histories, self.se, (HETEROGENEITY, RESPONSE, TURNOVER)
            )
            self.tests = PassChecks(
                own.checks + self.tests.checks, own.doubts or self.tests.doubts
            )
        self.status = self._assign_status()

    def _test_marked_share(self) -> PassChecks:
        """Test for a trend with time in the abundance that each occasion implies."""
        marks, caught, recaptured = self.counts.T
        time, z, shift = np.arange(len(marks)), np.nan, 0.0
        if np.count_nonzero(marks * caught) > 1 and recaptured.any():
            share = np.minimum(marks * recaptured.sum() / (marks @ caught), 1)
            expected = caught * share
            centre = np.average(time, weights=expected)
            score = (time - centre) @ (recaptured - expected)
            if variance := (time - centre) ** 2 @ (expected * (1 - share)):
                z = -score / np.sqrt(variance)
                shift = (
                    self.abundance * centre * score / ((time - centre) ** 2 @ expected)
                )
        check = Check.from_test(
            "steady abundance",
            z,
            2 * ndtr(-abs(z)),
            if_failed=f"Later samples imply {'more' if z > 0 else 'fewer'} fish than "
            "earlier ones, as when fish arrive or leave, marks are lost, or some fish "
            "are easier to catch. The estimate is then not that at the start.",
            remedies=fewer_samples(len(marks)),
            if_untestable="The test needs recaptures, and three samples or more.",
        )
        weak = check.pvalue < _TREND_LEVEL and matters(shift, self.se)
        return PassChecks([check], [check.as_doubt()] if weak else [])

    def _estimate_inverse(self, counts: Floats) -> tuple[Floats, Floats]:
        """Return 1 / abundance and its standard error (Krebs 1999).

        `counts` is (..., occasions, 3): marks at large, caught and recaptured.
        """
        marks, caught, recaptured = np.moveaxis(counts, -1, 0)
        if not self.regression:
            recaptures = recaptured.sum(axis=-1) + self.added_recaptures
            chances = np.sum(marks * caught, axis=-1)
            with np.errstate(divide="ignore", invalid="ignore"):
                return recaptures / chances, np.sqrt(recaptures) / chances
        weight = np.sum(caught * marks**2, axis=-1)
        df = np.sum(caught > 0, axis=-1) - 2
        with np.errstate(invalid="ignore"):  # 0 / 0, where nothing was caught
            slope = np.sum(recaptured * marks, axis=-1) / weight
            residuals = recaptured - caught * marks * slope[..., None]
            squares = np.nansum(residuals**2 / caught, axis=-1)
            return slope, np.sqrt(squares / np.where(df > 0, df, np.nan) / weight)

    def _assign_status(self) -> Status:
        census, recaptures = self.census, self.census.recaptured.sum()
        if len(census.marks) < 2:
            return Status.failure(
                "too_few_passes", "A census needs two occasions or more."
            )
        if census.marks @ census.caught == 0:
            return Status.failure(
                "no_catch", "No fish was caught while any marks were at large."
            )
        none = "No marked fish was recaptured, so abundance has no upper limit."
        if np.isnan(self.abundance):
            return Status.failure("no_recaptures", none)
        findings = []
        if recaptures < ADEQUATE_RECAPTURES:
            no_recaptures = Finding.doubt("no_recaptures", none)
            findings.append(TOO_FEW_RECAPTURES if recaptures else no_recaptures)
        if self.abundance < self.handled:
            findings.append(
                Finding.doubt(
                    "below_catch",
                    f"The estimate is below the {self.handled:,.0f} fish handled.",
                )
            )
        if np.isnan(self.se):
            findings.append(
                Finding.doubt(
                    "no_standard_error",
                    "Its standard error needs a catch on three occasions.",
                )
            )
        lost = np.sum((census.caught - census.released)[:-1])
        if lost > _MOST_REMOVED * self.abundance:
            findings.append(
                Finding.doubt(
                    "removals",
                    f"{lost:,.0f} fish were not released with a mark. If they were "
                    "removed, the population shrank, which this formula ignores.",
                )
            )
        return Status(*findings, *self.tests.doubts)

    def confidence_interval(
        self, level: float, method: str = "auto"
    ) -> tuple[float, float]:
        """Return confidence limits for abundance."""
        others = ("normal",) if self.regression else ("poisson", "normal")
        check_choice(method, "method", ("auto", "profile", *others, "wald"))
        census = self.census
        if method == "wald":
            limits = np.array(wald_limits(self.abundance, self.se, level))
        elif method == "poisson":
            few, many = poisson_limits(census.recaptured.sum(), level)
            recaptures = np.array([many, few]) + self.added_recaptures
            with np.errstate(divide="ignore", invalid="ignore"):
                limits = census.marks @ census.caught / recaptures
        elif method == "normal":
            df = np.sum(census.caught > 0) - (2 if self.regression else 1)
            half = float(stdtrit(df, (1 + level) / 2)) * self.inverse_se
            with np.errstate(divide="ignore"):
                limits = 1 / np.maximum([self.inverse + half, self.inverse - half], 0)
        else:
            limits = np.ravel(profile_limits(self.counts[None], level))
        if method == "auto":
            limits = widen_to_estimate(limits, self.abundance, self.handled)
        return float(limits[0]), float(limits[1])

    def summary(self, level: float, method: str) -> pd.DataFrame:
        """Return the estimate, its interval and its status, as a table of one row."""
        return summary_row(
            self,
            level,
            method,
            handled=int(self.handled),
            occasions=len(self.counts),
            caught=int(self.census.caught.sum()),
            recaptured=int(self.census.recaptured.sum()),
        )

    def profile(self, site: int) -> pd.DataFrame:
        """Return the ``log_likelihood``, less its peak, by ``abundance``."""
        check_whole(site, "site", 0, 0)
        fish = profile_grid(self.handled, *self.confidence_interval(PLOTTED_LEVEL))
        return profile_table(self.counts, fish)

    def simulator(self, seed: int) -> Simulator:
        """Return a function that simulates censuses and estimates abundance in each."""
        fish, caught = max(self.abundance, self.handled), self.census.caught
        share_released = self.census.released / np.maximum(caught, 1)

        def simulate(first: int, count: int) -> Floats:
            counts = np.empty((count, *self.counts.shape))
            draw_censuses(fish, caught / fish, share_released, seed, first, counts)
            return _invert(self._estimate_inverse(counts)[0])

        return simulate

    def checks(self) -> list[Check]:
        checks = [recapture_check(self.census.recaptured.sum()), *self.tests.checks]
        return unless_failed(checks, failed=self.status.failed)


def _invert(inverse: Floats) -> Floats:
    """Return abundance from its inverse, or NaN unless that is positive and finite."""
    fish = 1 / np.where((inverse > 0) & np.isfinite(inverse), inverse, np.nan)
    # Rounding must not leave 388 as 387.99999999999994.
    return np.where(np.abs(fish - fish.round()) < _ROUNDING * fish, fish.round(), fish)
