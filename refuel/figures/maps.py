"""Figures of the apron: its map, its distances, and a fueller's trips across it."""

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
from refuel.model.schedule import Schedule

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
        radius = np.ptp(xy.x) / BEND
        angle, reach = (xy.x - xy.x.min()) / radius - BEND / 2, radius + xy.y - xy.y.median()
        xy = pd.DataFrame({"x": reach * np.sin(angle), "y": reach * np.cos(angle)})
    placed = places.intersection(xy.index)
    nearest = apron.distances.loc[places.difference(placed), placed].idxmin(axis="columns")
    return pd.concat([xy, xy.loc[nearest.to_numpy()].set_axis(nearest.index)])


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
    ax = axes(ax, (10, float(np.clip(10 * height / width + 1, 3, 6))))
    ends = np.stack([xy.reindex(apron.roads[end]).to_numpy() for end in ("from", "to")], axis=1)
    road, dot = (4, 20) if len(ends) < 200 else (1.5, 10)  # A surveyed map needs a finer pen.
    ax.add_collection(LineCollection(list(ends), color="#d0d6dc", lw=road, capstyle="round"))
    stands = xy.loc[list(apron.stands)]
    ax.scatter(stands.x, stands.y, dot, "white", edgecolors=MUTED, lw=1, zorder=3)
    ax.scatter(xy.x[DEPOT], xy.y[DEPOT], 90, INK, marker="s", zorder=3)
    if len(cut_off := xy.reindex(apron.cut_off).dropna()):
        marks = ax.scatter(cut_off.x, cut_off.y, 24, LATE, marker="x", label="cut off", zorder=3)
        ax.legend(handles=[marks])
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.07)
    ax.set_axis_off()
    extent = f"{width:,.0f} m across" if _surveyed(apron) else "a sketch, as no positions are given"
    extent = "a straight road, bent to fit" if _is_ribbon(apron) else extent
    ax.set_title(f"The apron: {len(stands)} stands, {extent}")
    return Lettering(ax, xy, ends)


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
    stops = sorted((f for f in schedule.fuellings if f.vehicle == vehicle), key=lambda f: f.start)
    drives = [drive for drive in schedule.drives if drive.vehicle == vehicle]
    lettering = draw_apron(apron, ax)
    ax, xy = lettering.ax, lettering.xy
    numbers = sorted({drive.trip for drive in drives})
    palette = [TRANSIT, *sns.color_palette("Dark2", len(numbers))[1:]]
    lane = np.ptp(xy.to_numpy(), axis=0).max() / 140
    for index, number in enumerate(numbers):
        # Trips share roads, so each is drawn in a lane of its own.
        shift, shade = lane * (index - (len(numbers) - 1) / 2), palette[index]
        legs = [drive for drive in drives if drive.trip == number]
        points = np.vstack([path(apron, xy, leg.origin, leg.destination) for leg in legs]) + shift
        label = f"{clock(legs[0].start)}, {sum(leg.end - leg.start for leg in legs)} min"
        ax.plot(*points.T, color=shade, lw=1.8, label=label)
        stands = [stop.stand for stop in stops if stop.trip == number]
        for stand in dict.fromkeys(stands):
            turns = ",".join(str(turn) for turn, at in enumerate(stands, 1) if at == stand)
            lettering.badge(turns, xy.loc[stand].to_numpy(), 8, tint(shade), shade)
    ax.set_title(literal(f"Vehicle {vehicle}: each trip's stops, setting-off time and driving"))
    legend_below(ax)
    return ax


def _surveyed(apron: Apron) -> bool:
    """Whether most places have a position. The rest are drawn at their nearest neighbour's."""
    known = () if apron.positions is None else apron.positions.index
    return bool(apron.distances.index.isin(known).mean() > 0.5)


def _is_ribbon(apron: Apron) -> bool:
    xy = apron.positions
    return xy is not None and len(xy) > 30 and bool(np.ptp(xy.x) > 25 * np.ptp(xy.y))
