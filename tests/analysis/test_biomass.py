"""Weights that are wrong, shared or missing, and the biomass that they give."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fishlearn as fl
from fishlearn.sizes import LengthWeightLine, Weighed

pytestmark = pytest.mark.filterwarnings("ignore::fishlearn.EstimationWarning")
LENGTHS = np.tile(np.arange(60, 200, 10), 4)
FISH = pd.DataFrame({"pass": np.repeat([1, 2, 3], [38, 13, 5]), "length (mm)": LENGTHS})
WEIGHTS = pd.Series(1e-5 * LENGTHS**3.0)
N = fl.ZippinRemoval().fit([38, 13, 5]).abundance_
BIOMASS = N * WEIGHTS.mean()


def analyzed(weights=None, fish=FISH, method="zippin", **keywords):
    sheet = fish if weights is None else fish.assign(**{"weight (g)": weights})
    return fl.analyze(sheet, method=method, bootstrap=0, **keywords)


@pytest.mark.parametrize("wrong", [9999, 999.9, 0.02, 400, -9])
@pytest.mark.parametrize("rows", [[6], [3, 6, 20, 30, 41]])
def test_a_wrong_weight_is_named_and_replaced(wrong, rows):
    row = analyzed(WEIGHTS.mask(WEIGHTS.index.isin(rows), wrong)).summary.iloc[0]
    assert row["biomass"] == pytest.approx(BIOMASS, rel=1e-3)
    assert row["status"] == "ok"
    assert wrong < 0 or f"line {rows[0] + 2}" in row["message"]


def test_a_wrong_length_does_not_make_a_giant():
    fish = FISH.copy()
    fish.loc[6, "length (mm)"] *= 10
    row = analyzed(WEIGHTS, fish).summary.iloc[0]
    assert row["biomass"] == pytest.approx(BIOMASS)
    assert "were kept" in row["message"]


def test_plump_and_thin_fish_are_not_replaced():
    weights = WEIGHTS * np.exp(np.random.default_rng(0).normal(0, 0.2, len(FISH)))
    row = analyzed(weights).summary.iloc[0]
    assert (row["biomass"], row["message"]) == (pytest.approx(N * weights.mean()), "")


@pytest.mark.parametrize(
    ("header", "each"), [("weight", 2), ("total weight", 2), ("mean weight", 40)]
)
def test_the_weight_of_a_counted_row(header, each):
    fry = pd.DataFrame({"pass": [1], "count": 20, "w": 40.0})
    sheet = pd.concat([FISH.assign(count=1, w=WEIGHTS), fry])
    row = analyzed(fish=sheet.rename(columns={"w": f"{header} (g)"})).summary.iloc[0]
    assert row["biomass"] == pytest.approx(
        row["abundance"] * (WEIGHTS.sum() + 20 * each) / 76
    )


def test_counted_rows_whose_weights_do_not_grow_with_the_count_are_of_each_fish():
    counts = np.resize([1, 4, 9], len(FISH))
    results = analyzed(WEIGHTS, FISH.assign(count=counts))
    row = results.summary.iloc[0]
    assert row["biomass"] == pytest.approx(
        row["abundance"] * np.average(WEIGHTS, weights=counts)
    )
    assert "each of their fish" in " ".join(results.notes)


@pytest.mark.parametrize(
    ("header", "how"), [("total", "sum"), ("mean", "mean"), ("", "sum")]
)
def test_the_weight_of_a_pass_on_each_of_its_rows(header, how):
    repeated = WEIGHTS.groupby(FISH["pass"]).transform(how)
    results = analyzed(fish=FISH.assign(**{f"{header} weight (g)": repeated}))
    if header:
        assert results.summary["biomass"][0] == pytest.approx(BIOMASS)
    else:
        assert "biomass" not in results.summary
        assert "put 'total' before" in " ".join(results.notes)


def test_a_giant_among_unmeasured_fish_is_named():
    row = analyzed(WEIGHTS.mask(WEIGHTS.index == 3, 5000), FISH[["pass"]]).summary.iloc[
        0
    ]
    assert "5,000 g" in row["message"]
    assert analyzed(WEIGHTS, FISH[["pass"]]).summary["message"][0] == ""


def test_counted_fry_do_not_get_the_weights_of_adults():
    fry = pd.DataFrame({"pass": [1, 2, 3], "count": [60, 20, 7]})
    sheet = pd.concat([FISH.assign(count=1, **{"weight (g)": WEIGHTS}), fry])
    results = analyzed(
        fish=pd.concat([sheet.assign(site="a"), sheet[: len(FISH)].assign(site="b")])
    )
    row, total = results.summary.iloc[0], results.total().iloc[0]
    assert np.isnan([row["biomass"], total["biomass"]]).all()
    assert (row["status"], total["status"]) == ("ok", "ok")
    assert "87 of the 143 fish" in row["message"]
    assert "site a" in total["message"]
    assert results.compare("site", quantity="biomass")["status"][0] == "unidentified"


def test_a_few_weighed_adults_give_a_line_unless_most_of_the_mass_is_far_from_them():
    row = analyzed(WEIGHTS.where(LENGTHS == 190)).summary.iloc[0]
    assert row["biomass"] == pytest.approx(BIOMASS, rel=0.01)
    row = analyzed(WEIGHTS.where(LENGTHS == 60)).summary.iloc[0]
    assert np.isnan(row["biomass"])
    assert "too unlike the others" in row["message"]


def test_weights_with_no_lengths():
    weights = WEIGHTS.where(WEIGHTS.index % 2 == 0)
    row = analyzed(weights, FISH[["pass"]]).summary.iloc[0]
    assert row["biomass"] == pytest.approx(N * weights.mean())
    whole = analyzed(WEIGHTS, FISH[["pass"]]).summary.iloc[0]
    assert row["biomass_low"] / row["biomass"] < whole["biomass_low"] / whole["biomass"]


def test_the_user_s_own_line_and_site_size():
    both = pd.concat([FISH.assign(species="Trout"), FISH.assign(species="Dace")])
    lines = {"trout": (-5, 3), "dace": (-4.5, 2.9)}
    table = analyzed(fish=both, length_weight=lines, reach_length="100 ft").summary
    expected = np.array([BIOMASS, N * np.mean(10**-4.5 * LENGTHS**2.9)])
    assert_allclose(table["biomass"], expected)
    assert_allclose(table["biomass_density"], expected / 0.03048)
    assert set(table["biomass_density_unit"]) == {"g/km"}
    # A fish that was weighed keeps its weight.
    results = analyzed(2 * WEIGHTS.where(LENGTHS > 100), length_weight=(-5, 3))
    assert results.summary["biomass"][0] == pytest.approx(
        N * np.mean(WEIGHTS * np.where(LENGTHS > 100, 2, 1))
    )
    assert "0.5 times as heavy" in " ".join(results.notes)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"length_weight": (1e-5, 3)}, "a is log10 c"),
        ({"length_weight": {"pike": (-5, 3)}}, "names 'pike'"),
        ({"length_weight": (-2, 3)}, "lengths in mm and weights in g"),
        ({"area": 250}, "unit"),
        ({"area": "50 m"}, "unit"),
        ({"reach_length": "-5 m"}, "reach_length"),
    ],
)
def test_options_that_cannot_be_right(keywords, message):
    with pytest.raises(ValueError, match=message):
        analyzed(**keywords)


def test_the_line_of_many_fish_is_that_of_least_squares():
    rng = np.random.default_rng(0)
    lengths = rng.uniform(50, 300, 2000)
    weights = 2e-5 * lengths**2.8 * np.exp(rng.normal(0, 0.2, 2000))
    line, is_far = LengthWeightLine.fit(lengths, weights)
    plain = stats.linregress(np.log(lengths), np.log(weights))
    assert not is_far.any()
    assert_allclose(line.coef, [plain.intercept + 0.02, plain.slope], atol=3e-3)
    assert_allclose(
        np.diag(line.covariance) ** 0.5,
        [plain.intercept_stderr, plain.stderr],
        rtol=2e-3,
    )


def test_the_error_that_weights_add_is_that_of_a_simulation():
    """Of 150 fish, 100 are caught and measured, and 30 of those are weighed."""
    rng, errors, variances = np.random.default_rng(0), [], []
    for _ in range(1000):
        lengths = rng.uniform(100, 140, 150)
        weights = 1e-5 * lengths**3 * np.exp(rng.normal(0, 0.25, 150))
        known = np.where(np.arange(100) < 30, weights[:100], np.nan)
        line = LengthWeightLine.fit(lengths[:100], known)[0]
        catch = Weighed.of(lengths[:100], np.ones(100), known, line)
        means, variance = catch.by_class(np.array([0, np.inf]), np.array([50.0]))
        errors.append(150 * means[0] - weights.sum())
        variances.append(variance + (1.5 * catch.line_error) ** 2)
    assert np.sqrt(np.mean(variances)) == pytest.approx(np.std(errors), rel=0.1)
    assert abs(np.mean(errors)) < 0.15 * np.std(errors)


@pytest.mark.parametrize("method", ["zippin", "hierarchical"])
def test_the_error_of_a_shared_line_does_not_cancel_over_sites(method):
    def relative_width(n_sites):
        counted = FISH.assign(**{"pass": np.repeat([1, 2], [55, 1])})
        sheet = pd.concat(
            [counted.assign(site=k) for k in range(n_sites)], ignore_index=True
        )
        weights = WEIGHTS[:14] * np.resize([1.2, 1 / 1.2], 14)
        total = analyzed(weights, sheet, method).total().iloc[0]
        return (total["biomass_high"] - total["biomass_low"]) / total["biomass"]

    # Fourteen weights with a scatter of 0.18 give the line an error of about 6%.
    assert relative_width(16) == pytest.approx(2 * 1.96 * 0.06, rel=0.2)


def test_fish_with_no_measure_take_the_mean_and_the_spread_of_the_others():
    weights = np.array([10, 20, 30, 60, np.nan, np.nan])
    catch = Weighed.of(np.full(6, np.nan), np.ones(6), weights, None)
    assert catch.mass == pytest.approx(180)
    # Two more fish, and twice the error of the mean of four.
    variance = np.var(weights[:4], ddof=1)
    assert catch.mass_se**2 == pytest.approx(2 * variance + 2**2 * variance / 4)


@pytest.mark.parametrize(("n_unmeasured", "has_biomass"), [(5, True), (6, False)])
def test_up_to_a_tenth_of_a_catch_may_have_no_measure(n_unmeasured, has_biomass):
    fish = FISH.assign(**{"weight (g)": WEIGHTS})
    fish.iloc[:n_unmeasured, 1:] = np.nan
    assert analyzed(fish=fish).summary["biomass"].notna()[0] == has_biomass


def test_the_errors_of_the_weights_at_hierarchical_sites_add_in_squares():
    fish = pd.DataFrame({"pass": np.repeat([1, 2], [55, 1])})
    weights = WEIGHTS.where(WEIGHTS.index % 4 == 0)
    sheet = pd.concat(
        [fish.assign(site=k, **{"weight (g)": weights + k}) for k in range(4)]
    )
    results = analyzed(fish=sheet, method="hierarchical")
    of_sites, of_total = (
        table["biomass_high"] - table["biomass_low"]
        for table in (results.summary, results.total())
    )
    assert of_total[0] == pytest.approx(np.linalg.norm(of_sites), rel=0.1)
