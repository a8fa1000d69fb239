"""Small tables for hand-worked cases."""

import csv
import io
from datetime import UTC, datetime, timedelta

START = datetime(2025, 3, 3, 12, tzinfo=UTC)


def minute(minutes):
    return START + timedelta(minutes=minutes)


def quarter_hours(count):
    return [minute(15 * index) for index in range(count)]


def column(table, name):
    return table[name].to_pylist()


def offers(*rows, time=START):
    """Bids or activations from (direction, mw, price)."""
    return {
        "time": [time] * len(rows),
        **{name: [row[at] for row in rows] for at, name in enumerate(("direction", "mw", "price"))},
    }


def piped(result):
    """The rows that a command printed."""
    return list(csv.DictReader(io.StringIO(result.stdout)))
