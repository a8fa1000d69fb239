"""Formatted tables in a pipe are drawn without Rich where that looks the same."""

from importlib.metadata import version

import pyarrow as pa
import pytest
from packaging.version import Version

from alpaca.cli import terminal


@pytest.mark.skipif(Version(version("rich")) < Version("14.3"), reason="it pads the outer columns more")
@pytest.mark.parametrize(
    ("columns", "is_plain"),
    [
        ({"area": ["AT", None], "blocks": [1, 12345678], "verdict": ["kept", "cannot be told yet"]}, True),
        ({"mw": [1.5], "realised": ["0.0046 (0.0026 to 0.0092)"], "risk1": [0.25]}, True),
        ({"mean_mel_mw": [1.5], "area": ["AT"]}, False),
        ({"area": ["日本"], "mw": [1]}, False),
        ({"reason": ["word " * 60], "mw": [1]}, False),
    ],
)
@pytest.mark.parametrize("title", ["", "\nA title"])
def test_it_prints_what_rich_prints(columns, is_plain, title, capsys, monkeypatch):
    fitted, drawn = terminal._print_fitted, []
    monkeypatch.setattr(terminal, "_print_fitted", lambda *given: drawn.append(fitted(*given)))
    terminal.print_formatted(pa.table(columns), title)
    shown = capsys.readouterr().out
    assert bool(drawn) != is_plain
    monkeypatch.setattr(terminal, "_plain_lines", lambda *_: [])
    terminal.print_formatted(pa.table(columns), title)
    assert capsys.readouterr().out == shown
