"""The paper's examples, recomputed without its rounding, and simulations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from fishlearn import ChapmanEstimator, EstimationWarning, counts, datasets

TWO_SE = 2 * norm.cdf(2) - 1
SERIES = (
    [[224, 49, 11, 6], [120, 38, 14, np.nan], [70, 21, np.nan, np.nan]],
    [294, 180, 100],
)


def check(table, **expected):
    assert_allclose(
        table[list(expected)].iloc[0].astype(float), list(expected.values()), rtol=1e-7
    )


def test_example_1():
    check(
        counts.two_catch([79, 28], level=TWO_SE),
        abundance=122.372549,
        se=8.797041875,
        low=104.7784653,
        high=139.9666328,
        p=0.6455696203,
        p_se=0.006076598403**0.5,
        bias=1.784260955,
        corrected=120.5882881,
        second_order_variance=24.0221936,
        valid=True,
    )


def test_example_2():
    theta = counts.estimate_theta([79, 28])
    assert_allclose(theta, [1.549019608, 0.03498550893, 0.03335067206])
    check(
        counts.single_catch(111, theta, level=TWO_SE),
        abundance=171.9411765,
        se=23.04119752,
        bias=3.701924599,
        corrected_low=122.1568568,
        corrected_high=214.3216469,
    )


def test_example_3():
    catches = datasets.load_trout_removals().loc[["fished out"]]
    X, fish = catches.iloc[:, :4], catches.sum(axis=1)
    check(
        counts.constant_capture_test(X, fish),
        p=0.7341772152,
        statistic=6.347066993,
        df=2,
        pvalue=0.04185544024,
    )
    check(
        counts.constant_capture_test(X, fish, min_expected=0),
        statistic=8.017543998,
        df=3,
        pvalue=0.04565051224,
    )


def test_several_populations():
    table = counts.constant_capture_test(*SERIES, min_expected=0)
    assert_allclose(
        table["statistic"],
        [8.017543998, 0.262038603, 0, 11.49943096, 3.21984836],
        atol=1e-8,
    )
    assert table["df"].tolist() == [3, 2, 1, 8, 2]
    assert table["p"][3] == pytest.approx(0.7026683609)


@pytest.mark.parametrize(
    ("method", "sites", "expected"),
    [
        ("pooled", slice(1), [1.362068966, 0.001685842386]),
        ("pooled", slice(3), [1.423146474, 0.001078958806]),
        ("mean", slice(3), [1.437965403, 0.001411437605]),
        ("first-catch", slice(1), [1.311111111, 0.001799147333]),
        ("first-catch", slice(3), [1.40983803, 0.001669948166]),
        ("weighted", slice(3), [1.408819893, 0.001043311304]),
    ],
)
def test_theta(method, sites, expected):
    assert_allclose(
        counts.estimate_theta(SERIES[0][sites], SERIES[1][sites], method=method)[:2],
        expected,
    )


def test_example_4():
    X = datasets.load_survival_catches()
    check(
        counts.survival(X, time=2, level=TWO_SE, method="wald"),
        abundance_before=223.8108108,
        abundance_after=68.51219512,
        survival=0.3061165583,
        survival_se=0.003680716342**0.5,
        survival_high=0.3061165583 + 0.1213378151,
        mortality=0.59189467,
        mortality_se=0.009819711176**0.5,
        rate=0.5532780118,
        rate_se=0.003005976189**0.5,
    )
    check(counts.survival(X, deaths=10), survival=68.51219512 / 213.8108108)
    check(
        counts.survival(X, equal_probability=True),
        survival=0.4482758621,
        survival_se=0.0009405708858**0.5,
    )
    check(
        counts.equal_capture_test(X),
        difference=0.3669914991,
        se=0.01562975156**0.5,
        statistic=2.935485686**2,
        pvalue=0.00333025976,
    )


def test_catches_not_returned():
    X = [500, 260, 80, 36]
    check(
        counts.survival(X, returned=False),
        survival=0.5164066703,
        survival_se=0.0171349876**0.5,
    )
    check(
        counts.survival(X, returned=False, equal_probability=True),
        survival=0.5860261043,
        survival_se=0.0104218104**0.5,
    )
    check(
        counts.equal_capture_test(X, returned=False),
        statistic=0.4537627934,
        pvalue=0.500553459,
    )


@pytest.mark.parametrize("returned", [True, False])
@pytest.mark.parametrize("equal", [True, False])
def test_survival_variances_by_simulation(returned, equal):
    rng, cells = np.random.default_rng(0), [0.5, 0.25, 0.25]
    early = rng.multinomial(20_000, cells, 5000)
    late = rng.multinomial(
        np.full(5000, 12_000) if returned else rng.binomial(early[:, 2], 0.6), cells
    )
    table = counts.survival(
        np.hstack([early[:, :2], late[:, :2]]),
        returned=returned,
        equal_probability=equal,
    )
    assert table["survival_se"].mean() == pytest.approx(
        table["survival"].std(), rel=0.04
    )
    assert np.mean(
        (table["survival_low"] < 0.6) & (table["survival_high"] > 0.6)
    ) == pytest.approx(0.95, abs=0.012)


def test_survival_needs_falling_catches():
    with pytest.warns(EstimationWarning):
        table = counts.survival([[91, 54, 12, 53], [91, 54, 53, 12]])
    assert table["survival"].isna().tolist() == [True, False]


def test_examples_5_and_6():
    X = datasets.load_marked_catches()
    table = counts.marking_with_removal(X)
    bailey = ChapmanEstimator(method="bailey").fit(X).summary()
    check(
        table,
        abundance=102.09375,
        p=0.4848484848,
        statistic=0.01960784314,
        pvalue=0.8886378609,
        two_catch=104.3913043,
    )
    check(
        table[1:],
        abundance=81.225,
        p=0.350877193,
        statistic=0.2432432432,
        pvalue=0.6218734243,
    )
    assert_allclose(
        bailey[["abundance", "se"]], [[99.96, 13.99719972], [76.09090909, 17.64315708]]
    )
    check(counts.two_catch([49, 26]), se=20.85664205, bias=7.853209501)
    check(counts.two_catch([27, 20]), se=75.55211192, bias=73.9941691, valid=False)
