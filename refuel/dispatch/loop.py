"""The one loop that replays a day, whatever the method."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise

from refuel.dispatch.dispatcher import Dispatcher
from refuel.dispatch.quoting import describe
from refuel.dispatch.reasons import with_reasons
from refuel.dispatch.refusals import refuse_endless, refuse_unsound
from refuel.methods import method_name
from refuel.model.check import breaches
from refuel.model.day import DEPOT, Day, Message
from refuel.model.news import by_subject, fault, news_in
from refuel.model.schedule import Schedule
from refuel.model.situation import Method
from refuel.model.windows import awaits_eta
from refuel.progress import progress as progress_bar


def run_method(day: Day, method: str | Method, *, progress: bool = False) -> Schedule:
    """Run a method on a day, and have the checker verify the schedule.

    Parameters
    ----------
    day
        The day to plan.
    method
        One of `METHODS`, or a function from a `Situation` to duties.
    progress
        Whether to show a progress bar while a dispatcher works.
    """
    if method == "hindsight":
        from refuel.methods.hindsight import hindsight  # Solvers load slowly.

        refuse_unsound(day)
        schedule = with_reasons(day, hindsight(day, partial(replay, day)))
    else:
        schedule = replay(day, method, method_name(method), progress=progress)
    if found := breaches(day, schedule):
        listed = "\n".join(map(str, found))
        raise RuntimeError(f"The schedule of {schedule.method} breaks the rules:\n{listed}")
    return schedule


def replay(
    day: Day, method: str | Method, name: str | None = None, *, progress: bool = False
) -> Schedule:
    """Play a day to a `Dispatcher`, which hears each message only when its time has come.

    Parameters
    ----------
    day, method, name
        As for `Dispatcher`.
    progress
        Whether to show a progress bar.

    Raises
    ------
    InputError
        If a flight is still waiting when no fueller is left, or the method never plans it. Its
        ``unfuelled`` names all such flights, and its ``schedule`` is what was done for the others.
    """
    refuse_unsound(day)
    future = _Future(day)
    dispatcher = Dispatcher(future.timetable, method, name)
    step = day.settings.slice_min
    # Planning begins when a window is this near, so an early arrival brings it forward.
    lead = step + max(day.settings.horizon_min, *day.travel[DEPOT].values())
    times = [job.earliest - lead for job in dispatcher.waiting]
    times += [message.heard for message in future.messages]
    now = min(times, default=0) // step * step
    busy_until = max([*times, *_returns_to_work(day)])
    begun = False

    with progress_bar(None, name, progress, total=len(day.flights), delay=1) as bar:
        while future.messages or not dispatcher.done:
            for minute in range(now - step + 1, now + 1):
                future.play(minute, dispatcher)
            waiting = dispatcher.waiting
            if any(job.earliest <= now + lead for job in waiting):
                begun = True
            if begun and not dispatcher.done:
                frozen = [visit.start for visit in dispatcher.plan(now).visits if visit.frozen]
                busy_until = max([busy_until, *frozen])
            if waiting and not future.messages and not dispatcher.done:
                refuse_endless(day, waiting, now, busy_until, dispatcher.schedule)
            bar.update(len(day.flights) - len(waiting) - bar.n)
            now += step

    if dispatcher.waiting:
        refuse_endless(day, dispatcher.waiting, now, busy_until, dispatcher.schedule)
    schedule = dispatcher.schedule()
    return replace(schedule, notes=(*_notes_on_disorder(day), *schedule.notes))


class _Future:
    """What a dispatcher has yet to learn of a day: its messages, added flights and real uplifts."""

    def __init__(self, day: Day) -> None:
        told = by_subject(day)
        self._day = day
        self._unknown = {
            flight.name: flight for flight in day.flights if "added" in news_in(told[flight.name])
        }
        known = tuple(flight for flight in day.flights if flight.name not in self._unknown)
        self.timetable = replace(day, flights=known)
        estimated = {subject for subject, own in told.items() if "eta" in news_in(own)}
        messages = [
            message
            for message in day.messages
            if message.field != "delayed" or message.subject in estimated
        ]
        # A flight for which no estimate ever comes arrives as the timetable says.
        for flight in day.flights:
            is_awaited = awaits_eta(flight, day.settings) and flight.name not in estimated
            if is_awaited and flight.sta is not None:
                announced = flight.sta - day.settings.notice_min
                messages.append(Message(announced, flight.name, "eta", flight.sta))
        self.messages = deque(sorted(messages, key=lambda message: message.heard))

    def play(self, minute: int, dispatcher: Dispatcher) -> None:
        """Move a dispatcher's clock on to a minute, and let it learn what that minute brings."""
        dispatcher.advance(minute)
        if self._day.settings.uplift == "actual":
            dispatcher.simulate_uplifts(self._day.uplift_kg)
        if not self._has_news(minute):
            return
        while self._has_news(minute):
            message = self.messages.popleft()
            if message.field == "added" and message.subject in self._unknown:
                dispatcher.add(self._unknown.pop(message.subject))
            dispatcher.receive(message)
        dispatcher.advance(minute)

    def _has_news(self, minute: int) -> bool:
        return bool(self.messages) and self.messages[0].heard <= minute


def _returns_to_work(day: Day) -> Iterator[int]:
    """Each time at which a shift begins or a break ends."""
    for shift in day.shifts:
        yield shift.start or 0
        for _, end in shift.breaks:
            yield end


def _notes_on_disorder(day: Day) -> Iterator[str]:
    for first, second in pairwise(day.messages):
        if second.heard < first.heard and second.time < first.time and not fault(second, day):
            yield f"{describe(second)} was listed out of order, and took effect at its own time."
