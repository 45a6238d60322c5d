"""Branch-and-price at work."""

from collections.abc import Sequence
from functools import partial

from matplotlib.axes import Axes

from refuel import moved
from refuel.engine.strategy import Branch
from refuel.figures.style import FAINT, INK, MUTED, axes, literal

_FILLS = {"branched": "white", "integer": "#bfe6dc", "pruned": FAINT}


def tree(branches: Sequence[Branch], names: Sequence[str], ax: Axes | None = None) -> Axes:
    """The search tree, with each node's bound. `names` names the problem's nodes."""
    places: dict[int, tuple[float, int]] = {}
    leaves: list[int] = []

    def place(node: int, depth: int) -> float:
        children = [place(b.node, depth + 1) for b in branches if b.parent == node]
        if not children:
            leaves.append(node)
        places[node] = (sum(children) / len(children) if children else len(leaves), -depth)
        return places[node][0]

    place(0, 0)
    depth = -min(y for _, y in places.values())
    ax = axes(ax, (max(6, 2.3 * len(leaves)), 1.6 + 1.2 * depth))
    for branch in branches:
        x, y = places[branch.node]
        box = {"boxstyle": "round,pad=0.5", "fc": _FILLS[branch.outcome], "ec": INK}
        ax.text(
            x, y, f"≥ {branch.bound:,.1f}\n{branch.outcome}", ha="center", va="center", bbox=box
        )
        if branch.parent is not None and branch.arc is not None:
            above_x, above_y = places[branch.parent]
            ax.plot([x, above_x], [y, above_y], color=MUTED, zorder=1)
            arc = " → ".join(literal(names[node]) for node in branch.arc)
            text = f"{'require' if branch.required else 'forbid'}\n{arc}"
            middle = (x + above_x) / 2, (y + above_y) / 2
            ax.text(*middle, text, ha="center", va="center", size=8, backgroundcolor="white")
    ax.set(xlim=(0.5, len(leaves) + 0.5), ylim=(-depth - 0.3, 0.3))
    ax.set_title("The branch-and-price tree, with a lower bound at each node")
    ax.axis("off")
    return ax


__getattr__ = partial(moved.name_in, __name__)
