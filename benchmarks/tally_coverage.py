"""Coverage of the default 95% intervals for tallies, beside Wald's."""

import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import fishlearn as fl

SIZES, PROBABILITIES = (30, 60, 100, 300, 1000, 3000), (0.2, 0.3, 0.5, 0.7)
EFFORT = np.array([1.0, 1.2, 0.8, 1.0, 1.0])
N_SITES, N_SERIES = 20_000, 1000


def removals(passes: Any, rng: Any, fish: int, p: float, n: int) -> np.ndarray:
    left = (1 - p) ** np.cumsum(
        [0, *np.ones(passes)] if np.ndim(passes) == 0 else [0, *passes]
    )
    return rng.multinomial(fish, [*-np.diff(left), left[-1]], n)[:, :-1]


def recaptures(rng: Any, fish: int, p: float, n: int) -> np.ndarray:
    marked = rng.binomial(fish, p, n)
    again = rng.binomial(marked, p)
    return np.column_stack([marked, again + rng.binomial(fish - marked, p), again])


def censuses(rng: Any, fish: int, p: float, n: int) -> np.ndarray:
    marks, occasions = np.zeros(n, dtype=int), []
    for _ in range(4):
        again, new = rng.binomial(marks, p), rng.binomial(fish - marks, p)
        occasions.append([new + again, again])
        marks = marks + new
    return np.transpose(occasions, (2, 0, 1))


def depletions(rng: Any, fish: int, p: float, n: int) -> np.ndarray:
    catch = removals(EFFORT, rng, fish, p, n)
    return np.stack([catch, 0 * catch + EFFORT], axis=2)


def five_sites(
    draw: Callable[..., np.ndarray], rng: Any, fish: int, p: float, n: int
) -> np.ndarray:
    return draw(rng, fish // 5, p, 5 * n).reshape(n, 5, -1)


def with_single(rng: Any, fish: int, p: float, n: int) -> np.ndarray:
    sites = removals(3, rng, fish // 2, p, 2 * n).reshape(n, 2, 3).astype(float)
    sites[:, 1, 1:] = np.nan
    return sites


three = partial(removals, 3)
CASES = {
    "Chapman": (fl.ChapmanEstimator(), recaptures, N_SITES),
    "Zippin, 2 passes": (fl.ZippinRemoval(), partial(removals, 2), N_SITES),
    "Zippin, 3 passes": (fl.ZippinRemoval(), three, N_SITES),
    "Carle-Strub, 3 passes": (fl.CarleStrubRemoval(), three, N_SITES),
    "Schnute, 4 passes": (fl.SchnuteRemoval(), partial(removals, 4), N_SITES),
    "Schnabel, 4 samples": (fl.SchnabelEstimator(), censuses, N_SERIES),
    "Schumacher-Eschmeyer": (
        fl.SchnabelEstimator(method="schumacher-eschmeyer"),
        censuses,
        N_SERIES,
    ),
    "Leslie, 5 periods": (fl.LeslieDepletion(), depletions, N_SERIES // 2),
    "DeLury, 5 periods": (fl.DeLuryDepletion(), depletions, N_SERIES // 2),
    "Chapman, sum of 5": (
        fl.ChapmanEstimator(),
        partial(five_sites, recaptures),
        N_SERIES // 2,
    ),
    "Zippin, sum of 5": (fl.ZippinRemoval(), partial(five_sites, three), N_SERIES // 2),
    "Zippin, 5 pooled": (
        fl.ZippinRemoval(pool=True),
        partial(five_sites, three),
        N_SERIES // 2,
    ),
    "Zippin, with a single catch": (fl.ZippinRemoval(), with_single, N_SERIES // 2),
}


def cell(name: str, fish: int, p: float) -> dict[str, Any]:
    warnings.simplefilter("ignore", fl.EstimationWarning)
    model, draw, n = CASES[name]
    data = draw(np.random.default_rng([fish, int(10 * p)]), fish, p, n)
    methods = ("auto", "wald")
    if data.ndim == 2:
        limits = np.stack(
            [model.fit(data).summary(method=m)[["low", "high"]] for m in methods], 1
        )
    else:
        fits = (model.fit(survey) for survey in data)
        limits = np.array(
            [[fit.confidence_interval(method=m) for m in methods] for fit in fits]
        )
    covered = np.sum((limits[..., 0] <= fish) & (fish <= limits[..., 1]), axis=0)
    given = np.sum(~np.isnan(limits).any(axis=2), axis=0)
    default, wald = 100 * covered / np.where(given > 20, given, np.nan)
    return {"method": name, "N": fish, "p": p, "default": default, "wald": wald}


def main() -> None:
    names = [
        name
        for name in CASES
        if not sys.argv[1:] or any(a in name for a in sys.argv[1:])
    ]
    cells = (
        delayed(cell)(name, fish, p)
        for name in names
        for fish in SIZES
        for p in PROBABILITIES
    )
    table = pd.DataFrame(Parallel(n_jobs=-1)(cells))
    print("Percent covered, of the surveys for which each method gives an interval")
    print(
        table.pivot_table(["default", "wald"], ["method", "N"], "p", sort=False)
        .round(1)
        .to_string()
    )
    print(
        table.groupby("method", sort=False)[["default", "wald"]]
        .agg(["min", "mean"])
        .round(1)
        .to_string()
    )


if __name__ == "__main__":
    main()
