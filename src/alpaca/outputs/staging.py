"""Writing files whole or not at all.

A new folder is written beside its place, and renamed. In a folder that exists, a written plan of moves takes
all old files out and then brings the new ones in, so the two never lie side by side. The record goes out
first and comes in last. A plan that was cut short is taken back. On Linux, twin_folder.py hides the moves.
"""

import json
import os
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from os.path import lexists
from pathlib import Path, PurePath

from alpaca.market.errors import InputError
from alpaca.outputs import twin_folder
from alpaca.outputs.lock import locked
from alpaca.outputs.sharing import FileInUseError, move
from alpaca.outputs.twin_folder import TWIN, UNFINISHED, WORK

EARLIER = "earlier"

_NEW = "new"
_OLD = "old"
_PLAN = "plan.json"

Outdated = Iterable[str] | Callable[[Path], Iterable[str]]
KeepEarlier = bool | Callable[[Path], bool]
# From where to where, below the result folder.
Moves = list[tuple[str, str]]


@contextmanager
def staged_files(folder: Path, outdated: Outdated = (), keep_earlier: KeepEarlier = False) -> Iterator[Path]:
    """A scratch folder whose files replace those of `folder` all at once. Other files there stay.

    Args:
        outdated: Paths or patterns, below `folder`, of an earlier result's files that must go as well.
        keep_earlier: Moves what is replaced or outdated to `earlier/1`, `earlier/2` and so on.

    Either may be a function of the folder, which is called while no other process can write to it.
    """
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder to write to.")
    place = _real(folder)
    if not place.exists() or lexists(_first_work(place)):
        work = _first_work(place)
        with _named_after(work, folder), locked(work, required=False):
            _clear(work)
            if not place.exists():
                with _stage(work, folder) as stage:
                    yield stage
                    _put_in_place(stage, place, folder, outdated, keep_earlier)
                return
    with _own(place, folder), _stage(place / WORK, folder) as stage:
        yield stage
        _replace(place, folder, outdated, keep_earlier)


@contextmanager
def staged_file(path: Path) -> Iterator[Path]:
    """A scratch path, with the same name, that becomes `path` once it is written."""
    if path.parent.exists() and not path.parent.is_dir():
        raise InputError(f"{path.parent} is a file. Name a folder to write to.")
    _check_is_no_folder(path, path)
    work = path.parent / f"{UNFINISHED}{os.urandom(6).hex()}"
    made = [folder for folder in (work, *work.parents) if not folder.exists()]
    try:
        with _named_after(work, path.parent):
            work.mkdir(parents=True)
            yield work / path.name
            try:
                move(work / path.name, path)
            except PermissionError:
                raise FileInUseError(path) from None
    finally:
        shutil.rmtree(work, ignore_errors=True)
        for folder in made:
            with suppress(OSError):  # Only an empty folder goes, that is, after a failure.
                folder.rmdir()


def recover(folder: Path) -> None:
    """Waits for any writer, and makes the result whole if one died. A read-only folder stays as it is."""
    place = _real(folder)
    if lexists(place / WORK):
        with suppress(OSError), _own(place, folder):
            pass


def result_folders(root: Path, record: str) -> list[Path]:
    """The folders at or below `root` with a file named `record`, but for earlier and unfinished results."""
    found = []
    for home, folders, names in os.walk(root):
        if WORK in folders:
            recover(Path(home))
            names = [record] * Path(home, record).is_file()
        if record in names:
            found.append(Path(home))
        is_aside = Path(home).name == EARLIER and Path(home) != root
        folders[:] = [
            name
            for name in folders
            if not name.startswith(UNFINISHED) and not (is_aside and name.isdecimal())
        ]
    return sorted(found)


def _real(folder: Path) -> Path:
    """A shell that stood in the folder when a writer died may be left standing behind the twin."""
    place = folder.resolve()
    return place.with_name(place.name.removeprefix(TWIN)) if place.name.startswith(TWIN) else place


def _first_work(place: Path) -> Path:
    return place.parent / f"{UNFINISHED}first-{place.name}"


@contextmanager
def _own(place: Path, shown: Path) -> Iterator[None]:
    """Locks a folder that exists, and mends what a writer left who died."""
    with _named_after(place / WORK, shown), locked(place / WORK, required=False):
        linked: set[int] = set()
        if twin_folder.is_behind_twin(place):  # Nobody has seen the new files, even if all are in.
            _take_back(twin_folder.beside(place))
            linked = twin_folder.inodes(twin_folder.beside(place))
        twin_folder.take_down(place, linked)
        moves = _read_plan(place)
        if moves and lexists(place / moves[-1][0]):
            _take_back(place)
        _clear(place / WORK)
        yield


@contextmanager
def _stage(work: Path, shown: Path) -> Iterator[Path]:
    try:
        with _named_after(work / _NEW, shown):
            (work / _NEW).mkdir()
            yield work / _NEW
    finally:
        if not (work / _PLAN).exists():  # Or else it could not be taken back, and the next writer must.
            _clear(work)


