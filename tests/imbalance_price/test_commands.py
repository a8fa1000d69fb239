import json

import pytest

from tests.imbalance_price.tables import piped


@pytest.fixture(scope="module")
def example(tmp_path_factory, command):
    folder = tmp_path_factory.mktemp("example")
    assert "synthetic" in command("imbalance", "example", folder, "--days", 2).stderr
    return folder


@pytest.fixture(scope="module")
def forecast(example, command):
    flags = [part for name in ("bids", "volumes", "mfrr") for part in (f"--{name}", example / f"{name}.csv")]
    return lambda *more: command("imbalance", "forecast", example / "si_forecasts.csv", *flags, *more)


def test_the_example_from_inputs_to_score_and_plot(example, forecast, command, tmp_path):
    (tmp_path / "forecast.csv").write_text(forecast().stdout)
    (tmp_path / "actual.csv").write_text(command("imbalance", "price", example / "components.csv").stdout)
    files = tmp_path / "forecast.csv", tmp_path / "actual.csv"
    result = command("imbalance", "score", *files, "--plot", tmp_path / "curve.svg")
    assert result.stdout.startswith("group,n,share_pct,perfect_pct,under_50_pct,p80_eur,p99_eur,mae_eur,")
    rows = {row["group"]: row for row in piped(result)}
    assert list(rows) == ["all", "high", "medium", "low", "reference", "persistence", "persistence_30min"]
    assert sum(int(rows[level]["n"]) for level in ("high", "medium", "low")) == int(rows["all"]["n"]) == 192
    assert float(rows["all"]["mae_eur"]) < float(rows["persistence"]["mae_eur"])
    assert "First one-minute price (n = 192)" in (tmp_path / "curve.svg").read_text()
    assert "must end in" in command("imbalance", "score", *files, "--plot", tmp_path / "x.doc", code=2).stderr


def test_json_holds_the_tables_records(forecast):
    records, rows = json.loads(forecast("--json").stdout, parse_constant=pytest.fail), piped(forecast())
    assert [list(record) for record in records] == [list(row) for row in rows]
    assert [(record["time"], record["price"], record["confidence"]) for record in records] == [
        (row["time"], float(row["price"]), row["confidence"]) for row in rows
    ]


def test_one_quarter_hour_is_that_row_of_the_whole(forecast):
    whole = piped(forecast())
    assert piped(forecast("--at", "2025-01-06 02:00")) == [whole[4]]
    assert piped(forecast("--at", "2025-01-06 02:00", "--timezone", "UTC")) == [whole[8]]


def test_the_example_overwrites_nothing(example, command):
    assert "exists already" in command("imbalance", "example", example, code=2).stderr


@pytest.fixture
def prices(tmp_path):
    path = tmp_path / "prices.csv"
    path.write_text(
        "time,si_mw,mip,mdp,alpha,price\n2025-03-03 12:00,0,90,9,0,90\n2025-03-03 12:15,-900,90,9,7,99.5\n"
    )
    return path


def test_price_tells_what_it_computed_and_what_it_took(prices, command):
    assert command("imbalance", "price", prices).stderr.splitlines()[1:] == [
        "MIP and MDP: taken from the file in 2 of 2 rows.",
        "Alpha: taken from the file in 2 of 2 rows.",
        "The computed price is within 0.01 EUR/MWh of the published one in 1 of 2 rows; "
        "the largest difference is 2.5.",
        "The computed alpha is within 0.01 EUR/MWh of the published one in 1 of 2 rows; "
        "the largest difference is 93.",
    ]


@pytest.mark.parametrize(
    ("flags", "expected"), [([], "97"), (["--compute-alpha"], "190"), (["--alpha", "height_eur=50"], "115")]
)
def test_alpha_from_the_command_line(prices, command, flags, expected):
    assert piped(command("imbalance", "price", prices, *flags))[1]["price"] == expected


@pytest.mark.parametrize(
    ("setting", "message"),
    [("hight_eur=1", 'Did you mean "height_eur"'), ("width_mw", "has no number"), ("width_mw=0", "above 0")],
)
def test_a_bad_setting_of_alpha_is_named(prices, command, setting, message):
    assert message in command("imbalance", "price", prices, "--alpha", setting, code=2).stderr


def test_elias_three_decimals_are_no_thousands(command, tmp_path):
    header = "Datetime;Resolution code;System imbalance;Alpha;MIP;MDP"
    (tmp_path / "one.csv").write_text(f"{header}\n2025-01-06T12:00:00+01:00;PT15M;-100.001;0;200.125;-10.125")
    assert (
        command("imbalance", "price", tmp_path / "one.csv").stdout.splitlines()[1].split(",")[1] == "200.125"
    )
