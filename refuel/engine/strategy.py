"""How hard the engine tries, and what it reports."""

import math
from dataclasses import dataclass
from typing import Literal

from refuel.engine.problem import Duty

Pricer = Literal["insert/delete", "beam", "wide beam", "exact"]
Outcome = Literal["branched", "integer", "pruned"]


@dataclass(frozen=True, kw_only=True)
class Strategy:
    """Which techniques to use, and limits on work. Only `seconds` can make two runs differ."""

    pricers: tuple[Pricer, ...] = ("beam", "exact")
    """Tried in order until one finds a column."""
    annealing_steps: int = 0
    heat: float = 0.15
    """The annealing's first temperature, in costs of a typical drive between jobs."""
    focus: int = 1
    """Above 1, the annealing spends more of its moves on the first jobs."""
    easing: float = 300
    """How many times lighter the duty weight is as the annealing begins."""
    bend: float = 0
    """The annealing's charge on the square of a duty's imbalance, over the duty weight."""
    pace: float = 0
    """Its charge on the square of the deficit that is left after the jobs that are `soon`."""
    smoothing: float = 0.7
    """The weight of the earlier duals in those that pricing sees."""
    cuts: bool = True
    """Subset-row cuts, and branching on the number of trips before any arc."""
    dive: bool = True
    fix_arcs: bool = True

    nodes: float = math.inf
    work: float = math.inf
    """Counted steps of labelling and of the simplex method; a core does about 10⁹ a second."""
    seconds: float = math.inf
    seed: int = 0


@dataclass(frozen=True)
class Branch:
    """A node of the tree: its parent with `arc` required or forbidden, or its trips limited."""

    node: int
    parent: int | None
    arc: tuple[int, int] | None
    required: bool
    bound: float
    outcome: Outcome


@dataclass(frozen=True)
class Solution:
    """The best plan found, with a duty for every vehicle, and how far from the best it can be."""

    duties: tuple[Duty, ...]
    dropped: tuple[int, ...]
    cost: float
    bound: float
    columns: tuple[Duty, ...] = ()
    """The duties priced last, to start a similar problem from."""
    rounds: int = 0
    """Of pricing."""
    tree: tuple[Branch, ...] = ()

    @property
    def proven(self) -> bool:
        return self.bound >= self.cost

    def __str__(self) -> str:
        claim = "proven optimal" if self.proven else f"at least {self.bound:g}"
        return f"cost {self.cost:g} ({claim}); {len(self.tree)} nodes, {self.rounds} rounds"
