import io

import numpy as np
import pandas as pd
import pytest
from comparisons_and_trends import sections, years
from numpy.testing import assert_allclose
from scipy import stats

import fishlearn as fl

pytestmark = pytest.mark.filterwarnings("ignore::fishlearn.EstimationWarning")
NUMBERS = ["ratio", "low", "high", "pvalue"]


def counted(fish, **labels):
    """Return sites whose fish were all but counted, so that they have no error."""
    return pd.DataFrame({**labels, "p1": np.array(fish) * 100, "p2": 0, "p3": 0})


def by_jackknife(fish, area):
    fish, area = np.array(fish), np.array(area)
    without = np.log((fish.sum() - fish) / (area.sum() - area))
    return np.log(fish.sum() / area.sum()), without


@pytest.mark.parametrize("level", [0.8, 0.95])
def test_sites_that_differ_little_give_welch_s_test(level):
    first, second = np.array([100, 103, 98, 101]), np.array([104, 109, 101, 106])
    sheet = counted([*first, *second], section=list("aaaabbbb"), site=list("LMNU") * 2)
    row = fl.analyze(sheet, level=level).compare("section").iloc[0]
    test = stats.ttest_ind(np.log(second), np.log(first), equal_var=False)
    assert row["ratio"] == pytest.approx(second.mean() / first.mean())
    assert row["pvalue"] == pytest.approx(test.pvalue, rel=0.03)
    assert_allclose(
        np.log([row["low"], row["high"]]), test.confidence_interval(level), atol=3e-4
    )
    # Reach L of one section is not reach L of the other.
    assert row[["first", "second", "paired", "quantity", "status"]].tolist() == [
        "a",
        "b",
        False,
        "abundance",
        "ok",
    ]


def test_a_small_group_beside_a_large_one_has_few_degrees_of_freedom():
    fish, area = [30, 31, 33, *range(10, 70, 5)], [100] * 3 + [100, 300] * 6
    sheet = counted(fish, section=list("aaa" + "b" * 12), site=range(15), area_m2=area)
    row = fl.analyze(sheet).compare("section").iloc[0]
    (a, of_a), (b, of_b) = (
        by_jackknife(fish[:3], area[:3]),
        by_jackknife(fish[3:], area[3:]),
    )
    # Six sites of 100 and six of 300 are worth 9.6 equal ones.
    t = stats.t(2 * (1 + 3 / 9.6), b - a, np.sqrt(2 * of_a.var() + 11 * of_b.var()))
    expected = [*np.exp([b - a, *t.interval(0.95)]), 2 * min(t.cdf(0), t.sf(0))]
    assert_allclose(row[NUMBERS].to_numpy(float), expected, rtol=1e-6)


def test_each_year_is_paired_with_the_one_before():
    fish = [[90, 50, 200, 130], [113, 60, 270, 135], [9, 40, 180]]
    year = np.repeat([2021, 2022, 2024], [4, 4, 3])
    sheet = counted(np.concatenate(fish), year=year, site=list("abcdabcdabc"))
    table = fl.analyze(sheet[::-1]).compare("year")
    assert table[["first", "second"]].astype(int).to_numpy().tolist() == [
        [2021, 2022],
        [2022, 2024],
    ]
    assert table["paired"].all()
    assert table["first_sites"].tolist() == [4, 3]
    assert "1 site(s) are in only one" in table["message"][1]
    (a, of_a), (b, of_b) = (by_jackknife(n, np.ones(4)) for n in fish[:2])
    both = np.add(*fish[:2])
    t = stats.t(
        max(both.sum() ** 2 / (both @ both) - 1, 1),
        b - a,
        np.sqrt(3 * np.var(of_b - of_a)),
    )
    assert_allclose(
        table.loc[0, ["low", "high"]].to_numpy(float), np.exp(t.interval(0.95))
    )
    assert table["ratio"][1] == pytest.approx(229 / 443)


def test_sites_are_not_paired_if_few_are_in_both_years():
    sheet = counted(
        range(10, 20), year=[2021] * 5 + [2022] * 5, site=list("abcdeabxyz")
    )
    row = fl.analyze(sheet).compare("year").iloc[0]
    assert (row["paired"], row["first_sites"]) == (False, 5)
    assert row["ratio"] == pytest.approx(17 / 12)


def test_sites_that_are_alike_by_chance_keep_the_error_of_their_estimates():
    sheet = pd.DataFrame(
        {
            "section": list("aaabbb"),
            "site": range(6),
            "p1": [30] * 3 + [36] * 3,
            "p2": 15,
            "p3": 8,
        }
    )
    results = fl.analyze(sheet)
    totals, row = results.total("section"), results.compare("section").iloc[0]
    se = np.hypot(*totals["se"] / totals["abundance"])
    assert np.log(row["high"] / row["ratio"]) == pytest.approx(1.96 * se, rel=1e-3)
    assert row["pvalue"] == pytest.approx(2 * stats.norm.sf(np.log(row["ratio"]) / se))


