import json

import pytest

from fishlearn import planning

SCHEMES = {"standard_original": 0, "standard_expanded": 1, "modified_expanded": 2}


@pytest.fixture(scope="module")
def tables(reference):
    cases = json.loads((reference / "reference" / "papers.json").read_text("utf-8"))[
        "cases"
    ]
    return {case["id"]: case.get("rows") for case in cases}


def test_tables_1_and_2(tables):
    assert (len(tables["mcnair_table1"]), len(tables["mcnair_table2"])) == (180, 54)
    columns = {
        "prb": "percent_bias",
        "n_crit": "critical_abundance",
        "prb_inf": "limiting_bias",
        "q": "p_mark",
    }
    for row in tables["mcnair_table1"] + tables["mcnair_table2"]:
        given, right = row["inputs"], row["recomputed"]
        table = planning.compare_schemes(
            fish_per_zone=given.get("n0", 1), p=given["q0"], leave=given["p0"]
        )
        for key in columns.keys() & right.keys():
            assert table[columns[key]][SCHEMES[given["scheme"]]] == pytest.approx(
                right[key], abs=1e-7
            ), given


def test_tables_3_and_4(tables):
    rows = tables["mcnair_table3"] + tables["mcnair_table4"]
    assert len(rows) == 120
    for seed, row in enumerate(rows):
        given, right, error = row["inputs"], row["recomputed"], row["mc_se"]
        found = planning.simulate_dispersal(
            fish_per_zone=given["n"] // 3,
            p=given["q0"],
            move=given["delta"],
            outside_density=given["buffer_ratio"],
            scheme="standard" if given["scheme"] == "standard" else "central",
            random_state=seed,
        )
        assert found["expected"] == pytest.approx(right["expected_estimate"]), given
        assert found["estimate"] == pytest.approx(
            right["mean_estimate"], abs=4 * error["mean_estimate"] + 0.05
        ), given
        assert found["iqr"] == pytest.approx(
            right["iqr"], abs=4 * error["iqr"], rel=0.06
        ), given
