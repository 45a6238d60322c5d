"""Names and badges on a map, each placed where it hides no other."""

from collections.abc import Mapping
from itertools import product

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.text import Text

from refuel.figures.style import INK, inches, literal
from refuel.model.day import DEPOT

_POINTS_AN_INCH = 63  # Of 72, as the map has margins.
_SIDES = np.array([[0, 1], [1, 0], [0, -1], [-1, 0], [0.8, 0.9], [-0.8, 0.9]])
"""Where a name may stand beside its place, the best first."""
_SLOTS = np.array(list(product([0, -1, 1, -2, 2, -3, 3, -4, 4], [0, 1, -1, 2, -2, 3, -3])))
"""Where a badge may stand, in badges' widths and heights from its place."""
_ABREAST = np.array([1, 6])
"""Weights on the distance across and up, which park a row at the depot, clear of the arrows."""


class Lettering:
    """The boxes that are taken on one map. Their centres and half sizes are in points.

    Parameters
    ----------
    ax
        The map's axes.
    xy
        Where each node is drawn.
    roads
        The two ends of each road, as an array of the shape (roads, 2, 2).
    """

    def __init__(self, ax: Axes, xy: pd.DataFrame, roads: np.ndarray) -> None:
        self.ax = ax
        self.xy = xy
        self._scale = _POINTS_AN_INCH * min(inches(ax) / (np.ptp(xy, axis=0) + 1e-9))
        per_road = 2 + 2000 // (1 + len(roads))
        along_roads = np.linspace(roads[:, 0], roads[:, 1], per_road).reshape(-1, 2)
        self._tarmac = self._scale * along_roads
        self._centres = np.empty((0, 2))
        self._halves = np.empty((0, 2))
        self._take(self._point(DEPOT), np.array([5, 5]))
        self.name({DEPOT: DEPOT})

    def badge(self, text: str, place: np.ndarray, size: float, fill: str, edge: str) -> Text:
        """Put a badge on a place. If that is taken, it stands near by, on a thin line."""
        half = size * np.array([0.32 * len(text) + 0.45, 0.9])
        offsets = 2.1 * half * _SLOTS
        centres = self._scale * place + offsets
        is_taken = self._is_taken(centres, half)
        is_off_map = self._is_off_map(centres, half)
        weights = _ABREAST if np.allclose(place, self.xy.loc[DEPOT]) else 1
        distances = np.linalg.norm(weights * offsets, axis=1)
        best = np.lexsort((distances, is_off_map, is_taken))[0]  # The last key counts most.
        self._take(centres[best], half)
        x, y = centres[best] / self._scale
        self.ax.add_artist(Line2D([place[0], x], [place[1], y], color=edge, lw=0.6))
        box = {"boxstyle": "round,pad=0.3", "fc": fill, "ec": edge}
        drawn = self.ax.text(x, y, literal(text), bbox=box, zorder=5)
        drawn.set(color=INK, size=size, ha="center", va="center")
        return drawn

    def name(self, names: Mapping[str, str]) -> None:
        """Write a name beside each place, off the roads if it can be, or leave it out for room."""
        for place in names:
            self._take(self._point(place), np.array([2.5, 2.5]))
        for place, name in names.items():
            half = np.array([2.3 * len(name) + 1, 4.5])
            offsets = _SIDES * (half + (7 if place == DEPOT else 4))
            centres = self._point(place) + offsets
            is_taken = self._is_taken(centres, half)
            is_off_map = self._is_off_map(centres, half)
            is_on_road = _overlap(centres, self._tarmac, half + 1)
            side = np.lexsort((is_on_road, is_off_map, is_taken))[0]
            if not is_taken[side]:
                self._take(centres[side], half)
                self._write(name, place, offsets[side])

    def _write(self, name: str, place: str, offset: np.ndarray) -> None:
        x, y = self.xy.loc[place]
        text = self.ax.annotate(literal(name), (x, y), tuple(offset), textcoords="offset points")
        halo = withStroke(linewidth=2.5, foreground="white")
        text.set(size=7, ha="center", va="center", in_layout=False, path_effects=[halo], zorder=7)

    def _point(self, place: str) -> np.ndarray:
        return self._scale * self.xy.loc[place].to_numpy()

    def _take(self, centre: np.ndarray, half: np.ndarray) -> None:
        self._centres = np.vstack([self._centres, centre])
        self._halves = np.vstack([self._halves, half])

    def _is_off_map(self, centres: np.ndarray, half: np.ndarray) -> np.ndarray:
        middle = self._scale * (self.xy.min() + self.xy.max()).to_numpy() / 2
        room = 72 * inches(self.ax) / 2
        return (abs(centres - middle) + half > room).any(axis=1)

    def _is_taken(self, centres: np.ndarray, half: np.ndarray) -> np.ndarray:
        return _overlap(centres, self._centres, self._halves + half)


def _overlap(centres: np.ndarray, others: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """For each centre, whether any of the others is within reach both across and up."""
    gaps = abs(centres[:, None] - others)
    return (gaps < reach).all(axis=2).any(axis=1)
