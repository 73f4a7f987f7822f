"""Change a whole survey as the user asked: fewer samples, or lengths less growth."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fishlearn._utils._groups import split_groups
from fishlearn._utils._parameters import check_whole, is_number
from fishlearn.analysis._groups import check_has_lengths, pass_columns
from fishlearn.base import MAX_PASSES, RECAPTURE_LENGTH, DataError
from fishlearn.io import Survey
from fishlearn.selectivity import find_growth, lengths_at_marking


def _take_rows(survey: Survey, rows: np.ndarray) -> Survey:
    names = "X y sample_weight groups doubts site fish_weight captures".split()
    tables = {name: getattr(survey, name) for name in names}
    return replace(
        survey, **{n: t.iloc[rows] for n, t in tables.items() if t is not None}
    )


def up_to_sample(survey: Survey, last: int) -> Survey:
    """Return the survey as it stood after its sample numbered `last`."""
    last = check_whole(last, "`last_sample`", 2, MAX_PASSES)
    note = f"Only the first {last} samples were used."
    survey = replace(survey, notes=[*survey.notes, note])
    if survey.y is not None:
        assert survey.sample_weight is not None
        survey = replace(survey, y=survey.y.str[:last])
        caught = survey.y.str.contains("[1x]") | (survey.sample_weight == 0)  # type: ignore[union-attr]
        if not caught.any():
            raise DataError(
                f"The first {last} samples caught no fish. Use more of them."
            )
        return _take_rows(survey, np.flatnonzero(caught))
    if survey.kind in ("census", "depletion"):
        kept = [rows[:last] for rows in split_groups(survey.groups)[1]]
        return _take_rows(survey, np.sort(np.concatenate(kept)))
    if survey.kind != "removal":
        raise ValueError("This survey has only two samples. Leave out `last_sample`.")
    later = pass_columns(survey.X)[last:]
    return replace(survey, X=survey.X.drop(columns=later))


def without_growth(survey: Survey, growth: Any) -> Survey:
    """Return the survey with each fish's length as it was at the first of two samples.

    `growth` is a length, or "auto" for that of each group's recaptures.
    """
    automatic = isinstance(growth, str) and growth == "auto"
    if not (automatic or is_number(growth)):
        raise ValueError(
            f"`growth` must be 'auto' or a length; got {growth!r}. For many passes, "
            "give `method` a Huggins estimator with its own growth."
        )
    check_has_lengths(survey, "`growth`")
    if survey.y is None or survey.sample_weight is None:
        raise ValueError("`growth` needs single fish in two samples. Leave it out.")
    lengths = survey.X["length"].to_numpy(np.float64).copy()
    later = survey.captures.reindex(columns=[RECAPTURE_LENGTH]).to_numpy(np.float64)[
        :, 0
    ]
    doubts, lines = survey.doubts.to_numpy().copy(), []
    groups = split_groups(survey.groups)[1]
    for rows in groups:
        fish = lengths[rows], survey.y.iloc[rows], survey.sample_weight.iloc[rows]
        try:
            line = find_growth(*fish, later[rows], None if automatic else growth)
            lengths[rows] = lengths_at_marking(*fish, line)
            lines.append(str(line))
        except DataError as error:
            if len(groups) == 1:
                raise
            doubts[rows] = f"{doubts[rows[0]]} No growth was taken off. {error}".strip()
    amount = f"growth of {lines[0]}" if len(set(lines)) == 1 else "each group's growth"
    return replace(
        survey,
        X=survey.X.assign(length=lengths),
        doubts=pd.Series(doubts, survey.X.index, object, "doubts"),
        notes=[
            *survey.notes,
            f"Lengths are as at marking: {amount} was taken off those of the second "
            "sample.",
        ],
    )
