"""An apron from a map: service roads and stands as OpenStreetMap exports them."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial.distance import cdist

from refuel.inputs.cells.files import MAX_STANDS, File
from refuel.inputs.cells.table import clean
from refuel.inputs.meaning.values import depot_stand, natural
from refuel.inputs.meaning.words import is_word
from refuel.model.apron import ROAD_COLUMNS, Apron
from refuel.model.day import DEPOT
from refuel.model.errors import InputError

MAX_MAP_MB = 50
MAX_ROAD_POINTS = 50_000

Point = tuple[float, float]
Road = tuple[Point, Point, bool]
"""A straight piece of road: its start, its end, and whether it is one-way."""

_STAND_RANKS = {"parking_position": 0, "": 1, "gate": 2}  # A taxiway's line comes after all.
_ONEWAY_KEYS = ("oneway:motor_vehicle", "oneway:vehicle", "oneway", "one_way", "one-way")
_VEHICLE_KEYS = ("hgv", "motor_vehicle", "vehicle", "motorcar")  # The most exact one holds.
_DETOUR_TIMES, _DETOUR_M = 5, 1000  # A drive this much longer than the straight line is suspect.
_DEPTH = {"Point": 0, "MultiPoint": 1, "LineString": 1, "MultiLineString": 2, "Polygon": 2}


def read_geojson(roads_file: File, stands_file: File) -> Apron:
    """The apron that a map shows, over the roads that are open to vehicles."""
    stands = _read_stands(stands_file)
    origin = np.median(list(stands.values()), axis=0)
    stands = {name: _project(np.array([spot]), origin)[0] for name, spot in stands.items()}
    roads, barred = _read_roads(roads_file, origin)
    quiet = replace(stands_file, notes=[])

    def served(roads: list[Road]) -> int:
        with suppress(InputError):
            return len(_connect(quiet, quiet, stands, roads).stands) if roads else 0
        return 0

    # Mappers tag the airside access=no too, so such roads count if stands need them.
    if barred and served(roads) < served(roads + barred):
        roads_file.remark("map", "Roads with access=no are used, as some stands need them.")
        roads += barred
    elif barred:
        roads_file.remark("map", "Roads with access=no are set aside as closed.")
    return _connect(roads_file, stands_file, stands, roads or barred)


def _connect(
    roads_file: File, stands_file: File, stands: dict[str, Point], roads: list[Road]
) -> Apron:
    """Bridge small gaps, and join each stand to its nearest road."""
    settings = stands_file.settings
    if gaps := _gaps(roads, reach := settings.road_gap_m):
        roads_file.assume(f"{len(gaps)} gaps of up to {reach} m (road_gap_m) are bridged.")
    starts, ends = (np.array([road[end] for road in roads]) for end in (0, 1))
    spurs = {}
    for name, spot in stands.items():
        feet, metres = _feet(spot, starts, ends)
        if metres.min() <= settings.stand_reach_m:
            spurs[name] = int(metres.argmin()), _point(feet[metres.argmin()])
    if not spurs:
        cause = f"no stand is within {settings.stand_reach_m} m (stand_reach_m) of a road."
        raise stands_file.error(f"{cause} Is longitude first in both files?")
    roads = _cut(roads, [*gaps.values(), *spurs.values()])
    roads += [(end, foot, False) for end, (_, foot) in gaps.items()]

    points = dict.fromkeys(point for road in roads for point in road[:2])
    junction = {point: f"junction {n}" for n, point in enumerate(points, start=1)}
    where = {**{name: point for point, name in junction.items()}, **stands}
    links = [(junction[a], junction[b], oneway) for a, b, oneway in roads]
    links += [(name, junction[foot], False) for name, (_, foot) in spurs.items()]
    beside = depot_stand(stands, settings) or DEPOT
    if beside not in stands:
        beside = _central(links, {name: stands[name] for name in spurs})
        text = f"The depot is taken to be beside stand {beside}. The setting depot moves it."
        stands_file.assume(text)
    if beside != DEPOT:
        where[DEPOT] = stands[beside]
        links = [link for link in links if link[0] != DEPOT] + [(DEPOT, beside, False)]
    lengths = [(a, b, math.dist(where[a], where[b]), o) for a, b, o in links]
    positions = pd.DataFrame(list(where.values()), list(where), ["x", "y"])
    frame = pd.DataFrame(lengths, columns=ROAD_COLUMNS).round(2)
    apron = Apron.from_roads(frame, sorted(stands, key=natural), positions)
    if detours := _detours(apron, positions):
        text = f"Is a road missing? These stands are near, but a long drive apart: {detours}."
        roads_file.remark("detour", text)
    return apron


def _detours(apron: Apron, positions: pd.DataFrame) -> str:
    """The worst of the drives from a stand to one of its three nearest neighbours."""
    stands = list(apron.stands)
    straight = cdist(positions.loc[stands], positions.loc[stands])
    drive = apron.distances.loc[stands, stands].to_numpy()
    drive = np.maximum(drive, drive.T)
    near = straight.argsort().argsort() <= 3
    wild = (near | near.T) & (drive > _DETOUR_TIMES * straight) & (drive > straight + _DETOUR_M)
    pairs = sorted(np.argwhere(np.triu(wild)).tolist(), key=lambda pair: -drive[*pair])
    named = [
        f"{stands[a]} and {stands[b]} ({straight[a, b]:,.0f} m, {drive[a, b]:,.0f} m by road)"
        for a, b in pairs
    ]
    return "; ".join(named[:5]) + f"; and {len(named) - 5} more pairs" * (len(named) > 5)


def _features(file: File) -> Iterator[tuple[int, dict, str, list[np.ndarray]]]:
    """Each feature's number, its tags as text, its kind of geometry, and its runs of points."""
    document = file.load_json(file.decode(file.read(MAX_MAP_MB)))
    if isinstance(document, dict) and "elements" in document:
        cure = "In overpass turbo choose Export, then GeoJSON, or convert it with osmtogeojson."
        raise file.error(f"this is Overpass JSON, not GeoJSON. {cure}")
    features = document.get("features", [document]) if isinstance(document, dict) else document
    if not isinstance(features, list):
        raise file.error("not a GeoJSON FeatureCollection. Export it again.")
    for number, feature in enumerate(features, start=1):
        try:
            found = feature.get("properties") or {}
            packed = re.findall(r'"([^"]*)"=>"([^"]*)"', str(found.get("other_tags")))  # by ogr2ogr
            found = {**found, **dict(packed), **(found.get("tags") or {})}
            tags = {k.lower(): clean(str(v)) for k, v in found.items() if v is not None}
            geometry = feature["geometry"] or {}
            kind = geometry.get("type", "")
            runs: Any = geometry["coordinates"] if kind in _DEPTH else []
            for _ in range(2 - _DEPTH.get(kind, 2)):
                runs = [runs]
            runs = [np.array([(p[0], p[1]) for p in run], float) for run in runs if run]
        except (AttributeError, LookupError, TypeError, ValueError):
            cause = "not a GeoJSON feature with a geometry. Correct or remove it."
            raise file.error(cause, number, unit="feature") from None
        if not all((np.abs(run) <= (180, 90)).all() for run in runs):
            cause = "not longitude and latitude. Export the map in WGS 84 (EPSG:4326)."
            raise file.error(cause, number, unit="feature")
        yield number, tags, kind, runs


