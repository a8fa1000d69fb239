"""Parsing the next block, or the next files, while the last is converted."""

from __future__ import annotations

import os
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Generic, TypeVar

if TYPE_CHECKING:
    from concurrent.futures import Future, ThreadPoolExecutor

Item = TypeVar("Item")
WaitForCore = Callable[[], bool]  # False if the job is no longer wanted.
Job = tuple[object, Callable[[WaitForCore], Item | None]]  # A key, and the work.


def read_ahead(items: Iterator[Item]) -> Generator[Item, None, None]:
    """The same items, none of them None, each fetched on a second thread while the last is in use."""
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(max_workers=1) as pool:
        coming = pool.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = pool.submit(next, items, None)
            yield item


class Ahead(Generic[Item]):
    """Jobs that run on threads before they are asked for, in order and at most `most` at a time.

    It only saves time. A caller that gets nothing does the job itself, and so meets any error in its turn.
    A job waits for a core before its long part. Jobs that shared the cores would all end at once, and
    leave the caller to use their results while the other cores idle.
    """

    def __init__(self, jobs: Generator[Job[Item], None, None], most: int) -> None:
        self._cores = os.cpu_count() or 1
        self._jobs, self._most = jobs, most if self._cores > 1 else 0
        self._started: list[tuple[object, Future[Item | None]]] = []
        self._pool: ThreadPoolExecutor | None = None
        self._is_open = True

    def take(self, key: object) -> Item | None:
        """The result of the job with this key. Nothing starts before the first call."""
        from concurrent.futures import ThreadPoolExecutor

        with suppress(RuntimeError):  # No thread to be had, as at shutdown.
            for own, job in islice(self._jobs, self._most - len(self._started)):
                self._pool = self._pool or ThreadPoolExecutor(self._most)
                earlier = [future for _, future in self._started[::-1][self._cores - 1 :]]
                self._started.append((own, self._pool.submit(job, partial(self._wait_for, earlier))))
        for position, (own, future) in enumerate(self._started):
            if own == key:
                del self._started[: position + 1]
                return None if future.exception() else future.result()
        return None

    def close(self) -> None:
        self._is_open = False
        if self._pool:
            self._pool.shutdown()
        self._started.clear()
        self._jobs.close()

    def _wait_for(self, earlier: list[Future[Item | None]]) -> bool:
        for future in earlier:
            future.exception()
        return self._is_open
