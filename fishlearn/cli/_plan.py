"""`fishlearn plan`: size a survey from a pilot, and say which scheme to use."""

from pathlib import Path
from typing import Any

import pandas as pd

from fishlearn import planning
from fishlearn._utils._formatting import show_number, show_table
from fishlearn.analysis import read_pilot
from fishlearn.base import collect_warnings
from fishlearn.cli._flags import in_flags
from fishlearn.cli._options import Format
from fishlearn.cli._output import print_for_program
from fishlearn.cli._terminal import tell, wrapped
from fishlearn.io import read_survey

_NONE_MEETS = "No plan meets these targets. Relax them, or raise capture probability."


def run_plan(
    file: Path | None,
    marks: list[int | None],
    catches: str | None,
    targets: dict[str, Any],
    format: Format,
) -> None:
    given = [file is not None, any(n is not None for n in marks), catches is not None]
    if sum(given) != 1:
        raise ValueError(
            "Give one pilot survey: a FILE; or --marked, --caught and --recaptured; or "
            "--catches, as in --catches 40,18,7."
        )
    with collect_warnings() as warnings:
        if file is not None:
            survey = read_survey(file)
            for note in survey.notes:
                tell(in_flags(note))
            kind, pilot = read_pilot(survey)
        elif catches is not None:
            kind, pilot = "removal", catches.split(",")
        else:
            kind, pilot = "recapture", marks
        table, advice = _plan(kind, pilot, targets)
    for warning in warnings:
        tell(in_flags(warning))
    if format != Format.table:
        tell(advice)
        print_for_program(table, format)
    else:
        print(f"{wrapped(advice)}\n\n{show_table(table).to_string(index=False)}")


def _plan(kind: str, pilot: Any, targets: dict[str, Any]) -> tuple[pd.DataFrame, str]:
    plans: dict[str, tuple[Any, set[str]]] = {
        "recapture": (
            planning.plan_mark_recapture,
            {"cv", "bias", "reach_length", "leave"},
        ),
        "removal": (planning.plan_removal, {"cv", "bias", "reach_length"}),
        "lengths": (planning.plan_effort, {"cv", "psd_se", "stock", "quality"}),
    }
    if kind not in plans:
        raise ValueError(
            "Plans are for two-sample mark-recapture and for removal. Give such a "
            "pilot."
        )
    plan, known = plans[kind]
    if unknown := sorted(targets.keys() - known):
        raise ValueError(
            f"--{unknown[0].replace('_', '-')} does not apply to this kind of pilot. "
            "Leave it out."
        )
    found = plan(pilot, **targets)
    if kind == "lengths":
        advice = (
            f"Fish each sample with {found['effort']:.2g} times the pilot's effort. "
            f"Expect to mark {found['marked']:,.0f} fish and recapture "
            f"{found['recaptured']:,.0f}."
        )
        table = pd.DataFrame([found.to_dict()])
        return table, advice if found["meets"] else _NONE_MEETS
    if not found["recommended"].any():
        return found, _NONE_MEETS
    return found, _advise(
        found[found["recommended"]].iloc[0], "reach_length" in targets
    )


def _advise(best: pd.Series, in_units: bool) -> str:
    reach = f"a reach {show_number(best['reach_length'])} " + (
        "long, in the pilot's unit" if in_units else "times as long as the pilot's"
    )
    if "passes" in best:
        return f"Make {best['passes']} removal passes on {reach}."
    where = "its middle third" if best["scheme"] == "central" else "all of it"
    return (
        f"Use the {best['scheme']} scheme on {reach}: mark about {best['marks']:,.0f} "
        f"fish in {best['marking_passes']} pass(es) over {where}, then recapture in "
        f"{best['recapture_passes']} pass(es) over all of it."
    )
