"""November 2025 is decided on 16 and 17 October here, and its week 46 on 2 November."""

from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest

from alpaca.allocation.analysis import allocate_month, allocate_week, daily_allocations
from alpaca.allocation.periods import read_month, read_week
from alpaca.auction.clearing import clear
from alpaca.market.calendar import Days
from alpaca.market.errors import AlpacaWarning, InputError
from alpaca.market.settings import Allocation, Settings
from alpaca.tables.in_memory import from_tables
from tests.allocation.border_markets import (
    AUTUMN,
    FALLING,
    FLAT,
    RULES,
    SPREAD_OF_3,
    border_inputs,
    border_tables,
)
from tests.auction.markets import Auction, book_and_limits, slots, table


def outcome(result, *columns):
    columns = columns or ("mw", "released_mw")
    return [(row["direction"], *(row[name] for name in columns)) for row in result.volumes.to_pylist()]


def month_outcome(**market):
    result = allocate_month(border_inputs(**market), "2025-11")
    return outcome(result, "mw", "afrr_value_eur", "day_ahead_value_eur")


def test_nothing_is_allocated_where_the_day_ahead_market_values_it_more():
    assert month_outcome(pos=FALLING, spread=10.01) == [("AT>DE", 0, 0, 0), ("DE>AT", 0, 0, 0)]


def test_an_interior_optimum():
    assert month_outcome(pos=FALLING, spread=3)[0] == ("AT>DE", 50, 48 * (20 * 10 + 30 * 5), 48 * 50 * 3)


def test_a_result_shows_its_volumes():
    result = allocate_month(border_inputs(pos=FALLING, spread=3), "2025-11")
    assert repr(result).startswith("<AllocationResult 2025-11-01 to 2025-11-30, AT>DE=50 MW, DE>AT=0 MW;")
    assert "<td>AT&gt;DE</td><td>50</td>" in result._repr_html_()


def test_a_tie_gives_the_fewer_mw():
    assert month_outcome(pos=FALLING, spread=5)[0][1] == 20


def test_the_cap_is_a_setting_and_a_spread_against_the_direction_costs_nothing():
    assert month_outcome(pos=FALLING, spread=-7)[0] == ("AT>DE", 80, 48 * (200 + 150 + 30), 0)
    assert month_outcome(pos=FALLING, spread=-7, max_mw=35)[0][1] == 35
    assert month_outcome(pos=FALLING, spread=-7, max_mw=0)[0][1] == 0


def test_both_products_share_a_direction():
    """AT>DE carries upward reserve to DE and downward reserve to AT. Neither pays for it alone."""
    mirrored = {"AT": FALLING["DE"], "DE": FALLING["AT"]}
    assert month_outcome(pos=FALLING, neg=mirrored, spread=12)[0] == ("AT>DE", 20, 48 * 20 * 20, 48 * 20 * 12)
    assert [row[1] for row in month_outcome(pos=FALLING, neg=FALLING, spread=12)] == [0, 80]


def test_the_curves_hold_both_values_of_every_mw():
    curves = allocate_month(border_inputs(**SPREAD_OF_3), "2025-11").curves.to_pylist()
    assert len(curves) == 2 * 81
    assert list(curves[0].values()) == ["AT>DE", 0, 0, 0, 0, None, None]
    assert list(curves[21].values()) == ["AT>DE", 21, 48 * 205, 48 * 63, 48 * 142, 48 * 5, 48 * 3]


def test_the_day_of_the_clock_change_counts_25_hours_in_both_markets():
    result = allocate_week(border_inputs(**SPREAD_OF_3), "2025-W45")
    assert outcome(result, "reference_to", "afrr_value_eur", "day_ahead_value_eur")[0][1:] == (
        date(2025, 10, 26),
        25 * 350,
        25 * 150,
    )


@pytest.mark.parametrize(("later_spread", "expected"), [(6, (20, 30)), (0, (50, 0)), (11, (0, 50))])
def test_the_week_can_only_release(later_spread, expected):
    inputs = border_inputs(pos=FALLING, spread=lambda day: 3 if day.month < 11 else later_spread)
    assert outcome(allocate_week(inputs, "2025-W46")) == [("AT>DE", *expected), ("DE>AT", 0, 0)]


