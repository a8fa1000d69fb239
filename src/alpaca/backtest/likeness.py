"""Whether another process has the caller's code and data, without which it would give other limits."""

from __future__ import annotations

import platform
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path

import xxhash

from alpaca.chain.record import versions
from alpaca.folder.data_folder import Folder
from alpaca.folder.dropped_files import dropped_files
from alpaca.folder.models import stored_model_digests
from alpaca.folder.own_code import code_digest
from alpaca.folder.store.stored_table import StoredTable
from alpaca.market.calendar import EARLIEST_DAY, Days
from alpaca.market.digest import digest_of
from alpaca.market.errors import InputError, warn
from alpaca.market.frozen import frozen
from alpaca.market.inputs import Inputs

Needs = Mapping[str, Days]  # Per table, the days that some work reads.

_CHUNK_BYTES = 2**22


@frozen
class Likeness:
    """What the caller has, to be checked on a worker."""

    versions: dict[str, str | None]
    code: str
    needs: Needs
    data: dict[str, str]

    @classmethod
    def of(cls, inputs: Inputs, needs: Needs) -> Likeness:
        return cls(versions(), code_digest(), needs, _data_digests(inputs, needs))

    def check(self, inputs: Inputs) -> None:
        worker, own = f"A worker on {platform.node()}", versions()
        if (own["alpaca"], code_digest()) != (self.versions["alpaca"], self.code):
            raise InputError(
                f"{worker} has other code: alpaca {own['alpaca']} ({code_digest()[:8]}), against "
                f"{self.versions['alpaca']} ({self.code[:8]}) here. Install the same alpaca everywhere, "
                "and restart the workers."
            )
        for library, version in self.versions.items():
            if own[library] != version and library != "python":
                warn(
                    f"{worker} has {library} {own[library]}, not {version}. Its results may differ slightly."
                )
        if not isinstance(inputs, Folder):
            return
        try:
            inputs.open()
        except InputError:
            raise InputError(
                f"{worker} cannot open the data folder {inputs.path}. Every worker needs it at that path."
            ) from None
        found = _data_digests(inputs, self.needs)
        if other := [name for name, digest in self.data.items() if found[name] != digest]:
            raise InputError(
                f"{worker} sees other data in {inputs.path}: {', '.join(other)}. Give every worker the same "
                "folder, and import nothing while the work runs."
            )


def _data_digests(inputs: Inputs, needs: Needs) -> dict[str, str]:
    """Of content, so that a copy of the folder passes. No file is parsed for it."""
    if not isinstance(inputs, Folder) or not needs:
        return {}
    models = stored_model_digests(inputs, Days(EARLIEST_DAY, max(days.last for days in needs.values())))
    return {"models": digest_of(models)} | {
        table: _table_digest(inputs, table, days) for table, days in needs.items()
    }


def _table_digest(folder: Folder, table: str, days: Days) -> str:
    try:
        months, seconds = folder.stored[table], days.seconds(folder.settings.cooperation.timezone)
        stored = StoredTable(months, folder.absolute_path / table).digests(*seconds) if months else []
        files = (
            (path, path.stat()) for path in dropped_files(folder.absolute_path, folder.names, table).files
        )
        return digest_of(stored, [_file_digest(path, s.st_size, s.st_mtime_ns) for path, s in files])
    except (InputError, OSError):
        return "unreadable"  # The work itself says why.


@lru_cache(maxsize=4096)
def _file_digest(path: Path, _size: int, _modified_ns: int) -> str:
    digest = xxhash.xxh3_128()
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK_BYTES):
            digest.update(chunk)
    return digest.hexdigest()
