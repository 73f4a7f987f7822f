"""The options of `analyze`, declared once.

Its signature, its docstring and the command's flags are all made from these. Nothing
heavy is imported here, so that the command's help is quick.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, NamedTuple

from fishlearn._registry import METHODS
from fishlearn.io import LAYOUT_NAMES

# The headings of the command's help. The options under READING go to `read_survey`.
READING, METHOD, REMEDIES = "Reading the file", "Method", "When assumptions fail"
SIZES, TOTALS = "Size structure", "Densities, biomass and totals"
THRESHOLDS = ("stock", "quality", "preferred", "memorable", "trophy")


class Flag(NamedTuple):
    """How the command takes an option. `parse` makes it from the flag's value."""

    metavar: str | None
    type: Any = str
    parse: Callable[[Any], Any] | None = None


class Option(NamedTuple):
    """The declaration of one option."""

    heading: str
    python_type: str  # in words
    text: str
    flag: Flag | None
    of_estimator: bool = False  # whether it is a parameter of the estimator
    implies: str = ""  # the method that it selects for single fish, if none is given
    needs_lengths: bool = False


def _declare(*declaration: Any, default: Any = None, **more: Any) -> Any:
    return field(default=default, metadata={"option": Option(*declaration, **more)})


def _one_of(names: Iterable[str]) -> str:
    *most, last = names
    return f"{', '.join(most)} or {last}"


