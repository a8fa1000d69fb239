"""Reading a document of synthetic bids, against lxml's parse of the same file."""

import shutil

import numpy as np
import pytest
from lxml import etree

import alpaca
from alpaca.publishers.messages.header import header_of
from alpaca.publishers.messages.incoming import read_message
from alpaca.reading.context import Context
from alpaca.reading.sources import open_sources
from tests.messages.documents import bid, document


@pytest.fixture(scope="module")
def files(short, tmp_path_factory):
    """Each with the MW that it offers. One CDATA section makes the reader parse the whole document."""
    rng = np.random.default_rng(0)
    count = 1_000 if short else 10_000
    mw, cents = rng.integers(1, 50, 10 * count).tolist(), rng.integers(0, 9_999, 10 * count).tolist()
    series = [
        bid(
            f"bid-{at}",
            mw[at],
            cents[at] / 100,
            [at % 6 + 1],
            ("POS", "NEG")[at // 6 % 2],
            ("AT", "CZ", "DE")[at // 12 % 3],
            bsp=f"BSP-{at % 41}",
            submitted=f"2025-06-01T05:{at // 60 % 60:02}:{at % 60:02}Z",
        )
        for at in range(10 * count)
    ]
    folder = tmp_path_factory.mktemp("messages")
    for name, own in (("bids", series[:count]), ("tenfold", series)):
        (folder / name).write_text(document("d", *own), encoding="utf-8")
    (folder / "irregular").write_text(
        document("d", *series[:count]).replace(">bid-7<", "><![CDATA[bid-7]]><"), encoding="utf-8"
    )
    return {
        name: (folder / name, mw[:size])
        for name, size in (("bids", count), ("irregular", count), ("tenfold", 10 * count))
    }


def read(path):
    """From the file to checked bids."""
    (source,) = open_sources(path, Context())
    return read_message(source, header_of(source), Context())


def test_lxml(compare, files):
    path, mw = files["bids"]
    assert len(compare.time("lxml bids", lambda: etree.parse(path)).findall("{*}Bid_TimeSeries")) == len(mw)


@pytest.mark.parametrize("name", ["bids", "tenfold", "irregular"])
def test_read(compare, files, name):
    path, mw = files[name]
    message = compare.time(f"read {name}", lambda: read(path), rounds=3 if name == "irregular" else 5)
    assert [items[0].mw for items in message.series] == mw
    if name == "tenfold":
        compare.ratio("Messages: reading ten times as many bids, over that", "read tenfold", "read bids")
    else:
        kind = "bids" if name == "bids" else "bids of irregular markup"
        title = f"Messages: reading {len(mw):,} {kind}, over lxml's parse"
        compare.ratio(title, f"read {name}", "lxml bids", at_most=3 if name == "bids" else None)


def test_import(compare, files, tmp_path):
    path, mw = files["bids"]
    summary = compare.time(
        "import bids",
        lambda: alpaca.import_files(path, tmp_path / "data"),
        rounds=3,
        setup=lambda: shutil.rmtree(tmp_path / "data", ignore_errors=True),
    )
    assert summary["added"].to_pylist() == [len(mw)]
    compare.ratio("Messages: the whole import, with storing, over lxml's parse", "import bids", "lxml bids")
