"""The fit to expect if the same population were fished with other effort."""

from dataclasses import replace

import numpy as np

from fishlearn._core._types import Floats
from fishlearn.selectivity._designs import code
from fishlearn.selectivity._fit import Fit
from fishlearn.selectivity._resampling import whole_population
from fishlearn.selectivity._survey import Counts
from fishlearn.selectivity._variance import Linearised


def at_effort(fit: Fit, effort: float) -> tuple[Floats, Linearised]:
    """The fish marked, caught and recaptured, and the estimate from them."""
    source, data = whole_population(fit), fit.data
    pilot = source.chances[:2] + source.chances[2]
    first, second = np.minimum(1 - (1 - pilot.clip(0, 1)) ** effort, 1 - 1e-6)
    both = source.fish * first * second
    counts = Counts(source.fish * first, source.fish * second, both, both)
    nothing = np.zeros(len(both))
    survey = replace(data.survey, lengths=data.knots, counts=counts, removed=nothing)
    data = replace(
        data,
        survey=survey,
        by_length=counts,
        counts=counts,
        set_aside=nothing,
        knot_of_length=np.arange(len(both)),
    )
    curves = tuple(
        curve.model.fit(code(name, counts))
        for name, curve in zip(fit.design.curves, fit.curves, strict=True)
    )
    return np.sum(counts[:3], axis=1), Linearised.of(
        replace(fit, data=data, curves=curves)
    )
