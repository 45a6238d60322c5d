import json
import math
import os
import random
from itertools import pairwise, product
from pathlib import Path

import pandas as pd
import pytest
from exports import notes, read

from refuel import Study
from refuel.model.apron import ROAD_COLUMNS, Apron
from refuel.model.check import breaches
from refuel.model.errors import InputError

ROADS = (
    "from,to,metres,oneway\ndepot,J,100,\nJ,007,50,\n007,12,40,yes\n12,J,200,\n12,A3,0,\nB8,B9,40,"
)


def at_stands(*stands):
    rows = (
        f"F{n},{stand},2019-08-27 {6 + n // 6:02d}:{n % 6}0\n" for n, stand in enumerate(stands)
    )
    return "flight,stand,std\n" + "".join(rows)


@pytest.mark.parametrize("seed", range(10))
def test_distances_and_routes_agree_with_floyd_warshall(seed):
    rng, nodes = random.Random(seed), ["depot", *"ABCDEF"]
    roads = [(*rng.sample(nodes, 2), rng.randint(0, 90), rng.random() < 0.5) for _ in range(11)]
    arc = {(a, b): 0 if a == b else math.inf for a, b in product(nodes, nodes)}
    for a, b, metres, oneway in roads:
        for pair in [(a, b)] if oneway else [(a, b), (b, a)]:
            arc[pair] = min(arc[pair], metres)
    best = dict(arc)
    for via, a, b in product(nodes, repeat=3):
        best[a, b] = min(best[a, b], best[a, via] + best[via, b])
    apron = Apron.from_roads(pd.DataFrame(roads, columns=ROAD_COLUMNS), nodes)
    assert set(apron.cut_off) == {
        n for n in nodes if best["depot", n] + best[n, "depot"] == math.inf
    }
    for a, b in product(apron.distances.index, repeat=2):
        assert apron.distances.loc[a, b] == best[a, b]
        assert sum(arc[leg] for leg in pairwise(apron.route(a, b))) == best[a, b]
        assert apron.travel(40)[a][b] == math.ceil(best[a, b] / 40)


def test_roads_with_a_one_way_street_and_an_unused_island(tmp_path):
    stands = "stand,x,y,kind\nJ,0,0,junction\n7,-50,0,stand\nB9,9,9,stand"
    apron = read(tmp_path, roads=ROADS, stands=stands).apron
    assert list(apron.distances.index) == ["depot", "007", "12", "A3"]
    assert (apron.distances.loc["007", "12"], apron.distances.loc["12", "007"]) == (40, 250)
    assert apron.route("A3", "007") == ["A3", "12", "J", "007"]
    assert (apron.cut_off, apron.positions.loc["007", "x"]) == (("B9",), -50)


@pytest.mark.parametrize(
    ("stand", "roads", "message"),
    [
        ("A33", ROADS, "flights.csv, row 3: stand 'A33' is unknown.*Did you mean 'A3'"),
        ("B9", ROADS, "flights.csv, row 3: stand 'B9' is unreachable"),
        ("Z", ROADS + "\nJ,Z,9,1", "flights.csv, row 3: stand 'Z' is unreachable"),
        ("12", ROADS.replace("100", "-100"), "roads.csv, row 2: metres '-100' is negative"),
        ("12", ROADS.replace("100", ""), "roads.csv, row 2: metres is empty"),
        ("12", ROADS.replace("yes", "often"), "roads.csv, row 4: oneway 'often' is neither"),
        ("12", ROADS.replace("depot", "yard"), "roads.csv: no road .* 'depot'"),
        ("12", "from;to;metres\ndepot;12;1.250", "roads.csv, row 2: .* thousands or decimals"),
    ],
)
def test_bad_aprons(tmp_path, stand, roads, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, at_stands("12", stand), roads=roads)


def test_a_number_in_a_workbook_matches_a_stand_only_if_it_must(tmp_path):
    flights = [["flight", "stand", "std"], ["A", 7, "2019-08-27 06:00"]]
    assert read(tmp_path, flights, roads=ROADS).flights["stand"][0] == "007"
    with pytest.raises(InputError, match=r"row 2: stand '7' could be (7 or 007|007 or 7)"):
        read(tmp_path, flights, roads=ROADS + "\nJ,7,10,")
    flights[1][1] = "7"
    assert read(tmp_path, flights).flights["stand"][0] == "7"


