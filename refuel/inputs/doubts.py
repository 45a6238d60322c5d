"""Can these departures be a day at one airport? Each doubt names the setting that ends it."""

import re
from collections.abc import Iterable
from itertools import product

import pandas as pd
from scipy.special import bdtr

from refuel.inputs.headers import ideas_in
from refuel.inputs.table import Table, distinct, label
from refuel.inputs.times import DAY, HOUR, MINUTE
from refuel.inputs.values import code, name_key
from refuel.inputs.words import is_word
from refuel.model.settings import option

_NO_TURNAROUND = 16 * HOUR  # what a flight of up to 8 hours looks like, taken for a stay
_SOONEST = 20 * MINUTE  # from one aircraft leaving a stand to the next
_USUAL_STAY = 3 * HOUR
_BY_CHANCE = 0.002  # as when a coin falls one way nine times running
_ARRIVALS = ("sta", "eta", "ata")
_TERMINAL = re.compile(r"T(erminal)? ?\d[A-Z]?")
_ROUTE = re.compile(r"([A-Z]{3,4})\W+([A-Z]{3,4})")
_CLASHES = 10  # A bus gate has a few, so it takes this many, and a fifth of the list, to ask.


def check_clocks(table: Table, rows: pd.DataFrame) -> None:
    """Dates, and hours that are taken for minutes, put every departure just after midnight."""
    clocks, header = rows["std"] - rows["std"].dt.normalize(), table.headers["std"]
    for half in table.like(lambda text: is_word(text, "am") or is_word(text, "pm")):
        if clocks.max() < 13 * HOUR:
            cause = f"{half} holds AM and PM, which may belong to {header}."
            table.ask("clocks", cause, option("columns.std", f"{header}+{half}"))
    # A list in order of time falls back at noon, as from 12:40 to 1:15, to before its first clock.
    steps = rows["std"].diff()
    noon = (steps <= -8 * HOUR) & (clocks < clocks.head(1).min() - HOUR)
    if HOUR <= clocks.min() < clocks.max() < 13 * HOUR and noon.sum() == (steps < -HOUR).sum():
        cause = f"{header} falls back here and never reaches 13:00, so it may lack AM and PM."
        table.ask("clocks", cause, "an export with them, or with a 24-hour clock,", noon)
    if len(rows) < 3 or clocks.max() >= HOUR / 2:
        return
    cure = option("columns.std", [*table.like(re.compile(r"\d\d?:?\d\d").match), "HEADER"][0])
    if clocks.max() == 0 * HOUR:
        cure = f"{option('columns.date', header)} {cure}"
        table.refuse(clocks.notna(), "std", f"is a date with no time of day. Name both: {cure}")
    table.ask("clocks", f"Every {header} is just after midnight, so it may be no clock.", cure)


def check_times(table: Table, rows: pd.DataFrame) -> None:
    """Catch a slip in a date, which would stretch a day over weeks."""
    since = rows["std"] - rows["date"]
    table.refuse((since < -DAY) | (since >= 2 * DAY), "std", "is not on the row's date.")
    cause = "is after the departure. If it is the arrival at the destination, add"
    table.refuse(rows["sta"] > rows["std"], "sta", f"{cause} {_ignoring(table, _ARRIVALS)}")
    table.refuse(rows["earliest"] > rows["latest"], "latest", "is before earliest.")
    for column in ("eta", "ata", "etd", "earliest", "latest"):
        plan = rows["sta" if column in ("eta", "ata") else "std"]
        if column in table:
            far = (rows[column] - plan).abs() > 3 * DAY
            table.refuse(far, column, "is days away from the timetable. Check its date.")


def _ignoring(table: Table, columns: Iterable[str]) -> str:
    return " ".join(option(f"columns.{column}", "") for column in columns if column in table)


