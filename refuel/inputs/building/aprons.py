"""The apron from roads, a matrix or nothing at all, and each flight's place on it."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

from refuel.inputs.building.geojson import MAX_ROAD_POINTS, read_geojson
from refuel.inputs.cells.files import MAX_STANDS, File
from refuel.inputs.cells.grids import Cell, label
from refuel.inputs.cells.sheet import find_sheet
from refuel.inputs.cells.table import Table, distinct
from refuel.inputs.meaning.columns import read_table
from refuel.inputs.meaning.headers import ROADS, STANDS
from refuel.inputs.meaning.values import (
    depot_stand,
    matcher,
    name_key,
    natural,
    read_flags,
    read_metres,
    read_numbers,
)
from refuel.inputs.meaning.words import is_word, mentions
from refuel.model.apron import ROAD_COLUMNS, Apron
from refuel.model.day import DEPOT
from refuel.model.errors import InputError
from refuel.model.settings import did_you_mean

STAND_SPACING_M = 40


def read_apron(files: Mapping[str, File], used: Collection[Cell]) -> tuple[Apron, tuple[str, ...]]:
    """The apron for the stands that are `used`, and its stands that have no hydrant."""
    stands = read_table(files["stands"], STANDS) if "stands" in files else None
    apron = _apron(files, stands, used)
    if stands is None:
        return apron, ()
    names = _nodes(stands, "stand", matcher(apron.stands))
    hydrant = read_flags(stands, "hydrant", True)
    cause = "is listed both with a hydrant and without. Keep one row."
    stands.refuse(hydrant != hydrant.groupby(names).transform("first"), "stand", cause)
    if absent := sorted(set(names[~hydrant]) - {DEPOT, *apron.stands}, key=natural):
        stands.remark("stand", f"Without a hydrant, but not on the apron: {', '.join(absent)}.")
    dry = set(names[~hydrant])
    return apron, tuple(stand for stand in apron.stands if stand in dry)


def apron_files(files: Mapping[str, File]) -> list[File]:
    return [files[kind] for kind in ("roads", "distances", "roads.geojson") if kind in files]


def _apron(files: Mapping[str, File], stands: Table | None, used: Collection[Cell]) -> Apron:
    """The apron that a data set gives, or else the paper's."""
    files["flights"].limit(len(used), MAX_STANDS, "stands")
    given = apron_files(files)
    if len(given) > 1:
        raise given[0].error(f"this and {given[1].path.name} both give the apron. Keep one.")
    if ("roads.geojson" in files) != ("stands.geojson" in files):
        raise InputError("roads.geojson and stands.geojson go together. Add the missing one.")
    if stands and "x" in stands and not {"roads", "distances"} & set(files):
        stands.remark("file", "Not used: x and y only draw the map for roads.csv or distances.csv.")
    if not given:
        return _assumed(files["flights"], used)
    if "roads.geojson" in files:
        apron = read_geojson(files["roads.geojson"], files["stands.geojson"])
    elif "roads" in files:
        apron = _from_roads(files["roads"], stands, used)
    else:
        apron = _from_matrix(files["distances"], stands)
    if apron.cut_off:
        text = f"No road leads from the depot to these stands and back: {', '.join(apron.cut_off)}."
        given[0].remark("cut off", text)
    return _with_zeros(apron, used)


def place(file: File, stands: pd.Series, matter: pd.Series, apron: Apron) -> "pd.Series[str]":
    """The apron's name for each stand, given by row. Only rows that `matter` can be wrong."""
    match, served = matcher([*apron.stands, *apron.cut_off]), set(apron.stands)
    names: dict[Cell, str] = {}
    for cell in stands[stands != ""].unique():
        found, text = match(cell), label(cell)
        if len(found) == 1 and found[0] in served:
            names[cell] = found[0]
            if found[0] != text:
                file.remark("stand", f"Stand {text} is read as {found[0]}.")
        elif len(rows := stands.index[(stands == cell) & matter]):
            if len(found) > 1:
                cause = f"could be {' or '.join(found)}. Write it as text, just as the apron does."
            elif found:
                cause = "is unreachable: no road leads there from the depot and back. Add a road, "
                cause += "check the one-way roads, or for a map raise road_gap_m or stand_reach_m."
            else:
                hint = did_you_mean(text, apron.stands)
                cause = f"is unknown: the apron lacks it. Add it there, or correct the row.{hint}"
            raise file.error(f"stand {text!r} {cause}", rows.min())
    return distinct(stands, lambda cell: names.get(cell, ""), str)


