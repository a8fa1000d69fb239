"""From bids and demand as messages to limits and results as messages."""

from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from types import SimpleNamespace

import pandas as pd
import pyarrow as pa
import pytest

import alpaca
from alpaca.outputs.messages.outgoing import limits_messages, run_messages
from alpaca.publishers.messages.limits import read_limits
from tests import small_market
from tests.messages import documents
from tests.messages.conftest import Desk
from tests.messages.documents import CPOF, DAY, EIC, RECEIVERS, bid, document, need, page, parsed, start_of

pytestmark = pytest.mark.filterwarnings("ignore::alpaca.AlpacaWarning")

SETTINGS = {**small_market.TWO_WEEKS, "messages": {"sender": CPOF, "receivers": RECEIVERS}}
NOW = datetime(2025, 6, 1, 7, 5, tzinfo=UTC)
ORIGINAL = "bid_Original_MarketDocument"


def as_documents(tables, day):
    bids, demand = (tables[name][tables[name].day == day] for name in ("bids", "dimensioning"))
    for area in EIC:
        own = (table[table.area == area].itertuples() for table in (bids, demand))
        offers = [
            bid(row.bid_id, row.mw, row.price, [row.block], row.product, area, day) for row in next(own)
        ]
        needs = [
            need(row.mw, blocks=[row.block], product=row.product, area=area, day=day) for row in next(own)
        ]
        yield document("bids", *offers, sender=RECEIVERS[area], day=day)
        yield document("demand", *needs, type="B21", sender=RECEIVERS[area], day=day)


def written_for(result, now=NOW):
    settings = alpaca.Settings.from_dict(SETTINGS)
    return run_messages(result.limits, result.awards, result.rejected, settings, now)


@pytest.fixture(scope="module", params=[date(2025, 3, 30), date(2025, 10, 26)], ids=str)
def played(request, tmp_path_factory):
    day = request.param
    tables = small_market.market(day - timedelta(days=16), day)
    inputs = alpaca.from_tables(SETTINGS, **tables)
    from_tables = alpaca.run_chain(inputs, day, seed=1, solver="kernel")
    desk = Desk(tmp_path_factory.mktemp("day") / "data")
    sent = [one.encode() for one in as_documents(tables, day)]
    desk.send(*sent)
    (desk.folder / "alpaca.toml").write_text(documents.SETTINGS, encoding="utf-8")
    limits = limits_messages(alpaca.exchange_limits(inputs, day), inputs.settings, NOW)
    return SimpleNamespace(day=day, from_tables=from_tables, desk=desk, sent=sent, limits=limits)


def test_a_day_as_messages_gives_the_awards_of_the_tables(played, command, tmp_path):
    flags = []
    for name, content in played.limits.items():
        (tmp_path / name).write_bytes(content)
        flags += ["--iel", tmp_path / name]
    out = tmp_path / "out"
    command(
        "run",
        "--data",
        played.desk.folder,
        "--day",
        played.day,
        "--seed",
        1,
        "--out",
        out,
        "--messages",
        *flags,
    )
    alpaca.save_run(played.from_tables, tmp_path / "tables")
    assert played.desk.codes == [["A01"]] * 6
    assert len(played.from_tables.settlement)
    for name in ("awards.csv", "areas.csv", "exchanges.csv", "settlement.csv", "limits.csv"):
        assert (out / name).read_bytes() == (tmp_path / "tables" / name).read_bytes(), name

    expected, found = [], []
    for row in played.from_tables.awards.to_pylist():
        start, end = (start_of(played.day, row["block"] + step) for step in (0, 1))
        code = {0: "B09", row["mw"]: "A73"}.get(row["awarded_mw"], "A72")
        place = (
            RECEIVERS[row["area"]],
            EIC[row["area"]],
            documents.FLOW[row["product"]],
            row["bid_id"],
            code,
        )
        period = (f"{start:%Y-%m-%dT%H:%MZ}", f"{end:%Y-%m-%dT%H:%MZ}", f"PT{(end - start).seconds // 3600}H")
        paid = row["price"] if row["awarded_mw"] else 0
        expected.append((*place, *period, row["awarded_mw"], row["mw"], paid, row["price"]))
    texts = (
        "connecting_Domain.mRID",
        "flowDirection.direction",
        f"{ORIGINAL}.bid_BidTimeSeries.mRID",
        "Reason/code",
    )
    for path in out.glob("messages/results_*.xml"):
        root = parsed(path.read_bytes())
        for series in root.iterfind("TimeSeries"):
            words = map(series.findtext, (*texts, ".//start", ".//end", ".//resolution"))
            tags = ("quantity", "secondaryQuantity", "price.amount", "bid_Price.amount")
            numbers = (Decimal(series.findtext(f".//{tag}", "0")) for tag in tags)
            found.append((root.findtext("receiver_MarketParticipant.mRID"), *words, *numbers))
    assert sorted(found) == sorted(expected)
    assert {one[7] for one in found} == {"PT4H", "PT3H" if played.day.month == 3 else "PT5H"}


