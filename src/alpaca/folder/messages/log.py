"""The stored log of the documents of bids and demand that were taken in.

It has a row for each document and delivery day, in the order of arrival: `day`, `document` (table, sender
and id, as JSON) and `entry` (the fields of `Entry`, as JSON). Rows are only ever added.
"""

from __future__ import annotations

import json
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from alpaca.folder.store.snapshot import MESSAGE_LOG
from alpaca.folder.store.transaction import Transaction
from alpaca.market.arrow import from_numpy, from_strings, to_numpy
from alpaca.market.calendar import day_of
from alpaca.publishers.messages.codes import Reason
from alpaca.publishers.messages.message import Item, Rejection


class DocumentKey(NamedTuple):
    table: str
    sender: str
    id: str


class Entry(NamedTuple):
    """What one revision of a document says of one day."""

    day: int
    document: DocumentKey
    revision: int
    created_us: int
    blocks: list[int]
    subject: str
    domain: str
    is_complete_set: bool
    areas: list[str]
    text_digest: str
    content_digest: str
    reused_ids: list[str]  # Of several series, so that each names a bid only within one auction.
    items: list[Item]
    rejections: list[Rejection]  # The whole document's, kept with its first day.


def month_of(day: int) -> str:
    return f"{day_of(day):%Y-%m}"


class Log:
    def __init__(self, changes: Transaction) -> None:
        self._changes = changes
        self._added: list[Entry] = []
        self._stored: dict[str, tuple[list[int], list[str]]] = {}

    def of_day(self, table: str, day: int) -> list[Entry]:
        month = month_of(day)
        stored = self._entries(month, [at for at, own in enumerate(self._index(month)[0]) if own == day])
        return [
            entry for entry in (*stored, *self._added) if (entry.document.table, entry.day) == (table, day)
        ]

    def of_document(self, document: DocumentKey) -> list[Entry]:
        """From every month, since a revision may move a document to another day."""
        key, entries = json.dumps(document), []
        for month in self._changes.files[MESSAGE_LOG]:
            entries += self._entries(
                month, [at for at, own in enumerate(self._index(month)[1]) if own == key]
            )
        return entries + [entry for entry in self._added if entry.document == document]

    def add(self, entries: list[Entry]) -> None:
        self._added += entries

    def write(self) -> None:
        for month in sorted({month_of(entry.day) for entry in self._added}):
            rows = _table([entry for entry in self._added if month_of(entry.day) == month])
            if file := self._changes.files[MESSAGE_LOG].get(month):
                stored = file.open()
                old = pa.Table.from_arrays(list(map(stored.column, rows.column_names)), schema=rows.schema)
                rows = pa.concat_tables([old, rows])
            order = np.argsort(to_numpy(rows["day"]), kind="stable")
            self._changes.write(
                MESSAGE_LOG, month, pa.concat_tables(rows.slice(at, 1) for at in order.tolist())
            )
        self._added, self._stored = [], {}

    def _index(self, month: str) -> tuple[list[int], list[str]]:
        if month not in self._changes.files[MESSAGE_LOG]:
            return [], []
        if month not in self._stored:
            stored = self._changes.files[MESSAGE_LOG][month].open()
            self._stored[month] = (
                to_numpy(stored.column("day")).tolist(),
                stored.column("document").to_pylist(),
            )
        return self._stored[month]

    def _entries(self, month: str, rows: list[int]) -> list[Entry]:
        if not rows:
            return []
        days, documents = self._index(month)
        texts = self._changes.files[MESSAGE_LOG][month].open().column("entry")
        return [_entry(days[at], documents[at], texts[at].as_py()) for at in rows]


def _entry(day: int, document: str, text: str) -> Entry:
    values = json.loads(text)
    values["items"] = [Item(day, *item) for item in values["items"]]
    values["rejections"] = [Rejection(own, Reason(code), *why) for own, code, *why in values["rejections"]]
    return Entry(day, DocumentKey(*json.loads(document)), **values)


def _table(entries: list[Entry]) -> pa.Table:
    def text(entry: Entry) -> str:
        values = {**entry._asdict(), "items": [item[1:] for item in entry.items]}
        del values["day"], values["document"]
        return json.dumps(values, separators=(",", ":"))

    columns = {
        "day": from_numpy(np.array([entry.day for entry in entries], np.int32), pa.date32()),
        "document": from_strings([json.dumps(entry.document) for entry in entries]),
        "entry": from_strings(list(map(text, entries))),
    }
    return pa.Table.from_arrays(list(columns.values()), names=list(columns))
