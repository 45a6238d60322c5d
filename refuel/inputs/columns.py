"""Which column of a file is which of ours, and the settings columns, keep, drop and values."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce

import pandas as pd

from refuel.inputs.files import File
from refuel.inputs.grids import UNSAVED, label
from refuel.inputs.headers import FLEET, FLIGHTS, MESSAGES, Layout, ideas_in, tight
from refuel.inputs.profiles import CLEAR, SIGNS, match, profile, score
from refuel.inputs.questions import either
from refuel.inputs.sheet import Recipe, Sheet, find_sheet, recipe_for
from refuel.inputs.table import Table, distinct, examples
from refuel.inputs.values import name_key
from refuel.model.errors import InputError
from refuel.model.settings import did_you_mean

Rivals = list[tuple[float, int]]  # each header's rank and place
_ERROR = re.compile(r"#\S+[!?]")  # such as #REF!, in any language
_WEAK, _FAIR = 0.35, 0.6  # how much a column must look like ours, to be taken unasked
_ANY_SERVES = ("destination", "aircraft", "status", "remark", "shift")  # such as a code and a name


def read_table(file: File, layout: Layout) -> Table:
    """Find the table of a given layout in a file."""
    # The settings are about the flight list; the other tables have few, fixed columns.
    is_list = layout is FLIGHTS
    mapped = _mapping(file.settings.columns) if is_list else {}

    def fit(headers: Sequence[str]) -> float:
        found = _rivals(headers, layout, mapped)
        return sum(column in found for column in layout.needed(found)) + min(len(found), 9) / 10

    sheet = find_sheet(file, fit, len(layout.required), is_list)
    rivals = _rivals(sheet.headers, layout, mapped)
    recipes = {c: _choose(sheet, c, rivals[c], is_list) for c in rivals if c not in mapped}
    for column, theirs in mapped.items():
        recipes[column] = recipe_for(theirs, sheet.headers)
        if theirs and not recipes[column]:
            raise _no_column(sheet, theirs, f"columns.{column}")
    recipes = {column: recipes[column] for column in rivals if recipes[column]}
    if is_list and (sheet.grid.keyed or not set(layout.required) <= set(recipes)):
        recipes |= _by_content(sheet, recipes, mapped, set(rivals))
    required = layout.needed(recipes)
    if missing := [column for column in required if column not in recipes]:
        cure = f'Say which it is with --set columns.{missing[0]}="HEADER"'
        needs = " or ".join(filter(None, [", ".join(required), layout.instead]))
        cure = cure if is_list else f"It needs {needs}."
        raise file.error(f"no column for {' or '.join(missing)}.{_listed(sheet)} {cure}", sheet.row)
    sheet = sheet.without_clutter([recipes[column][-1][-1] for column in required])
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
    if sum(len(header) == 1 for header in headers) > 3:  # Here A and D are only a sheet's letters.
        taken |= {at for at, header in enumerate(headers) if len(header) == 1 and header.isascii()}
    for place, header in enumerate(headers):
        meaning = layout.meaning(header) if header and place not in taken else None
        if meaning and meaning[0] not in mapped:
            found.setdefault(meaning[0], []).append((meaning[1], place))
    trucks = [r for r in found.get("fueller", []) if ideas_in(headers[r[1]]) == {"fueller"}]
    if trucks and (people := [r for r in found["fueller"] if r not in trucks]):
        found = {"vehicle": trucks, **found, "fueller": people}  # as in "Fueller, Driver"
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
    tied = [best, *(at for other, at in others if other == rank)]
    if len(tied) > 1 and column not in _ANY_SERVES:
        looks = {at: score(column, "", profile(body[at])) if column in SIGNS else 0 for at in tied}
        tied = sorted(tied, key=lambda at: -looks[at])
        near = [at for at in tied if looks[at] > looks[tied[0]] - 2 * CLEAR]
        best = _settle(sheet, column, near, True, is_list)
    gates = [at for _, at in others if at != best and "arr" not in ideas_in(headers[at])]
    if column == "stand" and is_list and gates and any(body[gates[0]][body[best] == ""] != ""):
        return [[best], [gates[0]]]  # An aircraft with no stand is at its gate.
    return [[best]]


def _misleads(header: str, cells: pd.Series) -> bool:
    """Whether a column called just "Arrival", "Departure" or "Day" holds something else."""
    if ideas_in(header) not in ({"arr"}, {"dep"}, {"date"}):
        return False
    texts = {label(cell) for cell in cells.unique()[:50]} - {"", header}
    untimed = bool(texts) and not any(re.search(r"[2-9]|\d\d", text) for text in texts)
    return untimed or profile(cells).share("flight", "aircraft") > 0.8


def _by_content(
    sheet: Sheet, known: dict[str, Recipe], mapped: Mapping[str, str], named: set[str]
) -> dict[str, Recipe]:
    """The columns that their values show, in a list whose headers do not show enough.

    A column that a header had `named`, and that its values belie, is not replaced unasked.
    """
    profiles = {at: profile(sheet.body[at]) for at, header in enumerate(sheet.headers) if header}
    taken = {at for recipe in known.values() for places in recipe for at in places}
    free = {at: profiles[at] for at in profiles if at not in taken}
    matches = match([c for c in SIGNS if c not in {*known, *mapped}], sheet.headers, free)
    # Where headers are understood and none says "stand", plain numbers may well be something else.
    enough = _FAIR if set(known) - set(mapped) else _WEAK
    found = {}
    for column, (places, looks) in matches.items():
        cells = sheet.body[places]
        if column in FLIGHTS.required:
            found[column] = _settle(sheet, column, places, looks >= enough and column not in named)
        elif looks >= _FAIR and len(cells.drop_duplicates()) == cells.nunique().max():
            found[column] = places[0]  # Its rivals are other codes for the same thing.
    if "std" not in {*known, *found, *mapped}:  # Another time may have to serve.
        for places, _ in match(["std"], [""] * len(sheet.headers), profiles).values():
            _settle(sheet, "std", places, sure=False)
    times = known["std"][0][0] if "std" in known else found.get("std")
    if times in profiles and profiles[times].share("dated") > 0.8:
        found.pop("date", None)  # The times have their own, so it may be any other date.
    if said := ", ".join(f"{sheet.headers[at]} as {ours}" for ours, at in found.items()):
        sheet.assume(f"Read by what they hold: {said}. The setting columns changes that.")
    return {column: [[at]] for column, at in found.items()}


def _settle(sheet: Sheet, column: str, rivals: list[int], sure: bool, is_list: bool = True) -> int:
    """The fullest of rivals that agree in every row. Others are asked about, the best first."""
    cells = sheet.body[rivals]
    keys = cells.apply(distinct, read=lambda cell: _gist(label(cell)) or None)
    if sure and (len(rivals) == 1 or (keys.nunique(axis=1) <= 1).all()):
        return max(rivals, key=lambda at: (keys[at].count(), cells[at].map(label).str.len().max()))
    names = [sheet.headers[at] for at in rivals]
    cause = f"{' and '.join(map(repr, names))} could {'both ' * (len(names) == 2)}be {column}."
    cause += "".join(f" {sheet.headers[at]} holds {examples(cells[at])}." for at in rivals)
    if not is_list or len(set(names)) < len(names):
        raise sheet.error(f"{cause} Rename one.", sheet.row)
    raise sheet.error(cause, sheet.row, *either(f"columns.{column}", *names))


def _gist(text: str) -> str:
    """What two spellings of one value share: a time's clock, or a name's key."""
    clock = re.search(r"(\d\d?:\d\d)(?::\d\d)?( ?[AP]M)?", text)
    return name_key("".join(clock.groups("")) if clock else text)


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
    names += ["status", "weekdays"]  # which may yet be found among the spare columns
    for key in table.settings.values if is_list else ():
        if not tight(key).startswith(tuple(f"{tight(name)}." for name in names)):
            cure = f"Begin with one of {', '.join(table.headers)}, or name it with columns."
            raise table.error(f"values.{key} is about no column that is read. {cure}")
    return reduce(Table.translated, table.headers, table)


def _without_errors(table: Table, layout: Layout) -> Table:
    """A spreadsheet's error is an empty cell, and is named."""
    for column, header in table.headers.items():
        cells = table.cells[column]
        if column in layout.needed(table.headers):
            cause = "is a formula with no saved value. Open the workbook and save it again."
            table.refuse(cells == UNSAVED, column, cause)
        errors = list(filter(_ERROR.fullmatch, map(str, cells.unique())))
        if errors and column != "std":
            shown = cells[cells.isin(errors)].replace(UNSAVED, "a formula with no saved value")
            found = pd.DataFrame({"header": header, "cell": shown})
            table.note(found, "error cell", "{header} holds {cell}, and is taken as empty.")
            table = table.having(column, cells.replace(errors, ""))
    return table
