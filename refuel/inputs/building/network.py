"""A map's lines and stands, joined up into a network of roads."""

import math
from collections import defaultdict
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial.distance import cdist

from refuel.inputs.cells.files import File
from refuel.inputs.meaning.names import depot_stand, natural
from refuel.model.apron import ROAD_COLUMNS, Apron
from refuel.model.day import DEPOT

Point = tuple[float, float]
Road = tuple[Point, Point, bool]
"""A straight piece of road: its start, its end, and whether it is one-way."""

# A drive is suspect if it is this many times the straight line, and this much longer.
_DETOUR_TIMES = 5
_DETOUR_M = 1000
_NEIGHBOURS = 3
_SOON_MET = 4
"""A gap is no gap if the way round it is within this many times its greatest width."""

Link = tuple[str, str, bool]
"""A piece of road between named places."""
Join = tuple[int, Point]
"""A road, by its place in the list, and the spot at which something joins it."""


def connect(
    roads_file: File, stands_file: File, stands: dict[str, Point], roads: list[Road]
) -> Apron:
    """Bridge small gaps, and join each stand to its nearest road."""
    reach_m = roads_file.settings.road_gap_m
    gaps = _gaps(roads, reach_m)
    if gaps:
        roads_file.assume(f"{len(gaps)} gaps of up to {reach_m} m (road_gap_m) are bridged.")
    spurs = _spurs(stands_file, stands, roads)
    roads = _cut(roads, [*gaps.values(), *spurs.values()])
    roads += [(end, foot, False) for end, (_, foot) in gaps.items()]

    points = dict.fromkeys(point for road in roads for point in road[:2])
    junction = {point: f"junction {n}" for n, point in enumerate(points, start=1)}
    where = {**{name: point for point, name in junction.items()}, **stands}
    links = [(junction[a], junction[b], oneway) for a, b, oneway in roads]
    links += [(name, junction[foot], False) for name, (_, foot) in spurs.items()]
    beside = depot_stand(stands, stands_file.settings) or DEPOT
    if beside not in stands:
        beside = _central(links, {name: stands[name] for name in spurs})
        text = f"The depot is taken to be beside stand {beside}. The setting depot moves it."
        stands_file.assume(text)
    if beside != DEPOT:
        where[DEPOT] = stands[beside]
        links = [link for link in links if link[0] != DEPOT] + [(DEPOT, beside, False)]

    lengths = [(a, b, math.dist(where[a], where[b]), oneway) for a, b, oneway in links]
    positions = pd.DataFrame(list(where.values()), list(where), ["x", "y"])
    frame = pd.DataFrame(lengths, columns=ROAD_COLUMNS).round(2)
    apron = Apron.from_roads(frame, sorted(stands, key=natural), positions)
    if detours := _detours(apron, positions):
        text = f"Is a road missing? These stands are near, but a long drive apart: {detours}."
        roads_file.remark("detour", text)
    return apron


def _spurs(file: File, stands: dict[str, Point], roads: list[Road]) -> dict[str, Join]:
    """Where each stand joins its nearest road, if one is within reach."""
    reach_m = file.settings.stand_reach_m
    starts = np.array([start for start, _, _ in roads])
    ends = np.array([end for _, end, _ in roads])
    spurs = {}
    for name, spot in stands.items():
        feet, metres = _feet(spot, starts, ends)
        nearest = int(metres.argmin())
        if metres[nearest] <= reach_m:
            spurs[name] = nearest, as_point(feet[nearest])
    if not spurs:
        cause = f"no stand is within {reach_m} m (stand_reach_m) of a road."
        raise file.error(f"{cause} Is longitude first in both files?")
    return spurs


