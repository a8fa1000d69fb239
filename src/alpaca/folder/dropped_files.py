"""Finding the files that users put into the data folder themselves."""

import difflib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from alpaca.folder.store.snapshot import STORED_NAME, entries
from alpaca.market.schemas import TABLE_NAMES

SETTINGS_NAME = "alpaca.toml"

_TABLE_SUFFIXES = re.compile(r"(\.(csv|tsv|txt|xlsx|xlsm|xls|ods|parquet|pq|arrow|feather|ipc|zip|gz))+$")
_NOT_TABLES = re.compile(
    r"[._]|~\$|(readme|license|thumbs\.db|desktop\.ini)|.*\.(md|pdf|png|svg|html|py|ipynb)$"
)
_DEEPEST_FOLDER = 8


class Dropped(NamedTuple):
    files: list[Path]
    doubts: list[str]  # On files that look like the table, but are not read.


def dropped_files(folder: Path, names: list[str], table: str) -> Dropped:
    """`names` are those in the folder. Letter case and the joint between a table's words do not matter."""
    found = Dropped([], [])
    for name in names:
        lower = name.lower()
        stem = _letters(_TABLE_SUFFIXES.sub("", lower))
        if _NOT_TABLES.match(lower):
            continue
        if stem == _letters(table) and (folder / name).is_dir():
            for path in _walk(folder / name, is_own=name == table):
                if _TABLE_SUFFIXES.search(path.name.lower()):
                    found.files.append(path)
                else:
                    found.doubts.append(
                        f"{path} is not read: it is no CSV, xlsx, Parquet or Arrow file. Import it."
                    )
        elif stem == _letters(table):
            found.files.append(folder / name)
        elif _resembles(stem, table):
            found.doubts.append(
                f"{folder / name} looks like {table}, but is not read. Rename it to {table}.csv, "
                f"move it into {table}/, or import it."
            )
    return found


def settings_path(folder: Path) -> tuple[Path | None, list[str]]:
    """The settings file, also as Windows' editor names it, and doubts on files that look like it."""
    names = [entry.name for entry in entries(folder)]
    fitting = [name for name in names if name.lower() in (SETTINGS_NAME, f"{SETTINGS_NAME}.txt")]
    if fitting:
        return folder / (SETTINGS_NAME if SETTINGS_NAME in fitting else fitting[0]), []
    alike = [name for name in names if name.lower().endswith(".toml") or name.lower().startswith("alpaca.")]
    return None, [
        f"{folder / name} is not read. Settings go in {SETTINGS_NAME}."
        for name in alike
        if name != "pyproject.toml"
    ]


def _letters(name: str) -> str:
    return re.sub(r"[-_ ]", "", name)


def _resembles(stem: str, table: str) -> bool:
    if stem in map(_letters, TABLE_NAMES):
        return False
    own = _letters(table)
    return own.removesuffix("s") in stem or difflib.SequenceMatcher(None, stem, own).ratio() >= 0.8


def _walk(folder: Path, is_own: bool, depth: int = 0) -> Iterator[Path]:
    for entry in entries(folder):
        if (is_own and STORED_NAME.fullmatch(entry.name)) or _NOT_TABLES.match(entry.name.lower()):
            continue
        if entry.is_dir() and depth < _DEEPEST_FOLDER:
            yield from _walk(Path(entry.path), False, depth + 1)
        else:
            yield Path(entry.path)
