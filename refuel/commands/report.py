"""report.html: one self-contained page for someone who will never open a notebook."""

import base64
import io
from dataclasses import asdict
from pathlib import Path
from typing import Any

import jinja2
import matplotlib.pyplot as plt
import pandas as pd

from refuel import figures
from refuel.folders import shipped
from refuel.model.schedule import Schedule
from refuel.model.settings import Settings
from refuel.study import Study, tables


def write_report(study: Study, schedules: list[Schedule], best: Schedule, file: Path) -> None:
    """Write the comparison of `schedules`, and the day of the `best` of them."""
    day = study.day
    comparison = tables.comparison_table(day, schedules)
    defaults = asdict(Settings())
    pages = jinja2.Environment(loader=jinja2.PackageLoader("refuel.commands", ""), autoescape=True)
    page = pages.get_template("report.html.jinja").render(
        study=study,
        shipped=study.data.is_relative_to(shipped("data")) and study.name,
        edits=study.edits.summary().replace("`", ""),
        best=best.method,
        headline=tables.headline(comparison),
        comparison=_records(comparison),
        comparison_png=_png(figures.headline(comparison)),
        gantt_png=_png(figures.gantt(day, best)),
        late=_records(tables.with_clock(day, tables.late_table(day, [best]))),
        notes=_records(tables.notes_table(study.dataset.notes_on(study.date), schedules)),
        fuel_sources=study.forecast["source"][~study.flights["cancelled"]].value_counts(),
        changed={name: v for name, v in asdict(study.settings).items() if v != defaults[name]},
    )
    file.write_text(page, encoding="utf-8")


def _records(table: pd.DataFrame) -> list[Any]:
    return table.astype(object).where(table.notna(), None).to_dict("records")


def _png(drawing: Any) -> str:
    image = io.BytesIO()
    drawing.figure.savefig(image, format="png", dpi=130, bbox_inches="tight")
    plt.close(drawing.figure)
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
