"""The rate of Anderson's bootstrap, as a ratio to mgcv's in the same run."""

import os
import sys
from functools import partial

import numpy as np
from peers import median_seconds, run_r

from fishlearn import SplineSelectivity
from fishlearn._core._irls import available_builds
from fishlearn.datasets import make_trout_survey

PAPER = {"design": "cross-sectional", "smoothing": "gcv", "bias_correction": False}
FISH = make_trout_survey(1350, random_state=0)
N_PEER, N_OURS = 500, 10_000


def main() -> None:
    X, y = FISH[["length"]], FISH["history"]
    second = X["length"][y != "10"]
    print(f"{len(second)} second-sample fish, {second.nunique()} distinct lengths")
    seconds, estimate, *theirs = run_r("mgcv_bootstrap.R", FISH, N_PEER)
    peer = seconds / N_PEER
    print(f"{'mgcv':44}{1e6 * peer:9,.1f} us a replicate")

    paper, default = SplineSelectivity(**PAPER).fit(X, y), SplineSelectivity().fit(X, y)
    builds = available_builds()
    cases = [(paper, "conditional", build, 1) for build in builds[1:]]
    cases += [
        (paper, "conditional", builds[-1], 2),
        (default, "population", builds[-1], 1),
    ]
    for model, scheme, build, n_jobs in cases:
        os.environ["FISHLEARN_SIMD"] = build
        run = partial(
            model.bootstrap, N_OURS, scheme=scheme, random_state=0, n_jobs=n_jobs
        )
        ours = median_seconds(run) / N_OURS
        method = "paper" if model is paper else "default, two curves"
        name = f"{method}, {build}, {n_jobs} thread(s)"
        print(f"{name:44}{1e6 * ours:9,.1f} us, {peer / ours:,.0f} times mgcv")

    replicates = paper.bootstrap(N_OURS, scheme="conditional", random_state=0).abundance
    spreads = []
    print(
        "\nEstimate, then the replicates' 10th, 25th, 50th, 75th and 90th percentiles"
    )
    for name, value, values in [
        ("mgcv", estimate, theirs),
        ("fishlearn", paper.abundance_, replicates),
    ]:
        quantiles = np.nanpercentile(values, [10, 25, 50, 75, 90])
        spreads.append(quantiles[3] - quantiles[1])
        print(f"{name:10}{value:8,.0f}:", *(f"{q:8,.0f}" for q in quantiles))
    ratio = spreads[1] / spreads[0]
    print(f"Ratio of interquartile ranges: {ratio:.2f}")
    # With 500 replicates, that of the peer has a standard error of about 6%.
    if not 0.8 < ratio < 1.25:
        sys.exit("The two bootstraps do not have the same spread.")


if __name__ == "__main__":
    main()