def _detours(apron: Apron, positions: pd.DataFrame) -> str:
    """The worst of the drives from a stand to one of its nearest neighbours."""
    stands = list(apron.stands)
    straight = cdist(positions.loc[stands], positions.loc[stands])
    drive = apron.distances.loc[stands, stands].to_numpy()
    drive = np.maximum(drive, drive.T)
    rank = straight.argsort().argsort()
    is_neighbour = rank <= _NEIGHBOURS
    is_long = (drive > _DETOUR_TIMES * straight) & (drive > straight + _DETOUR_M)
    wild = is_long & (is_neighbour | is_neighbour.T)
    pairs = sorted(np.argwhere(np.triu(wild)).tolist(), key=lambda pair: -drive[*pair])
    named = [
        f"{stands[a]} and {stands[b]} ({straight[a, b]:,.0f} m, {drive[a, b]:,.0f} m by road)"
        for a, b in pairs
    ]
    if len(named) > 5:
        named = [*named[:5], f"and {len(named) - 5} more pairs"]
    return "; ".join(named)


def as_point(xy: np.ndarray) -> Point:
    return round(float(xy[0]), 2), round(float(xy[1]), 2)


def _feet(point: Point, starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nearest spot to `point` on each piece of road, and how far away it is."""
    along = ends - starts
    share = ((point - starts) * along).sum(axis=1) / (along**2).sum(axis=1)
    feet = starts + share.clip(0, 1)[:, None] * along
    return feet, np.hypot(*(feet - point).T)


def _gaps(roads: list[Road], reach: float) -> dict[Point, Join]:
    """For each dead end near a road that it does not otherwise soon meet, that road and spot."""
    both_ends = [end for road in roads for end in road[:2]]
    points, numbers = np.unique(both_ends, axis=0, return_inverse=True)
    pieces = numbers.reshape(-1, 2).astype(np.int32)
    starts = points[pieces[:, 0]]
    ends = points[pieces[:, 1]]
    low = np.minimum(starts, ends) - reach
    high = np.maximum(starts, ends) + reach

    distinct = np.unique(np.sort(pieces), axis=0)
    graph = _two_way_graph(points, distinct)
    roads_at = np.bincount(distinct.ravel())
    gaps = {}
    for dead_end in np.flatnonzero(roads_at == 1):
        spot = points[dead_end]
        is_in_box = (low <= spot) & (spot <= high)
        near = np.flatnonzero(is_in_box.all(axis=1))
        feet, metres = _feet(spot, starts[near], ends[near])
        by_road = dijkstra(graph, indices=dead_end, limit=_SOON_MET * reach)
        is_soon_met = np.isfinite(by_road[pieces[near]]).any(axis=1)
        metres[is_soon_met] = np.inf
        nearest = metres.argmin()
        if metres[nearest] <= reach:
            gaps[as_point(spot)] = int(near[nearest]), as_point(feet[nearest])
    return gaps


def _two_way_graph(points: np.ndarray, pieces: np.ndarray) -> csr_array:
    """The lengths of the pieces of road between numbered points, in both directions."""
    tails, heads = pieces.T
    east, north = (points[tails] - points[heads]).T
    size = len(points)
    graph = csr_array((np.hypot(east, north), (tails, heads)), shape=(size, size))
    return graph + graph.T


def _cut(roads: list[Road], joins: list[Join]) -> list[Road]:
    """The roads, with a junction wherever something joins them."""
    stops = defaultdict(set)
    for road, foot in joins:
        stops[road].add(foot)
    pieces = []
    for at, (start, end, oneway) in enumerate(roads):
        between = sorted(stops[at] - {start, end}, key=partial(math.dist, start))
        pieces += [(a, b, oneway) for a, b in pairwise([start, *between, end])]
    return pieces


def _central(links: list[Link], stands: dict[str, Point]) -> str:
    """The middle stand of the largest group that can all reach each other."""
    arcs = [(a, b) for a, b, _ in links] + [(b, a) for a, b, oneway in links if not oneway]
    codes, nodes = pd.factorize(np.array(arcs, object).ravel())
    tails, heads = codes.reshape(-1, 2).T
    graph = csr_array((np.ones(len(arcs)), (tails, heads)), shape=(len(nodes), len(nodes)))
    _, components = connected_components(graph, connection="strong")
    group = pd.Series(components, nodes)[list(stands)]
    largest = list(group.index[group == group.mode()[0]])
    middle = np.mean([stands[name] for name in largest], axis=0)
    return min(largest, key=lambda name: math.dist(stands[name], middle))
