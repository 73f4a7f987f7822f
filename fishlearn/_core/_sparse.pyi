from fishlearn._core._types import Floats, Ints

def column_moments(column: Ints, value: Floats, moments_out: Floats) -> None: ...
def multiply_columns(
    row_start: Ints, column: Ints, value: Floats, chosen: Ints, factor: Floats
) -> None: ...
def add_rows(
    row_start: Ints,
    column: Ints,
    value: Floats,
    row: Ints,
    weight: Floats,
    group: Ints,
    sums_out: Floats,
) -> None: ...
