"""Writes the synthetic data folder."""

from os import PathLike
from pathlib import Path

import pyarrow as pa

from alpaca.allocation.analysis import daily_allocations
from alpaca.demo.tables import BIDS_PER_AUCTION, SETTINGS_TOML, days_up_to_last, monthly_tables
from alpaca.folder.data_folder import open_folder
from alpaca.folder.importing import store_tables
from alpaca.market import setting_rules as rules
from alpaca.market.arguments import checked
from alpaca.market.calendar import Days
from alpaca.market.errors import InputError, warn
from alpaca.market.inputs import Progress
from alpaca.outputs.csv_files import save_csv
from alpaca.outputs.staging import staged_files

DEFAULT_DAYS = 120
# The last month's allocation rests on the oldest data: four weeks that end a fortnight before it.
FEWEST_DAYS = 75
MOST_DAYS = 12_000

_LABEL = "SYNTHETIC.txt"
_TYPED_BY_HAND = ("security_limits", "fallbacks")  # Left as CSV, for users to edit.


def write_demo(
    folder: str | PathLike[str], days: int = DEFAULT_DAYS, *, progress: Progress | None = None
) -> None:
    """Fills a new or empty folder with seeded synthetic data, for so many days up to 2025-11-30.

    A folder that already holds this demo is left as it is.
    """
    path = Path(folder)
    if checked("days", rules.whole(1, MOST_DAYS), days) < FEWEST_DAYS:
        warn(f"The limits of the last day rest on {FEWEST_DAYS} days, so the demo has that many.")
    span = days_up_to_last(max(int(days), FEWEST_DAYS))
    label = f"Everything in this folder is synthetic. `alpaca demo` made it for {span}.\n".encode()
    if (path / _LABEL).is_file() and (path / _LABEL).read_bytes() == label:
        return
    if path.is_dir() and any(not entry.name.startswith(".partial-") for entry in path.iterdir()):
        raise InputError(f"{path} is not empty, and the demo overwrites nothing. Name a new folder.")
    with staged_files(path) as stage:
        fill(stage, span, BIDS_PER_AUCTION, progress)
        (stage / _LABEL).write_bytes(label)


def fill(folder: Path, days: Days, bids_per_auction: int, progress: Progress | None = None) -> None:
    (folder / "alpaca.toml").write_text(SETTINGS_TOML, encoding="utf-8")
    typed: dict[str, list[pa.Table]] = {name: [] for name in _TYPED_BY_HAND}
    steps = len(list(days.by_month())) + 1
    for done, tables in enumerate(monthly_tables(days, bids_per_auction), start=1):
        for name, parts in typed.items():
            parts.append(tables.pop(name))
        store_tables(folder, **tables)
        if progress:
            progress(done, steps)
    for name, parts in typed.items():
        save_csv(pa.concat_tables(parts), folder / f"{name}.csv")
    store_tables(folder, allocations=daily_allocations(open_folder(folder), days).allocations)
