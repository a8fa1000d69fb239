"""Which implementation of the counting kernels runs. All give the same counts."""

import os
import warnings
from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

_VARIABLE = "ALPACA_KERNEL"
_NO_EXTENSION = "The compiled kernels of alpaca are missing"
_REINSTALL = "reinstall alpaca-afrr with a C compiler"


class KernelError(RuntimeError):
    """No kernel can run as things are set up. The message says what to change."""


def available_paths() -> tuple[str, ...]:
    """What this processor and this installation can run, fastest first."""
    try:
        twins = ("numba",) if find_spec("numba") else ()
    except ImportError:  # From a host's import hook.
        twins = ()
    return _compiled_paths() + twins


def path_in_use() -> str:
    """`avx512`, `avx2`, `portable` or `numba`; `none` if nothing can run."""
    forced = _forced_path()
    compiled = _compiled_paths()
    if compiled and forced in ("", *compiled):
        return forced or compiled[0]
    available = available_paths()
    if forced and forced not in available:
        choices = f"Unset it, or choose from: {', '.join(available)}." if available else "Unset it."
        raise KernelError(f'{_VARIABLE} is "{forced}", which is not a kernel path that runs here. {choices}')
    return "numba" if available else "none"


def kernel(name: str) -> Callable[..., None]:
    """`exceedances` or `outcomes` on the path in use. _counting.pyi lists their arguments after `path`."""
    path = path_in_use()
    if path == "none":
        raise KernelError(f'{_NO_EXTENSION}. Run pip install "alpaca-afrr[numba]", or {_REINSTALL}.')
    if path != "numba":
        return partial(getattr(_extension(), name), path)
    if not _forced_path():
        message = f"{_NO_EXTENSION}, so the slower numba twins count instead. For full speed, {_REINSTALL}."
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    try:
        twin: Callable[..., None] = getattr(import_module("alpaca._kernels.counting_numba"), name)
    except ImportError as error:
        raise KernelError(f'numba cannot be loaded: {error}. Reinstall "alpaca-afrr[numba]".') from error
    return twin


def _forced_path() -> str:
    return os.environ.get(_VARIABLE, "").strip().lower()


def _compiled_paths() -> tuple[str, ...]:
    extension = _extension()
    return tuple(reversed(extension.PATHS)) if extension else ()


@cache
def _extension() -> ModuleType | None:
    try:
        return import_module("alpaca._kernels._counting")
    except ImportError:
        return None
