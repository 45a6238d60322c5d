"""The look that all figures share."""

import functools
import logging
import warnings
import zlib
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import seaborn as sns
from matplotlib import font_manager, ticker
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

from refuel.model.day import clock

INK = "#22303c"
MUTED = "#77838f"
FAINT = "#e3e7eb"
LATE = "#d1242f"
TRANSIT = "#3f7489"
ORIGINATING = "#c58fb0"

METHOD_COLOURS = {
    "manual": "#a7ae8d",
    "greedy": "#6b4900",
    "fair_greedy": "#9b116a",
    "clarke_wright": "#e6a5dd",
    "savings": "#f18d00",
    "untargeted_savings": "#d25413",
    "branch_price": "#5098ff",
    "branch_price_ahead": "#1a3ab0",
    "lookahead": "#388d72",
    "hindsight": "#8a61bd",
    "record": "#1c1c1c",
}
"""Any two differ also to a reader who lacks one kind of cone, as a test makes sure."""
_SAME_METHOD = {
    "on_scip": "branch_price",
    "adaptive": "branch_price",
    "plan_ahead": "branch_price_ahead",
}
"""The chapters' own versions of the package's methods."""
_SPARE_COLOURS = ("#22c4d0", "#8f9a00", "#0b5563", "#f0708a")
_CLOCK_STEPS_MIN = (5, 10, 15, 30, 60, 120, 180, 240, 360, 720)
_TINT_LUMA = 0.7  # Well above that of INK and of LATE, and well below white's.


@functools.cache
def use_style() -> None:
    """Give Matplotlib the study's look. It acts once, so a user's later changes stand."""
    sns.set_theme(
        style="whitegrid", font_scale=0.85, palette=[TRANSIT, ORIGINATING, *_SPARE_COLOURS]
    )
    plt.style.use(Path(__file__).with_name("study.mplstyle"))
    installed = {font.name for font in font_manager.fontManager.ttflist}
    families = [family for family in plt.rcParams["font.family"] if family in installed]
    plt.rcParams["font.family"] = families[:2]  # The usual font, and one for Chinese.
    # Many Chinese fonts have no bold, which Matplotlib would log for each title.
    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
    # This warning goes by the clock, so a busy machine would put it into the chapters.
    warnings.filterwarnings("ignore", message='Creating legend with loc="best"')
    if len(families) == 1:
        # Each missing character shows as a box, which says all that the warning would.
        warnings.filterwarnings("ignore", message="Glyph .* missing from")


def subplots(*shape: int, **options: Any) -> tuple[Figure, Any]:
    """`matplotlib.pyplot.subplots`, in the study's look."""
    use_style()
    return plt.subplots(*shape, **options)


def axes(ax: Axes | None = None, size: tuple[float, float] = (10, 4)) -> Axes:
    """The given axes, or else those of a new figure of `size` inches."""
    if ax is not None:
        return ax
    _, new = subplots(figsize=size)
    return new


def colour(method: str) -> str:
    """A method's colour in every figure. A user's own method gets a spare one, by its name."""
    spare = _SPARE_COLOURS[zlib.crc32(method.encode()) % len(_SPARE_COLOURS)]
    return METHOD_COLOURS.get(_SAME_METHOD.get(method, method), spare)


def tint(shade: str, luma: float = _TINT_LUMA) -> str:
    """A colour mixed with white until it is so light, on which dark marks show whatever its hue."""
    rgb = np.array(to_rgb(shade))
    own_luma = rgb @ [0.299, 0.587, 0.114]
    white = max(0, (luma - own_luma) / (1 - own_luma))
    return to_hex(rgb + white * (1 - rgb))


def literal(text: object) -> str:
    """Text from a user's file, escaped so that Matplotlib does not read a formula into it."""
    return str(text).replace("$", r"\$")


def inches(ax: Axes) -> np.ndarray:
    """The width and height of the axes, for judging how many labels fit."""
    return np.array(ax.bbox.size) / ax.figure.dpi


def clock_axis(ax: Axes, start: float, end: float) -> None:
    """Show the minutes from `start` to `end` on the x axis, as clock times."""
    margin = max(3, (end - start) / 100)
    most_labels = max(2, inches(ax)[0] / 0.65)
    fitting = [step for step in _CLOCK_STEPS_MIN if (end - start) / step <= most_labels]
    step = min(fitting, default=1440)
    ax.set_xlim(start - margin, end + margin)
    ax.xaxis.set_major_locator(ticker.MultipleLocator(step))
    ax.xaxis.set_major_formatter(lambda minute, _: clock(round(minute)))
    ax.set_xlabel("local time")


def legend_below(ax: Axes) -> None:
    """Put a legend under the axes, where it hides nothing."""
    labels_inches = 0.42 if ax.axison else 0
    drop = ScaledTranslation(0, -labels_inches, ax.figure.dpi_scale_trans)
    handles, _ = ax.get_legend_handles_labels()
    ax.legend(
        handles=handles,  # Left to find none, Matplotlib would warn.
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=ax.transAxes + drop,
        ncols=max(1, int(inches(ax)[0] / 1.35)),
    )
