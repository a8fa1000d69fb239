"""What a file of applied limits says beside its MELs: the IELs, the tools and the reasons."""

from dataclasses import replace
from pathlib import Path

import pyarrow as pa

from alpaca.backtest.result import Backtest
from alpaca.chain.given_iels import TRUE_WORDS
from alpaca.market.errors import InputError, warn
from alpaca.market.schemas import GIVEN_IELS, GIVEN_LIMITS
from alpaca.market.settings import Settings
from alpaca.tables.table_files import read_table

_KEY = GIVEN_LIMITS.key
_STATED = ("source", "iel_mw", "security_limit_mw", "reason", "fell_back")

_SPEC = replace(GIVEN_IELS, optional=(*_STATED, "importer", "exporter"))


def read_stated_limits(path: Path, settings: Settings) -> pa.Table:
    """The MELs must be sound. A fault in the other columns costs only those."""
    try:
        return read_table(path, _SPEC, settings)
    except InputError as error:
        mels = read_table(path, GIVEN_LIMITS, settings)
        warn(f"{error} Only the MELs of that file are used.")
        return mels


def with_stated_limits(backtest: Backtest, stated: pa.Table) -> Backtest:
    """`backtest` was run under the MELs of `stated`."""
    by_key = {tuple(row[name] for name in _KEY): row for row in stated.to_pylist()}
    rows = backtest.limits.to_pylist()
    for row in rows:
        given = by_key.get(tuple(row[name] for name in _KEY), {})
        row.update({name: given[name] for name in _STATED if given.get(name) is not None})
        row["fell_back"] = str(row["fell_back"]).lower() in TRUE_WORDS
    return replace(backtest, limits=pa.Table.from_pylist(rows, backtest.limits.schema))
