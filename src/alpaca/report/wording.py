"""Figures as the report prints them. These are the templates' filters."""

from collections.abc import Callable, Sequence
from math import ceil, floor, isnan

from markupsafe import Markup

from alpaca.auction.money import CENT
from alpaca.backtest.intervals import Interval
from alpaca.market.areas import Combination
from alpaca.market.calendar import Days
from alpaca.market.printable import printable
from alpaca.market.setting_rules import BUILT_IN_TOOLS

UNKNOWN = "–"

_SPACE = "\u00a0"  # Keeps a figure and its unit on one line.
_MOST_SPANS = 8


def number(value: float, decimals: int = 0) -> str:
    return UNKNOWN if isnan(value) else f"{value:z,.{decimals}f}".replace("-", "−")


def number_or_none(count: int) -> str:
    return number(count) if count else "none"


def signed(value: float, decimals: int = 2) -> str:
    return ("+" if round(value, decimals) > 0 else "") + number(value, decimals)


def percent(share: float, decimals: int = 1) -> str:
    """Never rounded to none or to all, which are findings of their own."""
    if isnan(share):
        return UNKNOWN
    shown, least = round(100 * share, decimals), 10.0**-decimals
    if shown == 0 and share > 0:
        return _SPACE.join(("<", number(least, decimals), "%"))
    if shown == 100 and share < 1:
        return _SPACE.join((">", number(100 - least, decimals), "%"))
    return f"{number(shown, decimals)}{_SPACE}%"


def level(share: float) -> str:
    """In full, since a level is chosen rather than measured."""
    return UNKNOWN if isnan(share) else f"{100 * share:.10g}{_SPACE}%"


def bounds(risk: Interval, decimals: int = 1) -> str:
    """In per cent. Rounded outwards, so that the figures never claim more than the verdict does."""
    if isnan(risk.low):
        return UNKNOWN
    if (risk.low, risk.high) == (0, 1):
        return f"0–100{_SPACE}%"
    decimals = min(decimals, 1 + (risk.high < 0.1) + (risk.high < 0.01))  # Three digits are plenty.
    scale = 10**decimals
    low, high = (round(100 * scale * bound, 6) for bound in (risk.low, risk.high))
    return f"{number(floor(low) / scale, decimals)}–{number(ceil(high) / scale, decimals)}{_SPACE}%"


def points(difference: float, decimals: int = 1) -> str:
    return signed(100 * difference, decimals)


def euros(units: int | None, unknown: str = UNKNOWN) -> str:
    """To the cent, halves away from zero."""
    if units is None:
        return unknown
    cents = (abs(units) + CENT // 2) // CENT
    return f"{'−' if units < 0 < cents else ''}{cents // 100:,}.{cents % 100:02d}"


def counted(count: int, noun: str) -> str:
    return f"{count:,}{_SPACE}{noun}{'' if count == 1 else 's'}"


def arrow(direction: str | Combination) -> str:
    return str(direction).replace(">", "→").replace(" ", _SPACE)


def tool_name(name: str) -> str:
    return name.upper() if name in BUILT_IN_TOOLS else name


def basis_name(basis: str, from_runs: bool) -> str:
    return "the limit (MEL)" if basis == "mel" else f"the MW exchanged{'' if from_runs else ' (simulated)'}"


def listed(items: Sequence[object]) -> str:
    *others, last = map(str, items)
    return f"{', '.join(others)} and {last}" if others else last


def spans(days: Sequence[Days]) -> str:
    more = sum(map(len, days[_MOST_SPANS:]))
    return listed([*days[:_MOST_SPANS], *([counted(more, "later day")] if more else [])])


def css_string(text: str) -> Markup:
    """Every character by its number, so that none can end the string or the style sheet."""
    return Markup('"{}"').format("".join(f"\\{ord(character):06x}" for character in printable(text)))


FILTERS: dict[str, Callable[..., str]] = {
    each.__name__: each
    for each in (
        number,
        number_or_none,
        signed,
        percent,
        level,
        bounds,
        points,
        euros,
        counted,
        arrow,
        tool_name,
        basis_name,
        listed,
        spans,
        css_string,
    )
}
