"""Print results on standard output, for a program or for a person."""

import sys

import pandas as pd

from fishlearn.base._wording import show_interval, show_number, show_table
from fishlearn.cli._options import Format, Options, TableName
from fishlearn.cli._terminal import printable, tell, wrapped
from fishlearn.io._results import to_csv, to_json

_SHOWN = [
    "handled",
    "abundance",
    "se",
    "low",
    "high",
    "bootstrap_low",
    "bootstrap_high",
]


def name_group(labels: pd.Series) -> str:
    return ", ".join(f"{name} {value or '(blank)'}" for name, value in labels.items())


def print_tables(
    tables: dict[TableName, pd.DataFrame],
    wanted: list[TableName],
    n_labels: int,
    options: Options,
    unit: str | None,
) -> None:
    summary = tables[TableName.summary]
    if TableName.summary not in wanted:
        for message in messages(summary, n_labels):
            tell(message)
    if options.format != Format.table:
        print_for_program(tables[wanted[0]], options.format)
        return
    level = f"{100 * options.level:g}%"
    titles = {
        TableName.lengths: "Length frequency" + (f" ({unit})" if unit else ""),
        TableName.psd: "Proportional size distribution (%)",
    }
    for name in wanted:
        if name == TableName.summary:
            describe = _describe_one if len(summary) == 1 else _describe_many
            lines = describe(summary, n_labels, level)
        elif tables[name].empty:
            continue
        else:
            table = tables[name]
            if len(summary) == 1:
                table = table.iloc[:, n_labels:]
            title = f"{titles[name]}, corrected for selectivity, with {level} intervals"
            lines = [title, _grid(table, n_labels * (len(summary) > 1))]
        print(printable("\n".join(["", *lines])))


def print_for_program(table: pd.DataFrame, format: Format) -> None:
    """In UTF-8, whatever the terminal's encoding."""
    sys.stdout.flush()
    sys.stdout.buffer.write(
        (to_csv if format == Format.csv else to_json)(table).encode()
    )


def _grid(table: pd.DataFrame, n_labels: int) -> str:
    return show_table(table, n_labels).to_string(index=False)


def _describe_one(summary: pd.DataFrame, n_labels: int, level: str) -> list[str]:
    row = summary.iloc[0]
    estimate = f"{show_number(row['abundance'])} fish (SE {show_number(row['se'])})"
    facts = {
        "Abundance": "no estimate" if pd.isna(row["abundance"]) else estimate,
        f"{level} interval": show_interval(row["low"], row["high"]),
    }
    if "bootstrap_se" in row and not pd.isna(row["bootstrap_low"]):
        facts["Bootstrap"] = (
            f"{show_interval(row['bootstrap_low'], row['bootstrap_high'])} "
            f"(SE {show_number(row['bootstrap_se'])}; {row['bootstrap_replicates']:,} "
            f"replicates, {row['bootstrap_failed']:,} failed)"
        )
    facts["Handled"] = f"{show_number(row['handled'])} fish"
    counts = [name for name in ("marked", "caught", "recaptured") if name in row]
    if counts:
        facts["Handled"] += f" ({', '.join(f'{row[n]:,} {n}' for n in counts)})"
    facts["Status"] = row["status"]
    lines = [f"{name:<16}{fact}" for name, fact in facts.items()]
    if n_labels:
        lines.insert(0, name_group(row.iloc[:n_labels]))
    return [*lines, wrapped(row["message"])] if row["message"] else lines


def main_columns(summary: pd.DataFrame, n_labels: int) -> pd.DataFrame:
    columns = [
        *summary.columns[:n_labels],
        *(n for n in _SHOWN if n in summary),
        "status",
    ]
    if summary["method"].replace("", None).nunique() > 1:
        columns.insert(n_labels, "method")
    return summary[columns]


def _describe_many(summary: pd.DataFrame, n_labels: int, level: str) -> list[str]:
    lines = [
        f"Abundance, with {level} intervals",
        _grid(main_columns(summary, n_labels), n_labels),
    ]
    noted = messages(summary, n_labels)
    return [*lines, "", *map(wrapped, noted)] if noted else lines


def messages(
    summary: pd.DataFrame, n_labels: int, *, with_errors: bool = False
) -> list[str]:
    noted = summary[
        (summary["message"] != "") & (with_errors | (summary["status"] != "bad_data"))
    ]
    return [
        f"{name_group(row.iloc[:n_labels]) or 'Status'} ({row['status']}): "
        f"{row['message']}"
        for _, row in noted.iterrows()
    ]
