"""What every estimator in the registry must do, and one from outside the package."""

import pickle

import numpy as np
import pandas as pd
import pytest
from failing_surveys import passes, two_samples
from sklearn.base import BaseEstimator, clone

import fishlearn as fl
from fishlearn._registry import METHODS
from fishlearn.analysis._methods import named_estimator
from fishlearn.base import AbundanceEstimator

FISH = fl.datasets.make_trout_survey(900, random_state=3)
X, Y = FISH[["length"]], FISH["history"]
# Two samples with areas and two tags suit every method but those that need three.
SHEET, _ = two_samples(np.random.default_rng(3), 1200, retention=(0.95, 0.95))
MANY_PASSES = passes(np.random.default_rng(3))
NO_FALL = pd.DataFrame(
    {
        "event": [1, 2, 2],
        "area": list("AAB"),
        "length": [100, 120, 130],
        "tag": ["1", "", ""],
        "tag 2": ["7", "", ""],
    }
)


def fit(name, sheet):
    model, survey = clone(named_estimator(name)), fl.read_survey(sheet)
    return model.fit(survey.captures if model.capture_columns else survey.X, survey.y)


pytestmark = pytest.mark.filterwarnings("ignore::fishlearn.EstimationWarning")


def test_the_registry_has_every_estimator():
    exported = {name for name in fl.__all__ if hasattr(getattr(fl, name), "fit")}
    assert set(METHODS.values()) == exported


@pytest.mark.parametrize("name", METHODS)
def test_an_estimator_declares_itself_and_is_flat(name, command):
    model = named_estimator(name)
    kind = type(model)
    assert model.method_name == name
    assert name in command("estimate", "--help").stdout
    assert model.takes
    assert "fit" in vars(kind)
    bases = [base for base in kind.__bases__ if issubclass(base, AbundanceEstimator)]
    assert len(bases) == 1
    assert len(kind.__bases__) <= 2
    assert AbundanceEstimator in (bases[0], *bases[0].__bases__)


@pytest.mark.parametrize("name", METHODS)
def test_an_estimator_agrees_with_analyze_and_survives_a_pickle(name):
    sheet = MANY_PASSES if name in ("chao", "jackknife") else SHEET
    model = fit(name, sheet)
    # With lengths, that name means BayesianHuggins.
    fish = sheet.drop(columns="length") if name == "hierarchical" else sheet
    row = fl.analyze(fish, method=name, bootstrap=0).summary.iloc[0]
    np.testing.assert_array_equal(
        row[["abundance", "low", "high"]].tolist(),
        [model.abundance_, *model.confidence_interval()],
    )
    copy = pickle.loads(pickle.dumps(model))
    pd.testing.assert_frame_equal(copy.summary(), model.summary())
    assert copy.describe_method().endswith(".")


@pytest.mark.parametrize("fish", [SHEET, NO_FALL], ids=["sound", "hopeless"])
@pytest.mark.parametrize("name", METHODS)
def test_checks_have_one_form(name, fish):
    checks = fit(name, fish).check_assumptions()
    assert list(checks) == ["check", "statistic", "pvalue", "verdict", "advice"]
    assert checks["check"].is_unique
    assert set(checks["verdict"]) <= {"pass", "fail", "untestable"}
    assert (checks["advice"] != "").tolist() == (checks["verdict"] != "pass").tolist()
    assert not checks["advice"].str.contains("--").any()


class TwiceTheCatch(BaseEstimator):
    """It has only the released attributes, and takes no weights."""

    def fit(self, X, y):
        self.abundance_, self.abundance_se_ = 2.0 * len(X), 1.0
        self.status_, self.message_ = "ok", ""
        return self

    def confidence_interval(self, level=0.95, method="auto"):
        return self.abundance_ - 2, self.abundance_ + 2

    def summary(self, level=0.95, method="auto"):
        low, high = self.confidence_interval(level)
        row = {"handled": self.abundance_ / 2, "abundance": self.abundance_, "se": 1.0}
        return pd.DataFrame(
            [row | {"low": low, "high": high, "status": "ok", "message": ""}]
        )


class Declared(TwiceTheCatch):
    method_name = "twice"
    takes = ("histories",)
    assumptions = ("Half the fish were caught.",)
    sources = ("A <made-up> source.",)

    def describe_method(self):
        return "The catch was doubled."


class OurSpline(fl.SplineSelectivity):
    pass


@pytest.mark.parametrize(
    ("model", "name", "texts"),
    [
        (TwiceTheCatch(), "TwiceTheCatch", ["estimated by TwiceTheCatch()"]),
        (
            Declared(),
            "twice",
            ["catch was doubled", "Half the fish", "&lt;made-up&gt;"],
        ),
        (OurSpline(), "spline", ["smoothing spline", "Anderson, C. S."]),
    ],
)
def test_an_outside_estimator_goes_through_to_the_report(model, name, texts, tmp_path):
    results = fl.analyze(FISH.value_counts().reset_index(), method=model)
    row = results.summary.iloc[0]
    assert row["method"] == name
    assert row["abundance"] == pytest.approx(clone(model).fit(X, Y).abundance_)
    assert "finite upper limit" in results.checks["check"].tolist()
    fl.report.write_report(results, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert [text for text in texts if text not in page] == []
