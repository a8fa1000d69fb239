"""ALPACA: exchange limits, auction and settlement of a common aFRR capacity procurement.

The names here and in `alpaca.imbalance` are public. Every other module is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from alpaca.market.version import VERSION

if TYPE_CHECKING:
    from alpaca import imbalance
    from alpaca._kernels.counting import count_exceedances
    from alpaca.auction.allocation import AllocationResult, allocate_month, allocate_week
    from alpaca.backtest.frontier import Sweep
    from alpaca.backtest.replay import run_backtest
    from alpaca.backtest.report.page import render_report
    from alpaca.backtest.result import Backtest, open_backtest, save_backtest
    from alpaca.backtest.sweep import sweep_risk_levels
    from alpaca.chain.check.folder import check_folder
    from alpaca.chain.limits import exchange_limits, forecast_risks
    from alpaca.chain.run import RunResult, clear_auctions, run_chain, save_run
    from alpaca.demo.folder import write_demo
    from alpaca.io.exporting import export_table
    from alpaca.io.folder import open_folder
    from alpaca.io.importing import import_files
    from alpaca.io.memory import from_tables
    from alpaca.io.settings_file import read_settings
    from alpaca.limits.tiger.explanation import explain_risk
    from alpaca.limits.tiger.model import TigerModel
    from alpaca.limits.tiger.stored import load_model, save_model
    from alpaca.limits.tiger.training import train_tiger
    from alpaca.market.errors import AlpacaWarning, InputError
    from alpaca.market.inputs import Inputs
    from alpaca.market.settings import Settings

__version__ = VERSION

# Each name's module is imported on first use, which keeps `import alpaca` and the commands quick.
_HOMES = {
    "_kernels.counting": ("count_exceedances",),
    "auction.allocation": ("AllocationResult", "allocate_month", "allocate_week"),
    "backtest.frontier": ("Sweep",),
    "backtest.replay": ("run_backtest",),
    "backtest.report.page": ("render_report",),
    "backtest.result": ("Backtest", "open_backtest", "save_backtest"),
    "backtest.sweep": ("sweep_risk_levels",),
    "chain.check.folder": ("check_folder",),
    "chain.limits": ("exchange_limits", "forecast_risks"),
    "chain.run": ("RunResult", "clear_auctions", "run_chain", "save_run"),
    "demo.folder": ("write_demo",),
    "io.exporting": ("export_table",),
    "io.folder": ("open_folder",),
    "io.importing": ("import_files",),
    "io.memory": ("from_tables",),
    "io.settings_file": ("read_settings",),
    "limits.tiger.explanation": ("explain_risk",),
    "limits.tiger.model": ("TigerModel",),
    "limits.tiger.stored": ("load_model", "save_model"),
    "limits.tiger.training": ("train_tiger",),
    "market.errors": ("AlpacaWarning", "InputError"),
    "market.inputs": ("Inputs",),
    "market.settings": ("Settings",),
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
