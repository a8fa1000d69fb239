"""The elements that every written message is made of. Each function returns lines of XML."""

import hashlib
import re
from collections.abc import Iterable
from datetime import UTC, date, datetime
from decimal import Decimal

from alpaca.market.calendar import Days
from alpaca.publishers.messages.codes import EIC_SCHEME, Reason

ID_LENGTH = 60
PARTY_LENGTH = 16
TEXT_LENGTH = 512

_NAMESPACE = "urn:iec62325.351:tc57wg16:"
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;", "\n": "&#10;"})
_MARK_DIGITS = 8


def leaf(tag: str, value: object, scheme: str = "") -> str:
    """Nothing for None."""
    if value is None:
        return ""
    attribute = scheme and f' codingScheme="{scheme}"'
    return f"<{tag}{attribute}>{_legal(str(value)).translate(_ESCAPES)}</{tag}>\n"


def group(tag: str, *children: str) -> str:
    return f"<{tag}>\n{_indented(children)}</{tag}>\n"


def document(root: str, schema: str, *children: str) -> bytes:
    start = f'<?xml version="1.0" encoding="UTF-8"?>\n<{root} xmlns="{_NAMESPACE}{schema}">\n'
    return f"{start}{_indented(children)}</{root}>\n".encode()


def party(side: str, code: str, role: str | None, scheme: str = EIC_SCHEME) -> str:
    tag = f"{side}_MarketParticipant"
    return leaf(f"{tag}.mRID", code, scheme) + leaf(f"{tag}.marketRole.type", role)


def reason(code: Reason, text: str | None = None) -> str:
    if text and len(text) > TEXT_LENGTH:
        text = text[: TEXT_LENGTH - 3] + "..."
    return group("Reason", leaf("code", code), leaf("text", text))


def time_to_the_second(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"


def interval(tag: str, start_s: int, end_s: int) -> str:
    start, end = (f"{datetime.fromtimestamp(second, UTC):%Y-%m-%dT%H:%MZ}" for second in (start_s, end_s))
    return group(tag, leaf("start", start), leaf("end", end))


def block_period(day: date, block: int, timezone: str, *point: str) -> str:
    """One point that lasts the whole block, of 3, 4 or 5 hours."""
    start_s, end_s = Days(day, day).block_edges(timezone)[block - 1 : block + 1].tolist()
    hours, rest_s = divmod(end_s - start_s, 3600)
    return group(
        "Period",
        interval("timeInterval", start_s, end_s),
        leaf("resolution", f"PT{(end_s - start_s) // 60}M" if rest_s else f"PT{hours}H"),
        group("Point", leaf("position", 1), *point),
    )


def decimal(value: float | Decimal | None) -> str | None:
    """With every digit that the value has, and no exponent."""
    if value is None or not (exact := Decimal(str(value))).is_finite():
        return None
    written = f"{exact:f}" if exact else "0"
    return written.rstrip("0").removesuffix(".") if "." in written else written


def digest(*texts: str) -> str:
    return hashlib.sha256("\0".join(texts).encode(errors="surrogatepass")).hexdigest()


def fitted_ids(ids: Iterable[str], length: int = ID_LENGTH) -> dict[str, str]:
    """Each id as a message can hold it. One that must change ends in a digest, so no two become equal."""
    distinct = sorted(set(ids))
    fitted = {own: own for own in distinct if len(own) <= length and _legal(own) == own}
    taken = set(fitted)
    for own in (own for own in distinct if own not in fitted):
        mark = digest(own)
        while (short := f"{_legal(own)[: length - _MARK_DIGITS - 1]}~{mark[:_MARK_DIGITS]}") in taken:
            mark = digest(mark)
        fitted[own] = short
        taken.add(short)
    return fitted


def _legal(text: str) -> str:
    return _NOT_IN_XML.sub("\ufffd", text)


def _indented(children: Iterable[str]) -> str:
    return "  " + "".join(children).replace("\n", "\n  ").removesuffix("  ")
