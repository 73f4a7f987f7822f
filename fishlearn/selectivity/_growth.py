"""Growth between two samples: test for it, and take it off the later lengths."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtr

from fishlearn._core._types import Floats
from fishlearn._utils._parameters import is_number
from fishlearn.base import (
    Check,
    DataError,
    Histories,
    Remedy,
    as_numbers,
    check_same_rows,
    length_column,
)

_FEWEST = 3
# Growth is taken to vary with length only with this many recaptures, and a slope of
# over this many standard errors.
_FEWEST_FOR_SLOPE, _CLEAR_SLOPE = 15, 2
# No fish makes up more than this share of its lead over another between two samples.
_STEEPEST = 0.7
# An increment this many robust standard deviations from the rest is a slip of the pen.
_OUTLYING = 8
_GOLDEN_RATIO = 0.6180339887498949


class GrowthLine(NamedTuple):
    """A fish's growth: `intercept` + `slope` times its length at marking."""

    intercept: float
    slope: float = 0.0

    def at_marking(self, later: Floats) -> Floats:
        return (later - self.intercept) / (1 + self.slope)

    def __str__(self) -> str:
        if not self.slope:
            return f"{self.intercept:.3g}"
        sign = "+" if self.slope > 0 else "-"
        return f"{self.intercept:.3g} {sign} {abs(self.slope):.3g} x length"


class Increments(NamedTuple):
    """The recaptures that were measured twice, without any wild increment."""

    length: Floats  # at marking
    gain: Floats
    fish: Floats

    @classmethod
    def of(cls, first: Floats, second: Floats, fish: Floats) -> "Increments":
        kept = np.isfinite(second - first) & (fish > 0)
        first, gain, fish = first[kept], (second - first)[kept], fish[kept]
        if len(gain):
            apart = np.abs(gain - np.median(gain))
            # The floor serves for lengths so coarse that most increments are equal.
            usual = max(1.48 * np.median(apart), 0.02 * np.median(first))
            kept = apart <= _OUTLYING * usual
            first, gain, fish = first[kept], gain[kept], fish[kept]
        return cls(first, gain, fish)

    @property
    def are_enough(self) -> bool:
        return bool(self.fish.sum() >= _FEWEST)

    @property
    def mean(self) -> float:
        return float(np.average(self.gain, weights=self.fish))

    def line(self) -> GrowthLine:
        """Return Walford's line, or the mean if the slope is in doubt.

        Growth is regressed on the length at marking, since a least length for tagging
        would bias a regression on the later one.
        """
        n, centre = self.fish.sum(), np.average(self.length, weights=self.fish)
        x, y = self.length - centre, self.gain - self.mean
        if n >= _FEWEST_FOR_SLOPE and (squares := self.fish @ x**2):
            slope = self.fish @ (x * y) / squares
            variance = self.fish @ (y - slope * x) ** 2 / (n - 2) / squares
            if _CLEAR_SLOPE**2 * variance < slope**2 < _STEEPEST**2:
                return GrowthLine(self.mean - slope * centre, slope)
        return GrowthLine(self.mean)

    def check(self, remark: str = "", *remedies: Remedy) -> Check:
        """Return the one-sided t test of the increments, with their mean."""
        name, n = "no growth between the samples", self.fish.sum()
        if not self.are_enough:
            reason = f"The test needs {_FEWEST} recaptures that were measured twice."
            return Check.untestable(name, reason)
        se = np.sqrt(self.fish @ (self.gain - self.mean) ** 2 / (n - 1) / n)
        return Check.from_test(
            name,
            self.mean,
            stdtr(n - 1, -self.mean / se) if se else float(self.mean <= 0),
            if_failed=f"The recaptures had grown by {self.mean:.3g} on average. Fish "
            "that grow past a least length make the estimate too high, and the second "
            f"sample's lengths are too long. {remark}".strip(),
            remedies=remedies,
            if_untestable="",
        )


