"""What the page prints, against the same figures worked out with pandas."""

from decimal import ROUND_HALF_UP, Decimal

import numpy as np
import pytest

from alpaca.report import wording
from alpaca.report.grid import Grid
from alpaca.report.risks import assess
from tests.report.pages import amount, assert_shows

KEY = ["day", "block", "direction", "product"]


def mean(rows, column):
    return np.average(rows[column], weights=rows.hours) if len(rows) else np.nan


def by_combination(rows):
    for (direction, product, importer), group in rows.groupby(["direction", "product", "importer"]):
        yield f"{direction.replace('>', '→')} {product} ({importer})", group
    yield "All", rows


def cents(amounts):
    return sum(amounts, Decimal(0)).quantize(Decimal("0.01"), ROUND_HALF_UP)


@pytest.fixture(scope="module")
def limits(backtest):
    outcomes = backtest.outcomes.to_pandas()[[*KEY, "hours", "exchanged_mw", "realised_risk1"]]
    return backtest.limits.to_pandas().merge(outcomes, on=KEY)


@pytest.mark.parametrize("risk", ["risk1", "risk3"])
@pytest.mark.parametrize(("basis", "suffix"), [("mel", ""), ("exchanged", "_exchanged")])
def test_risks_compare_only_exposed_blocks_with_both_figures(backtest, page, risk, basis, suffix):
    outcomes = backtest.outcomes.to_pandas()
    columns = {"Forecast": f"forecast_{risk}{suffix}", "Realised": f"realised_{risk}{suffix}"}
    if risk == "risk3":
        columns["True coincidence"] = f"realised_coincidence{suffix}"
    mw = outcomes[f"{basis}_mw"]
    compared = outcomes[mw > 0].dropna(subset=list(columns.values()))
    assert set(compared.hours) == {4, 5}

    table = page.table(f"{risk}-{basis}")
    assert len(table) == 9
    for name, rows in by_combination(compared):
        shown = table[name]
        assert amount(shown["Blocks compared"]) == len(rows)
        assert_shows(shown["Mean MW"], mean(rows, f"{basis}_mw"))
        for heading, column in columns.items():
            assert_shows(shown[heading], 100 * mean(rows, column))
        realised, level = mean(rows, columns["Realised"]), mean(rows, f"acceptable_{risk}")
        assert_shows(shown["Deviation, points"], 100 * (realised - mean(rows, columns["Forecast"])))
        if name != "All":
            assert_shows(shown["Acceptable level"], 100 * level)
            assert ("▲" in shown["Realised"]) == (realised > level)

    text = page.text(f"{risk}-{basis}")
    assert f"{(mw == 0).sum():,} at 0 MW" in text
    unmeasured = (mw > 0).sum() - len(compared)
    assert f"{unmeasured} without measurements" in text if unmeasured else "measurements" not in text
    assert ("48 without an auction" in text) == (basis == "exchanged")


def test_calibration_groups_are_deciles_of_the_forecast(backtest):
    rows = (
        backtest.outcomes.to_pandas().query("mel_mw > 0").dropna(subset=["forecast_risk3", "realised_risk3"])
    )
    decile = (10 * rows.forecast_risk3.rank(method="max") - 1) // len(rows)
    grid = Grid.of(backtest)
    groups = assess(grid, grid.columns(backtest.outcomes), "risk3")["mel"].calibration
    columns = ("forecast_risk3", "realised_risk3", "realised_coincidence")
    expected = [[len(part), *(mean(part, name) for name in columns)] for _, part in rows.groupby(decile)]
    assert len(groups) == 10
    np.testing.assert_allclose([[g.blocks, g.forecast, g.realised, g.coincidence] for g in groups], expected)


def test_limits_and_their_use(page, limits):
    table = page.table("limit-means")
    for name, rows in by_combination(limits):
        shown, auctioned = table[name], rows.dropna(subset="exchanged_mw")
        offered, measured = auctioned.query("mel_mw > 0"), rows.query("mel_mw > 0").realised_risk1.dropna()
        assert (amount(shown["Blocks"]), amount(shown["Blocks at 0 MW"])) == (
            len(rows),
            sum(rows.mel_mw == 0),
        )
        assert_shows(shown["Mean IEL, MW"], mean(rows, "iel_mw"))
        assert_shows(shown["Mean MEL, MW"], mean(rows, "mel_mw"))
        assert_shows(shown["Mean MW exchanged"], mean(auctioned, "exchanged_mw"))
        assert_shows(shown["MEL fully used"], 100 * (offered.exchanged_mw == offered.mel_mw).mean())
        assert_shows(shown["CZC sufficed"], 100 * (measured == 0).mean())


def test_months(backtest, page):
    outcomes = backtest.outcomes.to_pandas()
    table = page.table("periods")
    assert list(table) == ["2025-10", "2025-11"]
    for month, rows in outcomes.groupby(outcomes.day.astype(str).str[:7]):
        compared = rows.query("mel_mw > 0").dropna(subset=["forecast_risk1", "realised_risk1"])
        assert_shows(table[month]["Mean MEL, MW"], mean(rows, "mel_mw"))
        assert_shows(table[month]["Risk 1 realised"], 100 * mean(compared, "realised_risk1"))


