"""Series of removal catches: their statistics, and Zippin's (1956) variances."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, erfc

from fishlearn._core._removal import Removal, estimate_removals, pooled_rates
from fishlearn._core._types import Flags, Floats


@dataclass(frozen=True)
class Series:
    """`table` has the four numbers of each site that the kernels take."""

    catches: Floats
    made: Floats
    incomplete: Flags
    table: Floats

    @classmethod
    def of(cls, catches: Floats, *, first_apart: bool = False) -> "Series":
        known = ~np.isnan(catches)
        made = known.sum(axis=1).astype(np.float64)
        incomplete = np.any(known[:, 1:] & ~known[:, :-1], axis=1)
        catches = np.where(known, catches, 0)
        later = catches[:, int(first_apart) :]
        passes = np.where(incomplete, 0, np.maximum(made - first_apart, 0))
        total = later.sum(axis=1)
        before = total * passes - later @ np.arange(1.0, later.shape[1] + 1)
        table = np.column_stack([total, before, passes, catches[:, 0] * first_apart])
        return cls(catches, made, incomplete, table)

    @property
    def total(self) -> Floats:
        return self.table[:, 0]

    @property
    def passes(self) -> Floats:
        """Those that share one capture probability."""
        return self.table[:, 2]

    @property
    def handled(self) -> Floats:
        return self.total + self.table[:, 3]

    @property
    def falls(self) -> Flags:
        """Carle and Strub's (1978) criterion."""
        return 2 * self.table[:, 1] > self.total * (self.passes - 1)

    def estimate(self, method: Removal, prior: tuple[float, float] = (1, 1)) -> Floats:
        abundance = np.empty(len(self.table))
        estimate_removals(self.table, method, *prior, abundance)
        return abundance

    def probability(self, abundance: Floats) -> Floats:
        total, before, passes, first = self.table.T
        with np.errstate(all="ignore"):
            return np.minimum(total / (passes * (abundance - first) - before), 1)

    def pooled_probability(self, n_blocks: int, *, whole: bool = False) -> Floats:
        """For each equal block of sites; 0 where their catches do not fall."""
        rates = np.empty(n_blocks)
        pooled_rates(self.table, whole, rates)
        return -np.expm1(-rates)

    def goodness_of_fit(self, *, first_apart: bool) -> dict[str, Floats]:
        """Pearson's test of one capture probability, given each site's total."""
        escape = 1 - self.pooled_probability(len(self.table))
        observed = np.ascontiguousarray(self.catches[:, int(first_apart) :].T)
        expected = np.ones(observed.shape)
        for k in range(1, len(expected)):
            expected[k] = expected[k - 1] * escape * (k < self.passes)
        with np.errstate(all="ignore"):
            expected *= self.total / expected.sum(axis=0)
            statistic = np.nansum((observed - expected) ** 2 / expected, axis=0)
        df = np.where((self.passes > 2) & (self.total > 0), self.passes - 2, np.nan)
        return {
            "fit_statistic": statistic + 0 * df,
            "fit_df": df,
            "fit_pvalue": _chi_square_tail(df, statistic),
        }


def _chi_square_tail(df: Floats, statistic: Floats) -> Floats:
    """Three passes leave one degree of freedom, where erfc is twenty times as quick."""
    tail = erfc(np.sqrt(statistic / 2))
    tail[df != 1] = chdtrc(df[df != 1], statistic[df != 1])
    return tail


def caution(total: Floats) -> Floats:
    """How much further the default interval lets the log-likelihood fall.

    Small catches often fall steeply by chance: with 30 fish and two passes, the plain
    profile covers 89% of the time.
    """
    return np.interp(total, (25, 60), (1.5, 1))


def caught_at_all(p: Floats | float, passes: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return -np.expm1(passes * np.log1p(-p))


def _denominator(p: Floats, k: Floats) -> Floats:
    """(1 - q^k)^2 - (k p)^2 q^(k - 1), whose terms cancel when p is small."""
    rate = -np.log1p(-p)
    series = (1 - p) ** k * k**2 * (k**2 - 1) * rate**4 / 12
    direct = caught_at_all(p, k) ** 2 - (k * p) ** 2 * (1 - p) ** (k - 1)
    return np.where(k * rate < 1e-3, series, direct)


def abundance_variance(fish: Floats, p: Floats, k: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return fish * caught_at_all(p, k) * (1 - p) ** k / _denominator(p, k)


def probability_variance(fish: Floats, p: Floats, k: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return (1 - p) * p**2 * caught_at_all(p, k) / (fish * _denominator(p, k))


def two_catch_is_valid(fish: Floats, p: Floats) -> Flags:
    """Seber and Le Cren's (1967) rule for their large-sample formulas."""
    return fish * p**3 > 16 * (1 - p) ** 2 * (2 - p)


def conditional_bias(p: Floats, k: Floats) -> Floats:
    """In fish, to second order, of the conditional estimate from k passes. It is the
    catch times a function of the mean pass of capture, whose curvature is the bias."""
    earlier = np.arange(int(np.max(k)))
    with np.errstate(all="ignore"):
        share = (1 - p[..., None]) ** earlier * (earlier < k[..., None])
        share /= share.sum(axis=-1, keepdims=True)
        apart = earlier - (share @ earlier)[..., None]
        second, third = (np.sum(share * apart**power, axis=-1) for power in (2, 3))
        odds = (1 - p) ** k / caught_at_all(p, k)
        bias = (
            k * odds * (1 + odds) * (k * (1 + 2 * odds) - third / second) / (2 * second)
        )
    return np.where(p < 1, bias, 0)
