"""How close `hindsight` comes to a proof, and how it scales beside SCIP on the compact model.

``gap [DATA] [--day D] [--set name=value]`` solves one whole day. ``scaling`` solves cut-down
versions of the default day both ways, and draws time against size.
"""

import argparse
import math
import resource
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from refuel import Study
from refuel.dispatch import run_method
from refuel.engine.compact import solve_compact
from refuel.figures.style import MUTED, axes, colour
from refuel.methods.hindsight import whole_day
from refuel.model.day import Day
from refuel.model.score import score


def gap(study: Study) -> None:
    result = score(study.day, run_method(study.day, "hindsight"))
    assert result.bound is not None
    memory_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"{study.name} {study.date}: cost {result.cost:.0f}, bound {result.bound:.0f}, gap "
        f"{result.cost / result.bound - 1:.2%}, {result.travel_min} min of driving, "
        f"{result.late_min} late; {result.seconds:.0f} s, {memory_mb:.0f} MB"
    )


def cut_down(day: Day, flights: int) -> Day:
    """A seeded sample of the flights, with a vehicle for every ten and one to spare."""
    chosen = np.random.default_rng(flights).choice(len(day.flights), flights, replace=False)
    kept = tuple(day.flights[k] for k in sorted(chosen))
    messages = tuple(m for m in day.messages if m.subject in {flight.name for flight in kept})
    shifts = day.shifts[: math.ceil(flights / 10) + 1]
    return replace(day, flights=kept, messages=messages, shifts=shifts)


def scaling(study: Study, time_limit: float, figure: Path) -> None:
    rows = []
    for flights in range(10, min(41, len(study.day.flights) + 1), 5):
        day = cut_down(study.day, flights)
        ours = score(day, run_method(day, "hindsight"))
        # SCIP is told our cost, which lets it drop arcs and use small big Ms.
        started = time.process_time()
        compact = solve_compact(whole_day(day).problem, at_most=ours.cost, seconds=time_limit)
        seconds = time.process_time() - started
        rows.append(
            {
                "flights": flights,
                "vehicles": len(day.shifts),
                "cost": ours.cost,
                "bound": ours.bound,
                "seconds": round(ours.seconds, 4),
                **{f"compact_{name}": round(v, 1) for name, v in compact._asdict().items()},
                "compact_seconds": round(seconds, 1),
                "ratio": round(seconds / ours.seconds, 1),
            }
        )
        print(rows[-1], flush=True)
    table = pd.DataFrame(rows)
    ax = axes(size=(6.5, 3.8))
    stopped = table[table["compact_proven"] == 0]
    ax.plot("flights", "compact_seconds", "o-", data=table, c=MUTED, label="SCIP, compact model")
    ax.plot("flights", "compact_seconds", "x", data=stopped, c="k", ms=10, label="stopped unproven")
    ax.plot("flights", "seconds", "o-", data=table, c=colour("hindsight"), label="hindsight")
    ax.set(title="Time to prove the best day", xlabel="flights", ylabel="seconds", yscale="log")
    ax.legend()
    ax.figure.savefig(figure, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["gap", "scaling"])
    parser.add_argument("data", nargs="?")
    parser.add_argument("--day")
    parser.add_argument("--set", action="append", default=[], metavar="name=value")
    parser.add_argument("--time-limit", type=float, default=60, help="for the compact model")
    parser.add_argument("--figure", type=Path, default=Path("results/hindsight-scaling.png"))
    arguments = parser.parse_args()
    settings = dict(pair.split("=", 1) for pair in arguments.set)
    study = Study(arguments.data, arguments.day, **settings)
    if arguments.study == "gap":
        gap(study)
    else:
        scaling(study, arguments.time_limit, arguments.figure)


if __name__ == "__main__":
    main()