def test_an_error_that_both_groups_share_cancels():
    sheet = pd.DataFrame(
        {"section": list("aaabbb"), "site": range(6), "M": 9000, "C": 9000}
    )
    sheet["R"] = [3000, 3300, 2800, 2000, 2100, 1800]
    plain, corrected = (
        fl.analyze(sheet, retention=retention).compare("section")[NUMBERS]
        for retention in (None, (0.8, 0.04))
    )
    assert_allclose(corrected.iloc[:, :3], plain.iloc[:, :3], rtol=1e-3)


def test_only_like_years_and_seasons_are_compared():
    visits = ["2020 spring", "2020 fall", "2021 fall"]
    sheet = counted(
        [1, 2, 3, 10, 20, 30, 11, 19, 30],
        visit=np.repeat(visits, 3),
        site=list("abc") * 3,
    )
    row = fl.analyze(sheet).compare("year").iloc[0]
    assert row["ratio"] == pytest.approx(1)
    assert "3 visit(s) are in seasons" in row["message"]
    sheet = counted(
        [10, 20, 11, 19, 90, 80],
        section=list("aabbbb"),
        site=list("LULULU"),
        year=[2020] * 4 + [2021] * 2,
    )
    assert fl.analyze(sheet).compare("section")["ratio"][0] == pytest.approx(1)
    row = fl.analyze(sheet.drop([2, 3])).compare("section").iloc[0]
    assert row["status"] == "weak"
    assert "different years" in row["message"]


def test_several_visits_to_a_site_are_not_several_sites():
    once = counted([10, 20, 15, 30, 45, 35], section=list("aaabbb"), site=range(6))
    thrice = pd.concat([once.assign(year=year) for year in (2020, 2021, 2022)])
    tables = [fl.analyze(sheet).compare("section")[NUMBERS] for sheet in (once, thrice)]
    pd.testing.assert_frame_equal(*tables)


@pytest.mark.parametrize(
    ("quantity", "ratio"),
    [(None, 1), ("abundance", 2), ("biomass", 6), ("biomass_density", 3)],
)
def test_each_quantity(quantity, ratio):
    sheet = counted([10, 20, 15, 20, 40, 30], section=list("aaabbb"), site=range(6))
    sheet = sheet.assign(
        area_m2=[100] * 3 + [200] * 3, mean_weight_g=[10] * 3 + [30] * 3
    )
    assert fl.analyze(sheet).compare("section", quantity=quantity)["ratio"][
        0
    ] == pytest.approx(ratio)


def test_a_ratio_with_far_limits_is_weak():
    sheet = counted([10, 20, 10, 60], section=list("aabb"), site=range(4))
    row = fl.analyze(sheet).compare("section").iloc[0]
    assert (row["high"] > 5 * row["ratio"], row["status"]) == (True, "weak")


def test_groups_with_one_site_or_no_fish():
    sheet = counted(
        [10, 20, 15, 0, 0, 0, 0, 12], section=list("aaabbccd"), site=range(8)
    )
    table = fl.analyze(sheet).compare("section").set_index(["first", "second"])
    assert len(table) == 6
    assert table.loc[("b", "c"), "status"] == "no_catch"
    assert table.loc[("a", "b"), ["ratio", "low", "status"]].tolist() == [0, 0, "weak"]
    assert 0 < table.loc[("a", "b"), "high"] < 0.1
    assert table.loc[("b", "d"), ["ratio", "high"]].tolist() == [np.inf, np.inf]
    assert table.loc[("a", "d"), ["ratio", "status"]].tolist() == [
        pytest.approx(0.8),
        "weak",
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["river"], "neither a label nor"),
        (["year"], "only one value"),
        (["site", None, "density"], "size of each site"),
        (["site", None, "biomass"], "weights of the fish"),
        (["site", None, "length"], "`quantity` must be"),
    ],
)
def test_what_cannot_be_compared(arguments, message):
    with pytest.raises(ValueError, match=message):
        fl.analyze(counted([1, 2], site=["a", "b"], year=2020)).compare(*arguments)


@pytest.mark.parametrize(
    "case", [lambda rng: sections(rng, (3, 8)), lambda rng: years(rng, 4)]
)
def test_few_comparisons_find_a_difference_that_is_not_there(case):
    rng = np.random.default_rng(0)
    found = sum(case(rng)["pvalue"][0] < 0.05 for _ in range(60))
    assert found <= stats.binom.ppf(0.99, 60, 0.05)


def test_the_command_and_the_report_give_the_same_comparison(command, write, tmp_path):
    sheet = counted(
        [10, 20, 15, 30, 45, 35], section=["<a>"] * 3 + ["b"] * 3, site=range(6)
    )
    flags = [
        "estimate",
        write(sheet.to_csv(index=False)),
        "--compare=section",
        "--area=50 m2",
    ]
    done = command(*flags, "--table=compare", "--format=csv", "--report=out.html")
    expected = fl.analyze(sheet, area="50 m2").compare("section")
    assert_allclose(pd.read_csv(io.StringIO(done.stdout))[NUMBERS], expected[NUMBERS])
    page = (tmp_path / "out.html").read_text("utf-8")
    assert "b has 2.44 times the density of &lt;a&gt;" in page
    assert "<a>" not in page
    assert " 2.44 " in command(*flags).stdout
