"""Lists what users' programs can rely on, one promise a line."""

import inspect
import io

import click
import pandas as pd

import alpaca
from alpaca.cli.main import cli
from alpaca.market.schemas import ROW_TABLES
from tools.api_reference import MEMBERS, MODULES

DAY = "2025-11-30"


def signatures():
    for module in MODULES:
        for name in module.__all__:
            value = getattr(module, name)
            yield f"name {module.__name__}.{name}"
            if inspect.isfunction(value) or name == "Alpha":
                yield from _parameters(f"{module.__name__}.{name}", value)
            for member in MEMBERS.get(name, []):
                yield from _parameters(f"{module.__name__}.{name}.{member}", getattr(value, member))


def flags(command=cli, path="alpaca"):
    context = click.Context(command)
    yield f"command {path}"
    for parameter in command.params:
        name = parameter.opts[0] if isinstance(parameter, click.Option) else parameter.name.upper()
        choices = "|".join(getattr(parameter.type, "choices", ()))
        yield " ".join(filter(None, ["flag", path, name, choices, "required" * parameter.required]))
    if isinstance(command, click.Group):
        for name in command.list_commands(context):
            yield from flags(command.get_command(context, name), f"{path} {name}")


def settings_and_inputs():
    for section, values in alpaca.Settings().to_dict().items():
        yield f"setting {section}"
        yield from (f"setting {section}.{key} = {values[key]!r}" for key in values)
    for name, spec in ROW_TABLES.items():
        yield from (f"input {name}.{column}{'?' * (column in spec.optional)}" for column in spec.schema.names)


def columns(folder, scratch, command):
    inputs = alpaca.open_folder(folder)
    (scratch / "czc.csv").write_text("time,AT>CZ\n2025-01-01T00:00Z,1\n2025-01-01T00:15Z,1\n")
    model = alpaca.train_tiger(inputs, "2025-09-15")
    results = {
        "forecast_risks": alpaca.forecast_risks(inputs, DAY),
        "exchange_limits": alpaca.exchange_limits(inputs, DAY),
        "explain_risk": alpaca.explain_risk(inputs, "2025-10-01", 1, "AT>CZ", model=model),
        "import_files": alpaca.import_files(scratch / "czc.csv", scratch / "data"),
        "check_folder": alpaca.check_folder(scratch / "data"),
        "check_day": alpaca.check_day(folder, DAY),
        "import_history": alpaca.import_history(scratch / "data"),
        "undo_import": alpaca.undo_import(scratch / "data"),
    }
    run, backtest = alpaca.run_chain(inputs, DAY), alpaca.run_backtest(inputs, DAY, DAY)
    alpaca.save_run(run, scratch / "saved")
    results["Backtest.risk_summary"] = backtest.risk_summary()
    results["marginal"] = alpaca.run_chain(inputs, DAY, solver="kernel", marginal=True).exchanges
    holders = [
        (alpaca.run_limits(inputs, DAY), "limits record"),
        (alpaca.replay_run(scratch / "saved", folder), "result differences"),
        (alpaca.compare_backtests(backtest, backtest), "differences limits risks areas"),
        (run, "limits awards areas exchanges settlement rejected record seed"),
        (backtest, "risks limits areas exchanges outcomes comparison"),
        (backtest, "allocations rejected fallbacks problems record"),
        (alpaca.sweep_risk_levels(inputs, DAY, DAY, [0.5], [0.05]), "points frontier problems"),
        (alpaca.allocate_month(inputs, "2025-11"), "volumes curves allocations"),
        (model, "day period features validation"),
    ]
    for holder, names in holders:
        results |= {f"{type(holder).__name__}.{name}": getattr(holder, name) for name in names.split()}
    for name, result in results.items():
        yield f"result {name}"
        yield from (f"column {name}.{field.name}: {field.type}" for field in getattr(result, "schema", ()))
        yield from (f"key {name}.{key}" for key in (result if isinstance(result, dict) else ()))
    printed = {"run": ("--day", DAY), "backtest": ("--from", DAY, "--to", DAY)}
    for name, arguments in printed.items():
        text = command(name, "--data", folder, *arguments, "--out", scratch / name).stdout
        yield from (f"printed {name}.{column}" for column in pd.read_csv(io.StringIO(text)))
        yield from (f"file {name}/{path.name}" for path in (scratch / name).iterdir())


def _parameters(name, function):
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        place = position if parameter.kind == parameter.POSITIONAL_OR_KEYWORD else parameter.kind.name.lower()
        default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
        yield f"argument {name}({place}: {parameter.name}{default})"
