"""What a workbook's parser would hide or choke on, found in the sheets' XML and mended first."""

import io
import re
import zipfile
from typing import IO, NamedTuple

import numpy as np

from alpaca.market.errors import InputError
from alpaca.reading.bounds import MIB, MOST_WORKBOOK_BYTES, MOST_WORKBOOK_CELLS, size_text
from alpaca.reading.context import Context

UNCALCULATED = "=formula without a stored value"
FAILED = "=formula with an error"

_ROW_NUMBER = re.compile(rb"""row [^>]*?\br=["'](\d{1,10})""")
_FAR_COLUMN = re.compile(rb""" r=["']([A-Z]{2,7})\d""")
_ERROR_CELL = re.compile(rb""" r="([A-Z]+\d+)"[^>]* t="e"[^>]*>(?:<f.*?(?:</f>|/>))?<v>(#(?!N/A)[^<]*)""")
# A formula whose result is an empty text has the type "str" and an empty value.
_BARE_FORMULA = re.compile(
    rb'<c( r="\w+")?(?![^>]* t="str"[^>]*><f[^>]*>(?:[^<]*</f>)?<v)[^>]*>\s*'
    rb"<f\b[^>]*(?:/>|>[^<]*</f>)\s*(?:<v\s*/>|<v></v>)?\s*</c>"
)
_FAILED_FORMULA = re.compile(rb'<c( r="\w+")?[^>]* t="e"[^>/]*>.*?</c>', re.DOTALL)
_PLACED_TAG = re.compile(rb"""(<(?:\w+:)?(?:row|c|mergeCell)\b[^>]*? r(?:ef)?=["'])([A-Z\d:]+)""")
_PLACE = re.compile(rb"[A-Z]+|\d+")
_CELLS_ALWAYS_CHEAP = 200_000
_BYTES_IN_CACHE = MIB // 4


class Survey(NamedTuple):
    is_sparse: bool
    has_valueless_cells: bool
    cells: int  # That the parser may have to fill.


def survey_workbook(name: str, archive: zipfile.ZipFile, context: Context) -> Survey:
    """The parser fills the whole rectangle up to the farthest cell, so that is measured first."""
    unpacked = sum(member.file_size for member in archive.infolist())
    if unpacked > MOST_WORKBOOK_BYTES:
        raise InputError(
            f"{name} unpacks to {size_text(unpacked)}. The limit for a workbook is "
            f"{size_text(MOST_WORKBOOK_BYTES)}: save it as CSV."
        )
    parts = []
    for member in filter(_is_part, archive.namelist()):
        with archive.open(member) as stream:
            parts.append(_survey_part(name, stream, context))
    return Survey(
        any(part.is_sparse for part in parts),
        any(part.has_valueless_cells for part in parts),
        sum(part.cells for part in parts),
    )


def mended(data: bytes, survey: Survey) -> tuple[bytes, dict[int, int]]:
    """With valueless cells marked and empty stretches closed up. Also the rows' numbers before that."""
    if not (survey.is_sparse or survey.has_valueless_cells):
        return data, {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    parts = {name: content for name, content in members.items() if _is_part(name)}
    for cell, text in ((_FAILED_FORMULA, FAILED), (_BARE_FORMULA, UNCALCULATED)):
        marked = rb'<c\1 t="inlineStr"><is><t>' + text.encode() + b"</t></is></c>"
        parts = {name: cell.sub(marked, content) for name, content in parts.items()}
    rows: dict[int, int] = {}
    if survey.is_sparse:
        parts, rows = _closed_up(parts)
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, content in (members | parts).items():
            archive.writestr(name, content)
    return packed.getvalue(), {new: old for old, new in rows.items()}


def _is_part(member: str) -> bool:
    return member.startswith("xl/") and member.endswith(".xml")


def _survey_part(name: str, stream: IO[bytes], context: Context) -> Survey:
    rows, columns, size, tail, has_valueless_cells = 0, 26, 0, b"", False
    while piece := stream.read(8 * MIB):
        text, tail, size = tail + piece, piece[-10_000:], size + len(piece)
        rows = max([rows, *map(int, _ROW_NUMBER.findall(text))])
        if _is_plain(text):
            text = b""
        columns = max([columns, *map(_column_number, set(_FAR_COLUMN.findall(text)))])
        has_valueless_cells |= b' t="e"' in text or (b"<f" in text and bool(_BARE_FORMULA.search(text)))
        if b' t="e"' in text and (cell := _ERROR_CELL.search(text)):
            context.warn(
                f"{name}: cell {cell[1].decode()} holds {cell[2].decode(errors='replace')}. Such cells count "
                "as empty."
            )
        if rows * columns > MOST_WORKBOOK_CELLS:
            raise InputError(
                f"{name} has a sheet that spans over {MOST_WORKBOOK_CELLS:,} cells, which is the limit. "
                "Delete stray cells far from the table, or save it as CSV."
            )
    return Survey(rows * columns > max(_CELLS_ALWAYS_CHEAP, size), has_valueless_cells, rows * columns)


def _is_plain(text: bytes) -> bool:
    """True only without a far column, an error cell and a formula. Far quicker than a search for them."""
    for start in range(0, len(text), _BYTES_IN_CACHE):
        piece = np.frombuffer(text[start : start + _BYTES_IN_CACHE + 4].ljust(_BYTES_IN_CACHE + 4), np.uint8)
        first, second, third, fourth, fifth = (piece[at : at + _BYTES_IN_CACHE] for at in range(5))
        found = (first == ord("r")) & (second == ord("=")) & (fifth >= ord("A"))  # r="AA
        found |= (first == ord("=")) & (third == ord("e")) & (fourth == ord('"'))  # ="e"
        found |= (first == ord("<")) & (second == ord("f"))
        if found.any():
            return False
    return True


def _closed_up(parts: dict[str, bytes]) -> tuple[dict[str, bytes], dict[int, int]]:
    places = {
        place
        for part in parts.values()
        for _, cells in _PLACED_TAG.findall(part)
        for place in _PLACE.findall(cells)
    }
    rows = _renumbered({int(place) for place in places if place.isdigit()})
    columns = _renumbered({_column_number(place) for place in places if place.isalpha()})
    moved = {
        place: b"%d" % rows[int(place)]
        if place.isdigit()
        else _column_letters(columns[_column_number(place)])
        for place in places
    }

    def move(tag: re.Match[bytes]) -> bytes:
        return tag[1] + _PLACE.sub(lambda place: moved[place[0]], tag[2])

    return {name: _PLACED_TAG.sub(move, part) for name, part in parts.items()}, rows


def _renumbered(numbers: set[int]) -> dict[int, int]:
    """Of each empty stretch one row or column stays, as it sets a title apart."""
    new, last = {0: 0}, 0
    for number in sorted(numbers):
        new[number] = new[last] + min(number - last, 2)
        last = number
    return new


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * int(26**power) for power, letter in enumerate(reversed(letters)))


def _column_letters(number: int) -> bytes:
    return _column_letters((number - 1) // 26) + bytes([ord("A") + (number - 1) % 26]) if number else b""
