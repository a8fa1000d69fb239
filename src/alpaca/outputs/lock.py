"""One writer at a time. The system frees the lock of a process that dies."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path

from alpaca.outputs.sharing import patiently

LOCK = "lock"

_MOST_TRIES = 10_000
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)


@contextmanager
def locked(work: Path, required: bool = True) -> Iterator[None]:
    """Makes the folder `work`, and removes it again if it stays empty, and likewise the folders above.

    Unless the lock is `required`, a drive that has no locks is used without one.
    """
    made = [folder for folder in (work, *work.parents) if folder == work or not folder.exists()]
    try:
        with _lock(work / LOCK, required):
            yield
    finally:
        for folder in made:
            with suppress(OSError):
                folder.rmdir()


@contextmanager
def _windows_lock(path: Path, _required: bool) -> Iterator[None]:
    from filelock import FileLock

    def acquire() -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        stack.enter_context(FileLock(path))

    with ExitStack() as stack:
        stack.callback(_remove, path)  # Windows refuses while a waiter has it open, who then removes it.
        for _ in range(_MOST_TRIES):
            try:
                patiently(acquire)
            except (FileNotFoundError, FileExistsError):  # The last holder has just removed the folder.
                continue
            yield
            return
    raise OSError(f"{path} cannot be made")


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


if sys.platform == "win32":
    _lock = _windows_lock
else:
    import fcntl

    @contextmanager
    def _lock(path: Path, required: bool) -> Iterator[None]:
        """The holder removes the file, so that a refused import leaves nothing. Its waiters start again."""
        for _ in range(_MOST_TRIES):
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                stream = path.open("ab")
            except (FileNotFoundError, FileExistsError):
                continue
            with stream:
                flock = partial(_flock, stream.fileno(), required)
                flock(fcntl.LOCK_EX)
                if not _is_at(stream.fileno(), path):
                    continue
                try:
                    yield
                finally:
                    _remove(path)
                    flock(fcntl.LOCK_UN)  # Closing is not enough if the process has forked.
                return
        raise OSError(f"{path} cannot be made")

    def _flock(descriptor: int, required: bool, operation: int) -> None:
        try:
            fcntl.flock(descriptor, operation)
        except OSError as error:
            if required or error.errno not in _NO_LOCKS:
                raise

    def _is_at(descriptor: int, path: Path) -> bool:
        try:
            return os.path.samestat(os.fstat(descriptor), path.stat())
        except FileNotFoundError:
            return False
