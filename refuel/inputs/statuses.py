"""What the words of a flight list say of each row: whether it flies, and which way."""

import re
from dataclasses import replace
from functools import partial

import pandas as pd

from refuel.inputs.headers import FLIGHTS, ideas_in
from refuel.inputs.table import Table, distinct
from refuel.inputs.timetable import PLAN_OF
from refuel.inputs.words import direction, fold, is_word, status, words
from refuel.settings import option


def read_cancelled(table: Table) -> tuple[Table, "pd.Series[bool]"]:
    """Which rows are cancelled, and the table without the statuses among its stands and times."""
    for header in table.hinting("status"):
        known = table.using("status", header).where(
            "status", lambda t: t and status(t) != "unknown"
        )
        if "status" not in {*table.headers, *table.settings.columns} and known.any():
            table = table.using("status", header)
    for column, unclear in (("cancelled", "unknown"), ("remark", "doubtful")):
        for word in table.labels(column).unique():
            if _status_in(column, word) == unclear:
                yes, no = (option(f"values.{column}.{word}", m) for m in ("cancelled", "scheduled"))
                cause = f"may cancel the flight. Add {yes} if it does, or {no} if not."
                table.refuse(table.labels(column) == word, column, cause)
    cancelled = pd.Series(False, table.cells.index)
    for column in ("cancelled", "status", "remark", "stand", "std", *PLAN_OF):
        if column not in table:
            continue
        cells = table.cells[column]
        texts = table.only(~cells.astype(str).str.match(r"\d.{3}")).labels(column)  # for speed
        said = distinct(texts, partial(_status_in, column)).reindex(cells.index)
        if column not in ("eta", "ata"):
            cancelled |= said.isin(["cancelled", "doubtful"])
        _name_unknown(table, column, texts[said == "unknown"])
        if column in ("stand", "std"):
            table = table.having(column, cells.mask(said.notna() & (said != "unknown"), ""))
        elif column in PLAN_OF:
            times = distinct(texts[texts.str.match(r"[^\W\d]")], _time_in).reindex(cells.index)
            table = table.having(column, cells.mask(times.notna(), times))
    _ask_of_spare_statuses(table, cancelled)
    return table, cancelled


def _status_in(column: str, text: str) -> str | None:
    """What a cell says of its flight. A stand's name or a time says nothing."""
    if column == "cancelled" and (is_word(text, "yes") or is_word(text, "no")):
        return "cancelled" if is_word(text, "yes") else "flies"
    if column in ("cancelled", "status", "remark"):
        return status(text)
    if re.search(r"\d", text) or (column == "stand" and (len(text) < 3 or is_word(text, "filler"))):
        return None
    return "flies" if is_word(text, "no_stand") else status(text)


def _time_in(text: str) -> str:
    """The time in "Delayed to 08:20", and nothing for words alone."""
    said = re.split(r"\d", text)[0]
    return text.removeprefix(said) if said == text or status(said) == "flies" else text


def _name_unknown(table: Table, column: str, texts: "pd.Series[str]") -> None:
    """Remarks are free text beside a status, and where most stands are words they are names."""
    counts = texts.value_counts()
    expected = {"remark": "status" in table, "stand": len(texts) > len(table.cells) / 2}
    if counts.empty or expected.get(column):
        return
    listed = ", ".join(f"{str(word)[:40]!r} ({n})" for word, n in counts[:20].items())
    more = f" and {len(counts) - 20} more" * (len(counts) > 20)
    cure = option(f"values.{column}.{counts.index[0]}", "cancelled")
    taken = "stands" if column == "stand" else "flights that operate"
    table.assume(
        f"{table.headers[column]} has words that are not understood, and are taken for {taken}: "
        f"{listed}{more}. If one cancels, add {cure}"
    )


def _ask_of_spare_statuses(table: Table, cancelled: "pd.Series[bool]") -> None:
    for header in table.spare:
        if any(words(name).search(fold(header)) for name in ("not_the_flight", "arrived")):
            continue
        spare = table.using("spare", header)
        if words("cancelled").search(fold(header)):
            column, says = "cancelled", spare.where("spare", partial(is_word, name="yes"))
        else:  # CX is also an airline, and CNX an airport.
            column = "remark" if "status" in table else "status"
            says = spare.where("spare", lambda text: len(text) > 2 and status(text) == "cancelled")
        if (missed := says & ~cancelled).any() and header not in table.hinting("place"):
            cause = f"{header} {spare.labels('spare')[missed].iloc[0]!r} looks like a cancellation."
            cure = f"Add {option(f'columns.{column}', header)} if it is"
            table.ask("status", missed.idxmax(), cause, cure)


