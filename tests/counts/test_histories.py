"""The estimators for tallies, fitted to capture histories."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import fishlearn as fl
from fishlearn.base import Histories
from fishlearn.counts import tally_recaptures, tally_removals

TWO_SAMPLES = ["10", "01", "11", "x0"], [60, 50, 25, 12]
THREE_PASSES = ["100", "010", "001", "110", "0x0", "101"], [70, 35, 20, 20, 5, 10]
NOTE = "The estimate includes 12 fish removed in the first sample."
SAME_SURVEYS = [
    (fl.ChapmanEstimator(), (["10", "01", "11"], [60, 50, 25]), [85, 75, 25]),
    (fl.ZippinRemoval(), THREE_PASSES, [100, 40, 20]),
    (fl.CarleStrubRemoval(), THREE_PASSES, [100, 40, 20]),
    (fl.SchnuteRemoval(), THREE_PASSES, [100, 40, 20]),
    (fl.SchnabelEstimator(), THREE_PASSES, [[100, 0, 100], [60, 20, 55], [30, 10, 30]]),
    (fl.LeslieDepletion(), THREE_PASSES, [[100, 1], [40, 1], [20, 1]]),
    (fl.DeLuryDepletion(), THREE_PASSES, [[100, 1], [40, 1], [20, 1]]),
]
each_estimator = pytest.mark.parametrize(
    ("model", "histories", "tallies"),
    SAME_SURVEYS,
    ids=[repr(model) for model, _, _ in SAME_SURVEYS],
)


@each_estimator
def test_histories_give_the_fit_of_their_tallies(model, histories, tallies):
    expected = clone(model).fit(tallies).summary()
    each_fish = np.repeat(*histories)
    lengths = np.full((len(each_fish), 1), 200)
    symbols = np.array([list(history) for history in each_fish])
    for data in [
        (None, *histories),
        (pd.DataFrame(index=each_fish), pd.Series(each_fish, dtype="category")),
        (lengths, each_fish),
        (lengths, symbols),
    ]:
        assert_frame_equal(clone(model).fit(*data).summary(), expected)


@each_estimator
def test_any_other_y_is_ignored(model, histories, tallies):
    expected = clone(model).fit(tallies).abundance_
    for y in [[250], [0, 1, 1], ["upper"], ["1", "2"], [[3, 1]], [[1], [0, 1]], 7, []]:
        assert clone(model).fit(tallies, y).abundance_ == expected


@each_estimator
def test_tallies_take_no_weights(model, histories, tallies):
    with pytest.raises(ValueError, match="Leave out sample_weight"):
        clone(model).fit(tallies, sample_weight=[2])


def test_faulty_histories_are_not_ignored():
    with pytest.raises(fl.DataError, match="row 2 is '1o'"):
        fl.ZippinRemoval().fit([[1], [2], [3]], ["10", "01", "1o"])
    with pytest.raises(fl.DataError, match="Leading zeros"):
        fl.ChapmanEstimator().fit(None, [10, 1, 11])
    with pytest.raises(fl.DataError, match="sample_weight has 2"):
        fl.ChapmanEstimator().fit(None, ["10", "01", "11"], [5, 5])
    with pytest.raises(fl.DataError, match="for two samples"):
        fl.ChapmanEstimator().fit(None, *THREE_PASSES)


def test_the_tallies():
    assert tally_removals(*THREE_PASSES).tolist() == [100, 40, 20]
    assert tally_removals(["10.", "01.", "11."]).tolist() == [2, 1]
    counts, n_removed = tally_recaptures(Histories.parse(*TWO_SAMPLES))
    assert (counts.tolist(), n_removed) == ([85, 75, 25], 12)
    counts, n_removed = tally_recaptures(
        Histories.parse(["1?", "01", "11", "x0"], [85, 50, 25, 12])
    )
    assert (counts.tolist(), n_removed) == ([85, 75, 25], 12)


def test_a_survey_that_caught_nothing_has_a_status():
    with pytest.warns(fl.EstimationWarning):
        assert fl.ZippinRemoval().fit(None, ["x00"], [0]).status_ == "no_catch"


def test_a_survey_file_goes_straight_into_fit(write):
    survey = fl.read_survey(write("history,count\n10,60\n01,50\n11,25\nx0,12\n"))
    model = fl.ChapmanEstimator().fit(survey.X, survey.y, survey.sample_weight)
    assert model.abundance_ == pytest.approx(86 * 76 / 26 - 1 + 12)
    assert (model.status_, model.message_) == ("ok", NOTE)


@pytest.mark.parametrize("pool", [False, True])
def test_fish_removed_at_marking_shift_every_result(pool):
    model = fl.ChapmanEstimator(pool=pool).fit(None, *TWO_SAMPLES)
    alive = fl.ChapmanEstimator(pool=pool).fit([85, 75, 25])
    for method in ["auto", "profile", "exact", "wald", "binomial", "poisson"]:
        expected = alive.summary(method=method).assign(message=NOTE)
        expected[["handled", "abundance", "low", "high"]] += 12
        assert_frame_equal(model.summary(method=method), expected)
        assert_allclose(
            model.confidence_interval(method=method),
            expected.loc[0, ["low", "high"]].tolist(),
        )
    ours, theirs = (m.bootstrap(50, random_state=0) for m in (model, alive))
    assert_allclose(ours.abundance, theirs.abundance + 12)
    limits = pickle.loads(pickle.dumps(ours)).confidence_interval()
    assert_allclose(limits, np.add(theirs.confidence_interval(), 12))
    assert "removed in the first sample" in model.describe_method()


def test_the_profile_shifts_with_the_fish_removed():
    profile = fl.ChapmanEstimator().fit(None, *TWO_SAMPLES).result_.profile(0)
    alive = fl.ChapmanEstimator().fit([85, 75, 25]).result_.profile(0)
    assert_allclose(profile - alive, [[12, 0]] * len(alive))


def test_a_failure_still_counts_the_fish_removed():
    with pytest.warns(fl.EstimationWarning):
        model = fl.ChapmanEstimator().fit(None, ["10", "x0"], [5, 12])
    assert model.status_ == "no_catch"
    assert model.message_.endswith(f". {NOTE}")
    assert model.summary()["handled"].item() == 17


@pytest.mark.parametrize(("model", "histories", "tallies"), SAME_SURVEYS[:4], ids=repr)
def test_score_takes_histories(model, histories, tallies):
    model = clone(model).fit(tallies)
    assert model.score(None, *histories) == model.score(tallies)


def test_a_search_over_a_pipeline(trout):
    search = GridSearchCV(
        make_pipeline(StandardScaler(), fl.ChapmanEstimator()),
        {"chapmanestimator__method": ["chapman", "bailey"]},
        cv=KFold(3, shuffle=True, random_state=0),
        error_score="raise",
    ).fit(*trout)
    best = search.best_estimator_[-1]
    assert np.isfinite(search.best_score_)
    assert (
        best.abundance_
        == clone(best).fit(tally_recaptures(Histories.parse(trout[1]))[0]).abundance_
    )
