"""The array types that the kernels exchange."""

from typing import Any

from numpy.typing import NDArray

# NumPy's own annotations mistake the type of many results, so these say it to readers.
Floats = NDArray[Any]
Ints = NDArray[Any]
Flags = NDArray[Any]
