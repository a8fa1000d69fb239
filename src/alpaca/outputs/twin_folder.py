"""Changing a folder unseen: meanwhile its name shows a twin, made of hard links to the files it had.

Linux can swap two folders in one step. Swapping back at the end leaves the very same folder in place, with
its owner, its rights and whoever has it as the working directory. Where any of this cannot be done, as on a
mount point or on another system, the folder is changed in the open.
"""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from alpaca.outputs.lock import LOCK

UNFINISHED = ".partial-"
WORK = f"{UNFINISHED}result"
TWIN = f"{UNFINISHED}twin-"

_MARK = "twin"
_MOST_ENTRIES = 5_000
_AT_FDCWD = -100
_RENAME_EXCHANGE = 2


def beside(folder: Path) -> Path:
    """Where the twin is made, and where the folder itself lies while the twin stands in."""
    return folder.parent / f"{TWIN}{folder.name}"


def is_behind_twin(folder: Path) -> bool:
    return (folder / WORK / _MARK).exists() and beside(folder).is_dir()


@contextmanager
def behind_twin(folder: Path) -> Iterator[Path]:
    """Gives the place at which to change the folder."""
    linked: set[int] = set()
    try:
        yield beside(folder) if _put_up(folder, linked) else folder
    finally:
        take_down(folder, linked)


def take_down(folder: Path, linked: set[int]) -> None:
    """Files that were saved to the twin, which are those whose inode is not `linked`, go to the folder."""
    twin = beside(folder)
    if is_behind_twin(folder):
        _carry_over(folder, twin, linked)
        _exchange(twin, folder)
        _carry_over(twin, folder, linked)  # What was saved at the last moment.
    shutil.rmtree(twin, ignore_errors=True)
    (folder / WORK / _MARK).unlink(missing_ok=True)  # If the folder is lost, its twin takes over for good.


def inodes(folder: Path) -> set[int]:
    return {Path(home, name).lstat().st_ino for home, _, names in os.walk(folder) for name in names}


def _put_up(folder: Path, linked: set[int]) -> bool:
    if sys.platform != "linux" or os.path.ismount(folder):
        return False
    try:
        _link_tree(folder, beside(folder), linked)
        (beside(folder) / WORK).mkdir()
        (beside(folder) / WORK / _MARK).touch()
        os.link(folder / WORK / LOCK, beside(folder) / WORK / LOCK)  # Other writers go on waiting.
        _exchange(beside(folder), folder)
    except OSError:
        return False
    return True


def _link_tree(folder: Path, twin: Path, linked: set[int], is_top: bool = True) -> None:
    twin.mkdir(mode=0o700)
    status = folder.stat()
    linked.add(status.st_ino)
    with suppress(OSError):
        shutil.chown(twin, group=status.st_gid)
        shutil.chown(twin, user=status.st_uid)
    with os.scandir(folder) as entries:
        for entry in entries:
            if is_top and entry.name == WORK:
                continue
            # Another writer's renames must not fall into two folders.
            if entry.name in (WORK, ".alpaca") or len(linked) > _MOST_ENTRIES:
                raise OSError(f"{folder} holds more than a twin can stand in for")
            if entry.is_dir(follow_symlinks=False):
                _link_tree(Path(entry.path), twin / entry.name, linked, is_top=False)
            else:
                os.link(entry.path, twin / entry.name, follow_symlinks=False)
                linked.add((twin / entry.name).lstat().st_ino)
    shutil.copystat(folder, twin)


def _carry_over(twin: Path, folder: Path, linked: set[int]) -> None:
    for home, folders, names in os.walk(twin):
        folders[:] = [name for name in folders if name != WORK]
        links = [name for name in folders if Path(home, name).is_symlink()]
        for path in (Path(home, name) for name in (*names, *links)):
            if (inode := path.lstat().st_ino) not in linked:
                target = folder / path.relative_to(twin)
                target.parent.mkdir(parents=True, exist_ok=True)
                target.unlink(missing_ok=True)
                os.link(path, target, follow_symlinks=False)
                linked.add(inode)


def _exchange(one: Path, other: Path) -> None:
    import ctypes

    rename = getattr(ctypes.CDLL(None, use_errno=True), "renameat2", None)
    if rename is None or rename(_AT_FDCWD, bytes(one), _AT_FDCWD, bytes(other), _RENAME_EXCHANGE):
        raise OSError(ctypes.get_errno(), "The folder cannot be put in place", str(other))
