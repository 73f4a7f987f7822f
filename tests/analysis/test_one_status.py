"""A group has one status and a fit one total, however they are read."""

import copy

import numpy as np
import pandas as pd
import pytest
from failing_surveys import passes
from numpy.testing import assert_allclose
from sklearn.base import BaseEstimator

import fishlearn as fl
from fishlearn._registry import METHODS
from fishlearn.base import AbundanceEstimator
from fishlearn.inference import robust_sd

pytestmark = pytest.mark.filterwarnings("ignore::fishlearn.EstimationWarning")
TROUT = fl.datasets.make_trout_survey(900, random_state=3)
SIX = [[20, 11, 6], [15, 9, 4], [30, 14, 9], [12, 7, 3], [25, 12, 7], [18, 9, 6]]


def sites(catches, names=("p1", "p2", "p3"), **more):
    return pd.DataFrame(catches, columns=names).assign(site=range(len(catches)), **more)


def test_a_spline_with_a_far_upper_limit_is_weak():
    fish = fl.datasets.make_trout_survey(202, random_state=94)
    model = fl.SplineSelectivity().fit(fish[["length"]], fish["history"])
    assert model.confidence_interval()[1] > 5 * model.abundance_
    assert model.status_ == "weak"
    assert "over 5 times" in model.message_
    among_many = pd.concat([fish.assign(site=k) for k in range(20)])
    assert set(fl.analyze(among_many).summary["message"]) == {model.message_}


@pytest.mark.parametrize(
    "method", sorted(METHODS.keys() - {"darroch", "double-tag", "huggins-average"})
)
def test_no_method_calls_a_wide_interval_ok(method):
    rng, n_fitted = np.random.default_rng(0), 0
    for n_passes, removal in [(2, False), (4, False), (4, True)] * 4:
        fish = passes(rng, 60, (0.17,) * n_passes, removal=removal)
        try:
            row = fl.analyze(fish, method=method, bootstrap=0).summary.iloc[0]
        except ValueError:
            continue
        n_fitted += 1
        assert row["status"] != "ok" or row["high"] <= 5 * row["abundance"]
    assert n_fitted


def test_no_upper_limit_is_weak_at_every_level():
    for level in (0.5, 0.95):
        row = fl.analyze(
            sites([[60, 16, 11, 8]], list("abcd")),
            method="schnute",
            level=level,
            columns={"passes": "a,b,c,d"},
        ).summary.iloc[0]
        assert np.isinf(row["high"]) == (level == 0.95)
        assert row["status"] == "weak"


class Outsider(BaseEstimator):
    def fit(self, X, y=None):
        self.abundance_, self.abundance_se_ = 100.0, 90.0
        self.status_, self.message_ = "ok", ""
        return self

    def confidence_interval(self, level=0.95):
        return 50.0, 501.0

    def summary(self, level=0.95):
        row = {
            "handled": 37,
            "abundance": 100.0,
            "se": 90.0,
            "low": 50.0,
            "high": 501.0,
        }
        return pd.DataFrame([row | {"status": "ok", "message": ""}])


def test_an_estimator_from_outside_is_judged_too():
    assert fl.analyze(sites(SIX[:1]), method=Outsider()).summary["status"][0] == "weak"


@pytest.mark.parametrize("level", [0.8, 0.95])
@pytest.mark.parametrize("n_sites", [3, 6])
@pytest.mark.parametrize("method", ["zippin", "carle-strub", "hierarchical"])
def test_a_fit_has_one_total(method, n_sites, level):
    results = fl.analyze(sites(SIX[:n_sites]), method=method, level=level)
    total, model = results.total().iloc[0], results.models[0]
    assert total[["abundance", "se"]].tolist() == [
        model.abundance_,
        model.abundance_se_,
    ]
    assert (total["low"], total["high"]) == model.confidence_interval(level)
    assert total["status"] == model.status_
    assert results.summary["status"].tolist() == model.summary()["status"].tolist()


def test_a_model_has_the_doubts_of_its_group():
    fish = TROUT.assign(length=TROUT["length"].mask(TROUT.index % 5 == 0))
    results = fl.analyze(fish, bootstrap=0)
    row, model = results.summary.iloc[0], results.models[0]
    assert (row["status"], row["message"]) == ("weak", model.message_)
    assert (
        model.status_
        == model.summary()["status"][0]
        == results.total()["status"][0]
        == "weak"
    )


