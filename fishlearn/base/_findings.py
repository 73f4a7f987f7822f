"""Why a result is in doubt, and what to do about it."""

from collections.abc import Callable, Iterable
from enum import Enum
from typing import Any, NamedTuple

from fishlearn._registry import METHODS
from fishlearn.base._errors import DataError


class Severity(Enum):
    NOTE = "note"  # the result is still ok
    WIDTH = "width"  # it is weak, but only because its interval is wide
    DOUBT = "doubt"  # it is weak, because its reading or an assumption is in doubt
    FAILURE = "failure"  # there is no estimate


class Remedy(NamedTuple):
    """A change to the analysis. `wording` is a sentence with {} for that change."""

    wording: str
    keywords: dict[str, Any]  # of `analyze`

    @classmethod
    def of(cls, wording: str = "Use {}.", /, **keywords: Any) -> "Remedy":
        return cls(wording, keywords)


# Puts a remedy's keywords in a reader's own terms, or gives None if they cannot apply.
Spelling = Callable[[dict[str, Any]], str | None]


def as_keywords(keywords: dict[str, Any]) -> str:
    """Return a remedy as the keywords of `analyze`."""
    return ", ".join(f"{name}={value!r}" for name, value in keywords.items())


def as_estimator(keywords: dict[str, Any]) -> str:
    """Return a remedy as the class of an estimator, and its parameters."""
    parameters = dict(keywords)
    if {"min_length", "max_length"} <= parameters.keys():
        ends = parameters.pop("min_length"), parameters.pop("max_length")
        parameters["length_range"] = ends
    class_name = METHODS.get(parameters.pop("method", ""), "")
    return " with ".join(filter(None, [class_name, as_keywords(parameters)]))


def with_remedies(
    sentence: str, remedies: Iterable[Remedy], *, spell: Spelling = as_estimator
) -> str:
    """Return the sentence, followed by each remedy that can be applied."""
    advice = (
        wording.format(change)
        for wording, keywords in remedies
        if (change := spell(keywords))
    )
    return " ".join([sentence, *advice]).strip()


class Finding(NamedTuple):
    """One thing to know of a result. The `code` of a failure is its status."""

    code: str
    severity: Severity
    sentence: str
    remedies: tuple[Remedy, ...] = ()

    @classmethod
    def note(cls, code: str, sentence: str, *remedies: Remedy) -> "Finding":
        return cls(code, Severity.NOTE, sentence, remedies)

    @classmethod
    def width(cls, code: str, sentence: str, *remedies: Remedy) -> "Finding":
        return cls(code, Severity.WIDTH, sentence, remedies)

    @classmethod
    def doubt(cls, code: str, sentence: str, *remedies: Remedy) -> "Finding":
        return cls(code, Severity.DOUBT, sentence, remedies)

    @classmethod
    def failure(cls, code: str, sentence: str, *remedies: Remedy) -> "Finding":
        return cls(code, Severity.FAILURE, sentence, remedies)

    def text(self, spell: Spelling = as_estimator) -> str:
        return with_remedies(self.sentence, self.remedies, spell=spell)

    def after(self, words: str) -> "Finding":
        """Return the finding with these words, such as where it applies, before it."""
        return self._replace(sentence=f"{words} {self.sentence}")


def bad_data_error(sentence: str, *remedies: Remedy) -> DataError:
    """Return an error that keeps its remedies as data, for `finding_in`."""
    finding = Finding.failure("bad_data", sentence, *remedies)
    error = DataError(finding.text())
    vars(error)["finding"] = finding
    return error


def finding_in(error: DataError) -> Finding:
    """Return the failure that an error stands for."""
    return vars(error).get("finding") or Finding.failure("bad_data", str(error))
