"""Every table that `analyze` gives, for a simulated sheet of each layout.

`sheets/` holds the sheets, and `analyses.json` the tables. To store a new case or a new
table, add it here and run this file. It never overwrites a stored table: to correct
one, delete it first.
"""

import json
import warnings
from pathlib import Path

import pandas as pd

import fishlearn as fl
from fishlearn.io import LAYOUT_NAMES

FOLDER = Path(__file__).parent
TABLES = FOLDER / "analyses.json"

# The name of a sheet, and the keywords of `analyze`.
CASES = {layout: (layout, {}) for layout in LAYOUT_NAMES} | {
    "many passes": ("many-passes", {}),
    "a range of lengths": ("histories", {"min_length": 120, "level": 0.8}),
    "programme": ("programme", {}),
    "programme, hierarchical": ("programme", {"method": "hierarchical", "per": "ha"}),
    "weighed": ("weighed", {}),
    "weighed, hierarchical": ("weighed", {"method": "hierarchical"}),
    "weighed, by size": ("weighed", {"method": "zippin", "split_at": 100}),
}


def tables(sheet, keywords):
    """Return each table by its name, as lists of values without the wording."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fl.EstimationWarning)
        path = FOLDER / "sheets" / f"{sheet}.csv"
        results = fl.analyze(path, bootstrap=0, **keywords)
        found = {
            "summary": results.summary,
            "checks": results.checks,
            "counts": results.counts,
            "total": results.total(),
        }
        if "length" in results.survey.X and "split_at" not in keywords:
            found["lengths"] = results.length_frequency(50)
            found["psd"] = results.psd(stock=130, quality=170)
        if sheet == "programme":
            found["total by year"] = results.total("year")
            found["trend"] = results.trend()
            found["stream"] = results.whole_stream(40)
    return {
        title: {
            column: list(map(_plain, table[column].tolist()))
            for column in table.columns.drop(["message", "advice"], errors="ignore")
        }
        for title, table in found.items()
    }


def _plain(value):
    if pd.isna(value):
        return None
    return float(f"{value:.8g}") if isinstance(value, float) else value


if __name__ == "__main__":
    stored = json.loads(TABLES.read_text()) if TABLES.exists() else {}
    for name, case in CASES.items():
        for title, table in tables(*case).items():
            stored.setdefault(f"{name}: {title}", table)
    lines = [f"{json.dumps(k)}: {json.dumps(v)}" for k, v in sorted(stored.items())]
    TABLES.write_text("{\n" + ",\n".join(lines) + "\n}\n")
