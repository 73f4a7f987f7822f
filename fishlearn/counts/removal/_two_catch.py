"""Seber and Le Cren's (1967) two-catch estimate, alone and with marking."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from fishlearn._core._types import Floats
from fishlearn._utils._parameters import check_level
from fishlearn.base import SIGNIFICANCE, Finding, Remedy, Statuses, common_columns
from fishlearn.counts._tables import read_complete
from fishlearn.counts.recapture._adequacy import ADEQUATE_RECAPTURES, TOO_FEW_RECAPTURES
from fishlearn.counts.recapture._limits import profile_limits
from fishlearn.counts.removal._formulas import two_catch_is_valid
from fishlearn.inference import wald_limits, widen_to_estimate

NO_FALL = "A second catch is not smaller than the first, so there is no estimate."
NO_SECOND_CATCH = Finding.doubt(
    "no_second_catch", "A second catch of 0 makes the standard error too small."
)
NOT_VALID = Finding.doubt(
    "small_catches",
    "The catches are too small or too alike for the large-sample formulas.",
    Remedy.of("{} has an interval that holds.", method="zippin"),
)


def two_catch_estimate(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Return abundance and capture probability, or NaN unless the catch falls."""
    fall = np.where(first > second, first - second, np.nan)
    return first**2 / fall, fall / first


def first_order_variance(fish: Floats, p: Floats) -> Floats:
    """Return the large-sample variance of the two-catch estimate."""
    return fish * (1 - p) ** 2 * (2 - p) / p**3


def two_catch(X: ArrayLike | pd.DataFrame, *, level: float = 0.95) -> pd.DataFrame:
    """Return the two-catch estimate, its bias and Seber and Le Cren's validity rule.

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
    fish, p = two_catch_estimate(*tallies.values.T)
    q, se = 1 - p, np.sqrt(first_order_variance(fish, p))
    low, high = wald_limits(fish, se, check_level(level))
    bias, valid = q * (1 + q) / p**3, two_catch_is_valid(fish, p)
    statuses = Statuses(len(fish))
    statuses.fail(~tallies.values.any(axis=1), "no_catch", "Nothing was caught.")
    statuses.fail(np.isnan(fish), "no_depletion", NO_FALL)
    statuses.add(~valid, NOT_VALID)
    statuses.add(p == 1, NO_SECOND_CATCH)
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
    """Estimate abundance from two equal efforts, the first catch marked and put back.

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
        of the recaptures. ``statistic``, ``df`` and ``pvalue`` are the paper's T4, of
        whether marked and unmarked fish are equally catchable. ``p_marked`` and
        ``p_unmarked`` do not assume it, and nor does ``two_catch``, the estimate from
        the unmarked fish.

    Examples
    --------
    >>> marking_with_removal([49, 50, 24])[["abundance", "statistic"]].round(2)
       abundance  statistic
    0     102.09       0.02
    """
    tallies = read_complete(X, ("marked", "caught", "recaptured"))
    marked, caught, recaptured = tallies.values.T
    tallies.refuse_in(
        "recaptured",
        recaptured > np.minimum(marked, caught),
        "more than were marked or caught. Check the order: marked, caught, recaptured.",
    )
    handled, unmarked = marked + caught - recaptured, caught - recaptured
    from_unmarked, p_unmarked = two_catch_estimate(marked, unmarked)
    p = 2 * recaptured / np.where(recaptured > 0, marked + caught, np.nan)
    fish, expected = (marked + caught) / (2 * p), (handled - recaptured) / 2
    with np.errstate(invalid="ignore"):  # 0 / 0, where no fish was caught just once
        statistic = np.nan_to_num(2 * (unmarked - expected) ** 2 / expected)
    statistic = np.where(recaptured > 0, statistic, np.nan)
    own = {
        "p": p,
        "p_marked": recaptured / np.where(marked > 0, marked, np.nan),
        "p_unmarked": p_unmarked,
        "two_catch": from_unmarked,
        "statistic": statistic,
        "df": np.ones(len(p), int),
        "pvalue": chdtrc(1, statistic),
    }
    statuses = Statuses(len(fish))
    statuses.fail(recaptured == 0, "no_recaptures", "No marked fish was recaptured.")
    statuses.add(recaptured < ADEQUATE_RECAPTURES, TOO_FEW_RECAPTURES)
    statuses.add(
        own["pvalue"] < SIGNIFICANCE,
        Finding.doubt(
            "unequal_capture",
            "Marked and unmarked fish, or the two fishings, differ in capture "
            f"probability (P < {SIGNIFICANCE}), which this estimate assumes they do "
            "not.",
        ),
    )
    statuses.warn_of_failures(tallies.rows)
    limits = profile_limits(tallies.values[:, None], check_level(level))
    low, high = widen_to_estimate(limits, fish, handled)
    columns = common_columns(handled, fish, np.sqrt(fish) * (1 - p) / p, (low, high))
    return pd.DataFrame(columns | statuses.columns() | own, index=tallies.rows)
