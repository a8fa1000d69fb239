"""Runs independent tasks here, or on any `concurrent.futures.Executor`."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor, as_completed
from functools import partial
from typing import Any, TypeVar

from alpaca.market.arguments import check_type
from alpaca.market.inputs import Progress

Key = TypeVar("Key")
Result = TypeVar("Result")


def completed(
    function: Callable[..., Result], arguments: Mapping[Key, tuple[Any, ...]], executor: Executor | None
) -> Iterator[tuple[Key, Result]]:
    """Each task's key and result, as they come. Tasks write nothing, so running one twice does no harm."""
    if executor is None:
        for key, task in arguments.items():
            yield key, function(*task)
        return
    check_type("executor", executor, Executor)
    # Dask would look into bare arguments for tasks of its own.
    pending = {executor.submit(partial(function, *task)): key for key, task in arguments.items()}
    try:
        for future in as_completed(list(pending)):
            yield pending.pop(future), future.result()
    finally:
        for future in pending:
            future.cancel()


class Steps:
    """Counts finished steps for a caller's progress callback."""

    def __init__(self, total: int, progress: Progress | None) -> None:
        self._done, self._total, self._progress = 0, total, progress
        self.advance(0)

    def advance(self, steps: int = 1) -> None:
        self._done += steps
        if self._progress:
            self._progress(self._done, self._total)
