"""The dispatchers at three airports, on days that none of them was tuned on.

``run [AIRPORT [PART ...]]`` scores Tianjin and San Francisco into results/airports, a file for each
part. Schedules are cached, so a run that was stopped goes on where it was. JFK's scores come from
``make sweeps``. ``versions [AIRPORT]`` runs the start of chapter 10 there, for the versions of the
paper's model. ``report`` draws the figures, prints the tables, and puts them in docs/benchmarks.md.
"""

import argparse
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import nbformat
import pandas as pd
import seaborn as sns
from scipy import stats

from refuel import Study, figures
from refuel.commands.execute import execute
from refuel.notebook import methods_of, saved_method
from refuel.study.sweep import sweep

OUT, SWEEPS = Path("results/airports"), Path("results/sweeps/tables")
PAGE = Path("docs/benchmarks.md")
TIANJIN = Path(os.getenv("REFUEL_OUTSIDE_DATA", "$REFUEL_OUTSIDE_DATA"), "tianjin")
DATA: dict[str, dict[str, Any]] = {
    "tianjin": {"data": str(TIANJIN), "vehicles": 18},
    "sfo": {"data": "sfo"},
}
TEST_DAYS = {"tianjin": (3, 1), "sfo": (21, 5)}
"""So many days at the end of the data were not tuned on. The slower parts take every nth."""
AIRPORTS = ["JFK", "Tianjin", "SFO"]
AT_JFK = {"days": "10_days", "solvers": "08_days", "agreement": "10_agreement_days"}
"""The usual parts, each with the chapter's table that holds it for JFK."""
PARTS = [*AT_JFK, "longer_drives"]
LONGER = 1302 / 945
"""SFO's mean drive as traced from the airport's layout, over that on the modelled roads."""

MAIN = ["savings", "fair_greedy", "branch_price", "branch_price_ahead", "lookahead"]
HEADS = {
    "travel_min": "driving",
    "wait_min": "waiting",
    "workload_sd": "σ",
    "late_min": "late minutes",
    "past_departure": "held up",
    "cost": "cost",
}
PANELS: dict[str, tuple[str, dict[str, Any]]] = {
    "travel_min": (
        "driving, % change (the paper: −1.4)",
        {"cmap": "vlag", "vmin": -15, "vmax": 15},
    ),
    "workload_sd": ("σ, % change (the paper: −7.4)", {"cmap": "vlag", "vmin": -50, "vmax": 50}),
    "as_good": ("% of days with both its gains", {"cmap": "Blues", "vmin": 0, "vmax": 100}),
}

chapter_08 = methods_of(8)
paired, changes = chapter_08.paired, chapter_08.changes
AS_PACKAGED = {"plan_ahead": "branch_price_ahead"}
"""Chapter 08's step 4 makes the same days as the package's, so they are solved once."""
GRID = pd.DataFrame(chapter_08.SOLVERS, chapter_08.QUESTIONS).T.replace(AS_PACKAGED)
STEPS = {
    "branch_price": "1. the paper's method",
    "no_target": "2. no trip target",
    "days_cost": "3. the day's cost",
    "branch_price_ahead": "4. the timetable",
}


def run(airport: str, part: str, every: int | None) -> None:
    study, (last, usual) = Study(**DATA[airport]), TEST_DAYS[airport]
    days = study.dataset.days[-last :: every or (1 if part == "days" else usual)]
    methods: list[Any] = [*MAIN]
    if part == "solvers":
        cells = [name for name in ("no_target", *GRID.to_numpy().flat) if name not in MAIN]
        methods += [saved_method(study, 8, name) for name in cells]
    elif part == "agreement":
        study = study.variant(windows="agreement")
        methods.remove("branch_price")
    elif part == "longer_drives":
        study = study.variant(speed_m_per_min=study.settings.speed_m_per_min / LONGER)
    if part in ("agreement", "longer_drives") and len(days) > 3:
        days = days[::2]
    table = sweep(study, days, methods=methods)
    if failed := set(table["error"]) - {""}:
        raise SystemExit(f"{airport}, {part}: {failed}")
    table.drop(columns=["error", "bound"]).to_csv(OUT / airport / f"{part}.csv", index=False)


def versions(airport: str) -> None:
    """The paper's method has nothing tuned, so at Tianjin it may take all six days."""
    season_days, step = (6, 1) if airport == "tianjin" else (21, 3)
    given = {"full": True, "season_days": season_days, "reading_step": step}
    with tempfile.TemporaryDirectory() as name:
        chapter = Path(shutil.copytree("notebooks", f"{name}/notebooks"), "10_many_days.ipynb")
        notebook = nbformat.read(chapter, 4)  # The versions need neither our methods nor the rest.
        last = next(n for n, cell in enumerate(notebook.cells) if '"10_readings"' in cell.source)
        del notebook.cells[last + 1 :]
        for cell in notebook.cells:
            cell.source = cell.source.replace('"branch_price", *OURS]', '"branch_price"]')
        nbformat.write(notebook, chapter)
        (out := Path(name, "out")).mkdir()
        execute({chapter: DATA[airport] | given}, out, chapter.parent, 1)
        shutil.copy(out / "tables" / "10_readings.csv", OUT / airport)


