import re
from datetime import UTC, date, datetime

import pytest

from tests.messages.documents import DAY, bid, document, need, page, period, point

GOOD = bid("good")


def test_a_bid_gives_every_column(desk):
    one = bid("a&<b>", 12, "7.25", [3], "NEG", "10YDE-EON------1", bsp="P1", submitted="2025-06-01T06:59:59Z")
    summary = desk.send(document("d", one, bid("b", area="CZ"), subject="P2"))
    columns = ("bid_id", "day", "block", "product", "area", "mw", "price", "bsp", "submitted")
    assert desk.rows(columns=columns) == [
        ("a&<b>", DAY, 3, "NEG", "DE", 12, 7.25, "P1", datetime(2025, 6, 1, 6, 59, 59, tzinfo=UTC)),
        ("b", DAY, 1, "POS", "CZ", 10, 5, "P2", None),
    ]
    assert desk.codes == [["A01"]]
    assert "EUR/MW/h" in summary[0]["notes"]


@pytest.mark.parametrize(
    ("periods", "curve", "expected"),
    [
        (period(DAY, 1, 3, "PT4H", point(1, 5, 1), point(3, 7, 1)), "A01", {1: 5, 3: 7}),
        (period(DAY, 1, 3, "PT240M", point(3, 7, 1), point(1, 5, 1)), "A03", {1: 5, 2: 5, 3: 7}),
        (period(DAY, 2, 3, "PT15M", point(1, 5, 1), point(17, 0)), "A03", {2: 5}),
        (period(DAY, 6, 6, "PT1H", *(point(at, f"5.{'0' * at}", 1) for at in (1, 2, 3, 4))), "A01", {6: 5}),
        (period(DAY, 1, 6, "P1D", point(1, 5, 1)), "A01", dict.fromkeys(range(1, 7), 5)),
    ],
)
def test_points_become_blocks(desk, periods, curve, expected):
    desk.send(document("d", bid("a", periods=periods, extra=f"<curveType>{curve}</curveType>")))
    assert dict(desk.rows(columns=("block", "mw"))) == expected


@pytest.mark.parametrize(("day", "hours"), [(date(2025, 3, 30), 23), (date(2025, 10, 26), 25)])
def test_hourly_points_on_a_day_of_clock_change(desk, day, hours):
    mw = [1] * (hours - 20) + [block for block in range(2, 7) for _ in range(4)]
    hourly = period(day, 1, 6, "PT60M", *(point(at, own, 3) for at, own in enumerate(mw, start=1)))
    six_of_four_hours = period(day, 1, 6, "PT4H", *(point(at, at, 3) for at in range(1, 7)))
    desk.send(document("d", bid("a", periods=hourly), bid("b", periods=six_of_four_hours), day=day))
    assert desk.rows() == [("a", block, block) for block in range(1, 7)]
    assert [one[:2] for one in desk.rejected] == [("b", "A04")]


def with_extra(tag, value):
    return bid("bad", extra=f"<{tag}>{value}</{tag}>")


