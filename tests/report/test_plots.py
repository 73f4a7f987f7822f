import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import fishlearn as fl
from fishlearn import report


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture(scope="module")
def model(trout):
    return fl.SplineSelectivity().fit(*trout)


def test_selectivity_shows_each_curve_and_the_data(model, ax):
    display = report.SelectivityDisplay.from_estimator(model, unit="$mm", ax=ax)
    lengths, p = ax.lines[2].get_data()
    assert_allclose(p, model.predict(pd.DataFrame({"length": lengths}), 2))
    assert (ax.get_xlabel(), display.figure_) == ("Length ($mm)", ax.figure)
    assert display.points.groupby("curve").size().tolist() == [12, 12]
    ax.figure.draw_without_rendering()


def test_length_frequency_has_raw_and_corrected_bars(model, ax):
    report.LengthFrequencyDisplay.from_estimator(model, 50, ax=ax)
    heights = [bars.datavalues for bars in ax.containers]
    assert_allclose(heights, model.length_frequency(50)[["abundance", "handled"]].T)


def test_bootstrap_plots(model):
    result, (one, two) = model.bootstrap(200, random_state=0), Figure().subplots(2)
    report.BootstrapDisplay.from_bootstrap(result, model.abundance_, ax=one)
    assert one.containers[0].datavalues.sum() == pytest.approx(200, abs=2)
    assert one.lines[0].get_xdata()[0] == model.abundance_
    report.WeightCVDisplay.from_bootstrap(result, ax=two)
    assert_allclose(two.lines[0].get_ydata(), result.weight_cv()["cv"])


def test_residuals(model, ax):
    report.ResidualDisplay.from_estimator(model, ax=ax)
    shown = np.concatenate([points.get_offsets()[:, 1] for points in ax.collections])
    assert np.sum(shown**2) == pytest.approx(model.deviance_)


def test_removal_expects_a_constant_share(ax):
    model = fl.ZippinRemoval(likelihood="conditional").fit([80, 40, 20])
    report.RemovalDisplay.from_estimator(model, ax=ax)
    assert_allclose(ax.lines[0].get_ydata(), [80, 40, 20])


@pytest.mark.parametrize("estimator", [fl.LeslieDepletion, fl.DeLuryDepletion])
def test_depletion_fits_an_exact_series(estimator, ax):
    model = estimator().fit([[160, 2], [80, 2], [40, 2], [20, 2]])
    report.DepletionDisplay.from_estimator(model, ax=ax)
    assert_allclose([line.get_ydata() for line in ax.lines], [[80, 40, 20, 10]] * 2)


@pytest.mark.parametrize(
    "model",
    [
        fl.ZippinRemoval().fit([187, 77, 35]),
        fl.ChapmanEstimator().fit([418, 485, 198]),
        fl.SchnabelEstimator().fit([[35, 0], [42, 4], [38, 7], [45, 11]]),
    ],
    ids=repr,
)
def test_the_profile_crosses_its_line_at_the_limits(model, ax):
    table = report.ProfileDisplay.from_estimator(model, ax=ax).table
    inside = table["abundance"][table["log_likelihood"] >= ax.lines[1].get_ydata()[0]]
    limits = model.confidence_interval(method="profile")
    assert_allclose([inside.min(), inside.max()], limits, atol=2)


def test_dispersal_biases_a_short_reach_most(ax):
    report.SchemeBiasDisplay.from_design(p=0.4, leave=0.2, ax=ax)
    short, standard, central = (line.get_ydata()[-1] for line in ax.lines[1:])
    assert short == pytest.approx(100 / 0.8 - 100, abs=0.01)
    assert abs(central) < standard < short


def test_a_notebook_shows_the_summary_as_text():
    X = fl.datasets.make_trout_survey(300, random_state=0).assign(site="<b>")
    model = fl.HugginsLengthFreq(strata="site").fit(X[["length", "site"]], X["history"])
    page = model._repr_mimebundle_()["text/html"]
    assert "&lt;b&gt;" in page
    assert "<th>abundance</th>" in page
