"""The fleet's file: what each vehicle holds and may serve, and who drives it when."""

import re
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from refuel.inputs.columns import read_table
from refuel.inputs.files import File
from refuel.inputs.flights import FlightList
from refuel.inputs.headers import FLEET, ideas_in
from refuel.inputs.messages import check_near
from refuel.inputs.table import Table
from refuel.inputs.times import DAY, HOUR, MINUTE, on_day, read_times
from refuel.inputs.values import read_fuel, read_numbers, word_set
from refuel.inputs.zones import convert, offsets_on
from refuel.model.settings import Settings

_SMALLEST_TANK_KG = 100  # less than a drum
_CLOCK = r"(?i)\d\d?:\d\d(:\d\d)?( ?[ap]m)?"
_BARE_CLOCK = r"([01]?\d|2[0-4])([.h]?[0-5]\d)?"
_SPAN = r"(?i)^(\d[\d:.h]*(?: ?[ap]m)?(?:-1(?= ))?) ?(?:[-–—~/]|to|bis|à) ?(\d[\d:.h]*.{0,5})$"
_A_ROW_EACH = "Give each part of a shift a row, with one break at most: a gap is a break too."
_TIMES = ["shift_start", "shift_end", "break_start", "break_end"]


def read_fleet(file: File, listed: FlightList) -> pd.DataFrame:
    """Each part of a shift, with its `date` (NaT for every day) and times from that midnight."""
    table = read_table(file, FLEET)
    if "vehicle" not in table:
        table.assume("It names people and no vehicles, so each has a vehicle of their own.")
        table = table.having("vehicle", table["fueller"], table.headers["fueller"])
    table = _split_spans(table)
    _ask_of_spare_times(table)
    _ask_of_spare_names(table)
    table.note_spare()
    if table.cells.empty:
        raise file.error("no vehicles. List them, or remove the file.")
    for column in filter(table.__contains__, ("fueller", "vehicle")):
        table.refuse(table[column] == "", column, f"is empty. Name the {column} in each row.")
    read = read_times(table, ["date", *_TIMES], listed.days)
    date = pd.DataFrame({column: read[column]["date"] for column in read}).bfill(axis=1)["date"]
    midnight = date.fillna(pd.Timestamp(listed.days[0]))
    check_near(table, date, listed.rows)
    convert(table, read, offsets_on(midnight, listed.offsets, file.settings))
    start = on_day(read["shift_start"], midnight)
    end = on_day(read["shift_end"], midnight, start + MINUTE)
    pause = on_day(read["break_start"], midnight, start)
    resume = on_day(read["break_end"], midnight, pause + MINUTE)
    break_min = read_numbers(table, "break_min", "min").round()
    table.refuse(break_min > 720, "break_min", "is over 12 hours. Give it in minutes.")
    resume = resume.fillna(pause + pd.to_timedelta(break_min.where(break_min > 0), "min"))
    times = pd.DataFrame({"start": start, "end": end, "pause": pause, "resume": resume})
    fleet = times.sub(midnight, axis=0).assign(vehicle=table["vehicle"], date=date)
    fleet = fleet.assign(fueller=table["fueller"].replace("", None), break_min=break_min)
    _check_times(table, fleet)
    spans = fleet.assign(begins=start.fillna(midnight - 3 * DAY), ends=end)
    cure = "The parts of a split shift must follow one another. Correct the times, or the name."
    if "fueller" in table:
        _check_overlaps(table, spans, "fueller", cure)
        cure = "One person drives it at a time. Correct the times, or give one another vehicle."
    _check_overlaps(table, spans, "vehicle", cure)

    tank, skills = read_fuel(table, "tank_kg"), table.parse("skills", word_set)
    cure = "Check its unit, or leave it empty for a hydrant dispenser."
    table.refuse(tank < _SMALLEST_TANK_KG, "tank_kg", f"is too small for a tanker. {cure}")
    for column, given in (("tank_kg", tank), ("skills", skills.where(skills != ""))):
        first = given.groupby([fleet["vehicle"], date], dropna=False).transform("first")
        cause = "differs from an earlier row of this vehicle. Give it once, or the same in each."
        table.refuse(given.notna() & (given != first), column, cause)
        on_any_day = given.groupby(fleet["vehicle"]).transform("first")
        fleet[column] = first.where(first.notna(), on_any_day)
    fleet.attrs["file"] = file.path.name
    return fleet


def fleet_from(rows: pd.DataFrame, flights: pd.DataFrame) -> pd.DataFrame:
    """Read a table as if it were the fleet.csv of these flights."""
    days, nothing = list(flights["date"].dt.date.unique()), pd.DataFrame()
    offsets = pd.Series(index=pd.DatetimeIndex([]), dtype="timedelta64[s]")
    with TemporaryDirectory() as folder:
        rows.to_csv(path := Path(folder, "fleet.csv"), index=any(rows.index.names))
        listed = FlightList(flights, nothing, offsets, days, nothing)
        return read_fleet(File(path, Settings(), []), listed)


