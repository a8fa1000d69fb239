"""Calendar months in UTC, by which series are stored."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from functools import cache


def month_spans(start_s: int, end_s: int) -> Iterator[tuple[str, int, int]]:
    """Each month's name, such as `2025-03`, and its part of the time from `start_s` up to `end_s`."""
    while start_s < end_s:
        month = datetime.fromtimestamp(start_s, UTC).isoformat()[: len("2025-03")]
        stop_s = min(month_seconds(month)[1], end_s)
        yield month, start_s, stop_s
        start_s = stop_s


@cache
def month_seconds(month: str) -> tuple[int, int]:
    first = datetime(int(month[:4]), int(month[5:]), 1, tzinfo=UTC)
    return int(first.timestamp()), int((first + timedelta(days=32)).replace(day=1).timestamp())


def time_text(second: int) -> str:
    return f"{datetime.fromtimestamp(second, UTC):%Y-%m-%dT%H:%M:%SZ}"
