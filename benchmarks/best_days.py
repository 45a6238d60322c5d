"""The benchmark in results/benchmark: twenty days, the best plans that we know, and their bounds.

``pose`` cuts the days that are missing out of the shipped data. ``search`` looks for cheaper plans
and ``prove`` for higher bounds, and both keep only what is better. ``dispatch`` renews the
dispatchers' columns, and searches for nothing. Each takes the names of days, or else does them all.
"""

import argparse
import random
import shutil
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import pandas as pd

from refuel import REST, Study, breaches
from refuel.engine import Duty, Strategy, solve
from refuel.engine.annealing import anneal
from refuel.engine.problem import Walk
from refuel.methods.formulate import Formulation
from refuel.methods.hindsight import WORK, whole_day
from refuel.methods.known_day import fuellers_of, timetable, visits_of
from refuel.model.schedule import Schedule
from refuel.model.score import score
from refuel.study.record import record_of
from refuel.study.tables import schedule_table, write_csv

FOLDER = Path(__file__).parents[1] / "results" / "benchmark"
TANK_KG = {"example": 20_000, "jfk": 20_000, "sfo": 30_000}
"""More than any uplift of the days with tankers, so that no plan needs a second visit."""
COLUMNS = ["date", "flight", "stand", "aircraft", "sta", "ata", "std", "atd", "cancelled"]
DISPATCHERS = ("savings", "lookahead")
TABLE = [
    "date", "flights", "fuellers", "cost", "bound", "gap", "late_min", "delay_min",
    "lookahead_cost", "lookahead_delay_min", "savings_cost", "savings_delay_min",
]  # fmt: skip
TRIES = 4
STEPS = 500_000
"""Of one annealing, which takes about eight seconds."""
HUB_JOBS = 300
CENT = 0.01
PAGE = """\
# The best days that we know

Each day is a data folder in `days/`, and its best plan is a record in `plans/`.
[The manual](../../docs/records.md#the-benchmark) says how to solve one, how to score an answer, and
which plans the bound holds for. `benchmarks/best_days.py` writes this page and `table.csv`.

The best plan knows the whole day. `lookahead`, our best dispatcher, and `savings`, the paper's
baseline, hear its news only as it comes. Beside each cost stand the minutes of avoidable delay,
`delay_min`, which are no part of the cost. The gap is the best cost over the bound, less one.

| day | date | flights | fuellers | best cost | bound | gap | `lookahead` | `savings` |
|---|---|--:|--:|--:|--:|--:|--:|--:|
{rows}

Unless its name says otherwise, a day has the paper's windows, and vehicles that are all alike and
never go home. The `small` days are from the data set `example`, and the two airlines are Alaska and
Delta. With `tankers`, every second vehicle is one, and every third stand has no hydrant. With
`shifts`, people share the vehicles and take meals, by the `rosters/` that chapter 14 drew up.
`jfk-busy`, `sfo-two-airlines-shifts` and `sfo-hub-agreement` fall among the days that our
dispatchers were tuned on.

[The data's page](../../data/README.md) says what is real and what is modelled. The days at SFO are
cut from SFO Museum's data, and have been changed: see their [notice](../../data/sfo/NOTICE) and
their [licence](../../data/sfo/LICENSE), CDLA-Permissive-1.0.
"""


class Recipe(NamedTuple):
    """How a day of the benchmark is made from the shipped data."""

    data: str
    date: str
    vehicles: int = 0
    """With none, the fleet is the airport's roster of people and shifts."""
    windows: str = "paper"
    tankers: bool = False
    """Every third stand has no hydrant, and every second vehicle is a tanker."""
    airlines: str = ""


DAYS = {
    "small": Recipe("example", "2013-11-08", 4),
    "small-short": Recipe("example", "2013-11-07", 2),
    "small-tankers": Recipe("example", "2013-11-12", 5, tankers=True),
    "jfk": Recipe("jfk", "2013-11-08", 10),
    "jfk-quiet": Recipe("jfk", "2013-11-28", 10),
    "jfk-busy": Recipe("jfk", "2013-07-30", 10),
    "jfk-delays": Recipe("jfk", "2013-03-08", 10),
    "jfk-cancellations": Recipe("jfk", "2013-02-08", 10),
    "jfk-short": Recipe("jfk", "2013-11-08", 7),
    "jfk-very-short": Recipe("jfk", "2013-11-15", 6),
    "jfk-agreement": Recipe("jfk", "2013-11-08", 10, "agreement"),
    "jfk-agreement-short": Recipe("jfk", "2013-11-15", 5, "agreement"),
    "jfk-shifts": Recipe("jfk", "2013-11-08"),
    "jfk-shifts-agreement": Recipe("jfk", "2013-11-15", windows="agreement"),
    "jfk-tankers": Recipe("jfk", "2013-10-10", 12, tankers=True),
    "sfo-two-airlines": Recipe("sfo", "2026-07-15", 6, airlines="AS,DL"),
    "sfo-two-airlines-shifts": Recipe("sfo", "2026-07-09", airlines="AS,DL"),
    "sfo-two-airlines-tankers": Recipe("sfo", "2026-07-13", 8, tankers=True, airlines="AS,DL"),
    "sfo-hub": Recipe("sfo", "2026-07-30", 32),
    "sfo-hub-agreement": Recipe("sfo", "2026-07-04", 32, "agreement"),
}


