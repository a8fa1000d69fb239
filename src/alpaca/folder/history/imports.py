"""Listing a folder's imports, taking the last one back, and forgetting old ones."""

import os
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from alpaca.folder.cache import forget_bids
from alpaca.folder.data_folder import existing_folder, folder_settings
from alpaca.folder.history.kept import forget_unused
from alpaca.folder.store.earlier_months import earlier_month
from alpaca.folder.store.journal import Change, last_step, step_name, steps_folder, steps_in
from alpaca.folder.store.packing import DamagedError
from alpaca.folder.store.snapshot import StoredFile
from alpaca.folder.store.transaction import Transaction, transaction
from alpaca.market.arrow import from_numpy, from_strings
from alpaca.market.calendar import Days, as_day, day_number
from alpaca.market.errors import InputError, warn
from alpaca.market.schemas import TIME

_PART = ("file", "table", "first_day", "last_day", "added", "changed", "removed")
_SCHEMA = pa.schema(
    {
        "number": pa.int64(),
        "time": TIME,
        "action": pa.string(),
        "file": pa.string(),
        "table": pa.string(),
        "first_day": pa.date32(),
        "last_day": pa.date32(),
        "added": pa.int64(),
        "changed": pa.int64(),
        "removed": pa.int64(),
        "status": pa.string(),
    }
)
_GAP = {"action": "unrecorded", "status": "imported by an earlier version"}

Heads = dict[int, dict[str, Any]]


def import_history(folder: str | os.PathLike[str]) -> pa.Table:
    """What changed the folder's imported tables, oldest first: a row for each import, file and table."""
    path = existing_folder(folder)
    heads = _heads(path)
    rows = [row for number in heads for row in _rows(number, heads)]
    return _table([*rows, _GAP] if heads and last_step(path)[1] else rows)


def undo_import(folder: str | os.PathLike[str]) -> pa.Table:
    """Takes back the last import that still stands, and returns its rows of `import_history`.

    Runs that read its values can still be replayed.

    Raises:
        InputError: There is none, or taking it back would lose a later change that the history lacks.
    """
    path = existing_folder(folder)
    with transaction(path, "taken back") as changes:
        heads = _heads(path)
        number = _last_standing(path, heads)
        for change in heads[number]["changes"]:
            _take_back(changes, number, Change(*change))
        if not changes.staged() and not changes.removed():
            raise InputError(f"{path}: the files of import {number} have been deleted already.")
        parts = [[*part[:4], part[6], part[5], part[4]] for part in heads[number]["parts"]]
        changes.description = {"action": "undo", "undoes": number, "parts": parts}
    return _table([row for row in _rows(number, _heads(path)) if row is not _GAP])


def forget_history(folder: str | os.PathLike[str], before: date | str) -> int:
    """Deletes the history from before a day, for good, and returns the number of imports and undos in it.

    The tables stay as they are. Runs made on that day or later can still be replayed.
    """
    path, day = existing_folder(folder), as_day(before)
    before_s, _ = Days(day, day).seconds(folder_settings(path).cooperation.timezone)
    with transaction(path, "forgotten"):
        heads = _heads(path)
        first_kept = min((n for n, head in heads.items() if (head["time"] or 0) >= before_s), default=np.inf)
        # A damaged step has no time, and goes only if a later one does.
        last = max((n for n, head in heads.items() if n < first_kept and head["time"]), default=0)
        old = [number for number in heads if number <= last]
        for number in old:
            (steps_folder(path) / step_name(number)).unlink()
        forget_unused(path, before_s)
        forget_bids(path)
    return len(old)


def _heads(folder: Path) -> Heads:
    heads = {}
    for step in steps_in(folder):
        try:
            heads[step.number] = step.read()[0]
        except DamagedError as error:
            warn(str(error))
            heads[step.number] = {"time": None, "action": "damaged", "parts": [], "follows_gap": False}
        except FileNotFoundError:  # It has just been forgotten.
            continue
    for number, head in heads.items():
        if head.get("undoes") in heads:
            heads[head["undoes"]]["undone_by"] = number
    return heads


def _last_standing(folder: Path, heads: Heads) -> int:
    expected, is_after_gap = last_step(folder)
    for number, head in reversed(heads.items()):
        if is_after_gap:
            raise InputError(
                f"{folder}: the last import that stands was made by an earlier version of alpaca, which "
                "kept no history, so it cannot be taken back. Import the right values with --replace instead."
            )
        if head["action"] == "damaged" or number != expected:
            raise DamagedError(steps_folder(folder) / step_name(expected))
        if head["action"] != "undo" and "undone_by" not in head:
            return number
        is_after_gap, expected = head["follows_gap"], number - 1
    raise InputError(f"{folder} has no import in its history that can be taken back.")


def _take_back(changes: Transaction, number: int, change: Change) -> None:
    table, month = change.name.split(".")
    file, path = changes.files[table].get(month), StoredFile(changes.folder, table, month, "").path
    if file is None and change.before is None:
        return
    if (file.open().version if file else None) != change.after:
        raise InputError(
            f"{path} was {'replaced' if file else 'deleted'} by hand after import {number}. "
            "Nothing was taken back. Restore the file, or import the right values with --replace."
        )
    if change.before is None:
        changes.remove(table, month)
    elif (earlier := earlier_month(changes.folder, table, month, change.before)) is not None:
        changes.write(table, month, earlier)
    else:
        raise InputError(
            f"{path} or {steps_folder(changes.folder) / step_name(number)} is damaged. Nothing was taken "
            "back. Restore it from a backup, or import the right values with --replace."
        )


def _rows(number: int, heads: Heads) -> Iterator[dict[str, Any]]:
    head = heads[number]
    if head["follows_gap"]:
        yield _GAP
    status = f"takes back {head['undoes']}" if "undoes" in head else ""
    status = f"taken back by {head['undone_by']}" if "undone_by" in head else status
    for part in head["parts"] or [()]:
        about = {"number": number, "time": head["time"], "action": head["action"], "status": status}
        yield about | dict(zip(_PART, part, strict=False))


def _table(rows: list[dict[str, Any]]) -> pa.Table:
    def array(field: pa.Field) -> pa.Array:
        values = [row.get(field.name) for row in rows]
        if field.type == pa.string():
            return from_strings([value or "" for value in values])
        if field.type == pa.date32():
            values = [value and day_number(date.fromisoformat(value)) for value in values]
        numbers = np.array([value or 0 for value in values], f"i{field.type.bit_width // 8}")
        return from_numpy(numbers, field.type, np.array([value is None for value in values], np.bool_))

    return pa.Table.from_arrays([*map(array, _SCHEMA)], schema=_SCHEMA)
