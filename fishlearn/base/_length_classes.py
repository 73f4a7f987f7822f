"""Sort lengths into classes, forgiving rounding noise."""

from typing import Any

import numpy as np

from fishlearn._core._types import Floats, Ints
from fishlearn.base._validation import check_edges, is_number

MAX_BINS = 2000


def rounding_noise(lengths: Floats) -> float:
    """Lengths this close are the same: a few steps of single precision."""
    return 5e-7 * float(np.max(np.abs(lengths), initial=0))


def distinct_lengths(lengths: Floats) -> tuple[Floats, Ints]:
    """The different lengths in order, and which of them each fish has."""
    values, which = np.unique(lengths, return_inverse=True)
    noise = rounding_noise(values)
    starts = np.diff(values, prepend=-np.inf) > noise
    if starts.all():
        return values, which
    # Among very many unrounded lengths, a run of small gaps can span a real difference.
    into_run = values - values[starts][np.cumsum(starts) - 1]
    starts[1:] |= np.diff(into_run // (4 * noise)) > 0
    ends = np.append(starts[1:], True)
    return (values[starts] + values[ends]) / 2, (np.cumsum(starts) - 1)[which]


def classify(lengths: Floats, edges: Floats) -> Ints:
    """The bin of each length, or -1 outside the edges.

    A fish on an edge belongs to the bin above, except that the longest fish may lie on
    the last edge.
    """
    noise = rounding_noise(lengths)
    bins = np.searchsorted(edges, lengths + noise, side="right") - 1
    if lengths.max(initial=-np.inf) <= edges[-1] + noise:
        return np.minimum(bins, len(edges) - 2)
    return np.where(bins < len(edges) - 1, bins, -1)


def class_totals(classes: Ints, values: Floats, n_classes: int) -> Floats:
    return np.bincount(classes + 1, values, n_classes + 1)[1:].astype(np.float64)


def bin_edges(lengths: Floats, width: Any, edges: Any) -> Floats:
    """The edges given, or multiples of a width that take in every fish."""
    if edges is not None:
        if width is not None:
            raise ValueError("Give width or edges, not both.")
        edges = check_edges(edges)
        _check_bin_count(len(edges) - 1, "Give fewer edges.")
        return edges
    if width is None:
        width = _round_width(lengths)
    if not (is_number(width) and 0 < width < np.inf):
        raise ValueError(f"width must be a positive number; got {width!r}.")
    # A stratum of only the shortest fish would forgive less noise.
    ends = np.array([lengths.min(), lengths.max()])
    ends += [rounding_noise(ends[:1]), rounding_noise(ends)]
    first, last = np.floor(ends / width)
    _check_bin_count(last - first + 1, f"Give a width above {width:g}.")
    # Three widths of 0.1 should read 0.3.
    return np.array([float(f"{k * width:.14g}") for k in np.arange(first, last + 2)])


def _check_bin_count(n_bins: float, remedy: str) -> None:
    if not n_bins <= MAX_BINS:
        raise ValueError(
            f"That makes {n_bins:,.0f} length bins, and the limit is {MAX_BINS:,}. "
            + remedy
        )


def _round_width(lengths: Floats) -> float:
    """1, 2 or 5 times a power of ten: some 12 to 30 bins, if the ruler allows."""
    gaps = np.diff(distinct_lengths(lengths)[0])
    if len(gaps) == 0:
        least = abs(lengths[0]) / 30 or 1.0
    else:
        least = max(gaps.sum() / 30, gaps.min()) * (1 - 1e-4)
    power = 10 ** np.floor(np.log10(least))
    return float(next(k * power for k in (1, 2, 5, 10) if k * power >= least))
