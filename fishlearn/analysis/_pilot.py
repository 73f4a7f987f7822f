"""Turn a pilot survey into what a plan takes."""

from typing import Any

from fishlearn.analysis._fitting import fit_clone
from fishlearn.analysis._groups import Groups
from fishlearn.analysis._methods import choose_estimator, method_name
from fishlearn.analysis._options import Options
from fishlearn.base import SurveyKind
from fishlearn.counts import tally_recaptures
from fishlearn.io import Survey


def read_pilot(survey: Survey) -> tuple[SurveyKind, Any]:
    """Return the kind of pilot, and its tallies or its fitted selectivity curve."""
    groups = Groups.of(survey, Options())
    if len(groups.labels) > 1:
        raise ValueError(
            "The pilot must be one survey, but the file has several. Keep one species "
            "and site."
        )
    if survey.y is None:
        return survey.kind, survey.X
    estimator = choose_estimator(Options(), groups.traits[0], survey.X.columns)
    if method_name(estimator) == "spline":
        return "lengths", fit_clone(estimator, groups.take(estimator, groups.rows[0]))
    if method_name(estimator) == "chapman":
        return "recapture", tally_recaptures(groups.histories[0])[0]
    return "removal", groups.catches[0]
