"""The simulated populations on which the default method is judged."""

from typing import Any

import numpy as np
from scipy.special import expit

from fishlearn.datasets import trout_selectivity as rising
from fishlearn.planning import Population


def dome(length: np.ndarray) -> np.ndarray:
    return 0.5 * np.exp(-(((length - 200) / 60) ** 2) / 2)


def falling(length: np.ndarray) -> np.ndarray:
    return 0.5 * expit((260 - length) / 35)


def skewed(rng: Any, n: int) -> np.ndarray:
    return 100 + rng.gamma(1.8, 45, n)


PEAKS = [(0.4, 115, 10), (0.3, 175, 14), (0.2, 235, 17), (0.1, 300, 20)]
SHAPES: dict[str, dict[str, Any]] = {
    "dome": {"selectivity": [dome, dome]},
    "flat": {"selectivity": [0.3, 0.3]},
    "falling": {"selectivity": [falling, falling]},
    "two gears": {"selectivity": [rising, falling]},
    "skewed lengths": {"lengths": skewed},
    "four peaks": {"lengths": PEAKS},
    "batch, 3 mm error": {"marks": "batch", "measurement_sd": 3},
}
POPULATIONS = {("trout", n): Population(n) for n in (124, 250, 500, 1000, 5000)} | {
    (name, n): Population(n, **shape)
    for name, shape in SHAPES.items()
    for n in (500, 2000)
}


def steep(length: np.ndarray) -> np.ndarray:
    return 0.6 * expit((length - 130) / 14)


def weak_gear(length: np.ndarray) -> np.ndarray:
    return 0.4 * rising(length)


def gill_net(length: np.ndarray) -> np.ndarray:
    return 0.05 + 0.4 * np.exp(-(np.log(length / 220) ** 2) / 0.08)


def proportional(length: np.ndarray) -> np.ndarray:
    return np.clip(length / 600, 0, 1)


# These had no part in choosing the interval's constants.
HELD_OUT = {
    ("steep", 800): Population(800, selectivity=[steep, steep]),
    ("weak gear", 3000): Population(3000, selectivity=[weak_gear, weak_gear]),
    ("then a gill net", 1500): Population(1500, selectivity=[rising, gill_net]),
    ("proportional", 300): Population(300, skewed, [proportional, proportional]),
    ("strong gear", 200): Population(200, selectivity=[0.7, 0.6]),
    ("one age", 700): Population(700, [(1, 190, 35)], removal=[0.1, 0]),
}
