"""The choices of output. This imports nothing heavy, so that help is quick."""

from enum import Enum


class Format(str, Enum):
    table = "table"
    csv = "csv"
    json = "json"


class TableName(str, Enum):
    summary = "summary"
    lengths = "lengths"
    psd = "psd"
    checks = "checks"
    counts = "counts"
    totals = "totals"
    trend = "trend"
    stream = "stream"
    compare = "compare"
