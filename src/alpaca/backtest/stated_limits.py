"""What a file of applied limits says beside its MELs: the IELs, the tools and the reasons."""

from dataclasses import replace
from pathlib import Path

import pyarrow as pa

from alpaca.backtest.result import Backtest
from alpaca.chain.given_iels import FALSE_WORDS, TRUE_WORDS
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
        rows = read_table(path, _SPEC, settings)
        for word in rows["fell_back"].unique().to_pylist():
            if (word or "").lower() not in (*TRUE_WORDS, *FALSE_WORDS):
                raise InputError(f'{path}: fell_back is "{word}". Write true or false.')
    except InputError as error:
        mels = read_table(path, GIVEN_LIMITS, settings)
        warn(f"{error} Only the MELs of that file are used.")
        return mels
    return rows


def with_stated_limits(backtest: Backtest, stated: pa.Table) -> Backtest:
    """`backtest` was run under the MELs of `stated`."""
    by_key = {tuple(row[name] for name in _KEY): row for row in stated.to_pylist()}
    rows = backtest.limits.to_pylist()
    for row in rows:
        given = by_key.get(tuple(row[name] for name in _KEY), {})
        row.update({name: given[name] for name in _STATED if given.get(name) is not None})
        row["fell_back"] = str(row["fell_back"]).lower() in TRUE_WORDS
        row["source"], row["reason"] = row["source"].lower(), " ".join(row["reason"].split())
    return replace(backtest, limits=pa.Table.from_pylist(rows, backtest.limits.schema))
