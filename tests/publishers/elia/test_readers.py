"""Synthetic rows in Elia's layouts."""

import json

import pytest

from alpaca import imbalance
from alpaca.market.errors import AlpacaWarning, InputError
from tests.imbalance_price.tables import START, column, minute, offers, piped, quarter_hours

NOON, LATER = "2025-03-03T13:00:00+01:00", "2025-03-03T13:15:00+01:00"


@pytest.fixture(params=["csv", "bare json", "json"])
def export(request, tmp_path):
    """Writes a header and rows as Elia Open Data would, newest first."""

    def write(header, *rows):
        path = tmp_path / f"export{len(list(tmp_path.iterdir()))}"
        if request.param == "csv":
            lines = [";".join("" if cell is None else str(cell) for cell in row) for row in rows[::-1]]
            path.write_text("\r\n".join([header, *lines, ""]), encoding="utf-8-sig", newline="")
        else:
            records = [dict(zip(header.split(";"), row, strict=True)) for row in rows[::-1]]
            path.write_text(json.dumps({"results": records} if request.param == "json" else records))
        return path

    return write


@pytest.mark.parametrize(
    "header",
    [
        "Datetime;Resolution code;System imbalance;Alpha;Alpha';Marginal incremental price;"
        "Marginal decremental price;Imbalance Price",
        "datetime;resolutioncode;systemimbalance;alpha;alpha_prime;marginalincrementalprice;"
        "marginaldecrementalprice;imbalanceprice",
        "TIME;resolution;SI (MW);Alpha [€/MWh];alpha_prime;MIP;mdp_eur_mwh;price",
    ],
)
def test_prices(export, command, header):
    path = export(
        header, (NOON, "PT15M", -160.5, 1.5, 0, 210, 8, 211.5), (LATER, "PT15M", 70, 0, 0, 90, -4, -3)
    )
    rows = piped(command("imbalance", "price", path))
    assert [(row["time"], row["price"], row["difference"]) for row in rows] == [
        ("2025-03-03T12:00:00Z", "211.5", "0"),
        ("2025-03-03T12:15:00Z", "-4", "-1"),
    ]


@pytest.mark.parametrize(
    "middle",
    [
        "floorprice;afrrpriceup;mfrrsaup;mfrrdaup;cap;afrrpricedown;mfrrsadown;mfrrdadown",
        "Floor;aFRR +;mFRR SA +;mFRR DA +;Cap;aFRR -;mFRR SA -;mFRR DA -",
        "floorprice;r2priceup;mfrrup;mfrrdaup;cap;r2pricedown;mfrrdown;mfrrdadown",
        "Floor price;aFRR price (+);upwardavailablemfrrprice;mFRR DA price upward;Cap;aFRR- price;"
        "downwardavailablemfrrprice;mFRR DA (-)",
    ],
)
def test_price_components(export, middle):
    path = export(
        f"datetime;systemimbalance;{middle}",
        (NOON, -90, 100, 120, 130, 140.5, 60, 50, None, None),
        (LATER, 90, 100, 120, None, None, 60, 50, -30, -20),
    )
    result = imbalance.price(imbalance.read_elia(path))
    assert (column(result, "mip"), column(result, "mdp")) == ([140.5, 120], [50, -30])


def test_of_two_old_prices_the_systems_side_decides():
    table = {
        "time": quarter_hours(2),
        "Positive imbalance price": [10, 20],
        "Negative imbalance price": [11, 21],
    }
    forecast = {"time": quarter_hours(2), "price": [11, 20]}
    assert column(imbalance.score(forecast, {**table, "si_mw": [-5, 5]}), "mae_eur")[0] == 0
    with pytest.raises(InputError, match="the two prices differ"):
        imbalance.score(forecast, table)


API_NAMES = {
    "si": "predictiontimeutc;predictions_forecastedtimeutc;predictionquality;"
    "predictions_silinearregressionforecast",
    "bids": "datetime;balancingproduct;energybidvolume;energybidmarginalprice;availability",
    "volumes": "datetime;igccvolumeup;afrrvolumeup;mfrrsaup;mfrrdaup;"
    "igccvolumedown;afrrvolumedown;mfrrsadown",
    "prices": "datetime;floorprice;mfrrsaup;mfrrdaup;mfrrsadown",
}
LABELS = {
    "si": "Prediction Datetime;Quarter hour;Input data availability;System imbalance forecast",
    "bids": "Datetime;Product;Bid Volume;Bid Price;Availability",
    "volumes": "Datetime;IGCC +;aFRR +;mFRR SA +;mFRR DA +;IGCC -;aFRR -;mFRR SA -",
    "prices": "Datetime;Floor;mFRR SA +;mFRR DA +;mFRR SA -",
}


