from enum import IntEnum

from fishlearn._core._types import Floats

ADEQUATE_PROBABILITY: float

class Formula(IntEnum):
    FIRST_SAMPLE = 0
    SECOND_SAMPLE = 1
    EITHER_SAMPLE = 2
    NEVER_CAUGHT = 3
    DEPLETION = 4

def abundance_by_length(
    formula: Formula,
    correct: bool,
    marked: Floats,
    caught: Floats,
    recaptured: Floats,
    logit1: Floats,
    variance1: Floats,
    logit2: Floats,
    variance2: Floats,
    totals: Floats,
    abundance_out: Floats,
) -> None: ...
