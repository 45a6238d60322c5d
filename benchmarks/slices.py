"""What each of the engine's techniques is worth on real slices, by leaving it out.

The slices are those of one day, as `branch_price_ahead` poses them and under its limit on work.
For example ``slices.py DATA --day 2017-08-03 --set vehicles=18 --every 8``.
"""

import argparse
import time
from dataclasses import replace
from typing import Any

import pandas as pd

from refuel import Study
from refuel.dispatch import run_method
from refuel.engine import solve, warm_up
from refuel.methods.branch_price_ahead import annealed_start, pose_slice, strategy_for
from refuel.model.day import Day
from refuel.model.situation import Proposal, Situation

CHANGES: dict[str, dict[str, Any]] = {
    "as it is": {},
    "no exact search": {"work": 0},
    "no annealing": {"annealing_steps": 0},
    "no beam": {"pricers": ("exact",)},
    "a narrow beam": {"pricers": ("beam", "exact")},
    "no cuts": {"cuts": False},
    "no arc fixing": {"fix_arcs": False},
    "no diving": {"dive": False},
    "with smoothing": {"smoothing": 0.7},
}


def slices_of(day: Day) -> list[Situation]:
    """The situations of a day. The annealed start plans it, so that no variant has a head start."""
    seen = []

    def watched(situation: Situation) -> Proposal:
        seen.append(situation)
        return annealed_start(situation)

    run_method(day, watched)
    return seen


def compare(slices: list[Situation]) -> pd.DataFrame:
    """Means by variant. They take turns on each slice, so that a busy machine slows all alike."""
    rows = []
    for situation in slices:
        posed = pose_slice(situation)
        strategy = strategy_for(situation, len(posed.flights))
        start = posed.walks(situation.previous)
        for variant, change in CHANGES.items():
            began = time.process_time()
            solution = solve(posed.problem, replace(strategy, **change), start)
            spent_s = time.process_time() - began
            rows.append((variant, 100 * solution.proven, solution.cost, 1000 * spent_s))
    table = pd.DataFrame(rows, columns=["variant", "proven, %", "cost", "ms"])
    means = table.groupby("variant", sort=False).mean()
    return means.assign(**{"time, ratio": means["ms"] / means["ms"]["as it is"]})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?")
    parser.add_argument("--day")
    parser.add_argument("--every", type=int, default=1, help="take one slice in so many")
    parser.add_argument("--set", action="append", default=[], metavar="name=value")
    arguments = parser.parse_args()
    settings = dict(pair.split("=", 1) for pair in arguments.set)
    warm_up()
    slices = slices_of(Study(arguments.data, arguments.day, **settings).day)[:: arguments.every]
    print(f"{len(slices)} slices", compare(slices).round(2).to_string(), sep="\n")


if __name__ == "__main__":
    main()
