"""The commands and their flags. Heavy imports wait until a command runs."""

import errno
import inspect as introspection
import os
import shlex
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fishlearn import __version__
from fishlearn._utils._shell import expand_path
from fishlearn.analysis import (
    DECLARED,
    DEFAULTS,
    METHOD,
    READING,
    TOTALS,
    Options,
    flag_name,
)
from fishlearn.cli._flags import in_flags
from fishlearn.cli._options import Format, TableName
from fishlearn.cli._terminal import discard_output, tell

if TYPE_CHECKING:
    from fishlearn.io import Survey

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_OUTPUT = "Output"
_PILOT, _TARGETS = "The pilot", "Targets"


def _flag(panel: str, text: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(
        *names, help=text, metavar=metavar, rich_help_panel=panel, show_default=False
    )


def _path_flag(panel: str, text: str, metavar: str) -> Any:
    option = _flag(panel, text, metavar)
    option.callback = _expand_home
    return option


Seed = Annotated[int, _flag(METHOD, "Seed of the random draws. Default: 0.", "S")]


def _expand_files(files: list[Path]) -> list[Path]:
    return [found for file in files for found in expand_path(file)]


def _expand_home(path: Path | None) -> Path | None:
    return path and Path(os.path.expanduser(path))


Files = Annotated[
    list[Path],
    typer.Argument(
        callback=_expand_files,
        metavar="FILE...",
        help="The field data. Several are one survey.",
    ),
]
Report = Annotated[
    Path | None, _path_flag(_OUTPUT, "Write a page with plots.", "OUT.html")
]
OutputFormat = Annotated[Format, _flag(_OUTPUT, "Default: table.")]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"fishlearn {__version__}")
        raise typer.Exit


@app.callback()
def _fishlearn(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, help="Show the version."),
    ] = False,
) -> None:
    """How many fish there are, and of what sizes, when the gear is size-selective."""


@contextmanager
def _refusing_bad_input() -> Iterator[None]:
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        yield
        sys.stdout.flush()
    except ValueError as error:
        tell(f"Error: {in_flags(str(error))}")
        raise typer.Exit(2) from None
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EFBIG, errno.EIO, errno.EDQUOT):
            raise
        discard_output()
        tell(
            f"Error: The output could not be written ({error.strerror}), so it is "
            "incomplete. Free some space, or send it to another disk."
        )
        raise typer.Exit(2) from None


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _command_line(context: typer.Context) -> str:
    """Return the command with the flags that were given, and the seed."""
    words = ["fishlearn", context.info_name or ""]
    for parameter in context.command.params:
        value = context.params[parameter.name or ""]
        if parameter.name == "file":
            words += map(str, value)
        elif value is True:
            words.append(parameter.opts[0])
        elif value not in (None, (), [], parameter.default) or parameter.name == "seed":
            for one in value if isinstance(value, list | tuple) else [value]:
                words += [parameter.opts[0], str(getattr(one, "value", one))]
    return shlex.join(words)


def _with_options(*headings: str) -> Callable[[Any], Any]:
    """Give a command a flag for each option under these headings, or for all."""

    def declare(command: Any) -> Any:
        signature = introspection.signature(command)
        context, files, *others, _ = signature.parameters.values()
        flags = []
        for name, option in DECLARED.items():
            if option.flag is None or (headings and option.heading not in headings):
                continue
            default, text = DEFAULTS[name], in_flags(option.text)
            if default is not None and default is not False:
                text += f" Default: {default}."
            flag = _flag(option.heading, text, option.flag.metavar, flag_name(name))
            flag.callback = _expand_home if option.flag.type is Path else None
            kind = option.flag.type if default is not None else option.flag.type | None
            flags.append(
                files.replace(
                    name=name, default=default, annotation=Annotated[kind, flag]
                )
            )
        parameters = [context, files, *flags, *others]
        command.__signature__ = signature.replace(parameters=parameters)
        command.__annotations__ = {one.name: one.annotation for one in parameters}
        return command

    return declare


def _parsed(flags: dict[str, Any]) -> dict[str, Any]:
    """Return the keywords of `analyze` for the flags that were given."""
    keywords = {}
    for name, value in flags.items():
        if value not in (None, [], ()) and (flag := DECLARED[name].flag):
            keywords[name] = flag.parse(value) if flag.parse else value
    return keywords


def _read(files: list[Path], keywords: dict[str, Any]) -> "Survey":
    from fishlearn.analysis import read_data

    return read_data(files, Options(**keywords))


