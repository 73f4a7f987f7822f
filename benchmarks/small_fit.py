"""What a small default fit costs, and how much of that is validation and pandas."""

import timeit
from collections.abc import Callable

import numpy as np

import fishlearn as fl
from fishlearn.huggins._fish import Histories, as_frame
from fishlearn.selectivity._survey import tally

FISH = fl.datasets.make_trout_survey(500, random_state=0)
X, Y = FISH[["length"]], FISH["history"]


def milliseconds(work: Callable[[], object]) -> float:
    return 10 * min(timeit.repeat(work, number=100, repeat=7))


def main() -> None:
    spline, huggins = fl.SplineSelectivity(), fl.HugginsLengthFreq().fit(X, Y)
    removal, catches = fl.ZippinRemoval(), [187, 77, 35]
    cells, terms = huggins._fit.problem.cells, huggins._fit.terms

    def read_for_huggins() -> None:
        spline._read_lengths(as_frame(X), reset=True)
        Histories.checked(Y, None, np.zeros(len(Y), dtype=int), False)

    def read_for_spline() -> None:
        tally(spline._read_lengths(X, reset=True), Y, None)

    def formula() -> None:
        terms.spec = None
        cells.design(terms)

    print(f"{len(X)} fish, from a DataFrame")
    for name, work in {
        "SplineSelectivity.fit": lambda: spline.fit(X, Y),
        "  validation and tallying": read_for_spline,
        "HugginsLengthFreq.fit": lambda: fl.HugginsLengthFreq().fit(X, Y),
        "  validation of fish": read_for_huggins,
        "  formulaic": formula,
        "ZippinRemoval.fit": lambda: removal.fit(catches),
        "  validation": lambda: removal._read(catches),
    }.items():
        print(f"{name:28}{milliseconds(work):6.2f} ms")


if __name__ == "__main__":
    main()