def scores(airport: str, part: str) -> pd.DataFrame:
    """A row for each method and day."""
    if airport == "JFK":
        return pd.read_csv(SWEEPS / f"{AT_JFK[part]}.csv").replace({"method": AS_PACKAGED})
    return pd.read_csv(OUT / airport.lower() / f"{part}.csv")


def by_airport(part: str, table: Callable[[pd.DataFrame], pd.DataFrame]) -> pd.DataFrame:
    """One table for each airport, stacked, with the number of days that it rests on."""
    every = {airport: scores(airport, part) for airport in AIRPORTS}
    return pd.concat(
        {f"{a}, {days['day'].nunique()} days": table(days) for a, days in every.items()}
    )


def papers_measures(days: pd.DataFrame) -> pd.DataFrame:
    measures = {"travel_min": "driving", "workload_sd": "σ", "seconds": "processor time"}
    table = pd.DataFrame({m: changes(days, m, "savings") for m in (*measures, "cost")})
    is_less = {m: paired(days, m, "savings").loc["branch_price"].sum() < 0 for m in measures}
    shown = ", ".join(word for measure, word in measures.items() if is_less[measure])
    table = table.loc[["branch_price"]].rename(columns=measures)
    return table.assign(**{"shown to be less": shown or "none"})


def solver_against_question(days: pd.DataFrame) -> pd.DataFrame:
    return GRID.map(changes(days, "cost", "savings").get)


def against_the_exact_solver(days: pd.DataFrame) -> pd.DataFrame:
    table = GRID.apply(lambda names: names.map(changes(days, "cost", names["branch-and-price"])))
    return table.drop("branch-and-price")


def solvers_seconds(days: pd.DataFrame) -> pd.DataFrame:
    return GRID.map(days.groupby("method")["seconds"].mean().round(1).get)


def main_means(days: pd.DataFrame, measures: list[str]) -> pd.DataFrame:
    means = days.groupby("method")[measures].mean().round(1)
    return means.loc[[name for name in MAIN if name in means.index]].rename_axis(None)


def every_measure(days: pd.DataFrame) -> pd.DataFrame:
    return main_means(days, list(HEADS)).round(dict.fromkeys(["travel_min", "wait_min", "cost"], 0))


def against_the_rules(days: pd.DataFrame) -> pd.DataFrame:
    table = {
        f"{HEADS[measure]} against `{rule}`": changes(days, measure, rule)
        for measure in ("cost", "travel_min")
        for rule in ("savings", "fair_greedy")
    }
    return pd.DataFrame(table).loc[["branch_price_ahead", "lookahead"]].rename_axis(None)


def processor_time(days: pd.DataFrame) -> pd.DataFrame:
    seconds = days.pivot(index="day", columns="method", values="seconds")
    ratios = seconds.drop(columns="lookahead").div(seconds["lookahead"], axis="index")
    margin = stats.t.ppf(0.975, len(ratios) - 1) * ratios.sem()
    text = ratios.mean().map("{:.2f}".format) + margin.map(" ± {:.2f}".format)
    return main_means(days, ["seconds"]).assign(**{"over `lookahead`'s": text})


def readings() -> pd.DataFrame:
    """The paper's method against each baseline, in each version and at each airport."""
    folders = {"JFK": SWEEPS, "Tianjin": OUT / "tianjin", "SFO": OUT / "sfo"}
    read = {name: pd.read_csv(folder / "10_readings.csv") for name, folder in folders.items()}
    return pd.concat(read, names=["airport"]).reset_index()


def both_gains() -> pd.DataFrame:
    table = readings().eval("gains = travel_min <= -1.38 and workload_sd <= -7.4")
    counts = table.groupby(["airport", "baseline"], sort=False)["gains"]
    text = counts.agg(lambda gains: f"{gains.sum()} of {len(gains)}")
    return text.unstack(sort=False).rename(columns="against `{}`".format)


def in_words(head: str) -> str:
    measure, _, rest = head.partition(" ")
    return f"{HEADS[measure]} {rest}" if measure in HEADS else head


