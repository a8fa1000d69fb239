"""What all pictures share: the label that says whose data they show, and their files."""

import io
from functools import partial
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from alpaca.market.arguments import check_type
from alpaca.market.errors import InputError
from alpaca.market.printable import printable
from alpaca.outputs.staging import staged_file

PERCENT = partial(FuncFormatter, lambda share, _: f"{100 * share:.6g} %")

_LONGEST_LABEL = 100
_NOTEBOOK_DOTS_PER_INCH = 110
_SUFFIXES = (".png", ".svg", ".pdf")


def check_plot_path(path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"--plot: {path} must end in one of {', '.join(_SUFFIXES)}.")


def save_figure(figure: Figure, path: Path, dots_per_inch: int) -> None:
    check_plot_path(path)
    with staged_file(path) as staged:
        figure.savefig(staged, dpi=dots_per_inch)


def lighten(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)


def finished(figure: Figure, label: str) -> Figure:
    """With the label, since pictures get copied, and ready for a notebook."""
    check_type("label", label, str)
    if text := " ".join(printable(label).split()):  # SVG allows no control character.
        shown = text if len(text) <= _LONGEST_LABEL else f"{text[:_LONGEST_LABEL]}…"
        heading = figure.get_suptitle()
        figure.suptitle(f"{heading}\n{shown}" if heading else shown, size="medium", parse_math=False)
    # A notebook learns how to show figures only when pyplot starts, which may never happen.
    figure._repr_png_ = partial(_png, figure)  # type: ignore[attr-defined]
    return figure


def _png(figure: Figure) -> bytes:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=_NOTEBOOK_DOTS_PER_INCH)
    return picture.getvalue()
