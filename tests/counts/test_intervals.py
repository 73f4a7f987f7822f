import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fishlearn as fl

COUNT = st.one_of(st.integers(0, 12), st.integers(0, 300), st.integers(0, 10**11))


@st.composite
def removals(draw):
    sites = draw(
        st.lists(st.lists(COUNT, min_size=1, max_size=4), min_size=1, max_size=3)
    )
    model = st.one_of(
        st.builds(
            fl.ZippinRemoval,
            likelihood=st.sampled_from(["full", "conditional"]),
            pool=st.booleans(),
        ),
        st.builds(
            fl.ZippinRemoval, likelihood=st.sampled_from(["continuous", "approximate"])
        ),
        st.builds(
            fl.CarleStrubRemoval, prior=st.sampled_from([(1, 1), (0.1, 9), (50, 2)])
        ),
        st.builds(fl.SchnuteRemoval),
    )
    falling = [
        sorted(site, reverse=True) if draw(st.booleans()) else site for site in sites
    ]
    return draw(model), [site + [np.nan] * (4 - len(site)) for site in falling]


@st.composite
def recaptures(draw):
    rows = draw(st.lists(st.tuples(COUNT, COUNT, COUNT), min_size=1, max_size=3))
    form = st.sampled_from(["chapman", "petersen", "ricker", "bailey"])
    X = [[a + r, b + r, r] for a, b, r in rows] + [
        [draw(COUNT), np.nan, np.nan]
    ] * draw(st.booleans())
    return draw(st.builds(fl.ChapmanEstimator, method=form, pool=st.booleans())), X


@st.composite
def censuses(draw):
    X, marks = [], 0
    for new, again in draw(st.lists(st.tuples(COUNT, COUNT), min_size=1, max_size=5)):
        X.append([new + min(again, marks), min(again, marks)])
        marks += new
    method = st.sampled_from(["schnabel", "schumacher-eschmeyer"])
    return draw(
        st.builds(fl.SchnabelEstimator, method=method, bias_correction=st.booleans())
    ), X


@st.composite
def depletions(draw):
    catch = st.one_of(COUNT, st.floats(1e-3, 1e3))
    X = draw(st.lists(st.tuples(catch, st.floats(1e-2, 1e2)), min_size=1, max_size=6))
    estimator = draw(st.sampled_from([fl.LeslieDepletion, fl.DeLuryDepletion]))
    return estimator(ricker=draw(st.booleans())), sorted(
        X, key=lambda row: -row[0] / row[1]
    )


@pytest.mark.parametrize("surveys", [removals, recaptures, censuses, depletions])
@settings(max_examples=300)
@given(data=st.data())
def test_default_intervals_are_sound(surveys, data):
    model, X = data.draw(surveys())
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", fl.EstimationWarning)
        table = model.fit(X).summary()
    assert len(caught) == np.isnan(model.abundance_)
    rows = table[["handled", "abundance", "low", "high", "status"]].to_numpy().tolist()
    rows.append(
        [
            table["handled"].sum(),
            model.abundance_,
            *model.confidence_interval(),
            model.status_,
        ]
    )
    for handled, abundance, low, high, status in rows:
        assert np.isfinite(abundance) == (status in ("ok", "weak"))
        assert not low < handled
        assert not high < low
        if np.isfinite(abundance):
            assert low <= high
        if status == "ok":
            assert low * (1 - 1e-12) <= abundance <= high < np.inf
    assert not np.isinf(model.bootstrap(5, random_state=0).abundance).any()
