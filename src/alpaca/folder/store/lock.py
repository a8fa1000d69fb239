"""One writer at a time. The system frees the lock of a process that dies."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_MOST_TRIES = 10_000


@contextmanager
def locked(work: Path) -> Iterator[None]:
    """Makes the folder `work`, and removes it again if it stays empty, and likewise the folders above."""
    made = [folder for folder in (work, *work.parents) if folder == work or not folder.exists()]
    try:
        with _lock(work / "lock"):
            yield
    finally:
        for folder in made:
            with suppress(OSError):
                folder.rmdir()


if sys.platform == "win32":

    @contextmanager
    def _lock(path: Path) -> Iterator[None]:
        from filelock import FileLock

        path.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(path):
            yield

else:
    import fcntl

    @contextmanager
    def _lock(path: Path) -> Iterator[None]:
        """The holder removes the file, so that a refused import leaves nothing. Its waiters start again."""
        for _ in range(_MOST_TRIES):
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                stream = path.open("ab")
            except (FileNotFoundError, FileExistsError):
                continue
            with stream:
                fcntl.flock(stream, fcntl.LOCK_EX)
                if not _is_at(stream.fileno(), path):
                    continue
                try:
                    yield
                finally:
                    with suppress(OSError):
                        path.unlink()
                    fcntl.flock(stream, fcntl.LOCK_UN)  # Closing is not enough if the process has forked.
                return
        raise OSError(f"{path} cannot be made")

    def _is_at(descriptor: int, path: Path) -> bool:
        try:
            return os.path.samestat(os.fstat(descriptor), path.stat())
        except FileNotFoundError:
            return False
