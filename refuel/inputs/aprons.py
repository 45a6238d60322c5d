"""The apron from roads, a matrix or nothing at all, and each flight's place on it."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

from refuel.apron import ROAD_COLUMNS, Apron
from refuel.day import DEPOT
from refuel.errors import InputError
from refuel.inputs.columns import find_header, read_table, without_clutter
from refuel.inputs.files import MAX_STANDS, Cell, refuse_beyond
from refuel.inputs.geojson import MAX_ROAD_POINTS, read_geojson
from refuel.inputs.headers import ROADS, STANDS
from refuel.inputs.table import Note, Table, label
from refuel.inputs.values import depot_stand, matcher, name_key, natural, read_numbers, yes
from refuel.settings import Settings, did_you_mean

STAND_SPACING_M = 40


def read_apron(
    files: Mapping[str, Path], used: Collection[Cell], settings: Settings, notes: list[Note]
) -> Apron:
    """The apron that a data set gives, or else the paper's, for the stands that are `used`."""
    flights = files["flights"].name
    refuse_beyond(flights, len(used), MAX_STANDS, "stands")
    given = [files[kind] for kind in ("roads", "distances", "roads.geojson") if kind in files]
    if len(given) > 1:
        raise InputError(f"{given[0].name} and {given[1].name} both give the apron. Keep one.")
    if ("roads.geojson" in files) != ("stands.geojson" in files):
        raise InputError("roads.geojson and stands.geojson go together. Add the missing one.")
    if "stands" in files and not {"roads", "distances"} & set(files):
        text = "Not used: it only draws the map for roads.csv or distances.csv."
        notes.append(Note(files["stands"].name, None, None, "file", text))
    if not given:
        return _assumed(flights, used, settings, notes)
    if "roads.geojson" in files:
        apron = read_geojson(files["roads.geojson"], files["stands.geojson"], settings, notes)
    elif "roads" in files:
        apron = _from_roads(files["roads"], files.get("stands"), used, settings, notes)
    else:
        apron = _from_matrix(files["distances"], files.get("stands"), settings, notes)
    if apron.cut_off:
        text = f"No road leads from the depot to these stands and back: {', '.join(apron.cut_off)}."
        notes.append(Note(given[0].name, None, None, "cut off", text))
    return _with_zeros(apron, used)


def place(
    file: str, stands: pd.Series, matter: "pd.Series[bool]", apron: Apron, notes: list[Note]
) -> "pd.Series[str]":
    """The apron's name for each stand, given by row. Only rows that `matter` can be wrong."""
    match, served = matcher([*apron.stands, *apron.cut_off]), set(apron.stands)
    names: dict[Cell, str] = {"": ""}
    for cell in stands[stands != ""].unique():
        found, text = match(cell), label(cell)
        if len(found) == 1 and found[0] in served:
            names[cell] = found[0]
            if found[0] != text:
                notes.append(
                    Note(file, None, None, "stand", f"Stand {text} is read as {found[0]}.")
                )
            continue
        names[cell] = ""
        if len(found) > 1:
            cause = f"could be {' or '.join(found)}. Write it as text, just as the apron does."
        elif found:
            cause = "is unreachable: no road leads there from the depot and back. Add a road, "
            cause += "check the one-way roads, or for a map raise road_gap_m or stand_reach_m."
        else:
            hint = did_you_mean(text, apron.stands)
            cause = f"is unknown: the apron lacks it. Add it there, or correct the row.{hint}"
        if len(rows := stands.index[(stands == cell) & matter]):
            raise InputError(f"{file}, row {rows.min()}: stand {text!r} {cause}")
    return stands.map(names).astype(str)