def check_airport(table: Table, rows: pd.DataFrame) -> None:
    """A list of legs has other airports' departures in it, and other airports' arrival times."""
    stay, spare = (rows["std"] - rows["sta"]).dropna(), table.spare.loc[rows.index]
    overnight = (stay > _NO_TURNAROUND) & (stay < DAY) | (stay < 0 * HOUR)
    legs = overnight.sum() >= max(2, len(stay) / 2)
    origins = [{"dep"}, {"dep", "airport"}, *[{"airport"}] * ("destination" in table)]
    hinted = table.hinting("origin") + [h for h in spare.columns if ideas_in(h) in origins]
    # In a list of turnarounds, an origin is where the aircraft came from.
    inbound = len(stay) > 0 or any(ideas_in(h) >= {"arr", "flight"} for h in spare.columns)
    turnarounds, routes = inbound and not legs, table.like(_ROUTE.fullmatch)
    for header in spare.columns:
        origin, destination = distinct(spare[header], code, str), rows["destination"]
        if header in routes:
            origin, destination = (origin.str.extract(_ROUTE).fillna("")[end] for end in (0, 1))
        if (counts := origin[origin != ""].value_counts()).empty or origin.str.match(r"\d").any():
            continue
        # Of equals, the one that is named most in both columns is the likelier home.
        home = (counts + destination.value_counts().reindex(counts.index, fill_value=0)).idxmax()
        leaves, lands = origin == home, destination == home
        both_ways = lands.any() and (leaves != lands).all() and (len(rows) > 2 or not turnarounds)
        named = header in hinted and not turnarounds
        if header in hinted and leaves.all() and not lands.any():
            legs |= bool(overnight.any()) and "destination" in table
            continue
        if named and ((origin == "") != (destination == "")).all() and (origin == "").any():
            leaves = origin == ""  # An arrival has only an origin.
        elif not (both_ways or (named and len(counts) > 1 and header not in table.settings.keep)):
            continue
        cause = f"By {header}, {(~leaves).sum()} of {len(rows)} flights may leave other airports."
        cure = option(f"keep.{header}", "|".join(spare[header][leaves].unique()))
        table.ask("origin", cause, cure, ~leaves)
    if legs:  # Only a short stay would make a flight transit, so without one there is no question.
        short = stay.between(0 * HOUR, table.settings.max_turn_min * MINUTE)
        cause = f"{table.headers['sta']} may be the time of arrival at the destination."
        table.ask("arrivals", cause, _ignoring(table, _ARRIVALS), short)


def check_terminals(table: Table, rows: pd.DataFrame) -> None:
    """Terminals may each number their own gates. But one stand may also serve two terminals."""
    rows = rows[rows["stand"] != ""].sort_values("std")
    stands, theirs = distinct(rows["stand"], name_key, str), table.headers["stand"]
    soon = rows["std"].groupby(stands).diff() < _SOONEST
    visits = (~soon).groupby(stands).cumsum()
    like = set(table.like(_TERMINAL.fullmatch)) - set(table.hinting("ticket"))
    for header in [*table.hinting("terminal"), *sorted(like)]:
        terminal = distinct(table.spare[header][rows.index], lambda text: name_key(text) or None)
        shared = terminal.groupby(stands).transform("nunique") > 1
        at_once = terminal.groupby([stands, visits]).nunique().max() > 1
        numbered = stands[shared].str.isdecimal().any() and "stand" not in ideas_in(theirs)
        if at_once or numbered or stands[shared].nunique() >= max(2, stands.nunique() / 2):
            gate = label(rows["stand"][shared].iloc[0])
            cause = f"{theirs} {gate!r} has more than one {header}, and may be several places."
            table.ask("terminals", cause, _joining(table, header), shared)


def check_mixture(table: Table, rows: pd.DataFrame) -> None:
    """Two lists in one take turns at a stand: arrivals and departures, terminals, or airports."""
    rows = rows[(rows["stand"] != "") & ~rows["cancelled"]].sort_values("std")
    stands, spare = distinct(rows["stand"], name_key), table.spare.loc[rows.index]
    gaps = rows["std"].groupby(stands).diff()
    for header, within in product(spare.columns, (_SOONEST, _USUAL_STAY)):
        texts, kinds = spare[header], spare[header].nunique()
        if 2 <= kinds <= 6 and (texts != texts.shift()).mean() > 0.2:  # unlike the waves of a hub
            same = (texts == texts.groupby(stands).shift())[gaps.between(MINUTE, within)]
            if same.mean() < 0.25 and bdtr(same.sum(), len(same), 1 / kinds) < _BY_CHANCE:
                cause = f"{header} alternates at the stands, like a direction, terminal or origin."
                cures = option("columns.direction", header), _joining(table, header)
                table.ask("mixture", cause, " or ".join([*cures, option(f"keep.{header}", "HOME")]))


def _joining(table: Table, terminal: str) -> str:
    parts = table.headers["stand"].split("|")
    return option("columns.stand", "|".join(f"{terminal}+{part}" for part in parts))


def check_clashes(table: Table, rows: pd.DataFrame) -> None:
    """Aircraft that leave one stand at one minute are now and then real, but never the rule."""
    rows = rows[(rows["stand"] != "") & ~rows["cancelled"]]
    places = rows.groupby([distinct(rows["stand"], name_key), "std"])
    clashing = places.cumcount() > 0
    if clashing.sum() >= max(_CLASHES, len(rows) / 5):
        apart = [c for c in ("registration", "destination", "sta") if places[c].nunique().max() > 1]
        share = f"{clashing.sum()} of {len(rows)} aircraft"
        cause = f"{share} leave a stand at the same minute as another, and may be codeshares."
        table.ask("clashes", cause, _ignoring(table, apart), clashing)
