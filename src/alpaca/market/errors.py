"""What the library raises and warns of."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_met: ContextVar[list[str] | None] = ContextVar("faults_met", default=None)


class InputError(ValueError):
    """Input that cannot be used. The message says where, what, and what to do."""

    def __init__(self, *args: object) -> None:
        super().__init__(*args)
        if (met := _met.get()) is not None:
            met.append(str(args))


class ClearingError(RuntimeError):
    """A solver failed, or its result broke a constraint. No input should cause this."""


class AlpacaWarning(UserWarning):
    """The result stands, with a caveat that its user should know."""


_collected: ContextVar[list[str] | None] = ContextVar("collected_warnings", default=None)
_silent = ContextVar("silent_warnings", default=False)


@contextmanager
def collected_warnings(silent: bool = False) -> Iterator[list[str]]:
    """What `warn` says within, each once, whatever the host's filters. Nested uses share one list.

    A `silent` use has a list of its own, and its caller passes the warnings on in some other way.
    """
    outer = _collected.get()
    messages = [] if outer is None or silent else outer
    tokens = _collected.set(messages), _silent.set(silent or _silent.get())
    try:
        yield messages
    finally:
        _collected.reset(tokens[0])
        _silent.reset(tokens[1])


@contextmanager
def faults_met() -> Iterator[list[str]]:
    """Each `InputError` within, even one that only made a result fall back."""
    met: list[str] = []
    token = _met.set(met)
    try:
        yield met
    finally:
        _met.reset(token)


def warn(message: str) -> None:
    collected = _collected.get()
    if collected is not None and message not in collected:
        collected.append(message)
    if not _silent.get():
        warnings.warn(message, AlpacaWarning, stacklevel=3)


def place(source: object, row: int | None = None, column: str | None = None) -> str:
    """`czc.csv, row 1,204, column "AT>CZ"`. Rows count as an editor or spreadsheet shows them."""
    parts = [str(source)]
    if row is not None:
        parts.append(f"row {row:,}")
    if column is not None:
        parts.append(f'column "{column}"')
    return ", ".join(parts)


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or lists them all."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    if nearest:
        return f'Did you mean "{by_lower_case[nearest[0]]}"?'
    return f"Choose from: {', '.join(by_lower_case.values())}."
