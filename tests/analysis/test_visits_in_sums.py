"""What a sheet says of its visits, and what sums make of that."""

import io

import numpy as np
import pandas as pd
import pytest
from failing_surveys import passes
from numpy.testing import assert_allclose

import fishlearn as fl

pytestmark = pytest.mark.filterwarnings("ignore::fishlearn.EstimationWarning")


def sheet(text):
    return pd.read_csv(io.StringIO(text.replace("|", "\n")))


def test_site_visits():
    text = (
        "site,year,species,area_m2,length_m,seconds,p1,p2|A,2020,trout,100,50,900,20,4|"
        "A,2020,dace,100,50,900,9,1|B,2020,,,40,700,0,0|B,2021,,80,40,,,"
    )
    expected = {
        "site": list("ABB"),
        "year": ["2020", "2020", "2021"],
        "fished": [True, True, False],
        "area_m2": [100, np.nan, 80],
        "reach_length_m": [50, 40, 40],
        "effort": [900, 700, np.nan],
    }
    visits = fl.read_survey(sheet(text)).site_visits
    pd.testing.assert_frame_equal(visits, pd.DataFrame(expected), check_dtype=False)


@pytest.mark.parametrize(
    "rows", ["C,,1,|C,,2,", "C,no fish,1,", "C,no fish,,", "C,NFC,1,|C,NFC,2,"]
)
def test_ways_to_write_a_site_with_no_fish(rows):
    fish = "|".join(f"A,trout,{1 + k // 18},{100 + k}" for k in range(20))
    results = fl.analyze(
        sheet(f"site,species,pass,length|{fish}|{rows}"), method="zippin", area="100 m2"
    )
    assert results.total()[
        ["species", "sites", "mean_density"]
    ].to_numpy().tolist() == [["trout", 2, 10]]
    assert "1 zero(s)" in " ".join(results.notes)


@pytest.mark.parametrize(
    "counts", ["p1,p2,p3|A,trout,100,19,1,0", "M,C,R|A,trout,100,20,20,20"]
)
def test_a_tally_that_says_no_fish_was_fished(counts):
    total = fl.analyze(
        sheet(f"site,species,area_m2,{counts}|B,no fish,300,,,|C,,50,,,")
    ).total()
    assert total[["species", "sites", "density"]].to_numpy().tolist() == [
        ["trout", 2, 5]
    ]


@pytest.mark.parametrize("typed", ["öring.", "o\u0308ring", "Ör\uff49ng"])
def test_a_species_typed_in_another_way_is_not_absent(typed):
    total = fl.analyze(sheet(f"site,species,p1,p2|A,öring,40,1|B,{typed},20,1")).total()
    assert total[["species", "handled"]].to_numpy().tolist() == [["öring", 62]]


def test_a_label_that_may_be_the_species_puts_sums_in_doubt():
    table = sheet(
        "site,area_m2,Code,p1,p2|A,100,BNT,40,2|A,100,RBT,20,1|B,100,BNT,30,2"
    )
    results = fl.analyze(table)
    assert set(results.summary["status"]) == {"ok"}
    assert results.total()["status"][0] == "weak"
    assert [
        fl.analyze(table, **remedy).total()["density"].tolist()
        for remedy in ({"columns": {"species": "Code"}}, {"pool": "Code"})
    ] == [[37, 10.5], [pytest.approx(95 / 3)]]
    parts = table.assign(area_m2=[100, 60, 100])
    assert fl.analyze(parts).total()["status"][0] == "ok"


@pytest.mark.parametrize("method", ["zippin", "hierarchical"])
def test_a_site_that_was_not_fished_is_no_part_of_its_pool(method):
    table = sheet(
        "site,reach,area_m2,p1,p2|A,1,100,40,9|A,2,50,30,7|A,3,70,,|B,1,90,25,4"
    )
    tables = [
        fl.analyze(rows, pool="reach", method=method).summary[["abundance", "density"]]
        for rows in (table, table.dropna())
    ]
    pd.testing.assert_frame_equal(*tables)


def test_sites_that_borrow_share_only_the_error_of_the_capture_probability():
    """The standard error is that of a simulation."""
    full, single = np.tile([[60, 30, 15]], (4, 1)), np.arange(40, 56)
    catches = np.vstack([full, np.column_stack([single, np.full((16, 2), np.nan)])])
    model = fl.ZippinRemoval().fit(catches)
    rng, totals = np.random.default_rng(0), []
    for _ in range(400):
        drawn = rng.multinomial(120, [0.5, 0.25, 0.125, 0.125], 4)[:, :3]
        catches[:4], catches[4:, 0] = drawn, rng.binomial(2 * single, 0.5)
        totals.append(fl.ZippinRemoval().fit(catches).abundance_)
    assert model.abundance_se_ == pytest.approx(np.std(totals), rel=0.12)


UNITS = pd.DataFrame(
    {
        "site": list("abcdef"),
        "p1": [40, 55, 30, 70, 45, 38],
        "p2": 9,
        "p3": 2,
        "area_m2": 120,
    }
)


def test_units_fished_on_two_days_are_one_stream():
    dates = np.repeat(["2023-07-10", "2023-07-11"], 3)
    expected = fl.analyze(UNITS).whole_stream(40)["abundance"].tolist()
    one_round = UNITS.assign(date=dates)
    assert fl.analyze(one_round).whole_stream(40)["abundance"].tolist() == expected
    assert fl.analyze(one_round).whole_stream(40)["date"][0] == "2023-07-10, 2023-07-11"
    two_rounds = pd.concat(
        [one_round.assign(date=date) for date in ("2023-05-02", "2023-09-02")]
    )
    assert fl.analyze(two_rounds).whole_stream(40)["abundance"].tolist() == expected * 2


