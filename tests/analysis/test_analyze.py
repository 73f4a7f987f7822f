import io
import json

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import fishlearn as fl
from fishlearn.io import LAYOUT_NAMES
from fishlearn.planning import Population

TROUT = fl.datasets.make_trout_survey(600, random_state=0)
THREE_SITES = "site,p1,p2,p3\nA,187,77,35\nB,140,60,22\nC,111,,\n"


def captures(fish):
    """Return a row for each capture of these fish."""
    rows = [
        {
            "tag": f"T{tag}",
            "length": length,
            "sample": k,
            "marked": "1" in history[: k - 1],
        }
        for tag, (length, history) in enumerate(
            zip(fish["length"], fish["history"], strict=True)
        )
        for k, symbol in enumerate(history, 1)
        if symbol != "0"
    ]
    return pd.DataFrame(rows)


def removed_fish():
    X, y, _ = Population(300, selectivity=[0.5] * 3, removal=1).survey(0)
    return captures(X.assign(history=y))[["length", "sample"]].rename(
        columns={"sample": "pass"}
    )


SHEETS = {
    "histories": TROUT.to_csv(index=False),
    "tags": captures(TROUT).drop(columns="marked").to_csv(index=False),
    "batch": captures(TROUT).drop(columns="tag").to_csv(index=False),
    "passes": removed_fish().to_csv(index=False),
    "removal": THREE_SITES,
    "petersen": "site,marked,caught,recaptured\nA,40,35,5\nB,90,80,30\n",
    "schnabel": "caught,recaptured\n35,0\n42,4\n38,7\n45,11\n",
    "depletion": "catch,effort\n90,1\n52,1\n35,1\n15,1\n",
    "bins": "size,M,C,R\n100-150,40,35,9\n150-200,60,50,20\n",
    "lengths": "p1 (mm),p2 (mm)\n" + "90,95\n120,100\n" * 4 + "105,\n140,\n" * 9,
    "species": "site,coho1,coho2,cutt1,cutt2\nA,40,12,30,8\nB,50,20,22,5\n",
    "methods": "site,how,p1,p2,p3\nA,mark-recapture,80,70,20\nB,removal,50,20,8\n",
    "darroch": "week,1,2,never seen\n1,90,10,200\n2,5,20,275\nunmarked,210,570,\n",
    "double-tag": "released_double,recaptured_both,recaptured_one_of_two,no_tag\n"
    "400,52,38,410\n",
}


def assert_printed(done, table, words=()):
    """The column of `words` is left aside, since the command gives advice in flags."""
    assert done.exit_code == 0
    printed = pd.read_csv(io.StringIO(done.stdout), dtype=str)
    assert list(printed) == list(table)
    for name in table.columns.drop(words or []):
        parse = float if table[name].dtype.kind in "fi" else str
        own = table[name].astype(float) if parse is float else table[name]
        values, expected = (list(map(parse, cells)) for cells in (printed[name], own))
        np.testing.assert_array_equal(values, expected, err_msg=name)


@pytest.mark.parametrize("layout", LAYOUT_NAMES)
def test_python_and_the_command_agree(command, write, layout):
    path = write(SHEETS[layout])
    results = fl.analyze(path)
    flags = ["estimate", path, "--format=csv"]
    assert results.survey.layout == layout
    assert results.summary["abundance"].notna().all()
    assert_printed(command(*flags), results.summary, "message")
    assert_printed(command(*flags, "--table=checks"), results.checks, "advice")
    if layout in ("histories", "tags", "batch", "passes", "bins", "lengths"):
        assert_printed(command(*flags, "--table=lengths"), results.length_frequency())

    frame = pd.read_csv(path, dtype={"history": str})
    for same in (frame, fl.read_survey(path)):
        pd.testing.assert_frame_equal(fl.analyze(same).summary, results.summary)


