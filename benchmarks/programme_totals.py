"""The coverage of every sum over sites, on simulated surveys."""

import argparse
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import special

import fishlearn as fl

Row = tuple[str, float, float, float, float, bool]


def compared(
    name: str, table: pd.DataFrame, truth: Any, column: str = "abundance"
) -> Iterator[Row]:
    is_main = column in ("abundance", "percent_per_year", "corrected")
    prefix = "" if is_main else f"{column}_"
    values = table[[column, f"{prefix}low", f"{prefix}high"]].to_numpy(np.float64)
    for own, true, status in zip(values, np.ravel(truth), table["status"], strict=True):
        yield name, true, *own, status == "ok"


def removals(rng: np.random.Generator, fish: Any, p: Any) -> pd.DataFrame:
    """Return each site's catches on three passes."""
    catches = {}
    for k in (1, 2, 3):
        catches[f"pass {k}"] = rng.binomial(fish, p)
        fish = fish - catches[f"pass {k}"]
    return pd.DataFrame(catches)


def tallies(rng: np.random.Generator) -> Iterator[Row]:
    """Twelve sites over six years, with a fall of 10% a year."""
    catches, fish = fl.datasets.make_programme(12, 6, trend=-10, random_state=rng)
    results, area = fl.analyze(catches, method="hierarchical"), catches["area (m2)"]
    for by in ("year", "stream"):
        table = results.total(by)
        yield from compared(f"total by {by}", table, fish.groupby(catches[by]).sum())
        density = (100 * fish / area).groupby(catches[by]).mean()
        yield from compared(f"mean density by {by}", table, density, "mean_density")
    yield from compared("trend", results.trend(), -10, "percent_per_year")


def stream(rng: np.random.Generator) -> Iterator[Row]:
    """Twelve of a stream's 60 units."""
    area = rng.uniform(40, 200, 60).round()
    fish = rng.poisson(0.3 * area * np.exp(rng.normal(0, 0.5, 60)))
    p = special.expit(rng.normal(0.3, 0.3, 12))
    table = pd.DataFrame({"site": list("abcdefghijkl"), "area (m2)": area[:12]})
    table = table.join(removals(rng, fish[:12], p))
    results = fl.analyze(table, method="hierarchical")
    yield from compared("whole stream", results.whole_stream(60), fish.sum())
    by_area = results.whole_stream(60, area=area.sum())
    yield from compared("whole stream, by area", by_area, fish.sum())
    results = fl.analyze(table)
    yield from compared("whole stream, Zippin", results.whole_stream(60), fish.sum())
    yield from compared(
        "total of 12 thin sites, Zippin", results.total(), fish[:12].sum()
    )


def separate_sites(rng: np.random.Generator) -> Iterator[Row]:
    """Sites with an estimate each, of about 150 fish, from tallies."""
    for n_sites in (3, 12, 60):
        fish = rng.poisson(150 * np.exp(rng.normal(0, 0.4, n_sites)))
        p = special.expit(rng.normal(0.2, 0.25, n_sites))
        sites = pd.DataFrame(
            {"site": range(n_sites), "area (m2)": rng.integers(80, 400, n_sites)}
        )
        results = fl.analyze(sites.join(removals(rng, fish, p)))
        total, density = results.total(), np.mean(100 * fish / sites["area (m2)"])
        yield from compared(f"total of {n_sites}, Zippin", total, fish.sum())
        yield from compared(
            f"mean density of {n_sites}, Zippin", total, density, "mean_density"
        )
        marked, caught = rng.binomial(fish, 0.4), rng.binomial(fish, 0.4)
        recaptured = rng.hypergeometric(marked, fish - marked, caught)
        total = fl.analyze(
            sites.assign(marked=marked, caught=caught, recaptured=recaptured)
        ).total()
        yield from compared(f"total of {n_sites}, Chapman", total, fish.sum())
    # Borrowing assumes one capture probability.
    fish = rng.poisson(100, 20)
    catches = removals(rng, fish, np.full(20, 0.5)).astype(float)
    catches.iloc[5:, 1:] = np.nan
    total = fl.analyze(catches.assign(site=range(20))).total()
    yield from compared("total of 20, of which 15 borrow", total, fish.sum())


def population(rng: np.random.Generator, n_sites: int, mean: int) -> pd.DataFrame:
    """Return all the fish of sites of 200 m2. They are young or adult."""
    site = np.arange(n_sites).repeat(rng.poisson(mean, n_sites))
    young, n = rng.random(len(site)) < 0.55, len(site)
    length = np.where(young, rng.normal(60, 7, n), rng.normal(145, 22, n)).round()
    weight = 1e-5 * length**3 * np.exp(rng.normal(0, 0.12, n))
    return pd.DataFrame({"site": site, "length (mm)": length, "weight (g)": weight})


