"""The sampling frame: which visits and groups stand behind each sum."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fishlearn._core._types import Flags, Floats, Ints
from fishlearn._utils._groups import group_of_rows, split_groups
from fishlearn._utils._names import plain
from fishlearn._utils._parameters import check_choice
from fishlearn._utils._row_numbers import count_distinct, number_rows
from fishlearn.analysis._groups import SIZE_CLASS, Groups, size_class_names
from fishlearn.analysis._options import Options
from fishlearn.analysis._times import seasons_in, years_by_label
from fishlearn.analysis._wording import name_group
from fishlearn.base import DataError, Finding
from fishlearn.io import Survey, means_no_fish, names_a_place

# The measure of a site that each unit of density takes, and its metres or square
# metres.
_DENSITY_UNITS = {
    "100m2": ("area_m2", 100.0),
    "m2": ("area_m2", 1.0),
    "ha": ("area_m2", 1e4),
    "acre": ("area_m2", 4046.8564224),
    "km": ("reach_length_m", 1000.0),
    "100m": ("reach_length_m", 100.0),
    "mile": ("reach_length_m", 1609.344),
}
_ROLE_OF_MEASURE = {"area_m2": "area", "reach_length_m": "reach_length"}
_MOST_NAMED = 3


def density_unit(survey: Survey, per: str | None) -> str | None:
    """Return the unit asked for, or else the usual one for the sizes that are known."""
    known = survey.site_visits[list(_ROLE_OF_MEASURE)].notna().any()
    if per is None:
        return next((u for u, (name, _) in _DENSITY_UNITS.items() if known[name]), None)
    measure = _DENSITY_UNITS[check_choice(per, "`per`", _DENSITY_UNITS)][0]
    if not known[measure]:
        role = _ROLE_OF_MEASURE[measure]
        raise DataError(
            f"A density per {per} needs each site's {role.replace('_', ' ')}. Name its "
            f"column, as in columns={{{role!r}: 'NAME'}}, or give one `{role}` for all."
        )
    return per


class Selection(NamedTuple):
    """What stands behind one sum."""

    visits: Ints  # all that count, including those with no fish
    groups: Ints  # at those visits, but for any with no catch and so no estimate
    bad: Ints  # the groups with bad data, whose visits are left out


@dataclass(frozen=True)
class Frame:
    """The visits of a survey, and how each group stands to its visit."""

    groups: Groups
    options: Options
    is_bad: Flags  # whether each group has bad data
    is_empty: Flags  # whether each group caught nothing, and so has no estimate

    @property
    def survey(self) -> Survey:
        return self.groups.survey

    @cached_property
    def labels(self) -> pd.DataFrame:
        """The labels that identify each visit."""
        visits = self.survey.site_visits
        return visits.iloc[:, : list(visits).index("fished")]

    @property
    def years(self) -> Ints | None:
        return self.groups.visit_years

    @cached_property
    def seasons(self) -> Ints:
        """A number for each visit's season, from a label, a word in one or a date."""
        n, years = len(self.site), [] if self.years is None else [self.years]
        site_and_year = number_rows([self.site, *years], n)
        times = (
            self.labels[name] for name in self.survey.visits if name in self.labels
        )
        return number_rows((seasons_in(label, site_and_year) for label in times), n)

    def explain_no_years(self) -> str:
        """Return why the years are unknown, and the remedy."""
        for name, years in years_by_label(self.survey):
            if "year" in plain(name) or not np.isnan(years).all():
                where = self.name_visits(np.flatnonzero(np.isnan(years)))
                return (
                    f"Write it with four digits in {name!r}, which lacks it at: "
                    f"{where}."
                )
        return "Add a column called year, or name it with columns={'visit': 'NAME'}."

    @cached_property
    def doubts(self) -> list[Finding]:
        """The doubts of every sum: a label that may be of the fish or of a place.

        A sum takes such a label for a place, and would count a site once for each kind.
        """
        survey, labels = self.survey, self.labels
        unknown = [
            n for n in survey.separate_by if n in labels and n not in survey.species
        ]
        known = [labels[name] for name in labels if name not in unknown]
        if not (unknown and known):
            return []
        visit = number_rows(known, len(labels))

        def divides_visits(values: Any) -> bool:
            return count_distinct([visit, values], len(visit)) > visit.max() + 1

        if divides_visits(np.nan_to_num(self.sizes)):  # kinds of fish share one size
            return []
        return [
            _may_be_of_fish(name)
            for name in unknown
            if divides_visits(labels[name])
            and not names_a_place(name)
            and labels[name].duplicated().any()
        ]

    @cached_property
    def site(self) -> Ints:
        """A number for each visit that is the same on all the visits to its site."""
        not_places = {*self.survey.visits, *filter(_is_gear, self.survey.species)}
        places = (
            column for name, column in self.labels.items() if name not in not_places
        )
        return number_rows(places, len(self.labels))

    @cached_property
    def sizes(self) -> Floats:
        """Each visit's size in the unit of density, or 1 if there is no density."""
        if self.options.per is None:
            return np.ones(len(self.labels))
        measure, size = _DENSITY_UNITS[self.options.per]
        return self.survey.site_visits[measure].to_numpy() / size

    def name_visits(self, visits: Ints) -> str:
        """Return words for the first few of these visits."""
        names = [
            name_group(self.labels.iloc[k]) or "the site" for k in visits[:_MOST_NAMED]
        ]
        more = len(visits) - len(names)
        return "; ".join(names) + (f"; and {more:,} more" if more else "")

    def describe_unsized(self, visits: Ints, left_out_of: str) -> str:
        """Return a sentence that names the visits with no size, if there are any."""
        unsized = visits[np.isnan(self.sizes[visits])]
        if not len(unsized):
            return ""
        size = _ROLE_OF_MEASURE[_DENSITY_UNITS[str(self.options.per)][0]].replace(
            "_", " "
        )
        return (
            f"{len(unsized):,} visit(s) have no {size}, and are left out of "
            f"{left_out_of}: {self.name_visits(unsized)}."
        )

    def notes(self) -> Iterator[str]:
        """Yield what every sum will assume of the visits."""
        fished = self.survey.site_visits["fished"].to_numpy()
        if not fished.all():
            yield (
                f"{np.sum(~fished):,} visit(s) were not fished, and are in no sum: "
                f"{self.name_visits(np.flatnonzero(~fished))}."
            )
        if unsized := self.describe_unsized(np.flatnonzero(fished), "densities"):
            yield unsized
        n_absent = sum(
            int(absent.sum()) for _, _, absent, _ in self._kinds(self._of_fish([]))
        )
        if n_absent and self.options.absent == "zero":
            yield (
                f"{n_absent:,} zero(s) were filled in for sums, where a visit that was "
                "fished has no fish of a species, or none of the lengths asked for. If "
                "those fish were not looked for, give absent='missing'."
            )
        elif n_absent:
            yield (
                f"In {n_absent:,} case(s) a visit that was fished has no fish of a "
                "species, or none of the lengths asked for. Sums leave those visits "
                "out."
            )

    def column(self, name: str) -> str:
        """Return the label, or the column of the sites, that the user means."""
        known = list(
            dict.fromkeys([*self.groups.labels.columns, *self.survey.sites.columns])
        )
        for matches in (
            lambda one: one == name,
            lambda one: plain(one) == plain(str(name)),
        ):
            if matching := list(filter(matches, known)):
                return matching[0]
        if plain(str(name)) == "year" and self.years is not None:
            return "year"
        raise DataError(
            f"{name!r} is neither a label nor a column with one value for each site. "
            f"Those are {', '.join(map(repr, known)) or 'lacking'}."
        )

    def of_visits(self, names: Sequence[str]) -> pd.DataFrame:
        """Return these columns for every visit. `year` may be one that labels imply."""
        sites = self.survey.sites
        return pd.DataFrame({n: sites.get(n, self.years) for n in names}, sites.index)

    def select(self, by: Sequence[str]) -> tuple[pd.DataFrame, list[Selection]]:
        """Return the labels and the selection of each species and value of `by`."""
        names = list(dict.fromkeys([*self.survey.species, *map(self.column, by)]))
        of_fish = self._of_fish(names)
        strata, visits_of = split_groups(
            self.of_visits([n for n in names if n not in of_fish])
        )
        stratum = group_of_rows(visits_of)
        examples, chosen, selections = [], [], []
        for example, counted, _, members in self._kinds(of_fish):
            sound = members[~self.is_bad[members]]
            sound = sound[counted[self.groups.visit[sound]] & ~self.is_empty[sound]]
            groups_of = (
                pd.Series(sound).groupby(stratum[self.groups.visit[sound]]).indices
            )
            bad_of: dict[int, list[int]] = {}
            for group in members[self.is_bad[members]].tolist():
                for number in set(stratum[self._possible_visits(group)].tolist()):
                    bad_of.setdefault(number, []).append(group)
            for number in sorted({*stratum[counted].tolist(), *bad_of}):
                visits = visits_of[number][counted[visits_of[number]]]
                bad = np.array(bad_of.get(number, []), np.intp)
                selections.append(
                    Selection(visits, sound[groups_of.get(number, slice(0))], bad)
                )
                examples.append(example)
                chosen.append(number)
        parts = self.groups.labels[of_fish].iloc[examples], strata.iloc[chosen]
        labels = pd.concat([table.reset_index(drop=True) for table in parts], axis=1)[
            names
        ]
        order = self._in_order(labels, len(selections))
        return labels.iloc[order].reset_index(drop=True), [selections[k] for k in order]

    def _of_fish(self, names: Sequence[str]) -> list[str]:
        """Return the species, and those of these columns that also divide the fish."""
        every = dict.fromkeys([*self.survey.species, *names])
        return [
            n for n in every if n in self.groups.labels and n not in self.survey.sites
        ]

    def _kinds(self, of_fish: list[str]) -> Iterator[tuple[int, Flags, Flags, Ints]]:
        """Yield what each kind of fish, as these labels divide them, has in a sum.

        That is a group with its labels, flags of the visits that count, flags of the
        fished visits from which it is absent, and its groups.
        """
        groups, labels = self.groups, self.groups.labels[of_fish]
        fished = self.survey.site_visits["fished"].to_numpy()
        # Other labels, such as a line in the file, say nothing of the other visits.
        may_fill = set(of_fish) <= {*self.survey.species, SIZE_CLASS}
        blank = labels.map(means_no_fish).to_numpy(bool).reshape(labels.shape)
        is_nameless = blank.any(axis=1) & (self.is_empty | self.is_bad)
        is_nameless &= not is_nameless.all()
        # A group with bad data and a blank label may be of any kind.
        unknown = np.flatnonzero(is_nameless & self.is_bad)
        named = np.flatnonzero(~is_nameless)
        for rows in split_groups(labels.iloc[named])[1]:
            members = named[rows]
            if len(unknown):
                same = labels.to_numpy()[unknown] == labels.to_numpy()[members[0]]
                members = np.append(
                    members, unknown[(same | blank[unknown]).all(axis=1)]
                )
            sound = members[~self.is_bad[members]]
            has_row, has_fish, is_unknown = np.zeros((3, len(fished)), bool)
            has_row[groups.visit[sound]] = True
            has_fish[groups.visit[sound[~self._is_outside_range[sound]]]] = True
            is_unknown[groups.visit[sound[groups.is_blank[sound]]]] = True
            for group in members[self.is_bad[members]].tolist():
                visits = self._possible_visits(group)
                is_unknown[visits if len(visits) == 1 else visits[~has_row[visits]]] = (
                    True
                )
            absent = fished & ~is_unknown & ~has_fish & may_fill
            counted = (
                fished
                & ~is_unknown
                & (has_fish | (absent & (self.options.absent == "zero")))
            )
            yield int(members[0]), counted, absent, members

    @cached_property
    def _is_outside_range(self) -> Flags:
        """Whether each group has fish, but none of the lengths asked for."""
        groups = self.groups
        if groups.inside.all():
            return np.zeros(len(groups.rows), bool)
        return np.array([not groups.inside[rows].any() for rows in groups.rows])

    def _possible_visits(self, group: int) -> Ints:
        """Return a group's visit, or if it was rejected, the visits with its labels."""
        if group < len(self.groups.rows):
            return self.groups.visit[[group]]
        sites, labels = self.survey.sites, self.groups.labels.iloc[group]
        same = [
            sites[name].to_numpy() == labels[name]
            for name in labels.index
            if name in sites
        ]
        return np.flatnonzero(np.all([np.ones(len(sites), bool), *same], axis=0))

    def _in_order(self, labels: pd.DataFrame, n_rows: int) -> Ints:
        """Return the rows sorted by label: by number, by size, or as first seen."""
        keys = [np.arange(n_rows)]
        for name in labels.columns[::-1]:
            column = labels[name]
            if name == SIZE_CLASS and self.options.split_at is not None:
                column = column.map(
                    {
                        n: k
                        for k, n in enumerate(size_class_names(self.options.split_at))
                    }
                )
            numbers = pd.to_numeric(column, errors="coerce")
            first_seen = pd.factorize(column, use_na_sentinel=False)[0]
            keys.append(
                numbers.to_numpy(np.float64) if numbers.notna().all() else first_seen
            )
        return np.lexsort(keys)


def _may_be_of_fish(name: str) -> Finding:
    as_species = {"species": name}
    return Finding.doubt(
        "reading",
        f"Column {name!r} divides the rows of one site, and each of its values was "
        f"counted as a site. If they are kinds of fish, give columns={as_species}. If "
        f"they are parts of a site, give pool={name!r}.",
    )


def _is_gear(name: str) -> bool:
    return "gear" in plain(name)
