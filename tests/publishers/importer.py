"""Imports made-up files and shows what the data folder then holds."""

import warnings

import pytest

import alpaca


class Importer:
    def __init__(self, scratch):
        self.scratch = scratch
        self.folder = scratch / "data"
        self.warnings = self.notes = ""

    def add(self, content, name="download", **flags):
        """Keeps the import's warnings and notes, and returns its summary."""
        path = self.scratch / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", alpaca.AlpacaWarning)
            summary = alpaca.import_files(path, self.folder, **flags).to_pylist()
        self.warnings = "\n".join(str(warning.message) for warning in caught)
        self.notes = "\n".join(row["notes"] for row in summary)
        return summary

    def refuses(self, content, reason, name="download", **flags):
        before = self.stored()
        with pytest.raises(alpaca.InputError, match=reason):
            self.add(content, name, **flags)
        assert self.stored() == before

    def stored(self):
        return {path: path.read_bytes() for path in self.folder.rglob("*.arrow")}

    def rows(self, table, *columns):
        rows = alpaca.export_table(self.folder, table).to_pylist()
        return sorted(tuple(str(row[c]) if c == "day" else row[c] for c in columns) for row in rows)

    def series(self, table, every=1):
        """The first time in UTC, and each column's values at every so many grid points."""
        columns = alpaca.export_table(self.folder, table).to_pydict()
        start = columns.pop("time")[0]
        return f"{start:%Y-%m-%d %H:%M}", {name: values[::every] for name, values in columns.items()}
