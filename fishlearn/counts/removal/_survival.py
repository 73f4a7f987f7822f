"""Survival between two two-catch experiments (Seber and Le Cren 1967).

The paper's two variances for catches that are not put back are misprinted. These are
derived again by the delta method, and the tests check them by simulation.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from fishlearn._core._types import Floats
from fishlearn._utils._parameters import check_choice, check_flag, check_level
from fishlearn.base import DataError, Finding, Statuses, check_counts
from fishlearn.counts._tables import read_complete
from fishlearn.counts.removal._formulas import two_catch_is_valid
from fishlearn.counts.removal._two_catch import (
    NO_FALL,
    NO_SECOND_CATCH,
    NOT_VALID,
    first_order_variance,
    two_catch_estimate,
)
from fishlearn.inference import Limits, wald_limits

_CATCHES = ("first", "second", "third", "fourth")
# The usual rule for a chi-square test: no count should be below this.
_LEAST_CATCH = 5


def _estimate_experiments(catches: Floats, equal: bool) -> tuple[Floats, Floats]:
    """Return abundance and capture probability, with a row for each experiment."""
    first, second = catches[::2], catches[1::2]
    if not equal:
        return two_catch_estimate(first, second)
    p = two_catch_estimate(first.sum(axis=0), second.sum(axis=0))[1]
    return (first + second) / (p * (2 - p)), np.array([p, p])


def _surviving_fraction(
    catches: Floats, deaths: Floats, returned: bool, equal: bool
) -> tuple[Floats, Floats]:
    """Return the fraction surviving, and its variance over its square."""
    (before, after), (p1, p2) = _estimate_experiments(catches, equal)
    q = 1 - p1
    phi = after / (before - deaths if returned else before * q**2)
    if returned and equal:
        return phi, q**2 * (before + after) / (before * after * (1 - q**2))
    if returned:
        return phi, (
            first_order_variance(before, p1) / (before - deaths) ** 2
            + first_order_variance(after, p2) / after**2
        )
    if equal:
        terms = (1 + phi * q**2) / (phi * q * (1 + q)) + 4 * (1 + q) / (1 + phi * q**2)
        return phi, terms / (before * p1 * q)
    c1, c2, c3, c4 = catches
    early = (c1 + c2) / (c1 - c2) ** 2 + 4 / (c1 - c2) + 4 / c2
    return phi, early + (c3 + c4) / (c3 - c4) ** 2 - 4 / (c3 - c4) + 4 / c3


def survival(
    X: ArrayLike | pd.DataFrame,
    *,
    returned: bool = True,
    equal_probability: bool = False,
    deaths: ArrayLike = 0,
    time: ArrayLike = 1.0,
    level: float = 0.95,
    method: str = "auto",
) -> pd.DataFrame:
    """Estimate survival and mortality from two catches and a later two.

    Parameters
    ----------
    X : array-like or DataFrame
        A row for each site: ``first, second, third, fourth``.
    returned : bool, default=True
        Whether the first two catches were put back after the second. If so, the
        variance is that of the fraction that did survive, not of the chance to.
    equal_probability : bool, default=False
        Give both experiments one capture probability; see :func:`equal_capture_test`.
    deaths : int or array-like, default=0
        Fish that handling killed, of catches that were returned.
    time : float or array-like, default=1.0
        Between the experiments, in the unit that the rates are to have.
    level : float, default=0.95
    method : {"auto", "wald"}, default="auto"
        Limits on the scale of mortality, which keep survival above 0; or the paper's
        symmetric ones.

    Returns
    -------
    DataFrame
        ``survival`` (the fraction), ``mortality`` (-log of it, over `time`) and
        ``rate`` (the fraction in a unit of time), each with ``_se``, ``_low`` and
        ``_high``; then ``status``, ``message``, ``abundance_before``,
        ``abundance_after``, ``p_before`` and ``p_after``.

    Examples
    --------
    >>> survival([91, 54, 53, 12])[["survival", "survival_se"]].round(3)
       survival  survival_se
    0     0.306        0.061
    """
    level, tallies = check_level(level), read_complete(X, _CATCHES)
    returned = check_flag(returned, "returned")
    equal = check_flag(equal_probability, "equal_probability")
    check_choice(method, "method", ("auto", "wald"))
    catches, n = tallies.values.T, len(tallies.values)
    for name, values in (("deaths", deaths), ("time", time)):
        if np.shape(values) not in ((), (n,)):
            raise DataError(f"Give one value of {name}, or one for each of {n} rows.")
    dead = check_counts(np.broadcast_to(deaths, n), "number of deaths")
    elapsed = np.broadcast_to(np.asarray(time, dtype=np.float64), n)
    if not np.all((elapsed > 0) & np.isfinite(elapsed)):
        raise ValueError(f"time must be above 0; got {time!r}.")
    if dead.any() and not returned:
        raise ValueError("deaths is for catches that were returned. Leave it out.")
    tallies.refuse_in(
        "first",
        dead > catches[0] + catches[1],
        "and with the second catch is less than deaths. Correct either.",
    )

    fish, p = _estimate_experiments(catches, equal)
    with np.errstate(divide="ignore", invalid="ignore"):  # where a catch is 0
        phi, relative_variance = _surviving_fraction(catches, dead, returned, equal)
        relative_se = np.sqrt(relative_variance)
    statuses = _assign_statuses(phi, fish, p, equal)
    statuses.warn_of_failures(tallies.rows)
    phi, relative_se = np.where(statuses.failed, np.nan, [phi, relative_se])

    def columns_for(
        name: str, value: Floats, se: Floats, limits: Limits
    ) -> dict[str, Floats]:
        low, high = wald_limits(value, se, level) if method == "wald" else limits
        return {name: value, f"{name}_se": se, f"{name}_low": low, f"{name}_high": high}

    def survival_over(name: str, span: Floats | float) -> dict[str, Floats]:
        with np.errstate(over="ignore", invalid="ignore"):
            value, low, high = np.exp(-span * np.array([mortality, most, least]))
            return columns_for(name, value, value * span * mortality_se, (low, high))

    mortality, mortality_se = -np.log(phi) / elapsed, relative_se / elapsed
    least, most = wald_limits(mortality, mortality_se, level)
    columns = survival_over("survival", elapsed)
    columns |= columns_for("mortality", mortality, mortality_se, (least, most))
    columns |= survival_over("rate", 1) | statuses.columns()
    columns["abundance_before"], columns["abundance_after"] = fish
    columns["p_before"], columns["p_after"] = p
    return pd.DataFrame(columns, index=tallies.rows)


def _assign_statuses(phi: Floats, fish: Floats, p: Floats, equal: bool) -> Statuses:
    """Return the status of each site's surviving fraction, `phi`."""
    statuses = Statuses(len(phi))
    statuses.fail(np.isnan(p).any(axis=0), "no_depletion", NO_FALL)
    statuses.fail(
        ~((phi > 0) & np.isfinite(phi)),
        "no_catch",
        "No fish is estimated to be left after the first experiment, or none was "
        "caught in the second.",
    )
    sizes = fish.sum(axis=0) if equal else fish
    statuses.add(~two_catch_is_valid(sizes, p).all(axis=0), NOT_VALID)
    statuses.add(np.any(p == 1, axis=0), NO_SECOND_CATCH)
    statuses.add(
        phi > 1,
        Finding.doubt(
            "above_one", "Survival is above 1: by chance, or because fish moved in."
        ),
    )
    return statuses


