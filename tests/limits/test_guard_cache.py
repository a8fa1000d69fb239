"""The guard's credit is kept at the end of each month. No limit may show whether it was."""

import errno
import logging
import os
import shutil
import sys
import warnings
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import alpaca
from alpaca.chain import guard_cache
from alpaca.folder.importing import store_tables
from tests.backtest.test_kept_books import flip_a_bit, uncached
from tests.limits.guard_twin import guarded_limits
from tests.small_market import auctions

pytestmark = pytest.mark.filterwarnings("ignore::alpaca.AlpacaWarning")

SINCE, DAYS, LAST = date(2024, 12, 10), 96, date(2025, 3, 15)
SCENARIOS_MW = [0, 25, 50, 75, 100]
SETTINGS = {
    "cooperation": {"areas": ["AT", "CZ"], "timezone": "UTC"},
    "method": {"step_mw": 25},
    "fox": {"weights": [1]},
    "acceptable_risk": [{"risk1": 0.1, "risk3": 1}],
    "priority": {"AT": "mine", "CZ": "mine"},
    "guard": {"since": SINCE},
}
RNG = np.random.default_rng(0)
# The guard stays between closed and fully open, where any error in its credit would show.
CZC_MW = np.rint(RNG.normal(130, 60, (DAYS, 6, 1)) + RNG.normal(0, 10, (DAYS, 6, 16)))
RISK1 = np.cumsum(RNG.exponential(0.015, (DAYS, 6, 5)) * [0, 1, 1, 1, 1], axis=-1)


def on(day):
    return SINCE + timedelta(days=int(day))


def import_table(folder, name, table):
    table.to_parquet(folder.with_suffix(".parquet"))
    alpaca.import_files(folder.with_suffix(".parquet"), folder, table=name)


def czc_table(czc_mw, first=SINCE):
    times = pd.date_range(first, periods=czc_mw.size, freq="15min", tz="UTC")
    return pd.DataFrame({"time": times, "AT>CZ": czc_mw.reshape(-1), "CZ>AT": 500.0})


def own_risks(risk1):
    day, block, scenario = np.indices(risk1.shape).reshape(3, -1)
    rows = {
        "day": [*map(on, day)],
        "block": block + 1,
        "scenario_mw": 25.0 * scenario,
        "risk1": risk1.ravel(),
    }
    return pd.concat(
        pd.DataFrame(rows).assign(tool="mine", direction=each, risk2=0.5) for each in ("AT>CZ", "CZ>AT")
    )


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    path = tmp_path_factory.mktemp("guarded")
    import_table(path, "czc", czc_table(CZC_MW))
    import_table(path, "own_risks", own_risks(RISK1))
    import_table(path, "dimensioning", auctions(SINCE, LAST, ["AT", "CZ"]).assign(mw=100))
    times = pd.date_range(SINCE, periods=DAYS * 21_600, freq="4s", tz="UTC").as_unit("s")
    demand = np.random.default_rng(1).integers(-90, 90, len(times)).astype(np.float32)
    store_tables(path, demand=pa.table({"time": times, "AT": demand, "CZ": demand}))
    return path


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "data")


@pytest.fixture
def worked_out(caplog):
    """Gives the closed months whose credit was worked out since it was last asked."""
    caplog.set_level(logging.INFO, "alpaca")

    def ask():
        spans = [str(record.args[0]) for record in caplog.records if "not in the cache" in record.msg]
        caplog.clear()
        return spans

    return ask


def limits(folder, first=date(2025, 3, 2), last=LAST, settings=None, tables=None, **options):
    inputs = alpaca.open_folder(folder, {**SETTINGS, **(settings or {})}, **tables or {})
    return alpaca.exchange_limits(inputs, first, last, **options)


@pytest.mark.parametrize("deadline", [None, 600])
def test_day_after_day_the_limits_equal_the_twin(folder, deadline):
    expected, _ = guarded_limits(
        SCENARIOS_MW,
        DAYS,
        lambda day, block: [(risk, True) for risk in RISK1[day, block]],
        lambda day, block: 0.1,
        lambda day, block, mel_mw: CZC_MW[day, block],
    )
    near_a_month_s_end = [day for day in range(DAYS) if (on(day) + timedelta(days=1)).day <= 5]
    lowered = 0
    for day in [*near_a_month_s_end, DAYS - 1, 40, 23]:
        table = limits(folder, on(day), on(day), deadline=deadline).to_pandas()
        own = table[(table.direction == "AT>CZ") & (table["product"] == "POS")]
        assert own.iel_mw.tolist() == [expected[day, block] for block in range(6)]
        lowered += own.reason.str.contains("The guard lowered").sum()
    assert lowered > 20


