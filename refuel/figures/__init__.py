"""The study's figures. Each draws on the axes it is given, or else on a new figure."""

from refuel.figures.engine import tree
from refuel.figures.fleet import staffing, tank_levels
from refuel.figures.forecast import monthly_errors, route, together
from refuel.figures.lookahead import build_up
from refuel.figures.maps import apron_map, distance_heatmap, trips
from refuel.figures.moments import moment
from refuel.figures.outcomes import headline, workloads
from refuel.figures.style import colour, subplots
from refuel.figures.timelines import demand, gantt, windows

__all__ = [
    "apron_map",
    "build_up",
    "colour",
    "demand",
    "distance_heatmap",
    "gantt",
    "headline",
    "moment",
    "monthly_errors",
    "route",
    "staffing",
    "subplots",
    "tank_levels",
    "together",
    "tree",
    "trips",
    "windows",
    "workloads",
]