def tables() -> dict[str, pd.DataFrame]:
    """The tables of the page, by the names that it gives them."""

    def chapters(name: str, labels: int = 1) -> pd.DataFrame:
        table = pd.read_csv(SWEEPS / f"{name}.csv", index_col=list(range(labels)))
        return table.replace("^'", "", regex=True)  # A spreadsheet needs it before a plus sign.

    return {
        "the paper's measures": by_airport("days", papers_measures).droplevel(1),
        "both gains": both_gains(),
        "the whole day": chapters("10_whole_day", 2),
        "trip target": chapters("07_trip_tests"),
        "solver against question": by_airport("solvers", solver_against_question),
        "solvers": by_airport("solvers", against_the_exact_solver),
        "the solvers' seconds": by_airport("solvers", solvers_seconds),
        "terms of the cost": chapters("08_terms"),
        "proofs": chapters("08_proof_effort").rename(columns={"unproven_slices": "unproven"}),
        "against the rules": by_airport("days", against_the_rules),
        "every measure": by_airport("days", every_measure),
        "equal waiting": chapters("10_equal_waiting"),
        "longer drives": against_the_rules(scores("SFO", "longer_drives")),
        "agreement against the rules": by_airport("agreement", against_the_rules),
        "agreement": by_airport("agreement", every_measure),
        "processor time": by_airport("days", processor_time),
        "processor time under an agreement": by_airport("agreement", processor_time),
        "short fleets": chapters("11_late_min").rename(columns=in_words),
    }


def markdown(table: pd.DataFrame) -> str:
    def text(value: Any) -> str:
        if isinstance(value, str):
            is_name = re.fullmatch(r"\w+_\w+|savings|greedy|lookahead", value)
            return f"`{value}`" if is_name else value
        return "" if pd.isna(value) else f"{value:z,.10g}".replace("-", "−")

    heads = [*(name or "" for name in table.index.names), *table.columns]
    lines = [[text(HEADS.get(head, head)) for head in heads]]
    lines.append(["---"] * table.index.nlevels + ["--:"] * table.shape[1])
    above = None
    for first, *rest in table.reset_index().itertuples(index=False):
        lines.append([text(first) * (first != above), *map(text, rest)])
        above = first
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def write_page(tables: Mapping[str, pd.DataFrame]) -> None:
    """Put each table after its mark in the page, in place of the one that stood there."""
    page = PAGE.read_text("utf-8")
    for name, table in tables.items():
        print(text := f"<!-- {name} -->\n\n{markdown(table)}")
        page, found = re.subn(rf"<!-- {re.escape(name)} -->\n\n(\|.*\n)*", text, page)
        if not found:
            raise SystemExit(f"{PAGE} has no mark <!-- {name} --> with an empty line after it.")
    PAGE.write_text(page, "utf-8")


def draw_steps() -> None:
    figure, panels = figures.subplots(1, 3, figsize=(12, 3.2), sharex=True, sharey=True)
    for ax, airport in zip(panels, AIRPORTS, strict=True):
        days = scores(airport, "solvers")
        gaps = paired(days, "cost", "savings")
        mean, margin = gaps.loc[list(STEPS)].to_numpy().T
        shades = [figures.colour("branch_price")] * 3 + [figures.colour("branch_price_ahead")]
        ax.barh(list(STEPS.values()), 100 + mean, 0.6, xerr=margin, color=shades)
        for rival in ("savings", "fair_greedy"):
            at = 100 + gaps.loc[rival, "mean"]
            ax.axvline(at, color=figures.colour(rival), ls="--", label=rival)
        title = f"{airport}, {days['day'].nunique()} days"
        ax.set(title=title, xlabel="the day's cost, % of savings'")
    panels[0].invert_yaxis()
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")
    figure.suptitle("The paper's question, mended one step at a time", x=0.01, ha="left")
    figure.savefig(OUT / "steps.png", dpi=110)


def draw_readings() -> None:
    table = readings().sort_values("baseline", ascending=False, kind="stable")
    baseline = table["baseline"].replace("clarke_wright", "plain C&W")
    table["against"] = table["airport"] + ", " + baseline
    figure, panels = figures.subplots(1, 3, figsize=(13, 6.5), sharey=True)
    for ax, (measure, (title, look)) in zip(panels, PANELS.items(), strict=True):
        cells = table.pivot_table(measure, "reading", "against", sort=False)
        sns.heatmap(cells, annot=True, fmt=".0f", cbar=False, linewidths=1, ax=ax, **look)
        ax.set(title=title, xlabel="", ylabel="")
    figure.suptitle(
        "The paper's method against savings, in each version of its model", x=0.01, ha="left"
    )
    figure.savefig(OUT / "readings.png", dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("step", choices=["run", "versions", "report"])
    parser.add_argument("airport", nargs="?", choices=list(DATA), help="by default, both")
    parser.add_argument("parts", nargs="*", help=f"by default: {', '.join(AT_JFK)}")
    parser.add_argument("--every", type=int, help="take every nth test day; 1 takes them all")
    given = parser.parse_args()
    if unknown := set(given.parts) - set(PARTS):
        parser.error(f"There is no part {min(unknown)}. Choose from {', '.join(PARTS)}.")
    if given.step == "report":
        write_page(tables())
        draw_steps()
        draw_readings()
        return
    for airport in [given.airport] if given.airport else DATA:
        if airport == "tianjin" and not TIANJIN.is_dir():
            parser.error("Set REFUEL_OUTSIDE_DATA to the folder that holds tianjin/.")
        if given.step == "versions":
            versions(airport)
            continue
        for part in given.parts or AT_JFK:
            run(airport, part, given.every)


if __name__ == "__main__":
    main()