def pose(name: str) -> None:
    """Write a day as a data folder that holds its fuel and its fleet, so that neither can drift."""
    recipe = DAYS[name]
    folder = FOLDER / "days" / name
    if folder.exists():
        return
    keep = {"flight": recipe.airlines} if recipe.airlines else {}
    study = Study(recipe.data, recipe.date, forecast="route_mean", keep=keep)
    folder.mkdir(parents=True)

    flights = study.flights[COLUMNS].astype({"date": str, "cancelled": int})
    flights["planned_fuel_kg"] = study.forecast["fuel_kg"].round().astype("Int64")
    write_csv(flights, folder / "flights.csv")
    shutil.copyfile(study.data / "roads.csv", folder / "roads.csv")
    stands = pd.read_csv(study.data / "stands.csv", dtype=str)
    if recipe.tankers:
        stands["hydrant"] = ["no" if row % 3 == 1 else "yes" for row in stands.index]
    write_csv(stands, folder / "stands.csv")

    if recipe.vehicles:
        fleet = pd.DataFrame({"vehicle": [f"V{n + 1}" for n in range(recipe.vehicles)]})
        if recipe.tankers:
            fleet["tank_kg"] = ["" if row % 2 else TANK_KG[recipe.data] for row in fleet.index]
        write_csv(fleet, folder / "fleet.csv")
    else:
        shutil.copyfile(FOLDER / "rosters" / f"{recipe.data}.csv", folder / "fleet.csv")

    settings = [
        'forecast = "route_mean"',
        f'windows = "{recipe.windows}"',
        f"fuel_rate_kg_per_min = {study.settings.fuel_rate_kg_per_min}",
        f"hookup_min = {study.settings.hookup_min}",
    ]
    (folder / "settings.toml").write_text("\n".join([*settings, ""]), "utf-8")


def study_of(name: str) -> Study:
    return Study(FOLDER / "days" / name)


def plan_file(name: str) -> Path:
    return FOLDER / "plans" / f"{name}.csv"


def best_plan(study: Study) -> Schedule:
    """The committed plan of a day. The first is `hindsight`'s, which also gives a bound."""
    if not plan_file(study.name).exists():
        first = study.schedule("hindsight")
        offer_plan(study, first)
        offer_bound(study, first.bound)
    return record_of(plan_file(study.name), study.as_read, study.day)


def offer_plan(study: Study, schedule: Schedule) -> None:
    """Keep a schedule if, read back as a record, it breaks no rule and is the cheapest so far."""
    rows = schedule_table(study.day, [schedule])
    rows = rows[["flight", "vehicle", "fueller", "trip", "start"]].dropna(axis="columns")
    kept = plan_file(study.name)
    with TemporaryDirectory() as folder:
        file = Path(folder, kept.name)
        write_csv(rows, file)
        record = record_of(file, study.as_read, study.day)
        if found := breaches(study.day, record):
            print(f"{study.name}: a plan is turned down. {found[0]}")
            return
        scores = score(study.day, record)
        if kept.exists() and scores.cost >= checked_cost(study):
            return
        kept.parent.mkdir(exist_ok=True)
        shutil.copyfile(file, kept)
    update(study, cost=scores.cost, late_min=scores.late_min, delay_min=scores.delay_min)


def checked_cost(study: Study) -> float:
    """The committed plan's cost. If the table has another, its bound is of another problem too."""
    cost = score(study.day, best_plan(study)).cost
    if abs(cost - read_table().at[study.name, "cost"]) > CENT:
        raise SystemExit(
            f"{study.name}: its plan now costs {cost}, so the model has changed. Remove its plan "
            "and its row of table.csv, and search again."
        )
    return cost


def offer_bound(study: Study, bound: float) -> None:
    """Keep a proven bound if it is the highest so far."""
    if bound > checked_cost(study) + CENT:
        raise SystemExit(f"{study.name}: the bound {bound} exceeds a plan's cost. One is wrong.")
    known = read_table().at[study.name, "bound"]
    if pd.isna(known) or bound > known:
        update(study, bound=bound)


