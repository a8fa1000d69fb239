"""The files of a run, or of a morning's limits: written, and read back with their types."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa
import xxhash

from alpaca.auction.money import MONEY
from alpaca.market.cell_text import unguarded
from alpaca.market.errors import InputError
from alpaca.outputs.csv_files import save_csv
from alpaca.outputs.record_file import RECORD_FORMAT, save_record

RECORD_FILE = "run.json"
RISKS_FILE, IEL_FILE, MODEL_FILE = "risks.csv", "given_iels.csv", "model.json"
DIGESTS = "files"  # The record's key.

_FLOATS = ("iel_mw", "security_limit_mw", "mel_mw", "scenario_mw", "risk1", "risk2", "risk3")
_TYPES = {
    "day": pa.date32(),
    "block": pa.int8(),
    "fell_back": pa.bool_(),
    **dict.fromkeys(_FLOATS, pa.float64()),
}


def write_contents(stage: Path, contents: Mapping[str, pa.Table | bytes]) -> None:
    for name, content in contents.items():
        (stage / name).parent.mkdir(exist_ok=True)
        if isinstance(content, bytes):
            (stage / name).write_bytes(content)
        else:
            save_csv(content, stage / name)


def write_run_record(stage: Path, record: Mapping[str, Any]) -> dict[str, Any]:
    """Last of all, since it holds the digest of every other file."""
    names = sorted(path.relative_to(stage).as_posix() for path in stage.rglob("*") if path.is_file())
    whole = {**record, DIGESTS: {name: file_digest(stage / name) for name in names}}
    save_record(whole, stage / RECORD_FILE)
    return whole


def file_digest(path: Path) -> str | None:
    return xxhash.xxh3_128_hexdigest(path.read_bytes()) if path.is_file() else None


def altered_files(folder: Path, record: Mapping[str, Any]) -> list[str]:
    """The record's files that are missing or have changed. The first release recorded no digests."""
    return [name for name, digest in record.get(DIGESTS, {}).items() if file_digest(folder / name) != digest]


def read_run_record(folder: Path) -> dict[str, Any]:
    path = folder / RECORD_FILE
    if not path.is_file():
        raise InputError(f"{folder} holds no run: there is no {RECORD_FILE}.")
    try:
        record: dict[str, Any] = json.loads(path.read_bytes())
        is_newer = record["format"] > RECORD_FORMAT
        kinds = {"settings": dict, "inputs": dict, "first_day": str, "last_day": str}
        is_sound = all(isinstance(record.get(key), kind) for key, kind in kinds.items())
        is_sound &= all(map(_is_own_name, record.get(DIGESTS, {}).keys()))
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        is_newer = is_sound = False
    if is_newer:
        raise InputError(
            f"{path} has format {record['format']}, newer than this alpaca reads. Upgrade alpaca."
        )
    if not is_sound:
        raise InputError(f"{path} is damaged.")
    return record


def read_run_table(path: Path) -> pa.Table:
    from pyarrow import csv

    try:
        with path.open("rb") as stream:
            names = stream.readline().decode().rstrip("\r\n").split(",")
        types = {name: _type_of(path.stem, name) for name in names}
        table = csv.read_csv(
            pa.BufferReader(path.read_bytes()),
            read_options=csv.ReadOptions(use_threads=False),
            parse_options=csv.ParseOptions(newlines_in_values=True),
            convert_options=csv.ConvertOptions(
                column_types=types, null_values=[""], strings_can_be_null=True
            ),
        )
    except FileNotFoundError:
        raise InputError(f"{path} is missing.") from None
    except (pa.ArrowException, UnicodeDecodeError) as error:
        raise InputError(f"{path} is not as alpaca wrote it ({error}).") from None
    if not {"day", "block", "product"} <= set(names):
        raise InputError(f"{path} is not as alpaca wrote it: its header has changed.")
    return pa.table({name: _without_guards(table[name]) for name in table.column_names})


def _is_own_name(name: str) -> bool:
    """A record never leads out of its folder."""
    return all(part and part[0].isalnum() and ":" not in part for part in name.replace("\\", "/").split("/"))


def _type_of(table: str, column: str) -> pa.DataType:
    if column in _TYPES:
        return _TYPES[column]
    if column.endswith(("mw", "price", "_eur")):
        is_as_bid = table == "rejected"  # Such a bid may hold any number.
        return pa.float64() if is_as_bid else pa.int64() if column.endswith("mw") else MONEY
    return pa.string()


def _without_guards(column: pa.ChunkedArray) -> pa.ChunkedArray | pa.Array:
    if column.type != pa.string() or not any(
        b"'" in bytes(chunk.buffers()[2] or b"") for chunk in column.chunks
    ):
        return column
    return pa.array([text and unguarded(text) for text in column.to_pylist()], pa.string())
