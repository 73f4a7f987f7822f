"""Pool fish into kinds, and their histories into the likelihood's cells."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from fishlearn._core._types import Flags, Floats, Ints
from fishlearn.base._errors import DataError
from fishlearn.base._histories import REMOVED
from fishlearn.base._row_numbers import number_rows, one_of_each
from fishlearn.base._validation import check_lengths
from fishlearn.huggins._fish import Histories
from fishlearn.huggins._formula import Terms
from fishlearn.huggins._growth import Growth
from fishlearn.huggins._sparse import sum_rows


class Counts(NamedTuple):
    """By cell, by cell and by kind, on the last axis."""

    successes: Floats
    trials: Floats
    fish: Floats


@dataclass(frozen=True)
class Kinds:
    """Fish that are alike in stratum, passes, covariates and length."""

    of_row: Ints  # for the rows that count any fish
    fish: Floats
    stratum: Ints
    made: Flags
    covariates: dict[str, np.ndarray]
    first_length: Floats
    lengths: Floats  # by kind and pass
    # By kind, first capture or recapture, and pass:
    successes: Floats
    trials: Floats
    removed: Floats  # by stratum and pass, as a share of the catch

    @classmethod
    def of(
        cls,
        X: pd.DataFrame,
        length: Floats,
        histories: Histories,
        strata: tuple[Any, Ints],
        terms: Terms,
        growth: Growth | None,
    ) -> "Kinds":
        rows = np.flatnonzero(histories.counts > 0)
        if terms.length is not None:
            check_lengths(X[terms.length])
        covariates = {
            k: v[rows] for k, v in terms.covariates(X, histories.counts > 0).items()
        }
        length = length[rows]
        stratum = strata[1][rows]
        first = histories.first_pass[rows]
        made, counts = histories.made[rows], histories.counts[rows]
        growth = None if np.isnan(length).all() else growth
        keys = [stratum, length, *covariates.values(), *([first] if growth else [])]
        if not made.all():
            keys += list(np.packbits(made, axis=1).T)
        kind = number_rows(keys, len(rows))
        n_kinds, one = int(kind.max()) + 1, one_of_each(kind)

        caught, gone = histories.caught, histories.codes == REMOVED
        before = np.cumsum(caught, axis=1) > caught
        at_large = np.hstack([~before, before & (np.cumsum(gone, axis=1) <= gone)])
        shape = n_kinds, 2, made.shape[1]

        def tally(flags: Flags, groups: Ints) -> Floats:
            table = csr_array(flags.astype(np.float64))
            which = histories.which[rows]
            return sum_rows(table, which, counts, groups, groups.max() + 1)

        lost, catch = np.hsplit(tally(np.hstack([gone, caught]), stratum), 2)
        lengths = np.broadcast_to(length[one, None], made[one].shape)
        if growth:
            lengths = _grown(
                growth, length[one], first[one], made[one], strata[0], stratum[one]
            )
        return cls(
            kind,
            np.bincount(kind, counts),
            stratum[one],
            made[one],
            {name: values[one] for name, values in covariates.items()},
            length[one],
            lengths,
            tally(at_large & np.tile(caught, 2), kind).reshape(shape),
            tally(at_large, kind).reshape(shape) * made[one][:, None],
            lost / np.maximum(catch, 1),
        )


def _grown(
    growth: Growth, length: Floats, first: Ints, made: Flags, labels: Any, stratum: Ints
) -> Floats:
    if length.min() <= 0:
        raise DataError(
            f"A length is {length.min():g}, but growth needs lengths as they were "
            "measured. Use no scaler: the fit scales them itself."
        )
    lengths = np.empty(made.shape)
    for k in np.unique(stratum):
        these = stratum == k
        lengths[these] = growth._on_passes(
            length[these], first[these], made[these].any(axis=0), labels[k]
        )
    return lengths


@dataclass(frozen=True)
class Cells:
    """In the kernels' order: by kind, then first captures before recaptures."""

    kinds: Kinds
    kind: Ints
    recapture: Flags
    occasion: Ints

    @classmethod
    def of(cls, kinds: Kinds, *, every: bool) -> "Cells":
        """With `every`, also the recaptures that no fish had the chance of."""
        later = kinds.made & (np.cumsum(kinds.made, axis=1) > 1)
        wanted = np.stack(
            [kinds.made, later if every else kinds.trials[:, 1] > 0], axis=1
        )
        kind, recapture, occasion = np.nonzero(wanted)
        return cls(kinds, kind, recapture == 1, occasion)

    @cached_property
    def starts(self) -> tuple[Ints, Ints]:
        """Of each kind, and of its recaptures."""
        start = np.append(0, np.cumsum(np.bincount(self.kind))).astype(np.intc)
        return start, (start[:-1] + self.kinds.made.sum(axis=1)).astype(np.intc)

    @cached_property
    def counts(self) -> Counts:
        at = self.kind, self.recapture.astype(np.intp), self.occasion
        return Counts(self.kinds.successes[at], self.kinds.trials[at], self.kinds.fish)

    def design(self, terms: Terms) -> csr_array:
        covariates = {name: v[self.kind] for name, v in self.kinds.covariates.items()}
        lengths = self.kinds.lengths[self.kind, self.occasion]
        return terms.design(covariates, lengths, self.occasion, self.recapture)

    def by_pass(self, values: Floats) -> Floats:
        """The first-capture cells' values, by kind and pass; 0 for a pass not made."""
        table = np.zeros(self.kinds.made.shape)
        table[self.kinds.made] = values[~self.recapture]
        return table

    def given_capture(self, p: Floats) -> Floats:
        """Each cell's probability for a fish that is caught sooner or later."""
        hazard = self.by_pass(-np.log1p(-np.minimum(p, 1 - 1e-16)))
        from_now = -np.expm1(-np.cumsum(hazard[:, ::-1], axis=1)[:, ::-1])
        given = p.copy()
        given[~self.recapture] = (
            -np.expm1(-hazard[self.kinds.made]) / from_now[self.kinds.made]
        )
        return given
