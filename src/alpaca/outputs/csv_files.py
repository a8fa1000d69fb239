"""Tables as CSV."""

import csv
from pathlib import Path
from typing import TextIO

import pyarrow as pa

from alpaca.market.cell_text import cell_texts, guarded
from alpaca.market.printable import printable

_ROWS_PER_BATCH = 65_536


class _WithLineFeeds:
    """`csv` quotes a carriage return only if rows end with one, so it is taken off afterwards."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._is_terminal = stream.isatty()

    def write(self, row: str) -> None:
        text = row.removesuffix("\r\n")
        self._stream.write(f"{printable(text) if self._is_terminal else text}\n")


def write_csv(table: pa.Table, stream: TextIO, header: bool = True) -> None:
    careful = csv.writer(_WithLineFeeds(stream), lineterminator="\r\n")
    quick = csv.writer(stream, lineterminator="\n")
    if header:
        careful.writerow(map(guarded, table.column_names))
    for batch in table.to_batches(_ROWS_PER_BATCH):
        columns = list(map(cell_texts, batch.columns))
        writer = quick if all("".join(texts).isprintable() for texts in columns) else careful
        writer.writerows(zip(*columns, strict=True))


def save_csv(table: pa.Table, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as stream:
        write_csv(table, stream)
