"""Solve one of Solomon's VRPTW instances with the engine. The last line printed is JSON.

Their published optima check the engine, which is built for an apron's narrow windows and is slow on
wide ones. Distances are Euclidean, cut to one decimal, and only distance counts. The engine works
in whole numbers, so everything is scaled by ten. Loading or compiling the kernels is not timed.
"""

import argparse
import json
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from refuel.engine import Problem, Rules, Strategy, Task, VehicleClass, make_problem, solve, warm_up

SCALE = 10


@dataclass(frozen=True)
class Instance:
    """Arrays by customer number, 0 being the depot. Times and distances are scaled."""

    vehicles: int
    capacity: int
    distance: np.ndarray
    demand: np.ndarray
    ready: np.ndarray
    due: np.ndarray
    service: np.ndarray


def read_instance(path: Path, customers: int | None = None) -> Instance:
    """Read the first `customers` of a file in Solomon's format."""
    lines = [line.split() for line in path.read_text(encoding="utf-8-sig").splitlines()]
    numeric = [[int(word) for word in line] for line in lines if line and line[0].isdigit()]
    if len(numeric) < 3 or len(numeric[0]) != 2 or any(len(row) != 7 for row in numeric[1:]):
        raise ValueError("expected the fleet's size and capacity, then 7 numbers a customer")
    if customers is not None and not 0 < customers <= len(numeric) - 2:
        raise ValueError(f"--customers must be from 1 to {len(numeric) - 2}")
    rows = numeric[1:] if customers is None else numeric[1 : customers + 2]
    _, x, y, demand, *times = np.array(rows).T
    distance = (SCALE * np.hypot(x - x[:, None], y - y[:, None]) + 1e-9).astype(int)
    ready, due, service = (SCALE * column for column in times)
    return Instance(numeric[0][0], numeric[0][1], distance, demand, ready, due, service)


def as_problem(instance: Instance) -> Problem:
    """Hard windows, one trip a vehicle and no balance term."""
    rows = zip(instance.ready, instance.due, instance.service, instance.demand, strict=True)
    tasks = [Task(a, b, service, demand, deadline=b) for a, b, service, demand in rows][1:]
    fleet = VehicleClass(instance.vehicles, free=instance.ready[0], end=instance.due[0])
    places = [*range(1, len(tasks) + 1), 0, 0]
    travel = instance.distance[np.ix_(places, places)]
    return make_problem(tasks, [fleet], travel, Rules(capacity=instance.capacity))


def run_engine(instance: Instance, time_limit: float) -> dict[str, Any]:
    """Solve, and report in the instance's own units."""
    warm_up()
    n = len(instance.demand) - 1
    started = time.process_time()
    strategy = Strategy(annealing_steps=n * n // 2, heat=0.1, seconds=time_limit)
    solution = solve(as_problem(instance), strategy)
    routes = [[job + 1 for job in duty.walk if job < n] for duty in solution.duties]
    return {
        "objective": None if solution.dropped else solution.cost / SCALE,
        "bound": solution.bound / SCALE,
        "proven": solution.proven and not solution.dropped,
        "seconds": round(time.process_time() - started, 4),
        "routes": [route for route in routes if route],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--customers", type=int, help="use only the first so many")
    parser.add_argument("--time-limit", type=float, default=30, help="seconds (default 30)")
    arguments = parser.parse_args()
    try:
        instance = read_instance(arguments.file, arguments.customers)
    except (OSError, ValueError) as error:
        parser.error(f"{arguments.file}: {error}")
    print(json.dumps(run_engine(instance, arguments.time_limit)))


if __name__ == "__main__":
    main()
