"""What the removal estimators share."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fishlearn._core._removal import Removal, draw_removals, removal_limits
from fishlearn._core._types import Flags, Floats
from fishlearn.base import _intervals
from fishlearn.base._statuses import Statuses
from fishlearn.counts._removal_series import (
    Series,
    abundance_variance,
    caught_at_all,
    caution,
    conditional_bias,
    probability_variance,
    two_catch_is_valid,
)
from fishlearn.counts._shared_probability import SharedProbability
from fishlearn.counts._sites import SiteEstimator, Sites
from fishlearn.counts._tables import Tallies, read_passes

_POOR_FIT, USUAL_LEVEL = 0.05, 0.95


class RemovalEstimator(SiteEstimator):
    _INTERVALS = ("auto", "profile", "wald")
    _method: Removal
    _prior = (1.0, 1.0)
    _pool = False
    _first_apart = False

    def _check_parameters(self) -> None:
        raise NotImplementedError

    def _read(self, X: Any) -> Tallies:
        return read_passes(X)

    def _series(self, catches: Floats) -> Series:
        return Series.of(catches, first_apart=self._first_apart)

    def _stands_alone(self, X: Any) -> Flags:
        self._check_parameters()
        return (self._series(self._read(X).values).made > 1) & (not self._pool)

    def _probability_to_share(self, series: Series, n_blocks: int) -> Floats:
        """For each block of sites: the one site's own, or that of them all."""
        able = (series.passes > 1).reshape(n_blocks, -1)
        if self._pool or able[0].sum() != 1:
            whole = self._pool and self._method == Removal.WHOLE
            return series.pooled_probability(n_blocks, whole=whole)
        return series.probability(series.estimate(self._method, self._prior))[
            able.ravel()
        ]

    def _learn(self, tallies: Tallies) -> None:
        self._check_parameters()
        series = self._series(tallies.values)
        p = float(self._probability_to_share(series, 1)[0])
        self._shared = SharedProbability.of(series, p)
        self.capture_probability_ = self._shared.p
        self.capture_probability_se_ = float(np.sqrt(self._shared.variance))

    def _sharing(self, series: Series) -> Flags:
        return ~series.incomplete & (
            (series.made == 1) | (self._pool & (series.made > 0))
        )

    def _expand(self, series: Series, p: Floats | float) -> Floats:
        """Abundance at a given capture probability."""
        with np.errstate(all="ignore"):
            fish = series.total / caught_at_all(
                np.where(p > 0, p, np.nan), series.passes
            )
        if self._method != Removal.WHOLE:
            return fish
        return np.where(series.made > 1, np.floor(fish + 1e-9), fish)

    def _estimate(self, tallies: Tallies) -> Sites:
        series, shared = self._series(tallies.values), self._shared
        abundance = series.estimate(self._method, self._prior)
        sharing = self._sharing(series)
        p, exposed = series.probability(abundance), abundance - series.table[:, 3]
        se = np.sqrt(abundance_variance(exposed, p, series.passes))
        p_se = np.sqrt(probability_variance(exposed, p, series.passes))
        shared_se, source_se = np.zeros(len(se)), 0.0
        if sharing.any():
            own = ~sharing & (series.passes > 1)
            source_se = np.nansum(shared.errors(exposed[own], series.passes[own])[1])
            abundance[sharing] = self._expand(series, shared.p)[sharing]
            se[sharing], shared_se[sharing] = shared.errors(
                abundance[sharing], series.passes[sharing]
            )
            p[sharing], p_se[sharing] = shared.p, np.sqrt(shared.variance)
        fit = series.goodness_of_fit(first_apart=self._first_apart)
        columns = {"passes": series.made.astype(np.int64), "p": p, "p_se": p_se} | fit
        limits = self._profile(series, USUAL_LEVEL, cautious=True)
        statuses = self._judge(series, abundance, sharing, np.isinf(limits[1]), columns)
        return Sites(
            tallies,
            series.handled,
            abundance,
            se,
            statuses,
            sharing,
            shared_se,
            source_se,
            columns,
            limits,
        )

    def _judge(
        self,
        series: Series,
        abundance: Floats,
        sharing: Flags,
        unbounded: Flags,
        columns: dict[str, Floats],
    ) -> Statuses:
        statuses, unknown = Statuses(len(abundance)), np.isnan(abundance)
        statuses.fail(
            series.incomplete,
            "incomplete",
            "A pass before the last is blank, so the fish removed in it are unknown. "
            "Write 0 if it caught nothing; only trailing blanks are passes not made.",
        )
        statuses.fail(
            unknown & (series.passes < 2),
            "too_few_passes",
            f"This method needs {2 + self._first_apart} passes or more, or for a "
            "single catch, other sites whose catches fall.",
        )
        statuses.fail(
            unknown & (series.handled == 0),
            "no_catch",
            "Nothing was caught, which fits any abundance if the gear did not work.",
        )
        statuses.fail(
            unknown,
            "no_depletion",
            "The catches do not fall, so they put no upper limit on abundance. Make "
            "more passes, or mark fish.",
        )
        own = ~sharing
        statuses.doubt(
            own & ~series.falls & (self._method == Removal.CARLE_STRUB),
            "The catches do not fall, so the estimate rests on the prior alone.",
        )
        if sharing.any() and not np.isnan(self._shared.p):
            unbounded[sharing] = self._shared.limits(USUAL_LEVEL)[0] == 0
        statuses.doubt(
            unbounded,
            "The catches fall too little to give an upper 95% limit. Make more passes.",
        )
        statuses.doubt(
            own
            & ~unbounded
            & (series.made == 2)
            & ~two_catch_is_valid(abundance, columns["p"]),
            "The two catches are too small or too alike for the standard error to "
            "hold; rely on the profile interval.",
        )
        statuses.note(
            sharing & (series.made == 1),
            "This single catch borrows the capture probability of the other sites.",
        )
        statuses.note(
            columns["fit_pvalue"] < _POOR_FIT,
            f"A constant capture probability fits poorly (P < {_POOR_FIT}). If later "
            "passes caught less well, the estimate is too low.",
        )
        return statuses

    def _profile(self, series: Series, level: float, cautious: bool) -> Floats:
        limits, able = np.full((2, len(series.table)), np.nan), series.passes > 1
        drop = np.full(len(able), _intervals.profile_drop(level))
        if cautious:
            drop *= caution(series.total)
        found = np.empty((2, able.sum()))
        removal_limits(
            series.table[able], drop[able], self._method != Removal.CONTINUOUS, found
        )
        limits[:, able] = found
        return limits

    def _own_limits(self, level: float, method: str) -> _intervals.Limits:
        limits = self._sites.usual_limits
        if (level, method) != (USUAL_LEVEL, "auto"):
            series = self._series(self._sites.tallies.values)
            limits = self._profile(series, level, cautious=method == "auto")
        return limits[0], limits[1]

    def _shared_limits(
        self, level: float, method: str, summed: bool
    ) -> _intervals.Limits:
        sites = self._sites
        passes = sites.columns["passes"][sites.sharing]
        low, high = self._shared.limits(level)
        odds = [self._missed_odds(p, passes) for p in (self._shared.p, high, low)]
        return _intervals.at_uncertain_odds(
            sites.handled[sites.sharing], np.array(odds), level, summed
        )

    def _bias_of_sum(self, limits: Floats) -> tuple[float, float]:
        sites, series = self._sites, self._series(self._sites.tallies.values)
        conditional = series.estimate(Removal.CONDITIONAL)
        p = series.probability(conditional)
        # With the whole catch on one pass, a few fish were missed all the same.
        p = np.minimum(p, (series.total + 0.5) / (series.total + 1))
        own = np.minimum(conditional_bias(p, series.passes), conditional - limits[0])
        apart = np.where(sites.sharing, np.nan, sites.abundance - conditional)
        too_high, too_low = np.nansum(apart + own), -np.nansum(apart)
        return max(np.floor(too_high), 0), max(np.floor(too_low), 0)

    def _alike_pvalue(self) -> float:
        return self._shared.alike_pvalue()

    def _missed_odds(self, p: float, passes: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return (1 - p) ** passes / np.abs(caught_at_all(p, passes))

    def _more_columns(self, level: float, method: str) -> dict[str, Floats]:
        p, se = (self._sites.columns[name] for name in ("p", "p_se"))
        if method == "wald":
            low, high = _intervals.wald(p, se, level)
        else:
            with np.errstate(all="ignore"):
                n = np.where(se > 0, p * (1 - p) / se**2, self._sites.handled)
            low, high = _intervals.wilson(p, n, level)
        return {"p_low": low, "p_high": high}

    def _log_likelihood(self, tallies: Tallies) -> tuple[float, float]:
        series = self._series(tallies.values)
        total = self._shared.log_likelihood(self._shared.p, series)
        return total, series.total[series.passes > 1].sum()

    def _pass_probabilities(self) -> Floats:
        return 0 * self._sites.tallies.values + self._sites.columns["p"][:, None]

    def _replicate_sites(self, series: Series, count: int) -> Floats:
        abundance = series.estimate(self._method, self._prior)
        sharing = self._sharing(series)
        if sharing.any():
            p = self._probability_to_share(series, count).repeat(
                len(abundance) // count
            )
            abundance[sharing] = self._expand(series, p)[sharing]
        return abundance

    def _replicator(self) -> tuple[Callable[[int, int, int], Floats], int]:
        probability = self._pass_probabilities()

        def replicate(seed: int, first: int, count: int) -> Floats:
            catches = np.empty((count, *probability.shape))
            draw_removals(self._sites.abundance, probability, seed, first, catches)
            series = self._series(catches.reshape(-1, probability.shape[1]))
            return self._replicate_sites(series, count).reshape(count, -1).sum(axis=1)

        return replicate, probability.size
