"""Between the apron and the engine: jobs and fuellers to a problem, and walks back to duties."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from refuel.engine import NEVER, Duty, Problem, Rules, Task, VehicleClass, make_problem
from refuel.engine.problem import Kit, Walk, later_starts
from refuel.model.day import CRUMB_KG, DEPOT, Job, Travel, pumping_minutes
from refuel.model.settings import Settings
from refuel.model.situation import REST, Duties, Fueller, Situation
from refuel.model.windows import follow_until

BACKLOG = "so many flights were overdue that only the oldest were planned"


@dataclass(frozen=True)
class Formulation:
    """An engine problem, with the flight behind each job and the fuellers in each class."""

    problem: Problem
    flights: Sequence[str]
    classes: Sequence[Sequence[Fueller]]

    @cached_property
    def _nodes(self) -> dict[str, int]:
        return {flight: node for node, flight in enumerate(self.flights)}

    def walks(self, duties: Duties) -> list[Walk]:
        """Duties as walks, without the flights and vehicles that the problem lacks."""
        return [
            self.walk(k, duties[fueller.vehicle])
            for k, alike in enumerate(self.classes)
            for fueller in alike
            if fueller.vehicle in duties
        ]

    def walk(self, vehicle_class: int, stops: Sequence[str]) -> Walk:
        """One duty as a walk of that class."""
        depot = self.problem.depot
        walk = [len(self.flights) + vehicle_class]
        for stop in (*stops, REST):
            if stop in self._nodes:
                walk.append(self._nodes[stop])
            elif stop == REST and walk[-1] != depot:
                walk.append(depot)
        return tuple(walk)

    def stops(self, walk: Walk) -> list[str]:
        """The flights and rests of a walk."""
        return [REST if node == self.problem.depot else self.flights[node] for node in walk[1:-1]]

    def staffed(self, chosen: Sequence[Duty]) -> list[tuple[Fueller, list[str]]]:
        """Who does each duty. Within a class, the first job goes to the least worked."""
        waiting = [sorted(alike, key=lambda f: f.work_min / f.share) for alike in self.classes]
        staffed = []
        for duty in sorted(chosen, key=lambda duty: duty.walk[1]):
            vehicle_class = duty.walk[0] - len(self.flights)
            staffed.append((waiting[vehicle_class].pop(0), self.stops(duty.walk)))
        return staffed

    def duties(self, chosen: Sequence[Duty]) -> Duties:
        """A solution by vehicle."""
        return {fueller.vehicle: stops for fueller, stops in self.staffed(chosen)}

    def starts(self, chosen: Sequence[Duty]) -> dict[str, int]:
        """For each flight that opens a trip, the soonest start that leaves the least waiting."""
        return {
            self.flights[job]: start
            for duty in chosen
            for job, start in later_starts(self.problem, np.array(duty.walk))
        }


def head_of_backlog(situation: Situation) -> Situation | None:
    """When far more jobs are overdue than the fuellers can take on, only the oldest of them.

    Planning the rest would take long and change nothing that starts now.
    """
    most = max(30, 3 * len(situation.fuellers))
    overdue = [job for job in situation.jobs if job.latest < situation.now]
    if len(overdue) <= most:
        return None
    return replace(situation, jobs=tuple(overdue[:most]))


def task_of(job: Job, settings: Settings) -> Task:
    """A job under the day's rules."""
    return Task(
        job.earliest,
        job.latest,
        service=job.service_min,
        load=job.service_min,
        late_penalty=settings.late_penalty,
        follow_until=follow_until(job, job.service_min, settings),
        fuel=job.fuel_kg,
    )


def _kits(jobs: Sequence[Job], fuellers: Sequence[Fueller], settings: Settings) -> Iterator[Kit]:
    """Each fueller's kit. The barred jobs are worked out once for each make of vehicle."""
    barred: dict[object, tuple[int, ...]] = {}
    for fueller in fuellers:
        make = (fueller.tank_kg, fueller.skills)
        if make not in barred:
            barred[make] = tuple(k for k, job in enumerate(jobs) if not fueller.may_serve(job))
        breaks = tuple(span for span in fueller.breaks if span[1] > fueller.free)
        if fueller.tank_kg is None:
            yield Kit(breaks=breaks, barred=barred[make])
        else:
            yield Kit(fueller.tank_kg + CRUMB_KG, settings.refill_min, breaks, barred[make])


