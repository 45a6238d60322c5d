"""Why a flight was late."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

from refuel.model.day import DEPOT, Day, Shift
from refuel.model.fleet import at_depot
from refuel.model.news import by_subject, is_cancelled, news_in, outages
from refuel.model.schedule import Fuelling, Schedule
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
    inquiry = _Inquiry(day, schedule)
    fuellings = []
    for fuelling in schedule.fuellings:
        if fuelling.late_min:
            fuelling = replace(fuelling, late_reason=inquiry.reason(fuelling))
        fuellings.append(fuelling)
    return replace(schedule, fuellings=tuple(fuellings))


class _Inquiry:
    """A day and its schedule, sorted for asking why each fuelling was late."""

    def __init__(self, day: Day, schedule: Schedule) -> None:
        self.day = day
        self.schedule = schedule
        self.told = by_subject(day)
        self.outages = outages(day)
        self.drives = defaultdict(list)
        for drive in sorted(schedule.drives, key=lambda drive: (drive.trip, drive.start)):
            self.drives[drive.vehicle].append(drive)
        self.cut_short = [
            visit for visit in schedule.fuellings if visit.interrupted or visit.owed_kg
        ]

    def reason(self, late: Fuelling) -> str:
        before = [
            visit
            for visit in self.cut_short
            if visit.flight == late.flight and visit.end <= late.start
        ]
        if before:
            return BREAKDOWN if any(visit.interrupted for visit in before) else DRY
        if self._was_told_too_late(late):
            return MESSAGE
        if self._overrun_min(late) >= late.late_min:
            return OVERRUN
        return self._why_no_one_came(late)

    def _was_told_too_late(self, late: Fuelling) -> bool:
        """Whether news spoilt a frozen plan, or left too little time to come from the depot."""
        told = self._last_change(late)
        if late.committed is None or told is None:
            return False
        day = self.day
        plans = self.schedule.plans
        if told > late.committed:
            plan = next(plan for plan in plans if plan.time == late.committed)
            news = news_in(self.told[late.flight], late.committed)
            latest = job_of(day.by_name[late.flight], day.settings, news).latest
            return any(
                visit.flight == late.flight and visit.start <= latest for visit in plan.visits
            )
        next_slice = min(plan.time for plan in plans if plan.time >= told)
        return next_slice + day.travel[DEPOT][late.stand] > late.latest

    def _last_change(self, late: Fuelling) -> int | None:
        """When news last changed a job before it began, if any did."""
        own = self.told[late.flight]

        def facts(time: int) -> dict[str, object]:
            news = news_in(own, time)
            job = job_of(self.day.by_name[late.flight], self.day.settings, news, late.start)
            return {
                "is known": "added" in news,
                "is cancelled": is_cancelled(news),
                "is provisional": job.provisional,
                "stand": job.stand,
                "latest": job.latest,
                "fuel": job.fuel_kg,
            }

        times = [message.heard for message in own if message.heard <= late.start]
        return max((time for time in times if facts(time) != facts(time - 1)), default=None)

    def _overrun_min(self, late: Fuelling) -> int:
        """By how much the jobs done back to back before this one overran their forecast."""
        if late.committed is None:
            return 0
        day = self.day
        earlier = [
            visit
            for visit in self.schedule.fuellings
            if visit.vehicle == late.vehicle
            and visit.trip == late.trip
            and visit.start < late.start
        ]
        earlier.sort(key=lambda visit: visit.start, reverse=True)
        overrun_min = 0
        for after, before in pairwise((late, *earlier)):
            if before.end + day.travel[before.stand][after.stand] < after.start:
                break
            forecast_min = job_of(day.by_name[before.flight], day.settings, {}).service_min
            overrun_min += before.end - before.start - forecast_min
        return overrun_min

    def _why_no_one_came(self, late: Fuelling) -> str:
        """What the fuellers who suit a job were doing instead."""
        day = self.day
        news = {"stand": late.stand, "fuel": late.fuel_kg or 0}
        job = job_of(day.by_name[late.flight], day.settings, news, no_hydrant=day.no_hydrant)
        suited = [shift for shift in day.shifts if at_depot(shift, 0).may_serve(job)] or day.shifts
        found = {self._state(late, shift) for shift in suited}
        if "free" in found:
            return NOT_SENT
        who = "all fuellers" if len(suited) == len(day.shifts) else "all fuellers who suit it"
        *others, last = (state for state in STATES if state in found)
        if not others:
            return f"{who} were {last}"
        return f"{who} were {', '.join(others)} or {last}"

    def _state(self, late: Fuelling, shift: Shift) -> str:
        """What a fueller was doing at the last minute to leave the depot in time."""
        day = self.day
        leave = late.latest - day.travel[DEPOT][late.stand]
        home = late.latest + late.end - late.start + day.travel[late.stand][DEPOT]
        if shift.start is not None and leave < shift.start:
            return "off shift"
        if shift.end is not None and home > shift.end:
            return "off shift"
        for start, end in self.outages[shift.vehicle]:
            if start <= leave and (end is None or leave < end):
                return "out of service"
        if any(leave < end and start < home for start, end in shift.breaks):
            return "on a break"
        for driver in (shift, *day.mates(shift)):
            begun = [drive for drive in self.drives[driver.vehicle] if drive.start <= leave]
            if not begun:
                continue
            last = begun[-1]
            if last.destination != DEPOT or last.end > leave:
                return "busy"
            if driver is shift and last.end + day.settings.rest_min > leave:
                return "resting"
            if shift.tank_kg is not None and last.end + day.settings.refill_min > leave:
                return "refilling"
        return "free"
