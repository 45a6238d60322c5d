"""What the words of a flight list say of each row: whether it flies, and which way."""

import re
from functools import partial

import pandas as pd

from refuel.inputs.asking.questions import either
from refuel.inputs.cells.cell import Cell, distinct, label
from refuel.inputs.cells.table import Table
from refuel.inputs.meaning.headers import FLIGHTS, hints, ideas_in, ideas_of
from refuel.inputs.meaning.words import direction, fold, is_flag, is_word, status, words
from refuel.inputs.meaning.zones import PLAN_OF
from refuel.model.settings import option

_STATUSES = ("cancelled", "status", "remark")
_DIGIT = re.compile(r"\d")
_FEW_WORDS = 8  # A column of statuses or directions seldom has more.
_SIDES = ("arrival", "departure")


def read_cancelled(table: Table) -> tuple[Table, "pd.Series[bool]"]:
    """Which rows are cancelled, and the table without the statuses among its stands and times."""
    for header in table.hinting("status"):
        if any(text and status(text) != "unknown" for text in table.spare[header].unique()):
            table = table.adopting("status", [header])
    cancelled = table.parse("flight", _cancels, bool) | table.parse("destination", _cancels, bool)
    for column in table.cells.filter([*_STATUSES, "stand", "std", *PLAN_OF]).columns:
        texts = filter(None, map(label, table.cells[column].unique()))
        if column in ("std", *PLAN_OF) and all(map(_DIGIT.match, texts)):
            continue  # for speed
        said = table.parse(column, partial(_status_in, column))
        if column not in ("eta", "ata"):
            cancelled |= said.isin(["cancelled", "doubtful"])
        _name_unknown(table, column, table.cells[column][said == "unknown"])
        if column in ("stand", "std"):
            table = table.having(column, table.cells[column].where(said.isin(["", "unknown"]), ""))
        elif column in PLAN_OF:
            table = table.having(column, table.parse(column, _time_in))
    _ask_of_spare_statuses(table, cancelled)
    return table, cancelled


def _cancels(name: Cell) -> bool:
    """Whether a name has "cancelled" written out in it. Codes say nothing: CNX is Chiang Mai."""
    text = label(name)
    found = words("cancelled").findall(fold(text))
    return any(len(word) > 4 or not word.isascii() for word in found) and status(text) != "flies"


def _status_in(column: str, cell: Cell) -> str:
    """What a cell says of its flight. A stand's name or a time says nothing."""
    text = label(cell)
    if column not in _STATUSES:
        name = column == "stand" and (len(text) < 3 or is_word(text, "filler"))
        if name or _DIGIT.search(text):
            return ""
        return "flies" if is_word(text, "no_stand") else status(text)
    if column == "cancelled" and is_flag(text):
        return "cancelled" if is_word(text, "yes") else "flies"
    if column == "status" and is_word(text, "cancelled_status"):
        return "cancelled"
    if (column, status(text)) in (("cancelled", "unknown"), ("remark", "doubtful")):
        answers = either(f"values.{column}.{text}", "cancelled", "scheduled")
        raise ValueError("may cancel the flight.", *answers)
    return status(text)


def _time_in(cell: Cell) -> Cell:
    """The time in "Delayed to 08:20", and nothing for words alone."""
    if not isinstance(cell, str) or not cell[:1].isalpha():
        return cell
    said = _DIGIT.split(cell)[0]
    return cell.removeprefix(said) if said == cell or status(said) == "flies" else cell


def _name_unknown(table: Table, column: str, cells: pd.Series) -> None:
    """Remarks are free text beside a status, and where most stands are words they are names."""
    counts = cells.map(label).value_counts()
    is_free_text = column == "remark" and "status" in table
    are_names = column == "stand" and len(cells) > len(table.cells) / 2
    if counts.empty or is_free_text or are_names:
        return
    listed = ", ".join(f"{str(word)[:40]!r} ({n})" for word, n in counts[:20].items())
    more = f" and {len(counts) - 20} more" if len(counts) > 20 else ""
    cure = option(f"values.{column}.{counts.index[0]}", "cancelled")
    taken = "stands" if column == "stand" else "flights that operate"
    table.assume(
        f"{table.headers[column]} has words that are not understood, and are taken for {taken}: "
        f"{listed}{more}. If one cancels, add {cure}"
    )


def _ask_of_spare_statuses(table: Table, cancelled: "pd.Series[bool]") -> None:
    places = set(table.like("airport")) - set(table.few(_FEW_WORDS))
    places |= set(table.like("known_airport")) - set(table.few(2))
    others = {*table.hinting("place", "not_the_flight", "arrived"), *places}
    for header in table.spare.columns.drop(list(others)):
        texts = table.spare[header]
        cancels, columns = _spare_cancels(table, header)
        missed = cancels & ~cancelled
        if missed.any():
            cause = f"{header} {texts[missed].iloc[0]!r} may cancel {missed.sum()} of the flights."
            answers = [{f"columns.{column}": header} for column in columns if column not in table]
            drop = table.dropping(header, texts[cancels])
            table.ask(f"status:{header}", cause, missed, *answers[:1], drop)


