"""What the library raises and warns of."""

import difflib
import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """Input that cannot be used. The message says where, what, and what to do."""


class ClearingError(RuntimeError):
    """A solver failed, or its result broke a constraint. No input should cause this."""


class AlpacaWarning(UserWarning):
    """The result stands, with a caveat that its user should know."""


def warn(message: str) -> None:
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
