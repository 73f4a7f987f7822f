"""What the report of many groups shows: totals, messages, charts and a row for each."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fishlearn._utils._formatting import show_amount, show_range, show_unit
from fishlearn._utils._groups import split_groups
from fishlearn._utils._row_numbers import count_distinct
from fishlearn.analysis import Results, count_labels, name_group
from fishlearn.base import collect_warnings
from fishlearn.report._charts import Axis, Chart, Point
from fishlearn.report._messages import Message, gather_messages

_MOST_CHARTS, _MOST_POINTS, _MOST_LABELS, _MOST_TOTALS = 8, 60, 4, 40
# Up to this many groups, each has its length frequency in its detail.
_MOST_HISTOGRAMS = 150


class Cell(NamedTuple):
    text: str
    limits: str = ""
    order: float | None = None  # None for words


class Table(NamedTuple):
    headers: list[tuple[str, str]]  # each with its unit
    n_labels: int
    rows: list[list[Cell]]


class Histogram(NamedTuple):
    axis: Axis
    bins: list[tuple[float, float, float, float]]  # their ends, catch and abundance


def programme_parts(
    results: Results,
    summary: pd.DataFrame,
    reword: Callable[[str], str],
    by: Sequence[str],
    stream: pd.DataFrame | None,
    comparison: pd.DataFrame | None,
) -> dict[str, Any]:
    """Return the values that the template of a programme needs."""
    labels = summary.iloc[:, : results.labels.shape[1]]
    labels = _with_site_names(results, labels)
    summary = summary.assign(**labels.loc[:, ~labels.columns.isin(summary.columns)])
    shown = _telling_labels(results, labels)
    years = results.years
    has_years = years is not None and years.nunique() > 1
    times = [name for name in results.survey.visits if name in labels]
    if len(labels[times].drop_duplicates()) > min(_MOST_TOTALS, len(labels) / 2):
        times = ["year"] if has_years else []  # the sites were not fished together
    messages = gather_messages(summary)
    numbers: list[list[Message]] = [[] for _ in range(len(summary))]
    for message in messages:
        for row in message.rows:
            numbers[row].append(message)
    with collect_warnings():
        sums = [results.total(by or times)]
        yearly = results.total(["year"]) if has_years else None
        trend = results.trend() if years is not None and years.nunique() > 2 else None
    sums += [] if stream is None else [stream]
    sums = [table.assign(message=table["message"].map(reword)) for table in sums]
    return {
        "common": name_group(labels.loc[:, labels.nunique() == 1].iloc[0]),
        "sums": [
            (
                _table(table, _label_columns(table), notes=own),
                own,
            )
            for table in sums
            for own in [gather_messages(table, whole=True)]
        ],
        "comparisons": [] if comparison is None else _comparisons(comparison, reword),
        "attention": messages,
        "site_charts": _site_charts(results, summary, shown),
        "year_charts": [] if yearly is None else _year_charts(yearly, trend, results),
        "table": _table(summary, shown),
        "row_messages": numbers,
        "row_names": [name_group(own) for own in labels.to_dict("records")],
        "histograms": _histograms(results),
    }


def _comparisons(table: pd.DataFrame, reword: Callable[[str], str]) -> list[str]:
    """Return a sentence for each row of `Results.compare`."""
    sentences, n_labels = [], count_labels(table)
    for _, row in table.iterrows():
        where = name_group(row.iloc[:n_labels])
        start = f"For {where}, " if where else ""
        first, second, message = row["first"], row["second"], reword(row["message"])
        if pd.isna(row["ratio"]):
            sentences.append(
                f"{start}{second} cannot be compared with {first}. {message}"
            )
            continue
        ratio = show_amount(row["ratio"], whole=False)
        limits = show_range(row["low"], row["high"], whole=False)
        is_clear = row["low"] > 1 or row["high"] < 1
        sentences.append(
            f"{start}{second} has {ratio} times the "
            f"{row['quantity'].replace('_', ' ')} of {first} ({limits}). The "
            f"difference is {'clear' if is_clear else 'not clear'}."
            + (f" The comparison is weak. {message}" if row["status"] == "weak" else "")
        )
    return sentences


def _with_site_names(results: Results, labels: pd.DataFrame) -> pd.DataFrame:
    """Put any column that names each site in place of the line in the file."""
    sites, site = results.survey.sites, results.sites
    if "line" not in labels or site.isna().any():
        return labels
    for name in sites.columns.difference(results.summary.columns, sort=False):
        values = sites[name].convert_dtypes()
        if values.is_unique and values.notna().all() and values.dtype.kind != "f":
            names = values.astype(str).to_numpy()[site.to_numpy(np.intp)]
            return labels.drop(columns="line").assign(**{name: names})
    return labels


def _label_columns(table: pd.DataFrame) -> list[str]:
    labels = table.iloc[:, : count_labels(table)]
    return (
        _distinct(labels, labels.columns)
        if len(table) > 1
        else list(labels.columns[:1])
    )


def _distinct(labels: pd.DataFrame, names: Sequence[str] | pd.Index) -> list[str]:
    """Return the labels that vary, and that say more than an earlier one."""
    kept: dict[bytes, str] = {}
    for name in names:
        codes = pd.factorize(labels[name], use_na_sentinel=False)[0]
        if codes.any():
            kept.setdefault(codes.tobytes(), name)
    return list(kept.values())


def _telling_labels(results: Results, labels: pd.DataFrame) -> list[str]:
    """Return the few labels that the table shows. A row's detail has them all."""
    names = _distinct(labels, labels.columns)
    n_groups = count_distinct((labels[name] for name in names), len(labels))
    for name in sorted(names, key=lambda name: name in results.survey.species):
        rest = [other for other in names if other != name]
        is_needless = count_distinct((labels[n] for n in rest), len(labels)) == n_groups
        if len(names) > _MOST_LABELS and is_needless:
            names = rest
    return names


