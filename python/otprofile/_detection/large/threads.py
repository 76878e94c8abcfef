"""Runs the passes on this machine, with a few batches in memory at a time."""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from typing import Any, Protocol

from ..._base.control import Control
from ..._base.in_turn import in_turn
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
    ) -> Generator[tuple[int, Found], None, None]:
        """Per batch in turn, the number of its part and its result."""

        def task(load: tuple[int, Callable[[], Any]], own: Control) -> tuple[int, Found]:
            return load[0], work(load[1](), *shared, own)

        loads = ((at, load) for at, part in enumerate(self._parts) for load in part.batches())
        done = 0
        with closing(in_turn(task, loads, self._threads)) as results:
            for done, result in enumerate(results, 1):
                yield result
                control.tell(done / max(self._batches, done + 1))
        self._batches = done
        control.tell(1)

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
