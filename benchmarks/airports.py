"""The dispatchers at three airports, on days that none of them was tuned on.

``run`` scores Tianjin and San Francisco into results/airports; JFK's scores come from
``make sweeps``. ``versions`` runs chapter 10 at those two, for the versions of the paper's model.
``report`` draws the figures, and prints the tables of docs/benchmarks.md.
"""

import argparse
import os
import shutil
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd
import seaborn as sns
from scipy import stats

from refuel import Study, figures
from refuel.commands.execute import execute
from refuel.notebook import annealed_start, saved_method, untargeted_savings
from refuel.study.sweep import sweep

OUT, SWEEPS = Path("results/airports"), Path("results/sweeps/tables")
TIANJIN = Path(os.getenv("REFUEL_OUTSIDE_DATA", "$REFUEL_OUTSIDE_DATA"), "tianjin")
LONGER = 1302 / 945
"""SFO's mean drive as traced from the airport's layout, over that on the modelled roads."""
STEPS = {
    "branch_price": "1. the paper's method",
    "no_target": "2. no trip target",
    "days_cost": "3. the day's cost",
    "branch_price_ahead": "4. the timetable",
}
MAIN = ["fair_greedy", "savings", "branch_price", "branch_price_ahead", "lookahead"]
MEASURES = ["travel_min", "travel_km", "wait_min", "longest_trip_min", "longest_day_min"]
MEASURES += ["workload_sd", "late_min", "cost"]
FOLDERS = {"JFK": SWEEPS, "Tianjin": OUT / "tianjin", "SFO": OUT / "sfo"}
PANELS: dict[str, tuple[str, dict[str, Any]]] = {
    "travel_min": (
        "driving, % change (the paper: −1.4)",
        {"cmap": "vlag", "vmin": -15, "vmax": 15},
    ),
    "workload_sd": ("σ, % change (the paper: −7.4)", {"cmap": "vlag", "vmin": -50, "vmax": 50}),
    "as_good": ("% of days with both its gains", {"cmap": "Blues", "vmin": 0, "vmax": 100}),
}


def run() -> None:
    sfo, tianjin = Study("sfo"), Study(TIANJIN, vehicles=18)
    steps = [*(saved_method(sfo, 8, name) for name in ("no_target", "days_cost")), annealed_start]
    rules = ["greedy", untargeted_savings, saved_method(sfo, 7, "clarke_wright")]
    slower = sfo.variant(speed_m_per_min=sfo.settings.speed_m_per_min / LONGER)
    july = sfo.dataset.days[-21:]
    cases = {
        "tianjin/days": [(tianjin, tianjin.dataset.days[-3:], [*rules, *MAIN, *steps])],
        "sfo/days": [(sfo, july, [*rules, *MAIN]), (sfo, july[::3], steps)],
        "sfo/longer_drives": [(slower, july[::5], MAIN)],
    }
    for name, parts in cases.items():
        table = pd.concat([sweep(study, days, methods=methods) for study, days, methods in parts])
        if failed := set(table["error"]) - {""}:
            raise SystemExit(f"{name}: {failed}")
        table.drop(columns=["error", "bound"]).to_csv(OUT / f"{name}.csv", index=False)


def versions() -> None:
    for airport, given in {
        "tianjin": {"data": str(TIANJIN), "vehicles": 18, "season_days": 6, "reading_step": 1},
        "sfo": {"data": "sfo", "season_days": 21, "reading_step": 3},
    }.items():
        with tempfile.TemporaryDirectory() as name:
            chapter = Path(shutil.copytree("notebooks", f"{name}/notebooks"), "10_many_days.ipynb")
            (out := Path(name, "out")).mkdir()
            execute({chapter: given | {"full": True, "wait_weights": []}}, out, chapter.parent, 1)
            shutil.copy(out / "tables" / "10_readings.csv", OUT / airport)


def scores() -> dict[str, pd.DataFrame]:
    """For each airport, a row for each method and day."""
    jfk = pd.concat(pd.read_csv(SWEEPS / f"{name}_days.csv") for name in ("10", "08"))
    files = {"Tianjin": "tianjin/days", "SFO": "sfo/days", "SFO, longer": "sfo/longer_drives"}
    tables = {"JFK": jfk} | {name: pd.read_csv(OUT / f"{file}.csv") for name, file in files.items()}
    return {
        name: table.drop_duplicates(["method", "day"]).set_index(["method", "day"])
        for name, table in tables.items()
    }


