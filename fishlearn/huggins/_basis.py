"""The penalized spline s(length)."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from fishlearn._core._types import Floats
from fishlearn.base._length_classes import distinct_lengths

N_KNOTS = 12
BEND = "bend"


@dataclass(frozen=True)
class SplineBasis:
    """A natural cubic spline, as a straight line and bends. The sum of the squares of
    the bends' coefficients is the integral of f''(u)^2, with u from 0 to 1."""

    origin: float
    span: float
    n_lengths: int
    bends: CubicSpline | None

    @classmethod
    def on(cls, lengths: Floats) -> "SplineBasis":
        values = distinct_lengths(lengths)[0]
        span, n = float(np.ptp(values)) or 1.0, min(N_KNOTS, len(values))
        if n < 3:
            return cls(values[0], span, len(values), None)
        # Midway between even and by quantile: close where the fish are, with no gaps.
        even = np.linspace(0, 1, n)
        knots = (even + np.quantile((values - values[0]) / span, even)) / 2
        curvature = CubicSpline(knots, np.eye(n), bc_type="natural")(knots, 2)
        gaps = np.diff(knots)
        overlap = np.diag(np.append(gaps, 0) + np.append(0, gaps)) / 3
        overlap += (np.diag(gaps, 1) + np.diag(gaps, -1)) / 6
        sizes, shapes = np.linalg.eigh(curvature.T @ overlap @ curvature)
        heights = shapes[:, 2:] / np.sqrt(sizes[2:])
        return cls(
            values[0], span, len(values), CubicSpline(knots, heights, bc_type="natural")
        )

    def __call__(self, lengths: Floats) -> dict[str, Floats]:
        lengths = np.asarray(lengths, dtype=np.float64)
        columns = {"linear": lengths}
        if self.bends is not None:
            u = (lengths - self.origin) / self.span
            inside = np.clip(u, 0, 1)
            bends = self.bends(inside) + self.bends(inside, 1) * (u - inside)[:, None]
            columns |= {f"{BEND} {k}": bend for k, bend in enumerate(bends.T, 1)}
        return columns