def test_the_keywords_are_the_flags(command, write):
    path = write(TROUT.rename(columns={"length": "mm"}).to_csv(index=False))
    keywords = {
        "method": "logistic",
        "design": "shared",
        "min_length": 120,
        "level": 0.8,
        "bootstrap": 50,
        "seed": 3,
        "bin_width": 40,
        "stock": 150,
        "quality": 230,
        "column": "length=mm",
    }
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in keywords.items()]
    results = fl.analyze(path, **keywords)
    for name, table in [
        ("lengths", results.length_frequency()),
        ("psd", results.psd()),
    ]:
        assert_printed(
            command("estimate", path, *flags, "--format=csv", "--table", name), table
        )
    assert_printed(
        command("estimate", path, *flags, "--format=csv"), results.summary, "message"
    )

    model = fl.LogisticSelectivity(design="shared", length_range=(120, None))
    model.fit(TROUT[["length"]], TROUT["history"])
    row = results.summary.iloc[0]
    assert (row["low"], row["high"]) == model.confidence_interval(0.8)
    assert row["bootstrap_se"] == model.bootstrap(50, random_state=3).se
    pd.testing.assert_frame_equal(
        results.length_frequency(25), model.length_frequency(25, level=0.8)
    )


def test_fish_that_died_at_marking_count_by_every_path(command, write):
    path = write("history,count\n10,60\n01,50\n11,25\nx0,12\n")
    survey, expected = fl.read_survey(path), 86 * 76 / 26 - 1 + 12
    data = {"X": survey.X, "y": survey.y, "sample_weight": survey.sample_weight}
    found = [
        json.loads(command("estimate", path, "--format=json").stdout)[0]["abundance"],
        fl.analyze(path).summary["abundance"][0],
        fl.ChapmanEstimator().fit(**data).abundance_,
        fl.estimate_by(fl.ChapmanEstimator(), **data, by=survey.groups)["abundance"][0],
    ]
    assert found == pytest.approx([expected] * 4)


@pytest.mark.parametrize("bootstrap", [0, 30])
def test_a_single_catch_borrows_from_the_other_sites(write, bootstrap):
    results = fl.analyze(write(THREE_SITES), bootstrap=bootstrap)
    model = fl.ZippinRemoval().fit(
        [[187, 77, 35], [140, 60, 22], [111, np.nan, np.nan]]
    )
    expected = model.summary()
    pd.testing.assert_frame_equal(
        results.summary[expected.columns], expected, check_dtype=False
    )
    assert results.summary["abundance"][2] == pytest.approx(190.7, abs=0.05)
    assert results.details(2).site == 2
    assert results.checks["site"].unique().tolist() == ["A", "B", "C"]
    if bootstrap:
        alone = fl.ZippinRemoval().fit([140, 60, 22]).bootstrap(30, random_state=0)
        assert results.summary["bootstrap_se"][1] == alone.se


def test_fish_from_a_single_pass_borrow_too(write):
    catches = {"A": [187, 77, 35], "B": [140, 60, 22], "C": [111]}
    rows = [
        f"{site},{k},{100 + n},{n}"
        for site, own in catches.items()
        for k, n in enumerate(own, 1)
    ]
    path = write("\n".join(["site,pass,length,count", *rows]))
    results = fl.analyze(path, method="zippin", passes="recorded")
    assert results.summary["abundance"][2] == pytest.approx(190.7, abs=0.05)


@pytest.mark.parametrize(
    ("column", "by"), [("species", None), ("gear", None), ("stream", "stream")]
)
def test_nothing_is_borrowed_across_species_or_separated_groups(write, column, by):
    text = (
        f"{column},site,p1,p2,p3\nx,A,187,77,35\nx,B,140,60,22\nx,C,111,,\ny,A,111,,\n"
    )
    with pytest.warns(fl.EstimationWarning):
        summary = fl.analyze(write(text), by=by).summary
    assert summary["abundance"][2] == pytest.approx(190.7, abs=0.05)
    assert summary["status"][3] == "too_few_passes"


