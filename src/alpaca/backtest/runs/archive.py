"""The saved results under a folder, and which of them counts for a day."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import pyarrow as pa

from alpaca.chain.results import LimitsResult, RunResult, days_of, tables_of
from alpaca.chain.saved_runs import find_runs, open_run
from alpaca.market.areas import PRODUCTS
from alpaca.market.arrow import to_codes, to_numpy
from alpaca.market.calendar import BLOCKS, Days
from alpaca.market.errors import InputError
from alpaca.market.settings import Settings
from alpaca.outputs.run_files import DIGESTS, RECORD_FILE, altered_files, read_run_record
from alpaca.outputs.staging import EARLIER

# What the report reads, and the columns that may be empty.
_NEEDED = {
    "limits": ("direction", "importer", "exporter", "source", "mel_mw", "fell_back"),
    "awards": ("area", "mw", "price"),
    "areas": ("area", "demand_mw", "shortfall_mw", "cost_eur"),
    "exchanges": ("exporter", "importer", "mw"),
}
_NULLABLE = {"limits": ("iel_mw", "security_limit_mw", "reason")}


@dataclass(eq=False)
class Saved:
    """One result. Its tables are read when first needed."""

    path: Path
    name: str  # Its place under the folder of runs.
    record: dict[str, Any]
    days: Days
    settings: Settings
    aside: int  # Its number under `earlier`, or 0.
    damage: str = ""
    _result: RunResult | LimitsResult | None = field(default=None, repr=False)

    @property
    def is_morning(self) -> bool:
        return "seed" not in self.record

    @property
    def is_checked(self) -> bool:
        return DIGESTS in self.record

    @property
    def time(self) -> str:
        """UTC, in a form that sorts. Empty for the first release."""
        return str(self.record.get("time") or "")

    def opened(self) -> RunResult | LimitsResult | None:
        """None if it is damaged."""
        if self._result is None and not self.damage:
            try:
                self._result = _sound(open_run(self.path), self.settings)
            except InputError as error:
                altered = altered_files(self.path, self.record)
                self.damage = (
                    f"{altered[0]} is missing, or does not match its digest in {RECORD_FILE}."
                    if altered
                    else _without_folder(error, self.path)
                )
        return self._result

    def close(self) -> None:
        self._result = None


@dataclass(frozen=True)
class Archive:
    results: list[Saved]  # The one that counts most comes first.
    unreadable: dict[str, str]  # By name, what is wrong with the record.

    @classmethod
    def under(cls, folder: Path) -> Archive:
        """Results kept aside come last, but do count: one `--out` used every day holds each earlier day."""
        results, unreadable = [], {}
        for home in find_runs(folder):
            aside = (path.parent for path in home.glob(f"{EARLIER}/*/{RECORD_FILE}"))
            numbered = {path: int(path.name) for path in aside if path.name.isdecimal()}
            for path, number in {home: 0, **numbered}.items():
                name = path.relative_to(folder).as_posix() if path != folder else folder.resolve().name
                try:
                    record = read_run_record(path)
                    settings = Settings.from_dict(record["settings"], RECORD_FILE)
                    results.append(Saved(path, name, record, days_of(record), settings, number))
                except InputError as error:
                    unreadable[name] = _without_folder(error, path)
        results.sort(key=lambda each: (not each.aside, each.time, each.aside, each.name), reverse=True)
        return cls(results, unreadable)

    def of_day(self, day: date) -> tuple[list[Saved], list[Saved]]:
        """Its runs, and its mornings."""
        own = [each for each in self.results if day in each.days]
        return [each for each in own if not each.is_morning], [each for each in own if each.is_morning]


def _sound(result: RunResult | LimitsResult, settings: Settings) -> RunResult | LimitsResult:
    """The first release kept no digests, so its files may have been edited into anything."""
    cooperation = settings.cooperation
    areas = dict.fromkeys(("area", "importer", "exporter"), cooperation.areas)
    known = {"product": PRODUCTS, "direction": cooperation.directions, **areas}

    def is_sound(table: pa.Table, name: str) -> bool:
        if name not in table.column_names or table[name].null_count:
            return False
        if name == "block":
            return bool(((to_numpy(table[name]) >= 1) & (to_numpy(table[name]) <= BLOCKS)).all())
        return name not in known or bool((to_codes(table[name], known[name]) >= 0).all())

    for name, table in tables_of(result).items():
        faulty = [
            each for each in ("day", "block", "product", *_NEEDED.get(name, ())) if not is_sound(table, each)
        ]
        faulty += [each for each in _NULLABLE.get(name, ()) if each not in table.column_names]
        if faulty:
            raise InputError(f'{name}.csv is not as alpaca wrote it: its column "{faulty[0]}" has changed.')
    return result


def _without_folder(error: InputError, folder: Path) -> str:
    """The page goes to others, who have no use for this machine's paths."""
    return str(error).removeprefix(str(folder / "_")[:-1])
