"""Rank Huggins models by AICc, and average them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import logsumexp
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from fishlearn._core._types import Floats, Ints
from fishlearn.base._errors import quietly
from fishlearn.base._length_classes import class_totals
from fishlearn.base._size_bootstrap import Replicates
from fishlearn.base._size_structure import SizeStructure
from fishlearn.base._statuses import Statuses
from fishlearn.base._validation import check_row_order
from fishlearn.huggins._estimator import HugginsLengthFreq
from fishlearn.huggins._resampling import Simulator
from fishlearn.huggins._stratified import StratifiedEstimator

# A model with less weight than this does not pass its doubts on to the average.
_MATTERS = 0.1


def average(values: Floats, se: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Over the first axis, with the standard error that counts their disagreement
    (Burnham and Anderson 2004)."""
    mean = weights @ values
    return mean, np.sqrt(weights @ (se**2 + (values - mean) ** 2))


class HugginsModelAverage(StratifiedEstimator):
    """Fit several formulas, rank them by AICc, and average their results.

    It has the methods of :class:`HugginsLengthFreq` for abundance, size structure and
    capture probability. Variances include the disagreement between the models. A model
    with no estimate in some stratum gets no weight, and the message says so.

    Parameters
    ----------
    formulas : list of str
    estimator : HugginsLengthFreq, optional
        Supplies the other parameters, such as strata and growth.

    Attributes
    ----------
    ranking_ : DataFrame
        A row for each formula, best first: ``edf``, ``log_likelihood``, ``aicc``,
        ``delta``, ``weight``, ``abundance``, ``se``, ``status`` and ``message``.
    models_ : dict
        The fitted model for each formula.
    abundance_, abundance_se_, status_, message_
        As in :class:`HugginsLengthFreq`.
    """

    def __init__(
        self,
        *,
        formulas: Sequence[str] = ("1", "length", "occasion", "occasion + length"),
        estimator: HugginsLengthFreq | None = None,
    ) -> None:
        self.formulas = formulas
        self.estimator = estimator

    def fit(
        self,
        X: ArrayLike | pd.DataFrame | None,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
    ) -> "HugginsModelAverage":
        """Fit every formula; see :meth:`HugginsLengthFreq.fit`."""
        if isinstance(self.formulas, str) or not 0 < len(set(self.formulas)) == len(
            self.formulas
        ):
            raise ValueError(
                f"formulas must be a list with no repeats; got {self.formulas!r}."
            )
        check_row_order(X=X, y=y, sample_weight=sample_weight)
        template = HugginsLengthFreq() if self.estimator is None else self.estimator
        with quietly():
            self.models_ = {
                formula: clone(template)
                .set_params(formula=formula)
                .fit(X, y, sample_weight)
                for formula in self.formulas
            }
        self.ranking_ = _rank(self.models_)
        weights = self.ranking_["weight"]
        used = weights[weights > 0] if weights.any() else weights[:1] + 1
        self._models = [self.models_[formula] for formula in used.index]
        self._weights = used.to_numpy()
        best = self._models[0]
        self._labels = best._labels
        self._stratum = best._stratum
        self._passes = best._passes
        for name in {"n_features_in_", "feature_names_in_"} & vars(best).keys():
            setattr(self, name, getattr(best, name))
        self._sizes = _mix([model._sizes for model in self._models], self._weights)
        self._statuses = self._judge() if weights.any() else best._statuses
        self._conclude()
        return self

    def _judge(self) -> Statuses:
        statuses = Statuses(len(self._labels))
        everywhere = np.ones(len(self._labels), bool)
        for model, weight in zip(self._models, self._weights, strict=True):
            own = model._statuses
            for message in (
                dict.fromkeys(own.message[own.code == "weak"])
                if weight >= min(_MATTERS, self._weights[0])
                else ()
            ):
                statuses.doubt(
                    own.message == message, f"With {model.formula_}: {message}"
                )
        best = self._models[0].aicc_
        for formula, model in self.models_.items():
            if np.isnan(model.abundance_):
                tell = statuses.doubt if model.aicc_ < best + 2 else statuses.note
                tell(
                    everywhere,
                    f"{formula} has no estimate ({model.status_}), and so no weight.",
                )
        return statuses

    def _lengths(self, X: Any) -> Floats:
        return self._models[0]._lengths(X)

    def _probability(
        self, X: Any, occasion: int | None, recapture: bool
    ) -> tuple[Floats, Floats]:
        each = np.array(
            [model._probability(X, occasion, recapture) for model in self._models]
        )
        return average(each[:, 0], each[:, 1], self._weights)

    def score(
        self,
        X: ArrayLike | pd.DataFrame | None,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
    ) -> float:
        """The log-probability per fish of the histories, under the mixed models."""
        check_is_fitted(self)
        fish = (
            len(np.asarray(y))
            if sample_weight is None
            else np.broadcast_to(sample_weight, len(np.asarray(y))).sum()
        )
        each = np.array([model.score(X, y, sample_weight) for model in self._models])
        return float(logsumexp(fish * each, b=self._weights) / fish)

    def _resampler(self, scheme: str) -> "_Mixture":
        return _Mixture(
            [model._resampler(scheme) for model in self._models], self._weights
        )


