"""What `lookahead`'s margin buys and costs when fuelling takes its real time.

The days are the data's last 92. At JFK that is October to December, on which nothing was tuned.
"""

import argparse
from dataclasses import replace

import pandas as pd

from refuel import Day, Study, solve
from refuel.notebook import paired, score

MEASURES = ["late_min", "delay_min", "travel_min", "wait_min", "cost"]


def scores(day: Day) -> list[dict[str, object]]:
    bare = replace(day, flights=tuple(replace(flight, margin_kg=0) for flight in day.flights))
    runs = {
        "savings": score(day, solve(day, "savings")),
        "no margin": score(bare, solve(bare, "lookahead")),
        "lookahead": score(day, solve(day, "lookahead")),
    }
    return [vars(run) | {"method": name, "day": day.date} for name, run in runs.items()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", help="a data set with fuel_kg; by default, JFK")
    parser.add_argument("--every", type=int, default=1, help="take every n-th day")
    parser.add_argument("--forecast", default="median")
    given = parser.parse_args()
    study = Study(given.data, uplift="actual", forecast=given.forecast)
    dates = study.dataset.days[-92 :: given.every]
    runs = pd.DataFrame(row for date in dates for row in scores(study.variant(date).day))
    print(f"Means of {len(dates)} days:")
    print(runs.groupby("method", sort=False)[MEASURES].mean().round(2))
    print("What the margin changes, with the margin of its 95% interval:")
    for measure in MEASURES:
        mean, margin = paired(runs, measure, "no margin", percent=False).loc["lookahead"]
        print(f"{measure}: {mean:+.2f} ± {margin:.2f}")


if __name__ == "__main__":
    main()
