"""Tables as CSV."""

import csv
from pathlib import Path
from typing import TextIO

import pyarrow as pa

from alpaca.market.cell_text import cell_texts, guarded

_ROWS_PER_BATCH = 65_536


def write_csv(table: pa.Table, stream: TextIO, header: bool = True) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    if header:
        writer.writerow(map(guarded, table.column_names))
    for batch in table.to_batches(_ROWS_PER_BATCH):
        writer.writerows(zip(*map(cell_texts, batch.columns), strict=True))


def save_csv(table: pa.Table, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as stream:
        write_csv(table, stream)
