"""A feed that has stopped."""

import io
from datetime import date

import numpy as np
import pandas as pd
import pytest

import alpaca
from tests.chain.routine import DAY, local_days, record, up_to
from tests.small_market import TWO_WEEKS, write_folder

LAST = date(2025, 10, 29)  # Two days before D-2.


def dead(tables, *names):
    return {**tables, **{name: up_to(tables[name], LAST) for name in names}}


def limits_of(tables, day=DAY, **method):
    return alpaca.exchange_limits(
        alpaca.from_tables({**TWO_WEEKS, "method": method}, **tables), day
    ).to_pandas()


@pytest.fixture(scope="module")
def dead_folder(tables, tmp_path_factory):
    return write_folder(tmp_path_factory.mktemp("dead"), dead(tables, "demand", "czc"))


def test_dead_feeds_show_in_reasons_warnings_record_and_exit_code(dead_folder, command, tmp_path):
    arguments = ("--data", dead_folder, "--day", DAY)
    result = command("limits", *arguments, "--strict", "--out", tmp_path, code=3)
    limits = pd.read_csv(io.StringIO(result.stdout))
    assert list(limits.reason.str.contains("Stale data: ")) == list(limits.source == "fox")
    assert (limits.source == "fox").sum() == record(tmp_path)["stale"] == 48
    for series in ('demand "AT"', 'demand "CZ"', 'demand "DE"', 'czc "AT>CZ"', 'czc "DE>CZ"'):
        assert f"the last usable day of {series} is {LAST}" in result.stderr
    assert len(record(tmp_path)["warnings"]) == 7
    command("limits", *arguments)
    command("risks", *arguments, "--strict", code=3)
    command("run", *arguments, "--strict", "--out", tmp_path / "run", code=3)


def test_check_no_longer_calls_a_dead_feed_complete(dead_folder, folder, command):
    assert f'the last usable day of czc ""AT>CZ"" is {LAST}' in command("check", "--data", dead_folder).stdout
    assert "Stale" not in command("check", "--data", folder).stdout


@pytest.mark.parametrize(("missing", "is_stale"), [(48, False), (49, True)])
@pytest.mark.filterwarnings("ignore::alpaca.AlpacaWarning")
def test_stale_is_under_half_of_the_newest_day_and_only_for_what_rests_on_it(tables, missing, is_stale):
    czc = tables["czc"].copy()
    newest = czc.index[local_days(czc) == date(2025, 10, 31)]
    czc.loc[newest, "CZ>DE"] = np.where(np.arange(96) < missing, np.nan, 50)
    limits = limits_of({**tables, "czc": czc})
    noted = limits.reason.str.contains('Stale data: the last usable day of czc "CZ>DE" is 2025-10-30. ')
    assert list(noted) == list((limits.direction == "CZ>DE") & is_stale)


@pytest.mark.filterwarnings("ignore::alpaca.AlpacaWarning")
def test_demand_without_its_dimensioning_is_stale_too(tables):
    rows = tables["dimensioning"]
    limits = limits_of({**tables, "dimensioning": rows[(rows.area != "CZ") | (rows.day <= LAST)]})
    assert list(limits.reason.str.contains('dimensioning "CZ" is 2025-10-29')) == list(
        limits.importer == "CZ"
    )


@pytest.mark.filterwarnings("ignore::alpaca.AlpacaWarning")
def test_past_max_stale_days_a_tool_has_no_result(tables):
    just_within, past = (limits_of(dead(tables, "czc"), max_stale_days=days)[:8] for days in (2, 1))
    assert set(just_within.source) == {"fox"}
    assert set(zip(past.source, past.mel_mw, past.fell_back, strict=True)) == {("none", 0, True)}
    assert past.reason[0].startswith(
        'FOX has no result: the last usable day of czc "AT>CZ" is 2025-10-29, and max_stale_days is 1. '
    )


@pytest.mark.filterwarnings("ignore::alpaca.AlpacaWarning")
def test_a_backtest_sees_a_day_as_stale_as_it_was_then(tables):
    czc = tables["czc"]
    outage = {**tables, "czc": czc[~local_days(czc).isin([date(2025, 10, 27), date(2025, 10, 28)])]}
    inputs = alpaca.from_tables(TWO_WEEKS, **outage)
    limits = alpaca.run_backtest(inputs, "2025-10-28", "2025-11-01").limits.to_pandas()
    assert set(limits.day[limits.reason.str.contains("Stale")]) == {date(2025, 10, 29), date(2025, 10, 30)}
    assert list(limits.reason[limits.day == date(2025, 10, 30)]) == list(
        limits_of(outage, "2025-10-30").reason
    )
