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
from typing import Any

import pandas as pd
from tqdm import tqdm

from refuel.dispatch.nights import APART, overlap, working_minutes
from refuel.inputs import Note
from refuel.methods import method_name
from refuel.model.day import Day
from refuel.model.errors import InputError
from refuel.model.score import Score
from refuel.model.situation import Method
from refuel.source import patches
from refuel.study.cache import FINGERPRINT, afresh, case_key, may_be_kept, solve
from refuel.study.results import staged
from refuel.study.study import Study
from refuel.study.tables import SCORES, notes_table, score_row, write_csv
from refuel.study.workers import Calls, Pool, open_pool

PROGRESS = ".refuel-progress.jsonl"
_COUNTS = [field.name for field in fields(Score) if field.type is int]
_ONE_CASE_AT_A_TIME = threading.RLock()
"""A Dask worker may have many threads. A day's `seconds` are those of the whole process, as the
engine has threads of its own, so they would count the other days' work too."""

Row = dict[str, Any]
Pending = tuple[Row, Day | None, str | Method]
"""A row that awaits its scores, its day unless that could not be built, and its method."""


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
    grid = [
        dict(zip(values, chosen, strict=True)) for chosen in itertools.product(*values.values())
    ]
    if patches():  # No other process has them.
        workers, scheduler = 1, None
    with contextlib.ExitStack() as stack:
        pool = stack.enter_context(open_pool(workers, scheduler))
        progress = None
        if out is not None:
            facts = {"days": dates, "vary": values, "methods": [*map(method_name, methods)]}
            files, progress = ["sweep.csv", "notes.csv"], Path(out, PROGRESS)
            new = stack.enter_context(staged(study, Path(out), files, command="sweep", **facts))
        total = len(dates) * len(grid) * len(methods)
        bar = stack.enter_context(tqdm(desc="Sweep", total=total, unit="case"))
        rows = _solve_all(_cases(study, dates, grid, methods), pool, progress, bar)
        table = pd.DataFrame(rows, columns=["day", *values, *SCORES, "error"])
        table = table.astype(dict.fromkeys(SCORES[1:], float) | dict.fromkeys(_COUNTS, "Int64"))
        table.attrs["notes"] = [*_failure_notes(rows), *_slice_notes(rows), *_night_notes(rows)]
        if out is not None:
            write_csv(table, new / "sweep.csv")
            concerned = {"None", *table["day"]}
            notes = [note for note in study.dataset.notes if str(note.date) in concerned]
            notes += [
                Note("sweep.csv", None, None, "solver", text) for text in table.attrs["notes"]
            ]
            write_csv(notes_table(notes), new / "notes.csv")
    return table


def _failure_notes(rows: Sequence[Row]) -> Iterator[str]:
    for method, failed in Counter(row["method"] for row in rows if row["error"]).items():
        own = [row for row in rows if row["method"] == method]
        left = sum(row.get("unfuelled", 0) for row in own)
        yield (
            f"{method} failed in {failed} of its {len(own)} cases"
            + f", with {left} {'flight' if left == 1 else 'flights'} unfuelled" * (left > 0)
            + ". A mean over the other cases would flatter it."
        )


def _night_notes(rows: Iterable[Row]) -> Iterator[str]:
    spans: dict[tuple[str, str], range] = dict(row["span"] for row in rows if "span" in row)
    nights = {
        day
        for (case, day), (same, after) in itertools.pairwise(sorted(spans))
        if case == same and overlap(spans[case, day], spans[same, after])
    }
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
    if name.startswith("columns") or not settings:
        raise InputError(f"--vary: {name} needs a list of plain values, such as vehicles=8,9,10.")
    return list(dict.fromkeys(getattr(each, name) for each in settings))


def _cases(
    study: Study, dates: list[dt.date | str], grid: list[Row], methods: Sequence[str | Method]
) -> Iterator[Pending]:
    """Each day is built as in a single run, so its forecast sees only the days before it."""
    for date, changes in itertools.product(dates, grid):
        try:
            day, error = study.variant(date, **changes).day, ""
        except InputError as refusal:
            day, error = None, str(refusal).replace(str(study.data), study.name)
        known: Row = {"error": error}
        if day:
            known["span"] = (str(changes), str(day.date)), working_minutes(day, dt.date.min)
        for method in methods:
            labels = {"day": str(day.date if day else date), "method": method_name(method)}
            yield labels | changes | known, day, method


def _solve_all(cases: Iterable[Pending], pool: Pool, progress: Path | None, bar: tqdm) -> list[Row]:
    """Fill in each case's row: from `progress` if it is there, else by a worker, noting it."""
    known: dict[str, Row] = {}
    for line in progress.read_bytes().splitlines() if progress and progress.exists() else []:
        with contextlib.suppress(ValueError, TypeError):  # A line may have been cut short.
            known.update(json.loads(line))
    rows: list[Row] = []

    def calls() -> Calls:
        for row, day, method in cases:  # Built only now, while other workers are solving.
            rows.append(row)
            key = case_key(day, method) if day else ""
            if day and key not in known:
                yield (row, key), partial(_score_case, day, method, progress is None, FINGERPRINT)
            else:
                row |= known.get(key, {})
                bar.update()

    for (row, key), outcome in pool(calls()):
        if isinstance(outcome, BaseException):
            kind = InputError if isinstance(outcome, InputError) else type(outcome)
            error = f"{kind.__name__}: {outcome}".splitlines()[0]
            outcome = {"error": error, "unfuelled": len(getattr(outcome, "unfuelled", ()))}
        elif progress and key and outcome["may_be_kept"]:
            with progress.open("a") as file:
                file.write("\n" + json.dumps({key: outcome}))
        row |= outcome
        if row["error"]:
            bar.set_postfix(failed=sum(bool(each["error"]) for each in rows))
        bar.update()
    return rows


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
