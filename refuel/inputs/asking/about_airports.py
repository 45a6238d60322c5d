"""Do these flights all leave from one airport? Each doubt names the setting that ends it."""

from dataclasses import replace

import pandas as pd

from refuel.inputs.asking.about_times import ARRIVALS
from refuel.inputs.asking.chance import FEW, airlines_of, as_before, goes_with, tells
from refuel.inputs.cells.cell import distinct
from refuel.inputs.cells.table import Table
from refuel.inputs.meaning.headers import hints, ideas_in
from refuel.inputs.meaning.names import code, name_key
from refuel.inputs.meaning.profiles import SHAPES
from refuel.inputs.meaning.times import DAY, HOUR, MINUTE
from refuel.inputs.meaning.vetoes import numbers_inbound, vetoed
from refuel.inputs.meaning.words import is_word

_NO_TURNAROUND = 16 * HOUR  # what a flight of up to 8 hours looks like, taken for a stay
_NEARLY_ALL = 0.9


def check_airport(table: Table, rows: pd.DataFrame) -> Table:
    """A list of legs has other airports' departures in it, and other airports' arrival times.

    The table that is returned knows whether it is one.
    """
    stay = (rows["std"] - rows["sta"]).dropna()
    overnight = ((stay > _NO_TURNAROUND) & (stay < DAY)) | (stay < 0 * HOUR)
    are_legs = overnight.sum() >= max(2, len(stay) / 2)
    are_turns = _has_inbound(table, rows) and not are_legs
    names_one_origin = _check_origins(table, rows, are_turns)
    if names_one_origin and overnight.any() and "destination" in table:
        are_legs = True
    if are_legs:  # Only a short stay would make a flight transit, so only that is asked about.
        short = stay.between(0 * HOUR, table.settings.max_turn_min * MINUTE)
        cause = f"{table.headers['sta']} may be the time of arrival at the destination."
        table.ask("arrivals", cause, short, table.ignoring(ARRIVALS))

    table = replace(table, turns=not are_legs and (table.turns or are_turns))
    stand = table.headers["stand"]
    if "stand" not in table.settings.columns and vetoed(stand, "stand", table.turns):
        cause = f"{stand} may be at the other end of the flight, to judge by the times of arrival."
        raise table.error(cause, None, {"columns.stand": stand})
    return table


def _check_origins(table: Table, rows: pd.DataFrame, are_turns: bool) -> bool:
    """Ask about each column of several origins. Return whether some column has just one.

    In a list of turnarounds, an origin is where the aircraft came from, and may well vary.
    """
    names_one_origin = False
    for header in table.spare.columns:
        origin, destination = _ends(table, rows, header)
        counts = origin[origin != ""].value_counts()
        if counts.empty or origin.str.match(r"\d").any():
            continue
        # Of equals, the one that is named most in both columns is the likelier home.
        home = (counts + destination.value_counts().reindex(counts.index, fill_value=0)).idxmax()
        leaves, lands = origin == home, destination == home
        is_origin = _names_origin(table, header)
        if is_origin and leaves.all() and not lands.any():
            names_one_origin = True
            continue

        is_named = is_origin and not are_turns
        is_either_or = ((origin == "") != (destination == "")).all() and (origin == "").any()
        go_both_ways = lands.any() and (leaves != lands).all() and (len(rows) > 2 or not are_turns)
        are_several = is_named and len(counts) > 1 and header not in table.settings.keep
        if is_named and is_either_or:  # An arrival has only an origin.
            leaves = origin == ""
            choices = [leaves]
        elif go_both_ways or are_several:
            choices = [origin == airport for airport in counts.index[:FEW]]
        else:
            continue
        cause = f"By {header}, {(~leaves).sum()} of {len(rows)} flights may leave other airports."
        answers = (table.keeping(header, kept) for kept in choices)
        table.ask(f"origin:{header}", cause, ~leaves, *answers)
    return names_one_origin


def _ends(table: Table, rows: pd.DataFrame, header: str) -> tuple[pd.Series, pd.Series]:
    """The flights' origins and destinations, if a spare column were their origin or their route."""
    origin = distinct(table.spare[header][rows.index], code, str)
    if header in table.like("route"):
        ends = origin.str.extract(SHAPES["route"]).fillna("")
        return ends[0], ends[1]
    others = set(table.like("airport")) - {header}
    if others and "destination" not in table:
        return origin, table.spare[min(others)][rows.index]
    return origin, rows["destination"]


def _names_origin(table: Table, header: str) -> bool:
    if hints(header, "elsewhere"):
        return False
    if ideas_in(header) == {"airport"} and "destination" in table:
        return True
    return hints(header, "origin") or ideas_in(header) in ({"dep"}, {"dep", "airport"})


def _has_inbound(table: Table, rows: pd.DataFrame) -> bool:
    return numbers_inbound(table.spare.columns) or bool(rows["sta"].notna().any())


def check_splits(table: Table, rows: pd.DataFrame) -> None:
    """A few names or codes that each have their own stands may be airports, or trains and buses.

    Terminals, airlines, handlers, sizes of aircraft and borders part one airport's stands too.
    """
    rows = rows[rows["stand"] != ""]
    harmless = table.hinting("terminal", "airline", "ticket", "zones_of_airport", "stand", "gate")
    named = set(table.few(FEW)) & {*table.like("airport"), *table.like("name")}
    for header in table.allowed("terminal", sorted(named)):
        texts = table.spare[header][rows.index].replace("", None)
        if hints(header, "elsewhere") or texts.notna().mean() < _NEARLY_ALL:
            continue  # Every flight leaves an airport, and only some stop at one on the way.
        names = list(texts.value_counts().index)
        are_zones = any(is_word(name, "zones_of_airport") for name in names)
        if are_zones or header in harmless or header in table.settings.keep or len(names) < 2:
            continue
        if _may_be_airports(table, rows, header, texts):
            cause = f"By {header}, the list may mix several airports: {', '.join(names)}."
            answers = (table.keeping(header, texts == name) for name in names)
            table.ask(f"airports:{header}", cause, texts != names[0], *answers)


def _may_be_airports(table: Table, rows: pd.DataFrame, header: str, texts: pd.Series) -> bool:
    """The less that a column's values look like airports, the more evidence this takes."""
    stands = distinct(rows["stand"], name_key)
    airlines = airlines_of(rows)
    if header in table.like("known_airport", share=0.6):
        return goes_with(texts, stands) or _is_no_destination(table, rows, texts)
    if header in table.like(
        "airport"
    ):  # Such a code may be a handler, of which an airline has one.
        return goes_with(texts, stands) and not as_before(texts, airlines).all()
    others = airlines, rows["destination"], rows["aircraft"]
    return tells(stands, texts) and not any(tells(other, texts) for other in others)


def _is_no_destination(table: Table, rows: pd.DataFrame, codes: pd.Series) -> bool:
    """Whether some airports are too few to be where flights go, or where their aircraft were."""
    if codes.isna().any() or _has_inbound(table, rows):
        return False
    others = [table.spare[header][rows.index] for header in table.like("airport")]
    others.append(rows["destination"])
    return any(other.nunique() > codes.nunique() and not tells(other, codes) for other in others)
