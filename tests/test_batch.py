import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import fishlearn as fl


def test_rows_follow_the_period_and_one_site_does_not_stop_the_rest():
    X = pd.DataFrame(
        {
            "site": np.repeat(list("ABC"), 4),
            "period": [1, 2, 3, 4] * 3,
            "catch": [100, 80, 128, 38, 60, 90, 30, 22, 20, 24, 27, 31],
            "effort": [1, 1, 2, 1, 2, 4, 2, 2, 1, 1, 1, 1],
        }
    ).sample(frac=1, random_state=0)
    with pytest.warns(fl.EstimationWarning) as caught:
        table = fl.estimate_by(fl.LeslieDepletion(), X, by="site").set_index("site")
    assert len(caught) == 1
    assert table.loc[["A", "B"], "abundance"].tolist() == pytest.approx(
        [497.28, 291.27], abs=0.005
    )
    assert table.loc[["A", "B"], "q"].tolist() == pytest.approx(
        [0.20127, 0.10128], abs=5e-6
    )
    assert table.loc["C", "status"] == "no_depletion"


def test_bad_data_and_single_catches_stay_within_their_group():
    X = pd.DataFrame(
        {
            "status": ["a", "b", None, "d"],
            "p1": [40, 9, 111, 30],
            "p2": [18, -1, None, 12],
        }
    )
    with pytest.warns(fl.EstimationWarning):
        table = fl.estimate_by(fl.ZippinRemoval(), X, by="status")
    assert table["status"].tolist() == ["ok", "bad_data", "too_few_passes", "ok"]
    assert table["status_label"].isna().tolist() == [False, False, True, False]
    assert "row 1, pass 2 is -1" in table["message"][1]
    assert table["abundance"][3] == 48


def test_a_group_of_several_rows_gives_its_total_or_its_parts():
    X, by = [[50, 40, 12], [70, 60, 30], [30, 30, 9]], ["a", "a", "b"]
    total = fl.ChapmanEstimator().fit(X[:2])
    table = fl.estimate_by(fl.ChapmanEstimator(), X, by=by)
    assert table.loc[0, ["abundance", "low", "high"]].tolist() == [
        total.abundance_,
        *total.confidence_interval(),
    ]
    assert fl.estimate_by(fl.ChapmanEstimator(), X, by=by, parts=True)[
        "part"
    ].tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    "model",
    [fl.BinnedSelectivity(), make_pipeline(StandardScaler(), fl.SplineSelectivity())],
)
def test_fish_with_lengths(trout, model):
    X, y = trout
    site = np.arange(len(X)) % 2
    table = fl.estimate_by(
        model, X, y, by=site, sample_weight=np.full(len(X), 2), n_jobs=2
    )
    twice = X[site == 1].index.repeat(2)
    model.fit(X.loc[twice], y[twice])
    assert table["abundance"][1] == pytest.approx(
        (model[-1] if hasattr(model, "steps") else model).abundance_
    )
