"""The forecasting tools by name, set up for some inputs."""

from collections.abc import Iterable, Mapping
from contextlib import suppress

from alpaca.chain.python_tool import Forecaster, Forecasters, PythonTool, checked_forecasters
from alpaca.folder.models import stored_shelf
from alpaca.forecast.fox import FoxTool, History
from alpaca.forecast.own_risks import TABLE, TableTool, tools_in
from alpaca.forecast.risk_curves import Forecast
from alpaca.forecast.tiger.model import TigerModel, check_model
from alpaca.forecast.tiger.shelf import Shelf, why_no_model
from alpaca.forecast.tool import Tool, Unavailable
from alpaca.limits.priority import tool_order
from alpaca.market import setting_rules as rules
from alpaca.market.arguments import check_choice, checked
from alpaca.market.calendar import Days
from alpaca.market.errors import InputError, suggestion
from alpaca.market.frozen import frozen
from alpaca.market.inputs import Inputs
from alpaca.market.setting_rules import BUILT_IN_TOOLS
from alpaca.market.settings import Fox


def tools_for(
    inputs: Inputs,
    model: TigerModel | None = None,
    retrain: str = "never",
    history: History | None = None,
    *,
    own: Forecasters | None = None,
    first_tool: str | None = None,
    importer: str | None = None,
    only: str | None = None,
    also: Iterable[str] = (),
    fox: Fox | None = None,
    is_daily: bool = False,
) -> dict[str, Tool]:
    """The tools that can count and those of `also`, or else `only`. Nothing is read until one is used.

    TIGER trains as often as `retrain` says, or else uses `model`, or else the folder's models.
    `fox` takes the place of FOX's settings, also in the tools that borrow its Risk 2.
    `is_daily` is for work that comes again tomorrow and has the machine to itself, unlike a study's tasks.
    """
    if model is not None:
        check_model(model)
    orders = zip(
        inputs.settings.cooperation.probabilistic, tool_order(inputs.settings, first_tool), strict=True
    )
    counting = [name for each, order in orders if importer in (None, each.importer) for name in order]
    forecasters, fox_tool = checked_forecasters(own), FoxTool(history, fox)
    ready: dict[str, Tool] = {"fox": fox_tool, "tiger": _Tiger(model, retrain)}
    names = [only] if only else [*counting, *also]
    if "lynx" in names:
        from alpaca.chain.daily_lynx import daily_lynx
        from alpaca.forecast.lynx.tool import LynxTool

        ready["lynx"] = daily_lynx(inputs, fox_tool) if is_daily else LynxTool(fox_tool)
    return {name: ready.get(name) or _own_tool(name, fox_tool, forecasters) for name in names}


def checked_tool(inputs: Inputs, name: object, own: Forecasters | None = None) -> str:
    """A caller's `tool`, as it is spelt in results."""
    tool, known = checked("tool", rules.tool, name), [*BUILT_IN_TOOLS, *checked_forecasters(own)]
    if tool not in known:
        check_choice("tool", tool, [*known, *_tools_of_table(inputs)])
    return tool


def unknown_priority_tools(inputs: Inputs) -> list[str]:
    """What to say of each name in `[priority]` that the data folder alone does not explain."""
    named = [
        (importer, name)
        for importer, tools in inputs.settings.priority.items()
        for name in ([tools] if isinstance(tools, str) else tools)
        if name not in BUILT_IN_TOOLS
    ]
    known = [*BUILT_IN_TOOLS, *(_tools_of_table(inputs) if named else ())]
    return [
        f'[priority] {importer}: "{name}" is not built in and has no rows in {TABLE}, so it has no result '
        f"unless it is passed from Python. {suggestion(name, known)}"
        for importer, name in named
        if name not in known
    ]


def compared_tools(
    inputs: Inputs, days: Days, own: Forecasters | None, first_tool: str | None, everything: bool
) -> tuple[str, ...]:
    """FOX, which is the yardstick, and each priority tool; or every tool that there is."""
    names = ["fox", *(first for first, _ in tool_order(inputs.settings, first_tool))]
    if everything:
        names = [*BUILT_IN_TOOLS, *names, *checked_forecasters(own)]
        for month in days.by_month():
            with suppress(InputError):
                names += tools_in(inputs.rows(TABLE, month))
    return tuple(dict.fromkeys(names))


def tiger_shelf(inputs: Inputs, model: TigerModel | None) -> Shelf:
    if model is None:
        return stored_shelf(inputs)
    check_model(model)
    return {model.day: lambda: model}


def _tools_of_table(inputs: Inputs) -> list[str]:
    held = inputs.extent(TABLE)
    return tools_in(inputs.rows(TABLE, held)) if held else []


def _own_tool(name: str, fox: FoxTool, forecasters: Mapping[str, Forecaster]) -> Tool:
    if name in forecasters:
        return PythonTool(name, forecasters[name], fox)
    return TableTool(name, fox, (*BUILT_IN_TOOLS, *forecasters))


@frozen
class _Tiger:
    """Looks for its models only when it is used, and so within any deadline."""

    model: TigerModel | None
    retrain: str

    def forecast(self, inputs: Inputs, days: Days) -> Forecast:
        return self._tool(inputs).forecast(inputs, days)

    def days_read(self, inputs: Inputs, days: Days) -> dict[str, Days]:
        return self._tool(inputs).days_read(inputs, days)

    def _tool(self, inputs: Inputs) -> Tool:
        shelf = tiger_shelf(inputs, self.model)
        if not shelf and self.retrain == "never":
            return Unavailable(why_no_model([]))  # The usual case, which need not wait for TIGER to load.
        from alpaca.forecast.tiger.tool import RetrainedTiger, TigerTool

        return TigerTool(shelf) if self.retrain == "never" else RetrainedTiger(self.retrain)