def walks_of(posed: Formulation, schedule: Schedule) -> list[Walk]:
    """A schedule as the engine takes a plan to start from."""
    duties = defaultdict(list)
    trips = {}
    for visit in schedule.fuellings:
        if trips.get(visit.vehicle, visit.trip) != visit.trip:
            duties[visit.vehicle].append(REST)
        duties[visit.vehicle].append(visit.flight)
        trips[visit.vehicle] = visit.trip
    return posed.walks(duties)


def offer_duties(study: Study, posed: Formulation, duties: Sequence[Duty]) -> None:
    visits = visits_of(study.day, fuellers_of(study.day))
    offer_plan(study, timetable(study.day, visits, posed, duties))


def search(study: Study, effort: float, seed: int) -> None:
    """Anneal several times, each in a way of its own, afresh or from the best plan."""
    rng = random.Random(seed)
    posed = whole_day(study.day)
    for _ in range(TRIES):
        best = best_plan(study)
        is_late = any(visit.late_min for visit in best.fuellings)
        hottest = 30 if is_late else 0.6  # A late minute costs as much as a dozen drives.
        strategy = Strategy(
            annealing_steps=int(effort * STEPS),
            heat=0.15 * (hottest / 0.15) ** rng.random(),
            easing=rng.choice([3, 10, 30, 300]),
            seed=rng.randrange(2**32),
        )
        start = rng.choice([[], walks_of(posed, best)])
        offer_duties(study, posed, anneal(posed.problem, start, strategy))


def prove(study: Study, effort: float, seed: int) -> None:
    """Raise the bound by branch-and-price over whole duties, with the best plan to prune by.

    That is out of reach at a hub, where `hindsight` works longer at its bound from single trips.
    """
    best = best_plan(study)
    if len(study.jobs) > HUB_JOBS:
        limits = {"hindsight_effort": effort, "time_limit_s": 1e6, "seed": seed}
        schedule = study.variant(**limits).schedule("hindsight")
        offer_plan(study, schedule)
        offer_bound(study, schedule.bound)
        return
    posed = whole_day(study.day)
    strategy = Strategy(work=effort * WORK, dive=False, seed=seed)
    solution = solve(posed.problem, strategy, walks_of(posed, best))
    offer_duties(study, posed, solution.duties)
    offer_bound(study, solution.bound)


def dispatch(study: Study) -> None:
    """Score the dispatchers, who hear the day's news only as it comes."""
    for row in study.comparison(*DISPATCHERS).itertuples():
        update(study, **{f"{row.method}_cost": row.cost, f"{row.method}_delay_min": row.delay_min})


def read_table() -> pd.DataFrame:
    file = FOLDER / "table.csv"
    return pd.read_csv(file, index_col="day") if file.exists() else pd.DataFrame()


def update(study: Study, **figures: float) -> None:
    """Put figures into a day's row of table.csv, and write the page that shows it."""
    rows = read_table().to_dict("index")
    facts = {"date": study.date, "flights": len(study.jobs), "fuellers": len(study.day.shifts)}
    rows[study.name] = rows.get(study.name, {}) | facts | figures
    names = [name for name in DAYS if name in rows]
    table = pd.DataFrame([rows[name] for name in names], pd.Index(names, name="day"), TABLE)
    table["gap"] = table["cost"] / table["bound"] - 1
    table = table.round(4).convert_dtypes()
    write_csv(table, FOLDER / "table.csv")
    (FOLDER / "README.md").write_text(page(read_table()), "utf-8")
    print(study.name, figures, flush=True)


def page(table: pd.DataFrame) -> str:
    lines = []
    for row in table.itertuples():
        cells = [
            f"`{row.Index}`",
            str(row.date),
            str(row.flights),
            str(row.fuellers),
            f"{row.cost:,.1f} ({row.delay_min:.0f})",
            f"{row.bound:,.1f}",
            f"{row.gap:.1%}",
            f"{row.lookahead_cost:,.0f} ({row.lookahead_delay_min:.0f})",
            f"{row.savings_cost:,.0f} ({row.savings_delay_min:.0f})",
        ]
        lines.append(f"| {' | '.join(cells)} |")
    return PAGE.format(rows="\n".join(lines))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=["pose", "search", "prove", "dispatch"])
    parser.add_argument("days", nargs="*", metavar="DAY", help=", ".join(DAYS))
    parser.add_argument("--effort", type=float, default=1, help="multiplies the work")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if unknown := set(arguments.days) - set(DAYS):
        parser.error(f"there is no day {min(unknown)}")
    for name in arguments.days or DAYS:
        if arguments.task == "pose":
            pose(name)
        elif arguments.task == "dispatch":
            dispatch(study_of(name))
        else:
            task = search if arguments.task == "search" else prove
            task(study_of(name), arguments.effort, arguments.seed)


if __name__ == "__main__":
    main()
