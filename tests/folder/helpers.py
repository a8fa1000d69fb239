import warnings
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

from alpaca.folder.exporting import export_table
from alpaca.folder.importing import import_files
from alpaca.market.errors import AlpacaWarning


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def imported(tmp_path, table, content, **flags):
    """The table after importing `content` into `tmp_path/data`."""
    import_files(write(tmp_path / "file.csv", content), tmp_path / "data", table=table, **flags)
    return export_table(tmp_path / "data", table)


def records(table):
    return [tuple(row.values()) for row in table.to_pylist()]


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def series_csv(start, step_s, values, column="AT>CZ"):
    """UTC stamps. A value of `...` leaves its row out."""
    rows = (
        f"{utc(start) + timedelta(seconds=index * step_s):%Y-%m-%dT%H:%M:%SZ},{value}\n"
        for index, value in enumerate(values)
        if value is not ...
    )
    return f"time,{column}\n{''.join(rows)}"


def contents(folder):
    return {path.relative_to(folder): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@contextmanager
def without_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AlpacaWarning)
        yield
