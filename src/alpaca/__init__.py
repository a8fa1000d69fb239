"""ALPACA: exchange limits, auction and settlement of a common aFRR capacity procurement.

The names here and in `alpaca.imbalance` are public. Every other module is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from alpaca.market.version import VERSION

if TYPE_CHECKING:
    from alpaca import imbalance
    from alpaca._kernels.counting import count_exceedances
    from alpaca.allocation.analysis import AllocationResult, allocate_month, allocate_week
    from alpaca.backtest.frontier import Sweep
    from alpaca.backtest.result import Backtest, open_backtest, save_backtest
    from alpaca.backtest.runner import run_backtest
    from alpaca.backtest.sweep import sweep_risk_levels
    from alpaca.chain.explanation import explain_risk
    from alpaca.chain.limits import exchange_limits, forecast_risks
    from alpaca.chain.run import RunResult, clear_auctions, run_chain, save_run
    from alpaca.demo.folder import write_demo
    from alpaca.folder.check.whole_folder import check_folder
    from alpaca.folder.data_folder import open_folder
    from alpaca.folder.exporting import export_table
    from alpaca.folder.importing import import_files
    from alpaca.folder.models import load_model, save_model
    from alpaca.folder.settings_file import read_settings
    from alpaca.forecast.tiger.model import TigerModel
    from alpaca.forecast.tiger.training import train_tiger
    from alpaca.market.errors import AlpacaWarning, InputError
    from alpaca.market.inputs import Inputs
    from alpaca.market.settings import Settings
    from alpaca.report.page import render_report
    from alpaca.tables.in_memory import from_tables

__version__ = VERSION

# Each name's module is imported on first use, which keeps `import alpaca` and the commands quick.
_HOMES = {
    "_kernels.counting": ("count_exceedances",),
    "allocation.analysis": ("AllocationResult", "allocate_month", "allocate_week"),
    "backtest.frontier": ("Sweep",),
    "backtest.result": ("Backtest", "open_backtest", "save_backtest"),
    "backtest.runner": ("run_backtest",),
    "backtest.sweep": ("sweep_risk_levels",),
    "chain.explanation": ("explain_risk",),
    "chain.limits": ("exchange_limits", "forecast_risks"),
    "chain.run": ("RunResult", "clear_auctions", "run_chain", "save_run"),
    "demo.folder": ("write_demo",),
    "folder.check.whole_folder": ("check_folder",),
    "folder.data_folder": ("open_folder",),
    "folder.exporting": ("export_table",),
    "folder.importing": ("import_files",),
    "folder.models": ("load_model", "save_model"),
    "folder.settings_file": ("read_settings",),
    "forecast.tiger.model": ("TigerModel",),
    "forecast.tiger.training": ("train_tiger",),
    "market.errors": ("AlpacaWarning", "InputError"),
    "market.inputs": ("Inputs",),
    "market.settings": ("Settings",),
    "report.page": ("render_report",),
    "tables.in_memory": ("from_tables",),
}

__all__ = [
    "AllocationResult",
    "AlpacaWarning",
    "Backtest",
    "InputError",
    "Inputs",
    "RunResult",
    "Settings",
    "Sweep",
    "TigerModel",
    "allocate_month",
    "allocate_week",
    "check_folder",
    "clear_auctions",
    "count_exceedances",
    "exchange_limits",
    "explain_risk",
    "export_table",
    "forecast_risks",
    "from_tables",
    "imbalance",
    "import_files",
    "load_model",
    "open_backtest",
    "open_folder",
    "read_settings",
    "render_report",
    "run_backtest",
    "run_chain",
    "save_backtest",
    "save_model",
    "save_run",
    "sweep_risk_levels",
    "train_tiger",
    "write_demo",
]

if not TYPE_CHECKING:  # A type checker would take any misspelt name as valid.

    def __getattr__(name: str) -> object:
        if name == "imbalance":
            return import_module("alpaca.imbalance")
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"alpaca.{module}"), name)
        raise AttributeError(f"module 'alpaca' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