def _assumed(file: str, used: Collection[Cell], settings: Settings, notes: list[Note]) -> Apron:
    """One straight road past the stands."""
    # Spellings that differ only in case or spaces are one stand, but 7 and 007 as text are two.
    texts = sorted((cell for cell in used if isinstance(cell, str)), reverse=True)
    written = list({text.casefold().replace(" ", ""): text for text in texts}.values())
    match = matcher(written)
    stands = sorted({*written, *(label(cell) for cell in used if not match(cell))}, key=natural)
    stands = [stand for stand in stands if _node(stand) != DEPOT]
    beside = depot_stand(stands, settings) if settings.depot else [*stands, DEPOT][len(stands) // 2]
    links = [*pairwise(stands), (DEPOT, beside)]
    roads = pd.DataFrame([(a, b, float(STAND_SPACING_M), False) for a, b in links])
    x = {stand: float(STAND_SPACING_M * at) for at, stand in enumerate(stands)}
    positions = pd.DataFrame({"x": {DEPOT: x.get(beside, 0.0), **x}, "y": 0.0})
    positions.loc[DEPOT, "y"] = -STAND_SPACING_M
    text = (
        f"No apron is given, so the paper's is assumed: {len(stands)} stands in natural order, "
        f"{STAND_SPACING_M} m apart on one road, with the depot {STAND_SPACING_M} m from {beside}."
    )
    notes.append(Note(file, None, None, "assumption", text))
    return Apron.from_roads(roads.set_axis(ROAD_COLUMNS, axis=1), stands, positions)


def _node(cell: Cell) -> str:
    if cell == "":
        raise ValueError("is empty. Name a stand, a junction or the depot.")
    return DEPOT if label(cell).casefold() in (DEPOT, "车场") else label(cell)


def _from_roads(
    path: Path, stands: Path | None, used: Collection[Cell], settings: Settings, notes: list[Note]
) -> Apron:
    table = read_table(path, ROADS, settings, notes)
    refuse_beyond(path.name, len(table.cells), MAX_ROAD_POINTS, "roads")
    # In a workbook one stand may be 007 in one cell and the number 7 in another.
    ends = {end: table.parse(end, lambda cell: _node(cell) and cell) for end in ("from", "to")}
    cells = {*ends["from"], *ends["to"]}
    written = matcher(cell for cell in cells if isinstance(cell, str))
    names = {cell: _node(found[0] if len(found := written(cell)) == 1 else cell) for cell in cells}
    roads = pd.DataFrame({end: column.map(names).astype(str) for end, column in ends.items()})
    roads["metres"] = read_numbers(table, "metres", "m")
    roads["oneway"] = table.parse("oneway", yes).astype(bool)
    table.refuse(roads["metres"].isna(), "metres", "is empty. Give the road's length.")
    roads = roads.reset_index(drop=True)
    nodes = set(names.values())
    if DEPOT in nodes and settings.depot:
        table.assume("The roads have their own depot, so the setting depot is not used.")
    elif settings.depot:
        link = [DEPOT, depot_stand(nodes, settings), 0.0, False]
        roads = pd.concat([roads, pd.DataFrame([link], columns=ROAD_COLUMNS)], ignore_index=True)
    elif DEPOT not in nodes:
        cure = "Add one, or name the stand that it is beside with --set depot=STAND."
        raise InputError(f"{path.name}: no road starts or ends at 'depot'. {cure}")
    positions, listed = _positions(stands, nodes, settings, notes)
    match = matcher(nodes)
    wanted = {*listed, *(name for cell in used for name in match(cell))}
    if not stands and len(nodes) <= MAX_STANDS:  # nothing says which nodes are junctions
        wanted = nodes
    refuse_beyond((stands or path).name, len(wanted - {DEPOT}), MAX_STANDS, "stands")
    return Apron.from_roads(roads, sorted(wanted, key=natural), positions)


def _positions(
    path: Path | None, nodes: Collection[str], settings: Settings, notes: list[Note]
) -> tuple[pd.DataFrame | None, list[str]]:
    """Where the nodes are, and which of them are stands."""
    if path is None:
        return None, []
    table = read_table(path, STANDS, settings, notes)
    refuse_beyond(path.name, len(table.cells), MAX_ROAD_POINTS, "rows")
    match = matcher(nodes)
    names = table.parse("stand", lambda c: found[0] if len(found := match(c)) == 1 else _node(c))
    positions = pd.DataFrame({axis: read_numbers(table, axis, "m", signed=True) for axis in "xy"})
    repeated = positions.assign(name=names).duplicated()
    table.refuse(names.duplicated() & ~repeated, "stand", "is in two places. Keep one row.")
    junction = table.labels("kind").str.casefold() == "junction"
    positions = positions.set_axis(pd.Index(list(names)))[~repeated.to_numpy()].dropna()
    return None if positions.empty else positions, list(names[~junction])


def _from_matrix(path: Path, stands: Path | None, settings: Settings, notes: list[Note]) -> Apron:
    def fit(headers: Sequence[str]) -> float:
        return any(header and _node(header) == DEPOT for header in headers[1:])

    grid, row, headers, body = find_header(path, fit, 1, settings, notes)
    refuse_beyond(path.name, sum(map(bool, headers[1:])) - 1, MAX_STANDS, "stands")
    places = {at: _node(header) for at, header in enumerate(headers) if at and header}
    if not fit(headers) or len(set(places.values())) < len(places):
        cure = "The header must name the depot and each stand, once each."
        raise InputError(f"{path.name}, row {row}: no column 'depot', or one named twice. {cure}")
    first = min(places) - 1
    body = body[without_clutter(path.name, headers, body, list(places), notes)]
    table = Table(
        path.name,
        body[[first]].set_axis(["from"], axis=1),
        {"from": "The row"},
        grid.delimiter,
        settings,
        notes,
    )
    match = matcher(places.values())
    origins = table.parse("from", lambda c: (match(c) or match(_node(c)) or [""])[0])
    square = "The matrix must be square, with the same names down and across."
    table.refuse(
        (origins == "") | origins.duplicated(), "from", f"has no column of its own. {square}"
    )
    if missing := sorted(set(places.values()) - set(origins), key=natural):
        raise InputError(f"{path.name}: no row for {missing[0]!r}. {square}")
    # All the distances as one column, so that they share one decimal mark.
    cells = pd.DataFrame({"metres": body[list(places)].to_numpy().ravel()}, dtype=object)
    cells = cells.replace(["inf", "Inf", "∞"], "").set_axis(body.index.repeat(len(places)))
    long = replace(table, cells=cells, headers={"metres": "The distance"})
    metres = read_numbers(long, "metres", "m").to_numpy().reshape(len(body), -1)
    order = [DEPOT, *sorted(set(origins) - {DEPOT}, key=natural)]
    matrix = pd.DataFrame(metres, list(origins), list(places.values())).loc[order, order]
    metres, cut_off = _complete(table, matrix.to_numpy(copy=True))
    served = [name for name, cut in zip(order, cut_off, strict=True) if not cut]
    distances = pd.DataFrame(metres, order, order).loc[served, served]
    roads = pd.DataFrame(columns=ROAD_COLUMNS).astype({"metres": float, "oneway": bool})
    positions, _ = _positions(stands, order, settings, notes)
    return Apron(distances, positions, roads, tuple(n for n in order if n not in set(served)))


def _complete(table: Table, metres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fill a matrix's empty cells, and say which places are cut off from the first, the depot."""
    np.fill_diagonal(metres, 0)
    empty = np.isnan(metres)
    if empty.any():
        halves = (np.triu_indices_from(empty, 1), np.tril_indices_from(empty, -1))
        if any(empty[half].all() for half in halves):
            table.assume("Half of the matrix is empty, so each drive is as long as its return.")
            metres = np.where(empty, metres.T, metres)
        else:
            table.assume("An empty distance is taken to be the shortest by way of other places.")
        shortest = dijkstra(csgraph_from_dense(metres, null_value=math.inf))
        metres = np.where(np.isnan(metres), shortest, metres)
    return metres, np.isinf(metres[0] + metres[:, 0])


def _with_zeros(apron: Apron, used: Collection[Cell]) -> Apron:
    """Give back 007 its zeros where it was the apron's file that lost them."""
    stands, match = set(apron.stands), matcher(label(cell) for cell in used)
    lost = {
        stand: found[0]
        for stand in stands
        if stand == name_key(stand) and len(found := match(stand)) == 1
        if found[0].startswith("0") and found[0] not in stands
    }
    if not lost:
        return apron
    return replace(
        apron,
        distances=apron.distances.rename(index=lost, columns=lost),
        positions=None if apron.positions is None else apron.positions.rename(index=lost),
        roads=apron.roads.replace({"from": lost, "to": lost}),
    )
