"""Plots of the estimators for tallies, and of survey schemes."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from fishlearn.base._intervals import profile_drop
from fishlearn.base._validation import check_level
from fishlearn.counts._curves import depletion_curve, profile_curve, removal_curve
from fishlearn.planning._schemes import compare_schemes
from fishlearn.report._display import BLUE, GREY, ORANGE, STYLES, Display, count_fish

_SCHEMES = {
    "short": "Short reach",
    "standard": "Long reach",
    "central": "Long, central marking",
}


class RemovalDisplay(Display):
    """The catch on each pass beside the fit: ``pass``, ``catch`` and ``expected``."""

    @classmethod
    def from_estimator(
        cls, estimator: Any, site: int = 0, *, ax: Any = None
    ) -> "RemovalDisplay":
        """Plot one site, counted from 0, of a fitted removal estimator."""
        check_is_fitted(estimator)
        return cls(removal_curve(estimator, site)).plot(ax)

    def _draw(self, ax: Any) -> None:
        ax.bar(
            self.table["pass"],
            self.table["catch"],
            0.6,
            color=BLUE,
            alpha=0.6,
            label="Caught",
        )
        ax.plot(
            self.table["pass"],
            self.table["expected"],
            "o-",
            color=ORANGE,
            label="Expected",
        )
        ax.set(xlabel="Pass", ylabel="Number of fish", xticks=self.table["pass"])
        count_fish(ax.yaxis)


class DepletionDisplay(Display):
    """Catch per effort and its regression: the ``catch`` or ``effort`` so far, then
    ``catch_per_effort`` and ``fitted``."""

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Any = None) -> "DepletionDisplay":
        """Plot a fitted LeslieDepletion or DeLuryDepletion."""
        check_is_fitted(estimator)
        return cls(depletion_curve(estimator)).plot(ax)

    def _draw(self, ax: Any) -> None:
        name = self.table.columns[0]
        ax.plot(
            self.table[name],
            self.table["catch_per_effort"],
            "o",
            color=BLUE,
            label="Observed",
        )
        ax.plot(self.table[name], self.table["fitted"], color=ORANGE, label="Fitted")
        ax.set(
            xlabel=f"Cumulative {name}", ylabel="Catch per unit effort", ylim=(0, None)
        )


class ProfileDisplay(Display):
    """The profile likelihood of abundance.

    Parameters
    ----------
    table : DataFrame
        ``abundance`` and ``log_likelihood``, less its peak.
    level : float, default=0.95
    """

    def __init__(self, table: pd.DataFrame, *, level: float = 0.95) -> None:
        super().__init__(table)
        self.level = level

    @classmethod
    def from_estimator(
        cls, estimator: Any, site: int = 0, *, level: float = 0.95, ax: Any = None
    ) -> "ProfileDisplay":
        """Plot one site, from 0, of a fitted removal, Chapman or Schnabel estimator."""
        return cls(profile_curve(estimator, site), level=level).plot(ax)

    def _draw(self, ax: Any) -> None:
        drop = profile_drop(check_level(self.level))
        ax.plot(
            self.table["abundance"],
            self.table["log_likelihood"],
            color=BLUE,
            label="Profile",
        )
        ax.axhline(
            -drop, color=GREY, ls="--", label=f"{100 * self.level:g}% profile limits"
        )
        ax.set(
            xlabel="Abundance (fish)",
            ylabel="Log-likelihood, less its peak",
            ylim=(-2.5 * drop, 0.1 * drop),
        )
        count_fish(ax.xaxis)


class SchemeBiasDisplay(Display):
    """Bias against abundance: a table of :func:`fishlearn.planning.compare_schemes`."""

    @classmethod
    def from_design(
        cls,
        *,
        p: float,
        leave: float,
        zones: int = 3,
        fish_per_zone: ArrayLike | None = None,
        ax: Any = None,
    ) -> "SchemeBiasDisplay":
        """Plot the three schemes, by default from 2 to 200 fish in a zone."""
        fish = np.arange(2, 201) if fish_per_zone is None else fish_per_zone
        return cls(
            compare_schemes(fish_per_zone=fish, p=p, leave=leave, zones=zones)
        ).plot(ax)

    def _draw(self, ax: Any) -> None:
        ax.axhline(0, color=GREY, lw=0.8)
        for (name, rows), (colour, line, _) in zip(
            self.table.groupby("scheme", sort=False), STYLES, strict=False
        ):
            ax.plot(
                rows["fish_per_zone"],
                rows["percent_bias"],
                line,
                color=colour,
                lw=2,
                label=_SCHEMES[str(name)],
            )
        ax.set(
            xlabel="Abundance (fish in one zone)",
            ylabel="Bias of Chapman's estimate (%)",
            xscale="log",
        )
        ax.xaxis.set_major_formatter("{x:,.10g}")
