"""Results as tables, and tables as files that are safe to open in a spreadsheet."""

import math
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import asdict, fields
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from refuel import moved
from refuel.inputs import Note
from refuel.model.breach import Breach
from refuel.model.check import breaches
from refuel.model.day import Day, clock, service_for
from refuel.model.errors import InputError
from refuel.model.fleet import fair_shares
from refuel.model.schedule import Schedule
from refuel.model.score import Score, delays, score
from refuel.model.windows import final_jobs, real_uplift_kg
from refuel.study.record import Record

TABLES = (
    "jobs", "distances", "travel_min", "shifts", "schedule", "comparison", "late", "slices", "notes"
)  # fmt: skip
SCORES = [field.name for field in fields(Score)]
_TIMES = {"start", "end", "earliest", "latest", "departure", "time"}
_PLAIN_NUMBER = r"[-+]?[\d.]*\Z"
_FORMULA_START = r"\s*[=+\-@＝＋－＠]|[\t\r\n]"
_FORMULA = re.compile(f"(?!{_PLAIN_NUMBER})({_FORMULA_START})")
"""How the text begins that a spreadsheet would run. A plain number may have its sign."""


class BreachWarning(UserWarning):
    """A schedule that breaks the rules has been scored."""


def jobs_table(day: Day) -> pd.DataFrame:
    """Each flight's fuel, service time and window."""
    columns = ["flight", "stand", "kind", "fuel_kg", "service_min"]
    columns += ["earliest", "latest", "departure"]
    table = _table(day, map(asdict, final_jobs(day)), columns)
    return table.round({"fuel_kg": 1})


def demands_table(day: Day) -> pd.DataFrame:
    """By flight, what its job asks of a vehicle, and the fuel and minutes that it really takes."""
    uplift_kg = real_uplift_kg(day)
    columns = ["needs", "hydrant", "real_kg", "real_min"]
    rows = {}
    for job in final_jobs(day):
        real_kg = uplift_kg[job.flight]
        real_min = service_for(day.by_name[job.flight], real_kg, day.settings)
        rows[job.flight] = " ".join(job.needs), job.hydrant, round(real_kg, 1), real_min
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns)


def travel_min_table(day: Day) -> pd.DataFrame:
    """The minutes of the drive from each row's place to each column's."""
    rows = {place: dict(row) for place, row in day.travel.items()}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(index="stand")


def shifts_table(day: Day) -> pd.DataFrame:
    """Each span in which a fueller may be out, with their vehicle and their share of the work."""
    shares = fair_shares(day)
    columns = ["vehicle", "start", "end", "tank_kg", "skills", "fair_share"]
    rows = []
    for shift in day.shifts:
        skills = " ".join(shift.skills)
        for start, end in shift.spans:
            rows.append((shift.vehicle, start, end, shift.tank_kg, skills, shares[shift.vehicle]))
    table = pd.DataFrame(rows, columns=columns).astype({"tank_kg": float})
    for name in ("start", "end"):
        minutes = table[name].where(table[name].abs() < math.inf)
        table[name] = pd.Timestamp(day.date) + pd.to_timedelta(minutes, "min")
    return _with_people(day, table)


def schedule_table(day: Day, schedules: Iterable[Schedule]) -> pd.DataFrame:
    """Who fuels which flight and when, under each method."""
    rows = [row for schedule in schedules for row in _visit_rows(day, schedule)]
    columns = ["method", "flight", "stand", "vehicle", "trip", "start", "end", "late_min"]
    columns += ["earliest", "latest", "late_reason", "past_departure", "fuel_kg", "interrupted"]
    table = _with_people(day, _table(day, rows, columns))
    table["delay_min"] = pd.Series([row["delay_min"] for row in rows], dtype=int)
    return table.astype({"fuel_kg": float}).round({"fuel_kg": 1})


def _visit_rows(day: Day, schedule: Schedule) -> Iterator[dict[str, Any]]:
    """The visits in order of start. A flight's delay stands at its last."""
    visits = sorted(schedule.fuellings, key=lambda visit: (visit.start, visit.flight))
    last = {visit.flight: visit for visit in visits}
    delay_min = delays(day, schedule)
    for visit in visits:
        is_last = visit is last[visit.flight]
        yield vars(visit) | {
            "method": schedule.method,
            "late_min": visit.late_min,
            "past_departure": visit.past_departure,
            "delay_min": delay_min.get(visit.flight, 0) if is_last else 0,
        }


def late_table(day: Day, schedules: Iterable[Schedule]) -> pd.DataFrame:
    """The late flights, each with its reason."""
    columns = ["method", "flight", "stand", "vehicle", "latest", "start", "late_min"]
    columns += ["late_reason", "past_departure"]
    if any(shift.truck for shift in day.shifts):
        columns.append("fueller")
    late = schedule_table(day, schedules).query("late_min > 0")
    return late[[*columns, "delay_min"]].reset_index(drop=True)


