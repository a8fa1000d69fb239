"""The page as a whole, and the backtests that lack something."""

import base64
import io
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from matplotlib.image import imread

import alpaca
from alpaca.report.notes import divide_notes
from tests import small_market
from tests.report.pages import MARKUP, assert_shows, backtest_of, page_of

DAY = "2025-10-30"


def without(tables, *names):
    return {name: table for name, table in tables.items() if name not in names}


def pictures(page):
    sources = (each.split(",")[1] for each in page.addresses if each.startswith("data:image/png"))
    return [imread(io.BytesIO(base64.b64decode(source))) for source in sources]


def orange_share(picture):
    return np.isclose(picture[..., :3], np.array([0xD9, 0x82, 0x2B]) / 255, atol=0.01).all(axis=-1).mean()


def test_users_text_stays_text_and_nothing_is_fetched(page):
    for place in ("title", "h1", "header", "issued", "events", "blockquote"):
        assert MARKUP in page.text(place)
    assert (page.tags["script"], page.tags["style"], page.tags["img"]) == (0, 1, 12)
    assert all(address.startswith(("#", "data:image/png;base64,")) for address in page.addresses)
    assert "url(" not in page.text("style")


def test_figures_and_tables_are_numbered_in_order_and_figures_carry_the_label(page):
    for kind, tag in (("Figure", "figure"), ("Table", "table")):
        numbers = re.findall(rf"<b>{kind}\s(\d+)\.</b>", page.html)
        assert numbers == [str(n + 1) for n in range(page.tags[tag])]
    assert "what Table 1 checks" in page.text("item-a")
    assert page.text("verdicts").startswith("Table 1.")
    figures = re.findall(r'<figure id="([^"]+)"', page.html)
    assert [MARKUP in page.text(figure) for figure in figures] == [True] * 7
    assert page.text("issued") == f"Issued by {MARKUP} on 2026-01-15."


def test_a_heat_map_is_darker_where_the_limit_is_higher(backtest, page):
    rows = backtest.limits.to_pandas().query("direction == 'AT>CZ' and product == 'NEG'")
    lightness = pictures(page)[1][:24:4, ::4, :3].sum(axis=-1).T.reshape(-1)
    by_mw = rows.assign(lightness=lightness).query("source != 'none'").groupby("mel_mw").lightness
    assert by_mw.ngroups > 3
    assert (by_mw.nunique() == 1).all()
    assert (by_mw.first().diff().dropna() < 0).all()


def test_notes_reach_their_items(page):
    assert page.text("measures") == "New weights, Přeštice."
    assert "On (d)." in page.text("item-d")
    assert "New weights" not in page.text("item-d")


def test_notes_keep_their_lines_and_paragraphs():
    notes = divide_notes("one\r\ntwo\r\n \r\n\r\n[Measures]\r\n  three\n [ fallbacks ] \n[measures] four\n")
    assert notes.fallbacks == ["one\ntwo", "[measures] four"]
    assert notes.measures == ["  three"]


def test_the_same_backtest_gives_the_same_bytes(backtest, texts, page, tmp_path):
    alpaca.save_backtest(replace(backtest, record={**backtest.record, "resumed_days": 3}), tmp_path)
    with ThreadPoolExecutor(2) as threads:
        both = [backtest, alpaca.open_backtest(tmp_path)]
        assert set(threads.map(lambda each: alpaca.render_report(each, **texts), both)) == {page.html}


def test_the_basis_names_gaps_and_digests(backtest, page):
    assert page.rows("gaps-auction")[1] == ["1", "2025-10-29", "The day has no bids."]
    assert dict(page.rows("digests")) == backtest.record["inputs"]
    assert "1 of 17 days had no auction" in page.text("summary")
    assert "independent of the TSOs" in page.text("basis")


