"""`Capacity_MarketDocument` with flow directions, as the exchange limits that `run --iel` takes."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pyarrow as pa

from alpaca.market.arrow import from_codes, from_floats, from_numpy
from alpaca.market.errors import InputError
from alpaca.market.settings import Settings
from alpaca.publishers.messages import codes, fields
from alpaca.publishers.messages.fields import FieldError, quoted
from alpaca.publishers.messages.periods import Block, blocks_of
from alpaca.reading.context import Context
from alpaca.reading.documents import XmlDocument, xml_document
from alpaca.reading.sources import open_sources

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

ROOT = "Capacity_MarketDocument"

# A point's quantity is the MEL. What else our `limits` table says travels in its Reason texts, each as
# `column: value`. A long reason takes several.
NOTE_JOINT = ": "
_NOTE = re.compile(rf"(iel_mw|security_limit_mw|source|fell_back|reason){NOTE_JOINT}(.*)", re.DOTALL)


class _Limit(NamedTuple):
    iel_mw: float
    security_limit_mw: float | None
    source: str | None = None
    reason: str | None = None
    fell_back: bool = False


def read_limits(given: str | os.PathLike[str] | bytes | XmlDocument, settings: Settings) -> pa.Table:
    """Rows of `day, block, direction, product, iel_mw, security_limit_mw, source, reason, fell_back`.

    Another sender's document has only the first five; the others are then null, and `fell_back` false.
    """
    document = _document(given, Context(settings))
    root, place = document.root, document.name
    rows: dict[tuple[int, int, str, str], _Limit] = {}
    try:
        _check_document(root)
        period_s = fields.interval_s(root, "period.timeInterval")
        for number, series in enumerate(root.iterfind("TimeSeries"), start=1):
            place = f"{document.name}, TimeSeries {number}"
            if not fields.text(series, "flowDirection.direction"):
                continue  # Ordinary capacity.
            direction, product = _combination(series)
            for block in _blocks(series, period_s, settings.cooperation.timezone):
                limit = block.value(_limit)
                if rows.setdefault((block.day, block.block, direction, product), limit) != limit:
                    raise FieldError(
                        f"an earlier series has another limit for {direction} {product} in {block}."
                    )
    except FieldError as error:
        raise InputError(f"{place}: {error}") from None
    return _table(dict(sorted(rows.items(), key=lambda item: item[0])))


def holds_limits(root: Element) -> bool:
    return root.tag == ROOT and root.find("TimeSeries/flowDirection.direction") is not None


def _document(given: str | os.PathLike[str] | bytes | XmlDocument, context: Context) -> XmlDocument:
    if isinstance(given, XmlDocument):
        return given
    if isinstance(given, bytes):
        return xml_document("The limits message", given, context)
    sources = list(open_sources(Path(given), context))
    if len(sources) != 1 or not isinstance(sources[0], XmlDocument):
        raise InputError(f"{given} is not one XML document.")
    return sources[0]


def _check_document(root: Element) -> None:
    if root.tag != ROOT:
        raise FieldError(f"this is a {root.tag}. Exchange limits come in a {ROOT}.")
    if not holds_limits(root):
        raise FieldError(
            "no series has a flowDirection.direction, so this is ordinary capacity and no exchange limit."
        )
    fields.check_afrr(root)
    fields.check_not_withdrawn(root)


def _combination(series: Element) -> tuple[str, str]:
    """Energy flows out of the one domain, into the other."""
    if (business := fields.required(series, "businessType")) != codes.EXCHANGE_LIMIT:
        raise FieldError(f"businessType is {quoted(business)}. A limit has {codes.EXCHANGE_LIMIT}.")
    fields.check_unit(series, "", codes.MEGAWATT)
    sender, receiver = (_area(series, f"{end}_Domain.mRID") for end in ("out", "in"))
    if sender == receiver:
        raise FieldError(f"in_Domain and out_Domain are both {sender}, which is no border.")
    return f"{sender}>{receiver}", fields.product(series)


def _area(series: Element, tag: str) -> str:
    eic = fields.required(series, tag)
    area = codes.area_of(eic)
    if area is None:
        raise FieldError(f"{tag} is {quoted(eic)}, which is no known area.")
    if area != codes.bidding_area_of(eic):
        raise FieldError(f"{tag} is the control area {area}. A limit is for Germany as a whole.")
    return area


def _blocks(series: Element, period_s: tuple[int, int], timezone: str) -> Iterator[Block]:
    for period in series.iterfind("Period"):
        start_s, end_s = fields.interval_s(period, "timeInterval")
        if start_s < period_s[0] or end_s > period_s[1]:
            raise FieldError("a Period lies outside the document's period.timeInterval.")
    yield from blocks_of(series, timezone)


def _limit(point: Element) -> _Limit:
    notes: dict[str, str] = {}
    for reason in point.iterfind("Reason"):
        note = _NOTE.fullmatch(reason.findtext("text") or "")
        if note and fields.text(reason, "code") == codes.Reason.INFORMATION:
            notes[note[1]] = notes.get(note[1], "") + note[2]
    mel_mw = fields.megawatts(point, "quantity")
    iel_mw, security_mw = (
        fields.number(notes.get(name, ""), name) for name in ("iel_mw", "security_limit_mw")
    )
    if min(iel_mw or 0, security_mw or 0) < 0:
        raise FieldError("a note gives a negative limit.")
    if iel_mw is None:
        iel_mw = mel_mw
    if mel_mw != (iel_mw if security_mw is None else min(iel_mw, security_mw)):
        # It was edited, and the notes no longer explain it.
        return _Limit(min(mel_mw, iel_mw), security_mw, fell_back=notes.get("fell_back") == "true")
    return _Limit(
        iel_mw, security_mw, notes.get("source"), notes.get("reason"), notes.get("fell_back") == "true"
    )


def _table(rows: dict[tuple[int, int, str, str], _Limit]) -> pa.Table:
    def texts(values: list[str | None]) -> pa.Array:
        positions = np.array([-1 if value is None else at for at, value in enumerate(values)], np.int32)
        return from_codes(positions, [value or "" for value in values])

    limits = list(rows.values())
    return pa.table(
        {
            "day": from_numpy(np.array([key[0] for key in rows], np.int32), pa.date32()),
            "block": from_numpy(np.array([key[1] for key in rows], np.int8)),
            "direction": texts([key[2] for key in rows]),
            "product": texts([key[3] for key in rows]),
            "iel_mw": from_floats(np.array([limit.iel_mw for limit in limits], np.float64)),
            "security_limit_mw": from_floats(
                np.array([limit.security_limit_mw for limit in limits], np.float64)
            ),
            "source": texts([limit.source for limit in limits]),
            "reason": texts([limit.reason for limit in limits]),
            "fell_back": from_numpy(np.array([limit.fell_back for limit in limits], np.bool_)),
        }
    )
