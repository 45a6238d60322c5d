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
from typing import TYPE_CHECKING, Any

from refuel.folders import shipped
from refuel.inputs import read_dataset
from refuel.model.errors import InputError
from refuel.study import tables
from refuel.study.cells import Chapter
from refuel.study.choosing import Scored
from refuel.study.edits import RUN_VARIABLE
from refuel.study.output.execute import execute
from refuel.study.record import Record
from refuel.study.releases import copies_in, notebooks_in
from refuel.study.results import MANIFEST, our_files, read_manifest, staged, would_lose_the_seasons
from refuel.study.statements import defined_in
from refuel.study.tables import TABLES

if TYPE_CHECKING:
    from refuel.study.study import Study

MAP = "00_pipeline.ipynb"
STAGES = {"all": range(1, 100), "core": range(1, 8), "sweeps": range(1, 15)}
"""The notebooks of each choice of stages, by number. Of the sweeps, only those that have the
parameter `full` are run."""
_ORDER = (*range(1, 10), 14, 10, 11, 12, 13)
"""The order in which our chapters start. The long ones go early, so that none finishes alone."""
_PLAN = (*(f"{name}.csv" for name in TABLES), "roster.xlsx")
_BOOK = "book/index.html"


def plan(study: "Study", methods: Sequence[Scored]) -> Path:
    """Write the tables of some methods, and the roster of the cheapest. Return their folder."""
    for method in methods:
        if isinstance(method, Record):
            return _score(study, methods, method)
    out = study.out or Path("results", "plan")
    with staged(study, out, _PLAN, command="plan", day=study.date) as folder:
        _write_results(study, folder, _PLAN, methods, earlier=out)
    return out


def _score(study: "Study", methods: Sequence[Scored], record: Record) -> Path:
    """The same with a record among the methods, and its breaches."""
    out = study.out or Path("results", "score")
    if any((out / name).samefile(record.file) for name in our_files(out)):
        raise InputError(f"The results would replace {record.file}. Choose another --out.")
    facts = {"command": "score", "day": study.date, "record": {record.file.name: record.sha256}}
    with staged(study, out, [*_PLAN, "breaches.csv"], **facts) as folder:
        _write_results(study, folder, _PLAN, methods, earlier=out)
        tables.write_csv(study.table("breaches", *methods), folder / "breaches.csv")
    return out


def run(study: "Study", stages: str, methods: Sequence[str] = ()) -> tuple[Path, "Study"]:
    """Execute the notebooks and write the results. Return their folder, and the study as edited."""
    if stages not in STAGES:
        raise InputError(f"stages must be one of plan, {', '.join(STAGES)}, not {stages!r}.")
    if stages == "sweeps" and methods:
        raise InputError("The sweeps' chapters choose their own methods. Leave `methods` out.")
    with tempfile.TemporaryDirectory() as scratch:
        shared = Path(scratch)
        study = _with_copied_chapters(study, shared)
        study.methods(*methods)  # A misspelt name should not wait for the chapters.
        notebooks = _notebooks(study, stages, methods, shared)
        results = [_BOOK] if stages == "sweeps" else [_BOOK, *_PLAN, "report.html"]
        expected = [f"notebooks/{file.name}" for file in notebooks] + results
        facts = {"command": "run", "stages": stages, "day": study.date}
        out = study.out or _default_out(study, stages)
        with staged(study, out, expected, **facts) as folder:
            # At full size, each notebook uses every core itself.
            ran = _execute(study, notebooks, folder, shared, at_once=1 if stages == "sweeps" else 2)
            study.edits = ran.edits  # For the manifest.
            _write_results(ran, folder, results, methods or ["all"], earlier=out)
            if read_dataset(study.data, study.overrides, study.date).hashes != study.dataset.hashes:
                raise InputError(f"{study.data} changed while the study ran. Run it again.")
    return out, ran


def _default_out(study: "Study", stages: str) -> Path:
    if stages != "sweeps":
        return Path("results", "run")
    usual = Path("results", "sweeps")
    if would_lose_the_seasons(study, usual, stages):
        return Path("results", f"sweeps-{study.name}")
    return usual


def _with_copied_chapters(study: "Study", shared: Path) -> "Study":
    """Every chapter must see the same functions, whatever is saved while the run goes on."""
    source = study.notebooks or notebook_folder()
    for file in (*notebooks_in(source), *source.glob("*.py")):
        shutil.copyfile(file, shared / file.name)
    return study.with_edits(replace(study.read_edits(shared), trainings=shared))


