"""Rules for single settings. Each returns the value in its standard form, or says how to mend it."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import Field, field, fields
from datetime import date
from numbers import Real
from typing import Any, TypeVar, cast
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from alpaca.market.areas import PRODUCTS, product_named
from alpaca.market.calendar import as_day
from alpaca.market.errors import InputError, suggestion

Value = TypeVar("Value")
MOST_WEEKS = 520
BUILT_IN_TOOLS = ("fox", "tiger", "lynx")

_NOT_TOOLS = ("none", "allocation", "given", "guard")  # They mean something else in limits and records.
_AREA = r"[A-Z0-9][A-Z0-9_]*"


class RuleError(ValueError):
    """A value that breaks its rule. The caller adds the place."""


class PerArea(tuple[tuple[str, Value], ...]):
    """Pairs of an area and its value. Unlike a dict, they leave the settings hashable."""


def setting(default: Any, rule: Callable[[Any], Any], key: str = "") -> Any:
    """`key` is its name in the file, where that cannot be the field's."""
    return field(default=default, metadata={"rule": rule, "key": key})


def names(kind: type) -> dict[str, Field[Any]]:
    """The fields by their names in the file."""
    return {entry.metadata["key"] or entry.name: entry for entry in fields(kind)}


def items(values: object, where: str, problems: list[str]) -> Iterator[tuple[str, Any]]:
    """The keys of a section in lower case, with their values."""
    if not isinstance(values, Mapping):
        problems.append(f"{where}: expected a section of keys and values, not {_shown(values)}.")
        return
    seen = set()
    for key, value in values.items():
        name = str(key).strip().lower()
        if name in seen:
            problems.append(f'{where}: "{key}" is given twice.')
        seen.add(name)
        yield name, value


def section(kind: type[Value], values: object, where: str, problems: list[str]) -> Value:
    """A dataclass of `setting` fields from a mapping. What is wrong goes to `problems`."""
    known, checked = names(kind), {}
    for name, value in items(values, where, problems):
        if name not in known:
            problems.append(f'{where}: "{name}" is not a setting. {suggestion(name, known)}')
            continue
        try:
            checked[known[name].name] = known[name].metadata["rule"](value)
        except RuleError as error:
            problems.append(f"{where}, {name}: {error}")
    return kind(**checked)


def plain(values: Any) -> dict[str, Any]:
    """The reverse of `section`."""
    given = {name: getattr(values, entry.name) for name, entry in names(type(values)).items()}
    return {name: plain_value(value) for name, value in given.items() if value is not None}


def plain_value(value: object) -> object:
    """In the types that JSON has."""
    if isinstance(value, PerArea):
        return dict(value)
    if isinstance(value, date):
        return value.isoformat()
    return list(value) if isinstance(value, tuple) else value


def number(value: object) -> float:
    if isinstance(value, str):
        raise RuleError(f"{_shown(value)} is text. Write a number with a decimal point and no quotes.")
    if isinstance(value, bool) or not isinstance(value, Real) or not -1e15 < cast(float, value) < 1e15:
        raise RuleError(f"{_shown(value)} is not a usable number.")
    return float(value)


def share(value: object) -> float:
    if isinstance(value, str) and (match := re.fullmatch(r"\s*(\d+(?:[.,]\d+)?)\s*%\s*", value)):
        raise RuleError(f"{_shown(value)} is text. Write {float(match[1].replace(',', '.')) / 100:g}.")
    fraction = number(value)
    if 1 < fraction <= 100:
        raise RuleError(f"{fraction:g} is above 1. For {fraction:g} % write {fraction / 100:g}.")
    if not 0 <= fraction <= 1:
        raise RuleError(f"{fraction:g} is not a fraction between 0 and 1.")
    return fraction


def whole(least: int, most: int) -> Callable[[object], int]:
    def rule(value: object) -> int:
        amount = number(value)
        if not amount.is_integer() or not least <= amount <= most:
            raise RuleError(f"{amount:g} is not a whole number from {least:,} to {most:,}.")
        return int(amount)

    return rule


def one_of(*choices: str) -> Callable[[object], str]:
    def rule(value: object) -> str:
        for choice in choices:
            if str(value).strip().lower() == choice.lower():
                return choice
        raise RuleError(f"{_shown(value)} is not known. {suggestion(str(value), choices)}")

    return rule


