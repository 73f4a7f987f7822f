"""Turn a pilot survey into what a plan takes."""

from typing import Any

from fishlearn._utils._groups import split_groups
from fishlearn.analysis._fitting import Data, fit_clone
from fishlearn.analysis._methods import choose_estimator, method_name
from fishlearn.analysis._options import Options
from fishlearn.analysis._preparing import prepare
from fishlearn.base import Histories, SurveyKind
from fishlearn.counts import tally_recaptures, tally_removals
from fishlearn.io import Survey


def read_pilot(survey: Survey) -> tuple[SurveyKind, Any]:
    """Return the kind of pilot, and its tallies or its fitted selectivity curve."""
    if len(split_groups(survey.groups)[1]) > 1:
        raise ValueError(
            "The pilot must be one survey, but the file has several. Keep one species "
            "and site."
        )
    data = Data(survey.X, survey.y, survey.sample_weight)
    if data.y is None:
        return survey.kind, data.X
    estimator = choose_estimator(Options(), survey.kind, data)
    if method_name(estimator) == "spline":
        return "lengths", fit_clone(estimator, prepare(estimator, data, None).data)
    if method_name(estimator) == "chapman":
        return "recapture", tally_recaptures(Histories.parse(data.y, data.counts))[0]
    return "removal", tally_removals(data.y, data.counts)
