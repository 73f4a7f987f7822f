import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

from fishlearn import (
    BinnedSelectivity,
    EstimationWarning,
    LogisticSelectivity,
    SplineSelectivity,
    batch_histories,
)
from fishlearn.datasets import make_trout_survey, trout_selectivity

DESIGNS = ["both", "cross-sectional", "longitudinal", "shared", "depletion"]
MODELS = [
    *(SplineSelectivity(design=design) for design in DESIGNS),
    SplineSelectivity(smoothing="reml"),
    LogisticSelectivity(design="longitudinal"),
    BinnedSelectivity(),
]


def straight(lengths, successes):
    line = LogisticRegression(C=1e14, solver="newton-cholesky", tol=1e-12)
    line.fit(lengths[:, None] / 100, successes)
    return lambda at: line.predict_proba(at[:, None] / 100)[:, 1]


@pytest.mark.parametrize("design", DESIGNS)
def test_each_design_is_andersons_formula(trout, design):
    X, y = trout
    z = X["length"].to_numpy()
    first, second = (np.array([h[k] == "1" for h in y]) for k in (0, 1))
    by_first = np.sum(1 / straight(z[second], first[second])(z[first]))
    by_second = np.sum(1 / straight(z[first], second[first])(z[second]))
    captures = np.append(z[first], z[second])
    shared = straight(captures, np.append(second[first], first[second]))
    late = straight(z, ~first)(z[first])
    p = 1 - late / (1 - late)
    expected = {
        "cross-sectional": by_first,
        "longitudinal": by_second,
        "both": (by_first + by_second) / 2,
        "shared": np.sum(1 / shared(captures)) / 2,
        "depletion": np.sum(1 / p[p > 0.02]),
    }
    model = SplineSelectivity(design=design, smoothing=np.inf, bias_correction=False)
    assert model.fit(X, y).abundance_ == pytest.approx(expected[design], rel=1e-6)


@pytest.mark.parametrize("model", MODELS, ids=repr)
@pytest.mark.parametrize("marks", ["tags", "batch"])
def test_units_tallies_order_and_float32_change_nothing(model, marks):
    fish = make_trout_survey(1500, marks=marks, random_state=3)
    X, y = fish[["length"]], fish["history"]
    expected = model.fit(X, y).abundance_, model.abundance_se_
    tallied = fish.value_counts().reset_index()
    shuffled = fish.sample(frac=1, random_state=0)
    inches = X / 25.4
    noisy = inches.where(np.arange(len(X))[:, None] % 2 == 0, inches.astype("float32"))
    for data in [
        (inches, y),
        (noisy, y),
        (X - 200, y),
        (tallied[["length"]], tallied["history"], tallied["count"]),
        (shuffled[["length"]], shuffled["history"]),
        (X.to_numpy(), np.array([list(history) for history in y])),
    ]:
        assert_allclose(
            (model.fit(*data).abundance_, model.abundance_se_), expected, 1e-4
        )


@pytest.mark.parametrize("estimator", [SplineSelectivity, LogisticSelectivity])
@pytest.mark.parametrize("design", DESIGNS[:4])
def test_a_large_survey_recovers_the_truth(estimator, design):
    fish = make_trout_survey(300_000, random_state=0)
    model = estimator(design=design).fit(fish[["length"]].to_numpy(), fish["history"])
    at = np.array([[120.0], [160], [220], [280]])
    assert model.abundance_ == pytest.approx(300_000, rel=0.02)
    assert_allclose(model.predict(at), trout_selectivity(at[:, 0]), atol=0.01)


@pytest.mark.parametrize("design", DESIGNS[:4])
def test_standard_errors_match_the_spread_over_surveys(design):
    model, results = SplineSelectivity(design=design), []
    for seed in range(200):
        fish = make_trout_survey(3000, random_state=seed)
        model.fit(fish[["length"]], fish["history"])
        results.append([model.abundance_, model.abundance_se_])
    abundance, se = np.transpose(results)
    assert abundance.mean() == pytest.approx(3000, rel=0.03)
    assert np.sqrt(np.mean(se**2)) == pytest.approx(abundance.std(), rel=0.2)


