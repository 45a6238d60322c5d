"""The ``refuel`` command. docs/commands.md is its manual."""

import argparse
import contextlib
import datetime as dt
import io
import os
import shutil
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, TextIO

from refuel.commands import terminal
from refuel.folders import shipped
from refuel.inputs import parse_day
from refuel.methods import METHODS
from refuel.model.errors import InputError
from refuel.model.settings import KEYED, Settings
from refuel.study import Study
from refuel.study.choosing import Scored
from refuel.study.intervals import ENOUGH_DAYS
from refuel.study.output.execute import NotebookError
from refuel.study.output.pipeline import STAGES, notebook_folder
from refuel.study.record import record_of
from refuel.study.releases import chapter_files
from refuel.study.study import one_run
from refuel.study.sweep import sweep
from refuel.study.tables import BreachWarning

_LISTS = ("accept", "utc_columns", *KEYED)
"""The settings that hold several entries, so that a second ``--set`` adds to the first."""


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0, or 1 for a failure, 2 for bad input, 130 if interrupted."""
    arguments = vars(_parser().parse_args(argv))
    command = arguments.pop("command")
    if isinstance(sys.stdout, io.TextIOWrapper):  # A console may lack a flight's characters.
        sys.stdout.reconfigure(errors="backslashreplace")
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with (
            contextlib.redirect_stdout(_Outlet(sys.stdout)),
            contextlib.redirect_stderr(_Outlet(sys.stderr)),
            one_run(),
        ):
            return command(**arguments) or 0
    except (InputError, OSError, NotebookError) as error:
        text = error.for_shell() if isinstance(error, InputError) else str(error)
        print(f"refuel: {terminal.printable(text)}", file=sys.stderr)
        return 1 if isinstance(error, NotebookError) else 2
    except KeyboardInterrupt as interrupt:  # Its notes say what has become of the results.
        print("refuel: interrupted.", *getattr(interrupt, "__notes__", ()), file=sys.stderr)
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

    run = _add_command(commands, _run)
    _add_study(run, "results/run")
    _add_day(run)
    run.add_argument(
        "--stages",
        choices=STAGES,
        default="all",
        help="core is the paper's chapters; sweeps is those that replay many days, at full size",
    )

    plan = _add_command(commands, _plan)
    _add_study(plan, "results/plan")
    _add_day(plan)
    _add_methods(plan, "paper (its four, the default)")

    score = _add_command(commands, _score)
    _add_study(score, "results/score", needs_data=True)
    score.add_argument(
        "record",
        type=Path,
        metavar="RECORD",
        help="a table of flight, start, and vehicle or fueller, and if known of end and trip",
    )
    _add_day(score)
    _add_methods(score, "paper (its four)")

    many = _add_command(commands, _sweep)
    _add_study(many, "results/sweep")
    _add_methods(many, "paper (its four, the default)")
    _add_list(many, "--days", "D", "days, ranges such as 2013-10-01..2013-12-31, or all")
    _add_list(many, "--vary", "NAME=A,B,C", "settings to vary, such as vehicles=8,9,10")
    many.add_argument("--workers", type=int, metavar="N", help="processes (default: one a core)")
    many.add_argument("--scheduler", metavar="ADDRESS", help="use this Dask cluster instead")

    init = _add_command(commands, _init)
    init.add_argument("folder", type=Path, metavar="DIR")
    return parser


def _add_command(commands: Any, command: Callable[..., Any]) -> argparse.ArgumentParser:
    """A command has its function's name, and its docstring for help."""
    name = command.__name__.removeprefix("_")
    parser = commands.add_parser(name, help=command.__doc__, description=command.__doc__)
    parser.set_defaults(command=command)
    return parser


def _add_study(parser: argparse.ArgumentParser, out: str, needs_data: bool = False) -> None:
    about = "a data folder, a flight list, example, sfo or jfk"
    if needs_data:
        parser.add_argument("data", metavar="DATA", help=about)
    else:
        parser.add_argument("data", nargs="?", metavar="DATA", help=f"{about} (the default)")
    parser.add_argument("--out", metavar="DIR", help=f"the folder of results (default: {out})")
    parser.add_argument(
        "--notebooks", metavar="DIR", help="run the functions that are edited in these chapters"
    )
    _add_list(parser, "--set", "NAME=VALUE", "change settings, such as vehicles=9")


