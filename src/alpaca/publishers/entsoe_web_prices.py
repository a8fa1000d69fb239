"""Which prices of ENTSO-E's website are the coupled day-ahead auction's, in euros."""

import re
from collections.abc import Sequence

import numpy as np

from alpaca.publishers import local_auction
from alpaca.publishers.entsoe_web_columns import Column
from alpaca.publishers.statements import WrongContentError
from alpaca.reading.header import key
from alpaca.reading.sheet import Sheet
from alpaca.reading.steps import HOUR_S


def coupled_auction(sheet: Sheet, columns: Sequence[Column]) -> tuple[Sheet, list[Column]]:
    """AT and DE-LU come with the prices of a second, local auction."""
    if currency := sheet.find("Currency"):
        codes, names = sheet.labels(currency)
        foreign = np.array([*(name.upper() not in ("EUR", "-") for name in names), False])[codes]
        if foreign.any():
            cause = f'"{names[codes[foreign.argmax()]]}" is not EUR, and nothing is converted.'
            raise WrongContentError(str(sheet.error(np.flatnonzero(foreign), currency, cause)))
    kept = [column for column in columns if _is_coupled(column.sequence)]
    coupled = np.ones(len(sheet), dtype=np.bool_)
    if column := sheet.find("Sequence"):
        sequences = sheet.labels(column, _is_coupled)
        coupled = np.array([*sequences.values, True])[sequences.codes]
    if not kept or (len(coupled) and not coupled.any()):
        raise WrongContentError(
            f"{sheet.name} holds no prices of the coupled day-ahead auction (sequence 1)."
        )
    if len(kept) < len(columns) or not coupled.all():
        sheet.context.note("Prices of other auctions than the coupled day-ahead one are left out.")
    return sheet if coupled.all() else sheet.where(coupled), kept


def _is_coupled(sequence: str) -> bool:
    return re.sub(r"\D", "", sequence) in ("", "1")


def without_local_auction(sheet: Sheet, time: str, area: str, column: str) -> Sheet:
    """The old website serves it under the coupled auction's header."""
    renamed = {key(old): new.strip().upper() for old, new in sheet.context.flags.columns.items()}
    area = renamed.get(key(area), area) if area == column else area
    if area not in local_auction.AREAS:
        return sheet
    codes, lengths_s = sheet.labels(time, _length_s)
    length_s = np.array([*lengths_s, HOUR_S])[codes]
    prices = sheet.numbers(column)
    if (length_s == HOUR_S).all():
        return sheet
    local = local_auction.is_local(sheet.times(time, optional=True), length_s, prices)
    if not local.any():
        return sheet
    local_auction.report(sheet.name, area, bool(np.isfinite(prices[~local]).any()), sheet.context)
    return sheet.where(~local)


def _length_s(interval: str) -> int:
    """An hour if it starts and ends at the same minute. Of anything else, only that it may be less counts."""
    minutes = re.findall(r"\s\d\d?:(\d\d)", interval)
    return HOUR_S if len(minutes) == 2 and minutes[0] == minutes[1] else HOUR_S // 4
