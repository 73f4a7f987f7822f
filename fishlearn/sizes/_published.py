"""The published length categories of PSD, and how a species' name finds its own."""

from difflib import get_close_matches
from functools import cache
from importlib.resources import files

import numpy as np
import pandas as pd

from fishlearn._utils._names import plain
from fishlearn._utils._parameters import check_choice
from fishlearn.base import DataError
from fishlearn.sizes._psd import Thresholds

CATEGORIES = Thresholds._fields
_VARIANTS = {
    **dict.fromkeys("lake lakes pond reservoir".split(), "lentic"),
    **dict.fromkeys("stream streams river creek".split(), "lotic"),
}


@cache
def _table(unit: str) -> pd.DataFrame:
    text = files("fishlearn.sizes").joinpath("length_categories.txt").read_text("utf-8")
    rows, source = [], ""
    for line in text.splitlines():
        if line.startswith("["):
            source = line.strip("[]")
        elif "|" in line:
            *names, mm, inches, note = (cell.strip() for cell in line.split("|"))
            lengths = [
                np.nan if length == "-" else float(length) / (10 if unit == "cm" else 1)
                for length in (inches if unit == "in" else mm).split()
            ]
            rows.append([*names, *lengths, unit, source, note])
    columns = [
        "species",
        "scientific_name",
        "variant",
        *CATEGORIES,
        "unit",
        "source",
        "note",
    ]
    table = pd.DataFrame(rows, columns=columns)
    return table.sort_values(["species", "variant"], ignore_index=True)


def psd_standards(unit: str = "mm") -> pd.DataFrame:
    """Return the published least length of each size category, by species.

    Parameters
    ----------
    unit : {"mm", "in", "cm"}, default="mm"
        Inches are those that were published, which were rounded apart from millimetres.

    Returns
    -------
    DataFrame
        ``species``, ``scientific_name``, the ``variant`` of a species with several
        standards, ``stock`` to ``trophy``, ``unit``, ``source`` and any ``note``.

    Examples
    --------
    >>> table = psd_standards("in").set_index("species")
    >>> print(*table.loc["Walleye", ["stock", "quality", "source"]])
    10.0 15.0 Gabelhouse (1984)
    """
    return _table(check_choice(unit, "unit", ("mm", "in", "cm"))).copy()


def published_species(*names: str) -> str | None:
    """Return the species in the table that one of these names means, if any."""
    table = _table("mm")
    for column in ("species", "scientific_name"):
        known = dict(zip(table[column].map(plain), table["species"], strict=True))
        for name in names:
            if (key := plain(name.replace("(", ",").split(",")[0])) and key in known:
                return known[key]
    return None


def published_standard(species: str, unit: str, habitat: str = "") -> pd.Series:
    """Return the row for a name such as 'Walleye' or 'Brown Trout, lotic', or raise.

    `habitat` chooses between the standards for lakes and for streams.
    """
    table = _table(check_choice(unit, "unit", ("mm", "in", "cm")))
    name, *rest = str(species).replace("(", ",").split(",")
    variant = _VARIANTS.get(plain("".join(rest)), plain("".join(rest)))
    names = table[["species", "scientific_name"]].map(plain)
    rows = table[(names == (plain(name) or None)).any(axis=1)]
    if rows.empty:
        known = dict(zip(names["species"], table["species"], strict=True))
        near = [own for own in known if plain(name) and plain(name) in own]
        near = near or get_close_matches(plain(name), known, n=5, cutoff=0.6)
        choices = (
            f"The nearest are {', '.join(known[n] for n in near)}. " if near else ""
        )
        raise DataError(
            f"No published size standard is known for {species!r}. {choices}Give one "
            "of the names in fishlearn.psd_standards() as `species`, or give `stock` "
            "and `quality`."
        )
    by_habitat = _VARIANTS.get(plain(habitat), plain(habitat))
    if not variant and by_habitat in set(rows["variant"]) - {""}:
        variant = by_habitat
    chosen = rows[rows["variant"] == variant] if variant else rows
    if len(chosen) != 1:
        choices = " or ".join(
            f"species={', '.join(filter(None, names))!r} ({source})"
            for *names, source in rows[["species", "variant", "source"]].to_numpy()
        )
        raise DataError(f"{species!r} does not name one size standard. Give {choices}.")
    if np.isnan(chosen["stock"].item()):
        raise DataError(
            f"The standard for {species!r} has no stock length that can be trusted. "
            "Give `stock` and `quality`."
        )
    return chosen.iloc[0]


def lengths_of(standard: pd.Series) -> dict[str, float]:
    return {name: float(standard[name]) for name in CATEGORIES if standard[name] > 0}


def choose_thresholds(
    given: tuple[float | None, ...], species: str | None, unit: str
) -> Thresholds:
    """Return the lengths that were given, or else those published for the species."""
    own = {name: x for name, x in zip(CATEGORIES, given, strict=True) if x is not None}
    if {"stock", "quality"} <= own.keys():
        return Thresholds(**own)
    if species is None:
        raise TypeError("psd needs stock and quality, or the name of the species.")
    standard = published_standard(species, unit)
    return Thresholds(**(lengths_of(standard) | own))
