"""Can these departures be a day at one airport? Each doubt names the setting that ends it."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import product

import pandas as pd
from scipy.special import bdtr, bdtrc

from refuel.inputs.asking.questions import Answer, Shown
from refuel.inputs.cells.grids import label
from refuel.inputs.cells.table import Table, distinct
from refuel.inputs.meaning.headers import hints, ideas_in, ideas_of
from refuel.inputs.meaning.profiles import SHAPES, shapes_of
from refuel.inputs.meaning.times import DAY, HOUR, MINUTE, on_day, read_times
from refuel.inputs.meaning.values import code, name_key
from refuel.inputs.meaning.vetoes import arrives, numbers_inbound, says, vetoed
from refuel.inputs.meaning.words import is_word, mentions, status
from refuel.inputs.meaning.zones import offsets_on
from refuel.model.errors import InputError

_NO_TURNAROUND = 16 * HOUR  # what a flight of up to 8 hours looks like, taken for a stay
_SOONEST = 20 * MINUTE  # from one aircraft leaving a stand to the next
_USUAL_STAY = 3 * HOUR
_BY_CHANCE = 0.002  # as when a coin falls one way nine times running
_SIGNS_OF_FLYING = ("stand", "aircraft", "registration", "etd", "atd")
_ARRIVALS = ("sta", "eta", "ata")
_UNLIKELY = 0.02  # as when two rows of twenty, and no others, lack a time
_NEARLY_ALL = 0.9
_FEW = 6  # the airports, terminals or directions that one list may mix
_STATUSES = 15  # the most that one list uses
_CLASHES = 10  # A bus gate has a few, so it takes this many, and a fifth of the list, to ask.
_MOST_ENTRIES = 20  # in one answer
_STAND = r"[A-Z]{0,2} ?\d{1,3}[A-Z]?"
_TWO_STANDS = re.compile(
    rf"(?i)(?P<first>{_STAND})(?: ?(?:[/,;>→&+|]|->|to) ?|[ -]+(?=[A-Z]))(?P<last>{_STAND})"
)
_REMARKED_STAND = re.compile(rf"(?i)(?P<stand>{_STAND})(?: ?[(\[*!?].*|[ ,;:/-]+[^\W\d_]{{3}}.*)")


def check_clocks(table: Table, rows: pd.DataFrame) -> None:
    """Dates, and hours that are taken for minutes, put every departure just after midnight."""
    clocks, header = rows["std"] - rows["std"].dt.normalize(), table.headers["std"]
    for half in table.like("half_of_day") if clocks.max() < 13 * HOUR else ():
        cause = f"{half} holds AM and PM, which may belong to {header}."
        table.ask(f"clocks:{half}", cause, clocks.notna(), {"columns.std": f"{header}+{half}"})
    # A list in order of time falls back at noon, as from 12:40 to 1:15, to before its first clock.
    steps = rows["std"].diff()
    noon = (steps <= -8 * HOUR) & (clocks < clocks.head(1).min() - HOUR)
    if HOUR <= clocks.min() < clocks.max() < 13 * HOUR and noon.sum() == (steps < -HOUR).sum():
        cause = f"{header} falls back here and never reaches 13:00, so it may lack AM and PM."
        table.ask("clocks:noon", f"{cause} If so, export it again with them.", noon)
    if len(rows) < 3 or clocks.max() >= HOUR / 2:
        return
    answers = [{"columns.std": other} for other in table.like("time", "digit_time")]
    if clocks.max() == 0 * HOUR:
        answers = [{"columns.date": header, **answer} for answer in answers]
        table.refuse(clocks.notna(), "std", "is a date with no time of day. Name both.", *answers)
    cause = f"Every {header} is just after midnight, so it may be no clock."
    table.ask("clocks:midnight", cause, clocks.notna(), *answers)


def check_times(table: Table, rows: pd.DataFrame) -> None:
    """Catch a slip in a date, which would stretch a day over weeks."""
    since = rows["std"] - rows["date"]
    table.refuse((since < -DAY) | (since >= 2 * DAY), "std", "is not on the row's date.")
    after, unread = rows["sta"] > rows["std"], _ignoring(table, _ARRIVALS)
    always = after.all() and len(after) > 1 and not numbers_inbound(table.spare.columns)
    cause = "is after the departure. Correct it, unless these arrivals are at the destination."
    table.refuse(after, "sta", cause, Shown(unread) if always else unread)
    table.refuse(rows["earliest"] > rows["latest"], "latest", "is before earliest.")
    for column in ("eta", "ata", "etd", "earliest", "latest"):
        plan = rows["sta" if column in ("eta", "ata") else "std"]
        if column in table:
            far = (rows[column] - plan).abs() > 3 * DAY
            table.refuse(far, column, "is days away from the timetable. Check its date.")


def _ignoring(table: Table, columns: Iterable[str]) -> Answer:
    return {f"columns.{column}": "" for column in columns if column in table}


def check_airport(table: Table, rows: pd.DataFrame) -> Table:
    """A list of legs has other airports' departures in it, and other airports' arrival times.

    The table that is returned knows whether it is one.
    """
    stay, spare = (rows["std"] - rows["sta"]).dropna(), table.spare.loc[rows.index]
    overnight = (stay > _NO_TURNAROUND) & (stay < DAY) | (stay < 0 * HOUR)
    legs = overnight.sum() >= max(2, len(stay) / 2)
    origins = [{"dep"}, {"dep", "airport"}, *[{"airport"}] * ("destination" in table)]
    hinted = table.hinting("origin") + [h for h in spare.columns if ideas_in(h) in origins]
    hinted = [header for header in hinted if not hints(header, "elsewhere")]
    # In a list of turnarounds, an origin is where the aircraft came from.
    turnarounds, routes = _has_inbound(table, rows) and not legs, table.like("route")
    for header in spare.columns:
        origin, destination = distinct(spare[header], code, str), rows["destination"]
        if "destination" not in table and (others := set(table.like("airport")) - {header}):
            destination = spare[min(others)]
        if header in routes:
            ends = origin.str.extract(SHAPES["route"]).fillna("")
            origin, destination = ends[0], ends[1]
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
        places = (
            [leaves] if leaves[origin == ""].any() else (origin == o for o in counts.index[:_FEW])
        )
        table.ask(f"origin:{header}", cause, ~leaves, *(table.keeping(header, p) for p in places))
    if legs:  # Only a short stay would make a flight transit, so without one there is no question.
        short = stay.between(0 * HOUR, table.settings.max_turn_min * MINUTE)
        cause = f"{table.headers['sta']} may be the time of arrival at the destination."
        table.ask("arrivals", cause, short, _ignoring(table, _ARRIVALS))
    table = replace(table, turns=not legs and (table.turns or turnarounds))
    stand = table.headers["stand"]
    if "stand" not in table.settings.columns and vetoed(stand, "stand", table.turns):
        cause = f"{stand} may be at the other end of the flight, to judge by the times of arrival."
        raise table.error(cause, None, {"columns.stand": stand})
    return table


def check_unread_times(table: Table, rows: pd.DataFrame, offsets: pd.Series) -> None:
    """Ask about a spare column whose header and times suit the arrival, or an estimate."""
    std = table.headers["std"]
    for header in table.like("time", "digit_time"):
        twin = std.startswith(header) or ("start" in ideas_of(header) and "end" in ideas_of(std))
        inbound = arrives(header) or (twin and not says(header, "dep"))
        estimate = hints(header, "estimate")
        column = ("eta" if estimate else "sta") if inbound else "etd"
        known = column in {*table.headers, *table.settings.columns} or hints(header, "other_times")
        if known or not (inbound or estimate) or vetoed(header, column, turns=True):
            continue
        ahead = pd.Series(None, rows.index, "timedelta64[us]")
        with suppress(InputError):
            days = set(rows["date"].dropna().dt.date)
            read = read_times(table.only(rows.index).adopting(column, [header]), [column], days)
            shift = offsets_on(rows["date"], offsets, table.settings) - read[column]["east"]
            read[column]["clock"] += shift.fillna(0 * HOUR)
            ahead = rows["std"] - on_day(read[column], rows["date"], rows["std"] - 18 * HOUR)
        fits = ahead.between(MINUTE, 12 * HOUR) if inbound else ahead.between(-6 * HOUR, HOUR / 4)
        if fits.sum() > ahead.count() / 2 and (ahead.dropna() != 0 * HOUR).any():
            what = "arrival" if inbound else "departure"
            cause = f"{header} is not read, and may be the {'estimated ' * estimate}{what}."
            table.ask(f"times:{header}", cause, fits, {f"columns.{column}": header})


def _has_inbound(table: Table, rows: pd.DataFrame) -> bool:
    return numbers_inbound(table.spare.columns) or bool(rows["sta"].notna().any())


def check_stand_names(table: Table, rows: pd.DataFrame) -> None:
    """With no apron to hold it against, a stand with a remark, or two in a cell, is a new stand."""
    stands = distinct(rows["stand"][~rows["cancelled"]], label, str)
    named = {text: _stands_in(text) for text in stands.unique()}
    odd = {text: names for text, names in named.items() if names}
    if not odd:
        return
    first = {name_key(names[0]) for names in odd.values() if len(names) > 1}
    last = {name_key(names[-1]) for names in odd.values()}
    plain = {name_key(text) for text in named if text not in odd}
    header = table.headers["stand"]
    cause = f"{header} {', '.join(map(repr, list(odd)[:3]))} may be two stands, or have a remark."
    if first & last or plain & (first | last):
        cause += " Give the stand at which the aircraft is fuelled."
        answer = {f"values.stand.{text}": odd[text][-1] for text in list(odd)[:_MOST_ENTRIES]}
        table.ask("stands", cause, stands.isin(odd), answer)
    elif table.accepting("stands"):
        table.assume(f"{cause} Each such cell is taken for a stand of its own.")


def _stands_in(text: str) -> list[str]:
    """The stands in a cell that holds more than one stand's name, or else none."""
    if two := _TWO_STANDS.fullmatch(text):
        return [two["first"], two["last"]]
    remarked = _REMARKED_STAND.fullmatch(text)
    return [remarked["stand"]] if remarked else []


