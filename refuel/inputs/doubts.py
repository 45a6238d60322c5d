"""Can these departures be a day at one airport? Each doubt names the setting that ends it."""

import re

import pandas as pd

from refuel.inputs.headers import ideas_in
from refuel.inputs.table import Table, distinct, label
from refuel.inputs.times import DAY, HOUR
from refuel.inputs.values import code, name_key
from refuel.inputs.words import is_word
from refuel.settings import option

_NO_TURNAROUND = 16 * HOUR  # what a flight of up to 8 hours looks like, taken for a stay
_ROUTE = re.compile(r"([A-Z]{3,4})\W+([A-Z]{3,4})")
_CLASHES = 10  # A bus gate has a few, so it takes this many, and a fifth of the list, to ask.


def check_clocks(table: Table, rows: pd.DataFrame) -> None:
    """Dates, and hours that are taken for minutes, put every departure just after midnight."""
    clocks, header = rows["std"] - rows["std"].dt.normalize(), table.headers["std"]
    for half in table.like(lambda text: is_word(text, "am") or is_word(text, "pm")):
        if clocks.max() < 13 * HOUR:
            cure = f"Add {option('columns.std', f'{header}+{half}')} if it belongs to {header}"
            table.ask("clocks", rows.index[0], f"{half} holds AM and PM.", cure)
    if len(rows) < 3 or clocks.max() >= HOUR / 2:
        return
    if clocks.max() == 0 * HOUR:
        other = next(iter(table.like(lambda text: re.match(r"\d\d?:?\d\d", text))), "HEADER")
        cure = f"{option('columns.date', header)} {option('columns.std', other)}"
        table.refuse(clocks.notna(), "std", f"is a date with no time of day. Name both: {cure}")
    cure = "Name another column with --set columns.std=HEADER"
    table.ask("clocks", rows.index[0], f"Every {header} is just after midnight.", cure)


def check_times(table: Table, rows: pd.DataFrame) -> None:
    """Catch a slip in a date, which would stretch a day over weeks."""
    since = rows["std"] - rows["date"]
    table.refuse((since < -DAY) | (since >= 2 * DAY), "std", "is not on the row's date.")
    cause = "is after the departure. If it is the arrival at the destination, add"
    table.refuse(rows["sta"] > rows["std"], "sta", f"{cause} {_ignoring_arrivals(table)}")
    table.refuse(rows["earliest"] > rows["latest"], "latest", "is before earliest.")
    for column in ("eta", "ata", "etd", "earliest", "latest"):
        plan = rows["sta" if column in ("eta", "ata") else "std"]
        if column in table:
            far = (rows[column] - plan).abs() > 3 * DAY
            table.refuse(far, column, "is days away from the timetable. Check its date.")


def _ignoring_arrivals(table: Table) -> str:
    return " ".join(option(f"columns.{c}", "") for c in ("sta", "eta", "ata") if c in table)