def _read_stands(file: File) -> dict[str, Point]:
    stands: dict[str, Point] = {}
    features = sorted(_features(file), key=lambda f: _STAND_RANKS.get(f[1].get("aeroway", ""), 3))
    for number, tags, kind, runs in features:
        written = next((tags[key] for key in ("stand", "ref", "name") if tags.get(key)), "")
        names = [name.strip().removesuffix(".0") for name in written.split(";") if name.strip()]
        names = [DEPOT if name.casefold() == DEPOT else name for name in names]
        if runs and (new := [name for name in names if name not in stands]):
            # OpenStreetMap draws a stand's lead-in line to where the nose wheel stops.
            spot = runs[0][-1] if kind == "LineString" else np.unique(runs[0], axis=0).mean(axis=0)
            stands |= dict.fromkeys(new, (spot[0], spot[1]))
        else:
            why = f"another is also {written}" if names and runs else "it lacks a name or place"
            file.remark("map", f"Feature {number} is set aside: {why}.")
    file.limit(len(stands), MAX_STANDS, "stands")
    if not stands:
        raise file.error("no stands. Each needs a point, and a ref or a name.")
    return stands


def _read_roads(file: File, origin: np.ndarray) -> tuple[list[Road], list[Road]]:
    """The roads, and apart from them those that no one may enter."""
    roads: list[Road] = []
    barred: list[Road] = []
    features = list(_features(file))
    uses = [tags.get("highway") or tags.get("fclass", "") for _, tags, *_ in features]
    # A map that tags none of its lines as roads was drawn for the purpose.
    drawn = not any(is_word(use, "drivable") for use in uses)
    others, unknown = 0, set()
    for use, (_, tags, kind, runs) in zip(uses, features, strict=True):
        plain = drawn and not any(tags[key] and is_word(key, "not_a_road") for key in tags)
        drivable = is_word(use, "drivable") if use else plain
        access = next((tags[key] for key in _VEHICLE_KEYS if tags.get(key)), "")
        said = (key if is_word(value, "yes") else value for key, value in tags.items())
        closed = is_word(access, "no_access") or any(is_word(text, "closed") for text in said)
        if closed or not drivable or not ("Line" in kind or (kind == "Polygon" and use)):
            others += 1
            continue
        way = next((tags[key] for key in _ONEWAY_KEYS if tags.get(key)), "")
        way = way or str(tags.get("junction") in ("roundabout", "circular") or use == "motorway")
        backwards = is_word(way, "backwards")
        oneway = backwards or is_word(way, "forwards")
        if not (oneway or is_word(way, "both_ways")):
            unknown.add(way)
        for run in runs:
            file.limit(len(roads) + len(barred) + len(run), MAX_ROAD_POINTS, "road points")
            points = _project(run[::-1] if backwards else run, origin)
            found = barred if not access and tags.get("access") == "no" else roads
            found += [(a, b, oneway) for a, b in pairwise(points) if a != b]
    if others:
        file.remark("map", f"{others} features are set aside, as they are not roads for vehicles.")
    if unknown:
        file.remark("map", f"Roads run both ways where oneway is {', '.join(sorted(unknown))}.")
    if not roads and not barred:
        raise file.error("no roads. Export the service roads as lines.")
    return roads, barred