def equal_capture_test(
    X: ArrayLike | pd.DataFrame, *, returned: bool = True, level: float = 0.95
) -> pd.DataFrame:
    """Test whether two two-catch experiments had the same capture probability.

    Parameters
    ----------
    X, returned, level
        As in :func:`survival`. With catches returned the test is normal, and with
        catches removed it is the paper's T3.

    Returns
    -------
    DataFrame
        ``difference`` (the later probability less the earlier), ``se``, ``low`` and
        ``high``; ``statistic``, a chi-square, with ``df`` and ``pvalue``; ``status``
        and ``message``.
    """
    tallies = read_complete(X, _CATCHES)
    first, second = tallies.values.T[::2], tallies.values.T[1::2]
    with np.errstate(divide="ignore", invalid="ignore"):  # where a catch is 0
        difference = second[0] / first[0] - second[1] / first[1]
        se = np.sqrt(np.sum(second * (first + second) / first**3, axis=0))
        statistic = (difference / se) ** 2
        if not check_flag(returned, "returned"):
            share = first.sum(axis=0) / (first + second).sum(axis=0)
            expected = (first + second) * share
            statistic = np.sum(
                (first - expected) ** 2 / (expected * (1 - share)), axis=0
            )
    statuses = Statuses(len(se))
    statuses.fail(~np.isfinite(statistic), "no_catch", "Too many of the catches are 0.")
    statuses.add(
        tallies.values.min(axis=1) < _LEAST_CATCH,
        Finding.doubt(
            "small_catches", f"With a catch under {_LEAST_CATCH} the test is rough."
        ),
    )
    statuses.warn_of_failures(tallies.rows)
    low, high = wald_limits(difference, se, check_level(level))
    columns = {
        "difference": difference,
        "se": se,
        "low": low,
        "high": high,
        "statistic": statistic,
        "df": np.ones(len(se), int),
        "pvalue": chdtrc(1, statistic),
    }
    return pd.DataFrame(columns | statuses.columns(), index=tallies.rows)
