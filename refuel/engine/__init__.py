"""One branch-and-price engine for all methods. It knows jobs, whole times and vehicles only."""

from refuel.engine.problem import NEVER, Duty, Problem, Rules, Task, VehicleClass, make_problem
from refuel.engine.strategy import Solution, Strategy
from refuel.engine.tree import solve, warm_up

__all__ = [
    "NEVER",
    "Duty",
    "Problem",
    "Rules",
    "Solution",
    "Strategy",
    "Task",
    "VehicleClass",
    "make_problem",
    "solve",
    "warm_up",
]
