"""`fishlearn estimate`: analyse a survey, and print the results."""

import errno
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
from joblib import parallel_config

from fishlearn._utils._shell import for_windows
from fishlearn.analysis import Results, analyze, name_group
from fishlearn.base import collect_warnings
from fishlearn.cli._flags import in_flags
from fishlearn.cli._options import Format, TableName
from fishlearn.cli._output import print_tables
from fishlearn.cli._sums import SumFlags
from fishlearn.cli._terminal import discard_output, tell
from fishlearn.io import Survey, write_whole
from fishlearn.report import render_page

_SCHEDULER_TIMEOUT = 10  # seconds

_CLOSED_PIPE = (errno.EPIPE, errno.EINVAL)  # the second is what Windows gives


def run_estimate(
    survey: Survey,
    keywords: dict[str, Any],
    *,
    command: str,
    format: Format = Format.table,
    table: TableName | None = None,
    report: Path | None = None,
    title: str | None = None,
    scheduler: str | None = None,
    sums: SumFlags | None = None,
) -> bool:
    """Call `analyze` with these keywords. Return False if any group's data were bad."""
    sums = sums or SumFlags()
    for note in survey.notes:
        tell(in_flags(note))
    with _on_cluster(scheduler):
        with collect_warnings():  # the messages in the summary say the same
            results = analyze(survey, **keywords, progress=sys.stderr.isatty())
        with collect_warnings() as warnings:
            tables = {
                name: _table(results, name, sums)
                for name in _tables_to_print(results, format, table, sums)
            }
    for note in results.notes[len(survey.notes) :]:
        tell(in_flags(note))
    summary = _table(results, TableName.summary, sums)
    bad = summary["status"] == "bad_data"
    if not bad.all():
        tell(f"Method: {', '.join(summary['method'][~bad].unique())}.")
        try:
            print_tables(results, summary, tables, format)
            sys.stdout.flush()
        except OSError as error:
            # A closed pipe, as after `| head`, should not cost the report.
            if error.errno not in _CLOSED_PIPE:
                raise
            discard_output()
    for warning in warnings:
        tell(in_flags(warning))
    for row in summary.index[bad]:
        where = name_group(results.labels.iloc[row])
        tell(f"Error in {where}: {summary['message'][row]}")
    if report and not bad.all():
        write_whole(
            report,
            render_page(
                results,
                title,
                command,
                in_flags,
                sums.by or (),
                tables.get(TableName.stream),
                for_windows(command),
                sums.compare(results) if sums.compared else None,
            ),
        )
        tell(f"Report: {report}")
    return not bad.any()


def _tables_to_print(
    results: Results, format: Format, table: TableName | None, sums: SumFlags
) -> list[TableName]:
    if table or format != Format.table:
        return [table or (TableName.compare if sums.compared else TableName.summary)]
    X, keywords, names = results.survey.X, results.keywords, [TableName.summary]
    unasked = len(results.summary) == 1 and hasattr(
        results.models[0], "length_frequency"
    )
    if "lower" in X or ("length" in X and (unasked or "bin_width" in keywords)):
        names.append(TableName.lengths)
    if keywords.keys() & {"stock", "standards", "species"}:
        names.append(TableName.psd)
    if (
        sums.by is not None
        or "split_at" in keywords
        or "hierarchical" in set(results.summary["method"])
    ):
        names.append(TableName.totals)
    if sums.units is not None:
        names.append(TableName.stream)
    if sums.compared:
        names.append(TableName.compare)
    return names


def _table(results: Results, name: TableName, sums: SumFlags) -> pd.DataFrame:
    """Return one of the tables, with its advice in the command's words."""
    table = {
        TableName.summary: lambda: results.summary,
        TableName.lengths: lambda: results.length_frequency(by=sums.by),
        TableName.psd: lambda: results.psd(by=sums.by),
        TableName.counts: lambda: results.counts,
        TableName.checks: lambda: results.checks,
        TableName.totals: lambda: results.total(sums.by),
        TableName.trend: lambda: results.trend(sums.by),
        TableName.stream: lambda: sums.stream(results),
        TableName.compare: lambda: sums.compare(results),
    }[name]()
    words = "advice" if name == TableName.checks else "message"
    if words not in table or name == TableName.counts:
        return table
    reworded = {text: in_flags(text) for text in table[words].unique()}
    return table.assign(**{words: table[words].map(reworded)})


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
        client = Client(address, timeout=_SCHEDULER_TIMEOUT)
    except OSError:
        raise ValueError(
            f"No Dask scheduler answers at {address}. Start one, or check the address."
        ) from None
    with client, parallel_config(backend="dask"):
        yield
