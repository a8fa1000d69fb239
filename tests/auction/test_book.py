from datetime import date, datetime
from itertools import accumulate, pairwise

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from alpaca._kernels import clearing as kernels
from alpaca.auction.book import build_book
from alpaca.auction.clearing import clear, evaluate
from alpaca.market.errors import AlpacaWarning, InputError
from tests.auction.markets import (
    Auction,
    all_tables,
    awarded,
    book_and_limits,
    meshed,
    random_auctions,
    table,
)

AUCTION = Auction({"A": 10, "B": 0}, {"A": [(10, 5)]}, day=date(2025, 4, 1))
NAN, INF = float("nan"), float("inf")


def with_bids(*changes):
    extra = [{**AUCTION.key, "area": "A", "bid_id": "x", "mw": 4, "price": 1, **change} for change in changes]
    return book_and_limits([AUCTION], meshed("ABC"), AUCTION.bid_rows() + extra)


def submitted(text):
    return {"submitted": datetime.fromisoformat(text)}


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        *(({"mw": mw}, "minimum of 1 MW") for mw in (0.5, 0, -3, -INF)),
        *(({"mw": mw}, "above 1,000,000 MW") for mw in (1_000_001, 1e300, INF)),
        *(({"mw": mw}, "mw is missing") for mw in (None, NAN)),
        ({"mw": 2.5}, "fractional"),
        *(({"price": price}, "negative price") for price in (-0.01, -1e-9, -INF)),
        *(({"price": price}, "price above") for price in (1_000_000.01, 1e308, INF)),
        *(({"price": price}, "price is missing") for price in (None, NAN)),
        *(({"bid_id": name}, "bid_id is missing") for name in (None, "")),
        *(({"area": area}, "not in the cooperation") for area in ("FR", "a", "AA", "", None)),
        ({"area": "FR", "bid_id": "A1"}, "not in the cooperation"),
        ({"area": "C"}, "no dimensioning"),
        (submitted("2025-03-25T09:59:59.999999+01:00"), "before gate opening"),
        (submitted("2025-03-31T09:00:00.000001+02:00"), "after gate closure"),
    ],
    ids=str,
)
def test_a_faulty_bid_is_listed_and_the_auction_goes_on(change, reason):
    book, mel_mw = with_bids(change)
    [row] = book.rejected.to_pylist()
    assert reason in row["reason"]
    assert book.rejected_count == 1
    assert awarded(clear(book, mel_mw, 0, "kernel")) == {"A1": 10}


@pytest.mark.parametrize(
    "change",
    [{"price": 0}, {"price": -0.0}, submitted("2025-03-25T10:00+01:00"), submitted("2025-03-31T09:00+02:00")],
    ids=str,
)
def test_a_bid_on_the_edge_of_a_rule_takes_part(change):
    book, mel_mw = with_bids(change)
    assert book.rejected.column_names == [
        "day",
        "block",
        "product",
        "area",
        "bid_id",
        "mw",
        "price",
        "reason",
        "bsp",
    ]
    assert len(book.rejected) == 0
    assert awarded(clear(book, mel_mw, 0, "kernel")) == {"x": 4, "A1": 6}


def test_every_bid_of_a_repeated_id_goes_but_only_within_its_auction_and_area():
    book, _ = with_bids({"price": 2}, {}, {"mw": 0}, {"area": "B"}, {"block": 3})
    assert [
        (row["block"], row["mw"], row["price"], row["reason"][:8]) for row in book.rejected.to_pylist()
    ] == [
        (2, 0, 1, "under th"),
        (2, 4, 1, "repeated"),
        (2, 4, 2, "repeated"),
        (3, 4, 1, "the area"),
    ]
    assert np.argwhere(book.has_bids).tolist() == [[0, 1, 0], [0, 2, 0]]


def test_ids_with_one_hash_are_not_repeats(monkeypatch):
    monkeypatch.setattr(kernels, "hash_texts", lambda texts: np.zeros(len(texts.offsets) - 1, np.uint64))
    assert with_bids({"bid_id": "y"}, {"bid_id": "z"})[0].rejected_count == 0


def test_binary_noise_in_a_price_makes_no_difference():
    book, mel_mw = with_bids({"price": 0.1 + 0.2}, {"bid_id": "y", "price": 0.3})
    assert list(map(str, clear(book, mel_mw, 0).awards()["price"].to_pylist()[:2])) == ["0.300000"] * 2


def test_more_than_32_areas_are_refused():
    areas = [f"A{number}" for number in range(33)]
    auction = Auction(
        dict.fromkeys(areas[:32], (5, 0)), {"A31": [(200, 1)]}, {("A31", area): 2 for area in areas}
    )
    assert auction.cleared().exchanged_mw.sum() == 62
    with pytest.raises(InputError, match="at most 32 areas"):
        book_and_limits([auction], meshed(areas))


