"""Article 3(4): work that is not done in time has no result."""

from __future__ import annotations

import contextvars
import threading
import time
from collections.abc import Callable, Iterable
from functools import cache
from typing import TypeVar

Result = TypeVar("Result")

TOO_LATE = "it was not done by the deadline"

_THREAD_NAME = "alpaca work under a deadline"


class Deadline:
    """`missed` gathers the names of the work that was asked for and not done.

    A replay passes those of its run, with no time limit, and so sees the same work fail.
    """

    def __init__(self, seconds: float | None = None, missed: Iterable[str] = ()) -> None:
        self._end = None if seconds is None else time.monotonic() + seconds
        self.missed = set(missed)
        self.unfinished = set(missed)  # Also work that nobody waited for. It may hold a lock on its data.

    @property
    def can_be_missed(self) -> bool:
        return self._end is not None or bool(self.missed)

    def start(self, name: str, work: Callable[[], Result]) -> Callable[[], Result | None]:
        """A way to get the result, None if it is late. Without a time limit, work waits to be asked for."""
        if name in self.missed:
            return lambda: None
        end = self._end
        if end is None:
            return cache(work)
        from concurrent.futures import Future, wait

        future: Future[Result] = Future()

        def run() -> None:
            try:
                done = work()
            except BaseException as error:
                future.set_exception(error)
                return
            if time.monotonic() <= end:
                self.unfinished.discard(name)
                future.set_result(done)

        @cache
        def result() -> Result | None:
            if wait([future], max(end - time.monotonic(), 0)).done:
                return future.result()
            self.missed.add(name)
            return None

        self.unfinished.add(name)
        if time.monotonic() < end:
            # A thread cannot be stopped. As a daemon, it at least does not keep the process alive.
            context = contextvars.copy_context()
            threading.Thread(target=context.run, args=[run], name=_THREAD_NAME, daemon=True).start()
        return result


def is_work_left_running() -> bool:
    return any(thread.name == _THREAD_NAME for thread in threading.enumerate())
