"""One import at a time. The system frees the lock of a process that dies."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_MOST_TRIES = 1000


@contextmanager
def locked(work: Path) -> Iterator[None]:
    """Makes the folder `work`, and leaves neither the lock nor any folder of its making that stays empty."""
    made = [folder for folder in (work, *work.parents) if folder == work or not folder.exists()]
    try:
        held = next(filter(None, (_acquired(work / "lock") for _ in range(_MOST_TRIES))), None)
        if held is None:
            raise OSError("No lock can be taken here")
        with held:
            try:
                yield
            finally:
                with suppress(OSError):  # Windows refuses, which does no harm.
                    (work / "lock").unlink()
    finally:
        for folder in made:
            with suppress(OSError):
                folder.rmdir()


def _acquired(path: Path) -> ExitStack | None:
    """None if the last holder removed the file meanwhile: a lock on that one excludes nobody."""
    from filelock import FileLock

    with ExitStack() as stack:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            witness = stack.enter_context(path.open("ab"))
            stack.enter_context(FileLock(path))
            if os.path.samestat(os.fstat(witness.fileno()), path.stat()):
                return stack.pop_all()
        except FileNotFoundError:
            pass
    return None
