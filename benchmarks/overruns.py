"""What `lookahead`'s margin buys and costs when fuelling takes its real time.

The default days are October to December at JFK, on which nothing was tuned.
"""

import argparse
from dataclasses import replace

import pandas as pd
from scipy import stats

from refuel import Study
from refuel.dispatch import run_method
from refuel.model.day import Day
from refuel.model.score import score

MEASURES = ["late_min", "travel_min", "wait_min", "cost"]


def scores(day: Day) -> pd.DataFrame:
    bare = replace(day, flights=tuple(replace(flight, margin_kg=0) for flight in day.flights))
    runs = {
        "savings": score(day, run_method(day, "savings")),
        "no margin": score(bare, run_method(bare, "lookahead")),
        "lookahead": score(day, run_method(day, "lookahead")),
    }
    return pd.DataFrame({name: vars(run) for name, run in runs.items()}).T[MEASURES].astype(float)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", help="a data set with fuel_kg; by default, JFK")
    parser.add_argument("--first", default="2013-10-01")
    parser.add_argument("--last", default="2013-12-31")
    parser.add_argument("--every", type=int, default=1, help="take every n-th day")
    given = parser.parse_args()
    study = Study(given.data, uplift="actual")
    dates = [d for d in study.dataset.days if given.first <= str(d) <= given.last][:: given.every]
    runs = pd.concat({date: scores(study.variant(date).day) for date in dates}).swaplevel()
    print(f"Means of {len(dates)} days:", runs.groupby(level=0).mean().round(2), sep="\n")
    for other, measure in [("savings", "late_min"), ("no margin", "travel_min")]:
        change = runs[measure]["lookahead"] - runs[measure][other]
        interval = stats.t.ppf(0.975, len(dates) - 1) * change.sem()
        print(f"{measure} against {other}: {change.mean():+.2f} ± {interval:.2f} (95%)")


if __name__ == "__main__":
    main()
