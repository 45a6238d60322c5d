"""Figures of the apron: its map, its distances, and a fueller's trips across it."""

from collections import defaultdict
from collections.abc import Collection

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from refuel.figures.lettering import Lettering
from refuel.figures.style import INK, LATE, MUTED, TRANSIT, axes, legend_below, literal, tint
from refuel.model.apron import Apron
from refuel.model.day import DEPOT, clock
from refuel.model.schedule import Drive, Schedule

BEND = 1.7 * np.pi
"""The arc into which one long straight road is bent, as its stands would otherwise overlap."""


def layout(apron: Apron) -> pd.DataFrame:
    """`x` and `y` by node. Where the data give no positions, the stands form a ring."""
    places = apron.distances.index
    if apron.positions is None or not _surveyed(apron):
        angle = np.linspace(0, 2 * np.pi, len(places), endpoint=False)
        return pd.DataFrame({"x": -1.6 * np.sin(angle), "y": -np.cos(angle)}, places)
    xy = apron.positions[["x", "y"]].astype(float)
    if _is_ribbon(apron):
        xy = _bent(xy)
    placed = places.intersection(xy.index)
    unplaced = places.difference(placed)
    nearest = apron.distances.loc[unplaced, placed].idxmin(axis="columns")
    borrowed = xy.loc[nearest.to_numpy()].set_axis(nearest.index)
    return pd.concat([xy, borrowed])


def path(apron: Apron, xy: pd.DataFrame, origin: str, destination: str) -> np.ndarray:
    """The points of a drive, on the layout `xy`."""
    return xy.reindex(apron.route(origin, destination)).dropna().to_numpy()


def apron_map(apron: Apron, named: Collection[str] | None = None, ax: Axes | None = None) -> Axes:
    """Draw the roads, the stands and the depot, and name as many stands of `named` as fit."""
    lettering = draw_apron(apron, ax)
    stands = apron.stands if named is None else named
    lettering.name({stand: stand for stand in stands if stand != DEPOT})
    return lettering.ax


def draw_apron(apron: Apron, ax: Axes | None = None) -> Lettering:
    """Draw the roads, the stands and the depot, and return the means to write on them."""
    xy = layout(apron)
    width, height = np.ptp(xy.to_numpy(), axis=0) + 1e-9
    height_in = float(np.clip(10 * height / width + 1, 3, 6))
    ax = axes(ax, (10, height_in))
    origins = xy.reindex(apron.roads["from"]).to_numpy()
    destinations = xy.reindex(apron.roads["to"]).to_numpy()
    roads = np.stack([origins, destinations], axis=1)
    is_detailed = len(roads) >= 200  # Such a map needs a finer pen.
    road_width = 1.5 if is_detailed else 4
    dot_area = 10 if is_detailed else 20
    ax.add_collection(LineCollection(list(roads), color="#d0d6dc", lw=road_width, capstyle="round"))
    stands = xy.loc[list(apron.stands)]
    ax.scatter(stands.x, stands.y, dot_area, "white", edgecolors=MUTED, lw=1, zorder=3)
    ax.scatter(xy.x[DEPOT], xy.y[DEPOT], 90, INK, marker="s", zorder=3)
    cut_off = xy.reindex(apron.cut_off).dropna()
    if not cut_off.empty:
        marks = ax.scatter(cut_off.x, cut_off.y, 24, LATE, marker="x", label="cut off", zorder=3)
        ax.legend(handles=[marks])
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.07)
    ax.set_axis_off()
    ax.set_title(f"The apron: {len(stands)} stands, {_extent_in_words(apron, width)}")
    return Lettering(ax, xy, roads)


def distance_heatmap(apron: Apron, ax: Axes | None = None) -> Axes:
    """Draw the matrix of shortest drives."""
    ax = axes(ax, (7.5, 6.3))
    metres = apron.distances.rename(index=literal, columns=literal)
    bar = {"label": "metres", "shrink": 0.7}
    sns.heatmap(metres, cmap="mako_r", square=True, cbar_kws=bar, ax=ax)
    ax.tick_params(labelsize=7.5)
    ax.tick_params(axis="y", rotation=0)
    ax.set(title="The shortest drive between any two places", xlabel="to", ylabel="from")
    return ax


def trips(apron: Apron, schedule: Schedule, vehicle: str, ax: Axes | None = None) -> Axes:
    """Draw one vehicle's trips along the roads, with each trip's stops numbered in order."""
    visits = [visit for visit in schedule.fuellings if visit.vehicle == vehicle]
    visits.sort(key=lambda visit: visit.start)
    drives = [drive for drive in schedule.drives if drive.vehicle == vehicle]
    numbers = sorted({drive.trip for drive in drives})
    palette = [TRANSIT, *sns.color_palette("Dark2", len(numbers))[1:]]
    lettering = draw_apron(apron, ax)
    # Trips share roads, so each is drawn in a lane of its own.
    lane_width = np.ptp(lettering.xy.to_numpy(), axis=0).max() / 140
    middle = (len(numbers) - 1) / 2
    for lane, number in enumerate(numbers):
        legs = [drive for drive in drives if drive.trip == number]
        stands = [visit.stand for visit in visits if visit.trip == number]
        _draw_legs(apron, lettering, legs, lane_width * (lane - middle), palette[lane])
        _number_stops(lettering, stands, palette[lane])
    ax = lettering.ax
    ax.set_title(literal(f"Vehicle {vehicle}: each trip's stops, setting-off time and driving"))
    legend_below(ax)
    return ax


def _draw_legs(
    apron: Apron, lettering: Lettering, legs: list[Drive], offset: float, shade: str
) -> None:
    paths = [path(apron, lettering.xy, leg.origin, leg.destination) for leg in legs]
    x, y = (np.vstack(paths) + offset).T
    driving_min = sum(leg.end - leg.start for leg in legs)
    label = f"{clock(legs[0].start)}, {driving_min} min"
    lettering.ax.plot(x, y, color=shade, lw=1.8, label=label)


def _number_stops(lettering: Lettering, stands: list[str], shade: str) -> None:
    """Give each stand of a trip one badge, with all the turns at which the trip calls there."""
    turns = defaultdict(list)
    for turn, stand in enumerate(stands, start=1):
        turns[stand].append(str(turn))
    for stand, own in turns.items():
        place = lettering.xy.loc[stand].to_numpy()
        lettering.badge(",".join(own), place, 8, tint(shade), shade)


def _bent(xy: pd.DataFrame) -> pd.DataFrame:
    """Positions along a straight road, with that road bent into an arc of the same length."""
    radius = np.ptp(xy.x) / BEND
    angle = (xy.x - xy.x.min()) / radius - BEND / 2
    reach = radius + xy.y - xy.y.median()
    return pd.DataFrame({"x": reach * np.sin(angle), "y": reach * np.cos(angle)})


def _extent_in_words(apron: Apron, width: float) -> str:
    if _is_ribbon(apron):
        return "a straight road, bent to fit"
    if _surveyed(apron):
        return f"{width:,.0f} m across"
    return "a sketch, as no positions are given"


def _surveyed(apron: Apron) -> bool:
    """Whether most places have a position. The rest are drawn at their nearest neighbour's."""
    if apron.positions is None:
        return False
    return bool(apron.distances.index.isin(apron.positions.index).mean() > 0.5)


def _is_ribbon(apron: Apron) -> bool:
    """Whether many places lie along one straight road."""
    xy = apron.positions
    if xy is None or len(xy) <= 30:
        return False
    return bool(np.ptp(xy.x) > 25 * np.ptp(xy.y))
