"""The files of a data set's folder."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from refuel.inputs.cells.files import File, Note
from refuel.model.errors import InputError
from refuel.model.settings import Settings, did_you_mean

_TABLES = ("flights", "fuel_history", "roads", "distances", "stands", "messages", "fleet")
_OTHER_FILES = ("roads.geojson", "stands.geojson", "settings.toml")
_TABLE_NAME = re.compile(r"(\w.*?)\.(?:(?:csv|tsv|txt)(?:\.gz)?|xls[xmb]?|ods)")


def find_files(path: Path, notes: list[Note]) -> dict[str, Path]:
    """The data set's files, by table or by full name."""
    try:
        if path.is_file():
            return {"flights": path}
        present = sorted(file for file in path.iterdir() if file.is_file())
    except OSError as error:
        cure = "Give a data set's folder or a flight list."
        raise InputError(f"{path}: {error.strerror}. {cure}") from None
    files: dict[str, Path] = {}
    for file in present:
        name = file.name.lower()
        table = _TABLE_NAME.fullmatch(name)
        kind = re.sub("[ -]", "_", table[1]) if table else name
        if kind in files:
            raise InputError(f"{path}: both {files[kind].name} and {file.name} are here. Keep one.")
        known = _TABLES if table else _OTHER_FILES
        if kind in known:
            files[kind] = file
        elif table or name.endswith((".geojson", ".toml")):
            tables = [f"{each}.csv" for each in _TABLES]
            hint = did_you_mean(name, [*tables, *_OTHER_FILES])
            notes.append(Note(file.name, None, None, "file", f"Not read: unknown name.{hint}"))
    for file in present:
        if file.name.lower().startswith("flights."):
            files.setdefault("flights", file)  # Its reader will say what it is.
    if "flights" not in files:
        cure = "Give your flight list that name, or give the path of the list itself."
        raise InputError(f"{path}: no flights.csv or flights.xlsx here. {cure}")
    return files


def stored_settings(paths: Mapping[str, Path]) -> dict[str, Any]:
    """What the settings.toml among a data set's files says, if there is one."""
    if "settings.toml" not in paths:
        return {}
    file = File(paths["settings.toml"], Settings(), [])
    text = file.decode(file.read(max_mb=1))
    try:
        return tomllib.loads("\n".join(text.replace("\xa0", " ").splitlines()))
    except (ValueError, RecursionError) as error:
        cure = 'Write one setting a line, such as vehicles = 12 or pricing = "paper".'
        raise file.error(f"{error}. {cure}") from None
