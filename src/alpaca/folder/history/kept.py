"""Copies of what runs saw and what may be edited or deleted later, in `.alpaca/history/kept/GROUP/VERSION`.

A version is a list of chunks, such as days. Its file holds only the chunks that no other file of its group
has, so a dropped file that grows by a day costs that day. Keeping takes no lock: a run never waits for it.
"""

import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import xxhash

from alpaca.folder.store.packing import Arrays, encoded, read_pack, write_pack
from alpaca.folder.store.snapshot import HISTORY, WORK, entries
from alpaca.market.errors import InputError
from alpaca.outputs.staging import staged_file

Chunk = Arrays

_FORGOTTEN = ".forgotten"


def version_of_chunks(chunks: list[Chunk]) -> str:
    return _version([*map(_digest, chunks)])


def keep(folder: Path, group: str, chunks: list[Chunk]) -> str:
    """Returns the version. Raises `OSError` or `InputError` if it is new and cannot be written."""
    digests = [*map(_digest, chunks)]
    path = _home(folder) / group / _version(digests)
    with suppress(OSError, InputError):
        read_pack(path)
        with suppress(OSError):
            os.utime(path)  # Its last use decides when it may be forgotten.
        return path.name
    with staged_file(path) as scratch:
        heads = {other.name: head for other, head in _heads(path.parent)}
        held = {digest for head in heads.values() for digest in head["own"]}
        own = {digest: chunk for digest, chunk in zip(digests, chunks, strict=True) if digest not in held}
        shared = next((at for at in range(len(digests) - 1, 0, -1) if _version(digests[:at]) in heads), 0)
        head = {
            "extends": _version(digests[:shared]) if shared else None,
            "chunks": digests[shared:],
            "own": {digest: len(chunk) for digest, chunk in own.items()},
        }
        write_pack(scratch, head, [encoded([array for chunk in own.values() for array in chunk])])
    return path.name


def fetch(folder: Path, group: str, version: str) -> list[Chunk] | None:
    """None if it is gone or damaged."""
    heads = dict(_heads(_home(folder) / group))
    wanted: list[str] = []
    while (head := heads.get(_home(folder) / group / version)) is not None:
        wanted, version = head["chunks"] + wanted, head["extends"]
        if version is None:
            break
    else:
        return None
    chunks: dict[str, Chunk] = {}
    for path, head in heads.items():
        if (head["own"].keys() & wanted) - chunks.keys():
            with suppress(OSError, InputError):
                head, arrays = read_pack(path, 0)
                rest = iter(arrays)
                chunks.update({digest: list(islice(rest, count)) for digest, count in head["own"].items()})
    return [chunks[digest] for digest in wanted] if chunks.keys() >= set(wanted) else None


def forget_unused(folder: Path, before_s: float) -> None:
    """A group goes whole, since its files lean on each other."""
    forgotten = _home(folder) / _FORGOTTEN
    shutil.rmtree(forgotten, ignore_errors=True)
    for group in map(Path, entries(_home(folder))):
        if group.is_dir() and all(entry.stat().st_mtime < before_s for entry in entries(group)):
            group.rename(forgotten)
            shutil.rmtree(forgotten)


def _home(folder: Path) -> Path:
    return folder / WORK / HISTORY / "kept"


def _heads(group: Path) -> Iterator[tuple[Path, dict[str, Any]]]:
    for path in map(Path, entries(group)):
        with suppress(OSError, InputError):
            if not path.name.startswith("."):
                yield path, read_pack(path)[0]


def _digest(chunk: Chunk) -> str:
    digest = xxhash.xxh3_64()
    for array in chunk:
        digest.update(f"{array.dtype.str} {len(array)} ".encode())
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()


def _version(digests: list[str]) -> str:
    return xxhash.xxh3_64_hexdigest(" ".join(digests).encode())
