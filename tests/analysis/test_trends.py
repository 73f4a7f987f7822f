import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import fishlearn as fl
from fishlearn.inference import slope_with_runs

pytestmark = pytest.mark.filterwarnings("ignore::fishlearn.EstimationWarning")
LIMITS = ["percent_per_year", "low", "high"]


def programme(fish, first_year=2010):
    """Return a sheet from fish by year and site. NaN is a visit that was not made."""
    table = pd.DataFrame(np.round(fish), range(first_year, first_year + len(fish)))
    sheet = (
        table.rename_axis("year")
        .reset_index()
        .melt("year", var_name="site", value_name="p1")
    )
    return sheet.assign(p2=0 * sheet["p1"], p3=0 * sheet["p1"], area_m2=100.0)


def falling(n_years, levels, rate=0.9):
    return np.outer(rate ** np.arange(n_years), levels) * 1000.0


def trend(sheet, **keywords):
    return fl.analyze(sheet, **keywords).trend().iloc[0]


def dense_slope(values, years, level):
    """Integrate the posterior on a grid of slopes, without its level and scale."""
    slopes, density = np.linspace(-1.5, 1.5, 30001), 0
    for rho in np.linspace(-0.2, 0.9, 23):
        correlation = rho ** np.abs(np.subtract.outer(years, years))
        P, residuals = np.linalg.inv(correlation), values - np.outer(slopes, years)
        squares = np.sum(residuals @ P * residuals, axis=1)
        squares -= (residuals @ P).sum(axis=1) ** 2 / P.sum()
        weight = stats.norm.pdf(rho, 0.4, 0.25) / np.sqrt(
            np.linalg.det(correlation) * P.sum()
        )
        density = density + weight * squares ** (-(len(years) - 1) / 2)
    shares = [0.5, (1 - level) / 2, (1 + level) / 2]
    return np.interp(shares, np.cumsum(density) / density.sum(), slopes)


@pytest.mark.parametrize("level", [0.8, 0.95])
def test_the_trend_is_that_of_a_dense_posterior(level):
    rng = np.random.default_rng(0)
    fish = falling(10, [1, 3]) * np.exp(rng.normal(0, 0.3, (10, 2)))
    kept = np.array([0, 1, 2, 4, 5, 6, 8, 9])
    sheet = programme(fish).query("year - 2010 in @kept")
    expected = dense_slope(np.log(fish[kept].round().sum(axis=1)), kept, level)
    row = trend(sheet, level=level)
    assert_allclose(row[LIMITS].to_numpy(float), 100 * np.expm1(expected), atol=0.02)
    assert row[["first_year", "last_year", "years", "sites"]].tolist() == [
        2010,
        2019,
        8,
        2,
    ]


def test_runs_of_good_and_bad_years_seldom_make_a_trend_and_a_fall_is_found():
    rng, years = np.random.default_rng(0), np.arange(10)
    lags, one_series = np.abs(years[:, None] - years), np.zeros(10, int)

    def found(correlation, slope):
        series = rng.multivariate_normal(
            slope * years, 0.23**2 * correlation**lags, 2000
        )
        limits = [
            slope_with_runs(y[None], years, one_series, 0, 0.95)[1:] for y in series
        ]
        return np.mean(np.prod(limits, axis=1) > 0)

    assert found(0.5, 0) <= 0.07
    assert found(0.37, np.log(0.9)) >= 0.5


def test_visits_that_were_not_made_and_blank_areas_make_no_trend():
    fish = falling(6, [1, 2, 4], 1)
    fish[4:, 1:] = np.nan
    sheet = programme(fish)
    sheet.loc[(sheet["site"] == 2) & (sheet["year"] == 2010), "area_m2"] = np.nan
    sheet.loc[(sheet["site"] == 0) & (sheet["year"] > 2012), ["area_m2", "p1"]] *= 3
    row = trend(sheet)
    assert row["percent_per_year"] == pytest.approx(0, abs=1e-6)
    assert row["status"] == "ok"
    assert "site 2" in row["message"]


def test_a_species_that_vanishes_from_sites_falls():
    fish = falling(4, [1] * 8, 1) * (np.arange(8) < [[8], [4], [2], [1]])
    trout, dace = programme(fish).query("p1 > 0"), programme(falling(4, [1] * 8, 1))
    sheet = pd.concat([trout.assign(species="trout"), dace.assign(species="dace")])
    assert trend(sheet)["percent_per_year"] == pytest.approx(-50)
    assert trend(sheet, absent="missing")["percent_per_year"] == pytest.approx(
        0, abs=1e-6
    )


def test_two_panels_of_sites_each_show_their_own_change():
    fish = falling(8, [1, 2, 5, 9])
    fish[4:, :2] = fish[:4, 2:] = np.nan
    row = trend(programme(fish))
    assert row["percent_per_year"] == pytest.approx(-10, abs=0.02)
    assert "2010, 2014" in row["message"]


def test_a_change_of_season_makes_no_trend():
    spring, fall = programme(falling(3, [1, 2], 1)), programme(falling(6, [3, 6], 1))
    sheet = pd.concat([spring.assign(season="Spring"), fall.assign(season="Fall")])
    in_one_label = sheet.assign(visit=sheet["year"].astype(str) + "." + sheet["season"])
    tables = [sheet, in_one_label.drop(columns=["year", "season"])]
    for spring, fall in [("-04-30", "-09-02"), (" Apr", " September")]:
        date = sheet["year"].astype(str) + np.where(
            sheet["season"] == "Fall", fall, spring
        )
        tables.append(sheet.drop(columns=["year", "season"]).assign(visit=date))
    for table in tables:
        assert trend(table)["percent_per_year"] == pytest.approx(0, abs=1e-6)


def test_the_date_of_a_yearly_visit_may_wander():
    sheet = programme(falling(6, [1, 2]))
    month = np.where(sheet["year"] < 2012, "-05-20", "-09-03")
    row = trend(sheet.assign(date=sheet.pop("year").astype(str) + month))
    assert (row["percent_per_year"], row["message"]) == (
        pytest.approx(-10, abs=0.02),
        "",
    )


def test_a_visit_with_no_year_is_named():
    sheet = programme(falling(4, [1, 2])).replace({"year": {2012: 12}})
    with pytest.raises(fl.DataError, match=r"four digits in 'year'.*year 12"):
        trend(sheet)


def test_a_year_with_no_fish_is_fitted_as_counts():
    fish = falling(6, [1, 2])
    fish[1] = 0
    totals, time = fish.round().sum(axis=1), np.arange(6)
    fit = optimize.minimize_scalar(
        lambda slope: (
            np.log(np.exp(slope * time).sum())
            - slope * np.average(time, weights=totals)
        )
    )
    row = trend(programme(fish))
    assert row["percent_per_year"] == pytest.approx(100 * np.expm1(fit.x), abs=1e-4)
    assert row["low"] < -10 < row["high"]
    assert (row["status"], "2011" in row["message"]) == ("weak", True)


@pytest.mark.parametrize(
    ("fish", "status"),
    [
        ([[0, 0]] * 4, "no_catch"),
        ([[9, 9], [0, 0], [0, 0]], "unidentified"),
        ([[9, 9], [8, 8]], "too_few_passes"),
        (
            [[9, np.nan, np.nan], [np.nan, 8, np.nan], [np.nan, np.nan, 5]],
            "too_few_passes",
        ),
    ],
)
def test_what_has_no_trend(fish, status):
    row = trend(programme(np.array(fish, float)), layout="removal")
    assert row["status"] == status
    assert row[LIMITS].isna().all()
