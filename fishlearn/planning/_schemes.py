"""McNair et al.'s (2018) ways to spend the same effort on a reach with open ends."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fishlearn._core._types import Floats
from fishlearn.base._validation import check_choice, check_whole, is_number
from fishlearn.counts._removal_series import caught_at_all
from fishlearn.planning._chapman_bias import checked, expected_chapman

SCHEMES = ("short", "standard", "central")


class Scheme(NamedTuple):
    """`zones` are in the reach, and `exposed` is the share of its fish that can be
    marked."""

    zones: int
    exposed: float
    p_mark: Floats
    p_recapture: Floats
    stay: Floats

    @classmethod
    def named(cls, name: str, p: ArrayLike, leave: ArrayLike, zones: int) -> "Scheme":
        zones = check_whole(zones, "zones", 2, 1000)
        once, lost = checked(p, "p", 1), checked(leave, "leave", 1)
        focused = caught_at_all(once, np.array(zones))
        if check_choice(name, "scheme", SCHEMES) == "short":
            return cls(1, 1, focused, focused, 1 - lost)
        if name == "standard":
            return cls(zones, 1, once, once, 1 - lost / zones)
        # With two zones, the marking zone has half a zone on each side.
        return cls(zones, 1 / zones, focused, once, np.ones_like(lost))

    def mean(self, fish: ArrayLike) -> Floats:
        return expected_chapman(
            exposed=np.multiply(fish, self.exposed),
            p_mark=self.p_mark,
            p_recapture=self.p_recapture,
            stay=self.stay,
            present=fish,
        )

    def critical(self, tolerance: float) -> Floats:
        escape = 1 - self.p_recapture * self.stay
        none = 1 - self.p_mark * self.p_recapture * self.stay
        with np.errstate(all="ignore"):
            beta = (none / self.stay - self.exposed * self.p_mark * escape) * escape
            exposed = 1 + np.log(beta / tolerance) / np.abs(np.log(none))
        return np.maximum(np.ceil(np.where(beta > 0, exposed, 0) / self.exposed), 1)


def compare_schemes(
    *,
    fish_per_zone: ArrayLike,
    p: ArrayLike,
    leave: ArrayLike,
    zones: int = 3,
    tolerance: float = 0.01,
) -> pd.DataFrame:
    """The bias of Chapman's estimator in three schemes of equal effort.

    ``"short"`` fishes one zone `zones` times in each sample. ``"standard"`` fishes a
    reach of `zones` zones once in each. ``"central"`` marks in its middle zone, fished
    `zones` times, and recaptures in all of it. As many fish enter as leave, and none
    marked in the middle zone leaves the reach; :func:`simulate_dispersal` relaxes both.

    Parameters
    ----------
    fish_per_zone : array-like
    p : array-like
        Capture probability in one pass.
    leave : array-like
        The chance that a fish leaves a zone between the samples.
    zones : int, default=3
    tolerance : float, default=0.01
        For the critical abundance.

    Returns
    -------
    DataFrame
        A row for each ``scheme`` and each set of the broadcast arguments, with
        ``abundance`` in its reach, ``p_mark``, ``p_recapture``, the ``expected``
        estimate, ``percent_bias``, ``limiting_bias`` (that for very many fish) and
        ``critical_abundance``, from which the two differ by less than `tolerance`.

    Examples
    --------
    >>> table = compare_schemes(fish_per_zone=100, p=0.3, leave=0.3)
    >>> table["percent_bias"].round().abs().tolist()
    [43.0, 11.0, 0.0]
    """
    if not (is_number(tolerance) and 0 < tolerance < 1):
        raise ValueError(f"tolerance must lie between 0 and 1; got {tolerance!r}.")
    given = map(
        np.ravel, np.broadcast_arrays(checked(fish_per_zone, "fish_per_zone"), p, leave)
    )
    fish, once, lost = given
    tables = []
    for name in SCHEMES:
        scheme = Scheme.named(name, once, lost, zones)
        abundance = fish * scheme.zones
        mean = scheme.mean(abundance)
        with np.errstate(all="ignore"):
            columns = {
                "scheme": name,
                "fish_per_zone": fish,
                "p": once,
                "leave": lost,
                "abundance": abundance,
                "p_mark": scheme.p_mark,
                "p_recapture": scheme.p_recapture,
                "expected": mean,
                "percent_bias": 100 * (mean / abundance - 1),
                "limiting_bias": 100 * (1 / scheme.stay - 1),
                "critical_abundance": scheme.critical(tolerance),
            }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)
