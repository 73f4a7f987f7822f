"""How often comparisons and trends find a change, on simulated programmes."""

import argparse
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from programme_totals import removals

import fishlearn as fl

Case = Callable[[np.random.Generator], pd.DataFrame]


def fished(
    rng: np.random.Generator, visits: pd.DataFrame, density: np.ndarray, method: str
) -> fl.Results:
    fish = rng.poisson(density * visits["area (m2)"])
    catches = removals(rng, fish, rng.uniform(0.5, 0.7, len(fish)))
    return fl.analyze(visits.join(catches), method=method)


def sections(
    rng: np.random.Generator,
    n_sites: tuple[int, int],
    spread: tuple[float, float] = (0.4, 0.4),
    ratio: float = 1,
    density: float = 0.5,
    method: str = "carle-strub",
) -> pd.DataFrame:
    """Two sections, whose sites' densities have these log standard deviations."""
    second = np.repeat([0, 1], n_sites)
    sd = np.array(spread)[second]
    visits = pd.DataFrame({"section": np.array(["a", "b"])[second]})
    visits["site"] = range(len(second))
    visits["area (m2)"] = rng.integers(100, 300, len(second))
    density = density * ratio**second * np.exp(rng.normal(-(sd**2) / 2, sd))
    return fished(rng, visits, density, method).compare("section")


def years(
    rng: np.random.Generator,
    n_sites: int,
    spread: float = 0.5,
    ratio: float = 1,
    method: str = "carle-strub",
) -> pd.DataFrame:
    """The same sites in two years. They differ more than each one changes."""
    site, second = np.tile(range(n_sites), 2), np.repeat([0, 1], n_sites)
    visits = pd.DataFrame({"site": site, "year": 2020 + second})
    visits["area (m2)"] = rng.integers(100, 300, n_sites)[site]
    log_density = rng.normal(0, spread, n_sites)[site] + rng.normal(0, 0.25, len(site))
    density = 0.5 * ratio**second * np.exp(log_density)
    return fished(rng, visits, density, method).compare("year")


def trend(
    rng: np.random.Generator,
    correlation: float,
    percent: float = 0,
    n_years: int = 10,
    method: str = "carle-strub",
) -> pd.DataFrame:
    """Six sites that share good and bad years, which have a log SD of 0.23."""
    lags = np.abs(np.subtract.outer(range(n_years), range(n_years)))
    by_year = rng.multivariate_normal(np.zeros(n_years), 0.23**2 * correlation**lags)
    by_year += np.log1p(percent / 100) * (np.arange(n_years) - n_years / 2)
    site, year = np.tile(range(6), n_years), np.arange(n_years).repeat(6)
    visits = pd.DataFrame({"site": site, "year": 2000 + year, "area (m2)": 200})
    log_density = rng.normal(0, 0.4, 6)[site] + by_year[year]
    density = 0.5 * np.exp(log_density + rng.normal(0, 0.15, len(site)))
    table = fished(rng, visits, density, method).trend()
    return table.assign(low=1 + table["low"] / 100, high=1 + table["high"] / 100)


SHARED = {"method": "hierarchical"}
CASES: dict[str, Case] = {
    **{
        f"no difference, {a} and {b} sites": partial(sections, n_sites=(a, b))
        for a, b in [(3, 3), (5, 5), (12, 12), (3, 12)]
    },
    "no difference, 3 varied and 12 alike": partial(
        sections, n_sites=(3, 12), spread=(0.6, 0.2)
    ),
    "no difference, 3 and 6 varied sites": partial(
        sections, n_sites=(3, 6), spread=(0.8, 0.8)
    ),
    "no difference, 12 and 12 varied sites": partial(
        sections, n_sites=(12, 12), spread=(0.8, 0.8)
    ),
    "no difference, 6 and 6 thin sites": partial(
        sections, n_sites=(6, 6), density=0.05
    ),
    "no difference, 6 and 6, hierarchical": partial(sections, n_sites=(6, 6), **SHARED),
    "twice the density, 3 and 3 sites": partial(sections, n_sites=(3, 3), ratio=2),
    "twice the density, 6 and 6 sites": partial(sections, n_sites=(6, 6), ratio=2),
    **{f"no change, {n} paired sites": partial(years, n_sites=n) for n in (3, 6, 12)},
    "no change, 6 varied paired sites": partial(years, n_sites=6, spread=1),
    "no change, 6 paired sites, hierarchical": partial(years, n_sites=6, **SHARED),
    "half as many more, 6 paired sites": partial(years, n_sites=6, ratio=1.5),
    **{
        f"no trend, correlation {r}": partial(trend, correlation=r)
        for r in (0, 0.25, 0.5, 0.7)
    },
    "no trend, correlation 0.5, 5 years": partial(trend, correlation=0.5, n_years=5),
    "no trend, correlation 0.5, 20 years": partial(trend, correlation=0.5, n_years=20),
    "no trend, correlation 0.5, hierarchical": partial(
        trend, correlation=0.5, **SHARED
    ),
    "fall of 10%, correlation 0.37": partial(trend, correlation=0.37, percent=-10),
    "fall of 10%, correlation 0.37, hierarchical": partial(
        trend, correlation=0.37, percent=-10, **SHARED
    ),
}


def finds_a_change(case: Case, seed: list[int]) -> bool:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fl.EstimationWarning)
        row = case(np.random.default_rng(seed)).iloc[0]
    return bool(row["low"] > 1 or row["high"] < 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument(
        "--only", default="", help="run the cases with this in the name"
    )
    options = parser.parse_args()
    print("Percent of 95% intervals that leave out no change")
    for number, (name, case) in enumerate(CASES.items()):
        if options.only in name:
            found = Parallel(n_jobs=options.jobs)(
                delayed(finds_a_change)(case, [options.seed, number, k])
                for k in range(options.replicates)
            )
            print(f"{name:45}{100 * np.mean(found):5.1f}", flush=True)


if __name__ == "__main__":
    main()
