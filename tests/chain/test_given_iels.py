"""Carrying the morning's limits into the auction."""

import shutil

import pandas as pd
import pytest

import alpaca
from tests.chain.routine import DAY, KEY, record, table, tables_in, up_to
from tests.small_market import TWO_WEEKS

AREAS = ("AT", "CZ", "DE")


@pytest.fixture(scope="module")
def mornings(folder, command, tmp_path_factory):
    home = tmp_path_factory.mktemp("mornings")
    for area in AREAS:
        command("limits", "--data", folder, "--day", DAY, "--importer", area, "--out", home / area)
    return home


@pytest.fixture
def run(folder, command, tmp_path):
    """On a copy of the folder, which a test may change."""
    data = shutil.copytree(folder, tmp_path / "data")

    def run(*arguments, code=0, out=tmp_path / "out"):
        return command(
            "run",
            "--data",
            data,
            "--day",
            DAY,
            "--seed",
            1,
            "--solver",
            "kernel",
            "--out",
            out,
            "--strict",
            *arguments,
            code=code,
        )

    return run


def flags(name, paths):
    return [word for path in paths for word in (name, path)]


def iel(mw, block=1, direction="AT>CZ", product="POS", **more):
    return pd.DataFrame(
        [{"day": DAY, "block": block, "direction": direction, "product": product, "iel_mw": mw, **more}]
    )


def given(inputs, *frames):
    with pytest.warns(alpaca.AlpacaWarning) as caught:
        result = alpaca.run_chain(inputs, DAY, iel=list(frames), solver="kernel")
    return result.limits.to_pandas().set_index(KEY[1:]), "\n".join(str(each.message) for each in caught)


def test_two_steps_give_what_one_gives(run, mornings, tmp_path):
    run(out=tmp_path / "one")
    run(*flags("--iel", (mornings / area / "limits.csv" for area in AREAS)))
    run("--iel", mornings, out=tmp_path / "by folder")
    one, two = tables_in(tmp_path / "one"), tables_in(tmp_path / "out")
    assert set(one) ^ set(two) == {"risks.csv", "given_iels.csv"}
    assert [name for name in set(one) & set(two) if one[name] != two[name]] == []
    assert tables_in(tmp_path / "by folder") == two


def test_a_security_limit_set_since_the_morning_holds(run, mornings, tmp_path):
    run("--iel", mornings, out=tmp_path / "before")
    busiest = (
        table(tmp_path / "before", "exchanges")
        .query("product == 'POS' and importer == 'CZ'")
        .nlargest(1, "mw")
        .iloc[0]
    )
    assert busiest.mw > 0
    direction = f"{busiest.exporter}>CZ"
    with (tmp_path / "data/security_limits.csv").open("a") as file:
        file.write(f"{DAY},{direction},,0\n")
    run("--iel", mornings, "--publish")
    limits = table(tmp_path / "out", "limits").query("direction == @direction")
    assert (
        set(limits.mel_mw)
        == set(table(tmp_path / "out", "mels").query("direction == @direction").mel_mw)
        == {0}
    )
    assert list(limits.iel_mw) == list(
        table(tmp_path / "before", "limits").query("direction == @direction").iel_mw
    )
    assert limits.reason.str.count("The security limit is").max() == 1
    flows = table(tmp_path / "out", "exchanges").query(
        "product == 'POS' and importer == 'CZ' and exporter == @busiest.exporter"
    )
    assert set(flows.mw) == {0}

    as_given = run("--limits", mornings, code=3, out=tmp_path / "as given")
    assert "above the security limit" in as_given.stderr
    assert record(tmp_path / "as given")["above_security_limit"] > 0


def test_the_mornings_security_limit_holds_though_the_folder_has_none(run, mornings, tmp_path):
    (tmp_path / "data/security_limits.csv").unlink()
    run("--iel", mornings)
    limits = table(tmp_path / "out", "limits").query("direction == 'CZ>DE' and block == 4")
    assert list(limits.mel_mw) == [12, 12]


def test_a_tso_that_sends_nothing_falls_back_and_allocations_come_from_the_folder(run, mornings, tmp_path):
    assert "No IEL was given" in run("--iel", mornings / "CZ", code=3).stderr
    limits = table(tmp_path / "out", "limits")
    allocated = limits.direction.isin(["AT>DE", "DE>AT"])
    assert list(limits.fell_back) == list(~allocated & (limits.importer != "CZ"))
    assert set(limits.mel_mw[limits.fell_back]) == {0}
    assert set(limits.mel_mw[allocated]) == {25}
    assert record(tmp_path / "out")["fallbacks"] == 24


