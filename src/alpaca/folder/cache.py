"""Work that is kept in the data folder so as not to do it again. Any of it may be lost at any time."""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import pyarrow as pa

from alpaca.folder.data_folder import Folder
from alpaca.folder.own_code import HAS_SOURCE
from alpaca.folder.store.snapshot import CACHE, WORK
from alpaca.market.inputs import Inputs
from alpaca.outputs.checkpoints import sealed, unsealed

BIDS = "bids"  # Starts the name of each entry that holds some.
_SWITCH = "ALPACA_NO_CACHE"


class Cache:
    """An entry counts only under the key that it was kept with, which must cover the code as well."""

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self._home = folder.absolute_path / WORK / CACHE

    @classmethod
    def of(cls, inputs: Inputs) -> Cache | None:
        """None without `.alpaca`: made by a mere reader, that could lock the importing user out."""
        if not HAS_SOURCE or os.environ.get(_SWITCH) or not isinstance(inputs, Folder):
            return None
        return cls(inputs) if WORK in inputs.names else None

    def has(self, name: str) -> bool:
        return os.path.lexists(self._home / name)

    def is_writable(self) -> bool:
        return os.access(self._home if os.path.lexists(self._home) else self._home.parent, os.W_OK)

    def get(self, name: str, key: str) -> dict[str, pa.Table] | None:
        try:
            return unsealed((self._home / name).read_bytes(), key)
        except OSError:
            return None

    def put(self, name: str, key: str, tables: Mapping[str, pa.Table]) -> None:
        """A reader that meets it half written takes it for damaged, and so for absent."""
        path = self._home / name
        try:
            self._home.mkdir(exist_ok=True)
            path.unlink(missing_ok=True)
            with path.open("xb") as file:
                file.writelines(sealed(tables, key))
        except FileExistsError:  # Another process is at it.
            pass
        except OSError:
            with suppress(OSError):
                path.unlink()  # A full disk needs the room more.


def forget_bids(folder: Path) -> None:
    """They may be some that the folder no longer has."""
    for path in (folder / WORK / CACHE).glob(f"{BIDS}.*"):
        with suppress(OSError):
            path.unlink()
