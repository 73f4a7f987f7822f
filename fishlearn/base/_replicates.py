"""Run bootstrap replicates in chunks, on threads, with a progress bar."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from joblib import cpu_count

from fishlearn._core._types import Floats
from fishlearn.base._validation import check_flag, check_whole

MAX_RESAMPLES = 10_000_000
_MAX_THREADS = 1024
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
            _draw_seed(random_state),
            count_workers(n_jobs),
            check_flag(progress, "progress"),
        )

    def collect(self, make: Callable[[int, int], Floats], cells: int) -> Floats:
        """Stack make(first, count) over all the replicates, of `cells` values each."""
        size = min(_MOST_IN_CHUNK, max(1, _CELLS_IN_CHUNK // cells))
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


def count_workers(n_jobs: Any) -> int:
    """As in scikit-learn: None is one, -1 is all the processors, -2 all but one."""
    if n_jobs is None:
        return 1
    n_jobs = check_whole(n_jobs, "n_jobs", -_MAX_THREADS, _MAX_THREADS)
    if n_jobs == 0:
        raise ValueError("n_jobs cannot be 0. Give 1, or -1 for all the processors.")
    return n_jobs if n_jobs > 0 else max(1, cpu_count() + 1 + n_jobs)


def _draw_seed(random_state: Any) -> int:
    if not isinstance(random_state, np.random.RandomState):
        try:
            random_state = np.random.default_rng(random_state)
        except (TypeError, ValueError):
            raise ValueError(
                "random_state must be None, a whole number from 0 up, or a NumPy "
                f"generator; got {random_state!r}."
            ) from None
    return int.from_bytes(random_state.bytes(8), "little")


@contextmanager
def progress_bar(label: str, total: int, show: bool) -> Iterator[Callable[[int], None]]:
    if not show:
        yield lambda done: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), redirect_stdout=False) as bar:
        task = bar.add_task(label, total=total)
        yield lambda done: bar.advance(task, done)
