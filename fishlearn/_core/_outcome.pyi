from enum import IntEnum

class Outcome(IntEnum):
    FITTED = 0
    ONE_LENGTH = 1
    ALL_SUCCESSES = 2
    NO_SUCCESSES = 3
    NO_FISH = 4
    SEPARATED = 5
    NOT_CONVERGED = 6
    ASYMPTOTE_FIXED = 7
