"""The contract that every estimator keeps. None of these names is public here."""

from fishlearn.base._capture_columns import (
    BOTH_TAGS,
    CAPTURE_COLUMNS,
    EITHER_TAG,
    FIRST_TAG,
    MARKING_STRATUM,
    NEITHER_TAG,
    RECAPTURE_LENGTH,
    RECAPTURE_STRATUM,
    SECOND_TAG,
    TAGS_GIVEN,
    TAGS_KEPT,
)
from fishlearn.base._checks import (
    CHECK_RESAMPLES,
    CHECK_SEED,
    SIGNIFICANCE,
    UPPER_LIMIT,
    Check,
    check_table,
    matters,
    site_check_table,
    spell_advice,
    unless_failed,
    upper_limit_check,
)
from fishlearn.base._description import CLOSED, EQUAL_CATCHABILITY, MARKS_KEPT
from fishlearn.base._errors import DataError, EstimationWarning, collect_warnings, warn
from fishlearn.base._estimator import (
    AbundanceEstimator,
    RandomState,
    Resamples,
    SurveyKind,
    add_findings,
    common_columns,
    statuses_of,
    total_summary,
)
from fishlearn.base._findings import (
    Finding,
    Remedy,
    Severity,
    Spelling,
    as_estimator,
    as_keywords,
    bad_data_error,
    finding_in,
)
from fishlearn.base._histories import Histories, TwoSamples
from fishlearn.base._history_codes import (
    MAX_PASSES,
    MISSED,
    NOT_MADE,
    RELEASED,
    REMOVED,
    UNKNOWN,
    batch_histories,
    check_histories,
    find_fault,
    spell,
)
from fishlearn.base._pass_names import pass_number
from fishlearn.base._pipelines import final_estimator
from fishlearn.base._scores import FOLD_ADVICE, mean_score
from fishlearn.base._smoothing import SMOOTHING_FLOOR, check_smoothing
from fishlearn.base._sources import Source
from fishlearn.base._statuses import (
    WIDE_INTERVAL,
    Status,
    Statuses,
    status_of_sum,
    width_findings,
)
from fishlearn.base._validation import (
    MAX_COUNT,
    as_numbers,
    check_counts,
    check_edges,
    check_is_table,
    check_length_comes_first,
    check_lengths,
    check_row_order,
    check_same_rows,
    check_sample_weight,
    length_column,
    name_first,
    name_row,
    record_columns,
)
