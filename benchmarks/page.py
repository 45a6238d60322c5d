"""Put the stored results into the docs, each table after its mark, and draw two figures.

The results are those of ``make sweeps`` and of ``benchmarks/airports.py``.
"""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd
import seaborn as sns

from refuel import figures
from refuel.notebook import methods_of, paired

ROOT = Path(__file__).parents[1]
OUT = ROOT / "results" / "airports"
SWEEPS = ROOT / "results" / "sweeps" / "tables"
PAGES = [ROOT / "docs" / name for name in ("benchmarks.md", "staff.md")]
AIRPORTS = ["JFK", "Tianjin", "SFO"]
AT_JFK = {"days": "10_days", "solvers": "08_days", "agreement": "10_agreement_days"}
"""The parts for which a chapter's table holds JFK's scores."""

OURS = ["branch_price_ahead", "lookahead"]
ORDER = ["savings", "minding_savings", "fair_greedy", "branch_price", "unpaced", *OURS]
HEADS = {
    "travel_min": "driving",
    "wait_min": "waiting",
    "workload_sd": "σ",
    "late_min": "late minutes",
    "past_departure": "held up",
    "delay_min": "delay",
    "cost": "cost",
}
STEPS = {
    "branch_price": "1. the paper's method",
    "no_target": "2. no trip target",
    "days_cost": "3. the day's cost",
    "with_timetable": "4. the timetable",
    "branch_price_ahead": "5. departures and shifts",
}
AS_PACKAGED = {"plan_ahead": "branch_price_ahead"}
"""Chapter 08's last step makes the same days as the package's, so they are solved once."""

chapter_08 = methods_of(8)
changes = chapter_08.changes
GRID = pd.DataFrame(chapter_08.SOLVERS, chapter_08.QUESTIONS).T.replace(AS_PACKAGED)


def scores(airport: str, part: str) -> pd.DataFrame:
    """A row for each method and day."""
    if airport == "JFK" and part in AT_JFK:
        return pd.read_csv(SWEEPS / f"{AT_JFK[part]}.csv").replace({"method": AS_PACKAGED})
    return pd.read_csv(OUT / airport.lower() / f"{part}.csv")


def by_airport(part: str, table: Callable[[pd.DataFrame], pd.DataFrame]) -> pd.DataFrame:
    """One table for each airport, stacked, with the number of days that it rests on."""
    tables = {}
    for airport in AIRPORTS:
        if (airport, part) != ("Tianjin", "shifts"):
            days = scores(airport, part)
            tables[f"{airport}, {days['day'].nunique()} days"] = table(days)
    return pd.concat(tables)


def papers_measures(days: pd.DataFrame) -> pd.DataFrame:
    measures = {"travel_min": "driving", "workload_sd": "σ", "seconds": "processor time"}
    table = pd.DataFrame({word: changes(days, m, "savings") for m, word in measures.items()})
    return table.loc[["branch_price"]]


def solver_against_question(days: pd.DataFrame) -> pd.DataFrame:
    return GRID.map(changes(days, "cost", "savings").get)


def against_the_exact_solver(days: pd.DataFrame) -> pd.DataFrame:
    table = GRID.apply(lambda names: names.map(changes(days, "cost", names["branch-and-price"])))
    return table.drop("branch-and-price")


def means_of(days: pd.DataFrame, measures: list[str]) -> pd.DataFrame:
    means = days.groupby("method")[measures].mean().round(1)
    return means.loc[[name for name in ORDER if name in means.index]].rename_axis(None)


def every_measure(days: pd.DataFrame) -> pd.DataFrame:
    whole = dict.fromkeys(["travel_min", "wait_min", "cost"], 0)
    return means_of(days, list(HEADS)).round(whole)


