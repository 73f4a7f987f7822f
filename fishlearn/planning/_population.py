"""A population of known size, and surveys of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from fishlearn._core._types import Floats
from fishlearn.base._histories import MAX_PASSES, batch_histories
from fishlearn.base._validation import check_choice, check_whole, is_number
from fishlearn.datasets._trout import TROUT_AGES, trout_selectivity

Curve = float | Callable[[Floats], ArrayLike]


class SimulatedSurvey(NamedTuple):
    """The result of :meth:`Population.survey`."""

    X: pd.DataFrame
    y: pd.Series
    lengths: Floats
    """Of all the fish, caught or not."""


@dataclass(frozen=True)
class Population:
    """Fish and the gear that samples them. The defaults are Anderson's (1995) trout.

    Parameters
    ----------
    n_fish : int
    lengths : list of (share, mean, sd), or callable
        A mixture of normal distributions, or ``lengths(rng, n_fish)``. They are drawn
        afresh for each survey.
    selectivity : list of float or callable
        For each pass, capture probability or its function of length.
    behaviour : float, default=0.0
        Added to the logit of a fish that has been caught before.
    removal : float or list of float, default=0.0
        The chance that a fish caught on each pass is removed.
    marks : {"tags", "batch"}, default="tags"
    measurement_sd : float, default=0.0
        The error of each measurement.
    precision : float, default=1.0
        Lengths are recorded to the nearest multiple of this; 0 for no rounding.

    Examples
    --------
    >>> reach = Population(500, selectivity=[0.4] * 3, removal=1)
    >>> sorted(set(reach.survey(random_state=0).y))
    ['00x', '0x0', 'x00']
    """

    n_fish: int
    lengths: (
        Sequence[tuple[float, float, float]]
        | Callable[[np.random.Generator, int], ArrayLike]
    ) = TROUT_AGES
    selectivity: Sequence[Curve] = (trout_selectivity, trout_selectivity)
    behaviour: float = 0.0
    removal: float | Sequence[float] = 0.0
    marks: str = "tags"
    measurement_sd: float = 0.0
    precision: float = 1.0

    def __post_init__(self) -> None:
        check_whole(self.n_fish, "n_fish", 1, 100_000_000)
        if (
            not isinstance(self.selectivity, Sequence)
            or not 2 <= len(self.selectivity) <= MAX_PASSES
        ):
            raise ValueError(
                "selectivity must be a list with an entry for each of 2 to "
                f"{MAX_PASSES} passes."
            )
        if (
            check_choice(self.marks, "marks", ("tags", "batch")) == "batch"
            and len(self.selectivity) > 2
        ):
            raise ValueError("Batch marks are simulated for two passes only.")
        removal = np.asarray(self.removal, dtype=np.float64)
        if removal.shape not in ((), (len(self.selectivity),)) or not np.all(
            (removal >= 0) & (removal <= 1)
        ):
            raise ValueError(
                "removal must be a probability, or one for each pass; got "
                f"{self.removal!r}."
            )
        for name, least in (
            ("behaviour", -np.inf),
            ("measurement_sd", 0),
            ("precision", 0),
        ):
            if not (
                is_number(value := getattr(self, name))
                and np.isfinite(value)
                and value >= least
            ):
                raise ValueError(
                    f"{name} must be a finite number from {least} up; got {value!r}."
                )

    def _draw_lengths(self, rng: np.random.Generator) -> Floats:
        if callable(self.lengths):
            lengths = np.asarray(self.lengths(rng, self.n_fish), dtype=np.float64)
            if lengths.shape != (self.n_fish,) or not np.isfinite(lengths).all():
                raise ValueError(
                    "lengths(rng, n_fish) must give n_fish finite lengths."
                )
            return lengths
        mixture = np.asarray(self.lengths, dtype=np.float64)
        if (
            mixture.shape[1:] != (3,)
            or not np.all(mixture >= 0)
            or not mixture[:, 0].any()
        ):
            raise ValueError(
                f"lengths must be a list of (share, mean, sd); got {self.lengths!r}."
            )
        share, mean, sd = mixture.T
        group = np.searchsorted(
            np.cumsum(share / share.sum())[:-1],
            (np.arange(self.n_fish) + 0.5) / self.n_fish,
        )
        return rng.normal(mean[group], sd[group])

    def _recorded(self, lengths: Floats) -> Floats:
        return (
            np.round(lengths / self.precision) * self.precision
            if self.precision
            else lengths
        )

    def survey(self, random_state: Any = None) -> SimulatedSurvey:
        """Simulate one survey. `X` has the column ``length``, at first capture."""
        rng, n_passes = np.random.default_rng(random_state), len(self.selectivity)
        lengths = self._draw_lengths(rng)
        symbols = np.full((self.n_fish, n_passes), "0")
        marked, gone = np.zeros((2, self.n_fish), dtype=bool)
        for t, (curve, removal) in enumerate(
            zip(self.selectivity, np.broadcast_to(self.removal, n_passes), strict=True)
        ):
            p = np.asarray(
                curve(lengths) if callable(curve) else curve, dtype=np.float64
            )
            if not np.all((p >= 0) & (p <= 1)):
                raise ValueError(
                    f"selectivity must lie from 0 to 1, but does not on pass {t + 1}."
                )
            caught = ~gone & (
                rng.random(self.n_fish) < expit(logit(p) + self.behaviour * marked)
            )
            gone |= caught & (rng.random(self.n_fish) < removal)
            symbols[caught, t] = np.where(gone[caught], "x", "1")
            marked |= caught
        measured = self._recorded(
            rng.normal(lengths, self.measurement_sd, (2, self.n_fish))
        )
        if self.marks == "batch":
            first, second = symbols.T != "0"
            X, y = batch_histories(
                measured[0, first],
                measured[1, second],
                first[second],
                removed=symbols[first, 0] == "x",
            )
        else:
            X = pd.DataFrame({"length": measured[0, marked]})
            y = pd.Series(symbols[marked].view(f"U{n_passes}")[:, 0], name="history")
        return SimulatedSurvey(X, y, self._recorded(lengths))