@pytest.mark.parametrize("names", [API_NAMES, LABELS])
def test_a_forecast_from_elias_exports_alone(export, command, names):
    at = "2025-03-03T11:{}Z".format
    files = {
        "si_forecasts": export(names["si"], (at("58:06"), NOON, 86.5, -300), (at("59:06"), NOON, 100, 500)),
        "up_bids": export(
            names["bids"],
            (NOON, "aFRR", 50, 100, "Available"),
            (NOON, "aFRR", 50, 5, "Unavailable"),
            (NOON, "aFRR", 500, 200, "Available"),
            (NOON, "mFRR", 500, 110, "Available"),
        ),
        "down_bids": export(names["bids"], (NOON, "aFRR", 50, 60, "Available")),
        "volumes": export(
            names["volumes"],
            (at("45:00"), 40, 5, None, None, 0, 5, None),
            (at("46:00"), 0, 20, None, None, 10, 0, None),
        ),
        "mfrr_volumes": export(names["volumes"], (NOON, 0, 0, 100, 70, 0, 0, None)),
        "mfrr_prices": export(names["prices"], (NOON, 100, 120, 999, None)),
    }
    # 300 MW less 100 of scheduled mFRR, of which IGCC keeps 30 / 50: 80 MW, at 100 and 200.
    result = imbalance.forecast(**{name: imbalance.read_elia(path) for name, path in files.items()})
    expected = {"price": 137.5, "rule": "mfrr_up_clear", "availability": 0.865, "mfrr_up_price": 120}
    assert result.select(list(expected)).to_pylist() == [expected]
    flags = [part for name, path in list(files.items())[1:] for part in (f"--{name.replace('_', '-')}", path)]
    assert piped(command("imbalance", "forecast", files["si_forecasts"], *flags))[0]["price"] == "137.5"


def test_availability_is_in_percent_from_the_first_value_above_one(export):
    times = [time.isoformat() for time in quarter_hours(3)]
    path = export("time;si_forecast_mw;availability", *zip(times, [1, 1, 1], [0.9, 90, 0.9], strict=True))
    with pytest.warns(AlpacaWarning, match="as a fraction before 2025-03-03T12:15:00Z"):
        assert column(imbalance.read_elia(path), "availability") == pytest.approx([0.009, 0.9, 0.9])


def test_a_copy_saved_by_a_spreadsheet_through_the_hour_that_comes_twice(tmp_path):
    path = tmp_path / "copy.csv"
    clocks = ["03:00", "02:30", "02:00", "02:30", "02:00", "01:30"]
    rows = [f"26/10/2025;{clock};{-index},5;1.200,5" for index, clock in enumerate(clocks, 1)]
    path.write_text("\n".join(["Imbalance prices", "Date;Time;System imbalance;Price", *rows]), "utf-16")
    table = imbalance.read_elia(path)
    assert [f"{time:%H:%M}" for time in column(table, "time")] == [
        "02:00",
        "01:30",
        "01:00",
        "00:30",
        "00:00",
        "23:30",
    ]
    assert (column(table, "si_mw")[0], column(table, "price")[0]) == (-1.5, 1200.5)


def test_minute_rows_keep_their_times_beside_a_forecast_and_a_stray_quarter_hour():
    times = [minute(0), minute(1), minute(2)]
    numbers = dict.fromkeys(("si_mw", "si_forecast_mw", "mip", "mdp"), (1, 1, 1))
    table = {"time": times, "quarter_hour": [START, START, minute(15)], **numbers}
    assert column(imbalance.price(table), "time") == times


def test_a_repeated_row_counts_once():
    table = {"time": [START, START], "price": [5, 5]}
    assert column(imbalance.score(table, table), "n") == [1]


