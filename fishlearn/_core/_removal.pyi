from enum import IntEnum

from fishlearn._core._types import Floats

class Removal(IntEnum):
    WHOLE = 0
    CONTINUOUS = 1
    CONDITIONAL = 2
    ZIPPIN_RULE = 3
    CARLE_STRUB = 4

def estimate_removals(
    sites: Floats, method: Removal, alpha: float, beta: float, abundance_out: Floats
) -> None: ...
def removal_limits(
    sites: Floats, drop: Floats, whole: bool, limits_out: Floats
) -> None: ...
def removal_profile(
    sites: Floats, fish: Floats, log_likelihood_out: Floats
) -> None: ...
def pooled_rates(sites: Floats, whole: bool, rates_out: Floats) -> None: ...
def draw_removals(
    fish: Floats,
    probability: Floats,
    seed: int,
    first_replicate: int,
    catches_out: Floats,
) -> None: ...
