"""Give every fish of a survey a weight, or say why that cannot be done."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fishlearn._core._types import Flags, Floats
from fishlearn._utils._formatting import list_some, show_number
from fishlearn._utils._groups import split_groups
from fishlearn._utils._missing import is_missing_code, looks_like_code
from fishlearn._utils._names import plain
from fishlearn._utils._parameters import is_number
from fishlearn.analysis._fitted import FittedSurvey
from fishlearn.base import DataError, Finding, final_estimator
from fishlearn.io import Survey
from fishlearn.sizes import LengthWeightLine, Weighed

# Biomass is left blank if the line's error is over this share of a catch's mass.
_MOST_LINE_ERROR = 0.1
# It is also left blank if over this share of a catch, and over this many fish, have
# neither a length nor a weight. Fish that were only counted are usually the smallest.
_MOST_UNKNOWN, _FEW_FISH = 0.1, 2
# A user's line gets a note if it differs from the weighed fish by over this factor.
_NOTABLE_FACTOR = 1.5
# An unmeasured fish is named if it is this many times the 90th percentile of so many.
_GIANT, _LEAST_TO_JUDGE = 20, 10
# The weights that a fish of 100 mm may have, in grams, from an eel to a sunfish.
_WEIGHTS_AT_100_MM = 0.3, 100
_GRAMS, _MM = {"g": 1, "kg": 1000, "lb": 453.59237}, {"mm": 1, "cm": 10, "in": 25.4}
# Outside these, coefficients are not those of a fish in any usual units.
_INTERCEPTS, _SLOPES = (-12, -0.5), (1.5, 4.5)


class Weights(NamedTuple):
    """Each group's weighed catch, or None if it has no biomass, and what to say."""

    catches: list[Weighed | None]
    unit: str
    notes: list[str]


def weigh(fitted: FittedSurvey) -> Weights | None:
    """Return the weights, if the survey has any, and add the findings about them."""
    groups, options = fitted.groups, fitted.options
    survey, notes = groups.survey, []
    if survey.fish_weight is None and options.length_weight is None:
        return None
    unit = survey.weight_unit
    if unit is None:
        unit = "lb" if (options.length_unit or survey.unit) == "in" else "g"
        notes.append(
            f"The file has no weights, so `length_weight` was taken to give {unit}."
        )
    lengths = survey.X.reindex(columns=["length"]).to_numpy(np.float64)[:, 0]
    weights = np.full(len(lengths), np.nan)
    if survey.fish_weight is not None:
        weights = survey.fish_weight.to_numpy(np.float64).copy()

    species, rows_of = split_groups(survey.groups[survey.species])
    user_lines = _given_lines(options.length_weight, species)
    lines: dict[int, LengthWeightLine | None] = {}
    remarks = {}
    for number, rows in enumerate(rows_of):
        line, is_wrong, is_odd = _screen(lengths[rows], weights[rows])
        for row, is_replaced in zip(
            rows[is_wrong | is_odd], is_wrong[is_wrong | is_odd], strict=True
        ):
            remarks[row] = (
                is_replaced,
                f"{show_number(weights[row])} {unit} in line {survey.X.index[row]}",
            )
        weights[rows[is_wrong]] = np.nan
        if number in user_lines:
            _check_units(user_lines[number], options.length_unit or survey.unit, unit)
            notes += _compare_lines(
                user_lines[number], line, lengths[rows], species.iloc[number]
            )
        lines |= dict.fromkeys(rows.tolist(), user_lines.get(number, line))

    tallied = _tallied_weights(survey)
    catches: list[Weighed | None] = [None] * len(groups.labels)
    for group, rows in enumerate(groups.rows):
        if not fitted.abundance.value[group] > 0 or not fitted.abundance.handled[group]:
            continue
        rows = rows[groups.inside[rows]]
        source = groups.source[rows]
        if survey.y is not None:
            fish = groups.lengths[rows], groups.counts[rows], weights[source]
            is_measured = groups.is_measured[rows]
        else:
            counts, each = tallied.get(survey.X.index[source[0]]) or (
                _fish_by_row(fitted, group),
                weights[source],
            )
            fish = (np.full(len(counts), np.nan), counts, each)
            is_measured = np.zeros(len(counts), bool)
        catch = Weighed.of(*fish, lines[source[0]])
        reason = _why_not(
            catch, np.isnan(fish[2]) & ~is_measured, has_lengths="length" in survey.X
        )
        catches[group] = None if reason else catch
        findings = _name_outliers(
            [remarks[row] for row in dict.fromkeys(source.tolist()) if row in remarks]
        )
        findings += _name_giant(catch, unit)
        if reason:
            findings.append(
                Finding.note("no_biomass", f"Biomass is left blank, because {reason}")
            )
        fitted.add(group, findings)
    return Weights(catches, unit, notes)