def _project(degrees: np.ndarray, origin: np.ndarray) -> list[Point]:
    """Metres east and north of `origin`, on the plane that touches the WGS 84 ellipsoid there."""
    radius, eccentricity2 = 6_378_137, 0.00669438
    latitude = np.radians(origin[1])
    w2 = 1 - eccentricity2 * np.sin(latitude) ** 2
    scale = radius / np.sqrt(w2) * np.array([np.cos(latitude), (1 - eccentricity2) / w2])
    return [_point(point) for point in np.radians(degrees - origin) * scale]


def _point(xy: np.ndarray) -> Point:
    return round(float(xy[0]), 2), round(float(xy[1]), 2)


def _feet(point: Point, starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nearest spot to `point` on each piece of road, and how far away it is."""
    along = ends - starts
    share = ((point - starts) * along).sum(axis=1) / (along**2).sum(axis=1)
    feet = starts + share.clip(0, 1)[:, None] * along
    return feet, np.hypot(*(feet - point).T)


def _gaps(roads: list[Road], reach: float) -> dict[Point, tuple[int, Point]]:
    """For each dead end near a road that it does not otherwise soon meet, that road and spot."""
    both_ends = [end for road in roads for end in road[:2]]
    points, pairs = np.unique(both_ends, axis=0, return_inverse=True)
    pairs = pairs.reshape(-1, 2).astype(np.int32)
    starts, ends = points[pairs.T]
    distinct = np.unique(np.sort(pairs), axis=0).T
    lengths = np.hypot(*np.subtract(*points[distinct]).T)
    graph = csr_array((lengths, tuple(distinct)), shape=(len(points),) * 2)
    graph = graph + graph.T
    low, high = np.minimum(starts, ends) - reach, np.maximum(starts, ends) + reach
    gaps = {}
    for end in np.flatnonzero(np.bincount(distinct.ravel()) == 1):
        near = np.flatnonzero(((low <= points[end]) & (points[end] <= high)).all(axis=1))
        feet, metres = _feet(points[end], starts[near], ends[near])
        by_road = dijkstra(graph, indices=end, limit=4 * reach)[pairs[near]].min(axis=1)
        metres[np.isfinite(by_road)] = np.inf
        if metres.min() <= reach:
            gaps[_point(points[end])] = int(near[metres.argmin()]), _point(feet[metres.argmin()])
    return gaps


def _cut(roads: list[Road], joins: list[tuple[int, Point]]) -> list[Road]:
    """The roads, with a junction wherever something joins them."""
    stops = defaultdict(set)
    for road, foot in joins:
        stops[road].add(foot)
    pieces = []
    for at, (start, end, oneway) in enumerate(roads):
        between = sorted(stops[at] - {start, end}, key=partial(math.dist, start))
        pieces += [(a, b, oneway) for a, b in pairwise([start, *between, end])]
    return pieces


def _central(links: list[tuple[str, str, bool]], stands: dict[str, Point]) -> str:
    """The middle stand of the largest group that can all reach each other."""
    arcs = [(a, b) for a, b, _ in links] + [(b, a) for a, b, oneway in links if not oneway]
    codes, nodes = pd.factorize(np.array(arcs, object).ravel())
    graph = csr_array((np.ones(len(arcs)), (codes[::2], codes[1::2])), shape=(len(nodes),) * 2)
    group = pd.Series(connected_components(graph, connection="strong")[1], nodes)[list(stands)]
    largest = list(group.index[group == group.mode()[0]])
    middle = np.mean([stands[name] for name in largest], axis=0)
    return min(largest, key=lambda name: math.dist(stands[name], middle))
