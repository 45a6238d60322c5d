"""Why a flight was late."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from refuel.model.day import DEPOT, Day, Message, Shift
from refuel.model.fleet import at_depot
from refuel.model.news import by_subject, is_cancelled, news_in, outages
from refuel.model.schedule import Drive, Fuelling, Schedule
from refuel.model.windows import job_of

BREAKDOWN = "the first vehicle broke down"
DRY = "the tanker before it ran dry"
MESSAGE = "the message came too late"
OVERRUN = "the previous job overran"
NOT_SENT = "a free fueller was not sent"
STATES = ("busy", "resting", "refilling", "on a break", "off shift", "out of service")


def with_reasons(day: Day, schedule: Schedule) -> Schedule:
    """The schedule, with the first reason that holds given to each late fuelling."""
    if not any(fuelling.late_min for fuelling in schedule.fuellings):
        return schedule
    told, spans, drives = by_subject(day), outages(day), defaultdict(list)
    for drive in sorted(schedule.drives, key=lambda drive: (drive.trip, drive.start)):
        drives[drive.vehicle].append(drive)
    cut_short = [
        fuelling for fuelling in schedule.fuellings if fuelling.interrupted or fuelling.owed_kg
    ]

    def reason(late: Fuelling) -> str:
        if before := [f for f in cut_short if f.flight == late.flight and f.end <= late.start]:
            return BREAKDOWN if any(f.interrupted for f in before) else DRY
        if _told_too_late(day, schedule, late, told[late.flight]):
            return MESSAGE
        if _overrun_min(day, schedule, late) >= late.late_min:
            return OVERRUN
        news = {"stand": late.stand, "fuel": late.fuel_kg or 0}
        job = job_of(day.by_name[late.flight], day.settings, news, no_hydrant=day.no_hydrant)
        suited = [shift for shift in day.shifts if at_depot(shift, 0).may_serve(job)] or day.shifts
        found = {_state(day, late, s, drives, spans[s.vehicle]) for s in suited}
        if "free" in found:
            return NOT_SENT
        *others, last = (state for state in STATES if state in found)
        who = "all fuellers" if len(suited) == len(day.shifts) else "all fuellers who suit it"
        return f"{who} were {', '.join(others)}{' or ' if others else ''}{last}"

    fuellings = (replace(f, late_reason=reason(f)) if f.late_min else f for f in schedule.fuellings)
    return replace(schedule, fuellings=tuple(fuellings))


def _told_too_late(day: Day, schedule: Schedule, late: Fuelling, own: Sequence[Message]) -> bool:
    """Whether news spoilt a frozen plan, or left too little time to come from the depot."""
    flight = day.by_name[late.flight]

    def facts(time: int) -> tuple[object, ...]:
        job = job_of(flight, day.settings, news := news_in(own, time), late.start)
        known = "added" in news, is_cancelled(news), job.provisional
        return *known, job.stand, job.latest, job.fuel_kg

    times = [m.heard for m in own if m.heard <= late.start and facts(m.heard) != facts(m.heard - 1)]
    if late.committed is None or not times:
        return False
    if (told := max(times)) > late.committed:
        plan = next(plan for plan in schedule.plans if plan.time == late.committed)
        before = job_of(flight, day.settings, news_in(own, late.committed))
        return any(v.flight == late.flight and v.start <= before.latest for v in plan.visits)
    next_slice = min(plan.time for plan in schedule.plans if plan.time >= told)
    return next_slice + day.travel[DEPOT][late.stand] > late.latest


def _overrun_min(day: Day, schedule: Schedule, late: Fuelling) -> int:
    """By how much the jobs done back to back before this one took longer than their forecast."""
    trip = (f for f in schedule.fuellings if (f.vehicle, f.trip) == (late.vehicle, late.trip))
    earlier = sorted((f for f in trip if f.start < late.start), key=lambda f: -f.start)
    overrun_min = 0
    for after, before in pairwise((late, *earlier)):
        if before.end + day.travel[before.stand][after.stand] < after.start:
            break
        forecast_min = job_of(day.by_name[before.flight], day.settings, {}).service_min
        overrun_min += before.end - before.start - forecast_min
    return overrun_min if late.committed is not None else 0


def _state(
    day: Day,
    late: Fuelling,
    shift: Shift,
    drives: Mapping[str, list[Drive]],
    spans: list[tuple[int, int | None]],
) -> str:
    """What a fueller was doing at the last minute to leave the depot in time."""
    leave = late.latest - day.travel[DEPOT][late.stand]
    home = late.latest + late.end - late.start + day.travel[late.stand][DEPOT]
    if (shift.start is not None and leave < shift.start) or (
        shift.end is not None and home > shift.end
    ):
        return "off shift"
    if any(start <= leave and (end is None or leave < end) for start, end in spans):
        return "out of service"
    if any(leave < end and start < home for start, end in shift.breaks):
        return "on a break"
    for driver in (shift, *day.mates(shift)):
        last = next((d for d in reversed(drives[driver.vehicle]) if d.start <= leave), None)
        if last and (last.destination != DEPOT or last.end > leave):
            return "busy"
        if last and driver is shift and last.end + day.settings.rest_min > leave:
            return "resting"
        if last and shift.tank_kg is not None and last.end + day.settings.refill_min > leave:
            return "refilling"
    return "free"
