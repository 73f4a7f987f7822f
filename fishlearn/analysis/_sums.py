"""Add up the groups of a survey. Every total, trend and comparison starts here."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fishlearn._core._types import Floats, Ints
from fishlearn._utils._groups import stack_groups
from fishlearn.analysis._fitted import FittedSurvey
from fishlearn.analysis._frame import Frame, Selection
from fishlearn.analysis._wording import name_group
from fishlearn.base import (
    Finding,
    Remedy,
    Severity,
    Status,
    Statuses,
    final_estimator,
    status_of_sum,
    statuses_of,
    width_findings,
)
from fishlearn.inference import BIASES_ADD_UP, Estimate, Total

_SHARE = Remedy.of(
    "For the sites to borrow from each other, use {}.", method="hierarchical"
)
# The doubts that come of thin data at each site, which a shared model ends.
_OF_THIN_SITES = {"prior", "few_recaptures", "no_recaptures", "no_fall"}
# A trend or a comparison is weak if over this share of its fish have no upper limit.
_MOST_UNBOUNDED = 0.1


class Quantity(NamedTuple):
    """Abundance or biomass in each group, with its limits at the level asked for."""

    estimate: Estimate
    low: Floats
    high: Floats
    is_of_fish: bool


class VisitAmounts(NamedTuple):
    """A quantity at each of some visits."""

    draws: Floats  # by draw and visit, varying only by the errors that groups share
    variance: Floats  # of each visit's other errors


@dataclass(frozen=True)
class Sums:
    """The estimates of all the groups, and the frame within which they are added."""

    fitted: FittedSurvey
    frame: Frame
    abundance: Quantity
    biomass: Quantity | None
    weight_unit: str | None

    @property
    def level(self) -> float:
        return self.fitted.options.level

    def add(
        self, quantity: Quantity, groups: Ints, weights: Floats | None = None
    ) -> Total:
        """Return the sum over some groups, each times any weight.

        One group, or all the groups of one model, keep the total that the model gave.
        """
        if not len(groups):
            return Total(0.0, 0.0, 0.0, 0.0, 0.0)
        if weights is not None and not np.ptp(weights):
            return self.add(quantity, groups).times(weights[0])
        parts = quantity.estimate.take(groups)
        if not np.isfinite(parts.value).all():
            return Total(np.nan, np.nan, np.nan, np.nan)
        if len(groups) == 1:
            limits = quantity.low[groups[0]], quantity.high[groups[0]]
            return Total(parts.value[0], parts.se[0], *limits, parts.high[0])
        if weights is None and quantity.is_of_fish and self._is_one_model(groups):
            return self.fitted.fit_of(groups[0])[0].attachment.total
        if weights is not None:
            parts = parts.times(weights)
        total = parts.total(self.level, whole=quantity.is_of_fish and weights is None)
        return (
            total._replace(high=np.inf)
            if np.isinf(quantity.high[groups]).any()
            else total
        )

    def _is_one_model(self, groups: Ints) -> bool:
        fit = self.fitted.fit_of(groups[0])[0]
        fits = self.abundance.estimate.fit[groups]
        return fit.is_shared and len(fit.groups) == len(groups) and not np.ptp(fits)

    def by_visit(
        self, quantity: Quantity, *selections: Selection
    ) -> list[VisitAmounts]:
        """Return the amounts at the visits of each selection, with draws that match."""
        visit = self.frame.groups.visit
        parts = quantity.estimate.take(
            np.concatenate([one.groups for one in selections])
        )
        draws = parts.shared_draws()
        variance = parts.independent_variance
        start = 0
        amounts = []
        for visits, groups, _ in selections:
            at = np.searchsorted(visits, visit[groups])
            columns = slice(start, start + len(groups))
            summed = np.zeros((len(visits), len(draws)))
            np.add.at(summed, at, draws[:, columns].T)
            own_variance = np.nan_to_num(variance[columns], posinf=0)
            amounts.append(
                VisitAmounts(summed.T, np.bincount(at, own_variance, len(visits)))
            )
            start += len(groups)
        return amounts

    def narrowed(self, selection: Selection, kept: np.ndarray) -> Selection:
        """Return a selection with only those of its visits that are flagged."""
        visits, groups, bad = selection
        is_kept = np.isin(self.frame.groups.visit[groups], visits[kept])
        return Selection(visits[kept], groups[is_kept], bad)

    def with_sizes(
        self, selection: Selection, left_out_of: str
    ) -> tuple[Selection, list[Finding]]:
        """Return the part of a selection whose visits have a size, noting the rest."""
        if not (sentence := self.frame.describe_unsized(selection.visits, left_out_of)):
            return selection, []
        sized = ~np.isnan(self.frame.sizes[selection.visits])
        return self.narrowed(selection, sized), [Finding.note("no_size", sentence)]

    def name(self, group: int) -> str:
        return name_group(self.frame.groups.labels.iloc[group]) or "the survey"

    def status(self, selection: Selection, total: Total | None = None) -> Status:
        """Return the status of a selection's `total`, or of another statistic of it."""
        visits, groups, bad = selection
        if len(bad) and not len(visits):
            return Status(
                self.fitted.statuses[bad[0]]
                .findings[0]
                .after(f"In {self.name(bad[0])}:")
            )
        parts = Statuses.of(self.fitted.statuses[group] for group in groups.tolist())
        fish = self.abundance.estimate.value[groups]
        status = status_of_sum(parts, fish, lambda k: self.name(groups[k]), "groups")
        findings = list(self.frame.doubts)
        if len(groups) > 1 and not status.failed:
            findings += self._of_the_sum_itself(groups, total)
        if len(bad):
            sentence = (
                f"It leaves out {len(bad):,} group(s) with bad data, such as "
                f"{self.name(bad[0])}."
            )
            findings.append(Finding.doubt("left_out", sentence))
        if n_empty := len(visits) - len(np.unique(self.frame.groups.visit[groups])):
            sentence = f"{n_empty:,} site(s) where none was caught count as 0."
            findings.append(Finding.note("zeros", sentence))
        status = status.plus(*findings)
        codes = {
            finding.code for of_group in set(parts) for finding in of_group.findings
        }
        is_thin = status.failed or (status.code == "weak" and codes & _OF_THIN_SITES)
        is_thin = is_thin or any(one.severity == Severity.WIDTH for one in findings)
        is_advised = any(
            r.keywords == _SHARE.keywords for f in status.findings for r in f.remedies
        )
        if is_thin and len(visits) > 1 and not is_advised:
            return status.plus(Finding.note("share", "", _SHARE))
        return status

    def _of_the_sum_itself(self, groups: Ints, total: Total | None) -> list[Finding]:
        if total is None:
            fish = self.abundance.estimate.take(groups)
            if (
                fish.value[np.isinf(fish.high)].sum()
                <= _MOST_UNBOUNDED * fish.value.sum()
            ):
                return []
            sentence = "Much of it is from estimates that have no upper limit."
            return [Finding.width("unbounded_parts", sentence)]
        if self._is_one_model(groups):
            model = final_estimator(self.fitted.model_of(groups[0]))
            return statuses_of(model)[0].of_the_sum_itself()
        biased = [BIASES_ADD_UP] if total.is_biased else []
        return biased + width_findings(total.value, total.usual_high)

    def columns(self, status: Status, groups: Ints) -> dict[str, str]:
        """Return the status and the message of a sum of these groups."""
        doubtful = (g for g in groups.tolist() if self.fitted.statuses[g].code != "ok")
        example = next(doubtful, groups[0] if len(groups) else 0)
        return {
            "status": status.code,
            "message": status.text(self.fitted.spelling(example)),
        }

    def table(
        self, by: Sequence[str], row: Callable[[Selection], dict[str, Any]]
    ) -> pd.DataFrame:
        """Return a row for each species and each value of `by`, after its labels."""
        labels, selections = self.frame.select(by)
        rows = pd.DataFrame(list(map(row, selections)))
        return stack_groups(labels, [rows], np.arange(len(rows)))

    def totals(self, by: Sequence[str]) -> pd.DataFrame:
        """Return the table of `Results.total`."""
        return self.table(by, self._total_row)

    def _total_row(self, selection: Selection) -> dict[str, Any]:
        frame, (visits, groups, _) = self.frame, selection
        no_visits = Total(np.nan, np.nan, np.nan, np.nan)
        total = self.add(self.abundance, groups) if len(visits) else no_visits
        sized, notes = self.with_sizes(selection, "the densities")
        size, per = frame.sizes[sized.visits].sum() or np.nan, frame.options.per

        def per_size(quantity: Quantity, of_all: Total) -> Total:
            of_sized = (
                of_all if sized is selection else self.add(quantity, sized.groups)
            )
            return of_sized.times(1 / size)

        more: dict[str, Any] = {}
        if per:
            weights = (
                1
                / frame.sizes[frame.groups.visit[sized.groups]]
                / max(len(sized.visits), 1)
            )
            mean = (
                self.add(self.abundance, sized.groups, weights)
                if size > 0
                else no_visits
            )
            more |= with_limits("density", per_size(self.abundance, total))
            more |= with_limits("mean_density", mean) | {"density_unit": per}
        if self.biomass is not None:
            biomass = self.add(self.biomass, groups) if len(visits) else no_visits
            more |= with_limits("biomass", biomass) | {"biomass_unit": self.weight_unit}
            notes += self.lack_of_biomass(groups)
            if per:
                more |= with_limits("biomass_density", per_size(self.biomass, biomass))
                more["biomass_density_unit"] = f"{self.weight_unit}/{per}"
        if len(np.unique(frame.site[visits])) < len(visits):
            notes.append(
                Finding.note("revisits", "It adds up several visits to the same sites.")
            )
        return {
            "sites": len(visits),
            "handled": int(np.nansum(self.abundance.estimate.handled[groups])),
            **dict(zip(("abundance", "se", "low", "high"), total, strict=False)),
            **self.columns(self.status(selection, total).plus(*notes), groups),
            **more,
        }

    def lack_of_biomass(self, groups: Ints) -> list[Finding]:
        """Return a note on the groups that have an abundance but no biomass, if any."""
        assert self.biomass is not None
        lacking = np.isnan(self.biomass.estimate.value) & ~np.isnan(
            self.abundance.estimate.value
        )
        if len(groups) == 1 or not len(lacking := groups[lacking[groups]]):
            return []
        reasons = (
            f
            for f in self.fitted.statuses[lacking[0]].findings
            if f.code == "no_biomass"
        )
        start = (
            f"{len(lacking):,} group(s) have no biomass. The first is "
            f"{self.name(lacking[0])}:"
        )
        return [reason.after(start) for reason in reasons]


def with_limits(name: str, total: Any) -> dict[str, Any]:
    """Return the columns of a quantity and its limits."""
    return {name: total.value, f"{name}_low": total.low, f"{name}_high": total.high}
