"""The HTML report: one file that needs no other."""

from base64 import b64encode
from collections.abc import Callable, Sequence
from hashlib import sha256
from importlib.resources import files
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from fishlearn import __version__
from fishlearn._utils._formatting import (
    show_amount,
    show_interval,
    show_number,
    show_range,
    show_table,
    show_unit,
)
from fishlearn.analysis import GroupDetails, Results
from fishlearn.base import final_estimator
from fishlearn.io import write_whole
from fishlearn.report._display import NEEDS_EXTRA, can_plot
from fishlearn.report._figures import draw_figures
from fishlearn.report._programme import programme_parts

# Up to this many groups each get a section with plots. More have brief details.
_MOST_DETAILED = 12
_MOST_WITHOUT_CONTROLS = 5  # rows of the table, which then needs no script


def write_report(
    results: Results,
    path: str | PathLike[str],
    *,
    title: str | None = None,
    total_by: str | Sequence[str] = (),
) -> None:
    """Write one HTML page with the estimates, plots, checks and methods.

    An old report at `path` stays as it was until the new one is complete.

    Parameters
    ----------
    results : Results
        From :func:`fishlearn.analyze`.
    path : path-like
    title : str, optional
        By default, the name of the data file.
    total_by : str or list of str, optional
        The columns of the totals of many groups. By default, each year or visit.
    """
    if not isinstance(results, Results):
        raise TypeError(
            f"results must come from fishlearn.analyze; got {type(results).__name__}."
        )
    sources, standards = results.survey.sources, results.keywords.get("standards")
    check_report_path(Path(path), *sources, standards)
    names = list(map(str, sources))
    arguments = [repr(names[0] if len(names) == 1 else names) if names else "data"]
    for name, value in results.keywords.items():
        if isinstance(value, PathLike):
            value = str(value)
        shown = name if isinstance(value, pd.DataFrame) else repr(value)
        arguments.append(f"{name}={shown}")
    call = f"fishlearn.analyze({', '.join(arguments)})"
    write_whole(
        Path(path),
        render_page(
            results,
            title,
            call,
            by=[total_by] if isinstance(total_by, str) else total_by,
        ),
    )


def check_report_path(path: Path, *inputs: object) -> None:
    """Check that the report can be written, and would replace nothing but a page."""
    if not can_plot():
        raise ValueError(NEEDS_EXTRA)
    if path.is_dir() or not path.parent.is_dir():
        raise ValueError(
            f"Cannot write {path}. Give the report a file in a folder that exists."
        )
    read = [Path(file) for file in inputs if isinstance(file, str | PathLike)]
    if path.exists() and any(file.exists() and path.samefile(file) for file in read):
        raise ValueError(
            f"The report would overwrite the data in {path}. Give another name."
        )
    if path.is_file() and not _may_replace(path.resolve()):
        raise ValueError(
            f"The report would overwrite {path}, which is not a report. Give a name "
            "that ends in .html."
        )


def _may_replace(path: Path) -> bool:
    """Return whether a file is named as a page, is empty, or is one of our reports."""
    if path.suffix.lower() in (".html", ".htm"):
        return True
    try:
        with path.open("rb") as file:
            start = file.read(1000).lstrip()
    except OSError:
        return False
    return not path.stat().st_size or (
        start.startswith(b"<!DOCTYPE html>") and b"<title>Fish abundance: " in start
    )


def render_page(
    results: Results,
    title: str | None,
    command: str,
    reword: Callable[[str], str] = str,
    by: Sequence[str] = (),
    stream: pd.DataFrame | None = None,
    windows_command: str | None = None,
    comparison: pd.DataFrame | None = None,
) -> str:
    """Return the page. `command` makes it again, and `reword` is applied to advice.

    The totals are `by` these columns, and `stream` and `comparison` are those tables.
    """
    from jinja2 import Environment, FunctionLoader, StrictUndefined

    environment = Environment(
        loader=FunctionLoader(_read_asset),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    survey = results.survey
    summary = results.summary.assign(message=results.summary["message"].map(reword))
    counts = results.describe_counts()
    rows = np.flatnonzero(summary["status"] != "bad_data")
    groups = (
        [results.details(row) for row in rows.tolist()]
        if len(summary) <= _MOST_DETAILED
        else []
    )
    examples = rows[~summary["method"].iloc[rows].duplicated().to_numpy()]
    models = [group.model for group in groups] or [
        results.details(int(row)).model for row in examples
    ]
    models, parts, script = list(map(final_estimator, models)), {}, ""
    if len(summary) > 1:
        parts = programme_parts(results, summary, reword, by, stream, comparison)
    if len(summary) > _MOST_WITHOUT_CONTROLS:
        script = _read_asset("table.js")
    return environment.get_template("programme.html" if parts else "page.html").render(
        **parts,
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
        counts=counts,
        title=title or ", ".join(file.name for file in survey.sources) or "survey",
        summary=summary,
        details=[
            (row, group, draw_figures(group, results.level, survey.unit))
            for row, group in zip(rows, groups, strict=False)
        ],
        methods=dict.fromkeys(map(_describe_method, models)),
        assumptions=_declared(models, "assumptions"),
        sources=sorted(_declared(models, "sources")),
        notes=results.notes,
        unit=survey.unit,
        level=f"{100 * results.level:g}%",
        seed=results.seed,
        command=command,
        windows_command=windows_command or command,
        version=__version__,
        reword=reword,
        number=show_number,
        statistic=_show_statistic,
        final_estimator=final_estimator,
        interval=show_interval,
        cells=show_table,
        amount=show_amount,
        limits=show_range,
        show_unit=show_unit,
        beyond_replicates=_is_beyond_replicates,
    )


def _show_statistic(value: float) -> str:
    if not np.isfinite(value):
        return ""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _read_asset(name: str) -> str:
    return files("fishlearn.report").joinpath(name).read_text("utf-8")


def _is_beyond_replicates(group: GroupDetails) -> bool:
    """Return whether a bootstrap's limit lies outside all of its replicates."""
    assert group.bootstrap is not None
    values, row = group.bootstrap.abundance, group.summary
    return bool(
        row["bootstrap_high"] > np.nanmax(values, initial=0) + 1
        or row["bootstrap_low"] < np.nanmin(values, initial=np.inf) - 1
    )


def _describe_method(model: BaseEstimator) -> str:
    if hasattr(model, "describe_method"):
        return model.describe_method()
    return f"Abundance was estimated by {model!r}."


def _declared(models: list[BaseEstimator], name: str) -> list[str]:
    """Return the lines that the models declare under this name, each once."""
    lines = (line for model in models for line in getattr(model, name, ()))
    return list(dict.fromkeys(lines))
