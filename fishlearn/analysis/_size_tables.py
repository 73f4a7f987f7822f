"""Length frequency and PSD, for each group or added over the sites."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fishlearn._core._types import Ints
from fishlearn._utils._groups import stack_groups
from fishlearn.analysis._fitted import FittedSurvey
from fishlearn.analysis._frame import Selection
from fishlearn.analysis._sums import Sums
from fishlearn.analysis._thresholds import Standard
from fishlearn.analysis._wording import name_group
from fishlearn.base import (
    DataError,
    Finding,
    Status,
    collect_warnings,
    final_estimator,
    warn,
)
from fishlearn.sizes import (
    SizeEstimator,
    SizeStructure,
    Thresholds,
    add_structures,
    bin_edges,
    class_totals,
    length_table,
    percent_bias,
    psd_table,
)

_INCHES = {"in": "inches"}


def group_lengths(
    fitted: FittedSurvey, group: int, width: float | None, edges: ArrayLike | None
) -> pd.DataFrame | None:
    """Return one group's length frequency, or None if its model has none."""
    level = fitted.options.level
    if "lower" in fitted.groups.data.X:
        return _bins_of_file(fitted, group)
    if (sizes := fitted.sizes_of(np.array([group]))) is not None:
        return length_table(sizes, width, edges, level, "auto", False)
    method = _outside_method(fitted, group, "length_frequency")
    return method and method(width=width, edges=edges, level=level)


def group_psd(
    fitted: FittedSurvey, group: int, standard: Standard | None
) -> pd.DataFrame | None:
    """Return one group's PSD, or None if it has no standard or no size structure."""
    if standard is None:
        return None
    level = fitted.options.level
    if (sizes := fitted.sizes_of(np.array([group]))) is not None:
        return psd_table(sizes, Thresholds(**standard.lengths), level).reset_index()
    method = _outside_method(fitted, group, "psd")
    return method and method(**standard.lengths, level=level).reset_index()


def _outside_method(fitted: FittedSurvey, group: int, name: str) -> Any:
    """Return a method of an estimator from outside the package, if it has it."""
    model = fitted.model_of(group)
    if (
        isinstance(model, SizeEstimator | None)
        or fitted.groups.traits[group].kind != "lengths"
    ):
        return None
    return getattr(model, name, None)


def _bins_of_file(fitted: FittedSurvey, group: int) -> pd.DataFrame | None:
    """Return the length frequency of a group whose rows in the file are length bins."""
    if (model := fitted.model_of(group)) is None:
        return None
    bins = fitted.X_of(group)
    parts = final_estimator(model).summary(fitted.options.level)
    if len(parts) != len(bins):
        return None
    names = ["handled", "abundance", "se", "low", "high"]
    table = bins[["lower", "upper"]].assign(
        **{name: parts[name].to_numpy() for name in names}
    )
    bias = percent_bias(table["handled"].to_numpy(), table["abundance"].to_numpy())
    return table.assign(percent_bias=bias).reset_index(drop=True)


def with_unit(warning: str, unit: str | None) -> str:
    """Reword an estimator's warning. It does not know the unit of the lengths."""
    known = f"which is {_INCHES.get(unit, unit)}" if unit else None
    return warning.replace("such as millimetres or inches", known) if known else warning


def stack_tables(
    sums: Sums, labels: pd.DataFrame, make: Callable[[int], pd.DataFrame | None]
) -> pd.DataFrame:
    """Return the table that `make` gives for each row of `labels`, after that row."""
    tables = {}
    for row in range(len(labels)):
        with collect_warnings() as warnings:
            table = make(row)
        if table is not None:
            tables[row] = table
        for warning in warnings:
            name = name_group(labels.iloc[row])
            message = with_unit(warning, sums.frame.survey.unit)
            warn(f"In {name}: {message}" if name else message)
    if not tables and not sums.frame.is_bad.all():
        warn(
            "No group has this table. It needs a `method` that uses the lengths of "
            "the fish, and for PSD a standard that fits them."
        )
    return stack_groups(labels.iloc[list(tables)], list(tables.values()))


