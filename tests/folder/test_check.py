import numpy as np
import pytest

from alpaca import check_folder
from alpaca.folder.importing import store_tables
from tests.folder.helpers import records, without_warnings, write

SETTINGS = "[[acceptable_risk]]\nrisk1 = 0.55\nrisk3 = 0.05\n"


def demand_findings(tmp_path, values, step_s=4):
    """From 22:00 UTC, so that the series crosses both a local and a stored month's end."""
    times = np.arange(len(values)) * step_s + int(np.datetime64("2025-01-31T22:00", "s").astype(int))
    with without_warnings():
        store_tables(tmp_path, demand={"time": times, "AT": values})
    return [(row[0], row[3]) for row in records(check_folder(tmp_path)) if row[1:3] == ("demand", "AT")]


def noise(count):
    return np.random.default_rng(1).normal(0, 50, count)


def test_gaps_frozen_values_and_impossible_sizes(tmp_path):
    values = noise(3600)
    values[800:1000] = np.nan
    values[1700:1900] = 12.5
    values[2000:2100] = 3  # Under ten minutes.
    values[3000] = -99_000
    assert demand_findings(tmp_path, values) == [
        ("warning", "Gap from 2025-01-31T22:53:20Z to 2025-01-31T23:06:40Z (13.33 min)."),
        ("warning", "Impossible size: -99000 from 2025-02-01T01:20:00Z to 2025-02-01T01:20:04Z (4 s)."),
        ("warning", "Frozen at 12.5 from 2025-01-31T23:53:20Z to 2025-02-01T00:06:40Z (13.33 min)."),
        ("info", "2025-01-31 to 2025-02-01: coverage 94.44 %, 1 gap."),
    ]


def test_a_coarse_series_is_frozen_only_after_many_of_its_own_steps(tmp_path):
    values = noise(96)
    values[20:23], values[40:48] = 5, 6
    assert [message[:11] for _, message in demand_findings(tmp_path, values, 900)] == [
        "Frozen at 6",
        "2025-01-31 ",
    ]


def test_demand_without_a_sign(tmp_path):
    assert "never changes sign" in demand_findings(tmp_path, np.abs(noise(96)), 900)[0][1]


@pytest.mark.parametrize(("mw", "is_named"), [(1400, False), (1401, True)])
def test_a_size_is_judged_against_the_areas_dimensioning(tmp_path, mw, is_named):
    write(tmp_path / "dimensioning.csv", "day,block,product,area,mw\n2025-02-01,1,POS,AT,70\n")
    assert ("Impossible" in demand_findings(tmp_path, np.array([1.0, mw]))[0][1]) == is_named


def test_all_problems_come_at_once(tmp_path, command):
    write(tmp_path / "alpaca.toml", SETTINGS.replace("0.55", "55") + "[method]\nmax_wm = 5\n")
    write(tmp_path / "czc.csv", "time,AT>CZ,CZ>AT\n2025-03-13 00:00,x,y\n")
    write(tmp_path / "demand" / "2025-03.alpaca.arrow", "cut off")
    write(tmp_path / "bids" / "a.csv", "day,block\n")
    write(tmp_path / "bids" / "b.csv", "")
    write(tmp_path / "security_limits.csv", "day,direction,mw\n2025-03-13,AT>CY,5\n2025-03-13,AT>CX,5\n")
    write(tmp_path / "dimensionig.csv", "")
    result = command("check", "--data", tmp_path, code=2)
    errors = [line for line in result.stdout.splitlines() if line.startswith("error")]
    for part in ("write 0.55", "max_wm", '""x""', '""y""', "a.csv", "b.csv is empty", "AT>CY", "AT>CX"):
        assert any(part in line for line in errors), part
    assert sum("is damaged" in line for line in errors) == 1
    assert "dimensionig.csv looks like dimensioning" in result.stdout
    assert f"{len(errors)} errors" in result.stderr


def test_warnings_alone_do_not_fail(tmp_path, command):
    write(tmp_path / "alpaca.toml", SETTINGS + 'importer = "CZ"\n')
    write(tmp_path / "czc.csv", "time,AT>CZ\n2025-03-13 00:00,-5\n")
    write(
        tmp_path / "dimensioning.csv",
        "day,block,product,area,mw\n2025-03-13,1,POS,AT,5\n2025-03-13,2,POS,AT,5\n",
    )
    write(tmp_path / "bids.csv", "day,block,product,area,bid_id,mw,price\n2025-03-13,1,POS,AT,a,5,-1\n")
    said = command("check", "--data", tmp_path).stdout
    for part in (
        "risk level is missing for AT>CZ NEG, CZ>AT POS",
        "warning,czc,CZ>AT,",
        "warning,demand,,",
        "negative values count as 0",
        "Gap: CZ lacks rows for some or all auctions of 2025-03-13",
        "1 bid will be rejected: negative price. The first: day 2025-03-13, block 1, product POS, area AT, "
        "bid_id a",
        "Gap: no bids for some or all auctions of 2025-03-13",
    ):
        assert part in said