def test_thousands_of_sites_take_few_fits_and_a_bad_one_spoils_only_itself():
    class Counting(fl.ZippinRemoval):
        def fit(self, X, y=None):
            sizes.append(len(X))
            return super().fit(X)

    sizes = []
    catches = np.random.default_rng(0).binomial(200, [0.5, 0.25, 0.125], (2000, 3))
    sheet = pd.DataFrame(catches, columns=["p1", "p2", "p3"]).assign(site=range(2000))
    sheet.loc[5, "p2"] = -1
    with pytest.warns(fl.EstimationWarning, match="1 of 2,000"):
        results = fl.analyze(sheet, method=Counting())
    assert sizes == [1999]
    assert results.summary.iloc[-1][["site", "status"]].tolist() == ["5", "bad_data"]
    assert results.models[-1] is None
    assert results.checks["site"].nunique() == 1999


@pytest.mark.parametrize("search", [False, True])
def test_a_pipeline_answers_in_the_unit_of_the_file(search, tmp_path):
    model = make_pipeline(StandardScaler(), fl.SplineSelectivity())
    if search:
        model = GridSearchCV(model, {}, cv=KFold(3, shuffle=True, random_state=0))
    tallied = TROUT.value_counts().reset_index()
    results, plain = (fl.analyze(tallied, method=m, bootstrap=0) for m in (model, None))
    pd.testing.assert_frame_equal(results.summary, plain.summary)
    pd.testing.assert_frame_equal(
        results.length_frequency(50), plain.length_frequency(50)
    )
    sizes = {"stock": 150, "quality": 230}
    pd.testing.assert_frame_equal(results.psd(**sizes), plain.psd(**sizes))
    assert isinstance(results.models[0], type(model))
    fl.report.write_report(results, tmp_path / "page.html")
    assert "smoothing spline" in (tmp_path / "page.html").read_text("utf-8")


def test_many_unmeasured_fish_are_weak_within_a_length_range_too():
    fish = TROUT.assign(length=TROUT["length"].mask(TROUT.index % 4 == 0))
    row = fl.analyze(fish, method="binned", min_length=150, bootstrap=0).summary.iloc[0]
    assert row["status"] == "weak"
    assert "Over 10% of fish have no length" in row["message"]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"method": "guess"}, "`method` must be one of"),
        ({"method": "leslie"}, "For this layout, `method` must be one of 'zippin'"),
        ({"method": fl.SplineSelectivity()}, "For this layout"),
        ({"design": "both"}, "takes no `design`"),
        ({"stock": 200}, "stock=200, quality=300"),
        ({"min_length": 100}, "columns={'length': 'NAME'}"),
        ({"bootstrap": -1}, "`bootstrap` must be"),
    ],
)
def test_bad_keywords_are_explained_in_python(write, keywords, message):
    with pytest.raises(ValueError, match=message.replace("{", "[{]")) as caught:
        fl.analyze(write(THREE_SITES), **keywords)
    assert "--" not in str(caught.value)


def test_one_survey_with_impossible_data_raises(write):
    with pytest.raises(fl.DataError, match="line 2, recaptured is 9"):
        fl.analyze(write("M,C,R\n4,3,9"))


def test_a_survey_cannot_be_read_twice(write):
    with pytest.raises(ValueError, match="Give `pool` to read_survey"):
        fl.analyze(fl.read_survey(write(THREE_SITES)), pool="site")


def test_results_show_themselves_and_labels_stay_text(write):
    results = fl.analyze(write(THREE_SITES.replace("C,", "<b>C</b>,")))
    assert "190.7" in repr(results)
    assert "190.7" in results._repr_html_()
    assert "<b>" not in results._repr_html_()


def test_the_terminal_shows_a_failed_check_with_its_advice(command, write):
    shown = command(
        "estimate", write("p1,p2,p3,p4\n300,40,38,35"), "--table=checks"
    ).stdout
    assert "fail" in shown
    assert "--method schnute" in " ".join(shown.split())


