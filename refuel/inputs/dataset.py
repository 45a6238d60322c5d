"""A data set: a folder of tables, or one flight list."""

import datetime as dt
import re
import tomllib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from refuel.inputs.asking.questions import Answer, Question, in_one_round
from refuel.inputs.building.aprons import apron_files, place, read_apron
from refuel.inputs.building.fleet import Fleet, fleet_from, read_fleet
from refuel.inputs.building.flights import read_flights, read_history
from refuel.inputs.building.messages import (
    about_flights,
    as_message,
    check_subjects,
    outages_on,
    read_messages,
)
from refuel.inputs.building.shifts import shifts_on
from refuel.inputs.building.work import work_on
from refuel.inputs.cells.choices import OF_FLEET, mapping
from refuel.inputs.cells.files import File, Note
from refuel.inputs.cells.grids import label, store_frame
from refuel.inputs.loading import three_lines
from refuel.inputs.meaning.columns import sheet_of
from refuel.inputs.meaning.headers import FLEET, FLIGHTS
from refuel.inputs.meaning.times import parse_day
from refuel.model.apron import Apron
from refuel.model.day import Message, Shift
from refuel.model.errors import InputError
from refuel.model.settings import BLANK, Settings, did_you_mean, refuse_blanks

_TABLES = ("flights", "fuel_history", "roads", "distances", "stands", "messages", "fleet")
_OTHER_FILES = ("roads.geojson", "stands.geojson", "settings.toml")
# The kinds of note whose row is not an aircraft to fuel. No row has two of them.
_SET_ASIDE = {"cancelled", "no stand", "arrival", "paired", "other day", "footer"}
_SET_ASIDE |= {"codeshare", "duplicate", "superseded", "added up", "towed"}
_TABLE_NAME = re.compile(r"(\w.*?)\.(?:(?:csv|tsv|txt)(?:\.gz)?|xls[xmb]?|ods)")


