import json

import pytest

from fishlearn import planning
from fishlearn.datasets import make_trout_survey

PILOT = ["--marked", 40, "--caught", 35, "--recaptured", 12]


def test_mark_recapture_names_its_scheme(command, write):
    table = planning.plan_mark_recapture([40, 35, 12], leave=0.2, reach_length=100)
    best = table[table["recommended"]].iloc[0]
    flags = ["--leave", 0.2, "--reach-length", 100]
    shown = command("plan", *PILOT, *flags).stdout
    assert f"Use the {best['scheme']} scheme" in shown
    assert command("plan", write("M,C,R\n40,35,12"), *flags).stdout == shown


def test_removal(command):
    done = command("plan", "--catches", "40,18,7", "--cv", 0.03, "--format=json")
    expected = planning.plan_removal([40, 18, 7], cv=0.03)
    assert [row["reach_length"] for row in json.loads(done.stdout)] == pytest.approx(
        expected["reach_length"].tolist()
    )
    assert "removal passes" in done.stderr


def test_a_tighter_target_needs_more_effort(command, write):
    path = write(make_trout_survey(800, random_state=0).to_csv(index=False))
    loose, tight = (
        json.loads(command("plan", path, "--cv", cv, "--format=json").stdout)[0][
            "effort"
        ]
        for cv in (0.2, 0.03)
    )
    assert loose < 1 < tight


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "Give one pilot"),
        (PILOT[:4], "recaptured"),
        ([*PILOT, "--cv", 10], "cv"),
        ([*PILOT, "--psd-se", 3], "--psd-se does not apply"),
        (["--catches", "9,many"], "'many'"),
        (["--catches", "9,20,30"], "do not fall"),
    ],
)
def test_a_bad_pilot_exits_with_2(command, flags, message):
    done = command("plan", *flags)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr
