import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import gammaincinv

import fishlearn as fl

pytestmark = pytest.mark.filterwarnings("ignore::fishlearn.EstimationWarning")
INTERVALS = {
    "binomial_wilson": "binomial",
    "binomial_exact": "binomial-exact",
    "normal": "normal",
    "poisson_exact": "poisson",
}
FORMS = ["Petersen", "Chapman", "Ricker", "Bailey"]


def family(peers, name, count):
    cases = [case for case in peers.values() if case["family"] == name]
    assert len(cases) == count
    return [
        (case["inputs"], case["outputs"], " ".join(case["notes"])) for case in cases
    ]


def tolerance(method, recaptured):
    """FSA searches for its Poisson limits, and stops within 1e-4 of a recapture."""
    return (
        1e-4 / gammaincinv(recaptured, 0.025) if method.lower() == "poisson" else 1e-6
    )


def check_intervals(model, peer):
    assert model.abundance_ == pytest.approx(peer["N"])
    for theirs in INTERVALS.keys() & peer.keys():
        assert_allclose(
            model.confidence_interval(method=INTERVALS[theirs]),
            peer[theirs]["ci"],
            rtol=tolerance(INTERVALS[theirs], model.summary()["recaptured"][0]),
        )


@pytest.mark.parametrize("form", FORMS)
def test_petersen(peers, form):
    for given, peer, _ in family(peers, "petersen", 6):
        model = fl.ChapmanEstimator(method=form.lower()).fit([given[k] for k in "MCR"])
        check_intervals(model, peer[form])
        assert model.abundance_se_ == pytest.approx(peer[form]["SE"])
        assert (
            list(model.confidence_interval(method="hypergeometric"))
            == peer["hypergeometric"]["ci"]
        )


@pytest.mark.parametrize("form", FORMS)
def test_size_groups(peers, form):
    for given, outputs, _ in family(peers, "petersen_grouped", 2):
        model, peer = fl.ChapmanEstimator(method=form.lower()), outputs[form]
        model.fit(np.transpose([given[k] for k in "MCR"]))
        assert (model.abundance_, model.abundance_se_) == pytest.approx(
            (peer["N_total"], peer["SE_total"])
        )
        for k, method in enumerate(peer["suggested_interval"]):
            row = model.summary(method=method.lower()).iloc[k]
            assert row[["abundance", "se", "low", "high"]].tolist() == pytest.approx(
                [peer[name][k] for name in ("N", "SE", "lower", "upper")],
                rel=tolerance(method, given["R"][k]),
            )


def test_schnabel(peers):
    models = {
        "Schnabel_chapman": fl.SchnabelEstimator(),
        "Schnabel": fl.SchnabelEstimator(bias_correction=False),
        "SchumacherEschmeyer": fl.SchnabelEstimator(method="schumacher-eschmeyer"),
    }
    for given, peer, _ in family(peers, "schnabel", 2):
        X = np.transpose(
            [given[k] for k in ("caught", "recaptured", "marked_returned")]
        )
        for name, model in models.items():
            check_intervals(model.fit(X), peer[name])


@pytest.mark.parametrize(
    ("names", "model"),
    [
        (["CarleStrub"], fl.CarleStrubRemoval()),
        (["Burnham"], fl.ZippinRemoval()),
        (["Zippin"], fl.ZippinRemoval(likelihood="approximate")),
        (["Seber2", "Seber3"], fl.ZippinRemoval(likelihood="conditional")),
    ],
)
def test_removal(peers, names, model):
    columns = {"No": "abundance", "No.se": "se", "p": "p", "p.se": "p_se"}
    if names != ["Burnham"]:  # its intervals are t
        columns |= {
            "No.LCI": "low",
            "No.UCI": "high",
            "p.LCI": "p_low",
            "p.UCI": "p_high",
        }
    compared = 0
    for given, outputs, _ in family(peers, "removal", 100):
        row = model.fit(given["catch"]).summary(method="wald").iloc[0]
        for peer in (outputs[name] for name in names if name in outputs):
            if peer["No"] is None or row["status"] == "no_depletion":
                assert given["catch"][-1] >= given["catch"][0] or 0 in given["catch"]
                continue
            known = [
                key
                for key in columns
                if peer[key] not in (None, "NaN") and peer[key] == peer[key]
            ]
            assert [row[columns[key]] for key in known] == pytest.approx(
                [peer[key] for key in known]
            ), given
            compared += 1
    assert compared >= 70


@pytest.mark.parametrize(
    ("name", "model"),
    [
        ("Moran", fl.ZippinRemoval(likelihood="continuous")),
        ("Schnute", fl.SchnuteRemoval()),
    ],
)
def test_continuous_likelihoods(peers, name, model):
    compared = 0
    for given, outputs, notes in family(peers, "removal", 100):
        peer = outputs.get(name, {})
        if peer.get("No") is None or f"{name}: No is the edge" in notes:
            continue
        low, high = model.fit(given["catch"]).confidence_interval(method="profile")
        assert model.abundance_ == pytest.approx(peer["No"], abs=1e-3), given
        assert low == pytest.approx(peer["No.LCI"], abs=0.1), given
        if f"{name}: the upper limit" not in notes:
            assert high == pytest.approx(float(peer["No.UCI"]), rel=2e-3, abs=0.1), (
                given
            )
        compared += 1
    assert compared >= 55


@pytest.mark.parametrize("name", ["Leslie", "Leslie_ricker", "DeLury", "DeLury_ricker"])
def test_depletion(peers, name):
    estimator = fl.LeslieDepletion if "Leslie" in name else fl.DeLuryDepletion
    for given, outputs, _ in family(peers, "depletion", 4):
        model, peer = estimator(ricker="ricker" in name).fit(given), outputs[name]
        ours = model.summary()[["q", "q_se", "q_low", "q_high", "r_squared"]].iloc[0]
        assert_allclose(
            ours, [peer[k] for k in ("q", "q.se", "q.LCI", "q.UCI", "r_squared")]
        )
        if peer["q"] < 0:
            assert model.status_ == "no_depletion"
            continue
        ours = [
            model.abundance_,
            model.abundance_se_,
            *model.confidence_interval(method="t"),
        ]
        assert_allclose(ours, [peer[k] for k in ("No", "No.se", "No.LCI", "No.UCI")])
