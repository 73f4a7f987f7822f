"""Errors, warnings and the status of an estimate."""

import inspect
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

_PACKAGE = str(Path(__file__).parents[1] / "_")[:-1]
_HELD: ContextVar[list[str] | None] = ContextVar("held", default=None)


class DataError(ValueError):
    """The data are impossible or unreadable. The message says where, and what to do."""

    __module__ = "fishlearn"


class EstimationWarning(UserWarning):
    """Valid data gave no estimate, or not quite the one that was asked for."""

    __module__ = "fishlearn"


class Status(NamedTuple):
    """A fixed code, listed in docs/results.md, and its explanation in words."""

    code: str = "ok"
    message: str = ""

    @property
    def failed(self) -> bool:
        return self.code not in ("ok", "weak")

    @classmethod
    def from_doubts(cls, doubts: Sequence[str], notes: Sequence[str] = ()) -> "Status":
        return cls("weak" if doubts else "ok", " ".join([*doubts, *notes]))


def warn(message: str) -> None:
    """Issue an EstimationWarning that points at the user's own line."""
    if (held := _HELD.get()) is not None:
        held.append(message)
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, EstimationWarning, stacklevel=level)


@contextmanager
def quietly() -> Iterator[list[str]]:
    """Collect what `warn` would say, in this thread alone."""
    held: list[str] = []
    token = _HELD.set(held)
    try:
        yield held
    finally:
        _HELD.reset(token)
