"""Abundance from marking and recapturing on many occasions."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit
from sklearn.utils.validation import check_is_fitted

from fishlearn._core._recapture import draw_censuses
from fishlearn._core._types import Floats
from fishlearn.base import _intervals
from fishlearn.base._bootstrap import BootstrapMixin
from fishlearn.base._chapman import profile_limits
from fishlearn.base._errors import Status, warn
from fishlearn.base._estimator import AbundanceEstimator
from fishlearn.base._validation import check_choice, check_flag, check_level
from fishlearn.counts._recapture_limits import ADEQUATE_RECAPTURES, poisson_limits
from fishlearn.counts._tables import NEEDED, read_columns


class SchnabelEstimator(BootstrapMixin, AbundanceEstimator):
    """Mark-recapture abundance from a series of samples.

    A row of `X` is an occasion: ``caught, recaptured`` and optionally ``released``, all
    the marked fish put back, which by default is all that were caught. A column
    ``occasion`` or ``period`` puts the rows in order. Cells that the formula never uses
    may be blank: the first recaptures, the last release, and the first catch if its
    release is given.

    Parameters
    ----------
    method : {"schnabel", "schumacher-eschmeyer"}, default="schnabel"
    bias_correction : bool, default=True
        Add Chapman's 1 to the recaptures in Schnabel's formula.

    Attributes
    ----------
    abundance_, abundance_se_ : float
    marks_at_large_ : ndarray of shape (n_occasions,)
    status_, message_ : str

    Examples
    --------
    >>> SchnabelEstimator().fit([[35, 0], [42, 4], [38, 7], [45, 11]]).abundance_
    388.0
    """

    def __init__(
        self, *, method: str = "schnabel", bias_correction: bool = True
    ) -> None:
        self.method = method
        self.bias_correction = bias_correction

    def fit(self, X: ArrayLike | pd.DataFrame, y: None = None) -> "SchnabelEstimator":
        """Estimate abundance from the occasions in `X`."""
        method = check_choice(
            self.method, "method", ("schnabel", "schumacher-eschmeyer")
        )
        self._regression = method != "schnabel"
        self._added = (
            check_flag(self.bias_correction, "bias_correction") and not self._regression
        )
        self._counts, self._released, self.n_features_in_ = _read(X)
        self.marks_at_large_ = self._counts[:, 0]
        self._inverse, self._inverse_se = map(float, self._inverses(self._counts))
        self.abundance_ = float(self._abundance(self._counts))
        self.abundance_se_ = self.abundance_**2 * self._inverse_se
        status = self._judge()
        self.status_, self.message_ = status
        if status.failed:
            warn(status.message)
        return self

    def _inverses(self, counts: Floats) -> tuple[Floats, Floats]:
        """1 / abundance and its standard error (Krebs 1999)."""
        marks, caught, again = np.moveaxis(counts, -1, 0)
        with np.errstate(all="ignore"):
            if not self._regression:
                recaptures = again.sum(-1) + self._added
                chances = np.sum(marks * caught, -1)
                return recaptures / chances, np.sqrt(recaptures) / chances
            weight = np.sum(caught * marks**2, -1)
            slope = np.sum(again * marks, -1) / weight
            squares = np.nansum(
                (again - caught * marks * slope[..., None]) ** 2 / caught, -1
            )
            df = np.sum(caught > 0, -1) - 2
            return slope, np.sqrt(np.where(df > 0, squares / df, np.nan) / weight)

    def _abundance(self, counts: Floats) -> Floats:
        inverse = self._inverses(counts)[0]
        with np.errstate(all="ignore"):
            # Rounding must not leave 388 as 387.99999999999994.
            fish = 1 / inverse
            fish = np.where(
                np.abs(fish - fish.round()) < 1e-14 * fish, fish.round(), fish
            )
        return np.where((inverse > 0) & np.isfinite(inverse), fish, np.nan)

    def _handled(self) -> float:
        return float(np.sum(self._counts[:, 1] - self._counts[:, 2]))

    def _judge(self) -> Status:
        marks, caught, again = self._counts.T
        if len(marks) < 2:
            return Status("too_few_passes", "A census needs two occasions or more.")
        if marks @ caught == 0:
            return Status(
                "no_catch", "No fish was caught while any marks were at large."
            )
        none = "No marked fish was recaptured, so abundance has no upper limit."
        if np.isnan(self.abundance_):
            return Status("no_recaptures", none)
        doubts = []
        if again.sum() < ADEQUATE_RECAPTURES:
            few = f"Only {again.sum():.0f} recapture(s): the estimate may be biased."
            doubts.append(few if again.any() else none)
        if self.abundance_ < self._handled():
            doubts.append(
                f"The estimate is below the {self._handled():,.0f} fish handled."
            )
        if np.isnan(self.abundance_se_):
            doubts.append("Its standard error needs a catch on three occasions.")
        lost = np.sum((caught - self._released)[:-1])
        if lost > 0.1 * self.abundance_:
            doubts.append(
                f"{lost:,.0f} fish were not released with a mark. If they were "
                "removed, the population shrank, which this formula ignores."
            )
        return Status.from_doubts(doubts)

    def confidence_interval(
        self, level: float = 0.95, method: str = "auto"
    ) -> tuple[float, float]:
        """Confidence limits for abundance.

        Parameters
        ----------
        level : float, default=0.95
        method : {"auto", "profile", "poisson", "normal", "wald"}, default="auto"
            ``"profile"`` is that of the hypergeometric likelihood, and ``"auto"`` the
            same, widened if need be to take in the estimate. ``"poisson"`` puts exact
            limits on the recaptures into Schnabel's formula. ``"normal"`` is FSA's t
            interval on 1 / abundance.
        """
        check_is_fitted(self)
        level = check_level(level)
        others = (
            ("normal", "wald") if self._regression else ("poisson", "normal", "wald")
        )
        check_choice(method, "method", ("auto", "profile", *others))
        marks, caught, again = self._counts.T
        limits: Any
        with np.errstate(all="ignore"):
            if method == "wald":
                limits = _intervals.wald(self.abundance_, self.abundance_se_, level)
            elif method == "poisson":
                recaptures = np.array(poisson_limits(again.sum(), level))
                limits = marks @ caught / (recaptures[::-1] + self._added)
            elif method == "normal":
                df = np.sum(caught > 0) - 1 - self._regression
                half = stdtrit(df, (1 + level) / 2) * self._inverse_se
                limits = 1 / np.maximum(self._inverse + np.array([half, -half]), 0)
            else:
                limits = np.ravel(profile_limits(self._counts[None], level))
        if method == "auto":
            limits = _intervals.reaching(limits, self.abundance_, self._handled())
        return float(limits[0]), float(limits[1])

    def summary(self, level: float = 0.95, method: str = "auto") -> pd.DataFrame:
        """The estimate, its interval and its status, as a table of one row."""
        check_is_fitted(self)
        _, caught, again = self._counts.sum(axis=0).astype(int)
        return self._total_row(
            int(self._handled()),
            level,
            method,
            occasions=len(self._counts),
            caught=caught,
            recaptured=again,
        )

    def _replicator(self) -> tuple[Callable[[int, int, int], Floats], int]:
        fish, caught = max(self.abundance_, self._handled()), self._counts[:, 1]
        released = self._released / np.maximum(caught, 1)

        def replicate(seed: int, first: int, count: int) -> Floats:
            counts = np.empty((count, len(caught), 3))
            draw_censuses(fish, caught / fish, released, seed, first, counts)
            return self._abundance(counts)

        return replicate, len(caught)


def _read(X: Any) -> tuple[Floats, Floats, int]:
    """Marks at large, caught and recaptured by occasion; the releases; the columns."""
    names = ("caught", "recaptured", "released")
    tallies = read_columns(X, names, n_optional=1, in_time=True).check_counts()
    values = tallies.values
    caught, again = values[:, 0], values[:, 1]
    released = values[:, 2] if values.shape[1] == 3 else caught
    for column, at, unused in (
        (again, 0, 0),
        (caught, 0, released[0]),
        (released, -1, caught[-1]),
    ):
        column[at] = unused if np.isnan(column[at]) else column[at]
    tallies.refuse(np.isnan(values), NEEDED)
    tallies.refuse_in(
        1,
        again > caught,
        "more than were caught. Count the recaptures among the fish caught.",
    )
    tallies.refuse_in(
        2,
        released > caught,
        "more than were caught. Count only the marked fish put back on that occasion.",
    )
    marks = np.cumsum(released - again) - (released - again)
    tallies.refuse_in(
        1,
        again > marks,
        "more than the marks at large. Put the occasions in order, and count in "
        "released all the marked fish put back, recaptures included.",
    )
    return np.column_stack([marks, caught, again]), released, values.shape[1]
