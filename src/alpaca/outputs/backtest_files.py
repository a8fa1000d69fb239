"""The files of a backtest."""

import json
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import pyarrow as pa
import xxhash

from alpaca.market.errors import InputError
from alpaca.outputs.record_file import RECORD_FORMAT, save_record
from alpaca.outputs.staging import recover, staged_files

_BACKTEST_RECORD = "backtest.json"
_DIGESTS = "files"


def write_backtest(folder: Path, tables: Mapping[str, pa.Table], record: Mapping[str, Any]) -> None:
    """The record holds each file's digest, so that files of two backtests are never read as one."""
    with staged_files(folder) as stage, ThreadPoolExecutor(2) as threads:
        paths = [stage / f"{name}.parquet" for name in tables]
        digests = threads.map(_save_parquet, tables.values(), paths)
        save_record({**record, _DIGESTS: dict(zip(tables, digests, strict=True))}, stage / _BACKTEST_RECORD)


def read_backtest(folder: Path, names: Iterable[str]) -> tuple[dict[str, pa.Table], dict[str, Any]]:
    import pyarrow.parquet as pq

    recover(folder)
    record = _backtest_record(folder / _BACKTEST_RECORD)
    digests = record.pop(_DIGESTS)
    tables = {}
    for name in names:
        path = folder / f"{name}.parquet"
        content = path.read_bytes() if path.is_file() else None
        if content is None or xxhash.xxh3_128_hexdigest(content) != digests.get(name):
            state = "is missing" if content is None else f"is not the file that {_BACKTEST_RECORD} describes"
            raise InputError(f"{path} {state}. Run the backtest again.")
        tables[name] = pq.ParquetFile(pa.BufferReader(content)).read()
    return tables, record


def _backtest_record(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise InputError(f"{path.parent} holds no finished backtest: there is no {path.name}.")
    try:
        record: dict[str, Any] = json.loads(path.read_bytes())
        if record["format"] > RECORD_FORMAT:
            raise InputError(
                f"{path} has format {record['format']}, newer than this alpaca reads. Upgrade alpaca."
            )
        for key, kind in ((_DIGESTS, dict), ("settings", dict), ("first_day", str), ("last_day", str)):
            if not isinstance(record[key], kind):
                raise TypeError(key)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path} is damaged. Run the backtest again.") from None
    return record


def _save_parquet(table: pa.Table, path: Path) -> str:
    import pyarrow.parquet as pq

    # Risks hardly repeat, so packing them costs time and saves little.
    repeating = [name for name in table.column_names if "risk" not in name]
    sink = pa.BufferOutputStream()
    pq.write_table(
        table,
        sink,
        use_dictionary=repeating,
        compression=dict.fromkeys(repeating, "snappy"),
        write_statistics=["day"],
    )
    content = sink.getvalue()
    path.write_bytes(content)
    return xxhash.xxh3_128_hexdigest(content)
