"""What the user says about a table: the settings columns, keep, drop and values."""

import re
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from refuel.inputs.cells.cell import distinct, examples, label
from refuel.inputs.cells.sheet import Recipe, Sheet, recipe_for
from refuel.inputs.cells.table import Table
from refuel.inputs.meaning.headers import FLEET, FLIGHTS, MESSAGES, RECORD, Layout, tight
from refuel.model.errors import InputError
from refuel.model.settings import did_you_mean

OF_FLEET = "fleet."
"""Begins an entry of a setting that is about the fleet's file, and not the flight list."""
OF_RECORD = "record."
"""The same for a record of who fuelled which flight when."""
_AIRLINE = re.compile(r"([a-z]{2,3}|[a-z]\d|\d[a-z])-?\d")  # at the start of a flight's number


def mapping(columns: Mapping[str, str], layout: Layout) -> dict[str, str]:
    """A table's part of the `columns` setting as {ours: theirs}, whichever way it was written."""
    known = {name: (FLEET, name) for name in FLEET.columns}
    known |= {name: (FLIGHTS, name) for name in FLIGHTS.columns}
    names = list(known)
    known |= {f"fleet.{name}": (FLEET, name) for name in FLEET.columns}
    of_record = {name: (RECORD, name) for name in RECORD.columns if name not in known}
    of_record |= {f"{OF_RECORD}{name}": (RECORD, name) for name in RECORD.columns}
    mapped = {}
    for ours, theirs in columns.items():
        # The flight list's header may be one of the fleet's names, as in {vehicle = "aircraft"}.
        backwards = theirs in FLIGHTS.columns and ours not in FLIGHTS.columns and "." not in ours
        if backwards or (theirs in known and ours not in known and OF_RECORD not in ours):
            ours, theirs = theirs, ours
        if ours not in known | of_record:
            hint = did_you_mean(ours, known | of_record) or f" Use {', '.join(sorted(names))}."
            raise InputError(f"The setting columns: we have no column {ours!r}.{hint}")
        its_layout, column = (known | of_record)[ours]
        if its_layout is layout:
            mapped[column] = theirs
    return mapped


def no_column(sheet: Sheet, name: str, setting: str) -> InputError:
    hint = did_you_mean(name, sheet.headers) or describe_headers(sheet)
    return sheet.error(f"no column {name!r}, which {setting} names.{hint}", sheet.row)


def describe_headers(sheet: Sheet) -> str:
    """The headers, each with some of its values."""
    named = [(header, at) for at, header in enumerate(sheet.headers[:60]) if header]
    listed = "; ".join(f"{header[:60]} ({examples(sheet.body[at])})" for header, at in named)
    text = f" The headers are: {listed}."
    if sheet.grid.delimiter and not listed.isascii():
        text += " If they look wrong, name the encoding, as in --set encoding=cp949 for Korean."
    return text


def select(sheet: Sheet, recipes: Mapping[str, Recipe]) -> Sheet:
    """The rows that `keep` and `drop` leave. They name a column by its header or by our name."""
    for name, values in sheet.settings.keep.items():
        sheet = _filtered(sheet, recipes, "keep", name, values)
    for name, values in sheet.settings.drop.items():
        if not name.startswith(OF_FLEET):
            sheet = _filtered(sheet, recipes, "drop", name, values)
    return sheet


def _filtered(
    sheet: Sheet, recipes: Mapping[str, Recipe], setting: str, name: str, values: str
) -> Sheet:
    """The rows that one entry of `keep` or `drop` leaves."""
    recipe = recipe_for(name, sheet.headers) or recipes.get(name)
    if not recipe:
        raise no_column(sheet, name, setting)
    texts = distinct(sheet.combine(name, recipe), label)
    is_listed = _among(texts, values, are_flights=recipe == recipes["flight"])
    leaving = is_listed if setting == "drop" else ~is_listed
    held = ", ".join(repr(text[:30]) for text in texts[leaving].unique()[:10])
    if len(texts) and leaving.all():
        raise sheet.error(f"{setting}.{name} leaves no rows. {name} holds {held}.")
    if leaving.any():
        rows = f"{leaving.sum():,} of {len(leaving):,} rows, of which this is the first"
        text = f"{setting}.{name}={values} sets aside {rows}. Examples: {held}."
        sheet.remark("filtered", text, leaving.index[leaving].tolist()[0])
    return replace(sheet, body=sheet.body[~leaving])


def dropped_from_fleet(table: Table) -> "pd.Series[bool]":
    """The rows of the fleet that entries such as drop.fleet.Status=Sick set aside."""
    dropped = pd.Series(False, table.cells.index)
    for name, values in table.settings.drop.items():
        if not name.startswith(OF_FLEET):
            continue
        columns = table.texts(*table.headers) | {ours: table[ours] for ours in table.headers}
        wanted = name.removeprefix(OF_FLEET)
        found = [texts for header, texts in columns.items() if tight(header) == tight(wanted)]
        if not found:
            hint = did_you_mean(wanted, columns)
            raise table.error(f"no column {wanted!r}, which drop.{name} names.{hint}")
        dropped |= _among(found[0], values, are_flights=False)
    return dropped


def _among(texts: pd.Series, values: str, are_flights: bool) -> "pd.Series[bool]":
    """Which texts are listed: whole, by their start as in B*, or by their airline's code."""
    keys = distinct(texts, tight)
    wanted = {tight(word) for word in [*values.split("|"), *re.split("[|,]", values)]}
    parts = wanted - set(keys)
    starts = tuple(word[:-1] for word in parts if re.fullmatch(r"[^*]+\*", word))

    def is_listed(key: str) -> bool:
        if key in wanted or key.startswith(starts):
            return True
        airline = _AIRLINE.match(key)
        return are_flights and airline is not None and airline[1] in parts

    return distinct(keys, is_listed, bool)


def translate(table: Table) -> Table:
    """The table with each word that `values` explains replaced by its meaning."""
    for column in table.headers:
        table = table.translated(column)
    return table


def check_values(table: Table) -> None:
    """Refuse an entry of `values` that is about no column of the flight list or another table."""
    names = [*table.headers, *table.headers.values(), *FLEET.columns, *MESSAGES.columns]
    names += ["status", "weekdays"]  # which may yet be found among the spare columns
    starts = tuple(f"{tight(name)}." for name in names)
    for key in table.settings.values:
        if not tight(key).startswith(starts):
            cure = f"Begin with one of {', '.join(table.headers)}, or name it with columns."
            raise table.error(f"values.{key} is about no column that is read. {cure}")
