"""Capture probability from a Huggins fit, averaged over passes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.special import expit

from fishlearn._core._types import Flags, Floats
from fishlearn.base._row_numbers import number_rows
from fishlearn.base._validation import check_whole
from fishlearn.huggins._fit import Fit

_MOST_TYPICAL = 40


def on_passes(
    fit: Fit,
    covariates: dict[str, np.ndarray],
    lengths: Floats,
    made: Flags,
    occasion: Any,
    recapture: bool = False,
) -> tuple[csr_array, csr_array]:
    """The scaled design of some fish on their passes, and the matrix that averages
    over those. A fish has no cell if its stratum lacked the occasion."""
    if occasion is not None:
        made = made & (
            np.arange(1, made.shape[1] + 1)
            == check_whole(occasion, "occasion", 1, made.shape[1])
        )
    if not made.any():
        raise ValueError(f"Pass {occasion} was not made for these fish.")
    fish, passes = np.nonzero(made)
    covariates = {name: values[fish] for name, values in covariates.items()}
    design = fit.terms.design(
        covariates, lengths[fish], passes, np.full(len(fish), recapture)
    )
    mean = csr_array(
        (1 / made.sum(axis=1)[fish], (fish, np.arange(len(fish)))),
        shape=(len(made), len(fish)),
    )
    return design @ fit.transform, mean


def mean_probability(
    fit: Fit, design: csr_array, mean: csr_array
) -> tuple[Floats, Floats]:
    """With its standard error; NaN for a fish with no cell."""
    p = expit(design @ fit.peak.coef)
    gradient = (mean * (p * (1 - p))) @ design
    variance = (gradient * (gradient @ fit.covariance)).sum(axis=1)
    known = np.where(np.diff(mean.indptr) > 0, 1, np.nan)
    return known * (mean @ p), known * np.sqrt(np.maximum(variance, 0))


@dataclass(frozen=True)
class TypicalFish:
    """The survey's mix of strata and covariates, for a curve against length alone."""

    fit: Fit
    kinds: np.ndarray
    share: Floats

    @classmethod
    def of(cls, fit: Fit) -> "TypicalFish":
        kinds = fit.kinds
        mix = number_rows([kinds.stratum, *kinds.covariates.values()], len(kinds.fish))
        _, one = np.unique(mix, return_index=True)
        fish: Floats = np.bincount(mix, kinds.fish)
        if len(one) > _MOST_TYPICAL:
            order = np.lexsort(
                [*(v[one] for v in kinds.covariates.values()), kinds.stratum[one]]
            )
            marks = (np.arange(_MOST_TYPICAL) + 0.5) / _MOST_TYPICAL * fish.sum()
            one = one[order][np.searchsorted(np.cumsum(fish[order]), marks)]
            fish = np.ones(_MOST_TYPICAL)
        return cls(fit, one, fish / fish.sum())

    def cells(
        self, lengths: Floats, occasion: int | None
    ) -> tuple[csr_array, csr_array]:
        kinds, rows = self.fit.kinds, np.tile(self.kinds, len(lengths))
        covariates = {name: values[rows] for name, values in kinds.covariates.items()}
        design, mean = on_passes(
            self.fit,
            covariates,
            lengths.repeat(len(self.kinds)),
            kinds.made[rows],
            occasion,
        )
        share = self.share * (np.diff(mean.indptr)[: len(self.kinds)] > 0)
        starts = np.arange(len(lengths) + 1) * len(share)
        mix = csr_array(
            (np.tile(share / share.sum(), len(lengths)), np.arange(len(rows)), starts)
        )
        return design, mix @ mean

    def probability(
        self, coef: Floats, lengths: Floats, occasion: int | None
    ) -> Floats:
        """For each row of coefficients."""
        design, mean = self.cells(lengths, occasion)
        return (mean @ expit(design @ coef.T)).T
