"""From a study to a folder of results: executed chapters, tables, a report and a roster."""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from refuel.commands.execute import execute
from refuel.folders import shipped
from refuel.inputs import read_dataset
from refuel.model.errors import InputError
from refuel.model.situation import Method
from refuel.study import Study, tables
from refuel.study.edits import RUN_VARIABLE
from refuel.study.results import MANIFEST, read_manifest, staged
from refuel.study.study import TABLES

MAP = "00_pipeline.ipynb"
STAGES = {"all": range(1, 100), "core": range(1, 8), "sweeps": (7, 8, 10, 11, 12, 14)}
"""The notebooks of each choice of stages, by number."""
_PLAN = (*(f"{name}.csv" for name in TABLES), "roster.xlsx")


def plan(study: Study, methods: Sequence[str | Method]) -> Path:
    """Write the tables of some methods, and the roster of the cheapest. Return their folder."""
    out = study.out or Path("results", "plan")
    with staged(study, out, _PLAN, command="plan", day=study.date) as folder:
        _write_results(study, folder, _PLAN, methods)
    return out


def run(study: Study, stages: str) -> tuple[Path, Study]:
    """Execute the notebooks and write the results. Return their folder, and the study as edited."""
    if stages not in STAGES:
        raise InputError(f"stages must be one of {', '.join(STAGES)}, not {stages!r}.")
    full, source = stages == "sweeps", study.notebooks or notebook_folder()
    out = study.out or Path("results", "sweeps" if full else "run")
    with contextlib.ExitStack() as stack:
        # Every chapter must see the same functions, whatever is saved while the run goes on.
        shared = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        for file in (*source.glob("[0-9][0-9]_*.ipynb"), *source.glob("*.py")):
            shutil.copyfile(file, shared / file.name)
        study = study.with_edits(replace(study.read_edits(shared), trainings=shared))
        files = [f for f in sorted(shared.glob("*.ipynb")) if int(f.name[:2]) in STAGES[stages]]
        files = [file for file in files if not full or b"full = " in file.read_bytes()]
        # From chapter 10 on, the longest go first, so that none is left to finish alone.
        files.sort(key=lambda file: (min(int(file.name[:2]), 10), -file.stat().st_size))
        changed = {name.partition(".")[0] for name in study.overrides}
        given: dict[str, Any] = {"data": str(study.data), "day": str(study.date)}
        given |= {name: getattr(study.settings, name) for name in sorted(changed)}
        notebooks = dict.fromkeys(files, given | {"full": True} if full else given)
        if not full and (shared / MAP).exists():  # It runs nothing, and shows what others solved.
            notebooks[shared / MAP] = given | {"stages": None}
        results = ["book/index.html", *(() if full else (*_PLAN, "report.html"))]
        expected = [f"notebooks/{file.name}" for file in notebooks] + results
        facts = {"command": "run", "stages": stages, "day": study.date}
        folder = stack.enter_context(staged(study, out, expected, **facts))
        hands_on = any(b"hand_on" in file.read_bytes() for file in files)
        old = import_module("refuel.released.handing") if hands_on else None
        with _meanwhile("from refuel.engine import warm_up; warm_up()"):
            # At full size, each notebook uses every core itself.
            execute(notebooks, folder, shared, 1 if full else 2, old.order(study) if old else {})
        ran = old.handed_to(study, run=shared) if old else study
        study.edits = ran.edits  # For the manifest.
        _write_results(ran, folder, results, ["all"])
        if read_dataset(study.data, study.overrides, study.date).hashes != study.dataset.hashes:
            raise InputError(f"{study.data} changed while the study ran. Run it again.")
    return out, ran


def _write_results(
    study: Study, folder: Path, files: Collection[str], methods: Sequence[str | Method]
) -> None:
    """Write the tables, then what only presents them, whose failure is said and is not fatal."""
    failures: list[str] = []

    @contextlib.contextmanager
    def optional(name: str) -> Iterator[Path]:
        try:
            yield folder / name
        except Exception as error:
            shutil.rmtree(folder / name, ignore_errors=True)  # No half of it may be left.
            (folder / name).unlink(missing_ok=True)
            failures.append(f"{name} could not be written ({type(error).__name__}: {error}).")

    if "roster.xlsx" in files:
        for name in TABLES:
            tables.write_csv(study.table(name, *methods), folder / f"{name}.csv")
        schedules = study.schedules(*methods)
        best = schedules[tables.cheapest(study.comparison(*methods))]
        with optional("roster.xlsx") as file:
            from refuel.commands.roster import write_roster

            write_roster(study.day, best, file, study.flights)
    if "report.html" in files:
        with optional("report.html") as file:
            from refuel.commands.report import write_report

            write_report(study, list(schedules.values()), best, file)
    if "book/index.html" in files:
        with optional("book") as book:
            from refuel.commands.book import write_book

            failures += write_book(folder / "notebooks", book)
    for failure in failures:
        print(f"refuel: {failure} The other results are whole.", file=sys.stderr)
    if failures:
        (folder / "not-written.txt").write_text("\n".join([*failures, ""]), "utf-8", "replace")


@contextlib.contextmanager
def _meanwhile(code: str) -> Iterator[None]:
    """Fill a cache that later chapters need. They report any failure."""
    with subprocess.Popen([sys.executable, "-P", "-c", code], stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.terminate()


def notebook_folder() -> Path:
    """The run's notebooks, else the user's if they are here or in ``notebooks/``, else ours."""
    if run_folder := os.getenv(RUN_VARIABLE):
        return Path(run_folder)
    for folder in (Path.cwd(), Path.cwd() / "notebooks"):
        results = read_manifest(folder.parent / MANIFEST).get("files", [])
        if (folder / MAP).is_file() and f"{folder.name}/{MAP}" not in results:
            return folder
    return shipped("notebooks")
