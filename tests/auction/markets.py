"""Synthetic auctions, written the way a person would state them."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import combinations, product

import numpy as np
import pyarrow as pa

from alpaca.auction.book import build_book
from alpaca.auction.clearing import clear
from alpaca.market.areas import PRODUCTS
from alpaca.market.calendar import Days
from alpaca.market.schemas import ROW_TABLES
from alpaca.market.settings import Settings

DAY = date(2025, 9, 10)


def meshed(areas):
    """Settings in which every two areas share a border."""
    borders = [f"{left}-{right}" for left, right in combinations(areas, 2)]
    cooperation = {"areas": list(areas), "probabilistic_borders": borders, "allocated_borders": []}
    return Settings.from_dict({"cooperation": cooperation})


def table(name, rows):
    return pa.Table.from_pylist(rows, ROW_TABLES[name].schema)


@dataclass
class Auction:
    demand: dict  # area: MW, or (MW, core share)
    bids: dict  # area: [(MW, price)], named A1, A2 and so on
    limits: dict = field(default_factory=dict)  # (exporter, importer): MW
    day: date = DAY
    block: int = 2
    product: str = "POS"

    @property
    def key(self):
        return {"day": self.day, "block": self.block, "product": self.product}

    def bid_rows(self):
        return [
            {**self.key, "area": area, "bid_id": f"{area}{number}", "mw": mw, "price": price}
            for area, offers in self.bids.items()
            for number, (mw, price) in enumerate(offers, 1)
        ]

    def dimensioning_rows(self):
        pairs = {area: mw if isinstance(mw, tuple) else (mw, None) for area, mw in self.demand.items()}
        return [{**self.key, "area": area, "mw": mw, "core_mw": core} for area, (mw, core) in pairs.items()]

    def cleared(self, solver="kernel", seed=0):
        return clear(*book_and_limits([self]), seed, solver)


def book_and_limits(auctions, settings=None, bid_rows=None):
    settings = settings or meshed(dict.fromkeys(area for auction in auctions for area in auction.demand))
    days = Days(min(auction.day for auction in auctions), max(auction.day for auction in auctions))
    if bid_rows is None:
        bid_rows = [row for auction in auctions for row in auction.bid_rows()]
    dimensioning = table("dimensioning", [row for auction in auctions for row in auction.dimensioning_rows()])
    mel_mw = np.zeros((len(days), 6, len(settings.cooperation.combinations)))
    for auction in auctions:
        for at, combination in enumerate(settings.cooperation.combinations):
            if combination.product == auction.product:
                limit_mw = auction.limits.get((combination.exporter, combination.importer), 0)
                mel_mw[(auction.day - days.first).days, auction.block - 1, at] = limit_mw
    return build_book(table("bids", bid_rows), dimensioning, days, settings), mel_mw


def slots(count, first=DAY):
    """The day, block and product of consecutive auctions."""
    for number in range(count):
        day = date.fromordinal(first.toordinal() + number // 12)
        yield {"day": day, "block": number // 2 % 6 + 1, "product": PRODUCTS[number % 2]}


def random_auctions(seed, count, areas, most_mw=4, most_bids=4, prices=(0, 1, 1, 2, 2.01, 3)):
    """Few prices and thin supply, so that ties and shortages are the rule."""
    rng = np.random.default_rng(seed)

    def whole(least, most):
        return int(rng.integers(least, most + 1))

    def demand():
        mw = whole(0, 2 * most_mw)
        return mw, [None, 0, whole(0, mw)][whole(0, 2)]

    def offers():
        return [(whole(1, most_mw), float(rng.choice(prices))) for _ in range(whole(0, most_bids))]

    return [
        Auction(
            {area: demand() for area in areas if rng.random() < 0.95},
            {area: offers() for area in areas},
            {(a, b): whole(0, most_mw - 1) for a in areas for b in areas if a != b},
            **slot,
        )
        for slot in slots(count)
    ]


def meshed_auctions(count, prices, auctions=1, bids=100):
    """`count` areas with 20 MW on every border. `prices(number, rng)` gives the range of an area's prices."""
    rng, areas = np.random.default_rng(0), [f"A{number:02}" for number in range(count)]
    limits = {(exporter, importer): 20 for exporter in areas for importer in areas if exporter != importer}

    def offers(number):
        drawn = rng.uniform(*prices(number, rng), bids).round(2)
        return list(zip(rng.integers(10, 31, bids).tolist(), drawn.tolist(), strict=True))

    return [
        Auction(
            dict.fromkeys(areas, (10 * bids, 0)),
            {area: offers(number) for number, area in enumerate(areas)},
            limits,
            **slot,
        )
        for slot in slots(auctions)
    ]


def brute_force(auction):
    """The least (shortfall, cost per hour, MW across borders) over every set of flows."""
    links = [link for link in auction.limits if set(link) <= set(auction.demand)]
    unit_prices = {
        area: sorted(Decimal(str(price)) for mw, price in auction.bids[area] for _ in range(mw))
        for area in auction.demand
    }

    def outcome(flows):
        shortfall, cost = 0, 0
        for area, (demand, core) in auction.demand.items():
            exported = sum(mw for (exporter, _), mw in zip(links, flows, strict=True) if exporter == area)
            imported = sum(mw for (_, importer), mw in zip(links, flows, strict=True) if importer == area)
            wanted = demand + exported - imported
            missing = max(wanted - len(unit_prices[area]), 0)
            if imported > demand - (demand / 2 if core is None else core) or (
                exported and imported + missing
            ):
                return None
            shortfall += missing
            cost += sum(unit_prices[area][:wanted])
        return shortfall, cost, sum(flows)

    return min(filter(None, map(outcome, product(*(range(auction.limits[link] + 1) for link in links)))))


def awarded(clearing):
    """bid_id: MW, for the bids that won any."""
    return {row["bid_id"]: row["awarded_mw"] for row in clearing.awards().to_pylist() if row["awarded_mw"]}


def exchanged(clearing):
    return {
        (row["exporter"], row["importer"]): row["mw"] for row in clearing.exchanges().to_pylist() if row["mw"]
    }


def per_area(clearing, column):
    return {row["area"]: row[column] for row in clearing.areas().to_pylist()}


def all_tables(clearing):
    return clearing.awards(), clearing.areas(), clearing.exchanges(), clearing.settlement()