def test_each_month_is_worked_out_once(folder, worked_out):
    limits(folder, "2025-02-02", None)
    assert worked_out() == ["2024-12-10 to 2024-12-31", "2025-01-01 to 2025-01-31"]
    limits(folder, "2025-03-01", None)
    assert worked_out() == []
    limits(folder)
    assert worked_out() == ["2025-02-01 to 2025-02-28"]
    import_table(folder, "czc", czc_table(np.zeros(96), date(2025, 3, 3)))
    (folder / "security_limits.csv").write_text("day,direction,mw\n2025-03-04,AT>CZ,5\n")
    limits(folder)
    worked_out()
    (folder / "security_limits.csv").write_text("day,direction,mw\n2025-03-04,AT>CZ,5\n2025-03-05,AT>CZ,5\n")
    assert limits(folder).equals(uncached(limits, folder))
    assert worked_out() == []


@pytest.mark.parametrize("tool", ["fox", "lynx", "tiger"])
def test_the_built_in_tools_give_the_same_limits_and_reasons(folder, worked_out, tool):
    settings = {"priority": dict.fromkeys(["AT", "CZ"], tool), "acceptable_risk": {"risk1": 0.3, "risk3": 1}}
    if tool == "tiger":
        inputs = alpaca.open_folder(folder, {**SETTINGS, **settings})
        for day in ("2025-02-20", "2025-02-25"):  # Each new model changes the past.
            limits(folder, settings=settings)
            alpaca.save_model(alpaca.train_tiger(inputs, day), folder)
    expected = uncached(limits, folder, settings=settings)
    assert tool in expected["source"].to_pylist()
    worked_out()
    assert limits(folder, settings=settings).equals(expected)
    assert worked_out()[-1] == "2025-01-01 to 2025-02-28"
    assert limits(folder, settings=settings).equals(expected)
    assert worked_out() == []


def corrected_czc(folder):
    import_table(folder, "czc", czc_table(np.zeros(96), date(2025, 2, 27)))


def other_risks(folder):
    risks = own_risks(np.ones(RISK1.shape))
    import_table(
        folder, "own_risks", risks[(risks.day >= date(2025, 2, 20)) & (risks.day < date(2025, 3, 1))]
    )


def past_security_limit(folder):
    (folder / "security_limits.csv").write_text("from,to,direction,mw\n2025-02-20,2025-02-28,AT>CZ,1\n")


def unreadable_security_limit(folder):
    (folder / "security_limits.csv").write_text("day,direction,mw\n2025-01-20,AT>CZ,low\n")


def removed_month(folder):
    (folder / "czc/2025-02.alpaca.arrow").unlink()


def damaged_month(folder):
    if os.name == "nt":
        pytest.skip("Windows has no time of change that cannot be set back")
    flip_a_bit(folder / "czc/2024-12.alpaca.arrow")


@pytest.mark.parametrize(
    "change",
    [
        corrected_czc,
        other_risks,
        past_security_limit,
        unreadable_security_limit,
        removed_month,
        damaged_month,
    ],
)
def test_a_change_of_the_past_shows(folder, change):
    (folder / "security_limits.csv").write_text("day,direction,mw\n2025-01-20,AT>CZ,100\n")
    before = limits(folder)
    change(folder)
    expected = uncached(limits, folder)
    assert not expected.equals(before)
    assert limits(folder).equals(expected)
    assert limits(folder).equals(expected)


@pytest.mark.parametrize(
    "what_if",
    [
        {"settings": {"guard": {"since": "2025-02-25"}}},
        {
            "settings": {
                "acceptable_risk": [{"risk1": 0.1, "risk3": 1}, {"risk1": 0.5, "to": date(2025, 2, 28)}]
            }
        },
        {"tables": {"czc": czc_table(CZC_MW + 100)}},
        {"importer": "CZ"},
    ],
    ids=lambda what_if: str([*what_if]),
)
def test_a_what_if_has_an_entry_of_its_own(folder, worked_out, what_if):
    before, expected = limits(folder), uncached(limits, folder, **what_if)
    assert not expected.equals(before)
    assert limits(folder, **what_if).equals(expected)
    worked_out()
    assert limits(folder).equals(before)
    assert worked_out() == []


def test_other_code_works_it_out_again(folder, worked_out, monkeypatch):
    limits(folder)
    first = worked_out()
    monkeypatch.setattr(guard_cache, "code_digest", lambda: "edited")
    limits(folder)
    assert worked_out() == first != []


def test_a_python_tool_s_past_is_never_kept(folder):
    limits(folder, tools={"mine": lambda *_: None})
    assert not (folder / ".alpaca/cache").exists()