@pytest.mark.parametrize(("scale", "status"), [(1, "ok"), (3, "weak")])
def test_a_sum_is_weak_if_over_a_tenth_of_it_is_in_doubt(scale, status):
    few_recaptures, sound = [10 * scale, 20, 3], [300, 300, 100]
    results = fl.analyze(sites([few_recaptures, sound], list("MCR")))
    share = results.summary["abundance"][0] / results.summary["abundance"].sum()
    assert (share > 0.1) == (status == "weak")
    assert results.summary["status"].tolist() == ["weak", "ok"]
    assert results.total()["status"][0] == results.models[0].status_ == status


def test_what_hierarchical_adds_shows_in_the_parameters():
    catches, _ = fl.datasets.make_programme(6, 3, random_state=0)
    added = fl.analyze(catches, method="hierarchical").models[0].get_params()
    assert added["size"] == "site_size"
    assert "survey_year" in set(added["covariates"]) & set(
        added["abundance_covariates"]
    )
    bare = fl.HierarchicalRemoval()
    assert fl.analyze(catches, method=bare).models[0].get_params() == bare.get_params()


def test_the_order_of_the_rows_changes_nothing():
    fish = passes(np.random.default_rng(0), 300, (0.45,) * 3, removal=True)
    fish["site"] = np.arange(len(fish)) % 4
    tables = [
        fl.analyze(fish.sample(frac=1, random_state=seed), method="hierarchical")
        .summary.set_index("site")
        .sort_index()[["abundance", "se", "low", "high"]]
        for seed in (0, 1)
    ]
    pd.testing.assert_frame_equal(*tables)


def test_tables_neither_refit_nor_change_the_results(monkeypatch):
    fish = TROUT.assign(
        site=np.arange(len(TROUT)) % 3, year=2020 + TROUT.index // 3 % 3
    )
    results = fl.analyze(fish, method="binned", area="100 m2", stock=150, quality=230)
    summary, notes = copy.deepcopy((results.summary, results.notes))
    monkeypatch.delattr(AbundanceEstimator, "_set_estimate")
    tables = [
        results.total("year"),
        results.trend(),
        results.compare("year"),
        results.whole_stream(10),
        results.psd(by="year"),
        results.psd(stock=100, quality=120),
        results.length_frequency(50),
        results.checks,
        results.details(1).checks,
    ]
    assert all(map(len, tables))
    assert [model.abundance_ for model in results.models] == summary[
        "abundance"
    ].tolist()
    pd.testing.assert_frame_equal(results.summary, summary)
    assert results.notes == notes


def test_splines_fitted_side_by_side_are_whole_models():
    surveys = [fl.datasets.make_trout_survey(500, random_state=k) for k in range(20)]
    results = fl.analyze(pd.concat([s.assign(site=k) for k, s in enumerate(surveys)]))
    for k in (0, 13):
        alone = fl.SplineSelectivity().fit(
            surveys[k][["length"]], surveys[k]["history"]
        )
        model = results.models[k]
        pd.testing.assert_frame_equal(model.summary(), alone.summary())
        pd.testing.assert_frame_equal(
            model.length_frequency(), alone.length_frequency()
        )


def test_a_far_tail_does_not_set_the_standard_deviation():
    normal = np.random.default_rng(0).normal(100, 10, 4000)
    assert robust_sd(normal) == normal.std()
    assert_allclose(robust_sd(np.append(normal, [1e4, 1e5])), 10, rtol=0.05)
    few_fish = np.repeat([0.0, 1.0, 3.0], [3800, 180, 20])
    assert robust_sd(few_fish) == few_fish.std()


def test_a_hierarchical_model_fits_many_thousands_of_sites():
    model = fl.HierarchicalRemoval().fit(np.tile([[40, 18, 7], [30, 12, 5]], (5000, 1)))
    plain = fl.ZippinRemoval(likelihood="conditional").fit([70, 30, 12]).abundance_
    assert model.abundance_ == pytest.approx(5000 * plain, rel=0.01)
