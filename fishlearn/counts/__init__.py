"""Estimators for tallies, and Seber and Le Cren's (1967) formulas.

The formulas, in `__all__`, are public here. The estimators are public in `fishlearn`.
"""

from fishlearn.counts._from_histories import tally_removals
from fishlearn.counts.depletion._estimators import (
    DeLuryDepletion,
    GouldPollockDepletion,
    LeslieDepletion,
)
from fishlearn.counts.recapture._adequacy import (
    ADEQUATE_RECAPTURES,
    FEW_RECAPTURES,
    TOO_FEW_RECAPTURES,
    recapture_check,
    removed_at_marking,
)
from fishlearn.counts.recapture._chapman import tally_recaptures
from fishlearn.counts.recapture._departures import (
    ASSUMPTIONS,
    HETEROGENEITY,
    RESPONSE,
    TURNOVER,
    Departures,
    Design,
    Fish,
    fewer_samples,
    find_departures,
)
from fishlearn.counts.recapture._estimators import ChapmanEstimator, SchnabelEstimator
from fishlearn.counts.recapture._formulas import (
    FORMS,
    chapman,
    chapman_variance,
    history_chances,
)
from fishlearn.counts.recapture._limits import profile_limits
from fishlearn.counts.recapture._size_tests import (
    SampleLengths,
)
from fishlearn.counts.recapture._unread_tags import (
    Captures,
    credit_unread_tags,
    too_many_untagged,
)
from fishlearn.counts.recapture.darroch._estimator import DarrochEstimator
from fishlearn.counts.recapture.darroch._fit import DarrochFit
from fishlearn.counts.recapture.darroch._table import (
    MAX_STRATA,
    pooling_checks,
    proportions_check,
    tally_strata,
)
from fishlearn.counts.recapture.frequencies._estimators import (
    ChaoEstimator,
    JackknifeEstimator,
)
from fishlearn.counts.recapture.frequencies._fit import chao_lower_bound
from fishlearn.counts.recapture.tag_loss._counts import TagCounts, tally_tags
from fishlearn.counts.recapture.tag_loss._double import DoubleTagFit, tag_loss_check
from fishlearn.counts.recapture.tag_loss._estimator import DoubleTagEstimator
from fishlearn.counts.removal._estimators import (
    CarleStrubRemoval,
    SchnuteRemoval,
    ZippinRemoval,
)
from fishlearn.counts.removal._formulas import (
    abundance_variance,
    caught_at_all,
    conditional_bias,
)
from fishlearn.counts.removal._known_size import (
    Theta,
    constant_capture_test,
    estimate_theta,
    single_catch,
)
from fishlearn.counts.removal._missing_pass import (
    LIKELY_CATCH,
    SURE_CATCH,
    expected_next_catch,
)
from fishlearn.counts.removal._survival import equal_capture_test, survival
from fishlearn.counts.removal._two_catch import marking_with_removal, two_catch
from fishlearn.counts.removal.hierarchical._estimator import HierarchicalRemoval

__all__ = [
    "Theta",
    "constant_capture_test",
    "equal_capture_test",
    "estimate_theta",
    "marking_with_removal",
    "single_catch",
    "survival",
    "two_catch",
]
