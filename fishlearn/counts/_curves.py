"""The numbers behind plots of the estimators for tallies."""

from typing import Any

import numpy as np
import pandas as pd

from fishlearn._core._recapture import recapture_profile
from fishlearn._core._removal import removal_profile
from fishlearn.base._validation import check_whole
from fishlearn.counts._chapman import ChapmanEstimator
from fishlearn.counts._depletion import DepletionEstimator, LeslieDepletion
from fishlearn.counts._removal_estimator import RemovalEstimator
from fishlearn.counts._schnabel import SchnabelEstimator


def _own_site(model: Any, site: int) -> np.ndarray:
    site = check_whole(site, "site", 0, len(model._sites.handled) - 1)
    if model._sites.sharing[site] or model._sites.statuses.code[site] in (
        "incomplete",
        "too_few_passes",
    ):
        raise ValueError(f"Site {site} has no likelihood of its own to plot.")
    return model._sites.tallies.values[site : site + 1]


def profile_curve(model: Any, site: int) -> pd.DataFrame:
    """The log-likelihood, less its peak, around the interval."""
    row = model.summary(0.99).iloc[site]
    handled, low = row["handled"], row["low"]
    high = min(row["high"], 8 * max(low, handled, 1))
    fish = np.linspace(
        max(handled, low - 0.1 * (high - low)), high + 0.1 * (high - low) + 3, 300
    )
    value = np.empty(len(fish))
    if isinstance(model, RemovalEstimator):
        removal_profile(model._series(_own_site(model, site)).table, fish, value)
    elif isinstance(model, ChapmanEstimator):
        recapture_profile(
            np.ascontiguousarray(_own_site(model, site)[None]), fish, value
        )
    elif isinstance(model, SchnabelEstimator):
        recapture_profile(model._counts[None], fish, value)
    else:
        raise TypeError(
            "A profile needs a fitted removal, Chapman or Schnabel estimator."
        )
    # Where the curve is still rising, a removal's supremum is its limit, 0.
    peak = max(value.max(), 0) if isinstance(model, RemovalEstimator) else value.max()
    return pd.DataFrame({"abundance": fish, "log_likelihood": value - peak})


def removal_curve(model: Any, site: int) -> pd.DataFrame:
    if not isinstance(model, RemovalEstimator):
        raise TypeError("This plot needs a fitted removal estimator.")
    site = check_whole(site, "site", 0, len(model._sites.handled) - 1)
    catch, p = model._sites.tallies.values[site], model._pass_probabilities()[site]
    expected = model._sites.abundance[site] * p * np.cumprod(np.append(1, 1 - p[:-1]))
    table = pd.DataFrame(
        {"pass": np.arange(1, len(p) + 1), "catch": catch, "expected": expected}
    )
    return table[~np.isnan(catch)]


def depletion_curve(model: Any) -> pd.DataFrame:
    """Its first column is named for what the regression accumulates."""
    if not isinstance(model, DepletionEstimator):
        raise TypeError("This plot needs a fitted LeslieDepletion or DeLuryDepletion.")
    line, leslie = model._line, isinstance(model, LeslieDepletion)
    fitted = line.intercept - line.q * line.x
    return pd.DataFrame(
        {
            "catch" if leslie else "effort": line.x,
            "catch_per_effort": model._catch / model._effort,
            "fitted": fitted if leslie else np.exp(fitted),
        }
    )
