"""`fishlearn demo`: the whole path, from a file to results, on simulated trout."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from fishlearn._utils._parameters import check_whole
from fishlearn.cli._estimate import run_estimate
from fishlearn.cli._options import TableName
from fishlearn.cli._sums import SumFlags
from fishlearn.cli._terminal import tell
from fishlearn.datasets import make_programme, make_trout_survey
from fishlearn.io import Survey, read_survey
from fishlearn.report import NEEDS_EXTRA, can_plot, check_report_path

_TRUE_ABUNDANCE = 1000  # the largest of the paper's populations
_TRUE_TREND = -6  # percent a year


def run_demo(seed: int, report: Path | None, *, programme: bool = False) -> None:
    if report or can_plot():
        report = report or Path("fishlearn-demo.html")
        check_report_path(report)
    else:
        tell(f"There will be no report. {NEEDS_EXTRA}")
    check_whole(seed, "--seed", 0, 2**64 - 1)
    (_run_programme if programme else _run_survey)(seed, report)


def _run_programme(seed: int, report: Path | None) -> None:
    tell(
        "A simulated programme: 18 removal sites on three streams over eight years, "
        "with one pass on a third of the visits."
    )
    catches, fish = make_programme(trend=_TRUE_TREND, random_state=seed)
    run_estimate(
        _read(catches, "programme.csv", covariates=["width (m)"]),
        {"method": "hierarchical"},
        table=TableName.totals,
        sums=SumFlags(["year"]),
        report=report,
        title="a simulated programme",
        command=f"fishlearn demo --programme --seed {seed}",
    )
    totals = ", ".join(f"{n:,}" for n in fish.groupby(catches["year"]).sum())
    print(f"\nThe true totals are {totals}, and the trend is {_TRUE_TREND}% a year.")


def _read(table: pd.DataFrame, name: str, covariates: Sequence[str] = ()) -> Survey:
    with TemporaryDirectory() as folder:
        table.to_csv(Path(folder, name), index=False)
        return read_survey(Path(folder, name), covariates=covariates)


def _run_survey(seed: int, report: Path | None) -> None:
    tell(
        f"A simulated survey of {_TRUE_ABUNDANCE:,} brown trout, as in Anderson "
        "(1995): two electrofishing samples that catch large fish best."
    )
    fish = make_trout_survey(_TRUE_ABUNDANCE, random_state=seed)
    run_estimate(
        _read(fish.rename(columns={"length": "length_mm"}), "trout.csv"),
        {"seed": seed, "bin_width": 20, "stock": 150.0, "quality": 230.0},
        report=report,
        title="simulated brown trout",
        command=f"fishlearn demo --seed {seed}",
    )
    print(f"\nThe true abundance is {_TRUE_ABUNDANCE:,}.")
