"""Hand the command's results to the HTML report."""

from pathlib import Path

import pandas as pd

from fishlearn.base._errors import DataError
from fishlearn.cli._analysis import Outcome
from fishlearn.cli._options import Options, TableName
from fishlearn.cli._output import main_columns, messages, name_group
from fishlearn.cli._terminal import tell
from fishlearn.io._results import write_whole
from fishlearn.io._survey import Survey
from fishlearn.report._display import NEEDS_EXTRA, can_plot
from fishlearn.report._page import Page, Section, render

# The groups that get plots; the table at the top has them all.
MOST_DETAILED = 12


def check_report_path(path: Path, *inputs: Path | None) -> None:
    """Before the work, not after it."""
    if not can_plot():
        raise ValueError(NEEDS_EXTRA)
    if path.is_dir() or not path.parent.is_dir():
        raise ValueError(
            f"Cannot write {path}. Give --report a file in a folder that exists."
        )
    if path.exists() and any(
        read and read.exists() and path.samefile(read) for read in inputs
    ):
        raise ValueError(
            f"--report would overwrite the data in {path}. Give another name."
        )


def write_report(
    survey: Survey,
    options: Options,
    summary: pd.DataFrame,
    labels: pd.DataFrame,
    outcomes: list[Outcome | DataError],
) -> None:
    sections = [
        Section(
            name_group(labels.iloc[k]),
            outcome.tables[TableName.summary].iloc[0],
            outcome.model,
            outcome.bootstrap,
            outcome.tables.get(TableName.lengths),
            outcome.tables.get(TableName.psd),
        )
        for k, outcome in enumerate(outcomes)
        if isinstance(outcome, Outcome) and outcome.model is not None
    ]
    n_labels = labels.shape[1]
    page = Page(
        title=options.title,
        summary=main_columns(summary, n_labels),
        n_labels=n_labels,
        messages=messages(summary, n_labels, with_errors=True),
        sections=sections,
        notes=survey.notes,
        unit=survey.unit,
        level=options.level,
        seed=options.seed,
        command=options.command,
    )
    write_whole(Path(options.report or ""), render(page))
    tell(f"Report: {options.report}")
