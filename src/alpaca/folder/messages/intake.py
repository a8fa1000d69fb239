"""Taking one import's messages in: what each may change, the change itself, and the answer."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import xxhash

from alpaca.folder.messages.day_rows import DayRows, Key
from alpaca.folder.messages.log import DocumentKey, Entry, Log
from alpaca.folder.messages.standing import Held, Slot, Standing, covers, slot_of
from alpaca.folder.store.merge_counts import Tally
from alpaca.folder.store.transaction import Transaction
from alpaca.market.calendar import day_of
from alpaca.market.errors import InputError
from alpaca.market.wording import megawatts
from alpaca.outputs.messages.acknowledgement import Verdict
from alpaca.publishers.messages.awards import ID_START
from alpaca.publishers.messages.codes import Reason
from alpaca.publishers.messages.fields import quoted
from alpaca.publishers.messages.message import Item, Message, RefusedError, Rejection
from alpaca.reading.context import Context
from alpaca.reading.documents import XmlDocument

_DAY_S = 86_400


class _Day(NamedTuple):
    standing: Standing
    stored: DayRows
    imported: set[Key]  # By this import, which --replace spares.


class Intake:
    """Changes stay in memory until `write`, so that many documents for a day rewrite its month once."""

    def __init__(self, changes: Transaction) -> None:
        self._changes = changes
        self._log = Log(changes)
        self._days: dict[tuple[str, int], _Day] = {}

    def take(self, document: XmlDocument, message: Message, context: Context) -> tuple[Verdict, Tally]:
        _check_flags(message, context)
        tally = Tally()
        if message.rejections and not message.series:
            return Verdict(Reason.REJECTED, message.rejections), tally
        if message.scope is None:
            return self._add_page(document.name, message, context, tally), tally
        return self._take_revision(document, message, context, tally), tally

    def write(self) -> None:
        for day in self._days.values():
            day.stored.write()
            self._changes.drop_superseded()
        self._log.write()
        self._days.clear()

    def _day(self, table: str, day: int) -> _Day:
        if (table, day) not in self._days:
            standing = Standing(self._log.of_day(table, day))
            self._days[table, day] = _Day(standing, DayRows(self._changes, table, day), set())
        return self._days[table, day]

    def _add_page(self, name: str, message: Message, context: Context, tally: Tally) -> Verdict:
        """Pages of public awards add up, even with --replace."""
        for day, items in _by_day(message.series).items():
            stored, auctions = self._day("bids", day).stored, {item[1:4] for item in items}
            if any(key[:3] in auctions and not (key[3] or "").startswith(ID_START) for key in stored.rows):
                context.warn(
                    f"{name} adds to bids from another source in the same auctions and area, so winners may "
                    "now count twice. `alpaca undo` takes this import back."
                )
            for item in items:
                stored.set(slot_of(item), item[5:], tally)
            tally.include(day * _DAY_S, day * _DAY_S)
        if tally.unchanged:
            context.note("A page with the same content is stored already, so this one adds nothing.")
        return Verdict(Reason.SOME_REJECTED if message.rejections else Reason.ACCEPTED, message.rejections)

    def _take_revision(
        self, document: XmlDocument, message: Message, context: Context, tally: Tally
    ) -> Verdict:
        scope = message.scope
        assert scope
        known = self._log.of_document(DocumentKey(message.table, scope.sender, scope.id))
        latest = max((entry.revision for entry in known), default=0)
        if scope.revision < latest:
            cause = (
                f"Revision {scope.revision} is outdated: revision {latest} of {quoted(scope.id)} is stored."
            )
            return Verdict(Reason.REJECTED, cause=(Reason.VERSION_CONFLICT, cause), is_old_revision=True)
        entries = _entries(document, message, known)
        same = [entry for entry in known if entry.revision == scope.revision]
        if repeated := [entry for entry in same if entry.content_digest == entries[0].content_digest]:
            context.note("This document was imported before, and gets the same answer.")
            for entry in repeated:
                self._store(document.name, entry, {}, context, tally)
            return _verdict(message, [rejection for entry in repeated for rejection in entry.rejections])
        if same and same[0].text_digest != entries[0].text_digest:  # Or else only the settings have changed.
            cause = (
                f"revision {scope.revision} of {quoted(scope.id)} is stored with other content. "
                "Give a correction a higher revisionNumber, and a new document a new mRID."
            )
            raise RefusedError(document.name, cause, Reason.VERSION_CONFLICT)
        return self._take_new(document.name, message, entries, context, tally)

    def _take_new(
        self, name: str, message: Message, entries: list[Entry], context: Context, tally: Tally
    ) -> Verdict:
        standings = {entry.day: self._day(message.table, entry.day).standing for entry in entries}
        of_day = {entry.day: entry for entry in entries}
        rejections, series = list(message.rejections), []
        for items in message.series:
            if any(standings[item.day].is_anothers(item, of_day[item.day]) for item in items):
                why = "another sender's or provider's bid has this id in the same auction and area."
                rejections.append(Rejection(items[0].id, Reason.REPEATED_ID, why))
            else:
                series.append(items)
        if rejections and not series:
            return Verdict(Reason.REJECTED, rejections)
        taken = _by_day(series)
        entries = [entry._replace(items=taken.get(entry.day, [])) for entry in entries]
        for entry in entries:
            before = dict(standings[entry.day].held)
            standings[entry.day].add(entry)
            self._store(name, entry, before, context, tally)
        for items in series:
            if all(_is_overruled(item, standings[item.day], of_day[item.day]) for item in items):
                own_id = items[0].id if message.table == "bids" else _demand_name(items[0])
                rejections.append(
                    Rejection(own_id, Reason.OUTDATED, "a document created later has replaced it.")
                )
        entries[0].rejections.extend(rejections)
        self._log.add(entries)
        return _verdict(message, rejections)

    def _store(
        self, name: str, entry: Entry, before: dict[Slot, Held], context: Context, tally: Tally
    ) -> None:
        """Brings the table in line with what stands, wherever the entry has had a say."""
        day = self._day(entry.document.table, entry.day)
        held = day.standing.held
        gone = before.keys() - held.keys()
        slots = gone | {slot_of(item) for item in entry.items if not _is_overruled(item, day.standing, entry)}
        tally.include(entry.day * _DAY_S, entry.day * _DAY_S)
        if entry.document.table == "dimensioning":
            for key in sorted({slot[:3] for slot in slots}):
                _store_demand(
                    name, day, entry, key, {slot[3] for slot in slots if slot[:3] == key}, context, tally
                )
            return
        for slot in slots:
            day.stored.set(slot, held[slot].item[5:] if slot in held else None, tally)
        day.imported.update(slots)
        if entry.is_complete_set or context.flags.replace:
            _remove_others(day, entry, context.flags.replace, tally)
        if gone and not entry.is_complete_set:
            _warn_of_moved_bids(name, entry, [before[slot] for slot in sorted(gone)], context)


def _check_flags(message: Message, context: Context) -> None:
    if context.flags.table not in (None, message.table):
        raise InputError(f"--table: a {message.layout} holds {message.table}, not {context.flags.table}.")
    if context.flags.columns:
        raise InputError(f"--column: a {message.layout} has no columns to rename.")


def _by_day(series: Iterable[list[Item]]) -> dict[int, list[Item]]:
    days: dict[int, list[Item]] = {}
    for items in series:
        for item in items:
            days.setdefault(item.day, []).append(item)
    return days


def _entries(document: XmlDocument, message: Message, known: list[Entry]) -> list[Entry]:
    """One for each day of the document, and of its earlier revisions, which it replaces."""
    scope = message.scope
    assert scope
    items = _by_day(message.series)
    content = (
        scope._replace(created_us=0),
        [list(map(tuple, one)) for one in message.series],
        message.rejections,
    )
    digests = [xxhash.xxh3_64_hexdigest(text.encode()) for text in (document.text, json.dumps(content))]
    uses = Counter(
        (day, one[0].area, one[0].id) for one in message.series for day in {item.day for item in one}
    )
    reused = [key for key, count in uses.items() if count > 1 or message.table != "bids"]
    # A revision never counts as older than the one that it replaces.
    created_us = max([scope.created_us, *(entry.created_us for entry in known)])
    return [
        Entry(
            day,
            DocumentKey(message.table, scope.sender, scope.id),
            scope.revision,
            created_us,
            scope.blocks.get(day, []),
            scope.subject,
            scope.domain,
            scope.is_complete_set,
            text_digest=digests[0],
            content_digest=digests[1],
            reused_ids=sorted({own_id for own_day, _, own_id in reused if own_day == day}),
            items=items.get(day, []),
            rejections=[],
        )
        for day in sorted({*scope.blocks, *(entry.day for entry in known)})
    ]


def _is_overruled(item: Item, standing: Standing, entry: Entry) -> bool:
    held = standing.held.get(slot_of(item))
    return item.mw is not None if held is None else held.entry.document != entry.document


def _verdict(message: Message, rejections: list[Rejection]) -> Verdict:
    if not rejections:
        return Verdict(Reason.ACCEPTED)
    # A revision or a complete set also has a say over the bids that it leaves out.
    only_adds = not message.scope or (message.scope.revision == 1 and not message.scope.is_complete_set)
    is_whole = only_adds and len(rejections) == len(message.series) + len(message.rejections)
    return Verdict(Reason.REJECTED if is_whole else Reason.SOME_REJECTED, rejections)


def _demand_name(item: Item) -> str:
    return f"{item.area} {item.product} {day_of(item.day)} block {item.block} {item.id}"


def _store_demand(
    name: str, day: _Day, entry: Entry, key: Key, columns: set[str], context: Context, tally: Tally
) -> None:
    """As with tables, a new demand keeps the stored core share, up to its own size."""
    block, product, area = key
    mw, core_mw = day.stored.rows.get(key, [(None, None)])[0]
    stated = {
        column: held.item.mw
        for column in ("mw", "core_mw")
        if (held := day.standing.held.get((block, product, area, column)))
    }
    if "mw" in columns:
        mw = stated.get("mw")
    if "core_mw" in columns or context.flags.replace:
        core_mw = stated.get("core_mw") if "core_mw" in columns else None
    if "core_mw" in columns and core_mw is not None and (mw is None or core_mw > mw):
        why = "has no demand. Send the demand first, or with it" if mw is None else "is more than the demand"
        place = f"{area} {product} in block {block} of {day_of(entry.day)}"
        raise RefusedError(
            name, f"the core share of {megawatts(core_mw)} for {place} {why}.", Reason.QUANTITY
        )
    day.stored.set(key, None if mw is None else (mw, core_mw and min(core_mw, mw)), tally)


def _remove_others(day: _Day, entry: Entry, replace: bool, tally: Tally) -> None:
    """A complete set also replaces its provider's bids from tables. --replace takes any in its auctions."""
    auctions = {item[1:4] for item in entry.items}
    covered = {
        area for area in {key[2] for key in day.stored.rows} if entry.is_complete_set and covers(entry, area)
    }
    for key in day.stored.rows.keys() - day.imported:
        is_from_table = key not in day.standing.held
        _, _, bsp, _ = day.stored.rows[key][0]
        is_own = (
            bsp == (entry.subject or entry.document.sender) and key[2] in covered and key[0] in entry.blocks
        )
        if (is_from_table and is_own) or (replace and key[:3] in auctions):
            day.stored.set(key, None, tally)
        elif is_from_table and key[:3] in auctions:
            tally.kept += 1


def _warn_of_moved_bids(name: str, entry: Entry, gone: list[Held], context: Context) -> None:
    """A sender who numbers each block's bids from 1 would otherwise lose them unnoticed."""
    offered = {item[2:5] for item in entry.items if item.mw is not None}
    named = set(map(slot_of, entry.items))
    lost = [
        held.item
        for held in gone
        if held.entry.document != entry.document
        and held.item[2:5] in offered
        and slot_of(held.item) not in named
    ]
    if lost:
        context.warn(
            f"{name} replaces known bids, which leave blocks that it does not name: {len(lost):,}, the first "
            f"{quoted(lost[0].id)} in block {lost[0].block} of {day_of(entry.day)}."
        )
