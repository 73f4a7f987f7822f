"""Find the columns of measures by their headers, and read the sizes of the sites."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fishlearn._core._types import Floats, Ints
from fishlearn._utils._missing import is_missing_code
from fishlearn._utils._names import plain
from fishlearn._utils._row_numbers import one_of_each
from fishlearn.base import DataError
from fishlearn.io.layouts._reading import Reading
from fishlearn.io.sheet._numbers import is_numeric, peek_numbers

_FOOT = 0.3048
# Metres, or square metres, in each unit.
_LENGTHS = {
    **dict.fromkeys("m meter meters metre metres".split(), 1.0),
    **dict.fromkeys("ft feet".split(), _FOOT),
    **dict.fromkeys("mi mile miles".split(), 5280 * _FOOT),
    "km": 1000.0,
    "yd": 3 * _FOOT,
}
_AREAS = {
    **dict.fromkeys("m2 sqm sqmeters squaremeters squaremetres".split(), 1.0),
    **dict.fromkeys("ha hectare hectares".split(), 1e4),
    **dict.fromkeys("ac acre acres".split(), 43_560 * _FOOT**2),
    **dict.fromkeys("ft2 sqft squarefeet".split(), _FOOT**2),
    "km2": 1e6,
}
WEIGHTS = {
    **dict.fromkeys("g gm gram grams".split(), "g"),
    **dict.fromkeys("lb lbs pounds".split(), "lb"),
    "kg": "kg",
    "oz": "oz",
}
_PLACE = "fish|site|reach|section|station|unit|stream|sample|sampled|survey|channel"
MEAN = "mean|avg|average"
_HEADERS: dict[str, tuple[str, Mapping[str, float | str]]] = {
    "area": (rf"(?:{_PLACE}|wetted|wet|surface)*area", _AREAS),
    "reach_length": (rf"(?:{_PLACE})*(?:length|len)", _LENGTHS),
    "width": (rf"(?:{_PLACE}|{MEAN}|wetted|wet)*width", _LENGTHS),
    "weight": (
        rf"(?:fish|body|wet|{MEAN}|total|batch|bulk)*(?:weight|wt|wgt|mass)",
        WEIGHTS,
    ),
}
# Under a bare 'area', whole numbers up to this are the names of zones.
_MOST_ZONES = 20


def _unit_in_header(header: str, role: str) -> str | None:
    """Return the unit in a header that names this role, "" for none; else None."""
    stem, units = _HEADERS[role]
    by_length = sorted(units, key=len, reverse=True)
    match = re.fullmatch(f"{stem}({'|'.join(by_length)}|)", plain(header))
    return match[1] if match else None


def find_measure(reading: Reading, role: str) -> tuple[list[str], dict[str, str]]:
    """Return the columns that may have a role, and the unit in the header of each."""
    units = _HEADERS[role][1]
    if role in reading.roles.given:
        name = reading.roles.given[role]
        words = re.findall(r"[^\W_]+", name.replace("²", "2").lower())
        ends = ("".join(words[k:]) for k in range(len(words)))
        return [name] * bool(name), {name: next((e for e in ends if e in units), "")}
    covariates = [
        n for r, n in reading.roles.used.items() if r.startswith("covariate ")
    ]
    found = {
        name: unit
        for name in [*reading.unused(), *covariates]
        if (unit := _unit_in_header(name, role)) is not None
        and is_numeric(reading.sheet, name)
    }
    return list(found), found


def read_positive(reading: Reading, name: str, what: str) -> Floats:
    """Return the numbers above 0, and NaN for anything else."""
    values = peek_numbers(reading.sheet, name)
    usable = np.isfinite(values) & (values > 0)
    if what == "size":  # a weight is judged later, beside its fish's length
        usable &= ~is_missing_code(values)
    reading.sheet.note(
        ~usable & ~np.isnan(values),
        f"cell(s) of {name!r} are no {what}, and count as blank",
    )
    return np.where(usable, values, np.nan)


def _site_measure(
    reading: Reading, role: str, site: Ints, *, bare: bool = True
) -> Floats | None:
    """Return a measure of each site in metres or square metres, if a column has it.

    `bare` says whether a plain header, with no unit and no word for a site, will do.
    """
    sheet, roles = reading.sheet, reading.roles
    names, units = find_measure(reading, role)
    for name in names:
        values = pd.Series(peek_numbers(sheet, name))
        values = values.where(
            np.isfinite(values) & (values > 0) & ~is_missing_code(values.to_numpy())
        )
        by_site, is_given = values.groupby(site), role in roles.given
        differs = (by_site.nunique() > 1).to_numpy()
        # A column that varies within many sites describes something else, such as fish.
        if differs.sum() > (by_site.count() > 1).sum() / 2 and not is_given:
            continue
        if differs.any() and is_given:
            row = int(
                (by_site.transform("first") != values).mul(values.notna()).argmax()
            )
            raise DataError(
                f"Column {name!r} in line {sheet.line(row)} is "
                f"{sheet.cell(name, row)!r}, unlike an earlier row of its site. Give "
                "each site one value."
            )
        is_plain = not units[name] and plain(name) in (
            "area",
            "length",
            "len",
            "fishlength",
        )
        is_zone = (
            role == "area" and values.max() <= _MOST_ZONES and not (values % 1).any()
        )
        if values.isna().all() or (is_plain and not is_given and (is_zone or not bare)):
            continue
        if not units[name]:
            unit = "square metres" if role == "area" else "metres"
            sheet.notes.append(
                f"Column {name!r} was taken to be in {unit}. Put any other unit in its "
                "header."
            )
        roles.assign(role, name, "Its header names it, and each site has one value.")
        sheet.note(
            ((by_site.transform("first") != values) & values.notna()).to_numpy(),
            f"cell(s) of {name!r} differ from an earlier row of their site and visit, "
            "which therefore has no such size",
        )
        sizes = pd.Series(read_positive(reading, name, "size")).groupby(site).first()
        return sizes.mask(differs).to_numpy() * (
            _AREAS if role == "area" else _LENGTHS
        ).get(units[name], 1.0)
    return None


def site_sizes(reading: Reading, site: Ints) -> pd.DataFrame:
    """Return each site's area in square metres and length in metres, where known."""
    area = _site_measure(reading, "area", site)
    has_width = bool(find_measure(reading, "width")[0])
    length = _site_measure(reading, "reach_length", site, bare=has_width)
    if area is None and length is not None:
        width = _site_measure(reading, "width", site)
        area = None if width is None else length * width
    sizes = {"area": area, "reach_length": length}
    return pd.DataFrame(
        {name: own for name, own in sizes.items() if own is not None},
        pd.RangeIndex(len(one_of_each(site))),
    )


def parse_size(text: Any, name: str) -> float:
    """Return an ``area`` such as '0.2 ha' in m², or a ``reach_length`` in metres."""
    units, example = (_AREAS, "250 m2") if name == "area" else (_LENGTHS, "50 m")
    match = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*(\D.*)", str(text))
    if not match or plain(match[2]) not in units or not float(match[1]):
        listed = (
            "m2, ha, acres, ft2 or km2" if name == "area" else "m, km, ft, yd or mi"
        )
        raise ValueError(
            f"`{name}` must be a number above 0 and its unit, as in {example!r}; got "
            f"{text!r}. The unit may be {listed}."
        )
    return float(match[1]) * units[plain(match[2])]


def widths_of(sites: pd.DataFrame) -> Floats | None:
    """Return each site's width in metres, if a column of `Survey.sites` has it."""
    for name, column in sites.items():
        unit = _unit_in_header(str(name), "width")
        if unit is not None and column.dtype.kind == "f":
            return column.where(column > 0).to_numpy() * _LENGTHS.get(unit, 1.0)
    return None