def test_a_misspelt_column_is_pointed_out():
    table = {"time": [START], "si_mw": [-90], "mip": [1], "mdp": [0], "mfrr_up_prcie": [400]}
    with pytest.warns(AlpacaWarning, match='"mfrr_up_prcie" is not used. Is it "mfrr_up_price"'):
        imbalance.price(table)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("[]", "is empty"),
        ("time,si_mw,mip,mdp\n", "has no rows"),
        ("si_mw,mip,mdp\n1,2,3", "has no times"),
        (f"time,mip,mdp\n{NOON},2,3", "has no system imbalance"),
        (f"datetime,systemimbalance,IGCC +,aFRR +\n{NOON},2,3,4", "has no price components"),
        (f"time,SI,System imbalance,mip\n{NOON},1,2,3", '"SI" and "System imbalance" both mean si_mw'),
        (f"time,si_mw,mip [EUR/kWh]\n{NOON},1,2", "convert it to MW, or to EUR/MWh"),
        (f"time,SI,mip\n{NOON},1,2\n{LATER},x,2", 'row 3, column "SI": "x" is not a number'),
        (f"time,SI,mip\n{NOON},1,1e300", 'row 2, column "mip": the value is too large'),
        (f"time,SI,mip\n{NOON},1,2\n{LATER},1,2\n{NOON},1,3", "row 2: 2025-03-03T12:00:00Z comes twice"),
        (
            "time,SI,mip\n2025-03-03T12:00:04Z,1,2",
            'row 2, column "time": the time is not the start of a minute',
        ),
        (f"time,Resolution code,SI,mip\n{NOON},PT60M,1,2", '"PT60M" is not known here'),
        (f"time,SI (MWh),mip\n{NOON},1,2", '"MWh" is not MW'),
        (f"time,SI (forecast),mip\n{NOON},1,2", '"forecast" is not MW'),
        (f"time,SI,mip [GBP/MWh]\n{NOON},1,2", '"GBP/MWh" is not EUR/MWh'),
        (f"time (end),SI,mip\n{NOON},1,2", '"end" is no time zone'),
        (f"time,SI,mip,quality\n{NOON},1,2,Bad", '"Bad" is not known here'),
        (f"Power in kW\n\ntime,SI,mip\n{NOON},1,2", "gives another unit"),
        (f"time,SI,mip,unit\n{NOON},1,2,kW", '"kW" is the unit here'),
        (f",forecast,forecast\ntime,SI,mip\n{NOON},1,2", 'another header row says "forecast"'),
        ('{"error_code": "NotFound"}', "a list of records was expected"),
        ("<a/>", "is XML"),
    ],
)
def test_a_bad_price_file_is_refused_with_place_and_cause(tmp_path, command, text, message):
    path = tmp_path / "bad.csv"
    path.write_text(text)
    result = command("imbalance", "price", path, code=2)
    assert message in result.stderr
    assert "bad.csv" in result.stderr
    assert not result.stdout


BIDS = offers(("up", 99, 100), ("down", 99, 60))
SCHEDULED = {"time": [START], "mfrr_sa_up_mw": [10]}
GOOD = {
    "si_forecasts": {"time": [START], "si_mw": [50], "availability": [1]},
    "bids": BIDS,
    "volumes": {"time": [minute(-5)], "igcc_mw": [0], "afrr_mw": [1]},
}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bids": offers(("up", 1, 1), ("sideways", 1, 1))}, 'bids, row 2, column "direction"'),
        ({"bids": offers((None, 1, 1))}, "the direction is missing"),
        ({"bids": offers(("up", -1, 1))}, "cannot be negative"),
        ({"bids": offers(("up", 1, 1), time=minute(1))}, "not the start of a quarter-hour"),
        ({"bids": {**BIDS, "product": ["POS", "NEG"]}}, "no bid whose product is aFRR"),
        ({"bids": None}, "Give the bids as one table"),
        ({"up_bids": BIDS}, "Give the bids as one table"),
        ({"bids": None, "up_bids": BIDS, "down_bids": BIDS}, "only up bids belong here"),
        ({"bids": "bids.csv"}, "a table was expected"),
        ({"mfrr": offers(("up", 5, None))}, "the activation has no price"),
        ({"mfrr": offers(("up", None, 5))}, "the volume is missing"),
        ({"mfrr_volumes": SCHEDULED}, "Give mFRR as one table"),
        (
            {"mfrr_volumes": SCHEDULED, "mfrr_prices": {"time": [minute(15)], "mfrr_sa_up_price": [1]}},
            "no price for the scheduled mFRR up",
        ),
        ({"volumes": {"time": [START], "afrr_mw": [1]}}, "has no IGCC volumes"),
        ({"si_forecasts": {**GOOD["si_forecasts"], "availability": [101]}}, "a fraction or a percentage"),
    ],
)
def test_bad_forecast_input_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        imbalance.forecast(**{**GOOD, **change})


