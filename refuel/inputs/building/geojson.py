"""An apron from a map: service roads and stands as OpenStreetMap exports them."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from refuel.inputs.building.network import Point, Road, as_point, connect
from refuel.inputs.cells.cell import clean
from refuel.inputs.cells.files import MAX_STANDS, File
from refuel.inputs.meaning.words import is_word
from refuel.model.apron import Apron
from refuel.model.day import DEPOT
from refuel.model.errors import InputError

MAX_MAP_MB = 50
MAX_ROAD_POINTS = 50_000

_STAND_RANKS = {"parking_position": 0, "": 1, "gate": 2}  # A taxiway's line comes after all.
_USE_KEYS = ("highway", "fclass")
_ONEWAY_KEYS = ("oneway:motor_vehicle", "oneway:vehicle", "oneway", "one_way", "one-way")
_VEHICLE_KEYS = ("hgv", "motor_vehicle", "vehicle", "motorcar")  # The most exact one holds.
_DEPTH = {"Point": 0, "MultiPoint": 1, "LineString": 1, "MultiLineString": 2, "Polygon": 2}


class _Feature(NamedTuple):
    number: int
    tags: dict[str, Any]
    """As text, under keys in lower case."""
    kind: str
    """The type of its geometry, such as LineString."""
    runs: list[np.ndarray]
    """Each run of points, in degrees."""


def read_geojson(roads_file: File, stands_file: File) -> Apron:
    """The apron that a map shows, over the roads that are open to vehicles."""
    stands = _read_stands(stands_file)
    origin = np.median(list(stands.values()), axis=0)
    stands = {name: _project(np.array([spot]), origin)[0] for name, spot in stands.items()}
    roads, barred = _read_roads(roads_file, origin)
    quiet = replace(stands_file, notes=[])

    def served(roads: list[Road]) -> int:
        try:
            return len(connect(quiet, quiet, stands, roads).stands) if roads else 0
        except InputError:
            return 0

    # Mappers tag the airside access=no too, so such roads count if stands need them.
    if barred and served(roads) < served(roads + barred):
        roads_file.remark("map", "Roads with access=no are used, as some stands need them.")
        roads += barred
    elif barred:
        roads_file.remark("map", "Roads with access=no are set aside as closed.")
    return connect(roads_file, stands_file, stands, roads or barred)


def _features(file: File) -> Iterator[_Feature]:
    document = file.load_json(file.decode(file.read(MAX_MAP_MB)))
    if isinstance(document, dict) and "elements" in document:
        cure = "In overpass turbo choose Export, then GeoJSON, or convert it with osmtogeojson."
        raise file.error(f"this is Overpass JSON, not GeoJSON. {cure}")
    features = document.get("features", [document]) if isinstance(document, dict) else document
    if not isinstance(features, list):
        raise file.error("not a GeoJSON FeatureCollection. Export it again.")
    for number, feature in enumerate(features, start=1):
        try:
            tags = _tags(feature.get("properties") or {})
            kind, runs = _geometry(feature["geometry"] or {})
        except (AttributeError, LookupError, TypeError, ValueError):
            cause = "not a GeoJSON feature with a geometry. Correct or remove it."
            raise file.error(cause, number, unit="feature") from None
        if not all((np.abs(run) <= (180, 90)).all() for run in runs):
            cause = "not longitude and latitude. Export the map in WGS 84 (EPSG:4326)."
            raise file.error(cause, number, unit="feature")
        yield _Feature(number, tags, kind, runs)


def _tags(properties: dict[str, Any]) -> dict[str, Any]:
    packed = re.findall(r'"([^"]*)"=>"([^"]*)"', str(properties.get("other_tags")))  # by ogr2ogr
    tags = {**properties, **dict(packed), **(properties.get("tags") or {})}
    return {key.lower(): clean(str(value)) for key, value in tags.items() if value is not None}


def _geometry(geometry: dict[str, Any]) -> tuple[str, list[np.ndarray]]:
    kind = geometry.get("type", "")
    if kind not in _DEPTH:
        return kind, []
    runs = geometry["coordinates"]
    for _ in range(2 - _DEPTH[kind]):
        runs = [runs]
    return kind, [np.array([(point[0], point[1]) for point in run], float) for run in runs if run]


def _first_tag(tags: dict[str, Any], keys: Iterable[str]) -> str:
    return next((tags[key] for key in keys if tags.get(key)), "")


def _read_stands(file: File) -> dict[str, Point]:
    def rank(feature: _Feature) -> int:
        return _STAND_RANKS.get(feature.tags.get("aeroway", ""), len(_STAND_RANKS))

    stands: dict[str, Point] = {}
    for number, tags, kind, runs in sorted(_features(file), key=rank):
        written = _first_tag(tags, ("stand", "ref", "name"))
        names = [name.strip().removesuffix(".0") for name in written.split(";") if name.strip()]
        names = [DEPOT if name.casefold() == DEPOT else name for name in names]
        new = [name for name in names if name not in stands]
        if runs and new:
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
    # A map that tags none of its lines as roads was drawn for the purpose.
    is_drawn = not any(is_word(_first_tag(each.tags, _USE_KEYS), "drivable") for each in features)
    drivable = [feature for feature in features if _is_open_road(feature, is_drawn)]
    unknown = set()
    for _, tags, _, runs in drivable:
        way = _first_tag(tags, _ONEWAY_KEYS) or _implied_oneway(tags)
        backwards = is_word(way, "backwards")
        oneway = backwards or is_word(way, "forwards")
        if not (oneway or is_word(way, "both_ways")):
            unknown.add(way)
        is_barred = tags.get("access") == "no" and not _first_tag(tags, _VEHICLE_KEYS)
        for run in runs:
            file.limit(len(roads) + len(barred) + len(run), MAX_ROAD_POINTS, "road points")
            points = _project(run[::-1] if backwards else run, origin)
            pieces = [(start, end, oneway) for start, end in pairwise(points) if start != end]
            if is_barred:
                barred += pieces
            else:
                roads += pieces
    if others := len(features) - len(drivable):
        file.remark("map", f"{others} features are set aside, as they are not roads for vehicles.")
    if unknown:
        file.remark("map", f"Roads run both ways where oneway is {', '.join(sorted(unknown))}.")
    if not roads and not barred:
        raise file.error("no roads. Export the service roads as lines.")
    return roads, barred


def _is_open_road(feature: _Feature, is_drawn: bool) -> bool:
    tags = feature.tags
    use = _first_tag(tags, _USE_KEYS)
    if use:
        has_shape = "Line" in feature.kind or feature.kind == "Polygon"
        is_road = has_shape and is_word(use, "drivable")
    else:
        is_other = any(tags[key] and is_word(key, "not_a_road") for key in tags)
        is_road = is_drawn and "Line" in feature.kind and not is_other
    said = (key if is_word(value, "yes") else value for key, value in tags.items())
    is_closed = any(is_word(text, "closed") for text in said)
    return is_road and not is_closed and not is_word(_first_tag(tags, _VEHICLE_KEYS), "no_access")


def _implied_oneway(tags: dict[str, Any]) -> str:
    is_roundabout = tags.get("junction") in ("roundabout", "circular")
    return "yes" if is_roundabout or _first_tag(tags, _USE_KEYS) == "motorway" else "no"


def _project(degrees: np.ndarray, origin: np.ndarray) -> list[Point]:
    """Metres east and north of `origin`, on the plane that touches the WGS 84 ellipsoid there."""
    radius = 6_378_137
    eccentricity2 = 0.00669438
    latitude = np.radians(origin[1])
    w2 = 1 - eccentricity2 * np.sin(latitude) ** 2
    scale = radius / np.sqrt(w2) * np.array([np.cos(latitude), (1 - eccentricity2) / w2])
    return [as_point(point) for point in np.radians(degrees - origin) * scale]