@app.command()
@_with_options()
def estimate(
    context: typer.Context,
    file: Files,
    scheduler: Annotated[
        str | None, _flag(METHOD, "Run the groups on this Dask cluster.", "ADDRESS")
    ] = None,
    total_by: Annotated[
        list[str] | None,
        _flag(
            TOTALS,
            "Add up or compare the sites within each value of this column. For the "
            "lengths or PSD of all the sites together, give ''.",
            "COLUMN",
        ),
    ] = None,
    compare: Annotated[
        str | None,
        _flag(
            TOTALS,
            "Compare the values of this column, such as sections or years.",
            "COLUMN",
        ),
    ] = None,
    quantity: Annotated[
        str | None,
        _flag(
            TOTALS,
            "What to compare: density, abundance, biomass or biomass_density. Default: "
            "density, if the sites have a size.",
            "Q",
        ),
    ] = None,
    stream_units: Annotated[
        list[str] | None,
        _flag(TOTALS, "Units in the whole stream, or in each stratum.", "[STRATUM=]N"),
    ] = None,
    stream_area: Annotated[
        list[str] | None, _flag(TOTALS, "Their area in square metres.", "[STRATUM=]A")
    ] = None,
    strata: Annotated[
        str | None, _flag(TOTALS, "The stream's strata.", "COLUMN")
    ] = None,
    report: Report = None,
    format: OutputFormat = Format.table,
    table: Annotated[TableName | None, _flag(_OUTPUT, "Print only this table.")] = None,
    **flags: Any,
) -> None:
    """Estimate abundance and size structure from a field data file."""
    with _refusing_bad_input():
        from fishlearn.cli._estimate import run_estimate
        from fishlearn.cli._sums import SumFlags
        from fishlearn.report import check_report_path

        keywords = _parsed(flags)
        if report:
            check_report_path(report, *file, keywords.get("standards"))
        survey = _read(file, keywords)
        keywords = {n: v for n, v in keywords.items() if DECLARED[n].heading != READING}
        if table not in (None, TableName.summary) and not report:
            keywords.setdefault("bootstrap", 0)  # nothing would show it
        sound = run_estimate(
            survey,
            keywords,
            command=_command_line(context),
            format=format,
            table=table,
            report=report,
            scheduler=scheduler,
            sums=SumFlags.from_flags(
                total_by, stream_units, stream_area, strata, compare, quantity
            ),
        )
    raise typer.Exit(0 if sound else 2)


@app.command()
@_with_options(READING)
def inspect(context: typer.Context, file: Files, **flags: Any) -> None:
    """Show how a file is read: its columns, its samples and its counts."""
    with _refusing_bad_input():
        from fishlearn.cli._inspect import run_inspect

        sound = run_inspect(lambda: _read(file, _parsed(flags)))
    raise typer.Exit(0 if sound else 2)


@app.command()
def demo(
    seed: Seed = 0,
    report: Report = None,
    programme: Annotated[
        bool,
        _flag(
            METHOD,
            "Many sites over years, in place of one survey.",
            None,
            "--programme",
        ),
    ] = False,
) -> None:
    """Analyse a simulated trout survey, and write fishlearn-demo.html."""
    with _refusing_bad_input():
        from fishlearn.cli._demo import run_demo

        run_demo(seed, report, programme=programme)


@app.command()
def plan(
    file: Annotated[
        Path | None,
        typer.Argument(callback=_expand_home, metavar="[FILE]", help="A pilot survey."),
    ] = None,
    marked: Annotated[int | None, _flag(_PILOT, "In the first sample.", "M")] = None,
    caught: Annotated[int | None, _flag(_PILOT, "In the second sample.", "C")] = None,
    recaptured: Annotated[
        int | None, _flag(_PILOT, "Of those, with a mark.", "R")
    ] = None,
    catches: Annotated[
        str | None, _flag(_PILOT, "On each removal pass.", "A,B,C")
    ] = None,
    reach_length: Annotated[
        float | None, _flag(_PILOT, "In any unit.", "LENGTH")
    ] = None,
    leave: Annotated[
        float | None,
        _flag(_PILOT, "The share of fish that left between its samples.", "P"),
    ] = None,
    cv: Annotated[
        float | None,
        _flag(_TARGETS, "Standard error over abundance. Default: 0.1.", "P"),
    ] = None,
    bias: Annotated[
        float | None, _flag(_TARGETS, "As a fraction. Default: 0.05.", "P")
    ] = None,
    psd_se: Annotated[
        float | None, _flag(_TARGETS, "Standard error of PSD.", "POINTS")
    ] = None,
    stock: Annotated[float | None, _flag(_TARGETS, "For PSD.", "LENGTH")] = None,
    quality: Annotated[float | None, _flag(_TARGETS, "For PSD.", "LENGTH")] = None,
    format: OutputFormat = Format.table,
) -> None:
    """Size a survey from a pilot: the reach, passes, marks or effort that it needs."""
    with _refusing_bad_input():
        from fishlearn.cli._plan import run_plan

        targets = _given(
            cv=cv,
            bias=bias,
            reach_length=reach_length,
            leave=leave,
            psd_se=psd_se,
            stock=stock,
            quality=quality,
        )
        run_plan(file, [marked, caught, recaptured], catches, targets, format)
