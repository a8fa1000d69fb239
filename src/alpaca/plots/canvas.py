"""What all pictures share: colours, the label that says whose data they show, and their files."""

import io
import textwrap
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font

from alpaca.market.errors import InputError
from alpaca.outputs.staging import staged_file

TEXT_POINTS = 8
BLUE, ORANGE, GREY = "#1f5f99", "#d9822b", "#8a949e"

_WIDTH_INCHES, _DOTS_PER_INCH = 7.0, 160
_LONGEST_LABEL = 110
_SUFFIXES = (".png", ".svg", ".pdf")


def printable(text: str) -> str:
    """On one line, with a space for each control character: XML allows none, and no font has them."""
    return " ".join("".join(each if each.isprintable() else " " for each in text).split())


def check_plot_path(path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"--plot: {path} must end in one of {', '.join(_SUFFIXES)}.")


def save_figure(figure: Figure, path: Path, dots_per_inch: int) -> None:
    check_plot_path(path)
    with staged_file(path) as staged:
        figure.savefig(staged, dpi=dots_per_inch)


def page_figure(height_inches: float, **margins: float) -> Figure:
    """Fixed margins, because an automatic layout draws everything twice."""
    figure = Figure((_WIDTH_INCHES, height_inches), _DOTS_PER_INCH)
    figure.set_layout_engine("none")
    figure.subplots_adjust(**margins)
    return figure


def labelled_png(figure: Figure, label: str) -> bytes:
    """With the label, since pictures get copied. A script that the font lacks is left to the page.

    PNG, because Matplotlib's SVG is only repeatable through a global setting.
    """
    text = textwrap.shorten(label, _LONGEST_LABEL, placeholder="…")
    font = get_font(findfont(FontProperties()))
    if text and all(font.get_char_index(ord(character)) for character in text):
        style = {"size": TEXT_POINTS, "color": "#8a4a0b", "parse_math": False, "usetex": False}
        figure.suptitle(text, x=0.995, y=0.99, ha="right", **style)
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})
    return picture.getvalue()