def _screen(
    lengths: Floats, weights: Floats
) -> tuple[LengthWeightLine | None, Flags, Flags]:
    """Return one species' line, and flag its wrong weights and its doubtful lengths."""
    is_code = is_missing_code(weights)
    line, is_far = LengthWeightLine.fit(lengths, np.where(is_code, np.nan, weights))
    sound = (lengths > 0) & (weights > 0) & ~is_far & ~is_code
    if not is_far.any():
        return line, is_code, is_far

    def is_usual(values: Floats, factor: float) -> Flags:
        return (values >= values[sound].min() / factor) & (
            values <= values[sound].max() * factor
        )

    # An unusual length beside a usual weight is the likelier slip, and the line would
    # make a giant of it.
    is_odd = (
        is_far
        & ~is_usual(lengths, 1.25)
        & is_usual(weights, 2)
        & ~looks_like_code(weights)
    )
    return line, is_code | (is_far & ~is_odd), is_odd


def _name_outliers(remarks: list[tuple[bool, str]]) -> list[Finding]:
    findings = []
    if replaced := [where for is_replaced, where in remarks if is_replaced]:
        sentence = (
            f"{len(replaced):,} weight(s) are far from the length-weight line, or look "
            f"like a code, and were replaced by an estimate: {list_some(replaced, 3)}."
        )
        findings.append(Finding.note("weight_replaced", sentence))
    if kept := [where for is_replaced, where in remarks if not is_replaced]:
        sentence = (
            f"{len(kept):,} weight(s) do not suit their fish's unusual length, and "
            f"were kept: {list_some(kept, 3)}. Check those lengths."
        )
        findings.append(Finding.note("odd_length", sentence))
    return findings


def _name_giant(catch: Weighed, unit: str) -> list[Finding]:
    """Return a note on a weight that has no length to be judged by, if it is huge."""
    weights = np.sort(catch.weights[np.isnan(catch.lengths) & (catch.counts > 0)])
    if (
        len(weights) < _LEAST_TO_JUDGE
        or not weights[-1] > _GIANT * weights[int(0.9 * len(weights)) - 1]
    ):
        return []
    sentence = (
        f"A weight of {show_number(weights[-1])} {unit} is over {_GIANT} times that of "
        "nearly all the other fish, and was kept. Check it."
    )
    return [Finding.note("odd_weight", sentence)]


def _why_not(catch: Weighed, is_unknown: Flags, *, has_lengths: bool) -> str:
    """Return why the weighed fish cannot stand for the rest of a catch, or ""."""
    n_unknown = catch.counts @ is_unknown
    if not np.isfinite(catch.mass):
        return (
            "none of these fish has a weight, or a length that a line could give one. "
            "Weigh some, or give `length_weight`."
        )
    # Where no fish is measured, single fish with no weight are the rest of a sample.
    may_differ = has_lengths or np.any(catch.counts[is_unknown] > 1)
    if may_differ and n_unknown > max(_MOST_UNKNOWN * catch.counts.sum(), _FEW_FISH):
        return (
            f"{n_unknown:,.0f} of the {catch.counts.sum():,.0f} fish have neither a "
            "length nor a weight, and may not be like the others. Give their rows a "
            "weight together, or a typical length."
        )
    if catch.line_error > _MOST_LINE_ERROR * catch.mass:
        return (
            "the weighed fish are too few, or too unlike the others in length, to give "
            "their weights. Weigh some of every size, or give `length_weight`."
        )
    return ""


