"""Columns that say whether a sample is good."""

import re
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from alpaca.reading.cells import CellError
from alpaca.reading.header import split_unit, words_in
from alpaca.reading.sheet import Sheet

_YES_OR_NO = frozenset({"good", "valid", "ok"})
_SURE_NAMES = frozenset({"quality", "qualitat", "qualitaet", "gute", "guete", "kvalita"})
_NAMES = _SURE_NAMES | {"qual", "q", "status", "state", "stav", "flag", "validity", *_YES_OR_NO}
_FILLERS = frozenset({"data", "value", "code", "opc", "of", "is"})
_GOOD = re.compile(r"good.*|ok|valid|validated|gultig|gut|normal|measured|actual|final|true|yes|ja|platn.")
_BAD = re.compile(
    r"(bad|uncertain|invalid|notvalid|ungultig|schlecht|questionable|suspect|doubtful|error|fehler|gestort|"
    r"storung|fail|fault|comm|missing|nodata|timeout|iotimeout|stale|offline|neplatn|substitut|ersatz).*|"
    r"false|no|nein|nok|notok"
)
_OPC_GOOD = (192, 216)
_OPC_NOT_GOOD = range(0, 96, 4)


def quality_columns(sheet: Sheet, values: Collection[str]) -> dict[str, list[str]]:
    """Each column of quality, with the columns of `values` that it speaks of: one by name, or all."""
    found = {}
    for name in sheet.header:
        words = words_in(name)
        if name in values or sheet.is_renamed(name) or not _NAMES.intersection(words):
            continue
        subject = [word for word in words if word not in _NAMES | _FILLERS]
        own = [value for value in values if subject in ([], words_in(split_unit(value)[0]), words_in(value))]
        names_another = subject in (words_in(split_unit(other)[0]) for other in sheet.header)
        if not own and not names_another and _SURE_NAMES.intersection(words):
            own = list(values)
        if own:
            found[name] = own
    return found


def good_rows(sheet: Sheet, column: str) -> NDArray[np.bool_]:
    def is_good(label: str) -> bool:
        word = "".join(words_in(label))
        if label == "1" and _YES_OR_NO.intersection(words_in(column)):
            return True
        if label.isdecimal() and len(label) <= 3 and int(label) in (*_OPC_GOOD, *_OPC_NOT_GOOD):
            return int(label) in _OPC_GOOD
        if _GOOD.fullmatch(word) or _BAD.fullmatch(word):
            return bool(_GOOD.fullmatch(word))
        raise CellError(
            "is no known quality. Write Good or Bad. If all values are good, import it with "
            f'--column "{column}=".'
        )

    labels = sheet.labels(column, is_good)
    good: NDArray[np.bool_] = np.array([*labels.values, True])[labels.codes]
    if not good.all():
        sheet.context.note(f'Values that "{column}" marks as not good are gaps.')
    return good
