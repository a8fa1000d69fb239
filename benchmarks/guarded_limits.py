"""A day's limits with LYNX and a long past of the guard, against those with FOX."""

from functools import partial

from alpaca.demo.tables import LAST_DAY
from benchmarks.processes import command, lynx_and_guard, without_cache


def compare_guarded_limits(compare, title, folder, since, areas, forecast_limits):
    fox = partial(command, "limits", "--day", LAST_DAY, "--strict", "--data", folder)
    *lynx, guard = lynx_and_guard(since, areas)
    first = f"{title}, LYNX and the guard, empty cache"
    without_cache(folder)
    expected = compare.in_turn({first: partial(fox, *lynx, guard)}, 1)[first]
    assert expected.count(",lynx,") == forecast_limits
    work = {
        f"{title}, FOX": fox,
        f"{title}, LYNX alone": partial(fox, *lynx),
        f"{title}, LYNX and the guard": partial(fox, *lynx, guard),
        f"{title}, LYNX and the guard, deadline": partial(fox, *lynx, guard, "--deadline", 600),
    }
    _, _, *guarded = compare.in_turn(work, 10).values()
    assert guarded == [expected, expected]
    by_fox, *others = work
    for name in (*others, first):
        target = 2 if name.endswith("the guard") else None
        compare.ratio(f"`alpaca limits` after ten years. {name}: over FOX", name, by_fox, at_most=target)
