import json

import numpy as np
import pandas as pd
import pytest

from fishlearn import SplineSelectivity, batch_histories, read_survey


def load(data, name):
    if name in ("pike", "walleye"):
        survey = read_survey(data / f"{name}_mille_lacs.csv")
        return survey.X, survey.y
    if name == "brown_trout":
        survey = read_survey(data / "brown_trout_valley_creek.csv")
        return survey.X, survey.y
    if name == "grayling":
        fish = pd.read_csv(data / "grayling_beaver_creek.csv").dropna(subset="Length")
        first = fish["event"] == "mark"
        marked = fish["Tag"].str.fullmatch(r"\d+|Recap", na=False)
    else:
        fish = pd.read_csv(data / "trout_madison_river.csv")
        fish = fish[
            fish["Species"] == {"madison_brown": "LL", "madison_rainbow": "RB"}[name]
        ]
        first, marked = fish["Trip.Type"] == "M", fish["M.C"] == 1
    return batch_histories(
        fish["Length"][first], fish["Length"][~first], marked[~first]
    )


SURVEYS = [
    "pike",
    "walleye",
    "grayling",
    "brown_trout",
    "madison_brown",
    "madison_rainbow",
]


@pytest.mark.parametrize(
    ("name", "design"),
    [
        *((name, "cross-sectional") for name in SURVEYS),
        ("pike", "longitudinal"),
        ("walleye", "longitudinal"),
    ],
)
def test_abundance_matches_mgcv(data, peers, name, design):
    peer = peers[f"selectivity/{name}/{design.replace('-', '_')}"]["outputs"]
    X, y = load(data, name)
    model = SplineSelectivity(design=design, smoothing="reml", bias_correction=False)
    assert model.fit(X, y).abundance_ == pytest.approx(peer["gam_reml"]["N"], rel=0.02)
    model.set_params(smoothing=np.inf)
    assert model.fit(X, y).abundance_ == pytest.approx(
        peer["glm_linear"]["N"], rel=1e-5
    )


def test_the_command_analyses_the_pike(data, command):
    done = command("estimate", data / "pike_mille_lacs.csv", "--format", "json")
    (row,) = json.loads(done.stdout)
    assert (row["handled"], row["status"], row["bootstrap_replicates"]) == (
        7805,
        "ok",
        1000,
    )
    assert row["low"] < 55_670 < row["high"]  # mgcv's estimate