def check_airport(table: Table, rows: pd.DataFrame) -> None:
    """A list of legs has other airports' departures in it, and other airports' arrival times."""
    stay = (rows["std"] - rows["sta"]).dropna()
    overnight = (stay > _NO_TURNAROUND) & (stay < DAY) | (stay < 0 * HOUR)
    legs = overnight.sum() >= max(2, len(stay) / 2)
    hinted = table.hinting("origin") + [h for h in table.spare if ideas_in(h) == {"dep"}]
    hinted += [h for h in table.spare if ideas_in(h) == {"airport"} and "destination" in table]
    # In a list of turnarounds, an origin is where the aircraft came from.
    turnarounds = not legs and (
        len(stay) > 0 or any(ideas_in(h) >= {"arr", "flight"} for h in table.spare)
    )
    routes = table.like(_ROUTE.fullmatch)
    for header in table.spare:
        texts = table.spare_labels(header)[rows.index]
        origin, destination = distinct(texts, code).astype(str), rows["destination"]
        if header in routes:
            origin, destination = (texts.str.extract(_ROUTE).fillna("")[end] for end in (0, 1))
        if (counts := origin[origin != ""].value_counts()).empty or origin.str.match(r"\d").any():
            continue
        # Of equals, the one that is named most in both columns is the likelier home.
        home = (counts + destination.value_counts().reindex(counts.index, fill_value=0)).idxmax()
        leaves, lands = origin == home, destination == home
        both_ways = lands.any() and (leaves != lands).all() and (len(rows) > 2 or not turnarounds)
        named = header in hinted and not turnarounds
        if header in hinted and leaves.all() and not lands.any():
            legs |= bool(overnight.any()) and "destination" in table
        elif named and ((origin == "") != (destination == "")).all() and (origin == "").any():
            _ask_of_origin(table, header, texts, origin == "")  # An arrival has only an origin.
        elif both_ways or (named and len(counts) > 1 and header not in table.settings.keep):
            _ask_of_origin(table, header, texts, leaves)
    # Only a short stay would make a flight transit, so without one there is nothing to ask.
    if legs and (short := stay.between(0 * HOUR, table.settings.max_turn_min * HOUR / 60)).any():
        cause = f"{table.headers['sta']} looks like the time of arrival at the destination."
        table.ask(
            "arrivals", short.idxmax(), cause, f"Add {_ignoring_arrivals(table)} if it is that"
        )


def _ask_of_origin(table: Table, header: str, texts: pd.Series, here: "pd.Series[bool]") -> None:
    cause = f"By {header}, {(~here).sum()} of {len(here)} flights leave from other airports."
    cure = f"Add {option(f'keep.{header}', '|'.join(texts[here].unique()))} to plan the rest"
    table.ask("origin", here.idxmin(), cause, cure)


def check_terminals(table: Table, rows: pd.DataFrame) -> None:
    """Terminals may each number their own gates. But one stand may also serve two terminals."""
    rows = rows[rows["stand"] != ""]
    stands, theirs = distinct(rows["stand"], name_key).astype(str), table.headers["stand"]
    like = table.like(re.compile(r"T(erminal)? ?\d[A-Z]?").fullmatch)
    for header in [
        *table.hinting("terminal"),
        *(h for h in like if h not in table.hinting("ticket")),
    ]:
        terminal = distinct(table.spare_labels(header)[rows.index], name_key).replace("", None)
        shared = terminal.groupby(stands).transform("nunique") > 1
        at_once = terminal.groupby([stands, rows["std"]]).transform("nunique") > 1
        numbered = stands[shared].str.isdecimal().any() and "stand" not in ideas_in(theirs)
        if at_once.any() or numbered or stands[shared].nunique() >= max(2, stands.nunique() / 2):
            gate = label(rows["stand"][shared].iloc[0])
            cause = f"{theirs} {gate!r} occurs under more than one {header}."
            joined = "|".join(f"{header}+{part}" for part in theirs.split("|"))
            cure = f"Add {option('columns.stand', joined)} if those are different places"
            table.ask("terminals", shared.idxmax(), cause, cure)


def check_clashes(table: Table, rows: pd.DataFrame) -> None:
    """Aircraft that leave one stand at one minute are now and then real, but never the rule."""
    rows = rows[(rows["stand"] != "") & ~rows["cancelled"]]
    places = rows.groupby([distinct(rows["stand"], name_key), "std"])
    clashing = places.cumcount() > 0
    if clashing.sum() >= max(_CLASHES, len(rows) / 5):
        marks = ("registration", "destination", "sta")
        apart = " ".join(option(f"columns.{c}", "") for c in marks if places[c].nunique().max() > 1)
        cause = (
            f"{clashing.sum()} of {len(rows)} aircraft leave a stand at the same minute as another."
        )
        cure = f"Add {apart} if they are codeshares, which differ only in that"
        table.ask("clashes", clashing.idxmax(), cause, cure)
