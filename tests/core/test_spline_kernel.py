import dense
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize_scalar
from scipy.special import expit, logit

from fishlearn import SplineSelectivity
from fishlearn._core._irls import available_builds
from fishlearn.selectivity import _knots


def coded(lengths, seed, fish=12):
    rng = np.random.default_rng(seed)
    u = (lengths - lengths[0]) / np.ptp(lengths)
    trials = rng.integers(1, fish, len(lengths))
    return rng.binomial(trials, expit(-1.5 + 2.5 * np.sin(3 * u))), trials


def fit(lengths, successes, trials, smoothing, **parameters):
    model = SplineSelectivity(
        design="cross-sectional", smoothing=smoothing, **parameters
    )
    return model.fit(
        np.tile(lengths, 3)[:, None],
        np.repeat(["11", "01", "10"], len(lengths)),
        np.concatenate([successes, trials - successes, 0 * trials + 1]),
    )


@pytest.mark.parametrize("smoothing", [1e-7, 1e-6, 1e-4, 1e-2, 1])
def test_curve_and_leverages_equal_the_dense_solution(smoothing):
    lengths = np.arange(100.0, 340, 4)
    data = lengths, *coded(lengths, 0)
    model, exact = fit(*data, smoothing), dense.fit(*data, smoothing)
    assert_allclose(logit(model.predict(lengths[:, None])), exact.logit, atol=1e-6)
    assert_allclose(model.diagnostics()["leverage"], exact.leverage, atol=1e-6)
    assert model.edf_ == pytest.approx(exact.leverage.sum(), abs=1e-4)
    marked = data[1] + 1
    corrected = marked @ (1 + np.exp(-exact.logit - exact.variance / 2))
    assert model.abundance_ == pytest.approx(corrected, rel=1e-6)


@pytest.mark.parametrize("smoothing", [1e-9, 1e-4, 1e4, 1e12])
def test_close_knots_and_extreme_smoothing_lose_no_digits(smoothing):
    lengths = np.sort([*np.linspace(100, 400, 10), 200.001, 200.002, 399.999, 100.0005])
    data = lengths, *coded(lengths, 1, fish=30)
    model, exact = fit(*data, smoothing), dense.fit(*data, smoothing, digits=60)
    assert_allclose(logit(model.predict(lengths[:, None])), exact.logit, atol=1e-6)
    assert model.edf_ == pytest.approx(exact.leverage.sum(), abs=1e-4)


def test_curve_is_a_natural_spline_between_the_knots_and_straight_beyond():
    lengths = np.array([100.0, 110, 135, 160, 170, 220, 290, 300])
    model = fit(lengths, *coded(lengths, 2, fish=60), 1e-4)

    def curve(at):
        return logit(model.predict(np.asarray(at)[:, None]))

    spline = CubicSpline(lengths, curve(lengths), bc_type="natural")
    inside = np.linspace(100, 300, 77)
    assert_allclose(curve(inside), spline(inside), atol=1e-8)
    assert_allclose(
        curve([60, 350]), spline([100, 300]) + spline([100, 300], 1) * [-40, 50]
    )


@pytest.mark.parametrize("rule", ["gcv", "reml"])
@pytest.mark.parametrize("seed", range(4))
def test_search_finds_the_least_dense_score(rule, seed):
    lengths = np.arange(100.0, 300, 5)
    data = lengths, *coded(lengths, seed)

    def score(exponent):
        return getattr(dense.fit(*data, 10.0**exponent), rule)

    grid = np.arange(-6, 0.1, 0.25)
    near = grid[np.argmin([score(exponent) for exponent in grid])]
    bounds = max(near - 0.25, -6), near + 0.25
    best = minimize_scalar(score, bounds=bounds, options={"xatol": 1e-7})
    found = fit(*data, rule).smoothing_
    assert score(np.log10(found)) == pytest.approx(best.fun, rel=1e-7)
    assert found == pytest.approx(10**best.x, rel=1e-2)


def test_a_straight_logit_is_an_ordinary_answer():
    lengths, trials = np.arange(10.0, 30), np.full(20, 1000)
    model = fit(lengths, np.round(1000 * expit(lengths / 10 - 2)), trials, "reml")
    assert (model.smoothing_, model.status_) == (np.inf, "ok")
    assert model.edf_ == pytest.approx(2)


def test_a_search_that_ends_on_its_floor_is_weak():
    lengths = np.arange(20.0)
    model = fit(lengths, np.where(lengths % 4 < 2, 20, 80), np.full(20, 100), "gcv")
    assert (model.smoothing_, model.status_) == (1e-6, "weak")


def test_long_newton_steps_are_halved():
    lengths = np.array([1.0, 2, 3, 4, 5, 6, 60])
    data = (
        lengths,
        np.array([1, 2, 1, 3, 900, 2, 3]),
        np.array([9000] * 4 + [1000, 9000, 4]),
    )
    assert_allclose(
        fit(*data, 1e-7).diagnostics()["fitted"],
        expit(dense.fit(*data, 1e-7, digits=40).logit),
        rtol=1e-6,
    )


@pytest.mark.parametrize("smoothing", ["auto", "gcv", 1e-3])
@pytest.mark.parametrize("build", available_builds()[1:])
def test_vector_builds_give_the_scalar_replicates(trout, monkeypatch, build, smoothing):
    model = SplineSelectivity(smoothing=smoothing).fit(*trout)
    replicates = []
    for chosen in ("scalar", build):
        monkeypatch.setenv("FISHLEARN_SIMD", chosen)
        replicates.append(model.bootstrap(150, random_state=0).abundance)
    assert np.isfinite(replicates[0]).mean() > 0.9
    assert_allclose(*replicates, rtol=1e-8)


def test_thinning_the_knots_moves_abundance_by_under_a_thousandth(monkeypatch):
    rng = np.random.default_rng(0)
    lengths = rng.lognormal(5.3, 0.3, 20_000)
    caught = rng.random((20_000, 2)) < 0.5 * expit(lengths / 40 - 4)[:, None]
    data = lengths[caught.any(axis=1), None], caught[caught.any(axis=1)]
    thinned = SplineSelectivity().fit(*data)
    monkeypatch.setattr(_knots, "MAX_KNOTS", 10**6)
    full = SplineSelectivity().fit(*data)
    assert len(thinned.diagnostics()) < len(full.diagnostics()) / 2
    assert thinned.abundance_ == pytest.approx(full.abundance_, rel=1e-3)
