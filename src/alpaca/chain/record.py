"""What it takes to repeat a run: versions, settings, seed and digests of the inputs."""

import platform
import re
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from alpaca._kernels.paths import path_in_use
from alpaca.market.calendar import Days
from alpaca.market.settings import Settings
from alpaca.market.version import VERSION
from alpaca.outputs.record_file import RECORD_FORMAT

_LIBRARIES = ("numpy", "pyarrow", "highspy", "lightgbm")


def record_of(days: Days, settings: Settings, **details: Any) -> dict[str, Any]:
    return {
        "format": RECORD_FORMAT,
        "first_day": days.first.isoformat(),
        "last_day": days.last.isoformat(),
        "versions": versions(),
        "kernels": path_in_use(),
        "settings": settings.to_dict(),
        **details,
    }


def versions() -> dict[str, str | None]:
    libraries = {name: _installed_version(name) for name in _LIBRARIES}
    return {"alpaca": VERSION, "python": platform.python_version(), **libraries}


def merged(*needs: Mapping[str, Days]) -> dict[str, Days]:
    """Per table, the days that span what each of them needs."""
    spans: dict[str, Days] = {}
    for table, days in (item for need in needs for item in need.items()):
        known = spans.get(table, days)
        spans[table] = Days(min(known.first, days.first), max(known.last, days.last))
    return spans


@cache
def _installed_version(name: str) -> str | None:
    """From the name of its metadata folder where that is plain: `importlib.metadata` is slow to load."""
    with suppress(ImportError, ValueError, OSError):
        if (spec := find_spec(name)) and spec.origin:
            beside = Path(spec.origin).parent.parent.glob(f"{name}-*.dist-info")
            if found := re.fullmatch(rf"{name}-([\d.]+)\.dist-info", " ".join(path.name for path in beside)):
                return found[1]
    from importlib.metadata import PackageNotFoundError, version

    try:
        return version(name)
    except PackageNotFoundError:
        return None
