"""Expand sampled units to a whole stream (Hankin 1984)."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from fishlearn._core._types import Floats
from fishlearn._utils._groups import stack_groups
from fishlearn._utils._parameters import is_number
from fishlearn._utils._row_numbers import count_distinct
from fishlearn.analysis._frame import Frame, Selection
from fishlearn.analysis._sums import Sums
from fishlearn.base import DataError, Finding, width_findings

ByStratum = float | Mapping[Any, float]
# With fewer sampled units than this, their skew makes the interval too short.
_FEW_UNITS = 5


class _Stream(NamedTuple):
    """The units of a whole stream, of which the sites are a sample."""

    stratum: np.ndarray  # of each visit
    n_units: dict[str, float]
    areas: dict[str, float] | None


def whole_stream(
    sums: Sums,
    units: ByStratum,
    strata: str | None,
    area: ByStratum | None,
    by: Sequence[str],
) -> pd.DataFrame:
    """Return the table of `Results.whole_stream`."""
    frame, visits = sums.frame, sums.frame.survey.site_visits
    if area is not None and visits["area_m2"].isna().all():
        raise DataError(
            "The stream's area needs that of each site. Name its column, as in "
            "columns={'area': 'NAME'}."
        )
    names = np.full(len(visits), "", object)
    if strata is not None:
        names = frame.of_visits([frame.column(strata)]).iloc[:, 0].map(_key).to_numpy()
    sampled = set(names[visits["fished"]])
    areas = None if area is None else _by_stratum(area, sampled, "area")
    stream = _Stream(names, _by_stratum(units, sampled, "units"), areas)
    times = [name for name in frame.survey.visits if name in frame.labels]
    labels, selections = frame.select([*by, *_times_apart(frame, times)])
    for name in (name for name in times if name not in labels):
        labels[name] = [
            _span(frame.labels[name].iloc[one.visits]) for one in selections
        ]
    rows = pd.DataFrame([_one_stream(sums, one, stream) for one in selections])
    return stack_groups(labels, [rows], np.arange(len(rows)))


def _times_apart(frame: Frame, times: list[str]) -> list[str]:
    """Return the columns that keep apart the years, and any other visits to one site.

    Units that were fished on different days of one survey stay together.
    """
    n_visits, separating = len(frame.site), []
    if frame.years is not None:
        separating.append(frame.column("year"))
    for name in sorted(times, key=lambda name: frame.labels[name].nunique()):
        columns = (column for _, column in frame.of_visits(separating).items())
        if count_distinct([frame.site, *columns], n_visits) < n_visits:
            separating.append(name)
    return list(dict.fromkeys(separating))


def _span(times: pd.Series) -> str:
    distinct = times.astype(str).unique().tolist()
    return (
        ", ".join(distinct)
        if len(distinct) < 3
        else f"{distinct[0]} and {len(distinct) - 1} more"
    )


def _key(value: Any) -> str:
    return str(value).casefold().removesuffix(".0")


def _by_stratum(given: ByStratum, names: set[str], what: str) -> dict[str, float]:
    amounts = (
        {_key(k): n for k, n in given.items()}
        if isinstance(given, Mapping)
        else {"": given}
    )
    if not all(is_number(value) and 0 < value < np.inf for value in amounts.values()):
        raise ValueError(f"The stream's {what} must be above 0; got {given!r}.")
    if amounts.keys() != names:
        wanted = ", ".join(map(repr, sorted(names)))
        raise ValueError(
            f"Give the stream's {what} for each stratum that was sampled: {wanted}."
            if any(names)
            else f"The stream's {what} are by stratum, so name the column of `strata`."
        )
    return amounts


def _one_stream(sums: Sums, selection: Selection, stream: _Stream) -> dict[str, Any]:
    frame, findings = sums.frame, []
    sizes = np.ones(len(frame.site))
    if stream.areas is not None:
        sizes = frame.survey.site_visits["area_m2"].to_numpy()
        if np.any(unsized := np.isnan(sizes[selection.visits])):
            named = frame.name_visits(selection.visits[unsized])
            sentence = (
                f"{unsized.sum():,} unit(s) have no area, and are left out: {named}."
            )
            findings.append(Finding.note("no_size", sentence))
            selection = sums.narrowed(selection, ~unsized)
    visits, groups, _ = selection
    (fish,), sizes = sums.by_visit(sums.abundance, selection), sizes[visits]
    weights, between, df = np.ones(len(visits)), [], []
    for name, n_all in stream.n_units.items():
        inside = stream.stratum[visits] == name
        n, where = inside.sum(), f"Stratum {name!r}" if name else "The stream"
        sampled = f"{where} has {n_all:,.0f} unit(s), with {n:,} sampled."
        if n > n_all:
            raise DataError(f"{sampled} Give all its units, the sampled ones included.")
        if stream.areas and stream.areas[name] < sizes[inside].sum() * (1 - 1e-9):
            raise DataError(
                f"{where} has an area of {stream.areas[name]:g}, but its sampled units "
                f"cover {sizes[inside].sum():,.0f}. Give the whole area in square "
                "metres."
            )
        if n < min(2, n_all):
            sentence = f"{sampled} The variation among units needs two or more."
            findings.append(Finding.failure("too_few_passes", sentence))
            continue
        weights[inside] = (stream.areas[name] if stream.areas else n_all) / sizes[
            inside
        ].sum()
        between.append(
            n_all * (n_all - n) * _spread(fish.draws[:, inside], sizes[inside]) / n
        )
        df.append(max(n - 1, 1))
    status = sums.status(selection).plus(*findings)
    handled = np.nansum(sums.abundance.estimate.handled[groups])
    estimate = variance = low = high = np.nan
    if not status.failed:
        at = np.searchsorted(visits, frame.groups.visit[groups])
        counting = sums.add(sums.abundance, groups, weights[at])
        # The variance between units already includes most counting error. Add the part
        # that the finite-population correction removed, and the part that units share.
        variance = float(
            sum(between) + weights @ fish.variance + np.var(fish.draws @ weights)
        )
        squares, estimate = np.sum(np.square(between) / df), counting.value
        t = stdtrit(
            variance**2 / squares if squares > 0 else 1e6, [(1 + sums.level) / 2, 0.975]
        )
        # Units' abundances are skewed, so the interval is on the logarithmic scale.
        factor, usual = np.exp(np.minimum(t * np.sqrt(variance) / (estimate or 1), 50))
        low = max(min(estimate / factor, counting.low), handled)
        high = max(estimate * factor, counting.high)
        status = status.plus(
            *width_findings(estimate, np.fmax(estimate * usual, counting.usual_high))
        )
        if len(visits) < _FEW_UNITS and any(between):
            few = f"With under {_FEW_UNITS} sampled units, the interval is rough."
            status = status.plus(Finding.doubt("few_units", few))
    return {
        "units": int(sum(stream.n_units.values())),
        "sampled": len(visits),
        "handled": int(handled),
        "abundance": estimate,
        "se": np.sqrt(variance),
        "low": low,
        "high": high,
        **sums.columns(status, groups),
    }


def _spread(fish: Floats, sizes: Floats) -> float:
    """Return the variance of units' fish, by draw and unit, about a common density."""
    residuals = fish - sizes * fish.sum(axis=1, keepdims=True) / sizes.sum()
    return float(np.mean(np.sum(residuals**2, axis=1)) / max(len(sizes) - 1, 1))
