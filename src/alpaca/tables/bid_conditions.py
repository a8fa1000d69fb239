"""Columns that put a condition on a bid. The auction takes any whole MW of any bid, and cannot honour one."""

import re
from collections.abc import Collection

from alpaca.reading.cells import CellError
from alpaca.reading.header import words_in
from alpaca.reading.numbers import MISSING_WORDS
from alpaca.reading.sheet import Sheet

_YES, _NO = ("yes", "ja", "ano", "true", "1", "y"), ("no", "nein", "ne", "false", "0", "n")

# For each kind of column, the values that ask for nothing.
_HARMLESS = {
    "(is)?(divisible|teilbar)": (*_YES, "a01"),
    "(is)?(indivisible|unteilbar|blockbid|allornothing)": (*_NO, "a02"),
    "(min|minimum|mindest)(mw|quantity|volume|menge|leistung)(mw)?": ("0", "1"),
    "(linked|exclusive|multipart|parent)(bids?|group|to)?(id)?": _NO,
}


def condition_columns(sheet: Sheet, table: str, used: Collection[str]) -> list[str]:
    return [name for name in sheet.header if table == "bids" and name not in used and _harmless(name)]


def check_condition(sheet: Sheet, name: str) -> None:
    def check(label: str) -> None:
        if label.lower().removesuffix(".0") not in (*_harmless(name), *MISSING_WORDS):
            raise CellError(
                "is a condition that the auction cannot honour. Remove such bids, or remove the column to "
                "clear them as ordinary ones."
            )

    sheet.labels(name, check)


def _harmless(name: str) -> tuple[str, ...]:
    joined = "".join(words_in(name))
    return next((values for pattern, values in _HARMLESS.items() if re.fullmatch(pattern, joined)), ())
