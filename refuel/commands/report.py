"""report.html: one self-contained page for someone who will never open a notebook."""

import base64
import io
from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import Any

import jinja2
import matplotlib.pyplot as plt
import pandas as pd
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers.diff import DiffLexer

from refuel import figures
from refuel.commands.setbacks import held_up_min, setbacks
from refuel.dispatch.nights import overlap_notes
from refuel.folders import shipped
from refuel.model.day import clock
from refuel.model.schedule import Schedule
from refuel.model.settings import Settings
from refuel.study import Study, tables

_WINDOW_COLUMNS = ["earliest", "latest", "after_arrival_min", "opens_before_min"]
_WINDOW_COLUMNS += ["before_departure_min"]


def write_report(study: Study, schedules: list[Schedule], best: Schedule, file: Path) -> None:
    """Write the late flights and the day of the `best` of `schedules`, and their comparison."""
    day, flown = study.day, ~study.flights["cancelled"]
    comparison = tables.comparison_table(day, schedules)
    late = setbacks(day, best)
    notes = *study.as_read.notes_on(study.date), *overlap_notes(study.dataset, day)
    given = study.flights[flown].dropna(axis="columns", how="all").columns
    is_known = _has_arrival_time(study)[flown]
    defaults, formatter = asdict(Settings()), HtmlFormatter()
    pages = jinja2.Environment(loader=jinja2.PackageLoader("refuel.commands", ""), autoescape=True)
    page = pages.get_template("report.html.jinja").render(
        study=study,
        shipped=study.data.is_relative_to(shipped("data")) and study.name,
        best=best.method,
        cheapest=tables.cheapest(comparison),
        late=late,
        reasons=Counter(flight.why for flight in late).most_common(),
        held_up_min={each.method: sum(held_up_min(each).values()) for each in schedules},
        clock=clock,
        arrivals_known=is_known.sum(),
        arrivals_unknown=(study.flights["sta"][flown].notna() & ~is_known).sum(),
        own_windows=[name for name in _WINDOW_COLUMNS if name in given],
        own_rates="fuel_rate_kg_per_min" in given,
        headline=tables.headline(comparison),
        comparison=_records(comparison),
        custom=comparison.attrs["custom"],
        comparison_png=_png(figures.headline(comparison)),
        gantt_png=_png(figures.gantt(day, best)),
        edits=study.edits.summary().replace("`", ""),
        differences={
            chapter: highlight(difference, DiffLexer(), formatter)
            for chapter, difference in study.edits.differences().items()
        },
        colours=formatter.get_style_defs(".highlight"),
        notes=_records(tables.notes_table(notes, schedules)),
        fuel_sources=study.forecast["source"][flown].value_counts(),
        changed={name: v for name, v in asdict(study.settings).items() if v != defaults[name]},
    )
    file.write_text(page, encoding="utf-8")


def _has_arrival_time(study: Study) -> pd.Series:
    """Whether the list or a message says when each flight's aircraft really came."""
    told = {m.subject for m in study.dataset.messages_on(study.date) if m.field == "eta"}
    return study.flights[["eta", "ata"]].notna().any(axis=1) | study.flights["flight"].isin(told)


def _records(table: pd.DataFrame) -> list[Any]:
    return table.astype(object).where(table.notna(), None).to_dict("records")


def _png(drawing: Any) -> str:
    image = io.BytesIO()
    drawing.figure.savefig(image, format="png", dpi=130, bbox_inches="tight")
    plt.close(drawing.figure)
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
