"""Is each stand one place, with one aircraft at a time? A setting ends each of these doubts."""

import re
from itertools import product

import pandas as pd
from scipy.special import bdtr

from refuel.inputs.asking.chance import BY_CHANCE, FEW, airlines_of, as_before
from refuel.inputs.asking.questions import Answer
from refuel.inputs.cells.cell import distinct, label
from refuel.inputs.cells.table import Table
from refuel.inputs.meaning.headers import hints, ideas_in
from refuel.inputs.meaning.names import name_key
from refuel.inputs.meaning.times import HOUR, MINUTE

_SOONEST = 20 * MINUTE  # from one aircraft leaving a stand to the next
_USUAL_STAY = 3 * HOUR
_CLASHES = 10  # A bus gate has a few, so it takes this many, and a fifth of the list, to ask.
_MOST_ENTRIES = 20  # in one answer
_STAND = r"[A-Z]{0,2} ?\d{1,3}[A-Z]?"
_TWO_STANDS = re.compile(
    rf"(?i)(?P<first>{_STAND})(?: ?(?:[/,;>→&+|]|->|to) ?|[ -]+(?=[A-Z]))(?P<last>{_STAND})"
)
_REMARKED_STAND = re.compile(rf"(?i)(?P<stand>{_STAND})(?: ?[(\[*!?].*|[ ,;:/-]+[^\W\d_]{{3}}.*)")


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
    theirs = table.headers["stand"]
    stands = distinct(rows["stand"], name_key, str)
    soon = rows["std"].groupby(stands).diff() < _SOONEST
    visits = (~soon).groupby(stands).cumsum()
    like = set(table.like("terminal")) - set(table.hinting("ticket"))
    for header in table.allowed("terminal", [*table.hinting("terminal"), *sorted(like)]):
        terminal = distinct(table.spare[header][rows.index], lambda text: name_key(text) or None)
        shared = terminal.groupby(stands).transform("nunique") > 1
        at_once = terminal.groupby([stands, visits]).nunique().max() > 1
        numbered = stands[shared].str.isdecimal().any() and "stand" not in ideas_in(theirs)
        many = stands[shared].nunique() >= max(2, stands.nunique() / 2)
        if at_once or numbered or many:
            gate = label(rows["stand"][shared].iloc[0])
            cause = f"{theirs} {gate!r} has more than one {header}, and may be several places."
            table.ask(f"terminals:{header}", cause, shared, _joining(table, header))


def check_mixture(table: Table, rows: pd.DataFrame) -> None:
    """Two lists in one take turns at a stand: arrivals and departures, terminals, or airports."""
    rows = rows[(rows["stand"] != "") & ~rows["cancelled"]].sort_values("std")
    stands = distinct(rows["stand"], name_key)
    gaps = rows["std"].groupby(stands).diff()
    few = table.allowed("terminal", table.few(FEW))
    for header, within in product(few, (_SOONEST, _USUAL_STAY)):
        texts = table.spare[header][rows.index]
        kinds = texts.nunique()
        if not 2 <= kinds <= FEW or (texts != texts.shift()).mean() <= 0.2:
            continue  # The waves of a hub come in blocks.
        same = (texts == texts.groupby(stands).shift())[gaps.between(MINUTE, within)]
        if same.mean() < 0.25 and bdtr(same.sum(), len(same), 1 / kinds) < BY_CHANCE:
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
    if clashing.sum() < max(_CLASHES, len(rows) / 5):
        return
    columns = ("registration", "destination", "sta")
    unread = table.ignoring(column for column in columns if places[column].nunique().max() > 1)
    answers = [unread] if unread else []
    share = f"{clashing.sum()} of {len(rows)} aircraft"
    cause = f"{share} leave a stand at the same minute as another, and may be codeshares."
    table.ask("clashes", cause, clashing, *answers)


def check_codeshares(table: Table, rows: pd.DataFrame, first: pd.Series) -> None:
    """Rows that were taken for the aircraft in the `first` may name other cities than it does."""
    if first.empty or "destination" in table:
        return
    for header in table.allowed("destination", table.like("name")):
        texts = table.spare[header][rows.index]
        ours, theirs = texts[first.index], first.map(texts)
        by_airline = as_before(texts, airlines_of(rows))
        varied = texts.nunique() > min(FEW, len(rows) / 2)
        if varied and by_airline.mean() < 0.5 and not hints(header, "airline"):
            cause = f"Rows with one stand and time differ in {header}, and may be two aircraft."
            differ = (ours != theirs) & (ours != "") & (theirs != "")
            table.ask(f"codeshares:{header}", cause, differ, {"columns.destination": header})
