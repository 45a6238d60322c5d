"""A data set that has been read, and each of its days."""

import datetime as dt
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from refuel.inputs.building.fleet import Fleet, fleet_from
from refuel.inputs.building.flights import FlightList
from refuel.inputs.building.messages import about_flights, as_message, outages_on
from refuel.inputs.building.shifts import shifts_on
from refuel.inputs.building.work import work_on
from refuel.inputs.cells.files import Note
from refuel.inputs.meaning.times import parse_day
from refuel.model.apron import Apron
from refuel.model.day import Message, Shift
from refuel.model.errors import InputError
from refuel.model.settings import Settings

# The kinds of note whose row is not an aircraft to fuel. No row has two of them.
_SET_ASIDE = {"cancelled", "no stand", "arrival", "paired", "other day", "footer"}
_SET_ASIDE |= {"codeshare", "duplicate", "superseded", "added up", "towed"}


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
    listed
        The flight list as its reader left it, for reading further files against it.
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
    listed: FlightList = field(repr=False)
    _messages: pd.DataFrame | None = field(default=None, repr=False)
    _fleet: Fleet | None = field(default=None, repr=False)
    no_hydrant: tuple[str, ...] = field(default=(), repr=False)

    @property
    def has_fleet(self) -> bool:
        """Whether a file lists the vehicles."""
        return self._fleet is not None

    def columns_read(self) -> pd.DataFrame:
        """Each `column` of the flight list, what it was `read as`, and some of its `values`."""
        return self.listed.columns.copy()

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
        live = self.flights[~self.flights["cancelled"]]
        today = live[live["date"] == self._midnight(date)]
        file = self.file_of("flights")
        kinds = (note.kind for note in self.notes if note.file == file)
        causes = Counter(kind for kind in kinds if kind in _SET_ASIDE)
        causes += Counter(filtered=self.listed.filtered)
        columns = []
        for header, ours, _ in self.listed.columns.to_numpy():
            if ours != "not used":
                columns.append(header if header == ours else f"{header} as {ours}")
        aircraft = f"{len(live):,}"
        if len(self.days) > 1:
            aircraft += f" on {len(self.days)} days, {len(today):,} on this one"
        lines = [
            f"Columns read: {', '.join(columns)}.",
            f"Rows: {len(live) + causes.total():,}. Aircraft to fuel: {aircraft}.",
        ]
        if causes:
            counts = ", ".join(f"{kind} {count:,}" for kind, count in causes.most_common())
            lines.append(f"Set aside or merged: {counts}. The notes list this day's.")
        clashes = today[today.duplicated(["stand", "std"])]
        if len(clashes):
            lines.append(
                f"Aircraft that leave a stand at the same minute as another: {len(clashes)}, at "
                f"{', '.join(clashes['stand'].unique()[:10])}. Each is fuelled."
            )
        return lines

    def messages_on(self, date: dt.date | str) -> tuple[Message, ...]:
        """The day's messages in the file's order, with times in minutes from its midnight."""
        midnight = self._midnight(date)
        rows = self._messages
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
        file = self.file_of("fleet")
        raise InputError(f"{file}: no one is on shift on {midnight.date()}. {cure}")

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
            file = self.file_of("flights")
            raise InputError(
                f"{file}: no flights to fuel on {day}. The nearest day with some "
                f"is {nearest}, and the list runs from {self.days[0]} to {self.days[-1]}."
            )
        return pd.Timestamp(day)

    def file_of(self, table: str) -> str:
        """The name of the file that holds a table, such as ``flights``."""
        names = (name for name in self.hashes if name.lower().startswith(table))
        return next(names, self.path.name)
