"""Which rows of a flight list are one aircraft: repeats, codeshares, and arrivals that leave."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import pandas as pd

from refuel.inputs.asking.about_stands import check_codeshares
from refuel.inputs.asking.chance import names_airlines
from refuel.inputs.asking.questions import either
from refuel.inputs.building.timetable import TIMES
from refuel.inputs.cells.cell import distinct
from refuel.inputs.cells.table import Table
from refuel.inputs.meaning.names import name_key, word_set
from refuel.inputs.meaning.times import HOUR, on_day, read_times
from refuel.inputs.meaning.words import is_word, mentions
from refuel.model.day import TERMS
from refuel.model.errors import InputError

Facts = dict[Any, set]  # what the rows of one aircraft hold, by column
_LONGEST_TOW = HOUR / 2
_PLACE = ["stand", "std", "cancelled"]  # which the rows of one aircraft share
DETAILS = ["destination", "aircraft", "registration"]
FUELS = ["fuel_kg", "planned_fuel_kg"]
AMOUNTS = [*FUELS, "service_min"]


def without_tows(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """A tow says so, or goes nowhere and has its aircraft on another stand afterwards."""
    names = {*rows["flight"].unique(), *rows["destination"].unique()}
    tows = [name for name in names if is_word(name, "towed")]
    towed = rows["flight"].isin(tows) | rows["destination"].isin(tows)

    after = _next_stay(rows, "registration" if "registration" in table else "flight")
    moved = (after["stand"].fillna("") != "") & (after["stand"] != rows["stand"])
    soon = (after["sta"] - rows["std"]).between(0 * HOUR, _LONGEST_TOW)
    nowhere = rows["destination"] == ""
    same_number = rows["flight"] == after["flight"]
    may_be_tow = moved & (nowhere | same_number)
    towed |= may_be_tow & soon
    towed |= moved & nowhere & (rows["flight"] == "unnamed")
    towed |= moved & (rows["destination"] == after["stand"])

    # A departure's remark may also mention the tow that came before it.
    doubtful = table.only(rows.index[may_be_tow & ~towed])
    for header, texts in doubtful.texts("status", "remark").items():
        said = distinct(texts, partial(mentions, name="towed"), bool)
        cause = f"By {header}, this row may be a tow: its aircraft is next on another stand."
        table.ask(f"tows:{header}", cause, said, table.dropping(header, texts[said]))
    table.note(rows[towed], "towed", "{flight} is a tow. Its aircraft is fuelled where it leaves.")
    return rows[~towed]


def _next_stay(rows: pd.DataFrame, airframe: str) -> pd.DataFrame:
    """The `stand`, `sta` and `flight` of each aircraft's next row. A column tells the airframe."""
    live = rows[~rows["cancelled"]].sort_values(["std", "sta"])
    airframes = live[airframe].mask(live[airframe].isin(["", "unnamed"])).rename("airframe")
    return live[["stand", "sta", "flight"]].groupby(airframes).shift(-1).reindex(rows.index)


