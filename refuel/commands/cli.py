"""The ``refuel`` command. docs/commands.md is its manual."""

import argparse
import contextlib
import datetime as dt
import io
import os
import shutil
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TextIO

from refuel.commands import terminal
from refuel.commands.execute import NotebookError
from refuel.commands.pipeline import STAGES, notebook_folder
from refuel.folders import shipped
from refuel.inputs import parse_day
from refuel.methods import METHODS
from refuel.model.errors import InputError
from refuel.model.settings import Settings
from refuel.study import Study
from refuel.study.study import one_run
from refuel.study.sweep import sweep


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0, or 1 for a failure, 2 for bad input, 130 if interrupted."""
    arguments = vars(_parser().parse_args(argv))
    if isinstance(sys.stdout, io.TextIOWrapper):  # A console may lack a flight's characters.
        sys.stdout.reconfigure(errors="backslashreplace")
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        out, err = _Outlet(sys.stdout), _Outlet(sys.stderr)
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err), one_run():
            return arguments.pop("command")(**arguments) or 0
    except (InputError, OSError, NotebookError) as error:
        text = error.for_shell() if isinstance(error, InputError) else str(error)
        print(f"refuel: {terminal.printable(text)}", file=sys.stderr)
        return 1 if isinstance(error, NotebookError) else 2
    except KeyboardInterrupt:
        print("refuel: interrupted. Earlier results are as they were.", file=sys.stderr)
        return 130
    finally:
        signal.signal(signal.SIGTERM, before)


class _Outlet:
    """A stream whose reader may leave, as ``head`` does, while the command finishes its work."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            print(text, end="", file=self._stream, flush=True)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
        return len(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="refuel", description="Study how an airport should dispatch its refuelling vehicles."
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for command in (_run, _plan, _sweep, _init):
        name, about = command.__name__[1:], command.__doc__
        commands.add_parser(name, help=about, description=about).set_defaults(command=command)
    run, plan, many, init = commands.choices.values()
    for each, name in ((run, "run"), (plan, "plan"), (many, "sweep")):
        add = each.add_argument
        add(
            "data",
            nargs="?",
            metavar="DATA",
            help="a data folder, a flight list, example, sfo or jfk (the default)",
        )
        add("--out", metavar="DIR", help=f"the folder of results (default: results/{name})")
        add(
            "--notebooks", metavar="DIR", help="run the functions that are edited in these chapters"
        )
        _add_list(each, "--set", "NAME=VALUE", "change settings, such as vehicles=9")
    for each in (run, plan):
        each.add_argument("--day", help="such as 2013-11-15 (default: the data set's own)")
    for each in (plan, many):
        names = ", ".join(METHODS)
        about = f"{names}, all, paper (its four, the default), or a function of --notebooks"
        _add_list(each, "--method", "M", about)
    run.add_argument(
        "--stages",
        choices=STAGES,
        default="all",
        help="core is the paper's chapters; sweeps is those that replay many days, at full size",
    )
    _add_list(many, "--days", "D", "days, ranges such as 2013-10-01..2013-12-31, or all")
    _add_list(many, "--vary", "NAME=A,B,C", "settings to vary, such as vehicles=8,9,10")
    many.add_argument("--workers", type=int, metavar="N", help="processes (default: one a core)")
    many.add_argument("--scheduler", metavar="ADDRESS", help="use this Dask cluster instead")
    init.add_argument("folder", type=Path, metavar="DIR")
    return parser


def _add_list(parser: argparse.ArgumentParser, flag: str, shape: str, about: str) -> None:
    parser.add_argument(flag, nargs="+", action="extend", default=[], metavar=shape, help=about)


def _run(stages: str, **options: Any) -> None:
    """Run the notebooks, and write the tables, figures, report and roster."""
    study = _open(notebooks=options.pop("notebooks") or notebook_folder(), **options)
    terminal.introduce(study)
    if study.notebooks != shipped("notebooks"):
        print(f"Running your notebooks in {study.notebooks}")
    if stages == "sweeps" or study.edits.names:
        terminal.print_edits(study)
    out = study.run(stages)
    if stages != "sweeps":
        terminal.conclude(study, METHODS)
    _point_to(out)


def _plan(method: list[str], **options: Any) -> None:
    """Plan one day, and write its tables and a roster."""
    study = _open(**options)
    methods = study.methods(*_words(method))
    terminal.introduce(study)
    out = study.plan(*methods)
    terminal.conclude(study, methods)
    _point_to(out)


def _sweep(days: list[str], vary: list[str], method: list[str], **options: Any) -> int:
    """Score many days, settings and methods in parallel."""
    values = {name: _words([text]) for name, text in _pairs(vary, "--vary").items()}
    spans = [_span(text) for text in _words(days)]
    place = {name: options.pop(name) for name in ("workers", "scheduler")}
    # A list with bare clock times can be read only if it is told its day.
    study = _open(day=next((first for first, last in spans if first == last), None), **options)
    dates = [day for span in spans for day in _days(study, *span)] or [study.date]
    terminal.print_notes(n for n in study.dataset.notes if n.date is None or n.date in dates)
    out = Path(options["out"] or "results/sweep").expanduser()
    table = sweep(study, dates, values, _words(method), out=out, **place)
    terminal.summarise_sweep(table, list(values))
    if len(set(dates)) >= terminal.ENOUGH_DAYS:
        is_scored = "savings" in set(table["method"])
        baseline = table if is_scored else sweep(study, dates, values, ["savings"], **place)
        terminal.compare_with_savings(table, baseline, list(values))
    terminal.print_edits(study)
    _point_to(out / "sweep.csv")
    return int((table["error"] != "").any())


def _init(folder: Path) -> None:
    """Copy the notebooks and a small data set to a folder, for you to edit."""
    folder = folder.expanduser()
    copies = {folder / "notebooks" / f.name: f for f in shipped("notebooks").glob("*.ipynb")}
    copies |= {folder / "data" / f.name: f for f in (shipped("data") / "example").iterdir()}
    if taken := sorted(filter(os.path.lexists, copies)):
        raise InputError(f"{taken[0]} is already there. Choose a new folder.")
    for target, source in copies.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, target)
    print(f"Wrote notebooks/ and data/ in {folder}. From there, run: refuel run data")
    print('In JupyterLab, set data = "../data" at the top of a notebook.')


def _open(set: list[str], **places: Any) -> Study:
    settings = _pairs(set, "--set")
    Settings().updated(settings, "--set")
    return Study(**places, **settings)


def _pairs(items: list[str], flag: str) -> dict[str, str]:
    pairs = {}
    for item in items:
        name, equals, value = item.partition("=")
        if not equals:
            raise InputError(f"{flag} takes NAME=VALUE, not {item!r}. DATA goes before {flag}.")
        pairs[name.strip()] = value
    return pairs


def _words(items: list[str]) -> list[str]:
    return [word.strip() for item in items for word in item.split(",") if word.strip()]


def _span(text: str) -> tuple[dt.date, dt.date]:
    if text == "all":
        return dt.date.min, dt.date.max
    first, dots, last = text.partition("..")
    return parse_day(first), parse_day(last if dots else first)


def _days(study: Study, first: dt.date, last: dt.date) -> list[dt.date]:
    known = study.dataset.days
    if days := [day for day in known if first <= day <= last]:
        return days
    asked = f"on {first}" if first == last else f"from {first} to {last}"
    raise InputError(f"--days: no flights {asked}. The list runs from {known[0]} to {known[-1]}.")


def _point_to(path: Path) -> None:
    near = path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
    print(f"\nResults are in {near}")
