"""What the commands print."""

import re
import textwrap
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import groupby
from operator import attrgetter

import pandas as pd

from refuel.dispatch.nights import overlap_notes
from refuel.inputs import Note
from refuel.model.breach import Breach
from refuel.model.check import breaches
from refuel.model.schedule import Schedule
from refuel.study import Study, tables
from refuel.study.choosing import Scored
from refuel.study.intervals import paired

_MOST_LATE = 10
_EXAMPLES = 3
_SHOWN = [
    "method", "flights", "trips", "travel_min", "travel_km", "wait_min", "longest_trip_min",
    "workload_sd", "late_flights", "late_min", "past_departure", "delay_min", "cost",
    "breaches", "bound", "seconds",
]  # fmt: skip
_MEANS = [
    "travel_min", "wait_min", "workload_sd", "late_flights", "late_min", "past_departure",
    "delay_min", "cost",
]  # fmt: skip
_RULES = {
    1: "fuelling each flight in full, and once",
    2: "starting no sooner than the window",
    3: "having time for each job and drive",
    4: "rests",
    5: "the fuelling in one trip",
    6: "the wait between a trip's jobs",
    7: "shifts, breaks and breakdowns",
    8: "tanks and refills",
    9: "skills and hydrants",
}
"""What each rule of docs/model.md is about."""
_MEANS_HEADING = """Means over the days (past_departure counts the flights that fuelling held up,
and delay_min the minutes of that which dispatch could have avoided):"""


