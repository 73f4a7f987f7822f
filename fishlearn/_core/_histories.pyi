from fishlearn._core._types import Floats, Ints

def draw_histories(
    fish: Floats,
    kind_start: Ints,
    recapture_start: Ints,
    probability: Floats,
    removal: Floats,
    seed: int,
    first_replicate: int,
    cells_out: Floats,
    fish_out: Floats,
    repeats_out: Floats,
) -> None: ...