def list_of(rule: Callable[[object], Value]) -> Callable[[object], tuple[Value, ...]]:
    def list_rule(values: object) -> tuple[Value, ...]:
        checked = tuple(rule(value) for value in _list(values))
        for value in checked:
            if checked.count(value) > 1:
                raise RuleError(f"{_shown(value)} is listed twice.")
        return checked

    return list_rule


def per_area(rule: Callable[[object], Value]) -> Callable[[object], PerArea[Value]]:
    def area_rule(values: object) -> PerArea[Value]:
        if not isinstance(values, Mapping):
            raise RuleError(f"{_shown(values)} names no area. Write it like {{ CZ = {_shown(values)} }}.")
        areas = list_of(area)(list(values))
        return PerArea(zip(areas, map(rule, values.values()), strict=True))

    return area_rule


def day(value: object) -> date:
    try:
        return as_day(cast(date, value), "")
    except InputError as error:
        raise RuleError(str(error).removeprefix(": ")) from None


def eic(value: object) -> str:
    if not isinstance(value, str) or not re.fullmatch(r"[0-9A-Z-]{16}", value.strip().upper()):
        raise RuleError(f'{_shown(value)} is not an EIC. That has 16 letters, digits or "-", in quotes.')
    return value.strip().upper()


def tool(value: object) -> str:
    name = value.strip().lower() if isinstance(value, str) else ""
    if not re.fullmatch(r"\w[\w.-]{0,39}", name):
        raise RuleError(
            f'{_shown(value)} is not a tool\'s name. Use up to 40 letters, digits, "_", "-" and ".", '
            'as in "fox" or "my_model".'
        )
    if name in _NOT_TOOLS:
        raise RuleError(f"{_shown(value)} is a reserved word, and cannot name a tool.")
    return name


def own_tool(value: object) -> str:
    if (name := tool(value)) in BUILT_IN_TOOLS:
        raise RuleError(f"{_shown(value)} is a built-in tool. Give yours another name.")
    return name


def priority(value: object) -> str | tuple[str, ...]:
    """Article 4(5): one tool, or that and the one to fall back to."""
    if not isinstance(value, list | tuple):
        return tool(value)
    if len(value) != 2:
        raise RuleError('name one tool, as in "lynx", or two in order, as in ["lynx", "tiger"].')
    return list_of(tool)(value)


def weights(values: object) -> tuple[float, ...]:
    checked = tuple(number(value) for value in _list(values))
    if not 1 <= len(checked) <= MOST_WEEKS or min(checked) < 0 or max(checked) == 0:
        raise RuleError(f"give 1 to {MOST_WEEKS} weights, newest week first, none negative and not all 0.")
    return checked


def text(value: object) -> str:
    if not isinstance(value, str):
        raise RuleError(f"{value} is not text. Put it in quotes.")
    return value


def product(value: object) -> str:
    return product_named(str(value).strip()) or one_of(*PRODUCTS)(value)


def area(value: object) -> str:
    if not isinstance(value, str) or not re.fullmatch(_AREA, value.strip().upper()):
        raise RuleError(f'{_shown(value)} is not an area\'s code. Use letters, digits and "_", as in "CZ".')
    return value.strip().upper()


def border(value: object) -> str:
    return "-".join(_two_areas(value, "-", 'a border. Write it like "AT-CZ"'))


def direction(value: object) -> str:
    return ">".join(_two_areas(value, "(?:-?>|→|_)", 'a direction. Write it like "AT>CZ"'))


def timezone(value: object) -> str:
    try:
        return ZoneInfo(str(value).strip()).key
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise RuleError(f'{_shown(value)} is not a time zone. Use a name such as "Europe/Berlin".') from None


def _two_areas(value: object, joint: str, expected: str) -> tuple[str, str]:
    match = re.fullmatch(rf"({_AREA})\s*{joint}\s*({_AREA})", str(value).strip().upper())
    if not match or match[1] == match[2]:
        raise RuleError(f"{_shown(value)} is not {expected}.")
    return match[1], match[2]


def _list(values: object) -> list[object]:
    if not isinstance(values, list | tuple):
        raise RuleError(f"{_shown(values)} is not a list. Put the values in [ ], with commas between them.")
    return list(values)


def _shown(value: object) -> str:
    return f'"{value}"' if isinstance(value, str) else str(value)
