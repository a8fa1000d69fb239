"""Which bids, or which demand, a day's documents leave standing.

Documents count in the order in which they were created, and only then in that of their arrival.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

from alpaca.folder.messages.log import DocumentKey, Entry
from alpaca.publishers.messages.codes import area_of, bidding_area_of
from alpaca.publishers.messages.message import Item

# Block, product, area and id.
Slot: TypeAlias = tuple[int, str, str, str]


class Held(NamedTuple):
    item: Item
    entry: Entry
    id_is_reused: bool


def slot_of(item: Item) -> Slot:
    return item[1:5]


class Standing:
    def __init__(self, entries: Iterable[Entry]) -> None:
        self._entries = list(entries)
        self._recount()

    def add(self, entry: Entry) -> None:
        self._entries.append(entry)
        if entry.created_us < self._latest_us:
            self._recount()
        else:
            self._apply(entry)

    def is_anothers(self, item: Item, entry: Entry) -> bool:
        """Whether its place is taken by a bid that the document has no say over."""
        held = self.held.get(slot_of(item))
        return held is not None and not (_same_owner(held, item, entry) or _replaces(entry, held))

    def overrules(self, item: Item, entry: Entry) -> bool:
        """Whether a later document has undone what the item offers or cancels."""
        held = self.held.get(slot_of(item))
        return item.mw is not None if held is None else held.entry.document != entry.document

    def _recount(self) -> None:
        self.held: dict[Slot, Held] = {}
        self._documents: set[DocumentKey] = set()
        self._latest_us = 0
        for entry in sorted(self._entries, key=lambda entry: entry.created_us):
            self._apply(entry)

    def _apply(self, entry: Entry) -> None:
        self._latest_us = entry.created_us
        if entry.is_complete_set or entry.document in self._documents:
            self.held = {slot: held for slot, held in self.held.items() if not _replaces(entry, held)}
        self._documents.add(entry.document)
        reused = set(entry.reused_ids)
        for item in entry.items if self.held else ():
            self._withdraw(item, entry, reused)
        for item in entry.items:
            if item.mw is not None:
                self.held[slot_of(item)] = Held(item, entry, item.id in reused)

    def _withdraw(self, item: Item, entry: Entry, reused: set[str]) -> None:
        """A known id replaces its bid in the whole of the document's period, unless it names several bids."""
        slots = [(block, item.product, item.area, item.id) for block in entry.blocks]
        own = {
            slot: held for slot in slots if (held := self.held.get(slot)) and _same_owner(held, item, entry)
        }
        if any(held.id_is_reused for held in own.values()):
            reused.add(item.id)
        for slot in own:
            if item.id not in reused or slot[0] == item.block:
                del self.held[slot]


def covers(complete_set: Entry, area: str) -> bool:
    """A complete set for one area leaves the sender's bids in other areas alone."""
    named = bidding_area_of(complete_set.domain)
    return named in (None, area) or area in complete_set.areas


def _same_owner(held: Held, item: Item, entry: Entry) -> bool:
    """A platform forwards many providers' bids, whose ids may be equal. Demand has no owner but its area."""
    sender = entry.document.sender
    if entry.document.table != "bids":
        return True
    return held.entry.document.sender == sender and len({held.item.bsp, item.bsp} - {None, sender}) < 2


def _replaces(entry: Entry, held: Held) -> bool:
    """As a later revision, or as a complete set."""
    earlier, sender = held.entry, entry.document.sender
    if earlier.document == entry.document:
        return True
    if not entry.is_complete_set or earlier.document.sender != sender or held.item.block not in entry.blocks:
        return False
    if entry.subject not in ("", sender, earlier.subject, held.item.bsp):
        return False
    if area_of(entry.domain) != bidding_area_of(entry.domain):  # One of Germany's control areas.
        return earlier.domain == entry.domain
    return covers(entry, held.item.area)
