"""Runs the passes on this machine, with a few batches in memory at a time."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from threading import Event
from typing import Any, Protocol

from ..._base.control import Control
from .passes import Found, Held

# This many results are merged at a time. Chosen for speed.
FAN_IN = 8


class Part(Protocol):
    def batches(self) -> Iterator[Callable[[], Any]]:
        """Each is a function that does the rest of the reading."""


def merged(results: Iterable[Found], merge: Callable[[Sequence[Found]], Found]) -> Found | None:
    waiting: list[Found] = []
    for result in results:
        waiting.append(result)
        if len(waiting) > FAN_IN:
            waiting = [merge(waiting)]
    return merge(waiting) if len(waiting) > 1 else next(iter(waiting), None)


class OnThreads:
    def __init__(self, parts: Sequence[Part], threads: int, batches: int) -> None:
        """The number of `batches` is a guess, for the progress of the first pass."""
        self._parts, self._threads, self._batches = parts, threads, batches

    def each(
        self, work: Callable[..., Found], shared: Sequence[Held], control: Control
    ) -> Iterator[tuple[int, Found]]:
        """Per batch in turn, the number of its part and its result."""
        is_over, done = Event(), 0

        def check(_: float) -> None:
            if is_over.is_set():
                raise CancelledError

        def task(load: Callable[[], Any]) -> Found:
            return work(load(), *shared, Control(1, check))

        loads = ((at, load) for at, part in enumerate(self._parts) for load in part.batches())
        waiting: deque[tuple[int, Future[Found]]] = deque()
        pool = ThreadPoolExecutor(self._threads)
        try:
            while True:
                while len(waiting) <= self._threads and (found := next(loads, None)):
                    waiting.append((found[0], pool.submit(task, found[1])))
                if not waiting:
                    break
                at, future = waiting.popleft()
                yield at, future.result()
                done += 1
                control.tell(done / max(self._batches, done + len(waiting)))
        finally:
            is_over.set()
            pool.shutdown(cancel_futures=True)
        self._batches = done

    def fold(
        self,
        work: Callable[..., Found],
        merge: Callable[[Sequence[Found]], Found],
        shared: Sequence[Held],
        control: Control,
    ) -> Held:
        return merged((it for _, it in self.each(work, shared, control)), merge)

    def call(self, function: Callable[..., Any], shared: Sequence[Held], control: Control) -> Held:
        return function(*shared, control)

    def get(self, held: Held) -> Any:
        return held
