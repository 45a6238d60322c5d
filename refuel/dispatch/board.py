"""What is left to do, given the messages heard and the fuellings begun.

A fuelling is only assumed until a ``fuelled`` message confirms it. So news is filed by its own
time, however late it is heard, and work that it rules out is taken back.
"""

import math
from bisect import insort
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any

from refuel.dispatch.state import State
from refuel.dispatch.vehicle import Order, Vehicle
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
        self.state, self.day = state, state.day()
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
        return news_in(m for m in self._told[flight] if m.time <= until)

    def fuellings(self, flight: str) -> list[Fuelling]:
        """A flight's fuellings in order. A breakdown, a dry tank or a top-up makes several."""
        served = (f for name in self._served_by[flight] for f in self.vehicles[name].fuellings)
        return sorted((f for f in served if f.flight == flight), key=lambda f: f.start)

    def waiting(self) -> tuple[Job, ...]:
        """The open jobs, in order of window. A provisional one slips if it is overdue."""
        now, day = self.state.now, self.day
        if now not in self._waiting:
            soon = math.inf if now is None else now + day.settings.notice_min
            jobs = (
                job_of(flight, day.settings, self.news(name), now, day.no_hydrant)
                if self.jobs[name].provisional
                and ((flight := day.by_name[name]).sta is None or flight.sta < soon)
                else self.jobs[name]
                for name in self.open
            )
            self._waiting = {now: tuple(sorted(jobs, key=window_order))}
        return self._waiting[now]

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
        jobs, self._quiet_until = self.jobs, math.inf
        for vehicle in self.state.vehicles:
            # A further visit waits for the one before it to end.
            if vehicle.pumping and (name := vehicle.fuellings[-1].flight) in self.open:
                jobs = jobs | {name: replace(jobs[name], earliest=max(jobs[name].earliest, until))}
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
        self._quiet_until, self._waiting = -math.inf, {}
        news, done = self.news(flight), self.fuellings(flight)
        job = self._job(flight, [], math.inf)
        if not is_cancelled(news) and (not done or self._falls_short(done, job.fuel_kg)):
            self.open.add(flight)
            job = self._job(flight, done, math.inf) if done else job
        else:
            self.open.discard(flight)
        self.jobs[flight] = job
        if flight not in self.open or (job.provisional and "delayed" in news):
            for vehicle in self.vehicles.values():
                vehicle.release(flight)

    def hear(self, message: Message) -> None:
        """Act on a message, and note it if it changes nothing or takes work back."""
        now, state = self.run(message.heard), self.state
        self._quiet_until = -math.inf
        fields = VEHICLE_FIELDS if message.field in VEHICLE_FIELDS else (message.field,)
        peers, noted = self._said(message.subject, *fields), len(state.notes)
        reported = self._reported(message)
        if cause := fault(message, self.day):
            state.strays += [] if message.subject in self.jobs else [message]
        elif not (cause := _objection(message, peers, reported)):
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
                cause = f"it came out of order, after the newer one of {clock(peers[-1].time)}"
        if cause:
            state.notes.append(set_aside(message, cause))

    def note_if_stranded(self, flight: str, culprit: str) -> None:
        if flight in self.open and (cause := hindrance(self.jobs[flight], self.day)):
            self.state.notes.append(f"{culprit} leaves no one to fuel {flight}: {cause}.")

    def finish(self, flight: str, end: int, uplift_kg: float, owed_kg: float) -> None:
        """End a flight's fuelling. What the tank did not hold of the uplift is owed as well."""
        last = self.fuellings(flight)[-1]
        vehicle = self.vehicles[last.vehicle]
        if uplift_kg > (most_kg := vehicle.holds_kg(last)) + CRUMB_KG:
            uplift_kg, owed_kg = most_kg, owed_kg + uplift_kg - most_kg
        vehicle.pumping &= vehicle.fuellings[-1] is not last
        owed_kg = owed_kg if owed_kg > CRUMB_KG else 0
        vehicle.amend(last, end=end, fuel_kg=uplift_kg, interrupted=False, owed_kg=owed_kg)
        self.review(flight)

    def _confirm(self, fuelling: Fuelling, message: Message, now: int) -> None:
        """Act on a ``fuelled`` message. Unless it gives the uplift, that is what was ordered."""
        flight, end, vehicle = message.subject, message.time, self.vehicles[fuelling.vehicle]
        self._take_back([f for f in self.fuellings(flight) if f.start >= end], message, now)
        if fuelling not in self.fuellings(flight):
            if fuelling.interrupted:
                vehicle.carry_on(fuelling, self.day)
            end = vehicle.redo(fuelling, end)
            self._served_by[flight].add(fuelling.vehicle)
            self.state.notes.append(f"{describe(message)} confirmed the fuelling that was undone.")
        as_begun = {f.start: f for f in self.state.undone if f.flight == flight}
        meant = as_begun.get(fuelling.start, fuelling)
        self.state.undone[:] = [f for f in self.state.undone if f.flight != flight]
        ordered_kg = self._job(flight, self.fuellings(flight)[:-1], message.time).fuel_kg
        uplift_kg: Any = message.value
        if not is_fuel(uplift_kg):
            uplift_kg = meant.fuel_kg if meant.owed_kg else ordered_kg
        # A visit that was to leave some of the order for another does not settle it.
        owed_kg = meant.owed_kg and max(0, meant.owed_kg + (meant.fuel_kg or 0) - uplift_kg)
        self.finish(flight, end, uplift_kg, owed_kg)

    def _reported(self, message: Message) -> Fuelling | None:
        """The fuelling whose end a ``fuelled`` message tells of, even if news has ruled it out."""
        flight, time = message.subject, message.time
        if message.field != "fuelled" or self.day.settings.uplift != "actual":
            return None
        done = [f for f in self.fuellings(flight) if f.start < time]
        if done and (
            self._is_pumping(last := done[-1])
            or (time <= last.end and not self._is_confirmed(last))
        ):
            return last
        since = done[-1].end if done else LONG_AGO
        if done and done[-1].interrupted:
            # An uplift that was in by the breakdown says nothing against it.
            agrees = is_fuel(message.value) and float(message.value or 0) <= (last.fuel_kg or 0)
            since = last.end if agrees else last.start
        undone = (
            f
            for f in self.state.undone
            if f.flight == flight and since <= f.start < time
            if not f.interrupted or self.vehicles[f.vehicle].has_idled_since(f.start)
        )
        return max(undone, key=lambda fuelling: fuelling.start, default=None)

    def _said(self, subject: str, *fields: str) -> list[Message]:
        return [message for message in self._told[subject] if message.field in fields]

    def _job(self, name: str, before: list[Fuelling], time: float) -> Job:
        """A flight's job by the news up to `time`, less what the fuellings `before` it did."""
        flight, settings = self.day.by_name[name], self.day.settings
        job = job_of(flight, settings, self.news(name, time), LONG_AGO, self.day.no_hydrant)
        if not before:
            return job
        fuel_kg = max(0.0, job.fuel_kg - sum(f.fuel_kg or 0 for f in before))
        ordered = [m.time for m in self._said(name, "fuel") if m.time <= time]
        if before[-1].owed_kg and not ordered:
            fuel_kg = before[-1].owed_kg
        job = replace(job, fuel_kg=fuel_kg, service_min=service_for(flight, fuel_kg, settings))
        return follow_up(job, max([before[-1].end, *ordered]), settings)

    def _falls_short(self, done: list[Fuelling], order_kg: float) -> bool:
        """Whether more is to be done. A real uplift settles all that was ordered before it."""
        last, orders = done[-1], self._said(done[-1].flight, "fuel")
        put_kg = sum(f.fuel_kg or 0 for f in done)
        is_full = bool(orders) and put_kg >= order_kg - CRUMB_KG
        if last.interrupted or last.owed_kg:
            return not (is_full and put_kg)
        revised = bool(orders) and orders[-1].heard >= last.end and not self._is_pumping(last)
        return revised and not is_full

    def _is_pumping(self, fuelling: Fuelling) -> bool:
        vehicle = self.vehicles[fuelling.vehicle]
        return vehicle.pumping and vehicle.fuellings[-1] is fuelling

    def _is_confirmed(self, fuelling: Fuelling) -> bool:
        return any(m.time > fuelling.start for m in self._said(fuelling.flight, "fuelled"))

    def _on_flight(self, message: Message, now: int) -> str:
        """Act on news of a flight, and say why it was of no use, if so."""
        flight, was_open = message.subject, message.subject in self.open
        done = self.fuellings(flight)
        for count, fuelling in enumerate(done):
            # However late it is stamped, an arrival still to come rules out a fuelling.
            gone = message.field == "eta" and fuelling.start < self.news(flight)["eta"]
            if message.time > fuelling.start and not gone:
                continue
            job = self._job(flight, done[:count], fuelling.start)
            gone |= is_cancelled(self.news(flight, fuelling.start)) or job.stand != fuelling.stand
            # An order may move the window, but says nothing against the aircraft being there.
            if message.field == "fuel" or not (gone or fuelling.start < job.earliest):
                self.vehicles[fuelling.vehicle].amend(fuelling, **window_of(job))
            elif not self._is_confirmed(fuelling):
                self.state.undone += done[count:]
                self._take_back(done[count:], message, now)
                return ""
        if message.field == "fuel" and done:
            *before, last = self.fuellings(flight)
            if self._is_pumping(last) or last.end > now:
                vehicle, order = self.vehicles[last.vehicle], self._job(flight, before, now)
                job = portion(order, vehicle.most_kg(last), self.day)
                end = max(now, last.start + job.service_min)
                in_kg = pumped_kg(self.day.by_name[flight], now - last.start, self.day.settings)
                fuel_kg = max(job.fuel_kg, min(in_kg, last.fuel_kg or 0))  # What is in stays in.
                vehicle.amend(last, end=end, fuel_kg=fuel_kg, owed_kg=order.fuel_kg - job.fuel_kg)
        self.review(flight)
        if was_open or flight in self.open or not done or done != self.fuellings(flight):
            return ""
        return f"fuelling had begun at {clock(done[-1].start)}"

    def _on_vehicle(self, vehicle: Vehicle, message: Message, now: int) -> None:
        told = service_news(vehicle.shift, self._told)
        if message.field == "out_of_service":
            returns = (m.time for m in told if m.field == "in_service" and m.time > message.time)
            out = max([message.time, *(f.end for f in vehicle.fuellings if self._is_confirmed(f))])
            if vehicle.works_between(out, next(returns, math.inf)):
                self._break_down(vehicle, out, message, now)
        vehicle.in_service = told[-1].field == "in_service"
        if not vehicle.in_service:
            vehicle.orders.clear()

    def _break_down(self, vehicle: Vehicle, out: int, message: Message, now: int) -> None:
        """Stop a vehicle at the time `out`, and send it home from where it then was."""
        day, notes, stopped = self.day, self.state.notes, []
        while vehicle.fuellings and (vehicle.pumping or vehicle.fuellings[-1].end > out):
            last = vehicle.fuellings[-1]
            stopped = [replace(last, end=last.start, interrupted=True)]
            done = self.fuellings(last.flight)
            self._take_back(done[done.index(last) + (last.start < out) :], message, now)
            if last.start < out:
                fuel_kg = pumped_kg(day.by_name[last.flight], out - last.start, day.settings)
                fuel_kg = min(fuel_kg, vehicle.most_kg(last))
                vehicle.amend(last, end=out, fuel_kg=fuel_kg, interrupted=True, owed_kg=0)
                vehicle.pumping = False
                self.review(last.flight)
                notes.append(f"{describe(message)} cut short the fuelling of {last.flight}.")
        name, undone = vehicle.shift.vehicle, self.state.undone
        undone[:] = [f for f in undone if f.vehicle != name or f.end <= out] + stopped
        vehicle.drives = [drive for drive in vehicle.drives if drive.start < out]
        vehicle.orders, vehicle.in_service = [], False
        vehicle.run(out, now, self.jobs, day)

    def _take_back(self, fuellings: list[Fuelling], message: Message, now: int) -> None:
        for fuelling in reversed(fuellings):
            vehicle = self.vehicles[fuelling.vehicle]
            waits = fuelling == vehicle.fuellings[-1] and (vehicle.pumping or fuelling.end > now)
            for other in self.vehicles.values() if waits else ():
                other.release(fuelling.flight)  # Its next visit may have been ordered.
            vehicle.undo(fuelling, waits=waits)
            self.review(fuelling.flight)
            self.state.notes.append(
                f"{describe(message)} undid the fuelling of {fuelling.flight} that was assumed "
                f"from {clock(fuelling.start)}."
            )


def _objection(message: Message, peers: list[Message], reported: Fuelling | None) -> str:
    same_minute = [(m.field, m.value) for m in peers if m.time == message.time]
    if (message.field, message.value) in same_minute[-1:]:
        return "it is a duplicate"
    if message.field == "fuelled" and not reported:
        return "no fuelling of that flight was waiting for it"
    return ""


def describe(message: Message) -> str:
    """A message as a note quotes it."""
    value = message.value
    if message.field in ("eta", "etd") and isinstance(value, Integral):
        value = clock(int(value))
    content = f"{message.subject} {message.field}" + ("" if value is None else f" {value}")
    return f'The message of {clock(message.time)}, "{content}",'


def set_aside(message: Message, cause: str) -> str:
    return f"{describe(message)} was set aside: {cause}."
