import numpy as np
import pytest
from scipy import stats

from fishlearn._core._draws import draw_surveys


@pytest.mark.parametrize("fish", [1, 7, 48, 49, 5000, 10**9])
def test_draws_have_the_multinomial_distribution(fish):
    chances, counts = np.array([[0.3], [0.1], [0.2]]), np.empty((3, 20_000, 1))
    draw_surveys(np.array([float(fish)]), chances, 1, 0, counts)
    for drawn, p in zip(counts[..., 0], [0.5, 0.3, 0.2], strict=True):
        cuts = np.unique(stats.binom.ppf([0.1, 0.3, 0.5, 0.7, 0.9], fish, p))
        cuts = cuts[cuts < fish]
        expected = np.diff(stats.binom.cdf(cuts, fish, p), prepend=0, append=1)
        observed = np.bincount(np.searchsorted(cuts, drawn), minlength=len(expected))
        assert stats.chisquare(observed, 20_000 * expected).pvalue > 1e-4
    covariance = np.cov(counts[0, :, 0], counts[1, :, 0])[0, 1] / fish
    assert covariance == pytest.approx(0.2 - 0.5 * 0.3, abs=0.007)


def test_fractions_of_fish_are_rounded_without_bias():
    fish, counts = np.array([0.25, 1.5, 2.1]), np.empty((3, 20_000, 3))
    draw_surveys(fish, np.repeat([[1.0], [0], [0]], 3, axis=1), 2, 0, counts)
    assert counts[0].mean(axis=0) == pytest.approx(fish, abs=0.015)
    assert set(counts[0].sum(axis=1)) == {3, 4}
