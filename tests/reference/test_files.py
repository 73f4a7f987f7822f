import json

import numpy as np
import pytest

from fishlearn import read_inp

# The flags, the method, the groups and the different fish in them all.
FILES = {
    "pike_mille_lacs": ("", "spline", 1, 7805),
    "walleye_mille_lacs": ("", "spline", 1, 10077),
    "grayling_beaver_creek": ("--pool Site", "spline", 1, 2706 - 137),
    "brown_trout_valley_creek": ("", "spline", 1, 1014 - 276),
    "trout_madison_river": (
        "--column sample=Trip.Type --column marked=M.C",
        "spline",
        2,
        4075 - 57 - 178,
    ),
    "cutthroat_neck_lake": ("", "huggins", 1, 1535),
    "pike_buckhorn_histories": ("", "huggins", 1, 57),
    "prinia_mai_po": ("", "huggins", 1, 151),
    "deermice_stuart_gulch": ("--formula recapture+sex+weight", "huggins", 1, 38),
    "removal_wisconsin_streams": ("", "zippin", 58, None),
    "removal_brook_trout_nashwaak": ("", "zippin", 16, None),
    "removal_brook_trout_lengths": ("", "huggins", 33, 775),
    "depletion_smallmouth_bass": ("", "leslie", 1, 710),
    "depletion_snappers": (
        "--column catch=Pzonatus,Pauricilla,Ecarbunculus",
        "leslie",
        3,
        1317,
    ),
    "pike_buckhorn_schnabel": ("", "schnabel", 1, 74),
    "petersen_by_size_class": ("", "chapman", 2, 738 + 7805),
}


def test_every_file_is_listed(data):
    assert {path.stem for path in data.glob("*.csv")} == set(FILES)


@pytest.mark.parametrize("name", FILES)
def test_a_real_file_is_analysed(data, command, name):
    flags, method, n_groups, n_fish = FILES[name]
    done = command(
        "estimate",
        data / f"{name}.csv",
        *flags.split(),
        "--format=json",
        "--bootstrap=0",
    )
    rows = json.loads(done.stdout)
    assert (done.exit_code, len(rows)) == (0, n_groups)
    assert {row["method"] for row in rows} == {method}
    assert n_fish in (None, sum(row["handled"] for row in rows))
    for row in rows:
        if row["status"] == "ok":
            assert row["handled"] <= row["low"] <= row["abundance"] <= row["high"]


@pytest.mark.parametrize("name", ["chase", "blckduck", "edwardsandeberhardt"])
def test_inp_files_match_rmark(data, peers, name):
    case = peers[f"inp/{name}"]
    table, expected = read_inp(data / case["data"], **case["inputs"]), case["outputs"]
    history, count = table["history"], table["count"]
    found = {
        "rows": len(table),
        "history_length": history.str.len().max(),
        "distinct_histories": history.nunique(),
        "sum_abs_freq": count.sum(),
        "sum_freq": count.where(~table["removed"], -count).sum(),
        "negative_rows": table["removed"].sum(),
        "first_history": history.iloc[0],
        "last_history": history.iloc[-1],
        "ones_by_position": list(count @ (np.array(list(map(list, history))) == "1")),
    }
    if "group" in table:
        found["sum_abs_freq_by_group"] = count.groupby(table["group"]).sum().to_dict()
    if names := case["inputs"]["covariates"]:
        found["covariate_sums"] = table[names].sum().round(6).to_dict()
    assert found == expected
