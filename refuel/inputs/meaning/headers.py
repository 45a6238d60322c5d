"""What a column's header means.

A header is split into known words, in any order and with any spacing, and each word stands for
some ideas. "Sched. off-block time", "SOBT" and "计划起飞" all come to {plan, dep}, which is `std`.
"""

import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import lru_cache

from refuel.inputs.meaning.words import load, mentions

_KNOWN = load("headers.toml")
UNIT_OF = {word: unit for unit, row in _KNOWN["units"].items() for word in row.split()}
LENGTHS = _KNOWN["lengths"]
DURATIONS = _KNOWN["durations"]
VETOES = _KNOWN["vetoes"]
_WORDS = {
    word: frozenset(ideas.split()) for ideas, row in _KNOWN["ideas"].items() for word in row.split()
}
_WORDS |= {word: frozenset() for word in UNIT_OF if len(word) > 1 or not word.isascii()}


@dataclass(frozen=True)
class Layout:
    """The columns of one kind of table: for each, its sets of ideas from best to worst."""

    columns: Mapping[str, str]
    required: tuple[str, ...]
    instead: str = ""
    """A column that serves for the last of the required ones."""

    def needed(self, found: Collection[str]) -> tuple[str, ...]:
        """The columns that a table must have, given those that it has."""
        stands_in = self.instead in found and self.required[-1] not in found
        return (*self.required[:-1], self.instead) if stands_in else self.required

    def meaning(self, header: str) -> tuple[str, float] | None:
        """The column that a header names, and its rank among rivals for that column."""
        name = re.sub(r"\.\d$", "", plain(header))
        if name in self.columns:
            return name, 0
        ideas = ideas_in(header)
        found = self._with_ideas(ideas) if ideas else None
        if found:
            column, rank = found
            # A local clock beats one in UTC, and "STD local" even the plain "STD".
            if "utc" in ideas:
                rank += 100
            if "local" in name:
                rank -= 1.5
            return column, rank
        letters = re.sub(r"[\W_]", "", name)
        for column in self.columns:  # These names are too long to be typed just as we do.
            if column.endswith("_min") and letters == column.replace("_", ""):
                return column, 1
        return None

    def _with_ideas(self, ideas: frozenset[str]) -> tuple[str, float] | None:
        """The first column that has a set of ideas like these, and which of its sets that is."""
        for column, choices in self.columns.items():
            for rank, choice in enumerate(filter(None, choices.split(",")), start=1):
                needed = {idea for idea in choice.split() if not idea.endswith("?")}
                allowed = {"utc", *choice.replace("?", "").split()}
                if needed <= ideas <= allowed:
                    return column, rank
        return None


@lru_cache(maxsize=4096)
def ideas_in(header: str) -> frozenset[str]:
    """What a header says, if need be without its brackets. Nothing, if a word is unknown."""
    return _ideas(header) or _ideas(re.sub(r"[(\[].*", "", plain(header)))


def ideas_among(header: str) -> set[str]:
    """What the known words of a header say, if others are unknown."""
    return {idea for word in re.findall(r"[^\W\d_]{2,}", _uncamel(header)) for idea in _ideas(word)}


def ideas_of(header: str) -> set[str]:
    """All that a header says, whether or not each of its words is known."""
    return ideas_among(header) | ideas_in(header)


@lru_cache(maxsize=4096)
def hints(header: str, clue: str) -> bool:
    """Whether a header hints at something, such as a terminal."""
    return mentions(re.sub("(?<=[a-z])(?=[A-Z])", " ", header), clue)


def plain(text: str) -> str:
    """Text without what varies between typists: case, width and runs of space."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def tight(text: str) -> str:
    return plain(text).replace(" ", "")


def unit_in(header: str) -> str | None:
    """The unit of fuel that a header names, if any."""
    parts = re.findall(r"m3|[a-z]+|公斤|千克|加仑|[吨磅升]", plain(_uncamel(header)))
    if {"imp", "imperial", "uk", "short", "long"} & set(parts) or re.search("00", header):
        return None
    units = [UNIT_OF[word] for word in parts if word in UNIT_OF]
    if parts:  # as in "fuelkg"
        units += [UNIT_OF[word] for word in UNIT_OF if len(word) > 1 and parts[-1].endswith(word)]
    return units[0] if units else None


def has_unknown_aside(header: str) -> bool:
    """Whether a header has brackets, and words that we do not know. They may be its unit."""
    return bool(re.search(r"[(\[]", header)) and not _ideas(header)


def _uncamel(header: str) -> str:
    return re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", header)


def _ideas(header: str) -> frozenset[str]:
    text = plain(_uncamel(header[:80])).replace("a/c", "ac")
    parts = re.findall(r"m3|[a-z]+|[^\W_a-z]+", text)
    return _split("".join(_KNOWN["letters"].get(word, word) for word in parts)) or frozenset()


@lru_cache(maxsize=4096)
def _split(letters: str) -> frozenset[str] | None:
    """The ideas in a run of known words, trying long words first. None if it is no such run."""
    if not letters:
        return frozenset()
    for cut in range(len(letters), 0, -1):
        word = letters[:cut]
        rest = _split(letters[cut:]) if word in _WORDS else None
        if rest is not None:
            return _WORDS[word] | rest
    return None


_COLUMNS = _KNOWN["columns"]
FLIGHTS = Layout(_COLUMNS["flights"], ("flight", "stand", "std"))
HISTORY = Layout(_COLUMNS["history"], ("date", "destination", "fuel_kg"))
ROADS = Layout(_COLUMNS["roads"], ("from", "to", "metres"))
STANDS = Layout(_COLUMNS["stands"], ("stand",))
MESSAGES = Layout(_COLUMNS["messages"], ("time", "subject", "field"))
FLEET = Layout(_COLUMNS["fleet"], ("vehicle",), instead="fueller")
RECORD = Layout(_COLUMNS["record"], ("flight", "start", "vehicle"), instead="fueller")
