"""Stored TIGER models: `models/DAY/manifest.json`, and one LightGBM text file per direction.

Every command looks for models, and few find one. So what reads and writes them is imported on first use.
"""

from __future__ import annotations

import errno
import json
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from alpaca.folder.store.packing import as_array, json_array
from alpaca.market.errors import InputError, warn
from alpaca.outputs.sharing import patiently

if TYPE_CHECKING:
    from alpaca.folder.history.kept import Chunk

FORMAT = 1
MODELS = "models"
MANIFEST = "manifest.json"

# A model's files by name: the content, or why it cannot be read.
Files = Mapping[str, bytes | str]

_MOST_TRIES = 100
_TREES_FILE = re.compile(r"[A-Z0-9_]+-[A-Z0-9_]+-[0-9a-f]{12}\.txt")


def stored_days(folder: Path) -> list[date]:
    """The delivery days for which models were trained, in order."""
    days = []
    for manifest in (folder / MODELS).glob(f"????-??-??/{MANIFEST}"):
        with suppress(ValueError):
            days.append(date.fromisoformat(manifest.parent.name))
    return sorted(days)


class StoredModels:
    """The models of a folder. Each is read once, so a later training does not show."""

    def __init__(self, folder: Path, days: list[date], read: dict[date, Files]) -> None:
        self._folder = folder
        self.days = days
        self.read = read

    def files(self, day: date) -> Files:
        return (
            self.read[day] if day in self.read else self.read.setdefault(day, read_files(self._folder, day))
        )


def write_model(folder: Path, day: date, description: Mapping[str, Any], trees: Mapping[str, str]) -> Path:
    """Replaces the day's model in one step: trees are named by their digest, and the manifest goes last."""
    from alpaca.outputs.lock import locked

    home = _home(folder, day)
    home.mkdir(parents=True, exist_ok=True)
    with locked(home.parent / ".lock"):
        if (home / MANIFEST).exists():
            _keep_replaced(folder, day)
        files = {direction: _write_trees(home, direction, text) for direction, text in trees.items()}
        manifest = {"format": FORMAT, "day": str(day), **description, "files": files}
        text = json.dumps({**manifest, "sha256": _own_digest(manifest)}, indent=2, allow_nan=False)
        _write(home / MANIFEST, f"{text}\n".encode())
        for path in home.iterdir():
            if _TREES_FILE.fullmatch(path.name) and all(path.name != file["name"] for file in files.values()):
                with suppress(OSError):  # Windows refuses while it is read. The next save removes it.
                    path.unlink()
    return home


def read_files(folder: Path, day: date) -> Files:
    """As they were at one moment, even while another model is saved."""
    home = _home(folder, day)
    for _ in range(_MOST_TRIES):
        manifest = _content(home / MANIFEST)
        files = {path.name: _content(path) for path in sorted(home.glob("[!.]*"))}
        if manifest == files.get(MANIFEST, manifest) == _content(home / MANIFEST):
            break
    return files


def model_group(day: date) -> str:
    return f"model.{day}"


def model_chunks(files: Files) -> list[Chunk]:
    """How the history keeps them."""
    return [
        [json_array([name, content]), as_array(b"")]
        if isinstance(content, str)
        else [json_array([name, None]), as_array(content)]
        for name, content in files.items()
    ]


def chunk_files(chunks: list[Chunk]) -> Files:
    files = {}
    for label, content in chunks:
        name, cause = json.loads(label.tobytes())
        files[name] = content.tobytes() if cause is None else cause
    return files


def read_manifest(files: Files, day: date) -> dict[str, Any]:
    """The manifest as it was written; an `InputError` if it is anything else."""
    path = _shown(day, MANIFEST)
    try:
        manifest: dict[str, Any] = json.loads(_read(files, day, MANIFEST))
        is_newer = manifest["format"] > FORMAT
        is_intact = manifest.pop("sha256", None) == _own_digest(manifest)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, RecursionError):
        is_newer = is_intact = False
    if is_newer:
        raise InputError(
            f"{path} has format {manifest['format']}, and this version reads up to {FORMAT}. "
            "Upgrade alpaca-afrr."
        )
    if not is_intact:
        raise InputError(f"{path} is damaged. Train the model again.")
    if manifest.get("day") != str(day):
        raise InputError(f"{path} was trained for {manifest.get('day')}. Name its folder so.")
    return manifest


def read_trees(files: Files, day: date, file: Mapping[str, str]) -> str:
    """One entry of the manifest's `files`. LightGBM can crash on altered text, so the digest comes first."""
    name = Path(file["name"]).name
    path, content = _shown(day, name), _read(files, day, name)
    if _digest(content) != file["sha256"]:
        cause = "has changed line ends" if b"\r" in content else "is damaged"
        raise InputError(f"{path} {cause}: its digest differs. Train the model again.")
    return content.decode()


def model_digest(files: Files) -> str:
    """Of the files as they lie, so that damage and repair both change it."""
    import hashlib

    digest = hashlib.sha256()
    for name, content in files.items():
        if isinstance(content, bytes):
            digest.update(os.fsencode(name) + hashlib.sha256(content).digest())
    return digest.hexdigest()


def _keep_replaced(folder: Path, day: date) -> None:
    """For runs that could not keep the model themselves."""
    from alpaca.folder.history.kept import keep

    try:
        keep(folder, model_group(day), model_chunks(read_files(folder, day)))
    except (OSError, InputError) as error:
        warn(f"The replaced model of {day} cannot be kept, so runs that used it may not replay: {error}")


def _home(folder: Path, day: date) -> Path:
    return folder / MODELS / str(day)


def _shown(day: date, name: str) -> str:
    """From the data folder down, so that a reason reads the same wherever the folder lies."""
    return f"{MODELS}/{day}/{name}"


def _write_trees(home: Path, direction: str, text: str) -> dict[str, str]:
    content = text.encode()
    digest = _digest(content)
    name = f"{direction.replace('>', '-')}-{digest[:12]}.txt"
    _write(home / name, content)
    return {"name": name, "sha256": digest}


def _write(path: Path, content: bytes) -> None:
    from alpaca.outputs.staging import staged_file

    with staged_file(path) as scratch, scratch.open("wb") as stream:
        stream.write(content)
        stream.flush()
        os.fsync(stream.fileno())


def _content(path: Path) -> bytes | str:
    try:
        return patiently(path.read_bytes)
    except OSError as error:
        return str(error.strerror)


def _read(files: Files, day: date, name: str) -> bytes:
    content = files.get(name, os.strerror(errno.ENOENT))
    if isinstance(content, str):
        raise InputError(f"{_shown(day, name)} cannot be read ({content}). Train the model again.")
    return content


def _digest(content: bytes) -> str:
    import hashlib

    return hashlib.sha256(content).hexdigest()


def _own_digest(manifest: Mapping[str, Any]) -> str:
    """Of the values, not of their layout."""
    return _digest(json.dumps(manifest, sort_keys=True, separators=(",", ":")).encode())
