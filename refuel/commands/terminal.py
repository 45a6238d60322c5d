"""What the commands print."""

import re
import textwrap
from collections import Counter
from collections.abc import Iterable, Sequence

import pandas as pd

from refuel.inputs import Note
from refuel.model.situation import Method
from refuel.study import Study, tables

_MOST = 10
_EXAMPLES = 3
_SHOWN = ["method", "flights", "trips", "travel_min", "travel_km", "wait_min", "longest_trip_min"]
_SHOWN += ["workload_sd", "late_flights", "late_min", "cost", "bound", "seconds"]


def printable(text: str) -> str:
    """Text from a user's file, without the characters that would steer a terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)


def introduce(study: Study) -> None:
    """Say what is being planned, how it was read, and all that was assumed to plan it."""
    flights = study.flights[~study.flights["cancelled"]]
    vehicles = len(study.dataset.shifts_on(study.date))
    sizes = f"{_count(len(flights), 'departure')}, {_count(vehicles, 'vehicle')}"
    _say(f"{study.name}, {study.date}: {sizes}")
    for line in study.dataset.reading(study.date):
        _say(f"  {line}")
    print_notes(study.dataset.notes_on(study.date))


def print_edits(study: Study) -> None:
    """Say which functions are edited, if notebooks are in use."""
    if study.notebooks:
        _say(textwrap.fill(study.edits.summary().replace("`", ""), 100))


def print_notes(notes: Iterable[Note]) -> None:
    """Print every assumption, and the first rows of each kind that were set aside or merged."""
    rows: Counter[str] = Counter()
    for note in notes:
        rows[note.kind] += note.row is not None
        if note.row is None or rows[note.kind] <= _EXAMPLES:
            _say(f"  {note}")
    for kind, count in rows.items():
        if count > _EXAMPLES:
            _say(f"  notes.csv lists {count - _EXAMPLES} more of the kind {kind!r}.")


def conclude(study: Study, methods: Sequence[str | Method]) -> None:
    """Print the comparison, with the late flights and the slices that are not proven."""
    schedules = study.schedules(*methods).values()
    sources = study.forecast["source"][~study.flights["cancelled"]].value_counts()
    _say("Fuel to plan on: " + "; ".join(f"{source} ({n})" for source, n in sources.items()))
    for text in dict.fromkeys(text for schedule in schedules for text in schedule.notes):
        _say(f"  {text}")
    comparison = study.comparison(*methods)
    _table(comparison[_SHOWN].dropna(axis="columns", how="all"))
    print("\n" + textwrap.fill(tables.headline(comparison), 100))
    print_edits(study)
    for schedule in schedules:
        claims = [plan.proven for plan in schedule.plans if plan.proven is not None]
        if not all(claims):
            unproven = _count(claims.count(False), "unproven slice")
            print(f"{schedule.method}: {unproven}; see slices.csv.")
        elif claims:
            print(f"{schedule.method}: every slice is proven optimal.")
    late = tables.with_clock(study.day, tables.late_table(study.day, schedules))
    for method, flights in late.groupby("method", sort=False):
        more = f" (the worst {_MOST}; late.csv has all)" * (len(flights) > _MOST)
        print(f"\nLate under {method}: {len(flights)}{more}")
        for job in flights.nlargest(_MOST, "late_min").itertuples():
            past = "; ran past its departure" if job.past_departure else ""
            _say(
                f"  {job.flight} at stand {job.stand}, due by {job.latest}:"
                f" {job.late_min} min, {job.late_reason}{past}"
            )


def summarise_sweep(table: pd.DataFrame, varied: list[str]) -> None:
    """Print the mean scores over the days, and the cases that failed."""
    failed = table["error"] != ""
    if not failed.all():
        scores = ["travel_min", "wait_min", "workload_sd", "late_flights", "late_min", "cost"]
        groups = table[~failed].groupby([*varied, "method"], sort=False)
        print("Means over the days:")
        _table(groups[scores].mean().assign(days=groups.size()).reset_index())
    for note in table.attrs["notes"]:
        _say(note)
    for error, cases in table.loc[failed, "error"].value_counts().items():
        _say(f"Failed in {cases} of {len(table)} cases: {error}")


def _count(n: int, noun: str) -> str:
    return f"{n} {noun}{'s' * (n != 1)}"


def _table(table: pd.DataFrame) -> None:
    _say("\n" + table.round(dict.fromkeys(tables.SCORES[1:], 1)).to_string(index=False, na_rep=""))


def _say(text: str) -> None:
    print(printable(text))
