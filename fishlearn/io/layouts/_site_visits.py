"""Record which sites were fished, when, and over what area."""

import re

import numpy as np
import pandas as pd

from fishlearn._core._types import Flags, Floats, Ints
from fishlearn._utils._groups import stack_groups
from fishlearn._utils._row_numbers import count_distinct, number_rows, one_of_each
from fishlearn.io.layouts._reading import Reading
from fishlearn.io.layouts._sites import species_labels
from fishlearn.io.sheet._headers import is_incidental
from fishlearn.io.sheet._numbers import peek_numbers

# The roles of the columns that hold numbers of fish, and of those that describe a fish.
_COUNT_ROLE = re.compile(
    r"(.* )?pass \d+|count|catch( \d+)?|marks|caught|recaptured|unmarked"
)
_FISH_ROLES = ("length", "history", "tag")
# The label of sites that nothing in the file tells apart, which numbers them in order.
_REPEAT = "repeat"


def unfished_rows(reading: Reading, group: Ints, *, rows_are_bins: bool) -> Flags:
    """Flag the rows of each group whose counts are all blank, if others have counts."""
    sheet, used = reading.sheet, reading.roles.used
    counts = [name for role, name in used.items() if _COUNT_ROLE.fullmatch(role)]
    blank = np.full(len(sheet), bool(counts))
    for name in counts:
        blank &= np.isnan(peek_numbers(sheet, name))
    for role in () if rows_are_bins else used.keys() & _FISH_ROLES:
        blank &= ~sheet.columns[used[role]].filled()
    unfished = (np.bincount(group, ~(blank | reading.bare.not_fished)) == 0)[group]
    return unfished & ~unfished.all()


def site_visit_table(
    reading: Reading,
    sites: pd.DataFrame,
    fished: Flags,
    sizes: pd.DataFrame,
    effort: Floats,
) -> pd.DataFrame:
    """Return `Survey.site_visits`. The other arguments have a row for each visit."""
    measures = sizes.reindex(columns=["area", "reach_length"]).to_numpy(np.float64)
    facts = {"fished": fished, "area_m2": measures[:, 0]}
    facts |= {"reach_length_m": measures[:, 1], "effort": effort}
    labels = _identifying_labels(reading, sites)
    return stack_groups(labels, [pd.DataFrame(facts)], np.arange(len(sites)))


def _identifying_labels(reading: Reading, sites: pd.DataFrame) -> pd.DataFrame:
    """Return the labels of place and time, and any more that tell two sites apart.

    Other labels, such as the crew, would make one site a new one whenever they changed.
    """
    labels = [name for name in sites if name in reading.labels]
    times = reading.labels_of("visit", "date")
    chosen = {*times, *reading.labels_of("site"), *species_labels(reading)}
    chosen |= set(map(reading.roles.column, reading.asked_by))
    if not reading.labels_of("site"):
        chosen |= {name for name in labels if not is_incidental(name)}
    names = [name for name in labels if name in chosen]

    def n_distinct(columns: list[str], *, across_time: bool = True) -> int:
        keys = (sites[name] for name in columns if across_time or name not in times)
        return count_distinct(keys, len(sites))

    def merit(name: str) -> tuple[int, int]:
        return n_distinct([*more, name]), -n_distinct([*more, name], across_time=False)

    more = list(names)
    spare = [str(name) for name in sites if _may_name_a_site(reading, sites[name])]
    while spare and n_distinct(more) < len(sites):
        spare.remove(best := max(spare, key=merit))
        if merit(best)[0] > n_distinct(more):
            more.append(best)
    is_revisited = n_distinct(more, across_time=False) < len(sites)
    if n_distinct(more) == len(sites) and (is_revisited or n_distinct(times) == 1):
        whole = [name for name in more if sites[name].dtype.kind == "f"]
        return sites[more].astype(dict.fromkeys(whole, "Int64"))
    if n_distinct(names) == len(sites):
        return sites[names]
    visit = pd.Series(number_rows((sites[name] for name in names), len(sites)))
    return sites[names].assign(**{_REPEAT: visit.groupby(visit).cumcount() + 1})


def _may_name_a_site(reading: Reading, column: pd.Series) -> bool:
    name = str(column.name)
    if name in reading.roles.used.values() or reading.is_a(name, "effort"):
        return False
    if column.dtype.kind == "f" and not (column.abs() < 1e15).all():
        return False
    is_measure = column.dtype.kind == "f" and (column % 1).any()
    return not (is_measure or is_incidental(name))


def visit_effort(reading: Reading, part: Ints) -> Floats:
    """Return the effort at each site of a pool, summed over its samples; else NaN.

    One value on all the rows of a removal is taken for the effort of the whole visit.
    """
    roles, n_parts = reading.roles, part.max() + 1
    names = [roles.used["effort"]] if "effort" in roles.used else roles.find("effort")
    if len(names) != 1:
        return np.full(n_parts, np.nan)
    values = peek_numbers(reading.sheet, names[0])
    effort = pd.Series(np.where(np.isfinite(values), values, np.nan))
    by_part = effort.groupby(part)
    if reading.sample is None:
        return by_part.first().to_numpy()
    sample = number_rows([part, reading.sample], len(part))
    by_sample = effort.groupby(sample).first()
    summed = by_sample.groupby(part[one_of_each(sample)]).sum(min_count=1)
    is_whole = (by_part.nunique() == 1) & ("effort" not in roles.used)
    return np.where(is_whole, by_part.first(), summed)
