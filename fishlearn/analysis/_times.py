"""Find the year and the season of each visit in its labels."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from fishlearn._core._types import Floats, Ints
from fishlearn._utils._names import plain
from fishlearn._utils._row_numbers import number_rows
from fishlearn.io import Survey

_YEAR = re.compile(r"(?<!\d)((?:19|20)\d\d)(?:\d{4})?(?!\d)")
_SEASON = "(?<![a-z])(spring|summer|autumn|fall|winter)(?![a-z])"
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()
_MONTH_NAME = (
    rf"(?<![a-z])({'|'.join(_MONTHS)})(r?uary|ch|il|e|y|ust|t|(t?em|o)ber)?(?![a-z])"
)


def names_the_year(header: str) -> bool:
    return plain(header) in ("year", "yr")


def years_by_label(survey: Survey) -> Iterator[tuple[str, Floats]]:
    """Yield each label of a time, with the year that it shows for each visit."""
    visits = survey.site_visits
    names = [name for name in survey.visits if name in visits]
    for name in sorted(names, key=lambda name: "year" not in plain(name)):
        which, texts = pd.factorize(visits[name].astype(str))
        yield (
            name,
            pd.Series(texts).str.extract(_YEAR)[0].astype(float).to_numpy()[which],
        )


def years_of(survey: Survey) -> Ints | None:
    """Return each visit's year, from a label of a time that shows it for them all."""
    whole = (years for _, years in years_by_label(survey) if not np.isnan(years).any())
    return next((years.astype(np.intp) for years in whole), None)


def _month(text: str) -> int:
    """Return the month, from 0 to 11, of a name or of an ISO date; or else -1."""
    if name := re.search(_MONTH_NAME, text.lower()):
        return _MONTHS.index(name[1])
    iso = re.match(r"\d{4}[-/.](\d\d?)", text)
    return (int(iso[1]) - 1) % 12 if iso else -1


def seasons_in(label: pd.Series, site_and_year: Ints) -> np.ndarray:
    """Return a value for each visit that differs between the seasons in one label."""
    which, texts = pd.factorize(label.astype(str))
    if "season" in plain(str(label.name)) and not any(map(_YEAR.search, texts)):
        return which
    words = pd.Series(texts).str.lower().str.extract(_SEASON)[0].fillna("").to_numpy()
    months = np.array(list(map(_month, texts)))
    if any(words) or months.min() < 0:
        return words[which]
    # Months are one season unless two months with no visits lie between them.
    fished = np.unique(months)
    starts = np.diff(fished, prepend=fished[-1] - 12) > 2
    of_months = np.cumsum(starts) % max(starts.sum(), 1)
    season = of_months[np.searchsorted(fished, months[which])]
    # The date of a yearly visit may wander. Only two visits in a year show seasons.
    rounds = number_rows([site_and_year, season], len(season))
    return season if rounds.max() > site_and_year.max() else np.zeros_like(season)
