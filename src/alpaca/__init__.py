"""ALPACA: exchange limits, auction and settlement of a common aFRR capacity procurement.

The names here, in `alpaca.imbalance` and in `alpaca.plots` are public. Every other module is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from alpaca.market.version import VERSION

if TYPE_CHECKING:
    from alpaca import imbalance, plots
    from alpaca._kernels.counting import count_exceedances
    from alpaca.allocation.analysis import AllocationResult, allocate_month, allocate_week
    from alpaca.backtest.comparison import Comparison, compare_backtests
    from alpaca.backtest.frontier import Sweep
    from alpaca.backtest.result import Backtest, open_backtest, save_backtest
    from alpaca.backtest.runner import run_backtest
    from alpaca.backtest.runs.review import review_runs
    from alpaca.backtest.sweep import sweep_risk_levels
    from alpaca.chain.checks import check_day, check_folder
    from alpaca.chain.explanation import explain_risk
    from alpaca.chain.limits import exchange_limits, forecast_risks
    from alpaca.chain.recorded_limits import run_limits
    from alpaca.chain.replay import Replay, replay_run
    from alpaca.chain.results import LimitsResult, RunResult
    from alpaca.chain.run import clear_auctions, run_chain
    from alpaca.chain.saved_runs import market_messages, open_run, save_run
    from alpaca.demo.folder import write_demo
    from alpaca.folder.data_folder import open_folder
    from alpaca.folder.exporting import export_table
    from alpaca.folder.history.imports import forget_history, import_history, undo_import
    from alpaca.folder.importing import import_files
    from alpaca.folder.models import load_model, save_model
    from alpaca.folder.settings_file import read_settings
    from alpaca.folder.templates import init_folder
    from alpaca.forecast.known_data import KnownData
    from alpaca.forecast.tiger.model import TigerModel
    from alpaca.forecast.tiger.training import train_tiger
    from alpaca.market.errors import AlpacaWarning, InputError
    from alpaca.market.inputs import Inputs
    from alpaca.market.settings import Settings
    from alpaca.report.page import render_report
    from alpaca.tables.in_memory import from_tables
    from alpaca.tables.pandas_frames import to_pandas

__version__ = VERSION

# Each name's module is imported on first use, which keeps `import alpaca` and the commands quick.
_HOMES = {
    "_kernels.counting": ("count_exceedances",),
    "allocation.analysis": ("AllocationResult", "allocate_month", "allocate_week"),
    "backtest.comparison": ("Comparison", "compare_backtests"),
    "backtest.frontier": ("Sweep",),
    "backtest.result": ("Backtest", "open_backtest", "save_backtest"),
    "backtest.runner": ("run_backtest",),
    "backtest.runs.review": ("review_runs",),
    "backtest.sweep": ("sweep_risk_levels",),
    "chain.checks": ("check_day", "check_folder"),
    "chain.explanation": ("explain_risk",),
    "chain.limits": ("exchange_limits", "forecast_risks"),
    "chain.recorded_limits": ("run_limits",),
    "chain.replay": ("Replay", "replay_run"),
    "chain.results": ("LimitsResult", "RunResult"),
    "chain.run": ("clear_auctions", "run_chain"),
    "chain.saved_runs": ("market_messages", "open_run", "save_run"),
    "demo.folder": ("write_demo",),
    "folder.data_folder": ("open_folder",),
    "folder.exporting": ("export_table",),
    "folder.history.imports": ("forget_history", "import_history", "undo_import"),
    "folder.importing": ("import_files",),
    "folder.models": ("load_model", "save_model"),
    "folder.settings_file": ("read_settings",),
    "folder.templates": ("init_folder",),
    "forecast.known_data": ("KnownData",),
    "forecast.tiger.model": ("TigerModel",),
    "forecast.tiger.training": ("train_tiger",),
    "market.errors": ("AlpacaWarning", "InputError"),
    "market.inputs": ("Inputs",),
    "market.settings": ("Settings",),
    "report.page": ("render_report",),
    "tables.in_memory": ("from_tables",),
    "tables.pandas_frames": ("to_pandas",),
}

__all__ = [
    "AllocationResult",
    "AlpacaWarning",
    "Backtest",
    "Comparison",
    "InputError",
    "Inputs",
    "KnownData",
    "LimitsResult",
    "Replay",
    "RunResult",
    "Settings",
    "Sweep",
    "TigerModel",
    "allocate_month",
    "allocate_week",
    "check_day",
    "check_folder",
    "clear_auctions",
    "compare_backtests",
    "count_exceedances",
    "exchange_limits",
    "explain_risk",
    "export_table",
    "forecast_risks",
    "forget_history",
    "from_tables",
    "imbalance",
    "import_files",
    "import_history",
    "init_folder",
    "load_model",
    "market_messages",
    "open_backtest",
    "open_folder",
    "open_run",
    "plots",
    "read_settings",
    "render_report",
    "replay_run",
    "review_runs",
    "run_backtest",
    "run_chain",
    "run_limits",
    "save_backtest",
    "save_model",
    "save_run",
    "sweep_risk_levels",
    "to_pandas",
    "train_tiger",
    "undo_import",
    "write_demo",
]

if not TYPE_CHECKING:  # A type checker would take any misspelt name as valid.

    def __getattr__(name: str) -> object:
        if name in ("imbalance", "plots"):
            return import_module(f"alpaca.{name}")
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"alpaca.{module}"), name)
        raise AttributeError(f"module 'alpaca' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
