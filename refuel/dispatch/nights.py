"""Days are planned apart, so where two meet, both may want the same vehicle."""

import datetime as dt
from collections.abc import Iterator

from refuel.dispatch.build import build_day
from refuel.inputs import Dataset, Note
from refuel.model.day import Day, clock
from refuel.model.errors import InputError
from refuel.model.windows import final_jobs

ONE_DAY = dt.timedelta(days=1)
APART = "Days are planned apart, so one vehicle may then be given two aircraft at once."


def working_minutes(day: Day, seen_from: dt.date) -> range:
    """From the day's first window to the last punctual end, after the midnight of `seen_from`."""
    jobs = final_jobs(day)
    shift_min = 1440 * (day.date - seen_from).days
    first = min((job.earliest for job in jobs), default=0)
    last = max((job.latest + job.service_min for job in jobs), default=0)
    return range(first + shift_min, last + shift_min)


def overlap(ours: range, theirs: range) -> range:
    return range(max(ours.start, theirs.start), min(ours.stop, theirs.stop))


def overlap_notes(dataset: Dataset, day: Day) -> Iterator[Note]:
    """Say if a day's jobs run into those of the day before or after.

    The other day is not forecast: where it lacks planned fuel, this day's mean stands in.
    """
    mean_kg = sum(flight.fuel_kg for flight in day.flights) / max(1, len(day.flights))
    for date in sorted({day.date - ONE_DAY, day.date + ONE_DAY}.intersection(dataset.days)):
        try:
            fuel_kg = dataset.flights_on(date)["planned_fuel_kg"].fillna(mean_kg)
            other = build_day(dataset, date, fuel_kg)
        except InputError:  # A day that cannot be planned takes no vehicle.
            continue
        if both := overlap(working_minutes(day, day.date), working_minutes(other, day.date)):
            span = f"From {clock(both.start)} to {clock(both.stop)}"
            text = f"{span} this day's jobs overlap those of {date}. {APART}"
            yield Note("flights", None, day.date, "overlap", text)
