"""The apron: its service roads, and the shortest drives between its stands."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, dijkstra

from refuel.model.day import DEPOT, Travel

ROAD_COLUMNS = ["from", "to", "metres", "oneway"]


@dataclass(frozen=True, eq=False)
class Apron:
    """Where the stands are and how far apart.

    Attributes
    ----------
    distances
        Metres from the row's place to the column's, for the depot (first) and the stands.
    positions
        `x` and `y` in metres by node, for the map, or `None`. It may lack some nodes.
    roads
        `from`, `to`, `metres` and `oneway`. Empty if only the distances were given.
    cut_off
        Stands left out of `distances`, as no road leads there from the depot and back.
    """

    distances: pd.DataFrame
    positions: pd.DataFrame | None
    roads: pd.DataFrame
    cut_off: tuple[str, ...] = ()

    @classmethod
    def from_roads(
        cls, roads: pd.DataFrame, stands: Iterable[str], positions: pd.DataFrame | None = None
    ) -> Self:
        """Find the shortest drives between the depot and `stands` over `roads`."""
        nodes, graph = _graph(roads)
        depot = nodes.get_loc(DEPOT)
        there, _ = breadth_first_order(graph, depot)
        back, _ = breadth_first_order(graph.T, depot)
        served = set(nodes[np.intersect1d(there, back)])
        wanted = [stand for stand in dict.fromkeys(stands) if stand != DEPOT]
        places = pd.Index([DEPOT, *(stand for stand in wanted if stand in served)])
        at = nodes.get_indexer(places)
        metres = np.array([dijkstra(graph, indices=origin)[at] for origin in at]).round(3)
        cut_off = tuple(stand for stand in wanted if stand not in served)
        return cls(pd.DataFrame(metres, places, places), positions, roads, cut_off)

    @property
    def stands(self) -> tuple[str, ...]:
        """The stands that a vehicle can serve."""
        return tuple(self.distances.index[1:])

    def route(self, origin: str, destination: str) -> list[str]:
        """The nodes along the shortest drive, with both ends. Without roads, just the ends."""
        if self.roads.empty:
            return list(dict.fromkeys([origin, destination]))
        nodes, graph = self._network
        start, end = nodes.get_indexer(pd.Index([origin, destination]))
        _, previous = dijkstra(graph, indices=start, return_predecessors=True)
        if min(start, end) < 0 or (start != end and previous[end] < 0):
            raise KeyError(f"no road leads from {origin} to {destination}")
        path = [end]
        while path[-1] != start:
            path.append(previous[path[-1]])
        return list(nodes[np.array(path[::-1])])

    def travel(self, speed_m_per_min: float) -> Travel:
        """Whole minutes of driving, rounded up, as ``travel[origin][destination]``."""
        minutes = np.ceil((self.distances.to_numpy() / speed_m_per_min).round(9)).astype(int)
        places = list(self.distances.index)
        rows = (dict(zip(places, row, strict=True)) for row in minutes.tolist())
        return dict(zip(places, rows, strict=True))

    @cached_property
    def _network(self) -> tuple[pd.Index, csr_array]:
        return _graph(self.roads)


def _graph(roads: pd.DataFrame) -> tuple[pd.Index, csr_array]:
    returns = roads[~roads["oneway"]].rename(columns={"from": "to", "to": "from"})
    # A sparse matrix would add up parallel roads, so keep only the shortest.
    arcs = pd.concat([roads, returns]).sort_values("metres").drop_duplicates(["from", "to"])
    nodes = pd.Index(sorted({DEPOT, *arcs["from"], *arcs["to"]}))
    origins = nodes.get_indexer(pd.Index(arcs["from"])).astype(np.int32)
    destinations = nodes.get_indexer(pd.Index(arcs["to"])).astype(np.int32)
    metres = arcs["metres"].to_numpy(float)
    return nodes, csr_array((metres, (origins, destinations)), shape=(len(nodes), len(nodes)))
