import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from fishlearn import planning


def test_printed_closed_biases():
    bias = planning.chapman_bias(
        exposed=[[100], [200]], p_mark=[0.1, 0.2], p_recapture=[0.1, 0.2]
    )
    assert_allclose(bias, [[-29.94810065, -1.124687957], [-10.9619734, -0.01897384502]])


@pytest.mark.parametrize(
    ("n", "m", "c"), [(50, 10, 10), (20, 10, 9), (20, 10, 10), (20, 15, 12), (9, 0, 4)]
)
def test_conditional_mean_by_enumeration(n, m, c):
    r = np.arange(n + 1)
    mean = stats.hypergeom.pmf(r, n, m, c) @ ((m + 1) * (c + 1) / (r + 1) - 1)
    assert planning.conditional_chapman(
        abundance=n, marked=m, caught=c
    ) == pytest.approx(mean)


@pytest.mark.parametrize(
    ("q1", "q2", "stay"),
    [(0.3, 0.4, 1), (0.3, 0.4, 0.75), (1, 1, 1), (0.5, 0.2, 0), (0, 0.5, 0.5)],
)
def test_mean_with_dispersal_by_enumeration(q1, q2, stay):
    again, mean = q2 * stay, 0
    fates = {
        (1, 1): q1 * again,
        (1, 0): q1 * (1 - again),
        (0, 1): (1 - q1) * again,
        (0, 0): (1 - q1) * (1 - again),
    }
    for fish in itertools.product(fates, repeat=4):
        m, c = np.sum(fish, axis=0)
        estimate = (m + 1) * (c + 3 * q2 + 1) / (
            fish.count((1, 1)) + 1
        ) - 1  # three immigrants
        mean += np.prod([fates[fate] for fate in fish]) * estimate
    survey = {
        "exposed": 4,
        "p_mark": q1,
        "p_recapture": q2,
        "stay": stay,
        "present": 4 * stay + 3,
    }
    assert planning.expected_chapman(**survey) == pytest.approx(mean)
    for target, fish in (("initial", 4), ("present", 4 * stay + 3), ("total", 7)):
        assert planning.chapman_bias(**survey, target=target) == pytest.approx(
            100 * (mean / fish - 1)
        )


def test_first_cells_of_tables_1_and_2():
    row = planning.compare_schemes(fish_per_zone=50, p=0.1, leave=0.1).iloc[0]
    assert row[
        ["percent_bias", "limiting_bias", "critical_abundance"]
    ].tolist() == pytest.approx([8.903656492, 100 / 9, 62])


@pytest.mark.parametrize("scheme", ["short", "standard", "central"])
def test_dispersal_against_fish_moved_one_by_one(scheme):
    rng, n = np.random.default_rng(0), 4000
    start = np.repeat([-90, 0, 30, 60, 90], [30, 20, 20, 20, 30]) + rng.random(
        (n, 120)
    ) * np.repeat([90, 30, 90], [30, 60, 30])
    end = start + 60 * (2 * rng.beta(4, 4, start.shape) - 1)
    zone, reach = ((30, 60), 1 - 0.7**3), ((0, 90), 0.3)
    plans = zip(
        (start, end),
        {"short": (zone, zone), "standard": (reach, reach), "central": (zone, reach)}[
            scheme
        ],
        strict=True,
    )
    first, second = (
        (at >= low) & (at < high) & (rng.random(at.shape) < p)
        for at, ((low, high), p) in plans
    )
    moved = (first.sum(axis=1) + 1) * (second.sum(axis=1) + 1) / (
        (first & second).sum(axis=1) + 1
    ) - 1
    ours = planning.simulate_dispersal(
        fish_per_zone=20,
        p=0.3,
        move=60,
        scheme=scheme,
        outside_density=0.5,
        random_state=0,
    )
    assert abs(ours["expected"] - moved.mean()) < 4 * moved.std() / np.sqrt(n)
    assert abs(ours["expected"] - ours["estimate"]) < 4 * ours["estimate_mc"]