def _split_spans(table: Table) -> Table:
    """Shifts and breaks that are written in one column, as 05:00-14:00."""
    spans = table.passing(lambda text: re.match(_SPAN, text) and len(text) > 8)
    table = table.adopting("break", [header for header in spans if "break" in ideas_in(header)])
    for span in ("shift", "break"):
        if f"{span}_start" in table or f"{span}_end" in table:
            continue
        table = table.adopting(span, spans if span == "shift" else [])
        if span not in table:
            continue
        off = table[span].str.casefold() == "off"
        who = table["fueller" if "fueller" in table else "vehicle"].to_frame("who")
        table.note(who[off], "off", "{who} is off, and is left out.")
        table = table.only(~off)
        texts, header = table[span], table.headers[span]
        ends = texts.str.extract(_SPAN).fillna("")
        table.refuse(texts.str.count(r"\d:\d\d") > 2, span, f"has several parts. {_A_ROW_EACH}")
        for name in texts[(ends[0] == "") & (texts != "")].unique():
            cause = f"{header} {name!r} may stand for hours, such as 05:00-14:00."
            table.ask(f"shifts:{name}", cause, texts == name, {f"values.shift.{name}": "HOURS"})
        table = table.having(f"{span}_start", ends[0], header)
        table = table.having(f"{span}_end", ends[1], header)
    return table


def _ask_of_spare_times(table: Table) -> None:
    """Unread times may be the shift's own, a second break, or the second part of a shift."""
    lacking = [column for column in ("shift_start", "shift_end") if column not in table]
    clocks = table.passing(re.compile(_CLOCK).fullmatch) if lacking else []
    bare = table.passing(re.compile(_BARE_CLOCK).fullmatch)
    if len(lacking) == 2 and len(bare) > 1:  # One such column alone may hold any number.
        clocks += bare
    for header in dict.fromkeys([*clocks, *table.hinting("hours_of_work")]):
        if (
            timed := table.spare[header].str.contains(r"\d" if header in clocks else r"\d:\d\d")
        ).any():
            answers = [{f"columns.{column}": header} for column in lacking if header in clocks]
            cause = f"{header} holds times, and is not read. {_A_ROW_EACH}"
            table.ask(f"shifts:{header}", cause, timed, *answers)


def _ask_of_spare_names(table: Table) -> None:
    """Several names for one vehicle may be its people, or only the parts of one person's shift."""
    for header in [] if "fueller" in table else table.spare.columns:
        if "name" in header.casefold():
            several = table.spare[header].groupby(table["vehicle"]).transform("nunique") > 1
            cause = f"{header} is not read, and may name the people who share this vehicle."
            table.ask(f"people:{header}", cause, several, {"columns.fueller": header})


def _check_times(table: Table, fleet: pd.DataFrame) -> None:
    start, end, pause, resume = (fleet[time] for time in ("start", "end", "pause", "resume"))
    table.refuse(end <= start, "shift_end", "is not after the start of the shift.")
    table.refuse(start.abs() > 3 * DAY, "shift_start", "is days away from its date.")
    table.refuse(end > 366 * DAY, "shift_end", "is over a year away. Check its date.")
    length = pd.to_timedelta(fleet["break_min"], "min")
    cure = "Give both break_start and break_end, or neither."
    table.refuse(pause.notna() & resume.isna(), "break_start", f"has no end. {cure}")
    table.refuse(pause.isna() & resume.notna(), "break_end", f"has no start. {cure}")
    wrong = (resume <= pause) | (resume - pause > 12 * HOUR)
    table.refuse(wrong, "break_end", "is not in the 12 hours after the break's start. Correct it.")
    wrong = (pause < start) | (resume > end) | (pause == start) & (resume == end)
    cause = "begins a break that is not inside this row's shift. Move it there, or remove it."
    table.refuse(wrong, "break_start", cause)
    cause = "is longer than the time from break_start to break_end. Shorten it, or widen that."
    table.refuse(length > resume - pause, "break_min", cause)
    table.refuse(length >= end - start, "break_min", "fills the shift. Shorten it.")


def _check_overlaps(table: Table, fleet: pd.DataFrame, column: str, cure: str) -> None:
    """An open end lasts for all of its own date, and a row with no date recurs each day."""
    fleet = fleet.sort_values("begins", kind="stable")
    for _, rows in fleet.groupby([fleet[column], fleet["date"].isna()]):
        open_ = rows["start"].isna() | rows.groupby("date", dropna=False)["end"].shift().isna()
        clash = open_ & rows.duplicated("date")
        clash |= rows["start"].notna() & (rows["begins"] < rows["ends"].shift())
        if len(rows) > 1 and rows["date"].isna().all():
            clash.iloc[-1] |= rows["end"].iloc[-1] - DAY > rows["start"].iloc[0]
        table.refuse(clash, column, f"is listed twice, at times that overlap. {cure}")
