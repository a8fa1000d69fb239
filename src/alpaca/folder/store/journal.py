"""A file for each import or undo, in `.alpaca/history/steps`: what it was, and the patches back."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from alpaca.folder.store.packing import Arrays, read_pack
from alpaca.folder.store.snapshot import COMMITTED, HISTORY, WORK, entries, read_epoch

STEPS = "steps"
# The epoch after a step. A version that keeps no history writes a random one.
OWN_EPOCH = "step "


class Change(NamedTuple):
    """Of a month such as `czc.2025-03`. None stands for no file."""

    name: str
    before: str | None
    after: str | None
    identity: str | None  # Of the file that was replaced, by which its readers ask for it.


@dataclass(frozen=True)
class Step:
    folder: Path
    number: int

    def read(self, body: int | None = None) -> tuple[dict[str, Any], Arrays]:
        """The head has `changes`, then `found`: months that another version replaced. Each has a body."""
        name = step_name(self.number)
        with suppress(FileNotFoundError):
            return read_pack(self.folder / WORK / COMMITTED / name, body)
        return read_pack(steps_folder(self.folder) / name, body)


def steps_folder(folder: Path) -> Path:
    return folder / WORK / HISTORY / STEPS


def step_name(number: int) -> str:
    return f"{number:06d}"


def steps_in(folder: Path) -> list[Step]:
    """Oldest first."""
    numbers = {*numbers_in(folder / WORK / COMMITTED), *numbers_in(steps_folder(folder))}
    return [Step(folder, number) for number in sorted(numbers)]


def numbers_in(place: Path) -> Iterator[int]:
    return (int(entry.name) for entry in entries(place) if entry.name.isascii() and entry.name.isdecimal())


def last_step(folder: Path) -> tuple[int, bool]:
    """Its number, and whether a version that keeps no history has imported since."""
    if pending := list(numbers_in(folder / WORK / COMMITTED)):
        return pending[0], False
    epoch = read_epoch(folder).decode(errors="replace")
    stated = int(epoch.removeprefix(OWN_EPOCH)) if _is_own(epoch) else 0
    if stated and not (steps_folder(folder) / step_name(stated + 1)).exists():
        return stated, bool(entries(folder / WORK / COMMITTED))
    number = max(numbers_in(steps_folder(folder)), default=0)
    return number, bool(number and epoch and not stated)


def _is_own(epoch: str) -> bool:
    return epoch.startswith(OWN_EPOCH) and epoch.removeprefix(OWN_EPOCH).isdecimal()