@dataclass(frozen=True, eq=False)
class Dataset:
    """Everything that was read, in clean form. docs/data-formats.md describes the files.

    Attributes
    ----------
    path
        The folder or flight list.
    settings
        The defaults, changed by the folder's settings.toml and then by the caller.
    flights
        One row for each departure on any day, by date and time, with every clean column and
        its `row` in the file. `flight` is unique within its `date`. Text that is not known is
        empty. Cancelled flights are here too, and only they may lack a stand.
    fuel_history
        Further uplifts: `date`, `destination`, `aircraft` and `fuel_kg`.
    apron
        The stands and the distances between them.
    notes
        What was assumed, and each row that was set aside or merged.
    hashes
        The SHA-256 of each file read, by name.
    days
        The days that have a flight to fuel.
    default_day
        The day asked for, else the one in settings.toml, else the busiest.
    no_hydrant
        The apron's stands that only a tanker can serve.
    """

    path: Path
    settings: Settings = field(repr=False)
    flights: pd.DataFrame = field(repr=False)
    fuel_history: pd.DataFrame = field(repr=False)
    apron: Apron = field(repr=False)
    notes: tuple[Note, ...] = field(repr=False)
    hashes: Mapping[str, str] = field(repr=False)
    days: tuple[dt.date, ...] = field(repr=False)
    default_day: dt.date
    _messages: pd.DataFrame | None = field(default=None, repr=False)
    _fleet: Fleet | None = field(default=None, repr=False)
    no_hydrant: tuple[str, ...] = field(default=(), repr=False)
    _columns: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    _filtered: int = field(default=0, repr=False)

    def columns_read(self) -> pd.DataFrame:
        """Each `column` of the flight list, what it was `read as`, and some of its `values`."""
        return self._columns.copy()

    def flights_on(self, date: dt.date | str) -> pd.DataFrame:
        """The day's rows of `flights`. A day with none to fuel raises InputError."""
        return self.flights[self.flights["date"] == self._midnight(date)]

    def notes_on(self, date: dt.date | str) -> tuple[Note, ...]:
        """The notes about this day, and those about every day."""
        midnight = self._midnight(date)
        notes = [note for note in self.notes if note.date in (None, midnight.date())]
        self._listed_shifts(midnight, notes)
        return tuple(notes)

    def reading(self, date: dt.date | str) -> list[str]:
        """A few lines on the flight list: which column became what, and what became of its rows."""
        file, live = self._file("flights"), self.flights[~self.flights["cancelled"]]
        today = live[live["date"] == self._midnight(date)]
        causes = Counter(n.kind for n in self.notes if n.file == file and n.kind in _SET_ASIDE)
        causes += Counter(filtered=self._filtered)
        used = (row for row in self._columns.to_numpy() if row[1] != "not used")
        columns = (h if h == ours else f"{h} as {ours}" for h, ours, _ in used)
        days = f" on {len(self.days)} days, {len(today):,} on this one" * (len(self.days) > 1)
        lines = [
            f"Columns read: {', '.join(columns)}.",
            f"Rows: {len(live) + causes.total():,}. Aircraft to fuel: {len(live):,}{days}.",
        ]
        if causes:
            counts = ", ".join(f"{kind} {count:,}" for kind, count in causes.most_common())
            lines.append(f"Set aside or merged: {counts}. The notes list this day's.")
        if len(clashes := today[today.duplicated(["stand", "std"])]):
            lines.append(
                f"Aircraft that leave a stand at the same minute as another: {len(clashes)}, at "
                f"{', '.join(clashes['stand'].unique()[:10])}. Each is fuelled."
            )
        return lines

    def messages_on(self, date: dt.date | str) -> tuple[Message, ...]:
        """The day's messages in the file's order, with times in minutes from its midnight."""
        midnight, rows = self._midnight(date), self._messages
        if rows is None:
            return ()
        outages = outages_on(rows, midnight, self.flights_on(date), self.shifts_on(date))
        rows = pd.concat([about_flights(rows, midnight), outages]).sort_index()
        return tuple(as_message(row, midnight) for row in rows.itertuples())

    def shifts_on(self, date: dt.date | str) -> tuple[Shift, ...]:
        """The day's shifts from fleet.csv, or else vehicles "1" to "N", who work all day."""
        midnight = self._midnight(date)
        if self._fleet is None:
            return tuple(Shift(str(n + 1)) for n in range(self.settings.vehicles))
        if shifts := self._listed_shifts(midnight, []):
            return shifts
        cure = "Add shifts for that day, or give clock times without dates."
        raise InputError(f"{self._file('fleet')}: no one is on shift on {midnight.date()}. {cure}")

    def with_fleet(self, rows: pd.DataFrame) -> "Dataset":
        """This data set with another fleet, which is given as the rows of a fleet.csv."""
        fleet = fleet_from(rows, self.flights)
        settings = self.settings.updated({"vehicles": len(fleet.vehicles)})
        return replace(self, settings=settings, _fleet=fleet)

    def _listed_shifts(self, midnight: pd.Timestamp, notes: list[Note]) -> tuple[Shift, ...]:
        if self._fleet is None:
            return ()
        messages = []
        if self._messages is not None:
            rows = about_flights(self._messages, midnight)
            messages = [as_message(row, midnight) for row in rows.itertuples()]
        flights = self.flights_on(midnight)
        work = work_on(midnight, flights, messages, self.settings, self.apron, self.no_hydrant)
        return shifts_on(self._fleet, midnight, self.settings.vehicles, work, notes)

    def _midnight(self, date: dt.date | str) -> pd.Timestamp:
        day = parse_day(date, self.settings.date_order)
        if day not in self.days:
            nearest = min(self.days, key=lambda other: abs(other - day))
            raise InputError(
                f"{self._file('flights')}: no flights to fuel on {day}. The nearest day with some "
                f"is {nearest}, and the list runs from {self.days[0]} to {self.days[-1]}."
            )
        return pd.Timestamp(day)

    def _file(self, table: str) -> str:
        return next((n for n in self.hashes if n.lower().startswith(table)), self.path.name)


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
    path, given = Path(path).expanduser(), dict(overrides or {})
    refuse_blanks({**given, "day": day or given.get("day")})
    way_out = partial(_way_out, path, {**given, "day": day} if day else given)
    return in_one_round(lambda tried: _read(path, {**given, **tried}, day), way_out, path.is_dir())


