"""The settings that spare users an edit of their export: columns, keep, drop and values."""

import re
from collections.abc import Mapping, Sequence
from functools import reduce

import pandas as pd

from refuel.errors import InputError
from refuel.inputs.headers import FLEET, FLIGHTS, MESSAGES, plain
from refuel.inputs.table import Note, Table, clean, distinct, label
from refuel.settings import Settings, did_you_mean


def mapping(columns: Mapping[str, str]) -> dict[str, str]:
    """The `columns` setting as {ours: theirs}, whichever way round it was written."""
    mapped = {}
    for ours, theirs in columns.items():
        if ours not in FLIGHTS.columns and theirs in FLIGHTS.columns:
            ours, theirs = theirs, ours
        if ours not in FLIGHTS.columns:
            hint = did_you_mean(ours, FLIGHTS.columns) or f" Use {', '.join(FLIGHTS.columns)}."
            raise InputError(f"The setting columns: we have no column {ours!r}.{hint}")
        mapped[ours] = theirs
    return mapped


def parts_of(source: int | str, headers: Sequence[str]) -> list[int]:
    """The places of a header, or of several with + or | between them. Empty if one is missing."""
    if isinstance(source, int):
        return [source]
    places = {_key(header): at for at, header in reversed([*enumerate(headers)]) if header}
    names = [source] if _key(source) in places else re.split("[+|]", source)
    return [places[_key(name)] for name in names] if all(_key(n) in places for n in names) else []


def combine(
    column: str, source: int | str, headers: Sequence[str], body: pd.DataFrame
) -> pd.Series:
    """A column's cells. "A+B" joins two columns, and "A|B" takes B where A is empty."""
    if len(places := parts_of(source, headers)) == 1:
        return body[places[0]]
    choices = []
    for choice in str(source).split("|"):
        first, *others = (distinct(body[at], clean) for at in parts_of(choice, headers))
        for cells in others:
            glue = {"flight": "", "stand": "-"}.get(column, " ")
            joined = (first.map(label).astype(str) + glue + cells.map(label).astype(str)).str.strip(
                glue
            )
            if column == "stand":  # Pier A and gate 5 are A5, and a terminal alone is no stand.
                joined = joined.str.replace(r"^([^\d-]+)-", r"\1", regex=True).mask(cells == "", "")
            first = joined
        choices.append(first.astype(object))
    return reduce(lambda first, second: first.mask(first == "", second), choices)


def select(
    file: str,
    headers: Sequence[str],
    body: pd.DataFrame,
    sources: Mapping[str, int | str],
    settings: Settings,
    notes: list[Note],
) -> pd.DataFrame:
    """The rows that `keep` and `drop` leave. They name a column by its header or by our name."""
    for setting in ("keep", "drop"):
        for name, listed in getattr(settings, setting).items():
            source = name if parts_of(name, headers) else sources.get(name)
            if source is None:
                hint = did_you_mean(name, headers) or f" The headers are: {', '.join(headers)}."
                raise InputError(f"{file}: no column {name!r}, which {setting} names.{hint}")
            texts = distinct(combine(name, source, headers, body), lambda cell: label(clean(cell)))
            wanted = {_key(word) for word in [*listed.split("|"), *re.split("[|,]", listed)]}
            found = distinct(texts, _key).isin(wanted)
            leaving = ~found if setting == "keep" else found
            if len(body) and leaving.all():
                held = ", ".join(map(repr, texts.unique()[:10]))
                raise InputError(f"{file}: {setting}.{name} leaves no rows. {name} holds {held}.")
            for row, text in zip(body.index[leaving], texts[leaving], strict=True):
                text = f"Set aside by the setting {setting}, as {name} is {text!r}."
                notes.append(Note(file, int(row), None, "filtered", text))
            body = body[~leaving]
    return body


def translate(table: Table, is_flight_list: bool) -> Table:
    """The table with each word that `values` explains replaced by its meaning."""
    meanings = {_key(key): meaning for key, meaning in table.settings.values.items()}
    names = [*table.headers, *table.headers.values(), *FLEET.columns, *MESSAGES.columns]
    for key in table.settings.values if is_flight_list else ():
        if not _key(key).startswith(tuple(f"{_key(name)}." for name in names)):
            cure = f"Begin with one of {', '.join(table.headers)}, or name it with columns."
            raise InputError(f"{table.file}: values.{key} is about no column that is read. {cure}")
    for column, header in table.headers.items() if meanings else ():
        cells = table.cells[column]
        for name in (column, header):
            keys = distinct(f"{name}." + table.labels(column), _key)
            cells = cells.mask(keys.isin(meanings), keys.map(meanings))
        table = table.having(column, cells)
    return table


def _key(text: str) -> str:
    return plain(text).replace(" ", "")
