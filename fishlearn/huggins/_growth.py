"""Von Bertalanffy growth over growth days, as in Breton et al. (2013)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from fishlearn._core._types import Flags, Floats, Ints
from fishlearn.base._errors import DataError, warn
from fishlearn.base._validation import (
    as_numbers,
    check_lengths,
    check_row_order,
    is_number,
    name_first,
)

Days = ArrayLike | Mapping[Any, ArrayLike] | None


@dataclass(frozen=True)
class Growth:
    """A fish gains ``k * (asymptote - length)`` on each growth day.

    Parameters
    ----------
    k : float
    asymptote : float
        In the unit of the lengths.
    days : array-like or dict, optional
        The growth days up to each pass, from any start; or a dict of these by stratum.
        :class:`HugginsLengthFreq` needs them.
    k_se, asymptote_se : float, optional
        Set by :func:`fit_growth`. The variance of abundance does not use them.

    Examples
    --------
    >>> growth = Growth(k=0.0038, asymptote=458.8, days=[0, 10, 20])
    >>> growth.project([200], [2]).round(1)
    array([[190.2, 200. , 209.8]])
    """

    k: float
    asymptote: float
    days: Days = None
    k_se: float = np.nan
    asymptote_se: float = np.nan

    def __post_init__(self) -> None:
        if not (is_number(self.k) and 0 <= self.k < 1):
            raise ValueError(f"k is growth per day, from 0 to 1; got {self.k!r}.")
        if not (is_number(self.asymptote) and np.isfinite(self.asymptote)):
            raise ValueError(f"asymptote must be a length; got {self.asymptote!r}.")

    def over(self, days: Days) -> "Growth":
        """The same growth, with these growth days."""
        return replace(self, days=days)

    def grow(self, length: ArrayLike, days: ArrayLike) -> Floats:
        """Length after this many growth days, one day at a time."""
        left = self.asymptote - np.asarray(length, dtype=np.float64)
        return self.asymptote - left * (1 - self.k) ** np.asarray(
            days, dtype=np.float64
        )

    def project(
        self, length: ArrayLike, first_pass: ArrayLike, stratum: Any = None
    ) -> Floats:
        """Each fish's length on every pass, in one step from each pass to the next.

        Parameters
        ----------
        length : array-like of shape (n_fish,)
            At first capture.
        first_pass : array-like of shape (n_fish,)
            The pass of first capture, from 1.
        stratum : optional
            The key into `days`, if that is a dict.
        """
        days, first = self._days_in(stratum), np.asarray(first_pass)
        if not np.isin(first, np.arange(1, len(days) + 1)).all():
            raise ValueError(f"first_pass must be whole numbers from 1 to {len(days)}.")
        made = np.ones(len(days), dtype=bool)
        return self._on_passes(
            check_lengths(length), first.astype(np.intp) - 1, made, stratum
        )

    def _days_in(self, stratum: Any) -> Floats:
        days: Any = self.days
        if isinstance(days, Mapping):
            days = days.get(stratum)
        if days is None:
            where = "" if stratum is None else f" for stratum {stratum!r}"
            raise ValueError(
                f"growth has no days{where}. Give them with growth.over(days): a list, "
                "or with strata= a dict of lists."
            )
        return as_numbers(days, "growth day")

    def _on_passes(
        self, length: Floats, first: Ints, made: Flags, stratum: Any
    ) -> Floats:
        days = np.full(len(made), np.nan)
        given = self._days_in(stratum)
        days[: len(given)] = given[: len(made)]
        share = self.k * np.diff(days[made])
        if len(given) > len(made) or not np.all((share >= 0) & (share < 1)):
            raise DataError(
                f"The growth days are {given.tolist()}, for passes "
                f"{(np.flatnonzero(made) + 1).tolist()}. Give the running total at "
                "each pass, with fewer than 1 / k days from one to the next."
            )
        ahead, behind = np.zeros((2, len(made)))
        ahead[made] = np.cumsum(np.log1p(-np.append(0, share)))
        behind[made] = np.cumsum(np.log1p(np.append(0, share)))
        later = np.arange(len(made)) >= first[:, None]
        change = np.where(
            later, ahead - ahead[first, None], behind[first, None] - behind
        )
        return length[:, None] - (self.asymptote - length[:, None]) * np.expm1(change)


def fit_growth(
    length: ArrayLike, recapture_length: ArrayLike, days: ArrayLike
) -> Growth:
    """Fit growth to recaptures, by least squares on the length at recapture.

    Parameters
    ----------
    length, recapture_length : array-like of shape (n_recaptures,)
    days : array-like of shape (n_recaptures,)
        The growth days between the two captures.

    Returns
    -------
    Growth
    """
    check_row_order(length=length, recapture_length=recapture_length, days=days)
    before = check_lengths(length)
    after = check_lengths(recapture_length)
    between = as_numbers(days, "growth day")
    if not len(before) == len(after) == len(between):
        raise DataError(
            "Give a length, a recapture length and days for each recapture."
        )
    if np.any(bad := ~((between >= 0) & (between < 1e6))):
        first, row, rest = name_first(days, bad)
        raise DataError(
            f"The growth days in {row} are {between[first]}.{rest} Give 0 or more."
        )
    if np.count_nonzero(between) < 3 or np.ptp(before[between > 0]) == 0:
        raise DataError(
            "Growth needs three recaptures, of more than one length, with growth days "
            "between the captures. Without them, leave growth out."
        )
    centre, gain = before.mean(), after - before

    # As daily gain at the mean length, the fit stays regular when k is near 0.
    def residuals(theta: Floats) -> Floats:
        daily, k = theta
        return (daily - k * (before - centre)) * -np.expm1(
            between * np.log1p(-k)
        ) / k - gain

    start = [
        gain.sum() / between.sum(),
        0.1 / between.max() if between.max() > 1 else 0.1,
    ]
    found = least_squares(
        residuals,
        start,
        bounds=([-np.inf, 1e-9], [np.inf, 0.99]),
        x_scale="jac",
        xtol=1e-12,
        ftol=1e-12,
    )
    daily, k = found.x
    covariance = (
        np.linalg.pinv(found.jac.T @ found.jac) * 2 * found.cost / (len(gain) - 2)
    )
    gradient = np.array([1 / k, -daily / k**2])
    k_se, asymptote_se = np.sqrt([covariance[1, 1], gradient @ covariance @ gradient])
    if not k > 2 * k_se:
        warn(
            "The recaptures do not show growth slowing with length, so k and the "
            "asymptote mean little apart. Projections within these lengths still hold."
        )
    return Growth(
        float(k), float(centre + daily / k), None, float(k_se), float(asymptote_se)
    )


def growth_days(
    temperature: pd.Series, dates: ArrayLike, *, threshold: float = 20.0
) -> Ints:
    """Count the warm days up to each date.

    Parameters
    ----------
    temperature : Series
        Water temperatures, indexed by date or time. Readings on one day are averaged.
    dates : array-like of dates
    threshold : float, default=20.0
        A growth day is at least this warm. The default is for smallmouth bass, in
        degrees Celsius.

    Returns
    -------
    ndarray
        The growth days from the earliest of `dates` to the day before each.

    Examples
    --------
    >>> water = pd.Series([19, 21, 20, 25], pd.date_range("2024-06-01", periods=4))
    >>> growth_days(water, ["2024-06-01", "2024-06-04"])
    array([0, 2])
    """
    if not is_number(threshold):
        raise ValueError(f"threshold must be a temperature; got {threshold!r}.")
    if not isinstance(temperature, pd.Series):
        raise DataError("temperature must be a pandas Series, indexed by date.")
    asked, read = _days(dates, "dates"), _days(temperature.index, "temperature's index")
    daily = pd.Series(as_numbers(temperature, "temperature")).groupby(read).mean()
    daily = daily.reindex(pd.date_range(asked.min(), asked.max())[:-1])
    if daily.isna().any():
        raise DataError(
            f"There is no temperature for {daily.index[daily.isna()][0]:%Y-%m-%d}, the "
            f"first of {daily.isna().sum()} such day(s). Fill them in, perhaps by "
            "interpolation, and call this once for each season."
        )
    return np.append(0, np.cumsum(daily.to_numpy() >= threshold))[
        (asked - asked.min()).days
    ]


def _days(dates: Any, name: str) -> pd.DatetimeIndex:
    index = pd.Index(dates)
    try:
        if index.dtype.kind in "iuf" or index.hasnans or not len(index):
            raise ValueError
        return (
            pd.DatetimeIndex(pd.to_datetime(index, format="ISO8601"))
            .tz_localize(None)
            .normalize()
        )
    except (ValueError, TypeError):
        raise DataError(
            f"{name} must be dates, such as 2024-05-31, with none missing."
        ) from None