def check_terminals(table: Table, rows: pd.DataFrame) -> None:
    """Terminals may each number their own gates. But one stand may also serve two terminals."""
    rows = rows[rows["stand"] != ""].sort_values("std")
    stands, theirs = distinct(rows["stand"], name_key, str), table.headers["stand"]
    soon = rows["std"].groupby(stands).diff() < _SOONEST
    visits = (~soon).groupby(stands).cumsum()
    like = set(table.like("terminal")) - set(table.hinting("ticket"))
    for header in table.allowed("terminal", [*table.hinting("terminal"), *sorted(like)]):
        terminal = distinct(table.spare[header][rows.index], lambda text: name_key(text) or None)
        shared = terminal.groupby(stands).transform("nunique") > 1
        at_once = terminal.groupby([stands, visits]).nunique().max() > 1
        numbered = stands[shared].str.isdecimal().any() and "stand" not in ideas_in(theirs)
        if at_once or numbered or stands[shared].nunique() >= max(2, stands.nunique() / 2):
            gate = label(rows["stand"][shared].iloc[0])
            cause = f"{theirs} {gate!r} has more than one {header}, and may be several places."
            table.ask(f"terminals:{header}", cause, shared, _joining(table, header))


def check_mixture(table: Table, rows: pd.DataFrame) -> None:
    """Two lists in one take turns at a stand: arrivals and departures, terminals, or airports."""
    rows = rows[(rows["stand"] != "") & ~rows["cancelled"]].sort_values("std")
    stands, spare = distinct(rows["stand"], name_key), table.spare.loc[rows.index]
    gaps = rows["std"].groupby(stands).diff()
    few = table.allowed("terminal", table.few(_FEW))
    for header, within in product(few, (_SOONEST, _USUAL_STAY)):
        texts, kinds = spare[header], spare[header].nunique()
        if not 2 <= kinds <= _FEW or (texts != texts.shift()).mean() <= 0.2:
            continue  # The waves of a hub come in blocks.
        same = (texts == texts.groupby(stands).shift())[gaps.between(MINUTE, within)]
        if same.mean() < 0.25 and bdtr(same.sum(), len(same), 1 / kinds) < _BY_CHANCE:
            cause = f"{header} alternates at the stands, like a direction, terminal or origin."
            homes = (table.keeping(header, texts == text) for text in texts.unique())
            answers = [{"columns.direction": header}, _joining(table, header), *homes]
            table.ask(f"mixture:{header}", cause, ~same, *answers)


