import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from fishlearn import ChapmanEstimator, DataError, EstimationWarning, SchnabelEstimator

CENSUS = [[35, 0], [42, 4], [38, 7], [45, 11]]


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("chapman", 50 * 51 / 25 - 1),
        ("petersen", 49 * 50 / 24),
        ("ricker", 102),
        ("bailey", 99.96),
    ],
)
def test_four_forms(method, expected):
    X = pd.DataFrame(
        {"Recaptured": [24], "site": ["A"], "caught": [50], "marked": [49]}
    )
    assert ChapmanEstimator(method=method).fit(X).abundance_ == pytest.approx(expected)


@pytest.mark.parametrize(
    "counts", [(49, 50, 24), (20, 15, 1), (30, 12, 12), (100, 60, 9)]
)
def test_profile_and_exact_limits_by_enumeration(counts):
    marked, caught, again = counts
    fish = np.arange(marked + caught - again, 7000)
    model = ChapmanEstimator().fit(counts)
    chance = stats.hypergeom(fish, marked, caught)
    value = chance.logpmf(again)
    profile = fish[value >= value.max() - stats.chi2.ppf(0.9, 1) / 2]
    below = np.exp(chance.logpmf(np.arange(again)[:, None])).sum(axis=0)
    exact = fish[(below + np.exp(value) >= 0.05) & (below <= 0.95)]
    assert model.confidence_interval(0.9, "profile") == (profile[0], profile[-1])
    assert model.confidence_interval(0.9, "exact") == (exact[0], exact[-1])


def test_few_or_no_recaptures():
    table = ChapmanEstimator().fit([[50, 50, 7], [50, 50, 6], [50, 50, 0]]).summary()
    assert table["status"].tolist() == ["ok", "weak", "weak"]
    assert table["high"][2] == np.inf
    with pytest.warns(EstimationWarning):
        assert (
            ChapmanEstimator(method="petersen").fit([50, 50, 0]).status_
            == "no_recaptures"
        )
    with pytest.warns(EstimationWarning):
        assert ChapmanEstimator().fit([50, 0, 0]).status_ == "no_catch"
    assert (
        "below the fish handled"
        in ChapmanEstimator(method="bailey").fit([20, 90, 20]).message_
    )


@pytest.mark.parametrize(
    ("X", "message"),
    [
        ([10, 50, 11], "recaptured is 11, more than were marked"),
        ([[9, 9, 1], [50, 10, 11]], "row 1.*more than were caught"),
        ([50, np.nan, 3], "caught is blank"),
        ([50, 40], "marked, caught, recaptured"),
        ({"M": [5], "C": [4], "R": [1]}, "Rename"),
    ],
)
def test_impossible_counts(X, message):
    with pytest.raises(DataError, match=message):
        ChapmanEstimator().fit(X)


def test_pooling_and_borrowing():
    summed = ChapmanEstimator().fit([150, 130, 40])
    pooled = ChapmanEstimator(pool=True).fit([[100, 90, 30], [50, 40, 10]])
    assert (pooled.abundance_, pooled.abundance_se_) == pytest.approx(
        (summed.abundance_, summed.abundance_se_)
    )
    assert pooled.confidence_interval() == summed.confidence_interval()
    assert summed.predict([[75, np.nan, np.nan]]) == pytest.approx(
        [summed.abundance_ / 2]
    )


@pytest.mark.parametrize(
    ("model", "X"),
    [
        (ChapmanEstimator(), [[418, 485, 198], [300, 200, 90], [250, np.nan, np.nan]]),
        (ChapmanEstimator(pool=True), [[418, 485, 198], [300, 330, 140]]),
        (SchnabelEstimator(), [[3500, 0], [4200, 40], [3800, 70], [4500, 110]]),
    ],
)
def test_bootstrap_agrees_with_the_standard_error(model, X):
    assert model.fit(X).bootstrap(3000, random_state=0).se == pytest.approx(
        model.abundance_se_, rel=0.1
    )


@pytest.mark.parametrize(
    ("level", "corrected", "plain"),
    [
        (0.8, (294.32, 517.53), (304.36, 549.39)),
        (0.95, (260.11, 603.49), (267.92, 647.26)),
        (0.99, (233.50, 697.63), (239.77, 756.79)),
    ],
)
def test_the_level_asked_for_is_the_level_returned(level, corrected, plain):
    for correct, estimate, limits in ((True, 388, corrected), (False, 405.64, plain)):
        model = SchnabelEstimator(bias_correction=correct).fit(CENSUS)
        assert_allclose(
            [model.abundance_, *model.confidence_interval(level, "poisson")],
            [estimate, *limits],
            atol=0.005,
        )


@pytest.mark.parametrize("level", [95, 0, 1])
def test_a_level_is_between_0_and_1(level):
    with pytest.raises(ValueError, match="between 0 and 1"):
        SchnabelEstimator().fit(CENSUS).confidence_interval(level)


def test_schnabel_profile_by_enumeration():
    fish = np.arange(138, 3000)
    value = sum(
        stats.hypergeom.logpmf(r, fish, m, c)
        for m, (c, r) in zip([0, 35, 73, 104], CENSUS, strict=True)
    )
    inside = fish[value >= value.max() - stats.chi2.ppf(0.95, 1) / 2]
    assert SchnabelEstimator().fit(CENSUS).confidence_interval() == (
        inside[0],
        inside[-1],
    )


def test_only_unused_cells_may_be_blank():
    X = np.array([[np.nan, np.nan, 35], [42, 4, 42], [38, 7, 38], [45, 11, np.nan]])
    assert SchnabelEstimator().fit(X).abundance_ == 388
    assert np.isnan(X[0, 0])
    X[1, 2] = np.nan
    with pytest.raises(DataError, match="row 1, released is blank"):
        SchnabelEstimator().fit(X)
    with pytest.raises(DataError, match="marks at large"):
        SchnabelEstimator().fit([[3, 0], [9, 4]])
