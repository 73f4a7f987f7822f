"""Read columns of dates and times."""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from fishlearn._core._types import Flags, Floats
from fishlearn._utils._formatting import list_some
from fishlearn._utils._names import plain
from fishlearn.base import DataError
from fishlearn.io.sheet._sheet import Sheet

MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()
_TIME = re.compile(r"[ t](\d{1,2}):(\d\d)(.*)")
_MILITARY = re.compile(r"(\d{0,2}?)(\d\d?)", re.ASCII)


def month_of(sheet: Sheet, name: str) -> str | None:
    """Return the column of months, if `name` holds the days of those months."""
    months = [other for other in sheet.columns if plain(other) == "month"]
    return months[0] if months and plain(name) == "day" else None


def peek_dates(sheet: Sheet, name: str) -> Floats:
    """Return day numbers, with any time of day as their fraction, or NaN."""
    if month := month_of(sheet, name):
        which, pairs = pd.factorize(sheet.text(month) + "/" + sheet.text(name))
        return np.array([_day(pair, day_first=False) for pair in pairs])[which]
    days = _days(sheet.distinct(name), name)
    return sheet.convert(name, lambda text: days[text] + _time(text), np.float64)


def is_dates(sheet: Sheet, name: str) -> bool:
    """Return whether the first texts of a column are mostly dates."""
    texts = [] if sheet.columns[name].holds_numbers else sheet.distinct(name)[:20]
    found = [np.fmin(_day(text, False), _day(text, True)) for text in texts if text]
    return 2 * int(np.isfinite(found).sum()) > len(found)


def is_times(sheet: Sheet, name: str) -> bool:
    """Return whether the first texts of a column are times such as 23:30."""
    texts = [] if sheet.columns[name].holds_numbers else sheet.distinct(name)[:20]
    return any(texts) and all(_TIME.fullmatch(f" {text}") for text in texts if text)


def peek_times(sheet: Sheet, name: str) -> Floats:
    """Return times of day such as 23:30 or 2330 as fractions of the day, or 0."""

    if plain(name) == "hour" and all(len(text) < 3 for text in sheet.distinct(name)):
        return sheet.convert(name, lambda text: _time(f" {text}:00"), np.float64)

    def parse(text: str) -> float:
        if found := _MILITARY.fullmatch(text):
            text = f"{found[1] or 0}:{found[2]:0>2}"
        return _time(f" {text}")

    return sheet.convert(name, parse, np.float64)


def given_days(sheet: Sheet, name: str, texts: Sequence[str]) -> Floats:
    """Return the day numbers of the user's dates, read as the column's own are."""
    days = _days([*sheet.distinct(name), *texts], name)
    for text in texts:
        if np.isnan(days[text]):
            raise ValueError(
                "`samples` takes dates such as 2024-05-31, one for each sample; got "
                f"{text!r}."
            )
    return np.array([days[text] for text in texts])


def is_same_day(sheet: Sheet, name: str, text: str) -> Flags:
    """Return which rows have this date, however each is written."""
    days = _days([*sheet.distinct(name), text], name)
    return sheet.convert(name, lambda own: days[own] == days[text], bool)


def show_day(day: float) -> str:
    return date.fromordinal(int(day)).isoformat() if np.isfinite(day) else ""


def _time(text: str) -> float:
    """Return the time in a date as a fraction of the day, or 0 if it has none."""
    if not (found := _TIME.search(text.lower())):
        return 0
    hour, rest = int(found[1]), found[3]
    if "am" in rest or "pm" in rest:
        hour = hour % 12 + (12 if "pm" in rest else 0)
    return min(hour * 60 + int(found[2]), 1439) / 1440


def _days(texts: list[str], name: str) -> dict[str, float]:
    """Return each text's day number. One order of day and month must fit them all."""
    readings = [
        np.array([_day(text, day_first) for text in texts])
        for day_first in (False, True)
    ]
    readings.sort(key=lambda days: (np.isnan(days).sum(), _span(days)))
    best, other = readings
    if np.isnan(best).sum() == np.isnan(other).sum() and _span(other) < 5 * _span(best):
        ranks = [pd.Series(days).rank() for days in readings]
        if not ranks[0].equals(ranks[1]):
            raise DataError(
                f"The dates in column {name!r} ({list_some(texts, 3)}) can be read as "
                "day/month or as month/day, in a different order. Write them as "
                "2024-05-31, or number the samples."
            )
    # Dates with no year can run from December into January.
    if _span(best) > 300 and all(
        len(re.findall("[0-9]+|[a-z]+", text.lower())) <= 2 for text in texts
    ):
        best = np.where(best < np.nanmax(best) - 183, best + 366, best)
    return dict(zip(texts, best.tolist(), strict=True))


def _span(days: Floats) -> float:
    known = days[~np.isnan(days)]
    return float(np.ptp(known)) if len(known) else 0.0


def _day(text: str, day_first: bool) -> float:
    """Return the day number of a date, or NaN if it is not one."""
    parts = re.findall(r"[0-9]{1,8}|[a-z]+", _TIME.sub("", text.lower()))
    months = [MONTHS.index(part[:3]) + 1 for part in parts if part[:3] in MONTHS]
    digits = [part for part in parts if part.isdigit()]
    numbers = list(map(int, digits))
    year_first = bool(digits) and len(digits[0]) == 4
    if len(months) == 1 and len(numbers) in (1, 2):
        day, year = (
            numbers[::-1] if year_first and len(numbers) == 2 else [*numbers, 0][:2]
        )
        month = months[0]
    elif len(numbers) == len(parts) == 2 and "/" in text and not year_first:
        month, day, year = *numbers[:: -1 if day_first else 1], 0
    elif len(numbers) == len(parts) == 3:
        month, day, year = [*numbers[1:], numbers[0]] if year_first else numbers
        if day_first and not year_first:
            month, day = day, month
    else:
        return np.nan
    if year < 100:
        year += 2000 if year < 70 else 1900
    try:
        return float(date(year, month, day).toordinal())
    except ValueError:
        return np.nan