def test_a_limit_names_the_flow_of_energy_and_its_quantity_is_the_mel(played):
    root = parsed(played.limits[f"limits_DE_{played.day}.xml"])
    tags = ("out_Domain.mRID", "in_Domain.mRID", "flowDirection.direction")
    series = {tuple(map(one.findtext, tags)): one for one in root.iterfind("TimeSeries")}
    imports = [("CZ", "DE", "A01"), ("AT", "DE", "A01"), ("DE", "CZ", "A02"), ("DE", "AT", "A02")]
    assert set(series) == {(EIC[sender], EIC[receiver], flow) for sender, receiver, flow in imports}
    assert series[EIC["CZ"], EIC["DE"], "A01"].findall(".//quantity")[3].text == "12"  # The security limit.


def test_all_that_a_day_writes_is_valid(played, valid):
    written = [*played.desk.written, *played.limits.values(), *written_for(played.from_tables).values()]
    assert len(written) == 6 + 3 + 6
    for content in (*written, *played.sent, page("p", (1, 1)).encode()):
        valid(content)


ODD_IDS = ["x" * 60 + "1", "x" * 60 + "2", "<&>\"'", "a\x01", "a\x02", "line\rbreak", "žluťoučký"]


@pytest.fixture(scope="module")
def odd_run():
    auction = {"day": DAY, "block": 1, "product": "POS"}
    bids = pd.DataFrame({**auction, "area": "AT", "bid_id": [*ODD_IDS, "twice", "twice", "huge"], "mw": 5.0})
    bids["bsp"] = [f"Kraftwerke Müller & Söhne {at}" for at in range(len(bids))]
    bids["price"] = [0.000001] * (len(bids) - 1) + [1e30]
    limits = pd.DataFrame([{**auction, "direction": "AT>CZ", "mel_mw": 1e-7}])
    return alpaca.clear_auctions(bids, pd.DataFrame([{**auction, "area": "AT", "mw": 12}]), limits, seed=0)


def test_users_text_is_escaped_and_cut_without_making_two_ids_equal(odd_run):
    series = parsed(written_for(odd_run)[f"results_AT_{DAY}.xml"]).findall("TimeSeries")
    own, bids, bsps = (
        {one.findtext(tag) for one in series}
        for tag in (
            "mRID",
            f"{ORIGINAL}.bid_BidTimeSeries.mRID",
            f"{ORIGINAL}.tendering_MarketParticipant.mRID",
        )
    )
    assert (len(own), len(bids), len(bsps)) == (10, 9, 10)
    assert {"<&>\"'", "line\rbreak", "žluťoučký"} < bids
    assert (max(map(len, bids)), max(map(len, bsps))) == (60, 16)
    assert sum("Rejected: " in (one.findtext("Reason/text") or "") for one in series) == 3


def test_odd_text_gives_valid_messages(odd_run, desk, valid):
    odd = document(
        "d" * 70,
        *(bid(own, 0.5) for own in ODD_IDS if "\x01" not in own and "\x02" not in own),
        sender="s" * 20,
    )
    desk.send(odd.replace(">A04<", ">Z99<").replace('"A01"', '"ZZ"').replace("Number>1<", "Number>1000<"))
    assert len({own for own, _, _ in desk.rejected}) == 5
    for content in (*desk.written, *written_for(odd_run).values()):
        valid(content)


def test_the_same_time_gives_the_same_bytes_and_a_later_one_other_ids(odd_run):
    first, later = written_for(odd_run), written_for(odd_run, NOW + timedelta(seconds=1))
    assert first == written_for(odd_run)
    assert len({parsed(content).findtext("mRID") for content in (*first.values(), *later.values())}) == 12


def test_messages_have_no_default_parties(odd_run):
    settings = alpaca.Settings.from_dict({"messages": {"sender": CPOF, "receivers": {"AT": CPOF}}})
    with pytest.raises(alpaca.InputError, match="a receiver for CZ"):
        limits_messages(odd_run.limits, settings, NOW)


@pytest.fixture(scope="module")
def one_limit():

    row = {
        "day": DAY,
        "block": 2,
        "direction": "AT>CZ",
        "product": "POS",
        "iel_mw": 40.0,
        "security_limit_mw": 12.5,
    }
    row |= {"source": "fox", "reason": "A long <reason>. " * 70 + "End", "fell_back": True}
    table = pa.Table.from_pylist([{**row, "importer": "CZ", "mel_mw": 12.5}])
    (content,) = limits_messages(table, alpaca.Settings.from_dict(SETTINGS), NOW).values()
    return row, content


def test_a_limit_comes_back_whole_unless_its_quantity_was_edited(one_limit, desk):
    row, content = one_limit
    assert read_limits(content, alpaca.Settings()).to_pylist() == [row]
    (edited,) = read_limits(content.replace(b">12.5<", b">3<"), alpaca.Settings()).to_pylist()
    assert (edited["iel_mw"], edited["reason"], edited["fell_back"]) == (3, None, True)
    desk.refuses(content, match="limits and no CZC")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (">12.5<", ">-1<", "negative"),
        (">MAW<", ">KWT<", "KWT"),
        (">A51<", ">A47<", "mFRR"),
        (">A26<", ">A29<", "A29"),
        ("PT4H", "PT1H", "part of block 2"),
        (EIC["AT"], "10YDE-VE-------2", "control area"),
        ("flowDirection.direction", "other", "ordinary capacity"),
        ("<period.t", "<docStatus><value>A13</value></docStatus><period.t", "withdrawn"),
    ],
)
def test_a_limit_that_could_mean_something_else_is_refused(one_limit, old, new, cause):
    with pytest.raises(alpaca.InputError, match=cause):
        read_limits(one_limit[1].replace(old.encode(), new.encode()), alpaca.Settings())
