"""Put a remedy in the keywords of `analyze`, if it can run on this very survey."""

from dataclasses import dataclass, replace
from typing import Any

from fishlearn.analysis._groups import Groups
from fishlearn.analysis._methods import (
    Traits,
    bare_estimator,
    choose_estimator,
    is_hierarchical,
)
from fishlearn.analysis._options import DECLARED, Options
from fishlearn.base import as_estimator, as_keywords

_FOR_TWO_SAMPLES = ("spline", "logistic", "binned", "chapman", "darroch", "double-tag")
_BY_CURVES, _BLIND_TO_SIZE = ("spline", "logistic"), ("chapman", "zippin")
_NEED_WHOLE_HISTORIES = ("bayesian", "huggins", "hierarchical", "chao", "darroch")


@dataclass(frozen=True)
class Adviser:
    """The `Spelling` for the groups that have these traits and were fitted this way."""

    groups: Groups
    options: Options
    traits: Traits
    method: str
    formula: str | None

    def __call__(self, remedy: dict[str, Any]) -> str | None:
        options = self.options
        if not isinstance(options.method, str | None):
            # The user gave an estimator, and would change that.
            is_same = is_hierarchical(options.method) and is_hierarchical(
                remedy.get("method")
            )
            return None if is_same or not self._suits(remedy) else as_estimator(remedy)
        if remedy.keys() - DECLARED.keys():
            return None
        if is_hierarchical(self.method) and remedy.get("method") == "bayesian":
            remedy = remedy | {"method": self.method}  # it is that model already
        in_force = options.given() | {"method": self.method, "formula": self.formula}
        if all(in_force.get(name) == value for name, value in remedy.items()):
            return None
        if "method" in remedy or any(DECLARED[name].of_estimator for name in remedy):
            remedy = self._whole_model(remedy)
        return (
            as_keywords(remedy) if self._suits(remedy) and self._runs(remedy) else None
        )

    def _whole_model(self, remedy: dict[str, Any]) -> dict[str, Any]:
        """Return the remedy with its method, and with all that method's parameters.

        It then means the same whether it is added to the options or replaces them, and
        no later remedy can undo an earlier one.
        """
        remedy = {"method": self.method} | remedy
        changed = replace(self.options, method=remedy["method"])
        takes = bare_estimator(changed, self.traits).get_params(deep=False)
        return remedy | {
            name: value if name in takes else None
            for name, value in self.options.parameters.items()
            if name not in remedy
        }

    def _suits(self, remedy: dict[str, Any]) -> bool:
        """Return whether the group has the passes and the marks that a remedy needs."""
        method, traits = remedy.get("method", self.method), self.traits
        of_fish = traits.kind in ("histories", "lengths")
        needs_three = remedy.get("heterogeneity") or method in ("schnute", "chao")
        if needs_three and traits.n_passes < 3:
            return False
        if self.method in _BY_CURVES and method in _BLIND_TO_SIZE:
            return False  # their own checks would lead back to the curves
        if is_hierarchical(self.method) or method == self.method:
            return method == self.method  # another method would fit the sites apart
        if method == "hierarchical":
            return self._can_share()
        if traits.batch_marked and method in _NEED_WHOLE_HISTORIES:
            return False
        if method in _FOR_TWO_SAMPLES and of_fish:
            return traits.n_passes == 2 and traits.has_marks
        return True

    def _can_share(self) -> bool:
        """Return whether the sites could all go into one hierarchical model."""
        every = set(self.groups.traits)
        return (
            len(set(self.groups.visit)) > 1
            and (
                self.traits.kind in ("removal", "lengths") or not self.traits.has_marks
            )
            and self.traits.kind in ("removal", "histories", "lengths")
            and any(traits.n_passes > 1 for traits in every)
            and not any(traits.batch_marked for traits in every)
        )

    def _runs(self, remedy: dict[str, Any]) -> bool:
        try:
            changed = replace(self.options, **remedy)
            choose_estimator(changed, self.traits, self.groups.data.X.columns)
        except ValueError:
            return False
        return True