def change(table: pd.DataFrame, method: str, base: str) -> tuple[float, float, int]:
    """The per cent change in cost over the days that both have, its 95% margin, and the days."""
    pair = table["cost"].unstack("method")[[method, base]].dropna()
    gap = 100 * (pair.iloc[:, 0] - pair.iloc[:, 1]) / pair.iloc[:, 1].mean()
    return gap.mean(), stats.t.ppf(0.975, len(gap) - 1) * gap.sem(), len(gap)


def print_tables(airports: dict[str, pd.DataFrame]) -> None:
    pairs = [(method, "savings") for method in [*STEPS, "lookahead", "fair_greedy"]]
    pairs += [("branch_price_ahead", b) for b in ("fair_greedy", "annealed_start", "lookahead")]
    pairs += [("lookahead", "fair_greedy")]
    for name, table in airports.items():
        by_method = table.groupby("method", sort=False)
        means = by_method[[*MEASURES, "unproven_slices", "seconds"]].mean()
        means[["most_s", "slowest_slice_s"]] = by_method[["seconds", "slowest_slice_s"]].max()
        print(f"\n{name}\n{means.assign(days=by_method.size()).round(1).to_string()}")
        for method, base in (pair for pair in pairs if set(pair) <= set(means.index)):
            mean, margin, days = change(table, method, base)
            print(f"{method} against {base}: {mean:+.1f} ± {margin:.1f}%, {days} days")


def draw_steps(airports: dict[str, pd.DataFrame]) -> None:
    figure, panels = figures.subplots(1, 3, figsize=(12, 3.2), sharex=True, sharey=True)
    for ax, name in zip(panels, FOLDERS, strict=True):
        table = airports[name]
        mean, margin, days = zip(*(change(table, m, "savings") for m in STEPS), strict=True)
        shades = [figures.colour("branch_price")] * 3 + [figures.colour("branch_price_ahead")]
        ax.barh(list(STEPS.values()), [100 + m for m in mean], 0.6, xerr=margin, color=shades)
        ax.axvline(100, color=figures.colour("savings"), ls="--", label="savings")
        for rival in ("fair_greedy", "lookahead"):
            at = 100 + change(table, rival, "savings")[0]
            ax.axvline(at, color=figures.colour(rival), ls="--", label=rival)
        span = " to ".join(map(str, sorted(set(days))))
        ax.set(title=f"{name}, {span} days", xlabel="the day's cost, % of savings'")
    panels[0].invert_yaxis()
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
    figure.suptitle("The same branch-and-price, mended one step at a time", x=0.01, ha="left")
    figure.savefig(OUT / "steps.png", dpi=110)


def draw_readings() -> None:
    tables = {name: pd.read_csv(folder / "10_readings.csv") for name, folder in FOLDERS.items()}
    readings = pd.concat(tables, names=["airport"]).reset_index()
    baseline = readings["baseline"].replace("clarke_wright", "plain C&W")
    readings["against"] = readings["airport"] + ", " + baseline
    readings = readings.sort_values("baseline", ascending=False, kind="stable")
    figure, panels = figures.subplots(1, 3, figsize=(13, 6.5), sharey=True)
    for ax, (measure, (title, look)) in zip(panels, PANELS.items(), strict=True):
        cells = readings.pivot_table(measure, "reading", "against", sort=False)
        sns.heatmap(cells, annot=True, fmt=".0f", cbar=False, linewidths=1, ax=ax, **look)
        ax.set(title=title, xlabel="", ylabel="")
    figure.suptitle(
        "The paper's method against savings, in each version of its model", x=0.01, ha="left"
    )
    figure.savefig(OUT / "readings.png", dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("step", choices=["run", "versions", "report"])
    step = parser.parse_args().step
    if step == "report":
        print_tables(airports := scores())
        draw_steps(airports)
        draw_readings()
    elif TIANJIN.is_dir():
        run() if step == "run" else versions()
    else:
        parser.error("Set REFUEL_OUTSIDE_DATA to the folder that holds tianjin/.")


if __name__ == "__main__":
    main()
