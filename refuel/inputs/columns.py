"""Which column of a file is which of ours, and the settings columns, keep, drop and values."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from refuel.inputs.files import File
from refuel.inputs.grids import UNSAVED
from refuel.inputs.headers import FLEET, FLIGHTS, MESSAGES, Layout, ideas_in, tight
from refuel.inputs.sheet import Recipe, Sheet, find_sheet, recipe_for
from refuel.inputs.table import Table, distinct, label
from refuel.model.errors import InputError
from refuel.model.settings import did_you_mean, option

Rivals = list[tuple[float, int]]  # each header's rank and place
_ERROR = re.compile(r"#\S+[!?]")  # such as #REF!, in any language
_ANY_SERVES = ("destination", "aircraft", "status", "remark", "shift")  # such as a code and a name


def read_table(file: File, layout: Layout) -> Table:
    """Find the table of a given layout in a file."""
    # The settings are about the flight list; the other tables have few, fixed columns.
    is_list = layout is FLIGHTS
    mapped = _mapping(file.settings.columns) if is_list else {}

    def fit(headers: Sequence[str]) -> float:
        found = _rivals(headers, layout, mapped)
        return sum(column in found for column in layout.required) + min(len(found), 9) / 10

    sheet = find_sheet(file, fit, len(layout.required), is_list)
    rivals = _rivals(sheet.headers, layout, mapped)
    recipes = {c: _choose(sheet, c, rivals[c], is_list) for c in rivals if c not in mapped}
    for column, theirs in mapped.items():
        recipes[column] = recipe_for(theirs, sheet.headers)
        if theirs and not recipes[column]:
            raise _no_column(sheet, theirs, f"columns.{column}")
    recipes = {column: recipes[column] for column in rivals if recipes[column]}
    if missing := [column for column in layout.required if column not in recipes]:
        raise _lacking(sheet, missing, layout)
    sheet = sheet.without_clutter([recipes[column][-1][-1] for column in layout.required])
    spilt = (sheet.body.iloc[:, len(sheet.headers) :] != "").any(axis=1)
    if sheet.grid.delimiter and spilt.any():  # most often a decimal comma that split a number
        cure = f"Put quotation marks around any value that holds {sheet.grid.delimiter!r}."
        raise file.error(f"more cells than the header has. {cure}", spilt.idxmax())
    table = (_select(sheet, recipes) if is_list else sheet).table(recipes)
    if layout not in (FLIGHTS, FLEET):  # whose readers may yet find a use for them
        table.note_spare()
    return _without_errors(_translate(table, is_list), layout)


def _mapping(columns: Mapping[str, str]) -> dict[str, str]:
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


def _rivals(headers: Sequence[str], layout: Layout, mapped: Mapping[str, str]) -> dict[str, Rivals]:
    """For each of our columns, the headers that could be it."""
    named = {ours: recipe_for(theirs, headers) for ours, theirs in mapped.items()}
    found = {ours: [(0.0, recipe[0][0])] for ours, recipe in named.items() if recipe}
    taken = {place for recipe in named.values() for places in recipe for place in places}
    for place, header in enumerate(headers):
        meaning = layout.meaning(header) if header and place not in taken else None
        if meaning and meaning[0] not in mapped:
            found.setdefault(meaning[0], []).append((meaning[1], place))
    if "etd" in found and not {"std", "sta"} & {*found, *mapped}:  # estimates are all it has
        pairs = {"std": "etd", "sta": "eta", "std_date": "etd_date", "sta_date": "eta_date"}
        found |= {plan: found[guess] for plan, guess in pairs.items() if guess in found}
    return found


def _choose(sheet: Sheet, column: str, rivals: Rivals, is_list: bool) -> Recipe:
    """The best of a column's rivals that holds something."""
    headers, body = sheet.headers, sheet.body
    rivals = [(rank, at) for rank, at in sorted(rivals) if not _misleads(headers[at], body[at])]
    if not rivals:
        return []
    (rank, best), *others = [(rank, at) for rank, at in rivals if any(body[at] != "")] or rivals
    tied = [at for other, at in others if other == rank and not body[best].equals(body[at])]
    if tied and column not in _ANY_SERVES:
        first, second = headers[best], headers[tied[0]]
        choices = " or ".join(option(f"columns.{column}", name) for name in (first, second))
        cure = f"Choose with {choices}" if is_list and first != second else "Rename one."
        raise sheet.error(f"{first!r} and {second!r} could both be {column}. {cure}", sheet.row)
    gates = [at for _, at in others if "arr" not in ideas_in(headers[at])]
    if column == "stand" and is_list and gates and any(body[gates[0]][body[best] == ""] != ""):
        return [[best], [gates[0]]]  # An aircraft with no stand is at its gate.
    return [[best]]


