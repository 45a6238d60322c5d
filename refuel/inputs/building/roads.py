"""An apron from a table of roads."""

import math
from collections.abc import Collection
from functools import partial

import pandas as pd

from refuel.inputs.building.geojson import MAX_ROAD_POINTS
from refuel.inputs.building.places import read_places, read_positions
from refuel.inputs.cells.cell import Cell, distinct
from refuel.inputs.cells.files import MAX_STANDS, File
from refuel.inputs.cells.table import Table
from refuel.inputs.meaning.headers import ROADS
from refuel.inputs.meaning.lengths import read_metres
from refuel.inputs.meaning.names import depot_stand, matcher, natural
from refuel.inputs.meaning.tables import read_table
from refuel.inputs.meaning.values import read_flags
from refuel.inputs.meaning.words import is_word, mentions
from refuel.model.apron import ROAD_COLUMNS, Apron
from refuel.model.day import DEPOT


def read_roads(file: File, stands: Table | None, used: Collection[Cell]) -> Apron:
    table = read_table(file, ROADS)
    file.limit(len(table.cells), MAX_ROAD_POINTS, "roads")
    table = _without_closed(table)
    # In a workbook one stand may be 007 in one cell and the number 7 in another.
    ends = table.cells[["from", "to"]].to_numpy().flat
    written = matcher(cell for cell in ends if isinstance(cell, str))
    roads = pd.DataFrame({end: read_places(table, end, written) for end in ("from", "to")})
    roads["metres"] = read_metres(table)
    roads["oneway"] = read_flags(table, "oneway", False)
    table.refuse(roads["metres"].isna(), "metres", "is empty. Give the road's length.")
    nodes = {*roads["from"], *roads["to"]}
    roads = roads[roads["metres"] < math.inf].reset_index(drop=True)
    if DEPOT not in nodes:
        beside = depot_stand(nodes, file.settings)
        if not beside:
            cure = "Add one, or name the stand that it is beside with --set depot=STAND."
            raise file.error(f"no road starts or ends at 'depot'. {cure}")
        roads.loc[len(roads)] = pd.Series([DEPOT, beside, 0.0, False], ROAD_COLUMNS)
    elif file.settings.depot:
        file.assume("The roads have their own depot, so the setting depot is not used.")
    positions, listed = read_positions(stands, nodes)
    match = matcher(nodes)
    wanted = {*listed, *(name for cell in used for name in match(cell))}
    knows_junctions = stands is not None and ("x" in stands or "kind" in stands)
    if not knows_junctions and len(nodes) <= MAX_STANDS:
        wanted = nodes
    (stands or file).limit(len(wanted - {DEPOT}), MAX_STANDS, "stands")
    return Apron.from_roads(roads, sorted(wanted, key=natural), positions)


def _without_closed(table: Table) -> Table:
    """A road is closed by its own column, or by the word in any other."""
    closed = distinct(table["open"], partial(is_word, name="no"), bool)
    for header, texts in table.texts("closed", "open", "oneway").items():
        said = distinct(texts, partial(is_word, name="closed"), bool)
        closed |= said
        unsure = distinct(texts, partial(mentions, name="closed"), bool) & ~said
        cause = f"By {header}, this road may be closed to vehicles. If so, write just 'closed'."
        table.ask(f"closed:{header}", cause, unsure)
    closed.update(read_flags(table.only(~closed), "closed", False))
    table.note(table.cells[closed], "closed", "The road is closed to vehicles, and is set aside.")
    return table.only(~closed)
