"""Files that another program holds open, which Windows lets nobody move, and at times nobody read."""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from alpaca.market.errors import InputError

Value = TypeVar("Value")

# A virus scanner, or one of our own readers, lets go within moments. Elsewhere a refusal is final.
PAUSES_S: tuple[float, ...] = (0.01, 0.03, 0.1, 0.3, 0.5, 1.0) if sys.platform == "win32" else ()


class FileInUseError(InputError, PermissionError):
    def __init__(self, path: Path | str, outcome: str = "Nothing was changed.") -> None:
        super().__init__(
            f"{path} cannot be replaced: it is open in another program, or write-protected. "
            f"Close it and try again. {outcome}"
        )
        self.path, self._outcome = path, outcome

    def __reduce__(self) -> tuple[type, tuple[Path | str, str]]:
        return FileInUseError, (self.path, self._outcome)


def patiently(action: Callable[[], Value]) -> Value:
    for pause_s in PAUSES_S:
        try:
            return action()
        except PermissionError:
            time.sleep(pause_s)
    return action()


def move(source: Path, target: Path) -> None:
    patiently(lambda: source.replace(target))
