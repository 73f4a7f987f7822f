"""The layout for removal with a row for each fish, or count of fish, and its pass."""

import numpy as np
import pandas as pd

from fishlearn._core._types import Flags, Floats, Ints
from fishlearn._utils._names import plain
from fishlearn.base import MAX_PASSES, DataError
from fishlearn.counts import LIKELY_CATCH, SURE_CATCH, expected_next_catch
from fishlearn.io.layouts._clues import has_batch_marks, has_catch_and_effort
from fishlearn.io.layouts._layout import Evidence, Layout, SurveyArrays
from fishlearn.io.layouts._mixed_surveys import (
    check_dates,
    check_one_count_a_pass,
    check_pooled_passes,
    separate_visits,
)
from fishlearn.io.layouts._populations import check_one_population
from fishlearn.io.layouts._reading import Reading
from fishlearn.io.layouts._tallies import removal_histories
from fishlearn.io.layouts._visits import join_split_visits
from fishlearn.io.sheet._headers import is_incidental, is_trait
from fishlearn.io.sheet._numbers import is_numeric, read_counts
from fishlearn.io.sheet._roles import Roles
from fishlearn.io.sheet._words import peek_order, read_order

_LONGEST_GAP = 4  # between the numbers of passes that caught fish


def _matches(roles: Roles) -> bool:
    if not has_batch_marks(roles):
        return not has_catch_and_effort(roles) and roles.has("pass")
    # A clip beside removal passes may only tell hatchery fish from wild.
    return (
        "marked" not in roles.given
        and plain(roles.candidates("marked")[0]).startswith(("clip", "finclip"))
        and len(roles.candidates("marked")) == 1
        and roles.has("pass")
        and plain(roles.candidates("pass")[0]) == "pass"
    )


def _read(reading: Reading) -> SurveyArrays:
    sheet, name = reading.sheet, reading.roles.need("pass", "sample")
    far = _check_no_other_catches(reading, name)
    number = read_order(sheet, name)
    number[far] = 1
    most = reading.passes if isinstance(reading.passes, int) else MAX_PASSES
    bad = (number < 1) | (number > most)
    sheet.bad_cells(name, bad, f"but passes are numbered from 1 to {most}. Correct it.")
    number = np.where(bad, 1, number).astype(np.intp)
    join_split_visits(reading, number.astype(np.float64))
    separate_visits(reading, number)
    check_dates(reading, number)
    reading.sample = number - 1
    if names := reading.roles.given_lists.get("catch"):
        return _read_species(reading, number, names)
    counts, group = reading.counts(number, "catch"), reading.group_numbers()
    n_passes = _passes_made(reading, number, counts)
    X = reading.lengths(counts)
    if X or counts.max() <= 1:  # otherwise a second count for a pass is a fault
        check_one_population(reading, number, counts)
    if X:
        # A survey that caught nothing keeps a row, so that it is reported.
        rows = np.flatnonzero((counts > 0) | (np.bincount(group, counts) == 0)[group])
        y = removal_histories(number[rows] - 1, n_passes[rows])
        return SurveyArrays(
            "histories", rows, {"length": X["length"][rows]}, y, counts[rows]
        )
    _check_has_counts(reading, number, group)
    check_one_count_a_pass(reading, number, counts)
    return _tally(number, [counts], group, n_passes)._replace(row_counts=counts)


