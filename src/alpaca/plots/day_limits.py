"""One day's limits as a grid of numbers."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from alpaca.market.calendar import BLOCK_HOURS, BLOCKS
from alpaca.market.printable import printable
from alpaca.plots.colours import ORANGE
from alpaca.plots.selection import Row
from alpaca.report.shades import RED

COLUMNS = ("block", "direction", "product", "importer", "iel_mw", "mel_mw", "fell_back")

_FRAMES = {"The calculation fell back": ORANGE, "Set by a security limit": RED}


def limits_figure(rows: list[Row]) -> Figure:
    names = list(dict.fromkeys(map(_name, rows)))
    cells = [(names.index(_name(row)), int(row["block"]) - 1) for row in rows]
    mel_mw = np.full((len(names), BLOCKS), np.nan)
    mel_mw[tuple(zip(*cells, strict=True))] = [row["mel_mw"] for row in rows]
    highest_mw = float(np.nanmax(mel_mw)) or 1.0

    figure = Figure(figsize=(7.5, 1.7 + 0.3 * len(names)), layout="constrained")
    figure.suptitle(f"Maximum Exchange Limits on {rows[0]['day']}, MW")
    axes = figure.subplots()
    axes.imshow(mel_mw, "Blues", vmin=0, vmax=1.15 * highest_mw, aspect="auto")
    framed = set()
    for (y, x), row in zip(cells, rows, strict=True):
        colour = "white" if row["mel_mw"] > 0.65 * highest_mw else "black"
        axes.text(x, y, f"{row['mel_mw']:g}", ha="center", va="center", color=colour)
        applies = (row["fell_back"], row["mel_mw"] < (row["iel_mw"] or 0))
        for depth, frame in enumerate(name for name, holds in zip(_FRAMES, applies, strict=True) if holds):
            width, height = 0.94 - 0.08 * depth, 0.84 - 0.2 * depth
            corner = (x - width / 2, y - height / 2)
            axes.add_patch(Rectangle(corner, width, height, fill=False, ec=_FRAMES[frame], linewidth=2))
            framed.add(frame)
    hours = range(0, BLOCKS * BLOCK_HOURS, BLOCK_HOURS)
    axes.set_xticks(range(BLOCKS), [f"{n}\n{h:02}–{h + BLOCK_HOURS:02} h" for n, h in enumerate(hours, 1)])
    axes.set_yticks(range(len(names)), names, parse_math=False)
    axes.set(xlabel="Block", ylabel="Direction, product and (importer)")
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    if keys := [Patch(fill=False, ec=_FRAMES[name], linewidth=2, label=name) for name in sorted(framed)]:
        figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    return figure


def _name(row: Row) -> str:
    return printable(f"{row['direction'].replace('>', '→')} {row['product']} ({row['importer']})")
