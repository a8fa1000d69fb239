"""The files of a run."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa

from alpaca.outputs.csv_files import save_csv
from alpaca.outputs.record_file import save_record


def write_run(stage: Path, tables: Mapping[str, pa.Table], record: Mapping[str, Any]) -> None:
    for name, table in tables.items():
        save_csv(table, stage / f"{name}.csv")
    save_record(record, stage / "run.json")
