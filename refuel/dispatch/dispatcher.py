"""The dispatcher: messages in, plans out."""

import time
from collections import Counter, defaultdict
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any, Self

from refuel.day import DEPOT, VEHICLE_FIELDS, Day, Job, Message, clock
from refuel.dispatch.orders import lay_out, vetted
from refuel.dispatch.reasons import with_reasons
from refuel.dispatch.state import State, from_json, to_json
from refuel.dispatch.vehicle import Order, Vehicle
from refuel.errors import InputError
from refuel.methods import method_name, resolve
from refuel.schedule import Fuelling, Plan, Schedule, Visit
from refuel.score import fair_shares
from refuel.situation import REST, Method, Proposal, Situation
from refuel.windows import fault, is_cancelled, job_of, window_order


class Dispatcher:
    """Runs one day: give it messages as they come, and ask for a plan every `slice_min`.

    Parameters
    ----------
    day
        Only its timetable, fleet, apron and settings are kept, not its messages or real uplifts.
    method
        The name of one of our dispatching methods, or a function of your own.
    name
        What to call the method in the schedule. By default, its own name.
    """

    def __init__(self, day: Day, method: str | Method, name: str | None = None) -> None:
        _refuse_unsound(day)
        name = name or method_name(method)
        settings = replace(day.settings, rest_min=0) if name == "manual" else day.settings
        self._method = resolve(method)
        self._day = replace(day, settings=settings, messages=(), uplift_kg={}, metres=None)
        self._state = State(name, self._day, [Vehicle(shift) for shift in day.shifts])
        self._shares = fair_shares(day)
        self._flights = {flight.name: flight for flight in day.flights}
        # What follows from the messages heard, kept to hand.
        self._heard: dict[tuple[str, str], list[Message]] = defaultdict(list)
        self._news: dict[str, dict[str, Any]] = defaultdict(dict)
        self._jobs = {name: job_of(flight, settings, {}) for name, flight in self._flights.items()}

    @property
    def now(self) -> int | None:
        """The clock, which `plan` and `advance` move. `None` until one of them is called."""
        return self._state.now

    @property
    def waiting(self) -> tuple[Job, ...]:
        """The jobs that have not begun and are not cancelled, as known now, in order of window."""
        begun = {f.flight for vehicle in self._state.vehicles for f in vehicle.fuellings}
        jobs = (
            job_of(flight, self._day.settings, self._news[name], self.now)
            for name, flight in self._flights.items()
            if name not in begun and not is_cancelled(self._news[name])
        )
        return tuple(sorted(jobs, key=window_order))

    @property
    def pumping(self) -> tuple[Fuelling, ...]:
        """With ``uplift = "actual"``, the fuellings that go on until a ``fuelled`` message."""
        return tuple(vehicle.fuellings[-1] for vehicle in self._state.vehicles if vehicle.pumping)

    @property
    def done(self) -> bool:
        """Whether no job is waiting, and every vehicle is at the depot or on its way there."""
        return all(vehicle.place == DEPOT for vehicle in self._state.vehicles) and not self.waiting

    def receive(self, *messages: Message) -> None:
        """Take in messages. Each takes effect when the clock reaches its time, or next moves.

        One that is a duplicate, is outdated or cannot be used is noted in the schedule.
        """
        for message in messages:
            _refuse_unless_minute(message.time, f"The time of the message on {message.subject}")
        self._state.inbox += messages

    def advance(self, now: int) -> None:
        """Move the clock without planning. The vehicles carry out their frozen orders."""
        state = self._state
        _refuse_unless_minute(now, "The time")
        if state.now is not None and now < state.now:
            raise InputError(
                f"The clock is at {clock(state.now)} and cannot go back to {clock(now)}. "
                "Past midnight, go on counting: 00:10 on the next day is 1450."
            )
        state.inbox.sort(key=lambda message: message.time)
        while state.inbox and state.inbox[0].time <= now:
            message = state.inbox.pop(0)
            self._run(message.time)
            if objection := self._objection(message):
                state.notes.append(f"{describe(message)} was set aside: {objection}.")
            else:
                self._learn(message)
                self._act_on(message)
        self._run(now)

    def plan(self, now: int) -> Plan:
        """Move the clock to `now`, in minutes after midnight, and plan all that is not under way.

        Returns
        -------
        Plan
            Its frozen visits are those for which a vehicle must leave before the next slice.
        """
        self.advance(now)
        state, began = self._state, time.perf_counter()
        situation, orders, visits = self._survey(now)
        proposal = Proposal({})
        if situation.jobs and situation.fuellers:
            proposal = vetted(self._method(situation), situation, state.method)
        for fueller in situation.fuellers:
            planned, frozen = lay_out(situation, fueller, proposal)
            visits += planned
            orders[fueller.vehicle] += frozen
        for vehicle in state.vehicles:
            vehicle.orders = orders[vehicle.shift.vehicle]
        state.duties = {vehicle: list(duty) for vehicle, duty in proposal.duties.items()}
        state.columns = [list(column) for column in proposal.columns]
        visits.sort(key=lambda visit: visit.start)
        state.plans.append(Plan(now, tuple(visits), proposal.proven, time.perf_counter() - began))
        return state.plans[-1]

    def schedule(self) -> Schedule:
        """The day so far: every drive and fuelling that has begun, and every plan."""
        state = self._state
        fuellings = (fuelling for vehicle in state.vehicles for fuelling in vehicle.fuellings)
        drives = (drive for vehicle in state.vehicles for drive in vehicle.drives)
        schedule = Schedule(
            state.method,
            tuple(sorted(fuellings, key=lambda fuelling: fuelling.start)),
            tuple(sorted(drives, key=lambda drive: drive.start)),
            tuple(state.plans),
            tuple(state.notes),
            seconds=sum(plan.seconds for plan in state.plans),
        )
        return with_reasons(replace(self._day, messages=tuple(state.heard)), schedule)

    def save(self, path: str | Path) -> None:
        """Write the whole state as versioned JSON. A failed save leaves an earlier one whole."""
        draft = Path(f"{path}.part")
        draft.write_text(to_json(self._state), encoding="utf-8")
        draft.replace(path)

    @classmethod
    def resume(cls, path: str | Path, method: str | Method | None = None) -> Self:
        """Carry on from a saved state. A method of your own must be given again."""
        try:
            state = from_json(Path(path).read_bytes(), str(path))
        except OSError as error:
            raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
        dispatcher = cls(state.timetable, method or state.method, state.method)
        for message in state.heard:
            dispatcher._learn(message)
        dispatcher._state = state
        return dispatcher

    def _run(self, until: int) -> None:
        state = self._state
        if state.now is not None and until > state.now:
            for vehicle in state.vehicles:
                vehicle.run(state.now, until, self._jobs, self._day)
        state.now = until if state.now is None else max(state.now, until)

    def _objection(self, message: Message) -> str:
        if cause := fault(message, self._day):
            return cause
        earlier = self._heard[_topic(message)]
        if message in earlier:
            return "it is a duplicate"
        if earlier and message.time < earlier[-1].time:
            return f"it came out of order, after the newer one of {clock(earlier[-1].time)}"
        if message.field == "fuelled":
            awaited = any(
                f.flight == message.subject and f.start < message.time for f in self.pumping
            )
            return "" if awaited else "no fuelling of that flight was waiting for it"
        if message.field not in VEHICLE_FIELDS:
            for vehicle in self._state.vehicles:
                for fuelling in vehicle.fuellings:
                    if fuelling.flight == message.subject:
                        return f"fuelling had begun at {clock(fuelling.start)}"
        return ""

    def _learn(self, message: Message) -> None:
        self._state.heard.append(message)
        self._heard[_topic(message)].append(message)
        if message.field not in VEHICLE_FIELDS:
            name, news = message.subject, self._news[message.subject]
            news[message.field] = message.value
            self._jobs[name] = job_of(self._flights[name], self._day.settings, news)

    def _act_on(self, message: Message) -> None:
        for vehicle in self._state.vehicles:
            if message.field in VEHICLE_FIELDS and vehicle.shift.vehicle == message.subject:
                vehicle.in_service = message.field == "in_service"
                if not vehicle.in_service:
                    vehicle.orders.clear()
            elif message.field == "cancelled" and is_cancelled(self._news[message.subject]):
                vehicle.release(message.subject)
            elif message.field == "fuelled":
                vehicle.finish(message.subject, message.time)

    def _survey(self, now: int) -> tuple[Situation, dict[str, list[Order]], list[Visit]]:
        """What the method is to see, and the orders under way that it cannot take back."""
        state, day = self._state, self._day
        fuellers, visits, work_min = [], [], 0
        orders: dict[str, list[Order]] = defaultdict(list)
        for vehicle in state.vehicles:
            name = vehicle.shift.vehicle
            fueller = vehicle.fueller(now, self._shares[name], self._jobs, day)
            if order := vehicle.binding_order(now, self._jobs, day):
                job = self._jobs[order.flight]
                start = max(fueller.free + day.travel[fueller.place][job.stand], job.earliest)
                orders[name].append(order)
                visits.append(Visit(job.flight, name, start, fueller.follow_until is None, True))
                fueller = fueller.after(job, start, day.settings)
            work_min += fueller.work_min
            if vehicle.in_service and (fueller.shift_end is None or now < fueller.shift_end):
                fuellers.append(fueller)
        frozen = {visit.flight for visit in visits}
        jobs = tuple(job for job in self.waiting if job.flight not in frozen)
        open_steps = {REST, *(job.flight for job in jobs)}
        previous = {
            fueller.vehicle: tuple(step for step in duty if step in open_steps)
            for fueller in fuellers
            if (duty := state.duties.get(fueller.vehicle))
        }
        columns = tuple(map(tuple, state.columns))
        situation = Situation(
            now, jobs, tuple(fuellers), day.travel, day.settings, previous, columns, work_min
        )
        return situation, orders, visits