def _add_day(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--day", help="such as 2013-11-15 (default: the data set's own)")


def _add_methods(parser: argparse.ArgumentParser, paper: str) -> None:
    names = ", ".join(METHODS)
    about = f"{names}, all, {paper}, or a function of --notebooks"
    _add_list(parser, "--method", "M", about)


def _add_list(parser: argparse.ArgumentParser, flag: str, shape: str, about: str) -> None:
    parser.add_argument(flag, nargs="+", action="extend", default=[], metavar=shape, help=about)


def _run(stages: str, **options: Any) -> None:
    """Run the notebooks, and write the tables, figures, report and roster."""
    study = _open(notebooks=options.pop("notebooks") or notebook_folder(), **options)
    terminal.introduce(study)
    if study.notebooks != shipped("notebooks"):
        print(f"Running your notebooks in {study.notebooks}")
    terminal.print_edits(study.edits.remarks())
    out = study.run(stages)
    with _written(out):
        if stages != "sweeps":
            terminal.conclude(study, METHODS, study.edits.remarks())


def _plan(method: list[str], **options: Any) -> None:
    """Plan one day, and write its tables and a roster."""
    study = _open(**options)
    methods = study.methods(*_words(method))
    terminal.introduce(study)
    out = study.plan(*methods)
    with _written(out):
        terminal.conclude(study, methods, _edits_asked_for(study, methods))


def _score(record: Path, method: list[str], **options: Any) -> None:
    """Score a record of who fuelled which flight when, beside savings and any --method."""
    study = _open(**options)
    rivals = study.methods("savings", *_words(method))
    methods: list[Scored] = [*rivals, record_of(record.expanduser(), study.as_read, study.day)]
    study = study.beside(methods)
    terminal.introduce(study)
    with warnings.catch_warnings(action="ignore", category=BreachWarning):  # They are listed.
        out = study.plan(*methods)
        with _written(out):
            terminal.conclude(study, methods, _edits_asked_for(study, methods))


def _sweep(days: list[str], vary: list[str], method: list[str], **options: Any) -> int:
    """Score many days, settings and methods in parallel."""
    values = {name: _words(texts) for name, texts in _pairs(vary, "--vary").items()}
    spans = [_span(text) for text in _words(days)]
    place = {name: options.pop(name) for name in ("workers", "scheduler")}
    # A list with bare clock times can be read only if it is told its day.
    single_days = (first for first, last in spans if first == last)
    study = _open(day=next(single_days, None), **options)
    dates = [day for span in spans for day in _days(study, *span)] or [study.date]
    terminal.print_notes(note for note in study.dataset.notes if note.date in (None, *dates))
    out = Path(options["out"] or "results/sweep").expanduser()
    table = sweep(study, dates, values, _words(method), out=out, **place)
    with _written(out / "sweep.csv"):
        terminal.summarise_sweep(table, list(values))
        if len(set(dates)) >= ENOUGH_DAYS:
            is_scored = "savings" in set(table["method"])
            baseline = table if is_scored else sweep(study, dates, values, ["savings"], **place)
            terminal.compare_with_savings(table, baseline, list(values))
        terminal.print_edits(_edits_asked_for(study, study.methods(*_words(method))))
    return int((table["error"] != "").any())


def _init(folder: Path) -> None:
    """Copy the notebooks and a small data set to a folder, for you to edit."""
    folder = folder.expanduser()
    notebooks = chapter_files(shipped("notebooks")).values()
    data = filter(Path.is_file, (shipped("data") / "example").glob("[!.]*"))
    copies = {folder / "notebooks" / file.name: file for file in notebooks}
    copies |= {folder / "data" / file.name: file for file in data}
    if taken := sorted(filter(os.path.lexists, copies)):
        raise InputError(f"{taken[0]} is already there. Choose a new folder.")
    for target, source in copies.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, target)
    print(f"Wrote notebooks/ and data/ in {folder}. From there, run: refuel run data")
    print('In JupyterLab, set data = "../data" at the top of a notebook.')


def _open(**options: Any) -> Study:
    given = _pairs(options.pop("set"), "--set")
    settings = {name: _joined(name, texts) for name, texts in given.items()}
    Settings().updated(settings, "--set")  # Refused here, a bad setting is blamed on --set.
    return Study(**options, **settings)


def _joined(name: str, texts: list[str]) -> str:
    """A setting's value from all that was given for it. Of single values, the last counts."""
    if name not in _LISTS or len(texts) == 1:
        return texts[-1]
    for text in texts:  # Joined to the others, a blank that was not filled in would pass.
        Settings().updated({name: text}, "--set")
    entries = (text.strip().removeprefix("{").removesuffix("}") for text in texts)
    return ",".join(filter(None, entries))


def _edits_asked_for(study: Study, methods: Sequence[Scored]) -> str:
    """Whoever names notebooks expects an edit, and should hear if the table has none."""
    if not study.notebooks:
        return ""
    text = study.edits.summary()
    labels = [each.label for each in study.edits.dispatchers if each not in methods]
    if lacking := [label for label in labels if label.endswith("_edited")]:
        text += f" Not in this table, unless you add them to --method: {', '.join(lacking)}."
    return text


def _pairs(items: list[str], flag: str) -> dict[str, list[str]]:
    """The values that are given for each name."""
    pairs: dict[str, list[str]] = {}
    for item in items:
        name, equals, value = item.partition("=")
        if not equals:
            cure = f"Separate several values by commas, with no spaces. DATA goes before {flag}."
            raise InputError(f"{flag} takes NAME=VALUE, not {item!r}. {cure}")
        pairs.setdefault(name.strip(), []).append(value)
    return pairs


def _words(items: list[str]) -> list[str]:
    words = [word.strip() for item in items for word in item.split(",")]
    return [word for word in words if word]


def _span(text: str) -> tuple[dt.date, dt.date]:
    if text == "all":
        return dt.date.min, dt.date.max
    first, dots, last = text.partition("..")
    if dots and not (first and last):
        raise InputError("--days: give a range both ends and no spaces: 2013-11-01..2013-11-07.")
    return parse_day(first), parse_day(last if dots else first)


def _days(study: Study, first: dt.date, last: dt.date) -> list[dt.date]:
    known = study.dataset.days
    if days := [day for day in known if first <= day <= last]:
        return days
    asked = f"on {first}" if first == last else f"from {first} to {last}"
    raise InputError(f"--days: no flights {asked}. The list runs from {known[0]} to {known[-1]}.")


@contextlib.contextmanager
def _written(path: Path) -> Iterator[None]:
    """Say where the results are after this block, which only tells of them."""
    near = path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
    try:
        yield
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(f"The new results were already written, and are whole in {near}")
        raise
    print(f"\nResults are in {near}")
