"""Days × settings × methods, solved in parallel on this machine or on a Dask cluster."""

import contextlib
import datetime as dt
import itertools
import json
import threading
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from tqdm import tqdm

from refuel.dispatch.nights import APART, overlap, working_minutes
from refuel.inputs import Note
from refuel.methods import method_name
from refuel.model.day import Day
from refuel.model.errors import InputError
from refuel.model.score import Score
from refuel.model.settings import KEYED
from refuel.model.situation import Method
from refuel.source import patches
from refuel.study.cache import FINGERPRINT, afresh, case_key, may_be_kept, solve
from refuel.study.results import staged
from refuel.study.study import Study
from refuel.study.tables import SCORES, notes_table, score_row, write_csv
from refuel.study.workers import Calls, Pool, open_pool

PROGRESS = ".refuel-progress.jsonl"
_FILES = ("sweep.csv", "notes.csv")
_COUNTS = [field.name for field in fields(Score) if field.type is int]
_ONE_CASE_AT_A_TIME = threading.RLock()
"""A Dask worker may have many threads. A day's `seconds` are those of the whole process, as the
engine has threads of its own, so they would count the other days' work too."""

Row = dict[str, Any]


class _Case(NamedTuple):
    row: Row
    """It has its labels, and awaits its scores."""
    day: Day | None
    """`None` if it could not be built."""
    method: str | Method


