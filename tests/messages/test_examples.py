"""Other senders' documents, read where they lie."""

import re
from datetime import date

import pytest
from lxml import etree

import alpaca

REFUSED = {
    "ack_statnett_accepted": "acknowledgement",
    "ack_statnett_rejected_bids": "acknowledgement",
    "bids_fingrid_afrr_energy": "energy bid",
    "bids_fingrid_ffr_capacity": '"Z14". Only aFRR',
    "bids_statnett_exclusive": "mFRR",
    "bids_statnett_multipart": "mFRR",
    "bids_statnett_simple": "mFRR",
    "contracted_nl_afrr": "totals and no bids",
    "crosszonal_se4_dk2": "cross-zonal",
    "need_ceps_mfrr": "mFRR",
    "result_baltic_afrr": "auction's result",
    "result_fingrid_fcr": "auction's result",
}


@pytest.fixture
def examples(real_data):
    return real_data / "messages" / "examples"


@pytest.mark.parametrize("name", REFUSED)
def test_an_example_is_refused_for_its_true_reason_with_a_valid_answer(examples, desk, valid, name):
    desk.refuses(examples / f"{name}.xml", match=REFUSED[name])
    assert len(desk.answers) == (0 if name.startswith("ack") else 1)
    original = etree.parse(examples / f"{name}.xml")
    for content, answer in zip(desk.written, desk.answers, strict=True):
        valid(content)
        for own, theirs in (
            ("received_MarketDocument.mRID", "mRID"),
            ("sender_MarketParticipant.mRID", "receiver_MarketParticipant.mRID"),
            ("receiver_MarketParticipant.mRID", "sender_MarketParticipant.mRID"),
        ):
            assert answer.findtext(own) == original.findtext("{*}" + theirs)


def test_procured_capacity_is_read_as_lxml_reads_it(examples, desk, valid):
    path = examples / "procured_50hertz_first5.xml"
    desk.send(path)
    expected = [
        (
            *(date(2023, 6, 15), 1, "DE"),  # From 22:00 to 02:00 UTC in summer.
            {"A01": "POS", "A02": "NEG"}[series.findtext("{*}flowDirection.direction")],
            *(float(series.findtext(".//{*}" + tag)) for tag in ("quantity", "procurement_Price.amount")),
        )
        for series in etree.parse(path).iterfind("{*}TimeSeries")
    ]
    assert len(expected) == 5
    assert desk.rows(columns=("day", "block", "area", "product", "mw", "price")) == sorted(expected)
    valid(desk.written[0])


def test_the_baltic_capacity_is_its_atc_and_no_exchange_limit(examples, desk, valid):
    path = examples / "capacity_baltic_lt_lv.xml"
    desk.send(path)
    valid(desk.written[0])
    czc = alpaca.export_table(desk.folder, "czc")
    names = {"10YLT-1001A0008Q": "LT", "10YLV-1001A00074": "LV"}
    expected = {
        ">".join(names[series.findtext("{*}" + f"{end}_Domain.mRID")] for end in ("out", "in")): [
            float(quantity.text) for quantity in series.iterfind(".//{*}quantity")
        ]
        for series in etree.parse(path).iterfind("{*}TimeSeries")
        if series.findtext("{*}businessType") == "A26"
    }
    assert set(czc.column_names) == {"time", *expected}
    for direction, mw in expected.items():
        assert czc[direction].to_pylist() == pytest.approx(mw)


@pytest.mark.parametrize("kind", ["exclusive", "multipart"])
def test_grouped_bids_stay_rejected_when_they_are_made_afrr_capacity(examples, desk, kind):
    text = (examples / f"bids_statnett_{kind}.xml").read_text(encoding="utf-8")
    for pattern, new in {
        ">A47<": ">A51<",
        "energy_Price": "price",
        "10YNO-[1-5]-+.": "10YAT-APG------L",
        "<start>.*</start>": "<start>2025-06-01T22:00Z</start>",
        "<end>.*</end>": "<end>2025-06-02T02:00Z</end>",
        "PT15M": "PT4H",
        "<divisible>A02": "<divisible>A01",
    }.items():
        text = re.sub(pattern, new, text)
    desk.send(text)
    assert desk.rows() == []
    assert [kind in why for _, _, why in desk.rejected] == [True] * text.count("<Bid_TimeSeries>")