def test_downward_volumes_may_have_either_sign_and_incomplete_bids_are_left_out():
    bids = offers(("up", 99, 100), ("down", -10, 60), ("down", 99, None), ("down", 99, 10))
    with pytest.warns(AlpacaWarning, match=r"left out \(1 of them\)"):
        assert column(imbalance.forecast(**{**GOOD, "bids": bids}), "price") == [(600 + 400) / 50]


@pytest.mark.parametrize("telling", ["mainpricecomponentup", "Weight aFRR", "Incentivizing component"])
def test_files_of_the_new_formula_are_refused_by_name(export, command, telling):
    header = "datetime;systemimbalance;imbalanceprice"
    path = export(f"{header};voaaup;afrrpriceup;{telling}", (NOON, -100, 90, 160, 90, 1))
    assert "new price formula (ods211, ods212)" in command("imbalance", "price", path, code=2).stderr
    with pytest.raises(InputError, match=f"{telling}.*keep only its times"):
        imbalance.read_elia(path)
    advised = imbalance.read_elia(export(header, (NOON, -100, 90)))
    assert column(imbalance.score({"time": [NOON], "price": [95]}, advised), "mae_eur") == [5]


def test_from_the_planned_start_of_the_new_formula_price_and_forecast_warn():
    times = ["2026-11-23T23:45+01:00", "2026-11-24T00:00+01:00"]
    warning = r"may no longer apply to 1 [\w-]+ \(2026-11-23T23:00:00Z\)"
    with pytest.warns(AlpacaWarning, match=warning):
        prices = imbalance.price({"time": times, "si_mw": [-50, 50], "mip": [90, 90], "mdp": [9, 9]})
    assert column(prices, "price") == [90, 9]
    bids = {"time": times, "mw": [99, 99], "price": [70, 70]}
    with pytest.warns(AlpacaWarning, match=warning):
        imbalance.forecast(
            {"time": times, "si_forecast_mw": [-50, -50], "availability": [1, 1]},
            up_bids=bids,
            down_bids=bids,
            volumes={
                "time": ["2026-11-23T22:43Z", "2026-11-23T22:58Z"],
                "igcc_mw": [0, 0],
                "afrr_mw": [1, 1],
            },
        )


@pytest.mark.parametrize("kept", [(0, 1), (1, 0), (0,), (1,)])
def test_the_trial_forecast_in_utc_and_in_local_time(export, command, kept):
    def line(*times):
        return [times[at] for at in kept]

    names = line("Forecasted QH (utc)", "Forecasted QH (local)")
    trial = export(
        ";".join([*names, "Imbalance price forecast;Confidence"]),
        (*line("2024-10-01 10:00:00", "2024-10-01 12:00:00"), 100, 1),
        (*line("2024-10-01 10:15:00", "2024-10-01 12:15:00"), 200, 3),
    )
    settled = {"08:00": 0, "08:15": 0, "10:00": 100, "10:15": 200}
    actual = export("time;price", *((f"2024-10-01T{clock}Z", price) for clock, price in settled.items()))
    rows = piped(command("imbalance", "score", trial, actual))[:4]
    assert [(row["n"], row["perfect_pct"], row["no_risk_pct"]) for row in rows] == [
        ("2", "100", "100"),
        ("1", "100", "100"),
        ("0", "", ""),
        ("1", "100", "100"),
    ]


def test_a_data_issue_a_strategic_reserve_and_one_page_of_an_answer_are_pointed_out(tmp_path, command):
    record = {"datetime": NOON, "qualitystatus": "DataIssue", "si": -50, "mip": 9, "strategicreserveprice": 7}
    path = tmp_path / "page.json"
    path.write_text(json.dumps({"total_count": 96, "results": [record]}))
    said = command("imbalance", "price", path).stderr
    for warning in ("marks a data issue in 1 row", "1 of 96 rows", "a strategic reserve price is given"):
        assert warning in said


def test_bid_files_that_are_swapped_are_refused_by_their_names(tmp_path, command):
    for name in ("ods156.csv", "ods157.csv"):
        (tmp_path / name).write_text(f"datetime,energybidvolume,energybidmarginalprice\n{NOON},5,5")
    (tmp_path / "si.csv").write_text(f"time,si_forecast_mw\n{NOON},5")
    swapped = "--up-bids", tmp_path / "ods157.csv", "--down-bids", tmp_path / "ods156.csv"
    result = command("imbalance", "forecast", tmp_path / "si.csv", *swapped, code=2)
    assert "named as Elia's down bids, but is given as the up bids" in result.stderr