def correct_growth(
    X: ArrayLike | pd.DataFrame,
    y: ArrayLike,
    sample_weight: ArrayLike | None = None,
    *,
    recapture_length: ArrayLike | None = None,
    growth: float | None = None,
) -> pd.DataFrame:
    """Return `X` with every length of two samples as it was at the first.

    A least length then means the same fish in both. Growth comes from the recaptures,
    as a straight line in length if they show a slope. Intervals take it as known.

    Parameters
    ----------
    X, y, sample_weight
        As for :meth:`SplineSelectivity.fit`: a tagged fish has its first length.
    recapture_length : array-like of shape (n_fish,), optional
        Each recapture's second length, or NaN. ``Survey.captures`` has it.
    growth : float, optional
        The growth of every fish, in place of that. Batch marks need it.

    Examples
    --------
    >>> X = pd.DataFrame({"length": [200, 240, 280, 255]})
    >>> y, later = ["11", "11", "11", "01"], [209, 250, 291, np.nan]
    >>> correct_growth(X, y, recapture_length=later)["length"].tolist()
    [200.0, 240.0, 280.0, 245.0]
    """
    if (growth is None) == (recapture_length is None):
        raise ValueError("Give either recapture_length or growth.")
    column = length_column(X)
    lengths = as_numbers(column, "length")
    line = find_growth(lengths, y, sample_weight, recapture_length, growth)
    table, name = pd.DataFrame(X), getattr(column, "name", "length")  # type: ignore[arg-type]
    if not hasattr(X, "columns"):
        table = table.rename(columns={0: name})
    table = table.copy()
    table[name] = lengths_at_marking(lengths, y, sample_weight, line)
    return table


def find_growth(
    lengths: Floats, y: Any, sample_weight: Any, later: Any, growth: float | None
) -> GrowthLine:
    """Return the `growth` that was given, or else that to the `later` lengths."""
    fish = Histories.parse(y, sample_weight).two_samples
    check_same_rows(len(fish.marked), "y", len(lengths))
    if growth is not None:
        if not (is_number(growth) and np.isfinite(growth)):
            raise ValueError(f"`growth` must be a length; got {growth!r}.")
        return GrowthLine(float(growth))
    later = as_numbers(later, "length at recapture")
    check_same_rows(len(later), "recapture_length", len(lengths))
    increments = Increments.of(
        lengths, later, fish.recaptured * (not fish.batch_marked)
    )
    if not increments.are_enough:
        raise DataError(
            f"Fewer than {_FEWEST} tagged fish were measured in both samples, so their "
            "growth is unknown. Give `growth` a length from another study."
        )
    return increments.line()


def lengths_at_marking(
    lengths: Floats, y: Any, sample_weight: Any, line: GrowthLine
) -> Floats:
    """Return the lengths, less the growth of those measured in the second sample."""
    fish = Histories.parse(y, sample_weight).two_samples
    later = fish.unmarked + fish.recaptured * fish.batch_marked > 0
    rows = np.flatnonzero(later & np.isfinite(lengths))
    rows = rows[np.argsort(lengths[rows], kind="stable")]
    earlier = line.at_marking(lengths[rows])
    if np.any(earlier <= 0):
        raise DataError(
            f"A fish of length {lengths[rows[0]]:g} cannot have grown by {line}. Check "
            "that the lengths and the growth have one unit."
        )
    if step := _resolution(lengths):
        # Rounding all alike would carry a whole class across a limit, or none of it.
        dither = (np.arange(len(rows)) * _GOLDEN_RATIO + 0.5) % 1
        earlier = np.maximum(np.floor(earlier / step + dither), 1) * step
    corrected = lengths.astype(np.float64)
    corrected[rows] = earlier.round(10)
    return corrected


def _resolution(lengths: Floats) -> float:
    """Return the round step to which the fish were measured, or 0 if there is none."""
    measured = np.unique(lengths[np.isfinite(lengths)])
    for step in (10, 5, 1, 0.5, 0.1):
        steps = measured / step
        if np.allclose(steps, steps.round(), rtol=0, atol=1e-6) and (
            step <= 1 or len(steps) > 8
        ):
            return step
    return 0
