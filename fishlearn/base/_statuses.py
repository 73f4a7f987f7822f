"""The rules that turn findings into a status: of an estimate, of many, or of a sum."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fishlearn._core._types import Flags, Floats
from fishlearn.base._errors import warn
from fishlearn.base._findings import Finding, Severity, Spelling, as_estimator

# An estimate is weak if its upper 95% limit is over this many times it.
WIDEST = 5
WIDE_INTERVAL = "wide_interval"
# A sum is weak if the parts that are in doubt make up over this share of it.
_MOST_IN_DOUBT = 0.1
_FROM_PARTS = "parts"
_PLACE_IN_MESSAGE = {
    Severity.FAILURE: 0,
    Severity.DOUBT: 1,
    Severity.WIDTH: 1,
    Severity.NOTE: 2,
}


class Status:
    """The findings about one estimate, and the code that they give it."""

    def __init__(self, *findings: Finding) -> None:
        distinct = {finding.sentence: finding for finding in findings}
        self.findings = tuple(
            sorted(distinct.values(), key=lambda f: _PLACE_IN_MESSAGE[f.severity])
        )
        severities = {finding.severity for finding in self.findings}
        self.failed = Severity.FAILURE in severities
        self.in_doubt = Severity.DOUBT in severities
        #: One of the codes that docs/statuses.md lists.
        self.code = "weak" if severities - {Severity.NOTE} else "ok"
        if self.failed:
            self.code = self.findings[0].code

    @classmethod
    def failure(cls, code: str, sentence: str) -> "Status":
        return cls(Finding.failure(code, sentence))

    def plus(self, *findings: Finding) -> "Status":
        return Status(*self.findings, *findings) if findings else self

    def text(self, spell: Spelling = as_estimator) -> str:
        """Return the message, with any failure first and the notes last."""
        return " ".join(filter(None, (one.text(spell) for one in self.findings)))

    def of_the_sum_itself(self) -> list[Finding]:
        """Return those findings of a sum that `status_of_sum` did not give it."""
        return [
            finding
            for finding in self.findings
            if finding.code != _FROM_PARTS and finding.severity != Severity.FAILURE
        ]


def judge_width(
    estimate: Any, high: Any, widest: float = WIDEST
) -> Iterator[tuple[Any, Finding]]:
    """Yield each finding about an upper 95% limit, after flags of where it applies.

    This is the one rule for a wide interval. An estimate of 0 counts as one fish.
    """
    yield (
        np.isinf(high),
        Finding.width(
            WIDE_INTERVAL,
            "The data say too little to give an upper 95% limit. Report the lower "
            "limit, and next time make more passes or mark more fish.",
        ),
    )
    yield (
        np.isfinite(high) & (high > widest * np.maximum(estimate, 1)),
        Finding.width(
            WIDE_INTERVAL,
            f"The upper limit is over {widest:g} times the estimate, so the data say "
            "little more than the lower limit does. Report the lower limit, and next "
            "time make more passes or mark more fish.",
        ),
    )


def width_findings(
    estimate: float, high: float, widest: float = WIDEST
) -> list[Finding]:
    """Return the findings of `judge_width` for one estimate."""
    return [
        finding for applies, finding in judge_width(estimate, high, widest) if applies
    ]


class Statuses:
    """A status for each of many sites. Sites with the same findings share one."""

    def __init__(self, n_sites: int) -> None:
        self._distinct, self._which = [Status()], np.zeros(n_sites, np.intp)

    @classmethod
    def of(cls, statuses: Iterable[Status]) -> "Statuses":
        position: dict[Status, int] = {}
        which = [position.setdefault(status, len(position)) for status in statuses]
        collected = cls(len(which))
        collected._distinct, collected._which[:] = list(position), which
        return collected

    def __len__(self) -> int:
        return len(self._which)

    def __getitem__(self, site: int) -> Status:
        return self._distinct[self._which[site]]

    def __iter__(self) -> Iterator[Status]:
        return map(self._distinct.__getitem__, self._which.tolist())

    def _each(self, read: Callable[[Status], Any], dtype: type) -> np.ndarray:
        return np.array(list(map(read, self._distinct)), dtype)[self._which]

    @property
    def code(self) -> np.ndarray:
        return self._each(lambda status: status.code, object)

    @property
    def failed(self) -> Flags:
        return self._each(lambda status: status.failed, bool)

    @property
    def in_doubt(self) -> Flags:
        return self._each(lambda status: status.in_doubt, bool)

    def add(self, sites: Any, finding: Finding) -> None:
        """Add a finding to those of the flagged sites that have not failed.

        A failure replaces the site's other findings, which were about its estimate.
        """
        if not np.any(sites):
            return
        chosen = sites & ~self.failed
        before = np.flatnonzero(np.bincount(self._which[chosen]))
        position = len(self._distinct) + np.searchsorted(before, self._which[chosen])
        is_failure = finding.severity == Severity.FAILURE
        self._distinct += [
            Status(finding) if is_failure else self._distinct[k].plus(finding)
            for k in before
        ]
        self._which[chosen] = position

    def append(self, site: int, findings: Sequence[Finding]) -> None:
        """Add findings to one site, even if it has failed."""
        if findings:
            self._distinct.append(self[site].plus(*findings))
            self._which[site] = len(self._distinct) - 1

    def fail(self, sites: Any, code: str, sentence: str) -> None:
        self.add(sites, Finding.failure(code, sentence))

    def judge_width(
        self, abundance: Floats, high: Floats, widest: float = WIDEST
    ) -> None:
        """Mark the sites whose upper 95% limit, `high`, is too high to be of use."""
        for sites, finding in judge_width(abundance, high, widest):
            self.add(sites, finding)

    def only_failures(self) -> "Statuses":
        """Return new statuses with the same failures, and nothing else."""
        return Statuses.of(status if status.failed else Status() for status in self)

    def columns(self) -> dict[str, np.ndarray]:
        return {"status": self.code, "message": self._each(Status.text, object)}

    def of_total(self, abundance: Floats, rows: pd.Index) -> Status:
        """Return the status of the sum of the sites, which have these row labels."""
        noun = "line " if rows.name == "line" else ""
        return status_of_sum(self, abundance, lambda k: f"{noun}{rows[k]}", "rows")

    def warn_of_failures(self, rows: pd.Index) -> None:
        if self.failed.any():
            warn(self.of_total(np.ones(len(rows)), rows).text())


def status_of_sum(
    parts: Statuses, amounts: Floats, name: Callable[[int], str], noun: str
) -> Status:
    """Return what the statuses of its parts say of a sum. `name` names one of them.

    A part that is weak only for its width does not weaken the sum, which has a width of
    its own.
    """
    if len(parts) == 1:
        return parts[0]

    def example(flagged: Flags, what: str, k: int, which: str) -> Finding:
        start = f"{flagged.sum():,} of {len(parts):,} {noun} {what}."
        findings = parts[k].findings
        chief = next((f for f in findings if f.severity == Severity.DOUBT), findings[0])
        chief = findings[0] if parts[k].failed else chief._replace(code=_FROM_PARTS)
        return chief.after(f"{start} The {which} is {name(k)}:")

    if (failed := parts.failed).any():
        return Status(
            example(failed, "have no estimate", int(failed.argmax()), "first")
        )
    in_doubt, weak = parts.in_doubt, parts.code == "weak"
    if amounts[in_doubt].sum() > _MOST_IN_DOUBT * amounts.sum():
        share = amounts[in_doubt].sum() / amounts.sum()
        largest = int(np.argmax(np.where(in_doubt, amounts, -1)))
        what = f"are in doubt, and make up {share:.0%} of the total"
        return Status(example(in_doubt, what, largest, "largest"))
    if weak.any():
        sentence = (
            f"{weak.sum():,} of {len(parts):,} {noun} are weak, but only for their "
            "wide intervals or as a small part of the total."
        )
        return Status(Finding.note(_FROM_PARTS, sentence))
    return Status()
