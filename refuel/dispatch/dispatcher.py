"""The dispatcher: messages in, plans out."""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Self

from refuel.dispatch import refusals
from refuel.dispatch.board import Board
from refuel.dispatch.closing import in_time_for_closing
from refuel.dispatch.orders import lay_out, vetted
from refuel.dispatch.quoting import set_aside
from refuel.dispatch.reasons import with_reasons
from refuel.dispatch.state import FORMAT, State, as_json, from_json
from refuel.dispatch.vehicle import Order, Vehicle, total_kg
from refuel.methods import method_name, resolve
from refuel.model.day import DEPOT, Day, Flight, Job, Message, clock, service_for
from refuel.model.errors import InputError
from refuel.model.fleet import at_depot, fair_shares, hindrance, next_visit
from refuel.model.news import fault
from refuel.model.schedule import TIMED_OUT, Fuelling, Plan, Schedule, Visit
from refuel.model.situation import REST, Duties, Fueller, Method, Proposal, Situation
from refuel.model.windows import real_kg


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
        self._method = resolve(method)
        name, custom = _identity(method, name)
        refusals.refuse_unsound(day)
        day = replace(day, messages=(), uplift_kg={}, metres=None)
        self._adopt(State(name, custom, day, [Vehicle(shift) for shift in day.shifts]))

    @property
    def now(self) -> int | None:
        """The clock, which `plan` and `advance` move. `None` until one of them is called."""
        return self._state.now

    @property
    def waiting(self) -> tuple[Job, ...]:
        """The jobs that need a vehicle, as known now, in order of window."""
        return self._board.waiting()

    @property
    def pumping(self) -> tuple[Fuelling, ...]:
        """With ``uplift = "actual"``, the fuellings that go on until a ``fuelled`` message."""
        return tuple(vehicle.fuellings[-1] for vehicle in self._state.vehicles if vehicle.pumping)

    @property
    def done(self) -> bool:
        """Whether no job waits that a vehicle suits, and all are at the depot or bound for it."""
        state = self._state
        board = self._board
        waits = any(not hindrance(board.jobs[flight], board.day) for flight in board.open)
        now = state.now
        unread = now is not None and any(message.heard <= now for message in state.inbox)
        is_out = any(vehicle.place != DEPOT for vehicle in state.vehicles)
        return not (waits or unread or is_out)

    def receive(self, *messages: Message) -> None:
        """Take in messages. Each takes effect when the clock reaches its time, or next moves.

        One that is a duplicate, is outdated or cannot be used is noted in the schedule.
        """
        for message in messages:
            refusals.refuse_bad_message(message)
        now = self.now
        for message in messages:
            if now is not None and message.heard < now:
                message = replace(message, received=now)
            self._state.inbox.append(message)

    def add(self, flight: Flight) -> None:
        """Take on a flight that the timetable lacked, with any messages that came before it."""
        state = self._state
        day = self._state.timetable
        refusals.refuse_bad_flight(flight)
        self._adopt(replace(state, timetable=replace(day, flights=(*day.flights, flight))))
        for message in [stray for stray in state.strays if stray.subject == flight.name]:
            state.strays.remove(message)
            state.notes.remove(set_aside(message, fault(message, day)))
            self._board.hear(message)
        self._board.note_if_stranded(flight.name, f"Adding {flight.name}")

    def advance(self, now: int) -> None:
        """Move the clock without planning. The vehicles carry out their frozen orders."""
        state = self._state
        refusals.refuse_unless_minute(now, "The time")
        if state.now is not None and now < state.now:
            raise InputError(
                f"The clock is at {clock(state.now)} and cannot go back to {clock(now)}. "
                "Past midnight, go on counting: 00:10 on the next day is 1450."
            )
        if due := [message for message in state.inbox if message.heard <= now]:
            state.inbox[:] = [message for message in state.inbox if message.heard > now]
            for message in _in_turn(due):
                self._board.hear(message)
        self._board.run(now)

    def simulate_uplifts(self, uplift_kg: Mapping[str, float]) -> None:
        """End the fuellings whose real uplift is in by now, as a replay does each minute.

        Unlike a ``fuelled`` message this confirms nothing, so late news can still undo them.
        """
        day = self._state.timetable
        board = self._board
        for fuelling in self.pumping:
            flight = day.by_name[fuelling.flight]
            fuel_kg = real_kg(flight, board.news(flight.name), uplift_kg)
            fuel_kg -= total_kg(board.fuellings(flight.name)[:-1])
            put_kg = min(max(0, fuel_kg), board.vehicles[fuelling.vehicle].most_kg(fuelling))
            end = fuelling.start + service_for(flight, put_kg, day.settings)
            if self.now is not None and end <= self.now:
                board.finish(flight.name, self.now, put_kg, max(0, fuel_kg - put_kg))

    def plan(self, now: int) -> Plan:
        """Move the clock to `now`, in minutes after midnight, and plan all that is not under way.

        Returns
        -------
        Plan
            Its frozen visits are those for which a vehicle must leave before the next slice.
        """
        self.advance(now)
        state = self._state
        began = time.perf_counter()
        processor_began = time.process_time()
        situation, orders, visits = self._survey(now)
        proposal = self._ask(situation)
        is_cut_off = time.perf_counter() - began >= situation.settings.time_limit_s
        for fueller in situation.fuellers:
            if fueller.place != DEPOT or proposal.duties.get(fueller.vehicle):
                planned, frozen = lay_out(situation, fueller, proposal, self._board.jobs)
                visits += planned
                orders[fueller.vehicle] += frozen
        self._board.give(orders)
        state.duties = {vehicle: list(duty) for vehicle, duty in proposal.duties.items()}
        state.columns = [list(column) for column in proposal.columns]
        visits.sort(key=lambda visit: visit.start)
        notes = [proposal.note]
        if is_cut_off:
            notes.append(TIMED_OUT)
        note = "; ".join(filter(None, notes))
        seconds = time.process_time() - processor_began
        state.plans.append(Plan(now, tuple(visits), proposal.proven, seconds, note))
        return state.plans[-1]

    def schedule(self) -> Schedule:
        """The day so far: every drive and fuelling that has begun, and every plan."""
        state = self._state
        fuellings = (fuelling for vehicle in state.vehicles for fuelling in vehicle.fuellings)
        drives = (drive for vehicle in state.vehicles for drive in vehicle.drives)
        remarks = Counter(plan.note for plan in state.plans if plan.note)
        notes = (
            f"{state.method}, at {count} of {len(state.plans)} slices: {note.rstrip('.')}."
            for note, count in remarks.items()
        )
        schedule = Schedule(
            state.method,
            tuple(sorted(fuellings, key=lambda fuelling: fuelling.start)),
            tuple(sorted(drives, key=lambda drive: drive.start)),
            tuple(state.plans),
            (*state.notes, *notes),
            seconds=sum(plan.seconds for plan in state.plans),
            custom=state.custom,
            timed_out=any(TIMED_OUT in note for note in remarks),
        )
        return with_reasons(replace(self._board.day, messages=tuple(state.heard)), schedule)

    def save(self, path: str | Path) -> None:
        """Write the whole state as versioned JSON. A failed save leaves an earlier one whole."""
        draft = Path(f"{path}.part")
        draft.write_bytes(as_json({"format": FORMAT, **vars(self._state)}))
        draft.replace(path)

    @classmethod
    def resume(cls, path: str | Path, method: str | Method | None = None) -> Self:
        """Carry on from a saved state. A method of your own must be given again."""
        try:
            state = from_json(Path(path).read_bytes(), str(path))
        except OSError as error:
            raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
        if state.custom and not method:
            raise InputError(
                f"{path} was saved with a method of your own, {state.method!r}. "
                "Give it again: Dispatcher.resume(path, method)."
            )
        if method and not state.custom:
            state.method, state.custom = _identity(method)
        dispatcher = cls(replace(state.timetable, flights=()), method or state.method)
        dispatcher._adopt(state)
        return dispatcher

    def _adopt(self, state: State) -> None:
        refusals.refuse_malformed(state.timetable)
        self._board = Board(state)
        self._shares = fair_shares(state.timetable)
        self._state = state

    def _ask(self, situation: Situation) -> Proposal:
        """The method's answer, vetted, and overruled if it would lose a flight at closing time."""
        if not situation.jobs or not situation.fuellers:
            return Proposal({})
        state = self._state
        board = self._board
        proposal = vetted(self._method(situation), situation, state.method)
        return in_time_for_closing(
            situation, proposal, board.jobs, board.day, singly=state.takes_no_rests
        )

    def _survey(self, now: int) -> tuple[Situation, dict[str, list[Order]], list[Visit]]:
        """What the method is to see, and the orders under way that it cannot take back."""
        state = self._state
        day = self._board.day
        fuellers = []
        visits = []
        work_min = 0
        orders: dict[str, list[Order]] = defaultdict(list)
        for vehicle in state.vehicles:
            name = vehicle.shift.vehicle
            fueller = vehicle.fueller(now, self._shares[name], self._board.jobs, day)
            if binding := vehicle.binding_job(now, self._board.jobs, day):
                job, start = binding
                orders[name].append(vehicle.orders[0])
                new_trip = fueller.follow_until is None
                visits.append(Visit(job.flight, name, start, new_trip, frozen=True))
                drive_min = day.travel[fueller.place][job.stand]
                fueller = fueller.after(job, start, day.settings, drive_min)
            work_min += fueller.work_min
            if vehicle.in_service and (fueller.shift_end is None or now < fueller.shift_end):
                fuellers.append(fueller)
        frozen = {visit.flight for visit in visits}
        jobs = {job.flight: job for job in self.waiting if job.flight not in frozen}
        self._fit_to_fleet(jobs, now)
        situation = Situation(
            now=now,
            jobs=tuple(jobs.values()),
            fuellers=tuple(fuellers),
            travel=day.travel,
            settings=day.settings,
            previous=_still_open(state.duties, fuellers, jobs),
            columns=tuple(map(tuple, state.columns)),
            work_min=work_min,
        )
        return situation, orders, visits

    def _fit_to_fleet(self, jobs: dict[str, Job], now: int) -> None:
        """Drop the jobs that no vehicle suits, and cut to size those that need several visits."""
        day = self._board.day
        least_kg = min(shift.tank_kg or math.inf for shift in day.shifts)
        for job in list(jobs.values()):
            is_plain = job.hydrant and not job.needs
            if not is_plain and hindrance(job, day):
                del jobs[job.flight]
            elif job.fuel_kg > least_kg:
                in_service = [vehicle for vehicle in self._state.vehicles if vehicle.in_service]
                fleet = [at_depot(vehicle.shift, now) for vehicle in in_service]
                jobs[job.flight] = next_visit(job, fleet, day)


def _still_open(duties: Duties, fuellers: Iterable[Fueller], jobs: Mapping[str, Job]) -> Duties:
    """The last slice's duties, with only the flights that are still to plan and still suit."""
    kept = {}
    for fueller in fuellers:
        if duty := duties.get(fueller.vehicle):
            suited = {stop for stop in duty if stop in jobs and fueller.may_serve(jobs[stop])}
            kept[fueller.vehicle] = tuple(stop for stop in duty if stop == REST or stop in suited)
    return kept


def _in_turn(messages: list[Message]) -> list[Message]:
    """As heard, but a confirmation goes before any news of that minute that might undo the work."""
    confirmed = {message.heard for message in messages if message.field == "fuelled"}

    def turn(message: Message) -> tuple[int, bool, int]:
        gives_way = message.heard in confirmed and message.field not in ("fuel", "fuelled")
        return message.heard, gives_way, message.time

    return sorted(messages, key=turn)


def _identity(method: str | Method, name: str | None = None) -> tuple[str, bool]:
    """What a method is called, and whether it is other than the built-in one of that name."""
    name = name or method_name(method)
    module = getattr(resolve(method), "__module__", None)
    return name, module != f"refuel.methods.{name}"
