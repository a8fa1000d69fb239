"""`alpaca check --day`."""

import alpaca
from tests.chain.routine import DAY, up_to
from tests.small_market import TOML, write_folder


def verdicts(folder, day=DAY):
    return {row["table"]: row["message"] for row in alpaca.check_day(folder, day).to_pylist()[-2:]}


def test_a_complete_folder_is_ready(folder, command):
    assert verdicts(folder) == {"limits": "Ready.", "auction": "Ready."}
    command("check", "--data", folder, "--day", DAY, "--strict")


def test_bids_are_not_needed_in_the_morning(tables, tmp_path, command):
    write_folder(tmp_path, {name: tables[name] for name in tables if name != "bids"})
    assert verdicts(tmp_path) == {
        "limits": "Ready.",
        "auction": f"Not ready for {DAY}. The day has no bids yet.",
    }
    assert (
        "ready for the limits and not ready for the auction"
        in command("check", "--data", tmp_path, "--day", DAY).stderr
    )
    command("check", "--data", tmp_path, "--day", DAY, "--strict", code=3)


def test_a_dead_feed_is_not_ready(tables, tmp_path, command):
    write_folder(tmp_path, {**tables, "demand": up_to(tables["demand"], DAY.replace(month=10, day=30))})
    printed = command("check", "--data", tmp_path, "--day", DAY, code=3).stdout
    assert 'warning,demand,CZ,"Stale data: the last usable day of demand ""CZ"" is 2025-10-30."' in printed
    assert "48 of 72 limits would rest on stale data" in printed
    assert verdicts(tmp_path, "2025-11-01")["limits"] == "Ready."


def test_a_folder_without_levels_is_an_error(tmp_path, command):
    assert (
        "No acceptable risk level" in command("check", "--data", tmp_path, "--day", "tomorrow", code=2).stdout
    )


def test_a_mistyped_tool_is_pointed_out(tmp_path, command):
    write_folder(tmp_path, {}, f'{TOML}[priority]\nCZ = "lynks"\n')
    assert 'Did you mean ""lynx""?' in command("check", "--data", tmp_path).stdout