def _quantities(table: pd.DataFrame) -> list[tuple[str, str, str]]:
    """Return each quantity's column, the start of those of its limits, and its unit."""
    found = [("abundance", "", "fish")]
    for name in ("density", "biomass", "biomass_density"):
        units = table.get(f"{name}_unit", pd.Series()).dropna()
        if len(units):
            found.append((name, f"{name}_", show_unit(name, units.iloc[0])))
    return found


def _table(
    table: pd.DataFrame, labels: list[str], notes: Sequence[Message] = ()
) -> Table:
    counts = [
        name for name in ("sites", "units", "sampled", "handled") if name in table
    ]
    headers = [(name, "") for name in labels]
    headers += [(name.title(), "fish" if name == "handled" else "") for name in counts]
    columns = [[Cell(str(text)) for text in table[name]] for name in labels]
    for name in counts:
        values = table[name].to_numpy(np.float64, na_value=np.nan)
        columns.append([Cell(show_amount(n, whole=True), "", n) for n in values])
    for name, prefix, unit in _quantities(table):
        headers.append((name.replace("_", " ").capitalize(), unit))
        rows = table[[name, f"{prefix}low", f"{prefix}high"]].to_numpy(
            np.float64, na_value=np.nan
        )
        whole = name == "abundance"
        columns.append(
            [
                Cell(show_amount(n, whole=whole), show_range(low, high, whole=whole), n)
                for n, low, high in rows
            ]
        )
    marks = [
        ", ".join(str(m.number) for m in notes if k in m.rows)
        for k in range(len(table))
    ]
    statuses = table["status"].str.replace("_", " ")
    columns.append(
        [
            Cell(status, f"note {n}" if n else "")
            for status, n in zip(statuses, marks, strict=True)
        ]
    )
    return Table(
        [*headers, ("Status", "")],
        len(labels),
        list(map(list, zip(*columns, strict=True))),
    )


def _points(table: pd.DataFrame, names: Sequence[str]) -> tuple[str, list[Point]]:
    """Return the unit and the points of density, or of abundance if there is none."""
    name, prefix, unit = next(
        q for q in _quantities(table)[::-1] if "biomass" not in q[0]
    )
    values = table[[name, f"{prefix}low", f"{prefix}high"]].to_numpy(
        np.float64, na_value=np.nan
    )
    points = [
        Point(text, own[0], own[1], own[2], status != "ok")
        for text, own, status in zip(names, values, table["status"], strict=True)
        if np.isfinite(own[0])
    ]
    return unit, points


