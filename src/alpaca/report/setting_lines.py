"""The settings as the report lists them."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from alpaca.market.calendar import Days


def setting_lines(settings: Mapping[str, Any]) -> Iterator[tuple[str, list[str]]]:
    """Each section of `alpaca.toml`, defaults included."""
    for name, section in settings.items():
        for entry in section if isinstance(section, list) else [section]:
            yield name, [f"{key} = {_value(value)}" for key, value in entry.items()]


def setting_changes(periods: Sequence[Mapping[str, Any]]) -> list[tuple[list[Days], list[str]]]:
    """Of the settings that runs recorded, period by period: where and how they differ from the last."""
    last = _flat(periods[-1]["values"])
    changes: dict[tuple[str, ...], list[Days]] = {}
    for period in periods:
        own = _flat(period["values"])
        differing = (key for key in {**last, **own} if own.get(key) != last.get(key))
        if lines := tuple(
            f"{key} = {_value(own[key])}" if key in own else f"{key} not set" for key in differing
        ):
            changes.setdefault(lines, []).append(Days.between(period["first_day"], period["last_day"]))
    return [(spans, list(lines)) for lines, spans in changes.items()]


def _flat(settings: Mapping[str, Any]) -> dict[str, Any]:
    lists = {name: section for name, section in settings.items() if isinstance(section, list)}
    sections = (item for item in settings.items() if item[0] not in lists)
    return {
        **lists,
        **{f"{name}.{key}": value for name, section in sections for key, value in section.items()},
    }


def _value(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
