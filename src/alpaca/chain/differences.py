"""Where a saved table and its replay differ."""

import csv
import io
from collections.abc import Iterable, Iterator
from itertools import islice, zip_longest
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

_MOST_OF_A_FILE = 20
_SCHEMA = pa.schema(
    {
        "file": pa.string(),
        "row": pa.int64(),
        "column": pa.string(),
        "saved": pa.string(),
        "replayed": pa.string(),
    }
)


class Difference(NamedTuple):
    file: str
    row: int | None  # As a spreadsheet counts them.
    column: str | None
    saved: str | None
    replayed: str | None


def differences_table(differences: Iterable[Difference]) -> pa.Table:
    rows = [difference._asdict() for difference in differences]
    return pa.Table.from_pylist(rows, _SCHEMA) if rows else pa.Table.from_batches([], _SCHEMA)


def csv_differences(name: str, saved: Path, replayed: Path) -> Iterator[Difference]:
    """The first cells that differ, and then how many more do."""
    contents = [path.read_bytes() if path.is_file() else None for path in (saved, replayed)]
    then, now = contents
    if then is None or now is None:
        yield Difference(name, None, None, *("missing" if each is None else "present" for each in contents))
    elif then != now:
        cells = _cell_differences(name, then, now)
        first = list(islice(cells, _MOST_OF_A_FILE))
        yield from first or [Difference(name, None, None, "the same cells, in other bytes", None)]
        if more := sum(1 for _ in cells):
            yield Difference(name, None, None, f"{more:,} more differences", None)


def _cell_differences(name: str, then: bytes, now: bytes) -> Iterator[Difference]:
    saved, replayed = _rows(then), _rows(now)
    for row, (one, other) in enumerate(zip_longest(saved, replayed), start=1):
        if one is None or other is None or len(one) != len(other):
            yield Difference(name, row, None, *(",".join(cells or ()) or None for cells in (one, other)))
            continue
        for column, was, is_now in zip(replayed[0], one, other, strict=True):
            if was != is_now:
                yield Difference(name, row, column, was, is_now)


def _rows(content: bytes) -> list[list[str]]:
    try:
        return [row or [""] for row in csv.reader(io.StringIO(content.decode(errors="replace"), newline=""))]
    except csv.Error as error:
        return [[f"no CSV: {error}"]]