def _assumed(file: File, used: Collection[Cell]) -> Apron:
    """One straight road past the stands."""
    # Spellings that differ only in case or spaces are one stand, but 7 and 007 as text are two.
    texts = sorted((cell for cell in used if isinstance(cell, str)), reverse=True)
    written = list({text.casefold().replace(" ", ""): text for text in texts}.values())
    match = matcher(written)
    stands = sorted({*written, *(label(cell) for cell in used if not match(cell))}, key=natural)
    stands = [stand for stand in stands if _node(stand) != DEPOT]
    beside = depot_stand(stands, file.settings) or [*stands, DEPOT][len(stands) // 2]
    links = [*pairwise(stands), (DEPOT, beside)]
    roads = pd.DataFrame([(a, b, float(STAND_SPACING_M), False) for a, b in links])
    x = {stand: float(STAND_SPACING_M * at) for at, stand in enumerate(stands)}
    positions = pd.DataFrame({"x": {DEPOT: x.get(beside, 0.0), **x}, "y": 0.0})
    positions.loc[DEPOT, "y"] = -STAND_SPACING_M
    file.assume(
        f"No apron is given, so the paper's is assumed: {len(stands)} stands in natural order, "
        f"{STAND_SPACING_M} m apart on one road, with the depot {STAND_SPACING_M} m from {beside}."
    )
    return Apron.from_roads(roads.set_axis(ROAD_COLUMNS, axis=1), stands, positions)


def _node(cell: Cell) -> str:
    if cell == "":
        raise ValueError("is empty. Name a stand, a junction or the depot.")
    return DEPOT if label(cell).casefold() in (DEPOT, "车场") else label(cell)


def _from_roads(file: File, stands: Table | None, used: Collection[Cell]) -> Apron:
    table = read_table(file, ROADS)
    file.limit(len(table.cells), MAX_ROAD_POINTS, "roads")
    table = _without_closed(table)
    # In a workbook one stand may be 007 in one cell and the number 7 in another.
    written = matcher(c for c in table.cells[["from", "to"]].to_numpy().flat if isinstance(c, str))
    roads = pd.DataFrame({end: _nodes(table, end, written) for end in ("from", "to")})
    roads["metres"] = read_metres(table)
    roads["oneway"] = read_flags(table, "oneway", False)
    table.refuse(roads["metres"].isna(), "metres", "is empty. Give the road's length.")
    nodes = {*roads["from"], *roads["to"]}
    roads = roads[roads["metres"] < math.inf].reset_index(drop=True)
    if DEPOT not in nodes:
        if not (beside := depot_stand(nodes, file.settings)):
            cure = "Add one, or name the stand that it is beside with --set depot=STAND."
            raise file.error(f"no road starts or ends at 'depot'. {cure}")
        roads.loc[len(roads)] = pd.Series([DEPOT, beside, 0.0, False], ROAD_COLUMNS)
    elif file.settings.depot:
        file.assume("The roads have their own depot, so the setting depot is not used.")
    positions, listed = _positions(stands, nodes)
    match = matcher(nodes)
    wanted = {*listed, *(name for cell in used for name in match(cell))}
    if not (stands and ("x" in stands or "kind" in stands)) and len(nodes) <= MAX_STANDS:
        wanted = nodes  # Nothing says which are junctions.
    (stands or file).limit(len(wanted - {DEPOT}), MAX_STANDS, "stands")
    return Apron.from_roads(roads, sorted(wanted, key=natural), positions)


def _without_closed(table: Table) -> Table:
    """A road is closed by its own column, or by the word in any other."""
    closed = distinct(table["open"], partial(is_word, name="no"), bool)
    for header, texts in table.texts("closed", "open", "oneway").items():
        closed |= (said := distinct(texts, partial(is_word, name="closed"), bool))
        unsure = distinct(texts, partial(mentions, name="closed"), bool) & ~said
        cause = f"By {header}, this road may be closed to vehicles. If so, write just 'closed'."
        table.ask(f"closed:{header}", cause, unsure)
    closed.update(read_flags(table.only(~closed), "closed", False))
    table.note(table.cells[closed], "closed", "The road is closed to vehicles, and is set aside.")
    return table.only(~closed)


def _nodes(table: Table, column: str, match: Callable[[Cell], list[str]]) -> "pd.Series[str]":
    """A column of places, each spelt as the one name that it matches, if there is one."""
    return table.parse(column, lambda c: _node(found[0] if len(found := match(c)) == 1 else c), str)


def _positions(
    table: Table | None, nodes: Collection[str]
) -> tuple[pd.DataFrame | None, list[str]]:
    """Where the nodes are, and which of them are stands."""
    if table is None:
        return None, []
    table.limit(len(table.cells), MAX_ROAD_POINTS, "rows")
    names = _nodes(table, "stand", matcher(nodes))
    positions = pd.DataFrame({axis: read_numbers(table, axis, "m", signed=True) for axis in "xy"})
    repeated = positions.assign(name=names).duplicated()
    table.refuse(names.duplicated() & ~repeated, "stand", "is in two places. Keep one row.")
    junction = table["kind"].str.casefold() == "junction"
    positions = positions.set_axis(pd.Index(list(names)))[~repeated.to_numpy()].dropna()
    return None if positions.empty else positions, list(names[~junction])


def _from_matrix(file: File, stands: Table | None) -> Apron:
    depots = {DEPOT, file.settings.depot or DEPOT}

    def fit(headers: Sequence[str]) -> float:
        return any(header and matcher(depots)(_node(header)) for header in headers[1:])

    sheet = find_sheet(file, fit, 1)
    places = {at: _node(header) for at, header in enumerate(sheet.headers) if at and header}
    file.limit(len(places) - 1, MAX_STANDS, "stands")
    if not fit(sheet.headers) or len(set(places.values())) < len(places):
        cure = "The header must name the depot and each stand, once each. If the depot has another "
        cure += "name, give that with --set depot=NAME."
        raise file.error(
            f"no column {file.settings.depot or DEPOT!r}, or one named twice. {cure}", sheet.row
        )
    sheet = sheet.without_clutter(list(places))
    table = replace(sheet, headers=["The row"] * min(places)).table({"from": [[min(places) - 1]]})
    origins = _nodes(table, "from", matcher(places.values()))
    square = "The matrix must be square, with the same names down and across."
    stray = ~origins.isin(places.values()) | origins.duplicated()
    table.refuse(stray, "from", f"has no column of its own. {square}")
    if missing := sorted(set(places.values()) - set(origins), key=natural):
        raise file.error(f"no row for {missing[0]!r}. {square}")
    # All the distances as one column, so that they share one decimal mark.
    cells = pd.DataFrame({"metres": sheet.body[list(places)].stack()}).droplevel(1)
    cells = cells.replace(["inf", "Inf", "∞"], "")
    header = f"The cell under {sheet.headers[0]}" if sheet.headers[0] else "The cell"
    long = replace(table, cells=cells, headers={"metres": header})
    metres = read_metres(long, " ".join(table.titles)).to_numpy().reshape(len(origins), -1)
    matrix = pd.DataFrame(metres, list(origins), list(places.values()))
    matrix = _with_depot(file, _complete(file, matrix.loc[matrix.columns]))
    order = list(matrix.index)
    served = np.isfinite(matrix.loc[DEPOT] + matrix[DEPOT])
    roads = pd.DataFrame(columns=ROAD_COLUMNS).astype({"metres": float, "oneway": bool})
    positions, _ = _positions(stands, order)
    return Apron(matrix.loc[served, served], positions, roads, tuple(matrix.index[~served]))


def _with_depot(file: File, matrix: pd.DataFrame) -> pd.DataFrame:
    """The whole matrix, with the depot first. It lies at the place that the setting names."""
    stands = sorted(set(matrix.index) - {DEPOT}, key=natural)
    if DEPOT not in matrix.index:
        depot = depot_stand(stands, file.settings)
    else:
        depot = DEPOT
        if file.settings.depot:
            file.assume("The matrix has its own depot, so the setting depot is not used.")
    metres = matrix.loc[[depot, *stands], [depot, *stands]].to_numpy()
    return pd.DataFrame(metres, [DEPOT, *stands], [DEPOT, *stands])


def _complete(file: File, matrix: pd.DataFrame) -> pd.DataFrame:
    """A matrix with the shortest way round where it has an empty cell or no road."""
    metres = matrix.to_numpy(copy=True)
    np.fill_diagonal(metres, 0)
    metres = _mirrored(file, metres)
    if len(zeros := np.argwhere((metres == 0) & ~np.eye(len(metres), dtype=bool))):
        origin, destination = matrix.index[zeros[0]]
        file.assume(
            f"A zero between two places, as from {origin} to {destination}, is taken to mean that "
            f"no drive is needed, in {len(zeros):,} cells. Where it means no road, leave it empty."
        )
    if not np.isfinite(metres).all():
        shortest = dijkstra(csgraph_from_dense(metres, null_value=math.inf))
        metres = np.where(np.isfinite(metres), metres, shortest)
    return pd.DataFrame(metres, matrix.index, matrix.columns)


def _mirrored(file: File, metres: np.ndarray) -> np.ndarray:
    """A matrix of which only one half was filled in, with the other half as its mirror image."""
    unset = np.isnan(metres) | (metres == 0)
    upper = np.triu(np.ones(metres.shape, bool), 1)
    for half in (upper, upper.T):
        if unset[half].all() and not unset.all():
            left = "empty" if np.isnan(metres[half]).all() else "zero"
            file.assume(f"Half of the matrix is {left}, so each drive is as long as its return.")
            return np.where(half, metres.T, metres)
    if np.isnan(metres).any():
        file.assume("An empty distance is taken to be the shortest by way of other places.")
    return metres


def _with_zeros(apron: Apron, used: Collection[Cell]) -> Apron:
    """Give back 007 its zeros where it was the apron's file that lost them."""
    stands, match = set(apron.stands), matcher(label(cell) for cell in used)
    lost = {
        stand: found[0]
        for stand in stands
        if stand == name_key(stand) and len(found := match(stand)) == 1
        if found[0].startswith("0") and found[0] not in stands
    }
    return replace(
        apron,
        distances=apron.distances.rename(index=lost, columns=lost),
        positions=None if apron.positions is None else apron.positions.rename(index=lost),
        roads=apron.roads.replace({"from": lost, "to": lost}),
    )