def find_directions(table: Table) -> Table:
    """Find the column that tells arrivals from departures, whatever it is called."""
    if "type" in table:  # which holds either directions or aircraft
        kinds = set(table.labels("type")) - {""}
        directions = kinds and all(map(direction, kinds)) and "I" not in kinds
        if (column := "direction" if directions else "aircraft") not in table:
            headers = {column if ours == "type" else ours: h for ours, h in table.headers.items()}
            table = replace(
                table, cells=table.cells.rename(columns={"type": column}), headers=headers
            )
    if "direction" in {*table.headers, *table.settings.columns}:
        return table
    flags = table.like(lambda text: is_word(text, "yes") or is_word(text, "no"))
    for header in [*table.like(direction), *filter(_side_of_header, flags)]:
        texts = table.spare_labels(header)
        if not {_side(text, header) for text in texts.unique()} >= {"arrival", "departure"}:
            continue
        if header in flags or texts.str.len().max() > 1:
            return table.using("direction", header)
        # A and D may be piers, and D and I domestic and international.
        piers = all(map(str.startswith, table.labels("stand"), texts))
        if {*texts.str.upper()} - {""} != {"D", "I"} and not piers:
            cure = f"Add {option('columns.direction', header)} if it does"
            table.ask("direction", texts.index[0], f"{header} may tell which rows arrive.", cure)
    for header in table.spare:  # such as "Domestic arrival", or ARR and DEP among other words
        texts = table.spare_labels(header)
        arrives, leaves = (
            distinct(texts, partial(_mentions, side)).astype(bool)
            for side in ("arrival", "departure")
        )
        if (
            arrives.any()
            and leaves.any()
            and (arrives != leaves).mean() > 0.6
            and texts.nunique() < 9
        ):
            cure = f"Add {option(f'keep.{header}', '|'.join(texts[leaves].unique()))} if it does"
            table.ask("direction", arrives.idxmax(), f"{header} may tell which rows arrive.", cure)
    return table


def read_arriving(table: Table, rows: pd.DataFrame) -> "pd.Series[bool]":
    """Which rows are arrivals: so marked, or with nothing about a departure."""
    if "direction" in table:
        texts = table.labels("direction")
        sides = distinct(texts, partial(_side, header=table.headers["direction"]))
        for word in texts[sides.isna()].unique():
            choices = (
                option(f"values.direction.{word}", side) for side in ("arrival", "departure")
            )
            cause = f"is neither an arrival nor a departure. Add {' or '.join(choices)}"
            table.refuse(texts == word, "direction", cause)
        return sides == "arrival"
    header = table.headers["std"]
    if "etd" in table and header == table.headers["etd"]:
        table.assume(f"There is no timetable, so the estimates ({header}) stand in for it.")
    elif FLIGHTS.meaning(header) and "dep" not in ideas_in(header) and "sta" not in table:
        table.assume("Every row is taken as a departure. If some arrive, set columns.direction.")
        column = "status" if "status" in table else "remark"
        landed = table.labels(column)[
            table.where(column, lambda t: words("arrived").match(fold(t)))
        ]
        if len(landed):
            cause = f"{table.headers[column]} {landed.iloc[0]!r} looks like an arrival's."
            cure = f"Add {option(f'drop.{column}', '|'.join(landed.unique()))} to leave those out"
            table.ask("direction", landed.index[0], cause, cure)
    arrives = rows["std"].isna() & rows["sta"].notna()
    if (rows["std"].notna() & rows["sta"].notna()).any():  # A turnaround's std may be forgotten.
        for column in ("etd", "atd", "fuel_kg", "planned_fuel_kg"):
            leaves = ~table.only(arrives & (rows["flight"] != "")).blank(column)
            arrives[leaves.index[leaves]] = False
    return arrives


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