def test_an_empty_inbox_still_gives_an_auction(run, tmp_path):
    (tmp_path / "inbox").mkdir()
    run("--iel", tmp_path / "inbox", code=3)
    assert record(tmp_path / "out")["fallbacks"] == 48
    assert record(tmp_path / "out")["days_without_limits"] == 1


@pytest.mark.filterwarnings("ignore::alpaca.AlpacaWarning")
def test_the_mornings_fallbacks_and_stale_data_are_counted(tables, inputs):
    lacking = {
        "demand": tables["demand"].drop(columns="DE"),
        "czc": up_to(tables["czc"], DAY.replace(month=10, day=30)),
    }
    morning = alpaca.exchange_limits(alpaca.from_tables(TWO_WEEKS, **{**tables, **lacking}), DAY)
    result = alpaca.run_chain(inputs, DAY, iel=morning, solver="kernel")
    assert result.limits == morning
    assert (result.record["fallbacks"], result.record["stale"]) == (12, 36)
    assert any(
        text.startswith('Stale data: the last usable day of czc "AT>CZ"')
        for text in result.record["warnings"]
    )


@pytest.mark.parametrize("order", [1, -1])
def test_where_files_disagree_the_lower_counts(inputs, order):
    frames = iel(40, reason="lower", source="lynx"), iel(70, security_limit_mw=30, reason="higher")
    limits, warnings = given(inputs, *frames[::order])
    row = limits.loc[1, "AT>CZ", "POS"]
    assert (row.iel_mw, row.security_limit_mw, row.mel_mw, row.source) == (40, 30, 30, "lynx")
    assert row.reason == "The security limit is 30 MW, below the IEL of 40 MW. lower"
    assert "iel 1 and iel 2 disagree on 1 of the IELs, and the lower counts" in warnings


def test_a_mel_lowered_by_hand_is_not_dropped(inputs):
    limits, warnings = given(inputs, iel(70, mel_mw=10))
    assert limits.mel_mw[1, "AT>CZ", "POS"] == 10
    assert "They count as security limits" in warnings


def test_a_file_of_another_day_is_named(inputs):
    limits, warnings = given(inputs, iel(70).assign(day="2025-11-01"))
    assert limits.mel_mw[1, "AT>CZ", "POS"] == 0
    assert f"iel has no IEL for {DAY}" in warnings


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (iel(5, product="NEG", importer="CZ"), 'the importer is AT, not "CZ"'),
        (iel(5, direction="AT>PL"), "AT>PL.* is on no border"),
        (iel(-5), "cannot be negative"),
        (iel(None), "missing"),
        (iel(5, fell_back="perhaps"), "Write true or false"),
        (iel(5).rename(columns={"iel_mw": "mel_mw"}), 'no column "iel_mw"'),
    ],
)
def test_a_bad_iel_is_refused(inputs, frame, message):
    with pytest.raises(alpaca.InputError, match=message):
        alpaca.run_chain(inputs, DAY, iel=frame)


def test_iels_and_mels_exclude_each_other(run, mornings):
    assert "not both" in run("--iel", mornings, "--limits", mornings, code=2).stderr


def test_repeated_limits_merge_and_the_lower_counts(run, mornings, tmp_path):
    run(*flags("--limits", (mornings / area / "limits.csv" for area in AREAS)))
    morning = pd.concat(table(mornings / area, "limits") for area in AREAS).set_index(KEY).mel_mw
    assert table(tmp_path / "out", "limits").set_index(KEY).mel_mw.to_dict() == morning.to_dict()
    iel(1).rename(columns={"iel_mw": "mel_mw"}).to_csv(tmp_path / "low.csv", index=False)
    assert "disagree on 1 limit" in run("--limits", tmp_path / "low.csv", "--limits", mornings).stderr
    assert table(tmp_path / "out", "limits").mel_mw[0] == 1


def test_given_limits_without_one_of_the_days_flag_the_run(run, mornings):
    assert "the first on 2025-11-03" in run("--limits", mornings, "--to", "2025-11-03", code=3).stderr
