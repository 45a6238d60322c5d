"""The engine on many of Solomon's instances, against published optima and other solvers.

``wide`` runs every third instance at 50 and 100 customers, beside VRPSolverEasy
(``pip install ".[benchmarks]"``). ``rivals`` times sixteen narrow cases beside it.
``techniques`` times the same sixteen with each of the engine's techniques left out in turn.
The folder holds the instances and ``optima.csv`` (instance, customers, optimum).
"""

import argparse
import os
import statistics
import sys
import time
from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd
from solomon import SCALE, Instance, read_instance, run_engine

Case = tuple[str, int]
SIXTEEN = [
    *((name, n) for n in (25, 50) for name in ("C101", "R101", "RC101", "R105", "C201", "R201")),
    *((name, 100) for name in ("C101", "R101", "R105", "RC101")),
]


def run_vrpsolvereasy(instance: Instance, time_limit: float) -> dict[str, Any]:
    """An exact solver, with its defaults. Building its model is not timed."""
    from VRPSolverEasy.src import constants, solver

    demand, ready, due, service = (
        column.tolist()
        for column in (instance.demand, instance.ready, instance.due, instance.service)
    )
    model = solver.Model()
    model.add_vehicle_type(
        1, 0, 0, "", instance.capacity, 0, 1, 0, instance.vehicles, ready[0], due[0]
    )
    model.add_depot(0, tw_begin=ready[0], tw_end=due[0])
    for i in range(1, len(demand)):
        # Its windows bound the end of service.
        window = {"tw_begin": ready[i], "tw_end": due[i] + service[i]}
        model.add_customer(i, service_time=service[i], demand=demand[i], **window)
        for j, length in enumerate(instance.distance[i, :i].tolist()):
            model.add_link(j, i, distance=length, time=length)
    model.set_parameters(time_limit=time_limit, print_level=-2)
    started = time.perf_counter()
    model.solve()
    return {
        "seconds": time.perf_counter() - started,
        "objective": round(model.solution.value / SCALE, 1),
        "proven": model.status == constants.OPTIMAL_SOL_FOUND,
    }


def median_of_three(run: Callable[..., dict[str, Any]], *arguments: Any) -> dict[str, Any]:
    return sorted((run(*arguments) for _ in range(3)), key=lambda result: result["seconds"])[1]


def rivals(folder: Path, optima: dict[Case, float], time_limit: float) -> None:
    print("| case | optimum | refuel, s | VRPSolverEasy, s | ratio |")
    ratios, proven = [], 0
    for name, customers in SIXTEEN:
        instance, optimum = (
            read_instance(folder / f"{name}.txt", customers),
            optima[name, customers],
        )
        ours = median_of_three(run_engine, instance, time_limit)
        exact = median_of_three(run_vrpsolvereasy, instance, time_limit)
        ratios.append(ours["seconds"] / exact["seconds"])
        proven += ours["proven"] and ours["objective"] == optimum
        a, b = (
            f"{result['seconds']:.3f}"
            + ("" if result["objective"] == optimum else f" (found {result['objective']})")
            + ("" if result["proven"] else " (unproven)")
            for result in (ours, exact)
        )
        print(f"| {name}-{customers} | {optimum} | {a} | {b} | {ratios[-1]:.2f} |", flush=True)
    print(f"{proven} of 16 proven; geometric mean ratio {statistics.geometric_mean(ratios):.2f}")


def techniques(folder: Path, optima: dict[Case, float], time_limit: float) -> None:
    left_out: dict[str, dict[str, Any]] = {
        "nothing": {},
        "annealing": {"annealing_steps": 0},
        "beam pricing": {"pricers": ("exact",)},
        "smoothing": {"smoothing": 0},
        "cuts": {"cuts": False},
        "arc fixing": {"fix_arcs": False},
        "diving": {"dive": False},
    }
    instances = [read_instance(folder / f"{name}.txt", customers) for name, customers in SIXTEEN]
    print("| left out | proven | total, s | geometric mean, s |")
    for name, changes in left_out.items():
        runs = pd.DataFrame(run_engine(instance, time_limit, **changes) for instance in instances)
        right = runs["proven"] & (runs["objective"] == [optima[case] for case in SIXTEEN])
        total, mean = runs["seconds"].sum(), statistics.geometric_mean(runs["seconds"])
        print(f"| {name} | {right.sum()} | {total:.1f} | {mean:.3f} |", flush=True)


def wide(folder: Path, optima: dict[Case, float], time_limit: float) -> None:
    names, rows = sorted({name for name, _ in optima}), []
    for customers, name in product((50, 100), names[::3]):
        instance = read_instance(folder / f"{name}.txt", customers)
        ours, theirs = run_engine(instance, time_limit), run_vrpsolvereasy(instance, time_limit)
        case = {"instance": name, "customers": customers, "optimum": optima[name, customers]}
        del ours["routes"]
        rows.append(case | ours | {f"rival_{key}": value for key, value in theirs.items()})
        print(rows[-1], flush=True)
    table = pd.DataFrame(rows).assign(cases=1)
    table["reached"] = table["objective"] == table["optimum"]
    table["wrong"] = table.eval("(proven and not reached) or bound > optimum + 1e-6")
    print(table.groupby("customers")[["cases", "proven", "rival_proven", "reached", "wrong"]].sum())
    print(f"The lowest bound is {table.eval('bound / optimum').min():.0%} of the optimum.")
    sys.exit(int(table["wrong"].any()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    studies = {"rivals": rivals, "techniques": techniques, "wide": wide}
    parser.add_argument("study", choices=studies)
    outside = Path(os.environ.get("REFUEL_OUTSIDE_DATA", "."))
    parser.add_argument("folder", type=Path, nargs="?", default=outside / "solomon")
    parser.add_argument("--time-limit", type=float, default=20)
    arguments = parser.parse_args()
    if not (arguments.folder / "optima.csv").exists():
        parser.error(f"{arguments.folder} has no optima.csv. Name the folder of instances.")
    table = pd.read_csv(arguments.folder / "optima.csv", index_col=["instance", "customers"])
    studies[arguments.study](arguments.folder, table["optimum"].to_dict(), arguments.time_limit)


if __name__ == "__main__":
    main()