def _read_species(reading: Reading, number: Ints, names: list[str]) -> SurveyArrays:
    """Return the catches, if each pass has a row and each species a column."""
    reading.roles.used |= {f"catch {k}": name for k, name in enumerate(names, 1)}
    counts = [read_counts(reading.sheet, name) for name in names]
    total = np.sum(counts, axis=0)
    check_one_count_a_pass(reading, number, total)
    n_passes = _passes_made(reading, number, total)
    table = _tally(number, counts, reading.group_numbers(), n_passes)
    species = np.array(names, object).repeat(len(table.rows) // len(names))
    return table._replace(species=species)


def _tally(
    number: Ints, counts: list[Floats], group: Ints, n_passes: Ints
) -> SurveyArrays:
    """Return the catch of each group on each pass, for each set of counts in turn."""
    rows = np.tile(np.unique(group, return_index=True)[1], len(counts))
    catches = np.vstack(
        [_catches(number, own, group, n_passes.max()) for own in counts]
    )
    catches[np.arange(catches.shape[1]) >= n_passes[rows, None]] = np.nan
    X = {f"pass {k}": catch for k, catch in enumerate(catches.T, 1)}
    return SurveyArrays("removal", rows, X)


def _check_no_other_catches(reading: Reading, name: str) -> Flags:
    """Record a fault for words, and for far larger numbers. Return the latter."""
    sheet, number = reading.sheet, peek_order(reading.sheet, name)
    known = np.unique(number[number >= 1])
    jump = np.flatnonzero(np.diff(known) > _LONGEST_GAP)
    far = number > (known[jump[0]] if len(jump) else np.inf)
    sheet.fault(
        (np.isnan(number) & sheet.columns[name].filled()) | far,
        lambda row: (
            f"Column {name!r} in line {sheet.line(row)} is "
            f"{sheet.cell(name, row)[:60]!r}, which is not the number of a pass. "
            "Correct it, or if such fish were caught apart from the passes, give "
            f"where={f'{name}!={sheet.cell(name, row)}'!r}."
        ),
    )
    return far


def _check_has_counts(reading: Reading, number: Ints, group: Ints) -> None:
    """Refuse one row for each pass beside unused numbers, which may be the catches."""
    roles, pairs = reading.roles, pd.DataFrame({"group": group, "pass": number})
    if roles.used.keys() & {"count", "catch"} or pairs.duplicated().any():
        return
    if names := [name for name in reading.unused() if is_numeric(reading.sheet, name)]:
        names = [n for n in names if not (is_incidental(n) or is_trait(n))] or names
        choice = {"count": names[0]} if len(names) == 1 else {"catch": ",".join(names)}
        raise DataError(
            "Each pass has one row, but no column was recognised as its catch. Name "
            f"it, or one for each species, as in columns={choice}."
        )


def _catches(number: Ints, counts: Floats, group: Ints, width: int) -> Floats:
    """Return the catch of each group on each pass, of shape (n_groups, width)."""
    catches = np.zeros((group.max() + 1, width))
    np.add.at(catches, (group, number - 1), counts)
    return catches


def _passes_made(reading: Reading, number: Ints, counts: Floats) -> Ints:
    """Return the number of passes of each row's survey.

    A last pass that caught nothing leaves no row, and so looks like one not made.
    """
    sheet = reading.sheet
    if isinstance(reading.passes, int):
        return np.full(len(number), reading.passes)
    place = reading.group_numbers(
        [name for name in reading.labels if not reading.is_a(name, "species")]
    )
    recorded = pd.Series(number).groupby(place).transform("max").to_numpy()
    # A visit with no fish at all says nothing of how the other visits were written.
    of_no_fish = (np.bincount(place, ~reading.bare.empty) == 0)[place]
    if reading.passes == "recorded" or np.any((counts == 0) & ~of_no_fish):
        if np.ptp(recorded):
            sheet.notes.append(
                "Each site was taken to have had only the passes that it has rows for."
            )
        check_pooled_passes(reading, number, recorded)
        return recorded
    most = number.max()
    catches = _catches(number, counts, place, most)
    expected = np.where(recorded < most, expected_next_catch(catches)[place], np.nan)
    first_rows = np.isin(np.arange(len(place)), np.unique(place, return_index=True)[1])
    both = (
        f"If later passes caught nothing, give passes={most}. If they were not made, "
        "give passes='recorded'."
    )
    surprising = expected > SURE_CATCH
    # Programmes often fish some of their sites once, but seldom cut one visit short.
    once = surprising & (recorded == 1)
    sheet.doubt(
        once,
        "This site has rows for pass 1 only. Later passes would almost surely have "
        f"caught fish, so they were taken not to have been made. {both}",
    )
    sheet.fault(
        surprising & ~once & (number == recorded),
        lambda row: (
            f"The survey in line {sheet.line(row)} has no fish after pass "
            f"{recorded[row]}, though others have {most} passes and its catches "
            f"suggest that another pass would have caught fish. {both}"
        ),
    )
    sheet.doubt(
        (expected > LIKELY_CATCH) & ~surprising,
        f"This site has no rows for pass {most}, which was taken to have caught "
        "nothing, although its earlier catches suggest that it would have caught fish. "
        f"{both}",
    )
    sheet.note(
        first_rows & (expected <= LIKELY_CATCH),
        f"survey(s) have no row for pass {most}, which was taken to have caught "
        "nothing; if it was not made, give passes='recorded'",
    )
    return np.where(once, 1, most)


LAYOUT = Layout(
    "removal, with a row for each fish and its pass", Evidence.CATCHES, _matches, _read
)
