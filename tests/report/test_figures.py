"""What the page prints, against the same figures worked out with pandas."""

import re
from decimal import ROUND_HALF_UP, Decimal

import numpy as np
import pytest

from alpaca.backtest.intervals import Interval
from alpaca.report import wording
from alpaca.report.grid import Grid
from alpaca.report.risks import assess
from tests.report.pages import amount, assert_shows, bounds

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
        low, high = bounds(shown["95 % interval"])
        assert low <= 100 * realised <= high or not len(rows)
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
    found = [[each.blocks, each.forecast, each.realised.mean, each.coincidence.mean] for each in groups]
    np.testing.assert_allclose(found, expected)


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
    assert list(table) == ["2025-10", "2025-11", "All"]
    for month, rows in outcomes.groupby(outcomes.day.astype(str).str[:7]):
        assert_shows(table[month]["Mean MEL, MW"], mean(rows, "mel_mw"))
        for risk in ("risk1", "risk3"):
            measured = rows.query("mel_mw > 0").dropna(subset=f"realised_{risk}")
            shown = page.table(f"{risk}-periods")[month]
            assert_shows(shown["Realised"], 100 * mean(measured, f"realised_{risk}"))
            assert_shows(shown["Forecast"], 100 * mean(measured, f"forecast_{risk}"))


@pytest.mark.parametrize(("risk", "column"), [("risk1", "realised_risk1"), ("risk3", "realised_coincidence")])
def test_the_worst_blocks_are_the_worst(backtest, page, risk, column):
    rows = backtest.outcomes.to_pandas().query(f"mel_mw > 0 and {column} > 0").fillna({"exchanged_mw": 0})
    worst = rows.sort_values([column, "exchanged_mw", "mel_mw"], ascending=False, kind="stable").head(8)
    listed = page.rows(f"{risk}-worst")[1:]
    assert [row[0] for row in listed] == [f"{each.day}, block {each.block}" for each in worst.itertuples()]
    for row, expected in zip(listed, worst[column], strict=True):
        assert_shows(row[-1], 100 * expected)
    assert f"above 0 in {len(rows):,} blocks" in page.text(f"{risk}-worst")


def test_the_chart_over_time_draws_each_days_mean(backtest, page):
    rows = backtest.outcomes.to_pandas().query("mel_mw > 0 and direction == 'AT>CZ' and product == 'POS'")
    daily = [
        100 * mean(day, "realised_risk1") for _, day in rows.dropna(subset="realised_risk1").groupby("day")
    ]
    panel = page.html.split('id="risk1-course"')[1].split('class="panel"')[1]
    top = float(re.search(r'y="0.0%"[^>]*>([\d.]+) %', panel)[1])
    areas = re.findall(r'"realised filled" points="([^"]+)"', panel)
    heights = [100 - float(point.split(",")[1]) for area in areas for point in area.split()[1:-1:2]]
    np.testing.assert_allclose(np.array(heights) * top / 100, daily, atol=0.01)


def test_what_set_each_limit_agrees_with_the_risks_at_the_next_scenario(backtest, page, limits):
    levels = backtest.outcomes.to_pandas()[[*KEY, "acceptable_risk1", "acceptable_risk3"]]
    risks = backtest.risks.to_pandas()[[*KEY, "scenario_mw", "risk1", "risk3"]]
    limits = limits.assign(scenario_mw=limits.iel_mw + 5).merge(risks, "left").merge(levels)
    first, third = (limits[risk] > limits[f"acceptable_{risk}"] + 1e-12 for risk in ("risk1", "risk3"))
    causes = {
        "Security limit": limits.mel_mw < limits.iel_mw,
        "Fell back to 0 MW": limits.source == "none",
        "Both risks": first & third,
        "Risk 1": first,
        "Risk 3": third,
        "Highest scenario": limits.iel_mw == 100,
    }
    bound = np.select(list(causes.values()), list(causes), "")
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
    rows = backtest.comparison.to_pandas()
    rows["top"] = (rows.risk1 - rows.realised_risk1) ** 2
    fox = rows[rows.tool == "fox"]
    head, *lines = page.rows("tools")
    table = {tuple(line[:2]): dict(zip(head, line, strict=True)) for line in lines}
    for tool in ("fox", "tiger"):
        paired = rows[rows.tool == tool].merge(fox, on=KEY, suffixes=("", "_fox"))
        for direction, own in [*paired.groupby("direction"), ("All", paired)]:
            shown, part = table[direction.replace(">", "→"), tool.upper()], own.dropna(subset="top")
            assert amount(shown["Blocks"]) == len(part)
            for heading, column in ((", all scenarios", "squared_error"), (" at 100 MW", "top")):
                error, skill = part[column].mean(), 1 - part[column].sum() / part[f"{column}_fox"].sum()
                assert_shows(shown[f"Error{heading}"], 100 * error**0.5)
                assert_shows(shown[f"Skill{heading}"], skill if tool == "tiger" else np.nan)
            assert_shows(shown["Forecast at 100 MW"], 100 * part.risk1.mean())
            assert_shows(shown["IEL, MW"], own.dropna(subset="iel_mw_fox").iel_mw.mean())
    better = "TIGER" if part.squared_error.sum() < part.squared_error_fox.sum() else "FOX"
    assert f"{better} had the smallest error over all scenarios" in page.text("summary")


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
        (wording.bounds(Interval(0.2, 0.10099, 0.30001)), "10.0–30.1 %"),
        (wording.bounds(Interval(0.2, 0.1, 0.3)), "10.0–30.0 %"),
        (wording.points(-1e-9), "0.0"),
        (wording.points(0.012), "+1.2"),
        (wording.euros(-4_999), "0.00"),
        (wording.euros(-5_000), "−0.01"),
        (wording.euros(10**24 + 10_000), "1,000,000,000,000,000,000.01"),
    ],
)
def test_rounding_neither_hides_nor_invents(shown, expected):
    assert shown.replace("\u00a0", " ") == expected
