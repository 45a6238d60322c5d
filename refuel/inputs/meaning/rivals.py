"""Between several columns that could be one of ours: take the fullest, or ask."""

import re

from refuel.inputs.asking.questions import either
from refuel.inputs.cells.cell import distinct, examples, label
from refuel.inputs.cells.choices import OF_FLEET, OF_RECORD
from refuel.inputs.cells.sheet import Sheet
from refuel.inputs.meaning.headers import FLEET, FLIGHTS, RECORD, Layout
from refuel.inputs.meaning.names import name_key


def setting_for(column: str, layout: Layout) -> str:
    """The setting that names a column. The fleet and a record share names with other files."""
    if layout is FLEET and column in FLIGHTS.columns:
        return f"columns.{OF_FLEET}{column}"
    if layout is RECORD and column in {*FLIGHTS.columns, *FLEET.columns}:
        return f"columns.{OF_RECORD}{column}"
    return f"columns.{column}"


def settle(
    sheet: Sheet, column: str, rivals: list[int], sure: bool, layout: Layout = FLIGHTS
) -> int:
    """The fullest of rivals that agree in every row. Others are asked about."""
    cells = sheet.body[rivals]
    keys = cells.apply(distinct, read=lambda cell: _gist(label(cell)) or None)

    def fullness(at: int) -> tuple[int, int]:
        longest = cells[at].map(label).str.len().max()
        return keys[at].count(), longest

    agree = len(rivals) == 1 or (keys.nunique(axis=1) <= 1).all()
    if sure and agree:
        return max(rivals, key=fullness)
    names = [sheet.headers[at] for at in rivals]
    could = "could both" if len(names) == 2 else "could"
    cause = f"{' and '.join(map(repr, names))} {could} be {column}."
    cause += "".join(f" {sheet.headers[at]} holds {examples(cells[at])}." for at in rivals)
    if layout not in (FLIGHTS, FLEET, RECORD) or len(set(names)) < len(names):
        raise sheet.error(f"{cause} Rename one.", sheet.row)
    raise sheet.error(cause, sheet.row, *either(setting_for(column, layout), *names))


def _gist(text: str) -> str:
    """What two spellings of one value share: a time's clock, or a name's key."""
    clock = re.search(r"(\d\d?:\d\d)(?::\d\d)?( ?[AP]M)?", text)
    return name_key("".join(clock.groups("")) if clock else text)
