"""Keeping one day of a stored table in line with what the documents leave standing."""

from __future__ import annotations

from alpaca.folder.messages.day_rows import DayRows, Key
from alpaca.folder.messages.log import Entry
from alpaca.folder.messages.standing import Held, Slot, Standing, covers, slot_of
from alpaca.folder.store.merge_counts import Tally
from alpaca.market.calendar import day_of
from alpaca.market.wording import megawatts
from alpaca.publishers.messages.fields import FieldError
from alpaca.reading.steps import DAY_S


class StoredDay:
    """The table may also hold rows from other files. Only those that a document has a say over change."""

    def __init__(self, standing: Standing, stored: DayRows) -> None:
        self.standing, self.stored = standing, stored
        self._imported: set[Key] = set()  # By this import, which --replace spares.

    def add(self, entry: Entry, replace: bool, tally: Tally) -> list[Held]:
        """The result is what no longer stands."""
        before = dict(self.standing.held)
        self.standing.add(entry)
        after = self.standing.held
        gone = before.keys() - after.keys()
        self._store(entry, gone | (after.keys() - before.keys()), replace, tally)
        if entry.document.table == "dimensioning":
            self._check_core_shares(entry)
        return [before[slot] for slot in sorted(gone)]

    def repeat(self, entry: Entry, replace: bool, tally: Tally) -> None:
        """A known entry changes the table only where another file has since overwritten it."""
        self._store(entry, set(), replace, tally)

    def _store(self, entry: Entry, changed: set[Slot], replace: bool, tally: Tally) -> None:
        held = self.standing.held
        slots = changed | {slot_of(item) for item in entry.items if not self.standing.overrules(item, entry)}
        tally.include(entry.day * DAY_S, entry.day * DAY_S)
        if entry.document.table == "dimensioning":
            for key in {slot[:3] for slot in slots}:
                self._store_demand((*key, "mw"), (*key, "core_mw"), slots, replace, tally)
            return
        for slot in slots:
            self.stored.set(slot, held[slot].item[5:] if slot in held else None, tally)
        self._imported.update(slots)
        if entry.is_complete_set or replace:
            self._remove_others(entry, replace, tally)

    def _store_demand(self, demand: Slot, core: Slot, slots: set[Slot], replace: bool, tally: Tally) -> None:
        """As with tables, a new demand keeps the core share, up to its own size."""
        held = self.standing.held
        mw, core_mw = self.stored.rows.get(demand[:3], [(None, None)])[0]
        stated_mw, stated_core_mw = (held[slot].item.mw if slot in held else None for slot in (demand, core))
        if replace and core not in slots:
            core_mw = None
        elif core in slots or (stated_core_mw is not None and core_mw == mw):  # It may have been cut.
            core_mw = stated_core_mw
        if demand in slots:
            mw = stated_mw
        self.stored.set(demand[:3], None if mw is None else (mw, core_mw and min(core_mw, mw)), tally)

    def _check_core_shares(self, entry: Entry) -> None:
        for item in entry.items:
            if item.id != "core_mw" or item.mw is None or self.standing.overrules(item, entry):
                continue
            demand = self.standing.held.get((item.block, item.product, item.area, "mw"))
            mw = self.stored.rows.get(item[1:4], [(None,)])[0][0]
            if (mw is None or item.mw > mw) and not (demand and demand.entry.created_us > entry.created_us):
                why = (
                    "has no demand. Send that first, or with it" if mw is None else "is more than the demand"
                )
                place = f"{item.area} {item.product} in block {item.block} of {day_of(item.day)}"
                raise FieldError(f"the core share of {megawatts(item.mw)} for {place} {why}.")

    def _remove_others(self, entry: Entry, replace: bool, tally: Tally) -> None:
        """A complete set also replaces its provider's bids from tables. --replace takes anyone's."""
        auctions, provider = {item[1:4] for item in entry.items}, entry.subject or entry.document.sender
        for key in self.stored.rows.keys() - self._imported:
            block, _, area, _ = key
            _, _, bsp, _ = self.stored.rows[key][0]
            is_from_table = key not in self.standing.held
            is_own = (
                entry.is_complete_set and bsp == provider and block in entry.blocks and covers(entry, area)
            )
            if (is_from_table and is_own) or (replace and key[:3] in auctions):
                self.stored.set(key, None, tally)
            elif is_from_table and key[:3] in auctions:
                tally.kept += 1
