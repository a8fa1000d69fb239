"""One module per publisher. The first that recognises a file reads it."""

from alpaca.io.reading.parts import Publisher

PUBLISHERS: tuple[Publisher, ...] = ()
