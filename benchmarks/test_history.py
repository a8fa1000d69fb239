"""What a year of daily imports and runs adds to the folder, and the history's share of an import's time."""

import time

import pytest

import alpaca
from alpaca.demo.tables import SETTINGS_TOML, days_up_to_last, monthly_tables
from alpaca.folder.history.past_folder import open_as_it_was
from alpaca.folder.history.state import keep_state
from alpaca.folder.importing import store_tables
from alpaca.folder.store import transaction
from alpaca.market.calendar import Days
from alpaca.market.digest import input_digest
from alpaca.outputs.csv_files import save_csv
from alpaca.tables.combined_inputs import is_daily, rows_between

pytestmark = pytest.mark.filterwarnings("ignore::alpaca.market.errors.AlpacaWarning")

IMPORTED = ("demand", "czc", "features", "prices", "dimensioning", "bids")
BIDS_PER_AUCTION = 100


def size(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def daily_tables(days):
    for month, tables in zip(days.by_month(), monthly_tables(days, BIDS_PER_AUCTION), strict=True):
        for day in month:
            zones = {name: "UTC" if is_daily(name) else "Europe/Berlin" for name in IMPORTED}
            parts = {
                name: rows_between(tables[name], *Days(day, day).seconds(zones[name])) for name in IMPORTED
            }
            yield day, parts, tables["security_limits"]


def test_daily_imports_and_runs(compare, short, tmp_path, monkeypatch):
    (tmp_path / "alpaca.toml").write_text(SETTINGS_TOML, encoding="utf-8")
    write_step, spent_s, importing_s, runs = transaction._write_step, [], 0, []

    def timed(*arguments):
        start = time.process_time()
        write_step(*arguments)
        spent_s.append(time.process_time() - start)

    monkeypatch.setattr(transaction, "_write_step", timed)
    for day, tables, security_limits in daily_tables(days_up_to_last(14 if short else 365)):
        save_csv(security_limits, tmp_path / "security_limits.csv")
        demand = tables["demand"]
        # Each Monday, all of the day's demand is corrected after the run has read it.
        corrected = {"demand": demand.rename_columns(["time", *demand.column_names[2:], "AT"])}
        for given in (tables, corrected) if day.weekday() == 0 else (tables,):
            start = time.process_time()
            store_tables(tmp_path, **given)
            importing_s += time.process_time() - start
            runs.append(run(tmp_path, day))

    for state, needs, digests in runs[:: len(runs) // 8]:
        then = open_as_it_was(tmp_path, state, alpaca.open_folder(tmp_path).settings)
        assert [input_digest(then, *need) for need in needs.items()] == digests
    history = size(tmp_path / ".alpaca")
    compare.figure(
        "history over the tables' size, in per cent", 100 * history / (size(tmp_path) - history), at_most=25
    )
    compare.figure("history's share of the imports' CPU time, in per cent", 100 * sum(spent_s) / importing_s)


def run(folder, day):
    """What a run reads and keeps. The auction itself writes nothing to the folder."""
    inputs, today = alpaca.open_folder(folder), Days(day, day)
    needs = dict.fromkeys(("bids", "dimensioning", "security_limits"), today)
    needs |= dict.fromkeys(("demand", "czc"), today.shifted(-7, 0))
    digests = [input_digest(inputs, *need) for need in needs.items()]
    return keep_state(inputs, needs, models=True), needs, digests
