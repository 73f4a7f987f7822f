"""From a fitted selectivity curve, the effort for a stated precision."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from sklearn.utils.validation import check_is_fitted

from fishlearn.base._errors import DataError
from fishlearn.base._psd import psd_table
from fishlearn.planning._sizing import check_positive
from fishlearn.selectivity._curve_estimator import CurveEstimator
from fishlearn.selectivity._forecast import at_effort

_LEAST, _MOST = 1 / 64, 64


def plan_effort(
    model: Any,
    *,
    cv: float | None = None,
    psd_se: float | None = None,
    stock: float | None = None,
    quality: float | None = None,
) -> pd.Series:
    """How much harder to fish the same population for a stated precision.

    At effort E, a fish that the pilot caught with probability P is caught with
    probability 1 - (1 - P)^E in each sample. The model is fitted to the catches
    expected then, and E is the least at which its standard errors meet the targets.

    Parameters
    ----------
    model : fitted SplineSelectivity or LogisticSelectivity
    cv : float, optional
        The largest standard error of abundance, as a fraction of it. By default 0.1,
        unless `psd_se` is given.
    psd_se : float, optional
        The largest standard error of PSD, in percentage points.
    stock, quality : float, optional
        The lengths for PSD.

    Returns
    -------
    Series
        ``effort``, as a multiple of the pilot's from 1/64 to 64; the ``marked``,
        ``caught`` and ``recaptured`` to expect; ``cv`` and ``psd_se`` at that effort;
        and ``meets``, false if even 64 times the effort is not enough.
    """
    if not isinstance(model, CurveEstimator):
        raise TypeError(
            "model must be a fitted SplineSelectivity or LogisticSelectivity."
        )
    check_is_fitted(model)
    if np.isnan(model.abundance_):
        raise DataError(f"The pilot cannot support a plan. {model.message_}")
    if (stock is None) != (quality is None) or (psd_se is not None and stock is None):
        raise ValueError("A target for PSD needs both stock and quality.")
    targets = {"cv": 0.1 if cv is None and psd_se is None else cv, "psd_se": psd_se}
    limits = {
        name: check_positive(value, name, 1 if name == "cv" else 100)
        for name, value in targets.items()
        if value is not None
    }

    if psd_se is not None and stock is not None and quality is not None:
        index = model.psd(stock=stock, quality=quality)["corrected"].iloc[0]
        if not 0 < index < 100:
            raise DataError(
                f"The pilot has no stock fish on one side of {quality}, so it cannot "
                "show how precise PSD would be. Check the unit of the lengths."
            )

    def outcome(log_effort: float) -> dict[str, Any]:
        counts, expected = at_effort(model._fit, float(np.exp(log_effort)))
        found = dict(zip(("marked", "caught", "recaptured"), counts, strict=True))
        abundance, se = expected.total()
        found |= {"cv": se / abundance, "psd_se": np.nan}
        if stock is not None:
            found["psd_se"] = psd_table(
                expected.sizes(), (stock, quality, None, None, None), 0.95, False
            )["se"].iloc[0]
        return {"effort": np.exp(log_effort)} | found

    def excess(log_effort: float) -> float:
        found = outcome(log_effort)
        return float(
            np.nan_to_num(
                np.max([found[name] / limit for name, limit in limits.items()]),
                nan=1e9,
                posinf=1e9,
            )
            - 1
        )

    efforts = np.linspace(np.log(_LEAST), np.log(_MOST), 13)
    enough = next((k for k, effort in enumerate(efforts) if excess(effort) <= 0), None)
    if enough is None:
        return pd.Series(outcome(efforts[-1]) | {"meets": False})
    least = (
        brentq(excess, efforts[enough - 1], efforts[enough], xtol=1e-3) + 1e-3
        if enough
        else efforts[0]
    )
    return pd.Series(outcome(least) | {"meets": True})
