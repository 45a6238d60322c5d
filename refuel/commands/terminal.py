"""What the commands print."""

import re
import textwrap
from collections import Counter
from collections.abc import Iterable, Sequence

import pandas as pd

from refuel.dispatch.nights import overlap_notes
from refuel.inputs import Note
from refuel.model.situation import Method
from refuel.study import Study, tables

ENOUGH_DAYS = 10
"""Fewer give no interval worth the name."""
_MOST = 10
_EXAMPLES = 3
_SHOWN = ["method", "flights", "trips", "travel_min", "travel_km", "wait_min", "longest_trip_min"]
_SHOWN += ["workload_sd", "late_flights", "late_min", "past_departure", "cost", "bound", "seconds"]
_MEANS = [
    "travel_min",
    "wait_min",
    "workload_sd",
    "late_flights",
    "late_min",
    "past_departure",
    "cost",
]


def printable(text: str) -> str:
    """Text from a user's file, without the characters that would steer a terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)


def introduce(study: Study) -> None:
    """Say what is being planned, how it was read, and all that was assumed to plan it."""
    flights = study.flights[~study.flights["cancelled"]]
    shifts = study.dataset.shifts_on(study.date)
    vehicles = len({shift.truck or shift.vehicle for shift in shifts})
    sizes = f"{_count(len(flights), 'departure')}, {_count(vehicles, 'vehicle')}"
    sizes += f", {_count(len(shifts), 'fueller')}" * any(shift.truck for shift in shifts)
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
    print_notes(overlap_notes(study.dataset, study.day))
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
            past = "; held up its departure" if job.past_departure else ""
            _say(
                f"  {job.flight} at stand {job.stand}, due by {job.latest}:"
                f" {job.late_min} min, {job.late_reason}{past}"
            )


def summarise_sweep(table: pd.DataFrame, varied: list[str]) -> None:
    """Print the mean scores over the days, and the cases that failed."""
    failed = table["error"] != ""
    if not failed.all():
        groups = table.assign(failed=failed).groupby([*varied, "method"], sort=False)
        means, lost = groups[_MEANS].mean().astype(float), groups["failed"].sum()
        means = means.where(lost == 0).assign(days=groups.size())
        print("Means over the days (past_departure counts the flights that fuelling held up):")
        _table((means.assign(failed=lost) if failed.any() else means).reset_index())
        if failed.any():
            print("A row with failed days has no means, as the other days would flatter it.")
    for note in table.attrs["notes"]:
        _say(note)
    for error, cases in table.loc[failed, "error"].value_counts().items():
        _say(f"Failed in {cases} of {len(table)} cases: {error}")


def compare_with_savings(table: pd.DataFrame, baseline: pd.DataFrame, varied: list[str]) -> None:
    """Print each method's mean difference from savings on the same days, with its interval."""
    from scipy.stats import t

    keys = ["day", *varied]
    savings = baseline[baseline["method"] == "savings"].set_index(keys)[_MEANS].astype(float)
    rows = {}
    for names, own in table[table["method"] != "savings"].groupby([*varied, "method"], sort=False):
        scores = own.set_index(keys)[_MEANS].astype(float)
        paired = scores - savings.loc[scores.index]
        if paired.notna().all(axis=None):
            margin = t.ppf(0.975, len(paired) - 1) * paired.sem()
            rows[names] = {m: f"{paired[m].mean():+z,.1f} ± {margin[m]:,.1f}" for m in _MEANS}
    if rows:
        print("\nEach method less savings on the same day: the mean, and its 95% interval.")
        index = pd.MultiIndex.from_tuples(rows, names=[*varied, "method"])
        _say(pd.DataFrame([*rows.values()], index).reset_index().to_string(index=False))


def _count(n: int, noun: str) -> str:
    return f"{n} {noun}{'s' * (n != 1)}"


def _table(table: pd.DataFrame) -> None:
    _say("\n" + table.round(dict.fromkeys(tables.SCORES[1:], 1)).to_string(index=False, na_rep=""))


def _say(text: str) -> None:
    print(printable(text))
