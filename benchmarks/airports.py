"""Chapter 10 at Tianjin and San Francisco, and its two main figures for all three airports.

``run`` executes the chapter on the data in ``$REFUEL_OUTSIDE_DATA``, and keeps only its tables of
scores. ``draw`` puts them beside JFK's, which ``make sweeps`` writes.
"""

import argparse
import os
import shutil
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd
import seaborn as sns

from refuel import figures
from refuel.commands.execute import execute

OUT = Path("results/airports")
SCORES = ["days", "means", "wait_weights", "equal_waiting"]
TIANJIN = {"vehicles": 18, "reading_step": 1}
RUNS: list[tuple[str, dict[str, Any], list[str]]] = [
    # lookahead was tuned on the days before each season. The paper's method was tuned on none.
    ("tianjin", TIANJIN | {"season_days": 3, "wait_weights": [0.5, 1.4, 2, 4]}, SCORES),
    ("tianjin", TIANJIN | {"season_days": 6, "wait_weights": []}, ["readings"]),
    (
        "sfo",
        {"season_days": 21, "wait_weights": [0.5, 0.7, 1.3], "reading_step": 3},
        [*SCORES, "readings"],
    ),
]
FOLDERS = {"JFK": Path("results/sweeps/tables"), "Tianjin": OUT / "tianjin", "SFO": OUT / "sfo"}
LABEL: dict[str, Any] = {"size": 9, "ha": "right"}
PANELS: dict[str, tuple[str, dict[str, Any]]] = {
    "travel_min": (
        "driving, % change (the paper: −1.4)",
        {"cmap": "vlag", "vmin": -15, "vmax": 15},
    ),
    "workload_sd": ("σ, % change (the paper: −7.4)", {"cmap": "vlag", "vmin": -50, "vmax": 50}),
    "as_good": ("% of days with both its gains", {"cmap": "Blues", "vmin": 0, "vmax": 100}),
}


def run() -> None:
    for airport, parameters, tables in RUNS:
        data = Path(os.environ["REFUEL_OUTSIDE_DATA"], airport)
        given = {"data": str(data), "full": True, **parameters}
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            execute({Path("notebooks/10_many_days.ipynb"): given}, folder, folder, at_once=1)
            (OUT / airport).mkdir(parents=True, exist_ok=True)
            for table in tables:
                shutil.copy(folder / "tables" / f"10_{table}.csv", OUT / airport)


def draw_trade_off() -> None:
    figure, panels = figures.subplots(1, 3, figsize=(12, 4))
    for ax, (airport, folder) in zip(panels, FOLDERS.items(), strict=True):
        means = pd.read_csv(folder / "10_means.csv").query("method != 'lookahead'")
        curve = pd.read_csv(folder / "10_wait_weights.csv").assign(method="lookahead")
        palette = {method: figures.colour(method) for method in [*means["method"], "lookahead"]}
        plane = {"x": "wait_min", "y": "travel_min", "hue": "method", "palette": palette, "ax": ax}
        sns.lineplot(curve, **plane, marker="o")
        sns.scatterplot(means, **plane, s=70, marker="D")
        for weight, *where in curve[["wait_weight", "wait_min", "travel_min"]].to_numpy():
            ax.annotate(f"{weight:g}", where, (0, -13), textcoords="offset points", **LABEL)
        days = pd.read_csv(folder / "10_days.csv")["day"].nunique()
        ax.set(title=f"{airport}, {days} days", xmargin=0.1, ymargin=0.12)
        ax.set(xlabel="waiting (min a day)", ylabel="driving (min a day)")
        ax.get_legend().remove()
    handles, labels = panels[0].get_legend_handles_labels()
    labels[0] = "lookahead, by wait_weight"
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels))
    figure.savefig(OUT / "trade_off.png", dpi=110)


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
    figure.suptitle("The paper's method against savings, under each reading", x=0.01, ha="left")
    figure.savefig(OUT / "readings.png", dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("step", choices=["run", "draw"])
    if parser.parse_args().step == "draw":
        draw_trade_off()
        draw_readings()
    elif "REFUEL_OUTSIDE_DATA" in os.environ:
        run()
    else:
        parser.error("Set REFUEL_OUTSIDE_DATA to the folder that holds tianjin/ and sfo/.")


if __name__ == "__main__":
    main()
