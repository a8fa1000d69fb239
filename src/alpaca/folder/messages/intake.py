"""Taking one import's messages in: what each may change, and the verdict on it."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterable

import xxhash

from alpaca.folder.messages.day_rows import DayRows
from alpaca.folder.messages.log import DocumentKey, Entry, Log
from alpaca.folder.messages.standing import Held, Standing, slot_of
from alpaca.folder.messages.stored_day import StoredDay
from alpaca.folder.store.merge_counts import Tally
from alpaca.folder.store.transaction import Transaction
from alpaca.market.calendar import day_of
from alpaca.market.errors import InputError
from alpaca.outputs.messages.acknowledgement import Verdict
from alpaca.publishers.messages.awards import ID_START
from alpaca.publishers.messages.codes import Reason
from alpaca.publishers.messages.fields import quoted
from alpaca.publishers.messages.message import Item, Message, RefusedError, Rejection, refusing
from alpaca.reading.context import Context
from alpaca.reading.documents import XmlDocument
from alpaca.reading.steps import DAY_S


class Intake:
    """Changes stay in memory until `write`, so that many documents for a day rewrite its month once."""

    def __init__(self, changes: Transaction) -> None:
        self._changes = changes
        self._log = Log(changes)
        self._days: dict[tuple[str, int], StoredDay] = {}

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

    def _day(self, table: str, day: int) -> StoredDay:
        if (table, day) not in self._days:
            standing = Standing(self._log.of_day(table, day))
            self._days[table, day] = StoredDay(standing, DayRows(self._changes, table, day))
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
            tally.include(day * DAY_S, day * DAY_S)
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
                self._day(message.table, entry.day).repeat(entry, context.flags.replace, tally)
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
                rejections.append(_rejection(items[0], Reason.REPEATED_ID, why))
            else:
                series.append(items)
        if rejections and not series:
            return Verdict(Reason.REJECTED, rejections)
        taken = _by_day(series)
        entries = [entry._replace(items=taken.get(entry.day, [])) for entry in entries]
        for entry in entries:
            with refusing(name):
                gone = self._day(message.table, entry.day).add(entry, context.flags.replace, tally)
            if gone and message.table == "bids" and not entry.is_complete_set:
                _warn_of_moved_bids(name, entry, gone, context)
        for items in series:
            if all(standings[item.day].overrules(item, of_day[item.day]) for item in items):
                why = "a document created later has replaced it."
                rejections.append(_rejection(items[0], Reason.OUTDATED, why))
        entries[0].rejections.extend(rejections)
        self._log.add(entries)
        return _verdict(message, rejections)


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
    areas = sorted({one[0].area for one in message.series})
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
            areas=areas,
            text_digest=digests[0],
            content_digest=digests[1],
            reused_ids=sorted({own_id for own_day, _, own_id in reused if own_day == day}),
            items=items.get(day, []),
            rejections=[],
        )
        for day in sorted({*scope.blocks, *(entry.day for entry in known)})
    ]


def _verdict(message: Message, rejections: list[Rejection]) -> Verdict:
    if not rejections:
        return Verdict(Reason.ACCEPTED)
    # A revision or a complete set also has a say over the bids that it leaves out.
    only_adds = not message.scope or (message.scope.revision == 1 and not message.scope.is_complete_set)
    is_whole = only_adds and len(rejections) == len(message.series) + len(message.rejections)
    return Verdict(Reason.REJECTED if is_whole else Reason.SOME_REJECTED, rejections)


def _rejection(first: Item, code: Reason, why: str) -> Rejection:
    place = f"{first.area} {first.product}, block {first.block} of {day_of(first.day)}"
    return Rejection(first.id, code, why, place)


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