def test_what_set_each_limit_agrees_with_its_reason(page, limits):
    patterns = {
        "Security limit": "The security limit",
        "Fell back to 0 MW": "sets 0 MW",
        "Both risks": "Risk 1 at .*Risk 3 at",
        "Risk 1": "Risk 1 at",
        "Risk 3": "Risk 3 at",
        "Highest scenario": "is the highest scenario",
    }
    bound = np.select([limits.reason.str.contains(each) for each in patterns.values()], list(patterns), "")
    assert len(set(bound)) >= 5
    table = page.table("bounds")
    for name, rows in by_combination(limits.assign(bound=bound)):
        shown = {heading: amount(cell) for heading, cell in table[name].items() if heading != "Combination"}
        assert {heading: n for heading, n in shown.items() if n} == rows.bound.value_counts().to_dict()
    fallen = limits[limits.fell_back & (limits.source == "none")]
    assert f"and {len(fallen)} to 0 MW" in page.text("fell-back")
    causes = page.rows("fallback-causes")[1:]
    assert sum(amount(row[0]) for row in causes) == sum(limits.fell_back)
    assert causes[0][1] == f"{fallen.day.min()} to {fallen.day.max()}"


def test_tools_are_scored_on_the_blocks_that_both_forecast(backtest, page):
    rows = backtest.comparison.to_pandas().dropna(subset="realised_risk1")
    both = rows.pivot_table("risk1", ["direction", "day", "block", "realised_risk1"], "tool").dropna()
    both = both.reset_index()
    iel = backtest.comparison.to_pandas().pivot_table("iel_mw", KEY, "tool").dropna().reset_index()
    table = page.table("tools")
    for direction, part in [*both.groupby("direction"), ("All", both)]:
        shown = table[direction.replace(">", "→")]
        errors = {tool: ((part[tool] - part.realised_risk1) ** 2).mean() for tool in ("fox", "tiger")}
        assert amount(shown["Blocks"]) == len(part)
        assert_shows(shown["Skill"], 1 - errors["tiger"] / errors["fox"])
        for tool, error in errors.items():
            own = iel if direction == "All" else iel[iel.direction == direction]
            assert_shows(shown[f"{tool.upper()} forecast"], 100 * part[tool].mean())
            assert_shows(shown[f"{tool.upper()} error"], 100 * error**0.5)
            assert_shows(shown[f"{tool.upper()} IEL, MW"], own[tool].mean())
    better = "TIGER" if errors["tiger"] < errors["fox"] else "FOX"
    assert f"{better} had the smaller error" in page.text("summary")


def test_savings_are_exact_and_only_where_there_is_a_baseline(backtest, page):
    areas = backtest.areas.to_pandas()
    table = page.table("accounts")
    for area, rows in [*areas.groupby("area"), ("Sum", areas)]:
        shown, covered = table[area], rows.dropna(subset="national_cost_eur")
        assert amount(shown["Auctions"]) == len(rows)
        assert amount(shown["Auctions with a baseline"]) == len(covered)
        assert amount(shown["Cost, EUR"]) == cents(rows.cost_eur)
        assert amount(shown["Baseline, EUR"]) == cents(covered.national_cost_eur)
        assert amount(shown["Saving, EUR"]) == cents(covered.national_cost_eur - covered.cost_eur)
    assert f"In {len(areas) - len(covered)} cases an area's own bids did not cover" in page.text("savings")
    assert f"AT in {sum(areas.shortfall_mw > 0)} auctions" in page.text("shortfalls")


def test_allocation_shows_volume_release_and_both_values(backtest, page):
    days = backtest.allocations.to_pandas()
    assert days.released_mw.max() > 0
    head, *rows, total = page.rows("balances")
    table = {tuple(row[:2]): dict(zip(head, row, strict=True)) for row in rows}
    for (direction, month), part in days.groupby(["direction", days.day.astype(str).str[:7]]):
        shown = table[direction.replace(">", "→"), month]
        assert amount(shown["Days"]) == len(part.mw.dropna())
        for heading, column in (("Monthly", "monthly_mw"), ("Released", "released_mw"), ("Kept", "mw")):
            assert_shows(shown[f"{heading}, MW"], part[column].mean())
    valued = days.dropna(subset=["afrr_saving_eur", "day_ahead_given_up_eur"])
    saving, given_up = valued.afrr_saving_eur, valued.day_ahead_given_up_eur
    assert list(map(amount, total[-3:])) == [cents(saving), cents(given_up), cents(saving - given_up)]
    priced = days.day_ahead_given_up_eur.dropna()
    assert f"A further {cents(priced.drop(valued.index)):,} EUR" in page.text("other-given-up")
    assert f"Against it stands {cents(priced):,} EUR" in page.text("summary")


def test_fallback_events_are_in_order_in_local_time_and_add_up_as_typed(page):
    _, first, second, *_, total = page.rows("events")
    assert first == ["2025-10-26 02:30 CEST", "AT", "mFRR activated", "0.21"]
    assert (second[0], second[3]) == ("2025-10-26 02:30 CET", "1,000.10")
    assert total == ["All", "", "2 procedures", "1,000.31"]


@pytest.mark.parametrize(
    ("shown", "expected"),
    [
        (wording.percent(1e-9), "< 0.1 %"),
        (wording.percent(0.99999), "> 99.9 %"),
        (wording.percent(0.0), "0.0 %"),
        (wording.points(-1e-9), "0.0"),
        (wording.points(0.012), "+1.2"),
        (wording.euros(-4_999), "0.00"),
        (wording.euros(-5_000), "−0.01"),
        (wording.euros(10**24 + 10_000), "1,000,000,000,000,000,000.01"),
    ],
)
def test_rounding_neither_hides_nor_invents(shown, expected):
    assert shown.replace("\u00a0", " ") == expected
