"""Many days replayed for a chapter, or read from the committed sweep if that is the same work."""

import datetime as dt
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

from refuel.folders import shipped
from refuel.methods import method_name
from refuel.methods.branch_price_ahead import annealed_start
from refuel.methods.savings import untargeted_savings
from refuel.model.errors import InputError
from refuel.model.settings import READING, Settings
from refuel.model.situation import Method
from refuel.notebook.chapter import say
from refuel.source import Saved, digest, patches, planning_digest
from refuel.study import Study
from refuel.study.sweep import sweep
from refuel.study.tables import write_csv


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
        study = self.study.variant(**fixed or {})
        methods, days = study.methods(*methods), study.dataset.days[-self.length :: every]
        vary = {name: list(values) for name, values in vary.items()}
        names = {method_name(method): _name(study, days, method, vary) for method in methods}
        files = [shipped("results") / "sweeps" / name for name in names.values()]
        if not (self.full or self._is_sampled) and all(file.is_file() for file in files):
            table = pd.concat(map(pd.read_csv, files), ignore_index=True)
            table.attrs["committed"] = True
            return table
        if not self.full:
            self._is_sampled = True
            return replays(study, sample or [study.date], methods, False, **vary)
        table = replays(study, days, methods, parallel=True, **vary)
        for method, name in names.items():
            if name and self.study.out and table["day"].nunique() == len(days):
                (self.study.out / name).parent.mkdir(parents=True, exist_ok=True)
                write_csv(table[table["method"] == method], self.study.out / name)
        return table

    def describe(self, table: pd.DataFrame) -> bool:
        """Say which days a table covers, and return whether they are enough for a verdict."""
        days = sorted(set(table["day"]))
        text = "These are {n} days, from {days[0]} to {last}."
        if table.attrs.get("committed"):
            text += " They come from the committed sweep, whose data, settings and code match."
        elif len(days) < 10:
            text = "**This covers only {n} of the data's {all} days**, so it gives no verdict."
            text += " `refuel run --stages sweeps` replays the whole season." * (not self.full)
        say(
            text,
            n=len(days),
            days=days,
            last=max(days, default=""),
            all=len(self.study.dataset.days),
        )
        return len(days) >= 10


def _name(study: Study, days: Sequence[dt.date], method: str | Method, vary: Mapping) -> str:
    """A file name that stands for all that decides some scores, or nothing if that is unknown."""
    is_known = isinstance(method, str | Saved) or method in (annealed_start, untargeted_savings)
    if not is_known or patches() or study.edits.names:
        return ""
    usual, settings = asdict(Settings()), asdict(study.settings)
    settings = {k: v for k, v in settings.items() if k not in READING or v != usual[k]}
    code = [planning_digest(), method.meaning if isinstance(method, Saved) else ""]
    facts = json.dumps(
        [dict(study.dataset.hashes), settings, days, vary], sort_keys=True, default=str
    )
    return f"seasons/{method_name(method)}-{digest(facts, code)[:12]}.csv"
