"""The day's publication: the MELs of Article 9(2), and a result overview in regelleistung.net's layout."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import ROUND_HALF_UP, Context, Decimal, localcontext
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from alpaca.market.areas import PRODUCTS
from alpaca.market.arrow import from_numpy, from_strings, to_numpy
from alpaca.market.calendar import BLOCK_HOURS
from alpaca.outputs.csv_files import save_csv
from alpaca.outputs.workbook import save_xlsx
from alpaca.publishers.area_names import english_name

_PUBLISHED_ORDER = ("DE", "AT", "CZ")
_PRICES = ("MIN", "AVERAGE", "MARGINAL")
_CENT = Decimal("0.01")

_Auction = tuple[date, int, str]


class _Awarded(NamedTuple):
    """The awarded bids of one area in one auction. Prices are EUR/MW/h."""

    lowest_price: Decimal
    highest_price: Decimal
    cost_eur_per_h: Decimal
    mw: int


def write_publication(
    folder: Path, limits: pa.Table, awards: pa.Table, areas: pa.Table, made: datetime
) -> None:
    """Writes `mels` and `result_overview`, each as CSV and xlsx, from the tables of a run."""
    with localcontext(Context(prec=38)):  # Whatever the host program has set.
        overview = _overview(awards, areas, set(limits["importer"].to_pylist()))
    for name, table in (("mels", _mels(limits)), ("result_overview", overview)):
        save_csv(table, folder / f"{name}.csv")
        save_xlsx(table, folder / f"{name}.xlsx", made)


def _mels(limits: pa.Table) -> pa.Table:
    """Without the risks and reasons behind them, which Article 9(2) does not ask for."""
    borders = ["-".join(sorted(direction.split(">"))) for direction in limits["direction"].to_pylist()]
    mels = limits.select(["day", "block", "direction", "product", "exporter", "importer", "mel_mw"])
    return mels.add_column(2, "border", from_strings(borders))


def _overview(awards: pa.Table, areas: pa.Table, bordering: set[str]) -> pa.Table:
    """An area keeps its columns, empty, while it takes no part."""
    known = bordering | set(areas["area"].to_pylist())
    listed = [area for area in _PUBLISHED_ORDER if area in known] + sorted(known - set(_PUBLISHED_ORDER))
    results = {_key(row): row for row in areas.to_pylist()}
    auctions = sorted(
        {key[0] for key in results}, key=lambda each: (each[0], PRODUCTS.index(each[2]), each[1])
    )
    awarded = _awarded(awards)

    columns = _auction_columns(auctions)
    columns |= _price_columns("TOTAL", ([awarded.get((each, area)) for area in listed] for each in auctions))
    for area in listed:
        name = english_name(area).upper().replace(" ", "_")
        rows = [results.get((auction, area)) for auction in auctions]
        columns |= _price_columns(name, ([awarded.get((auction, area))] for auction in auctions))
        columns[f"{name}_IMPORT(-)_EXPORT(+)_[MW]"] = [row and row["net_export_mw"] for row in rows]
        columns[f"{name}_ALLOCATED_VOLUME_[MW]"] = [
            row and row["demand_mw"] - row["shortfall_mw"] for row in rows
        ]
    if "DE" in listed:
        offered = {_key(row): row["mw_sum"] for row in _by_area(awards, ("mw", "sum"))}
        columns["GERMANY_SUM_OF_OFFERED_CAPACITY_[MW]"] = [
            offered.get((auction, "DE"), 0) if (auction, "DE") in results else None for auction in auctions
        ]
    return pa.table(columns)


def _auction_columns(auctions: Sequence[_Auction]) -> dict[str, list[Any]]:
    days = [day for day, _, _ in auctions]
    products = [
        f"{product}_{(block - 1) * BLOCK_HOURS:02}_{block * BLOCK_HOURS:02}" for _, block, product in auctions
    ]
    return {"DATE_FROM": days, "DATE_TO": days, "TYPE_OF_RESERVES": ["aFRR"] * len(days), "PRODUCT": products}


def _price_columns(name: str, auctions: Iterable[list[_Awarded | None]]) -> dict[str, list[Any]]:
    rows = [_prices(list(filter(None, areas))) for areas in auctions]
    return {
        f"{name}_{price}_CAPACITY_PRICE_[(EUR/MW)/h]": [row[index] for row in rows]
        for index, price in enumerate(_PRICES)
    }


def _prices(areas: Sequence[_Awarded]) -> tuple[Decimal | None, ...]:
    """The average is by awarded MW, and half a cent rounds up, as in the published overviews."""
    if not areas:
        return (None,) * len(_PRICES)
    average = sum(area.cost_eur_per_h for area in areas) / Decimal(sum(area.mw for area in areas))
    return (
        min(area.lowest_price for area in areas),
        average.quantize(_CENT, ROUND_HALF_UP),
        max(area.highest_price for area in areas),
    )


def _awarded(awards: pa.Table) -> dict[tuple[_Auction, str], _Awarded]:
    import pyarrow.compute as pc

    won = awards.filter(from_numpy(to_numpy(awards["awarded_mw"]) > 0))
    mw = won["awarded_mw"].cast(pa.decimal128(19, 0)).cast(pa.decimal128(9, 0))
    won = won.append_column("cost", pc.multiply(won["price"], mw))
    rows = _by_area(won, ("price", "min"), ("price", "max"), ("cost", "sum"), ("awarded_mw", "sum"))
    return {
        _key(row): _Awarded(row["price_min"], row["price_max"], row["cost_sum"], row["awarded_mw_sum"])
        for row in rows
    }


def _by_area(awards: pa.Table, *aggregates: tuple[str, str]) -> list[dict[str, Any]]:
    groups = awards.group_by(["day", "block", "product", "area"], use_threads=False)
    return list(groups.aggregate(list(aggregates)).to_pylist())


def _key(row: dict[str, Any]) -> tuple[_Auction, str]:
    return (row["day"], row["block"], row["product"]), row["area"]
