"""What the user asked for. It imports nothing heavy, so that help is quick."""

from dataclasses import dataclass, field
from enum import Enum
from pathlib import Path


class Format(str, Enum):
    table = "table"
    csv = "csv"
    json = "json"


class TableName(str, Enum):
    summary = "summary"
    lengths = "lengths"
    psd = "psd"


@dataclass(frozen=True)
class Options:
    method: str | None = None
    parameters: dict[str, object] = field(default_factory=dict)  # of the estimator
    length_range: tuple[float | None, float | None] | None = None
    level: float = 0.95
    n_resamples: int | None = None
    seed: int = 0
    bin_width: float | None = None
    thresholds: dict[str, float] = field(default_factory=dict)
    format: Format = Format.table
    table: TableName | None = None
    n_jobs: int | None = None
    progress: bool = False
    scheduler: str | None = None
    report: Path | None = None
    title: str = ""  # of the report
    command: str = ""
