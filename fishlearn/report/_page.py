"""The HTML report: one file that needs no other."""

import base64
import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from fishlearn import __version__, report
from fishlearn.base._wording import show_interval, show_number, show_table
from fishlearn.counts._depletion import DepletionEstimator
from fishlearn.counts._removal_estimator import RemovalEstimator
from fishlearn.report._display import SIZE
from fishlearn.report._methods_text import assumptions, describe_method, sources

_CHECK_RESAMPLES, _POOR = 199, 0.05


@dataclass(frozen=True)
class Section:
    """One group's results."""

    name: str
    summary: pd.Series
    model: Any
    bootstrap: Any
    lengths: pd.DataFrame | None
    psd: pd.DataFrame | None


@dataclass(frozen=True)
class Page:
    title: str
    summary: pd.DataFrame  # of all the groups, with the columns to show
    n_labels: int
    messages: list[str]
    sections: list[Section]
    notes: list[str]
    unit: str | None
    level: float
    seed: int
    command: str


def render(page: Page) -> str:
    from jinja2 import Environment, StrictUndefined

    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string(
        files("fishlearn.report").joinpath("page.html").read_text("utf-8")
    )
    models = [section.model for section in page.sections]
    methods = " ".join(dict.fromkeys(map(describe_method, models)))
    return template.render(
        page=page,
        level=f"{100 * page.level:g}%",
        details=[
            (section, _figures(section, page), _checks(section, page.seed))
            for section in page.sections
        ],
        methods=methods,
        sources=sources(methods),
        assumptions=dict.fromkeys(
            line for model in models for line in assumptions(model)
        ),
        version=__version__,
        number=show_number,
        interval=show_interval,
        cells=show_table,
    )


def _plots(section: Section, page: Page) -> Iterator[tuple[str, Callable[..., Any]]]:
    model, result, sized = section.model, section.bootstrap, {"unit": page.unit}
    if section.lengths is not None:
        yield (
            "The fish caught, and the population corrected for selectivity.",
            report.LengthFrequencyDisplay(section.lengths, **sized).plot,
        )
    if isinstance(model, RemovalEstimator):
        yield (
            "The catch on each pass, and that expected.",
            partial(report.RemovalDisplay.from_estimator, model),
        )
    if isinstance(model, DepletionEstimator):
        yield (
            "Catch per effort, and its regression.",
            partial(report.DepletionDisplay.from_estimator, model),
        )
    elif (
        not hasattr(model, "psd")
        and section.lengths is None
        and np.isfinite(section.summary["low"])
    ):
        yield (
            "How well each abundance fits the counts.",
            partial(report.ProfileDisplay.from_estimator, model, level=page.level),
        )
    if np.isnan(model.abundance_):
        return
    if section.lengths is not None and hasattr(model, "psd"):
        curves = result or model.bootstrap(200, random_state=page.seed)
        yield (
            "Capture probability, with its bootstrap band. Any points are the data in "
            "length groups.",
            partial(
                report.SelectivityDisplay.from_estimator,
                model,
                curves,
                level=page.level,
                **sized,
            ),
        )
        yield (
            "How precisely each length is corrected: lower is better.",
            partial(report.WeightCVDisplay.from_bootstrap, curves, **sized),
        )
    if hasattr(model, "diagnostics"):
        yield (
            "Residuals by length (points) and by length group (lines). Lines that "
            "stray far beyond 2 show a poor curve.",
            partial(report.ResidualDisplay.from_estimator, model, **sized),
        )
    if result is not None and result.n_failed < len(result.abundance):
        yield (
            "Abundance in the bootstrap replicates.",
            partial(
                report.BootstrapDisplay.from_bootstrap,
                result,
                model.abundance_,
                level=page.level,
            ),
        )


def _figures(section: Section, page: Page) -> list[tuple[str, str]]:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figures = []
    with rc_context({"svg.hashsalt": "fishlearn", "font.size": 12}):
        for caption, draw in _plots(section, page):
            figure, file = Figure(SIZE, layout="constrained"), io.BytesIO()
            draw(ax=figure.subplots())
            figure.savefig(file, format="svg", metadata={"Date": None, "Creator": None})
            figures.append((caption, base64.b64encode(file.getvalue()).decode()))
    return figures


def _checks(section: Section, seed: int) -> list[tuple[str, str, str]]:
    """The question, its answer and the evidence."""
    model, row, tests = section.model, section.summary, []
    if np.isnan(model.abundance_):
        return []
    if hasattr(model, "bootstrap_test"):
        test = partial(
            model.bootstrap_test, n_resamples=_CHECK_RESAMPLES, random_state=seed
        )
        tests.append(("Does capture probability vary with length?", test().pvalue))
        if model.design_ == "both":
            tests.append(
                (
                    "Did the two samples differ in capture probability?",
                    test("shared").pvalue,
                )
            )
    if hasattr(model, "goodness_of_fit"):
        pvalues = model.goodness_of_fit(_CHECK_RESAMPLES, random_state=seed)["pvalue"]
        tests += [
            (f"Does the model miss a pattern in the {name}?", p)
            for name, p in pvalues.items()
        ]
    tests.append(
        (
            "Did capture probability change between passes?",
            row.get("fit_pvalue", np.nan),
        )
    )
    checks = [
        (
            question,
            "Yes" if p < _POOR else "No sign of it",
            f"P = {p:.2g}" if p >= 0.001 else "P < 0.001",
        )
        for question, p in tests
        if not np.isnan(p)
    ]
    bounded = "Yes" if np.isfinite(row["high"]) else "No"
    return [
        *checks,
        (
            "Do the data put an upper limit on abundance?",
            bounded,
            show_number(row["high"]),
        ),
    ]