def test_one_day_without_bids(tables):
    settings = {**small_market.TWO_WEEKS, "cooperation": {"label": "合成データ"}}
    page = page_of(backtest_of(settings, without(tables, "bids"), DAY, DAY), title="a\udcff\x01b")
    assert b"<h1>a  b</h1>" in page.html.encode()
    assert "合成データ" in page.text("header")
    assert "The period is short" in page.text("summary")
    assert "48 without an auction" in page.text("risk1-exchanged")
    assert "no cost or saving to state" in page.text("savings")
    assert "That does not show that there was none" in page.text("item-d")
    assert "not run side by side" in page.text("item-c")
    assert page.rows("volumes")[1] == ["AT→DE", "2025-10", "12", "0", "25.0", "25.0"]


def test_limits_that_all_fell_back_are_not_a_perfect_score(tables):
    page = page_of(backtest_of(small_market.TWO_WEEKS, without(tables, "demand"), DAY, DAY))
    assert page.text("summary").count("Not assessed: no limit was above 0 MW") == 2
    assert "48 stood at 0 MW, 48 of them because no limit could be calculated" in page.text("summary")
    assert "within the acceptable level" not in page.text("summary")
    assert [orange_share(picture) > 0.4 for picture in pictures(page)] == [True] * 8 + [False] * 4


def test_given_limits_without_a_forecast_still_show_the_risk_that_was_run(tables):
    given = pd.DataFrame({"day": [DAY], "block": 2, "direction": "AT>CZ", "product": "POS", "mel_mw": 90.5})
    few_bids = tables["bids"].query("bid_id.str.endswith('0')", engine="python")
    backtest = backtest_of({}, {**without(tables, "demand"), "bids": few_bids}, DAY, DAY, limits=given)
    page = page_of(backtest)
    czc = small_market.with_day_and_block(tables["czc"])
    czc = czc.loc[(czc.day == DAY) & (czc.block == 2), "AT>CZ"].dropna()
    shown = page.table("risk1-mel")["All"]
    assert (shown["Blocks compared"], shown["Forecast"]) == ("1", "–")
    assert "over 1 block without a forecast" in page.text("summary")
    assert_shows(shown["Realised"], 100 * (czc < 90.5).mean())
    assert "Not assessed for lack of measurements: 1 block" in page.text("summary")
    assert "They lack 47 of the 48 limits" in page.text("supplied")
    assert page.table("accounts")["CZ"]["Saving, EUR"] == "no baseline"
    assert "There is no baseline" in page.text("summary")


def test_a_risk_above_its_level_is_named_in_the_summary(tables):
    czc = tables["czc"].copy()
    czc.loc[czc.time >= pd.Timestamp(DAY, tz=small_market.ZONE), "CZ>DE"] = 0
    settings = {
        "acceptable_risk": [{"risk1": 0.9, "risk3": 0.9}],
        "fox": {"weights": [1]},
        "cooperation": {"probabilistic_borders": ["CZ-DE"], "allocated_borders": []},
    }
    kept = {**without(tables, "allocations"), "czc": czc.drop(columns=["AT>CZ", "CZ>AT"])}
    page = page_of(backtest_of(settings, kept, DAY, DAY))
    assert "above the acceptable level in 2 of 4 combinations: CZ→DE POS and CZ→DE NEG" in page.text(
        "summary"
    )
    assert "4 cannot be told yet" in page.text("verdict")  # One day proves nothing.
    assert page.table("risk1-mel")["CZ→DE POS (DE)"]["Realised"] == "▲ 100.0 %"
    assert "No border has allocated capacity" in page.text("allocation")


def test_years_of_other_areas_with_no_probabilistic_border():
    days = pd.date_range("2023-12-01", "2025-07-31").date
    allocations = pd.DataFrame({"day": days, "direction": "CH>FR", "mw": [day.year - 2000 for day in days]})
    cooperation = {"areas": ["CH", "FR"], "allocated_borders": ["CH-FR"]}
    page = page_of(backtest_of({"cooperation": cooperation}, {"allocations": allocations}, days[0], days[-1]))
    assert [row[1:5] for row in page.rows("volumes")[1:4]] == [
        ["2023", "372", "0", "23.0"],
        ["2024", "4,392", "0", "24.0"],
        ["2025", "2,544", "0", "25.0"],
    ]
    assert "Each column is the mean of 7 days" in page.text("item-c")
    assert "No border uses the probabilistic method" in page.text("item-a")


