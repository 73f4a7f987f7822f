"""Totals, pooling, and tables whose columns could mislead."""

import numpy as np
import pandas as pd
import pytest

import fishlearn as fl
from fishlearn import DataError, counts


@pytest.mark.parametrize(
    "model",
    [
        fl.ZippinRemoval(),
        fl.ZippinRemoval(likelihood="conditional"),
        fl.CarleStrubRemoval(),
    ],
    ids=repr,
)
@pytest.mark.parametrize("p", [0.7, 0.8, 0.9])
def test_the_total_of_many_sites_allows_for_their_summed_bias(model, p):
    chances = [p, p * (1 - p), p * (1 - p) ** 2, (1 - p) ** 3]
    surveys = np.random.default_rng(0).multinomial(60, chances, (60, 200))[..., :3]
    limits = np.array([model.fit(sites).confidence_interval() for sites in surveys])
    assert np.mean((limits[:, 0] <= 12_000) & (limits[:, 1] >= 12_000)) >= 0.9
    low, high = model.bootstrap(200, random_state=0).confidence_interval()
    assert low <= model.abundance_ <= high


@pytest.mark.parametrize(
    ("model", "alike", "unlike"),
    [
        (
            fl.ZippinRemoval(pool=True),
            [[400, 200, 100], [82, 39, 21]],
            [[1000, 50, 2], [200, 180, 170]],
        ),
        (
            fl.ChapmanEstimator(pool=True),
            [[100, 100, 40], [50, 52, 21]],
            [[100, 100, 80], [100, 100, 8]],
        ),
    ],
)
def test_pooling_sites_that_differ_is_weak(model, alike, unlike):
    assert model.fit(alike).status_ == "ok"
    assert model.fit(unlike).status_ == "weak"
    assert "differ in capture probability" in model.message_


def test_passes_are_found_under_any_stem():
    table = pd.DataFrame(
        [[101, 7, 40, 18]], columns=["site_id", "haul3", "haul1", "haul2"]
    )
    assert fl.ZippinRemoval().fit(table).abundance_ == 69


@pytest.mark.parametrize(
    "names",
    ["year catch_a catch_b", "pass1 pass2 PassIII", "pass1 pass2 t3", "pass catch n"],
)
def test_columns_that_may_not_be_passes_are_refused(names):
    with pytest.raises(DataError, match="not passes numbered"):
        fl.ZippinRemoval().fit(pd.DataFrame([[40, 18, 7]], columns=names.split()))


def test_a_misspelt_optional_column_is_not_ignored():
    census = {"caught": [50, 60], "recaptured": [0, 10], "releases": [25, 30]}
    with pytest.raises(DataError, match="Rename it 'released'"):
        fl.SchnabelEstimator().fit(census)


def test_dates_order_a_depletion():
    table = {
        "date": pd.to_datetime(["2024-06-03", "2024-06-01", "2024-06-02"]),
        "catch": [40, 160, 80],
        "effort": [1, 1, 1],
    }
    assert fl.LeslieDepletion().fit(table).abundance_ == pytest.approx(320)


def test_a_regression_that_the_catches_reject_is_weak():
    exact = [[10000, 1], [8000, 1], [6400, 1], [5120, 1]]
    assert fl.DeLuryDepletion().fit(exact).status_ == "weak"
    assert fl.DeLuryDepletion(ricker=True).fit(exact).status_ == "ok"


def test_false_certainty_is_weak():
    tables = [
        counts.survival([100, 0, 80, 0]),
        counts.two_catch({"pass1": 100, "pass2": 0}),
        counts.single_catch(100, counts.estimate_theta([5, 0])),
        counts.single_catch(10, counts.estimate_theta([10, 9])),
        counts.marking_with_removal([10, 10, 1]),
    ]
    assert [table["status"].item() for table in tables] == ["weak"] * 5


def test_a_bootstrap_does_not_bound_what_the_data_do_not():
    result = fl.ChapmanEstimator().fit([10, 10, 0]).bootstrap(200, random_state=0)
    assert result.confidence_interval()[1] == np.inf
