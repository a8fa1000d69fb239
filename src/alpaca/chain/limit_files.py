"""Reading the limits that a caller gives: tables, market messages, files, or folders of files."""

from collections.abc import Iterator
from os import PathLike
from pathlib import Path

import pyarrow as pa

from alpaca.chain.results import LimitsResult
from alpaca.limits.rules import maximum_exchange_limit
from alpaca.market.arrow import from_numpy, to_numpy
from alpaca.market.errors import InputError
from alpaca.market.schemas import RowTable
from alpaca.market.settings import Settings

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".parquet", ".arrow", ".xml")


def read_given(given: object, spec: RowTable, name: str, settings: Settings) -> list[tuple[str, pa.Table]]:
    """The checked rows of each source in `given`, with its name for messages."""
    sources = given if isinstance(given, list | tuple) else [given]
    named = []
    for number, source in enumerate(sources, start=1):
        if isinstance(source, str | PathLike):
            named += [(str(path), _read(str(path), path, spec, settings)) for path in _files(Path(source))]
        else:
            label = name if len(sources) == 1 else f"{name} {number}"
            named.append((label, _read(label, source, spec, settings)))
    return named


def _read(name: str, source: object, spec: RowTable, settings: Settings) -> pa.Table:
    from alpaca.tables.in_memory import check_table
    from alpaca.tables.table_files import read_table

    if isinstance(source, bytes) or (isinstance(source, Path) and _is_xml(source, settings)):
        from alpaca.publishers.messages.limits import read_limits

        rows = read_limits(source, settings)
        mel_mw = maximum_exchange_limit(to_numpy(rows["iel_mw"]), to_numpy(rows["security_limit_mw"]))
        source = rows.append_column("mel_mw", from_numpy(mel_mw))
    if isinstance(source, Path):
        return read_table(source, spec, settings)
    return check_table(source.limits if isinstance(source, LimitsResult) else source, spec, name, settings)


def _is_xml(path: Path, settings: Settings) -> bool:
    from alpaca.reading.context import Context
    from alpaca.reading.documents import XmlDocument
    from alpaca.reading.sources import open_sources

    return any(isinstance(source, XmlDocument) for source in open_sources(path, Context(settings)))


def _files(path: Path) -> Iterator[Path]:
    """A file; the limits of a saved result; or each file that has arrived in a folder."""
    if not path.is_dir():
        yield path
    elif (path / "run.json").is_file():
        yield path / "limits.csv"
    else:
        for entry in sorted(path.glob("[!.~]*")):
            if not entry.is_dir() and entry.suffix.lower() not in _SUFFIXES:
                raise InputError(f"{entry} is no table of limits. Move it out of {path}.")
            yield from _files(entry)
