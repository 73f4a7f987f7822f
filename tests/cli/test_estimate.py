import io
import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from fishlearn import SplineSelectivity
from fishlearn.datasets import make_trout_survey


@pytest.fixture
def fish():
    return make_trout_survey(800, random_state=0)


def test_one_survey_is_bootstrapped_and_equals_the_library(command, write, fish):
    path = write(fish.to_csv(index=False))
    model = SplineSelectivity().fit(fish[["length"]], fish["history"])
    (row,) = json.loads(
        command("estimate", path, "--format", "json", "--seed", 3).stdout
    )
    assert row["method"] == "spline"
    assert [row["abundance"], row["high"]] == [
        model.abundance_,
        model.confidence_interval()[1],
    ]
    assert row["bootstrap_se"] == model.bootstrap(1000, random_state=3).se
    lengths = command(
        "estimate", path, "--format=csv", "--table=lengths", "--bin-width=50"
    )
    pd.testing.assert_frame_equal(
        pd.read_csv(io.StringIO(lengths.stdout)), model.length_frequency(50)
    )
    shown = command("estimate", path)
    assert "1,000 replicates" in shown.stdout
    assert "Length frequency" in shown.stdout
    assert "Layout: histories" in shown.stderr


def test_a_bad_group_does_not_stop_the_rest(command, write, fish):
    text = (
        fish.assign(site="=A1").to_csv(index=False) + "abc,10,B\n100,10,C\n120,01,C\n"
    )
    done = command("estimate", write(text), "--format", "json")
    rows = {row["site"]: row for row in json.loads(done.stdout)}
    assert done.exit_code == 2
    assert "Error in site B" in done.stderr
    assert [rows[site]["status"] for site in "BC"] == ["bad_data", "no_recaptures"]
    assert rows["C"]["abundance"] is None
    assert rows["=A1"]["handled"] == len(fish)
    assert "bootstrap_se" not in rows["=A1"]
    assert "\n'=A1," in command("estimate", write(text), "--format", "csv").stdout


def test_unmeasured_fish_count_towards_abundance(command, write, fish):
    whole = SplineSelectivity().fit(fish[["length"]], fish["history"]).abundance_
    fish.loc[::4, "length"] = None
    (row,) = json.loads(
        command("estimate", write(fish.to_csv()), "--format=json").stdout
    )
    assert (row["handled"], row["status"]) == (len(fish), "weak")
    assert row["abundance"] == pytest.approx(whole, rel=0.1)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--level", "95"], "between 0 and 1"),
        (["--method", "guess"], "--method must be one of"),
        (["--method", "binned", "--design", "both"], "takes no --design"),
        (["--column", "length"], "ROLE=NAME"),
        (["--column", "length=size"], "no column 'size'"),
        (["--table", "psd"], "--stock"),
        (["--bootstrap", "-1"], "--bootstrap"),
        (["--bin-width", "0"], "positive"),
    ],
)
def test_bad_flags_exit_with_2(command, write, fish, flags, message):
    done = command("estimate", write(fish.to_csv(index=False)), *flags)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr


def test_demo(command):
    done = command("demo")
    assert done.exit_code == 0
    assert "simulated" in done.stderr
    assert "PSD" in done.stdout


def test_help_does_not_import_scikit_learn():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "fishlearn", "estimate", "--help"],
        capture_output=True,
        text=True,
    )
    assert "--bootstrap" in done.stdout
    assert "sklearn" not in done.stderr
    assert "pandas" not in done.stderr


def test_a_closed_pipe_does_not_cost_the_report(write, tmp_path):
    path, report = write("M,C,R\n40,35,9"), tmp_path / "out.html"
    command = [sys.executable, "-m", "fishlearn", "estimate", path, "--report", report]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
        child.stdout.close()
    assert child.returncode == 0
    assert "Fish abundance" in report.read_text("utf-8")


def test_a_site_where_nothing_was_caught_is_not_bad_data(command, write):
    rows = "A,1,90,30\nA,1,150,20\nA,2,90,12\nA,2,150,5\nB,1,,0\nB,2,,0\n"
    done = command(
        "estimate", write("site,pass,length,count\n" + rows), "--format=json"
    )
    assert done.exit_code == 0
    assert [(row["handled"], row["status"]) for row in json.loads(done.stdout)][1] == (
        0,
        "no_catch",
    )


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="It needs a full disk.")
def test_output_to_a_full_disk_is_an_error(write):
    arguments = ["-m", "fishlearn", "estimate", write("p1,p2\n40,9\n")]
    with open("/dev/full", "w") as full:
        done = subprocess.run(
            [sys.executable, *arguments], stdout=full, stderr=subprocess.PIPE, text=True
        )
    assert done.returncode == 2
    assert "could not be written" in done.stderr
    assert "Traceback" not in done.stderr
