"""Threads and progress bars."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from ._arrays import count

# Seconds before a bar appears by itself.
_PATIENCE = 1.5


class Control(NamedTuple):
    threads: int
    report: Callable[[float], object] | None = None  # gets the share done, a few times a second

    def tell(self, share: float) -> None:
        if self.report is not None:
            self.report(share)

    def part(self, start: float, end: float) -> "Control":
        """For a step that takes the whole from `start` to `end`."""
        return self._replace(report=lambda share: self.tell(start + share * (end - start)))


def thread_count(requested: int | None, name: str = "n_threads") -> int:
    if requested is not None and requested != -1:
        return min(count(requested, name, 1), 1024)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    # joblib and Dask set this in their worker processes.
    limit = os.environ.get("OMP_NUM_THREADS", "") if requested is None else ""
    return max(1, min(cores or 1, int(limit) if limit.isdecimal() else 1024))


@contextmanager
def controlled(n_threads: int | None, progress: bool | None) -> Iterator[Control]:
    threads = thread_count(n_threads)
    if progress not in (None, True, False):
        raise TypeError(f"progress is {progress!r}; it must be True, False or None")
    if not (_is_watched() if progress is None else progress):
        yield Control(threads)
        return
    bar = _Bar(0 if progress else _PATIENCE)
    try:
        bar.report(0)
        yield Control(threads, bar.report)
        bar.report(1)
    finally:
        bar.close()


def _is_watched() -> bool:
    is_terminal = getattr(sys.stderr, "isatty", lambda: False)
    return "ipykernel" in sys.modules or is_terminal()


class _Bar:
    def __init__(self, patience: float) -> None:
        self._due = time.monotonic() + patience
        self._bar: Any = None

    def report(self, share: float) -> None:
        if self._bar is None and share < 1 and time.monotonic() >= self._due:
            from tqdm import tqdm

            # No time left is shown: the last tenth of the mass often takes most of the time.
            layout = "otprofile {percentage:3.0f}%|{bar}| {elapsed}"
            self._bar = tqdm(total=1000, leave=False, miniters=0, bar_format=layout)
        if self._bar is not None:
            self._bar.update(max(0, int(1000 * min(share, 1)) - self._bar.n))

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
