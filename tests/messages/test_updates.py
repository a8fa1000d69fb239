import shutil
from datetime import date
from itertools import permutations
from pathlib import Path

import pytest

from tests.messages.conftest import Desk
from tests.messages.documents import DAY, EIC, bid, document, need

FIRST = document("first", bid("a", blocks=[1, 2]), bid("b"), bid("c"))
OTHER = "10X-OTHER------1"


def test_every_order_of_arrival_leaves_the_same_bids(tmp_path):
    documents = [
        FIRST,
        document("first", bid("a", 11, blocks=[1, 2]), bid("b"), bid("d"), revision=2, minute=1),
        document("update", bid("a", 20), minute=2),
        document("cancel", bid("b", 0, None), minute=3),
    ]
    for number, order in enumerate(permutations(documents)):
        desk = Desk(tmp_path / str(number))
        for batch in [order] if number % 2 else zip(order):
            desk.send(*batch)
        assert desk.rows() == [("a", 1, 20), ("d", 1, 10)]


def test_the_same_document_again_changes_nothing_and_gets_the_same_answer(desk):
    first = FIRST.replace("</Res", bid("odd", 1.5) + "</Res")
    desk.send(first)
    answer = desk.codes, desk.rejected
    desk.send(document("update", bid("a", 20), bid("b", 0)))  # Created in the same second.
    before = desk.stored()
    desk.send(first)
    assert desk.stored() == before
    assert (desk.codes, desk.rejected) == answer
    assert desk.rows() == [("a", 1, 20), ("c", 1, 10)]


def test_an_outdated_revision_is_left_out_and_a_reused_one_refused(desk):
    desk.send(document("first", bid("z"), revision=3))
    summary = desk.send(document("first", bid("a"), revision=2, minute=9))
    assert (desk.codes, summary[0]["outcome"]) == ([["A02", "A51"]], "outdated")
    desk.refuses(document("first", bid("y"), revision=3), match="other content")
    assert desk.rows() == [("z", 1, 10)]


def test_a_bid_that_arrives_after_its_update_is_not_acknowledged(desk):
    desk.send(document("update", bid("b", 20), minute=1))
    desk.send(FIRST)
    assert [one[:2] for one in desk.rejected] == [("b", "A50")]


def test_a_revision_may_move_to_another_month_or_be_empty(desk):
    july = date(2025, 7, 2)
    desk.send(FIRST)
    desk.send(document("first", bid("a", day=july), revision=2, day=july))
    assert desk.rows(columns=("day",)) == [(july,)]
    desk.send(document("first", revision=3, day=july))
    assert (desk.rows(), desk.codes) == ([], [["A01"]])


@pytest.mark.parametrize(
    "cancellation",
    [bid("a", 0, None), bid("a", status="A09"), bid("a", status="A11"), bid("a", blocks=[], status="A13")],
    ids=range(4),
)
def test_a_cancellation_removes_the_whole_bid(desk, cancellation):
    desk.send(FIRST)
    summary = desk.send(document("cancel", cancellation))
    assert desk.rows() == [("b", 1, 10), ("c", 1, 10)]
    assert (summary[0]["removed"], desk.codes) == (2, [["A01"]])


def test_a_rejected_update_or_a_late_cancellation_leaves_the_bid(desk):
    desk.send(FIRST)
    desk.send(document("late", bid("b", 0, submitted="2025-06-01T08:00:00Z"), bid("c", 2.5)))
    assert desk.codes == [["A02"]]
    assert len(desk.rows()) == 4


def test_an_update_reaches_only_its_period_and_an_id_of_several_series_only_its_auction(desk):
    desk.send(document("first", bid("a", blocks=[1, 2]), bid("n"), bid("n", blocks=[2]), bid("m")))
    desk.send(document("one block", bid("a", 0), span=(1, 1)), document("n", bid("n", 7)))
    desk.send(document("n again", bid("n", 8)), document("moved", bid("m", blocks=[5])))
    assert desk.rows() == [("a", 2, 10), ("m", 5, 10), ("n", 1, 8), ("n", 2, 10)]
    assert '"m" in block 1' in desk.warnings


def test_nobody_changes_anothers_bid(desk):
    desk.send(document("first", bid("a", bsp="P1"), bid("b", bsp="P1")))
    desk.send(document("first", bid("a", 0), sender=OTHER), document("second", bid("b", 3, bsp="P2")))
    assert [one[:2] for one in desk.rejected] == [("a", "A55"), ("b", "A55")]
    assert desk.rows() == [("a", 1, 10), ("b", 1, 10)]


