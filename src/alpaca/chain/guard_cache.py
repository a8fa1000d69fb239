"""The guard's credit at the end of each month, kept so that its past is not worked out again every day."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import pyarrow as pa

from alpaca.chain.limit_request import LimitRequest
from alpaca.chain.limit_setter import LimitSetter, days_read_for_limits, guard_days
from alpaca.chain.python_tool import PythonTool
from alpaca.chain.record import merged, versions
from alpaca.folder.cache import Cache
from alpaca.folder.models import stored_model_digests
from alpaca.folder.own_code import code_digest, kernels_digest
from alpaca.forecast.tool import Tool
from alpaca.limits.guard import Credit, days_after, guard_credit
from alpaca.market.arrow import from_numpy, from_strings, to_numpy
from alpaca.market.calendar import Days
from alpaca.market.digest import digest_of
from alpaca.market.errors import InputError, collected_warnings, faults_met, warn
from alpaca.market.frozen import frozen
from alpaca.market.inputs import Inputs

_log = logging.getLogger(__name__)


@frozen
class GuardCache:
    cache: Cache
    tools: Mapping[str, Tool]
    importer: str | None
    first_day: date  # Of those whose limits are wanted.

    @classmethod
    def of(cls, inputs: Inputs, request: LimitRequest, tools: Mapping[str, Tool]) -> GuardCache | None:
        """Only for tools that rest on nothing but the folder."""
        if request.model is not None or any(isinstance(tool, PythonTool) for tool in tools.values()):
            return None
        cache = None if request.is_replay else Cache.of(inputs)
        return cls(cache, tools, request.importer, request.days.first) if cache else None

    @property
    def closed(self) -> Days:
        """The guard's past up to the last end of a month. Daily imports leave the files of those alone."""
        past = guard_days(self.cache.folder, Days(self.first_day, self.first_day))
        return Days(past.first, (past.last + timedelta(days=1)).replace(day=1) - timedelta(days=1))

    def opening(self) -> Credit | None:
        """On the `days_after` the closed past, if there is one."""
        past = self.closed
        credit, warnings = self._newest(past)
        is_repeatable = True
        # Each year is kept as it is done, so that even runs that miss their deadline catch up.
        for year in (Days(credit.days.first, past.last) if credit else past).by_year():
            _log.info("Working out the guard's credit over %s, which is not in the cache", year)
            whole = Days(past.first, year.last)
            with collected_warnings(silent=True) as on_files:  # These are said anew each day.
                key = self._key(whole)
            with collected_warnings(silent=True) as said, faults_met() as faults:
                setter = LimitSetter.unguarded(self.cache.folder, year, self.tools, self.importer)
                settings = self.cache.folder.settings
                credit = guard_credit(setter.evidence(year), days_after(year), settings, opening=credit)
            warnings = list(dict.fromkeys([*warnings, *(each for each in said if each not in on_files)]))
            is_repeatable &= not faults  # A fault may be a passing one, as of a network drive.
            if is_repeatable and key and key == self._key(whole):
                self.cache.put(self._name(whole), key, _as_tables(credit, warnings))
        for message in warnings:
            warn(message)
        return credit

    def _newest(self, past: Days) -> tuple[Credit | None, list[str]]:
        for month in reversed(list(past.by_month())):
            whole = Days(past.first, month.last)
            key = self._key(whole) if self.cache.has(self._name(whole)) else None
            if key and (tables := self.cache.get(self._name(whole), key)):
                return _credit_of(tables, days_after(whole)), tables["warnings"]["text"].to_pylist()
        return None, []

    def _name(self, past: Days) -> str:
        """A what-if must not displace the entry on which tomorrow's run counts."""
        return f"guard.{self._setup}.{past.last:%Y-%m}"

    @cached_property
    def _setup(self) -> str:
        folder = self.cache.folder
        return digest_of(
            code_digest(),
            kernels_digest(),
            versions(),
            folder.settings.to_dict(),
            sorted(folder.overrides),
            self.importer,
        )

    def _key(self, past: Days) -> str | None:
        """Of all that the credit rests on; None if that is in doubt."""
        folder = self.cache.folder
        with suppress(InputError):
            read = merged(days_read_for_limits(folder, past, self.tools, look_back=False), {"czc": past})
            del read["allocations"]
            stamps = {table: folder.stamp(table, days) for table, days in read.items()}
            if all(stamps.values()):
                features = folder.columns("features") if "features" in read else ()
                models = stored_model_digests(folder, past) if "tiger" in self.tools else {}
                return digest_of(self._setup, str(past), stamps, sorted(features), models)
        return None


def _as_tables(credit: Credit, warnings: list[str]) -> dict[str, pa.Table]:
    return {
        "credit": pa.table({"value": from_numpy(credit.values)}),
        "warnings": pa.table({"text": from_strings(warnings)}),
    }


def _credit_of(tables: Mapping[str, pa.Table], days: Days) -> Credit:
    values = to_numpy(tables["credit"]["value"]).reshape(len(days), -1)
    return Credit(days, values, np.full(values.shape, "", dtype=object))
