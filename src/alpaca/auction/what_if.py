"""What a constraint costs: the same auctions, cleared again with that constraint loosened.

No area may both import and export, so a wider limit can pay even where the present one is not used up:
it may make other roles the best. The prices at the margin do not show that, and clearing again does.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from alpaca._kernels.clearing import Integers
from alpaca.auction.book import Book
from alpaca.auction.cases import Cases, TooHardError
from alpaca.auction.clearing import solve
from alpaca.auction.money import EURO, money_column, money_units
from alpaca.auction.results import Clearing
from alpaca.market.arrow import from_codes, from_numpy, to_numpy
from alpaca.market.errors import warn

_ADVICE = "Set [cooperation] core_share, or give core_mw in dimensioning."
_MOST_LIMITS_AT_ONCE = 2**20  # Bounds the memory where there are many borders.


class _Gain(NamedTuple):
    """Of each case, against the clearing."""

    saving: Integers  # Money units. Covering more demand costs more, so it may then be negative.
    covered_mw: Integers
    flow_mw: Integers  # (cases, links)

    @property
    def is_better(self) -> NDArray[np.bool_]:
        return (self.covered_mw > 0) | (self.saving > 0)


def exchanges_with_marginal(clearing: Clearing) -> pa.Table:
    """The table `exchanges`, with what 1 MW more of each limit alone would have saved the auction."""
    links, limit_mw, coupled = clearing.book.links, clearing.limit_mw, clearing.book.coupled
    flow_mw = links.by_link(clearing.exchanged_mw)
    net_export_mw = links.out_of_areas(flow_mw) - links.into_areas(flow_mw)
    against_roles = (net_export_mw[:, links.exporter] < 0) | (net_export_mw[:, links.importer] > 0)
    # Such limits seldom matter. If raising them all gains nothing, then raising one of them cannot.
    unlikely = coupled & ((flow_mw < limit_mw) | against_roles)
    auction = np.flatnonzero(unlikely.any(axis=1))
    together = _gain(clearing, clearing.book, Cases(auction, (limit_mw + unlikely)[auction]))
    unlikely[auction[together.is_better]] = False

    saving, covered_mw = np.zeros((2, *limit_mw.shape), np.int64)
    tried = np.argwhere(coupled & ~unlikely)
    for part in np.array_split(tried, 1 + len(tried) * len(links) // _MOST_LIMITS_AT_ONCE):
        auction, link = np.ascontiguousarray(part.T)
        raised_mw = limit_mw[auction]
        raised_mw[np.arange(len(link)), link] += 1
        gain = _gain(clearing, clearing.book, Cases(auction, raised_mw))
        saving[auction, link], covered_mw[auction, link] = gain.saving, gain.covered_mw
    column = money_column(saving[coupled], covered_mw[coupled] != 0)
    return clearing.exchanges().append_column("next_mw_saving_eur", column)


def bound_by_assumed_half(clearing: Clearing) -> pa.Table:
    """The auctions that would cover more demand, or cost less, if no core share were assumed.

    There is a row for each area that would then import more than half. `saving_eur` and `covered_mw` are
    the auction's, and stand in its first row. The tables of several clearings can be concatenated.
    """
    book, limit_mw = clearing.book, clearing.limit_mw
    most_import_mw, assumed_mw = book.per_auction(book.most_import_mw), book.per_auction(book.assumed_core_mw)
    within_reach = (assumed_mw > 0) & (book.links.into_areas(limit_mw.astype(np.int64)) > most_import_mw)
    auction = np.flatnonzero(within_reach.any(axis=1))
    unassumed = replace(book, most_import_mw=book.most_import_mw + book.assumed_core_mw)
    try:
        gain = _gain(clearing, unassumed, Cases(auction, limit_mw[auction]))
    except TooHardError:  # No reason to withhold the auctions that were cleared.
        warn(f"Whether the assumed core shares hold imports back is too much work to tell. {_ADVICE}")
        auction = auction[:0]
        gain = _gain(clearing, unassumed, Cases(auction, limit_mw[auction]))
    beyond_half = book.links.into_areas(gain.flow_mw) > most_import_mw[auction]
    case, area = np.nonzero(beyond_half & gain.is_better[:, None])
    first = np.diff(case, prepend=-1) > 0
    return clearing.table(
        auction[case],
        area=from_codes(area, book.areas),
        saving_eur=money_column(gain.saving[case] * first * (gain.covered_mw[case] == 0)),
        covered_mw=from_numpy(gain.covered_mw[case] * first),
    )


def warn_of_assumed_half(bound: pa.Table) -> None:
    """One warning for all rows of `bound_by_assumed_half`, and none without any."""
    if not len(bound):
        return
    keys = (bound[name].to_pylist() for name in ("day", "block", "product"))
    auctions = list(dict.fromkeys(zip(*keys, strict=True)))
    areas = sorted(set(bound["area"].to_pylist()))
    saving, short = sum(money_units(bound["saving_eur"])[0].tolist()), to_numpy(bound["covered_mw"]) > 0
    costs = [f"cost up to {saving / EURO:,.2f} EUR"] if saving else []
    costs += [f"left demand uncovered in {short.sum():,} of them"] if short.any() else []
    day, block, product = auctions[0]
    warn(
        f"No core share is given for {', '.join(areas)}, so half the demand is assumed. "
        f"Auctions in which that held imports back: {len(auctions):,}, the first on {day} block {block} "
        f"{product}. It {' and '.join(costs)}. "
        f"{_ADVICE}"
    )


def _gain(clearing: Clearing, book: Book, cases: Cases) -> _Gain:
    volumes = solve(book, cases, clearing.draw, clearing.solver)
    cost, shortfall_mw = (
        book.per_auction(values)[cases.auction] for values in (clearing.bsp_payments, clearing.shortfall_mw)
    )
    return _Gain(
        (cost - book.cost(cases.auction, volumes.awarded_mw)).sum(axis=1),
        (shortfall_mw - volumes.shortfall_mw).sum(axis=1),
        volumes.flow_mw,
    )
