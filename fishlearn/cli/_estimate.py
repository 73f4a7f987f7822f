"""`fishlearn estimate`: analyse each group of a survey, and print the results."""

import sys
from dataclasses import replace
from functools import partial

import pandas as pd

from fishlearn.base._errors import DataError
from fishlearn.base._groups import bad_data_summary, map_groups, split, stack
from fishlearn.base._replicates import MAX_RESAMPLES
from fishlearn.base._validation import check_level, check_whole
from fishlearn.cli._analysis import Outcome, analyse
from fishlearn.cli._options import Format, Options, TableName
from fishlearn.cli._output import name_group, print_tables
from fishlearn.cli._terminal import tell
from fishlearn.io._survey import Survey

_DEFAULT_RESAMPLES = 1000


def run_estimate(survey: Survey, options: Options) -> bool:
    """False if any group's data were bad."""
    for note in survey.notes:
        tell(note)
    labels, rows = split(survey.groups)
    single = len(rows) + len(survey.rejected) == 1
    wanted = _wanted_tables(survey, options, single)
    options = _settle(options, survey, single)
    # One survey has threads for its bootstrap; many have a process each.
    each = options if single else replace(options, n_jobs=None, progress=False)
    outcomes = map_groups(
        partial(analyse, each, wanted),
        [survey.X, survey.y, survey.sample_weight],
        rows,
        None if single else options.n_jobs,
        options.progress and not single,
    )
    outcomes += map(DataError, survey.rejected.iloc[:, -1])
    labels = pd.concat([labels, survey.rejected.iloc[:, :-1]], ignore_index=True)

    sound = [k for k, outcome in enumerate(outcomes) if isinstance(outcome, Outcome)]
    if sound:
        methods = dict.fromkeys(outcomes[k].method for k in sound)
        tell(f"Method: {', '.join(methods)}.")
        tables = {
            name: _gather(name, labels, outcomes)
            for name in [TableName.summary, *wanted]
        }
        print_tables(tables, wanted, labels.shape[1], options, survey.unit)
    for k in sorted(set(range(len(outcomes))) - set(sound)):
        where = f" in {name_group(labels.iloc[k])}" if labels.shape[1] else ""
        tell(f"Error{where}: {outcomes[k]}")
    return len(sound) == len(outcomes)


def _wanted_tables(survey: Survey, options: Options, single: bool) -> list[TableName]:
    needs_thresholds = options.thresholds or options.table == TableName.psd
    if needs_thresholds and not {"stock", "quality"} <= options.thresholds.keys():
        raise ValueError(
            "PSD needs the least length of a stock and of a quality fish, in the "
            "file's unit, as in --stock 200 --quality 300."
        )
    if options.table or options.format != Format.table:
        return [options.table or TableName.summary]
    wanted = [TableName.summary]
    if "length" in survey.X and (single or options.bin_width is not None):
        wanted.append(TableName.lengths)
    return [*wanted, TableName.psd] if options.thresholds else wanted


def _settle(options: Options, survey: Survey, single: bool) -> Options:
    check_level(options.level)
    check_whole(options.seed, "--seed", 0, 2**64 - 1)
    n_resamples = options.n_resamples
    if n_resamples is None:
        shown = options.table in (None, TableName.summary)
        n_resamples = _DEFAULT_RESAMPLES * (single and shown and "length" in survey.X)
    check_whole(n_resamples, "--bootstrap", 0, MAX_RESAMPLES)
    return replace(options, n_resamples=n_resamples, progress=sys.stderr.isatty())


def _gather(
    name: TableName, labels: pd.DataFrame, outcomes: list[Outcome | DataError]
) -> pd.DataFrame:
    kept, tables = [], []
    for k, outcome in enumerate(outcomes):
        if isinstance(outcome, Outcome):
            tables.append(outcome.tables[name])
        elif name == TableName.summary:
            tables.append(bad_data_summary(str(outcome)))
            tables[-1].insert(0, "method", "")
        else:
            continue
        kept.append(k)
    return stack(labels.iloc[kept], tables)
