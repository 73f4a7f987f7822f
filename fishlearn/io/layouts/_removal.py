"""The layout with a row for each site, and its catch on each pass."""

import numpy as np

from fishlearn.base import DataError
from fishlearn.io.layouts._clues import (
    has_pass_columns,
    has_sizes,
    passes_hold_catches,
    passes_hold_lengths,
    rows_are_bins,
    rows_share_a_site,
)
from fishlearn.io.layouts._layout import Evidence, Layout, SurveyArrays
from fishlearn.io.layouts._reading import Reading
from fishlearn.io.layouts._tallies import label_each_row
from fishlearn.io.sheet._numbers import read_counts
from fishlearn.io.sheet._roles import Roles


def _matches(roles: Roles) -> bool:
    if not has_pass_columns(roles):
        return False
    sized, shared = has_sizes(roles), rows_share_a_site(roles)
    if not passes_hold_catches(roles):
        # Zeros and ones can be small catches, unless the rows are plainly of fish.
        return not (sized or shared or roles.has("count"))
    return not rows_are_bins(roles) and not passes_hold_lengths(roles)


def _read(reading: Reading) -> SurveyArrays:
    names = reading.roles.take_passes()
    if len(names) == 2 and reading.roles.has("recaptured") and not reading.layout_given:
        both = {"marked": names[0], "caught": names[1]}
        raise DataError(
            f"Beside {names[0]!r} and {names[1]!r} there are recaptures. If those are "
            f"the fish marked and caught, give columns={both}. If they are the new "
            "fish of two passes, give layout='removal'."
        )
    X = {
        f"pass {k}": read_counts(reading.sheet, name, blanks=True)
        for k, name in enumerate(names, 1)
    }
    if (empty := np.isnan(list(X.values())).all(axis=0)).any():
        empty &= reading.says_no_fish()
        reading.sheet.note(empty, "row(s) say that no fish was caught, and count as 0")
        X = {name: np.where(empty, 0, catch) for name, catch in X.items()}
    return SurveyArrays("removal", label_each_row(reading), X)


LAYOUT = Layout(
    "a row for each site, with its catch on each pass",
    Evidence.WHOLE_RECORDS,
    _matches,
    _read,
)