@pytest.fixture(scope="module")
def messy():
    """Long curves, with ids of every length and some faulty bids."""
    auctions = random_auctions(5, 24, "ABC", most_mw=200, most_bids=90, prices=np.arange(300) ** 2 / 100)
    rows = [row for auction in auctions for row in auction.bid_rows()]
    for number, row in enumerate(rows):
        row["bid_id"] += "ž" * (number % 13)
        row["mw"] = 1 + number % 7
    faulty = [{}, {"bid_id": None}, {"area": "a long foreign name"}, {"price": NAN}]
    rows += [{**row, **faulty[number % 4]} for number, row in enumerate(rows[::50])]
    return auctions, meshed("ABC"), sorted(rows, key=lambda row: row["day"])


def test_sliced_and_chunked_tables_give_the_same(messy):
    book, mel_mw = book_and_limits(*messy)
    dimensioning = table("dimensioning", [row for auction in messy[0] for row in auction.dimensioning_rows()])

    def in_pieces(whole):
        return pa.concat_tables([whole.slice(0, 3), whole.slice(3, 0), whole.slice(3, 18), whole.slice(21)])

    pieced = build_book(in_pieces(book.bids), in_pieces(dimensioning), book.days, messy[1])
    assert all_tables(clear(pieced, mel_mw, 1, "kernel")) == all_tables(clear(book, mel_mw, 1, "kernel"))
    assert str(pieced.rejected.to_pylist()) == str(book.rejected.to_pylist())


