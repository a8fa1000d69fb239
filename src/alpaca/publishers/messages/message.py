"""What reading a document of bids, demand or awards gives."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from alpaca.market.errors import InputError
from alpaca.publishers.messages.codes import Reason
from alpaca.publishers.messages.fields import FieldError

MOST_ITEMS = 2_000_000


class Item(NamedTuple):
    """What a series says of one block. `mw` is None if it cancels. Demand has its column's name as `id`."""

    day: int
    block: int
    product: str
    area: str
    id: str
    mw: float | None
    price: float | None = None
    bsp: str | None = None
    submitted_us: int | None = None


class ItemRuns(Sequence[list[Item]]):
    """Series that are runs of one list, since a list for each would keep Python's collector busy."""

    def __init__(self, items: list[Item], runs: list[range]) -> None:
        self._items, self._runs = items, runs

    def __len__(self) -> int:
        return len(self._runs)

    def __getitem__(self, at: Any) -> Any:
        return (
            list(self)[at]
            if isinstance(at, slice)
            else self._items[self._runs[at].start : self._runs[at].stop]
        )

    def __iter__(self) -> Iterator[list[Item]]:
        return (self._items[run.start : run.stop] for run in self._runs)


class Rejection(NamedTuple):
    id: str
    code: Reason
    text: str
    place: str  # Several series may have the id.


class RejectedError(Exception):
    """One series cannot be taken. The others of its document can."""

    def __init__(self, code: Reason, text: str) -> None:
        self.code, self.text = code, text


class Scope(NamedTuple):
    """Which earlier documents one can replace, and for whom."""

    sender: str
    id: str
    revision: int
    created_us: int
    blocks: dict[int, list[int]]  # Of the document's period, by day.
    subject: str
    domain: str
    is_complete_set: bool


@dataclass
class Message:
    """`series` has the items of each series that can be taken. Public awards have no `scope`."""

    layout: str
    table: str
    scope: Scope | None
    series: Sequence[list[Item]] = ()
    rejections: list[Rejection] = field(default_factory=list)


class RefusedError(InputError):
    """Its `cause` is for the sender, so it names no file."""

    def __init__(self, file: str, cause: str, code: Reason = Reason.OTHER, series: str = "") -> None:
        super().__init__(f"{file}{series and ', '}{series}: {cause}")
        self.cause, self.code = f"{series}{series and ': '}{cause}", code

    def __reduce__(self) -> tuple[type[InputError], tuple[str]]:
        return InputError, (str(self),)


@contextmanager
def refusing(file: str, series: str = "") -> Iterator[None]:
    try:
        yield
    except FieldError as error:
        raise RefusedError(file, str(error), series=series) from None


def check_size(items: int) -> None:
    if items > MOST_ITEMS:
        raise FieldError(f"the document has over {MOST_ITEMS:,} values, which is the limit. Split it.")
