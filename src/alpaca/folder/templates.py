"""What `alpaca init` puts into a new data folder."""

from importlib.resources import files
from os import PathLike
from pathlib import Path

from alpaca.folder.data_folder import as_path
from alpaca.folder.dropped_files import SETTINGS_NAME, dropped_files, settings_path
from alpaca.market.errors import InputError
from alpaca.market.schemas import ROW_TABLES

_HAND_KEPT = ("dimensioning", "security_limits", "allocations", "fallbacks")
_LEFT_OUT = ("monthly_mw",)  # Only `allocate --store` has a use for it.


def init_folder(folder: str | PathLike[str]) -> list[Path]:
    """Starts a data folder, and returns the files that it wrote. It overwrites nothing.

    They are a commented `alpaca.toml` with every setting, and the tables that are kept by hand, each with
    its header alone. No risk level is set: those are yours to choose.
    """
    path = as_path(folder, "folder")
    if path.exists() and not path.is_dir():
        raise InputError(f"{path} is a file. Name a folder.")
    path.mkdir(parents=True, exist_ok=True)
    names, texts = [entry.name for entry in path.iterdir()], {}
    # Under another spelling of its name, the user's own file would be hidden by ours.
    if settings_path(path)[0] is None:
        texts[SETTINGS_NAME] = files(__package__).joinpath("template.toml").read_text(encoding="utf-8")
    for table in _HAND_KEPT:
        if not dropped_files(path, names, table).files and f"{table}.csv" not in names:
            columns = (name for name in ROW_TABLES[table].schema.names if name not in _LEFT_OUT)
            texts[f"{table}.csv"] = ",".join(columns) + "\n"
    for name, text in texts.items():
        with (path / name).open("x", encoding="utf-8") as file:
            file.write(text)
    return [path / name for name in texts]
