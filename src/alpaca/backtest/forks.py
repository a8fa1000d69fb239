"""Shares work with copies of this process, on Linux. Unlike threads, they do not take turns at the GIL.

Only the command line does so: a library must not fork its host.
"""

from __future__ import annotations

import os
import pickle
import signal
import socket
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, NoReturn, TypeVar

Result = TypeVar("Result")

_INDEX_BYTES = 2
_MOST_CALLS = 2048  # Their indices fit into the smallest pipe.
_THREADED_LIBRARIES = ("lightgbm", "highspy")  # A copy could wait for their threads, which it lacks.
_SET_PARENT_DEATH_SIGNAL = 1
_STANDARD_ERROR = 2


class Forks(ThreadPoolExecutor):
    """Its threads take the work that cannot be forked."""

    def __init__(self, jobs: int) -> None:
        super().__init__(jobs)
        self.jobs = jobs

    def can_take(self, calls: int) -> bool:
        is_safe = hasattr(os, "memfd_create") and sys.modules.keys().isdisjoint(_THREADED_LIBRARIES)
        return sys.platform == "linux" and is_safe and calls <= _MOST_CALLS

    def outcomes(
        self, calls: Sequence[Callable[[], Result]], meanwhile: Callable[[], None]
    ) -> Iterator[tuple[int, Result]]:
        """Each call's position and result, as they come. After `meanwhile`, this process takes its share.

        It also repeats any call that a copy has failed at or died of, so an error is raised here.
        """
        left, copies = set(range(len(calls))), []
        queue = _queue_of(len(calls))
        inbox, outbox = socket.socketpair(type=socket.SOCK_SEQPACKET)
        try:
            with outbox, suppress(OSError):  # Without memory or a right to fork, there are fewer copies.
                for _ in range(min(self.jobs, len(calls)) - 1):
                    copies.append(_copy(calls, queue, outbox))
            meanwhile()
            for index, result in _own_and_received(calls, queue, inbox):
                left.remove(index)
                yield index, result
                if not left:
                    break
        finally:
            for copy in copies:
                _end(copy)
            inbox.close()
            os.close(queue)
        yield from ((index, calls[index]()) for index in sorted(left))


def _end(copy: int) -> None:
    """Giving back its memory takes a while, which a thread waits for."""

    def reap() -> None:
        with suppress(ChildProcessError):  # Whoever started the command has the system do that.
            os.waitpid(copy, 0)

    with suppress(OSError, RuntimeError):
        os.kill(copy, signal.SIGKILL)
        threading.Thread(target=reap).start()


def _queue_of(count: int) -> int:
    """A pipe from which each index can be taken once."""
    queue, end = os.pipe()
    os.write(end, b"".join(index.to_bytes(_INDEX_BYTES) for index in range(count)))
    os.close(end)
    return queue


def _taken(queue: int) -> Iterator[int]:
    while index := os.read(queue, _INDEX_BYTES):
        yield int.from_bytes(index)


def _own_and_received(
    calls: Sequence[Callable[[], Result]], queue: int, inbox: socket.socket
) -> Iterator[tuple[int, Result]]:
    inbox.setblocking(False)
    for index in _taken(queue):
        yield index, calls[index]()
        yield from _received(inbox)
    inbox.setblocking(True)
    yield from _received(inbox)


def _received(inbox: socket.socket) -> Iterator[tuple[int, Any]]:
    """Until nothing waits in an inbox that does not block, or else until the last copy has ended."""
    while True:
        try:
            index, files, _, _ = socket.recv_fds(inbox, _INDEX_BYTES, 1)
        except BlockingIOError:
            return
        if not index:
            return
        for descriptor in files:
            with os.fdopen(descriptor, "rb") as file:
                yield int.from_bytes(index), pickle.load(file)


def _copy(calls: Sequence[Callable[[], object]], queue: int, outbox: socket.socket) -> int:
    parent = os.getpid()
    with warnings.catch_warnings():
        # Python warns of any other thread. Arrow's are made for forks, and a copy draws no progress bar.
        warnings.simplefilter("ignore", DeprecationWarning)
        copy = os.fork()
    return copy or _serve(calls, queue, outbox, parent)


def _serve(calls: Sequence[Callable[[], object]], queue: int, outbox: socket.socket, parent: int) -> NoReturn:
    """A result goes as a file in memory, so that the copy need not wait for it to be read."""
    try:
        import ctypes

        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, ctypes.c_ulong(signal.SIGKILL))
        # The progress bar's thread may have held the lock of the parent's stream.
        sys.stderr = os.fdopen(_STANDARD_ERROR, "w", 1, "utf-8", "backslashreplace", closefd=False)
        for index in _taken(queue) if os.getppid() == parent else ():
            with os.fdopen(os.memfd_create("alpaca"), "wb") as file:
                pickle.dump(calls[index](), file, pickle.HIGHEST_PROTOCOL)
                file.seek(0)
                socket.send_fds(outbox, [index.to_bytes(_INDEX_BYTES)], [file.fileno()])
    finally:
        os._exit(0)  # Whatever happened, none of the parent's tidying up is the copy's to do.