def test_a_week_in_two_months_keeps_to_each():
    spreads = {9: 6, 10: 0}
    inputs = border_inputs(pos=FALLING, spread=lambda day: 3 if day.day == 19 else spreads.get(day.month, 0))
    assert outcome(allocate_week(inputs, "2025-W44"), "first_day", "last_day", "mw", "released_mw")[:2] == [
        ("AT>DE", date(2025, 10, 27), date(2025, 10, 31), 20, 0),
        ("AT>DE", date(2025, 11, 1), date(2025, 11, 2), 50, 30),
    ]


def test_a_stored_volume_stands_for_the_month():
    stored = [
        {"day": date(2025, 11, 10), "direction": "AT>DE", "mw": 30.5},
        {"day": date(2025, 11, 11), "direction": "AT>DE", "mw": 5, "monthly_mw": 70},
    ]
    inputs = border_inputs(**SPREAD_OF_3, allocations=table("allocations", stored))
    assert outcome(allocate_week(inputs, "2025-W46"))[:3] == [
        ("AT>DE", 30, 0),
        ("AT>DE", 50, 20),
        ("AT>DE", 50, 0),
    ]


@pytest.mark.parametrize(
    ("allocate", "period", "decided"),
    [(allocate_month, "2025-11", date(2025, 10, 18)), (allocate_week, "2025-W46", date(2025, 11, 3))],
)
def test_data_from_the_day_of_the_decision_on_changes_nothing(allocate, period, decided):
    def changed_from(first):
        market = {
            "pos": lambda day: FALLING if day < first else FLAT,
            "spread": lambda day: 3 if day < first else 9,
        }
        return allocate(border_inputs(**market), period)

    assert changed_from(decided) == changed_from(date.max) != changed_from(decided - timedelta(days=1))


def test_the_default_reference_periods():
    assert str(read_month("2025-03", Allocation()).reference) == "2025-01-18 to 2025-02-14"
    week = read_week("2026-W01", Allocation())
    assert (str(week.days), str(week.reference)) == ("2025-12-29 to 2026-01-04", "2025-12-15 to 2025-12-21")


@pytest.mark.parametrize("seed", range(6))
def test_the_volumes_equal_brute_force_over_both_directions(seed):
    rng = np.random.default_rng(seed)
    days = Days(date(2025, 10, 16), date(2025, 10, 17))

    def offers():
        level = rng.uniform(5, 15)
        return [(int(rng.integers(10, 30)), round(level * rng.lognormal(0, 0.4), 1)) for _ in range(30)]

    auctions = [
        Auction({"AT": int(rng.integers(100, 250)), "DE": 280}, {"AT": offers(), "DE": offers()}, **slot)
        for slot in slots(24, days.first)
    ]
    spread = rng.normal(0, 6, 192).round(2)
    tables = border_tables(auctions, days, spread)
    book, mel_mw = book_and_limits(auctions, Settings())
    directions = np.array([use.direction for use in Settings().cooperation.combinations])

    def net_cost(to_de, to_at):
        mel_mw[..., directions == "AT>DE"], mel_mw[..., directions == "DE>AT"] = to_de, to_at
        given_up = sum(Decimal(str(eur)) * (to_de if eur > 0 else -to_at) for eur in spread) / 4
        return Decimal(int(clear(book, mel_mw, 0, "kernel").net_cost.sum())) / 10**6 + given_up

    result = allocate_month(from_tables(Settings(allocation=RULES), **tables), "2025-11")
    to_de, to_at = result.volumes["mw"].to_pylist()
    assert 0 < to_de + to_at < 160
    with_the_other = [net_cost(mw, to_at) for mw in range(81)], [net_cost(to_de, mw) for mw in range(81)]
    assert [costs.index(min(costs)) for costs in with_the_other] == [to_de, to_at]
    savings = [costs[0] - cost for costs in with_the_other for cost in costs]
    assert result.curves["net_value_eur"].to_pylist() == savings


def test_covering_a_shortfall_is_worth_the_dearest_bid():
    short = {"AT": [(200, 1), (100, 4), (1, 12)], "DE": [(190, 2)]}
    with pytest.warns(AlpacaWarning, match="AT>DE: in 12 auctions .* valued at the dearest bid"):
        assert month_outcome(pos=short, spread=3)[0] == ("AT>DE", 10, 48 * 10 * (12 - 4), 48 * 10 * 3)


def without(name, dropped):
    return {name: lambda whole: whole.filter(pa.array([not dropped(row) for row in whole.to_pylist()]))}


def on_the_17th(row):
    return row["day"] == date(2025, 10, 17)