def test_007_keeps_its_zeros_when_the_roads_lost_them(tmp_path):
    dataset = read(tmp_path, at_stands("007"), roads=[["from", "to", "metres"], ["Depot", 7, 90]])
    assert dataset.apron.distances.loc["depot", dataset.flights["stand"][0]] == 90
    assert dataset.apron.stands == ("007",)


def test_with_no_apron_stands_are_in_natural_order_40_m_apart(tmp_path):
    dataset = read(tmp_path, at_stands("A10", "B1", "A2", "a 2", "9", "A2"))
    assert dataset.apron.stands == ("9", "A2", "A10", "B1")
    assert list(dataset.apron.distances["9"]) == [120, 0, 40, 80, 120]
    moved = read(tmp_path, at_stands("A10", "B1", "A2"), settings={"depot": "b1"})
    assert list(moved.apron.distances["depot"]) == [0, 120, 80, 40]


def test_a_matrix(tmp_path):
    matrix = """Metres
        ;12;007;A3;Depot
        7;40,5;0;80;100
        12;0;45;40;140
        A3;40;80;0;180
        depot;140;100;180;0"""
    distances = read(tmp_path, distances=matrix).apron.distances
    assert list(distances.columns) == list(distances.index) == ["depot", "007", "12", "A3"]
    assert (distances.loc["007", "12"], distances.loc["12", "007"]) == (40.5, 45)
    half = ",depot,1,2\ndepot,0,,\n1,50,0,\n2,70,30,0"
    assert read(tmp_path, at_stands("1"), distances=half).apron.distances.loc["1", "2"] == 30
    for text, message in {
        half.replace("30", "far"): "row 4: The cell 'far' is not a number",
        half.replace("\n2,", "\n3,"): "row 4: .*'3' has no column",
        half.replace("depot", "yard"): "no column 'depot'",
        ",depot,1\ndepot,0,inf\n1,inf,0": "row 2: stand '1' is unreachable",
    }.items():
        with pytest.raises(InputError, match=message):
            read(tmp_path, at_stands("1"), distances=text)
    with pytest.raises(InputError, match="both give the apron"):
        read(tmp_path, distances=half, roads=ROADS)


def drawn(*features):
    """A map at 60° N, where a degree is 55,800 m eastward and 111,412 m northward."""
    collection = []
    for tags, *points in features:
        degrees = [[10 + x / 55_800, 60 + y / 111_412] for x, y in points]
        kind, where = ("LineString", degrees) if len(points) > 1 else ("Point", degrees[0])
        collection.append({"properties": tags, "geometry": {"type": kind, "coordinates": where}})
    return json.dumps({"type": "FeatureCollection", "features": collection})


MAP = {
    "roads_geojson": drawn(
        ({"oneway": "yes"}, (0, 0), (400, 0)),
        ({"oneway": "-1"}, (0, 0), (0, 300), (400, 300), (400, 0)),
        ({}, (410, 300), (900, 300)),
        ({}, (0, 900), (400, 900)),
        ({"highway": "footway"}, (200, 300), (200, 900)),
    ),
    "stands_geojson": drawn(
        ({"ref": "A"}, (100, 20)),
        ({"name": 2}, (300, -90), (300, -30)),
        ({"ref": "beyond"}, (800, 310)),
        ({"ref": "island"}, (200, 890)),
        ({"ref": "far"}, (3000, 0)),
        ({"ref": "A"}, (0, 0)),
    ),
}


@pytest.mark.parametrize(
    ("tags", "detour", "metres"),
    [
        ({"motor_vehicle": "no"}, True, 720),
        ({"access": "no"}, True, 720),
        ({"access": "no"}, False, 320),
        ({"access": "no", "vehicle": "private"}, True, 320),
    ],
)
def test_a_closed_road_is_no_road(tmp_path, tags, detour, metres):
    around = [({}, (0, 0), (0, 200), (300, 200), (300, 0))] * detour
    roads = drawn((tags, (0, 0), (300, 0)), *around)
    stands = drawn(({"ref": "A"}, (0, -10)), ({"ref": "B"}, (300, -10)))
    apron = read(tmp_path, at_stands("A", "B"), roads_geojson=roads, stands_geojson=stands).apron
    assert apron.distances.loc["A", "B"] == pytest.approx(metres, abs=1)


