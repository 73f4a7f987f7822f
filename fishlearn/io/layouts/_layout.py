"""What a layout declares, and what it returns."""

from collections.abc import Callable
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from fishlearn._core._types import Floats, Ints
from fishlearn.base import SurveyKind
from fishlearn.io.layouts._reading import Reading
from fishlearn.io.sheet._roles import Roles


class Evidence(IntEnum):
    """How strongly a layout's columns point to it. A stronger match wins."""

    NUMBERED_COLUMNS = 0  # their headers are not known, but their numbers fall
    CATCHES = 1  # a row is all or part of one sample's catch, with at most batch marks
    TAGS = 2  # a row is a capture of a fish that its tag identifies
    WHOLE_RECORDS = 3  # a row has every pass, or both the catch and its recaptures
    NAMED_METHODS = 4  # a column says how to read each row


class SurveyArrays(NamedTuple):
    """The arguments of `fit`. `rows` gives the row of the sheet behind each entry."""

    kind: SurveyKind
    rows: Ints
    X: dict[str, np.ndarray]
    y: np.ndarray | None = None
    counts: Floats | None = None
    species: np.ndarray | None = None  # where each species had a column of its own
    captures: dict[str, Any] | None = None  # the columns of `Survey.captures`
    # The fish in each row of the sheet, if X tallies them into a row for each group.
    row_counts: Floats | None = None


class Layout(NamedTuple):
    """One way to lay out a sheet. `matches` must not take any column."""

    description: str
    evidence: Evidence
    matches: Callable[[Roles], bool]
    read: Callable[[Reading], SurveyArrays]
