"""Find the lengths of each group's size categories, for PSD."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from fishlearn._utils._formatting import list_some
from fishlearn._utils._names import plain
from fishlearn.analysis._groups import Groups
from fishlearn.analysis._options import Options
from fishlearn.base import DataError, Finding, warn
from fishlearn.io import length_type, means_no_fish
from fishlearn.sizes import lengths_of, published_species, published_standard

# No fish is this long in inches, and few in centimetres.
_SURELY_MILLIMETRES = 150
_HABITAT = ("habitat", "watertype", "waterbodytype", "variant")


class Standard(NamedTuple):
    """The least length of each size category, and what to know of those lengths."""

    lengths: dict[str, float]
    findings: tuple[Finding, ...] = ()  # only a published standard has any


def check_thresholds(thresholds: dict[str, float]) -> None:
    if not {"stock", "quality"} <= thresholds.keys():
        raise ValueError(
            "PSD needs the least length of a stock and of a quality fish, in the "
            "file's unit, as in stock=200, quality=300; or a file of `standards`; or "
            "the `species`."
        )


def find_standards(groups: Groups, options: Options) -> list[Standard | None]:
    """Return the standard of each group that has rows, or None where none fits."""
    thresholds, n_groups = options.thresholds, len(groups.rows)
    if {"stock", "quality"} <= thresholds.keys():
        return [Standard(thresholds)] * n_groups
    if options.standards is not None:
        rows = (dict(row) for _, row in groups.labels.iloc[:n_groups].iterrows())
        return [
            Standard(match) if match else None
            for match in map(options.standards.find, rows)
        ]
    if not (options.species or groups.survey.species):
        check_thresholds(thresholds)
    return _published(groups, options)


def _published(groups: Groups, options: Options) -> list[Standard | None]:
    """Return the published standards, or raise if no group has one."""
    survey, notes = groups.survey, []
    unit = options.length_unit or survey.unit
    if unit is None and survey.X["length"].max() > _SURELY_MILLIMETRES:
        unit = "mm"
        notes.append(
            Finding.note("unit", "The lengths were taken to be in millimetres.")
        )
    if unit is None:
        raise DataError(
            "Published size standards need the unit of the lengths. Give "
            "length_unit='mm', or 'cm' or 'in'."
        )
    labels = groups.labels[survey.species].iloc[: len(groups.rows)]
    names = [tuple(map(str, row)) for row in labels.to_numpy()]
    chosen = _chosen_names(set(names), options.species or (), unit)
    habitats = [name for name in survey.sites.columns if plain(name) in _HABITAT]
    habitat = (
        survey.sites[habitats[0]].astype(str).to_numpy()[groups.visit]
        if habitats
        else [""] * len(names)
    )
    keys, standards, errors = list(zip(names, habitat, strict=True)), {}, []
    for key in dict.fromkeys(keys):
        row = _look_up(chosen.get(key[0], key[0]), unit, key[1])
        if isinstance(row, DataError):
            errors.append(row)
        else:
            findings = *_about(row, survey.columns.get("length", "")), *notes
            standards[key] = Standard(lengths_of(row) | options.thresholds, findings)
    if errors and not standards:
        raise errors[0]
    for message in dict.fromkeys(map(str, errors)):
        warn(message)
    return list(map(standards.get, keys))


def _chosen_names(
    in_file: set[tuple[str, ...]], asked: str | Sequence[str], unit: str
) -> dict[tuple[str, ...], tuple[str, ...]]:
    """Return the name asked for that applies to each of the file's species, if any.

    In a file of several species, a name applies only to the same species.
    """
    asked = [asked] if isinstance(asked, str) else list(asked)
    with_fish = {names for names in in_file if not (names and means_no_fish(names[0]))}
    is_one_species = (
        len({published_species(*names) or names[:1] for names in with_fish}) <= 1
    )
    if len(asked) == 1 and is_one_species:
        return dict.fromkeys(in_file, (asked[0],))
    chosen: dict[tuple[str, ...], tuple[str, ...]] = {}
    for name in asked:
        species = published_standard(name, unit)["species"]
        same = [names for names in in_file if published_species(*names) == species]
        if not same:
            listed = list_some(
                sorted({repr(names[0]) for names in with_fish if names}), 12
            )
            raise DataError(
                f"`species` is {name!r}, but none of the survey's species is known by "
                f"that name: {listed}. Keep one species with `where`, or give a file "
                "of `standards`."
            )
        chosen |= dict.fromkeys(same, (name,))
    return chosen


def _look_up(names: Sequence[str], unit: str, habitat: str) -> pd.Series | DataError:
    """Return the standard of the first name that has one, or the most helpful error."""
    errors = []
    for name in names:
        try:
            return published_standard(name, unit, habitat)
        except DataError as error:
            errors.append(error)
    return min(errors, key=lambda error: str(error).startswith("No published"))


def _about(standard: pd.Series, header: str) -> list[Finding]:
    """Return a standard's source, and a doubt if the file's lengths differ in type."""
    name = ", ".join(filter(None, standard[["species", "variant"]]))
    source = (
        f"PSD of {name} is by the lengths of {standard['source']}. {standard['note']}"
    )
    findings = [Finding.note("source", source.strip())]
    published, measured = length_type(standard["note"]) or "total", length_type(header)
    if measured not in (None, published):
        sentence = (
            f"Column {header!r} holds {measured} lengths, but the published standard "
            f"is in {published} length, so this PSD is biased. Convert the lengths, or "
            f"give `stock` and `quality` as {measured} lengths."
        )
        findings.append(Finding.doubt("length_type", sentence))
    return findings
