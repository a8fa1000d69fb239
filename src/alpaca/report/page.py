"""The report as one HTML page."""

import datetime
import re
from functools import cache
from typing import Any

import pyarrow as pa
from jinja2 import Environment, PackageLoader, StrictUndefined

from alpaca.backtest.result import Backtest
from alpaca.market.calendar import as_day
from alpaca.market.setting_rules import BUILT_IN_TOOLS
from alpaca.market.version import VERSION
from alpaca.report.allocation import review_allocation
from alpaca.report.causes import Cause, by_cause
from alpaca.report.fallbacks import recorded_events
from alpaca.report.grid import Grid, count
from alpaca.report.limits import read_limits, review_limits
from alpaca.report.notes import divide_notes
from alpaca.report.numbering import with_numbers
from alpaca.report.pictures import date_ticks, strip_url
from alpaca.report.risk_items import risk_item
from alpaca.report.savings import add_up_savings
from alpaca.report.setting_lines import setting_changes, setting_lines
from alpaca.report.shades import heat_maps
from alpaca.report.tools import compare_tools
from alpaca.report.wording import FILTERS

_TITLE = "Monitoring report on the probabilistic method"
# Control characters, and the stray bytes of a file's name. They must not stop the page from being saved.
_NO_TEXT = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def render_report(
    backtest: Backtest,
    *,
    notes: str = "",
    title: str | None = None,
    issuer: str | None = None,
    date: datetime.date | str | None = None,
) -> str:
    """The monitoring report of Article 9(3), as one HTML page that needs no other file. Save it as UTF-8.

    Args:
        backtest: From `run_backtest` or `open_backtest`, or from `review_runs` for what was really done.
        notes: Plain text for item (d). What follows a line `[measures]` goes to item (c), up to a line
            `[fallbacks]`.
        title: In place of the standard heading.
        issuer: Who submits the report.
        date: The day of issue. Without it the page has none, so the same backtest gives the same page.
    """
    if not isinstance(backtest, Backtest):
        raise TypeError(
            f"backtest is a {type(backtest).__name__}. "
            "Make it with run_backtest, open_backtest or review_runs."
        )
    if not isinstance(notes, str) or not all(isinstance(text, str | None) for text in (title, issuer)):
        raise TypeError("notes, title and issuer take the text itself, as a str.")
    template = _environment().get_template("page.html.jinja")
    page = template.render(
        title=(title or "").strip() or _TITLE,
        issuer=(issuer or "").strip(),
        date=None if date is None else as_day(date, "date"),
        notes=divide_notes(notes),
        **_contents(backtest),
    )
    return _NO_TEXT.sub(" ", with_numbers(page))


def _contents(backtest: Backtest) -> dict[str, Any]:
    grid, record = Grid.of(backtest), backtest.record
    cooperation, runs = grid.settings.cooperation, record.get("runs")
    outcomes, limit_arrays = grid.columns(backtest.outcomes), read_limits(grid, backtest.limits)
    risk1, risk3 = (risk_item(grid, outcomes, risk, bool(runs)) for risk in ("risk1", "risk3"))
    limits, tools = review_limits(grid, limit_arrays, outcomes), compare_tools(grid, backtest.comparison)
    at_limit = risk1.assessments["mel"]
    tool_names = list({**limits.by_tool, **tools.total})
    return {
        "days": grid.days,
        "settings": grid.settings,
        "cooperation": cooperation,
        "record": record,
        "runs": runs,
        "given": record.get("given_limits", False),
        "risk1": risk1,
        "risk3": risk3,
        "limits": limits,
        "stale": {"blocks": count(limits.stale), "means": at_limit.means(limits.stale & at_limit.measured)},
        "heat_maps": heat_maps(grid, limit_arrays),
        "tools": tools,
        "tool_names": tool_names,
        "own_tools": [name for name in tool_names if name not in BUILT_IN_TOOLS],
        "fallbacks": recorded_events(backtest.fallbacks, cooperation.timezone),
        "savings": add_up_savings(grid, backtest.areas),
        "allocation": review_allocation(grid, backtest.allocations, limit_arrays),
        "gaps": {lost: _gaps(backtest.problems, lost) for lost in ("day", "auction", "allocation")},
        "rejected_bids": len(backtest.rejected),
        "setting_lines": list(
            setting_lines(runs["settings"][-1]["values"] if runs else grid.settings.to_dict())
        ),
        "setting_changes": setting_changes(runs["settings"]) if runs else [],
        "version": VERSION,
    }


def _gaps(problems: pa.Table, lost: str) -> list[Cause]:
    rows = [row for row in problems.to_pylist() if row["lost"] == lost]
    # Two directions can each lack an allocation on one day, which is still one day.
    first_cause = {row["day"]: row["cause"] for row in reversed(rows)}
    days = sorted(first_cause)
    return by_cause(days, (first_cause[day] for day in days))


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        optimized=False,  # Compiling the templates takes longer than rendering them.
    )
    environment.filters.update(FILTERS, strip_url=strip_url, date_ticks=date_ticks)
    return environment
