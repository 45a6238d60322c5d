"""What the fuel forecast is worth: late minutes and driving when fuelling takes its real time.

Each day is planned on the route's mean, the LSTM's median, its 90% quantile and the truth. The
default days are every third of October to December at JFK, on which nothing was tuned.

    python benchmarks/forecast_value.py --method savings lookahead --out results/forecast_value
"""

import argparse
import datetime as dt

import pandas as pd
from scipy import stats

from refuel import Study
from refuel.model.errors import InputError
from refuel.study.sweep import sweep

FORECASTS = ["route_mean", "median", "upper", "truth"]
BASELINE = "route_mean"
MEASURES = ["late_min", "late_flights", "travel_min"]


def summary(runs: pd.DataFrame) -> pd.DataFrame:
    """Means a day, each with its paired difference from `BASELINE` and that one's 95% interval."""
    rows: dict[tuple[object, str], dict[str, str]] = {}
    for method, own in runs.groupby("method", sort=False):
        for measure in MEASURES:
            by_day = own.pivot(index="day", columns="forecast", values=measure).dropna()
            for forecast in FORECASTS:
                change = (by_day[forecast] - by_day[BASELINE]).astype(float)
                margin = stats.t.ppf(0.975, len(change) - 1) * change.sem()
                row = rows.setdefault((method, forecast), {"days": str(len(change))})
                row[measure] = f"{by_day[forecast].astype(float).mean():.1f}"
                if forecast != BASELINE:
                    row[measure] += f" ({change.mean():+.1f} ± {margin:.1f})"
    return pd.DataFrame(rows).T.rename_axis(["method", "forecast"])


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", nargs="?", help="a data set with fuel_kg; by default, JFK")
    parser.add_argument("--first", type=dt.date.fromisoformat, default="2013-10-01")
    parser.add_argument("--last", type=dt.date.fromisoformat, default="2013-12-31")
    parser.add_argument("--every", type=int, default=3, help="take every n-th day")
    parser.add_argument("--method", nargs="+", default=["savings", "branch_price", "lookahead"])
    parser.add_argument("--workers", type=int, help="by default, one for each core")
    parser.add_argument("--out", help="a folder for sweep.csv, from which a stopped run resumes")
    given = parser.parse_args()

    try:
        study = Study(given.data, uplift="actual")
        days = [day for day in study.dataset.days if given.first <= day <= given.last]
        if not days or given.every < 1:
            raise InputError("No day is chosen. Check --first, --last and --every.")
        vary = {"forecast": FORECASTS}
        runs = sweep(
            study, days[:: given.every], vary, given.method, out=given.out, workers=given.workers
        )
    except InputError as error:
        parser.error(str(error))
    for case in runs[runs["error"] != ""].itertuples():
        print(f"{case.day} is left out for {case.method} on {case.forecast}: {case.error}")
    print(f"Means a day. In brackets: the change from {BASELINE}, with its 95% interval.")
    print(summary(runs).to_string())


if __name__ == "__main__":
    main()
