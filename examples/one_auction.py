"""One auction: Czechia may buy up to 30 MW of upward reserve in Austria. The bids are made up."""

import pyarrow as pa

import alpaca

AUCTION = {"day": "2025-06-02", "block": 3, "product": "POS"}


def table(columns, *rows):
    return pa.Table.from_pylist([{**AUCTION, **dict(zip(columns, row, strict=True))} for row in rows])


bids = table(
    ["area", "bid_id", "mw", "price"],
    ["AT", "hydro", 210, 4.00],
    ["AT", "battery", 60, 6.50],
    ["CZ", "gas", 80, 9.00],
    ["CZ", "coal", 50, 21.00],
)
dimensioning = table(["area", "mw"], ["AT", 200], ["CZ", 120])
limits = table(["direction", "mel_mw"], ["AT>CZ", 30])

result = alpaca.clear_auctions(bids, dimensioning, limits, seed=1)
for award in result.awards.to_pylist():
    print(f"{award['bid_id']}: {award['awarded_mw']} of {award['mw']} MW, {award['payment_eur']:.2f} EUR")
for payment in result.settlement.to_pylist():
    print(
        f"{payment['payer']} pays {payment['payee']} {payment['amount_eur']:.2f} EUR for {payment['mw']} MW"
    )
