"""ALPACA: exchange limits, auction and settlement of a common aFRR capacity procurement."""
