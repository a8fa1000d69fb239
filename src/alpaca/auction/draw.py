"""The draw of constraint 5: a lot for each bid, each area's shortfall and each link. The lowest goes first.

A lot is a hash of the seed, the auction and the names involved. So it depends on no order and on no
other auction, and over the seeds every name is as likely to come first as any other.
"""

import numpy as np

from alpaca._kernels.clearing import Hashes, Integers, Texts, hash_texts, mix
from alpaca.auction.book import AUCTIONS_PER_DAY, Book
from alpaca.market.arguments import checked_seed
from alpaca.market.calendar import day_number
from alpaca.market.frozen import frozen

_AFTER_ALL_BIDS = np.uint64(2**63)


@frozen
class Draw:
    salt: Hashes  # (auctions, areas)
    shortfall_lot: Hashes  # (auctions, areas)
    link_lot: Hashes  # (auctions, links)

    @classmethod
    def of(cls, book: Book, seed: int) -> "Draw":
        since_1970 = day_number(book.days.first) * AUCTIONS_PER_DAY + np.arange(book.auctions)
        per_auction = mix(mix(np.array([checked_seed(seed)], np.uint64)) ^ since_1970.astype(np.uint64))
        salt = mix(per_auction[:, None] ^ hash_texts(Texts.of(book.areas)))
        mixed = mix(salt)
        link_lot = mix(salt.take(book.links.exporter, axis=1) ^ mixed.take(book.links.importer, axis=1))
        return cls(salt, mixed | _AFTER_ALL_BIDS, link_lot)

    def bid_lots(self, book: Book, curve: Integers, bids: Integers | slice) -> Hashes:
        """For some of the book's bids, given the curve of each."""
        return book.curves.lots(self.salt.take(curve), bids)
