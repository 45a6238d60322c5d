"""Many days replayed for a chapter, or read from the committed sweep if that is the same work."""

import datetime as dt
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from refuel.folders import shipped
from refuel.methods import method_name
from refuel.model.errors import InputError
from refuel.model.situation import Method
from refuel.notebook.chapter import changed_settings, say
from refuel.source import digest, patches
from refuel.study import Study
from refuel.study.cache import shipped_as
from refuel.study.intervals import ENOUGH_DAYS
from refuel.study.sweep import sweep

MODEL_VERSION = 2
"""Raise it when a change to the package alters a schedule or a score, and run ``make sweeps``.
A test replays days of the committed seasons, and fails if that was forgotten."""


def replays(
    study: Study,
    days: Iterable[Any],
    methods: Iterable[str | Method],
    parallel: bool = False,
    **vary: Iterable[Any],
) -> pd.DataFrame:
    """A `sweep` that is fair to compare: a day on which any case failed is named and left out."""
    table = sweep(study, days, vary, methods, workers=None if parallel else 1)
    failed = table[table["error"] != ""].groupby("day")["error"].first()
    if len(failed) == table["day"].nunique():
        raise InputError(f"No day could be replayed in every case. The first: {failed.iloc[0]}")
    for day, error in failed.items():
        say("{day} is left out, as a case failed: {error}", day=day, error=error)
    if len(failed):
        say("**Without those days, the means flatter whichever method failed on them.**")
    for note in table.attrs.pop("notes"):
        say("{note}", note=note)
    table = table[~table["day"].isin(failed.index)].drop(columns=["error", "bound"])
    return table.astype(dict.fromkeys(table.select_dtypes("Int64"), int))


@dataclass
class Season:
    """The last `length` days of a study's data. Only if `full` are they all replayed here."""

    study: Study
    full: bool = False
    length: int = 92
    _is_sampled: bool = False  # Once it is, a chapter's later tables should be too.

    def scores(
        self,
        methods: Iterable[str | Method],
        every: int = 1,
        sample: Sequence[dt.date] = (),
        fixed: Mapping[str, Any] | None = None,
        **vary: Iterable[Any],
    ) -> pd.DataFrame:
        """The `replays` of some methods, from the committed sweep if it holds this very work.

        Parameters
        ----------
        methods, **vary
            As for `replays`.
        every
            2 takes every second day of the season, and so on.
        sample
            The days to replay if the season is neither asked for nor committed. By default, the
            study's day.
        fixed
            Settings that differ from the study's throughout.
        """
        study = self.study.variant(**(fixed or {}))
        methods = study.methods(*methods)
        days = study.dataset.days[-self.length :: every]
        vary = {name: list(values) for name, values in vary.items()}
        names = [_name(study, days, method, vary) for method in methods]
        if self.full:
            table = replays(study, days, methods, parallel=True, **vary)
            is_whole = table["day"].nunique() == len(days)
            for method, name in zip(methods, names, strict=True):
                if name and self.study.out and is_whole:
                    _store(table, study, method, vary, self.study.out / name)
            return table

        files = [shipped("results") / "sweeps" / name for name in names]
        if not self._is_sampled and all(file.is_file() for file in files):
            table = pd.concat((pd.read_csv(file, skiprows=1) for file in files), ignore_index=True)
            table.attrs["committed"] = True
            return table
        self._is_sampled = True
        return replays(study, sample or [study.date], methods, parallel=False, **vary)

    def describe(self, table: pd.DataFrame) -> bool:
        """Say which days a table covers, and return whether they are enough for a verdict."""
        days = sorted(set(table["day"]))
        text = "These are {n} days, from {days[0]} to {last}."
        if table.attrs.get("committed"):
            text += " They come from the committed sweep of the same data, settings and model."
        elif len(days) < ENOUGH_DAYS:
            text = "**This covers only {n} of the data's {all} days**, so it gives no verdict."
            if not self.full:
                text += " `refuel run --stages sweeps` replays the whole season."
        say(
            text,
            n=len(days),
            days=days,
            last=max(days, default=""),
            all=len(self.study.dataset.days),
        )
        return len(days) >= ENOUGH_DAYS


def _store(
    table: pd.DataFrame, study: Study, method: str | Method, vary: Mapping, file: Path
) -> None:
    """Write one method's rows, under a line that says how to replay them."""
    about = {
        "data": study.name,
        "settings": changed_settings(study),
        "vary": vary,
        "chapter": getattr(method, "number", None),
    }
    rows = table[table["method"] == method_name(method)].to_csv(index=False, lineterminator="\n")
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(f"# {json.dumps(about, default=str)}\n{rows}".encode())


def _name(study: Study, days: Sequence[dt.date], method: str | Method, vary: Mapping) -> str:
    """A file name that stands for all that decides some scores, or nothing if that is unknown."""
    if not shipped_as(method) or patches() or study.edits.changes_the_day:
        return ""
    facts = [dict(study.dataset.hashes), changed_settings(study), days, vary, shipped_as(method)]
    key = digest(MODEL_VERSION, json.dumps(facts, sort_keys=True, default=str))
    return f"seasons/{method_name(method)}-{key[:12]}.csv"
