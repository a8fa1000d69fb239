"""Whether a level was kept, on a border whose realised risk is known by construction."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from tests import small_market
from tests.report.pages import backtest_of, bounds, page_of

FIRST, MIDDLE, LAST = date(2025, 1, 6), date(2025, 3, 3), date(2025, 4, 27)  # Twice eight weeks.


def report_with(*levels):
    """CZ>DE is full in a quarter of every block. DE>CZ is full in every other week, and has no NEG limit."""
    time = small_market.stamps(FIRST, LAST, "15min")
    czc = pd.DataFrame({"time": time, "CZ>DE": np.where(time.minute == 0, 0, 500)})
    czc["DE>CZ"] = np.where(time.isocalendar().week % 2, 0, 500)
    limits = small_market.auctions(FIRST, LAST, ["CZ>DE", "DE>CZ"]).rename(columns={"area": "direction"})
    limits["mel_mw"] = np.where((limits.direction == "DE>CZ") & (limits["product"] == "NEG"), 0, 50)
    settings = {
        "acceptable_risk": list(levels),
        "cooperation": {"probabilistic_borders": ["CZ-DE"], "allocated_borders": []},
    }
    return page_of(backtest_of(settings, {"czc": czc}, FIRST, LAST, limits=limits))


def verdicts(page):
    return {row[0].split(" (")[0]: row[1] for row in page.rows("verdicts")[1:]}


def test_each_verdict():
    page = report_with({"risk1": 0.45, "risk3": 0.1}, {"direction": "CZ>DE", "product": "NEG", "risk1": 0.2})
    assert verdicts(page) == {
        "CZ→DE POS": "kept",
        "CZ→DE NEG": "broken",
        "DE→CZ POS": "cannot be told yet",
        "DE→CZ NEG": "always 0 MW",
    }
    _, _, realised, interval, level, *_ = page.rows("verdicts")[3]
    assert (realised, level) == ("▲ 50.0 %", "45 %")
    assert 10 < bounds(interval)[0] < 40 < 60 < bounds(interval)[1] < 90
    text = page.text("verdict")
    assert (
        "1 broke the level (CZ→DE NEG), 1 kept the level, 1 cannot be told yet and 1 stayed at 0 MW" in text
    )
    assert "3 could not be measured" in text.split("Risk 3")[1]


@pytest.mark.parametrize(
    ("selector", "in_force"),
    [({"from": MIDDLE}, f"{MIDDLE} to {LAST}"), ({"block": 2}, f"{FIRST} to {LAST}, block 2")],
)
def test_a_lax_level_does_not_hide_that_a_strict_one_was_broken(selector, in_force):
    page = report_with({"risk1": 0.9, "risk3": 0.1}, {"risk1": 0.2, **selector})
    assert verdicts(page)["CZ→DE POS"] == "broken"  # 25 % is far within the mean of the two levels.
    lax, strict = page.rows("risk1-levels")[1:3]
    assert (lax[2], lax[-1]) == ("90 %", "kept")
    assert (strict[1], strict[2], strict[4], strict[-1]) == (in_force, "20 %", "▲ 25.0 %", "broken")


def test_a_level_of_a_few_days_leaves_the_verdict_open():
    page = report_with({"risk1": 0.9, "risk3": 0.1}, {"risk1": 0.3, "from": LAST})
    assert verdicts(page)["CZ→DE POS"] == "cannot be told yet"


def test_without_a_level_there_is_no_verdict():
    assert set(verdicts(report_with()).values()) == {"no level set"}
