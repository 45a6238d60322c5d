"""Each dispatcher's processor time on a small day and on a large one, as a Markdown table.

Give two data folders. By default they are ``made-up/hundred`` and ``made-up/thousand`` in the
folder that REFUEL_OUTSIDE_DATA names. A time includes replaying the day and checking its rules.
"""

import argparse
import os
import statistics
import tempfile
import time
from pathlib import Path

from refuel import Study
from refuel.dispatch import run_method
from refuel.methods import DISPATCHERS, resolve
from refuel.model.day import Day
from refuel.model.score import score

STEADY_S = 2
"""A run that takes less is repeated for this long, and the median is taken."""
WRITTEN = "greedy"
"""The method whose results are written. Any other's take as long."""


def planning(day: Day, method: str, steady_s: float) -> tuple[float, str]:
    """The seconds that a method takes, and its unproven slices if it proves any."""
    resolve(method)  # Loading a solver is no part of a day's work.
    times: list[float] = []
    while not times or sum(times) < steady_s:
        began = time.process_time()
        schedule = run_method(day, method)
        times.append(time.process_time() - began)
    claims = sum(plan.proven is not None for plan in schedule.plans)
    unproven = f"{score(day, schedule).unproven_slices} of {claims}" if claims else ""
    return statistics.median(times), unproven


def writing(data: Path) -> float:
    """The seconds that it takes to write a planned day's tables and roster."""
    with tempfile.TemporaryDirectory() as out:
        study = Study(data, out=out)
        study.schedule(WRITTEN)
        began = time.process_time()
        study.plan(WRITTEN)
        return time.process_time() - began


def print_row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def print_times(label: str, small_s: float, large_s: float, *unproven: str) -> None:
    print_row(label, f"{small_s:.2f}", f"{large_s:.2f}", f"{large_s / small_s:.1f}", *unproven)


def print_table(small: Path, large: Path, methods: list[str], steady_s: float) -> None:
    small_day = Study(small).day
    large_day = Study(large).day
    sizes = [f"{len(day.flights):,} flights" for day in (small_day, large_day)]
    seconds = [f"{size}, s" for size in sizes]
    unproven = [f"{size}, unproven slices" for size in sizes]
    print_row("", *seconds, "ratio", *unproven)
    print("|---|--:|--:|--:|--:|--:|")
    for method in methods:
        small_s, small_unproven = planning(small_day, method, steady_s)
        large_s, large_unproven = planning(large_day, method, steady_s)
        print_times(f"`{method}`", small_s, large_s, small_unproven, large_unproven)
    writing(small)  # The first time loads the libraries.
    print_times("writing the results", writing(small), writing(large), "", "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path, metavar="FOLDER")
    parser.add_argument("--method", action="append", choices=DISPATCHERS, help="by default, all")
    parser.add_argument("--steady", type=float, default=STEADY_S, help="seconds to repeat a run")
    arguments = parser.parse_args()
    folders = arguments.folders
    outside = os.environ.get("REFUEL_OUTSIDE_DATA")
    if not folders and outside:
        folders = [Path(outside, "made-up", name) for name in ("hundred", "thousand")]
    if len(folders) != 2:
        parser.error("give two data folders, or set REFUEL_OUTSIDE_DATA")
    small, large = folders
    print_table(small, large, arguments.method or list(DISPATCHERS), arguments.steady)


if __name__ == "__main__":
    main()
