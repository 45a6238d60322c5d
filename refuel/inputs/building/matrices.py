"""An apron from a matrix of distances."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

from refuel.inputs.building.places import place_name, read_places, read_positions
from refuel.inputs.cells.files import MAX_STANDS, File
from refuel.inputs.cells.finding import find_sheet
from refuel.inputs.cells.sheet import Sheet
from refuel.inputs.cells.table import Table
from refuel.inputs.meaning.lengths import read_metres
from refuel.inputs.meaning.names import depot_stand, matcher, natural
from refuel.model.apron import ROAD_COLUMNS, Apron
from refuel.model.day import DEPOT


def read_matrix(file: File, stands: Table | None) -> Apron:
    """The apron that a square table gives, less the stands that it does not connect."""
    matrix = _with_depot(file, _complete(file, _as_written(file)))
    served = np.isfinite(matrix.loc[DEPOT] + matrix[DEPOT])
    roads = pd.DataFrame(columns=ROAD_COLUMNS).astype({"metres": float, "oneway": bool})
    positions, _ = read_positions(stands, list(matrix.index))
    return Apron(matrix.loc[served, served], positions, roads, tuple(matrix.index[~served]))


def _as_written(file: File) -> pd.DataFrame:
    """The metres from each place to each, in the order of the header. An empty cell is NaN."""
    sheet, places = _find_places(file)
    sheet = sheet.without_clutter(list(places))
    names_at = min(places) - 1
    table = replace(sheet, headers=["The row"] * (names_at + 1)).table({"from": [[names_at]]})
    destinations = list(places.values())
    origins = read_places(table, "from", matcher(destinations))
    square = "The matrix must be square, with the same names down and across."
    stray = ~origins.isin(destinations) | origins.duplicated()
    table.refuse(stray, "from", f"has no column of its own. {square}")
    if missing := sorted(set(destinations) - set(origins), key=natural):
        raise file.error(f"no row for {missing[0]!r}. {square}")

    # All the distances as one column, so that they share one decimal mark.
    cells = pd.DataFrame({"metres": sheet.body[list(places)].stack()}).droplevel(1)
    cells = cells.replace(["inf", "Inf", "∞"], "")
    header = f"The cell under {sheet.headers[0]}" if sheet.headers[0] else "The cell"
    long = replace(table, cells=cells, headers={"metres": header})
    metres = read_metres(long, " ".join(table.titles)).to_numpy().reshape(len(origins), -1)
    return pd.DataFrame(metres, list(origins), destinations).loc[destinations]


def _find_places(file: File) -> tuple[Sheet, dict[int, str]]:
    """The cells under the row that names the depot, and the place that heads each column."""
    depot = file.settings.depot or DEPOT
    match = matcher([DEPOT, depot])

    def fit(headers: Sequence[str]) -> float:
        return any(header and match(place_name(header)) for header in headers[1:])

    sheet = find_sheet(file, fit, 1)
    places = {at: place_name(header) for at, header in enumerate(sheet.headers) if at and header}
    file.limit(len(places) - 1, MAX_STANDS, "stands")
    if not fit(sheet.headers) or len(set(places.values())) < len(places):
        cure = "The header must name the depot and each stand, once each. If the depot has another "
        cure += "name, give that with --set depot=NAME."
        raise file.error(f"no column {depot!r}, or one named twice. {cure}", sheet.row)
    return sheet, places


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
    off_diagonal = ~np.eye(len(metres), dtype=bool)
    zeros = np.argwhere((metres == 0) & off_diagonal)
    if len(zeros):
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