def _joining(table: Table, terminal: str) -> Answer:
    parts = table.headers["stand"].split("|")
    return {"columns.stand": "|".join(f"{terminal}+{part}" for part in parts)}


def check_clashes(table: Table, rows: pd.DataFrame) -> None:
    """Aircraft that leave one stand at one minute are now and then real, but never the rule."""
    rows = rows[(rows["stand"] != "") & ~rows["cancelled"]]
    places = rows.groupby([distinct(rows["stand"], name_key), "std"])
    clashing = places.cumcount() > 0
    if clashing.sum() >= max(_CLASHES, len(rows) / 5):
        apart = [c for c in ("registration", "destination", "sta") if places[c].nunique().max() > 1]
        share = f"{clashing.sum()} of {len(rows)} aircraft"
        cause = f"{share} leave a stand at the same minute as another, and may be codeshares."
        table.ask("clashes", cause, clashing, *filter(None, [_ignoring(table, apart)]))


def check_splits(table: Table, rows: pd.DataFrame) -> None:
    """A few names or codes that each have their own stands may be airports, or trains and buses.

    Terminals, airlines, handlers, sizes of aircraft and borders part one airport's stands too.
    """
    rows, coded = rows[rows["stand"] != ""], table.like("airport")
    harmless = table.hinting("terminal", "airline", "ticket", "zones_of_airport", "stand", "gate")
    named = sorted(set(table.few(_FEW)) & {*coded, *table.like("name")})
    for header in table.allowed("terminal", named):
        texts = table.spare[header][rows.index].replace("", None)
        if hints(header, "elsewhere") or texts.notna().mean() < _NEARLY_ALL:
            continue  # Every flight leaves an airport, and only some stop at one on the way.
        shares = texts.value_counts(normalize=True)
        zones = any(is_word(str(text), "zones_of_airport") for text in shares.index)
        if zones or header in (*harmless, *table.settings.keep) or len(shares) < 2:
            continue
        stands, airlines = distinct(rows["stand"], name_key), rows["flight"].str[:2]
        parted = _goes_with(texts, stands)
        if header in table.like("known_airport", share=0.6):
            doubtful = parted or _is_no_destination(table, rows, texts)
        elif header in coded:  # Airports may share numbers of gates. An airline has one handler.
            doubtful = parted and not _as_before(texts, airlines).all()
        else:
            others = airlines, rows["destination"], rows["aircraft"]
            doubtful = _tells(stands, texts) and not any(_tells(other, texts) for other in others)
        if doubtful:
            cause = f"By {header}, the list may mix several airports: {', '.join(shares.index)}."
            answers = (table.keeping(header, texts == text) for text in shares.index)
            table.ask(f"airports:{header}", cause, texts != shares.index[0], *answers)


