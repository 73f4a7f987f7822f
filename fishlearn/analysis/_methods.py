"""Choose the estimator that suits a group."""

from collections.abc import Collection
from functools import cache
from importlib import import_module
from typing import Any, NamedTuple, get_args

from sklearn.base import BaseEstimator, clone

from fishlearn._registry import METHODS
from fishlearn._utils._parameters import check_choice
from fishlearn.analysis._options import DECLARED, Options
from fishlearn.base import (
    MARKING_STRATUM,
    TAGS_GIVEN,
    AbundanceEstimator,
    DataError,
    SurveyKind,
    final_estimator,
)
from fishlearn.counts import HierarchicalRemoval
from fishlearn.sizes import check_length_range

_ROLE_OF = {
    MARKING_STRATUM: ("the area or period of each capture", "stratum"),
    TAGS_GIVEN: ("a second tag or a fin clip", "second_tag"),
}


class Traits(NamedTuple):
    """All that the choice of a method depends on in one group."""

    kind: SurveyKind
    n_passes: int = 0  # of single fish, or of a removal
    has_marks: bool = False  # whether any single fish was released before the last pass
    batch_marked: bool = False


@cache
def estimator_class(method: str) -> type[AbundanceEstimator]:
    return getattr(import_module("fishlearn"), METHODS[method])


def named_estimator(method: str) -> AbundanceEstimator:
    """Return a new estimator for a name in the registry."""
    estimator = estimator_class(method)()
    if estimator.method_name != method:
        estimator.set_params(method=method)
    return estimator


def method_name(model: BaseEstimator) -> str:
    """Return the name that an estimator declares, or else that of its class."""
    final = final_estimator(model)
    return getattr(final, "method_name", type(final).__name__)


def kinds_taken(model: BaseEstimator) -> Collection[SurveyKind]:
    """Return the kinds of survey that an estimator takes; all, if it does not say."""
    return getattr(final_estimator(model), "takes", get_args(SurveyKind))


def check_method(method: Any) -> None:
    """Check that `method` is None, a name, or something that estimates abundance."""
    if isinstance(method, str):
        check_choice(method.lower(), "`method`", METHODS)
    if isinstance(method, str | None):
        return
    if isinstance(method, type) or not hasattr(final_estimator(method), "summary"):
        raise TypeError(
            "method must be a name, an estimator of abundance such as ZippinRemoval(), "
            f"or a pipeline or search that ends in one; got {method!r}."
        )
    if getattr(method, "refit", True) is False:
        raise ValueError("A search needs refit=True to give an estimate.")


def is_hierarchical(method: str | BaseEstimator | None) -> bool:
    if isinstance(method, str | None):
        return str(method).lower() == HierarchicalRemoval.method_name
    return isinstance(final_estimator(method), HierarchicalRemoval)


def bare_estimator(options: Options, traits: Traits) -> BaseEstimator:
    """Return the estimator that was asked for, or the default, before any options."""
    method = options.method
    if method is None:
        method = _default_method(traits, options)
    if not isinstance(method, str):
        return clone(method)
    if is_hierarchical(method) and traits.kind == "lengths":
        method = "bayesian"  # with the sites as strata
    return named_estimator(method.lower())


def uses_lengths(options: Options) -> bool:
    """Return whether the method for measured fish would use their lengths."""
    return "lengths" in kinds_taken(bare_estimator(options, Traits("lengths")))


def choose_estimator(
    options: Options, traits: Traits, columns: Collection[str]
) -> BaseEstimator:
    """Return the unfitted estimator for a group, whose X has these columns."""
    estimator = bare_estimator(options, traits)
    _check_takes(estimator, traits.kind)
    final, parameters = final_estimator(estimator), options.parameters
    needed = getattr(final, "capture_columns", ())
    for column, (what, role) in _ROLE_OF.items():
        is_of_fish = traits.kind in ("histories", "lengths")
        if is_of_fish and column in needed and column not in columns:
            raise DataError(
                f"The {method_name(estimator)} method needs two samples with a row for "
                f"each capture, and {what}. Name its column with "
                f"columns={{{role!r}: 'NAME'}}."
            )
    known = final.get_params(deep=False)
    if unknown := sorted(parameters.keys() - known.keys()):
        raise ValueError(
            f"The {method_name(estimator)} method takes no `{unknown[0]}`. Leave that "
            "out, or choose another `method`."
        )
    if options.length_range and "length_range" in known and final is estimator:
        ranges = map(check_length_range, (options.length_range, known["length_range"]))
        lows, highs = zip(*ranges, strict=True)
        parameters["length_range"] = max(lows), min(highs)
    if traits.kind == "histories" and known.get("length") == "length":
        parameters["length"] = None  # or it would take a covariate for the length
    final.set_params(**parameters)
    return estimator


def _methods_for(kind: SurveyKind) -> list[str]:
    return [name for name in METHODS if kind in estimator_class(name).takes]


def _default_method(traits: Traits, options: Options) -> str:
    kind, n_passes, has_marks, _ = traits
    if kind not in ("histories", "lengths"):
        return _methods_for(kind)[0]
    for name in options.given(lambda option: option.implies):
        return DECLARED[name].implies
    if n_passes == 2 and has_marks:
        return "spline" if kind == "lengths" else "chapman"
    if options.heterogeneity:
        has_prior = options.heterogeneity == "normal"
        has_prior &= kind == "lengths" or not has_marks
        return "bayesian" if has_prior and options.smoothing is None else "huggins"
    if kind == "lengths":
        return "bayesian" if options.smoothing is None else "huggins"
    return "huggins" if has_marks else "zippin"


def _check_takes(estimator: BaseEstimator, kind: SurveyKind) -> None:
    taken = kinds_taken(estimator)
    if kind in taken or (kind == "lengths" and "histories" in taken):
        return
    if kind == "histories" and "lengths" in taken:
        raise DataError(
            f"The {method_name(estimator)} method needs lengths. Name their column "
            "with columns={'length': 'NAME'}."
        )
    raise ValueError(
        "For this layout, `method` must be one of "
        f"{', '.join(map(repr, _methods_for(kind)))}; got {method_name(estimator)!r}."
    )
