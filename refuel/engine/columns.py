"""What the master needs to know of its columns. Each kernel takes `count` walks, end to end."""

import numpy as np

from refuel.engine.compiled import kernel
from refuel.engine.cuts import FORGETS, MEMBER
from refuel.engine.problem import DIRECT, RESTED, Problem


@kernel
def row_entries(
    problem: Problem, walks: np.ndarray, count: int, first_cut: int, roles: np.ndarray
) -> np.ndarray:
    """By walk and row of the master: visits, the class, trips, and what the cuts count."""
    jobs = len(problem.jobs)
    depot = len(roles) - 1
    cuts = roles.shape[1]
    matrix = np.zeros((count, first_cut + cuts), np.int8)
    half = np.zeros(cuts, np.bool_)
    walk = -1
    on_trip = False
    for node in walks:
        if jobs <= node < depot:
            walk += 1
            half[:] = False
        if node < depot:
            matrix[walk, node] += 1
            on_trip = node < jobs or problem.vehicles[node - jobs].on_trip
        elif first_cut > depot:
            matrix[walk, depot] += on_trip
            matrix[walk, depot + 1] -= on_trip
        for cut in range(cuts):
            if roles[node, cut] == MEMBER:
                matrix[walk, first_cut + cut] += half[cut]
                half[cut] = not half[cut]
            elif roles[node, cut] == FORGETS:
                half[cut] = False
    return matrix


@kernel
def keep_to(arcs: np.ndarray, walks: np.ndarray, count: int, jobs: int) -> np.ndarray:
    """By walk, whether it uses only these arcs."""
    depot = len(arcs) - 1
    allowed = np.ones(count, np.bool_)
    walk = -1
    last = 0
    for k, node in enumerate(walks):
        if node < jobs:
            way = RESTED if walks[k - 1] == depot else DIRECT
            allowed[walk] &= (arcs[last, node] & way) > 0
        elif node < depot:
            walk += 1
        elif k + 1 == len(walks) or walks[k + 1] >= jobs:
            allowed[walk] &= arcs[last, depot] > 0
        if node < depot:
            last = node
    return allowed
