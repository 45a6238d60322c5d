"""Which column of a file is which of ours."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches

import pandas as pd

from refuel.inputs.asking.questions import Shown, either
from refuel.inputs.cells.choices import listed, mapping, no_column, select, translate
from refuel.inputs.cells.files import File
from refuel.inputs.cells.grids import UNSAVED, Cell, label
from refuel.inputs.cells.sheet import Recipe, Sheet, find_sheet, recipe_for
from refuel.inputs.cells.table import Table, clean, distinct, examples
from refuel.inputs.meaning.headers import (
    FLEET,
    FLIGHTS,
    ROADS,
    STANDS,
    Layout,
    hints,
    ideas_among,
    ideas_in,
    ideas_of,
    plain,
)
from refuel.inputs.meaning.profiles import CLEAR, SIGNS, match, profile, score
from refuel.inputs.meaning.values import name_key
from refuel.inputs.meaning.vetoes import lists_turns, numbers_inbound, vetoed
from refuel.inputs.meaning.words import direction
from refuel.model.errors import InputError
from refuel.model.settings import BLANK

Rivals = list[tuple[float, int]]  # each header's rank and place
_ERROR = re.compile(r"#\S+[!?]|#N/A|Err:\d+")  # such as #REF!, in any language
_WEAK, _FAIR = 0.35, 0.6  # how much a column must look like ours, to be taken unasked
_ALIKE = 0.85  # as two names are that differ by one slip of the fingers
_ANY_SERVES = ("destination", "aircraft", "status", "remark", "shift")  # such as a code and a name
_ESTIMATES = {"std": "etd", "sta": "eta", "std_date": "etd_date", "sta_date": "eta_date"}
_EMPTY_MEANS_SOMETHING = (FLEET, ROADS, STANDS)  # such as no tank, a two-way road or a hydrant


def read_table(file: File, layout: Layout) -> Table:
    """Find the table of a given layout in a file."""
    is_list, mapped = layout is FLIGHTS, mapping(file.settings.columns, layout)
    sheet = sheet_of(file, layout)
    spoken = _with_sides(sheet) if is_list else sheet.headers
    turns = bool(mapped.get("sta", lists_turns(spoken))) or numbers_inbound(spoken)
    rivals = _rivals(sheet.headers, layout, mapped, spoken)
    if is_list and "stand" not in mapped:
        stands = rivals.get("stand", [])
        rivals["stand"] = [(n, at) for n, at in stands if not vetoed(spoken[at], "stand", turns)]
    if _hides_timetable(sheet, rivals, mapped, turns):
        rivals |= {c: [] for c in _ESTIMATES if rivals.get(c) == rivals.get(_ESTIMATES[c])}
    rivals = {column: found for column, found in rivals.items() if found}
    recipes = {c: _choose(sheet, c, rivals[c], layout, spoken) for c in rivals if c not in mapped}
    for column, theirs in mapped.items():
        recipes[column] = recipe_for(theirs, sheet.headers)
        if theirs and not recipes[column]:
            raise no_column(sheet, theirs, _setting(column, layout))
    recipes = {column: recipes[column] for column in rivals if recipes[column]}
    if is_list and (sheet.grid.keyed or not set(layout.required) <= set(recipes)):
        recipes |= _by_content(sheet, recipes, mapped, set(rivals), turns)
    required = layout.needed(recipes)
    if missing := [column for column in required if column not in recipes]:
        raise _missing(sheet, layout, missing, turns)
    sheet = sheet.without_clutter([recipes[column][-1][-1] for column in required])
    spilt = (sheet.body.iloc[:, len(sheet.headers) :] != "").any(axis=1)
    if sheet.grid.delimiter and spilt.any():  # most often a decimal comma that split a number
        cure = f"Put quotation marks around any value that holds {sheet.grid.delimiter!r}."
        raise file.error(f"more cells than the header has. {cure}", spilt.idxmax())
    table = (select(sheet, recipes) if is_list else sheet).table(recipes)
    table = replace(table, turns=turns, filtered=len(sheet.body) - len(table.cells))
    if layout in (FLIGHTS, FLEET):  # Their readers may yet find a use for spare columns.
        _ask_of_slips(table, layout, mapped)
    else:
        table.note_spare()
    return _without_errors(translate(table, is_list), layout)


def sheet_of(file: File, layout: Layout) -> Sheet:
    """The part of a file whose headers best fit a layout."""
    mapped = mapping(file.settings.columns, layout)

    def fit(headers: Sequence[str]) -> float:
        found = _rivals(headers, layout, mapped, headers)
        return sum(column in found for column in layout.needed(found)) + min(len(found), 9) / 10

    def read(cell: Cell) -> Cell:
        return cell if cell == "#N/A" else clean(cell)

    strict = layout in _EMPTY_MEANS_SOMETHING
    return find_sheet(file, fit, len(layout.required), layout is FLIGHTS, read if strict else clean)


def _setting(column: str, layout: Layout) -> str:
    """The setting that names a column. The fleet shares a few names with the flight list."""
    return f"columns.{'fleet.' * (layout is FLEET and column in FLIGHTS.columns)}{column}"


def _missing(sheet: Sheet, layout: Layout, missing: list[str], turns: bool) -> InputError:
    wanted = " or ".join(filter(None, [*missing, layout.instead]))
    cause = f"no column for {wanted}.{listed(sheet)}"
    if layout not in (FLIGHTS, FLEET):
        return sheet.error(f"{cause} It needs {', '.join(layout.required)}.", sheet.row)
    out = [h for h in sheet.headers if all(vetoed(h, column, turns) for column in missing)]
    cause += f" By their headers, these are something else: {', '.join(out[:20])}." * bool(out)
    choices = [missing, [layout.instead]] if layout.instead else [missing]
    answers = ({_setting(column, layout): BLANK for column in each} for each in choices)
    return sheet.error(cause, sheet.row, *answers)


def _with_sides(sheet: Sheet) -> list[str]:
    """The headers, with their side said, where each row has an arrival and then a departure.

    One column then says "arrival" throughout, another says "departure", and the others come twice.
    """
    headers, twins, sides = list(sheet.headers), defaultdict(list), []
    for at, header in enumerate(headers):
        texts = {label(cell) for cell in sheet.body[at][:1000].unique()} - {""} if header else set()
        side = direction(*texts) if len(texts) == 1 else None
        if side and (len(min(texts)) > 1 or FLIGHTS.meaning(header)):
            sides.append(side)
            headers[at] = ""
        elif ideas := ideas_in(header) or ideas_among(header):
            twins[" ".join(sorted(ideas))].append(at)
    if sorted(sides) != ["arrival", "departure"]:
        return sheet.headers
    for meaning, places in twins.items():
        for n, at in enumerate(places if len(places) > 1 else []):
            side = "departure" if len(places) % 2 else sides[2 * n >= len(places)]
            headers[at] = f"{side} {meaning}"
    return headers


def _ask_of_slips(table: Table, layout: Layout, mapped: Mapping[str, str]) -> None:
    """A spare header may be one of our longer names, misspelt."""
    ours = [column for column in layout.columns if column.endswith("_min")]
    if layout is FLEET:
        ours = [c for c in layout.columns if c not in ("shift", "weekdays", "days_off")]
    lacking = [column for column in ours if column not in {*table.headers, *mapped}]
    kind = "shifts" if layout is FLEET else "times"
    for header in table.spare.columns:
        for column in get_close_matches(plain(header).replace(" ", "_"), lacking, 1, _ALIKE):
            cause, filled = f"{header} looks like {column}, misspelt.", table.spare[header] != ""
            table.ask(f"{kind}:{header}", cause, filled, Shown({_setting(column, layout): header}))


def _rivals(
    headers: Sequence[str], layout: Layout, mapped: Mapping[str, str], spoken: Sequence[str]
) -> dict[str, Rivals]:
    """For each of our columns, the headers that could be it. `spoken` is what each one says."""
    named = {ours: recipe_for(theirs, headers) for ours, theirs in mapped.items()}
    found = {ours: [(0.0, recipe[0][0])] for ours, recipe in named.items() if recipe}
    taken = {place for recipe in named.values() for places in recipe for place in places}
    if sum(len(header) == 1 for header in headers) > 3:  # Here A and D are only a sheet's letters.
        taken |= {at for at, header in enumerate(headers) if len(header) == 1 and header.isascii()}
    for place, header in enumerate(spoken):
        meaning = layout.meaning(header) if header and place not in taken else None
        if meaning and meaning[0] not in mapped:
            found.setdefault(meaning[0], []).append((meaning[1], place))
    trucks = [r for r in found.get("fueller", []) if ideas_in(headers[r[1]]) == {"fueller"}]
    if trucks and (people := [r for r in found["fueller"] if r not in trucks]):
        found = {"vehicle": trucks, **found, "fueller": people}  # as in "Fueller, Driver"
    if "etd" in found and not {"std", "sta"} & {*found, *mapped}:  # estimates are all it has
        found |= {plan: found[guess] for plan, guess in _ESTIMATES.items() if guess in found}
    return found


def _hides_timetable(
    sheet: Sheet, rivals: Mapping[str, Rivals], mapped: Mapping[str, str], turns: bool
) -> bool:
    """Whether estimates would stand in for a timetable that is there, under an unknown header."""
    if "etd" not in rivals or "std" in mapped or rivals.get("std") != rivals["etd"]:
        return False
    others = set(_timed(sheet, turns)) - {at for found in rivals.values() for _, at in found}
    return any("etd" in mapped or "plan" in ideas_of(sheet.headers[at]) for at in others)


def _timed(sheet: Sheet, turns: bool) -> list[int]:
    """The columns of times whose headers do not rule out the departure."""
    allowed = [at for at, h in enumerate(sheet.headers) if h and not vetoed(h, "std", turns)]
    return [at for at in allowed if profile(sheet.body[at]).share("time", "round_digits") > 0.5]


def _choose(
    sheet: Sheet, column: str, rivals: Rivals, layout: Layout, spoken: Sequence[str]
) -> Recipe:
    """The best of a column's rivals that holds something."""
    headers, body = spoken, sheet.body
    rivals = [(rank, at) for rank, at in sorted(rivals) if not _misleads(headers[at], body[at])]
    if not rivals:
        return []
    (rank, best), *others = [(rank, at) for rank, at in rivals if any(body[at] != "")] or rivals
    tied = [best, *(at for other, at in others if other == rank)]
    if len(tied) > 1 and column not in _ANY_SERVES:
        looks = {at: score(column, "", profile(body[at])) if column in SIGNS else 0 for at in tied}
        tied = sorted(tied, key=lambda at: -looks[at])
        near = [at for at in tied if looks[at] > looks[tied[0]] - 2 * CLEAR]
        best = _settle(sheet, column, near, True, layout)
    gates = [at for _, at in others if at != best and "arr" not in ideas_in(headers[at])]
    is_stand = column == "stand" and layout is FLIGHTS
    if is_stand and gates and any(body[gates[0]][body[best] == ""] != ""):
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
    sheet: Sheet, known: dict[str, Recipe], mapped: Mapping[str, str], named: set[str], turns: bool
) -> dict[str, Recipe]:
    """The columns that their values show, in a list whose headers do not show enough.

    A column that a header had `named`, and that its values belie, is not replaced unasked.
    """
    profiles = {at: profile(sheet.body[at]) for at, header in enumerate(sheet.headers) if header}
    taken = {at for recipe in known.values() for places in recipe for at in places}
    free = {at: profiles[at] for at in profiles if at not in taken}
    matches = match([c for c in SIGNS if c not in {*known, *mapped}], sheet.headers, free, turns)
    # Where headers are understood and none says "stand", plain numbers may well be something else.
    enough = _FAIR if set(known) - set(mapped) else _WEAK
    found = {}
    for column, (places, looks) in matches.items():
        cells = sheet.body[places]
        if column == "std" and _is_start_or_end(sheet.headers[places[0]]):
            continue
        if column in FLIGHTS.required:
            found[column] = _settle(sheet, column, places, looks >= enough and column not in named)
        elif looks >= _FAIR and len(cells.drop_duplicates()) == cells.nunique().max():
            found[column] = places[0]  # Its rivals are other codes for the same thing.
    if "std" not in {*known, *found, *mapped} and (timed := _timed(sheet, turns)):
        _settle(sheet, "std", timed, sure=False)  # Another time may have to serve.
    times = known["std"][0][0] if "std" in known else found.get("std")
    if times in profiles and profiles[times].share("dated") > 0.8:
        found.pop("date", None)  # The times have their own, so it may be any other date.
    if said := ", ".join(f"{sheet.headers[at]} as {ours}" for ours, at in found.items()):
        sheet.assume(f"Read by what they hold: {said}. The setting columns changes that.")
    return {column: [[at]] for column, at in found.items()}


