import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fishlearn as fl

FORMULAS = {
    "M0": "1",
    "Mt": "occasion",
    "Mb": "recapture",
    "Mtb": "occasion + recapture",
    "Mh": "{0}",
    "Mth": "occasion + {0}",
    "Mbh": "recapture + {0}",
    "Mtbh": "occasion + recapture + {0}",
    "Mt*h": "occasion * {0}",
    "Mth2": "occasion + {0} + I({0}**2)",
}


def load(data, name):
    if name in ("pike", "walleye"):
        survey = fl.read_survey(data / f"{name}_mille_lacs.csv")
        return survey.X, survey.y
    if name == "cutthroat":
        rows = pd.read_csv(data / "cutthroat_neck_lake.csv")
        rows["id"] = rows["TAGNUM"].fillna(
            pd.to_numeric(rows["RECOVERY"], errors="coerce")
        )
        rows = rows.dropna(subset=["id", "LENGTH"])
        return rows.groupby("id")["LENGTH"].first().to_frame("length"), pd.crosstab(
            rows["id"], rows["DATE"]
        ) > 0
    if name == "brook_trout_removal":
        rows = pd.read_csv(data / "removal_brook_trout_lengths.csv").dropna(
            subset="fishTotalLength"
        )
        return rows["fishTotalLength"].to_frame("length"), pd.get_dummies(
            rows["passNumber"]
        )
    files = {
        "deermice": "deermice_stuart_gulch",
        "prinia": "prinia_mai_po",
        "pike_buckhorn": "pike_buckhorn_histories",
    }
    rows = pd.read_csv(data / f"{files[name]}.csv")
    y = rows.filter(regex=r"^(y\d+|first|second|third|fourth)$")
    return rows.drop(columns=y.columns), y


def cases(peers, data, target):
    for name, case in peers.items():
        if case["family"] == "huggins" and case["target"] == target:
            formula = FORMULAS[case["inputs"]["model"]].format(
                case["inputs"]["covariate"]
            )
            yield (
                name,
                fl.HugginsLengthFreq(formula=formula).fit(
                    *load(data, name.split("/")[1])
                ),
                case["outputs"],
            )


def test_every_sound_fit_matches_vgam(peers, data):
    compared = 0
    for name, model, peer in cases(peers, data, True):
        assert model.log_likelihood_ == pytest.approx(peer["loglik"], abs=1e-6), name
        assert model.abundance_ == pytest.approx(peer["N_hat"], rel=1e-4), name
        if (
            "recapture" not in model.formula_
        ):  # else VGAM's expected information differs
            assert model.abundance_se_ == pytest.approx(peer["SE_N_hat"], rel=1e-3), (
                name
            )
        compared += 1
    assert compared == 37


@pytest.mark.filterwarnings("ignore::fishlearn.EstimationWarning")
def test_where_vgam_fails_we_say_so(peers, data):
    found = list(cases(peers, data, False))
    assert len(found) == 6
    for name, model, peer in found:
        if np.isnan(model.abundance_):
            assert model.status_ == "unidentified", name
            assert "recapture" in model.message_
        else:  # VGAM missed a finite maximum
            assert model.log_likelihood_ > peer["loglik"], name
            assert model.abundance_ < 20 * model.summary()["handled"][0], name


def test_an_independent_fit_with_growth_and_removal(reference):
    papers = json.loads((reference / "reference" / "papers.json").read_text("utf-8"))
    case = next(c for c in papers["cases"] if c["id"] == "breton_extra_huggins_fit")
    given, right = case["inputs"], case["recomputed"]
    y = [
        "x".join(h.rsplit("1", 1)) if gone else h
        for h, gone in zip(
            given["histories"], given["removed_at_last_capture"], strict=True
        )
    ]
    model = fl.HugginsLengthFreq(
        formula="0 + occasion + length + I(1 - recapture)",
        growth=fl.Growth(given["k"], given["L_inf"], given["cumulative_growth_days"]),
    ).fit(np.transpose([given["length_at_first_capture"]]), y)
    assert model.log_likelihood_ == pytest.approx(right["loglik"], abs=1e-6)
    assert_allclose(
        model.coef_table()[["coef", "se"]].T,
        [right["beta"], right["beta_se"]],
        rtol=1e-4,
    )
    table = pd.concat(
        [
            model.summary(),
            model.length_frequency(edges=given["bin_edges"], method="lognormal"),
        ]
    )
    expected = pd.DataFrame([right["total"], *right["bins"]])[
        ["count", "N", "se", "lower", "upper"]
    ]
    assert_allclose(
        table[["handled", "abundance", "se", "low", "high"]], expected, rtol=1e-4
    )
    assert_allclose(
        model.psd(stock=180, quality=280)[["raw", "corrected"]],
        [[right["psd_raw"], right["psd_adjusted"]]],
        rtol=1e-5,
    )