def _rank(models: dict[str, HugginsLengthFreq]) -> pd.DataFrame:
    rows = [
        [
            m.edf_,
            m.log_likelihood_,
            m.aicc_,
            m.abundance_,
            m.abundance_se_,
            m.status_,
            m.message_,
        ]
        for m in models.values()
    ]
    columns = ["edf", "log_likelihood", "aicc", "abundance", "se", "status", "message"]
    table = pd.DataFrame(rows, pd.Index(list(models), name="formula"), columns)
    usable = table["aicc"].where(table["abundance"].notna() & (table["aicc"] < np.inf))
    likelihood = np.exp((usable.min() - usable) / 2)
    table.insert(3, "delta", table["aicc"] - usable.min())
    table.insert(4, "weight", np.nan_to_num(likelihood / likelihood.sum()))
    return table.iloc[np.lexsort((table["aicc"], usable.isna()))]


def _mix(parts: list[SizeStructure], weights: Floats) -> SizeStructure:
    smoothed = [
        w * p.shortfall
        for w, p in zip(weights, parts, strict=True)
        if p.shortfall is not None
    ]
    corrected = any(part.uncorrected for part in parts)
    return replace(
        parts[0],
        uncorrected=_mix([part.uncorrected or part for part in parts], weights)
        if corrected
        else None,
        shortfall=np.sum(smoothed, axis=0) if smoothed else None,
        abundance=weights @ [part.abundance for part in parts],
        missed_odds=weights @ [part.missed_odds for part in parts],
        covariance=partial(_mixed_covariance, parts, weights),
    )


def _mixed_covariance(
    parts: list[SizeStructure], weights: Floats, classes: Ints, n: int
) -> Floats:
    each = np.array(
        [class_totals(classes, np.nan_to_num(part.abundance), n) for part in parts]
    )
    apart = each - weights @ each
    within = sum(
        w * part.covariance(classes, n) for w, part in zip(weights, parts, strict=True)
    )
    return within + (apart.T * weights) @ apart


@dataclass(frozen=True)
class _Mixture:
    """Each replicate comes from one of the models, in proportion to their weights."""

    parts: list[Simulator]
    weights: Floats

    @property
    def cell_of_length(self) -> Ints:
        return np.arange(len(self.set_aside))

    @property
    def set_aside(self) -> Floats:
        return self.parts[0].set_aside

    def capture_probability(self, lengths: Floats, occasion: int | None) -> Floats:
        return self.weights @ [
            part.capture_probability(lengths, occasion) for part in self.parts
        ]

    def replicate(self, seed: int, first: int, count: int) -> Replicates:
        # Multiples of the golden ratio spread evenly, however many replicates there
        # are.
        turns = (
            np.arange(first, first + count) * 0.6180339887498949 + seed / 2**64
        ) % 1
        chosen = [
            self.parts[k] for k in np.searchsorted(np.cumsum(self.weights)[:-1], turns)
        ]
        each = [part.replicate(seed, first + k, 1) for k, part in enumerate(chosen)]
        by_row = [
            (one.abundance[0] / part.fit.kinds.fish)[part.cell_of_length]
            * part.expansion.counts
            for one, part in zip(each, chosen, strict=True)
        ]
        return Replicates(
            np.array(by_row),
            lambda *at: np.vstack([one.capture_probability(*at) for one in each]),
        )
