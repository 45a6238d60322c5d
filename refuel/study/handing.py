"""What chapters 02 to 04 hand on to the later ones, and for which studies it holds."""

import contextlib
import hashlib
import json
from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from refuel.inputs import Dataset
from refuel.model.errors import InputError
from refuel.study.cache import FINGERPRINT

CHAPTERS = {"fuel_kg": "chapter 02", "metres": "chapter 03", "windows": "chapter 04"}
FOLDER_VARIABLE = "REFUEL_HANDED"
"""Names the folder that the chapters of one run share, and no other run sees."""

_WINDOW_SETTINGS = {"fuel_rate_kg_per_min", "hookup_min", "departure_margin_min", "max_turn_min"}
_DEPENDS_ON = {
    "fuel_kg": {"day", "forecast", "seed"},
    "metres": set(),
    "windows": {"day", "originating_window_min", "transit_window_min", *_WINDOW_SETTINGS},
}

Handed = dict[str, pd.DataFrame]
"""Tables by name. That of the windows also has the `fuel_kg` that they were made from."""


def store(folder: Path, dataset: Dataset, name: str, table: pd.DataFrame) -> None:
    """Keep a table for chapters with just this data, day and settings."""
    folder.mkdir(parents=True, exist_ok=True)
    _file(folder, dataset, name).write_text(json.dumps(table.to_dict("split")))


def load(folder: Path, dataset: Dataset, names: Collection[str]) -> Handed:
    """Those of the named tables that were stored for this data, day and settings."""
    found = {}
    for name in names:
        with contextlib.suppress(OSError, ValueError):
            found[name] = pd.DataFrame(**json.loads(_file(folder, dataset, name).read_bytes()))
    return found


def still_valid(handed: Mapping[str, pd.DataFrame], changed: Collection[str]) -> Handed:
    """The tables that depend on none of the `changed` settings, of which ``day`` may be one."""
    return {name: table for name, table in handed.items() if _DEPENDS_ON[name].isdisjoint(changed)}


def vetted(name: str, table: pd.DataFrame, rows: pd.Index, columns: pd.Index) -> pd.DataFrame:
    """The table as floats, if it has one amount for each of the rows and columns."""
    for wanted, given in ((rows, table.index), (columns, table.columns)):
        if len(odd := given[given.duplicated()].append(given.symmetric_difference(wanted))):
            raise InputError(
                f"{name} cannot be handed on: {odd[0]!r} is missing, unknown or there twice. "
                f"Keep the labels that the chapter gave it, such as {wanted[0]!r}."
            )
    table = table.loc[rows, columns].apply(pd.to_numeric, errors="coerce").astype(float)
    if len(wrong := rows[~(np.isfinite(table) & (table >= 0)).all(axis=1)]):
        raise InputError(f"{name} cannot be handed on: give {wrong[0]!r} finite numbers from 0 up.")
    return table


def _file(folder: Path, dataset: Dataset, name: str) -> Path:
    facts = FINGERPRINT, sorted(dataset.hashes.items()), dataset.default_day, dataset.settings
    return folder / f"{name}-{hashlib.sha256(repr(facts).encode()).hexdigest()[:32]}.json"
