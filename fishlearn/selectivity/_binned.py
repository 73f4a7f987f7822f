"""Abundance and size structure from Chapman's estimator in length groups."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from fishlearn._core._types import Floats
from fishlearn.base import _intervals
from fishlearn.base._chapman import chapman, chapman_variance, profile_limits
from fishlearn.base._errors import DataError, Status, warn
from fishlearn.base._estimator import common_columns
from fishlearn.base._length_classes import MAX_BINS, classify
from fishlearn.base._size_structure import SizeStructure
from fishlearn.base._validation import (
    check_choice,
    check_edges,
    check_level,
    check_row_order,
    check_whole,
)
from fishlearn.selectivity._adequacy import ADEQUATE_RECAPTURES, missing_counts
from fishlearn.selectivity._length_groups import GroupResampler, LengthGroups
from fishlearn.selectivity._survey import Survey, tally
from fishlearn.selectivity._two_sample import (
    TwoSampleEstimator,
    histories_log_likelihood,
    marks_log_likelihood,
)

_INTERVALS = ("auto", "lognormal", "wald")


class BinnedSelectivity(TwoSampleEstimator):
    """Two-sample mark-recapture with capture probability constant in length groups.

    This is the usual remedy for size selection: Chapman's estimator in each group, and
    their sum. Selection within a group still biases it low.

    Parameters
    ----------
    n_bins : int, default=4
        Groups with about equal numbers of fish. There are fewer if many fish share a
        length.
    edges : array-like, optional
        All the edges of the groups, in place of `n_bins`. They must take in every fish,
        and may be infinite. A fish on an edge is in the group above.

    Attributes
    ----------
    abundance_, abundance_se_ : float
        Summed over the groups; NaN if no fish at all was recaptured.
    edges_ : ndarray of shape (n_groups + 1,)
    status_, message_ : str
        For the total. :meth:`summary` has each group's.

    Examples
    --------
    >>> model = BinnedSelectivity(n_bins=1).fit(
    ...     [[200], [200], [200]], ["10", "01", "11"], sample_weight=[220, 287, 198]
    ... )
    >>> round(model.abundance_, 1)
    1022.3
    """

    def __init__(self, *, n_bins: int = 4, edges: ArrayLike | None = None) -> None:
        self.n_bins = n_bins
        self.edges = edges

    def fit(
        self,
        X: ArrayLike | pd.DataFrame,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
    ) -> "BinnedSelectivity":
        """Estimate selectivity and abundance; see :meth:`SplineSelectivity.fit`."""
        n_bins = check_whole(self.n_bins, "n_bins", 1, MAX_BINS)
        edges = None if self.edges is None else check_edges(self.edges)
        check_row_order(X=X, y=y, sample_weight=sample_weight)
        survey = tally(self._read_lengths(X, reset=True), y, sample_weight)
        if edges is None:
            groups = _equal_groups(survey, n_bins)
        else:
            groups = _given_groups(survey, edges)
        self._survey, self._groups, self.edges_ = survey, groups, groups.edges

        self._abundance = chapman(*groups.counts[:3]) + groups.totals(survey.removed)
        self._se = np.sqrt(chapman_variance(*groups.counts[:3]))
        if failure := missing_counts(survey.counts, needs_recaptures=True):
            self._abundance[:] = self._se[:] = np.nan
            self._sizes = SizeStructure.unknown(survey.lengths, survey.handled)
            self._statuses = [failure] * len(self._se)
        else:
            self._sizes = groups.sizes()
            self._statuses = _judge_groups(groups)
        self.status_, self.message_ = failure or self._judge_total(n_bins)
        self.abundance_ = float(self._abundance.sum())
        self.abundance_se_ = float(np.linalg.norm(self._se))
        if failure:
            warn(failure.message)
        return self

    def _judge_total(self, n_bins: int) -> Status:
        doubts = [status.message for status in self._statuses if status.code != "ok"]
        notes = []
        if self.edges is None and len(self._statuses) < n_bins:
            notes.append(f"The lengths allow only {len(self._statuses)} group(s).")
        return Status.from_doubts(doubts, notes)

    def _resampler(self, scheme: str) -> GroupResampler:
        return GroupResampler(self._groups, scheme)

    def _log_likelihood(self, held_out: Survey) -> tuple[float, float]:
        p1, p2 = self._groups.probabilities(self._groups.counts, held_out.lengths)
        if self._survey.batch_marked or held_out.batch_marked:
            return marks_log_likelihood(held_out.counts, p1)
        return histories_log_likelihood(held_out, p1, p2)

    def _group_limits(self, level: float) -> tuple[Floats, Floats]:
        counts = self._groups.counts
        handled = self._groups.totals(self._survey.handled)
        # Growth across an edge can leave a group more recaptures than marks.
        marked = np.maximum(counts.marked, counts.recaptured)
        table = np.column_stack([marked, counts.caught, counts.recaptured])
        limits = np.array(profile_limits(table[:, None], level))
        limits[:, counts.different == 0] = 0
        limits += self._groups.totals(self._survey.removed)
        return handled, _intervals.reaching(limits, self._abundance, handled)

    def confidence_interval(
        self, level: float = 0.95, method: str = "auto"
    ) -> tuple[float, float]:
        """Confidence limits for total abundance.

        Parameters
        ----------
        level : float, default=0.95
        method : {"auto", "lognormal", "wald"}, default="auto"
            ``"auto"`` combines the groups' profile intervals, so a group with no
            recaptures makes it unbounded. ``"lognormal"`` is on the fish never caught.
            ``"wald"`` is Anderson's.
        """
        check_is_fitted(self)
        level = check_level(level)
        check_choice(method, "method", _INTERVALS)
        total, se = self.abundance_, self.abundance_se_
        if method == "wald":
            low, high = _intervals.wald(total, se, level)
            return float(low), float(high)
        handled, limits = self._group_limits(level)
        if method == "lognormal":
            low, high = _intervals.lognormal(handled.sum(), total, se, level)
        elif len(handled) == 1 and not np.isnan(total):
            low, high = limits[:, 0]
        else:
            limits = np.array(
                _intervals.of_sum(handled, self._abundance, limits, se, level)
            )
            low, high = np.maximum(limits, handled.sum())
        return float(low), float(high)

    def summary(self, level: float = 0.95, method: str = "auto") -> pd.DataFrame:
        """The estimate, its interval and its status, a row for each length group."""
        check_is_fitted(self)
        handled, (low, high) = self._group_limits(check_level(level))
        if check_choice(method, "method", _INTERVALS) == "wald":
            low, high = _intervals.wald(self._abundance, self._se, level)
        elif method == "lognormal":
            low, high = _intervals.lognormal(handled, self._abundance, self._se, level)
        counts = self._groups.counts
        return pd.DataFrame(
            common_columns(handled, self._abundance, self._se, (low, high))
            | {
                "status": [status.code for status in self._statuses],
                "message": [status.message for status in self._statuses],
                "lower": self.edges_[:-1],
                "upper": self.edges_[1:],
                "marked": counts.marked.astype(np.int64),
                "caught": counts.caught.astype(np.int64),
                "recaptured": counts.recaptured.astype(np.int64),
            }
        )


def _equal_groups(survey: Survey, n_bins: int) -> LengthGroups:
    """Each length goes to the quantile that its middle fish is in."""
    lengths, fish = survey.lengths, survey.handled
    quantile = np.floor((2 * np.cumsum(fish) - fish) * n_bins / (2 * fish.sum()))
    steps = np.diff(np.minimum(quantile, n_bins - 1)) > 0
    between = (lengths[:-1] + lengths[1:])[steps] / 2
    edges = np.concatenate([lengths[:1], between, lengths[-1:]])
    return LengthGroups(survey, edges, np.append(0, np.cumsum(steps)))


def _given_groups(survey: Survey, edges: Floats) -> LengthGroups:
    group = classify(survey.lengths, edges)
    if np.any(group < 0):
        raise DataError(
            f"A fish of length {survey.lengths[group < 0][0]:g} lies outside the "
            f"edges, which run from {edges[0]:g} to {edges[-1]:g}. Widen them (they "
            "may be infinite), or leave out the fish beyond them."
        )
    return LengthGroups(survey, edges, group)


def _judge_groups(groups: LengthGroups) -> list[Status]:
    statuses = []
    for lower, upper, marked, caught, recaptured in zip(
        groups.edges[:-1], groups.edges[1:], *groups.counts[:3], strict=True
    ):
        where, doubts = f"from length {lower:g} to {upper:g}", []
        if recaptured > marked:
            doubts.append(
                f"More fish were recaptured than marked {where}: they grew or were "
                "measured across an edge. Move the edges."
            )
        elif recaptured < ADEQUATE_RECAPTURES and marked + caught > 0:
            doubts.append(
                f"Only {recaptured:.0f} fish were recaptured {where}; an adequate "
                f"group has at least {ADEQUATE_RECAPTURES}. Use fewer groups."
            )
        statuses.append(Status.from_doubts(doubts))
    return statuses
