"""From a study to a folder of results: the tables alone, or the notebooks as well."""

import contextlib
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from refuel.commands.execute import execute
from refuel.folders import shipped
from refuel.inputs import read_dataset
from refuel.model.errors import InputError
from refuel.model.schedule import Schedule
from refuel.model.situation import Method
from refuel.study import handing, tables
from refuel.study.case import Case
from refuel.study.results import staged

MAP = "00_pipeline.ipynb"
STAGES = {"all": range(1, 100), "core": range(1, 8), "sweeps": range(10, 13)}
"""The notebooks of each choice of stages, by number."""

_TABLES = ("jobs", "distances", "schedule", "comparison", "late", "slices", "notes")
_TABLE_FILES = [f"{name}.csv" for name in _TABLES]


def plan(study: Case, methods: Sequence[str | Method]) -> Path:
    """Write the tables of some methods, and return their folder."""
    out = study.out or Path("results", "plan")
    with staged(study, out, _TABLE_FILES, command="plan", day=study.date) as folder:
        _write_tables(study, list(study.schedules(*methods).values()), folder)
    return out


def run(study: Case, stages: str) -> Path:
    """Execute the notebooks, write the tables, the report and the roster, and return the folder."""
    from refuel.commands.report import write_report
    from refuel.commands.roster import write_roster

    if stages not in STAGES:
        raise InputError(f"stages must be one of {', '.join(STAGES)}, not {stages!r}.")
    source, full = notebook_folder(), stages == "sweeps"
    chapters = [f for f in source.glob("[0-9][0-9]_*.ipynb") if int(f.name[:2]) in STAGES[stages]]
    # The comparison solves the slowest methods, so it should not be left to finish alone.
    chapters.sort(key=lambda file: ("comparison" not in file.name, file.name))
    out = study.out or Path("results", "sweeps" if full else "run")
    expected = [f"notebooks/{file.name}" for file in chapters]
    expected += [] if full else [*_TABLE_FILES, "report.html", "roster.xlsx", f"notebooks/{MAP}"]
    with (
        staged(study, out, expected, command="run", stages=stages, day=study.date) as folder,
        tempfile.TemporaryDirectory() as shared,
    ):
        changed = {name.partition(".")[0] for name in study.overrides}
        given: dict[str, Any] = {"data": str(study.data), "day": str(study.date)}
        given |= {name: getattr(study.settings, name) for name in sorted(changed)}
        if full:  # These notebooks use every core themselves.
            execute(
                dict.fromkeys(chapters, given | {"full": True}), folder, Path(shared), at_once=1
            )
        else:
            # The map comes last and runs nothing: it shows what the chapters have solved.
            notebooks = dict.fromkeys(chapters, given) | {source / MAP: given | {"stages": None}}
            with (
                _meanwhile(f"from refuel import Study; Study(**{given!r}).forecast"),
                _meanwhile("from refuel.engine import warm_up; warm_up()"),
            ):
                execute(notebooks, folder, Path(shared), at_once=2)
            study.take_over(handing.load(Path(shared), study.dataset, handing.CHAPTERS))
            schedules = study.schedules()
            _write_tables(study, list(schedules.values()), folder)
            best = schedules[tables.cheapest(study.comparison())]
            write_report(study, list(schedules.values()), best, folder / "report.html")
            write_roster(study.day, best, folder / "roster.xlsx")
        if read_dataset(study.data, study.overrides, study.date).hashes != study.dataset.hashes:
            raise InputError(f"{study.data} changed while the study ran. Run it again.")
    return out


@contextlib.contextmanager
def _meanwhile(code: str) -> Iterator[None]:
    """Fill a cache on the core that the first chapters leave idle. They report any failure."""
    with subprocess.Popen([sys.executable, "-P", "-c", code], stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.terminate()


def notebook_folder() -> Path:
    """The user's notebooks, if they are here or in ``notebooks/``, or else the shipped ones."""
    own = (folder for folder in (Path.cwd(), Path.cwd() / "notebooks") if (folder / MAP).is_file())
    # An earlier run's executed notebooks have a manifest beside their folder.
    sources = (folder for folder in own if not (folder.parent / "manifest.json").exists())
    return next(sources, shipped("notebooks"))


def _write_tables(study: Case, schedules: list[Schedule], folder: Path) -> None:
    day = study.day
    jobs = tables.jobs_table(day)
    sources = study.forecast["source"].set_axis(study.flights["flight"])
    results = [
        jobs.assign(fuel_source=jobs["flight"].map(sources)),
        study.dataset.apron.distances.round(1).rename_axis(index="stand"),
        tables.schedule_table(day, schedules),
        tables.comparison_table(day, schedules),
        tables.late_table(day, schedules),
        tables.slices_table(day, schedules),
        tables.notes_table(study.dataset.notes_on(study.date), schedules),
    ]
    for name, table in zip(_TABLE_FILES, results, strict=True):
        tables.write_csv(table, folder / name)
