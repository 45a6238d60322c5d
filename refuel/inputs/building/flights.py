"""A flight list, made into one row for each departing aircraft."""

import datetime as dt
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from refuel.inputs.asking.about_airports import check_airport, check_splits
from refuel.inputs.asking.about_flying import check_modes, check_platforms, check_rare_values
from refuel.inputs.asking.about_stands import (
    check_clashes,
    check_mixture,
    check_stand_names,
    check_terminals,
)
from refuel.inputs.asking.about_times import check_clocks, check_times, check_unread_times
from refuel.inputs.asking.questions import either
from refuel.inputs.building.aircraft import (
    AMOUNTS,
    DETAILS,
    FUELS,
    merge_codeshares,
    merge_repeats,
    pair_arrivals,
    without_tows,
)
from refuel.inputs.building.timetable import TIMES, read_timetable
from refuel.inputs.cells.cell import distinct, examples, label
from refuel.inputs.cells.files import File
from refuel.inputs.cells.table import Table
from refuel.inputs.meaning.headers import FLIGHTS, HISTORY, hints
from refuel.inputs.meaning.names import code, word_set
from refuel.inputs.meaning.statuses import find_directions, read_arriving, read_cancelled
from refuel.inputs.meaning.tables import read_table
from refuel.inputs.meaning.times import STAMP, read_times
from refuel.inputs.meaning.values import read_fuel, read_numbers, read_setting
from refuel.inputs.meaning.vetoes import arrives
from refuel.model.day import TERMS
from refuel.model.settings import option

COLUMNS = ["date", "flight", "stand", *DETAILS, *TIMES, "cancelled", *AMOUNTS, "row", "needs"]
COLUMNS += TERMS
_NUMBER = re.compile(r"\d{1,4}[A-Z]?")
_CARRIER = re.compile(r"([A-Z]{2,3}|[A-Z]\d|\d[A-Z])\.?")


class FlightList(NamedTuple):
    rows: pd.DataFrame
    """The departures. Their stands are raw cells, to be matched against the apron."""
    numbers: pd.DataFrame
    """Every `number` that each `row` goes by, codeshares included."""
    offsets: pd.Series
    """The UTC offset of each date's clock, if the list shows it."""
    days: list[dt.date]
    columns: pd.DataFrame
    filtered: int = 0


def read_flights(file: File, day: dt.date | None, has_apron: bool) -> FlightList:
    """Read a flight list. `day` dates one that has only clock times."""
    as_listed = find_directions(read_table(file, FLIGHTS))
    table = _with_carriers(as_listed)
    table, cancelled = read_cancelled(table)
    table, rows, offsets = read_timetable(table, day)
    rows = _with_names(table, rows).assign(cancelled=cancelled[rows.index], row=rows.index)
    rows["needs"] = table.parse("needs", word_set, str)
    arriving = read_arriving(table, rows)
    departures = _read_departures(table.only(~arriving), rows[~arriving])

    check_clocks(table, departures)
    check_unread_times(table, departures, offsets)
    table = check_airport(table, departures)
    check_modes(table, departures)
    check_rare_values(table, departures)
    check_platforms(table, departures)
    check_splits(table, departures)

    departures, numbers = _one_row_each(table, departures, has_apron)
    if (
        table.headers["flight"] != as_listed.headers["flight"]
    ):  # A message may give the bare number.
        numbers = pd.concat([numbers, numbers.assign(number=as_listed["flight"])])
    departures = pair_arrivals(table, departures, rows[arriving])
    check_times(table, departures)
    table.note_spare()

    departures = _name_uniquely(table, _at_stands(table, departures))[COLUMNS]
    days = list(departures["date"].dt.date.unique())
    return FlightList(departures, numbers, offsets, days, _columns_read(table), table.filtered)


