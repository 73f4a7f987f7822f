"""Seber and Le Cren's (1967) uses of populations that were fished out: tests of
constant capture probability, and theta = 1 / p for single catches elsewhere."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from fishlearn._core._types import Floats
from fishlearn._utils._parameters import check_choice, check_level, is_number
from fishlearn.base import DataError, Finding, Statuses, check_counts, common_columns
from fishlearn.counts._tables import Tallies, read_passes
from fishlearn.counts.removal._catches import RemovalCatches
from fishlearn.counts.removal._formulas import caught_at_all, single_catch_variance
from fishlearn.counts.removal._two_catch import two_catch_estimate
from fishlearn.inference import negative_binomial_limits, wald_limits

_THETA_METHODS = (
    *("auto", "two-catch", "pooled", "mean", "weighted"),
    *("first-catch", "first-catch-weighted"),
)
# Theta is weak if its root mean squared error is over this share of it.
_MOST_THETA_ERROR = 0.5


class Theta(NamedTuple):
    """An estimate of 1 / capture probability."""

    value: float
    mse: float
    """Its mean squared error."""
    bias: float = 0.0


def _read_known_sites(X: Any, abundance: Any) -> tuple[Tallies, RemovalCatches, Floats]:
    """Return the validated catches and true abundance of each site."""
    tallies = read_passes(X)
    catches = RemovalCatches(tallies.values)
    fish = check_counts(np.atleast_1d(abundance), "abundance")
    if len(fish) != len(catches.total):
        raise DataError(
            f"X has {len(catches.total)} site(s). Give an abundance for each."
        )
    for bad, problem in (
        (catches.incomplete, "has a blank before its last pass. Write 0 for no catch."),
        (catches.total == 0, "caught nothing. Leave it out."),
        (catches.total > fish, "caught more fish than its abundance. Correct either."),
    ):
        if bad.any():
            raise DataError(
                f"The site in {tallies.name_row(int(bad.argmax()))} {problem}"
            )
    return tallies, catches, fish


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
    tallies, catches, fish = _read_known_sites(X, abundance)
    exposure = catches.exposure(fish)
    pooled_p, overall = catches.total.sum() / exposure.sum(), 0.0
    rows: list[list[Any]] = []
    for k, p in enumerate(catches.total / exposure):
        caught = catches.by_pass[k, : int(catches.passes[k])]
        expected = _expected_cells(fish[k], p, len(caught) + 1)
        while len(expected) > 2 and expected[-2:].min() < min_expected:
            expected = _expected_cells(fish[k], p, len(expected) - 1)
        n = len(expected)
        observed = np.append(caught[: n - 1], fish[k] - caught[: n - 1].sum())
        rows.append(
            ["T1", tallies.rows[k], p, _pearson_statistic(observed, expected), n - 2]
        )
        overall += _pearson_statistic(observed, _expected_cells(fish[k], pooled_p, n))
    if len(fish) > 1:
        *_, statistics, dfs = zip(*rows, strict=True)
        within, df = sum(statistics), sum(dfs)
        rows.append(["T2", "all", pooled_p, overall, df + len(fish) - 1])
        rows.append(["between", "all", pooled_p, overall - within, len(fish) - 1])
    table = pd.DataFrame(rows, columns=["test", "site", "p", "statistic", "df"])
    tested = table["df"].where(table["df"] > 0)
    return table.assign(pvalue=chdtrc(tested, table["statistic"].clip(lower=0)))


def _expected_cells(fish: float, p: float, n_cells: int) -> Floats:
    """Return the expected catches, followed by the fish left."""
    return fish * (1 - p) ** np.arange(n_cells) * np.append(np.full(n_cells - 1, p), 1)


def _pearson_statistic(observed: Floats, expected: Floats) -> float:
    with np.errstate(divide="ignore", invalid="ignore"):  # where none is expected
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
    if check_choice(method, "method", _THETA_METHODS) == "auto":
        method = "two-catch" if abundance is None else "pooled"
    if (method == "two-catch") != (abundance is None):
        raise ValueError("Give abundance for every method but 'two-catch'.")
    if method == "two-catch":
        return _two_catch_theta(read_passes(X))
    _, catches, fish = _read_known_sites(X, abundance)
    exposure = catches.exposure(fish)
    first_only = method.startswith("first")
    first_catch = catches.by_pass[:, 0]
    each = (fish + 1) / (first_catch + 1) if first_only else exposure / catches.total

    def mse(theta: Floats) -> Floats:
        p = 1 / theta
        if first_only:
            return fish * p * (1 - p) * (fish + 1) ** 2 / (fish * p + 1) ** 4
        return (1 - p) / (fish * p**2 * caught_at_all(p, catches.passes))

    if method == "pooled":
        theta = exposure.sum() / catches.total.sum()
        with np.errstate(divide="ignore"):  # at theta = 1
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
    """Return theta from the summed catches of sites with two passes."""
    tallies.refuse(np.isnan(tallies.values), "but theta needs it. Leave out that site.")
    catches = tallies.values.sum(axis=0)
    if len(catches) != 2 or not catches[0] > catches[1]:
        raise DataError(
            f"The two-catch theta needs two falling catches; they total {catches}. "
            "With more passes give each site's abundance, or use ZippinRemoval.predict."
        )
    fish, p = map(float, two_catch_estimate(*catches))
    return Theta(1 / p, (1 - p) * (2 - p) / (fish * p**5), 2 * (1 - p) / (fish * p**4))


def single_catch(
    catch: ArrayLike, theta: Theta, *, level: float = 0.95
) -> pd.DataFrame:
    """Estimate abundance from one catch a site and a capture probability from others.

    Parameters
    ----------
    catch : int or array-like
    theta : Theta
        From :func:`estimate_theta`.
    level : float, default=0.95

    Returns
    -------
    DataFrame
        The summary columns, whose limits allow for whole fish; ``bias``, ``corrected``,
        and the paper's symmetric limits round that, ``corrected_low`` and
        ``corrected_high``.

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
    missed_odds = np.full(len(fish), theta.value - 1)
    low, high = negative_binomial_limits(caught, fish, se, missed_odds, level)
    corrected_low, corrected_high = wald_limits(fish - bias, se, level)
    statuses = Statuses(len(caught))
    statuses.add(
        np.full(len(caught), theta.mse == 0 and theta.value == 1),
        Finding.doubt(
            "no_width",
            "Theta says that no fish ever escapes, so the interval has no width.",
        ),
    )
    statuses.add(
        np.full(len(caught), theta.mse > (_MOST_THETA_ERROR * theta.value) ** 2),
        Finding.doubt(
            "uncertain_theta",
            "Theta is too uncertain for its bias and standard error to hold.",
        ),
    )
    columns = common_columns(caught, fish, se, (low, high)) | statuses.columns()
    columns |= {
        "bias": bias,
        "corrected": fish - bias,
        "corrected_low": corrected_low,
        "corrected_high": corrected_high,
    }
    return pd.DataFrame(
        columns, index=catch.index if isinstance(catch, pd.Series) else None
    )