@contextmanager
def _named_after(scratch: Path, shown: Path) -> Iterator[None]:
    """An error names the file that the user asked for."""
    try:
        yield
    except OSError as error:
        if isinstance(error.filename, str | PurePath) and Path(error.filename).is_relative_to(scratch):
            error.filename = str(shown / Path(error.filename).relative_to(scratch))
        raise


def _put_in_place(stage: Path, place: Path, shown: Path, outdated: Outdated, keep: KeepEarlier) -> None:
    if not place.exists():
        with suppress(OSError):
            move(stage, place)
            return
    place.mkdir(exist_ok=True)  # Someone has made it in the meantime.
    with _own(place, shown), _stage(place / WORK, shown) as inner:
        shutil.copytree(stage, inner, dirs_exist_ok=True)
        _replace(place, shown, outdated, keep)


def _replace(place: Path, shown: Path, outdated: Outdated, keep: KeepEarlier) -> None:
    moves = _planned(place, shown, outdated, keep)
    plan = place / WORK / _PLAN
    plan.with_suffix(".new").write_text(json.dumps(moves), encoding="ascii")
    move(plan.with_suffix(".new"), plan)
    with twin_folder.behind_twin(place) as folder:
        try:
            for source, target in moves:
                try:
                    _move_below(folder, source, target)
                except PermissionError:
                    raise FileInUseError(shown / (target if source.startswith(WORK) else source)) from None
        except BaseException:
            _take_back(folder)
            raise
    plan.unlink()


def _planned(place: Path, shown: Path, outdated: Outdated, keep: KeepEarlier) -> Moves:
    stage = place / WORK / _NEW
    written = sorted(path.relative_to(stage) for path in stage.rglob("*") if not path.is_dir())
    for name in written:
        _check_is_no_folder(place / name, shown / name)
        for parent in name.parents:
            if lexists(place / parent) and not (place / parent).is_dir():
                raise InputError(f"{shown / parent} is a file, and a folder of that name is to be written.")
    old = {name for name in written if lexists(place / name)}
    for pattern in outdated(place) if callable(outdated) else outdated:
        old.update(_matching(place, pattern))
    moves = [(str(name), str(Path(WORK, _OLD, name))) for name in sorted(old, key=_record_last, reverse=True)]
    if old and (keep(place) if callable(keep) else keep):
        if lexists(place / EARLIER) and not (place / EARLIER).is_dir():
            raise InputError(
                f"{shown / EARLIER} is a file, where the earlier result is to be kept. Rename it."
            )
        taken = [int(path.name) for path in place.glob(f"{EARLIER}/*") if path.name.isdecimal()]
        moves.append((str(Path(WORK, _OLD)), str(Path(EARLIER, str(max(taken, default=0) + 1)))))
    return moves + [(str(Path(WORK, _NEW, name)), str(name)) for name in sorted(written, key=_record_last)]


def _matching(place: Path, pattern: str) -> Iterator[Path]:
    """A pattern may come from a record that was edited, so it reaches nothing outside the folder."""
    parts = PurePath(pattern).parts
    if parts and not PurePath(pattern).anchor and ".." not in parts:
        for path in [place / pattern] if lexists(place / pattern) else place.glob(pattern):
            name = path.relative_to(place)
            is_inside = path.parent.resolve() == path.parent and name.parts[0] not in (WORK, EARLIER)
            if is_inside and not path.is_dir():
                yield name


def _record_last(name: Path) -> tuple[bool, Path]:
    return name.suffix == ".json" and len(name.parts) == 1, name


def _check_is_no_folder(path: Path, shown: Path) -> None:
    if path.is_dir():
        raise InputError(f"{shown} is a folder, and a file of that name is to be written.")


def _move_below(folder: Path, source: str, target: str) -> None:
    (folder / target).parent.mkdir(parents=True, exist_ok=True)
    move(folder / source, folder / target)
    for parent in () if source.startswith(WORK) else Path(source).parents[:-1]:
        with suppress(OSError):  # Only if that was its last file.
            (folder / parent).rmdir()


def _take_back(folder: Path) -> None:
    """It may have been cut short before, any number of times."""
    for source, target in reversed(_read_plan(folder)):
        if lexists(folder / target) and not lexists(folder / source):
            _move_below(folder, target, source)
    (folder / WORK / _PLAN).unlink(missing_ok=True)


def _read_plan(folder: Path) -> Moves:
    try:
        return [(source, target) for source, target in json.loads((folder / WORK / _PLAN).read_bytes())]
    except (FileNotFoundError, ValueError):
        return []


def _clear(work: Path) -> None:
    for name in (_PLAN, "plan.new"):
        (work / name).unlink(missing_ok=True)
    for name in (_OLD, _NEW):
        shutil.rmtree(work / name, ignore_errors=True)