def _notebooks(
    study: "Study", stages: str, methods: Sequence[str], shared: Path
) -> dict[Path, dict[str, Any]]:
    """The notebooks to run, in the order in which they start, each with its parameters."""
    files = [file for file in notebooks_in(shared) if _number(file) in STAGES[stages]]
    files = sorted(set(files).difference(copies_in(shared)), key=_turn)
    changed = sorted({name.partition(".")[0] for name in study.overrides})
    given: dict[str, Any] = {"data": str(study.data), "day": str(study.date)}
    given |= {name: getattr(study.settings, name) for name in changed}
    if stages == "sweeps":
        return {file: given | {"full": True} for file in files if _has_a_full_size(file)}

    notebooks = dict.fromkeys(files, given)
    if (shared / MAP).exists():  # It runs nothing, and shows what the others have solved.
        notebooks[shared / MAP] = given | {"stages": None}
        if methods:
            notebooks[shared / MAP]["methods"] = list(methods)
    return notebooks


def _number(file: Path) -> int:
    return int(file.name[:2])


def _turn(file: Path) -> tuple[int, str]:
    """A reader's further chapters come after ours."""
    place = _ORDER.index(_number(file)) if _number(file) in _ORDER else len(_ORDER)
    return place, file.name


def _has_a_full_size(file: Path) -> bool:
    return "full" in defined_in(Chapter.read(file).parameters)


def _execute(
    study: "Study", notebooks: dict[Path, dict[str, Any]], folder: Path, shared: Path, at_once: int
) -> "Study":
    """Run the notebooks, and return the study with any tables that older chapters handed on."""
    with _meanwhile("from refuel.engine import warm_up; warm_up()"):
        if all(chapter.is_numbered for chapter in study.edits.book.chapters.values()):
            execute(notebooks, folder, shared, at_once)
            return study
        handing = import_module("refuel.released.handing")
        execute(notebooks, folder, shared, at_once, handing.order(study))
        return handing.handed_to(study, run=shared)


def _write_results(
    study: "Study",
    folder: Path,
    files: Collection[str],
    methods: Sequence[Scored],
    earlier: Path | None = None,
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
            failure = f"{name} could not be written ({type(error).__name__}: {error})."
            if earlier and _carry_over(name, earlier, folder):
                failure += f" The {name} that is there is an earlier run's, and is out of date."
            failures.append(failure)

    if "roster.xlsx" in files:
        for name in TABLES:
            tables.write_csv(study.table(name, *methods), folder / f"{name}.csv")
        schedules = study.schedules(*methods)
        best = schedules[tables.cheapest(study.comparison(*methods))]
        with optional("roster.xlsx") as file:
            from refuel.study.output.roster import write_roster

            notes = study.as_read.notes_on(study.date)
            write_roster(study.day, best, file, study.flights, notes)
    if "report.html" in files:
        with optional("report.html") as file:
            from refuel.study.output.report import write_report

            write_report(study, list(schedules.values()), best, file)
    if _BOOK in files:
        with optional("book") as book:
            from refuel.study.output.book import write_book

            failures += write_book(folder / "notebooks", book)
    for failure in failures:
        print(f"refuel: {failure} The other results are whole.", file=sys.stderr)
    if failures:
        (folder / "not-written.txt").write_text("\n".join([*failures, ""]), "utf-8", "replace")


def _carry_over(name: str, earlier: Path, folder: Path) -> bool:
    """Copy an earlier result, a file or a folder, to the new ones. Return whether there was one."""
    files = [file for file in our_files(earlier) if file.partition("/")[0] == name]
    for file in files:
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(earlier / file, folder / file)
    return bool(files)


@contextlib.contextmanager
def _meanwhile(code: str) -> Iterator[None]:
    """Fill a cache that later chapters need. They report any failure."""
    with subprocess.Popen([sys.executable, "-P", "-c", code], stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.terminate()


def notebook_folder() -> Path:
    """The user's notebooks if there are any, and else ours."""
    return readers_folder() or shipped("notebooks")


def readers_folder(*places: Path) -> Path | None:
    """The run's notebooks, else the first in one of the places or here, or in its ``notebooks``."""
    if run_folder := os.getenv(RUN_VARIABLE):
        return Path(run_folder)
    for place in (*places, Path.cwd()):
        for folder in (place, place / "notebooks"):
            results = read_manifest(folder.parent / MANIFEST).get("files", [])
            is_a_result = f"{folder.name}/{MAP}" in results
            if (folder / MAP).is_file() and not is_a_result:
                return folder
    return None
