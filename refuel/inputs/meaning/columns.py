"""Which column of a file is which of ours."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import pandas as pd

from refuel.inputs.cells.cell import label
from refuel.inputs.cells.choices import no_column
from refuel.inputs.cells.sheet import Recipe, Sheet, places_in, recipe_for
from refuel.inputs.meaning.contents import by_content, timed
from refuel.inputs.meaning.headers import FLIGHTS, Layout, ideas_among, ideas_in, ideas_of
from refuel.inputs.meaning.profiles import CLEAR, SIGNS, profile, score
from refuel.inputs.meaning.rivals import setting_for, settle
from refuel.inputs.meaning.vetoes import vetoed
from refuel.inputs.meaning.words import direction

_ANY_SERVES = ("destination", "aircraft", "status", "remark", "shift")  # such as a code and a name
_ESTIMATES = {"std": "etd", "sta": "eta", "std_date": "etd_date", "sta_date": "eta_date"}


class Rival(NamedTuple):
    """A header that could be one of our columns. A lower rank is better."""

    rank: float
    at: int


def find_recipes(
    sheet: Sheet, layout: Layout, mapped: Mapping[str, str], spoken: Sequence[str], turns: bool
) -> dict[str, Recipe]:
    """How to make each of our columns: as the user says, else by its header, else by its values."""
    rivals = find_rivals(sheet.headers, layout, mapped, spoken)
    if layout is FLIGHTS and "stand" not in mapped:
        stands = rivals.get("stand", [])
        rivals["stand"] = [each for each in stands if not vetoed(spoken[each.at], "stand", turns)]
    if _hides_timetable(sheet, rivals, mapped, turns):
        for planned, estimated in _ESTIMATES.items():
            if rivals.get(planned) == rivals.get(estimated):
                rivals[planned] = []
    named = [column for column in rivals if rivals[column]]

    recipes = {}
    for column in named:
        if column not in mapped:
            recipes[column] = _choose(sheet, column, rivals[column], layout, spoken)
    for column, theirs in mapped.items():
        recipes[column] = recipe_for(theirs, sheet.headers)
        if theirs and not recipes[column]:
            raise no_column(sheet, theirs, setting_for(column, layout))
    recipes = {column: recipes[column] for column in named if recipes[column]}
    if layout is FLIGHTS and (sheet.grid.keyed or not set(layout.required) <= set(recipes)):
        recipes |= by_content(sheet, recipes, mapped, set(named), turns)
    return recipes


def with_sides(sheet: Sheet) -> list[str]:
    """The headers, with their side said, where each row has an arrival and then a departure.

    One column then says "arrival" throughout, another says "departure", and the others come twice.
    """
    headers = list(sheet.headers)
    sides = []
    twins = defaultdict(list)
    for at, header in enumerate(sheet.headers):
        if side := _side_throughout(sheet, at):
            sides.append(side)
            headers[at] = ""
        elif ideas := ideas_in(header) or ideas_among(header):
            twins[" ".join(sorted(ideas))].append(at)
    if sorted(sides) != ["arrival", "departure"]:
        return sheet.headers
    for meaning, places in twins.items():
        if len(places) == 1:
            continue
        for n, at in enumerate(places):
            if len(places) % 2:
                side = "departure"
            elif n < len(places) / 2:
                side = sides[0]
            else:
                side = sides[1]
            headers[at] = f"{side} {meaning}"
    return headers


def _side_throughout(sheet: Sheet, at: int) -> str | None:
    """The direction that each filled cell of a column names. A mere letter needs a known header."""
    if not sheet.headers[at]:
        return None
    texts = {label(cell) for cell in sheet.body[at][:1000].unique()} - {""}
    if len(texts) != 1:
        return None
    (text,) = texts
    return direction(text) if len(text) > 1 or FLIGHTS.meaning(sheet.headers[at]) else None


def find_rivals(
    headers: Sequence[str], layout: Layout, mapped: Mapping[str, str], spoken: Sequence[str]
) -> dict[str, list[Rival]]:
    """For each of our columns, the headers that could be it. `spoken` is what each one says."""
    named = {ours: recipe_for(theirs, headers) for ours, theirs in mapped.items()}
    found = {ours: [Rival(0.0, recipe[0][0])] for ours, recipe in named.items() if recipe}
    taken = {at for recipe in named.values() for at in places_in(recipe)}
    letters = [at for at, header in enumerate(headers) if len(header) == 1]
    if len(letters) > 3:  # Here A and D are only a sheet's letters.
        taken |= {at for at in letters if headers[at].isascii()}
    for at, header in enumerate(spoken):
        meaning = layout.meaning(header) if header and at not in taken else None
        if meaning and meaning[0] not in mapped:
            column, rank = meaning
            found.setdefault(column, []).append(Rival(rank, at))

    fuellers = found.get("fueller", [])
    trucks = [each for each in fuellers if ideas_in(headers[each.at]) == {"fueller"}]
    people = [each for each in fuellers if each not in trucks]
    if trucks and people:  # as in "Fueller, Driver"
        found = {"vehicle": trucks, **found, "fueller": people}
    has_timetable = any(column in found or column in mapped for column in ("std", "sta"))
    if "etd" in found and not has_timetable:
        found |= {plan: found[guess] for plan, guess in _ESTIMATES.items() if guess in found}
    return found


def _hides_timetable(
    sheet: Sheet, rivals: Mapping[str, list[Rival]], mapped: Mapping[str, str], turns: bool
) -> bool:
    """Whether estimates would stand in for a timetable that is there, under an unknown header."""
    if "etd" not in rivals or "std" in mapped or rivals.get("std") != rivals["etd"]:
        return False
    claimed = {each.at for each in chain(*rivals.values())}
    others = set(timed(sheet, turns)) - claimed
    return any("etd" in mapped or "plan" in ideas_of(sheet.headers[at]) for at in others)


def _choose(
    sheet: Sheet, column: str, rivals: list[Rival], layout: Layout, spoken: Sequence[str]
) -> Recipe:
    """The best of a column's rivals that holds something."""
    body = sheet.body
    rivals = [each for each in sorted(rivals) if not _misleads(spoken[each.at], body[each.at])]
    if not rivals:
        return []
    filled = [each for each in rivals if any(body[each.at] != "")]
    first, *others = filled or rivals
    best = first.at
    tied = [best, *(each.at for each in others if each.rank == first.rank)]
    if len(tied) > 1 and column not in _ANY_SERVES:
        tied = _best_looking(sheet, column, tied)
        best = settle(sheet, column, tied, sure=True, layout=layout)
    if column == "stand" and layout is FLIGHTS:
        gates = [at for _, at in others if at != best and "arr" not in ideas_in(spoken[at])]
        no_stand = body[best] == ""
        if gates and any(body[gates[0]][no_stand] != ""):
            return [[best], [gates[0]]]  # An aircraft with no stand is at its gate.
    return [[best]]


def _best_looking(sheet: Sheet, column: str, places: list[int]) -> list[int]:
    """The place whose values look most like one of our columns, and those that come near it."""
    if column not in SIGNS:
        return places
    looks = {at: score(column, "", profile(sheet.body[at])) for at in places}
    near = [at for at in places if looks[at] > max(looks.values()) - 2 * CLEAR]
    return sorted(near, key=lambda at: -looks[at])


def _misleads(header: str, cells: pd.Series) -> bool:
    """Whether a column called just "Arrival", "Departure" or "Day" holds something else."""
    if ideas_in(header) not in ({"arr"}, {"dep"}, {"date"}):
        return False
    texts = {label(cell) for cell in cells.unique()[:50]} - {"", header}
    untimed = bool(texts) and not any(re.search(r"[2-9]|\d\d", text) for text in texts)
    return untimed or profile(cells).share("flight", "aircraft") > 0.8
