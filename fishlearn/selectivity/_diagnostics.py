"""How well the curves fit: deviance, residuals and leverages."""

import numpy as np
import pandas as pd

from fishlearn._core._types import Floats
from fishlearn.selectivity._curve import Curve
from fishlearn.selectivity._fit import Fit


def deviances(curve: Curve) -> Floats:
    """At each knot, against one probability for each."""
    coded = curve.coded
    return np.maximum(2 * (coded.saturated() - coded.log_likelihood(curve.logit)), 0)


def curve_table(fit: Fit) -> pd.DataFrame:
    rows = [
        {
            "fish": int(curve.coded.trials.sum()),
            "lengths": np.count_nonzero(curve.coded.trials),
            **curve.parameters,
            "edf": curve.edf,
            "deviance": deviances(curve).sum(),
            "df": np.count_nonzero(curve.coded.trials) - curve.edf,
            "log_likelihood": curve.coded.log_likelihood(curve.logit).sum(),
        }
        for curve in fit.curves
    ]
    return pd.DataFrame(rows, index=pd.Index(fit.design.curves, name="curve"))


def residual_table(fit: Fit) -> pd.DataFrame:
    tables = []
    for name, curve in zip(fit.design.curves, fit.curves, strict=True):
        successes, trials = curve.coded
        sign = np.sign(successes - trials * curve.probability)
        table = pd.DataFrame(
            {
                "curve": name,
                "length": fit.data.knots,
                "fish": trials.astype(np.int64),
                "successes": successes.astype(np.int64),
                "fitted": curve.probability,
                "residual": sign * np.sqrt(deviances(curve)),
                "leverage": curve.leverage,
            }
        )
        tables.append(table[trials > 0])
    return pd.concat(tables, ignore_index=True)