def sweep(
    study: Study,
    days: Iterable[dt.date | str] | None = None,
    vary: Mapping[str, Iterable[Any]] | None = None,
    methods: Iterable[str | Method] = (),
    *,
    out: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Score every combination of day, settings and method.

    An interrupted sweep resumes: a case is solved again only if it failed, or if its flights,
    its settings or the code have changed.

    Parameters
    ----------
    study
        The data, the edits, and the settings that do not vary.
    days
        By default, the study's day.
    vary
        Values for each setting, such as ``{"vehicles": [8, 9, 10]}``.
    methods
        Names, or functions of your own. Those are always run afresh. See `Study.methods`.
    out
        A folder for ``sweep.csv``, in which progress is kept too. Without it, schedules come
        from the cache that single runs use.
    workers
        Processes on this machine. By default one for each core; 1 works in this process.
    scheduler
        The address of a Dask scheduler, to use in place of this machine.

    Returns
    -------
    pandas.DataFrame
        ``day``, each varied setting, the comparison's columns, and ``error`` if the case failed.
        A failed case has no scores, and pandas would leave it out of a mean. The table's
        ``attrs["notes"]`` count such cases and their unfuelled flights. They also say where a
        method gave up or ran out of time, and whether the jobs of consecutive days overlap.
    """
    methods = study.methods(*methods)
    dates = list(dict.fromkeys([study.date] if days is None else days))
    values = {name: _checked(study, name, given) for name, given in (vary or {}).items()}
    grid = _grid(values)
    if patches():  # No other process has them.
        workers = 1
        scheduler = None
    with contextlib.ExitStack() as stack:
        pool = stack.enter_context(open_pool(workers, scheduler))
        progress = None
        if out is not None:
            progress = Path(out, PROGRESS)
            facts = {"days": dates, "vary": values, "methods": [*map(method_name, methods)]}
            new = stack.enter_context(staged(study, Path(out), _FILES, command="sweep", **facts))
        total = len(dates) * len(grid) * len(methods)
        bar = stack.enter_context(tqdm(desc="Sweep", total=total, unit="case"))
        rows = _solve_all(_cases(study, dates, grid, methods), pool, progress, bar)
        table = _table(rows, list(values))
        if out is not None:
            _write(study, table, new)
    return table


def _grid(values: Mapping[str, list[Any]]) -> list[Row]:
    """Every combination of the varied settings."""
    combinations = itertools.product(*values.values())
    return [dict(zip(values, chosen, strict=True)) for chosen in combinations]


def _table(rows: Sequence[Row], varied: list[str]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=["day", *varied, *SCORES, "error"])
    table = table.astype(dict.fromkeys(SCORES[1:], float) | dict.fromkeys(_COUNTS, "Int64"))
    table.attrs["notes"] = [*_failure_notes(rows), *_slice_notes(rows), *_night_notes(rows)]
    return table


def _write(study: Study, table: pd.DataFrame, folder: Path) -> None:
    write_csv(table, folder / "sweep.csv")
    days = set(table["day"])
    notes = [note for note in study.dataset.notes if note.date is None or str(note.date) in days]
    notes += [Note("sweep.csv", None, None, "solver", text) for text in table.attrs["notes"]]
    write_csv(notes_table(notes), folder / "notes.csv")


def _failure_notes(rows: Sequence[Row]) -> Iterator[str]:
    failures = Counter(row["method"] for row in rows if row["error"])
    for method, failed in failures.items():
        own = [row for row in rows if row["method"] == method]
        text = f"{method} failed in {failed} of its {len(own)} cases"
        if left := sum(row.get("unfuelled", 0) for row in own):
            text += f", with {left} {'flight' if left == 1 else 'flights'} unfuelled"
        yield f"{text}. A mean over the other cases would flatter it."


def _night_notes(rows: Iterable[Row]) -> Iterator[str]:
    spans = {(row["changes"], row["day"]): row["span"] for row in rows if "span" in row}
    nights = set()
    for (changes, day), (next_changes, next_day) in itertools.pairwise(sorted(spans)):
        if changes == next_changes and overlap(spans[changes, day], spans[changes, next_day]):
            nights.add(day)
    if nights:
        yield (
            f"On {len(nights)} of the nights, first after {min(nights)}, the jobs of two days "
            f"overlap. {APART}"
        )


def _slice_notes(rows: Iterable[Row]) -> list[str]:
    counts = Counter((row["method"], note) for row in rows for note in row.get("notes", ()))
    return [f"{method}, on {n} of its slices: {note}" for (method, note), n in counts.items()]


def _checked(study: Study, name: str, given: Iterable[Any]) -> list[Any]:
    settings = [study.settings.updated({name: value}, "--vary") for value in given]
    if name.partition(".")[0] in KEYED:
        raise InputError(f"--vary: {name} cannot vary. Run a sweep for each value, with --set.")
    if not settings:
        raise InputError(f"--vary: {name} needs a list of plain values, such as vehicles=8,9,10.")
    return list(dict.fromkeys(getattr(each, name) for each in settings))


def _cases(
    study: Study, dates: list[dt.date | str], grid: list[Row], methods: Sequence[str | Method]
) -> Iterator[_Case]:
    """Each day is built as in a single run, so its forecast sees only the days before it."""
    for date, changes in itertools.product(dates, grid):
        day = None
        row: Row = {"day": str(date), **changes, "error": ""}
        try:
            day = study.variant(date, **changes).day
        except InputError as refusal:
            row["error"] = str(refusal).replace(str(study.data), study.name)
        else:
            row["day"] = str(day.date)
            row["changes"] = str(changes)
            row["span"] = working_minutes(day, dt.date.min)
        for method in methods:
            yield _Case(row | {"method": method_name(method)}, day, method)


def _solve_all(cases: Iterable[_Case], pool: Pool, progress: Path | None, bar: tqdm) -> list[Row]:
    """Fill in each case's row: from `progress` if it is there, else by a worker, noting it."""
    known = _read_progress(progress)
    rows: list[Row] = []

    def calls() -> Calls:
        for row, day, method in cases:  # Built only now, while other workers are solving.
            rows.append(row)
            if day is None:
                bar.update()
                continue
            key = case_key(day, method)
            if key in known:
                row |= known[key]
                bar.update()
                continue
            is_cached = progress is None
            yield (row, key), partial(_score_case, day, method, is_cached, FINGERPRINT)

    for (row, key), outcome in pool(calls()):
        if isinstance(outcome, BaseException):
            outcome = _failure(outcome)
        elif progress and key and outcome["may_be_kept"]:
            with progress.open("a") as file:
                file.write("\n" + json.dumps({key: outcome}))
        row |= outcome
        if row["error"]:
            bar.set_postfix(failed=sum(bool(each["error"]) for each in rows))
        bar.update()
    return rows


def _read_progress(file: Path | None) -> dict[str, Row]:
    """The scores that earlier sweeps have noted, by the key of their case."""
    known: dict[str, Row] = {}
    if file and file.exists():
        for line in file.read_bytes().splitlines():
            with contextlib.suppress(ValueError, TypeError):  # A line may have been cut short.
                known.update(json.loads(line))
    return known


def _failure(error: BaseException) -> Row:
    kind = InputError if isinstance(error, InputError) else type(error)
    first_line = f"{kind.__name__}: {error}".splitlines()[0]
    return {"error": first_line, "unfuelled": len(getattr(error, "unfuelled", ()))}


def _score_case(day: Day, method: str | Method, cached: bool, fingerprint: str) -> Row:
    """What a worker does. All that it needs is in the arguments, so it needs no shared disk."""
    if fingerprint != FINGERPRINT:
        raise RuntimeError("The worker has another version of refuel or of its solvers.")
    with _ONE_CASE_AT_A_TIME:
        schedule = solve(day, method) if cached else afresh(day, method)
        scores = score_row(day, schedule)
    notes = [plan.note for plan in schedule.plans if plan.note]
    if schedule.timed_out and not notes:
        notes = ["it ran into time_limit_s"]
    return scores | {"notes": notes, "may_be_kept": may_be_kept(schedule)}
