"""Threads and progress bars."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

from .errors import count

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
    """As in joblib: −1 is every core, −2 all but one, and so on."""
    if requested is not None:
        if not (wanted := count(requested, name, -(2**31))):
            raise ValueError(f"{name} is 0; it must be at least 1, or −1 for all cores")
        return min(wanted, 1024) if wanted > 0 else max(1, _cores() + 1 + wanted)
    # joblib and Dask set this in their worker processes.
    limit = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return max(1, min(_cores(), int(limit) if limit.isdecimal() else 1024))


def _cores() -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else 0
    return _counted_cores(allowed, os.environ.get("LOKY_MAX_CPU_COUNT"))


@cache
def _counted_cores(*circumstances: object) -> int:
    """joblib knows a container's quota, but reads files for it: too slow for small solves."""
    from joblib import cpu_count

    return int(cpu_count())


@contextmanager
def controlled(n_threads: int | None, progress: bool | None) -> Iterator[Control]:
    threads = thread_count(n_threads)
    if progress not in (None, True, False):
        raise TypeError(f"progress is {progress!r}; it must be True, False or None")
    if not _shows_bar(progress):
        yield Control(threads)
        return
    bar = _Bar(0 if progress else _PATIENCE)
    try:
        bar.report(0)
        yield Control(threads, bar.report)
        bar.report(1)
    finally:
        bar.close()


def _shows_bar(progress: bool | None) -> bool:
    if sys.stderr is None or getattr(sys.stderr, "closed", False):
        return False
    if progress is not None:
        return progress
    return "ipykernel" in sys.modules or getattr(sys.stderr, "isatty", bool)()


class _Bar:
    def __init__(self, patience: float) -> None:
        self._due = time.monotonic() + patience
        self._bar: Any = None

    def report(self, share: float) -> None:
        if self._bar is None and share < 1 and time.monotonic() >= self._due:
            from tqdm import tqdm

            # No time left is shown: the last tenth of the mass often takes most of the time.
            layout = "otprofile {percentage:3.0f}%|{bar}| {elapsed}"
            # A class of its own starts no monitor thread, and shares no lock with a forked child.
            own = type("Bar", (tqdm,), {"monitor_interval": 0, "_lock": threading.RLock()})
            self._bar = own(total=1000, leave=False, miniters=0, bar_format=layout)
        if self._bar is not None:
            self._bar.update(max(0, int(1000 * min(share, 1)) - self._bar.n))

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