def _is_no_destination(table: Table, rows: pd.DataFrame, codes: pd.Series) -> bool:
    """Whether some airports are too few to be where flights go, or where their aircraft were."""
    if codes.isna().any() or _has_inbound(table, rows):
        return False
    others = [rows["destination"], *(table.spare[h][rows.index] for h in table.like("airport"))]
    return any(o.nunique() > codes.nunique() and not _tells(o, codes) for o in others)


def check_rare_values(table: Table, rows: pd.DataFrame) -> None:
    """A rare value whose rows lack what the others have may mark flights that never left."""
    rows = rows[~rows["cancelled"]]
    table = table.only(rows.index)
    signs = {table.headers[c]: rows[c] for c in _SIGNS_OF_FLYING if c in table}
    signs |= {h: table.spare[h] for h in table.like("time", "registration", "aircraft")}
    signs |= {h: table.spare[h] for h in table.like("digit_time") if not hints(h, "count")}
    ours = {table.headers[c]: c for c in ("status", "remark") if c in table}
    statuses = [*ours, *table.like("status", share=0.5)]
    others = table.hinting("airline", "terminal", "ticket") + table.like("time", "date")
    few = [h for h in table.few(min(_STATUSES, max(2, len(rows) / 3))) if h not in others]
    for sign, cells in signs.items() if ours or few else ():
        has = cells.notna() & (cells != "")
        if _stops_early(has, rows["std"]):
            continue
        if (last := rows["std"][has].max()) < rows["std"].max():  # The rest may not be due yet.
            has = has[rows["std"] <= last - HOUR]
        # Freighters have no gate, so a missing stand speaks only of a status.
        headers = [*ours, *(few if sign != table.headers["stand"] else ())]
        for header in headers if 0.5 < has.mean() < 1 else ():
            texts = table[ours[header]] if header in ours else table.spare[header]
            counts = has.groupby(texts).agg(["sum", "size"])
            # A short list proves little, unless the gaps are just the rows of one of a few values.
            exact = len(counts) <= 3 and (~has).sum() in counts["size"][counts["sum"] == 0].array
            chance = bdtr(counts["sum"], counts["size"], has.mean())
            telling = (chance < _UNLIKELY) | (exact or header in statuses)
            for text in counts.index[(counts["sum"] <= counts["size"] / 5) & telling]:
                if not text or status(text) == "flies" or _names_airlines(texts, rows):
                    continue
                marked = (texts == text) & (rows["stand"] != "")
                cause = f"Rows with {header} {text!r} lack the {sign} that others have."
                cause += f" {marked.sum()} of them would be fuelled, and may not fly."
                cancel = [{f"values.{ours[header]}.{text}": "cancelled"}] if header in ours else []
                drop = table.dropping(header, [text])
                table.ask(f"rare:{header}:{text}", cause, marked, *cancel, drop)