def against_the_rules(days: pd.DataFrame) -> pd.DataFrame:
    table = {
        f"{HEADS[measure]} against `{rule}`": changes(days, measure, rule)
        for measure in ("cost", "travel_min")
        for rule in ("savings", "fair_greedy")
    }
    table["delay against `savings`, min"] = changes(days, "delay_min", "savings", percent=False)
    return pd.DataFrame(table).loc[OURS].rename_axis(None)


def processor_time(days: pd.DataFrame) -> pd.DataFrame:
    against = changes(days, "seconds", "lookahead").drop("lookahead")
    return means_of(days, ["seconds"]).assign(**{"against `lookahead`, %": against})


def readings() -> pd.DataFrame:
    """The paper's method against each baseline, in each version and at each airport."""
    folders = {"JFK": SWEEPS, "Tianjin": OUT / "tianjin", "SFO": OUT / "sfo"}
    read = {name: pd.read_csv(folder / "10_readings.csv") for name, folder in folders.items()}
    return pd.concat(read, names=["airport"]).reset_index("airport").reset_index(drop=True)


def with_margins(table: pd.DataFrame, mean: str, margin: str) -> pd.Series:
    text = table[mean].map("{:+z.1f}".format) + table[margin].map(" ± {:.1f}".format)
    return text.str.replace("-", "−").where(table[mean].notna())


def formulas() -> pd.DataFrame:
    """The versions that differ in the two missing formulas, against savings."""
    table = readings().query("baseline == 'savings'")
    table = table[table["reading"].str.endswith(", rules, exact")]
    table = table.assign(version=table["reading"].str.removesuffix(", rules, exact"))
    table = table.set_index(["airport", "version"])
    measures = "travel_min", "workload_sd"
    return pd.DataFrame({HEADS[m]: with_margins(table, m, f"± {m}") for m in measures})


def both_gains() -> pd.DataFrame:
    table = readings().assign(gains=methods_of(10).has_both_gains)
    counts = table.groupby(["airport", "baseline"], sort=False)["gains"]
    text = counts.agg(lambda gains: f"{gains.sum()} of {len(gains)}")
    return text.unstack(sort=False).rename(columns="against `{}`".format)


def chapters(name: str, labels: int = 1) -> pd.DataFrame:
    table = pd.read_csv(SWEEPS / f"{name}.csv", index_col=list(range(labels)))
    return table.replace("^'", "", regex=True)  # A spreadsheet needs it before a plus sign.


def forecasts_worth() -> pd.DataFrame:
    table = chapters("09_forecast_value", 2)
    for word in ("late", "delay"):
        table[f"{word} above median"] = with_margins(table, f"{word} above median", f"± {word}")
    return table[["days", "late_min", "late above median", "delay_min", "delay above median"]]


def short_fleets() -> pd.DataFrame:
    table = chapters("11_short_fleet", 3).xs("branch_price", level="method")
    return with_margins(table, "change", "±").unstack("measure", sort=False)


def levers() -> pd.DataFrame:
    table = chapters("14_levers", 3)
    interval = table["from"].map(" ({:z.1f}".format) + table["to"].map(" to {:z.1f})".format)
    saved = table["saved, %"].map("{:z.1f}".format) + interval
    table["saved, %"] = saved.str.replace("-", "−").str.replace("nan", "?")
    table.loc[table.index.get_level_values("lever") == "none", "saved, %"] = ""
    return table.drop(columns=["from", "to"])


def tables() -> dict[str, pd.DataFrame]:
    """The tables of the pages, by the names of their marks."""
    return {
        "the paper's measures": by_airport("days", papers_measures).droplevel(1),
        "formulas": formulas(),
        "both gains": both_gains(),
        "the whole day": chapters("10_whole_day", 2),
        "short fleets": short_fleets(),
        "reuse": chapters("06_reuse", 2),
        "trip target": chapters("07_trip_tests"),
        "solver against question": by_airport("solvers", solver_against_question),
        "solvers": by_airport("solvers", against_the_exact_solver),
        "terms of the cost": chapters("08_terms"),
        "proofs": chapters("08_proof_effort").rename(columns={"unproven_slices": "unproven"}),
        "against the rules": by_airport("days", against_the_rules),
        "every measure": by_airport("days", every_measure),
        "shifts against the rules": by_airport("shifts", against_the_rules),
        "shifts": by_airport("shifts", every_measure),
        "equal waiting": chapters("10_equal_waiting"),
        "longer drives": against_the_rules(scores("SFO", "longer_drives")),
        "agreement against the rules": by_airport("agreement", against_the_rules),
        "agreement": by_airport("agreement", every_measure),
        "the forecast's worth": forecasts_worth(),
        "processor time": by_airport("days", processor_time),
        "levers": levers(),
    }


