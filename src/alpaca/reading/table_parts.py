"""What reading a file gives, and what a publisher's module must offer."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol, TypeAlias

if TYPE_CHECKING:
    from alpaca.reading.context import Context
    from alpaca.reading.sources import Source
    from alpaca.reading.timeline import Timeline


class NotStreamableError(Exception):
    """The rows are out of order or change their step: start again, with `Series.whole`."""


@dataclass(frozen=True)
class Series:
    """Columns of a series table. Make one with `sheet_series` or `series_of`."""

    table: str
    source: str
    columns: tuple[str, ...]
    whole: Callable[[], Timeline]
    stream: Callable[[], Iterator[Timeline]]
    origins: Mapping[str, str] = field(default_factory=dict)  # The file's name for a column.
    renamed: Mapping[str, str] = field(default_factory=dict)  # The user's; empty to leave it out.


@dataclass(frozen=True)
class Rows:
    """Rows of a row table, not yet checked.

    Stored rows that agree with one of them in the columns `replaces` are dropped, as for lists without ids.
    """

    table: str
    source: str
    data: object
    replaces: tuple[str, ...] = ()


Part: TypeAlias = Series | Rows


class Publisher(Protocol):
    @property
    def NAME(self) -> str: ...  # noqa: N802

    def recognises(self, source: Source) -> bool: ...

    def read(self, source: Source, context: Context) -> Iterable[Part]: ...