def _by_species(
    table: pd.DataFrame, results: Results
) -> list[tuple[str, pd.DataFrame]]:
    """Return the rows of each of the most numerous species, with its name."""
    names = [name for name in [*results.survey.species, "size_class"] if name in table]
    labels, rows = split_groups(table[names])
    shown = _distinct(labels, names) or names[-1:]
    parts = [
        (", ".join(map(str, labels[shown].iloc[k])), table.iloc[own])
        for k, own in enumerate(rows)
    ]
    return sorted(parts, key=lambda part: -part[1]["handled"].sum())[:_MOST_CHARTS]


def _site_charts(
    results: Results, summary: pd.DataFrame, shown: list[str]
) -> list[Chart]:
    charts, years, remark = [], results.years, ""
    if years is not None and years.nunique() > 1:
        summary, remark = summary[years == years.max()], f"In {years.max():.0f}."
    for species, own in _by_species(summary, results):
        names = _distinct(own, shown) or shown[:1]
        texts = [
            # A bare number needs its header.
            ", ".join(
                f"{n} {text}" if text.isdigit() else text for n, text in row.items()
            )
            for row in own[names].astype(str).to_dict("records")
        ]
        unit, points = _points(own, texts)
        points.sort(key=lambda point: -point.estimate)
        said = [remark]
        if len(points) < len(own):
            said.append(
                f"{len(own) - len(points):,} without an estimate are not shown."
            )
        if len(points) > _MOST_POINTS:
            said.append(f"These are the highest {_MOST_POINTS} of {len(points):,}.")
        if points:
            charts.append(
                Chart.of(species, unit, points[:_MOST_POINTS], " ".join(said).strip())
            )
    return charts


def _year_charts(
    yearly: pd.DataFrame, trend: pd.DataFrame | None, results: Results
) -> list[Chart]:
    charts = []
    for species, own in _by_species(yearly, results):
        years = (
            own.iloc[:, list(own.columns).index("sites") - 1]
            .astype(str)
            .str.extract(r"(\d{4})")[0]
        )
        unit, points = _points(own, years.tolist())
        said: list[str] = []
        if unit == "fish":  # years can differ in their number of visits
            unit, n_sites = "fish per site", dict(zip(years, own["sites"], strict=True))
            points = [
                Point(p.name, p.estimate / n, p.low / n, p.high / n, p.is_weak)
                for p in points
                for n in [n_sites[p.name]]
            ]
        if trend is not None:
            same = np.all(
                [trend[n] == own[n].iloc[0] for n in results.survey.species], axis=0
            )
            said.insert(
                0, _describe_trend(trend[np.broadcast_to(same, len(trend))].iloc[0])
            )
        if points:
            charts.append(Chart.of(species, unit, points, " ".join(said)))
    return charts


def _describe_trend(row: pd.Series) -> str:
    if pd.isna(row["percent_per_year"]):
        return f"There is no trend to give. {row['message']}"
    change, low, high = (f"{row[n]:+.1f}%" for n in ("percent_per_year", "low", "high"))
    verdict = (
        "A rise"
        if row["low"] > 0
        else "A fall"
        if row["high"] < 0
        else "No clear trend"
    )
    caution = " It rests on weak estimates." if row["status"] != "ok" else ""
    return f"{verdict}: {change} a year ({low} to {high}).{caution}".replace(
        "-", "\u2212"
    )


def _histograms(results: Results) -> dict[int, Histogram]:
    """Return the length frequency of each group that has one, by its row."""
    if len(results.summary) > _MOST_HISTOGRAMS or "length" not in results.survey.X:
        return {}
    with collect_warnings():
        table = results.length_frequency()
    n_labels = results.labels.shape[1]
    row_of = {tuple(own): k for k, own in enumerate(results.labels.to_numpy())}
    labels, parts = split_groups(table.iloc[:, :n_labels])
    found = {}
    for own, rows in zip(labels.to_numpy(), parts, strict=True):
        bins = (
            table[["lower", "upper", "handled", "abundance"]]
            .iloc[rows]
            .to_numpy(np.float64)
        )
        if np.isfinite(bins).all():
            axis = Axis.covering(bins[:, 3], bins[:, 3])
            found[row_of[tuple(own)]] = Histogram(axis, list(map(tuple, bins)))
    return found