def test_a_stream_s_unit_with_no_area_is_named():
    blank = UNITS.assign(area_m2=[np.nan] + [120] * 5)
    row = fl.analyze(blank).whole_stream(40, area=4800).iloc[0]
    expected = 40 * fl.analyze(UNITS[1:]).summary["abundance"].mean()
    assert (row["abundance"], row["sampled"]) == (pytest.approx(expected), 5)
    assert "site a" in row["message"]
    one_area = fl.analyze(UNITS.assign(area_m2=[120] + [np.nan] * 5)).total()
    assert "site b; site c; site d; and 2 more" in one_area["message"][0]
    with pytest.raises(fl.DataError, match="square metres"):
        fl.analyze(UNITS).whole_stream(40, area=0.48)


@pytest.mark.parametrize("code", [-9999, 9999, -999])
def test_a_code_for_a_missing_covariate_is_bad_data(code):
    table = UNITS.assign(conductivity=[120, 90, code, 140, 60, 75])
    results = fl.analyze(table, method="hierarchical", covariates="conductivity")
    assert results.summary.set_index("site").loc["c", "status"] == "bad_data"
    assert results.total()[["sites", "status"]].iloc[0].tolist() == [5, "weak"]


def test_a_covariate_whose_name_holds_pass_is_kept():
    table = UNITS.assign(**{"bypass flow": [1.2, 3.4, 2.2, 0.5, 1.9, 2.8]})
    results = fl.analyze(
        table, method="hierarchical", covariates="bypass flow", last_sample=2
    )
    assert results.models[0].covariates == ["bypass flow"]
    assert set(results.summary["passes"]) == {2}


@pytest.fixture(scope="module")
def removed():
    fish = passes(np.random.default_rng(0), 900, (0.55,) * 3, slope=0.4, removal=True)
    return fish.assign(site=np.arange(len(fish)) % 3).rename(
        columns={"length": "length (mm)"}
    )


def test_only_the_site_with_no_lengths_cannot_be_split_by_size(removed):
    fish = removed.copy()
    fish.loc[fish["site"] == 1, "length (mm)"] = np.nan
    summary = fl.analyze(fish, method="zippin", split_at=200).summary
    assert summary.query("status == 'bad_data'")["site"].tolist() == ["1"]
    assert summary["abundance"].count() == 4


@pytest.mark.parametrize("method", ["huggins", "bayesian", "hierarchical"])
def test_length_frequency_and_psd_over_the_sites(removed, method):
    results, edges = fl.analyze(removed, method=method), [0, 150, 200, 250, 500]
    apart = results.length_frequency(edges=edges).groupby("lower")
    summed = results.length_frequency(edges=edges, by=[])
    assert summed["handled"].tolist() == apart["handled"].sum().tolist()
    assert_allclose(summed["abundance"], apart["abundance"].sum(), rtol=0.02)
    assert summed["abundance"].sum() == pytest.approx(results.total()["abundance"][0])
    if method == "huggins":
        assert_allclose(summed["se"], apart["se"].apply(np.linalg.norm), rtol=0.02)
    assert (summed["handled"] <= summed["low"]).all()
    assert (summed["high"] < apart["high"].sum().to_numpy()).all()
    psd, bins = results.psd(stock=150, quality=200, by=[]).iloc[0], summed["abundance"]
    assert psd["corrected"] == pytest.approx(100 * bins[2:].sum() / bins[1:].sum())
    assert psd["low"] < psd["corrected"] < psd["high"] < psd["low"] + 12
    by_site = results.length_frequency(edges=edges, by="site")
    pd.testing.assert_frame_equal(
        by_site.iloc[:, :-2], results.length_frequency(edges=edges)
    )


def test_the_skew_of_many_sites_does_not_lift_a_summed_bin_above_its_estimate():
    rng = np.random.default_rng(0)
    sites = [
        passes(rng, 80, (0.5,) * 3, removal=True).assign(site=k) for k in range(25)
    ]
    results = fl.analyze(pd.concat(sites), method="bayesian")
    row = results.length_frequency(edges=[0, 500], by=[]).iloc[0]
    assert row["low"] < 25 * 80 < row["high"]
    assert row["low"] < row["abundance"] - row["se"]


def test_a_named_standard_applies_only_to_its_own_species(removed):
    fish = removed.assign(
        species=np.where(removed["site"] == 0, "Brown Trout", "Bluegill")
    )
    table = fl.analyze(fish, method="huggins", pool="site").psd(
        species="Brown Trout, lotic"
    )
    assert table.groupby("species")["stock"].first().to_dict() == {
        "Brown Trout": 150,
        "Bluegill": 80,
    }


@pytest.mark.parametrize(
    ("header", "status"), [("TL", "ok"), ("SL", "weak"), ("fork length", "weak")]
)
def test_published_standards_are_in_total_length(removed, header, status):
    fish = removed.rename(columns={"length (mm)": f"{header} (mm)"}).assign(
        species="Bluegill"
    )
    assert set(fl.analyze(fish, method="huggins").psd()["status"]) == {status}


@pytest.mark.parametrize("design", ["both", "cross-sectional", "longitudinal"])
def test_no_length_bin_is_below_its_catch(design):
    for seed in range(4):
        fish = fl.datasets.make_trout_survey(500, random_state=seed)
        model = fl.LogisticSelectivity(design=design).fit(
            fish[["length"]], fish["history"]
        )
        table = model.length_frequency(10)
        assert (table["abundance"] >= table["handled"] - 1e-9).all()
        assert table["abundance"].sum() == pytest.approx(model.abundance_)
