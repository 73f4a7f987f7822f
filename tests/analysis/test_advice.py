"""Every remedy runs on its own survey, and none leads back to itself."""

import numpy as np
import pandas as pd
import pytest
from advice import follow, remedies
from failing_surveys import passes, two_samples

import fishlearn as fl

pytestmark = pytest.mark.filterwarnings("ignore::fishlearn.EstimationWarning")


def rng():
    return np.random.default_rng(1)


UNEQUAL = (0.4, 0.2, 0.08)
THIN = pd.DataFrame(
    [[6, 5, 4], [3, 4, 3], [20, 8, 3], [9, 7, 6], [5, None, None]],
    columns=["p1", "p2", "p3"],
).assign(site=list("abcde"))
FEW_REMOVED = passes(rng(), 200, (0.2, 0.2, 0.25), removal=True)
# Each survey has a fault, and its keywords a model that cannot allow for it.
SURVEYS = {
    "unequal fish": (passes(rng(), 300, (0.3,) * 5, sd=1.2)[["history"]], {}),
    "trap-happy": (passes(rng(), 900, (0.25,) * 5, response=1)[["history"]], {}),
    "trap-shy, by Chao": (
        passes(rng(), 600, (0.3,) * 4, response=-1.2)[["history"]],
        {"method": "chao"},
    ),
    "deaths": (passes(rng(), 500, (0.3,) * 5, survival=0.7)[["history"]], {}),
    "a census": (
        passes(rng(), 400, (0.3,) * 4, sd=1.2)[["history"]],
        {"method": "schnabel"},
    ),
    "a falling removal": (
        passes(rng(), 1500, (0.6, 0.3, 0.15, 0.1), removal=True)[["history"]],
        {"method": "huggins"},
    ),
    "selective gear": (
        two_samples(rng(), 2000, slopes=(1, 1))[0],
        {"method": "chapman"},
    ),
    "no mixing": (
        two_samples(rng(), 5000, first=UNEQUAL, second=UNEQUAL)[0],
        {"method": "chapman"},
    ),
    "tag loss": (
        two_samples(rng(), 1500, retention=(0.7, 0.7))[0],
        {"method": "chapman"},
    ),
    "thin sites": (THIN, {}),
    "thin sites by size": (
        FEW_REMOVED.assign(site=np.arange(len(FEW_REMOVED)) % 4),
        {"method": "zippin", "split_at": 200},
    ),
}


@pytest.mark.parametrize("name", SURVEYS)
def test_every_chain_of_remedies_runs_and_ends(name):
    sheet, keywords = SURVEYS[name]
    assert follow(sheet, **keywords) > 0


def test_no_method_is_sent_to_itself():
    fish = passes(rng(), 1500, (0.3,) * 4, slope=1.5, sd=1)
    found = remedies(fl.analyze(fish, formula="length", method="bayesian", bootstrap=0))
    assert found
    assert {"method": "bayesian"} not in found
    assert {"method": "bayesian", "formula": "length"} not in found


def test_two_removal_passes_cannot_show_that_the_passes_differ():
    fish = passes(rng(), 3000, (0.7, 0.2), slope=0.8, removal=True)
    checks = fl.analyze(fish, method="huggins", bootstrap=0).checks.set_index("check")
    assert checks.loc["model fits each pass", "verdict"] == "untestable"


def test_a_remedy_is_put_in_each_reader_s_terms(command, write):
    sheet = THIN.iloc[:4]
    assert (
        "HierarchicalRemoval"
        in fl.ZippinRemoval(pool=True).fit(np.tile([[2, 1, 0]], (300, 1))).message_
    )
    assert "method='hierarchical'" in fl.analyze(sheet).total()["message"][0]
    done = command(
        "estimate", write(sheet.to_csv(index=False)), "--table=totals", "--format=csv"
    )
    assert "--method hierarchical" in done.stdout
