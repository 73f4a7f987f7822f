"""Errors, warnings and the status of an estimate."""

import inspect
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

_PACKAGE = str(Path(__file__).parents[1] / "_")[:-1]
_QUIET = ContextVar("quiet", default=False)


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
    if _QUIET.get():
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, EstimationWarning, stacklevel=level)


@contextmanager
def quietly() -> Iterator[None]:
    """Hold back `warn` in this thread alone, which warnings.catch_warnings cannot
    do."""
    token = _QUIET.set(True)
    try:
        yield
    finally:
        _QUIET.reset(token)
