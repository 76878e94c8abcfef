"""Work on threads for a stream of items, of which only a few are in memory at a time."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from threading import Event
from typing import TypeVar

from .control import Control

Item = TypeVar("Item")
Found = TypeVar("Found")


def in_turn(
    work: Callable[[Item, Control], Found], items: Iterable[Item], threads: int
) -> Generator[Found, None, None]:
    """The results in order. After an error, or when it is closed, the controls stop the work."""
    is_over = Event()

    def check(_: float) -> None:
        if is_over.is_set():
            raise CancelledError

    waiting: deque[Future[Found]] = deque()
    pool = ThreadPoolExecutor(threads)
    try:
        for item in items:
            waiting.append(pool.submit(work, item, Control(1, check)))
            if len(waiting) > threads:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        is_over.set()
        pool.shutdown(cancel_futures=True)