def _spare_cancels(table: Table, header: str) -> tuple["pd.Series[bool]", list[str]]:
    """The rows that a spare column seems to cancel, and which of our columns it could be."""
    texts = table.spare[header]
    if hints(header, "cancelled"):
        return distinct(texts, partial(is_word, name="yes"), bool), ["cancelled"]
    if hints(header, "operates") and header in table.passing(is_flag):
        return distinct(texts, partial(is_word, name="no"), bool), []
    # CX is also an airline.
    cancels = distinct(texts, lambda text: len(text) > 2 and status(text) == "cancelled", bool)
    return cancels, ["status", "remark"]


def find_directions(table: Table) -> Table:
    """Find the column that tells arrivals from departures, whatever it is called."""
    if "type" in table:  # which holds either directions or aircraft
        kinds = set(table["type"]) - {""}
        are_directions = kinds and all(map(direction, kinds)) and "I" not in kinds
        column = "direction" if are_directions else "aircraft"
        if column not in table:
            table = table.having(column, table.cells["type"], table.headers["type"])
    if "direction" in {*table.headers, *table.settings.columns}:
        return table
    for header in table.spare.columns:
        texts = table.spare[header]
        if texts.nunique() > _FEW_WORDS:
            continue
        sides = distinct(texts, partial(_side, header=header))
        if set(sides[texts != ""]) <= set(_SIDES) <= set(sides):
            if _side_of_header(header) or texts.str.len().max() > 1:
                return table.adopting("direction", [header])
            _ask_of_letters(table, header, sides == "arrival")
        _ask_of_mentions(table, header)
    return table


def _ask_of_letters(table: Table, header: str, arrivals: "pd.Series[bool]") -> None:
    """A and D may also be piers, and D and I domestic and international."""
    texts = table.spare[header]
    are_piers = all(map(str.startswith, table["stand"], texts))
    if set(texts.str.upper()) - {""} != {"D", "I"} and not are_piers:
        cause = f"{header} may tell which rows arrive."
        table.ask(f"direction:{header}", cause, arrivals, {"columns.direction": header})


def _ask_of_mentions(table: Table, header: str) -> None:
    """A column may say "Domestic arrival", or ARR and DEP among other words."""
    arrivals = distinct(table.spare[header], partial(_mentions, "arrival"), bool)
    departures = distinct(table.spare[header], partial(_mentions, "departure"), bool)
    if arrivals.any() and departures.any() and (arrivals != departures).mean() > 0.6:
        cause = f"{header} may tell which rows arrive."
        table.ask(f"direction:{header}", cause, arrivals, table.keeping(header, departures))


def read_arriving(table: Table, rows: pd.DataFrame) -> "pd.Series[bool]":
    """Which rows are arrivals: so marked, or with nothing about a departure."""

    def marked(cell: Cell) -> bool:
        side = _side(label(cell), table.headers["direction"])
        if not side:
            answers = either(f"values.direction.{label(cell)}", "departure", "arrival")
            raise ValueError("is neither an arrival nor a departure, and we cannot tell.", *answers)
        return side == "arrival"

    if "direction" in table:
        return table.parse("direction", marked, bool)
    header = table.headers["std"]
    found = FLIGHTS.meaning(header) or "std" not in table.settings.columns
    if header == table.headers.get("etd"):
        table.assume(f"There is no timetable, so the estimates ({header}) stand in for it.")
    elif found and "dep" not in ideas_of(header) and "sta" not in table:
        table.assume("Every row is taken as a departure. If some arrive, set columns.direction.")
        _ask_of_landings(table)
    arrives = rows["std"].isna() & rows["sta"].notna()
    if (rows["std"].notna() & rows["sta"].notna()).any():  # A turnaround's std may be forgotten.
        signs = table.cells.filter(["etd", "atd", "fuel_kg", "planned_fuel_kg"]) != ""
        arrives &= (rows["flight"] == "") | ~signs.any(axis=1)
    return arrives


def _ask_of_landings(table: Table) -> None:
    column = "status" if "status" in table else "remark"
    texts = table[column]
    landed = distinct(texts, fold, str).str.match(words("arrived"))
    if landed.any():
        cause = f"{table.headers[column]} {texts[landed].iloc[0]!r} may mark an arrival."
        table.ask(f"direction:{column}", cause, landed, table.dropping(column, texts[landed]))


def _mentions(side: str, text: str) -> bool:
    return any(len(word) > 2 for word in words(side).findall(fold(text)))


def _side_of_header(header: str) -> str | None:
    ideas = ideas_in(header) - {"flight"}
    return direction(min(ideas)) if len(ideas) == 1 else None


def _side(text: str, header: str) -> str | None:
    """The direction that a word names, or a yes or no under a header such as isArrival."""
    side = _side_of_header(header)
    if side and is_word(text, "yes"):
        return side
    if side and (is_word(text, "no") or not text):
        return "departure" if side == "arrival" else "arrival"
    return direction(text)
