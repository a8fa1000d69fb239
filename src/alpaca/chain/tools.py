"""The forecasting tools by name, set up for some inputs."""

from alpaca.folder.models import stored_shelf
from alpaca.forecast.fox import FoxTool, History
from alpaca.forecast.tiger.model import TigerModel, check_model
from alpaca.forecast.tiger.shelf import Shelf, why_no_model
from alpaca.forecast.tool import Tool, Unavailable
from alpaca.market.inputs import Inputs


def tools_for(
    inputs: Inputs, model: TigerModel | None = None, retrain: str = "never", history: History | None = None
) -> dict[str, Tool]:
    """TIGER trains as often as `retrain` says, or else uses `model`, or else the folder's models."""
    return {"fox": FoxTool(history), "tiger": _tiger(inputs, model, retrain)}


def tiger_shelf(inputs: Inputs, model: TigerModel | None) -> Shelf:
    if model is None:
        return stored_shelf(inputs)
    check_model(model)
    return {model.day: lambda: model}


def _tiger(inputs: Inputs, model: TigerModel | None, retrain: str) -> Tool:
    shelf = tiger_shelf(inputs, model)
    if not shelf and retrain == "never":
        return Unavailable(why_no_model([]))  # The usual case, which need not wait for TIGER to load.
    from alpaca.forecast.tiger.tool import RetrainedTiger, TigerTool

    return TigerTool(shelf) if retrain == "never" else RetrainedTiger(retrain)
