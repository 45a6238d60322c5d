"""Branch-and-price at work."""

from collections.abc import Sequence
from functools import partial
from itertools import count
from statistics import fmean

from matplotlib.axes import Axes

from refuel import moved
from refuel.engine.strategy import Branch
from refuel.figures.style import FAINT, INK, MUTED, axes, literal

_Point = tuple[float, int]
_FILLS = {"branched": "white", "integer": "#bfe6dc", "pruned": FAINT}


def tree(branches: Sequence[Branch], names: Sequence[str], ax: Axes | None = None) -> Axes:
    """The search tree, with each node's bound. `names` names the problem's nodes."""
    places = _places(branches)
    leaves = max(x for x, _ in places.values())
    depth = -min(y for _, y in places.values())
    ax = axes(ax, (max(6, 2.3 * leaves), 1.6 + 1.2 * depth))
    for branch in branches:
        x, y = places[branch.node]
        text = f"≥ {branch.bound:,.1f}\n{branch.outcome}"
        box = {"boxstyle": "round,pad=0.5", "fc": _FILLS[branch.outcome], "ec": INK}
        ax.text(x, y, text, ha="center", va="center", bbox=box)
        if branch.parent is not None and branch.arc is not None:
            decision = "require" if branch.required else "forbid"
            arc = " → ".join(literal(names[node]) for node in branch.arc)
            _draw_edge(ax, places[branch.node], places[branch.parent], f"{decision}\n{arc}")
    ax.set(xlim=(0.5, leaves + 0.5), ylim=(-depth - 0.3, 0.3))
    ax.set_title("The branch-and-price tree, with a lower bound at each node")
    ax.axis("off")
    return ax


def _places(branches: Sequence[Branch]) -> dict[int, _Point]:
    """Where each node is drawn. Leaves stand at 1, 2, 3 and so on, and a parent above its own."""
    places = {}
    next_leaf = count(1)

    def place(node: int, depth: int) -> float:
        children = [branch.node for branch in branches if branch.parent == node]
        below = [place(child, depth + 1) for child in children]
        x = fmean(below) if below else next(next_leaf)
        places[node] = (x, -depth)
        return x

    place(0, 0)
    return places


def _draw_edge(ax: Axes, child: _Point, parent: _Point, text: str) -> None:
    xs, ys = zip(child, parent, strict=True)
    ax.plot(xs, ys, color=MUTED, zorder=1)
    ax.text(fmean(xs), fmean(ys), text, ha="center", va="center", size=8, backgroundcolor="white")


__getattr__ = partial(moved.name_in, __name__)
