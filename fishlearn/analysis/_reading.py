"""Read the survey that an analysis needs."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
from sklearn.base import BaseEstimator

from fishlearn.analysis._hierarchy import YEAR
from fishlearn.analysis._options import READING, Options
from fishlearn.base import DataError
from fishlearn.io import Survey, read_survey
from fishlearn.multipass import names_in

Table = str | PathLike[str] | pd.DataFrame
Source = Table | Sequence[Table] | Survey

# In a formula these are not columns of the file.
_BUILT_IN_TERMS = {"occasion", "recapture", "length", "auto", YEAR}

_NAMING_PARAMETERS = ("strata", "length", "covariates", "abundance_covariates", "size")


def read_data(data: Source, asked: Options) -> Survey:
    """Return the survey, with the columns that the formula or method names in its X.

    A bad cell spoils only its own group.
    """
    formula, method = asked.formula, asked.method
    options = asked.given(lambda option: option.heading == READING)
    if column := options.pop("column", None):
        options["columns"] = {**options.get("columns", {}), **_roles(column)}
    if isinstance(data, Survey):
        if options:
            raise ValueError(
                f"A Survey has been read already. Give `{min(options)}` to "
                "read_survey, or give analyze the file."
            )
        return _with_factors(data)
    # The covariates of an .inp file have no names but those that the user gives.
    first = data[0] if isinstance(data, list | tuple) and data else data
    if not (isinstance(first, str | PathLike) and Path(first).suffix.lower() == ".inp"):
        named = options.get("covariates", ())
        named = [named] if isinstance(named, str) else list(named)
        needed = {*_columns_named("formula", formula), *_columns_named("", method)}
        options["covariates"] = named + sorted(needed - _BUILT_IN_TERMS - set(named))
    read = partial(read_survey, data, **options, strict=False)
    if not _is_darroch(method) or "layout" in options:
        return _with_factors(read())
    with suppress(DataError):
        if (survey := read()).y is not None:
            return survey
    # A bare table of numbers shows nothing of its layout, but the method does.
    with suppress(DataError):
        return read(layout="darroch")
    return read()


def _is_darroch(method: str | BaseEstimator | None) -> bool:
    name = method if isinstance(method, str) else getattr(method, "method_name", "")
    return name.lower() == "darroch"


def _with_factors(survey: Survey) -> Survey:
    """Return the survey with numbered sites and the like as categories."""
    names = [name for name in survey.factors if survey.X[name].dtype != "category"]
    if not names:
        return survey
    X = survey.X.copy()
    for name in names:
        whole = X[name].notna().all() and not (X[name] % 1).any()
        X[name] = (X[name].astype("int64") if whole else X[name]).astype("category")
    notes = [
        f"The numbers in {name!r} are names, so in a formula it is a factor. For a "
        "slope, put it inside I()."
        for name in names
    ]
    return replace(survey, X=X, notes=[*survey.notes, *notes])


def _columns_named(parameter: str, value: Any) -> Iterator[str]:
    """Yield the columns in a parameter's value, looking inside estimators and grids."""
    if isinstance(value, BaseEstimator):
        value = value.get_params(deep=False)
    if isinstance(value, Mapping):
        for name, inner in value.items():
            yield from _columns_named(str(name).rpartition("__")[2], inner)
    elif isinstance(value, list | tuple):
        for inner in value:
            yield from _columns_named(parameter, inner)
    elif isinstance(value, str) and parameter in ("formula", "formulas"):
        yield from names_in(value)
    elif isinstance(value, str) and parameter in _NAMING_PARAMETERS:
        yield value


def _roles(column: str | Sequence[str] | Mapping[str, str]) -> Mapping[str, str]:
    """Return the column for each role, from text such as 'length=FL'."""
    if isinstance(column, Mapping):
        return column
    roles: dict[str, str] = {}
    for pair in [column] if isinstance(column, str) else column:
        role, equals, name = pair.partition("=")
        if not equals or roles.setdefault(role.strip().lower(), name) != name:
            raise ValueError(
                "`column` takes ROLE=NAME, once for each role, as in 'length=FL'; got "
                f"{pair!r}."
            )
    return roles
