"""A month as it once was: from the present file, back through the journal's patches."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

import pyarrow as pa

from alpaca.folder.store.format import Month, version_of
from alpaca.folder.store.journal import Change, Step, steps_in
from alpaca.folder.store.patches import beginning, patched
from alpaca.folder.store.snapshot import StoredFile, retired_files, take_snapshot
from alpaca.market.errors import InputError

# How to get a version: from which other one, and by what.
Route = tuple[str | None, Callable[[pa.Table], pa.Table | None]]


def earlier_month(folder: Path, table: str, month: str, version: str) -> pa.Table | None:
    """None if it is gone. What is returned has been checked against the version."""
    routes: dict[str | None, Route] = {None: (None, lambda _: None)}
    present = take_snapshot(folder)[table].get(month)
    retired = [file for file in retired_files(folder) if (file.table, file.month) == (table, month)]
    reached = None
    for file in filter(None, [*retired, present]):
        with suppress(InputError):
            opened = file.open()
            reached = opened.version
            routes[reached] = None, partial(_whole, opened)

    def grown_into(later: str | None) -> pa.Table | None:
        rows = _followed(routes, later)
        return None if rows is None else beginning(table, rows, version)

    if (found := _followed(routes, version) if version in routes else grown_into(reached)) is not None:
        return found
    # A version that keeps no history may have imported in between. Mostly it only added days.
    after_gaps = []
    for step, body, change in _changes(folder, f"{table}.{month}"):
        if change.after is not None and change.after not in routes:
            after_gaps.append(reached)
            routes[change.after] = reached, partial(_beginning, table, change.after)
        routes.setdefault(change.before, (change.after, partial(_patched, table, step, body)))
        reached = change.before or reached
        if version in routes:
            break
    for attempt in (
        partial(_followed, routes, version),
        *(partial(grown_into, v) for v in (reached, *after_gaps)),
    ):
        if (found := attempt()) is not None and version_of(found) == version:
            return found
    return None


def replaced_month(file: StoredFile) -> pa.Table | None:
    """What a file held that has been replaced since it was listed."""
    for _, _, change in _changes(file.folder, file.travelling_name):
        if change.identity == file.identity and change.before:
            return earlier_month(file.folder, file.table, file.month, change.before)
    return None


def _changes(folder: Path, name: str) -> Iterator[tuple[Step, int, Change]]:
    """Newest first, each with the number of its body."""
    for step in reversed(steps_in(folder)):
        with suppress(InputError, OSError):
            head, _ = step.read()
            for body, change in enumerate(head["changes"] + head["found"]):
                if change[0] == name:
                    yield step, body, Change(*change)


def _followed(routes: dict[str | None, Route], version: str | None) -> pa.Table | None:
    ways = []
    while version is not None and version in routes:
        version, way = routes[version]
        ways.append(way)
    rows = None
    try:
        for way in reversed(ways):
            if (rows := way(rows)) is None:
                break
    except (InputError, OSError):
        return None
    return rows


def _whole(month: Month, _nothing: pa.Table | None) -> pa.Table:
    return month.whole()


def _patched(table: str, step: Step, body: int, later: pa.Table | None) -> pa.Table:
    return patched(table, later, step.read(body)[1])


def _beginning(table: str, version: str, later: pa.Table | None) -> pa.Table | None:
    return None if later is None else beginning(table, later, version)