def _number_or_word(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")] if text else []


def _numbers(text: str) -> Any:
    numbers = tuple(map(_number_or_word, _names(text)))
    return numbers if len(numbers) > 1 else next(iter(numbers), None)


def _numbers_by_species(texts: list[str]) -> Any:
    pairs = (text.rpartition("=") for text in texts)
    by_species = {name: _numbers(numbers) for name, _, numbers in pairs}
    return by_species[""] if list(by_species) == [""] else by_species


def _threshold(category: str, index: str) -> Any:
    text = f"The least length of a {category} fish, for {index}, in the file's unit."
    return _declare(SIZES, "float", text, Flag("LENGTH", float), needs_lengths=True)


_COLUMNS = Flag("COLUMN", list[str])
_NAMES = "str or list of str"


@dataclass(frozen=True, kw_only=True)
class Options:
    """What the user asked of an analysis."""

    method: Any = _declare(
        METHOD,
        "str, estimator, pipeline or search",
        f"The method: {_one_of(METHODS)}. By default it is chosen to suit the survey.",
        Flag("M"),
    )
    design: str | None = _declare(
        METHOD,
        "str",
        "Which capture probabilities a spline estimates: both, cross-sectional, "
        "longitudinal, shared or depletion. For double-tag, the kind of tags: "
        "distinguishable, indistinguishable or permanent.",
        Flag("D"),
        of_estimator=True,
    )
    smoothing: str | float | None = _declare(
        METHOD,
        "str or float",
        "The smoothing of a spline: auto, gcv, reml or a number.",
        Flag("LAMBDA", parse=_number_or_word),
        of_estimator=True,
    )
    formula: str | None = _declare(
        METHOD,
        "str",
        "The model of capture probability for huggins, which it selects, or bayesian, "
        "as in 'occasion + length'. The columns that it names are read.",
        Flag("F"),
        of_estimator=True,
        implies="huggins",
    )
    ricker: bool = _declare(
        METHOD,
        "bool",
        "Use Ricker's modification of leslie or delury.",
        Flag(None, bool),
        default=False,
        of_estimator=True,
    )
    heterogeneity: str | None = _declare(
        REMEDIES,
        "str",
        "Let the fish differ in catchability: normal or mixture. It selects a method "
        "that can.",
        Flag("KIND"),
        of_estimator=True,
    )
    form: str | None = _declare(
        REMEDIES,
        "str",
        "The form of chao, which it selects: bound, corrected, 1987, passes or "
        "coverage.",
        Flag("F"),
        of_estimator=True,
        implies="chao",
    )
    retention: float | tuple[float, float] | None = _declare(
        REMEDIES,
        "float or (float, float)",
        "The share of tags that are kept, with any standard error. It selects chapman.",
        Flag("RATE[,SE]", parse=_numbers),
        of_estimator=True,
        implies="chapman",
    )
    pool_rows: str | Sequence[Sequence[int]] | None = _declare(
        REMEDIES,
        "str or list of lists",
        "The marking strata to join, by their numbers. It selects darroch.",
        Flag("1+2,4-6"),
        of_estimator=True,
        implies="darroch",
    )
    pool_columns: str | Sequence[Sequence[int]] | None = _declare(
        REMEDIES,
        "str or list of lists",
        "The recapture strata to join, by their numbers. It selects darroch.",
        Flag("1+2,4-6"),
        of_estimator=True,
        implies="darroch",
    )
    growth: str | float | None = _declare(
        REMEDIES,
        "'auto' or float",
        "The growth to take off the lengths of the second of two samples: a length, or "
        "auto for the growth of the recaptures.",
        Flag("G", parse=_number_or_word),
    )
    last_sample: int | None = _declare(
        REMEDIES,
        "int",
        "Use only the samples up to this one, which are nearer to a closed population.",
        Flag("K", int),
    )
    min_length: float | None = _declare(
        METHOD,
        "float",
        "Leave out shorter fish.",
        Flag("LENGTH", float),
        needs_lengths=True,
    )
    max_length: float | None = _declare(
        METHOD,
        "float",
        "Leave out longer fish.",
        Flag("LENGTH", float),
        needs_lengths=True,
    )
    level: float = _declare(
        METHOD,
        "float",
        "The confidence level of the intervals.",
        Flag("P", float),
        default=0.95,
    )
    bootstrap: int | None = _declare(
        METHOD,
        "int",
        "Bootstrap replicates for each group. By default one survey with lengths gets "
        "1,000, and others none.",
        Flag("N", int),
    )
    seed: int = _declare(
        METHOD,
        "int",
        "Seed for the bootstrap's random numbers.",
        Flag("S", int),
        default=0,
    )
    bin_width: float | None = _declare(
        SIZES,
        "float",
        "The width of the bins of a length frequency.",
        Flag("W", float),
        needs_lengths=True,
    )
    stock: float | None = _threshold("stock", "PSD")
    quality: float | None = _threshold("quality", "PSD")
    preferred: float | None = _threshold("preferred", "PSD-P")
    memorable: float | None = _threshold("memorable", "PSD-M")
    trophy: float | None = _threshold("trophy", "PSD-T")
    standards: Any = _declare(
        SIZES,
        "path-like or DataFrame",
        "A table of the lengths for PSD, by species.",
        Flag("FILE", Path),
        needs_lengths=True,
    )
    species: str | Sequence[str] | None = _declare(
        SIZES,
        _NAMES,
        "The published standard for PSD, such as 'Brown Trout, lotic'. Among several "
        "species, each name applies only to its own.",
        Flag("NAME", list[str]),
        needs_lengths=True,
    )
    length_unit: str | None = _declare(
        SIZES,
        "str",
        "The unit of the lengths, if their header has none: mm, cm or in.",
        Flag("UNIT"),
    )
    split_at: float | Sequence[float] | None = _declare(
        SIZES,
        "float or list of float",
        "Estimate apart the size classes that start at these lengths.",
        Flag("LENGTH", list[float]),
        needs_lengths=True,
    )
    per: str | None = _declare(
        TOTALS,
        "str",
        "The unit of density: 100m2, m2, ha, acre, km, 100m or mile. By default 100m2, "
        "or km if the sites have no area.",
        Flag("UNIT"),
    )
    absent: str = _declare(
        TOTALS,
        "str",
        "What a fished visit with no fish of a species counts as in a sum: zero, or "
        "missing to leave it out.",
        Flag("zero|missing"),
        default="zero",
    )
    area: str | None = _declare(
        TOTALS,
        "str",
        "One area for every site, with its unit, as in '250 m2'.",
        Flag("SIZE"),
    )
    reach_length: str | None = _declare(
        TOTALS,
        "str",
        "One length for every site, with its unit, as in '50 m'.",
        Flag("SIZE"),
    )
    length_weight: Any = _declare(
        TOTALS,
        "(float, float), or dict of those by species",
        "The a and b of log10 W = a + b log10 L, in the file's units. That line gives "
        "the weights of the fish that were not weighed.",
        Flag("[SPECIES=]A,B", list[str], _numbers_by_species),
        needs_lengths=True,
    )
    first_pass: bool | str | None = _declare(
        METHOD,
        "'auto' or bool",
        "For hierarchical, whether capture probability may change after the first "
        "pass. By default the catches decide.",
        Flag(
            "auto|yes|no", parse=lambda text: {"yes": True, "no": False}.get(text, text)
        ),
        of_estimator=True,
    )
    layout: str | None = _declare(
        READING,
        "str",
        f"The layout: {_one_of(LAYOUT_NAMES)}. By default it is recognised.",
        Flag("L"),
    )
    columns: Mapping[str, str] | None = _declare(
        READING, "dict", "The column for each role, as in ``{'length': 'FL'}``.", None
    )
    column: str | Sequence[str] | Mapping[str, str] | None = _declare(
        READING,
        _NAMES,
        "The column for a role, as in length=FL. The roles include length, history, "
        "count, tag, sample, marked, given_mark, second_tag, stratum, removed, "
        "species, site, area and weight.",
        Flag("ROLE=NAME", list[str]),
    )
    by: str | Sequence[str] | None = _declare(
        READING,
        _NAMES,
        "Estimate apart each value of this column, as for species and site.",
        _COLUMNS,
    )
    pool: str | Sequence[str] | None = _declare(
        READING,
        _NAMES,
        "Do not separate the fish by this species or site column.",
        _COLUMNS,
    )
    passes: int | str | None = _declare(
        READING,
        "int or 'recorded'",
        "The passes made, where the file cannot show it; or recorded, if each site had "
        "only those that it has rows for.",
        Flag("N", parse=lambda text: int(text) if text.isdecimal() else text),
    )
    covariates: str | Sequence[str] | None = _declare(
        READING,
        _NAMES,
        "Columns that bear on capture probability, for hierarchical; or the names of "
        "the covariates of an .inp file.",
        Flag("A,B", parse=_names),
    )
    groups: Sequence[str] | None = _declare(
        READING,
        "list of str",
        "The names of the groups of an .inp file.",
        Flag("A,B", parse=_names),
    )
    sheet: str | Sequence[str] | None = _declare(
        READING,
        _NAMES,
        "The sheet of a workbook, or several to read as one survey.",
        Flag("NAME", list[str]),
    )
    encoding: str | None = _declare(
        READING, "str", "The encoding of a text file, such as cp1250.", Flag("NAME")
    )
    where: str | Sequence[str] | Mapping[str, Any] | None = _declare(
        READING,
        "str, list of str or dict",
        "Read only the rows that have this value; or with !=, only the others.",
        Flag("COLUMN=VALUE", list[str]),
    )
    samples: Any = _declare(
        READING,
        "str or list of dates",
        "The dates on which the samples start.",
        Flag("DATE,DATE", list[str]),
    )
    n_jobs: int | None = _declare(
        METHOD,
        "int",
        "Processes for many groups, or threads for the bootstrap of one; -1 for all "
        "the processors.",
        Flag("N", int),
    )
    progress: bool = _declare(
        METHOD, "bool", "Show a progress bar on standard error.", None, default=False
    )

    def given(self, test: Callable[[Option], Any] = bool) -> dict[str, Any]:
        """Return the options that differ from their defaults, and pass a test."""
        return {
            name: value
            for name, default in DEFAULTS.items()
            if test(DECLARED[name])
            and (value := getattr(self, name)) is not default
            and (default is None or value != default)
        }

    @property
    def parameters(self) -> dict[str, Any]:
        """The options that are parameters of the estimator."""
        return self.given(lambda option: option.of_estimator)

    @property
    def length_range(self) -> tuple[float | None, float | None] | None:
        ends = self.min_length, self.max_length
        return None if ends == (None, None) else ends

    @property
    def thresholds(self) -> dict[str, float]:
        return {
            name: n for name in THRESHOLDS if (n := getattr(self, name)) is not None
        }


DECLARED: dict[str, Option] = {f.name: f.metadata["option"] for f in fields(Options)}
DEFAULTS = {f.name: f.default for f in fields(Options)}


def flag_name(option: str) -> str:
    """Return the command's flag for an option."""
    return "--" + {"n_jobs": "jobs", "columns": "column"}.get(option, option).replace(
        "_", "-"
    )
