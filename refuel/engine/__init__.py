"""One branch-and-price engine for all methods. It knows jobs, whole times and vehicles only."""

from refuel.engine.building import make_problem
from refuel.engine.compact import solve_compact
from refuel.engine.problem import (
    NEVER,
    Duty,
    Problem,
    Rules,
    Task,
    VehicleClass,
    as_duty,
)
from refuel.engine.strategy import Branch, Solution, Strategy
from refuel.engine.tree import solve, warm_up

__all__ = [
    "NEVER",
    "Branch",
    "Duty",
    "Problem",
    "Rules",
    "Solution",
    "Strategy",
    "Task",
    "VehicleClass",
    "as_duty",
    "make_problem",
    "solve",
    "solve_compact",
    "warm_up",
]
