"""Make a Survey of what a layout read, without the groups that have faults."""

from pathlib import Path

import numpy as np
import pandas as pd

from fishlearn._core._types import Flags, Floats, Ints
from fishlearn._utils._row_numbers import one_of_each
from fishlearn.base import DataError
from fishlearn.io._description import (
    describe_reading,
    find_factors,
    left_out_table,
    role_table,
    sample_table,
)
from fishlearn.io._survey import Survey
from fishlearn.io.layouts._layout import SurveyArrays
from fishlearn.io.layouts._measures import site_sizes
from fishlearn.io.layouts._reading import Reading
from fishlearn.io.layouts._site_visits import (
    site_visit_table,
    unfished_rows,
    visit_effort,
)
from fishlearn.io.layouts._sites import (
    pooled_sites,
    separating_labels,
    site_table,
    species_labels,
)
from fishlearn.io.layouts._weights import read_weights
from fishlearn.io.sheet._sheet import Sheet

# In these layouts a row of blank passes stays in X, where it has no estimate.
_PASS_COLUMNS = ("removal", "species", "methods")
_ROWS_ARE_SURVEYS = (*_PASS_COLUMNS, "petersen")


def assemble(
    reading: Reading,
    table: SurveyArrays,
    layout: str,
    files: list[Path],
    unwanted: Flags,
    *,
    strict: bool,
) -> Survey:
    """Return the survey without its faulty groups, or raise for them if `strict`.

    The groups of the `unwanted` rows are left out, with any faults that they have.
    """
    sheet, group = reading.sheet, reading.group_numbers()
    unit = reading.unit()
    faults = _first_faults(sheet, group)
    unfished = unfished_rows(reading, group, rows_are_bins=layout == "bins")
    fished_rows = ~unfished | (unfished.any() and reading.says_no_fish())
    if layout not in _PASS_COLUMNS:
        why = "have no counts, so their visits count as not fished"
        sheet.note_left_out(~fished_rows & ~unwanted, why)
        why = "say that no fish was caught, so their visits count as 0 in sums"
        sheet.note_left_out(unfished & fished_rows & ~unwanted, why)
        unwanted = unwanted | unfished
    faults = {
        number: fault for number, fault in faults.items() if not unwanted[fault[0]]
    }
    if faults and strict:
        message = min(faults.values())[1]
        if len(faults) > 1:
            message += f" {len(faults) - 1:,} more group(s) have faults."
        raise DataError(message)
    if unwanted[table.rows].all() and not faults:
        raise DataError("Every count is 0, so the file holds no fish.")
    labels = pd.DataFrame(
        reading.labels, pd.Index(sheet.lines, name="line"), dtype=object
    )
    rejected = labels.iloc[[row for row, _ in faults.values()]].copy()
    messages = [message for _, message in faults.values()]
    rejected.insert(
        labels.shape[1], "message", np.array(messages, object), allow_duplicates=True
    )

    kept = ~np.isin(group[table.rows], list(faults)) & ~unwanted[table.rows]
    groups = labels.iloc[table.rows[kept]]
    separate_by = separating_labels(reading)
    if table.species is not None:
        separate_by.append("catch_of")
        groups = groups.assign(catch_of=table.species[kept])
        rejected.insert(labels.shape[1], "catch_of", "")
    y, counts = (
        None if values is None else pd.Series(values[kept], groups.index, name=name)
        for name, values in (("history", table.y), ("count", table.counts))
    )
    doubts = _doubts(sheet, group)[group[table.rows[kept]]]
    factors, (sites, site) = find_factors(reading), site_table(reading)
    if layout in _ROWS_ARE_SURVEYS:  # rows of other methods have no entry
        fished_rows &= np.isin(np.arange(len(sheet)), table.rows)
    sizes, effort = _measure_visits(reading, site, fished_rows, layout)
    fished = np.bincount(site, fished_rows) > 0
    weights, tallied_weights = read_weights(reading, table), None
    if weights and weights.tallied is not None:
        entries = weights.tallied.index.to_numpy()
        lines = labels.index[table.rows[entries]]
        tallied_weights = weights.tallied.set_axis(lines)[kept[entries]]
    species = species_labels(reading) + ["catch_of"] * (table.species is not None)
    return Survey(
        X=pd.DataFrame(
            {k: values[kept] for k, values in table.X.items()}, groups.index
        ),
        y=y,
        sample_weight=counts,
        groups=groups,
        layout=layout,
        columns=reading.roles.used,
        unit=unit,
        notes=[*describe_reading(reading, layout), *sheet.notes],
        rejected=rejected,
        kind=table.kind,
        source=files[0] if files else None,
        sites=sites,
        site_visits=site_visit_table(reading, sites, fished, sizes, effort),
        separate_by=separate_by,
        sources=files,
        doubts=pd.Series(doubts, groups.index, object, "doubts"),
        roles=role_table(reading),
        left_out=left_out_table(sheet),
        samples=sample_table(reading, ~unwanted),
        factors=factors,
        site=pd.Series(site[table.rows[kept]], groups.index, name="site"),
        site_sizes=sizes,
        species=species,
        visits=reading.labels_of("visit", "date"),
        fish_weight=pd.Series(weights.of_rows[kept], groups.index) if weights else None,
        tallied_weights=tallied_weights,
        weight_unit=weights.unit if weights else None,
        captures=pd.DataFrame(
            {k: values[kept] for k, values in (table.captures or {}).items()},
            groups.index,
        ),
    )


def _measure_visits(
    reading: Reading, site: Ints, fished_rows: Flags, layout: str
) -> tuple[pd.DataFrame, Floats]:
    """Return each visit's sizes and effort, summed over any pooled sites."""
    unpooled = pooled_sites(reading, site, rows_are_surveys=layout in _ROWS_ARE_SURVEYS)
    parts = site_sizes(reading, unpooled).assign(effort=visit_effort(reading, unpooled))
    if unpooled.max() > site.max():
        visit = site[one_of_each(unpooled)]
        unfished = unfished_rows(reading, unpooled, rows_are_bins=layout == "bins")
        counted = (
            np.bincount(unpooled, fished_rows & ~unfished | reading.says_no_fish()) > 0
        )
        counted |= (np.bincount(visit, counted) == 0)[visit]
        # A blank in any site makes the sum blank.
        sums = {
            name: np.bincount(visit[counted], column[counted])
            for name, column in parts.assign(pooled=1.0).items()
        }
        if parts.shape[1] > 1:
            reading.sheet.notes.append("The sizes of the pooled sites were added.")
        parts = pd.DataFrame(sums)
    return parts.drop(columns="effort"), parts["effort"].to_numpy()


def _first_faults(sheet: Sheet, group: np.ndarray) -> dict[int, tuple[int, str]]:
    """Return the row and message of the first fault of each group that has one."""
    faults: dict[int, tuple[int, str]] = {}
    for rows, describe in sheet.faults:
        spoiled, first, counts = np.unique(
            group[rows], return_index=True, return_counts=True
        )
        for number, row, count in zip(
            spoiled.tolist(), rows[first].tolist(), counts, strict=True
        ):
            if number not in faults:
                message = describe(row)
                if count > 1:
                    message += f" {count - 1:,} more row(s) have such a fault."
                faults[number] = row, sheet.explain_lines(message)
    return faults


def _doubts(sheet: Sheet, group: Ints) -> np.ndarray:
    """Return the doubts about each group, as one message."""
    messages = np.full(group.max() + 1, "", object)
    for rows, message in sheet.doubts:
        own = np.unique(group[rows])
        messages[own] = [f"{before} {message}".strip() for before in messages[own]]
    return messages
