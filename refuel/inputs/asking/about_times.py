"""Can these be the times of a day's departures? Each doubt names the setting that ends it."""

import pandas as pd

from refuel.inputs.asking.questions import Shown
from refuel.inputs.cells.table import Table
from refuel.inputs.meaning.headers import hints, ideas_of
from refuel.inputs.meaning.times import DAY, HOUR, MINUTE, on_day, read_times
from refuel.inputs.meaning.vetoes import arrives, numbers_inbound, says, vetoed
from refuel.inputs.meaning.zones import offsets_on
from refuel.model.errors import InputError

ARRIVALS = ("sta", "eta", "ata")


def check_clocks(table: Table, rows: pd.DataFrame) -> None:
    """Ask about departures that seem to lack their AM and PM, or their hours."""
    clocks = rows["std"] - rows["std"].dt.normalize()
    if clocks.max() < 13 * HOUR:
        _ask_of_afternoons(table, rows["std"], clocks)
    if len(rows) >= 3 and clocks.max() < HOUR / 2:
        _ask_of_midnight(table, clocks)


def _ask_of_afternoons(table: Table, times: pd.Series, clocks: pd.Series) -> None:
    header = table.headers["std"]
    for half in table.like("half_of_day"):
        cause = f"{half} holds AM and PM, which may belong to {header}."
        table.ask(f"clocks:{half}", cause, clocks.notna(), {"columns.std": f"{header}+{half}"})
    # A list in order of time falls back at noon, as from 12:40 to 1:15, to before its first clock.
    steps = times.diff()
    noon = (steps <= -8 * HOUR) & (clocks < clocks.iloc[0] - HOUR)
    is_otherwise_in_order = noon.sum() == (steps < -HOUR).sum()
    if HOUR <= clocks.min() < clocks.max() and is_otherwise_in_order:
        cause = f"{header} falls back here and never reaches 13:00, so it may lack AM and PM."
        table.ask("clocks:noon", f"{cause} If so, export it again with them.", noon)


def _ask_of_midnight(table: Table, clocks: pd.Series) -> None:
    """Dates, and hours that are taken for minutes, put every departure just after midnight."""
    header = table.headers["std"]
    answers = [{"columns.std": other} for other in table.like("time", "digit_time")]
    if clocks.max() == 0 * HOUR:
        answers = [{"columns.date": header, **answer} for answer in answers]
        table.refuse(clocks.notna(), "std", "is a date with no time of day. Name both.", *answers)
    cause = f"Every {header} is just after midnight, so it may be no clock."
    table.ask("clocks:midnight", cause, clocks.notna(), *answers)


def check_times(table: Table, rows: pd.DataFrame) -> None:
    """Catch a slip in a date, which would stretch a day over weeks."""
    since = rows["std"] - rows["date"]
    table.refuse((since < -DAY) | (since >= 2 * DAY), "std", "is not on the row's date.")

    after = rows["sta"] > rows["std"]
    answer = table.ignoring(ARRIVALS)
    if after.all() and len(after) > 1 and not numbers_inbound(table.spare.columns):
        answer = Shown(answer)
    cause = "is after the departure. Correct it, unless these arrivals are at the destination."
    table.refuse(after, "sta", cause, answer)

    table.refuse(rows["earliest"] > rows["latest"], "latest", "is before earliest.")
    for column in ("eta", "ata", "etd", "earliest", "latest"):
        plan = rows["sta" if column in ARRIVALS else "std"]
        if column in table:
            far = (rows[column] - plan).abs() > 3 * DAY
            table.refuse(far, column, "is days away from the timetable. Check its date.")


def check_unread_times(table: Table, rows: pd.DataFrame, offsets: pd.Series) -> None:
    """Ask about a spare column whose header and times suit the arrival, or an estimate."""
    meanings = {"sta": "arrival", "eta": "estimated arrival", "etd": "estimated departure"}
    for header in table.like("time", "digit_time"):
        column = _time_named(header, table.headers["std"])
        if not column or column in table or column in table.settings.columns:
            continue
        if hints(header, "other_times") or vetoed(header, column, turns=True):
            continue
        ahead = _ahead_of_departure(table, rows, header, column, offsets)
        if column in ARRIVALS:
            fits = ahead.between(MINUTE, 12 * HOUR)
        else:
            fits = ahead.between(-6 * HOUR, HOUR / 4)
        if fits.sum() > ahead.count() / 2 and (ahead.dropna() != 0 * HOUR).any():
            cause = f"{header} is not read, and may be the {meanings[column]}."
            table.ask(f"times:{header}", cause, fits, {f"columns.{column}": header})


def _time_named(header: str, std: str) -> str | None:
    """Which of our times a header suggests, beside the header of the departure."""
    starts_the_stay = "start" in ideas_of(header) and "end" in ideas_of(std)
    is_twin = std.startswith(header) or starts_the_stay
    is_inbound = arrives(header) or (is_twin and not says(header, "dep"))
    if hints(header, "estimate"):
        return "eta" if is_inbound else "etd"
    return "sta" if is_inbound else None


def _ahead_of_departure(
    table: Table, rows: pd.DataFrame, header: str, column: str, offsets: pd.Series
) -> pd.Series:
    """How long before the departure a spare column's times are, if they can be read as `column`."""
    days = set(rows["date"].dropna().dt.date)
    try:
        times = read_times(table.only(rows.index).adopting(column, [header]), [column], days)[
            column
        ]
    except InputError:
        return pd.Series(None, rows.index, "timedelta64[us]")
    shift = offsets_on(rows["date"], offsets, table.settings) - times["east"]
    times["clock"] += shift.fillna(0 * HOUR)
    return rows["std"] - on_day(times, rows["date"], rows["std"] - 18 * HOUR)
