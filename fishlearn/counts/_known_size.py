"""Seber and Le Cren's (1967) uses of populations that were fished out: tests of
constant capture probability, and theta = 1 / p for single catches elsewhere."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from fishlearn._core._types import Floats
from fishlearn.base import _intervals
from fishlearn.base._errors import DataError
from fishlearn.base._estimator import common_columns
from fishlearn.base._statuses import Statuses
from fishlearn.base._validation import (
    check_choice,
    check_counts,
    check_level,
    is_number,
)
from fishlearn.counts._removal_series import Series, caught_at_all
from fishlearn.counts._shared_probability import single_catch_variance
from fishlearn.counts._tables import Tallies, read_passes
from fishlearn.counts._two_catch import solve


class Theta(NamedTuple):
    """An estimate of 1 / capture probability."""

    value: float
    mse: float
    """Its mean squared error."""
    bias: float = 0.0


def _read(X: Any, abundance: Any) -> tuple[Tallies, Series, Floats]:
    tallies = read_passes(X)
    series = Series.of(tallies.values)
    fish = check_counts(np.atleast_1d(abundance), "abundance")
    if len(fish) != len(series.total):
        raise DataError(
            f"X has {len(series.total)} site(s). Give an abundance for each."
        )
    for bad, problem in (
        (series.incomplete, "has a blank before its last pass. Write 0 for no catch."),
        (series.total == 0, "caught nothing. Leave it out."),
        (series.total > fish, "caught more fish than its abundance. Correct either."),
    ):
        if bad.any():
            raise DataError(f"The site in {tallies.row(int(bad.argmax()))} {problem}")
    return tallies, series, fish


def constant_capture_test(
    X: ArrayLike | pd.DataFrame, abundance: ArrayLike, *, min_expected: float = 5.0
) -> pd.DataFrame:
    """Test for one capture probability within and between populations of known size.

    Parameters
    ----------
    X : array-like or DataFrame
        A row for each site, with the catches to test.
    abundance : array-like
        The true number of fish at each site, usually all that were caught in the end.
    min_expected : float, default=5.0
        The last cells, the fish never caught among them, are pooled until they expect
        this many fish. 0 pools none.

    Returns
    -------
    DataFrame
        ``test``, ``site``, ``p``, ``statistic``, ``df`` and ``pvalue``. Each site has a
        row ``"T1"``. With several, ``"T2"`` tests one probability for all the passes of
        all, and ``"between"``, T2 less the sum of T1, only the difference between
        sites.

    Examples
    --------
    >>> constant_capture_test([224, 49, 11, 6], 294).round(3)
      test  site      p  statistic  df  pvalue
    0   T1     0  0.734      6.347   2   0.042
    """
    if not (is_number(min_expected) and min_expected >= 0):
        raise ValueError(f"min_expected must be 0 or more; got {min_expected!r}.")
    tallies, series, fish = _read(X, abundance)
    chances = series.passes * fish - series.table[:, 1]
    pooled_p, overall = series.total.sum() / chances.sum(), 0.0
    rows: list[list[Any]] = []
    for k, p in enumerate(series.total / chances):
        catches = series.catches[k, : int(series.passes[k])]
        expected = _cells(fish[k], p, len(catches) + 1)
        while len(expected) > 2 and expected[-2:].min() < min_expected:
            expected = _cells(fish[k], p, len(expected) - 1)
        n = len(expected)
        observed = np.append(catches[: n - 1], fish[k] - catches[: n - 1].sum())
        rows.append(["T1", tallies.rows[k], p, _pearson(observed, expected), n - 2])
        overall += _pearson(observed, _cells(fish[k], pooled_p, n))
    if len(fish) > 1:
        within, df = (sum(row[k] for row in rows) for k in (3, 4))
        rows.append(["T2", "all", pooled_p, overall, df + len(fish) - 1])
        rows.append(["between", "all", pooled_p, overall - within, len(fish) - 1])
    table = pd.DataFrame(rows, columns=["test", "site", "p", "statistic", "df"])
    tested = table["df"].where(table["df"] > 0)
    return table.assign(pvalue=chdtrc(tested, table["statistic"].clip(lower=0)))


def _cells(fish: float, p: float, n_cells: int) -> Floats:
    """The expected catches, and last the fish left."""
    return fish * (1 - p) ** np.arange(n_cells) * np.append(np.full(n_cells - 1, p), 1)


def _pearson(observed: Floats, expected: Floats) -> float:
    with np.errstate(all="ignore"):
        return float(np.nansum((observed - expected) ** 2 / expected))


def estimate_theta(
    X: ArrayLike | pd.DataFrame,
    abundance: ArrayLike | None = None,
    *,
    method: str = "auto",
) -> Theta:
    """Estimate theta = 1 / capture probability, for :func:`single_catch`.

    Parameters
    ----------
    X : array-like or DataFrame
        A row of catches for each site.
    abundance : array-like, optional
        The true number of fish at each site. All methods but ``"two-catch"`` need it.
    method : str, default="auto"
        ``"two-catch"`` uses the summed catches of two-pass sites. ``"pooled"`` is the
        paper's theta 2, and ``"mean"`` its theta 3; for one site both are theta 1.
        ``"first-catch"`` is theta 5, or for one site theta 4, and allows later passes
        to catch differently. ``"weighted"`` and ``"first-catch-weighted"`` weight each
        site by its precision. ``"auto"`` is ``"pooled"`` if `abundance` is given, and
        else ``"two-catch"``.

    Returns
    -------
    Theta
    """
    methods = (
        "two-catch",
        "pooled",
        "mean",
        "weighted",
        "first-catch",
        "first-catch-weighted",
    )
    if check_choice(method, "method", ("auto", *methods)) == "auto":
        method = "two-catch" if abundance is None else "pooled"
    if (method == "two-catch") != (abundance is None):
        raise ValueError("Give abundance for every method but 'two-catch'.")
    if method == "two-catch":
        return _two_catch_theta(read_passes(X))
    _, series, fish = _read(X, abundance)
    chances = series.passes * fish - series.table[:, 1]
    first_only = method.startswith("first")
    each = (
        (fish + 1) / (series.catches[:, 0] + 1)
        if first_only
        else chances / series.total
    )

    def mse(theta: Floats) -> Floats:
        p = 1 / theta
        if first_only:
            return fish * p * (1 - p) * (fish + 1) ** 2 / (fish * p + 1) ** 4
        return (1 - p) / (fish * p**2 * caught_at_all(p, series.passes))

    with np.errstate(divide="ignore"):
        if method == "pooled":
            theta = chances.sum() / series.total.sum()
            return Theta(float(theta), float(1 / np.sum(1 / mse(theta))))
    if not method.endswith("weighted"):
        return Theta(float(each.mean()), float(mse(each.mean()).mean() / len(fish)))
    if np.any(each == 1):
        raise DataError(
            "A site's first pass caught all its fish, which would give it infinite "
            "weight. Use method='pooled'."
        )
    weights = 1 / mse(each)
    return Theta(float(weights @ each / weights.sum()), float(1 / weights.sum()))


def _two_catch_theta(tallies: Tallies) -> Theta:
    tallies.refuse(np.isnan(tallies.values), "but theta needs it. Leave out that site.")
    catches = tallies.values.sum(axis=0)
    if len(catches) != 2 or not catches[0] > catches[1]:
        raise DataError(
            f"The two-catch theta needs two falling catches; they total {catches}. "
            "With more passes give each site's abundance, or use ZippinRemoval.predict."
        )
    fish, p = map(float, solve(*catches))
    return Theta(1 / p, (1 - p) * (2 - p) / (fish * p**5), 2 * (1 - p) / (fish * p**4))


def single_catch(
    catch: ArrayLike, theta: Theta, *, level: float = 0.95
) -> pd.DataFrame:
    """Abundance from one catch at each site, and a capture probability from elsewhere.

    Parameters
    ----------
    catch : int or array-like
    theta : Theta
        From :func:`estimate_theta`.
    level : float, default=0.95

    Returns
    -------
    DataFrame
        The summary columns, whose limits allow for whole fish; ``bias``,
        ``corrected``, and the paper's symmetric limits round
        that, ``corrected_low`` and ``corrected_high``.

    Examples
    --------
    >>> single_catch(111, estimate_theta([79, 28]))[["abundance", "se"]].round(1)
       abundance    se
    0      171.9  23.0
    """
    if np.ndim(theta) != 1:
        raise ValueError("theta must be from estimate_theta, or Theta(value, mse).")
    level, theta = check_level(level), Theta(*theta)
    if not (1 <= theta.value < np.inf and 0 <= theta.mse < np.inf):
        raise ValueError(
            f"theta must be 1 or more, with an mse from 0 up; got {theta}."
        )
    caught = check_counts(
        catch if isinstance(catch, pd.Series) else np.atleast_1d(catch), "catch"
    )
    fish, bias = caught * theta.value, caught * theta.bias
    se = np.sqrt(single_catch_variance(fish, 1 / theta.value, theta.mse, theta.bias))
    low, high = _intervals.whole_fish(
        caught, fish, se, 0 * fish + theta.value - 1, level
    )
    around = _intervals.wald(fish - bias, se, level)
    statuses = Statuses(len(caught))
    statuses.doubt(
        np.full(len(caught), theta.mse == 0 and theta.value == 1),
        "Theta says that no fish ever escapes, so the interval has no width.",
    )
    statuses.doubt(
        np.full(len(caught), theta.mse > theta.value**2 / 4),
        "Theta is too uncertain for its bias and standard error to hold.",
    )
    columns = common_columns(caught, fish, se, (low, high)) | statuses.columns()
    columns |= {
        "bias": bias,
        "corrected": fish - bias,
        "corrected_low": around[0],
        "corrected_high": around[1],
    }
    return pd.DataFrame(
        columns, index=catch.index if isinstance(catch, pd.Series) else None
    )
