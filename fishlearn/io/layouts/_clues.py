"""Questions about a sheet's columns that several layouts ask, to see if they match."""

import numpy as np

from fishlearn._core._types import Floats
from fishlearn._utils._names import BRACKETS, plain
from fishlearn._utils._row_numbers import count_distinct
from fishlearn.io.sheet._headers import (
    GROUP_ROLES,
    has_word,
    is_class,
    is_incidental,
    is_trait,
    roles_of,
    unit_of,
)
from fishlearn.io.sheet._numbers import is_numeric, peek_numbers
from fishlearn.io.sheet._roles import Roles
from fishlearn.io.sheet._series import numbered_series, without_number
from fishlearn.io.sheet._words import is_mark_codes, peek_answers

_SUMS = ("", "total", "tot", "sum", "all")


def has_history(roles: Roles) -> bool:
    """Return whether a column has histories, and the user listed no passes instead."""
    return roles.has("history") and "passes" not in roles.given_lists


def has_pass_columns(roles: Roles) -> bool:
    """Return whether each pass has a column, and no column of histories overrides."""
    return not has_history(roles) and bool(roles.pass_columns())


def pass_values(roles: Roles) -> Floats:
    """Return the numbers in the columns of the passes, of shape (n_rows, n_passes)."""
    return np.column_stack(
        [peek_numbers(roles.sheet, name, whole=True) for name in roles.pass_columns()]
    )


def passes_hold_catches(roles: Roles) -> bool:
    """Return whether more rows have a number above 1 than typing errors explain."""
    values = pass_values(roles)
    return bool(np.any(np.isfinite(values) & (values > 1), axis=1).mean() > 0.05)


def headers_say_lengths(names: list[str]) -> bool:
    """Return whether each header is one such as 'Pass 1 (mm)' or 'Length 1'."""
    return all(
        "length" in roles_of(without_number(name))
        or unit_of(f"length {''.join(BRACKETS.findall(name))}")
        for name in names
    )


def passes_hold_lengths(roles: Roles) -> bool:
    """Return whether the columns of the passes list the lengths of the fish."""
    if has_sizes(roles) or not passes_hold_catches(roles):
        return False
    if headers_say_lengths(roles.pass_columns()):
        return True
    values = pass_values(roles)
    filled = np.isfinite(values) & (values > 0)
    first, later = values[:, 0][filled[:, 0]], values[:, 1:][filled[:, 1:]]
    both = filled[:, 0] & filled[:, 1]
    # Such lists have gaps and, unlike catches, do not fall from pass to pass.
    return bool(
        rows_share_a_site(roles)
        and len(values) >= 6
        and not filled.all()
        and min(len(first), len(later)) > 0
        and values[filled].min() > 1
        and later.mean() > 0.7 * first.mean()
        and values[both, 1].sum() >= 0.65 * values[both, 0].sum()
    )


def has_recapture_counts(roles: Roles) -> bool:
    """Return whether rows are counts of fish caught and recaptured, and no more."""
    return (
        not (has_history(roles) or has_pass_columns(roles) or roles.has("tag"))
        and roles.has("recaptured")
        and (roles.has("caught") or roles.has("unmarked"))
        # Beside a length, a yes or no for a mark shows that the rows are of like fish.
        and (roles.has("marks") or not roles.has("length", "marked"))
    )


def has_batch_marks(roles: Roles) -> bool:
    names = roles.find("marked") if has_samples(roles) else []
    # A column of marks that is all no, beside passes, is left from another method's
    # form.
    if (
        names
        and "marked" not in roles.given
        and "pass" in map(plain, roles.find("pass"))
    ):
        return any(np.any(peek_answers(roles.sheet, name) > 0) for name in names)
    return bool(names)


def has_catch_and_effort(roles: Roles) -> bool:
    """Return whether there is effort, in rows that are not of single fish."""
    return (
        roles.has("effort")
        and not roles.has("length")
        and (roles.has("catch") or roles.has("count") or not roles.has("pass"))
    )


def has_samples(roles: Roles) -> bool:
    codes = (is_mark_codes(roles.sheet, name) for name in roles.find("marked"))
    return roles.has("sample") or roles.has("date") or any(codes)


def is_no_census(roles: Roles) -> bool:
    """Return whether every row has recaptures, which a census's first sample cannot."""
    recaptured = peek_numbers(roles.sheet, roles.candidates("recaptured")[0])
    return bool(np.all(recaptured > 0)) and not (
        roles.has("released") and has_samples(roles) and rows_share_a_site(roles)
    )


def has_sizes(roles: Roles) -> bool:
    return roles.has("length") or roles.has_bins()


def rows_are_bins(roles: Roles) -> bool:
    """Return whether a site has several lengths. A single one is its reach's."""
    if not (has_sizes(roles) and rows_share_a_site(roles)):
        return False
    sheet = roles.sheet
    if roles.has_bins() or any(map(is_class, roles.find("length"))):
        return True
    # A name for each row shows that they are sites, under a header that is not known.
    return not any(
        len(sheet.columns[name].values) == len(sheet)
        and not is_incidental(name)
        and (has_word(name, ("unit", "id")) or not is_numeric(sheet, name))
        for name in sheet.columns
    )


def rows_share_a_site(roles: Roles) -> bool:
    """Return whether any two rows have the same species, site and visit."""
    sheet = roles.sheet
    keys = (
        sheet.columns[n].codes for role in GROUP_ROLES for n in roles.candidates(role)
    )
    return count_distinct(keys, len(sheet)) < len(sheet)


def species_passes(roles: Roles) -> dict[str, list[str]]:
    """Return the columns of each series of catches such as coho1, coho2 and coho3."""
    sheet, stems = roles.sheet, numbered_series(roles.unused())
    series, totals = {}, {}
    for stem, names in stems.items():
        other = roles_of(stem) - {"count", "catch", "caught", *GROUP_ROLES}
        if other or is_incidental(stem) or is_trait(stem):
            continue
        values = np.nan_to_num([peek_numbers(sheet, n, whole=True) for n in names])
        if np.mean((values >= 0) & (values < 1e15) & (values == values.round())) > 0.9:
            series[stem], totals[stem] = names, np.minimum(values, 1e15).sum(axis=1)
    # Catches fall. So a large series that does not is of something else, such as
    # effort.
    falling = [own[0] for own in totals.values() if own[-1] < 0.8 * own[0]]
    return {
        stem: names
        for stem, names in series.items()
        if totals[stem][0] <= max(falling, default=-1) and plain(stem) not in _SUMS
    }
