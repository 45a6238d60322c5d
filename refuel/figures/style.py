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
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

from refuel.model.day import clock

INK, MUTED, FAINT = "#22303c", "#77838f", "#e3e7eb"
LATE, TRANSIT, ORIGINATING = "#d1242f", "#3f7489", "#c58fb0"

METHOD_COLOURS = {
    "manual": "#9aa3ad",
    "greedy": "#c9a66b",
    "fair_greedy": "#9c2f6f",
    "clarke_wright": "#d98cb3",
    "branch_price_ahead": "#123f7a",
    "plan_ahead": "#123f7a",  # Chapter 08's own branch_price_ahead.
    "savings": "#e08a1e",
    "untargeted_savings": "#b3401d",
    "branch_price": "#4a97d6",
    "adaptive": "#4a97d6",  # Chapter 06's own branch_price.
    "lookahead": "#14967a",
    "hindsight": "#5b4b8a",
}
_SPARE_COLOURS = ("#b5488f", "#56b4e9", "#8a9a2b", "#8c5a44")


@functools.cache
def use_style() -> None:
    """Give Matplotlib the study's look. It acts once, so a user's later changes stand."""
    sns.set_theme(
        style="whitegrid", font_scale=0.85, palette=[TRANSIT, ORIGINATING, *_SPARE_COLOURS]
    )
    plt.style.use(Path(__file__).with_name("study.mplstyle"))
    installed = {font.name for font in font_manager.fontManager.ttflist}
    plt.rcParams["font.family"] = [f for f in plt.rcParams["font.family"] if f in installed][:2]
    # Many Chinese fonts have no bold, which Matplotlib would log for each title.
    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
    # This warning goes by the clock, so a busy machine would put it into the chapters.
    warnings.filterwarnings("ignore", message='Creating legend with loc="best"')
    if len(plt.rcParams["font.family"]) == 1:
        # Each missing character shows as a box, which says all that the warning would.
        warnings.filterwarnings("ignore", message="Glyph .* missing from")


def subplots(*shape: int, **options: Any) -> tuple[Figure, Any]:
    """`matplotlib.pyplot.subplots`, in the study's look."""
    use_style()
    return plt.subplots(*shape, **options)


def axes(ax: Axes | None = None, size: tuple[float, float] = (10, 4)) -> Axes:
    """The given axes, or else those of a new figure of `size` inches."""
    return ax if ax is not None else subplots(figsize=size)[1]


def colour(method: str) -> str:
    """A method's colour in every figure. A user's own method gets a spare one, by its name."""
    spare = _SPARE_COLOURS[zlib.crc32(method.encode()) % len(_SPARE_COLOURS)]
    return METHOD_COLOURS.get(method, spare)


def literal(text: object) -> str:
    """Text from a user's file, escaped so that Matplotlib does not read a formula into it."""
    return str(text).replace("$", r"\$")


def inches(ax: Axes) -> np.ndarray:
    """The width and height of the axes, for judging how many labels fit."""
    return np.array(ax.bbox.size) / ax.figure.dpi


def clock_axis(ax: Axes, start: float, end: float) -> None:
    """Show the minutes from `start` to `end` on the x axis, as clock times."""
    margin = max(3, (end - start) / 100)
    room = max(2, inches(ax)[0] / 0.65)
    steps = (5, 10, 15, 30, 60, 120, 180, 240, 360, 720)
    step = next((step for step in steps if (end - start) / step <= room), 1440)
    ax.set_xlim(start - margin, end + margin)
    ax.xaxis.set_major_locator(ticker.MultipleLocator(step))
    ax.xaxis.set_major_formatter(lambda minute, _: clock(round(minute)))
    ax.set_xlabel("local time")


def legend_below(ax: Axes) -> None:
    """Put a legend under the axes, where it hides nothing."""
    drop = ScaledTranslation(0, -0.42 if ax.axison else 0, ax.figure.dpi_scale_trans)
    ax.legend(
        handles=ax.get_legend_handles_labels()[0],  # Left to find none, Matplotlib would warn.
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=ax.transAxes + drop,
        ncols=max(1, int(inches(ax)[0] / 1.35)),
    )