def _misleads(header: str, cells: pd.Series) -> bool:
    """Whether a column called just "Arrival", "Departure" or "Day" holds something else."""
    if ideas_in(header) not in ({"arr"}, {"dep"}, {"date"}):
        return False
    texts = {label(cell) for cell in cells.unique()[:50]} - {"", header}
    return bool(texts) and not any(re.search(r"[2-9]|\d\d", text) for text in texts)


def _lacking(sheet: Sheet, missing: Sequence[str], layout: Layout) -> InputError:
    """The error for a table that lacks columns which its layout requires."""
    cure = f"It needs {', '.join(layout.required)}."
    if layout is FLIGHTS:
        samples = {header: sheet.body[at][:9] for at, header in enumerate(sheet.headers)}
        timed = [h for h in samples if re.search(r"\d:\d\d", " ".join(map(label, samples[h])))]
        choices = " or ".join(option("columns.std", h) for h in timed if missing[0] == "std")
        cure = "Say which it is with " + (choices or f'--set columns.{missing[0]}="HEADER"')
    return sheet.error(f"no column for {' or '.join(missing)}.{_listed(sheet)} {cure}", sheet.row)


def _no_column(sheet: Sheet, name: str, setting: str) -> InputError:
    hint = did_you_mean(name, sheet.headers) or _listed(sheet)
    return sheet.error(f"no column {name!r}, which {setting} names.{hint}", sheet.row)


def _listed(sheet: Sheet) -> str:
    text = f" The headers are: {', '.join(header[:40] for header in sheet.headers[:60] if header)}."
    hint = " If they look wrong, name the encoding, as in --set encoding=cp949 for Korean."
    return text + hint * bool(sheet.grid.delimiter and not text.isascii())


def _select(sheet: Sheet, recipes: Mapping[str, Recipe]) -> Sheet:
    """The rows that `keep` and `drop` leave. They name a column by its header or by our name."""
    for setting in ("keep", "drop"):
        for name, listed in getattr(sheet.settings, setting).items():
            if not (recipe := recipe_for(name, sheet.headers) or recipes.get(name)):
                raise _no_column(sheet, name, setting)
            texts = distinct(sheet.combine(name, recipe), label)
            wanted = {tight(word) for word in [*listed.split("|"), *re.split("[|,]", listed)]}
            leaving = distinct(texts, tight).isin(wanted) == (setting == "drop")
            if len(texts) and leaving.all():
                held = ", ".join(map(repr, texts.unique()[:10]))
                raise sheet.error(f"{setting}.{name} leaves no rows. {name} holds {held}.")
            for row, text in texts[leaving].items():
                text = f"Set aside by the setting {setting}, as {name} is {text!r}."
                sheet.remark("filtered", text, row)
            sheet = replace(sheet, body=sheet.body[~leaving])
    return sheet


def _translate(table: Table, is_list: bool) -> Table:
    """The table with each word that `values` explains replaced by its meaning."""
    names = [*table.headers, *table.headers.values(), *FLEET.columns, *MESSAGES.columns]
    for key in table.settings.values if is_list else ():
        if not tight(key).startswith(tuple(f"{tight(name)}." for name in names)):
            cure = f"Begin with one of {', '.join(table.headers)}, or name it with columns."
            raise table.error(f"values.{key} is about no column that is read. {cure}")
    meanings = {tight(key): meaning for key, meaning in table.settings.values.items()}
    for column, header in table.headers.items() if meanings else ():
        for keys in [distinct(f"{name}." + table[column], tight) for name in (column, header)]:
            cells = table.cells[column].mask(keys.isin(meanings), keys.map(meanings))
            table = table.having(column, cells)
    return table


def _without_errors(table: Table, layout: Layout) -> Table:
    """A spreadsheet's error is an empty cell, and is named."""
    for column, header in table.headers.items():
        cells = table.cells[column]
        if column in layout.required:
            cause = "is a formula with no saved value. Open the workbook and save it again."
            table.refuse(cells == UNSAVED, column, cause)
        errors = list(filter(_ERROR.fullmatch, map(str, cells.unique())))
        if errors and column != "std":
            shown = cells[cells.isin(errors)].replace(UNSAVED, "a formula with no saved value")
            found = pd.DataFrame({"header": header, "cell": shown})
            table.note(found, "error cell", "{header} holds {cell}, and is taken as empty.")
            table = table.having(column, cells.replace(errors, ""))
    return table
