"""100,000 three-pass sites with profile intervals, against a plain SciPy loop."""

import math
import time
import warnings

import numpy as np
from peers import median_seconds
from scipy.optimize import brentq, minimize_scalar
from scipy.special import gammaln, xlog1py

from fishlearn import EstimationWarning, ZippinRemoval

N_SITES, N_LOOPED, DROP, CEILING = 100_000, 5000, 1.920729, 1e6


def one_site(catches: np.ndarray) -> tuple[float, float, float]:
    total, before = catches.sum(), 2 * catches[0] + catches[1]

    def fall(fish: float, height: float = 0) -> float:
        p = total / (3 * fish - before)
        missed = xlog1py(3 * fish - before - total, -p)
        return (
            height
            - gammaln(fish + 1)
            + gammaln(fish - total + 1)
            - total * np.log(p)
            - missed
        )

    peak = minimize_scalar(fall, bounds=(total, CEILING), method="bounded").x
    best = min(math.floor(peak), math.ceil(peak), key=fall)
    height = -fall(best) - DROP
    low = total if fall(total, height) < 0 else brentq(fall, total, best, (height,))
    high = (
        np.inf if fall(CEILING, height) < 0 else brentq(fall, best, CEILING, (height,))
    )
    return best, np.ceil(low), np.floor(high)


def main() -> None:
    warnings.simplefilter("ignore", EstimationWarning)
    rng = np.random.default_rng(0)
    fish, p = rng.integers(50, 1000, N_SITES), rng.uniform(0.35, 0.7, (N_SITES, 1))
    sites = rng.multinomial(
        fish, np.hstack([p * (1 - p) ** np.arange(3), (1 - p) ** 3])
    )[:, :3]
    ours = median_seconds(lambda: ZippinRemoval().fit(sites).summary(), 5)
    start = time.perf_counter()
    looped = [one_site(catches) for catches in sites[:N_LOOPED]]
    loop = (time.perf_counter() - start) * N_SITES / N_LOOPED
    table = (
        ZippinRemoval()
        .fit(sites[:N_LOOPED])
        .summary(method="profile")[["abundance", "low", "high"]]
    )
    print(f"fishlearn {ours:.2f} s; SciPy {loop:.0f} s, scaled from {N_LOOPED:,} sites")
    print(
        f"{loop / ours:.0f} times as fast; "
        f"{np.mean(np.all(table.to_numpy() == looped, axis=1)):.2%} of sites agree "
        "exactly"
    )


if __name__ == "__main__":
    main()
