"""Sums against a slow, plain reference, on random programmes in every layout."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fishlearn as fl

pytestmark = pytest.mark.filterwarnings("ignore::fishlearn.EstimationWarning")

VISIT, REACH = ["site", "year"], ["site", "reach", "year"]
SPECIES, PASSES = ["trout", "dace"], ["pass 1", "pass 2", "pass 3"]
SQUARE_METRES = {"m2": 1, "ha": 1e4, "acres": 4046.8564224, "sq ft": 0.09290304}
PER = {"100m2": 100, "ha": 1e4, "acre": 4046.8564224}


def programme(rng, n_reaches):
    """Return the reaches that were to be fished, and a row for each fish caught."""
    reaches, fish = [], []
    for site, year in np.ndindex(5, 3):
        is_sized, fished, has_fish = rng.random(3) > 0.12
        for reach in range(rng.integers(1, n_reaches + 1)):
            labels = {"site": f"S{site}", "reach": f"R{reach}", "year": 2020 + year}
            area = rng.integers(50, 400) if is_sized or reach else np.nan
            reaches.append(labels | {"area": area, "fished": fished})
            for species, length in np.ndindex(2, 2):
                if fished and has_fish and rng.random() < 0.6:
                    catches = rng.integers([12, 4, 1], [20, 7, 3])
                    one = {"species": SPECIES[species], "length": 80 + 70 * length}
                    fish += [
                        labels | one | {"pass": k}
                        for k in np.repeat([1, 2, 3], catches)
                    ]
    return pd.DataFrame(reaches), pd.DataFrame(fish)


def reference(reaches, fish, absent, apart):
    """Return the fish and the area of each species at each visit that counts.

    A visit has the sum of an estimate for each value of the column `apart`.
    """
    visits = reaches[reaches["fished"]].groupby(VISIT)["area"]
    areas, rows = visits.apply(lambda areas: areas.sum(skipna=False)), []
    for species in SPECIES:
        for (site, year), area in areas.items():
            here = fish.query("species == @species and site == @site and year == @year")
            row = {"species": species, "site": site, "year": year, "area": area}
            row |= {"handled": len(here), "abundance": 0.0, "biomass": 0.0}
            for _, part in here.groupby(apart):
                catches = part["pass"].value_counts().sort_index().to_numpy()
                row["abundance"] += fl.ZippinRemoval().fit(catches).abundance_
                row["biomass"] = row["abundance"] * np.mean(1e-5 * here["length"] ** 3)
            if len(here) or absent == "zero":
                rows.append(row)
    return pd.DataFrame(rows)


def reference_totals(visits, per):
    def total(rows):
        sized = rows.dropna()
        size = sized["area"] / PER[per]
        return pd.Series(
            {
                "sites": len(rows),
                **rows[["handled", "abundance", "biomass"]].sum(),
                "density": sized["abundance"].sum() / (size.sum() or np.nan),
                "mean_density": (sized["abundance"] / size).mean(),
                "biomass_density": sized["biomass"].sum() / (size.sum() or np.nan),
            }
        )

    return visits.groupby(["species", "year"]).apply(total)


def tallies(reaches, fish):
    catches = pd.crosstab([fish[name] for name in [*REACH, "species"]], fish["pass"])
    sheet = reaches.merge(catches.set_axis(PASSES, axis=1).reset_index(), how="left")
    sheet.loc[sheet["fished"], PASSES] = sheet[PASSES].fillna(0)
    return sheet


def long_tallies(reaches, fish):
    others = [*reaches, "species"]
    sheet = tallies(reaches, fish).melt(others, var_name="pass", value_name="count")
    return sheet.assign(**{"pass": sheet["pass"].str[-1]})


def single_fish(reaches, fish):
    """A reach with no fish has a row for each pass. An unfished one has none."""
    passes = reaches[reaches["fished"]].merge(
        pd.Series([1, 2, 3], name="pass"), how="cross"
    )
    return passes.merge(fish, how="left")


def counted_fish(reaches, fish):
    counted = fish.value_counts(sort=False).reset_index()
    return single_fish(reaches, counted).fillna({"count": 0})


def histories(reaches, fish):
    sheet = counted_fish(reaches, fish)
    codes = sheet.pop("pass").map({1: "x00", 2: "0x0", 3: "00x"})
    return sheet.assign(history=codes)


OF_FISH = [single_fish, counted_fish, histories]


@pytest.mark.parametrize("seed", range(8))
def test_sums_agree_with_the_reference_in_every_layout(seed):
    rng = np.random.default_rng(seed)
    is_pooled, has_limit = seed % 2, seed % 4 > 1
    absent = "missing" if seed in (4, 7) else "zero"
    per, level = rng.choice(list(PER)), rng.choice([0.8, 0.95, 0.99])
    reaches, fish = programme(rng, 3 if is_pooled else 1)
    wanted, tables = fish.query("length > 100") if has_limit else fish, []
    for layout in OF_FISH if has_limit else [tallies, long_tallies, *OF_FISH]:
        # A row of tallies is a whole survey, so it has an estimate even in a pool.
        apart = "reach" if layout is tallies and is_pooled else "site"
        visits = reference(reaches, wanted, absent, apart)
        expected = reference_totals(visits, per)
        sheet, unit = layout(reaches, fish), rng.choice(list(SQUARE_METRES))
        sheet[f"area ({unit})"] = sheet.pop("area") / SQUARE_METRES[unit]
        sheet = sheet.drop(columns=["fished"] if is_pooled else ["fished", "reach"])
        results = fl.analyze(
            sheet.rename(columns={"length": "length (mm)"}).sample(
                frac=1, random_state=rng
            ),
            method="zippin",
            pool="reach" if is_pooled else None,
            min_length=100 if has_limit else None,
            length_weight=(-5, 3) if layout in OF_FISH else None,
            per=str(per),
            level=level,
            absent=absent,
        )
        table = results.total("year").astype({"year": int})
        table = table.set_index(["species", "year"]).sort_index()
        columns = [
            name for name in expected if layout in OF_FISH or "biomass" not in name
        ]
        pd.testing.assert_frame_equal(
            table[columns],
            expected[columns],
            check_dtype=False,
            check_index_type=False,
            obj=layout.__name__,
        )
        if apart == "site":
            tables.append(
                table[["se", "low", "high", "density_low", "mean_density_high"]]
            )
            assert_allclose(tables[-1], tables[0], rtol=1e-6, err_msg=layout.__name__)
        assert (table["handled"] <= table["low"]).all()
        assert table["abundance"].between(table["low"], table["high"]).all()
        assert_comparisons_agree(results.compare("year"), visits.dropna())


def assert_comparisons_agree(table, visits):
    for row in table.itertuples():
        of_species = visits[visits["species"] == row.species].set_index("site")
        sides = [
            of_species.query(f"year == {year}") for year in (row.first, row.second)
        ]
        if row.paired:
            common = sides[0].index.intersection(sides[1].index)
            sides = [side.loc[common] for side in sides]
        first, second = (side["abundance"].sum() / side["area"].sum() for side in sides)
        assert [row.first_sites, row.second_sites] == list(map(len, sides))
        with np.errstate(all="ignore"):
            assert row.ratio == pytest.approx(second / first, nan_ok=True)


@pytest.mark.parametrize("level", [0.8, 0.95])
def test_the_limits_of_a_large_sum_are_normal(level):
    """Forty well-fished sites are so many that their sum has the plain interval."""
    rng = np.random.default_rng(0)
    catches = rng.multinomial(3000, [0.5, 0.25, 0.125, 0.125], 40)[:, :3]
    sheet = pd.DataFrame(catches, columns=PASSES).assign(site=range(40))
    results = fl.analyze(sheet, level=level)
    total, se = results.total().iloc[0], np.hypot.reduce(results.summary["se"])
    assert total["se"] == pytest.approx(se)
    width = 2 * stats.norm.ppf((1 + level) / 2) * se
    assert total["high"] - total["low"] == pytest.approx(width, rel=0.03)