def as_text(value: Any) -> str:
    if isinstance(value, str):
        is_name = re.fullmatch(r"\w+_\w+|savings|greedy|lookahead|unpaced", value)
        return f"`{value}`" if is_name else value
    return "" if pd.isna(value) else f"{value:z,.10g}".replace("-", "−")


def markdown(table: pd.DataFrame) -> str:
    """A table in which a row's labels are left out as far as they repeat those above."""
    levels = table.index.nlevels
    heads = [*(name or "" for name in table.index.names), *table.columns]
    lines = [[as_text(HEADS.get(head, head)) for head in heads]]
    lines.append(["---"] * levels + ["--:"] * table.shape[1])
    above: tuple[Any, ...] = ()
    for row in table.reset_index().itertuples(index=False, name=None):
        cells = [as_text(value) for value in row]
        for level in range(levels - 1):
            if row[: level + 1] == above[: level + 1]:
                cells[level] = ""
        lines.append(cells)
        above = row
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def filled_pages() -> dict[Path, str]:
    """Each page, with the tables in place of those that stood after its marks."""
    texts = {page: page.read_text("utf-8") for page in PAGES}
    for name, table in tables().items():
        mark = f"<!-- {name} -->\n\n"
        pages = [page for page, text in texts.items() if mark in text]
        if not pages:
            raise SystemExit(f"No page has the mark {mark.strip()} with an empty line after it.")
        for page in pages:
            texts[page] = re.sub(
                re.escape(mark) + r"(\|.*\n)*", mark + markdown(table), texts[page]
            )
    return texts


def draw_steps() -> None:
    figure, panels = figures.subplots(1, 3, figsize=(12, 3.4), sharex=True, sharey=True)
    shades = [figures.colour("branch_price")] * 4 + [figures.colour("branch_price_ahead")]
    for ax, airport in zip(panels, AIRPORTS, strict=True):
        days = scores(airport, "solvers")
        gaps = paired(days, "cost", "savings")
        mean, margin = gaps.loc[list(STEPS)].to_numpy().T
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
    table["against"] = table["airport"] + "\n" + baseline
    panels = {
        "travel_min": ("driving, % change (the paper: −1.4)", 15),
        "workload_sd": ("σ, % change (the paper: −7.4)", 50),
    }
    figure, axes = figures.subplots(1, 2, figsize=(14, 6.5), sharey=True)
    for ax, (measure, (title, reach)) in zip(axes, panels.items(), strict=True):
        cells, margins = (
            table.pivot_table(column, "reading", "against", sort=False)
            for column in (measure, f"± {measure}")
        )
        words = cells.map("{:+z.0f}".format) + margins.map(" ± {:.0f}".format)
        look = {"cmap": "vlag", "vmin": -reach, "vmax": reach, "cbar": False, "linewidths": 1}
        sns.heatmap(cells, annot=words, fmt="", ax=ax, **look)
        ax.set(title=title, xlabel="", ylabel="")
        ax.tick_params(labelrotation=0)
    title = "The paper's method against savings, in each version of its model"
    figure.suptitle(title, x=0.01, ha="left")
    figure.savefig(OUT / "readings.png", dpi=110)


if __name__ == "__main__":
    for page, text in filled_pages().items():
        page.write_text(text, "utf-8")
    draw_steps()
    draw_readings()