def describe(message: Message) -> str:
    """A message as a note quotes it."""
    value = message.value
    if message.field in ("eta", "etd") and isinstance(value, Integral):
        value = clock(int(value))
    content = f"{message.subject} {message.field}" + ("" if value is None else f" {value}")
    return f'The message of {clock(message.time)}, "{content}",'


def _topic(message: Message) -> tuple[str, str]:
    """Of two messages on one topic, the newer holds."""
    return message.subject, "service" if message.field in VEHICLE_FIELDS else message.field


def _refuse_unless_minute(value: object, what: str) -> None:
    if not isinstance(value, Integral):
        raise InputError(f"{what} is {value!r}. Give whole minutes after midnight: 06:35 is 395.")


def _refuse_unsound(day: Day) -> None:
    if not day.shifts:
        raise InputError(f"{day.date} has no vehicles. Give the day at least one shift.")
    flights, vehicles = [f.name for f in day.flights], [shift.vehicle for shift in day.shifts]
    for kind, names in (("flight", flights), ("vehicle", vehicles)):
        for name, count in Counter(names).items():
            if count > 1:
                raise InputError(f"{day.date} has {kind} {name} twice. Give each its own name.")
    for flight in day.flights:
        if flight.stand == DEPOT or flight.stand not in day.travel:
            raise InputError(
                f"Flight {flight.name} is at {flight.stand!r}, which is no stand of the apron. "
                "Correct the stand, or add it to the apron."
            )