def printable(text: str) -> str:
    """Text from a user's file, without the characters that would steer a terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)


def introduce(study: Study) -> None:
    """Say what is being planned, how it was read, and all that was assumed to plan it."""
    flights = study.flights[~study.flights["cancelled"]]
    shifts = study.dataset.shifts_on(study.date)
    vehicles = len({shift.truck or shift.vehicle for shift in shifts})
    sizes = f"{_count(len(flights), 'departure')}, {_count(vehicles, 'vehicle')}"
    if any(shift.truck for shift in shifts):
        sizes += f", {_count(len(shifts), 'fueller')}"
    _say(f"{study.name}, {study.date}: {sizes}")
    for line in study.dataset.reading(study.date):
        _say(f"  {line}")
    print_notes(study.dataset.notes_on(study.date))


def print_edits(remarks: str) -> None:
    """Print the remarks on what is edited, if there are any."""
    if remarks:
        _say(textwrap.fill(remarks.replace("`", ""), 100))


def print_notes(notes: Iterable[Note]) -> None:
    """Print every assumption, and the first rows of each kind that were set aside or merged."""
    rows: Counter[str] = Counter()
    for note in notes:
        rows[note.kind] += int(note.row is not None)
        if note.row is None or rows[note.kind] <= _EXAMPLES:
            _say(f"  {note}")
    for kind, count in rows.items():
        if count > _EXAMPLES:
            _say(f"  notes.csv lists {count - _EXAMPLES} more of the kind {kind!r}.")


def conclude(study: Study, methods: Sequence[Scored], edits: str) -> None:
    """Print the comparison, with the late flights and the slices that are not proven."""
    schedules = study.schedules(*methods).values()
    sources = study.forecast["source"][~study.flights["cancelled"]].value_counts()
    _say("Fuel to plan on: " + "; ".join(f"{source} ({n})" for source, n in sources.items()))
    print_notes(overlap_notes(study.dataset, study.day))
    for text in dict.fromkeys(text for schedule in schedules for text in schedule.notes):
        _say(f"  {text}")
    comparison = study.comparison(*methods)
    _table(comparison.filter(_SHOWN).dropna(axis="columns", how="all"))
    print("\n" + textwrap.fill(tables.headline(comparison), 100))
    print_edits(edits)
    for schedule in schedules:
        _print_proofs(schedule)
    if "breaches" in comparison:
        for schedule in schedules:
            _print_breaches(schedule.method, breaches(study.day, schedule))
    late = tables.with_clock(study.day, tables.late_table(study.day, schedules))
    for method, flights in late.groupby("method", sort=False):
        _print_late(str(method), flights)


def _print_proofs(schedule: Schedule) -> None:
    claims = [plan.proven for plan in schedule.plans if plan.proven is not None]
    if not all(claims):
        unproven = _count(claims.count(False), "unproven slice")
        print(f"{schedule.method}: {unproven}; see slices.csv.")
    elif claims:
        print(f"{schedule.method}: every slice is proven optimal.")


def _print_breaches(method: str, found: list[Breach]) -> None:
    if found:
        print(f"\nBreaches under {method}: {len(found)} (breaches.csv has all)")
    for rule, group in groupby(found, attrgetter("rule")):
        texts = [breach.text for breach in group]
        print(f"  Rule {rule}, on {_RULES[rule]}: {len(texts)}")
        for text in texts[:_EXAMPLES]:
            _say(f"    {text}")


def _print_late(method: str, flights: pd.DataFrame) -> None:
    heading = f"\nLate under {method}: {len(flights)}"
    if len(flights) > _MOST_LATE:
        heading += f" (the worst {_MOST_LATE}; late.csv has all)"
    print(heading)
    for job in flights.nlargest(_MOST_LATE, "late_min").itertuples():
        line = f"  {job.flight} at stand {job.stand}, due by {job.latest}:"
        line += f" {job.late_min} min, {job.late_reason}"
        if job.past_departure:
            line += f"; held up its departure, with {job.delay_min} min of avoidable delay"
        _say(line)


def summarise_sweep(table: pd.DataFrame, varied: list[str]) -> None:
    """Print the mean scores over the days, and the cases that failed."""
    failed = table["error"] != ""
    if not failed.all():
        groups = table.assign(failed=failed).groupby([*varied, "method"], sort=False)
        failed_days = groups["failed"].sum()
        means = groups[_MEANS].mean().astype(float).where(failed_days == 0)
        means["days"] = groups.size()
        if failed.any():
            means["failed"] = failed_days
        print(_MEANS_HEADING)
        _table(means.reset_index())
        if failed.any():
            print("A row with failed days has no means, as the other days would flatter it.")
    for note in table.attrs["notes"]:
        _say(note)
    for error, cases in table.loc[failed, "error"].value_counts().items():
        _say(f"Failed in {cases} of {len(table)} cases: {error}")


def compare_with_savings(table: pd.DataFrame, baseline: pd.DataFrame, varied: list[str]) -> None:
    """Print each method's mean difference from savings on the same days, with its interval."""
    both = pd.concat([table[table["method"] != "savings"], baseline.query("method == 'savings'")])
    cases = [case for _, case in both.groupby(varied, sort=False)] if varied else [both]
    gaps = pd.concat(_less_savings(case, varied) for case in cases)
    if len(gaps):
        print("\nEach method less savings on the same day: the mean, and its 95% interval.")
        _say(gaps.to_string(index=False))


def _less_savings(case: pd.DataFrame, varied: list[str]) -> pd.DataFrame:
    """A row of text for each method that, like savings, has scores on every day."""
    failing = set(case.loc[case["error"] != "", "method"])
    rows = []
    gaps = {measure: paired(case, measure, "savings", percent=False) for measure in _MEANS}
    for method in case["method"].unique():
        if method != "savings" and failing.isdisjoint({method, "savings"}):
            row = {name: case[name].iloc[0] for name in varied} | {"method": method}
            for measure in _MEANS:
                mean, margin = gaps[measure].loc[method]
                row[measure] = f"{mean:+z,.1f} ± {margin:,.1f}"
            rows.append(row)
    return pd.DataFrame(rows)


def _count(n: int, noun: str) -> str:
    return f"1 {noun}" if n == 1 else f"{n} {noun}s"


def _table(table: pd.DataFrame) -> None:
    _say("\n" + table.round(dict.fromkeys(tables.SCORES[1:], 1)).to_string(index=False, na_rep=""))


def _say(text: str) -> None:
    print(printable(text))
