"""Independent solves through joblib: on threads by default, or on whatever backend is active."""

import sys
import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

from .control import Control, thread_count

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")


# joblib's Dask backend scatters any large argument that it can refer to weakly, and scattered
# data dies with its worker. With slots, a call travels inside its task, which Dask can resend.
@dataclass(slots=True)
class _Call:
    function: Callable[[Any, Any, Control], Any]
    item: Any
    control: Control | None


def _make(call: _Call, shared: Any) -> Any:
    # With one worker left, joblib makes the calls itself, and Dask does not unpack its future.
    if hasattr(shared, "result"):
        shared = shared.result()
    return call.function(shared, call.item, call.control or Control(1))


class _AbandonedError(Exception):
    """Ends the calls that are still running on threads when their caller leaves."""


class _Shift:
    """The calls that run on this process's threads: their progress, and their end."""

    def __init__(self, count: int, control: Control) -> None:
        self._control, self._shares = control, [0.0] * count
        self._done, self._running, self._is_over = 0.0, 0, False
        self._changed = threading.Condition()

    def advance(self, at: int, share: float) -> None:
        with self._changed:
            if self._is_over:
                raise _AbandonedError
            self._done += max(share - self._shares[at], 0)
            self._shares[at] = max(share, self._shares[at])
            self._control.tell(self._done / len(self._shares))

    def make(self, call: _Call, shared: Any) -> Any:
        with self._changed:
            if self._is_over:
                raise _AbandonedError
            self._running += 1
        try:
            return _make(call, shared)
        finally:
            with self._changed:
                self._running -= 1
                self._changed.notify_all()

    def end(self) -> None:
        """Returns once no call is running."""
        with self._changed:
            self._is_over = True
            self._changed.wait_for(lambda: not self._running)


def batch_control(n_jobs: int | None, control: Control) -> Control:
    """For a batch that the core shares out by itself. It obeys `joblib.parallel_config` too."""
    if n_jobs is None and (joblib := sys.modules.get("joblib.parallel")):
        n_jobs = joblib.get_active_backend()[1]
    return control if n_jobs is None else control._replace(threads=thread_count(n_jobs, "n_jobs"))


def parallel_map(
    function: Callable[[Shared, Item, Control], Result],
    shared: Shared,
    items: Iterable[Item],
    count: int,
    *,
    n_jobs: int | None,
    control: Control,
    most_threads: int | None = None,
) -> list[Result]:
    """Results in the order of `items`, of which there are `count`. A worker gets `shared` once."""
    from joblib import Parallel, delayed
    from joblib.parallel import get_active_backend

    # Asked with a preference, joblib reports one job where the user has set none.
    backend, configured = get_active_backend(prefer="threads")[0], get_active_backend()[1]
    is_local = getattr(backend, "supports_sharedmem", False)
    jobs = configured if n_jobs is None else thread_count(n_jobs, "n_jobs")
    if n_jobs is not None and n_jobs < 0 and not is_local:
        # A cluster counts its own cores.
        jobs = n_jobs
    if jobs is None:
        jobs = min(control.threads, most_threads or count) if is_local else -1
    if not count:
        return []
    payload: Any = shared
    if hasattr(getattr(backend, "client", None), "submit"):
        # Unlike scattered data, the result of a task is made again if its worker is lost.
        payload = backend.client.submit(_make, _Call(_item, shared, None), None, pure=False)

    shift = _Shift(count, control)

    def control_of(at: int) -> Control | None:
        if not is_local:
            return None
        threads = max(1, control.threads // min(backend.effective_n_jobs(jobs), count))
        return Control(threads, lambda share: shift.advance(at, share))

    calls = (_Call(function, item, control_of(at)) for at, item in enumerate(items))
    streams = "generator" if backend.supports_return_generator else "list"
    pool = Parallel(min(jobs, count) if is_local else jobs, prefer="threads", return_as=streams)
    results, make = [], delayed(shift.make if is_local else _make)
    try:
        for at, result in enumerate(pool(make(call, payload) for call in calls)):
            results.append(result)
            shift.advance(at, 1)
    finally:
        shift.end()
    return results


def _item(_: None, item: Item, control: Control) -> Item:
    return item