def _stops_early(has: "pd.Series[bool]", times: pd.Series) -> bool:
    """Whether most of the last flights lack something, as on a board saved before they left."""
    latest_first = has[times.sort_values(ascending=False, kind="stable").index]
    more_without = latest_first.map({False: 1, True: -1}).cumsum()
    return bool(more_without.max() >= 2)


def check_modes(table: Table, rows: pd.DataFrame) -> None:
    """A board may list trains and buses. They say so, or are words among the types of aircraft."""
    rows = rows[~rows["cancelled"] & (rows["stand"] != "")]
    table = table.only(rows.index)
    types = [table.headers.get("aircraft"), *table.like("aircraft", "type_code", share=0.4)]
    worded = [*types, *table.few(_FEW), *table.like("name", "airport", share=0.5)]
    columns = table.texts("aircraft", "stand", "destination", "status", "remark")
    for header, texts in columns.items():
        if header in table.spare and header not in worded:
            continue
        found = texts.unique()
        # A bus may also take passengers to their aircraft, and a remark may mention a train.
        modes = header in types or any(is_word(text, "by_air") for text in found)
        says = is_word if hints(header, "free_text") else mentions
        odd = [t for t in found if says(t, "rail") or (modes and mentions(t, "surface"))]
        odd += _strange_types(texts, rows) if header in types else []
        for text in odd if texts.isin(odd).mean() < 0.6 else ():
            marked = texts == text
            cause = f"{header} {text!r}, in {marked.sum()} rows, may be a train or a bus."
            table.ask(f"rare:{header}:{text}", cause, marked, table.dropping(header, [text]))


def _strange_types(texts: pd.Series, rows: pd.DataFrame) -> list[str]:
    """Those that have their own stands and no registration. For a word that recurs, one will do."""
    odd = [t for t in texts.unique() if t and not shapes_of(t) & {"aircraft", "type_code"}]
    usual, unregistered = ~texts.isin(odd), rows["registration"] == ""
    alone = (~rows["stand"].isin(rows["stand"][usual])).groupby(texts).all()
    lacking = unregistered.groupby(texts).all() & (unregistered[usual].mean() < 0.4)
    words = [t for t in odd if "name" in shapes_of(t) and (texts == t).sum() > 1]
    return [t for t in odd if int(alone[t]) + int(lacking[t]) + (t in words) >= 2]


