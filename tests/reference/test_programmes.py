import json

import numpy as np
import pandas as pd
import pytest
from advice import follow

import fishlearn as fl


def test_stawamus_cutthroat_against_jags(data, reference):
    jags = json.loads(
        (reference / "reference" / "jags_stawamus.json").read_text("utf-8")
    )
    table = pd.read_csv(data / "programmes" / "removal_stawamus_creek.csv")
    X = table[table["species"] == "cutthroat"].filter(regex="area|pass")
    model = fl.HierarchicalRemoval(size="area_m2", first_pass=False)
    for prior in ("linked", "independent"):
        model.set_params(prior=prior).fit(X)
        total = [model.abundance_, *model.confidence_interval()]
        assert total == pytest.approx(jags["total"], rel=0.015)
    medians = [site["median"] for site in jags["sites"]]
    assert np.abs(model.summary()["abundance"] - medians).max() <= 2


@pytest.mark.parametrize("unit", ["mm", "in"])
def test_the_published_standards(reference, unit):
    theirs = pd.read_csv(reference / "reference" / "psd_standards.csv").fillna(
        {"sub_group": ""}
    )
    theirs = (
        theirs.sort_values(["species", "sub_group"])
        .filter(regex=f"_{unit}$")
        .to_numpy()
    )
    ours = fl.psd_standards(unit).loc[:, "stock":"trophy"].to_numpy()
    assert np.all((ours == theirs) | np.isnan(ours))
    assert np.isnan(ours).sum() - np.isnan(theirs).sum() == {"mm": 2, "in": 4}[unit]


@pytest.mark.filterwarnings("ignore::fishlearn.EstimationWarning")
def test_mack_creek_s_sections_seldom_differ(data):
    results = fl.analyze(data / "programmes" / "removal_mack_creek_lengths.csv")
    table = results.compare("section", by="year")
    assert len(table) == 11
    assert 1 <= (table["pvalue"] < 0.05).sum() <= 2
    # The three reaches' summed posterior draws give 285 to 392.
    total = results.total(["section", "year"]).set_index(["section", "year"])
    assert total.loc[("CC", "2019"), ["low", "high"]].tolist() == pytest.approx(
        [285, 392], rel=0.03
    )


def test_mack_creek_has_no_trend_and_few_of_its_decades_have(data):
    catches = pd.read_csv(data / "removal" / "mack_creek_33_years.csv")
    decades = [catches[catches["year"].between(k, k + 9)] for k in range(1987, 2011)]
    trends = pd.concat([fl.analyze(years).trend() for years in [catches, *decades]])
    found = (trends["low"] * trends["high"] > 0).tolist()
    assert not found[0]
    assert np.mean(found[1:]) < 0.1  # with independent years, 9 of the 24 would


@pytest.mark.filterwarnings("ignore::fishlearn.EstimationWarning")
@pytest.mark.parametrize(
    ("name", "keywords"),
    [
        ("trout_madison_river.csv", {"split_at": 152}),
        ("edwardsandeberhardt.inp", {}),
        ("programmes/removal_stawamus_creek.csv", {}),
    ],
)
def test_the_advice_on_real_surveys_ends(data, name, keywords):
    follow(data / name, **keywords)
