"""`fishlearn estimate`: analyse each group of a survey, and print the results."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd
from joblib import parallel_config

from fishlearn.base._errors import DataError
from fishlearn.base._groups import bad_data_summary, map_groups, split, stack
from fishlearn.base._replicates import MAX_RESAMPLES
from fishlearn.base._standards import Standards
from fishlearn.base._validation import check_level, check_whole
from fishlearn.cli._analysis import Analysis, Outcome
from fishlearn.cli._options import Format, Options, TableName
from fishlearn.cli._output import name_group, print_tables
from fishlearn.cli._report import MOST_DETAILED, write_report
from fishlearn.cli._terminal import tell
from fishlearn.io._survey import Survey

_DEFAULT_RESAMPLES = 1000
_PATIENCE = 10  # seconds to wait for a scheduler


def run_estimate(
    survey: Survey, options: Options, standards: Standards | None = None
) -> bool:
    """False if any group's data were bad."""
    for note in survey.notes:
        tell(note)
    labels, rows = split(survey.groups)
    single = len(rows) + len(survey.rejected) == 1
    shown = _shown_tables(survey, options, single, standards is not None)
    options = _settle(options, survey, single)
    wanted = [*shown, TableName.summary]
    if options.report:
        wanted += [
            TableName.lengths,
            *[TableName.psd] * bool(options.thresholds or standards),
        ]
    outcomes = _analyse(
        survey, rows, Analysis(options, wanted, standards, bool(options.report)), single
    )
    outcomes += map(DataError, survey.rejected.iloc[:, -1])
    labels = pd.concat([labels, survey.rejected.iloc[:, :-1]], ignore_index=True)

    failed = [
        k for k, outcome in enumerate(outcomes) if not isinstance(outcome, Outcome)
    ]
    if len(failed) < len(outcomes):
        tables = {
            name: _gather(name, labels, outcomes)
            for name in {TableName.summary, *shown}
        }
        summary = tables[TableName.summary]
        tell(f"Method: {', '.join(filter(None, summary['method'].unique()))}.")
        try:
            print_tables(tables, shown, labels.shape[1], options, survey.unit)
            sys.stdout.flush()
        except BrokenPipeError:  # as after `| head`, which should not cost the report
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    for k in failed:
        where = f" in {name_group(labels.iloc[k])}" if labels.shape[1] else ""
        tell(f"Error{where}: {outcomes[k]}")
    if options.report and len(failed) < len(outcomes):
        write_report(survey, options, summary, labels, outcomes)
    return not failed


def _analyse(
    survey: Survey, rows: list[np.ndarray], analysis: Analysis, single: bool
) -> list[Outcome | DataError]:
    tables = [survey.X, survey.y, survey.sample_weight, survey.groups]
    options = analysis.options
    if single:  # it has threads for its bootstrap; many groups have a process each
        return map_groups(analysis, tables, rows, None, False)
    analysis = replace(analysis, options=replace(options, n_jobs=None, progress=False))
    n_kept = MOST_DETAILED if analysis.keep_model else 0
    with _on_cluster(options.scheduler):
        detailed = map_groups(analysis, tables, rows[:n_kept], options.n_jobs, False)
        brief = replace(analysis, keep_model=False)
        return detailed + map_groups(
            brief, tables, rows[n_kept:], options.n_jobs, options.progress
        )


@contextmanager
def _on_cluster(address: str | None) -> Iterator[None]:
    if address is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise ValueError(
            "--scheduler needs the dask extra. In fishlearn's folder: pip install "
            "'.[dask]'"
        ) from None
    try:
        client = Client(address, timeout=_PATIENCE)
    except OSError:
        raise ValueError(
            f"No Dask scheduler answers at {address}. Start one, or check the address."
        ) from None
    with client, parallel_config(backend="dask"):
        yield


def _shown_tables(
    survey: Survey, options: Options, single: bool, has_standards: bool
) -> list[TableName]:
    if has_standards and options.thresholds:
        raise ValueError("Give --standards, or --stock and --quality, but not both.")
    needs_thresholds = options.thresholds or (
        options.table == TableName.psd and not has_standards
    )
    if needs_thresholds and not {"stock", "quality"} <= options.thresholds.keys():
        raise ValueError(
            "PSD needs the least length of a stock and of a quality fish, in the "
            "file's unit, as in --stock 200 --quality 300; or a file of --standards."
        )
    wants_psd, binned = bool(options.thresholds) or has_standards, "lower" in survey.X
    if "length" not in survey.X and (
        wants_psd
        or options.bin_width
        or (options.table == TableName.lengths and not binned)
    ):
        raise ValueError(
            "That needs the lengths of the fish. Name their column with --column "
            "length=NAME."
        )
    if options.table or options.format != Format.table:
        return [options.table or TableName.summary]
    sized = binned or (
        "length" in survey.X and (single or options.bin_width is not None)
    )
    return [
        TableName.summary,
        *[TableName.lengths] * sized,
        *[TableName.psd] * wants_psd,
    ]


def _settle(options: Options, survey: Survey, single: bool) -> Options:
    check_level(options.level)
    check_whole(options.seed, "--seed", 0, 2**64 - 1)
    n_resamples = options.n_resamples
    if n_resamples is None:
        shown = options.table in (None, TableName.summary) or bool(options.report)
        n_resamples = _DEFAULT_RESAMPLES * (single and shown and "length" in survey.X)
    check_whole(n_resamples, "--bootstrap", 0, MAX_RESAMPLES)
    return replace(options, n_resamples=n_resamples, progress=sys.stderr.isatty())


def _gather(
    name: TableName, labels: pd.DataFrame, outcomes: list[Outcome | DataError]
) -> pd.DataFrame:
    kept, tables = [], []
    for k, outcome in enumerate(outcomes):
        if isinstance(outcome, Outcome) and name in outcome.tables:
            tables.append(outcome.tables[name])
        elif name == TableName.summary:
            tables.append(bad_data_summary(str(outcome)))
            tables[-1].insert(0, "method", "")
        else:
            continue
        kept.append(k)
    return stack(labels.iloc[kept], tables)