def test_logistic_curve_is_the_maximum_likelihood():
    fish = make_trout_survey(8000, random_state=0)
    second = fish[fish["history"] != "10"]
    z, marked = second["length"].to_numpy(), second["history"].to_numpy() == "11"

    def deviance(theta):
        p = theta[2] * expit(theta[0] + theta[1] * z / 100)
        return -2 * np.log(np.where(marked, p, 1 - p)).sum()

    best = minimize(deviance, [-4, 3, 0.5], method="Nelder-Mead", tol=1e-9)
    model = LogisticSelectivity(design="cross-sectional")
    model.fit(fish[["length"]], fish["history"])
    assert_allclose(model.coef_[0] * [1, 100, 1], best.x, rtol=1e-4)


def test_binned_is_chapman_in_each_group():
    model = BinnedSelectivity(edges=[0, 200, 400]).fit(
        [[100]] * 3 + [[200]] * 3, ["10", "01", "11"] * 2, [45, 35, 5, 30, 20, 19]
    )
    assert model.summary()["abundance"].tolist() == pytest.approx([51 * 41 / 6 - 1, 99])
    assert model.abundance_se_**2 == pytest.approx(
        51 * 41 * 45 * 35 / (36 * 7) + 50 * 40 * 30 * 20 / (400 * 21)
    )


@pytest.mark.parametrize("model", [SplineSelectivity(), BinnedSelectivity(n_bins=1)])
def test_fish_removed_in_the_first_sample_are_added_to_the_estimate(trout, model):
    X, y = trout
    without = model.fit(X, y).abundance_
    model.fit([*X.to_numpy(), *[[200.0]] * 9], [*y.replace("01", "0x"), *["x0"] * 9])
    assert model.abundance_ == pytest.approx(without + 9)


def test_exactly_measured_batch_marks_equal_tags(trout, batch_trout):
    tags, batch = SplineSelectivity().fit(*trout), SplineSelectivity().fit(*batch_trout)
    assert batch.abundance_ == pytest.approx(tags.abundance_)
    assert batch.pairing_.n_exact == batch.pairing_.n_pairs == sum(trout[1] == "11")


def test_batch_marks_that_cannot_be_paired_say_so():
    rng = np.random.default_rng(0)
    first, second = rng.uniform(100, 160, 200), rng.uniform(140, 300, 200)
    X, y = batch_histories(first, second, rng.random(200) < 0.3)
    with pytest.warns(EstimationWarning, match="cross-sectional design was used"):
        both = SplineSelectivity().fit(X, y)
    assert (
        both.abundance_ == SplineSelectivity(design=both.design_).fit(X, y).abundance_
    )
    with pytest.warns(EstimationWarning, match="cannot be paired"):
        assert SplineSelectivity(design="longitudinal").fit(X, y).status_ == "unpaired"


def test_length_range_equals_leaving_the_fish_out(trout):
    X, y = trout
    inside = X["length"].between(150, 280)
    model = SplineSelectivity(length_range=(150, 280)).fit(X, y)
    assert model.abundance_ == SplineSelectivity().fit(X[inside], y[inside]).abundance_
    assert f"{(~inside).sum()} fish handled lie outside" in model.message_


def test_low_capture_probability_suggests_a_range_that_cures_it():
    rng = np.random.default_rng(0)
    lengths = rng.integers(50, 300, 30_000)
    caught = rng.random((30_000, 2)) < expit(lengths / 50 - 6)[:, None]
    seen = caught.any(axis=1)
    data = pd.DataFrame({"length": lengths[seen]}), caught[seen]
    model = SplineSelectivity(smoothing=np.inf).fit(*data)
    low, high = model.suggested_length_range_
    assert model.status_ == "weak"
    assert f"length_range=({low:g}, {high:g})" in model.message_
    below, above = model.predict(pd.DataFrame({"length": [low - 3, low]}))
    assert below <= 0.02 < above
    assert model.set_params(length_range=(low + 10, high)).fit(*data).status_ == "ok"


def test_score_is_the_mean_log_probability_of_the_history(trout, batch_trout):
    X, y = trout
    model = SplineSelectivity().fit(X, y)
    p1, p2 = model.predict(X, occasion=1), model.predict(X, occasion=2)
    first, second = y.str[0] == "1", y.str[1] == "1"
    by_first = np.log(np.where(first, p1, 1 - p1))
    joint = by_first + np.log(np.where(second, p2, 1 - p2) / (p1 + p2 - p1 * p2))
    assert_allclose(model.predict(X), (p1 + p2) / 2)
    assert model.score(X, y) == pytest.approx(joint.mean())
    assert model.fit(*batch_trout).score(*batch_trout) == pytest.approx(
        by_first[second].mean()
    )
