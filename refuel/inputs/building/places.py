"""The names and positions of an apron's stands, junctions and depot."""

from collections.abc import Callable, Collection

import pandas as pd

from refuel.inputs.building.geojson import MAX_ROAD_POINTS
from refuel.inputs.cells.cell import Cell, label
from refuel.inputs.cells.table import Table
from refuel.inputs.meaning.names import matcher
from refuel.inputs.meaning.values import read_numbers
from refuel.model.day import DEPOT


def place_name(cell: Cell) -> str:
    if cell == "":
        raise ValueError("is empty. Name a stand, a junction or the depot.")
    return DEPOT if label(cell).casefold() in (DEPOT, "车场") else label(cell)


def read_places(table: Table, column: str, match: Callable[[Cell], list[str]]) -> "pd.Series[str]":
    """A column of places, each spelt as the one name that it matches, if there is one."""

    def name(cell: Cell) -> str:
        found = match(cell)
        return place_name(found[0] if len(found) == 1 else cell)

    return table.parse(column, name, str)


def read_positions(
    table: Table | None, nodes: Collection[str]
) -> tuple[pd.DataFrame | None, list[str]]:
    """Where the nodes are, and which of them are stands."""
    if table is None:
        return None, []
    table.limit(len(table.cells), MAX_ROAD_POINTS, "rows")
    names = read_places(table, "stand", matcher(nodes))
    positions = pd.DataFrame({axis: read_numbers(table, axis, "m", signed=True) for axis in "xy"})
    repeated = positions.assign(name=names).duplicated()
    table.refuse(names.duplicated() & ~repeated, "stand", "is in two places. Keep one row.")
    junction = table["kind"].str.casefold() == "junction"
    positions = positions.set_axis(pd.Index(list(names)))[~repeated.to_numpy()].dropna()
    stands = list(names[~junction])
    return (None if positions.empty else positions), stands
