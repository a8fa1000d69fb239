"""What a column of ENTSO-E's website holds, from its name or from a workbook's rows of headers."""

import re
from typing import Literal, NamedTuple

from alpaca.market.features import Quantity
from alpaca.reading.header import key
from alpaca.reading.sheet import Sheet
from alpaca.reading.units import is_unit

Content = Quantity | Literal["price", "renewable", "capacity", "named", "later", "unknown", "nothing"]

RENEWABLES: dict[str, Quantity] = {
    "windonshore": "wind_onshore",
    "windoffshore": "wind_offshore",
    "solar": "pv",
}

_AREA = r"[A-Z]{3}\|[^>→\[\]]+?|[^>→\[\]/]+\((?![KMG]W)[A-Z]{2}\)"
_BORDER = re.compile(rf"({_AREA})\s*(?:-?>|→)\s*({_AREA})\s*([\[(]\w+[\])])?", re.IGNORECASE)
_AREA_AT_END = re.compile(r"(.+[\])](?: ?Day Ahead)?)\s*(?:-\s|/|(?=\w{3}\|))\s*([^/\[\]]+)", re.IGNORECASE)
_SEQUENCE = re.compile(r"(without)?(sequence)+\d*")
# As `_plain` leaves the names, in both layouts.
_CONTENTS: dict[Content, str] = {
    "price": r"dayahead(price)?\(eur/mwh\)",
    "load": r"dayaheadtotalloadforecast\(mw\)",
    "generation": r"scheduledgeneration\(mw\)\(d\)|(dayahead)?(total)?generationforecast\(mw\)",
    "consumption": r"scheduledconsumption\(mw\)(\(d\))?",
    "pv": r"generationsolar\(mw\)dayahead",
    "wind_onshore": r"generationwindonshore\(mw\)dayahead",
    "wind_offshore": r"generationwindoffshore\(mw\)dayahead",
    "renewable": r"dayahead\(mw\)",
    "later": r".*(actual|intraday|current).*",
}
_CAPACITY = re.compile(r"(.*(capacity|ntc|atc).*)?\(mw\)")


class Column(NamedTuple):
    """Areas are as the file labels them: one, or the two ends of a border, or none."""

    name: str
    content: Content
    areas: tuple[str, ...]
    sequence: str


def is_area(label: str) -> bool:
    return re.fullmatch(_AREA, label.strip(), re.IGNORECASE) is not None


def column_of(sheet: Sheet, name: str) -> Column:
    areas: tuple[str, ...] = ()
    sequence, kind, measure = "", None, ""
    for level in sheet.levels(name):
        if border := _BORDER.fullmatch(level):
            areas, measure = (border[1], border[2]), measure + (border[3] or "")
        elif match := _AREA_AT_END.fullmatch(level):
            areas, measure = (match[2],), measure + match[1]
        elif is_area(level):
            areas = (level,)
        elif _SEQUENCE.fullmatch(key(level)):
            sequence = level
        elif key(level) in RENEWABLES:
            kind = RENEWABLES[key(level)]
        elif not is_unit(level):
            measure += level
        elif _plain(level) not in re.split("[(/)]", _plain(measure))[1:]:
            measure += f"({level})"
    content = _content(_plain(measure), len(areas) == 2 or sheet.has("Out Area", "In Area"))
    flags = sheet.context.flags
    if content == "unknown" and flags.table == "features" and name in map(sheet.find, flags.columns):
        content = "named"
    return Column(name, kind if kind and content == "renewable" else content, areas, sequence)


def _content(measure: str, per_border: bool) -> Content:
    if not measure:
        return "nothing"
    if per_border:
        return "capacity" if _CAPACITY.fullmatch(measure) else "unknown"
    return next((content for content, name in _CONTENTS.items() if re.fullmatch(name, measure)), "unknown")


def _plain(measure: str) -> str:
    return key(measure).replace("-", "").replace("[", "(").replace("]", ")").replace("€", "eur")
