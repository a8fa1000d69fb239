"""The settings of `alpaca.toml`, each with its default and the rule it must meet."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alpaca.market import setting_rules as rules
from alpaca.market.areas import Combination, combinations, directions
from alpaca.market.calendar import BLOCKS, Days
from alpaca.market.errors import InputError, suggestion
from alpaca.market.setting_rules import PerArea, setting

MOST_SCENARIOS = 2001


@dataclass(frozen=True)
class AcceptableRisk:
    """Levels for the combinations that match every selector given."""

    risk1: float | None = setting(None, rules.share)
    risk3: float | None = setting(None, rules.share)
    importer: str | None = setting(None, rules.area)
    direction: str | None = setting(None, rules.direction)
    product: str | None = setting(None, rules.product)
    block: int | None = setting(None, rules.whole(1, BLOCKS))
    first_day: date | None = setting(None, rules.day, key="from")
    last_day: date | None = setting(None, rules.day, key="to")

    @property
    def days(self) -> Days:
        return Days(self.first_day or date.min, self.last_day or date.max)

    def selects(self, combination: Combination) -> bool:
        return (
            self.importer in (None, combination.importer)
            and self.direction in (None, combination.direction)
            and self.product in (None, combination.product)
        )


@dataclass(frozen=True)
class Method:
    comparison: str = setting("strict", rules.one_of("strict", "inclusive"))
    max_mw: int = setting(100, rules.whole(1, 100_000))
    step_mw: int = setting(5, rules.whole(1, 100_000))
    max_stale_days: int | None = setting(None, rules.whole(0, 366))

    @property
    def inclusive(self) -> bool:
        return self.comparison == "inclusive"

    @property
    def scenarios_mw(self) -> NDArray[np.float64]:
        return np.arange(0, self.max_mw + 1, self.step_mw, dtype=np.float64)


@dataclass(frozen=True)
class Fox:
    weights: tuple[float, ...] = setting((8.0, 7.0, 6.0, 5.0, 4.0, 3.0, 2.0, 1.0), rules.weights)
    min_coverage: float = setting(0.8, rules.share)
    dimensioning: str = setting("own", rules.one_of("own", "delivery"))


@dataclass(frozen=True)
class Tiger:
    model: str = setting("from_fox", rules.one_of("from_fox", "exogenous"))
    stale_after_days: int = setting(62, rules.whole(1, 3660))


@dataclass(frozen=True)
class Guard:
    since: date | None = setting(None, rules.day)


@dataclass(frozen=True)
class Allocation:
    max_mw: int = setting(80, rules.whole(0, 10_000))
    reference_days: int = setting(28, rules.whole(1, 366))
    monthly_lead_days: int = setting(14, rules.whole(14, 90))
    weekly_reference_days: int = setting(7, rules.whole(1, 366))


@dataclass(frozen=True)
class Cooperation:
    areas: tuple[str, ...] = setting(("AT", "CZ", "DE"), rules.list_of(rules.area))
    probabilistic_borders: tuple[str, ...] = setting(("AT-CZ", "CZ-DE"), rules.list_of(rules.border))
    allocated_borders: tuple[str, ...] = setting(("AT-DE",), rules.list_of(rules.border))
    timezone: str = setting("Europe/Berlin", rules.timezone)
    label: str = setting("", rules.text)
    core_share: PerArea[float] | None = setting(None, rules.per_area(rules.share))

    @property
    def probabilistic(self) -> tuple[Combination, ...]:
        return combinations(self.probabilistic_borders)

    @property
    def allocated(self) -> tuple[Combination, ...]:
        return combinations(self.allocated_borders)

    @property
    def combinations(self) -> tuple[Combination, ...]:
        """The probabilistic combinations, then the allocated ones."""
        return self.probabilistic + self.allocated

    @property
    def directions(self) -> tuple[str, ...]:
        return directions(self.probabilistic_borders + self.allocated_borders)


@dataclass(frozen=True)
class Messages:
    sender: str | None = setting(None, rules.eic)
    receivers: PerArea[str] | None = setting(None, rules.per_area(rules.eic))


_SECTIONS: dict[str, type] = {
    "method": Method,
    "fox": Fox,
    "tiger": Tiger,
    "guard": Guard,
    "allocation": Allocation,
    "cooperation": Cooperation,
    "messages": Messages,
}
_TOP_LEVEL = ("acceptable_risk", "priority", *_SECTIONS)


@dataclass(frozen=True)
class Settings:
    """Checked settings. Make them with `from_dict`, or `Settings()` for the defaults."""

    acceptable_risk: tuple[AcceptableRisk, ...] = ()
    priority: Mapping[str, str | tuple[str, ...]] = field(default_factory=dict)
    method: Method = Method()
    fox: Fox = Fox()
    tiger: Tiger = Tiger()
    allocation: Allocation = Allocation()
    cooperation: Cooperation = Cooperation()
    messages: Messages = Messages()
    guard: Guard = Guard()

    @classmethod
    def from_dict(cls, values: Mapping[str, Any], source: str = "settings") -> Settings:
        """From the structure of `alpaca.toml`. One error names every problem."""
        problems: list[str] = []
        given = _top_level(values, problems)
        entries = given.get("acceptable_risk", [])
        if not isinstance(entries, list | tuple):
            entries = [entries]
        settings = cls(
            acceptable_risk=tuple(
                rules.section(AcceptableRisk, entry, _entry_name(index), problems)
                for index, entry in enumerate(entries)
            ),
            priority=_priority(given.get("priority", {}), problems),
            **{
                name: rules.section(kind, given.get(name, {}), f"[{name}]", problems)
                for name, kind in _SECTIONS.items()
            },
        )
        if not problems:
            settings = _without_foreign_default_borders(settings, given.get("cooperation", {}))
            problems.extend(_contradictions(settings))
        if problems:
            raise InputError("\n".join(f"{source}, {problem}" for problem in problems))
        return settings

    def to_dict(self) -> dict[str, Any]:
        """Every setting, defaults included, as `from_dict` takes them."""
        return {
            "acceptable_risk": [rules.plain(entry) for entry in self.acceptable_risk],
            "priority": {importer: rules.plain_value(tools) for importer, tools in self.priority.items()},
            **{name: rules.plain(getattr(self, name)) for name in _SECTIONS},
        }


def as_settings(settings: Settings | Mapping[str, Any] | None) -> Settings:
    if isinstance(settings, Settings):  # It may have been put together or changed without a check.
        settings = settings.to_dict()
    return Settings() if settings is None else Settings.from_dict(settings)


def _entry_name(index: int) -> str:
    return f"[[acceptable_risk]] entry {index + 1}"


def _top_level(values: object, problems: list[str]) -> dict[str, Any]:
    given = {}
    for name, value in rules.items(values, "top level", problems):
        homes = [home for home, kind in _SECTIONS.items() if name in rules.names(kind)]
        if name in _TOP_LEVEL:
            given[name] = value
        elif name in rules.names(AcceptableRisk):
            problems.append(f'"{name}" stands outside a section. Put it under [[acceptable_risk]].')
        elif homes:
            problems.append(f'"{name}" stands outside a section. Put it under [{homes[0]}].')
        else:
            problems.append(f'"{name}" is not a section. {suggestion(name, _TOP_LEVEL)}')
    return given


def _priority(values: object, problems: list[str]) -> dict[str, str | tuple[str, ...]]:
    priority = {}
    for importer, tool in rules.items(values, "[priority]", problems):
        try:
            priority[rules.area(importer)] = rules.priority(tool)
        except rules.RuleError as error:
            problems.append(f"[priority] {importer.upper()}: {error}")
    return priority


def _without_foreign_default_borders(settings: Settings, given: Mapping[str, Any]) -> Settings:
    """A default border holds only between listed areas, and where the user has not given it another role."""
    cooperation = settings.cooperation
    stated = {name for name, _ in rules.items(given, "", [])}
    roles = ("probabilistic_borders", "allocated_borders")
    taken = directions(border for role in roles if role in stated for border in getattr(cooperation, role))
    kept: dict[str, Any] = {
        role: tuple(
            border
            for border in getattr(cooperation, role)
            if set(border.split("-")) <= set(cooperation.areas) and border.replace("-", ">") not in taken
        )
        for role in roles
        if role not in stated
    }
    return replace(settings, cooperation=replace(cooperation, **kept))


def _contradictions(settings: Settings) -> Iterator[str]:
    method, cooperation = settings.method, settings.cooperation
    if method.max_mw % method.step_mw:
        yield f"[method] max_mw: {method.max_mw} is not a multiple of step_mw, {method.step_mw}."
    elif len(method.scenarios_mw) > MOST_SCENARIOS:
        yield f"[method] step_mw: this gives more than {MOST_SCENARIOS:,} scenarios. Take a larger step."
    if not cooperation.areas:
        yield "[cooperation] areas: name at least one area."
    seen: set[frozenset[str]] = set()
    for border in cooperation.probabilistic_borders + cooperation.allocated_borders:
        ends = frozenset(border.split("-"))
        for unknown in sorted(ends - set(cooperation.areas)):
            yield f'[cooperation]: border "{border}" needs "{unknown}" in areas.'
        if ends in seen:
            yield f'[cooperation]: border "{border}" is listed twice.'
        seen.add(ends)
    by_area: dict[str, Iterable[str]] = {
        "[priority]": settings.priority,
        "[cooperation] core_share": dict(cooperation.core_share or ()),
        "[messages] receivers": dict(settings.messages.receivers or ()),
    }
    for where, areas in by_area.items():
        for area in (area for area in areas if area not in cooperation.areas):
            yield f'{where}: "{area}" is not an area. {suggestion(area, cooperation.areas)}'
    for index, entry in enumerate(settings.acceptable_risk):
        if problem := _entry_problem(entry, cooperation):
            yield f"{_entry_name(index)}: {problem}"


def _entry_problem(entry: AcceptableRisk, cooperation: Cooperation) -> str | None:
    forecast = directions(cooperation.probabilistic_borders)
    if entry.risk1 is None and entry.risk3 is None:
        return "give risk1, risk3 or both."
    if not len(entry.days):
        return f"to, {entry.last_day}, is before from, {entry.first_day}."
    if entry.importer and entry.importer not in cooperation.areas:
        return f'importer "{entry.importer}" is not an area. {suggestion(entry.importer, cooperation.areas)}'
    if entry.direction and entry.direction not in forecast:
        return f'"{entry.direction}" is on no probabilistic border. Choose from: {", ".join(forecast)}.'
    if entry.direction and not any(map(entry.selects, cooperation.probabilistic)):
        return (
            "its selectors match nothing. The importer is the area on the right of the direction "
            "for POS, and on the left for NEG."
        )
    return None
