"""Seber and Le Cren's (1967) two-catch estimate, alone and with marking."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from fishlearn._core._types import Floats
from fishlearn.base import _intervals
from fishlearn.base._chapman import profile_limits
from fishlearn.base._estimator import common_columns
from fishlearn.base._statuses import Statuses
from fishlearn.base._validation import check_level
from fishlearn.counts._recapture_limits import ADEQUATE_RECAPTURES, FEW_RECAPTURES
from fishlearn.counts._removal_series import two_catch_is_valid
from fishlearn.counts._tables import read_complete

NO_FALL = "A second catch is not smaller than the first, so there is no estimate."
NO_SECOND_CATCH = "A second catch of 0 makes the standard error too small."
NOT_VALID = (
    "The catches are too small or too alike for the large-sample formulas. "
    "ZippinRemoval has an interval that holds."
)


def solve(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Abundance and capture probability; NaN unless the catch falls."""
    fall = np.where(first > second, first - second, np.nan)
    return first**2 / fall, fall / first


def first_order_variance(fish: Floats, p: Floats) -> Floats:
    return fish * (1 - p) ** 2 * (2 - p) / p**3


def two_catch(X: ArrayLike | pd.DataFrame, *, level: float = 0.95) -> pd.DataFrame:
    """The two-catch estimate with its bias and Seber and Le Cren's validity rule.

    Parameters
    ----------
    X : array-like or DataFrame
        A row for each site: ``first, second``.
    level : float, default=0.95
        The paper's intervals, of two standard errors, have ``level=0.9545``.

    Returns
    -------
    DataFrame
        The summary columns, with ``low`` and ``high`` the paper's symmetric limits,
        which can fall below the catch. Then ``p``, ``p_se``, ``bias``; ``corrected``,
        ``corrected_low`` and ``corrected_high``, which are less the bias and are
        advised when it is over a tenth of ``se``; ``second_order_variance``, which
        ``se`` leaves out; and ``valid``, whether n p^3 > 16 q^2 (1 + q).

    Examples
    --------
    >>> two_catch([79, 28])[["abundance", "se", "bias", "valid"]].round(1)
       abundance   se  bias  valid
    0      122.4  8.8   1.8   True
    """
    tallies = read_complete(X, ("first", "second"))
    fish, p = solve(*tallies.values.T)
    q, se = 1 - p, np.sqrt(first_order_variance(fish, p))
    low, high = _intervals.wald(fish, se, check_level(level))
    bias, valid = q * (1 + q) / p**3, two_catch_is_valid(fish, p)
    statuses = Statuses(len(fish))
    statuses.fail(~tallies.values.any(axis=1), "no_catch", "Nothing was caught.")
    statuses.fail(np.isnan(fish), "no_depletion", NO_FALL)
    statuses.doubt(~valid, NOT_VALID)
    statuses.doubt(p == 1, NO_SECOND_CATCH)
    statuses.warn_of_failures(tallies.rows)
    own = {
        "p": p,
        "p_se": np.sqrt(q * (1 + q) / (fish * p)),
        "bias": bias,
        "corrected": fish - bias,
        "corrected_low": low - bias,
        "corrected_high": high - bias,
        "second_order_variance": 2 * q**2 * (3 + q) * (1 + 3 * q) / p**6,
        "valid": valid,
    }
    columns = common_columns(tallies.values.sum(axis=1), fish, se, (low, high))
    return pd.DataFrame(columns | statuses.columns() | own, index=tallies.rows)


def marking_with_removal(
    X: ArrayLike | pd.DataFrame, *, level: float = 0.95
) -> pd.DataFrame:
    """Two catches at equal effort, the first marked and put back; and the test T4.

    Parameters
    ----------
    X : array-like or DataFrame
        A row for each site: ``marked, caught, recaptured``, as for
        :class:`~fishlearn.ChapmanEstimator`. The paper's c1, c12 and c2 are ``marked``,
        ``recaptured`` and ``caught - recaptured``.
    level : float, default=0.95

    Returns
    -------
    DataFrame
        The summary columns for one capture probability ``p``, with the profile limits
        of the recaptures. ``statistic``, ``df`` and ``pvalue`` test whether marked and
        unmarked fish are equally catchable. ``p_marked`` and ``p_unmarked`` do not
        assume it, and nor does ``two_catch``, the estimate from the unmarked fish.

    Examples
    --------
    >>> marking_with_removal([49, 50, 24])[["abundance", "statistic"]].round(2)
       abundance  statistic
    0     102.09       0.02
    """
    tallies = read_complete(X, ("marked", "caught", "recaptured"))
    marked, caught, again = tallies.values.T
    tallies.refuse_in(
        2,
        again > np.minimum(marked, caught),
        "more than were marked or caught. Check the order: marked, caught, recaptured.",
    )
    handled, unmarked = marked + caught - again, caught - again
    alone, p_unmarked = solve(marked, unmarked)
    with np.errstate(all="ignore"):
        p = 2 * np.where(again > 0, again, np.nan) / (marked + caught)
        fish, expected = (marked + caught) / (2 * p), (handled - again) / 2
        statistic = np.nan_to_num(2 * (unmarked - expected) ** 2 / expected) + 0 * p
        own = {"p": p, "p_marked": again / marked, "p_unmarked": p_unmarked}
    own |= {
        "two_catch": alone,
        "statistic": statistic,
        "df": np.ones(len(p), int),
        "pvalue": chdtrc(1, statistic),
    }
    statuses = Statuses(len(fish))
    statuses.fail(again == 0, "no_recaptures", "No marked fish was recaptured.")
    statuses.doubt(again < ADEQUATE_RECAPTURES, FEW_RECAPTURES)
    statuses.doubt(
        own["pvalue"] < 0.05,
        "Marked and unmarked fish, or the two fishings, differ in capture probability "
        "(P < 0.05), which this estimate assumes they do not.",
    )
    statuses.warn_of_failures(tallies.rows)
    limits = profile_limits(tallies.values[:, None], check_level(level))
    low, high = _intervals.reaching(limits, fish, handled)
    columns = common_columns(handled, fish, np.sqrt(fish) * (1 - p) / p, (low, high))
    return pd.DataFrame(columns | statuses.columns() | own, index=tallies.rows)
