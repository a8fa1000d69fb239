"""What was released keeps working. public_surface.txt and tests/stored are only ever added to."""

from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

import alpaca
from tests.product import surface

PINNED = Path(__file__).with_name("public_surface.txt")
BACKTEST = Path(__file__).parents[1] / "stored/format1/backtest"


@pytest.mark.filterwarnings("ignore::alpaca.AlpacaWarning")
def test_the_public_surface_is_as_pinned(demo, tmp_path, command):
    found = {
        *surface.signatures(),
        *surface.flags(),
        *surface.settings_and_inputs(),
        *surface.columns(demo.folder, tmp_path, command),
    }
    pinned = set(PINNED.read_text(encoding="utf-8").splitlines())
    # A flag that took a choice and now takes any name has lost nothing.
    lost = {line for line in pinned - found if "|" not in line or line.rpartition(" ")[0] not in found}
    assert sorted(lost) == [], "these break users' programs"
    assert sorted(found - pinned) == [], f"new promises: add them to {PINNED.name}, or keep them private"


def test_a_backtest_of_format_1_opens_whole_and_gives_a_report():
    """Synthetic: CZ buys 5 of its 10 MW from AT at 2 instead of 9 EUR/MW/h. The security limit is 7 MW."""
    backtest = alpaca.open_backtest(BACKTEST)
    assert backtest.record["settings"]["cooperation"]["areas"] == ["AT", "CZ"]
    assert (len(backtest.risks), len(backtest.limits), len(backtest.outcomes)) == (72, 24, 24)
    first = backtest.limits.select(["day", "direction", "iel_mw", "mel_mw"]).to_pylist()[0]
    assert list(first.values()) == [date(2025, 6, 10), "AT>CZ", 50, 7]
    assert backtest.areas["saving_eur"].to_pylist() == [0, Decimal(5 * 7 * 4)] * 12
    assert backtest.fallbacks["description"].to_pylist() == ["Synthetic event"]
    assert "1,680.00" in alpaca.render_report(backtest)
