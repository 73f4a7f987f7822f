"""The one path from a survey to its answer."""

import inspect
import textwrap
from dataclasses import replace
from typing import Any

from fishlearn._utils._parallel import count_workers
from fishlearn._utils._parameters import (
    check_choice,
    check_flag,
    check_level,
    check_whole,
    is_number,
)
from fishlearn.analysis._adjusting import up_to_sample, without_growth
from fishlearn.analysis._fitted import fit_survey
from fishlearn.analysis._frame import density_unit
from fishlearn.analysis._groups import Groups, check_has_lengths
from fishlearn.analysis._methods import check_method
from fishlearn.analysis._options import DECLARED, DEFAULTS, Options
from fishlearn.analysis._reading import Source, read_data
from fishlearn.analysis._results import Results
from fishlearn.analysis._thresholds import check_thresholds
from fishlearn.inference import MAX_RESAMPLES
from fishlearn.io import read_standards, with_site_size
from fishlearn.sizes import Standards

# One survey with lengths gets this many bootstrap replicates unasked.
_DEFAULT_RESAMPLES = 1000
_MAX_SEED = 2**64 - 1


def analyze(data: Source, **keywords: Any) -> Results:
    """Estimate abundance for each species and site of a survey.

    This is what ``fishlearn estimate`` runs, and the keywords are its flags.

    Parameters
    ----------
    data : path-like, DataFrame, a list of those, or Survey
        The field data. Several files are read as one survey.
    KEYWORDS

    Returns
    -------
    Results
        Among several groups, one whose data are impossible has the status
        ``"bad_data"``.

    Raises
    ------
    DataError
        If the file cannot be read, or its only group has impossible data.

    Examples
    --------
    >>> import pandas as pd
    >>> sheet = pd.DataFrame(
    ...     {
    ...         "site": ["upper", "middle", "lower"],
    ...         "pass 1": [187, 140, 111],
    ...         "pass 2": [77, 60, None],
    ...         "pass 3": [35, 22, None],
    ...     }
    ... )
    >>> analyze(sheet).summary[["site", "method", "abundance", "status"]].round(1)
         site  method  abundance status
    0   upper  zippin      323.0     ok
    1  middle  zippin      237.0     ok
    2   lower  zippin      190.7     ok
    """
    if unknown := keywords.keys() - DEFAULTS.keys():
        raise TypeError(
            f"analyze() got an unexpected keyword argument {min(unknown)!r}"
        )
    options = Options(**keywords)
    _check_options(options)
    survey, asked = read_data(data, options), options.given()
    for name in options.given(lambda option: option.needs_lengths):
        check_has_lengths(survey, f"`{name}`")
    if options.area is not None or options.reach_length is not None:
        survey = with_site_size(survey, options.area, options.reach_length)
    if options.last_sample is not None:
        survey = up_to_sample(survey, options.last_sample)
    if options.growth is not None:
        survey = without_growth(survey, options.growth)
    options = replace(options, per=density_unit(survey, options.per))
    if options.standards is not None:
        table = read_standards(options.standards, options.length_unit or survey.unit)
        options = replace(options, standards=Standards(table))

    groups = Groups.of(survey, options)
    if options.bootstrap is None:
        is_one_survey = len(groups.labels) == 1 and "length" in survey.X
        options = replace(options, bootstrap=_DEFAULT_RESAMPLES if is_one_survey else 0)
    return Results(fit_survey(groups, options), asked)


def _check_options(options: Options) -> None:
    """Refuse the options that are wrong whatever the data are."""
    check_method(options.method)
    check_level(options.level)
    check_whole(options.seed, "`seed`", 0, _MAX_SEED)
    count_workers(options.n_jobs)
    check_flag(options.progress, "progress")
    check_choice(options.absent, "`absent`", ("zero", "missing"))
    if options.bootstrap is not None:
        check_whole(options.bootstrap, "`bootstrap`", 0, MAX_RESAMPLES)
    if options.length_unit is not None:
        check_choice(options.length_unit, "`length_unit`", ("mm", "cm", "in"))
    width, shortest, longest = options.bin_width, options.min_length, options.max_length
    if width is not None and not (is_number(width) and width > 0):
        raise ValueError(f"`bin_width` must be a positive number; got {width!r}.")
    if shortest is not None and longest is not None and shortest > longest:
        raise ValueError(
            f"`min_length` is {shortest}, which is above `max_length`, {longest}."
        )
    if options.thresholds and options.standards is not None:
        raise ValueError("Give `standards`, or `stock` and `quality`, but not both.")
    if options.thresholds and options.species is None:
        check_thresholds(options.thresholds)


def _declare_keywords(function: Any) -> None:
    """Put the declared options into a function's signature and its docstring."""
    signature, entries = inspect.signature(function), []
    parameters = [signature.parameters["data"]]
    for name, default in DEFAULTS.items():
        kind, hint = inspect.Parameter.KEYWORD_ONLY, Options.__annotations__[name]
        parameters.append(
            inspect.Parameter(name, kind, default=default, annotation=hint)
        )
        usual = "optional" if default is None else f"default={default!r}"
        entries.append(f"{name} : {DECLARED[name].python_type}, {usual}")
        entries.append(textwrap.indent(textwrap.fill(DECLARED[name].text, 80), " " * 4))
    function.__signature__ = signature.replace(parameters=parameters)
    docstring = inspect.cleandoc(function.__doc__ or "")
    function.__doc__ = docstring.replace("KEYWORDS", "\n".join(entries))


_declare_keywords(analyze)
