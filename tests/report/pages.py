"""Reading a report as its reader would: by section, table and row."""

import warnings
from collections import Counter, defaultdict
from decimal import Decimal
from html.parser import HTMLParser

import pandas as pd
import pytest

import alpaca

FIRST, LAST = "2025-10-18", "2025-11-03"  # Starts before FOX has enough history, and spans a clock change.
MARKUP = '<script>document.title="x"</script></style><img src=x> & "$\\frac{$" {{ 7 * 7 }}'

_VOID = {"meta", "br", "img"}


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.html = html
        self.tags = Counter()
        self.addresses = []
        self._open = []
        self._texts = defaultdict(list)
        self._rows = defaultdict(list)
        self.feed(html)
        assert not self._open

    def handle_starttag(self, tag, attrs):
        attributes = dict(attrs)
        self.tags[tag] += 1
        self.addresses += [attributes[name] for name in ("src", "href") if name in attributes]
        if tag not in _VOID:
            self._open.append((tag, attributes.get("id", tag)))
        if tag == "tr":
            self._row = []
            for _, name in self._open:
                self._rows[name].append(self._row)
        if tag in ("td", "th"):
            self._row.append("")

    def handle_startendtag(self, tag, attrs):
        self.tags[tag] += 1

    def handle_endtag(self, tag):
        assert self._open.pop()[0] == tag

    def handle_data(self, data):
        for _, name in self._open:
            self._texts[name].append(data)
        if any(tag in ("td", "th") for tag, _ in self._open):
            self._row[-1] += data

    def text(self, name="body"):
        """Of the element with this id or tag."""
        return _tidy("".join(self._texts[name]))

    def rows(self, name):
        return [[_tidy(cell) for cell in row] for row in self._rows[name]]

    def table(self, name):
        """Rows by their first cell, and cells by their heading."""
        head, *rows = self.rows(name)
        return {row[0]: dict(zip(head, row, strict=True)) for row in rows}


def _tidy(text):
    return " ".join(text.split())


def amount(cell):
    return Decimal(cell.strip("▲% ").replace(",", "").replace("−", "-"))


def assert_shows(cell, expected):
    """To within half of the last digit printed."""
    if pd.isna(expected):
        assert cell == "–"
    elif cell.startswith("<"):
        assert 0 < expected < amount(cell[1:])
    else:
        half = 0.5 * 10.0 ** amount(cell).as_tuple().exponent
        assert float(amount(cell)) == pytest.approx(expected, abs=half * 1.000001)


def bounds(cell):
    """Of an interval, in per cent."""
    return [float(amount(part)) for part in cell.split("–")]


def backtest_of(settings, tables, first=FIRST, last=LAST, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", alpaca.AlpacaWarning)
        return alpaca.run_backtest(alpaca.from_tables(settings, **tables), first, last, **options)


def page_of(backtest, **options):
    return Page(alpaca.render_report(backtest, **options))