@pytest.mark.parametrize(
    ("series", "code", "reason"),
    [
        (bid("bad").replace("<divisible>A01", "<divisible>A02"), "A59", "indivisible"),
        (bid("bad").replace("<divisible>A01</divisible>", ""), "A59", "does not state divisible"),
        (with_extra("linkedBidsIdentification", "g"), "A59", "linked"),
        (with_extra("multipartBidIdentification", "g"), "A59", "multipart"),
        (with_extra("exclusiveBidsIdentification", "g"), "A59", "exclusive"),
        (with_extra("inclusiveBidsIdentification", "g"), "A59", "inclusive"),
        (with_extra("Linked_BidTimeSeries", "<mRID>good</mRID>"), "A59", "linked"),
        (with_extra("blockBid", "A01"), "A59", "block bid"),
        (with_extra("stepIncrementQuantity", 5), "A59", "step"),
        (with_extra("resting_ConstraintDuration.duration", "PT1H"), "A59", "resting"),
        (with_extra("marketAgreement.type", "A02"), "A59", "not daily"),
        (with_extra("AvailableBiddingZone_Domain", "<mRID>x</mRID>"), "A59", "some areas"),
        (
            bid("bad").replace(
                "<price.a", "<minimum_Quantity.quantity>2</minimum_Quantity.quantity><price.a"
            ),
            "A59",
            "minimum",
        ),
        (bid("bad", status="A65"), "A59", "A65"),
        (bid("bad").replace("direction>A01", "direction>A03"), "A59", "neither up"),
        (bid("bad", area="10YFI-1--------U"), "A23", "FI"),
        (bid("bad", mw=2.5), "A42", "whole MW"),
        (bid("bad", mw=-3), "A42", "minimum"),
        (bid("bad", price=-1), "B51", "egative"),
        (bid("bad", price=None), "B51", "missing"),
        (bid("bad", submitted="2025-06-01T07:00:01Z"), "A57", "gate closure"),
        (bid("bad", periods=period(DAY, 1, 1, "PT1H", point(1, 5, 1))), "A04", "part of block 1"),
        (
            bid("bad", periods=period(DAY, 1, 1, "PT2H", point(1, 5, 1), point(2, 5, 2))),
            "A04",
            "change within",
        ),
        (bid("bad", day=date(2025, 6, 3)), "A04", "outside"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_a_bid_is_rejected_with_its_reason_and_the_others_are_stored(desk, series, code, reason):
    summary = desk.send(document("d", series, GOOD))
    assert desk.rows() == [("good", 1, 10)]
    assert desk.codes == [["A03"]]
    ((bid_id, given_code, text),) = desk.rejected
    assert (bid_id, given_code) == ("bad", code)
    assert reason in text
    assert reason in desk.warnings
    assert (summary[0]["rejected"], summary[0]["outcome"]) == (1, "partly accepted")


def test_an_id_may_repeat_across_auctions_but_not_within_one(desk):
    desk.send(document("d", bid("a"), bid("a", 11), bid("a", blocks=[2]), bid("a", area="CZ")))
    assert desk.rows(columns=("area", "block")) == [("AT", 2), ("CZ", 1)]
    assert [one[:2] for one in desk.rejected] == [("a", "A55")] * 2


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("price.amount", "energy_Price.amount", "energy bid"),
        (">A51<", ">A47<", "mFRR"),
        ("<process.processType>A51</process.processType>", "", "processType is missing"),
        ("quantity_Measurement_Unit.name>MAW", "quantity_Measurement_Unit.name>KWT", "KWT"),
        ("price_Measurement_Unit.name>MAW", "price_Measurement_Unit.name>MWH", "MWH"),
        (">EUR<", ">CZK<", "CZK"),
        (">B74<", ">B75<", "B21"),
        (">A24<", ">A38<", "A38"),
        (">10<", ">1,5<", 'Bid_TimeSeries 2: quantity.quantity is "1,5"'),
        (">10<", ">NaN<", "no number"),
        ("<position>1", "<position>2", "outside its period"),
        ("</Point>", "</Point>" + point(1, 3, 3), "two points"),
        ("</Point>", "<price.amount>1</price.amount></Point>", "given 2 times"),
        ("<mRID>good</mRID>", "<mRID/>", "Bid_TimeSeries 2: mRID is missing"),
        ("PT4H", "4h", "no duration"),
        ("T22:00Z", "T22:00", "no time"),
        ("Bid_TimeSeries", "TimeSeries", "points in TimeSeries"),
        ("</ReserveBid_MarketDocument>", "", "not well-formed"),
    ],
)
def test_a_document_is_refused_by_name_and_answered(desk, old, new, cause):
    desk.refuses(document("d", bid("first", 9), GOOD).replace(old, new), match=cause)
    (answer,) = desk.answers
    assert answer.findtext("received_MarketDocument.mRID") == "d"
    assert re.search(cause, answer.findall("Reason/text")[1].text, re.IGNORECASE)
    assert "files[" not in desk.written[0].decode()


def test_other_spellings_of_the_same_document(desk):
    plain = document("d", bid("a", extra="<linkedBidsIdentification/><blockBid>A02</blockBid>"))
    for spelling in (
        plain.replace("Measurement_Unit", "Measure_Unit").encode(),
        plain.replace("iec62325.351:tc57wg16:451-7", "iec62325:ediel:nbm").encode(),
        re.sub(r"<(/?)(?=\w)", r"<\1n:", plain).replace("xmlns=", "xmlns:n=").encode(),
        plain.replace("UTF-8", "UTF-16").replace("\n", "\r\n").encode("utf-16"),
        plain.replace(">a<", "> <![CDATA[a]]>\n<").replace(">d<", "><![CDATA[d]]><").encode(),
        plain.replace("2025-06-01T22:00Z", "2025-06-02T00:00:00+02:00").encode(),
    ):
        desk.send(spelling)
        assert (desk.rows(), desk.codes) == ([("a", 1, 10)], [["A01"]])


def demand(desk):
    return desk.rows("dimensioning", ("area", "block", "mw", "core_mw"))


def test_demand_and_core_share(desk):
    swapped = (
        need(0, area="CZ")
        .replace("acquiring", "x")
        .replace("connecting", "acquiring")
        .replace("x_D", "connecting_D")
    )
    desk.send(document("d", need(40, "A60"), need(200, blocks=[1, 2]), swapped, type="B21"))
    assert demand(desk) == [("AT", 1, 200, 40), ("AT", 2, 200, None), ("CZ", 1, 0, None)]
    desk.send(document("later", need(180), need(90, "A60", blocks=[2]), type="B21", minute=2))
    desk.send(document("earlier", need(170), type="B21", minute=1))
    assert demand(desk) == [("AT", 1, 180, 40), ("AT", 2, 200, 90), ("CZ", 1, 0, None)]
    desk.send(document("d", need(150, blocks=[2]), type="B21", revision=2, minute=3))
    assert demand(desk) == [("AT", 1, 180, None), ("AT", 2, 150, 90)]


@pytest.mark.parametrize("order", [(0, 1, 0, 2), (1, 0, 2), (2, 1, 0)])
def test_a_core_share_is_cut_to_a_later_demand_in_any_order(desk, order):
    series = (need(200) + need(100, "A60"), need(80), need(150))
    for at in order:
        desk.send(document(str(at), series[at], type="B21", minute=at))
        assert all(core_mw is None or core_mw <= mw for _, _, mw, core_mw in demand(desk))
    assert demand(desk) == [("AT", 1, 150, 100)]


@pytest.mark.parametrize(
    ("series", "cause"),
    [
        (need(-1), "negative"),
        (need(5, "A60"), "has no demand"),
        (need(5) + need(6, "A60"), "more than the demand"),
        (need(5) + need(6), "another value"),
        (need(5, area="10YDE-VE-------2"), "control area"),
        (need(5, area="10YFI-1--------U"), "area of the cooperation"),
        (need(5, periods=period(DAY, 1, 1, "PT1H", point(1, 5))), "part of block"),
        (bid("a"), "B74"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_faulty_demand_is_refused_whole(desk, series, cause):
    desk.refuses(document("d", need(9, area="CZ"), series, type="B21"), match=cause)


def test_pages_of_public_awards_add_up_and_a_second_download_adds_nothing(desk):
    desk.send(page("x", (5, 1), (5, 1), (7, 2)))
    assert "only the bids that won" in desk.warnings
    desk.send(page("y", (5, 1), (9, 3)), replace=True)
    desk.send(page("z", (5, 1), (5, 1), (7, 2)))
    offers = [(5, 1), (5, 1), (5, 1), (7, 2), (9, 3)]
    assert desk.rows(columns=("area", "block", "product", "mw", "price")) == [
        ("CZ", 2, "NEG", *one) for one in offers
    ]


def test_equal_pages_of_two_control_areas_both_count_and_other_bids_are_warned_of(desk):
    desk.send(page("x", (5, 1), area="10YDE-VE-------2"), page("y", (5, 1), area="10YDE-EON------1"))
    assert desk.rows(columns=("area", "mw")) == [("DE", 5)] * 2
    assert "twice" not in desk.warnings
    desk.send(document("d", bid("a", blocks=[2], product="NEG", area="CZ")), page("z", (5, 1)))
    assert "count twice" in desk.warnings
