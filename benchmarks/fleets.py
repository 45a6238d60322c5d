"""What tankers and skills cost the engine, on days that are given a modelled mixed fleet.

``time`` runs `lookahead` on a day with and without tankers. ``pyvrp`` sets `hindsight` against
PyVRP on a day known in advance, for driving alone and in the same processor time.
"""

import argparse
import math
import time
from dataclasses import replace
from typing import Any

import numpy as np

from refuel import Study
from refuel.dispatch import run_method
from refuel.engine import warm_up
from refuel.model.day import DEPOT, Day, Flight, Job
from refuel.model.score import Score, score
from refuel.model.situation import stay_min, unfit
from refuel.model.windows import final_jobs

TANK_KG = 32_000
"""40,000 litres."""
UNITS = [(1000, 10), (10_000, 1)]
"""PyVRP's units of distance and of time to a minute, which matter as its penalties have a fixed
range. One pair did best on a tuning day at JFK and one at SFO, so each gets the full time."""
FORBIDDEN_MIN = 5000
"""The length of a forbidden drive, which is above a whole day's driving."""


def with_tankers(day: Day) -> Day:
    """Every third stand has no hydrant, and every second vehicle is a tanker."""
    stands = sorted({flight.stand for flight in day.flights})
    shifts = (replace(s, tank_kg=None if k % 2 else TANK_KG) for k, s in enumerate(day.shifts))
    return replace(day, shifts=tuple(shifts), no_hydrant=tuple(stands[::3]))


def static(day: Day) -> Day:
    """The final jobs, under the rules that PyVRP can state too: one visit each, and no breaks.

    The largest fifth of the uplifts need a skill, which two vehicles in three have.
    """
    jobs = final_jobs(day)
    large_kg = np.quantile([job.fuel_kg for job in jobs], 0.8)
    flights = (
        Flight(
            job.flight,
            job.stand,
            job.departure,
            job.fuel_kg if job.hydrant else min(job.fuel_kg, TANK_KG),
            earliest=job.earliest,
            latest=job.latest,
            needs=("wide",) if job.fuel_kg > large_kg else (),
        )
        for job in jobs
    )
    shifts = (replace(s, skills=("wide",) if k % 3 else ()) for k, s in enumerate(day.shifts))
    settings = replace(day.settings, balance_weight=0, wait_weight=0)
    return replace(
        day, flights=tuple(flights), shifts=tuple(shifts), messages=(), settings=settings
    )


def pyvrp_model(day: Day, distance_scale: int, time_scale: int) -> Any:
    """A reload is a rest, rule 5 and the tank are loads, and profiles forbid stands and arcs."""
    import pyvrp

    jobs = final_jobs(day)
    settings = day.settings
    dawn = min(job.earliest for job in jobs) - 60
    places = [DEPOT, *(job.stand for job in jobs)]
    minutes = np.array([[day.travel[a][b] for b in places] for a in places])
    follow_until = np.array([job.latest + job.service_min + settings.max_wait_min for job in jobs])
    too_long_a_wait = np.array([job.earliest for job in jobs]) > follow_until[:, None]

    def client(location: int, job: Job) -> Any:
        work_min = min(job.service_min, settings.max_trip_work_min)
        return pyvrp.Client(
            location,
            delivery=[time_scale * work_min, math.ceil(job.fuel_kg)],
            service_duration=time_scale * job.service_min,
            tw_early=time_scale * (job.earliest - dawn),
            tw_late=time_scale * (job.latest - dawn),
        )

    makes = [replace(shift, vehicle="") for shift in day.shifts]
    depots = [pyvrp.Depot(0)]
    types = []
    distances = []
    for profile, make in enumerate(dict.fromkeys(makes)):
        depots.append(pyvrp.Depot(0, service_duration=time_scale * stay_min(make, settings)))
        tank_kg = make.tank_kg or sum(job.fuel_kg + 1 for job in jobs)
        capacity = [time_scale * settings.max_trip_work_min, int(tank_kg)]
        types.append(
            pyvrp.VehicleType(
                makes.count(make), capacity, profile=profile, reload_depots=[profile + 1]
            )
        )
        forbidden = np.pad(too_long_a_wait, (1, 0))
        forbidden[:, 1:] |= [bool(unfit(make, job)) for job in jobs]
        np.fill_diagonal(forbidden, False)
        distances.append(distance_scale * np.where(forbidden, FORBIDDEN_MIN, minutes))
    locations = [pyvrp.Location(0, 0) for _ in places]
    clients = [client(k, job) for k, job in enumerate(jobs, 1)]
    durations = [time_scale * minutes] * len(types)
    return pyvrp.ProblemData(locations, clients, depots, types, distances, durations)


def pyvrp_driving(day: Day, seconds: float, distance_scale: int, time_scale: int) -> float:
    """The minutes that PyVRP's best plan drives, which are infinite if it breaks a rule."""
    import pyvrp

    model = pyvrp_model(day, distance_scale, time_scale)
    stop_at = time.process_time() + seconds
    best = pyvrp.solve(model, lambda _: time.process_time() > stop_at, collect_stats=False).best
    driving = best.distance() / distance_scale
    return driving if best.is_feasible() and driving < FORBIDDEN_MIN else math.inf


def timed(day: Day, method: str) -> tuple[Score, float]:
    """A method's score and its processor time, over all threads."""
    started = time.process_time()
    schedule = run_method(day, method)
    return score(day, schedule), time.process_time() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["time", "pyvrp"])
    parser.add_argument("data", nargs="?")
    parser.add_argument("--days", nargs="+", default=[None])
    parser.add_argument("--set", action="append", default=[], metavar="name=value")
    arguments = parser.parse_args()
    study = Study(arguments.data, **dict(pair.split("=", 1) for pair in arguments.set))
    warm_up()
    for day in (study.variant(date).day for date in arguments.days):
        if arguments.study == "time":
            _, plain = timed(day, "lookahead")
            ours, mixed = timed(with_tankers(day), "lookahead")
            result = f"{plain:.1f} s, and {mixed:.1f} s with tankers: {mixed / plain:.2f} times"
        else:
            known = static(with_tankers(day))
            ours, seconds = timed(known, "hindsight")
            theirs = min(pyvrp_driving(known, seconds, *units) for units in UNITS)
            result = f"in {seconds:.0f} s, hindsight drives {ours.travel_min} min, PyVRP {theirs:g}"
        print(f"{study.name} {day.date}: {result}; {ours.late_min} min late", flush=True)


if __name__ == "__main__":
    main()
