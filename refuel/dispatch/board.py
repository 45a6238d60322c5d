"""What is left to do, given the messages heard and the fuellings begun.

A fuelling is only assumed until a ``fuelled`` message confirms it. So news is filed by its own
time, however late it is heard, and work that it rules out is taken back.
"""

import math
from bisect import insort
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from refuel.dispatch.quoting import describe, set_aside
from refuel.dispatch.state import State
from refuel.dispatch.vehicle import Order, Vehicle, total_kg
from refuel.model.day import (
    CRUMB_KG,
    DEPOT,
    VEHICLE_FIELDS,
    Job,
    Message,
    clock,
    pumped_kg,
    service_for,
)
from refuel.model.fleet import hindrance, portion
from refuel.model.news import News, by_subject, fault, is_cancelled, is_fuel, news_in, service_news
from refuel.model.schedule import Fuelling
from refuel.model.windows import follow_up, job_of, window_of, window_order

LONG_AGO = -(10**9)
"""A time at which no arrival was overdue."""


class Board:
    """Keeps a dispatcher's state true to the news. All that it holds follows from that state."""

    def __init__(self, state: State) -> None:
        self.state = state
        self.day = state.day()
        self.vehicles = {vehicle.shift.vehicle: vehicle for vehicle in state.vehicles}
        self.jobs: dict[str, Job] = {}
        """For each flight what is still to do, or its whole job if nothing is."""
        self.open: set[str] = set()
        """The flights that need a vehicle."""
        self._quiet_until = -math.inf
        """Unless orders or news come, no vehicle begins anything before this."""
        self._waiting: dict[int | None, tuple[Job, ...]] = {}
        self._told = by_subject(replace(self.day, messages=tuple(state.heard)))
        self._served_by: dict[str, set[str]] = defaultdict(set)
        for name, vehicle in self.vehicles.items():
            vehicle.mates = [self.vehicles[mate.vehicle] for mate in self.day.mates(vehicle.shift)]
            for fuelling in vehicle.fuellings:
                self._served_by[fuelling.flight].add(name)
        for flight in self.day.flights:
            self.review(flight.name)

    def news(self, flight: str, until: float = math.inf) -> News:
        """The newest value of each field, among the messages stamped no later than `until`."""
        return news_in(message for message in self._told[flight] if message.time <= until)

    def fuellings(self, flight: str) -> list[Fuelling]:
        """A flight's fuellings in order. A breakdown, a dry tank or a top-up makes several."""
        visits = []
        for name in self._served_by[flight]:
            visits += [visit for visit in self.vehicles[name].fuellings if visit.flight == flight]
        return sorted(visits, key=lambda visit: visit.start)

    def waiting(self) -> tuple[Job, ...]:
        """The open jobs, in order of window. A provisional one slips if it is overdue."""
        now = self.state.now
        if now not in self._waiting:
            jobs = map(self._as_now_expected, self.open)
            self._waiting = {now: tuple(sorted(jobs, key=window_order))}
        return self._waiting[now]

    def _as_now_expected(self, name: str) -> Job:
        """A flight's job, put off if its arrival should have been announced by now."""
        job = self.jobs[name]
        if not job.provisional:
            return job
        now = self.state.now
        flight = self.day.by_name[name]
        settings = self.day.settings
        if now is not None and flight.sta is not None and flight.sta >= now + settings.notice_min:
            return job
        return job_of(flight, settings, self.news(name), now, self.day.no_hydrant)

    def run(self, until: int) -> int:
        """Let the vehicles carry out their orders up to a time, and return the clock."""
        now = until if self.state.now is None else self.state.now
        if until > max(now, self._quiet_until):
            # People who share a truck wait for each other, so neither may run far ahead.
            step = 1 if any(vehicle.mates for vehicle in self.state.vehicles) else until - now
            for minute in range(now, until, step):
                self._run(minute, minute + step)
        self.state.now = max(now, until)
        return self.state.now

    def _run(self, now: int, until: int) -> None:
        jobs = self.jobs
        self._quiet_until = math.inf
        for vehicle in self.state.vehicles:
            # A further visit waits for the one before it to end.
            if vehicle.pumping and vehicle.fuellings[-1].flight in self.open:
                job = jobs[vehicle.fuellings[-1].flight]
                jobs = jobs | {job.flight: replace(job, earliest=max(job.earliest, until))}
        for name, vehicle in self.vehicles.items():
            if not vehicle.orders and vehicle.place == DEPOT:
                continue
            known = len(vehicle.fuellings)
            self._quiet_until = min(self._quiet_until, vehicle.run(now, until, jobs, self.day))
            for fuelling in vehicle.fuellings[known:]:
                self._served_by[fuelling.flight].add(name)
                self.review(fuelling.flight)

    def give(self, orders: Mapping[str, list[Order]]) -> None:
        """Replace every vehicle's orders."""
        self._quiet_until = -math.inf
        for name, vehicle in self.vehicles.items():
            vehicle.orders = orders[name]

    def review(self, flight: str) -> None:
        """Work out a flight's job afresh, and release its vehicle if none is needed for now."""
        self._quiet_until = -math.inf
        self._waiting = {}
        news = self.news(flight)
        done = self.fuellings(flight)
        job = self._job(flight, [], math.inf)
        if not is_cancelled(news) and (not done or self._falls_short(done, job.fuel_kg)):
            self.open.add(flight)
            if done:
                job = self._job(flight, done, math.inf)
        else:
            self.open.discard(flight)
        self.jobs[flight] = job
        if flight not in self.open or (job.provisional and "delayed" in news):
            self._release(flight)

    def _release(self, flight: str) -> None:
        for vehicle in self.vehicles.values():
            if vehicle.orders:
                vehicle.release(flight)

    def hear(self, message: Message) -> None:
        """Act on a message, and note it if it changes nothing or takes work back."""
        now = self.run(message.heard)
        self._quiet_until = -math.inf
        cause = fault(message, self.day)
        if not cause:
            cause = self._act_on(message, now)
        elif message.subject not in self.jobs:
            self.state.strays.append(message)
        if cause:
            self.state.notes.append(set_aside(message, cause))

    def _act_on(self, message: Message, now: int) -> str:
        """File a message that has no fault and act on it, or say why it was of no use."""
        state = self.state
        fields = VEHICLE_FIELDS if message.field in VEHICLE_FIELDS else (message.field,)
        peers = self._said(message.subject, *fields)
        reported = self._reported(message)
        if cause := _objection(message, peers, reported):
            return cause
        noted = len(state.notes)
        state.heard.append(message)
        insort(self._told[message.subject], message, key=lambda message: message.time)
        if reported:
            self._confirm(reported, message, now)
        elif message.field in VEHICLE_FIELDS:
            for vehicle in state.vehicles:
                if message.subject in (vehicle.shift.vehicle, vehicle.shift.truck):
                    self._on_vehicle(vehicle, message, now)
        else:
            cause = self._on_flight(message, now)
            if message.field in ("stand", "cancelled"):
                self.note_if_stranded(message.subject, describe(message))
        if peers and peers[-1].time > message.time and len(state.notes) == noted:
            return f"it came out of order, after the newer one of {clock(peers[-1].time)}"
        return cause

    def note_if_stranded(self, flight: str, culprit: str) -> None:
        if flight not in self.open:
            return
        if cause := hindrance(self.jobs[flight], self.day):
            self.state.notes.append(f"{culprit} leaves no one to fuel {flight}: {cause}.")

    def finish(self, flight: str, end: int, uplift_kg: float, owed_kg: float) -> None:
        """End a flight's fuelling. What the tank did not hold of the uplift is owed as well."""
        last = self.fuellings(flight)[-1]
        vehicle = self.vehicles[last.vehicle]
        most_kg = vehicle.holds_kg(last)
        if uplift_kg > most_kg + CRUMB_KG:
            owed_kg = owed_kg + uplift_kg - most_kg
            uplift_kg = most_kg
        if owed_kg <= CRUMB_KG:
            owed_kg = 0
        if vehicle.fuellings[-1] is last:
            vehicle.pumping = False
        vehicle.amend(last, end=end, fuel_kg=uplift_kg, interrupted=False, owed_kg=owed_kg)
        self.review(flight)

    def _confirm(self, fuelling: Fuelling, message: Message, now: int) -> None:
        """Act on a ``fuelled`` message. Unless it gives the uplift, that is what was ordered."""
        flight = message.subject
        end = message.time
        vehicle = self.vehicles[fuelling.vehicle]
        later = [visit for visit in self.fuellings(flight) if visit.start >= end]
        self._take_back(later, message, now)
        if fuelling not in self.fuellings(flight):
            if fuelling.interrupted:
                vehicle.carry_on(fuelling, self.day)
            end = vehicle.redo(fuelling, end)
            self._served_by[flight].add(fuelling.vehicle)
            self.state.notes.append(f"{describe(message)} confirmed the fuelling that was undone.")
        as_begun = {visit.start: visit for visit in self.state.undone if visit.flight == flight}
        meant = as_begun.get(fuelling.start, fuelling)
        self.state.undone[:] = [visit for visit in self.state.undone if visit.flight != flight]
        ordered_kg = self._job(flight, self.fuellings(flight)[:-1], message.time).fuel_kg
        uplift_kg: Any = message.value
        if not is_fuel(uplift_kg):
            uplift_kg = meant.fuel_kg if meant.owed_kg else ordered_kg
        owed_kg = 0
        if meant.owed_kg:  # A visit that was to leave some of the order does not settle it.
            owed_kg = max(0, meant.owed_kg + (meant.fuel_kg or 0) - uplift_kg)
        self.finish(flight, end, uplift_kg, owed_kg)

    def _reported(self, message: Message) -> Fuelling | None:
        """The fuelling whose end a ``fuelled`` message tells of, even if news has ruled it out."""
        flight = message.subject
        time = message.time
        if message.field != "fuelled" or self.day.settings.uplift != "actual":
            return None
        done = [visit for visit in self.fuellings(flight) if visit.start < time]
        if not done:
            return self._last_undone(flight, LONG_AGO, time)
        last = done[-1]
        if self._is_pumping(last) or (time <= last.end and not self._is_confirmed(last)):
            return last
        # An uplift that was in by a breakdown says nothing against that.
        agrees = is_fuel(message.value) and float(message.value or 0) <= (last.fuel_kg or 0)
        since = last.start if last.interrupted and not agrees else last.end
        return self._last_undone(flight, since, time)

    def _last_undone(self, flight: str, since: int, until: int) -> Fuelling | None:
        """Of a flight's fuellings that began in a span and were undone, the last that may be."""
        undone = []
        for visit in self.state.undone:
            if visit.flight != flight or not since <= visit.start < until:
                continue
            if not visit.interrupted or self.vehicles[visit.vehicle].has_idled_since(visit.start):
                undone.append(visit)
        return max(undone, key=lambda visit: visit.start, default=None)

    def _said(self, subject: str, *fields: str) -> list[Message]:
        return [message for message in self._told[subject] if message.field in fields]

    def _job(self, name: str, before: list[Fuelling], time: float) -> Job:
        """A flight's job by the news up to `time`, less what the fuellings `before` it did."""
        flight = self.day.by_name[name]
        settings = self.day.settings
        job = job_of(flight, settings, self.news(name, time), LONG_AGO, self.day.no_hydrant)
        if not before:
            return job
        fuel_kg = max(0.0, job.fuel_kg - total_kg(before))
        ordered = [order.time for order in self._said(name, "fuel") if order.time <= time]
        if before[-1].owed_kg and not ordered:
            fuel_kg = before[-1].owed_kg
        job = replace(job, fuel_kg=fuel_kg, service_min=service_for(flight, fuel_kg, settings))
        return follow_up(job, max([before[-1].end, *ordered]), settings)

    def _falls_short(self, done: list[Fuelling], order_kg: float) -> bool:
        """Whether more is to be done. A real uplift settles all that was ordered before it."""
        last = done[-1]
        orders = self._said(last.flight, "fuel")
        put_kg = total_kg(done)
        is_full = bool(orders) and put_kg >= order_kg - CRUMB_KG
        if last.interrupted or last.owed_kg:
            return put_kg == 0 or not is_full
        revised = bool(orders) and orders[-1].heard >= last.end and not self._is_pumping(last)
        return revised and not is_full

    def _is_pumping(self, fuelling: Fuelling) -> bool:
        vehicle = self.vehicles[fuelling.vehicle]
        return vehicle.pumping and vehicle.fuellings[-1] is fuelling

    def _is_confirmed(self, fuelling: Fuelling) -> bool:
        reports = self._said(fuelling.flight, "fuelled")
        return any(report.time > fuelling.start for report in reports)

    def _on_flight(self, message: Message, now: int) -> str:
        """Act on news of a flight, and say why it was of no use, if so."""
        flight = message.subject
        was_open = flight in self.open
        done = self.fuellings(flight)
        if ruled_out := self._hold_against(done, message):
            self.state.undone += ruled_out
            self._take_back(ruled_out, message, now)
            return ""
        if message.field == "fuel" and done:
            self._change_order(flight, now)
        self.review(flight)
        if was_open or flight in self.open:
            return ""
        if not done or done != self.fuellings(flight):
            return ""
        return f"fuelling had begun at {clock(done[-1].start)}"

    def _hold_against(self, done: list[Fuelling], message: Message) -> list[Fuelling]:
        """Correct the windows of a flight's fuellings for news. Gives those that it rules out."""
        flight = message.subject
        for count, fuelling in enumerate(done):
            # However late it is stamped, an arrival still to come rules out a fuelling.
            is_not_in = message.field == "eta" and fuelling.start < self.news(flight)["eta"]
            if message.time > fuelling.start and not is_not_in:
                continue
            job = self._job(flight, done[:count], fuelling.start)
            is_ruled_out = (
                is_not_in
                or is_cancelled(self.news(flight, fuelling.start))
                or job.stand != fuelling.stand
                or fuelling.start < job.earliest
            )
            # An order may move the window, but says nothing against the aircraft being there.
            if message.field == "fuel" or not is_ruled_out:
                self.vehicles[fuelling.vehicle].amend(fuelling, **window_of(job))
            elif not self._is_confirmed(fuelling):
                return done[count:]
        return []

    def _change_order(self, flight: str, now: int) -> None:
        """Let a flight's fuelling, if it is still going on, put in what is now ordered."""
        *before, last = self.fuellings(flight)
        if not self._is_pumping(last) and last.end <= now:
            return
        vehicle = self.vehicles[last.vehicle]
        order = self._job(flight, before, now)
        job = portion(order, vehicle.most_kg(last), self.day)
        end = max(now, last.start + job.service_min)
        in_kg = pumped_kg(self.day.by_name[flight], now - last.start, self.day.settings)
        fuel_kg = max(job.fuel_kg, min(in_kg, last.fuel_kg or 0))  # What is in stays in.
        vehicle.amend(last, end=end, fuel_kg=fuel_kg, owed_kg=order.fuel_kg - job.fuel_kg)

    def _on_vehicle(self, vehicle: Vehicle, message: Message, now: int) -> None:
        told = service_news(vehicle.shift, self._told)
        if message.field == "out_of_service":
            returns = [news.time for news in told if news.field == "in_service"]
            back = next((time for time in returns if time > message.time), math.inf)
            vouched = [visit.end for visit in vehicle.fuellings if self._is_confirmed(visit)]
            out = max([message.time, *vouched])
            if vehicle.works_between(out, back):
                self._break_down(vehicle, out, message, now)
        vehicle.in_service = told[-1].field == "in_service"
        if not vehicle.in_service:
            vehicle.orders.clear()

    def _break_down(self, vehicle: Vehicle, out: int, message: Message, now: int) -> None:
        """Stop a vehicle at the time `out`, and send it home from where it then was."""
        stopped = []
        while vehicle.fuellings and (vehicle.pumping or vehicle.fuellings[-1].end > out):
            last = vehicle.fuellings[-1]
            stopped = [replace(last, end=last.start, interrupted=True)]
            done = self.fuellings(last.flight)
            place = done.index(last)
            if last.start < out:
                self._take_back(done[place + 1 :], message, now)
                self._cut_short(last, out, message)
            else:
                self._take_back(done[place:], message, now)
        name = vehicle.shift.vehicle
        kept = [visit for visit in self.state.undone if visit.vehicle != name or visit.end <= out]
        self.state.undone[:] = kept + stopped
        vehicle.drives = [drive for drive in vehicle.drives if drive.start < out]
        vehicle.orders = []
        vehicle.in_service = False
        vehicle.run(out, now, self.jobs, self.day)

    def _cut_short(self, fuelling: Fuelling, out: int, message: Message) -> None:
        """End a fuelling at the time `out`, with what it had put in by then."""
        vehicle = self.vehicles[fuelling.vehicle]
        flight = self.day.by_name[fuelling.flight]
        fuel_kg = pumped_kg(flight, out - fuelling.start, self.day.settings)
        fuel_kg = min(fuel_kg, vehicle.most_kg(fuelling))
        vehicle.amend(fuelling, end=out, fuel_kg=fuel_kg, interrupted=True, owed_kg=0)
        vehicle.pumping = False
        self.review(flight.name)
        self.state.notes.append(f"{describe(message)} cut short the fuelling of {flight.name}.")

    def _take_back(self, fuellings: list[Fuelling], message: Message, now: int) -> None:
        for fuelling in reversed(fuellings):
            vehicle = self.vehicles[fuelling.vehicle]
            waits = fuelling == vehicle.fuellings[-1] and (vehicle.pumping or fuelling.end > now)
            if waits:
                self._release(fuelling.flight)  # Its next visit may have been ordered.
            vehicle.undo(fuelling, waits=waits)
            self.review(fuelling.flight)
            self.state.notes.append(
                f"{describe(message)} undid the fuelling of {fuelling.flight} that was assumed "
                f"from {clock(fuelling.start)}."
            )


def _objection(message: Message, peers: list[Message], reported: Fuelling | None) -> str:
    same_minute = [(peer.field, peer.value) for peer in peers if peer.time == message.time]
    if same_minute and same_minute[-1] == (message.field, message.value):
        return "it is a duplicate"
    if message.field == "fuelled" and not reported:
        return "no fuelling of that flight was waiting for it"
    return ""
