"""Sums of an `Estimate`, against cases whose answers are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from fishlearn.inference import Estimate, skewed_errors

Z = stats.norm.ppf(0.975)


def normal(value, se, **arrays):
    value, se = np.broadcast_arrays(np.array(value, float), np.array(se, float))
    arrays = {
        name: np.broadcast_to(one, se.shape) * 1.0 for name, one in arrays.items()
    }
    return Estimate.of(value, se=se, low=value - Z * se, high=value + Z * se, **arrays)


def assert_is_normal(total, value, se, level=0.95):
    assert_allclose(total[:2], [value, se])
    assert_allclose(total[2:4], stats.norm.interval(level, value, se), atol=0.08 * se)


@pytest.mark.parametrize("level", [0.8, 0.95])
@pytest.mark.parametrize("n", [2, 30, 500])
def test_independent_errors_add_in_squares(n, level):
    se = np.linspace(5, 15, n)
    assert_is_normal(normal(100, se).total(level), 100 * n, np.linalg.norm(se), level)


def test_shared_errors_add_up_within_a_fit_or_over_all():
    fit = normal([100] * 4, 5, borrowed_se=3)
    assert_is_normal(
        Estimate.join([fit, fit]).total(0.95), 800, (8 * 16 + 2 * 144) ** 0.5
    )
    fit = normal([100] * 4, 5, common_se=3)
    assert_is_normal(
        Estimate.join([fit, fit]).total(0.95), 800, (8 * 16 + 24**2) ** 0.5
    )


def test_a_borrowed_error_moves_with_its_source():
    fit = normal([100, 100], [10, 10], borrowed_se=[0, 8], source_se=[6, 0])
    assert_is_normal(fit.total(0.95), 200, (200 + 2 * 6 * 8) ** 0.5)


def test_shared_draws_have_only_the_shared_errors():
    fit = normal([1000, 2000], 5, borrowed_se=3, common_se=2)
    parts = Estimate.join([fit, fit])
    expected = 4 + 9 * np.kron(np.eye(2), np.ones((2, 2)))
    assert_allclose(np.cov(parts.shared_draws().T), expected, atol=0.9)
    assert_allclose(parts.independent_variance, 12)
    assert normal([10, 20], 1).shared_draws().tolist() == [[10, 20]]


def test_joint_draws_keep_their_covariance_and_two_posteriors_are_independent():
    error = 10 * stats.norm.ppf((np.arange(2048) + 0.5) / 2048)
    draws = 100 + np.outer(error, [1, 1, -1])
    fit = normal([100] * 3, 10)
    fit = Estimate.of(fit.value, draws, se=fit.se, low=fit.low, high=fit.high)
    total = fit.take(np.array([0, 1])).times(np.array([1.0, 2.0])).total(0.95)
    assert_allclose(total[:4], [300, 30, 300 - 30 * Z, 300 + 30 * Z], rtol=2e-3)
    assert fit.take(np.array([0, 2])).total(0.95).se == pytest.approx(0, abs=1e-9)
    total = Estimate.join([fit, fit]).total(0.95)
    assert total.high - total.low == pytest.approx(2 * Z * 200**0.5, rel=0.05)


def test_the_biases_of_many_parts_move_the_interval_and_one_part_s_does_not():
    assert_is_normal(normal([100], 10, bias=5).total(0.95), 100, 10)
    total = normal([100] * 100, 10, bias=1).total(0.95)
    assert_allclose(total[2:4], stats.norm.interval(0.95, 10_000 - 99, 100), atol=8)
    assert not total.is_biased
    assert normal([100] * 100, 10, bias=-2.2).total(0.95).is_biased


def test_one_skewed_part_keeps_its_limits_beside_an_exact_one():
    arrays = np.array([[100, 50], [30, 0], [80, 50], [220, 50]], float)
    parts = Estimate.of(
        arrays[0], **dict(zip(["se", "low", "high"], arrays[1:], strict=True))
    )
    assert_allclose(parts.total(0.95)[2:4], [130, 270], rtol=0.01)
    below, above = np.array([20.0]), np.array([60.0])
    assert_allclose(skewed_errors(below, above, np.array([-Z, 0, Z])), [-20, 0, 60])


part = st.tuples(*[st.integers(0, 300)] * 4)


@given(st.lists(part, min_size=1, max_size=40), st.booleans())
def test_any_sum_is_ordered_and_nested_whatever_the_order_of_its_parts(rows, whole):
    handled, low, value, high = np.cumsum(rows, axis=1).T * 1.0
    parts = Estimate.of(value, handled=handled, se=(high - low) / 4, low=low, high=high)
    narrow, wide = (parts.total(level, whole=whole) for level in (0.8, 0.95))
    assert (
        low.sum() <= wide.low <= narrow.low <= value.sum() <= narrow.high <= wide.high
    )
    backwards = parts.take(np.arange(len(rows))[::-1]).total(0.95, whole=whole)
    assert_allclose(backwards[:4], wide[:4], rtol=1e-9)
