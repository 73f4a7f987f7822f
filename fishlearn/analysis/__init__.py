"""From a survey to its results: choose the method, prepare, group, fit and check."""

from typing import TYPE_CHECKING

from fishlearn._utils._lazy import lazy_exports

if TYPE_CHECKING:
    from fishlearn.analysis._analyze import analyze as analyze
    from fishlearn.analysis._counts import describe_counts as describe_counts
    from fishlearn.analysis._estimate_by import estimate_by as estimate_by
    from fishlearn.analysis._folds import CaptureKFold as CaptureKFold
    from fishlearn.analysis._folds import expand_counts as expand_counts
    from fishlearn.analysis._options import DECLARED as DECLARED
    from fishlearn.analysis._options import DEFAULTS as DEFAULTS
    from fishlearn.analysis._options import METHOD as METHOD
    from fishlearn.analysis._options import READING as READING
    from fishlearn.analysis._options import TOTALS as TOTALS
    from fishlearn.analysis._options import Options as Options
    from fishlearn.analysis._options import flag_name as flag_name
    from fishlearn.analysis._pilot import read_pilot as read_pilot
    from fishlearn.analysis._reading import read_data as read_data
    from fishlearn.analysis._results import GroupDetails as GroupDetails
    from fishlearn.analysis._results import Results as Results
    from fishlearn.analysis._wording import count_labels as count_labels
    from fishlearn.analysis._wording import main_columns as main_columns
    from fishlearn.analysis._wording import name_group as name_group
    from fishlearn.analysis._wording import status_lines as status_lines

__getattr__ = lazy_exports(
    __name__,
    {
        "_analyze": ["analyze"],
        "_counts": ["describe_counts"],
        "_estimate_by": ["estimate_by"],
        "_folds": ["CaptureKFold", "expand_counts"],
        "_pilot": ["read_pilot"],
        "_reading": ["read_data"],
        "_options": "DECLARED DEFAULTS METHOD READING TOTALS Options flag_name".split(),
        "_results": ["GroupDetails", "Results"],
        "_wording": ["count_labels", "main_columns", "name_group", "status_lines"],
    },
)
