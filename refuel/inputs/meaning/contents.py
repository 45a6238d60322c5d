"""Which column is which by its values, where the headers do not show enough."""

from collections.abc import Mapping

import pandas as pd

from refuel.inputs.cells.sheet import Recipe, Sheet, places_in
from refuel.inputs.meaning.headers import FLIGHTS, hints, ideas_of
from refuel.inputs.meaning.profiles import SIGNS, match, profile
from refuel.inputs.meaning.rivals import settle
from refuel.inputs.meaning.vetoes import vetoed
from refuel.inputs.meaning.words import direction

_FAIR = 0.6  # how much a column must look like ours, to be taken unasked
_WEAK = 0.35  # the same, where no header is understood


def by_content(
    sheet: Sheet, known: dict[str, Recipe], mapped: Mapping[str, str], named: set[str], turns: bool
) -> dict[str, Recipe]:
    """The columns that their values show, in a list whose headers do not show enough.

    A column that a header had `named`, and that its values belie, is not replaced unasked.
    """
    profiles = {at: profile(sheet.body[at]) for at, header in enumerate(sheet.headers) if header}
    taken = {at for recipe in known.values() for at in places_in(recipe)}
    free = {at: profiles[at] for at in profiles if at not in taken}
    wanted = [column for column in SIGNS if column not in known and column not in mapped]
    matches = match(wanted, sheet.headers, free, turns)
    # Where headers are understood and none says "stand", plain numbers may well be something else.
    enough = _FAIR if set(known) - set(mapped) else _WEAK
    found = {}
    for column, (places, looks) in matches.items():
        if column == "std" and _is_start_or_end(sheet.headers[places[0]]):
            continue
        if column in FLIGHTS.required:
            sure = looks >= enough and column not in named
            found[column] = settle(sheet, column, places, sure)
        elif looks >= _FAIR and _name_the_same(sheet.body[places]):
            found[column] = places[0]
    if "std" not in {*known, *found, *mapped}:
        others = timed(sheet, turns)
        if others:
            settle(sheet, "std", others, sure=False)  # Another time may have to serve.
    times = known["std"][0][0] if "std" in known else found.get("std")
    if times in profiles and profiles[times].share("dated") > 0.8:
        found.pop("date", None)  # The times have their own, so it may be any other date.
    if said := ", ".join(f"{sheet.headers[at]} as {ours}" for ours, at in found.items()):
        sheet.assume(f"Read by what they hold: {said}. The setting columns changes that.")
    return {column: [[at]] for column, at in found.items()}


def _name_the_same(cells: pd.DataFrame) -> bool:
    """Whether some columns are only other codes for one thing, so that one tells the rest."""
    return len(cells.drop_duplicates()) == cells.nunique().max()


def _is_start_or_end(header: str) -> bool:
    """A flight starts with its departure, and a stay ends with it. "Start" alone is German."""
    return hints(header, "start_or_end") and "dep" not in ideas_of(header) and not direction(header)


def timed(sheet: Sheet, turns: bool) -> list[int]:
    """The columns of times whose headers do not rule out the departure."""
    allowed = [at for at, h in enumerate(sheet.headers) if h and not vetoed(h, "std", turns)]
    return [at for at in allowed if profile(sheet.body[at]).share("time", "round_digits") > 0.5]
