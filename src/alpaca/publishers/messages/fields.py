"""The values of a message's elements, and the checks that every document needs."""

from __future__ import annotations

import re
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import TYPE_CHECKING

from alpaca.market.calendar import EARLIEST_DAY, LATEST_DAY
from alpaca.market.errors import InputError
from alpaca.publishers.messages.codes import AFRR, OTHER_RESERVES, PRODUCT_OF_DIRECTION, WITHDRAWN

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

SECOND_US = 10**6

_NUMBER = re.compile(r"\s*[+-]?(\d{1,30}(\.\d*)?|\.\d+)([eE][+-]?\d{1,2})?\s*", re.ASCII)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_MOST_QUOTED = 80


class FieldError(InputError):
    """Says what is wrong, for a caller that knows where."""


def quoted(text: str) -> str:
    text = " ".join(text.split())
    return f'"{text}"' if len(text) <= _MOST_QUOTED else f'"{text[:_MOST_QUOTED]}..."'


def only(parent: Element, path: str) -> Element | None:
    found = parent.findall(path)
    if len(found) > 1:
        raise FieldError(f"{path} is given {len(found)} times, where one is allowed.")
    return found[0] if found else None


def text(parent: Element, path: str) -> str:
    element = only(parent, path)
    return "" if element is None else (element.text or "").strip()


def required(parent: Element, path: str) -> str:
    if not (value := text(parent, path)):
        raise FieldError(f"{path} is missing.")
    return value


def status(parent: Element, tag: str) -> str:
    """Some senders leave out the inner `value`."""
    return text(parent, f"{tag}/value") or text(parent, tag)


@lru_cache(maxsize=4096)
def number(written: str, tag: str) -> float | None:
    if not written.strip():
        return None
    if not _NUMBER.fullmatch(written):
        raise FieldError(f"{tag} is {quoted(written)}, which is no number such as 12.5.")
    return float(written) + 0.0  # Not -0.


def instant_us(written: str, tag: str) -> int:
    try:
        moment = datetime.fromisoformat(written.strip())
    except ValueError:
        moment = None
    if not moment or not moment.tzinfo or not EARLIEST_DAY.year <= moment.year <= LATEST_DAY.year:
        raise FieldError(f"{tag} is {quoted(written)}, which is no time such as 2025-06-01T22:00Z.")
    return (moment - _EPOCH) // _MICROSECOND


def interval_s(parent: Element, tag: str) -> tuple[int, int]:
    start_s, end_s = (
        instant_us(required(parent, path), path) // SECOND_US for path in (f"{tag}/start", f"{tag}/end")
    )
    if end_s <= start_s:
        raise FieldError(f"{tag} does not end after its start.")
    return start_s, end_s


def units(series: Element, of: str) -> dict[str, str]:
    """By tag. The versions of a schema spell it in two ways; `of` is empty for a series' only unit."""
    stem = f"{of}_Measure" if of else "measure"
    tags = (f"{stem}_Unit.name", f"{stem}ment_Unit.name")
    return {tag: unit for tag in tags if (unit := text(series, tag))}


def check_unit(series: Element, of: str, unit: str, needed: bool = True) -> None:
    stated = units(series, of)
    if needed and not stated:
        raise FieldError(f"the unit of the {of or 'quantity'} is missing. It must be {unit}.")
    for tag, given in stated.items():
        if given.upper() != unit:
            raise FieldError(f"{tag} is {quoted(given)}. Only the unit {unit} is read.")


def check_euros(series: Element) -> None:
    if (currency := text(series, "currency_Unit.name")).upper() not in ("", "EUR"):
        raise FieldError(f"currency_Unit.name is {quoted(currency)}. Only the currency EUR is read.")


def check_afrr(root: Element) -> None:
    process = text(root, "process.processType")
    if process != AFRR:
        named = f" ({OTHER_RESERVES[process]})" if process in OTHER_RESERVES else ""
        stated = f"is {quoted(process)}{named}" if process else "is missing"
        raise FieldError(f"process.processType {stated}. Only aFRR capacity ({AFRR}) is read.")


def check_not_withdrawn(root: Element) -> None:
    if (state := status(root, "docStatus")) in WITHDRAWN:
        raise FieldError(f'docStatus is "{state}", so the document is withdrawn and its values do not hold.')


def product(series: Element) -> str:
    direction = required(series, "flowDirection.direction")
    if direction not in PRODUCT_OF_DIRECTION:
        raise FieldError(f"flowDirection.direction is {quoted(direction)}, neither up (A01) nor down (A02).")
    return PRODUCT_OF_DIRECTION[direction]


def megawatts(point: Element, tag: str) -> float:
    mw = number(required(point, tag), tag)
    if mw is None or mw < 0:
        raise FieldError(f"{tag} is {mw:g}. MW cannot be negative here, for down as for up.")
    return mw
