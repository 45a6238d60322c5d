"""The table of a given layout in a file, under our names for its columns."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches

import pandas as pd

from refuel.inputs.asking.questions import Shown
from refuel.inputs.cells.cell import Cell, clean, label
from refuel.inputs.cells.choices import check_values, describe_headers, mapping, select, translate
from refuel.inputs.cells.files import File
from refuel.inputs.cells.finding import find_sheet
from refuel.inputs.cells.sheet import Recipe, Sheet, places_in
from refuel.inputs.cells.table import Table
from refuel.inputs.cells.workbooks import UNSAVED
from refuel.inputs.meaning.columns import find_recipes, find_rivals, with_sides
from refuel.inputs.meaning.headers import (
    FLEET,
    FLIGHTS,
    RECORD,
    ROADS,
    STANDS,
    Layout,
    plain,
    tight,
)
from refuel.inputs.meaning.rivals import setting_for
from refuel.inputs.meaning.vetoes import lists_turns, numbers_inbound, vetoed
from refuel.model.errors import InputError
from refuel.model.settings import BLANK

_ERROR = re.compile(r"#\S+[!?]|#N/A|Err:\d+")  # such as #REF!, in any language
_ALIKE = 0.85  # as two names are that differ by one slip of the fingers
_EMPTY_MEANS_SOMETHING = (FLEET, ROADS, STANDS)  # such as no tank, a two-way road or a hydrant


def read_table(file: File, layout: Layout) -> Table:
    """Find the table of a given layout in a file."""
    is_list = layout is FLIGHTS
    mapped = mapping(file.settings.columns, layout)
    sheet = sheet_of(file, layout)
    spoken = with_sides(sheet) if is_list else sheet.headers
    has_arrivals = bool(mapped["sta"]) if "sta" in mapped else lists_turns(spoken)
    turns = has_arrivals or numbers_inbound(spoken)

    recipes = find_recipes(sheet, layout, mapped, spoken, turns)
    required = layout.needed(recipes)
    if missing := [column for column in required if column not in recipes]:
        raise _missing(sheet, layout, missing, turns)
    places = [places_in(recipes[column])[-1] for column in required]
    sheet = sheet.without_clutter(places, _further_rows(sheet, recipes) if layout is FLEET else ())
    _refuse_spilt_rows(sheet)
    if layout is FLEET:
        sheet = _with_all_named(sheet)

    selected = select(sheet, recipes) if is_list else sheet
    table = selected.table(recipes)
    table = replace(table, turns=turns, filtered=len(sheet.body) - len(table.cells))
    if layout in (FLIGHTS, FLEET):  # Their readers may yet find a use for spare columns.
        _ask_of_slips(table, layout, mapped)
    else:
        table.note_spare()
    if is_list:
        check_values(table)
    return _without_errors(translate(table), layout)


def sheet_of(file: File, layout: Layout) -> Sheet:
    """The part of a file whose headers best fit a layout."""
    mapped = mapping(file.settings.columns, layout)

    def fit(headers: Sequence[str]) -> float:
        found = find_rivals(headers, layout, mapped, headers)
        return sum(column in found for column in layout.needed(found)) + min(len(found), 9) / 10

    def keeping_errors(cell: Cell) -> Cell:
        return cell if cell == "#N/A" else clean(cell)

    read = keeping_errors if layout in _EMPTY_MEANS_SOMETHING else clean
    return find_sheet(file, fit, len(layout.required), is_list=layout is FLIGHTS, read=read)


def _missing(sheet: Sheet, layout: Layout, missing: list[str], turns: bool) -> InputError:
    choices = [missing]
    wanted = " or ".join(missing)
    if layout.instead and layout.required[-1] in missing:
        choices.append([*missing[:-1], layout.instead])
        wanted += f" or {layout.instead}"
    cause = f"no column for {wanted}.{describe_headers(sheet)}"
    if layout not in (FLIGHTS, FLEET, RECORD):
        return sheet.error(f"{cause} It needs {', '.join(layout.required)}.", sheet.row)
    out = [
        header
        for header in sheet.headers
        if all(vetoed(header, column, turns) for column in missing)
    ]
    if out:
        cause += f" By their headers, these are something else: {', '.join(out[:20])}."
    answers = ({setting_for(column, layout): BLANK for column in each} for each in choices)
    return sheet.error(cause, sheet.row, *answers)


def _further_rows(sheet: Sheet, recipes: Mapping[str, Recipe]) -> list[int]:
    """The rows that say more of a listed person, such as a day off, and name no vehicle."""
    if "fueller" not in recipes or "vehicle" not in recipes:
        return []
    names = sheet.combine("fueller", recipes["fueller"]).map(label).map(tight)
    has_vehicle = sheet.combine("vehicle", recipes["vehicle"]) != ""
    is_listed = names.isin(set(names[has_vehicle]) - {""})
    says_more = (sheet.body != "").sum(axis=1) > 1
    return sheet.body.index[is_listed & says_more & ~has_vehicle].tolist()


def _refuse_spilt_rows(sheet: Sheet) -> None:
    """A row that is longer than the header most often has a number split by its decimal comma."""
    spilt = (sheet.body.iloc[:, len(sheet.headers) :] != "").any(axis=1)
    if sheet.grid.delimiter and spilt.any():
        cure = f"Put quotation marks around any value that holds {sheet.grid.delimiter!r}."
        raise sheet.error(f"more cells than the header has. {cure}", spilt.idxmax())


def _with_all_named(sheet: Sheet) -> Sheet:
    """Call a filled column with no header c1, c2 and so on, so that its hours are not missed."""
    headers = list(sheet.headers)
    for at, header in enumerate(headers):
        if not header and any(sheet.body[at] != ""):
            headers[at] = f"c{at + 1}"
    return replace(sheet, headers=headers)


def _ask_of_slips(table: Table, layout: Layout, mapped: Mapping[str, str]) -> None:
    """A spare header may be one of our longer names, misspelt."""
    ours = [column for column in layout.columns if column.endswith("_min")]
    if layout is FLEET:
        ours = [
            column for column in layout.columns if column not in ("shift", "weekdays", "days_off")
        ]
    lacking = [column for column in ours if column not in {*table.headers, *mapped}]
    kind = "shifts" if layout is FLEET else "times"
    for header in table.spare.columns:
        if plain(header) in ours:
            continue  # It is spelt right, and its values belie it.
        for column in get_close_matches(plain(header).replace(" ", "_"), lacking, 1, _ALIKE):
            cause = f"{header} looks like {column}, misspelt."
            answer = Shown({setting_for(column, layout): header})
            table.ask(f"{kind}:{header}", cause, table.spare[header] != "", answer)


def _without_errors(table: Table, layout: Layout) -> Table:
    """A spreadsheet's error counts as empty. Where empty has a meaning, it is asked about."""
    for column, header in table.headers.items():
        cells = table.cells[column]
        if column in layout.needed(table.headers):
            cause = "is a formula with no saved value. Open the workbook and save it again."
            table.refuse(cells == UNSAVED, column, cause)
        errors = list(filter(_ERROR.fullmatch, map(str, cells.unique())))
        if errors and layout in _EMPTY_MEANS_SOMETHING and column not in ("x", "y"):
            cause = f"{header} holds the error {errors[0]}. Correct it, unless it means empty."
            table.ask(f"errors:{column}", cause, cells.isin(errors))
        if errors and column != "std":
            shown = cells[cells.isin(errors)].replace(UNSAVED, "a formula with no saved value")
            found = pd.DataFrame({"header": header, "cell": shown})
            table.note(found, "error cell", "{header} holds {cell}, and is taken as empty.")
            table = table.having(column, cells.replace(errors, ""))
    return table
