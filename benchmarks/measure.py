"""Time and peak memory of one call, in a process of its own. It needs Linux."""

import multiprocessing
import re
import subprocess
import sys
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

# A child's peak as the kernel reports it to the parent would include the parent's own.
COMMAND = (
    "import atexit, sys; from otprofile._cli import main; "
    "atexit.register(lambda: print(open('/proc/self/status').read())); sys.exit(main())"
)


class Measured(NamedTuple):
    seconds: float
    mebibytes: float  # peak resident memory, above that before the call
    result: Any
    was_stopped: bool = False

    def time(self) -> str:
        return "> " * self.was_stopped + significant(self.seconds)

    def memory(self) -> str:
        return "≥ " * self.was_stopped + f"{self.mebibytes:,.0f}"


def measure(call: Callable[[], Any], limit: float | None = None, most: int = 200) -> Measured:
    """The best of up to `most` runs, repeated until they have taken a second."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_run, args=(call, sender, most))
    child.start()
    sender.close()
    try:
        before = receiver.recv()
        if receiver.poll(limit):
            return receiver.recv()
        return Measured(limit, _status("VmHWM", child.pid) - before, None, was_stopped=True)
    finally:
        child.kill()
        child.join()


def best_time(call: Callable[[], Any], most: int = 200) -> Measured:
    """In this process, for half a second. After a fork, a call would pay for copying its pages."""
    times = []
    while len(times) < most and sum(times) < 0.5:
        start = time.perf_counter()
        result = call()
        times.append(time.perf_counter() - start)
    return Measured(min(times), 0, result)


def _run(call: Callable[[], Any], sender: Connection, most: int) -> None:
    # This resets the peak that the kernel keeps.
    Path("/proc/self/clear_refs").write_text("5")
    before, times, peaks = _status("VmRSS"), [], []
    sender.send(before)
    while len(times) < most and sum(times) < 1:
        start = time.perf_counter()
        result = call()
        times.append(time.perf_counter() - start)
        peaks = peaks or [_status("VmHWM")]
    sender.send(Measured(min(times), peaks[0] - before, result))


def _status(field: str, process: int | str = "self") -> float:
    return _mebibytes(field, Path(f"/proc/{process}/status").read_text())


def _mebibytes(field: str, status: str) -> float:
    return int(re.findall(rf"{field}:\s*(\d+)", status)[0]) / 1024


def peak_of(status: str) -> float:
    return _mebibytes("VmHWM", status) / 1024


def command(*arguments: object, error: str = "") -> tuple[float, float]:
    """Its seconds, and its peak in GiB. It must succeed, or else end with the given `error`."""
    start = time.perf_counter()
    given = [sys.executable, "-c", COMMAND, *map(str, arguments)]
    done = subprocess.run(given, capture_output=True, text=True)
    if bool(done.returncode) != bool(error) or error not in done.stderr:
        sys.exit(f"expected {error or 'success'!r}, but got {done.returncode}: {done.stderr}")
    return time.perf_counter() - start, peak_of(done.stdout)


def significant(value: float) -> str:
    return f"{value:,.0f}" if value >= 99.5 else f"{value:#.{3 if value >= 1 else 2}g}"


def row(*cells: object) -> None:
    """Prints a line of a Markdown table."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*names: str) -> None:
    print()
    row(*names)
    print("|---" * len(names) + "|")


def pass_seconds(x: np.ndarray, y: np.ndarray, metric: str) -> float:
    """The time of SciPy's `cdist` over all pairs, from that of a few rows."""
    # Strided points, or pages that are not yet in use, would slow cdist and so flatter us.
    x, y, band = np.ascontiguousarray(x), np.ascontiguousarray(y), np.ones((100, len(y)))
    rows = best_time(lambda: cdist(x[: len(band)], y, metric, out=band))
    return rows.seconds / len(band) * len(x)
