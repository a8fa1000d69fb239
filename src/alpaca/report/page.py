"""The report as one HTML page."""

import json
from base64 import b64encode
from collections.abc import Iterator
from functools import cache
from typing import Any

import pyarrow as pa
from jinja2 import Environment, PackageLoader, StrictUndefined

from alpaca.backtest.result import Backtest
from alpaca.market.settings import Settings
from alpaca.market.version import VERSION
from alpaca.report.allocation import review_allocation
from alpaca.report.causes import Cause, by_cause
from alpaca.report.fallbacks import recorded_events
from alpaca.report.grid import Grid
from alpaca.report.limits import review_limits
from alpaca.report.notes import divide_notes
from alpaca.report.pictures import calibration_png, heat_map
from alpaca.report.risks import assess
from alpaca.report.savings import add_up_savings
from alpaca.report.tools import compare_tools
from alpaca.report.wording import FILTERS

_TITLE = "Monitoring report on the probabilistic method"


def render_report(backtest: Backtest, *, notes: str = "", title: str | None = None) -> str:
    """The monitoring report of Article 9(3), as one HTML page that needs no other file. Save it as UTF-8.

    Args:
        notes: Plain text for item (d). What follows a line `[measures]` goes to item (c), up to a line
            `[fallbacks]`.
        title: In place of the standard heading.
    """
    if not isinstance(backtest, Backtest):
        raise TypeError(
            f"backtest is a {type(backtest).__name__}. Make it with run_backtest or open_backtest."
        )
    if not isinstance(notes, str) or not isinstance(title, str | None):
        raise TypeError("notes and title take the text itself, as a str.")
    template = _environment().get_template("page.html.jinja")
    page = template.render(
        title=(title or "").strip() or _TITLE, notes=divide_notes(notes), **_contents(backtest)
    )
    # A file's name can hold bytes that are no text, and they must not stop the page from being saved.
    return page.encode(errors="replace").decode()


def _contents(backtest: Backtest) -> dict[str, Any]:
    grid = Grid.of(backtest)
    cooperation = grid.settings.cooperation
    outcomes = grid.columns(backtest.outcomes)
    risk1, risk3 = assess(grid, outcomes, "risk1"), assess(grid, outcomes, "risk3")
    limits = review_limits(grid, backtest, outcomes)
    borders = cooperation.probabilistic_borders + cooperation.allocated_borders
    return {
        "days": grid.days,
        "settings": grid.settings,
        "cooperation": cooperation,
        "record": backtest.record,
        "given": backtest.record.get("given_limits", False),
        "risk1": risk1,
        "risk3": risk3,
        "risk1_png": calibration_png("Risk 1", risk1, cooperation.label),
        "risk3_png": calibration_png("Risk 3", risk3, cooperation.label),
        "limits": limits,
        "heat_maps": {border: heat_map(grid, limits, border) for border in borders},
        "tools": compare_tools(grid, backtest.comparison),
        "fallbacks": recorded_events(backtest.fallbacks, cooperation.timezone),
        "savings": add_up_savings(grid, backtest.areas),
        "allocation": review_allocation(grid, backtest),
        "gaps": {lost: _gaps(backtest.problems, lost) for lost in ("day", "auction", "allocation")},
        "rejected_bids": len(backtest.rejected),
        "setting_lines": list(_setting_lines(grid.settings)),
        "version": VERSION,
    }


def _gaps(problems: pa.Table, lost: str) -> list[Cause]:
    rows = [row for row in problems.to_pylist() if row["lost"] == lost]
    # Two directions can each lack an allocation on one day, which is still one day.
    first_cause = {row["day"]: row["cause"] for row in reversed(rows)}
    days = sorted(first_cause)
    return by_cause(days, (first_cause[day] for day in days))


def _setting_lines(settings: Settings) -> Iterator[tuple[str, list[str]]]:
    """Each section of `alpaca.toml`, defaults included."""
    for name, section in settings.to_dict().items():
        for entry in section if isinstance(section, list) else [section]:
            yield name, [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in entry.items()]


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(FILTERS, data_url=_data_url)
    return environment


def _data_url(png: bytes) -> str:
    return f"data:image/png;base64,{b64encode(png).decode()}"