def test_a_decoupled_day_saves_nothing():
    with pytest.warns(AlpacaWarning, match="12 auctions .* count as saving nothing"):
        found = month_outcome(
            **SPREAD_OF_3, **without("dimensioning", lambda row: on_the_17th(row) and row["area"] == "AT")
        )
    assert found[0] == ("AT>DE", 20, 24 * 200, 48 * 60)


@pytest.mark.parametrize(
    ("change", "gap"),
    [
        (
            {"prices": lambda prices: prices.drop_columns("DE")},
            "2025-10-16 to 2025-10-17: prices of DE",
        ),
        (
            without("prices", lambda row: f"{row['time']:%m%d%H%M}" == "10162215"),
            "2025-10-17: prices of AT, prices of DE",
        ),
        (without("bids", on_the_17th), "2025-10-17: valid bids of AT, valid bids of DE"),
        (
            without("bids", lambda row: (row["area"], row["block"]) == ("DE", 3)),
            "2025-10-16 to 2025-10-17: valid bids of DE",
        ),
        (without("dimensioning", on_the_17th), "2025-10-17: dimensioning of AT and DE"),
        (
            without("dimensioning", lambda row: row["area"] == "AT"),
            ".*: auctions with dimensioning for both AT and DE",
        ),
    ],
)
def test_a_gap_is_named_and_no_volume_guessed(change, gap):
    with pytest.raises(InputError, match=f"No analysis for 2025-11.* Missing for {gap}[.] Import"):
        month_outcome(**SPREAD_OF_3, **change)


def test_an_empty_folder_lacks_everything():
    with pytest.raises(InputError, match=r"dimensioning .* prices of AT.* bids of DE"):
        allocate_week(from_tables(), "2025-W46")


@pytest.mark.parametrize(
    ("allocate", "texts"),
    [
        (allocate_month, ["2025-13", "2025-11-01", "Nov", "0000-01", "2025-W11", None]),
        (allocate_week, ["2025-W53", "2025-W00", "2025-11", "9999-W52", 46]),
    ],
)
def test_a_period_that_does_not_exist_is_named(allocate, texts):
    for text in texts:
        with pytest.raises(InputError, match=r"^(month|week): "):
            allocate(from_tables(), text)


def test_without_an_allocated_border_there_is_nothing_to_allocate():
    inputs = from_tables(Settings(cooperation=replace(Settings().cooperation, allocated_borders=())))
    with pytest.raises(InputError, match="allocated_borders is empty"):
        allocate_month(inputs, "2025-11")
    assert len(daily_allocations(inputs, AUTUMN).table) == 0


def test_each_day_gets_what_its_week_decided():
    inputs = border_inputs(pos=FALLING, spread=lambda day: 3 if day.month < 11 else 6)
    daily = daily_allocations(inputs, Days(date(2025, 10, 27), date(2025, 11, 16)))
    weeks = [allocate_week(inputs, f"2025-W{week}").allocations for week in (44, 45, 46)]
    assert daily.allocations == pa.concat_tables(weeks)
    assert daily.gaps == ()
    rows = {row["day"].day: row for row in daily.table.to_pylist() if row["direction"] == "AT>DE"}
    assert [rows[10][name] for name in ("mw", "monthly_mw", "released_mw", "gap")] == [20, 50, 30, None]
    assert (rows[10]["afrr_saving_eur"], rows[10]["day_ahead_given_up_eur"]) == (24 * 200, 24 * 50 * 6)
    assert rows[16]["afrr_saving_eur"] is rows[16]["day_ahead_given_up_eur"] is None


def test_a_gap_affects_only_its_own_decision():
    holes = without("bids", lambda row: row["day"] in (date(2025, 9, 16), date(2025, 11, 2)))
    daily = daily_allocations(
        border_inputs(**SPREAD_OF_3, **holes), Days(date(2025, 10, 31), date(2025, 11, 10))
    )
    rows = [row for row in daily.table.to_pylist() if row["direction"] == "AT>DE"]
    assert [row["mw"] for row in rows] == [None] + [50] * 10
    assert [gap.split(",")[0] for gap in daily.gaps] == [
        "No analysis for 2025-10",
        "No analysis for 2025-W46",
    ]
    assert [row["gap"] for row in rows] == [daily.gaps[0], *[None] * 9, daily.gaps[1]]
    assert len(daily.allocations) == 2 * 10
