"""Run bootstrap replicates in chunks, on threads, with a progress bar."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any

import numpy as np

from fishlearn._core._types import Floats
from fishlearn.base._parallel import count_workers, progress_bar
from fishlearn.base._validation import check_flag, check_whole

MAX_RESAMPLES = 10_000_000
# Whole vectors of replicates, of a size that stays in cache and ends in milliseconds.
_LANES, _MOST_IN_CHUNK, _CELLS_IN_CHUNK = 16, 128, 32_768


@dataclass(frozen=True)
class Run:
    """Which replicates to make. Each depends on the seed and its own number alone."""

    n_resamples: int
    seed: int
    n_threads: int
    progress: bool

    @classmethod
    def checked(
        cls, n_resamples: Any, random_state: Any, n_jobs: Any, progress: Any
    ) -> "Run":
        return cls(
            check_whole(n_resamples, "n_resamples", 1, MAX_RESAMPLES),
            draw_seed(random_state),
            count_workers(n_jobs),
            check_flag(progress, "progress"),
        )

    def collect(
        self, make: Callable[[int, int], Floats], cells: int, most: int = _MOST_IN_CHUNK
    ) -> Floats:
        """Stack make(first, count) over all the replicates, of `cells` values each."""
        size = min(most, max(1, _CELLS_IN_CHUNK // cells))
        size -= size % _LANES if size > _LANES else 0
        starts = range(0, self.n_resamples, size)
        waiting, lock, stop = iter(starts), threading.Lock(), threading.Event()
        results: list[Floats] = []

        def work(advance: Callable[[int], None]) -> None:
            while not stop.is_set():
                with lock:
                    first = next(waiting, None)
                if first is None:
                    return
                chunk = make(first, min(size, self.n_resamples - first))
                with lock:
                    if not results:
                        results.append(np.empty((self.n_resamples, *chunk.shape[1:])))
                results[0][first : first + len(chunk)] = chunk
                advance(len(chunk))

        n_helpers = min(self.n_threads, len(starts)) - 1
        with (
            progress_bar("Resampling", self.n_resamples, self.progress) as advance,
            ThreadPoolExecutor(max(n_helpers, 1)) as pool,
        ):
            try:
                helpers = [pool.submit(work, advance) for _ in range(n_helpers)]
                # The calling thread works too, and so sees Ctrl-C between chunks.
                work(advance)
                wait(helpers)
            finally:
                stop.set()
        for helper in helpers:
            helper.result()
        return results[0]


def draw_seed(random_state: Any) -> int:
    if not isinstance(random_state, np.random.RandomState):
        try:
            random_state = np.random.default_rng(random_state)
        except (TypeError, ValueError):
            raise ValueError(
                "random_state must be None, a whole number from 0 up, or a NumPy "
                f"generator; got {random_state!r}."
            ) from None
    return int.from_bytes(random_state.bytes(8), "little")