def test_failed_days_are_listed_and_left_out(backtest):
    day = date(2025, 10, 30)
    problems = pa.table({"day": [day], "lost": ["day"], "cause": [f"{MARKUP}.csv, row 3"]})
    kept = {
        name: getattr(backtest, name).filter(pc.field("day") != day)
        for name in ("risks", "limits", "areas", "outcomes", "comparison", "allocations")
    }
    page = page_of(replace(backtest, problems=problems, **kept))
    assert page.rows("gaps-day")[1] == ["1", "2025-10-30", f"{MARKUP}.csv, row 3"]
    assert "48 on failed days" in page.text("risk1-mel")
    assert page.table("limit-means")["All"]["Blocks"] == str(16 * 48)


def test_wrong_arguments_are_named(backtest, tmp_path):
    with pytest.raises(TypeError, match="open_backtest"):
        alpaca.render_report(tmp_path)
    with pytest.raises(TypeError, match="the text itself"):
        alpaca.render_report(backtest, notes=tmp_path)
    with pytest.raises(alpaca.InputError, match=r'date: "1\.2\.2026" is not a day'):
        alpaca.render_report(backtest, date="1.2.2026")


def test_a_backtest_of_the_first_release_gives_a_report():
    stored = alpaca.open_backtest(Path(__file__).parents[1] / "stored/format1/backtest")
    page = page_of(stored)
    assert page.table("limit-means")["All"]["Blocks"] == str(len(stored.outcomes))
    assert "Issued" not in page.text("header")


def test_without_scores_over_all_scenarios_the_page_says_so(backtest):
    page = page_of(replace(backtest, comparison=backtest.comparison.drop_columns("squared_error")))
    assert "This backtest scored only the highest scenario" in page.text("item-c")
    assert "which says little about the others" in page.text("summary")
    assert not [heading for heading in page.rows("tools")[0] if "all scenarios" in heading]


def test_an_own_tool_is_scored_and_its_name_stays_text(backtest):
    rows = backtest.comparison.to_pandas()
    own = rows[rows.tool == "fox"].head(200).assign(tool=MARKUP, squared_error=lambda t: t.squared_error / 4)
    page = page_of(
        replace(backtest, comparison=pa.Table.from_pandas(pd.concat([rows, own]), backtest.comparison.schema))
    )
    head, *lines = page.rows("tools")
    [shown] = (dict(zip(head, line, strict=True)) for line in lines if line[:2] == ["All", MARKUP])
    assert (shown["Skill, all scenarios"], shown["Skill at 100 MW"]) == ("+0.75", "0.00")
    assert f"{MARKUP} had the smallest error over all scenarios" in page.text("summary")
    assert page.tags["script"] == 0


def test_stale_data_is_shown_as_what_it_is(tables):
    czc = tables["czc"].copy()
    czc.loc[czc.time.dt.strftime("%m-%d") == "10-28", "CZ>DE"] = np.nan
    page = page_of(backtest_of(small_market.TWO_WEEKS, {**tables, "czc": czc}, DAY, "2025-10-31"))
    assert "12 limits rested on stale data" in page.text("summary")
    assert page.rows("stale-causes")[1] == ["12", DAY, 'The last usable day of czc "CZ>DE" is 2025-10-27.']
    assert ["Stale data" in page.text(f"heat-map-{n}") for n in (1, 2, 3)] == [False, True, False]


def test_limits_that_the_guard_lowered_are_not_put_down_to_a_risk(inputs, tables):
    settings = {**small_market.TWO_WEEKS, "guard": {"since": date(2025, 10, 28)}}
    guarded = backtest_of(settings, tables, DAY, DAY)
    plain = alpaca.exchange_limits(inputs, DAY).to_pandas()
    limits = guarded.limits.to_pandas()
    lowered = limits.iel_mw < plain.iel_mw
    page = page_of(guarded)
    assert f"The guard lowered {lowered.sum()} limits" in page.text("summary")
    assert (
        int(page.table("bounds")["All"]["The guard"]) == sum(lowered & (limits.mel_mw == limits.iel_mw)) > 0
    )
    assert "not a rule of the TSOs" in page.text("terms")
