"""Settings of the command's own process. The library touches none of them: it runs in other people's."""

import ctypes
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

# glibc's M_TRIM_THRESHOLD and M_MMAP_THRESHOLD, in bytes.
_MALLOC_OPTIONS = {-1: 2**27, -3: 2**25}
_ALLOCATIONS_BETWEEN_COLLECTIONS = 100_000

_is_own = ContextVar("is_own_process", default=False)


def is_own_process() -> bool:
    """Not where another program calls the commands as functions."""
    return _is_own.get()


@contextmanager
def own_process() -> Iterator[None]:
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # A scheduler closed it. The files and the exit code still count.
            setattr(sys, name, Path(os.devnull).open("w"))  # noqa: SIM115
    # Tables are UTF-8 in a pipe whatever the locale, and a message never fails on a file's name.
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(encoding="utf-8", errors="backslashreplace")  # type: ignore[union-attr]
    # The matrices here are small, and more BLAS threads would only spin while NumPy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Each month needs the same arrays again, so freed memory is kept rather than fetched anew.
    with suppress(AttributeError, OSError, TypeError):
        for option, size in _MALLOC_OPTIONS.items():
            ctypes.CDLL(None).mallopt(option, size)
    # Imports make many objects and no garbage, and neither is worth searching for at the exit.
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    token = _is_own.set(True)
    try:
        yield
    except SystemExit as end:
        _leave_hanging_work(end.code if isinstance(end.code, int) else 1)
        raise
    finally:
        _is_own.reset(token)
        gc.freeze()


def _leave_hanging_work(code: int) -> None:
    """A late tool may be inside a library that an orderly exit would tear down or wait for."""
    deadline = sys.modules.get("alpaca.forecast.deadline")
    if deadline and deadline.is_work_left_running():
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError):
                stream.flush()
        os._exit(code)