def slices_table(day: Day, schedules: Iterable[Schedule]) -> pd.DataFrame:
    """Each re-planning. `proven` is empty for a method that makes no claim."""
    rows = [
        vars(plan) | {"method": schedule.method, "jobs": len(plan.visits)}
        for schedule in schedules
        for plan in schedule.plans
    ]
    table = _table(day, rows, ["method", "time", "jobs", "proven", "seconds", "note"])
    return table.astype({"proven": "boolean"}).round({"seconds": 3})


def score_row(day: Day, schedule: Schedule) -> dict[str, Any]:
    """One row of the comparison."""
    row = asdict(score(day, schedule))
    rounded = {name: round(value, 3) for name, value in row.items() if isinstance(value, float)}
    return row | rounded


def comparison_table(day: Day, schedules: Iterable[Schedule]) -> pd.DataFrame:
    """A row of scores for each schedule, with a warning for each that breaks the rules.

    If one does, or is a record, a last column counts the `breaches`.
    """
    schedules = list(schedules)
    _refuse_unlike(day, schedules)
    broken = [breaches(day, schedule) for schedule in schedules]
    for schedule, found in zip(schedules, broken, strict=True):
        if found:
            warnings.warn(_warning(schedule, found), BreachWarning, stacklevel=2)
    rows = [score_row(day, schedule) for schedule in schedules]
    may_be_empty = dict.fromkeys(["bound", "slowest_slice_s", "travel_km"], float)
    table = pd.DataFrame(rows, columns=SCORES).astype(may_be_empty)
    table.attrs["custom"] = [schedule.method for schedule in schedules if schedule.custom]
    if any(broken) or any(isinstance(schedule, Record) for schedule in schedules):
        table["breaches"] = [len(found) for found in broken]
    return table


def _refuse_unlike(day: Day, schedules: list[Schedule]) -> None:
    if len(schedules) > 1 and any(schedule.day_for(day) != day for schedule in schedules):
        raise InputError(
            "A record has its own vehicles or lengths of jobs, which the schedules beside it lack. "
            'To compare like with like, call study.comparison(record, "savings").'
        )


def _warning(schedule: Schedule, found: list[Breach]) -> str:
    return (
        f"The schedule of {schedule.method} breaks the rules, so its scores may flatter it. Its "
        f"breaches are {_by_rule(found)}. The first is: {found[0].text}. "
        "breaches(day, schedule) lists them all."
    )


def _by_rule(found: Iterable[Breach]) -> str:
    """Breaches counted, as in "2 of rule 3, 5 of rule 4"."""
    counts = Counter(breach.rule for breach in found)
    return ", ".join(f"{count} of rule {rule}" for rule, count in counts.items())


def breaches_table(day: Day, schedules: Iterable[Schedule]) -> pd.DataFrame:
    """Each broken rule."""
    rows = [
        (schedule.method, breach.rule, breach.text)
        for schedule in schedules
        for breach in breaches(day, schedule)
    ]
    return pd.DataFrame(rows, columns=["method", "rule", "text"])


def _with_people(day: Day, table: pd.DataFrame) -> pd.DataFrame:
    """Where the fleet lists people, `vehicle` becomes the truck and `fueller` names the person."""
    trucks = {shift.vehicle: shift.truck for shift in day.shifts if shift.truck}
    is_person = table["vehicle"].isin(trucks)
    people = table["vehicle"].astype(object).where(is_person, None)
    return table.assign(vehicle=table["vehicle"].replace(trucks), fueller=people)


def notes_table(notes: Iterable[Note], schedules: Iterable[Schedule] = ()) -> pd.DataFrame:
    """What the reader assumed or set aside, the same of messages, and what methods remarked."""
    rows = [(note.file, note.row, note.kind, note.text) for note in notes]
    remarks = {}
    for schedule in schedules:
        for text in schedule.notes:
            if text.startswith(schedule.method):
                remarks[text] = "methods", None, "method", text
            else:
                remarks[text] = "messages", None, "message", text
    rows += remarks.values()
    return pd.DataFrame(rows, columns=["file", "row", "kind", "text"]).astype({"row": "Int64"})


def yardsticks(comparison: pd.DataFrame) -> set[str]:
    """What cannot be put to work: `hindsight` knows the future, and `manual` allows no rests."""
    return {"hindsight", "manual"} & _ours(comparison)


def _ours(comparison: pd.DataFrame) -> set[str]:
    """The rows that are the package's, since a user's method may bear any name."""
    return set(comparison["method"]) - set(comparison.attrs.get("custom", ()))


def _marked(comparison: pd.DataFrame) -> pd.DataFrame:
    """The comparison with the columns `is_record` and `breaks_rules`."""
    if "breaches" not in comparison:
        return comparison.assign(is_record=False, breaks_rules=False)
    is_record = comparison["method"].isin({"record"} & _ours(comparison))
    return comparison.assign(is_record=is_record, breaks_rules=comparison["breaches"] > 0)


