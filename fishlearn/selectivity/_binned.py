"""Abundance and size structure from Chapman's estimator in length groups."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from fishlearn._core._types import Floats
from fishlearn._utils._parameters import check_choice, check_level, check_whole
from fishlearn.base import (
    CLOSED,
    MARKS_KEPT,
    Check,
    Source,
    check_edges,
    common_columns,
    unless_failed,
)
from fishlearn.selectivity._binned_result import BinnedResult, estimate_in_groups
from fishlearn.selectivity._checks import check_recaptures
from fishlearn.selectivity._length_groups import equal_groups, given_groups
from fishlearn.selectivity._scoring import score_fish
from fishlearn.selectivity._tally import read_tally, validate_lengths
from fishlearn.sizes import MAX_BINS, SizeEstimator

_INTERVALS = ("auto", "lognormal", "wald")


class BinnedSelectivity(SizeEstimator):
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

    See Also
    --------
    SplineSelectivity : The default, which needs no length groups.
    ChapmanEstimator : The same from tallies.

    References
    ----------
    Chapman, D. G. 1951. Some properties of the hypergeometric distribution with
    applications to zoological censuses. University of California Publications in
    Statistics 1:131-160.

    Anderson, C. S. 1995. Measuring and correcting for size selection in electrofishing
    mark-recapture experiments. Transactions of the American Fisheries Society
    124:663-676.

    Examples
    --------
    >>> model = BinnedSelectivity(n_bins=1).fit(
    ...     [[200], [200], [200]], ["10", "01", "11"], sample_weight=[220, 287, 198]
    ... )
    >>> round(model.abundance_, 1)
    1022.3
    """

    method_name = "binned"
    takes = ("lengths",)
    assumptions = (
        CLOSED,
        MARKS_KEPT,
        "Fish in one length group were equally easy to catch.",
    )
    sources = (Source.ANDERSON, Source.CHAPMAN)
    result_: BinnedResult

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
        tally = read_tally(self, X, y, sample_weight)
        if edges is None:
            result = estimate_in_groups(equal_groups(tally, n_bins), n_bins)
        else:
            result = estimate_in_groups(given_groups(tally, edges), len(edges) - 1)
        self.result_, self.edges_ = result, result.groups.edges
        se = float(np.linalg.norm(result.se))
        self._set_estimate(result.abundance.sum(), se, result.status)
        return self

    def predict(
        self, X: ArrayLike | pd.DataFrame, occasion: int | None = None
    ) -> Floats:
        """Return capture probability; see :meth:`SplineSelectivity.predict`."""
        check_is_fitted(self)
        groups, lengths = self.result_.groups, validate_lengths(self, X, fitting=False)
        return groups.capture_probability(groups.counts, lengths, occasion)

    def score(
        self,
        X: ArrayLike | pd.DataFrame,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
    ) -> float:
        """Return the mean log-probability; see :meth:`SplineSelectivity.score`."""
        check_is_fitted(self)
        groups = self.result_.groups
        held_out = read_tally(self, X, y, sample_weight, fitting=False)
        p1, p2 = groups.probabilities(groups.counts, held_out.lengths)
        return score_fish(groups.tally, held_out, p1, p2)

    def confidence_interval(
        self, level: float = 0.95, method: str = "auto"
    ) -> tuple[float, float]:
        """Return confidence limits for total abundance.

        Parameters
        ----------
        level : float, default=0.95
        method : {"auto", "lognormal", "wald"}, default="auto"
            ``"auto"`` combines the groups' profile intervals, so a group with no
            recaptures makes it unbounded. ``"lognormal"`` is on the fish never caught.
            ``"wald"`` is Anderson's.
        """
        check_is_fitted(self)
        level, method = check_level(level), check_choice(method, "method", _INTERVALS)
        low, high = self.result_.limits(level, method)
        return float(low), float(high)

    def summary(self, level: float = 0.95, method: str = "auto") -> pd.DataFrame:
        """Return the estimate, its interval and its status, a row for each group."""
        check_is_fitted(self)
        level, method = check_level(level), check_choice(method, "method", _INTERVALS)
        result, counts = self.result_, self.result_.groups.counts
        limits = result.group_limits(level, method)
        return pd.DataFrame(
            common_columns(result.handled, result.abundance, result.se, limits)
            | self._row_statuses().columns()
            | {
                "lower": self.edges_[:-1],
                "upper": self.edges_[1:],
                "marked": counts.marked.astype(np.int64),
                "caught": counts.caught.astype(np.int64),
                "recaptured": counts.recaptured.astype(np.int64),
            }
        )

    def describe_method(self) -> str:
        """Return a paragraph on the fitted method and its default interval."""
        check_is_fitted(self)
        if len(self.result_.statuses) == 1:
            return (
                "Chapman's estimator was applied to all the fish as one length group "
                "(Chapman 1951; see Anderson 1995). The interval is from the profile "
                "likelihood, widened if need be to include the estimate."
            )
        return (
            "Chapman's estimator was applied in length groups and summed (Chapman "
            "1951; see Anderson 1995). The interval combines the groups' profile "
            "likelihood intervals, and is widened to the lognormal one on the fish "
            "never caught where that is wider."
        )

    def _method_checks(self) -> list[Check]:
        counts = self.result_.groups.counts
        fewest = min(counts.recaptured[counts.distinct > 0], default=np.nan)
        remark = "Chapman's estimate from so few tends to be too low."
        is_grouped = len(counts.recaptured) > 1
        if is_grouped:
            remark += " With fewer groups, each would have more recaptures."
        enough = check_recaptures(float(fewest), self.result_.status, remark)
        by_size = self.result_.sample_lengths.checks(allows_for_size=is_grouped)
        checks = [enough, *by_size]
        return unless_failed(checks, failed=self.result_.status.failed)
