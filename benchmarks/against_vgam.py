"""A Huggins fit of 8 passes, from arrays to standard errors, against VGAM's."""

import sys
from functools import partial

import numpy as np
import pandas as pd
from peers import median_seconds, run_r
from scipy.special import expit
from threadpoolctl import threadpool_limits

from fishlearn import HugginsLengthFreq


def survey() -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(0)
    lengths, caught = 100 + rng.gamma(2, 50, 16_200), np.zeros((16_200, 8), dtype=int)
    for t in range(8):
        logit = -3.6 + 0.0095 * lengths + 0.3 * np.sin(t) - 0.55 * caught.any(axis=1)
        caught[:, t] = rng.random(len(lengths)) < expit(logit)
    return lengths[caught.any(axis=1), None], caught[caught.any(axis=1)]


def fit(X: np.ndarray, y: np.ndarray) -> HugginsLengthFreq:
    model = HugginsLengthFreq(formula="occasion + recapture + length").fit(X, y)
    model.coef_table()
    return model


def main() -> None:
    lengths, y = survey()
    for name, X in [("whole mm", lengths.round()), ("unrounded", lengths)]:
        table = pd.DataFrame(np.hstack([X, y])).rename(columns={0: "length"})
        seconds, abundance, log_likelihood = run_r("vgam_huggins.R", table, 3)
        with threadpool_limits(1):
            ours, model = median_seconds(partial(fit, X, y), 15), fit(X, y)
        print(
            f"{len(y):,} fish, {name}: VGAM {seconds:.2f} s, fishlearn "
            f"{1000 * ours:.0f} ms"
        )
        print(
            f"  {seconds / ours:.0f} times as fast; abundance {abundance:,.1f} and "
            f"{model.abundance_:,.1f}"
        )
        if abs(model.log_likelihood_ - log_likelihood) > 1e-3:
            sys.exit("The two fits differ.")


if __name__ == "__main__":
    main()
