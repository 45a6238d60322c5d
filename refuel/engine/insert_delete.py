"""The paper's pricing (algorithm 1, step 5): put a job into a known duty, or take one out."""

import numpy as np

from refuel.engine.compiled import kernel
from refuel.engine.problem import Problem, walk_cost

LEAST_GAIN = 1e-6


@kernel
def insert_and_delete(problem: Problem, walk: np.ndarray, duals: np.ndarray) -> list[np.ndarray]:
    """The best walk with one job more, and the best with one fewer, if they pay."""
    depot = len(problem.travel) - 1
    prize = 0.0
    for node in walk:
        if node != depot:
            prize += duals[node]
    longer = _best_insertion(problem, walk, duals, prize)
    shorter = _best_deletion(problem, walk, duals, prize)
    return [found for found in (longer, shorter) if len(found)]


@kernel
def _best_insertion(
    problem: Problem, walk: np.ndarray, duals: np.ndarray, prize: float
) -> np.ndarray:
    """The walk with one more job whose reduced cost is least, or an empty one if none pays."""
    best = walk[:0]
    least = -LEAST_GAIN
    longer = np.empty(len(walk) + 1, np.int64)
    for k in range(1, len(walk)):
        for place, node in enumerate(walk):
            longer[place if place < k else place + 1] = node
        for job in range(len(problem.jobs)):
            if job not in walk:
                longer[k] = job
                reduced = walk_cost(problem, longer) - prize - duals[job]
                if reduced < least:
                    best = longer.copy()
                    least = reduced
    return best


@kernel
def _best_deletion(
    problem: Problem, walk: np.ndarray, duals: np.ndarray, prize: float
) -> np.ndarray:
    """The walk with one job fewer whose reduced cost is least, or an empty one if none pays."""
    depot = len(problem.travel) - 1
    best = walk[:0]
    least = -LEAST_GAIN
    shorter = np.empty(len(walk) - 1, np.int64)
    for k in range(1, len(walk)):
        # A rest stays only between two jobs, so a trip's only job is not taken out.
        if walk[k] == depot or (walk[k - 1] == depot and walk[k + 1] == depot):
            continue
        for place in range(len(shorter)):
            shorter[place] = walk[place if place < k else place + 1]
        reduced = walk_cost(problem, shorter) - prize + duals[walk[k]]
        if reduced < least:
            best = shorter.copy()
            least = reduced
    return best
