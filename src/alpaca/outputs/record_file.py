"""The JSON record beside a result's tables."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

RECORD_FORMAT = 1


def save_record(record: Mapping[str, Any], path: Path) -> None:
    path.write_text(json.dumps(record, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