def test_a_damaged_entry_is_worked_out_again_from_the_one_before(folder, worked_out):
    expected = limits(folder)
    flip_a_bit(next(folder.glob(".alpaca/cache/guard.*.2025-02")))
    worked_out()
    assert limits(folder).equals(expected)
    assert worked_out() == ["2025-01-01 to 2025-02-28"]


def test_a_passing_fault_is_not_kept(folder, monkeypatch):
    expected, memory_map = uncached(limits, folder), pa.memory_map

    def failing(path):
        if "own_risks" in path and "2025-02" in path:
            raise OSError(errno.EIO, "Input/output error")
        return memory_map(path)

    with monkeypatch.context() as patch:
        patch.setattr(pa, "memory_map", failing)
        assert not limits(folder).equals(expected)
    assert limits(folder).equals(expected)


def test_a_file_that_a_coarse_clock_has_just_stamped_is_not_trusted(folder):
    path = folder / "czc/2024-12.alpaca.arrow"
    now_s = int(pd.Timestamp.now(tz="UTC").timestamp()) + 2
    os.utime(path, (now_s, now_s))
    limits(folder)
    assert not (folder / ".alpaca/cache").exists()
    os.utime(path, (now_s - 60, now_s - 60))
    limits(folder)
    assert (folder / ".alpaca/cache").exists()


def test_warnings_on_the_past_are_repeated_and_those_on_files_end_with_their_cause(folder):
    def said():
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            limits(folder)
        return "\n".join(sorted({str(each.message) for each in caught}))

    (folder / "security_limits.csv").write_text(
        "day,block,direction,mw\n2025-01-20,,AT>CZ,5\n2025-01-20,2,AT>CZ,9\n"
    )
    (folder / "czc (1).csv").touch()
    first = said()
    assert "9 MW has no effect" in first
    assert "czc (1).csv" in first
    assert said() == first
    (folder / "czc (1).csv").unlink()
    assert said() == uncached(said) != first


def test_a_replay_works_everything_out_again(folder, tmp_path):
    limits(folder)
    result = alpaca.run_limits(alpaca.open_folder(folder, SETTINGS), LAST)
    alpaca.save_run(result, tmp_path / "run")
    corrected_czc(folder)
    shutil.rmtree(folder / ".alpaca/cache")
    assert alpaca.replay_run(tmp_path / "run", folder).result.limits.equals(result.limits)
    assert not (folder / ".alpaca/cache").exists()


def test_a_lightgbm_that_failed_to_load_leaves_nothing_behind(folder, monkeypatch):
    settings = {
        "priority": dict.fromkeys(["AT", "CZ"], "tiger"),
        "acceptable_risk": {"risk1": 0.3, "risk3": 1},
    }
    inputs = alpaca.open_folder(folder, {**SETTINGS, **settings})
    alpaca.save_model(alpaca.train_tiger(inputs, "2025-02-20"), folder)
    monkeypatch.setitem(sys.modules, "lightgbm", None)
    assert "LightGBM cannot be loaded" in limits(folder, settings=settings)["reason"][0].as_py()
    assert not list(folder.glob(".alpaca/cache/guard.*.2025-02"))


def test_importing_the_same_past_again_costs_nothing(folder, worked_out):
    limits(folder)
    worked_out()
    import_table(folder, "czc", czc_table(CZC_MW))
    import_table(folder, "own_risks", own_risks(RISK1))
    limits(folder)
    assert worked_out() == []


def test_a_cooperation_without_a_probabilistic_border_has_nothing_to_guard(folder):
    cooperation = {**SETTINGS["cooperation"], "probabilistic_borders": [], "allocated_borders": ["AT-CZ"]}
    settings = {"cooperation": cooperation, "priority": {}}
    expected = uncached(limits, folder, settings=settings)
    assert limits(folder, settings=settings).equals(expected)
    assert limits(folder, settings=settings).equals(expected)


def test_a_replay_on_a_folder_that_is_already_open_uses_no_cache_either(folder, tmp_path):
    inputs = alpaca.open_folder(folder, {**SETTINGS, "priority": {"AT": "mine", "CZ": "lynx"}})
    result = alpaca.run_limits(inputs, LAST)
    alpaca.save_run(result, tmp_path / "run")
    assert {path.name.split(".")[0] for path in folder.glob(".alpaca/cache/*")} == {"guard", "lynx"}
    shutil.rmtree(folder / ".alpaca/cache")
    assert alpaca.replay_run(tmp_path / "run", inputs).result.limits.equals(result.limits)
    assert not (folder / ".alpaca/cache").exists()
