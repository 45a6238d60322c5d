"""The apron from whichever files give it, or from none, and each flight's place on it."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import pairwise

import pandas as pd

from refuel.inputs.building.geojson import read_geojson
from refuel.inputs.building.matrices import read_matrix
from refuel.inputs.building.places import place_name, read_places
from refuel.inputs.building.roads import read_roads
from refuel.inputs.cells.cell import Cell, distinct, label
from refuel.inputs.cells.files import MAX_STANDS, File
from refuel.inputs.cells.table import Table
from refuel.inputs.meaning.headers import STANDS
from refuel.inputs.meaning.names import depot_stand, matcher, name_key, natural
from refuel.inputs.meaning.tables import read_table
from refuel.inputs.meaning.values import read_flags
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
    names = read_places(stands, "stand", matcher(apron.stands))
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
        apron = read_roads(files["roads"], stands, used)
    else:
        apron = read_matrix(files["distances"], stands)
    if apron.cut_off:
        text = f"No road leads from the depot to these stands and back: {', '.join(apron.cut_off)}."
        given[0].remark("cut off", text)
    return _with_zeros(apron, used)


def place(file: File, stands: pd.Series, matter: pd.Series, apron: Apron) -> "pd.Series[str]":
    """The apron's name for each stand, given by row. Only rows that `matter` can be wrong."""
    match = matcher([*apron.stands, *apron.cut_off])
    served = set(apron.stands)
    names: dict[Cell, str] = {}
    for cell in stands[stands != ""].unique():
        found = match(cell)
        text = label(cell)
        if len(found) == 1 and found[0] in served:
            names[cell] = found[0]
            if found[0] != text:
                file.remark("stand", f"Stand {text} is read as {found[0]}.")
            continue
        rows = stands.index[(stands == cell) & matter]
        if len(rows):
            raise file.error(f"stand {text!r} {_why_not_placed(text, found, apron)}", rows.min())
    return distinct(stands, lambda cell: names.get(cell, ""), str)


def _why_not_placed(text: str, found: list[str], apron: Apron) -> str:
    if len(found) > 1:
        return f"could be {' or '.join(found)}. Write it as text, just as the apron does."
    if found:
        return (
            "is unreachable: no road leads there from the depot and back. Add a road, check the "
            "one-way roads, or for a map raise road_gap_m or stand_reach_m."
        )
    hint = did_you_mean(text, apron.stands)
    return f"is unknown: the apron lacks it. Add it there, or correct the row.{hint}"


def _assumed(file: File, used: Collection[Cell]) -> Apron:
    """One straight road past the stands."""
    # Spellings that differ only in case or spaces are one stand, but 7 and 007 as text are two.
    texts = sorted((cell for cell in used if isinstance(cell, str)), reverse=True)
    written = list({text.casefold().replace(" ", ""): text for text in texts}.values())
    match = matcher(written)
    numbers = [label(cell) for cell in used if not match(cell)]
    stands = sorted({*written, *numbers}, key=natural)
    stands = [stand for stand in stands if place_name(stand) != DEPOT]
    middle = stands[len(stands) // 2] if stands else DEPOT
    beside = depot_stand(stands, file.settings) or middle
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


def _with_zeros(apron: Apron, used: Collection[Cell]) -> Apron:
    """Give back 007 its zeros where it was the apron's file that lost them."""
    stands = set(apron.stands)
    match = matcher(label(cell) for cell in used)
    lost = {}
    for stand in stands:
        found = match(stand)
        if stand == name_key(stand) and len(found) == 1:
            (written,) = found
            if written.startswith("0") and written not in stands:
                lost[stand] = written
    return replace(
        apron,
        distances=apron.distances.rename(index=lost, columns=lost),
        positions=None if apron.positions is None else apron.positions.rename(index=lost),
        roads=apron.roads.replace({"from": lost, "to": lost}),
    )