def cheapest(comparison: pd.DataFrame) -> str:
    """The method of lowest cost that could be put to work, if any could."""
    is_yardstick = comparison["method"].isin(yardsticks(comparison))
    ranked = _marked(comparison).assign(is_yardstick=is_yardstick)
    ranked = ranked.sort_values(["is_record", "breaks_rules", "is_yardstick", "cost"])
    return ranked["method"].iloc[0]


def headline(comparison: pd.DataFrame) -> str:
    """The comparison in a few sentences: the cheapest dispatcher, against savings and a record."""
    marked = _marked(comparison)
    methods = marked[~marked["is_record"]]
    sentences = [] if methods.empty else [_of_the_methods(methods)]
    for row in marked[marked["is_record"] | marked["breaks_rules"]].itertuples():
        others = methods[methods["method"] != row.method]
        sentences.append(_with_its_breaches(row, others))
    return " ".join(sentences)


def _with_its_breaches(row: Any, others: pd.DataFrame) -> str:
    """The cost of a record, or of another schedule that breaks the rules."""
    who = "The record" if row.is_record else row.method
    text = f"{who} costs {row.cost:,.0f}"
    if not others.empty:
        name = cheapest(others)
        costs = dict(zip(others["method"], others["cost"], strict=True))
        text += f", against {costs[name]:,.0f} for {name}"
    if not row.breaches:
        return f"{text}, and keeps every rule."
    count = "1 breach" if row.breaches == 1 else f"{row.breaches} breaches"
    return f"{text}. It has {count} of the rules, on which the cost puts no price."


def _of_the_methods(comparison: pd.DataFrame) -> str:
    scores = comparison.set_index("method")
    name = cheapest(comparison)
    best: Any = scores.loc[name]
    is_yardstick = name in yardsticks(comparison)
    if is_yardstick:
        who = f"As a yardstick only, {name} has"
    else:
        who = f"The cheapest dispatcher is {name}"
    text = (
        f"{who}: {best.travel_min:,.0f} min of driving, {best.wait_min:,.0f} min of waiting, a"
        f" workload deviation of {best.workload_sd:.1f} min, and {best.late_flights:.0f} of"
        f" {best.flights:.0f} flights late{_held_up(best)}."
    )
    if name != "savings" and "savings" in scores.index:
        base: Any = scores.loc["savings"]
        text += (
            f" For savings, the paper's baseline, these are {base.travel_min:,.0f} min,"
            f" {base.wait_min:,.0f} min, {base.workload_sd:.1f} min and {base.late_flights:.0f}"
            f"{_held_up(base)}."
        )
    costs = scores["cost"]
    shown = yardsticks(comparison)
    if "manual" in shown and costs["manual"] < best.cost:
        text += " That leaves aside manual, which costs less but allows no rests."
    if not is_yardstick and "hindsight" in shown and costs["hindsight"] > best.cost:
        text += (
            f" Even hindsight costs more than {name}: it may not overrun a limit or start before"
            " later news would allow, and its search may fall short."
        )
    return text


def _held_up(scores: pd.Series) -> str:
    """A table from an earlier release may lack either measure."""
    count = scores.get("past_departure")
    if pd.isna(count):
        return ""
    text = f", with {count:.0f} held up past departure"
    delay_min = scores.get("delay_min")
    if count and not pd.isna(delay_min):
        text += f" and {delay_min:,.0f} min of avoidable delay"
    return text


def with_clock(day: Day, table: pd.DataFrame) -> pd.DataFrame:
    """A table for reading, with times such as ``06:35`` and ``00:20+1``."""
    table = table.copy()
    for name in table.select_dtypes("datetime"):
        minutes = (table[name] - pd.Timestamp(day.date)) / pd.Timedelta(minutes=1)
        table[name] = ["" if pd.isna(minute) else clock(round(minute)) for minute in minutes]
    return table


def write_csv(table: pd.DataFrame, file: Path) -> None:
    """Write a table, with its index if that is more than row numbers.

    Text that a spreadsheet would run as a formula gets a leading apostrophe. A file with more
    than ASCII in it gets the byte-order mark by which Excel knows UTF-8.
    """

    def inert(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell

    labelled = any(table.index.names) or not pd.api.types.is_integer_dtype(table.index)
    table = table.rename(index=inert, columns=inert)
    for place, kind in enumerate(table.dtypes):
        if kind.kind == "O":  # By place, as two columns may have one name.
            cells = table.iloc[:, place].astype(object)
            table.isetitem(place, cells.map(inert).to_numpy())
    text = table.to_csv(index=labelled, date_format="%Y-%m-%d %H:%M", lineterminator="\n")
    file.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))


def _table(day: Day, rows: Iterable[dict[str, Any]], columns: list[str]) -> pd.DataFrame:
    table = pd.DataFrame(list(rows), columns=columns)
    for name in _TIMES.intersection(columns):
        table[name] = pd.Timestamp(day.date) + pd.to_timedelta(table[name].astype(int), "min")
    return table


__getattr__ = partial(moved.name_in, __name__)
