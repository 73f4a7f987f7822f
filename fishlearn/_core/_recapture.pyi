from fishlearn._core._types import Floats

def recapture_limits(counts: Floats, drop: float, limits_out: Floats) -> None: ...
def recapture_profile(
    counts: Floats, fish: Floats, log_likelihood_out: Floats
) -> None: ...
def draw_censuses(
    fish: float,
    caught: Floats,
    released: Floats,
    seed: int,
    first_replicate: int,
    counts_out: Floats,
) -> None: ...