def merge_repeats(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """A flight cannot leave twice in an hour, so such rows are updates, or tickets that add up."""
    groups = _repeats(table, rows)
    way = table.settings.repeats
    if groups.empty or way == "separate":
        return rows
    repeated = rows.loc[groups.index].assign(way=way, order=groups.index)
    if way == "auto":
        repeated = _with_ways(table, repeated, groups)
    repeated["order"] = repeated["order"].mask(repeated["way"] == "last", -repeated["order"])
    repeated = repeated.sort_values("order")
    kept = repeated["row"].groupby(groups).transform("first")

    adding = repeated["way"] == "add"
    totals = repeated.loc[adding, FUELS].groupby(kept).sum(min_count=1)
    merged = repeated.assign(kept=kept)[kept != repeated["row"]]
    text = "{flight} is listed again: its fuel is added to that of row {kept}."
    table.note(merged[merged["way"] == "add"], "added up", text)
    table.note(merged[merged["way"] != "add"], "superseded", "{flight} gives way to row {kept}.")
    rows = _absorb(rows, merged["kept"].to_dict())
    rows.update(totals)
    return rows


def _with_ways(table: Table, repeated: pd.DataFrame, groups: pd.Series) -> pd.DataFrame:
    """The repeats for which the list itself shows the `way` to merge them, and their `order`."""
    size = groups.map(groups.value_counts())
    updated = _updated(table.only(groups.index), repeated, groups)
    are_updates = updated.groupby(groups).transform("nunique") == size
    repeated.loc[are_updates, "way"] = "last"
    repeated["order"] = updated.rank(method="first").where(are_updates, repeated["order"])
    for header in table.hinting("ticket"):
        tickets = table.spare[header][groups.index].groupby(groups).transform("nunique")
        fuelled = repeated[FUELS].notna().any(axis=1).groupby(groups).transform("all")
        repeated.loc[(tickets == size) & fuelled, "way"] = "add"
    unsettled = repeated["way"] == "auto"
    _ask_of_repeats(table, repeated[unsettled], groups)
    return repeated[~unsettled]  # The others agree, and are merged later as duplicates.


def _repeats(table: Table, rows: pd.DataFrame) -> pd.Series:
    """A number for each run of rows in which one flight leaves within the hour."""
    names = _squeezed(rows["flight"])
    # Airlines share bare numbers, and a name with no number, such as FERRY, is no one flight's.
    airlines = table.hinting("airline")
    owner = table.spare[airlines[0]][rows.index] if airlines else rows["destination"]
    keys = rows[["std"]].assign(name=names.mask(names.str.isdecimal(), names + " " + owner))
    keys = keys[names.str.contains(r"\d")].sort_values(["name", "std"])
    groups = ((keys["name"] != keys["name"].shift()) | (keys["std"].diff() >= HOUR)).cumsum()
    return groups[groups.duplicated(keep=False)].sort_index()


def _updated(table: Table, rows: pd.DataFrame, groups: pd.Series) -> pd.Series:
    """When each row was written, or else when its aircraft was towed to its stand."""
    kinds = rows[["stand", "std"]].groupby(groups).transform("nunique")
    towed = (kinds["stand"] > 1) & (kinds["std"] == 1)
    headers = table.hinting("updated")
    if not headers and towed.all():
        headers = table.like("time")
    for header in headers:
        with suppress(InputError):
            times = read_times(table.adopting("updated", [header]), ["updated"])["updated"]
            return on_day(times, pd.Timestamp(0)) - times["east"].fillna(0 * HOUR)
    return rows["sta"].where(towed)


def _ask_of_repeats(table: Table, rows: pd.DataFrame, groups: "pd.Series[int]") -> None:
    """Stop at rows of one flight that disagree. One that was cancelled and listed anew does not."""
    after_live = (~rows["cancelled"]).groupby([groups[rows.index], rows["std"]]).cummax()
    rows = rows[after_live].assign(stand=distinct(rows["stand"], name_key).replace("", None))
    for column in ("cancelled", "std", "stand", "etd", *FUELS):
        first = rows.groupby(groups)[[column, "row"]].transform("first")
        differs = rows[column].notna() & (rows[column] != first[column])
        if differs.any():
            row: Any = differs.idxmax()
            header = table.headers.get(column, "status")
            cause = f"{rows['flight'][row]} is also in row {first['row'][row]}, with another"
            cause += f" {header}. Does one row hold, does the fuel add up, or do two aircraft fly?"
            raise table.error(cause, row, *either("repeats", "last", "first", "add", "separate"))


def merge_codeshares(table: Table, rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One row for each aircraft, and every `number` that each `row` goes by.

    Rows with one stand and time are one aircraft, unless something says that they are not.
    """
    into = _same_aircraft(table, rows)
    kept = rows["row"].map(into).fillna(rows["row"]).astype(int)
    merged = rows.assign(first=kept, twin=kept.map(rows["flight"])).loc[list(into)]
    same = merged["flight"] == merged["twin"]
    check_codeshares(table, rows, merged["first"][~same])
    table.note(merged[same], "duplicate", "{flight} repeats row {first}, and is fuelled once.")
    text = "{flight} is a codeshare of {twin} (row {first}): one aircraft, fuelled once."
    table.note(merged[~same], "codeshare", text)
    return _absorb(rows, into), pd.DataFrame({"number": rows["flight"], "row": kept})


def _same_aircraft(table: Table, rows: pd.DataFrame) -> dict[int, int]:
    """For each row that is the aircraft of an earlier one, that earlier row."""
    keyed = rows.assign(stand=distinct(rows["stand"], name_key))
    crowded = keyed[keyed.duplicated(_PLACE, keep=False) & (keyed["stand"] != "")]
    if crowded.empty:
        return {}
    marks = {
        "tail": _squeezed(crowded["registration"]),
        "to": crowded["destination"].str.casefold(),
    }
    for header in _own_columns(table.only(rows.index), rows):
        marks[f"in {header}"] = _squeezed(table.spare[header][crowded.index])
    told = crowded[["sta", "aircraft"]].assign(flight=_squeezed(crowded["flight"]), **marks)
    places = crowded[_PLACE].itertuples(index=False)

    aircraft: dict[tuple, dict[int, Facts]] = {}  # by place, and then by first row
    into = {}
    for row, place, cells in zip(crowded["row"], places, told.to_dict("records"), strict=True):
        facts = {name: {cell} - {"", pd.NaT} for name, cell in cells.items()}
        there = aircraft.setdefault(place, {})
        first = next((at for at in there if _same(there[at], facts, marks, table)), None)
        if first is None:
            there[row] = facts
            continue
        into[row] = first
        # A flight with two stops has two destinations, and a codeshare may show either.
        for name in ("flight", *marks):
            there[first][name] |= facts[name]
    return into


def _own_columns(table: Table, rows: pd.DataFrame) -> list[str]:
    """The spare columns of airports and registrations, in which codeshares would agree."""
    others = table.hinting("airline", "origin", "arrival", "codeshare", "ticket")
    found = [header for header in table.like("airport", "registration") if header not in others]
    return [header for header in found if not names_airlines(table.spare[header], rows)]


def _same(one: Facts, other: Facts, marks: Iterable[str], table: Table) -> bool:
    def differ(mark: str) -> bool:
        return bool(one[mark] and other[mark]) and one[mark].isdisjoint(other[mark])

    numbered = all(re.search(r"\d", "".join(facts["flight"])) for facts in (one, other))
    if numbered and not differ("flight") and table.settings.repeats != "separate":
        return True
    # A codeshare's row may show the arrival of its own number, so that alone says little.
    other_arrival = differ("sta") and (differ("aircraft") or not numbered)
    return not (any(map(differ, marks)) or other_arrival)


def _absorb(rows: pd.DataFrame, into: Mapping[Any, int]) -> pd.DataFrame:
    """Drop the rows that go `into` others, which take from them whatever they lack."""
    if not into:
        return rows
    merged = rows.loc[list(into)]
    rows = rows.drop(index=list(into))
    for column in ["stand", *DETAILS, *TIMES, *AMOUNTS, *TERMS]:
        offered = merged[column].replace("", None).groupby(dict(into)).first().dropna()
        lacking = rows[column].isna() | (rows[column] == "")
        offered = offered[lacking[offered.index]]
        rows.loc[offered.index, column] = offered
    for row, needs in merged["needs"][merged["needs"] != ""].items():
        rows.loc[into[row], "needs"] = word_set(f"{rows['needs'][into[row]]} {needs}")
    return rows


def _squeezed(names: "pd.Series[str]") -> "pd.Series[str]":
    return distinct(names, lambda text: name_key(re.sub(r"\W", "", text)), str)


def pair_arrivals(table: Table, departures: pd.DataFrame, arrivals: pd.DataFrame) -> pd.DataFrame:
    """Give each departure the times of its aircraft's arrival just before it."""
    if arrivals.empty:
        return departures
    sides = {"sta": "std", "eta": "etd", "ata": "atd"}
    if "sta" not in table:  # one set of time columns serves both directions
        arrivals = arrivals.assign(**{ours: arrivals[other] for ours, other in sides.items()})
    moves = pd.concat([arrivals, departures])
    moves["time"] = pd.concat([arrivals["sta"], departures["std"]])
    moves["tail"] = _squeezed(moves["registration"])
    moves = moves[(moves["tail"] != "") & ~moves["cancelled"] & moves["time"].notna()]
    before = moves.sort_values("time", kind="stable").groupby("tail")["row"].shift()
    pairs = before[before.isin(arrivals.index) & before.index.isin(departures.index)].astype(int)
    times = arrivals[list(sides)].loc[pairs].set_axis(pairs.index)
    departures = departures.fillna(dict(times.items()))
    paired = arrivals.loc[pairs].assign(onward=departures["flight"].loc[pairs.index].to_numpy())
    table.note(paired, "paired", "{flight} arrives, and its aircraft leaves as {onward}.")
    unpaired = arrivals.drop(index=list(pairs)).replace({"flight": {"": "unnamed"}})
    text = "An arrival that no registration links to a departure is set aside ({flight})."
    table.note(unpaired, "arrival", text)
    return departures