@pytest.mark.parametrize(
    ("scope", "left"),
    [
        ({}, "other"),
        ({"subject": "P1"}, "other p2"),
        ({"domain": EIC["AT"]}, "cz other"),
        ({"span": (1, 1)}, "late other"),
    ],
)
@pytest.mark.parametrize("arrives_first", [False, True])
def test_a_complete_set_replaces_its_senders_bids(desk, scope, left, arrives_first):
    own = [
        bid("p1", bsp="P1"),
        bid("p2", bsp="P2"),
        bid("cz", area="CZ", bsp="P1"),
        bid("late", blocks=[6], bsp="P1"),
    ]
    complete = document("all", bid("new"), type="B40", minute=1, **scope)
    documents = [document("first", *own), document("first", bid("other"), sender=OTHER), complete]
    for one in reversed(documents) if arrives_first else documents:
        desk.send(one)
    assert {row[0] for row in desk.rows()} == {"new", *left.split()}


def test_messages_and_tables_share_the_bids(desk, tmp_path):
    table = tmp_path / "bids.csv"
    rows = [f"{DAY},1,POS,{row}\n" for row in ("AT,a,1,1,", "AT,b,1,1,P1", "AT,c,1,1,P2", "CZ,d,1,1,")]
    table.write_text("day,block,product,area,bid_id,mw,price,bsp\n" + "".join(rows), encoding="utf-8")
    desk.send(document("first", bid("z")), table, document("cancel", bid("a", 0)))
    assert [row[0] for row in desk.rows()] == ["b", "c", "d", "z"]
    summary = desk.send(document("all", bid("y"), type="B40", subject="P1"))
    assert ([row[0] for row in desk.rows()], summary[0]["kept"]) == (["c", "d", "y", "z"], 1)
    desk.send(document("only", bid("x")), replace=True)
    assert [row[0] for row in desk.rows()] == ["d", "x"]


def test_nothing_is_acknowledged_as_accepted_when_another_file_is_refused(desk):
    energy = document("energy", bid("e")).replace("price.amount", "energy_Price.amount")
    desk.refuses(FIRST, energy, document("last", bid("z")), energy[:-20], match="(?s)energy bid.*well-formed")
    assert desk.codes == [["A02", "A94"], ["A02", "999"], ["A02", "A94"], ["A02", "999"]]
    desk.send(FIRST)
    assert len(desk.rows()) == 4


def test_a_clash_with_a_dropped_file_is_not_acknowledged_as_accepted(desk):
    desk.folder.mkdir()
    (desk.folder / "dimensioning.csv").write_text(
        f"day,block,product,area,mw\n{DAY},1,POS,AT,7\n", encoding="utf-8"
    )
    desk.refuses(document("d", need(9), type="B21"), match="Nothing was stored")
    assert desk.codes == [["A02", "A94"]]


def test_undo_takes_back_the_revision_too(desk, command):
    desk.send(FIRST)
    desk.send(document("first", revision=3))
    command("undo", "--data", desk.folder)
    assert len(desk.rows()) == 4
    desk.send(document("first", bid("z"), revision=2))
    assert desk.rows() == [("z", 1, 10)]


def test_a_released_log_still_governs(desk):
    """It holds FIRST as revision 2, and the cancellation of "b" a minute later."""
    shutil.copytree(Path(__file__).parents[1] / "stored" / "messages1", desk.folder)
    desk.send(FIRST, document("between", bid("b", 3)))
    assert desk.codes == [["A02", "A51"], ["A02"]]
    assert desk.rows() == [("a", 1, 10), ("a", 2, 10), ("c", 1, 10)]
    desk.send(document("first", bid("z"), revision=3))
    assert desk.rows() == [("z", 1, 10)]


@pytest.mark.parametrize(
    ("series", "flags", "code", "answer"),
    [
        (bid("a"), ["--strict"], 0, "A01"),
        (bid("a") + bid("b", 1.5), [], 0, "A03"),
        (bid("a") + bid("b", 1.5), ["--strict"], 3, "A03"),
        (bid("b", 1.5), [], 3, "A02"),
        (bid("b", "many"), [], 2, "A02"),
    ],
    ids=range(5),
)
def test_exit_codes(command, tmp_path, series, flags, code, answer):
    (tmp_path / "in.xml").write_text(document("../..\\d", series), encoding="utf-8")
    out = tmp_path / "answers"
    command(
        "import", tmp_path / "in.xml", "--data", tmp_path / "data", "--acknowledge", out, *flags, code=code
    )
    (written,) = out.iterdir()
    assert f"<Reason>\n    <code>{answer}</code>" in written.read_text(encoding="utf-8")


def test_nothing_is_stored_if_the_answers_cannot_be_written(command, tmp_path):
    file = tmp_path / "in.xml"
    file.write_text(FIRST, encoding="utf-8")
    assert (
        "--acknowledge"
        in command("import", file, "--data", tmp_path / "data", "--acknowledge", file, code=2).output
    )
    assert not (tmp_path / "data").exists()