def formulate(
    jobs: Sequence[Job],
    fuellers: Sequence[Fueller],
    travel: Travel,
    settings: Settings,
    *,
    trip_weight: float = 0,
    duty_weight: float = 0,
    wait_weight: float = 0,
    deficit: Callable[[Fueller], float] = lambda fueller: 0.0,
    task: Callable[[Job, Settings], Task] = task_of,
    hold_trips: bool = False,
) -> Formulation:
    """Pose the routing of `jobs`.

    `trip_weight` balances each trip against `trip_target_min`, as in the paper. `duty_weight`
    balances each fueller's further work against their `deficit`. Duties are timed as by
    `Situation.attempt`, but with `hold_trips`, a trip that a break would cut short may be driven
    after it. Every valid schedule is then among the plans. If the tasks keep a margin for
    overruns, the jobs in hand get one too.
    """
    tasks = [task(job, settings) for job in jobs]
    longest_drive = max((travel[DEPOT][job.stand] for job in jobs), default=0)
    soon_enough = min((job.earliest for job in jobs), default=0) - longest_drive
    classes: dict[tuple[str, VehicleClass], list[Fueller]] = {}
    wary = any(task.margin for task in tasks)
    for fueller, kit in zip(fuellers, _kits(jobs, fuellers, settings), strict=True):
        if fueller.place == DEPOT:
            # To be free any sooner changes nothing, so more fuellers are alike.
            kind = _class_of(fueller, kit, deficit(fueller), max(fueller.free, soon_enough))
        else:
            margin_kg = fueller.margin_kg if wary else 0
            kind = _class_on_trip(fueller, kit, deficit(fueller), margin_kg, settings)
        classes.setdefault((fueller.place, kind), []).append(fueller)
    vehicles = [replace(kind, count=len(alike)) for (_, kind), alike in classes.items()]

    stands = [job.stand for job in jobs]
    starts = [place for place, _ in classes]
    minutes = _minutes_between([*stands, *starts, DEPOT], travel)
    rules = Rules(
        travel_weight=settings.travel_weight,
        capacity=settings.max_trip_work_min,
        rest=settings.rest_min,
        trip_weight=trip_weight,
        trip_target=settings.trip_target_min,
        trip_power=settings.trip_power,
        duty_weight=duty_weight,
        wait_weight=min(wait_weight, settings.late_penalty),
        drop_penalty=_drop_penalty(tasks, vehicles, minutes, settings, trip_weight, wait_weight),
        hold_trips=hold_trips,
    )
    problem = make_problem(tasks, vehicles, minutes, rules)
    return Formulation(problem, [job.flight for job in jobs], list(classes.values()))


def _class_of(fueller: Fueller, kit: Kit, deficit: float, free: int) -> VehicleClass:
    return VehicleClass(
        free=free,
        load=fueller.trip_work_min,
        deficit=max(0.0, deficit),
        end=NEVER if fueller.shift_end is None else fueller.shift_end,
        follow_until=NEVER if fueller.follow_until is None else fueller.follow_until,
        kit=kit,
    )


def _class_on_trip(
    fueller: Fueller, kit: Kit, deficit: float, margin_kg: float, settings: Settings
) -> VehicleClass:
    """The class of a fueller who is out, and whose job in hand may take `margin_kg` more."""
    margin_min = pumping_minutes(margin_kg, settings, fueller.fuel_rate_kg_per_min)
    kind = _class_of(fueller, kit, deficit, fueller.free + margin_min)
    overran_a_break = any(start < fueller.free for start, _ in fueller.breaks)
    return replace(
        kind,
        on_trip=True,
        follow_until=-NEVER if overran_a_break else kind.follow_until,
        drawn=fueller.trip_kg + margin_kg if fueller.tank_kg else 0,
    )


def _minutes_between(places: list[str], travel: Travel) -> np.ndarray:
    """The driving times as a matrix. Many nodes share a place, so each is looked up only once."""
    distinct, index = np.unique(places, return_inverse=True)
    names = distinct.tolist()
    minutes = np.array([[travel[origin][to] for to in names] for origin in names])
    return minutes[np.ix_(index, index)]


def _drop_penalty(
    tasks: Sequence[Task],
    vehicles: Sequence[VehicleClass],
    minutes: np.ndarray,
    settings: Settings,
    trip_weight: float,
    wait_weight: float,
) -> float:
    """Leaving a job undone must cost more than any way of doing it, however late."""
    refills = [kind.kit.refill for kind in vehicles]
    between = max([settings.rest_min, *refills]) + 2 * minutes.max()
    longest_day = 2 * 1440 + sum(task.service + between for task in tasks)
    dearest_minute = settings.late_penalty + settings.travel_weight + settings.balance_weight
    dearest_minute += wait_weight
    furthest_off = settings.trip_target_min + sum(task.load for task in tasks)
    dearest_trip = trip_weight * furthest_off**settings.trip_power
    return 2 * longest_day * (dearest_minute or 1) + dearest_trip
