"""What a column holds, whatever it is called. profiles.toml gives the shapes and their weights."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from refuel.inputs.cells.cell import label
from refuel.inputs.meaning.headers import hints, ideas_among
from refuel.inputs.meaning.vetoes import vetoed
from refuel.inputs.meaning.words import direction, is_flag, is_word, load, status

_KNOWN = load("profiles.toml")
SHAPES = {name: re.compile(shape, re.VERBOSE) for name, shape in _KNOWN["shapes"].items()}
SIGNS = _KNOWN["signs"]
AIRPORTS = set(_KNOWN["airports"].split())
CLEAR = 0.2  # the lead over the next reading that leaves no doubt
_SAMPLE = 200
_HEADER_FOR = 0.3  # what a header adds with each idea that fits
_HEADER_AGAINST = 0.3  # the share that is left if it has one that does not
_FAINT = 0.1  # A lower score is no sign at all.


class Profile(NamedTuple):
    """The share of a sample of values that has each shape, and how many cells are filled."""

    shares: Mapping[str, float]
    sampled: int
    distinct: int
    filled: int

    def share(self, *shapes: str) -> float:
        return max(self.shares.get(shape, 0) for shape in shapes)


def profile(cells: pd.Series) -> Profile:
    filled = cells.to_numpy()[cells != ""]
    step = len(filled) // _SAMPLE + 1
    texts = list(map(label, filled[::step]))
    counts = Counter(shape for text in texts for shape in shapes_of(text))
    shares = {shape: count / len(texts) for shape, count in counts.items()}
    return Profile(shares, len(texts), len(set(texts)), len(filled))


@lru_cache(maxsize=20_000)
def shapes_of(text: str) -> set[str]:
    shapes = {name for name, shape in SHAPES.items() if shape.fullmatch(text[:80])}
    if "words" not in shapes:
        return shapes
    if direction(text) == "arrival":
        return {"arrival"}
    known = {"known_airport"} if text in AIRPORTS else set()
    if status(text) != "unknown" and not is_word(text, "filler"):
        return {"status"} | known
    return set() if direction(text) or is_flag(text) else shapes | known


def score(column: str, header: str, found: Profile) -> float:
    """How much a file's column looks like one of ours: about 1 at best, with no header's help."""
    signs = SIGNS[column]
    looks = sum(weight * found.share(shape) for shape, weight in signs["shapes"].items())
    looks *= min(1, found.distinct / min(signs["varies"], found.sampled / 2 or 1))
    looks *= 1 - signs.get("recurs", 0) * found.distinct / (found.sampled or 1)
    ideas = ideas_among(header)
    helps = sum(idea in ideas for idea in signs["for"])
    hurts = any(word in ideas or hints(header, word) for word in signs["against"])
    bonus = _HEADER_FOR * helps if looks > _FAINT else 0
    if hurts:
        looks *= _HEADER_AGAINST
    return looks + bonus


def match(
    wanted: Sequence[str], headers: Sequence[str], profiles: Mapping[int, Profile], turns: bool
) -> dict[str, tuple[list[int], float]]:
    """Each wanted column's place in the best reading of the whole, then its rivals, and its score.

    A rival is the place that it takes in a reading nearly as good.
    """
    places = list(profiles)
    # Of equals the first is best, but a list with two numbers gives the arrival first.
    if sum(found.share("flight") > 0.8 for found in profiles.values()) > 1:
        places.reverse()
    fullest = max([1, *(found.filled for found in profiles.values())])
    scores = np.zeros((len(wanted), len(places)))
    for row, column in enumerate(wanted):
        for at, place in enumerate(places):
            found = profiles[place]
            header = headers[place]
            looks = score(column, header, found) * (found.filled / fullest) ** 0.5
            if looks > _FAINT and not vetoed(header, column, turns):
                scores[row, at] = looks - at / 1e4
    best = linear_sum_assignment(scores, maximize=True)
    matches = {}
    for row, at in zip(*best, strict=True):
        if near := _nearly_as_good(scores, row, at, scores[best].sum()):
            matches[wanted[row]] = [places[each] for each in near], scores[row, at]
    return matches


def _nearly_as_good(scores: np.ndarray, row: int, at: int, best_total: float) -> list[int]:
    """A row's best place, and those that it takes at little loss as each is forbidden in turn."""
    left = scores.copy()
    near = []
    while left[row, at] > 0:
        near.append(at)
        left[row, at] = 0
        rows, places = linear_sum_assignment(left, maximize=True)
        if row in rows and left[rows, places].sum() > best_total - CLEAR:
            at = places[rows == row][0]
    return near
