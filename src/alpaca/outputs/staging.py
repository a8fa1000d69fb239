"""Writing files whole or not at all."""

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from alpaca.market.errors import InputError


@contextmanager
def staged_files(folder: Path, outdated: Iterable[str] = ()) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` only once all of them are written.

    `outdated` names optional files of an earlier result, which must not stay beside the new one.
    """
    existed = folder.exists()
    if existed and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder to write to.")
    folder.mkdir(parents=True, exist_ok=True)
    stage = folder / f".partial-{os.urandom(6).hex()}"
    try:
        stage.mkdir()
        yield stage
        written = sorted(stage.iterdir())
        for path in written:
            if (folder / path.name).is_dir():
                raise InputError(
                    f"{folder / path.name} is a folder, and a file of that name is to be written."
                )
        for name in outdated:
            (folder / name).unlink(missing_ok=True)
        for path in written:
            path.replace(folder / path.name)
    finally:
        shutil.rmtree(stage, ignore_errors=True)
        if not existed:
            with suppress(OSError):  # Only an empty folder goes, that is, after a failure.
                folder.rmdir()


@contextmanager
def staged_file(path: Path) -> Iterator[Path]:
    """A scratch path, with the same suffix, that becomes `path` once it is written."""
    with staged_files(path.parent) as stage:
        yield stage / path.name
