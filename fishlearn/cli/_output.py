"""Print results on standard output, for a program or for a person."""

import sys

import pandas as pd

from fishlearn._utils._formatting import (
    show_interval,
    show_number,
    show_table,
    show_unit,
)
from fishlearn.analysis import (
    Results,
    count_labels,
    main_columns,
    name_group,
    status_lines,
)
from fishlearn.cli._options import Format, TableName
from fishlearn.cli._terminal import printable, tell, wrapped
from fishlearn.io import to_csv, to_json

_WITH_UNITS = ("density", "biomass", "biomass_density")
_SUMS = {
    TableName.totals: "Totals",
    TableName.trend: "Yearly change in density (%)",
    TableName.stream: "The whole stream",
    TableName.compare: "The second over the first",
}


def print_tables(
    results: Results,
    summary: pd.DataFrame,
    tables: dict[TableName, pd.DataFrame],
    format: Format,
) -> None:
    """Print the tables. Without the summary, its messages go to standard error."""
    n_labels, unit = results.labels.shape[1], results.survey.unit
    if TableName.summary not in tables:
        for message in _messages(summary, n_labels):
            tell(message)
    if format != Format.table:
        (table,) = tables.values()
        print_for_program(table, format)
        return
    level, single = f"{100 * results.level:g}%", len(summary) == 1
    titles = {
        TableName.lengths: f"Length frequency ({unit})" if unit else "Length frequency",
        TableName.psd: "Proportional size distribution (%)",
    }
    # The labels of a single group stand once, above its summary.
    n_shown = 0 if single else n_labels
    for name, whole in tables.items():
        table = whole.iloc[:, n_labels - n_shown :]
        if name == TableName.summary:
            describe = _describe_one if single else _describe_many
            lines = describe(summary, n_labels, level, results.describe_counts())
        elif name in _SUMS:
            lines = _describe_sums(whole, f"{_SUMS[name]}, with {level} intervals")
        elif table.empty:
            continue
        elif name in titles and "message" in whole:
            title = f"{titles[name]}, corrected for selectivity, with {level} intervals"
            lines = _describe_sums(whole, title)
        elif name == TableName.checks:
            lines = _describe_checks(table, n_shown)
        elif name == TableName.counts:
            lines = ["Fish in each sample", grid(table, n_shown)]
        else:
            title = f"{titles[name]}, corrected for selectivity, with {level} intervals"
            lines = [title, grid(table, n_shown)]
        print(printable("\n".join(["", *lines])))


def print_for_program(table: pd.DataFrame, format: Format) -> None:
    """Print CSV or JSON in UTF-8, whatever the terminal's encoding."""
    sys.stdout.flush()
    text = (to_csv if format == Format.csv else to_json)(table)
    sys.stdout.buffer.write(printable(text).encode())


def grid(table: pd.DataFrame, n_labels: int) -> str:
    return show_table(table, n_labels).to_string(index=False)


def _describe_one(
    summary: pd.DataFrame, n_labels: int, level: str, counts: list[str]
) -> list[str]:
    row = summary.iloc[0]
    estimate = f"{show_number(row['abundance'])} fish (SE {show_number(row['se'])})"
    facts = {
        "Abundance": "no estimate" if pd.isna(row["abundance"]) else estimate,
        f"{level} interval": show_interval(row["low"], row["high"]),
    }
    if "bootstrap_se" in row and not pd.isna(row["bootstrap_low"]):
        name, noun = "Bootstrap", "replicates"
        if "bootstrap_posterior" in row:
            name, noun = "Posterior", "draws"
        facts[name] = (
            f"{show_interval(row['bootstrap_low'], row['bootstrap_high'])} "
            f"(SE {show_number(row['bootstrap_se'])}; {row['bootstrap_replicates']:,} "
            f"{noun}, {row['bootstrap_failed']:,} failed)"
        )
    for name in _WITH_UNITS:
        if f"{name}_unit" in row and not pd.isna(row[name]):
            limits = " to ".join(
                show_number(row[f"{name}_{end}"]) for end in ("low", "high")
            )
            unit = show_unit(name, row[f"{name}_unit"])
            facts[name.replace("_", " ").capitalize()] = (
                f"{show_number(row[name])} {unit} ({limits})"
            )
    facts["Handled"] = f"{show_number(row['handled'])} fish"
    if counts[0]:
        main, *aside = counts[0].split("; ")
        facts["Handled"] += "; ".join([f" ({main})", *aside])
    facts["Status"] = row["status"]
    lines = [f"{name:<16}{fact}" for name, fact in facts.items()]
    if n_labels:
        lines.insert(0, name_group(row.iloc[:n_labels]))
    return [*lines, wrapped(row["message"])] if row["message"] else lines


def _describe_many(
    summary: pd.DataFrame, n_labels: int, level: str, counts: list[str]
) -> list[str]:
    lines = [
        f"Abundance, with {level} intervals{_units(summary)}",
        grid(main_columns(summary, n_labels, counts), n_labels),
    ]
    noted = _messages(summary, n_labels)
    return [*lines, "", *map(wrapped, noted)] if noted else lines


def _describe_sums(table: pd.DataFrame, title: str) -> list[str]:
    n_labels = count_labels(table)
    n_named = n_labels + (2 if "ratio" in table else 0)  # a comparison names its pair
    hidden = [
        n for n in table.columns[n_labels:] if n.endswith("_unit") or n == "message"
    ]
    lines = [title + _units(table), grid(table.drop(columns=hidden), n_named)]
    noted = status_lines(
        table.drop_duplicates([*table.columns[:n_named], "message"]), n_named
    )
    return [*lines, "", *map(wrapped, noted)] if noted else lines


def _units(table: pd.DataFrame) -> str:
    """Return words on the units of any density and biomass."""
    names = [name for name in _WITH_UNITS if f"{name}_unit" in table]
    found = (
        f"; {name.replace('_', ' ')} in {show_unit(name, unit)}"
        for name in names
        for unit in table[f"{name}_unit"].dropna()[:1]
    )
    return "".join(found)


def _describe_checks(checks: pd.DataFrame, n_labels: int) -> list[str]:
    """Return the table of checks, and below it each different piece of advice."""
    advised = checks[checks["advice"] != ""].drop_duplicates(["check", "advice"])
    advice = [
        wrapped(f"{row['check']} ({row['verdict']}): {row['advice']}")
        for _, row in advised.iterrows()
    ]
    lines = ["Checks of assumptions", grid(checks.drop(columns="advice"), n_labels)]
    return [*lines, "", *advice] if advice else lines


def _messages(summary: pd.DataFrame, n_labels: int) -> list[str]:
    """Return the groups' messages. Those of bad data are printed apart, as errors."""
    return status_lines(summary[summary["status"] != "bad_data"], n_labels)
