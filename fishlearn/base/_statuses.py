"""The statuses of many sites at once."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from fishlearn.base._errors import Status, warn


class Statuses:
    """A failure stands alone, and the first one found is kept. Doubts add up."""

    def __init__(self, n_sites: int) -> None:
        self.code = np.full(n_sites, "ok", dtype=object)
        self.message = np.full(n_sites, "", dtype=object)
        self.failed = np.zeros(n_sites, dtype=bool)

    def fail(self, sites: Any, code: str, message: str) -> None:
        sites = sites & ~self.failed
        self.code[sites], self.message[sites] = code, message
        self.failed |= sites

    def note(self, sites: Any, message: str) -> None:
        sites = np.flatnonzero(sites & ~self.failed)
        before = self.message[sites]
        self.message[sites] = np.where(before == "", message, before + f" {message}")

    def doubt(self, sites: Any, message: str) -> None:
        self.code[sites & ~self.failed] = "weak"
        self.note(sites, message)

    def columns(self) -> dict[str, np.ndarray]:
        return {"status": self.code, "message": self.message}

    def overall(self, rows: pd.Index) -> Status:
        return overall_status(self.code, self.message, rows)

    def warn_of_failures(self, rows: pd.Index) -> None:
        if self.failed.any():
            warn(self.overall(rows).message)


def overall_status(
    codes: Iterable[str], messages: Iterable[str], rows: pd.Index
) -> Status:
    """That of a total: the worst of its parts, explained by the first of those."""
    code, message = np.asarray(codes), np.asarray(messages)
    if len(code) == 1:
        return Status(code[0], message[0])
    weak = code == "weak"
    failed = ~weak & (code != "ok")
    for parts, what in ((failed, "have no estimate"), (weak, "are weak")):
        if parts.any():
            first, noun = int(parts.argmax()), "line " * (rows.name == "line")
            return Status(
                code[first],
                f"{parts.sum():,} of {len(code):,} rows {what}. The first is "
                f"{noun}{rows[first]}: {message[first]}",
            )
    return Status()
