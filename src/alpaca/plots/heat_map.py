"""The limits of many days as shades."""

from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from alpaca.backtest.result import Backtest
from alpaca.market.arguments import check_choice, check_type
from alpaca.market.calendar import BLOCK_HOURS
from alpaca.market.errors import InputError
from alpaca.report.grid import Grid
from alpaca.report.limits import read_limits
from alpaca.report.shades import BLUES, PALETTE, date_marks, heat_maps


def heat_map_figure(backtest: Backtest, border: str | None) -> Figure:
    """A strip for each combination: days across, blocks down."""
    check_type("backtest", backtest, Backtest)
    grid = Grid.of(backtest)
    maps = heat_maps(grid, read_limits(grid, backtest.limits))
    if not maps:
        raise InputError("The cooperation has no border, so there are no limits to draw.")
    if border is not None:
        check_choice("border", border, tuple(maps))
    chosen = [each for name, each in maps.items() if border in (None, name)]
    strips = {name: strip for each in chosen for name, strip in each.strips.items()}
    width = chosen[0].days_per_column

    figure = Figure(figsize=(9, 1.4 + 0.58 * len(strips)), layout="constrained")
    figure.suptitle(f"Maximum Exchange Limits, {grid.days}" + f", in means of {width} days" * (width > 1))
    column = figure.subplots(len(strips), sharex=True, squeeze=False)[:, 0]
    for axes, (name, strip) in zip(column, strips.items(), strict=True):
        extent = (0, width * strip.shape[1], BLOCK_HOURS * len(strip), 0)
        axes.imshow(PALETTE[strip], aspect="auto", interpolation="nearest", extent=extent)
        axes.set_ylabel(name, rotation=0, ha="right", va="center", size="small", parse_math=False)
        axes.set_yticks([4, 12, 20], ["04:00", "12:00", "20:00"], size="x-small")
    dates = date_marks(grid.days, 6)
    column[-1].set_xticks([(day - grid.days.first).days + 0.5 for day in dates], list(dates.values()))
    column[-1].set_xlim(0, len(grid.days))
    scale = ScalarMappable(Normalize(0, chosen[0].highest_mw), ListedColormap(BLUES / 255))
    figure.colorbar(scale, ax=column, label="MEL, MW", aspect=8 + 3 * len(strips), pad=0.02)
    keys = {name: colour for each in chosen for name, colour in each.keys.items()}
    if handles := [Patch(color=colour, label=name) for name, colour in keys.items()]:
        figure.legend(handles=handles, loc="outside lower center", ncols=len(handles), frameon=False)
    return figure
