"""report.html: one self-contained page for someone who will never open a notebook."""

import base64
import io
from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2
import matplotlib.pyplot as plt
import pandas as pd
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers.diff import DiffLexer

from refuel import figures
from refuel.dispatch.nights import overlap_notes
from refuel.folders import shipped
from refuel.model.day import Day, clock
from refuel.model.schedule import Schedule
from refuel.model.settings import Settings
from refuel.study import tables
from refuel.study.output.setbacks import held_up_min, setbacks

if TYPE_CHECKING:
    from refuel.study.study import Study

_WINDOW_COLUMNS = [
    "earliest",
    "latest",
    "after_arrival_min",
    "opens_before_min",
    "before_departure_min",
]


def write_report(study: "Study", schedules: list[Schedule], best: Schedule, file: Path) -> None:
    """Write the late flights and the day of the `best` of `schedules`, and their comparison."""
    templates = jinja2.PackageLoader("refuel.study.output", "")
    pages = jinja2.Environment(loader=templates, autoescape=True)
    page = pages.get_template("report.html.jinja").render(
        study=study,
        clock=clock,
        **_of_the_best(study.day, best),
        **_of_the_methods(study.day, schedules),
        **_of_the_flight_list(study),
        **_of_the_edits(study),
        **_of_the_assumptions(study, schedules),
    )
    file.write_text(page, encoding="utf-8")


def _of_the_best(day: Day, best: Schedule) -> dict[str, Any]:
    """The day that the report follows."""
    late = setbacks(day, best)
    return {
        "best": best.method,
        "late": late,
        "reasons": Counter(flight.why for flight in late).most_common(),
        "gantt_png": _png(figures.gantt(day, best)),
    }


def _of_the_methods(day: Day, schedules: list[Schedule]) -> dict[str, Any]:
    """The comparison."""
    comparison = tables.comparison_table(day, schedules)
    return {
        "comparison": _records(comparison),
        "held_up_min": {each.method: sum(held_up_min(each).values()) for each in schedules},
        "cheapest": tables.cheapest(comparison),
        "headline": tables.headline(comparison),
        "custom": comparison.attrs["custom"],
        "comparison_png": _png(figures.headline(comparison)),
    }


def _of_the_flight_list(study: "Study") -> dict[str, Any]:
    """What the list gives for the flights that fly, and what it leaves to be assumed."""
    flown = ~study.flights["cancelled"]
    given = study.flights[flown].dropna(axis="columns", how="all").columns
    is_known = _has_arrival_time(study)[flown]
    is_scheduled = study.flights["sta"][flown].notna()
    return {
        "arrivals_known": is_known.sum(),
        "arrivals_unknown": (is_scheduled & ~is_known).sum(),
        "own_windows": [name for name in _WINDOW_COLUMNS if name in given],
        "own_rates": "fuel_rate_kg_per_min" in given,
        "fuel_sources": study.forecast["source"][flown].value_counts(),
    }


def _of_the_edits(study: "Study") -> dict[str, Any]:
    """The lines that the reader has changed."""
    formatter = HtmlFormatter()
    differences = {
        chapter: highlight(difference, DiffLexer(), formatter)
        for chapter, difference in study.edits.differences().items()
    }
    return {
        "edits": study.edits.summary().replace("`", ""),
        "differences": differences,
        "colours": formatter.get_style_defs(".highlight"),
    }


def _of_the_assumptions(study: "Study", schedules: list[Schedule]) -> dict[str, Any]:
    """Whose data it is, which settings are changed, and the notes."""
    is_shipped = study.data.is_relative_to(shipped("data"))
    defaults = asdict(Settings())
    settings = asdict(study.settings)
    notes = [*study.as_read.notes_on(study.date), *overlap_notes(study.dataset, study.day)]
    return {
        "shipped": study.name if is_shipped else None,
        "changed": {name: value for name, value in settings.items() if value != defaults[name]},
        "notes": _records(tables.notes_table(notes, schedules)),
    }


def _has_arrival_time(study: "Study") -> pd.Series:
    """Whether the list or a message says when each flight's aircraft really came."""
    messages = study.dataset.messages_on(study.date)
    announced = {message.subject for message in messages if message.field == "eta"}
    is_listed = study.flights[["eta", "ata"]].notna().any(axis=1)
    return is_listed | study.flights["flight"].isin(announced)


def _records(table: pd.DataFrame) -> list[Any]:
    """The rows as dictionaries, with `None` for what is missing."""
    return table.astype(object).where(table.notna(), None).to_dict("records")


def _png(drawing: Any) -> str:
    image = io.BytesIO()
    drawing.figure.savefig(image, format="png", dpi=130, bbox_inches="tight")
    plt.close(drawing.figure)
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