def check_platforms(table: Table, rows: pd.DataFrame) -> None:
    """A pier or a stand at which no row names an aircraft may be a railway station."""
    rows = rows[~rows["cancelled"] & (rows["stand"] != "")]
    spare = table.spare.loc[rows.index, table.like("aircraft", "registration")]
    signs = pd.concat([rows[["aircraft", "registration"]], spare], axis=1) != ""
    if not 0.5 < (flies := signs.any(axis=1)).mean() < 1:
        return
    chance = 1 - flies.mean()
    if signs.any().sum() == 1:  # One airline may withhold one detail, yet fly where others do.
        flies |= rows["destination"].isin(set(rows["destination"][flies]) - {""})
    stands = distinct(rows["stand"], label, str)
    piers = stands.str.extract(r"^(\D+|.*)", expand=False)
    size, bare = piers.map(piers.value_counts()), ~flies.groupby(piers).transform("any")
    exact = all(bare != signs.any(axis=1))  # A short list proves little otherwise.
    bare &= (chance**size * piers.nunique() < _UNLIKELY) | (size > 1) & exact
    header, names = table.headers["stand"], stands[bare].unique()
    cause = f"The {bare.sum()} rows at {header} {', '.join(names)} name no aircraft, and others do."
    table.ask("platforms", f"{cause} They may be trains.", bare, table.dropping(header, names))


def own_columns(table: Table, rows: pd.DataFrame) -> list[str]:
    """The spare columns of airports and registrations, in which codeshares would agree."""
    others = table.hinting("airline", "origin", "arrival", "codeshare", "ticket")
    found = [h for h in table.like("airport", "registration") if h not in others]
    return [h for h in found if not _names_airlines(table.spare[h], rows)]


def check_codeshares(table: Table, rows: pd.DataFrame, first: pd.Series) -> None:
    """Rows that were taken for the aircraft in the `first` may name other cities than it does."""
    cities = table.allowed("destination", table.like("name"))
    for header in cities if len(first) and "destination" not in table else ():
        texts = table.spare[header][rows.index]
        ours, theirs = texts[first.index], first.map(texts)
        by_airline = _as_before(texts, rows["flight"].str[:2])
        varied = texts.nunique() > min(_FEW, len(rows) / 2)
        if varied and by_airline.mean() < 0.5 and not hints(header, "airline"):
            cause = f"Rows with one stand and time differ in {header}, and may be two aircraft."
            differ = (ours != theirs) & (ours != "") & (theirs != "")
            table.ask(f"codeshares:{header}", cause, differ, {"columns.destination": header})


def _as_before(texts: pd.Series, keys: pd.Series) -> "pd.Series[bool]":
    """For each row whose key came before, whether its text is the same as it was then."""
    before = texts.groupby(keys.replace("", None)).shift()
    return (texts == before)[before.notna() & texts.notna()]


def _follows(texts: pd.Series, keys: pd.Series) -> bool:
    return _as_before(texts, keys).mean() > 0.9


def _goes_with(texts: pd.Series, keys: pd.Series) -> bool:
    """Whether rows with one key have one text more often than chance would have it."""
    same, shares = _as_before(texts, keys), texts.value_counts(normalize=True)
    always = same.all() and shares[texts[same.index]].to_numpy().prod() < _UNLIKELY
    chance = bdtrc(same.sum() - 1, len(same), min(1, (shares**2).sum()))
    return bool(always or chance < _BY_CHANCE)


def _tells(keys: pd.Series, texts: pd.Series) -> bool:
    return _follows(texts, keys) and _goes_with(texts, keys)


def _names_airlines(texts: pd.Series, rows: pd.DataFrame) -> bool:
    airlines = rows["flight"].str[:2]
    return _follows(texts, airlines) and _follows(airlines, texts)