def _is_start_or_end(header: str) -> bool:
    """A flight starts with its departure, and a stay ends with it. "Start" alone is German."""
    return hints(header, "start_or_end") and "dep" not in ideas_of(header) and not direction(header)


def _settle(
    sheet: Sheet, column: str, rivals: list[int], sure: bool, layout: Layout = FLIGHTS
) -> int:
    """The fullest of rivals that agree in every row. Others are asked about."""
    cells = sheet.body[rivals]
    keys = cells.apply(distinct, read=lambda cell: _gist(label(cell)) or None)
    if sure and (len(rivals) == 1 or (keys.nunique(axis=1) <= 1).all()):
        return max(rivals, key=lambda at: (keys[at].count(), cells[at].map(label).str.len().max()))
    names = [sheet.headers[at] for at in rivals]
    cause = f"{' and '.join(map(repr, names))} could {'both ' * (len(names) == 2)}be {column}."
    cause += "".join(f" {sheet.headers[at]} holds {examples(cells[at])}." for at in rivals)
    if layout not in (FLIGHTS, FLEET) or len(set(names)) < len(names):
        raise sheet.error(f"{cause} Rename one.", sheet.row)
    raise sheet.error(cause, sheet.row, *either(_setting(column, layout), *names))


def _gist(text: str) -> str:
    """What two spellings of one value share: a time's clock, or a name's key."""
    clock = re.search(r"(\d\d?:\d\d)(?::\d\d)?( ?[AP]M)?", text)
    return name_key("".join(clock.groups("")) if clock else text)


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
