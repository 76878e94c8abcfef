"""Runs the passes as Dask tasks. What they find stays on the workers.

Every task is a pure function of its inputs, and nothing is scattered. So whatever is lost with a
worker is made again, with the same bits.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from ..._base.control import Control, thread_count
from ..._base.extras import optional
from .passes import Found, Held
from .threads import FAN_IN, merged

# Seconds to wait for a scheduler, and for its first worker.
_CONNECTING = 10
_STARTING = 60


class Box:
    """Hides a value from Dask, which would take it apart, and leave its arrays misaligned."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __getstate__(self) -> bytes:
        return bytes(optional("cloudpickle").dumps(self.value))

    def __setstate__(self, state: bytes) -> None:
        self.value = optional("cloudpickle").loads(state)


class OnDask:
    def __init__(self, parts: Sequence[Any], n_threads: int | None = None) -> None:
        """Each part is a `Part`, or a delayed `Box` with one."""
        self._dask, self._n_threads = optional("dask"), n_threads
        self._parts = [*map(self._task, parts)]

    def each_part(
        self, work: Callable[..., Found], shared: Sequence[Held], control: Control
    ) -> Iterator[Found]:
        """`work(part, its number, *shared)` in turn. The workers run only a little ahead."""
        client, inputs = _client(), [*map(self._task, shared)]
        ahead = FAN_IN + 2 * (sum(client.nthreads().values()) if client else 0)
        waiting: deque[Any] = deque()
        for at in range(len(self._parts) + ahead):
            if at < len(self._parts):
                task = self._dask.delayed(_apply)(work, self._parts[at], Box(at), *inputs)
                waiting.append(task.persist())
            if at >= ahead:
                yield self.get(waiting.popleft())
                control.tell((at + 1 - ahead) / len(self._parts))

    def fold(
        self,
        work: Callable[..., Found],
        merge: Callable[[Sequence[Found]], Found],
        shared: Sequence[Held],
        control: Control,
    ) -> Held:
        delayed, inputs = self._dask.delayed, [*map(self._task, shared)]
        level = [delayed(_fold)(work, merge, part, *inputs) for part in self._parts]
        # These tell when a part is done, without keeping its result.
        signs = [delayed(bool)(it) for it in level] if control.report else []
        while len(level) > 1:
            groups = (level[at : at + FAN_IN] for at in range(0, len(level), FAN_IN))
            level = [delayed(_merge)(merge, *group) for group in groups]
        total, *signs = self._dask.persist(*level, *signs)
        if signs and _client():
            distributed = optional("distributed")
            for done, sign in enumerate(distributed.as_completed(distributed.futures_of(signs)), 1):
                sign.result()
                control.tell(done / len(signs))
        return total

    def call(self, function: Callable[..., Any], shared: Sequence[Held], control: Control) -> Held:
        task = self._dask.delayed(_call)(function, self._n_threads, *map(self._task, shared))
        return task.persist()

    def get(self, held: Held) -> Any:
        return held.compute().value

    def _task(self, value: Any) -> Any:
        return value if self._dask.is_dask_collection(value) else self._dask.delayed(Box(value))


@contextmanager
def connected(address: str) -> Iterator[None]:
    """Makes that cluster the default one."""
    from importlib.metadata import version

    try:
        client = optional("distributed").Client(address, timeout=_CONNECTING)
    except (OSError, ValueError) as error:
        raise ValueError(f"no Dask scheduler answers at {address} ({error})") from None
    with client:
        try:
            client.wait_for_workers(1, _STARTING)
        except TimeoutError:
            raise ValueError(f"the scheduler at {address} has no worker") from None
        for worker, found in client.run(version, "otprofile", on_error="return").items():
            if not isinstance(found, OSError) and found != (own := version("otprofile")):
                raise ValueError(
                    f"the worker {worker} needs otprofile {own}, as here; it has {found}"
                )
        yield


def _client() -> Any:
    with suppress(ImportError, ValueError):
        return optional("distributed").default_client()
    return None


def _apply(function: Callable[..., Any], *boxes: Box) -> Box:
    return Box(function(*(it.value for it in boxes)))


def _call(function: Callable[..., Any], n_threads: int | None, *boxes: Box) -> Box:
    return _apply(function, *boxes, Box(Control(thread_count(n_threads))))


def _fold(work: Callable[..., Any], merge: Callable[..., Any], part: Box, *boxes: Box) -> Box:
    shared = [it.value for it in boxes]
    return Box(merged((work(load(), *shared, Control(1)) for load in part.value.batches()), merge))


def _merge(merge: Callable[..., Any], *boxes: Box) -> Box:
    return Box(merged((it.value for it in boxes if it.value is not None), merge))
