"""Draws a picture in a second process, which loads Matplotlib while this one still computes.

A thread would not do: loading takes about as long as a year's sweep, and holds the GIL.
"""

from __future__ import annotations

import io
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    Drawing = Callable[[], Figure]  # Picklable.

_DOTS_PER_INCH = 130
_START = "import sys; sys.path[:] = sys.argv[1:]; from alpaca.cli.painter import serve; serve()"


@contextmanager
def painter(is_wanted: bool) -> Iterator[Callable[[Drawing], bytes]]:
    """Gives a function that makes one PNG. If the other process fails or warns, it draws here instead."""
    helper = None
    if is_wanted and (os.cpu_count() or 1) > 1 and "matplotlib" not in sys.modules and sys.executable:
        with suppress(OSError):
            helper = subprocess.Popen(
                [sys.executable, "-P", "-W", "error::UserWarning", "-c", _START, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
            )
    if helper is None:
        yield _png
        return

    def paint(drawing: Drawing) -> bytes:
        picture, _ = helper.communicate(pickle.dumps(drawing))
        return picture if helper.returncode == 0 and picture.startswith(b"\x89PNG") else _png(drawing)

    with helper:
        try:
            yield paint
        finally:
            helper.kill()


def serve() -> None:
    import gc

    gc.disable()
    from matplotlib.figure import Figure

    warm_up = Figure(figsize=(0.1, 0.1))  # Loads the fonts and the encoder.
    warm_up.text(0, 0, "0")
    _png(lambda: warm_up)
    sys.stdout.buffer.write(_png(pickle.load(sys.stdin.buffer)))
    sys.stdout.buffer.flush()
    os._exit(0)  # The caller is waiting, and there is nothing to tidy up.


def _png(drawing: Drawing) -> bytes:
    picture = io.BytesIO()
    drawing().savefig(picture, format="png", dpi=_DOTS_PER_INCH)
    return picture.getvalue()