def test_a_map_with_one_way_roads_a_gap_and_an_island(tmp_path):
    dataset = read(tmp_path, at_stands("A", "2"), settings={"depot": "A"}, **MAP)
    metres = dataset.apron.distances
    assert metres.loc["depot", "2"] == pytest.approx(20 + 200 + 30, abs=0.5)
    assert metres.loc["2", "A"] == pytest.approx(30 + 100 + 300 + 400 + 300 + 100 + 20, abs=0.5)
    assert metres.loc["2", "beyond"] == pytest.approx(30 + 100 + 300 + 400 + 10, abs=0.5)
    assert notes(dataset, "cut off")[0].text.endswith("far, island.")
    assert len(notes(dataset, "map")) == 2  # the footway and the second A

    narrow = read(tmp_path, at_stands("A"), settings={"road_gap_m": 5})
    assert narrow.apron.cut_off == ("beyond", "far", "island")
    assert any("depot is taken to be beside" in note.text for note in narrow.notes)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"settings": {"depot": "AA"}}, "depot: the apron has no stand 'AA'"),
        ({"roads_geojson": "{"}, "roads.geojson: not valid JSON"),
        ({"roads_geojson": '{"features": [7]}'}, "roads.geojson, feature 1: not a GeoJSON"),
        ({"roads_geojson": drawn()}, "roads.geojson: no roads"),
        ({"roads_geojson": '{"elements": []}'}, "roads.geojson: this is Overpass JSON"),
        ({"stands_geojson": drawn(({"ref": "A"}, (0, 9e6)))}, "feature 1: not longitude"),
        ({"stands_geojson": drawn(({"ref": "A"}, (0, 9e3)))}, "no stand is within 150 m"),
    ],
)
def test_bad_maps(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, at_stands("A"), **MAP | change)


@pytest.mark.skipif("REFUEL_OUTSIDE_DATA" not in os.environ, reason="REFUEL_OUTSIDE_DATA is unset")
def test_a_day_at_liege_passes_the_checker(tmp_path):
    liege = Path(os.environ["REFUEL_OUTSIDE_DATA"]) / "liege"
    files = {
        f"{name}_geojson": (liege / f"{name}.geojson").read_bytes() for name in ("roads", "stands")
    }
    apron = read(tmp_path, at_stands("24"), **files).apron
    assert (len(apron.stands), apron.cut_off) == (83, ("G1",))  # two of the 85 are called 54
    read(tmp_path, at_stands(*apron.stands[::3]))
    study = Study(tmp_path, depot="24")
    schedule = study.schedule("savings")
    assert (len(schedule.fuellings), breaches(study.day, schedule)) == (28, [])


@pytest.mark.parametrize(
    ("tags", "there", "back"),
    [
        ({"highway": "track"}, 100, 100),
        ({"highway": "service", "oneway": True}, 100, 2100),
        ({"fclass": "service", "oneway": "T"}, 2100, 100),
        ({"highway": "service", "other_tags": '"oneway"=>"-1"'}, 2100, 100),
        ({"highway": "service", "junction": "circular"}, 100, 2100),
        ({"highway": "bridleway"}, 2100, 2100),
        ({"barrier": "wall"}, 2100, 2100),
    ],
)
def test_a_short_cut_counts_only_as_it_can_be_driven(tmp_path, tags, there, back):
    loop = ({"highway": "service"}, (0, 0), (0, 1000), (100, 1000), (100, 0))
    stands = drawn(
        ({"aeroway": "taxiway", "ref": "A"}, (0, 500), (0, 600)),
        ({"aeroway": "gate", "ref": "B"}, (0, 300)),
        ({"aeroway": "parking_position", "ref": "A"}, (0, 0)),
        ({"aeroway": "parking_position", "ref": "B; B1"}, (100, 0)),
    )
    roads = drawn(loop, (tags, (0, 0), (100, 0)))
    dataset = read(tmp_path, at_stands("A", "B1"), roads_geojson=roads, stands_geojson=stands)
    metres = dataset.apron.distances
    assert [metres.loc["A", "B"], metres.loc["B1", "A"]] == pytest.approx([there, back], abs=1)
    detours = [note.text for note in notes(dataset, "detour")]
    assert any("A and B (100 m, 2,100 m by road)" in text for text in detours) == (
        there + back > 200
    )
