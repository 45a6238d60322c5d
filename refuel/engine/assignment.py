"""A lower bound that costs next to nothing, so that the solver always has something true to say."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from refuel.engine.problem import DIRECT, Problem


def assignment_bound(problem: Problem) -> float:
    """The least cost of giving each job one successor, directly or by way of the depot.

    Every plan does that, if its trips are joined end to start. The bound forgets the fleet and
    the loads, and keeps of the windows only what two jobs show.
    """
    jobs = problem.jobs
    travel = problem.travel
    rules = problem.rules
    n = len(problem.jobs)
    arrival = (jobs["earliest"] + jobs["service"])[:, None] + travel[:n, :n]
    slack = (jobs["latest"] - jobs["earliest"])[:, None]
    per_late = (jobs["late_penalty"] - rules.wait_weight).clip(min=0)  # It may save a later wait.
    direct = (
        rules.travel_weight * travel[:n, :n]
        + per_late * (arrival - jobs["latest"]).clip(min=0)
        + rules.wait_weight * (jobs["earliest"] - arrival - slack).clip(min=0)
    )
    costs = rules.travel_weight * (travel[:n, -1:] + travel[n:, :n].min(axis=0))
    np.fill_diagonal(costs, costs.diagonal().clip(max=rules.drop_penalty))
    costs = np.where(problem.arcs[:n, :n] & DIRECT, np.minimum(direct, costs), costs)
    return float(costs[linear_sum_assignment(costs)].sum())
