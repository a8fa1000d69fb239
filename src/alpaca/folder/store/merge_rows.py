"""Merging checked rows into the stored months, by their key."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from alpaca.folder.store.contents import month_rows
from alpaca.folder.store.merge_counts import Tally
from alpaca.folder.store.transaction import Transaction
from alpaca.market.arrow import from_floats, from_numpy, to_numpy
from alpaca.market.months import month_seconds, month_spans
from alpaca.market.schemas import ROW_TABLES
from alpaca.tables.combined_inputs import row_seconds
from alpaca.tables.keys import group_ids, row_ids

_AUCTION = ("day", "block", "product")


def merge_rows(
    changes: Transaction, table: str, rows: pa.Table, replaces: Sequence[str], replace: bool
) -> Tally:
    """A row replaces the stored ones with its key.

    Other stored rows of the same auction (the same day, for limits) are kept, unless `replace` is set.
    `replaces` names columns to take in place of the auction's, and implies `replace`.
    """
    tally = Tally()
    if not len(rows):
        return tally
    spec = ROW_TABLES[table]
    scope = (
        replaces
        or [column for column in _AUCTION if column in spec.key and column not in spec.optional]
        or spec.key
    )
    seconds = row_seconds(rows)
    tally.include(int(seconds[0]), int(seconds[-1]))
    for month, from_s, to_s in month_spans(int(seconds[0]), int(seconds[-1]) + 1):
        first, stop = np.searchsorted(seconds, [from_s, to_s]).tolist()
        if first == stop:
            continue
        new = rows.slice(first, stop - first)
        if month not in changes.files[table]:
            tally.added += len(new)
            changes.write(table, month, new)
            continue
        stored = month_rows(changes.files[table][month])
        # Only the days that the rows name can change, and comparing a month of bids takes long.
        ends_s = (
            [seconds[first], seconds[stop - 1] + 1]
            if stored.column_names[0] in scope
            else month_seconds(month)
        )
        start, end = np.searchsorted(row_seconds(stored), ends_s).tolist()
        old = stored.slice(start, end - start)
        if table == "dimensioning" and not replace:
            new = _with_stored_core_shares(old, new, spec.key)
        merged = _merged(old, new, spec.key, scope, replace or bool(replaces), tally)
        if merged is not None:
            changes.write(table, month, pa.concat_tables([stored.slice(0, start), merged, stored.slice(end)]))
    return tally


def _with_stored_core_shares(old: pa.Table, new: pa.Table, key: Sequence[str]) -> pa.Table:
    """A row without a core share keeps the stored one, as a gap in a series keeps the stored value."""
    old_keys, new_keys = np.split(row_ids(pa.concat_tables([old, new]), key), [len(old)])
    stored = dict(zip(old_keys.tolist(), to_numpy(old["core_mw"]).tolist(), strict=True))
    kept_mw = np.minimum([stored.get(own, np.nan) for own in new_keys.tolist()], to_numpy(new["mw"]))
    given_mw = to_numpy(new["core_mw"])
    core_mw = from_floats(np.where(np.isnan(given_mw), kept_mw, given_mw))
    return new.set_column(new.column_names.index("core_mw"), "core_mw", core_mw)


def _merged(
    old: pa.Table, new: pa.Table, key: Sequence[str], scope: Sequence[str], replace: bool, tally: Tally
) -> pa.Table | None:
    """None if the stored rows stay as they are."""
    both = pa.concat_tables([old, new])
    keys = row_ids(both, key)
    contents = group_ids([keys, row_ids(both, [name for name in both.column_names if name not in key])])
    old_keys, new_keys = np.split(keys, [len(old)])
    matched = np.isin(old_keys, new_keys)
    old_scopes, new_scopes = np.split(row_ids(both, scope), [len(old)])
    lacking = ~matched & np.isin(old_scopes, new_scopes)

    # By counts, since bids may repeat an id, or a whole row.
    _, codes = np.unique(contents, return_inverse=True)
    copies = [np.bincount(part, minlength=len(both)) for part in np.split(codes, [len(old)])]
    unchanged = int(np.minimum(*copies).sum())
    _, codes = np.unique(keys, return_inverse=True)
    paired = int(
        np.minimum(*(np.bincount(part, minlength=len(both)) for part in np.split(codes, [len(old)]))).sum()
    )
    removed = int(matched.sum()) - paired + (int(lacking.sum()) if replace else 0)
    tally.unchanged += unchanged
    tally.changed += paired - unchanged
    tally.added += len(new) - paired
    tally.removed += removed
    tally.kept += 0 if replace else int(lacking.sum())
    if unchanged == len(new) and not removed:
        return None
    stays = np.flatnonzero(
        np.append(~(matched | lacking if replace else matched), np.ones(len(new), np.bool_))
    )
    return both.take(from_numpy(stays[np.argsort(row_seconds(both)[stays], kind="stable")]))
