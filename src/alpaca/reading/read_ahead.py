"""Parsing the next block, or the next files, while the last is converted."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from itertools import islice
from typing import TYPE_CHECKING, Generic, TypeVar

if TYPE_CHECKING:
    from concurrent.futures import Future, ThreadPoolExecutor

Item = TypeVar("Item")
Job = tuple[object, Callable[[], Item | None]]  # A key, and the work.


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
    """

    def __init__(self, jobs: Generator[Job[Item], None, None], most: int) -> None:
        self._jobs, self._most = jobs, most
        self._started: list[tuple[object, Future[Item | None]]] = []
        self._pool: ThreadPoolExecutor | None = None

    def take(self, key: object) -> Item | None:
        """The result of the job with this key. Nothing starts before the first call."""
        from concurrent.futures import ThreadPoolExecutor

        with suppress(RuntimeError):  # No thread to be had, as at shutdown.
            for own, job in islice(self._jobs, self._most - len(self._started)):
                self._pool = self._pool or ThreadPoolExecutor(self._most)
                self._started.append((own, self._pool.submit(job)))
        for position, (own, future) in enumerate(self._started):
            if own == key:
                del self._started[: position + 1]
                return None if future.exception() else future.result()
        return None

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)
        self._started.clear()
        self._jobs.close()
