"""What the tests of the daily routine share."""

import json
from datetime import date
from pathlib import Path

import pandas as pd

from tests.small_market import ZONE

DAY = date(2025, 11, 2)
STORED = Path(__file__).parents[1] / "stored"
KEY = ["day", "block", "direction", "product"]


def local_days(series):
    return series.time.dt.tz_convert(ZONE).dt.date


def up_to(series, last_day):
    return series[local_days(series) <= last_day]


def record(folder):
    return json.loads((folder / "run.json").read_text(encoding="utf-8"))


def table(folder, name):
    return pd.read_csv(folder / f"{name}.csv")


def files(folder):
    """The bytes of each file at the top of a result."""
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def tables_in(folder):
    return {name: content for name, content in files(folder).items() if name != "run.json"}