def _tallied_weights(survey: Survey) -> dict[Any, tuple[Floats, Floats]]:
    """Return the counts and the weights behind each row of tallies, by its line."""
    if survey.tallied_weights is None:
        return {}
    counts, weights = survey.tallied_weights.to_numpy(np.float64).T
    weights = np.where(is_missing_code(weights), np.nan, weights)
    rows_of = survey.tallied_weights.groupby(level=0).indices
    return {line: (counts[rows], weights[rows]) for line, rows in rows_of.items()}


def _fish_by_row(fitted: FittedSurvey, group: int) -> Floats:
    """Share a group's catch among its rows of tallies, as its abundance is shared."""
    shares = np.ones(fitted.groups.inside[fitted.groups.rows[group]].sum())
    if len(shares) > 1 and not fitted.fit_of(group)[0].is_shared:
        parts = (
            final_estimator(fitted.model_of(group)).summary()["abundance"].to_numpy()
        )
        shares = parts if len(parts) == len(shares) else shares
    return fitted.abundance.handled[group] * shares / shares.sum()


def _given_lines(
    length_weight: Any, species: pd.DataFrame
) -> dict[int, LengthWeightLine]:
    """Return the user's line for each row of `species` that has one."""
    if length_weight is None:
        return {}
    if not isinstance(length_weight, Mapping):
        return dict.fromkeys(range(len(species)), _checked_line(length_weight))
    lines: dict[int, LengthWeightLine] = {}
    names = species.map(lambda name: plain(str(name))).to_numpy()
    for name, coefficients in length_weight.items():
        if not np.any(matches := (names == plain(str(name))).any(axis=1)):
            known = list_some(
                list(map(repr, pd.unique(species.to_numpy().ravel()))), 12
            )
            raise DataError(
                f"`length_weight` names {name!r}, but the species of this survey are "
                f"{known or 'not named'}. Correct the name."
            )
        lines |= dict.fromkeys(
            np.flatnonzero(matches).tolist(), _checked_line(coefficients)
        )
    return lines


def _checked_line(coefficients: Any) -> LengthWeightLine:
    if np.shape(coefficients) == (2,) and all(map(is_number, coefficients)):
        a, b = coefficients
        if _INTERCEPTS[0] < a < _INTERCEPTS[1] and _SLOPES[0] < b < _SLOPES[1]:
            return LengthWeightLine.given(a, b)
    raise ValueError(
        "`length_weight` must be the a and b of log10 W = a + b log10 L, such as -5 "
        f"and 3 for grams and millimetres; got {coefficients!r}. For W = c L^b, a is "
        "log10 c."
    )


def _check_units(line: LengthWeightLine, length_unit: str | None, unit: str) -> None:
    if length_unit is None:
        return
    grams = line.mean_weight(np.array([100 / _MM[length_unit]])).item() * _GRAMS[unit]
    if not _WEIGHTS_AT_100_MM[0] < grams < _WEIGHTS_AT_100_MM[1]:
        raise DataError(
            f"With `length_weight`, a fish of 100 mm would weigh {grams:,.3g} g. Give "
            f"the coefficients for lengths in {length_unit} and weights in {unit}."
        )


def _compare_lines(
    given: LengthWeightLine,
    fitted: LengthWeightLine | None,
    lengths: Floats,
    species: pd.Series,
) -> list[str]:
    """Return a note if the user's line is far from the fish that were weighed."""
    if fitted is None:
        return []
    typical = np.nanmedian(lengths, keepdims=True)
    factor = (given.mean_weight(typical) / fitted.mean_weight(typical)).item()
    if 1 / _NOTABLE_FACTOR < factor < _NOTABLE_FACTOR:
        return []
    name = " ".join(map(str, species)) or "fish"
    return [
        f"`length_weight` makes a typical {name} {factor:.3g} times as heavy as the "
        "weighed fish show. Check that it is in the file's units."
    ]