def _with_names(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with their flight's number, stand, destination, aircraft and registration."""
    rows = rows.assign(flight=table["flight"])
    rows["stand"] = table.parse("stand", lambda cell: cell if label(cell).strip("*") else "")
    for column in DETAILS:
        rows[column] = table.parse(column, code, str)
    for column in ("flight", "stand", *DETAILS):
        too_long = table.parse(column, lambda cell: len(label(cell)) > 200, bool)
        table.refuse(too_long, column, "is too long for a name. Is a quotation mark astray?")
    return rows


def _one_row_each(
    table: Table, departures: pd.DataFrame, has_apron: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One row for each aircraft, and every `number` that each `row` goes by."""
    departures = without_tows(table, departures)
    _note_words_for_numbers(table, departures)
    if not has_apron:
        check_stand_names(table, departures)
    departures = merge_repeats(table, departures)
    check_terminals(table, departures)
    departures, numbers = merge_codeshares(table, departures)
    check_mixture(table, departures)
    check_clashes(table, departures)
    return departures, numbers


def _at_stands(table: Table, departures: pd.DataFrame) -> pd.DataFrame:
    """The departures that have a stand, or are cancelled."""
    cancelled = departures["cancelled"]
    homeless = (departures["stand"] == "") & ~cancelled
    table.note(departures[cancelled], "cancelled", "{flight} is cancelled, and is not fuelled.")
    table.note(departures[homeless], "no stand", "{flight} has no stand, and is set aside.")
    if (cancelled | homeless).all():
        raise table.error("no flights to fuel. None departs, uncancelled, from a stand.")
    return departures[~homeless]


def _columns_read(table: Table) -> pd.DataFrame:
    read = table.without("type").headers  # That one was read as the direction or the aircraft.
    shown = [(header, ours, examples(table.cells[ours])) for ours, header in read.items()]
    shown += [(header, "not used", examples(table.spare[header])) for header in table.spare.columns]
    return pd.DataFrame(shown, columns=["column", "read as", "values"])


def read_history(file: File | None) -> pd.DataFrame:
    """Earlier uplifts, for the forecast."""
    kinds = {"date": STAMP, "destination": "str", "aircraft": "str", "fuel_kg": "float"}
    if file is None:
        return pd.DataFrame(columns=list(kinds)).astype(kinds)
    table = read_table(file, HISTORY)
    history = read_times(table, ["date"])["date"].assign(fuel_kg=read_fuel(table, "fuel_kg"))
    for column in ("destination", "aircraft"):
        history[column] = table.parse(column, code, str)
    table.refuse(history["date"].isna(), "date", "is empty. Give the day of the uplift.")
    unknown = history["fuel_kg"].isna()
    table.note(history[unknown], "no fuel", "No fuel is given, so the row is set aside.")
    return history.loc[~unknown, list(kinds)].reset_index(drop=True)


def _with_carriers(table: Table) -> Table:
    """A carrier's code and a bare number, in two columns, are one flight number."""
    bare = table.parse("flight", lambda cell: bool(_NUMBER.fullmatch(label(cell))), bool)
    hinted = table.hinting("carrier")
    named = [header for header in hinted if not (arrives(header) or hints(header, "codeshare"))]
    codes = table.spare[named].apply(distinct, read=_carrier, kind=str)
    coded = (codes != "").sum()
    filled = (table.spare != "").sum()
    carriers = [header for header in named if coded[header] > 0.8 * filled[header]]
    mostly_bare = bare.sum() >= (table["flight"] != "").sum() / 2
    if not (carriers and mostly_bare) or "flight" in table.settings.columns:
        return table
    header = table.headers["flight"]
    full = codes.loc[bare, carriers].replace("", None).dropna().drop_duplicates()
    if len(full) > full.nunique().min():  # They are not two codes for the same airlines.
        answers = either("columns.flight", *(f"{each}+{header}" for each in carriers), header)
        raise table.error(f"{' or '.join(carriers)} may belong before {header}.", None, *answers)
    numbers = table["flight"].mask(bare, codes[carriers[0]] + table["flight"])
    joined = table.having("flight", numbers, f"{carriers[0]}+{header}")
    return replace(joined, spare=table.spare.drop(columns=carriers[0]))


def _carrier(text: str) -> str:
    found = _CARRIER.fullmatch(text.upper())
    return found[1] if found else ""


def _read_departures(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    untimed = rows["std"].isna()
    cause = "is empty. Give the time of departure, or leave such rows out."
    table.refuse(untimed & ~rows["cancelled"], "std", cause, table.dropping("std", [""]))
    table.note(rows[untimed], "cancelled", "{flight} is cancelled and has no time: set aside.")
    rows = rows.assign(**{column: read_fuel(table, column) for column in FUELS})
    rows["service_min"] = np.ceil(read_numbers(table, "service_min", "min"))
    wrong = (rows["service_min"] < 1) | (rows["service_min"] > 1440)
    table.refuse(wrong, "service_min", "must be from 1 to 1,440 minutes, or empty.")
    rows = rows.assign(**{column: read_setting(table, column) for column in TERMS})
    windows = [term for term in TERMS if term != "fuel_rate_kg_per_min"]
    agreed = [table.headers[term] for term in windows if rows[term].count()]
    if agreed and table.settings.windows == "paper":
        cure = "--set windows=agreement"
        table.assume(f"The paper's windows do not use {', '.join(agreed)}. To use them: {cure}")
    nameless = rows["flight"] == ""
    rows.loc[nameless, "flight"] = "unnamed"
    table.note(rows[nameless], "no number", "A departure with no number is called 'unnamed'.")
    estimate = table.headers.get("eta") or table.headers.get("ata")
    if estimate and "sta" not in table:
        cure = f"{option('columns.sta', estimate)} would use that column."
        table.assume(f"With no scheduled arrivals, every flight is originating. {cure}")
    return rows[~untimed]


def _note_words_for_numbers(table: Table, rows: pd.DataFrame) -> None:
    """A word among flight numbers may be a ferry flight, or an aircraft that stays the night."""
    names = rows["flight"][~rows["cancelled"] & (rows["stand"] != "")]
    is_numbered = distinct(names, lambda name: bool(re.search(r"\d", name)), bool)
    others = names[~is_numbered & (names != "unnamed")]
    counts = others[others.str.contains(r"\w")].value_counts()
    if is_numbered.any() and len(counts):
        listed = ", ".join(f"{word!r} ({count})" for word, count in counts[:10].items())
        cure = option("drop.flight", counts.index[0])
        table.assume(
            f"{table.headers['flight']} has words in place of a flight number: {listed}. They are "
            f"fuelled. If such an aircraft does not leave, add {cure}"
        )


def _name_uniquely(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """Sort by time, and call a number's second departure of the day "UA1 (2)"."""
    rows = rows.sort_values(["date", "std", "flight", "row"])
    renamed = pd.Series(False, rows.index)
    while rows.duplicated(["date", "flight"]).any():
        count = rows.groupby(["date", "flight"]).cumcount() + 1
        rows["flight"] = rows["flight"].mask(count > 1, rows["flight"] + count.map(" ({})".format))
        renamed |= count > 1
    table.note(rows[renamed], "renamed", "This number leaves again that day, as {flight}.")
    return rows.reset_index(drop=True)
