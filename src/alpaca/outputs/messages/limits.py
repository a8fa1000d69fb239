"""One importer's exchange limits for a day, as a `Capacity_MarketDocument` 8.3."""

from collections.abc import Iterator, Sequence
from typing import Any

from alpaca.outputs.messages import markup
from alpaca.outputs.messages.envelope import Envelope, domain
from alpaca.outputs.messages.markup import group, leaf
from alpaca.publishers.messages import codes
from alpaca.publishers.messages.limits import NOTE_JOINT, ROOT

_SCHEMA = "451-3:capacitydocument:8:3"
_AGREED_CAPACITY = "A31"
_ACTIVE_POWER = "8716867000016"

Row = dict[str, Any]


def limits_document(rows: Sequence[Row], envelope: Envelope, roles: tuple[str, str]) -> bytes:
    combinations: dict[tuple[str, str], list[Row]] = {}
    for row in sorted(rows, key=lambda row: (row["direction"], row["product"], row["block"])):
        combinations.setdefault((row["direction"], row["product"]), []).append(row)
    series = "".join(_series(*combination, own, envelope) for combination, own in combinations.items())
    header = envelope.header(envelope.id_of(series), _AGREED_CAPACITY, roles, "period.timeInterval")
    return markup.document(ROOT, _SCHEMA, header, series)


def _series(direction: str, product: str, rows: Sequence[Row], envelope: Envelope) -> str:
    sender, receiver = direction.split(">")
    timezone = envelope.settings.cooperation.timezone
    return group(
        "TimeSeries",
        leaf("mRID", f"{sender}-{receiver}-{product}"),
        leaf("businessType", codes.EXCHANGE_LIMIT),
        leaf("product", _ACTIVE_POWER),
        domain("in_Domain", receiver),
        domain("out_Domain", sender),
        leaf("measurement_Unit.name", codes.MEGAWATT),
        leaf("curveType", "A01"),
        leaf("flowDirection.direction", codes.DIRECTION_OF_PRODUCT[product]),
        *(markup.block_period(envelope.day, row["block"], timezone, *_point(row)) for row in rows),
    )


def _point(row: Row) -> Iterator[str]:
    """The quantity is the MEL, so a receiver that reads nothing else stays within the security limit."""
    yield leaf("quantity", markup.decimal(row["mel_mw"]))
    notes = {
        "iel_mw": markup.decimal(row["iel_mw"]),
        "security_limit_mw": markup.decimal(row["security_limit_mw"]),
        "source": row["source"],
        "fell_back": "true" if row["fell_back"] else None,
        "reason": row["reason"],
    }
    for column, note in notes.items():
        room = markup.TEXT_LENGTH - len(column + NOTE_JOINT)
        for start in range(0, len(note or ""), room):
            yield markup.reason(codes.Reason.INFORMATION, column + NOTE_JOINT + note[start : start + room])