def summed_lengths(
    sums: Sums, by: Sequence[str], width: float | None, edges: ArrayLike | None
) -> pd.DataFrame:
    """Return the length frequency of each species and each value of `by`."""
    labels, selections = sums.frame.select(by)
    X = sums.frame.groups.data.X
    if "lower" in X:
        edges = np.unique(X[["lower", "upper"]])
    elif width is None and edges is None:  # so that the sums can be set side by side
        width = np.diff(
            bin_edges(X["length"].dropna().to_numpy(np.float64), None, None)
        )[0]

    def make(row: int) -> pd.DataFrame | None:
        groups = selections[row].groups
        sizes, status = _added_sizes(sums, selections[row])
        if sizes is None:
            return None
        if len(groups) == 1:
            table = group_lengths(sums.fitted, groups[0], width, edges)
        else:
            table = length_table(sizes, width, edges, sums.level, "auto", True)
        return None if table is None else table.assign(**sums.columns(status, groups))

    return stack_tables(sums, labels, make)


def summed_psd(
    sums: Sums, by: Sequence[str], standards: list[Standard | None]
) -> pd.DataFrame:
    """Return the PSD of each species and each value of `by`."""
    labels, selections = sums.frame.select(by)

    def make(row: int) -> pd.DataFrame | None:
        groups = selections[row].groups
        of_groups = [standards[group] for group in groups.tolist()]
        sizes, status = _added_sizes(sums, selections[row])
        if sizes is None or not (standard := next(filter(None, of_groups), None)):
            return None
        if any(
            of_group is None or of_group.lengths != standard.lengths
            for of_group in of_groups
        ):
            raise DataError(
                f"The sites of {name_group(labels.iloc[row]) or 'this survey'} have "
                "different size standards, so they have no one PSD. Add them up by "
                "their habitat, or give `stock` and `quality`."
            )
        table = psd_table(
            sizes, Thresholds(**standard.lengths), sums.level, True
        ).reset_index()
        return table.assign(**sums.columns(status.plus(*standard.findings), groups))

    return stack_tables(sums, labels, make)


def _added_sizes(
    sums: Sums, selection: Selection
) -> tuple[SizeStructure | None, Status]:
    """Return a selection's size structure, if any group has one, and its status."""
    fitted, groups = sums.fitted, selection.groups
    fit_numbers = sums.abundance.estimate.fit[groups]
    parts, lacking = [], []
    for number in np.unique(fit_numbers):
        members, fit = groups[fit_numbers == number], fitted.fits[number]
        for together in [members] if fit.is_shared else members[:, None]:
            if (sizes := _sizes_or_bins(fitted, together)) is None:
                lacking += together.tolist()
            else:
                parts.append(sizes)
    if not parts:
        return None, Status()
    kept = np.setdiff1d(groups, lacking)
    total = sums.add(sums.abundance, kept)
    status = sums.status(
        selection, total if not lacking else sums.add(sums.abundance, groups)
    )
    if lacking:
        sentence = (
            f"It leaves out {len(lacking):,} group(s) with no lengths, such as "
            f"{sums.name(lacking[0])}."
        )
        status = status.plus(Finding.doubt("no_lengths", sentence))
    if len(kept) == 1:
        return parts[0], status
    added = add_structures(parts, total.value)
    if np.isnan(total.value):
        added = SizeStructure.unknown(added.lengths, added.handled)
    return added, status


def _sizes_or_bins(fitted: FittedSurvey, members: Ints) -> SizeStructure | None:
    if "lower" not in fitted.groups.data.X:
        return fitted.sizes_of(members)
    if (bins := _bins_of_file(fitted, members[0])) is None:
        return None
    handled, abundance, se = bins[["handled", "abundance", "se"]].to_numpy(np.float64).T
    return SizeStructure(
        lengths=bins[["lower", "upper"]].mean(axis=1).to_numpy(),
        handled=handled,
        abundance=abundance,
        missed_odds=abundance / np.maximum(handled, 1) - 1,
        covariance=lambda classes, n: np.diag(class_totals(classes, se**2, n)),
    )
