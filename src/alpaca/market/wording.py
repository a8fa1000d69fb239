"""Figures and errors as they appear in reasons."""

_FORMATS = tuple(f".{digits}g" for digits in range(3, 17))


def percent(share: float) -> str:
    return f"{100 * share:.10g} %"


def percent_apart_from(share: float, level: float) -> str:
    """`share` with as many digits as it takes to show on which side of `level` it lies."""
    for digits in _FORMATS:
        shown = format(100 * share, digits)
        gap = float(shown) - 100 * level
        if abs(gap) > 1e-12 and (gap > 0) == (share > level):
            break
    return f"{shown} %"


def megawatts(mw: float) -> str:
    return f"{mw:.10g} MW"


def clause(error: object) -> str:
    """On one line and without a full stop, to go inside a sentence."""
    return " ".join(str(error).splitlines()).removesuffix(".")
