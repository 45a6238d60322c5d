"""A data set: a folder of tables, or one flight list."""

import datetime as dt
import hashlib
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from refuel.apron import Apron
from refuel.day import Message, Shift
from refuel.errors import InputError
from refuel.settings import Settings


@dataclass(frozen=True)
class Note:
    file: str
    row: int | None
    date: dt.date | None
    kind: str
    text: str


@dataclass(frozen=True, eq=False)
class Dataset:
    path: Path
    settings: Settings
    flights: pd.DataFrame
    fuel_history: pd.DataFrame
    apron: Apron
    notes: tuple[Note, ...]
    hashes: Mapping[str, str]
    days: tuple[dt.date, ...]
    default_day: dt.date

    def flights_on(self, date: dt.date | str) -> pd.DataFrame:
        flights = self.flights[self.flights["date"] == pd.Timestamp(date)]
        if flights.empty:
            raise InputError(f"{self.path}: no flights on {date}.")
        return flights

    def messages_on(self, date: dt.date | str) -> tuple[Message, ...]:
        return ()

    def shifts_on(self, date: dt.date | str) -> tuple[Shift, ...]:
        return tuple(Shift(str(n + 1)) for n in range(self.settings.vehicles))


def read_dataset(
    path: str | Path, overrides: Mapping[str, Any] | None = None, day: dt.date | str | None = None
) -> Dataset:
    path = Path(path)
    toml = path / "settings.toml"
    stored = tomllib.loads(toml.read_text()) if toml.exists() else {}
    day = day or stored.get("day")
    stored.pop("day", None)
    settings = Settings().updated(stored, "settings.toml").updated(overrides or {})

    def table(name: str) -> pd.DataFrame:
        files = sorted(path.glob(name + ".csv*"))
        return pd.read_csv(files[0], dtype=str) if files else pd.DataFrame()

    texts = ["flight", "stand", "destination", "aircraft", "registration"]
    times = ["date", "sta", "eta", "ata", "std", "etd", "atd", "earliest", "latest"]
    numbers = ["fuel_kg", "planned_fuel_kg", "service_min"]
    flights = table("flights").reindex(columns=[*texts, *times, "cancelled", *numbers])
    flights[texts] = flights[texts].fillna("").astype(str)
    flights[times] = flights[times].apply(pd.to_datetime).astype("datetime64[us]")
    flights[numbers] = flights[numbers].astype(float)
    flights["date"] = flights["date"].fillna(flights["std"].dt.normalize())
    flights["cancelled"] = flights["cancelled"].isin(["1", "true", "True", "yes"])
    flights["row"] = flights.index + 2
    again = flights.groupby(["date", "flight"]).cumcount()
    flights.loc[again > 0, "flight"] += " (" + (again[again > 0] + 1).astype(str) + ")"
    history = table("fuel_history").reindex(columns=["date", "destination", "aircraft", "fuel_kg"])
    history = history.astype({"date": "datetime64[us]", "fuel_kg": float})
    roads = table("roads").reindex(columns=["from", "to", "metres", "oneway"])
    roads["oneway"] = roads["oneway"].isin(["1", "true", "True", "yes"])
    roads["metres"] = roads["metres"].astype(float)
    stands = table("stands")
    positions = None if stands.empty else stands.set_index("stand")[["x", "y"]].astype(float)
    apron = Apron.from_roads(roads, sorted(set(flights["stand"]) - {""}), positions)
    days = tuple(sorted(set(flights["date"].dt.date)))
    files = [file for file in sorted(path.iterdir()) if file.is_file()]
    hashes = {file.name: hashlib.sha256(file.read_bytes()).hexdigest() for file in files}
    default = pd.Timestamp(day).date() if day else days[0]
    return Dataset(path, settings, flights, history, apron, (), hashes, days, default)
