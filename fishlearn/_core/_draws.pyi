from fishlearn._core._types import Floats

def draw_surveys(
    fish: Floats, chances: Floats, seed: int, first_replicate: int, counts_out: Floats
) -> None: ...
