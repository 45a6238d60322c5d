"""The study's figures. Each draws on the axes it is given, or else on a new figure."""

from refuel.figures.maps import apron_map, distance_heatmap, trips
from refuel.figures.moments import moment
from refuel.figures.outcomes import headline, workloads
from refuel.figures.style import colour, subplots
from refuel.figures.timelines import demand, gantt, windows

__all__ = [
    "apron_map",
    "colour",
    "demand",
    "distance_heatmap",
    "gantt",
    "headline",
    "moment",
    "subplots",
    "trips",
    "windows",
    "workloads",
]
