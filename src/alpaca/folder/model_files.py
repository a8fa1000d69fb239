"""Stored TIGER models: `models/DAY/manifest.json`, and one LightGBM text file per direction."""

import hashlib
import json
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

from alpaca.market.errors import InputError
from alpaca.outputs.lock import locked
from alpaca.outputs.staging import staged_file

FORMAT = 1
MODELS = "models"
MANIFEST = "manifest.json"

_TREES_FILE = re.compile(r"[A-Z0-9_]+-[A-Z0-9_]+-[0-9a-f]{12}\.txt")


def stored_days(folder: Path) -> list[date]:
    """The delivery days for which models were trained, in order."""
    days = []
    for manifest in (folder / MODELS).glob(f"????-??-??/{MANIFEST}"):
        with suppress(ValueError):
            days.append(date.fromisoformat(manifest.parent.name))
    return sorted(days)


def write_model(folder: Path, day: date, description: Mapping[str, Any], trees: Mapping[str, str]) -> Path:
    """Replaces the day's model in one step: trees are named by their digest, and the manifest goes last."""
    home = _home(folder, day)
    home.mkdir(parents=True, exist_ok=True)
    with locked(home.parent / ".lock"):
        files = {direction: _write_trees(home, direction, text) for direction, text in trees.items()}
        manifest = {"format": FORMAT, "day": str(day), **description, "files": files}
        text = json.dumps({**manifest, "sha256": _own_digest(manifest)}, indent=2, allow_nan=False)
        _write(home / MANIFEST, f"{text}\n".encode())
        for path in home.iterdir():
            if _TREES_FILE.fullmatch(path.name) and all(path.name != file["name"] for file in files.values()):
                path.unlink()
    return home


def read_manifest(folder: Path, day: date) -> dict[str, Any]:
    """The manifest as it was written; an `InputError` if it is anything else."""
    path = _home(folder, day) / MANIFEST
    try:
        manifest: dict[str, Any] = json.loads(_read(path))
        is_newer = manifest["format"] > FORMAT
        is_intact = manifest.pop("sha256", None) == _own_digest(manifest)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, RecursionError):
        is_newer = is_intact = False
    if is_newer:
        raise InputError(
            f"{_shown(path)} has format {manifest['format']}, and this version reads up to {FORMAT}. "
            "Upgrade alpaca-afrr."
        )
    if not is_intact:
        raise InputError(f"{_shown(path)} is damaged. Train the model again.")
    if manifest.get("day") != str(day):
        raise InputError(f"{_shown(path)} was trained for {manifest.get('day')}. Name its folder so.")
    return manifest


def read_trees(folder: Path, day: date, file: Mapping[str, str]) -> str:
    """One entry of the manifest's `files`. LightGBM can crash on altered text, so the digest comes first."""
    path = _home(folder, day) / Path(file["name"]).name
    content = _read(path)
    if _digest(content) != file["sha256"]:
        cause = "has changed line ends" if b"\r" in content else "is damaged"
        raise InputError(f"{_shown(path)} {cause}: its digest differs. Train the model again.")
    return content.decode()


def model_digest(folder: Path, day: date) -> str:
    """Of the files as they lie, so that damage and repair both change it."""
    digest = hashlib.sha256()
    for path in sorted(_home(folder, day).glob("[!.]*")):
        with suppress(OSError):
            digest.update(os.fsencode(path.name) + hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()


def _home(folder: Path, day: date) -> Path:
    return folder / MODELS / str(day)


def _shown(path: Path) -> str:
    """From the data folder down, so that a reason reads the same wherever the folder lies."""
    return "/".join(path.parts[-3:])


def _write_trees(home: Path, direction: str, text: str) -> dict[str, str]:
    content = text.encode()
    digest = _digest(content)
    name = f"{direction.replace('>', '-')}-{digest[:12]}.txt"
    _write(home / name, content)
    return {"name": name, "sha256": digest}


def _write(path: Path, content: bytes) -> None:
    with staged_file(path) as scratch, scratch.open("wb") as stream:
        stream.write(content)
        stream.flush()
        os.fsync(stream.fileno())


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{_shown(path)} cannot be read ({error.strerror}). Train the model again."
        ) from None


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _own_digest(manifest: Mapping[str, Any]) -> str:
    """Of the values, not of their layout."""
    return _digest(json.dumps(manifest, sort_keys=True, separators=(",", ":")).encode())
