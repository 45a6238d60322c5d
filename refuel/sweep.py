"""Days × settings × methods, solved in parallel on this machine or on a Dask cluster."""

import contextlib
import datetime as dt
import itertools
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import tqdm

from refuel.cache import FINGERPRINT, case_key, solve
from refuel.day import Day
from refuel.dispatch.situation import Method
from refuel.errors import InputError
from refuel.methods import method_name, run_method
from refuel.results import staged
from refuel.score import Score
from refuel.study import PAPER_METHODS, Study, choose_methods
from refuel.tables import SCORES, notes_table, score_row, write_csv
from refuel.workers import Pool, open_pool

PROGRESS = ".refuel-progress.jsonl"
_COUNTS = [field.name for field in fields(Score) if field.type is int]

Row = dict[str, Any]
Case = tuple[Day, str | Method]


def sweep(
    study: Study,
    days: Iterable[dt.date | str] | None = None,
    vary: Mapping[str, Iterable[Any]] | None = None,
    methods: Iterable[str | Method] = PAPER_METHODS,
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
        The data, and the settings that do not vary.
    days
        By default, the study's day.
    vary
        Values for each setting, such as ``{"vehicles": [8, 9, 10]}``.
    methods
        Names, or functions of your own. Those are always run afresh.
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
    """
    methods = choose_methods(methods)
    dates = list(dict.fromkeys([study.date] if days is None else days))
    values = {name: _checked(study, name, given) for name, given in (vary or {}).items()}
    grid = [
        dict(zip(values, chosen, strict=True)) for chosen in itertools.product(*values.values())
    ]
    folder = None if out is None else Path(out)
    with contextlib.ExitStack() as stack:
        if folder:
            facts = {"days": dates, "vary": values, "methods": [*map(method_name, methods)]}
            new = stack.enter_context(
                staged(study, folder, ["sweep.csv", "notes.csv"], command="sweep", **facts)
            )
        pool = stack.enter_context(open_pool(workers, scheduler))
        rows, cases = _lay_out(study, dates, grid, methods)
        for place, scores in _resumed(cases, pool, folder / PROGRESS if folder else None):
            rows[place] |= scores
        table = pd.DataFrame(rows, columns=["day", *values, *SCORES, "error"])
        table = table.astype(dict.fromkeys(SCORES[1:], float) | dict.fromkeys(_COUNTS, "Int64"))
        table["error"] = table["error"].fillna("").astype(str)
        if folder:
            write_csv(table, new / "sweep.csv")
            concerned = {"None", *table["day"]}
            notes = (note for note in study.dataset.notes if str(note.date) in concerned)
            write_csv(notes_table(notes), new / "notes.csv")
    return table


def _checked(study: Study, name: str, given: Iterable[Any]) -> list[Any]:
    settings = [study.settings.updated({name: value}, "--vary") for value in given]
    if name.startswith("columns") or not settings:
        raise InputError(f"--vary: {name} needs a list of plain values, such as vehicles=8,9,10.")
    return list(dict.fromkeys(getattr(each, name) for each in settings))


def _lay_out(
    study: Study,
    dates: Sequence[dt.date | str],
    grid: Sequence[Row],
    methods: Sequence[str | Method],
) -> tuple[list[Row], dict[int, Case]]:
    """A row for every case, and the cases whose day could be built, by row.

    Forecasts are made here, as in a single run: each from the days before its own.
    """
    rows: list[Row] = []
    cases: dict[int, Case] = {}
    for date in tqdm(dates, "Forecasting", unit="day", leave=False, disable=None):
        for changes in grid:
            try:
                day, error = study.variant(date, **changes).day, ""
            except InputError as refusal:
                day, error = None, str(refusal).replace(str(study.data), study.name)
            for method in methods:
                if day:
                    cases[len(rows)] = (day, method)
                row = {
                    "day": str(day.date if day else date),
                    **changes,
                    "method": method_name(method),
                }
                rows.append(row | {"error": error})
    return rows, cases


def _resumed(
    cases: dict[int, Case], pool: Pool, progress: Path | None
) -> Iterator[tuple[int, Row]]:
    """The scores that `progress` already holds, then the rest, each noted there as it comes."""
    keys, known = {}, {}
    if progress:
        keys = {i: case_key(day, name) for i, (day, name) in cases.items() if isinstance(name, str)}
        for line in progress.read_bytes().splitlines() if progress.exists() else []:
            with contextlib.suppress(ValueError, TypeError):  # The last line may be cut short.
                known.update(json.loads(line))
    done = {place: known[key] for place, key in keys.items() if key in known}
    yield from done.items()
    calls = {i: (*case, not progress, FINGERPRINT) for i, case in cases.items() if i not in done}
    outcomes = pool(_score_case, calls)
    for place, outcome in tqdm(outcomes, "Sweep", len(cases), initial=len(done), unit="case"):
        if isinstance(outcome, BaseException):
            outcome = {"error": f"{type(outcome).__name__}: {outcome}".splitlines()[0]}
        elif progress and place in keys:
            with progress.open("a") as file:
                file.write("\n" + json.dumps({keys[place]: outcome}))
        yield place, outcome


def _score_case(day: Day, method: str | Method, cached: bool, fingerprint: str) -> Row:
    """What a worker does. All that it needs is in the arguments, so it needs no shared disk."""
    if fingerprint != FINGERPRINT:
        raise RuntimeError("The worker has another version of refuel or of its solvers.")
    return score_row(day, solve(day, method) if cached else run_method(day, method))