def fish_of(catches, lengths=(100,)):
    rows = [
        (site, k, lengths[i % len(lengths)])
        for site, own in catches.items()
        for k, n in enumerate(own, 1)
        for i in range(n)
    ]
    return pd.DataFrame(rows, columns=["site", "pass", "length"])


def test_sites_are_pooled_whether_they_are_fish_or_tallies():
    catches = {"a": [60, 40, 30], "b": [60, 15, 3]}
    model = fl.ZippinRemoval(pool=True)
    found = fl.analyze(fish_of(catches), method=model).summary
    expected = model.fit(list(catches.values())).summary()
    assert found["abundance"].tolist() == expected["abundance"].tolist()
    assert found["status"].tolist() == ["weak", "weak"]


def test_a_site_that_borrows_keeps_the_notes_on_its_fish():
    fish = fish_of({"a": [187, 77, 35], "b": [140, 60, 22], "c": [111]}, (100, 300))
    fish.loc[fish.index[-80:], "length"] = np.nan
    keywords = {"method": "zippin", "passes": "recorded", "min_length": 200}
    row = fl.analyze(fish, **keywords).summary.iloc[2]
    assert row["status"] == "weak"
    assert "borrows" in row["message"]
    assert "80 fish without a length" in row["message"]


def test_min_length_narrows_an_estimators_own_range():
    model = fl.SplineSelectivity(length_range=(None, 250))
    (fitted,) = fl.analyze(TROUT, method=model, min_length=150, bootstrap=0).models
    assert fitted.length_range == (150, 250)


def test_the_columns_that_an_estimator_names_are_read():
    fish = TROUT.assign(site=TROUT.index % 2, fat=TROUT.index % 7)
    model = make_pipeline(fl.HugginsLengthFreq(formula="fat", strata="site"))
    (fitted,) = fl.analyze(fish, method=model, bootstrap=0).models
    assert len(fitted[-1].summary()) == 2
    unmeasured = fish[["history", "fat"]]
    model = make_pipeline(fl.HugginsLengthFreq())
    summary = fl.analyze(unmeasured, method=model, covariates="fat").summary
    assert summary["formula"][0] == "occasion"


def test_a_subclass_may_have_checks_without_by_site(write):
    class Mine(fl.ZippinRemoval):
        def check_assumptions(self):
            return super().check_assumptions()

    checks = fl.analyze(write(THREE_SITES), method=Mine()).checks
    assert checks["site"].value_counts().tolist() == [3, 3, 3]


def test_a_bad_formula_is_explained_and_a_bad_parameter_raises_beside_an_empty_site():
    with pytest.raises(ValueError, match="cannot be read"):
        fl.analyze(TROUT, formula="length + (")
    sheet = pd.DataFrame(
        {"site": list("aabb"), "pass": [1, 2] * 2, "length": 90, "count": [9, 4, 0, 0]}
    )
    with pytest.raises(ValueError, match="design must be"):
        fl.analyze(sheet, method="spline", design="x")


def test_a_method_for_tallies_says_that_it_has_no_length_frequency():
    with pytest.warns(fl.EstimationWarning, match="uses the lengths"):
        assert fl.analyze(TROUT, method="chapman").length_frequency().empty


def test_psd_says_when_no_fish_reaches_stock_length():
    inches = TROUT.assign(length=TROUT["length"] / 25.4)
    results = fl.analyze(inches.rename(columns={"length": "TL (in)"}), bootstrap=0)
    with pytest.warns(fl.EstimationWarning, match="No fish reaches.*which is inches"):
        assert results.psd(stock=200, quality=300)["corrected"].isna().all()


def test_a_trend_is_not_split_by_the_years_that_it_runs_over():
    catches, _ = fl.datasets.make_programme(6, 4, random_state=0)
    results = fl.analyze(catches, method="hierarchical")
    pd.testing.assert_frame_equal(results.trend(by="year"), results.trend())