def test_without_the_extension_all_is_the_same_with_a_warning(messy, monkeypatch):
    def results():
        book, mel_mw = book_and_limits(*messy)
        evaluation = evaluate(book, np.stack([mel_mw, mel_mw // 9, mel_mw]), 1, area=1)
        tables = all_tables(clear(book, mel_mw, 1, "kernel"))
        return tables, str(book.rejected.to_pylist()), [values.tolist() for values in evaluation]

    compiled = results()
    monkeypatch.setattr(kernels, "COMPILED", False)
    monkeypatch.setattr(kernels, "_clearing", None)
    with pytest.warns(AlpacaWarning, match="compiled clearing is not installed"):
        assert results() == compiled


def on_both(function, *arguments):
    """What the compiled kernel and its NumPy twin agree on, as lists."""
    compiled = [values.tolist() for values in function(*arguments)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(kernels, "COMPILED", False)
        assert [values.tolist() for values in function(*arguments)] == compiled
    return compiled


@given(st.lists(st.tuples(st.text("AB\0é", max_size=20), st.sampled_from([1, 2, 15, 16, 40])), max_size=12))
def test_texts_are_hashed_and_matched_alike_in_runs_of_any_length(runs):
    strings = tuple(string for string, length in runs for _ in range(length))
    labels, texts = tuple(dict.fromkeys(strings[::3])), kernels.Texts.of(strings)
    [hashes] = on_both(lambda: [kernels.hash_texts(texts)])
    assert len(set(hashes)) == len(set(strings))
    ones = np.ones(len(strings), np.int8)
    keys = kernels.Keys(ones * np.int32(8), 3 * ones, kernels.Texts.of(("y",) * len(strings)), texts)
    grid = kernels.Grid(7, 2, 6, kernels.Texts.of(("x", "y")), kernels.Texts.of(labels))
    auction, area = on_both(kernels.place_rows, keys, grid)
    assert auction == [12 + 4 + 1] * len(strings)
    assert area == [labels.index(string) if string in labels else -1 for string in strings]


@pytest.mark.parametrize("count", [0, 3, 127, 128, 300])
def test_any_number_of_labels_is_matched_and_a_repeated_one_at_its_first_place(count):
    labels = tuple(str(number % 200) for number in range(count)) if count != 3 else ("1", "", "1")
    strings = ("", *map(str, range(250)))
    [codes] = on_both(lambda: [kernels.match_texts(kernels.Texts.of(strings), kernels.Texts.of(labels))])
    assert codes == [labels.index(string) if string in labels else -1 for string in strings]


@pytest.mark.parametrize(("points", "cells"), [(1, 1), (3, 0), (0, 3), (5, 16), (4, 53)])
def test_what_points_choose_is_picked_and_added_in_order(points, cells):
    rng = np.random.default_rng(cells)
    chosen, option_mw = (
        rng.integers(7, size=(points, cells), dtype=np.int16),
        rng.integers(99, size=(cells + 2, 7)),
    )
    wanted = rng.permutation(cells + 2)
    [limit_mw] = on_both(lambda: [kernels.pick_limits(chosen, option_mw.astype(np.int32), wanted)])
    assert limit_mw == [[option_mw[cell, [*own, 0, 0][cell]] for cell in wanted] for own in chosen]

    values, starts = rng.lognormal(0, 9, (cells, 7, 2)), np.array([0, cells // 3, cells // 3, cells])
    [totals] = on_both(lambda: [kernels.add_chosen(chosen, values, starts)])
    assert totals == [
        [sum((values[cell, own[cell]] for cell in range(*ends)), np.zeros(2)).tolist() for own in chosen]
        for ends in pairwise(starts)
    ]


@pytest.mark.parametrize(("choice", "position"), [(-1, 0), (2, 0), (0, -1), (0, 2)])
def test_a_choice_out_of_range_reaches_no_kernel(choice, position):
    chosen = np.int16([[choice]])
    with pytest.raises(IndexError):
        kernels.pick_limits(chosen, np.zeros((1, 2), np.int32), np.int64([position]))
    with pytest.raises(IndexError):
        kernels.add_chosen(chosen, np.zeros((1, 2, 1)), np.int64([0, position]))


@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize("place", [(6, 1, "x"), (9, 1, "x"), (7, 0, "x"), (7, 7, "x"), (7, 1, "z")], ids=str)
def test_a_row_outside_the_grid_is_an_error(place, compiled, monkeypatch):
    monkeypatch.setattr(kernels, "COMPILED", compiled)
    day, block, product = place
    texts = kernels.Texts.of(("x",))
    keys = kernels.Keys(np.int32([day]), np.int8([block]), kernels.Texts.of((product,)), texts)
    with pytest.raises(ValueError, match=r"outside|invalid entry"):
        kernels.place_rows(keys, kernels.Grid(7, 2, 6, texts, texts))


@pytest.mark.parametrize("count", [0, 1, 3000])
def test_screening_equals_its_twin(count):
    rng = np.random.default_rng(count)
    odd = [NAN, INF, -INF, -1, -0.0, 0.5, 1.5, 10, 10.5, 11, 1e300]
    mw, price = (rng.choice(odd + [1] * 60, count) for _ in range(2))
    auction, area = np.sort(rng.integers(4, size=count, dtype=np.int32)), rng.integers(-1, 3, count, np.int8)
    ids = kernels.Texts.of(tuple(str(number or "") for number in rng.integers(700, size=count)))
    bids = kernels.Bids(auction, area, mw, price, kernels.hash_texts(ids))
    *_, doubtful = on_both(kernels.screen_bids, bids, rng.random((5, 3)) < 0.8, 10, 10)
    assert count < 2 or 0.2 < np.mean(doubtful) < 0.9


@pytest.mark.parametrize("tick", [0.000001, 0.01, 1024])
@pytest.mark.parametrize("ticks", [1, 2, 513, 976])
@pytest.mark.parametrize("order", [list, sorted], ids=["shuffled", "sorted"])
def test_curves_are_sorted_by_price_then_row(tick, ticks, order):
    rng = np.random.default_rng(ticks)
    price = np.array(order(rng.choice([*rng.integers(ticks, size=200) * tick, 1e6 * (ticks == 976)], 400)))
    starts = [0, 0, 24, 49, 400]

    def sort():
        rows = np.arange(400, dtype=np.int32)
        return kernels.sort_curves(np.ones(400), price, np.zeros(400, np.int8), 10**6, rows, np.array(starts))

    _, rows, units, *_ = on_both(sort)
    assert rows == [row for ends in pairwise(starts) for row in sorted(range(*ends), key=price.item)]
    assert units == [round(price[row] * 10**6) for row in rows]


def test_a_null_hides_whatever_text_lies_in_its_place():
    book, _ = with_bids({})
    bids = book.bids
    for name, reason in (("bid_id", "bid_id is missing"), ("area", "not in the cooperation")):
        _, *text = bids[name].chunk(0).buffers()
        hidden = pa.Array.from_buffers(pa.string(), 2, [pa.py_buffer(b"\x01"), *text])
        changed = bids.set_column(bids.column_names.index(name), name, hidden)
        dimensioning = table("dimensioning", AUCTION.dimensioning_rows())
        [row] = build_book(changed, dimensioning, book.days, meshed("ABC")).rejected.to_pylist()
        assert reason in row["reason"]


@pytest.mark.parametrize("compiled", sorted({False, kernels.COMPILED}))
@given(
    offers=st.lists(
        st.tuples(st.integers(0, 10**12), st.integers(1, 10**6)) | st.just((10**12, 10**6)), max_size=40
    )
)
def test_packed_offers_give_back_their_prices_and_running_totals(compiled, offers):
    price, mw = np.array(offers, np.int64).reshape(-1, 2).T
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(kernels, "COMPILED", compiled)
        found_price, mw_before, cost_before = kernels.unpack_offers(kernels.pack_offers(price, mw))
    assert found_price.tolist() == [each for each, _ in offers]
    assert mw_before.tolist() == [*accumulate((each for _, each in offers), initial=0)]
    costs = accumulate((price * mw for price, mw in offers), initial=0)
    assert cost_before.view(np.uint64).tolist() == [cost % 2**64 for cost in costs]
