"""The one loop that replays a day, whatever the method."""

from collections import deque
from dataclasses import replace
from functools import partial
from itertools import pairwise

from refuel.dispatch.board import describe
from refuel.dispatch.dispatcher import Dispatcher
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
    told, step = by_subject(day), day.settings.slice_min
    unknown = {f.name: f for f in day.flights if "added" in news_in(told[f.name])}
    timetable = tuple(flight for flight in day.flights if flight.name not in unknown)
    dispatcher = Dispatcher(replace(day, flights=timetable), method, name)
    # A flight for which no estimate ever comes arrives as the timetable says.
    on_time = (
        Message(f.sta - day.settings.notice_min, f.name, "eta", f.sta)
        for f in day.flights
        if f.sta is not None and awaits_eta(f, day.settings) and "eta" not in news_in(told[f.name])
    )
    real = (m for m in day.messages if m.field != "delayed" or "eta" in news_in(told[m.subject]))
    future = deque(sorted((*real, *on_time), key=lambda message: message.heard))
    # Planning begins when a window is this near, so an early arrival brings it forward.
    lead = step + max(day.settings.horizon_min, *day.travel[DEPOT].values())
    times = [job.earliest - lead for job in dispatcher.waiting] + [m.heard for m in future]
    now, begun = min(times, default=0) // step * step, False
    busy_until = max(times + [shift.start or 0 for shift in day.shifts])
    busy_until = max([busy_until, *(end for shift in day.shifts for _, end in shift.breaks)])

    with progress_bar(None, name, progress, total=len(day.flights), delay=1) as bar:
        while future or not dispatcher.done:
            for minute in range(now - step + 1, now + 1):
                dispatcher.advance(minute)
                if day.settings.uplift == "actual":
                    dispatcher.simulate_uplifts(day.uplift_kg)
                while future and future[0].heard <= minute:
                    message = future.popleft()
                    if message.field == "added" and message.subject in unknown:
                        dispatcher.add(unknown.pop(message.subject))
                    dispatcher.receive(message)
                    if not future or future[0].heard > minute:
                        dispatcher.advance(minute)
            waiting = dispatcher.waiting
            begun = begun or any(job.earliest <= now + lead for job in waiting)
            if begun and not dispatcher.done:
                visits = dispatcher.plan(now).visits
                busy_until = max([busy_until, *(visit.start for visit in visits if visit.frozen)])
            if waiting and not future and not dispatcher.done:
                refuse_endless(day, waiting, now, busy_until, dispatcher.schedule)
            bar.update(len(day.flights) - len(waiting) - bar.n)
            now += step

    if dispatcher.waiting:
        refuse_endless(day, dispatcher.waiting, now, busy_until, dispatcher.schedule)
    schedule = dispatcher.schedule()
    disorder = (
        f"{describe(second)} was listed out of order, and took effect at its own time."
        for first, second in pairwise(day.messages)
        if second.heard < first.heard and second.time < first.time and not fault(second, day)
    )
    return replace(schedule, notes=(*disorder, *schedule.notes))
