"""The paper's pricing (algorithm 1, step 5): put a job into a known duty, or take one out."""

import numpy as np

from refuel.engine.compiled import kernel
from refuel.engine.problem import Problem, walk_cost


@kernel
def insert_and_delete(problem: Problem, walk: np.ndarray, duals: np.ndarray) -> list[np.ndarray]:
    """The best walk with one job more, and the best with one fewer, if they pay."""
    n, depot = len(problem.jobs), len(problem.travel) - 1
    prize = 0.0
    for node in walk:
        prize += duals[node] if node != depot else 0.0
    longer, shorter = np.empty(len(walk) + 1, np.int64), np.empty(len(walk) - 1, np.int64)
    best, least = [walk[:0], walk[:0]], [-1e-6, -1e-6]
    for k in range(1, len(walk)):
        for place, node in enumerate(walk):
            longer[place + (place >= k)] = node
            if place != k:
                shorter[place - (place > k)] = node
        for job in range(n):
            if job not in walk:
                longer[k] = job
                reduced = walk_cost(problem, longer) - prize - duals[job]
                if reduced < least[0]:
                    best[0], least[0] = longer.copy(), reduced
        # A rest stays only between two jobs, so a trip's only job is not taken out.
        if walk[k] != depot and (walk[k - 1] != depot or walk[k + 1] != depot):
            reduced = walk_cost(problem, shorter) - prize + duals[walk[k]]
            if reduced < least[1]:
                best[1], least[1] = shorter.copy(), reduced
    return [found for found in best if len(found)]