def sums_of_fish(name: str, results: fl.Results, fish: pd.DataFrame) -> Iterator[Row]:
    length, mass = fish["length (mm)"], fish.groupby("site")["weight (g)"].sum()
    total = results.total()
    yield from compared(f"total, {name}", total, len(fish))
    yield from compared(f"biomass of a site, {name}", results.summary, mass, "biomass")
    yield from compared(f"total biomass, {name}", total, mass.sum(), "biomass")
    yield from compared(
        f"biomass density, {name}", total, mass.mean() / 2, "biomass_density"
    )
    edges = [0, 90, 130, 160, 400]
    bins = results.length_frequency(edges=edges, by=[])
    yield from compared(f"length bins, {name}", bins, np.histogram(length, edges)[0])
    psd = 100 * np.mean(length[length >= 100] >= 150)
    yield from compared(
        f"PSD, {name}", results.psd(stock=100, quality=150, by=[]), psd, "corrected"
    )


def weighed(rng: np.random.Generator) -> Iterator[Row]:
    """Six sites of 120 fish. Large ones are caught best, and 40% are weighed."""
    fish = population(rng, 6, 120)
    logit = -1 + 0.012 * fish["length (mm)"] + rng.normal(0, 0.25, 6)[fish["site"]]
    sheet = fish.assign(**{"pass": rng.geometric(special.expit(logit))})
    sheet.loc[rng.random(len(fish)) > 0.4, "weight (g)"] = np.nan
    sheet, keywords = sheet[sheet["pass"] <= 3], {"passes": 3, "area": "200 m2"}
    for method in ("hierarchical", "bayesian", "huggins"):
        yield from sums_of_fish(
            method, fl.analyze(sheet, method=method, **keywords), fish
        )
    results = fl.analyze(sheet, method="hierarchical", split_at=90, **keywords)
    truth = np.bincount(fish["length (mm)"] >= 90)
    yield from compared("total of a size class", results.total("size_class"), truth)
    results = fl.analyze(sheet, method="zippin", split_at=90, **keywords)
    mass = fish.groupby("site")["weight (g)"].sum()
    yield from compared(
        "biomass of a site, Zippin by class", results.total("site"), mass, "biomass"
    )


def marked_and_recaptured(rng: np.random.Generator) -> Iterator[Row]:
    """Six sites of 400 fish, caught in two samples that favour the large ones."""
    fish = population(rng, 6, 400)
    p = special.expit(-1.6 + 0.01 * fish["length (mm)"])
    first, second = (np.where(rng.random(len(p)) < p, "1", "0") for _ in range(2))
    sheet = fish.assign(history=np.char.add(first, second))
    sheet.loc[rng.random(len(fish)) > 0.4, "weight (g)"] = np.nan
    results = fl.analyze(sheet[sheet["history"] != "00"], area="200 m2")
    yield from sums_of_fish("spline", results, fish)


STUDIES = [tallies, stream, separate_sites, weighed, marked_and_recaptured]


def one_replicate(seed: list[int], names: list[str]) -> list[Row]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fl.EstimationWarning)
        return [
            row
            for k, study in enumerate(STUDIES)
            if study.__name__ in names
            for row in study(np.random.default_rng([*seed, k]))
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=-1)
    names = [study.__name__ for study in STUDIES]
    parser.add_argument("--studies", nargs="+", choices=names, default=names)
    options = parser.parse_args()
    found = Parallel(n_jobs=options.jobs)(
        delayed(one_replicate)([options.seed, k], options.studies)
        for k in range(options.replicates)
    )
    columns = ["name", "truth", "estimate", "low", "high", "ok"]
    rows = pd.DataFrame([row for own in found for row in own], columns=columns)
    covered = (rows["low"] <= rows["truth"]) & (rows["truth"] <= rows["high"])
    scores = {
        "answered": rows["estimate"].notna(),
        "bias": rows["estimate"] / rows["truth"] - 1,
        "coverage": covered.astype(float).where(rows["estimate"].notna()),
        "ok": rows["ok"],
        "ok coverage": covered.astype(float).where(rows["ok"]),
    }
    table = 100 * pd.DataFrame(scores).groupby(rows["name"], sort=False).mean()
    print(table.round(1).to_string())


if __name__ == "__main__":
    main()