def _way_out(path: Path, given: Mapping[str, Any], asked: Sequence[Question], tried: Answer) -> str:
    """The pandas that loads the flight list, if there are questions about it."""
    paths = _find_files(path, [])
    if not (asked := [q for q in asked if q.cause.startswith(paths["flights"].name)]):
        return ""
    stored = _read_toml(paths["settings.toml"]) if "settings.toml" in paths else {}
    chosen = [stored, dict(given), {name: tried[name] for name in tried if name == "sheet"}]
    day = next(filter(None, [each.pop("day", None) for each in chosen][::-1]), None)
    settings = reduce(Settings.updated, chosen, Settings())
    try:
        load = sheet_of(File(paths["flights"], settings, []), FLIGHTS).load()
    except InputError:
        return ""
    line = {name: value for question in asked for name, value in question.entry().items()}
    named = [name.removeprefix("columns.") for name in line if line[name] == BLANK]
    rename = {f"YOUR {c.upper()} COLUMN": c for c in named if c in FLIGHTS.required}
    usual = vars(Settings())
    changed = {name: value for name, value in vars(settings).items() if value != usual[name]}
    changed = {name: changed[name] for name in changed if name not in ("sheet", "encoding")}
    changed |= {name: value for name, value in line.items() if value != BLANK and name != "sheet"}
    advice = three_lines(load, rename, changed | ({"day": str(day)} if day else {}))
    others = "To use the folder's other files too, save the table there as your flights.csv."
    return f"{advice}\n{others}" if len(paths) > 1 else advice


def _read(path: Path, overrides: dict[str, Any], day: dt.date | str | None) -> Dataset:
    notes: list[Note] = []
    paths = _find_files(path, notes)
    stored = _read_toml(paths["settings.toml"]) if "settings.toml" in paths else {}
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

    used, messages, fleet = set(flights["stand"]), None, None
    if "messages" in files:
        messages = read_messages(files["messages"], listed, day)
        used |= set(messages["stand"][messages["known"]])
    apron, no_hydrant = read_apron(files, used - {""})
    by_row = flights.set_index("row")
    flights["stand"] = place(files["flights"], by_row["stand"], ~by_row["cancelled"], apron).array
    if messages is not None:
        stands = place(files["messages"], messages["stand"], messages["known"], apron)
        messages["stand"] = stands.where(stands != "", messages["stand"].map(label))

    if "fleet" in files:
        fleet = read_fleet(files["fleet"], listed)
        settings = _size_fleet(files["fleet"], len(fleet.vehicles), stored, overrides)
        if messages is not None:
            check_subjects(files["messages"], messages, fleet.rows)
    else:
        _note_unused_settings(files["flights"])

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
        _messages=messages,
        _fleet=fleet,
        no_hydrant=no_hydrant,
        _columns=listed.columns,
        _filtered=listed.filtered,
    )
    dataset.flights_on(dataset.default_day)
    return dataset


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
    settings, wanted = file.settings, file.settings.vehicles
    if "vehicles" not in overrides:
        settings = settings.updated({"vehicles": listed}, file.path.name)
        done = "the list is followed"
    else:
        done = f"the first {wanted} work" if wanted < listed else "the others repeat its shifts"
    if wanted != listed and "vehicles" in {*stored, *overrides}:
        file.assume(f"It lists {listed} vehicles and the setting vehicles is {wanted}: {done}.")
    return settings


def _find_files(path: Path, notes: list[Note]) -> dict[str, Path]:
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
        if kind in (_TABLES if table else _OTHER_FILES):
            files[kind] = file
        elif table or name.endswith((".geojson", ".toml")):
            hint = did_you_mean(name, [*(f"{each}.csv" for each in _TABLES), *_OTHER_FILES])
            notes.append(Note(file.name, None, None, "file", f"Not read: unknown name.{hint}"))
    for file in present:
        if file.name.lower().startswith("flights."):
            files.setdefault("flights", file)  # Its reader will say what it is.
    if "flights" not in files:
        cure = "Give your flight list that name, or give the path of the list itself."
        raise InputError(f"{path}: no flights.csv or flights.xlsx here. {cure}")
    return files


def _read_toml(path: Path) -> dict[str, Any]:
    file = File(path, Settings(), [])
    text = file.decode(file.read(max_mb=1))
    try:
        return tomllib.loads("\n".join(text.replace("\xa0", " ").splitlines()))
    except (ValueError, RecursionError) as error:
        cure = 'Write one setting a line, such as vehicles = 12 or pricing = "paper".'
        raise file.error(f"{error}. {cure}") from None
