"""Reading a data set: a folder of tables, or one flight list."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from refuel.inputs.asking.questions import Answer, in_one_round
from refuel.inputs.asking.way_out import way_out
from refuel.inputs.building.aprons import apron_files, place, read_apron
from refuel.inputs.building.fleet import read_fleet
from refuel.inputs.building.flights import read_flights, read_history
from refuel.inputs.building.messages import check_subjects, read_messages
from refuel.inputs.cells.cell import label
from refuel.inputs.cells.choices import OF_FLEET, mapping
from refuel.inputs.cells.files import File, Note
from refuel.inputs.cells.folder import find_files, stored_settings
from refuel.inputs.cells.grids import store_frame
from refuel.inputs.dataset import Dataset
from refuel.inputs.meaning.headers import FLEET, RECORD
from refuel.inputs.meaning.rivals import setting_for
from refuel.inputs.meaning.times import parse_day
from refuel.model.apron import Apron
from refuel.model.settings import Settings, refuse_blanks


def read_dataset(
    path: str | Path | pd.DataFrame,
    overrides: Mapping[str, Any] | None = None,
    day: dt.date | str | None = None,
) -> Dataset:
    """Read a data set's folder, or a single flight list.

    Parameters
    ----------
    path
        The folder, a DataFrame, or a list as text, JSON or a workbook, without the files beside it.
    overrides
        Settings that win over the folder's settings.toml.
    day
        The day to study. It also dates a list that has only clock times.

    Raises
    ------
    InputError
        If anything cannot be read with certainty. One message asks all that a setting can settle.
    """
    if isinstance(path, pd.DataFrame):
        with TemporaryDirectory() as folder:
            dataset = read_dataset(store_frame(path, Path(folder)), overrides, day)
        return replace(dataset, path=Path("DataFrame"))
    path = Path(path).expanduser()
    given = dict(overrides or {})
    with_day = {**given, "day": day} if day else given
    refuse_blanks(with_day)

    def read(tried: Answer) -> Dataset:
        return _read(path, {**given, **tried}, day)

    return in_one_round(read, partial(way_out, path, with_day), path.is_dir())


def _read(path: Path, overrides: dict[str, Any], day: dt.date | str | None) -> Dataset:
    notes: list[Note] = []
    paths = find_files(path, notes)
    stored = stored_settings(paths)
    wishes = [day, overrides.pop("day", None), stored.pop("day", None)]
    settings = Settings().updated(stored, "settings.toml").updated(overrides)
    day = next((parse_day(wish, settings.date_order) for wish in wishes if wish), None)
    files = {kind: File(found, settings, notes) for kind, found in paths.items()}

    listed = read_flights(files["flights"], day, has_apron=bool(apron_files(files)))
    flights = listed.rows
    live = ~flights["cancelled"]
    busy = flights["date"][live].value_counts().sort_index()
    days = tuple(pd.DatetimeIndex(busy.index).date)
    history = read_history(files.get("fuel_history"))
    _note_fuel(files["flights"], flights[live], history)

    messages = read_messages(files["messages"], listed, day) if "messages" in files else None
    apron, no_hydrant = _read_apron_and_place(files, flights, messages)

    fleet = None
    if "fleet" in files:
        fleet = read_fleet(files["fleet"], listed)
        settings = _size_fleet(files["fleet"], len(fleet.vehicles), stored, overrides)
        if messages is not None:
            check_subjects(files["messages"], messages, fleet.rows)
    else:
        _note_unused_settings(files["flights"])
    for column in mapping(settings.columns, RECORD):
        files["flights"].assume(f"{setting_for(column, RECORD)} is used only to read a record.")

    dataset = Dataset(
        path=path,
        settings=settings,
        flights=flights,
        fuel_history=history,
        apron=apron,
        notes=tuple(sorted(dict.fromkeys(notes), key=lambda note: (note.row or 0, note.file))),
        hashes={file.name: sha256(file.read_bytes()).hexdigest() for file in paths.values()},
        days=days,
        default_day=day or days[busy.argmax()],
        listed=listed,
        _messages=messages,
        _fleet=fleet,
        no_hydrant=no_hydrant,
    )
    dataset.flights_on(dataset.default_day)
    return dataset


def _read_apron_and_place(
    files: Mapping[str, File], flights: pd.DataFrame, messages: pd.DataFrame | None
) -> tuple[Apron, tuple[str, ...]]:
    """As `read_apron`, which also gives the stands of flights and messages the apron's names."""
    used = set(flights["stand"])
    if messages is not None:
        used |= set(messages["stand"][messages["known"]])
    apron, no_hydrant = read_apron(files, used - {""})
    by_row = flights.set_index("row")
    flights["stand"] = place(files["flights"], by_row["stand"], ~by_row["cancelled"], apron).array
    if messages is not None:
        stands = place(files["messages"], messages["stand"], messages["known"], apron)
        messages["stand"] = stands.where(stands != "", messages["stand"].map(label))
    return apron, no_hydrant


def _note_unused_settings(file: File) -> None:
    """Say so if a setting is about the fleet's file, and there is none."""
    unused = [f"columns.{name}" for name in mapping(file.settings.columns, FLEET)]
    unused += [f"drop.{name}" for name in file.settings.drop if name.startswith(OF_FLEET)]
    if unused:
        file.assume(f"There is no fleet.csv, so {min(unused)} is not used.")


def _note_fuel(file: File, flights: pd.DataFrame, history: pd.DataFrame) -> None:
    """Say where there is nothing to forecast from, above all if the list does show fuel."""
    to_forecast = flights[flights[["planned_fuel_kg", "service_min"]].isna().all(axis=1)]
    first = pd.concat([flights["date"][flights["fuel_kg"].notna()], history["date"]]).min()
    typical = "a flight takes a typical uplift for its aircraft's class."
    if pd.isna(first) and not to_forecast.empty:
        file.assume(f"Where no fuel is given, {typical}")
    unused = to_forecast["fuel_kg"][to_forecast["date"] == first].notna().any()
    if unused and file.settings.forecast != "truth":
        cause = "The fuel listed is taken as the actual uplift, which no planner knows beforehand."
        cure = "To plan on your figures, use --set forecast=truth."
        text = f"{cause} With no earlier day to forecast from, {typical} {cure}"
        file.remark("assumption", text, date=first.date())


def _size_fleet(file: File, listed: int, stored: Mapping, overrides: Mapping) -> Settings:
    """The fleet's list wins over settings.toml, and the caller wins over both."""
    settings = file.settings
    wanted = settings.vehicles
    if "vehicles" not in overrides:
        settings = settings.updated({"vehicles": listed}, file.path.name)
        done = "the list is followed"
    else:
        done = f"the first {wanted} work" if wanted < listed else "the others repeat its shifts"
    if wanted != listed and "vehicles" in {*stored, *overrides}:
        file.assume(f"It lists {listed} vehicles and the setting vehicles is {wanted}: {done}.")
    return settings
