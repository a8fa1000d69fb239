"""Digests of this library itself, since two checkouts can share a version number."""

import os
from collections.abc import Iterator
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

import xxhash

from alpaca.market.version import VERSION

_PACKAGE = Path(__file__).parents[1]
HAS_SOURCE = Path(__file__).with_suffix(".py").is_file()  # Not in a program that was frozen into one file.


@cache
def code_digest(*packages: str) -> str:
    """Of the Python source, by default of all of it. It is the same on every system."""
    digest = xxhash.xxh3_128(VERSION.encode())
    for package in (packages or ("",)) if HAS_SOURCE else ():
        for name, content in _files(str(_PACKAGE / package), (".py",)):
            digest.update(name.encode() + b"\0" + content.replace(b"\r\n", b"\n"))
    return digest.hexdigest()


@cache
def kernels_digest() -> str:
    digest = xxhash.xxh3_128()
    for _, content in _files(str(_PACKAGE / "_kernels"), tuple(EXTENSION_SUFFIXES)):
        digest.update(content)
    return digest.hexdigest()


def _files(folder: str, suffixes: tuple[str, ...], prefix: str = "") -> Iterator[tuple[str, bytes]]:
    """Without `pathlib`, since a short command waits for this."""
    for entry in sorted(os.scandir(folder), key=lambda entry: entry.name):
        if entry.name.endswith(suffixes):
            with open(entry.path, "rb", buffering=0) as file:  # noqa: PTH123
                yield prefix + entry.name, file.read()
        elif entry.is_dir() and entry.name != "__pycache__":
            yield from _files(entry.path, suffixes, f"{prefix}{entry.name}/")
