"""Look for signs that the rows taken for one survey are really several."""

import numpy as np
import pandas as pd

from fishlearn._core._types import Floats, Ints
from fishlearn._utils._formatting import list_some
from fishlearn.base import DataError
from fishlearn.io.layouts._reading import Reading
from fishlearn.io.sheet._dates import peek_dates

# Days. Marking and recapture can be seasons apart; one sample's days cannot.
_BETWEEN_SAMPLES, _WITHIN_SAMPLE = 270, 90


def find_dates(
    reading: Reading, *, of_labels: bool = False
) -> tuple[str, Floats] | None:
    """Return the name and day numbers of a column of dates; by default, not a label."""
    for name in reading.roles.candidates("date"):
        if of_labels or name not in (*reading.labels, *reading.pooled):
            try:
                days = np.floor(peek_dates(reading.sheet, name))
            except DataError:  # ambiguous, which matters only if they are used
                continue
            if np.isfinite(days).mean() > 0.5:
                return name, days
    return None


def _restarts(days: Floats, sample: Floats, place: Ints) -> np.ndarray:
    """Return which rows' surveys start again from the first sample on another date."""
    table = pd.DataFrame({"place": place, "day": days, "sample": sample})
    each = table.groupby(["place", "day"])["sample"].agg(["min", "max"])
    whole = (each["min"] == sample.min()) & (each["max"] > sample.min())
    return np.isin(place, whole.groupby("place").sum().loc[lambda n: n > 1].index)


def separate_visits(reading: Reading, number: Floats) -> None:
    """Make the date a label if the removal passes start again on another date."""
    found = find_dates(reading)
    if found and _restarts(found[1], number, reading.group_numbers()).any():
        reading.add_labels([found[0]])


def check_dates(reading: Reading, sample: Floats) -> None:
    """Record a fault where the dates show several surveys under the same labels.

    `sample` puts the samples in order of time, and may itself be the date.
    """
    if not (found := find_dates(reading)):
        return
    (name, days), sheet, place = found, reading.sheet, reading.group_numbers()
    remedy = f"If they are one survey, give pool={name!r}."
    sheet.bad_cells(
        name,
        _restarts(days, sample, place),
        "one of several dates that each have their own first and second sample. If "
        f"the dates are the samples, give columns={{'sample': {name!r}}}; if each is a "
        f"survey, by={name!r}. {remedy}",
    )
    table = pd.DataFrame({"place": place, "day": days, "sample": sample})
    in_time = table.sort_values("day").groupby("place")
    steps = in_time[["day", "sample"]].diff().sort_index()
    many = in_time["sample"].transform("nunique").sort_index() > 2
    apart = (steps["day"] > _BETWEEN_SAMPLES).to_numpy()
    sheet.bad_cells(
        name,
        (apart & many) | ((steps["day"] > _WITHIN_SAMPLE) & (steps["sample"] <= 0)),
        "months after the date before it. If it starts another survey, add a column "
        f"called year or visit. {remedy}",
    )
    sheet.note(
        apart & ~many.to_numpy(),
        "second sample(s) came so long after the first that fish will have died and "
        "grown; the estimate assumes not",
    )


def check_one_count_a_pass(reading: Reading, number: Ints, counts: Floats) -> None:
    """Record a fault where a survey has two counts for one pass."""
    if reading.pooled or counts.max() <= 1:
        return
    sheet, group, others = reading.sheet, reading.group_numbers(), reading.unused()
    again = pd.DataFrame({"group": group, "pass": number}).duplicated().to_numpy()
    sheet.fault(
        again,
        lambda row: (
            f"Line {sheet.line(row)} is a second count for pass {number[row]} of its "
            "survey. If a column tells the two apart, name it with `by`, or with "
            f"`pool` to add them.{f' Not used: {list_some(others)}.' if others else ''}"
        ),
    )


def check_pooled_passes(reading: Reading, number: Ints, made: Ints) -> None:
    """Record a fault where pooled sites had different numbers of passes.

    A pass that only some of them had would seem to have caught few fish.
    """
    keys = [reading.sheet.text(n) for n in reading.pooled if reading.is_a(n, "site")]
    own = pd.Series(number).groupby([reading.group_numbers(), *keys]).transform("max")
    reading.sheet.fault(
        (own < made).to_numpy() & bool(keys),
        lambda row: (
            f"The site in line {reading.sheet.line(row)} had {own[row]} passes, but "
            f"others in its pool had {made[row]}. Leave out `pool`."
        ),
    )


def check_bins_apart(reading: Reading, lower: Floats, upper: Floats) -> None:
    """Record a fault for a bin that overlaps another, as a total would."""
    sheet = reading.sheet
    table = pd.DataFrame({"lower": lower, "upper": upper}).sort_values(
        ["lower", "upper"]
    )
    reached = table["upper"].groupby(pd.Series(reading.group_numbers())).shift()
    sheet.fault(
        (table["lower"] < reached - 1e-9).sort_index().to_numpy()
        & (not reading.pooled),
        lambda row: (
            f"The bin in line {sheet.line(row)} overlaps another of its survey. "
            "Remove it if it is a total, or name the column that tells them apart with "
            "`by`."
        ),
    )
